"""What a method returns, before names and checks are added."""

from dataclasses import dataclass, field
from typing import Any

from lexnash.flows.service import Service
from lexnash.model.certificate import Certificate
from lexnash.model.numbers import Bundles


class NoAllocation(Exception):
    """It is proved that the rules cannot be met."""


@dataclass
class Outcome:
    """`log_upper_bound` is None if the outcome is optimal, or if the objective has no logarithm."""

    bundles: Bundles
    optimal: bool
    certificate: Certificate | None
    log_upper_bound: float | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    lottery: list[tuple[float, Bundles]] | None = None
    service: Service | None = None  # if the method has built that flow, and it says why anyone is left out


def searched(bundles: Bundles, method: str, **stats: Any) -> Outcome:
    """The outcome of an exact method. To check it is to run the method again."""
    return Outcome(bundles, True, Certificate(method=method), stats=stats)
