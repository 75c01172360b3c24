"""The organiser's forms, sent as the pages' script sends them."""

import json
import re
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser

import pytest
from edges import GENERATORS
from samples import agents_of, seeds

from lexnash.model.instance import SETTINGS
from lexnash.web.context import Site
from lexnash.web.storage.polls import is_open
from lexnash.web.workspace.sentences import SENTENCES
from lexnash.web.workspace.setup import Setup


@pytest.fixture
def browser(server):
    with server.browsing() as browser:
        browser.send = browser.sign_in()
        yield browser


class Editor(HTMLParser):
    """The fields of a rule's form, as a browser would send them untouched."""

    def __init__(self, page):
        super().__init__()
        self.fields, self.menu = {}, None
        self.feed(page.partition('id="editor"')[2].partition("</form>")[0])

    def handle_starttag(self, tag, pairs):
        own = dict(pairs)
        if "data-chosen" in own:
            self.fields[own["data-name"]] = json.loads(own["data-chosen"])
        elif tag == "input" and (own.get("type") != "checkbox" or "checked" in own):
            self.fields.setdefault(own["name"], []).append(own.get("value", ""))
        elif tag == "select":
            self.menu = own["name"]
        elif tag == "option" and ("selected" in own or self.menu not in self.fields):
            self.fields[self.menu] = [own["value"]]


def seen_on(page):
    return re.search(r'data-seen="(\d+)"', page.text)[1]


def test_every_rule_can_be_stated_in_its_form(browser):
    stated = set()
    for rng in seeds(3, "forms"):
        for spec in (generator(rng)[0] for generator in GENERATORS):
            rules = {key: value for key, value in spec.items() if key in SETTINGS and key != "weights"}
            if not rules or "goods" not in spec:
                continue
            poll, _ = browser.poll(spec["goods"], agents_of(spec), **rules)
            before = browser.instance(poll)
            for number in re.findall(r"rules\?edit=(\d+)", browser.client.get(f"/polls/{poll}/rules").text):
                fields = Editor(browser.client.get(f"/polls/{poll}/rules?edit={number}").text).fields
                reply = browser.send(f"/polls/{poll}/rules", **fields)
                assert reply.status_code == 200 or re.search("Name at least|is more than", reply.text), (
                    reply.text,
                    fields,
                )
                stated.add(fields["sentence"][0])
            assert browser.instance(poll) == before
    assert len(stated) >= 20, stated


def test_each_sentence_has_a_form(browser):
    here = browser.send("/examples", example="periods").json()["go"].removesuffix("/options")
    for key in (key for key, sentence in SENTENCES.items() if sentence.topic):
        assert Editor(browser.client.get(f"{here}/rules?add={key}").text).fields["sentence"] == [key]


def test_a_stale_save_is_refused_with_what_changed(browser):
    poll, _ = browser.poll(["Clay", "Judo"], ["Ana", "Ben"], max_goods=1)
    here = f"/polls/{poll}"
    seen, words = seen_on(browser.client.get(here)), dict.fromkeys(("agent", "agents", "good", "goods"), "x")
    for path, first, second, said in (
        ("words", words | {"title": "One"}, words | {"title": "Two"}, "The title is One"),
        ("rules", {"sentence": "load", "limits": "2"}, {"sentence": "load", "limits": "3"}, "at most 2"),
        ("tables/people/paste", {"rows": "Name\nCy"}, {"rows": "Name\nDi", "replace": "on"}, "Added 1"),
    ):
        replies = [browser.send(f"{here}/{path}", seen=seen, **fields) for fields in (first, second)]
        assert [own.status_code for own in replies] == [200, 409] and said in replies[1].json()["detail"]
    assert browser.send(
        f"{here}/rules", seen=seen, sentence="conflicts", **{"goods-names": ["Clay", "Judo"]}
    ).is_success
    found = browser.instance(poll)
    assert (found["max_goods"], list(found["rankings"]), len(found["conflicts"])) == (2, ["Ana", "Ben", "Cy"], 1)


def test_a_paste_can_be_undone_until_something_else_changes(browser):
    poll, tokens = browser.poll(["Clay"], ["Ana"])
    path, before = f"/polls/{poll}/tables/people", browser.instance(poll)
    browser.send(f"{path}/paste", rows="Name\tYear\nAna\t7\nBen\t8")
    assert browser.send(f"{path}/undo").is_success and browser.instance(poll) == before
    assert browser.ballot(tokens["Ana"])["agent"] == "Ana"
    browser.send(f"{path}/paste", rows="Name\nBen")
    browser.vote(tokens["Ana"], ["Clay"])
    assert browser.send(f"{path}/undo").status_code == 409


def test_a_copy_has_no_answers_and_is_made_once(browser):
    poll, tokens = browser.poll(["Clay"], ["Ana"], copies=3)
    browser.vote(tokens["Ana"], ["Clay"])
    copies = {browser.send(f"/polls/{poll}/copy", title=f"After {poll}").json()["go"].split("/")[2] for _ in range(2)}
    assert [browser.instance(own) for own in copies] == [browser.instance(poll) | {"rankings": {"Ana": []}}]


def test_a_closing_time(tmp_path):
    polls = Site(tmp_path).polls
    poll, states = polls.create(Setup("A")), []
    for hours in (1, -1):
        polls.set_closing(poll, None, datetime.now(UTC) + timedelta(hours=hours), "")
        states.append(is_open(polls.get(poll)))
    polls.set_open(poll, is_now_open=True)
    assert (states, is_open(polls.get(poll))) == ([True, False], True)


def test_a_closing_time_has_its_zone(browser):
    poll, tokens = browser.poll(["Clay"], ["Ana"])

    def close(time, **more):
        return browser.send(f"/polls/{poll}/closing", time=time, zone="Europe/Berlin", **more).json()

    assert "no such time" in close("2097-03-31T02:30")["detail"] and "has passed" in close("2001-01-01T12:00")["detail"]
    assert close("2097-10-27T02:30")["question"] == "fold" and "go" in close("2097-07-01T18:00")
    shown = browser.client.get(
        "/api/ballot/details?lang=de", headers={"Authorization": f"Bearer {tokens['Ana']}"}
    ).json()
    assert shown["closes"] == "Montag, 1. Juli 2097, 18:00 (Mitteleuropäische Sommerzeit)"
