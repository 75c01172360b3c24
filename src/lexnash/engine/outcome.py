"""What a method returns, before names and checks are added."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lexnash.flows.service import Service
from lexnash.model.numbers import Bundles, Floats


@dataclass
class Outcome:
    """`log_upper_bound` is None if the outcome is optimal, or if the objective has no logarithm."""

    bundles: Bundles
    optimal: bool
    certificate: dict[str, Any]
    log_upper_bound: float | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    lottery: list[tuple[float, Bundles]] | None = None
    prices: tuple[float, Floats] = field(default_factory=lambda: (0.0, np.zeros(0)))  # a shift, and prices at the root
    service: Service | None = None  # if the method has built that flow


def searched(bundles: Bundles, method: str, **stats: Any) -> Outcome:
    """The outcome of an exact method. To check it is to run the method again."""
    return Outcome(bundles, True, {"kind": "search", "method": method}, stats=stats)
