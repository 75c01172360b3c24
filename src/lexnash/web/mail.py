"""Send letters through the SMTP server that the environment names, and note who has had which."""

import ipaddress
import re
import smtplib
import ssl
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.errors import MessageError
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid, parseaddr
from typing import NamedTuple
from urllib.parse import unquote, urlsplit

from lexnash.errors import InputError, LexnashError
from lexnash.web.access import Refusal
from lexnash.web.storage.ballots import Ballots

_PORTS = {"smtp": 587, "smtps": 465}
_SECONDS = 30
_LETTERS_A_CONNECTION = 50  # servers limit this
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[^\s@,;:<>()\[\]\"\\]+\.[^\s@,;:<>()\[\]\"\\]+", re.ASCII)


def is_address(text: str) -> bool:
    return len(text) < 255 and text.isprintable() and "=?" not in text and bool(_ADDRESS.fullmatch(text))


def address_in(cell: str) -> str:
    """From "a@example.org" or "A Name <a@example.org>". It is "" unless there is just one."""
    named = re.fullmatch(r"[^<>@]*<([^<>]*)>", cell)
    return address if is_address(address := named[1] if named else cell) else ""


def _one_line(text: str) -> str:
    """A header's reader would decode "=?…?=" into any character at all."""
    return " ".join("".join(own if own.isprintable() else " " for own in text).replace("=?", "= ?").split())


def _mailbox(name: str, address: str) -> Address:
    user, _, domain = address.rpartition("@")
    return Address(_one_line(name), user, domain.encode("idna").decode())


class Smtp(NamedTuple):
    is_tls: bool
    host: str
    port: int
    user: str
    password: str
    sender: Address

    @classmethod
    def named_in(cls, environment: Mapping[str, str]) -> "Smtp | None":
        if not (url := environment.get("LEXNASH_SMTP", "")):
            return None
        try:
            parts = urlsplit(url)
            port, host = parts.port or _PORTS[parts.scheme], parts.hostname
            if parts.scheme not in _PORTS or not host:
                raise ValueError
        except (KeyError, ValueError):  # the message must not show the password
            raise InputError("LEXNASH_SMTP must be such as smtp://user:password@mail.example.org:587.") from None
        name, address = parseaddr(environment.get("LEXNASH_MAIL_FROM", ""))
        if not is_address(address):
            raise InputError(
                "With LEXNASH_SMTP, set LEXNASH_MAIL_FROM to the sender, such as Office <office@example.org>."
            )
        user, password = unquote(parts.username or ""), unquote(parts.password or "")
        return cls(parts.scheme == "smtps", host, port, user, password, _mailbox(name, address))

    @property
    def is_local(self) -> bool:
        try:
            return self.host == "localhost" or ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def connect(self) -> smtplib.SMTP:
        """Beyond this computer, nothing is sent unless it is encrypted."""
        if self.is_tls:
            server: smtplib.SMTP = smtplib.SMTP_SSL(
                self.host, self.port, "localhost", timeout=_SECONDS, context=ssl.create_default_context()
            )
        else:
            server = smtplib.SMTP(self.host, self.port, "localhost", _SECONDS)
        try:
            if not self.is_tls and not self.is_local:
                server.starttls(context=ssl.create_default_context())
            if self.user:
                server.login(self.user, self.password)
        except OSError:
            server.close()
            raise
        return server


class Letter(NamedTuple):
    """`mark` is noted once it is sent, so that the same is not sent twice."""

    person: int
    name: str
    address: str
    subject: str
    body: str
    mark: str


@dataclass
class Sending:
    kind: str
    total: int
    sent: int = 0
    refused: list[str] = field(default_factory=list)
    problem: str = ""
    is_over: bool = False


class Mailer:
    def __init__(self, smtp: Smtp, ballots: Ballots) -> None:
        self._smtp, self._ballots, self._lock = smtp, ballots, threading.Lock()
        self.sendings: dict[str, Sending] = {}

    def send(self, poll: str, kind: str, letters: list[Letter]) -> None:
        with self._lock:
            if poll in self.sendings and not self.sendings[poll].is_over:
                raise Refusal(409, "Mail is still being sent. Wait for that.")
            sending = self.sendings[poll] = Sending(kind, len(letters))
        threading.Thread(target=self._send_all, args=(poll, sending, letters), daemon=True).start()

    def _send_all(self, poll: str, sending: Sending, letters: list[Letter]) -> None:
        try:
            for first in range(0, len(letters), _LETTERS_A_CONNECTION):
                with self._smtp.connect() as server:
                    for letter in letters[first : first + _LETTERS_A_CONNECTION]:
                        if self.sendings.get(poll) is not sending:
                            return
                        self._send_one(server, poll, sending, letter)
        except (OSError, LexnashError) as error:
            sending.problem = str(error) or type(error).__name__
        finally:
            sending.is_over = True

    def _send_one(self, server: smtplib.SMTP, poll: str, sending: Sending, letter: Letter) -> None:
        sender = self._smtp.sender
        try:
            message, receiver = EmailMessage(), _mailbox(letter.name, letter.address)
            message["From"], message["To"], message["Subject"] = sender, receiver, _one_line(letter.subject)
            message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=sender.domain)
            message["Auto-Submitted"] = "auto-generated"
            message.set_content(letter.body, cte="quoted-printable")
            server.send_message(message, sender.addr_spec, [receiver.addr_spec])
        except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError, MessageError, ValueError):
            sending.refused.append(letter.name)
        else:
            self._ballots.note_mailed(poll, letter.person, sending.kind, letter.mark)
            sending.sent += 1

    def forget(self, poll: str) -> None:
        self.sendings.pop(poll, None)

    def close(self) -> None:
        self.sendings.clear()
