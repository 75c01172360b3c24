"""The exact sign of a sum of logarithms or of powers of rationals.

A sum is a list of (positive rational x, rational coefficient c). Interval arithmetic of growing
precision finds the sign of any sum but 0, so each kind of sum has an algebraic test for 0.
A sign that there is no time to find raises OutOfTime.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
from gmpy2 import mpq, mpz

from lexnash.clock import Clock
from lexnash.model.numbers import Rational

Terms = Sequence[tuple[Rational, Rational]]
Interval = tuple[Any, Any]

_PRODUCT_BITS = 2_000_000  # beyond this, intervals are cheaper than multiplying out
_SHORT_BITS = 20_000  # an operation on fewer takes under a millisecond
_SECONDS_A_BIT = 5e-9  # of one product


def sign(value: Any) -> int:
    return (value > 0) - (value < 0)


def contexts(precision: int) -> tuple[Any, Any]:
    """MPFR contexts that round down and up."""
    down, up = (
        gmpy2.context(precision=precision, round=mode, emax=gmpy2.get_emax_max(), emin=gmpy2.get_emin_min())
        for mode in (gmpy2.RoundDown, gmpy2.RoundUp)
    )
    return down, up


def rounded(value: Rational, context: Any) -> Any:
    """`value` as an MPFR number, rounded in the direction of `context`."""
    return gmpy2.mpfr(value, 0, context)


def scaled(interval: Interval, factor: Rational, down: Any, up: Any) -> Interval:
    """An interval times a rational."""
    low, high = interval if factor >= 0 else interval[::-1]
    top, bottom = _held(factor.numerator), _held(factor.denominator)
    return down.div(down.mul(low, top), bottom), up.div(up.mul(high, top), bottom)


def _held(whole: Any) -> Any:
    return gmpy2.mpfr(whole, max(2, whole.bit_length()))


def log_interval(value: Rational, down: Any, up: Any) -> Interval:
    return down.log(rounded(value, down)), up.log(rounded(value, up))


def power_interval(value: Rational, power: Rational, down: Any, up: Any) -> Interval:
    if power.denominator == 1:  # a few products, where a logarithm would take hundreds
        low, high = (rounded(value, down), rounded(value, up))[:: 1 if power > 0 else -1]
        return down.pow(low, power.numerator), up.pow(high, power.numerator)
    low, high = scaled(log_interval(value, down, up), power, down, up)
    return down.exp(low), up.exp(high)


def sum_interval(terms: Terms, power: Rational, precision: int, clock: Clock) -> Interval:
    """Enclose Σ c·ln x if `power` is 0, and otherwise Σ c·x^power."""
    down, up = contexts(precision)
    products = 20 if power and power.denominator == 1 else 600
    parts = []
    for x, c in terms:
        _afford(products, precision, clock)
        parts.append(scaled(power_interval(x, power, down, up) if power else log_interval(x, down, up), c, down, up))
    return down.fsum([low for low, _ in parts]), up.fsum([high for _, high in parts])


def _afford(products: int, bits: int, clock: Clock) -> None:
    """Raise OutOfTime rather than begin a long operation that cannot be broken off."""
    if bits > _SHORT_BITS:
        clock.check(products * bits * _SECONDS_A_BIT)


def _bits(value: Rational) -> int:
    return int(value.numerator.bit_length() + value.denominator.bit_length())


def log_sum_sign(terms: Terms, clock: Clock) -> int:
    """The sign of Σ c·ln x."""
    scale = math.lcm(*(int(c.denominator) for _, c in terms))
    common = math.gcd(*(int(c * scale) for _, c in terms)) or 1
    powers = [(x, int(c * scale) // common) for x, c in terms]
    if sum(abs(e) * _bits(x) for x, e in powers) > _PRODUCT_BITS:
        return _refined_sign(terms, mpq(0), lambda: _product_is_one(powers, clock), clock)
    above, below = [mpz(1)], [mpz(1)]
    for x, exponent in powers:
        top, bottom = (x.numerator, x.denominator) if exponent > 0 else (x.denominator, x.numerator)
        above.append(top ** abs(exponent))
        below.append(bottom ** abs(exponent))
    return sign(_product(above) - _product(below))


def power_sum_sign(terms: Terms, power: Rational, clock: Clock) -> int:
    """The sign of Σ c·x^power, for a rational power other than 0."""
    if power.denominator == 1 and len(terms) <= 16 and abs(power) * sum(_bits(x) for x, _ in terms) < _SHORT_BITS:
        return sign(sum(c * x ** int(power) for x, c in terms))
    return _refined_sign(terms, power, lambda: _radicals_cancel(terms, power, clock), clock)


def _refined_sign(terms: Terms, power: Rational, is_zero: Callable[[], bool], clock: Clock) -> int:
    # The test for 0 can be dear, so it waits until the intervals have seen every digit.
    precision, length = 96, max(_bits(x) for x, _ in terms)
    is_tested = False
    while True:
        low, high = sum_interval(terms, power, precision, clock)
        if low > 0 or high < 0:
            return 1 if low > 0 else -1
        if precision > length and not is_tested:
            if is_zero():
                return 0
            is_tested = True
        precision *= 3


def _product(factors: list[Any]) -> Any:
    while len(factors) > 1:
        factors = [math.prod(factors[start : start + 2]) for start in range(0, len(factors), 2)]
    return factors[0]


def _product_is_one(powers: Sequence[tuple[Rational, int]], clock: Clock) -> bool:
    """Whether Π x^e = 1: over pairwise coprime factors, just when every exponent is 0."""
    pending = [(x.numerator, e) for x, e in powers] + [(x.denominator, -e) for x, e in powers]
    coprime: dict[Any, int] = {}
    while pending:
        number, exponent = pending.pop()
        if number == 1 or exponent == 0:
            continue
        _afford(50, (1 + len(coprime)) * number.bit_length(), clock)
        other = next((base for base in coprime if gmpy2.gcd(base, number) > 1), None)
        if other is None:
            coprime[number] = exponent
            continue
        shared, other_exponent = gmpy2.gcd(other, number), coprime.pop(other)
        (rest, times), (other_rest, other_times) = gmpy2.remove(number, shared), gmpy2.remove(other, shared)
        pending += [(rest, exponent), (other_rest, other_exponent)]
        pending.append((shared, times * exponent + other_times * other_exponent))
    return not coprime


def _radicals_cancel(terms: Terms, power: Rational, clock: Clock) -> bool:
    """Whether Σ c·x^power = 0.

    Real roots of positive rationals are linearly independent over the rationals unless two have a
    rational ratio (Besicovitch 1940, Mordell 1953), so each class of such roots must cancel alone.
    """
    classes: list[list[Rational]] = []
    for x, coefficient in terms:
        _afford(50, (1 + len(classes)) * _bits(x), clock)
        for entry in classes:
            root = _rational_root(x / entry[0], int(power.denominator))
            if root is not None:
                _afford(50, _bits(root) * abs(int(power.numerator)) + _bits(entry[1]), clock)
                entry[1] += coefficient * root ** int(power.numerator)
                break
        else:
            classes.append([x, coefficient])
    return all(total == 0 for _, total in classes)


def _rational_root(value: Rational, degree: int) -> Rational | None:
    roots = []
    for whole in (value.numerator, value.denominator):
        root, is_exact = (whole, whole == 1) if whole.bit_length() <= degree else gmpy2.iroot(whole, degree)
        if not is_exact:
            return None
        roots.append(root)
    return mpq(*roots)
