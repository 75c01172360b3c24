"""Scores in fixed point: whole numbers that count units of 2^−bits, each rounded in a known direction."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import gmpy2
from gmpy2 import mpq

from lexnash.model import exact
from lexnash.model.certificate import BadCertificate
from lexnash.model.numbers import Rational
from lexnash.model.objective import PowerMean

_LARGEST_EXPONENT = 400
_FEW_BITS = 200  # a score to so few is quick, and a result's bound needs it even when time is up


class Scores:
    """The score of a utility u is w(ln u − shift), or w((u / e^shift)^p − 1) / p. The weights average 1."""

    def __init__(self, mean: PowerMean, shift: float, bits: int) -> None:
        self.mean, self.shift, self.bits = mean, shift, bits
        self._unit = sum(mean.weights) / len(mean.weights)
        self._down, self._up = exact.contexts(bits + 128 + 2 * _LARGEST_EXPONENT * bool(mean.p))
        self._slack = self._up.div_2exp(1, self._up.precision - 3)  # relative; more than rounding u and ln u down loses
        self._known: dict[tuple[Rational, int, int], tuple[int, int, int | None]] = {}

    def of(self, weight: Rational, numerator: int, denominator: int) -> tuple[int, int, int | None]:
        """At most the score, at least the score, and at least the utility times the slope.

        At a utility of 0, and at one so low that its score would be too long to write, only the second holds.
        """
        if (key := (weight, numerator, denominator)) not in self._known:
            self._known[key] = self._compute(weight / self._unit, mpq(numerator, denominator))
        return self._known[key]

    def relative(self, weight: Rational) -> float:
        return float(weight / self._unit)

    def total(self, utilities: Sequence[Rational]) -> int | None:
        """At most the sum of the agents' scores. None if one is too low to write."""
        total = 0
        for (weight, utility), count in Counter(zip(self.mean.weights, utilities)).items():
            low, _, slope = self.of(weight, utility.numerator, utility.denominator)
            if utility and slope is None:
                return None
            total += count * low
        return total

    def halving(self) -> int:
        """At most what an agent's score loses with half of its utility, for equal weights and p = 0."""
        return self.of(self._unit, 2, 1)[0] - self.of(self._unit, 1, 1)[1]

    def _compute(self, weight: Rational, utility: Rational) -> tuple[int, int, int | None]:
        down, up, p = self._down, self._up, self.mean.p
        if not utility:
            score = -weight / p if p > 0 else mpq(0)
            return self._floor(score), -self._floor(-score), None
        if self.bits > _FEW_BITS:
            self.mean.clock.check(self.bits**1.5 * 2e-9)
        low = down.log(exact.rounded(utility, down))
        high = up.add(low, up.mul(up.add(up.abs(low), 1), self._slack))
        low, high = down.sub(low, self.shift), up.sub(high, self.shift)
        if not p:
            return *self._outward(exact.scaled((low, high), weight, down, up)), -self._floor(-weight)
        low, high = exact.scaled((low, high), p, down, up)
        if not high <= _LARGEST_EXPONENT:
            if p > 0:
                raise BadCertificate("its shift puts the scores out of range")
            capped = down.expm1(min(low, _LARGEST_EXPONENT))
            return 0, self._outward(exact.scaled((capped, capped), weight / p, down, up))[1], None
        power = up.exp(max(high, -self.bits - 200))
        slope = self._outward(exact.scaled((power, power), weight, down, up))[1]
        return *self._outward(exact.scaled((down.expm1(low), up.expm1(high)), weight / p, down, up)), slope

    def _floor(self, number: Any) -> int:
        numerator, denominator = number.as_integer_ratio()
        return int((numerator << self.bits) // denominator)

    def _outward(self, interval: exact.Interval) -> tuple[int, int]:
        return self._floor(interval[0]), -self._floor(self._up.minus(interval[1]))

    def log_welfare(self, total: int, weight: Rational) -> float:
        """At least the log welfare of a total score, where the mean is taken over `weight`."""
        down, up, p = self._down, self._up, self.mean.p
        mean = mpq(total, 1 << self.bits) * self._unit / weight
        if p and p * mean <= -1:
            return -math.inf if p > 0 else math.inf
        high = (
            exact.scaled(exact.log_interval(1 + p * mean, down, up), 1 / p, down, up)[1]
            if p
            else exact.rounded(mean, up)
        )
        high = up.add(high, self.shift)
        nearest = float(high)
        return nearest if gmpy2.cmp(nearest, high) >= 0 else math.nextafter(nearest, math.inf)
