"""Run a kernel as plain Python until compiling it with Numba would repay the wait.

Both forms do the same operations in the same order, so the switch never changes a result.
"""

import inspect
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lexnash.clock import Clock

_LOAD_SECONDS = 0.4  # importing Numba and reading its cache
_COMPILE_SECONDS = 4.0  # compiling, the first time on a machine
_SECONDS_A_STEP = 1e-6


class Kernel:
    """A function of arrays, numbers and tuples of them. Its module's private functions are its helpers."""

    _interpreted_seconds = 0.0
    _numba_loaded = False

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self.compiled = False

    def prepare(self, steps: int, clock: Clock) -> None:
        """Decide how to run, given a rough count of the steps that are about to be taken."""
        stake = Kernel._interpreted_seconds + steps * _SECONDS_A_STEP
        if self.compiled or (stake < _LOAD_SECONDS and not Kernel._numba_loaded):
            return
        if self._dispatcher is None:
            self._dispatcher = self._load()
        cache = self._dispatcher.stats.cache_path
        is_cached = cache is not None and any(Path(cache).glob(f"*{self._function.__name__}-*.nbi"))
        self.compiled = is_cached or (stake > _COMPILE_SECONDS / 4 and clock.remaining > _COMPILE_SECONDS)

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled:
            return self._dispatcher(*arguments)
        started = time.perf_counter()
        outcome = self._function(*map(_viewed, arguments))
        Kernel._interpreted_seconds += time.perf_counter() - started
        return outcome

    def _load(self) -> Any:
        import numba
        from numba.extending import register_jitable

        Kernel._numba_loaded = True
        for name, helper in self._function.__globals__.items():
            if name.startswith("_") and inspect.isfunction(helper):
                register_jitable(helper)
        try:
            return numba.njit(cache=True, nogil=True)(self._function)
        except RuntimeError:  # no folder can hold the cache
            return numba.njit(nogil=True)(self._function)


def _viewed(argument: Any) -> Any:
    """Python indexes a memoryview three times as fast as an array."""
    if isinstance(argument, tuple):
        return tuple(map(_viewed, argument))
    return argument.data if isinstance(argument, np.ndarray) else argument
