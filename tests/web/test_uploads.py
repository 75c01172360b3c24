import html
import json
import shutil
import sys

import pytest
from running_server import Server, bearer
from samples import DATA

from lexnash.web import caps, uploads
from lexnash.web.polls import Polls
from lexnash.web.source import Source
from lexnash.web.store import FILE_NAME, Store
from lexnash.web.summary import Unreadable
from lexnash.web.uploads import Uploads

GOOD = ("good.csv", b"Name,Choice 1,Choice 2\nAna,Kiln,Loom\nBen,Loom,Mill\n")
NEWER = ("newer.csv", GOOD[1] + b"Cy,Kiln,Loom\n")
CROWD = ("crowd.soi", b"# NUMBER ALTERNATIVES: 15\n2000000: " + ",".join(map(str, range(1, 16))).encode() + b"\n")


@pytest.fixture
def site(tmp_path):
    polls = Polls(Store(tmp_path))
    yield polls, (reader := Uploads(polls))
    reader.close()


def test_the_server_itself_reads_no_file_and_a_worker_reads_it_once(site, monkeypatch):
    (polls, reader), orders, watch = site, [], uploads.watch
    monkeypatch.setattr(Source, "read", None)
    monkeypatch.setattr(uploads, "watch", lambda order, *more: orders.append(order.kind) or watch(order, *more))
    poll = polls.upload({"preferences": ("a.xlsx", (DATA / "faults" / "stray-cell.xlsx").read_bytes())}, {})
    assert [reader.summary(poll, polls.source(poll)).agents for _ in range(3)] == [("Ana", "Ben", "Cy")] * 3
    reader.correct(poll, {"name_column": "none", "columns": "B:C"}, {}, drops_tables=False)
    assert reader.summary(poll, polls.source(poll)).agents == ("a1", "a2", "a3")
    assert list(json.loads(reader.export(polls.source(poll)))["rankings"]) == ["a1", "a2", "a3"]
    assert orders == ["read", "read", "export"]


@pytest.mark.parametrize(
    ("limit", "value", "words"), [("READING_SECONDS", 0, "which is its limit"), ("READER_BYTES", 2**26, "memory")]
)
def test_a_file_past_a_limit_is_unreadable(limit, value, words, site, monkeypatch):
    if limit == "READER_BYTES" and sys.platform != "linux":
        pytest.skip("only Linux limits a worker's memory")
    polls, reader = site
    monkeypatch.setattr(caps, limit, value)
    poll = polls.upload({"preferences": CROWD}, {})
    summary = reader.summary(poll, polls.source(poll))
    assert isinstance(summary, Unreadable) and summary.message.startswith("crowd.soi") and words in summary.message


def test_a_good_file_stays_until_a_newer_one_reads(server):
    with server.browsing() as browser:
        send = browser.sign_in()
        here = send("/files", {"preferences": GOOD}).url.path
        poll = here.rpartition("/")[2]
        assert server.solve(poll).status_code == 200
        for role, wrong, words in (
            ("preferences", ("minutes.pdf", b"%PDF"), "type of this file"),
            ("preferences", ("other.csv", b"Name,Choice 1,Choice 2\nAna,Tea,Pie\n"), "none of the present options"),
            ("preferences", ("trip.csv", b"Name,Choice 1,Choice 2\nZoe,Kiln,Pie\n"), "none of the present people"),
            ("goods", ("seats.csv", b"Name,Seats\nKiln,many\n"), "many"),
        ):
            page = send(f"{here}/reading", {role: wrong})
            assert page.status_code == 422 and words in page.text and "good.csv is still in use" in page.text
        assert list(server.result(poll).json()["allocation"]) == ["Ana", "Ben"]
        page = send(f"{here}/reading", {"preferences": NEWER})
        assert page.status_code == 200 and "newer.csv is now in use. 1 person added: Cy." in page.text
        assert server.result(poll).status_code == 409
        assert "Zed" in html.unescape(send(f"{here}/rules", together="Ana; Zed").text).partition('role="alert"')[2]


def test_the_usual_seats_hold_for_an_option_that_comes_later(server):
    with server.browsing() as browser:
        send = browser.sign_in()
        here = send("/files", {"preferences": GOOD}).url.path
        send(f"{here}/rules", copies="3", **{"copies-1": "4"})
        page = send(
            f"{here}/reading", {"preferences": ("late.csv", GOOD[1].replace(b"Ana", b"Cy,Judo,Loom\nAna"))}
        ).text
        assert "1 option added: Judo." in page and 'name="copies" value="3"' in page
        assert 'value="4" aria-label="Seats in Loom"' in page
        copies = browser.client.get(f"{here}/instance.json").json()["copies"]
    assert copies == {"Judo": 3, "Loom": 4, "Kiln": 3, "Mill": 3}


def test_a_team_that_can_get_nothing_is_named(server):
    poll, tokens = server.poll(["Kiln"], ["Ama", "Bex"], copies=2, together=[["Ama", "Bex"]])
    server.vote(tokens["Ama"], ["Kiln"])
    with server.browsing() as browser:
        browser.sign_in()
        for _ in ("while it is open", "beside the result"):
            page = html.unescape(browser.client.get(f"/polls/{poll}").text)
            assert page.count('because "Bex" ranked nothing') == 1 and "--allow-unranked" not in page
            server.solve(poll)
    server.organise("POST", f"/{poll}/publish")
    share = server.client.get("/api/ballot/details", headers=bearer(tokens["Ama"])).text
    assert "they stay with their team" in share and "Bex" not in share


def test_the_pages_of_the_first_database_open(tmp_path):
    shutil.copy(DATA / "database-1" / FILE_NAME, tmp_path)
    expected = json.loads((DATA / "database-1" / "expected.json").read_text())
    with Server(tmp_path) as server:
        server.sign_in()
        assert "14 people" in server.client.get(f"/polls/{expected['file']}").text
        assert "This result is published" in server.client.get(f"/polls/{expected['poll']}").text
