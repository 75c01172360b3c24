"""Answers from a file, and the databases of earlier releases."""

import contextlib
import json
import shutil
import sqlite3
import sys

import pytest
from running_server import Server, bearer
from samples import DATA

import lexnash
from lexnash import InputError
from lexnash.web import caps, desk, errands, file_errands
from lexnash.web.context import Site
from lexnash.web.participant.result import received
from lexnash.web.storage.store import FILE_NAME
from lexnash.web.workspace.answers import offered_to
from lexnash.web.workspace.by_name import new_setup
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.pasting import Question

GOOD = ("good.csv", b"Name,Choice 1,Choice 2\nAna,Kiln,Loom\nBen,Loom,Mill\n")
NEWER = ("newer.csv", GOOD[1] + b"Cy,Kiln,Judo\n")
CROWD = ("crowd.soi", b"# NUMBER ALTERNATIVES: 15\n2000000: " + ",".join(map(str, range(1, 16))).encode() + b"\n")


@pytest.fixture
def site(tmp_path):
    yield (site := Site(tmp_path))
    site.close()


@pytest.fixture
def errands_here(monkeypatch):
    """Run them in this process, which is quicker. It gives the kinds that were run."""
    kinds = []
    for module in ("desk", "jobs"):
        monkeypatch.setattr(
            f"lexnash.web.{module}.watch", lambda order, *_: kinds.append(order.kind) or errands.run(order, id)
        )
    return kinds


def uploaded(site, file):
    site.uploads.settle(poll := site.uploads.create(KINDS["one"].setup("A"), {"preferences": file}))
    return poll


def instance_of(site, poll):
    site.uploads.settle(poll)
    return lexnash.Instance.from_dict(json.loads(site.desk.instance_file(poll)))


def test_the_server_itself_reads_no_file_and_a_worker_reads_it_once(site, monkeypatch):
    orders, watch = [], desk.watch
    monkeypatch.setattr(file_errands, "read_bytes", None)
    monkeypatch.setattr(desk, "watch", lambda order, *more: orders.append(order.kind) or watch(order, *more))
    poll = uploaded(site, ("a.xlsx", (DATA / "faults" / "stray-cell.xlsx").read_bytes()))
    assert [instance_of(site, poll).agents for _ in range(2)] == [("Ana", "Ben", "Cy")] * 2 and orders == ["read"]


@pytest.mark.parametrize(
    ("limit", "value", "words"), [("READING_SECONDS", 0, "which is its limit"), ("READER_BYTES", 2**26, "memory")]
)
def test_a_file_past_a_limit_is_unreadable(limit, value, words, site, monkeypatch):
    if limit == "READER_BYTES" and sys.platform != "linux":
        pytest.skip("only Linux limits a worker's memory")
    monkeypatch.setattr(caps, limit, value)
    problem = site.polls.setup(uploaded(site, CROWD)).file.problem
    assert problem.startswith("crowd.soi") and words in problem


def test_a_good_file_stays_until_a_newer_one_reads(site, errands_here):
    poll = uploaded(site, GOOD)
    site.polls.change(poll, "rules", None, lambda setup: str(setup.add_rule("seats", {"max": 3})))
    for wrong, words in (
        (("minutes.pdf", b"%PDF"), "type of this file"),
        (("other.csv", b"Name,Choice 1,Choice 2\nAna,Tea,Pie\n"), "none of the present options"),
        (("trip.csv", b"Name,Choice 1,Choice 2\nZoe,Kiln,Pie\n"), "none of the present people"),
    ):
        with pytest.raises(InputError, match=words):
            site.uploads.correct(poll, None, {}, {"preferences": wrong})
    assert instance_of(site, poll).agents == ("Ana", "Ben")
    said = site.uploads.correct(poll, None, {}, {"preferences": NEWER})
    assert "Added 1 student: Cy. Added 1 project: Judo." in said and instance_of(site, poll).to_dict()["copies"] == 3
    site.uploads.correct(poll, None, {"name_column": "none", "columns": "B:C"}, {})
    assert instance_of(site, poll).agents == ("a1", "a2", "a3")


def test_a_file_joins_the_tables_of_a_poll(site, errands_here):
    poll = site.polls.create(
        new_setup({"title": "A", "goods": ["Chess club", "Judo"], "agents": ["Bo Li", "Gus Ek", "Cy"]})
    )
    file = {"preferences": ("bids.csv", b"Name,Chess,judo\nbo li,yes,conflict\nGus Eck,maybe,yes\n")}
    with pytest.raises(Question, match='"Gus Eck" and "Gus Ek"; "Chess" and "Chess club"'):
        site.uploads.correct(poll, None, None, file)
    site.uploads.correct(poll, None, None, file, are_same=True)
    assert instance_of(site, poll).to_dict()["rankings"] == {
        "Bo Li": ["Chess club"],
        "Gus Ek": ["Judo", "Chess club"],
        "Cy": [],
    }
    problem = site.polls.problem(poll)
    bo, chess = problem.book.ids["agents"]["Bo Li"], problem.book.ids["goods"]["Chess club"]
    assert offered_to(problem.book, bo, problem.answers[bo]) == [chess]


