"""Run a kernel as plain Python until loading its compiled form from Numba would repay the wait.

Both forms do the same operations in the same order, so the switch never changes a result. Whatever goes
wrong with Numba or its cache, the plain form is still there.
"""

import inspect
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from lexnash import jit_cache
from lexnash.clock import Clock

_LOAD_SECONDS = 0.8  # importing Numba and reading its cache
_COMPILE_SECONDS = 30.0
_PLAIN_STEP, _COMPILED_STEP = 1e-6, 1e-8

F = TypeVar("F", bound=Callable[..., Any])


def compiled_as(native: Callable[..., Any]) -> Callable[[F], F]:
    """Give a kernel's helper another form for Numba to compile, with the same result."""

    def decorate(plain: F) -> F:
        plain.native = native  # type: ignore[attr-defined]
        return plain

    return decorate


class Kernel:
    """A function of arrays, numbers and named tuples of them. The functions that it calls are compiled with it."""

    _plain_seconds = 0.0
    _is_numba_loaded = False

    def __init__(self, function: Callable[..., Any], *, is_inlined: bool = False) -> None:
        """Inlining saves passing large tuples to small helpers, and takes longer to compile."""
        self._function, self._options = function, jit_cache.OPTIONS | {"forceinline": is_inlined}
        self._dispatcher: Any = None
        self._cache: jit_cache.Cache | None = None
        self._is_broken = False
        self.compiled = False

    @property
    def seconds_a_step(self) -> float:
        return _COMPILED_STEP if self.compiled else _PLAIN_STEP

    @property
    def is_warm(self) -> bool:
        """Whether its compiled form is loaded, and so can run in several threads at once."""
        return self.compiled and bool(self._dispatcher.overloads)

    def prepare(self, steps: int, clock: Clock) -> None:
        """Decide how to run, given a rough count of the steps that are about to be taken."""
        stake = Kernel._plain_seconds + steps * _PLAIN_STEP
        if self.compiled or (stake < _LOAD_SECONDS and not Kernel._is_numba_loaded):
            return
        if not Kernel._is_numba_loaded and steps * _PLAIN_STEP < _LOAD_SECONDS and clock.overdue(_LOAD_SECONDS):
            return
        if (cache := self._load()) is None:
            return
        while not cache.is_ready() and cache.is_being_filled():
            if steps * _PLAIN_STEP < _COMPILE_SECONDS or clock.expired():
                return
            clock.report("compiling, once on this machine")
            time.sleep(0.05)
        self.compiled = cache.is_ready()
        if not self.compiled and stake > _COMPILE_SECONDS / 5 and clock.remaining > 1.5 * _COMPILE_SECONDS:
            self.compile()

    def compile(self) -> None:
        """Use the compiled form from now on, whatever the wait."""
        if (cache := self._load()) is not None:
            if not cache.is_ready():
                cache.clear()
            self.compiled = True

    def seal(self) -> None:
        """After a compiled call, record that the cache is whole."""
        if self.compiled and self._cache is not None:
            self._cache.seal()

    def __call__(self, *arguments: Any) -> Any:
        if self.compiled and not self._dispatcher.overloads:
            self._fetch(arguments)
        if self.compiled:
            return self._dispatcher(*arguments)
        started = time.perf_counter()
        outcome = self._function(*map(viewed, arguments))
        Kernel._plain_seconds += time.perf_counter() - started
        return outcome

    def _fetch(self, arguments: tuple[Any, ...]) -> None:
        """Load or compile before anything runs, so that a failure leaves the arguments as they were."""
        try:
            self._dispatcher.compile(tuple(map(self._dispatcher.typeof_pyval, arguments)))
        except Exception:
            self.compiled, self._is_broken = False, True

    def _load(self) -> jit_cache.Cache | None:
        """None if Numba is missing, broken or switched off."""
        if self._cache is None and not self._is_broken:
            try:
                from numba.extending import overload

                Kernel._is_numba_loaded = True
                helpers = list(_helpers(self._function, set()))
                for helper in helpers:
                    overload(helper, jit_options=self._options, strict=False)(_giving(helper))
                self._dispatcher, self._cache = jit_cache.cached(self._function, helpers)
            except Exception:
                self._is_broken = True
        return None if self._is_broken else self._cache


def _giving(helper: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *_: getattr(helper, "native", helper)


def _helpers(function: Callable[..., Any], seen: set[Any]) -> Iterator[Callable[..., Any]]:
    for name in function.__code__.co_names:
        helper = function.__globals__.get(name)
        if inspect.isfunction(helper) and helper not in seen:
            seen.add(helper)
            yield helper
            yield from _helpers(helper, seen)


def viewed(argument: Any) -> Any:
    """Python indexes a memoryview three times as fast as an array."""
    if isinstance(argument, tuple):
        return type(argument)(*map(viewed, argument))
    return argument.data if isinstance(argument, np.ndarray) else argument
