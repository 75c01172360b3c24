"""The steps of each board, what is published of it, and how its last jobs ended."""

import json
import sqlite3
from collections.abc import Callable
from typing import Any

from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.storage.polls import EVERYTHING, Polls
from lexnash.web.storage.upgrade import SERVER_STOPPED
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.shares import shares
from lexnash.web.workspace.steps import Publication, Step
from lexnash.web.workspace.verdicts import changes


class Boards:
    def __init__(self, polls: Polls) -> None:
        self._polls, self._store = polls, polls.store

    def last(self, poll: str, count: int = 1) -> list[Step]:
        """The present step first."""
        rows = self._store.run("SELECT step FROM steps WHERE poll = ? ORDER BY number DESC LIMIT ?", poll, count)
        return [Step.loads(row["step"]) for row in rows]

    def step(self, poll: str) -> Step:
        for step in self.last(poll):
            return step
        raise Refusal(409, "There is no result yet. Solve first.")

    def count(self, poll: str) -> int:
        return self._store.run("SELECT count(*) FROM steps WHERE poll = ?", poll)[0][0]

    def add(self, poll: str, step: Step, said: str, result: bytes | None = None) -> None:
        with self._store.transaction():
            self._polls.note(poll, "board", said)
            number = self._store.run("SELECT ifnull(max(number), 0) + 1 FROM steps WHERE poll = ?", poll)[0][0]
            if step.proof is not None and result is not None:
                step.proof.saved = number
                self._store.put_file(poll, f"result {number}", "", result)
            self._store.run("INSERT INTO steps VALUES (?, ?, ?)", poll, number, step.dumps())
            self._store.run("DELETE FROM steps WHERE poll = ? AND number <= ?", poll, number - caps.STEPS)
            self._tidy(poll)

    def _tidy(self, poll: str) -> None:
        """Drop the results that no step has, and what was said of a solve with other pins."""
        self._store.run(
            "DELETE FROM files WHERE poll = ?1 AND role LIKE 'result %' AND role NOT IN (SELECT 'result '"
            " || ifnull(json_extract(step, '$.proof.saved'), '') FROM steps WHERE poll = ?1)",
            poll,
        )
        self._store.run("DELETE FROM jobs WHERE poll = ? AND kind = 'solve'", poll)

    def adjust(self, poll: str, seen: int | None, change: Callable[[Problem, Step], Step]) -> tuple[Step, Board]:
        """Returns the step before, and the board after."""
        with self._store.transaction():
            self._check_adjustable(poll, seen)
            problem, before = self._polls.problem(poll), self.step(poll)
            board = Board(problem, change(problem, before))
            self.add(poll, board.step, " ".join(changes(board, before.places)[:4]) or "The pins changed.")
        return before, board

    def undo(self, poll: str, seen: int | None) -> tuple[Step, Board]:
        with self._store.transaction():
            self._check_adjustable(poll, seen)
            if len(steps := self.last(poll, 2)) < 2:
                raise Refusal(409, "There is nothing to undo.")
            self._store.run(
                "DELETE FROM steps WHERE poll = ?1 AND number = (SELECT max(number) FROM steps WHERE poll = ?1)", poll
            )
            self._tidy(poll)
            self._polls.note(poll, "board", "The last step was undone.")
            return steps[0], Board(self._polls.problem(poll), steps[1])

    def _check_adjustable(self, poll: str, seen: int | None) -> None:
        self.check_idle(poll)
        self._polls.check_fresh(poll, "board", seen)

    def result(self, poll: str, step: Step) -> bytes | None:
        """As it was saved."""
        saved = step.proof and self._store.file(poll, f"result {step.proof.saved}")
        return saved[1] if saved else None

    def publication(self, poll: str) -> Publication | None:
        saved = self._store.file(poll, "published")
        return Publication.loads(saved[1]) if saved else None

    def publish(self, poll: str, seen: int | None) -> None:
        with self._store.transaction():
            self.check_idle(poll)
            self._polls.check_fresh(poll, EVERYTHING, seen)
            problem, step, named = self._polls.problem(poll), self.step(poll), None
            if problem.setup.is_whole_file:
                named = json.loads(self.result(poll, step) or "{}").get("allocation")
            else:
                self._polls.ballots.set_shares(poll, shares(Board(problem, step)))
            self._store.put_file(poll, "published", "", Publication(step.places, problem.mark, named).dumps())
            self._polls.note(poll, "published", "The result was published.")

    def unpublish(self, poll: str) -> None:
        with self._store.transaction():
            self._polls.ballots.set_shares(poll, {})
            self._store.drop_file(poll, "published")
            self._polls.note(poll, "published", "The result was taken back.")

    def job(self, poll: str, kind: str, mark: str) -> sqlite3.Row | None:
        """The last one, if it is running or was about the problem with this mark."""
        query = "SELECT * FROM jobs WHERE poll = ? AND kind = ? AND (state = 'running' OR mark = ?)"
        return self._store.one(query, poll, kind, mark)

    def check_idle(self, poll: str) -> None:
        if self._store.one("SELECT 1 FROM jobs WHERE poll = ? AND state = 'running'", poll):
            raise Refusal(409, "This is being solved. Wait for that, or stop it.")

    def set_job(
        self, poll: str, kind: str, state: str, mark: str, message: str = "", clash: Any = (), troubles: Any = ()
    ) -> None:
        row = poll, kind, state, message, json.dumps(clash), json.dumps(troubles), mark
        self._store.run("REPLACE INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?)", *row)

    def fail_running_jobs(self) -> None:
        self._store.run("UPDATE jobs SET state = 'failed', message = ? WHERE state = 'running'", SERVER_STOPPED)
