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
    """A function of arrays, numbers and tuples of them. Its module's private functions are its helpers."""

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
        cache = self._load().stats.cache_path
        if cache is not None and self._is_cached(Path(cache)):
            self.compiled = True
        elif cache is None or not _is_compiling_elsewhere():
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
            for name, helper in self._function.__globals__.items():
                if name.startswith("_") and inspect.isfunction(helper):
                    register_jitable(helper)
            try:
                self._dispatcher = numba.njit(cache=True, nogil=True)(self._function)
            except RuntimeError:  # no folder can hold the cache
                self._dispatcher = numba.njit(nogil=True)(self._function)
        return self._dispatcher

    def _is_cached(self, folder: Path) -> bool:
        """Numba drops what it cached before the kernel or Numba itself was installed."""
        sources = (inspect.getfile(self._function), inspect.getfile(sys.modules["numba"]))
        pattern = f"*{self._function.__name__}-*.py{sys.version_info.major}{sys.version_info.minor}*.nbc"
        try:
            installed = max(Path(source).stat().st_mtime for source in sources)
            return any(path.stat().st_mtime >= installed for path in folder.glob(pattern))
        except OSError:
            return False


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
