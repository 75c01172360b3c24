"""Exact numbers: reading them as written, printing them, and taking their logarithms."""

import math
import numbers
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from lexnash import limits
from lexnash.errors import InputError, quoted

Rational: TypeAlias = Any  # gmpy2.mpq, which has no usable type stubs
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Bundles: TypeAlias = list[list[int]]
Scientific: TypeAlias = tuple[int, int]  # mantissa × 10^exponent, with |mantissa| < 10^SHORT_DIGITS

ZERO: Rational = mpq(0)
ROUNDOFF = 2.0**-53
SHORT_DIGITS = 18

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
_QUOTIENT = re.compile(r"([+-]?\d+)\s*/\s*(\d+)", re.ASCII)
_DOUBLE = gmpy2.context(precision=53)


class Numeral(str):
    """A number in a JSON file, kept as written so that nothing is rounded."""

    __slots__ = ()


def parse(raw: object) -> Scientific | Rational:
    """Read a number exactly. A short decimal stays unexpanded, since 1e-900 would take 400 bytes."""
    if type(raw) is int and abs(raw) < 10**SHORT_DIGITS:
        return raw, 0
    if not isinstance(raw, str):
        if isinstance(raw, bool | np.bool_):
            raise InputError(f"{raw} is not a number.")
        if isinstance(raw, numbers.Integral):
            whole = int(raw)
            return (whole, 0) if abs(whole) < 10**SHORT_DIGITS else _within_limits(mpq(whole))
        if isinstance(raw, numbers.Rational):
            return _within_limits(mpq(int(raw.numerator), int(raw.denominator)))
        if not isinstance(raw, numbers.Real | Decimal):
            raise InputError(f"{'null' if raw is None else quoted(raw)} is not a number.")
        raw = str(raw)
    text = raw.strip()
    limits.check(len(text), limits.DIGITS, "digits in a number")
    if decimal := _DECIMAL.fullmatch(text):
        return _from_decimal(text, *decimal.groups(""))
    if quotient := _QUOTIENT.fullmatch(text):
        if not mpz(quotient[2]):
            raise InputError(f"{quoted(text)} divides by zero.")
        return mpq(mpz(quotient[1].lstrip("+")), mpz(quotient[2]))
    raise InputError(f"{quoted(text)} is not a number. Write it as 19, 0.25, 1/3 or 1e-40.")


def _from_decimal(text: str, sign: str, whole: str, fraction: str, power: str) -> Scientific | Rational:
    exponent = mpz(power.lstrip("+")) if len(power) > 9 else int(power or 0)
    if abs(exponent) > limits.EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is past the limit of ±{limits.EXPONENT:,}.")
    digits, shift = (whole + fraction).lstrip("0") or "0", int(exponent) - len(fraction)
    if len(digits) <= SHORT_DIGITS:
        return int(sign + digits), shift
    return mpq(mpz(sign.lstrip("+") + digits)) * mpq(10) ** shift


def _within_limits(value: Rational) -> Rational:
    digits = max(value.numerator.bit_length(), value.denominator.bit_length()) * math.log10(2)
    limits.check(int(digits), limits.DIGITS, "digits in a number")
    return value


def expand(parsed: Scientific | Rational) -> Rational:
    return parsed[0] * mpq(10) ** parsed[1] if isinstance(parsed, tuple) else parsed


def rational(raw: object, place: str) -> Rational:
    """Read a number exactly; an error names `place`."""
    try:
        return expand(parse(raw))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def whole_number(raw: object, place: str) -> int:
    """A count. Any more than a billion is as good as no limit, and that fits 32 bits."""
    return min(amount(raw, place), 10**9)


def amount(raw: object, place: str) -> int:
    """A whole number of any size."""
    value = rational(raw, place)
    if value < 0 or value.denominator != 1:
        raise InputError(f"{place}: {quoted(raw)} is not a whole number of 0 or more.")
    return int(value)


def fraction(value: Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def plain(value: Rational) -> int | str:
    """A form for JSON that any reader takes without rounding."""
    return int(value) if value.denominator == 1 and abs(value) <= 2**53 else str(value)


def decimal_text(value: Rational) -> str:
    """Such as "22.5", or "1/3" if it has no decimal form."""
    value = mpq(value)
    rest, twos = gmpy2.remove(value.denominator, 2)
    rest, fives = gmpy2.remove(rest, 5)
    if rest > 1 or not (places := max(twos, fives)):
        return str(value)
    digits = str(abs(value.numerator) * mpz(10) ** places // value.denominator).zfill(places + 1)
    return f"{'-' * (value < 0)}{digits[:-places]}.{digits[-places:]}"


def written(value: Rational) -> int | float | str:
    """For JSON: a number if one reads back as just this value, and otherwise a text."""
    text = decimal_text(value)
    if "/" in text or len(text) > 15:
        return text if "/" in text else Numeral(text)
    return float(text) if "." in text else int(text)


def log(value: Rational) -> float:
    """The natural logarithm, at any magnitude, to within ROUNDOFF × (1 + |result|)."""
    if not value:
        return -math.inf
    return float(_DOUBLE.log(gmpy2.mpfr(value, 53)))


def logs(values: Sequence[Rational]) -> Floats:
    """The logarithm of each. Those that are one object are worked out once."""
    known = {key: log(value) for key, value in dict(zip(map(id, values), values)).items()}
    return np.fromiter(map(known.__getitem__, map(id, values)), float, len(values))


def whole_array(values: Sequence[int]) -> np.ndarray:
    """Machine integers if sums of a few cannot overflow, and otherwise Python's."""
    return np.array(values, dtype=np.int64 if max(map(abs, values), default=0) < 2**52 else object)


def common_step(values: Iterable[Rational]) -> Rational:
    """The largest rational of which all these are whole multiples."""
    distinct = set(values)
    return mpq(gmpy2.gcd(*(each.numerator for each in distinct)), gmpy2.lcm(*(each.denominator for each in distinct)))
