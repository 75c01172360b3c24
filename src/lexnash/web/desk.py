"""Errands that a request waits for: reading a file, writing one, and checking the rules."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from lexnash.formats import json_text
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.errands import Ending, Order, Uploaded
from lexnash.web.storage.boards import Boards
from lexnash.web.storage.polls import Polls
from lexnash.web.watch import Running, watch
from lexnash.web.workspace.problem import Frame
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import UPLOADS
from lexnash.web.workspace.troubles import Trouble, plain_clashes

_NO_RESULT = "There is no up-to-date result. Solve first."


class Desk:
    def __init__(self, polls: Polls, boards: Boards) -> None:
        self._polls, self._boards = polls, boards
        self._threads, self._closing, self._lock = ThreadPoolExecutor(caps.READERS), threading.Event(), threading.Lock()
        self._checks: dict[str, tuple[str, Running, Future[Ending]]] = {}

    def _start(self, order: Order, job: Running) -> Future[Ending]:
        return self._threads.submit(watch, replace(order, most_bytes=caps.READER_BYTES), job, self._closing)

    def ending(self, order: Order) -> Ending:
        return self._start(order, Running(order.kind, caps.READING_SECONDS)).result()

    def value(self, order: Order, status_if_refused: int = 422) -> Any:
        if (ending := self.ending(order)).state != "done":
            raise Refusal(status_if_refused if ending.state == "refused" else 503, ending.message)
        return ending.value

    def uploads(self, poll: str) -> Uploaded:
        return {role: found for role in UPLOADS if (found := self._polls.store.file(poll, role))}

    def order(self, kind: str, poll: str, frame: Frame) -> Order:
        problem = self._polls.problem(poll)
        if (file := problem.setup.file) and file.problem:
            raise Refusal(422, file.problem)
        return Order(kind, problem.setup, problem.answers, frame, self.uploads(poll) if file and file.is_whole else {})

    def instance_file(self, poll: str) -> bytes:
        """With the pins and the kept places of the last solve, so that its result can be checked against it."""
        frame = next((step.frame for step in self._boards.last(poll)), Frame())
        order = replace(self.order("write", poll, frame), name="instance.json")
        if order.uploads:
            return self.value(order)
        return (json_text.dumps(self._polls.problem(poll).instance(frame).to_dict()) + "\n").encode()

    def result_file(self, poll: str, name: str, *, may_be_old: bool = False) -> bytes:
        """Of the present step. One that is out of date is given only if it `may_be_old`, and was saved so."""
        with self._polls.store.alone():
            problem, steps = self._polls.problem(poll), self._boards.last(poll)
            if not steps:
                raise Refusal(409, _NO_RESULT)
            step, saved = steps[0], self._boards.result(poll, steps[0])
            order = replace(self.order("write", poll, step.frame), name=name, places=step.places, result=saved)
        if step.proof is None:
            return self.value(order, 409)
        if step.is_solved_for(problem):
            is_as_saved = name == "result.json" and step.proof.names == problem.book.names_mark
            return saved if saved and is_as_saved else self.value(order, 409)
        earlier = self._polls.store.file(poll, name) if not step.proof.saved else None  # version 1 saved them all
        if may_be_old and (old := saved if name == "result.json" else earlier and earlier[1]):
            return old
        raise Refusal(409, _NO_RESULT)

    def clashes(self, poll: str, book: Rulebook, *, waits: bool) -> list[Trouble]:
        """What counting shows, or else what a worker has found. If it `waits`, the worker is asked."""
        instance, mark = book.stated.instance, book.mark + book.names_mark
        if (plain := plain_clashes(book)) or instance is None or not instance.rules.has_minimums:
            return plain
        with self._lock:
            known, job, check = self._checks.get(poll, ("", None, None))
            if known != mark and waits:
                if job is not None:
                    job.stop.set()
                job = Running("check", caps.READING_SECONDS)
                known, _, check = self._checks[poll] = mark, job, self._start(Order("check", book.setup), job)
        return check.result().troubles if known == mark and check and (waits or check.done()) else []

    def forget(self, poll: str) -> None:
        with self._lock:
            self._checks.pop(poll, None)

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown()
