"""The languages and the letters."""

import email
import email.policy
import re
import socket
import time
from importlib import resources

import pytest
from aiosmtpd.controller import Controller
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po
from running_server import Server

from lexnash import InputError
from lexnash.web.mail import Smtp
from lexnash.web.participant.languages import LANGUAGES, language

PACKAGE = resources.files("lexnash.web")


@pytest.mark.parametrize("code", [code for code in LANGUAGES if code != "en"])
def test_a_catalogue_has_every_text_with_its_blanks(code):
    needed = {found[2] for folder in ("participant", "routes") for found in extract_from_dir(PACKAGE / folder)}
    with (PACKAGE / "participant" / "locales" / f"{code}.po").open("rb") as file:
        catalogue = read_po(file)
    assert "Model-translated" in catalogue.header_comment and {own.id for own in catalogue if own.id} == needed
    for own in (own for own in catalogue if own.id):
        assert own.string and sorted(re.findall("{.*?}", own.string)) == sorted(re.findall("{.*?}", own.id))


def test_the_first_language_that_there_is():
    wishes = [("", None, "pt-BR,nl;q=0.8,de;q=0.5"), ("fr", "de"), ("../x", "zh"), ("", "es", "de")]
    assert [language(*own).code for own in wishes] == ["nl", "fr", "en", "es"]


class Inbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos += [address] * ("gone" not in address)
        return "550 No such user" if "gone" in address else "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"


def test_invitations_reminders_and_results(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    (smtp := Controller(inbox := Inbox(), hostname="127.0.0.1", port=port, server_hostname="localhost")).start()
    settings = {"LEXNASH_SMTP": f"smtp://127.0.0.1:{port}", "LEXNASH_MAIL_FROM": "Office <office@example.org>"}
    sly = 'Zoë "Z", <z@example.org>\nBcc: z@example.org =?utf-8?q?=0A?='
    addresses = {
        "Ana": "Ana B <ana@example.org>",
        sly: "zoe@example.org",
        "Cy": "gone@example.org",
        "Di": "di@example.org, x@example.org",
    }
    facts = {"agents": {name: {"E-mail": own} for name, own in addresses.items()}, "goods": {"Judo": {"Room": "Gym"}}}

    def mailed(kind):
        inbox.clear()
        send(f"{here}/mail", kind=kind).raise_for_status()
        while server.client.get(f"{here}/mail").json():
            time.sleep(0.02)
        return {to: message for (to,), message in inbox}

    try:
        with Server(tmp_path, settings=settings) as server:
            poll, tokens = server.poll(["Judo"], list(addresses), facts=facts)
            send, here = server.sign_in(), f"/polls/{poll}"
            send(f"{here}/ballot", form="ranks", language="nl")
            letters = mailed("invitation")
            assert list(letters) == ["ana@example.org", "zoe@example.org"] and not mailed("invitation")
            assert [own.addr_spec for own in letters["zoe@example.org"]["To"].addresses] == ["zoe@example.org"]
            assert (
                "Bcc" not in letters["zoe@example.org"]
                and letters["ana@example.org"]["Subject"] == "A poll: maak je keuze"
            )
            page = server.client.get(f"{here}/answers").text
            assert "refused those to Cy" in page and "for want of a valid address: Di" in page
            server.vote(re.search(r"/vote#(\S+)", letters["ana@example.org"].get_content())[1], ["Judo"])
            assert server.ballot(tokens["Ana"])["ranking"] == ["Judo"] and list(mailed("reminder")) == [
                "zoe@example.org"
            ]
            server.solve(poll)
            assert not mailed("result")
            server.organise("POST", f"/{poll}/publish")
            letters = {to: own.get_content() for to, own in mailed("result").items()}
            assert "Judo · Gym" in letters["ana@example.org"] and "Je hebt geen plek." in letters["zoe@example.org"]
            assert not mailed("result")
            smtp.stop()
            assert not mailed("reminder") and "Then it stopped" in server.client.get(f"{here}/answers").text
    finally:
        if smtp.loop.is_running():
            smtp.stop()


@pytest.mark.parametrize("url", ["mail.example.org", "http://u:secret@a", "smtp://u:secret@a:x", "smtp://u:secret@a"])
def test_a_bad_mail_setting_is_refused_without_its_password(url):
    with pytest.raises(InputError, match="LEXNASH_") as caught:
        Smtp.named_in({"LEXNASH_SMTP": url})
    assert "secret" not in str(caught.value)
