"""Divide indivisible goods from people's rankings by maximising Nash welfare, with a proof."""

from importlib import import_module
from types import ModuleType

from lexnash.clock import Progress
from lexnash.errors import InfeasibleError, InputError, LexnashError, MethodError, ReadingWarning, TimeLimitError
from lexnash.formats.reader import read
from lexnash.model.instance import Instance
from lexnash.model.objective import SeparableWelfare
from lexnash.model.result import Result
from lexnash.report.explanation import Explanation, explain
from lexnash.report.output import write
from lexnash.report.what_if import WhatIf, what_if
from lexnash.solving.compare import Comparison, compare
from lexnash.solving.many import solve_many
from lexnash.solving.solve import solve
from lexnash.solving.verdict import Verdict
from lexnash.solving.verify import verify

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "Explanation",
    "InfeasibleError",
    "InputError",
    "Instance",
    "LexnashError",
    "MethodError",
    "Progress",
    "ReadingWarning",
    "Result",
    "SeparableWelfare",
    "TimeLimitError",
    "Verdict",
    "WhatIf",
    "compare",
    "explain",
    "read",
    "solve",
    "solve_many",
    "verify",
    "what_if",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    """The public submodules load when first used."""
    if name in ("fairpyx", "generators", "research"):
        return import_module(f"lexnash.{name}")
    raise AttributeError(f"module 'lexnash' has no attribute {name!r}")
