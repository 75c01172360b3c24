"""The polls and their setups. Each change is noted, so that a save from an older page can be refused with it."""

import secrets
import sqlite3
import threading
from collections.abc import Callable, Collection, Iterable
from datetime import UTC, datetime
from typing import Any, TypeVar

from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.storage.ballots import Ballots
from lexnash.web.storage.rankers import Rankers
from lexnash.web.storage.store import Store
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.editing import check_text, checked_book
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rankers import follow
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup

T = TypeVar("T")

#: A save that rests on this part rests on all of them.
EVERYTHING = ""

_REMEMBERED = 40
_MOST_CHANGES_SAID = 8


class Stale(Refusal):
    """`seen` is the last change that the message tells of."""

    def __init__(self, changes: list[str], seen: int) -> None:
        rest = [f"And {len(changes) - _MOST_CHANGES_SAID} earlier changes."] * (len(changes) > _MOST_CHANGES_SAID)
        opening = "Not saved, because this has changed since you opened the page:"
        super().__init__(409, "\n".join([opening, *(f"• {text}" for text in changes[-_MOST_CHANGES_SAID:]), *rest]))
        self.seen = seen


def is_open(row: sqlite3.Row) -> bool:
    return bool(row["is_open"]) and (row["closes"] is None or datetime.now(UTC) < datetime.fromisoformat(row["closes"]))


