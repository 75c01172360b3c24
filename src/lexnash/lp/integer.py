"""Integer programmes, solved in processes that can be stopped, since HiGHS may ignore its own time limit."""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.lp import integer_worker
from lexnash.model.numbers import Flags, Floats, Ints

_TINY = 150  # columns; so few are solved sooner than a process answers
_PATIENCE = 0.3  # seconds that a solve may run past the clock

_idle: dict[int, list["subprocess.Popen[bytes]"]] = {}  # by this process's number, as a fork must not share them


class Model(NamedTuple):
    """Maximise the profits, to within `gap` or for so many `nodes`, perhaps from the whole columns of `start`."""

    profits: Floats
    lower: Floats
    upper: Floats
    is_whole: Flags
    least: Floats
    most: Floats
    rows: Ints
    columns: Ints
    amounts: Floats
    gap: float
    nodes: int
    start: Floats | None = None

    def elastic(self, point: Floats, penalty: float) -> "Model":
        """With more columns at the end, by which each row may be missed as far as the point misses it."""
        sums = np.bincount(self.rows, self.amounts * point[self.columns], len(self.least))
        lacks = sums.clip(self.least, self.most) - sums
        rows = np.flatnonzero(np.abs(lacks) > 1e-9)
        more = {
            "profits": np.full(len(rows), -penalty), "lower": np.zeros(len(rows)), "upper": np.abs(lacks[rows]),
            "is_whole": np.zeros(len(rows), dtype=bool), "rows": rows, "columns": len(point) + np.arange(len(rows)),
            "amounts": np.sign(lacks[rows]),
        }  # fmt: skip
        grown: dict[str, Any] = {name: np.append(getattr(self, name), own) for name, own in more.items()}
        return self._replace(start=np.append(point, np.abs(lacks[rows])), **grown)

    def without_fixed(self) -> tuple["Model", Flags]:
        """With its entries in the order of their columns, and which columns are left."""
        is_free = self.lower < self.upper
        stays = is_free[self.columns]
        fixed = np.bincount(self.rows, np.where(stays, 0, self.lower[self.columns]) * self.amounts, len(self.least))
        least, most = self.least - fixed, self.most - fixed
        has_row = (np.bincount(self.rows[stays], minlength=len(least)) > 0) | (least > 1e-6) | (most < -1e-6)
        order = np.flatnonzero(stays)[np.argsort(self.columns[stays], kind="stable")]
        model = self._replace(
            profits=self.profits[is_free], lower=self.lower[is_free], upper=self.upper[is_free],
            is_whole=self.is_whole[is_free], least=least[has_row], most=most[has_row],
            rows=(np.cumsum(has_row) - 1)[self.rows[order]], columns=(np.cumsum(is_free) - 1)[self.columns[order]],
            amounts=self.amounts[order], start=None if self.start is None else self.start[is_free],
        )  # fmt: skip
        return model, is_free


class Job:
    """The solve of one model. The answer is the same whenever it runs, unless the clock ends it."""

    def __init__(self, model: Model, clock: Clock) -> None:
        self._values, self._clock = model.lower.copy(), clock
        self._model, self._is_free = model.without_fixed()
        self.size = len(self._model.profits)
        self._thread: threading.Thread | None = None
        self._worker: subprocess.Popen[bytes] | None = None
        self._answer: Floats | None = None
        self._is_answered = False

    def start(self) -> None:
        """Begin now, while the caller goes on."""
        if self._thread is None and self.size > _TINY and (worker := _worker()) is not None:
            self._worker, self._thread = worker, threading.Thread(target=self._exchange, args=(worker,), daemon=True)
            self._thread.start()

    def _arguments(self) -> tuple[Any, ...]:
        return *self._model, max(self._clock.remaining, _PATIENCE)

    def _exchange(self, worker: Any) -> None:
        with contextlib.suppress(OSError, ValueError, EOFError, pickle.UnpicklingError):
            pickle.dump(self._arguments(), worker.stdin)
            worker.stdin.flush()
            self._answer = pickle.load(worker.stdout)
            self._is_answered = True

    def result(self) -> Floats | None:
        """The values of all columns, or None if no solution was found."""
        self.start()
        while self._thread is not None and self._thread.is_alive() and not self._clock.overdue(_PATIENCE):
            self._thread.join(0.02)
        is_lost = self._thread is None or not (self._thread.is_alive() or self._is_answered)
        self.stop()
        if is_lost and not self._clock.overdue(_PATIENCE):
            self._answer = integer_worker.solved(*self._arguments()) if self.size else np.zeros(0)
        if self._answer is None:
            return None
        self._values[self._is_free] = self._answer
        return self._values

    @property
    def is_found(self) -> bool:
        return self._answer is not None

    def stop(self) -> None:
        worker, self._worker = self._worker, None
        if worker is not None and self._is_answered:
            _idle.setdefault(os.getpid(), []).append(worker)
        elif worker is not None:
            _end(worker)


def get_ready() -> None:
    """Start a process ahead of its first job."""
    if (worker := _worker()) is not None:
        _idle.setdefault(os.getpid(), []).append(worker)


def _worker() -> "subprocess.Popen[bytes] | None":
    """None where no process can be started. Then jobs are solved in this one."""
    with contextlib.suppress(IndexError):
        return _idle.get(os.getpid(), []).pop()
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    command, pipe = [sys.executable, "-P", integer_worker.__file__], subprocess.PIPE
    with contextlib.suppress(OSError):
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    return None


def _end(worker: "subprocess.Popen[bytes]") -> None:
    worker.kill()
    with contextlib.suppress(OSError, ValueError), worker:
        pass


@atexit.register
def _end_all() -> None:
    for worker in _idle.pop(os.getpid(), ()):
        _end(worker)
