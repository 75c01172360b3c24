"""Run solves in worker processes, a few at a time, and record how each ends."""

import contextlib
import json
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from lexnash.solving.options import DEFAULT_TIME_LIMIT
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.polls import Polls
from lexnash.web.store import Locked
from lexnash.web.watch import SERVER_STOPPED, Running, watch
from lexnash.web.worker import Ending, Order

T = TypeVar("T")

_SOLVES_IN_A_COMPARISON = 4


class Jobs:
    def __init__(self, polls: Polls) -> None:
        self._polls, self._store = polls, polls.store
        self._threads, self._closing = ThreadPoolExecutor(caps.WORKERS), threading.Event()
        self.running: dict[str, Running] = {}
        self._store.run("UPDATE jobs SET state = 'failed', message = ? WHERE state = 'running'", SERVER_STOPPED)

    def start(self, poll: str, kind: str, *, keeps: bool = True) -> None:
        """A solve closes the poll, and if it `keeps`, moves as few as it can from what was published."""
        with self._store.transaction():
            row = self._polls.get(poll)
            if (current := self.running.get(poll)) and current.kind == kind:
                return
            self._polls.check_idle(poll)
            if kind == "solve":
                kept = row["published"] if keeps else None
                self._store.run("UPDATE polls SET is_open = 0, kept = ? WHERE id = ?", kept, poll)
            self._store.run("REPLACE INTO jobs (poll, kind, state) VALUES (?, ?, 'running')", poll, kind)
            options = json.loads(row["solving"])
            seconds = options.get("time_limit", DEFAULT_TIME_LIMIT)
            seconds *= _SOLVES_IN_A_COMPARISON if kind == "compare" else 1
            self.running[poll] = Running(kind, seconds + caps.WRITING_SECONDS)
            self._threads.submit(self._attend, poll, row["title"], options, self.running[poll])

    def stop(self, poll: str) -> None:
        if job := self.running.get(poll):
            job.stop.set()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(cancel_futures=True)

    def _attend(self, poll: str, title: str, options: dict[str, Any], job: Running) -> None:
        try:
            source = self._patiently(self._polls.source, poll)
            if job.kind == "compare":
                source.kept = None
            ending = watch(Order(job.kind, source, caps.WORKER_BYTES, title, options), job, self._closing)
            self._patiently(self._record, poll, job, ending)
        except Exception as error:  # such as a full disk; the job must not stay running for ever
            with contextlib.suppress(Refusal):  # the poll was deleted, or the next start will mend it
                self._patiently(self._record, poll, job, Ending("failed", f"It could not be finished. {error}"))
            self.running.pop(poll, None)

    def _patiently(self, step: Callable[..., T], *arguments: Any) -> T:
        """A result is worth waiting for another program to let go of the database."""
        while True:
            try:
                return step(*arguments)
            except Locked:
                if self._closing.is_set():
                    raise

    def _record(self, poll: str, job: Running, ending: Ending) -> None:
        with self._store.transaction():
            self.running.pop(poll, None)
            self._polls.get(poll)
            for name, data in ending.files.items():
                self._store.put_file(poll, name, name, data)
            query = "REPLACE INTO jobs VALUES (?, ?, ?, ?, ?, 0)"
            self._store.run(query, poll, job.kind, ending.state, ending.message, json.dumps(ending.clash))
