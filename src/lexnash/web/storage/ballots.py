"""Each person's answer and share, and the link and code that open them."""

import itertools
import json
import secrets
import sqlite3
import time
from collections.abc import Iterable
from typing import Any, NamedTuple

from lexnash.web.keyring import Keyring
from lexnash.web.storage.store import Store
from lexnash.web.workspace.answers import Answer


class Pass(NamedTuple):
    token: str
    code: str


class Ballots:
    def __init__(self, store: Store, keyring: Keyring) -> None:
        self._store, self._keyring = store, keyring
        self.issue_missing()

    def issue_missing(self) -> int:
        """After an upgrade, or with another secret. The links that people have go on working. Returns how many."""
        rows = self._store.run("SELECT poll, person, issue FROM ballots WHERE keyed != ?", self._keyring.mark)
        with self._store.transaction() if rows else self._store.alone():
            for row in rows:
                self._issue(*row)
        return len(rows)

    def _issue(self, poll: str, person: int, first: int) -> None:
        for issue in itertools.count(first):  # two codes are alike once in very many years
            hashes = list(map(self._keyring.pass_hash, self.pass_of(poll, person, issue)))
            holders = self._store.run("SELECT poll, person FROM passes WHERE hash IN (?, ?)", *hashes)
            if all(tuple(holder) == (poll, person) for holder in holders):
                break
        for own in hashes:
            self._store.run("REPLACE INTO passes VALUES (?, ?, ?)", own, poll, person)
        query = "UPDATE ballots SET issue = ?, keyed = ? WHERE poll = ? AND person = ?"
        self._store.run(query, issue, self._keyring.mark, poll, person)

    def pass_of(self, poll: str, person: int, issue: int) -> Pass:
        return Pass(self._keyring.token(poll, person, issue), self._keyring.code(poll, person, issue))

    def passes(self, poll: str, people: Iterable[int]) -> dict[int, Pass]:
        issues = dict(map(tuple, self._store.run("SELECT person, issue FROM ballots WHERE poll = ?", poll)))
        return {person: self.pass_of(poll, person, issues[person]) for person in people if person in issues}

    def add(self, poll: str, people: Iterable[int]) -> None:
        for person in people:
            self._store.run("INSERT INTO ballots (poll, person) VALUES (?, ?)", poll, person)
            self._issue(poll, person, 0)

    def remove(self, poll: str, people: Iterable[int]) -> None:
        for person in people:
            self._store.run("DELETE FROM ballots WHERE poll = ? AND person = ?", poll, person)

    def replace_pass(self, poll: str, person: int) -> None:
        """The old link and code stop working. The answer stays."""
        with self._store.transaction():
            self._store.run("DELETE FROM passes WHERE poll = ? AND person = ?", poll, person)
            if (row := self.of(poll, person)) is not None:
                self._issue(poll, person, row["issue"] + 1)

    def opened_by(self, given: str) -> sqlite3.Row | None:
        """The search is by the hash, so its time says nothing of the token or the code."""
        query = "SELECT ballots.* FROM passes JOIN ballots USING (poll, person) WHERE hash = ?"
        return self._store.one(query, self._keyring.pass_hash(given))

    def of(self, poll: str, person: int) -> sqlite3.Row | None:
        return self._store.one("SELECT * FROM ballots WHERE poll = ? AND person = ?", poll, person)

    def all(self, poll: str) -> dict[int, sqlite3.Row]:
        return {row["person"]: row for row in self._store.run("SELECT * FROM ballots WHERE poll = ?", poll)}

    def answers(self, poll: str) -> dict[int, Answer]:
        rows = self._store.run("SELECT person, answer FROM ballots WHERE poll = ? AND answer IS NOT NULL", poll)
        return {person: Answer.loads(answer) for person, answer in rows}

    def count_answered(self, poll: str) -> int:
        return self._store.run("SELECT count(answer) FROM ballots WHERE poll = ?", poll)[0][0]

    def set_answers(self, poll: str, answers: Iterable[tuple[int, Answer | None]]) -> None:
        with self._store.transaction() as database:
            rows = [(answer and answer.dumps(), poll, person) for person, answer in answers]
            database.executemany("UPDATE ballots SET answer = ? WHERE poll = ? AND person = ?", rows)
            database.execute("UPDATE polls SET answers_tag = ? WHERE id = ?", (secrets.token_hex(8), poll))

    def set_answer(self, poll: str, person: int, answer: Answer | None) -> None:
        """With its time. The same answer keeps its time, and so does one that the organiser mends."""
        with self._store.transaction():
            row = self.of(poll, person)
            old = Answer.loads(row["answer"]) if row and row["answer"] else None
            if answer is not None:
                is_same = old and (answer.origin == "paper" or (old.form, old.marks) == (answer.form, answer.marks))
                answer.time = old.time if old and is_same else time.time_ns() // 1000
            self.set_answers(poll, [(person, answer)])

    def set_shares(self, poll: str, shares: dict[int, Any]) -> None:
        with self._store.transaction() as database:
            database.execute("UPDATE ballots SET share = NULL WHERE poll = ?", [poll])
            rows = [(json.dumps(share), poll, person) for person, share in shares.items()]
            database.executemany("UPDATE ballots SET share = ? WHERE poll = ? AND person = ?", rows)

    def note_mailed(self, poll: str, person: int, kind: str, mark: str) -> None:
        column = "told" if kind == "result" else "invited"
        self._store.run(f"UPDATE ballots SET {column} = ? WHERE poll = ? AND person = ?", mark, poll, person)
