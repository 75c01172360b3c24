"""What `verify` finds."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from lexnash.errors import InputError, MethodError
from lexnash.model.certificate import BadCertificate
from lexnash.model.result import Allocation


@dataclass
class Verdict:
    """`problems` names each claim that is false or could not be confirmed. The rest is recomputed.

    `status` is "optimal" if that was confirmed, "invalid" if a rule is broken, and otherwise "bounded".
    `confirmed_by` is "checker" if the independent checker confirmed it, and "solver" if only the solver's search did.
    `better` is an allocation that beats the one given, if one was found, and `changes` its bundles that differ.
    """

    problems: list[str] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)
    status: str = "invalid"
    p: Fraction = Fraction(0)
    unserved: list[str] = field(default_factory=list)
    serves_most: bool | None = None
    log_welfare: float | None = None
    log_upper_bound: float | None = None
    best_log_welfare: float | None = None
    ratio: float | None = None
    fairness: dict[str, bool | None] = field(default_factory=dict)
    better: Allocation | None = None
    changes: Allocation = field(default_factory=dict)
    confirmed_by: str | None = None
    objective: str = "nash"

    @property
    def valid(self) -> bool:
        return not self.problems

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        data = {"valid": self.valid, **vars(self), "p": str(self.p)}
        return {key: value for key, value in data.items() if value or key != "confirmed_by"}


def judge(verdict: Verdict, claim: str, problem: str | None) -> None:
    if problem:
        verdict.problems.append(f"{claim}: {problem}")
    elif claim not in verdict.confirmed:
        verdict.confirmed.append(claim)


@contextlib.contextmanager
def reading(verdict: Verdict, claim: str) -> Iterator[None]:
    """A claim that cannot be read is a false one."""
    try:
        yield
    except (InputError, MethodError, BadCertificate) as error:
        judge(verdict, claim, str(error).removeprefix(f"{claim}: ") + "." * isinstance(error, BadCertificate))


def is_number(thing: Any) -> bool:
    """Whether it is a number, and finite with room to spare."""
    return isinstance(thing, float | int) and not isinstance(thing, bool) and abs(thing) < 1e300
