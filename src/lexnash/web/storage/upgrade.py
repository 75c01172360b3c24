"""Fill the tables of version 2 from those of version 1. A file is taken in when its page is first opened."""

import json
import sqlite3
from typing import Any

from lexnash.model.instance import Instance
from lexnash.web.workspace import released
from lexnash.web.workspace.answers import from_ranking
from lexnash.web.workspace.merging import setup_of
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import UPLOADS, File, Setup

SERVER_STOPPED = "The server stopped while this ran. Run it again."


def from_version_1(database: sqlite3.Connection) -> None:
    for old in database.execute("SELECT * FROM old_polls ORDER BY rowid").fetchall():
        poll, is_file = old["id"], old["goods"] is None
        row = (poll, old["title"], old["created"], old["is_open"] and not is_file)
        database.execute("INSERT INTO polls (id, title, created, is_open) VALUES (?, ?, ?, ?)", row)
        database.execute("INSERT INTO files SELECT * FROM old_files WHERE poll = ? AND role != 'shares'", [poll])
        database.execute("UPDATE files SET role = 'result 0' WHERE poll = ? AND role = 'result.json'", [poll])
        jobs = {job["kind"]: job for job in database.execute("SELECT * FROM old_jobs WHERE poll = ?", [poll])}
        was = dict(jobs.get("solve") or {"state": "", "message": "", "is_published": 0})
        was |= {key: json.loads(old[key] or "null") for key in ("kept", "published")} | {"rules": old["rules"]}
        was["jobs"] = [[kind, job["state"], job["message"], job["clash"]] for kind, job in jobs.items()]
        setup = _of_a_file(database, old, was) if is_file else _of_a_poll(database, old, was)
        database.execute("INSERT INTO setups VALUES (?, ?)", (poll, setup.dumps()))
    for table in ("old_ballots", "old_files", "old_jobs", "old_polls"):
        database.execute(f"DROP TABLE {table}")


def _of_a_file(database: sqlite3.Connection, old: sqlite3.Row, was: dict[str, Any]) -> Setup:
    names = dict(map(tuple, database.execute("SELECT role, name FROM files WHERE poll = ?", [old["id"]])))
    file = File({role: names[role] for role in UPLOADS if role in names}, json.loads(old["reading"]), released=was)
    return Setup(old["title"], solving=json.loads(old["solving"]), file=file)


def _of_a_poll(database: sqlite3.Connection, old: sqlite3.Row, was: dict[str, Any]) -> Setup:
    poll = old["id"]
    ballots = database.execute("SELECT * FROM old_ballots WHERE poll = ? ORDER BY place", [poll]).fetchall()
    bare = Instance.from_rankings({own["agent"]: [] for own in ballots}, goods=json.loads(old["goods"]))
    setup, _ = setup_of(old["title"], released.contents_with(bare, old["rules"]))
    setup.solving = json.loads(old["solving"])
    book = Rulebook(setup)
    people = dict(zip(book.rows["agents"], ballots))
    answers = {
        person: from_ranking(json.loads(own["ranking"]), book) for person, own in people.items() if own["ranking"]
    }
    problem = Problem(book, answers)
    for person, own in people.items():
        answer = answers[person].dumps() if person in answers else None
        share = own["share"] and json.dumps(released.share_of(problem, person, json.loads(own["share"])))
        database.execute(
            "INSERT INTO ballots (poll, person, answer, share) VALUES (?, ?, ?, ?)", (poll, person, answer, share)
        )
        database.execute("INSERT INTO passes VALUES (?, ?, ?)", (own["token_hash"], poll, person))
    take_in_results(database, poll, problem, was)
    return setup


def take_in_results(database: sqlite3.Connection, poll: str, problem: Problem, was: dict[str, Any]) -> None:
    """The last result becomes the first step of the board."""
    if result := database.execute("SELECT data FROM files WHERE poll = ? AND role = 'result 0'", [poll]).fetchone():
        database.execute(
            "INSERT INTO steps VALUES (?, 0, ?)", (poll, released.step_of(problem, result[0], was).dumps())
        )
    if was["published"] is not None:
        data = released.publication_of(problem, was).dumps()
        database.execute("INSERT INTO files VALUES (?, 'published', '', ?)", (poll, data))
    for kind, state, message, clash in (job for job in was["jobs"] if job[1] != "stale"):
        state, message = ("failed", SERVER_STOPPED) if state == "running" else (state, message)
        query = "INSERT INTO jobs (poll, kind, state, message, clash, mark) VALUES (?, ?, ?, ?, ?, ?)"
        database.execute(query, (poll, kind, state, message, clash, problem.mark))
