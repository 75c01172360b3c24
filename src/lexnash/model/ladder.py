"""A ladder is the falling list of distinct values that one agent uses, one rung for each tier.

Big numbers are made on demand. `logs[tier]` is within LOG_ERROR × (|log| + 100) of the true logarithm.
"""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz

from lexnash.model import numbers
from lexnash.model.numbers import Floats, Ints, Rational

LOG_ERROR = 4 * numbers.ROUNDOFF


class Ladder(ABC):
    logs: Floats

    @abstractmethod
    def value(self, tier: int) -> Rational: ...

    @property
    @abstractmethod
    def key(self) -> Hashable:
        """Equal keys mean equal ladders."""

    def written(self, tier: int) -> int | str:
        return numbers.plain(self.value(tier))


class RankLadder(Ladder):
    """The values of a ranking: a good is worth one unit more than all lower goods together."""

    def __init__(self, sizes: tuple[int, ...]) -> None:
        self._sizes = sizes
        self._strict = all(size == 1 for size in sizes[1:])
        self._divisors = (mpz(1),)
        # Fixed point keeps a long running sum as exact as a single logarithm.
        wide = gmpy2.context(precision=128)
        step = {size: int(wide.mul_2exp(wide.log(size + 1), 100)) for size in set(sizes)}
        running = itertools.accumulate((step[size] for size in sizes[1:]), initial=0)
        self.logs = np.array([-total / 2**100 for total in running][: len(sizes)])

    def value(self, tier: int) -> Rational:
        if self._strict:
            return mpq(1, mpz(1) << tier)
        if tier >= len(self._divisors):
            factors = (size + 1 for size in self._sizes[1 : 2 * tier + 1])
            self._divisors = tuple(itertools.accumulate(factors, lambda a, b: a * b, initial=mpz(1)))
        return mpq(1, self._divisors[tier])

    @property
    def key(self) -> Hashable:
        return self._sizes[1:]


class DecimalLadder(Ladder):
    """Values of the form mantissa × 10^exponent, each mantissa with exactly SHORT_DIGITS digits."""

    def __init__(self, mantissas: Ints, exponents: Ints) -> None:
        self._mantissas = mantissas
        self._exponents = exponents.astype(np.int32)
        shift = numbers.SHORT_DIGITS - 1
        self.logs = np.log(mantissas / 10.0**shift) + (exponents + shift) * math.log(10)

    def value(self, tier: int) -> Rational:
        return int(self._mantissas[tier]) * _power_of_ten(int(self._exponents[tier]))

    @property
    def key(self) -> Hashable:
        return self._mantissas.tobytes(), self._exponents.tobytes()

    def written(self, tier: int) -> int | str:
        padded = str(self._mantissas[tier])
        digits = padded.rstrip("0")
        exponent = int(self._exponents[tier]) + len(padded) - len(digits)
        if exponent >= 0 and len(digits) + exponent <= 15:
            return int(digits) * 10**exponent
        if -20 < exponent < 0:
            digits = digits.zfill(1 - exponent)
            return f"{digits[:exponent]}.{digits[exponent:]}"
        return f"{digits}e{exponent}"


@functools.lru_cache(maxsize=4096)
def _power_of_ten(exponent: int) -> Rational:
    return mpq(10) ** exponent


class RationalLadder(Ladder):
    """Any positive rationals."""

    def __init__(self, values: Sequence[Rational]) -> None:
        self._values = tuple(values)
        self.logs = np.array([numbers.log(value) for value in values])

    def value(self, tier: int) -> Rational:
        return self._values[tier]

    @property
    def key(self) -> Hashable:
        return self._values
