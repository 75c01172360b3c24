"""Check the options of a run."""

import math
import os

from lexnash import limits
from lexnash.errors import InputError, quoted, suggestion
from lexnash.model import numbers
from lexnash.model.aims import OBJECTIVES
from lexnash.model.numbers import Rational
from lexnash.model.objective import SeparableWelfare

METHODS = ("auto", "approx", "matching", "identical", "ordered", "doubling", "eptas", "brute-force")
DEFAULT_TIME_LIMIT = 60.0

_MOST_THREADS = 256
_ONLY_FOR = {
    "gap": ("auto",),
    "exact": ("auto", "identical", "ordered", "doubling", "brute-force"),
    "epsilon": ("approx", "eptas"),
    "lottery": ("approx",),
    "tree": ("ordered", "doubling"),
}


def check_method(method: str, given: dict[str, bool]) -> None:
    """`given` says which of the options that only some methods take are in use."""
    if method not in METHODS:
        hint = suggestion(str(method), METHODS)
        raise InputError(f"unknown method {quoted(method)}.{hint}\nThe methods are {', '.join(METHODS)}.")
    if given["gap"] and given["exact"]:
        raise InputError("give --exact or --gap, not both.")
    for option, methods in _ONLY_FOR.items():
        if given[option] and method not in methods:
            raise InputError(f"--{option} does not apply to the method {method}. It is for {', '.join(methods)}.")


def share(raw: object, name: str, *, may_be_zero: bool) -> float:
    value = numbers.rational(raw, name)
    if not 0 <= value < 1 or not (may_be_zero or float(value)):
        raise InputError(f"{name} must be {'at least' if may_be_zero else 'above'} 0 and below 1, not {quoted(raw)}.")
    return min(float(value), 1 - 1e-15)


def seconds(raw: object) -> float:
    if raw is None or raw == math.inf:
        return math.inf
    value = numbers.rational(raw, "time limit")
    if value < 0:
        raise InputError(f"the time limit must be 0 or more seconds, not {quoted(raw)}.")
    return float(min(value, 10**12))


def threads(raw: object) -> int:
    """By default, one for each core that this process may use."""
    if raw is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if (count := numbers.whole_number(raw, "threads")) < 1:
        raise InputError("threads must be 1 or more.")
    return min(count, _MOST_THREADS)


def power(raw: object) -> Rational:
    p = numbers.rational(0 if raw is None else raw, "p")
    if p >= 1:
        raise InputError(f"p must be below 1, not {quoted(raw)}. 0 is Nash welfare.")
    if p < -limits.POWER or 0 < abs(p) * limits.POWER**2 < 1:
        raise InputError(
            f"p must be 0, or between {limits.POWER**-2:f} and {limits.POWER:,} in size, not {quoted(raw)}."
        )
    return p


def objective_name(raw: object) -> str:
    """An objective of one's own counts as "nash", since it is a welfare too."""
    if raw is None or isinstance(raw, SeparableWelfare):
        return "nash"
    if not isinstance(raw, str) or raw not in OBJECTIVES:
        hint = suggestion(str(raw), OBJECTIVES)
        raise InputError(f"unknown objective {quoted(raw)}.{hint}\nThe objectives are {', '.join(OBJECTIVES)}.")
    return raw
