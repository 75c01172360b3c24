"""An agent's score as floating point sees it, in the part of Python that Numba compiles.

A p-th power past e^LARGEST_EXPONENT would soon overflow. For p < 0 that is at very low utilities, where the
score is continued along its tangent. The result is still concave, and never below the true score. For p > 0
no such continuation is finite, so `Market.is_in_range` must hold.
"""

import math
from typing import NamedTuple

LARGEST_EXPONENT = 500.0


class Curve(NamedTuple):
    """The score of a utility u is weight × ((u / e^shift)^p − 1) / p, or weight × (ln u − shift) for p = 0."""

    weight: float
    p: float
    shift: float


def score_of(log_utility: float, curve: Curve) -> float:
    if log_utility == -math.inf:
        return -math.inf
    if curve.p == 0:
        return curve.weight * (log_utility - curve.shift)
    exponent = curve.p * (log_utility - curve.shift)
    if exponent <= LARGEST_EXPONENT:
        return curve.weight * (math.expm1(exponent) / curve.p)
    shortfall = math.expm1((exponent - LARGEST_EXPONENT) / curve.p)
    return curve.weight * math.exp(LARGEST_EXPONENT) * (1 / curve.p + shortfall)


def slope_of(amount: float, unit: float, curve: Curve) -> float:
    """The derivative of the score by `amount`, at a utility of `amount` × e^unit."""
    if curve.p == 0:
        return curve.weight / amount
    exponent = curve.p * (unit + math.log(amount) - curve.shift)
    if exponent > LARGEST_EXPONENT:
        exponent = LARGEST_EXPONENT + (exponent - LARGEST_EXPONENT) / curve.p
    return curve.weight * math.exp(exponent) / amount


def log_sum(first: float, second: float) -> float:
    if first == -math.inf:
        return second
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))