class Polls:
    def __init__(self, store: Store, ballots: Ballots, rankers: Rankers) -> None:
        self.store, self.ballots, self.rankers = store, ballots, rankers
        self._known: dict[tuple[str, str], tuple[str, Any]] = {}
        self._lock = threading.Lock()

    def get(self, poll: str) -> sqlite3.Row:
        if (row := self.store.one("SELECT * FROM polls WHERE id = ?", poll)) is None:
            raise Refusal(404, "There is no such poll. It may have been deleted.")
        return row

    def listed(self, only: Collection[str | None] | None = None) -> list[sqlite3.Row]:
        """The newest first, each with its counts of `people` and of those who have `answered`."""
        rows = self.store.run(
            "SELECT polls.*, count(person) AS people, count(answer) AS answered, count(share) AS told"
            " FROM polls LEFT JOIN ballots ON poll = id GROUP BY id ORDER BY polls.rowid DESC"
        )
        return [row for row in rows if only is None or row["id"] in only]

    def titled(self, title: str) -> str | None:
        row = self.store.one("SELECT id FROM polls WHERE title = ? ORDER BY rowid DESC", title)
        return row["id"] if row else None

    def _remembered(self, poll: str, what: str, tag: str, make: Callable[[], T]) -> T:
        with self._lock:
            known, thing = self._known.get((poll, what), (None, None))
        if known != tag:
            thing = make()
        with self._lock:
            self._known.pop((poll, what), None)
            self._known[poll, what] = tag, thing
            if len(self._known) > _REMEMBERED:
                del self._known[next(iter(self._known))]
        return thing  # type: ignore[return-value]

    def setup(self, poll: str) -> Setup:
        """A copy that may be changed."""
        self.get(poll)
        return Setup.loads(self.store.run("SELECT setup FROM setups WHERE poll = ?", poll)[0][0])

    def book(self, poll: str) -> Rulebook:
        with self.store.alone():
            return self._remembered(poll, "book", self.get(poll)["setup_tag"], lambda: Rulebook(self.setup(poll)))

    def problem(self, poll: str) -> Problem:
        with self.store.alone():
            tag = self._state(poll, "")
            return self._remembered(poll, "problem", tag, lambda: Problem(self.book(poll), self.ballots.answers(poll)))

    def create(self, setup: Setup, answers: Iterable[tuple[int, Answer | None]] = ()) -> str:
        poll = secrets.token_hex(8)
        with self.store.transaction():
            if self.store.run("SELECT count(*) FROM polls")[0][0] >= caps.POLLS:
                raise Refusal(409, f"This server holds {caps.POLLS:,} polls and files, which is its limit. Delete one.")
            self.store.run("INSERT INTO polls (id, title, is_open) VALUES (?, '', ?)", poll, setup.file is None)
            self._save(poll, setup, set())
            self.ballots.set_answers(poll, answers)
        return poll

    def _save(self, poll: str, setup: Setup, people_before: set[int]) -> None:
        check_text(setup.title, "The title")
        book, tag = checked_book(setup), secrets.token_hex(8)
        self.store.drop_file(poll, "before")
        self.store.run("REPLACE INTO setups VALUES (?, ?)", poll, setup.dumps())
        self.store.run("UPDATE polls SET title = ?, setup_tag = ? WHERE id = ?", setup.title, tag, poll)
        self.ballots.remove(poll, people_before - setup.agents.rows.keys())
        self.ballots.add(poll, [person for person in setup.agents.rows if person not in people_before])
        self._remembered(poll, "book", tag, lambda: book)

    def change(self, poll: str, part: str, seen: int | None, edit: Callable[[Setup], str]) -> str:
        """All or nothing. `edit` changes the setup, and says what it did."""
        with self.store.transaction():
            self.check_fresh(poll, part, seen)
            setup = self.setup(poll)
            people_before = set(setup.agents.rows)
            said = " ".join([edit(setup), *follow(setup)[:_MOST_CHANGES_SAID]])
            self._save(poll, setup, people_before)
            self.note(poll, part, said)
        return said

    def change_undoably(self, poll: str, part: str, seen: int | None, edit: Callable[[Setup], str]) -> str:
        """Until the next change or answer it can be undone, unless it removed someone, whose answer is gone."""
        with self.store.transaction():
            before = self.book(poll).setup
            said = self.change(poll, part, seen, edit)
            if self.book(poll).setup.agents.rows.keys() >= before.agents.rows.keys():
                self.store.put_file(poll, "before", self._state(poll, part), before.dumps().encode())
        return said

    def _state(self, poll: str, part: str) -> str:
        row = self.get(poll)
        return f"{part} {row['setup_tag']} {row['answers_tag']}"

    def can_undo(self, poll: str, part: str) -> bool:
        query = "SELECT 1 FROM files WHERE poll = ? AND role = 'before' AND name = ?"
        return bool(self.store.one(query, poll, self._state(poll, part)))

    def undo(self, poll: str, part: str) -> str:
        def edit(setup: Setup) -> str:
            if not self.can_undo(poll, part) or (saved := self.store.file(poll, "before")) is None:
                raise Refusal(409, "Something else has changed since, so that cannot be undone.")
            vars(setup).update(vars(Setup.loads(saved[1].decode())) | {"last_id": setup.last_id})  # no code comes twice
            return "The last rows that were pasted are undone."

        return self.change(poll, part, None, edit)

    def note(self, poll: str, part: str, text: str) -> None:
        if text:
            self.store.run("INSERT INTO changes (poll, part, text) VALUES (?, ?, ?)", poll, part, text[:1000])

    def last_change(self, poll: str) -> int:
        return self.store.run("SELECT ifnull(max(number), 0) FROM changes WHERE poll = ?", poll)[0][0]

    def check_fresh(self, poll: str, part: str, seen: int | None) -> None:
        """Raises Stale if this part has changed after the change numbered `seen`."""
        query = "SELECT * FROM changes WHERE poll = ? AND number > ? ORDER BY number"
        since = [] if seen is None else self.store.run(query, poll, seen)
        if changes := [row["text"] for row in since if EVERYTHING in (part, row["part"]) or row["part"] == part]:
            raise Stale(changes, since[-1]["number"])

    def set_open(self, poll: str, *, is_now_open: bool) -> None:
        """A closing time that has passed is dropped on opening."""
        with self.store.transaction():
            was_open = is_open(self.get(poll))
            self.store.run("UPDATE polls SET is_open = ? WHERE id = ?", is_now_open, poll)
            if is_now_open and not is_open(self.get(poll)):
                self.store.run("UPDATE polls SET closes = NULL WHERE id = ?", poll)
            if was_open != is_now_open:
                self.note(poll, "closing", f"Answers were {'opened again' if is_now_open else 'closed'}.")

    def set_closing(self, poll: str, seen: int | None, moment: datetime | None, said: str) -> None:
        with self.store.transaction():
            self.check_fresh(poll, "closing", seen)
            zone = moment and str(moment.tzinfo)
            self.store.run(
                "UPDATE polls SET closes = ?, zone = ? WHERE id = ?", moment and moment.isoformat(), zone, poll
            )
            self.note(poll, "closing", said)

    def delete(self, poll: str) -> bool:
        """Returns whether its data is overwritten already. If not, it will be once no other program reads it."""
        self.get(poll)
        self.store.run("DELETE FROM polls WHERE id = ?", poll)
        with self._lock:
            self._known = {key: thing for key, thing in self._known.items() if key[0] != poll}
        return self.store.empty_log(caps.LOCK_SECONDS)
