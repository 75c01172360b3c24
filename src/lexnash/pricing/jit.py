"""Run a kernel as plain Python until loading its compiled form from Numba would repay the wait.

Both forms do the same operations in the same order, so the switch never changes a result. The first
time on a machine, another process compiles the kernels into Numba's cache while this one goes on.
"""

import contextlib
import inspect
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from lexnash.clock import Clock

_LOAD_SECONDS = 0.5  # importing Numba and reading its cache
_COMPILE_SECONDS = 8.0
_SECONDS_A_STEP = 1e-6


class Kernel:
    """A function of arrays, numbers and tuples of them. Its module's other functions are its helpers."""

    _interpreted_seconds = 0.0
    _numba_loaded = False
    _compiler: "subprocess.Popen[bytes] | None" = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._dispatcher: Any = None
        self.compiled = False

    def prepare(self, steps: int, clock: Clock) -> None:
        """Decide how to run, given a rough count of the steps that are about to be taken."""
        stake = Kernel._interpreted_seconds + steps * _SECONDS_A_STEP
        if self.compiled or (stake < _LOAD_SECONDS and not Kernel._numba_loaded):
            return
        if self._is_cached():
            self.compiled = True
        elif self._load().stats.cache_path is None or not _is_compiling_elsewhere():
            self.compiled = stake > _COMPILE_SECONDS / 2 and clock.remaining > 2 * _COMPILE_SECONDS

    def compile(self) -> None:
        """Use the compiled form from now on, whatever the wait."""
        self._load()
        self.compiled = True

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled:
            return self._dispatcher(*arguments)
        started = time.perf_counter()
        outcome = self._function(*map(_viewed, arguments))
        Kernel._interpreted_seconds += time.perf_counter() - started
        return outcome

    def _load(self) -> Any:
        if self._dispatcher is None:
            import numba
            from numba.extending import register_jitable

            Kernel._numba_loaded = True
            for helper in self._function.__globals__.values():
                if inspect.isfunction(helper) and helper is not self._function:
                    register_jitable(helper)
            try:
                self._dispatcher = numba.njit(cache=True, nogil=True)(self._function)
            except RuntimeError:  # no folder can hold the cache
                self._dispatcher = numba.njit(nogil=True)(self._function)
        return self._dispatcher

    def _cache_files(self) -> list[Path]:
        folder = self._load().stats.cache_path
        pattern = f"*{self._function.__name__}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbc"
        return [] if folder is None else list(Path(folder).glob(pattern))

    def _is_cached(self) -> bool:
        """Numba may drop what it cached before the kernel or Numba itself was installed."""
        paths = self._cache_files()
        try:
            installed = max(
                Path(inspect.getfile(each)).stat().st_mtime for each in (self._function, sys.modules["numba"])
            )
            return any(path.stat().st_mtime >= installed for path in paths)
        except OSError:
            return False

    def renew_cache(self) -> None:
        """After a compiled call the cache is sound, even if Numba kept it from an earlier installation."""
        for path in self._cache_files():
            with contextlib.suppress(OSError):
                path.touch()


def _is_compiling_elsewhere() -> bool:
    """Start the compiling process, once. It may outlive this one by a few seconds, so that the next run gains."""
    if Kernel._compiler is None and Path(sys.executable or "").name.lower().startswith("python"):
        with contextlib.suppress(OSError):
            nothing = subprocess.DEVNULL
            command = [sys.executable, "-P", "-m", "lexnash.pricing.warm_up"]
            Kernel._compiler = subprocess.Popen(command, stdin=nothing, stdout=nothing, stderr=nothing)
    return Kernel._compiler is not None and Kernel._compiler.poll() is None


def _viewed(argument: Any) -> Any:
    """Python indexes a memoryview three times as fast as an array."""
    if isinstance(argument, tuple):
        return tuple(map(_viewed, argument))
    return argument.data if isinstance(argument, np.ndarray) else argument
