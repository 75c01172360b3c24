"""The time limit, Ctrl-C and progress reports of one run."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")

SEARCH_GRACE = 0.7  # seconds past the limit, for a first allocation and its bound
CHECK_GRACE = 1.3  # and for the checks of the result


class OutOfTime(Exception):
    """A step could not finish. Whoever catches this claims nothing that the step would have shown."""


@dataclass(frozen=True)
class Progress:
    """Where a run stands. `gap` is 1 − ratio. `count` is what `stage` has done, out of `total` if that is known."""

    stage: str
    seconds: float
    gap: float | None = None
    count: int | None = None
    total: int | None = None


class Clock:
    """Tells a search when to stop and how many `threads` it may use, and passes on its progress.

    A search stops once the clock has `expired`. What a result cannot do without may go on until it is `overdue`.
    """

    def __init__(
        self, seconds: float = math.inf, listener: Callable[[Progress], None] | None = None, threads: int = 1
    ) -> None:
        self._started, self.threads = time.monotonic(), threads
        self.seconds, self.grace = seconds, SEARCH_GRACE
        self._listener = listener
        self._reported = -math.inf
        self.stopped_by: str | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.stopped_by else max(0.0, self.seconds - self.elapsed)

    def expired(self) -> bool:
        if self.stopped_by is None and self.elapsed >= self.seconds:
            self.stopped_by = "time limit"
        return self.stopped_by is not None

    def overdue(self, needed: float = 0.0) -> bool:
        """Whether a step of `needed` seconds would end after the grace."""
        if self.elapsed + needed < self.seconds + self.grace:
            return False
        self.stopped_by = self.stopped_by or "time limit"
        return True

    def check(self, needed: float = 0.0) -> None:
        if self.overdue(needed):
            raise OutOfTime

    def watch(self, things: Iterable[T], stage: str, total: int | None = None) -> Iterator[T]:
        """Yield the things, report how far that is, and raise OutOfTime once overdue."""
        for count, thing in enumerate(things):
            if count < 64 or not count % 16:
                self.check()
                self.report(stage, count=count, total=total)
            yield thing

    def report(self, stage: str, gap: float | None = None, count: int | None = None, total: int | None = None) -> None:
        if self._listener is not None and self.elapsed - self._reported >= 0.1:
            self._reported = self.elapsed
            self._listener(Progress(stage, self._reported, gap, count, total))

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C end the search in good order. A second one raises as usual."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupt()
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupt(self) -> None:
        self.stopped_by, self.seconds = "interrupt", min(self.seconds, self.elapsed)