def test_a_file_too_large_for_the_tables_is_solved_whole(site, errands_here, monkeypatch):
    monkeypatch.setattr(caps, "AGENTS", 2)
    poll = uploaded(site, NEWER)
    for _ in ("afresh", "keeping what is published"):
        site.jobs.start(poll, "solve", "published")
        while site.jobs.running:
            pass
        site.boards.publish(poll, None)
    result, instance = json.loads(site.desk.result_file(poll, "result.json")), instance_of(site, poll)
    assert not site.polls.setup(poll).agents.rows and instance.to_dict()["keep"] == result["allocation"]
    assert lexnash.verify(instance, result).status == "optimal" and b"Cy" in site.desk.result_file(poll, "rosters.csv")


def test_the_first_database_opens_whole(tmp_path):
    shutil.copy(DATA / "database-1" / FILE_NAME, tmp_path)
    expected = json.loads((DATA / "database-1" / "expected.json").read_text())
    with Server(tmp_path) as server:
        poll, instance = expected["poll"], lexnash.Instance.from_dict(server.instance(expected["poll"]))
        assert instance.to_dict() == lexnash.Instance.from_dict(expected["instance"]).to_dict()
        assert lexnash.verify(instance, server.result(poll).json()).status == "optimal"
        assert {name: server.ballot(own)["received"] for name, own in expected["tokens"].items()} == expected[
            "allocation"
        ]
        assert (
            "went to someone else"
            in server.client.get("/api/ballot/details", headers=bearer(expected["tokens"]["Ben"])).text
        )
        file = server.instance(expected["file"])
        rules = {"copies": 4, "min_copies": 3, "optional": True, "max_goods": 1, "min_goods": 1, "allow_unranked": True}
        assert len(file["rankings"]) == 14 and {key: file[key] for key in rules} == rules
        server.sign_in()
        assert "This result is published" in server.client.get(f"/polls/{poll}").text
        for name in ("options", "people", "rules", "answers", "result", "settings", "slips"):
            assert [server.client.get(f"/polls/{own}/{name}").status_code for own in (poll, expected["file"])] == [
                200
            ] * 2


def test_the_second_database_opens_whole(tmp_path):
    """Its secret was made for this sample, and opens nothing else."""
    site = Site(shutil.copytree(DATA / "database-2", tmp_path / "data"))
    expected = json.loads((DATA / "database-2" / "expected.json").read_text())
    poll, instance = expected["poll"], instance_of(site, expected["poll"])
    assert instance.to_dict() == lexnash.Instance.from_dict(expected["instance"]).to_dict()
    assert lexnash.verify(instance, json.loads(site.desk.result_file(poll, "result.json"))).status == "optimal"
    shares = {name: json.loads(site.ballots.opened_by(code)["share"]) for name, code in expected["codes"].items()}
    assert {name: sorted(received(site.polls.book(poll), own)) for name, own in shares.items()} == {
        name: sorted(own) for name, own in expected["allocation"].items()
    }
    assert len(instance_of(site, expected["file"]).agents) == 14


def test_old_rules_that_no_longer_fit_are_kept_and_stop_a_solve(tmp_path, errands_here):
    shutil.copy(DATA / "database-1" / FILE_NAME, tmp_path)
    expected = json.loads((DATA / "database-1" / "expected.json").read_text())
    with contextlib.closing(sqlite3.connect(tmp_path / FILE_NAME)) as old, old:
        rules = {"copies": 2, "exceptions": {"copies": {"Chess": 5}}}
        old.execute("UPDATE polls SET rules = ? WHERE goods NOT NULL", [json.dumps(rules)])
        old.execute("UPDATE polls SET rules = ? WHERE goods IS NULL", ['{"copies": 4, "together": [["Gone", "Too"]]}'])
        old.execute("UPDATE jobs SET state = 'stale'")
    site = Site(tmp_path)
    assert instance_of(site, expected["poll"]).to_dict()["copies"] == {"Choir": 2, "Chess": 5, "Drama": 2}
    assert b"Ana" in site.desk.result_file(expected["poll"], "report.html", may_be_old=True)
    with pytest.raises(lexnash.LexnashError, match="no up-to-date result"):
        site.desk.result_file(expected["poll"], "result.json")
    with pytest.raises(InputError, match=r"cannot be used.*Gone"):
        instance_of(site, expected["file"])
