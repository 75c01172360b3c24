"""A long row of short decimals, read at once. `numbers.parse` reads any number, one at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lexnash import limits
from lexnash.model.numbers import SHORT_DIGITS, Flags, Ints, Numeral

POWERS_OF_TEN = 10 ** np.arange(SHORT_DIGITS + 1, dtype=np.int64)

_LONGEST = 40
_PLAIN_TYPES = {str, Numeral, int, float, np.int64, np.int32, np.float64}


def parse_row(row: Sequence[Any]) -> tuple[Ints, Ints] | None:
    """The mantissas and exponents, or None unless all are like 19, 0.25 or 3e-40 with few enough digits."""
    types = set(map(type, row))
    if not types <= _PLAIN_TYPES:
        return None
    try:
        texts = row if types == {str} else list(map(str, row))
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        if not 0 < (width := int(lengths.max())) <= _LONGEST:
            return None
        letters = np.array(texts, dtype=f"S{width}").view(np.uint8).reshape(-1, width).T.copy()
    except ValueError:  # not ASCII, or an integer too long to print
        return None
    digits = letters - np.uint8(ord("0"))
    is_digit, is_e, is_point = digits < 10, (letters | 32) == ord("e"), letters == ord(".")
    past_e = _from_first(is_e)
    in_mantissa, in_exponent = is_digit & ~past_e, is_digit & past_e
    is_minus, is_plus = ((letters[1:] == ord(sign)) & is_e[:-1] for sign in "-+")
    known = _count(is_digit | is_e | (is_point & ~past_e)) + _count(is_minus | is_plus)
    is_sound = (known == lengths) & (_count(is_point) <= 1) & (_count(is_e) == in_exponent.any(axis=0))
    is_short = _count(in_mantissa & _from_first(in_mantissa & (digits > 0))) <= SHORT_DIGITS
    if not (is_sound & in_mantissa.any(axis=0) & is_short & (_count(in_exponent) <= SHORT_DIGITS)).all():
        return None
    powers = _whole_numbers(digits, in_exponent)
    if powers.max() > limits.EXPONENT:
        return None
    places = _count(in_mantissa & _from_first(is_point))
    return _whole_numbers(digits, in_mantissa), np.where(is_minus.any(axis=0), -powers, powers) - places


# In the arrays below, a row is a place in the text and a column is a number.


def _count(marks: Flags) -> Ints:
    return marks.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _from_first(marks: Flags) -> Flags:
    spread = marks.copy()
    for place in range(1, len(spread)):
        spread[place] |= spread[place - 1]
    return spread


def _whole_numbers(digits: Ints, counts: Flags) -> Ints:
    used = counts.any(axis=1)
    numbers = np.zeros(digits.shape[1], dtype=np.int64)
    for factor, digit in zip(counts[used] * np.uint8(9) + np.uint8(1), digits[used] * counts[used]):
        numbers *= factor
        numbers += digit
    return numbers
