"""The time limit, Ctrl-C and progress reports of one run."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """Where a run stands. `gap` is 1 − ratio; `count` is nodes, leaves or steps, as `stage` says."""

    stage: str
    seconds: float
    gap: float | None = None
    count: int | None = None


class Clock:
    """Tells a search when to stop, and passes on its progress."""

    def __init__(self, seconds: float = math.inf, listener: Callable[[Progress], None] | None = None) -> None:
        self._started = time.monotonic()
        self.seconds = seconds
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

    def report(self, stage: str, gap: float | None = None, count: int | None = None) -> None:
        if self._listener is not None and self.elapsed - self._reported >= 0.1:
            self._reported = self.elapsed
            self._listener(Progress(stage, self._reported, gap, count))

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C end the search in good order. A second one raises as usual."""
        on_main_thread = threading.current_thread() is threading.main_thread()
        if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.stopped_by = "interrupt"
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
