"""Run solves in worker processes, a few at a time, and record how each ends."""

import contextlib
import json
import multiprocessing
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from lexnash.clock import Progress
from lexnash.solving.options import DEFAULT_TIME_LIMIT
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.polls import Polls
from lexnash.web.worker import Ending, work

_SERVER_STOPPED = "The server stopped while this ran. Run it again."
_STOPPED = Ending("failed", "It was stopped before it had a result.")
_SOLVES_IN_A_COMPARISON = 4


@dataclass
class Running:
    kind: str
    seconds: float
    progress: Progress = field(default_factory=lambda: Progress("waiting for a turn", 0.0))
    stop: threading.Event = field(default_factory=threading.Event)


class Jobs:
    def __init__(self, polls: Polls) -> None:
        self._polls, self._store = polls, polls.store
        self._threads, self._is_closing = ThreadPoolExecutor(caps.WORKERS), False
        self.running: dict[str, Running] = {}
        self._store.run("UPDATE jobs SET state = 'failed', message = ? WHERE state = 'running'", _SERVER_STOPPED)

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
            self.running[poll] = Running(kind, seconds * (_SOLVES_IN_A_COMPARISON if kind == "compare" else 1))
            self._threads.submit(self._attend, poll, row["title"], options, self.running[poll])

    def stop(self, poll: str) -> None:
        if job := self.running.get(poll):
            job.stop.set()

    def close(self) -> None:
        self._is_closing = True
        self._threads.shutdown(cancel_futures=True)

    def _attend(self, poll: str, title: str, options: dict[str, Any], job: Running) -> None:
        try:
            source = self._polls.source(poll)
            if job.kind == "compare":
                source.kept = None
            self._record(poll, job, self._watch(job, (job.kind, title, source, options)))
        except Refusal:  # it was deleted
            self.running.pop(poll, None)
        except Exception as error:  # such as a full disk; the job must not stay running for ever
            self._record(poll, job, Ending("failed", f"It could not be finished: {error}."))

    def _record(self, poll: str, job: Running, ending: Ending) -> None:
        with self._store.transaction():
            self.running.pop(poll, None)
            self._polls.get(poll)
            for name, data in ending.files.items():
                self._store.put_file(poll, name, name, data)
            query = "REPLACE INTO jobs VALUES (?, ?, ?, ?, ?, 0)"
            self._store.run(query, poll, job.kind, ending.state, ending.message, json.dumps(ending.clash))

    def _watch(self, job: Running, order: tuple[Any, ...]) -> Ending:
        context = multiprocessing.get_context("spawn")
        pipe, far_end = context.Pipe()
        process = context.Process(target=work, args=[far_end], daemon=True)
        process.start()
        far_end.close()
        job.progress, is_told = Progress("starting", 0.0), False
        deadline = time.monotonic() + job.seconds + caps.WRITING_SECONDS
        try:
            with contextlib.suppress(EOFError, OSError):
                pipe.send(order)
                while time.monotonic() < deadline and not self._is_closing:
                    if job.stop.is_set() and not is_told:
                        if job.kind == "compare":
                            return _STOPPED
                        pipe.send("stop")
                        is_told = True
                    if pipe.poll(0.1):
                        if isinstance(message := pipe.recv(), Ending):
                            return message
                        job.progress = message
                return Ending("failed", _SERVER_STOPPED if self._is_closing else "It ran far past its time limit.")
            return Ending("failed", "The worker ended without a result. It may have run out of memory. Run it again.")
        finally:
            process.kill()
            process.join()
            pipe.close()
