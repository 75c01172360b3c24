"""Run solves in worker processes, a few at a time, and record how each ends."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from lexnash.solving.options import DEFAULT_TIME_LIMIT
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.desk import Desk
from lexnash.web.errands import Ending, Order
from lexnash.web.storage.boards import Boards
from lexnash.web.storage.polls import Polls
from lexnash.web.storage.store import Locked
from lexnash.web.watch import Running, watch
from lexnash.web.workspace.problem import Frame

_SOLVES_IN_A_COMPARISON = 4


class Jobs:
    def __init__(self, polls: Polls, boards: Boards, desk: Desk) -> None:
        self._polls, self._boards, self._desk, self._store = polls, boards, desk, polls.store
        self._threads, self._closing = ThreadPoolExecutor(caps.WORKERS), threading.Event()
        self.running: dict[str, Running] = {}
        boards.fail_running_jobs()

    def start(self, poll: str, kind: str, keeps: str = "", *, move_up: bool = False) -> None:
        """A solve closes the poll. It `keeps` what it can of the "published" places or of the "board", or nothing."""
        with self._store.transaction():
            if (current := self.running.get(poll)) and current.kind == kind:
                return
            self._boards.check_idle(poll)
            order = self._desk.order(kind, poll, self._frame(poll, keeps, move_up))
            if kind == "solve":
                self._polls.set_open(poll, is_now_open=False)
            self._boards.set_job(poll, kind, "running", mark := self._polls.problem(poll).mark)
            seconds = order.setup.solving.get("time_limit", DEFAULT_TIME_LIMIT)
            seconds *= _SOLVES_IN_A_COMPARISON if kind == "compare" else 1
            job = self.running[poll] = Running(kind, seconds + caps.WRITING_SECONDS)
            self._threads.submit(self._attend, poll, replace(order, most_bytes=caps.WORKER_BYTES), mark, job)

    def _frame(self, poll: str, keeps: str, move_up: bool) -> Frame:
        problem, steps, published = self._polls.problem(poll), self._boards.last(poll), self._boards.publication(poll)
        frame = Frame(problem.present(steps[0].pins) if steps else [])
        if keeps == "board" and steps and not problem.setup.is_whole_file:
            frame.kept, frame.move_up = problem.present(steps[0].places), move_up
        elif keeps and published is not None:
            frame.kept, frame.named = problem.present(published.places), published.named
        return frame

    def stop(self, poll: str) -> None:
        if job := self.running.get(poll):
            job.stop.set()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)

    def _attend(self, poll: str, order: Order, mark: str, job: Running) -> None:
        try:
            self._patiently(self._record, poll, job, mark, watch(order, job, self._closing))
        except Exception as error:  # such as a full disk; the job must not stay running for ever
            with contextlib.suppress(Refusal):  # the poll was deleted, or the next start will mend it
                self._patiently(self._record, poll, job, mark, Ending("failed", f"It could not be finished. {error}"))
            self.running.pop(poll, None)

    def _patiently(self, step: Callable[..., None], *arguments: Any) -> None:
        """A result is worth waiting for another program to let go of the database."""
        while True:
            try:
                return step(*arguments)
            except Locked:
                if self._closing.is_set():
                    raise

    def _record(self, poll: str, job: Running, mark: str, ending: Ending) -> None:
        with self._store.transaction():
            self.running.pop(poll, None)
            self._polls.get(poll)
            if ending.state == "done" and job.kind == "solve":
                step, result = ending.value
                self._boards.add(poll, step, "It was solved again.", result)
            elif ending.state == "done":
                self._store.put_file(poll, "comparison.html", "", ending.value)
            self._boards.set_job(poll, job.kind, ending.state, mark, ending.message, ending.clash, ending.troubles)
