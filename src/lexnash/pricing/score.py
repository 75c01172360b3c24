"""An agent's score as the kernels see it. Logarithms here are less the shift.

A p-th power past e^LARGEST_EXPONENT would soon overflow. For p < 0 that is at very low utilities, where the
score is continued along its tangent. The result is still concave, and never below the true score. For p > 0
no such continuation is finite, so the shift must keep every bundle below that.
"""

import math
from typing import Any, NamedTuple

LARGEST_EXPONENT = 300.0


class Curve(NamedTuple):
    """The score of a utility u is weight × (u^p − 1) / p, or weight × ln u for p = 0."""

    weight: Any
    p: Any


def score_of(log: Any, curve: Curve) -> Any:
    if curve.p == 0:
        return curve.weight * log
    exponent = curve.p * log
    if exponent <= LARGEST_EXPONENT:
        return curve.weight * (math.expm1(exponent) / curve.p)
    shortfall = math.expm1((exponent - LARGEST_EXPONENT) / curve.p)
    return curve.weight * math.exp(LARGEST_EXPONENT) * (1 / curve.p + shortfall)


def slope_of(amount: Any, unit: Any, curve: Curve) -> Any:
    """The derivative of the score by `amount`, at a utility of `amount` × e^unit."""
    if curve.p == 0:
        return curve.weight / amount
    exponent = curve.p * (unit + math.log(amount))
    if exponent > LARGEST_EXPONENT:
        exponent = LARGEST_EXPONENT + (exponent - LARGEST_EXPONENT) / curve.p
    return curve.weight * math.exp(exponent) / amount


def log_sum(first: float, second: float) -> float:
    if first == -math.inf:
        return second
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))
