"""A long row of short decimals, read at once. `numbers.parse` reads any number, one at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lexnash import limits
from lexnash.model.numbers import SHORT_DIGITS, Ints, Numeral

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
    place, is_e = np.arange(width)[:, None], (letters | 32) == ord("e")
    e_at = np.where(is_e.any(axis=0), is_e.argmax(axis=0), lengths)
    digits = letters - np.uint8(ord("0"))
    in_mantissa, in_exponent = (digits < 10) & (place < e_at), (digits < 10) & (place > e_at)
    is_point = (letters == ord(".")) & (place < e_at)
    is_minus, is_plus = ((letters == ord(sign)) & (place == e_at + 1) for sign in "-+")
    known = (in_mantissa | in_exponent | is_point | is_minus | is_plus).sum(axis=0) + (e_at < lengths)
    is_sound = (known == lengths) & (is_point.sum(axis=0) <= 1) & in_mantissa.any(axis=0)
    is_sound &= in_exponent.any(axis=0) == (e_at < lengths)
    mantissas, powers = _whole_numbers(digits, in_mantissa), _whole_numbers(digits, in_exponent)
    if not is_sound.all() or mantissas is None or powers is None or powers.max() > limits.EXPONENT:
        return None
    places = np.where(is_point.any(axis=0), e_at - 1 - is_point.argmax(axis=0), 0)
    return mantissas, np.where(is_minus.any(axis=0), -powers, powers) - places


def _whole_numbers(digits: Ints, counts: Any) -> Ints | None:
    numbers = np.zeros(digits.shape[1], dtype=np.int64)
    for digit, is_counted in zip(digits, counts):
        if is_counted.any():
            if (numbers[is_counted] >= POWERS_OF_TEN[-2]).any():
                return None
            numbers = np.where(is_counted, numbers * 10 + digit, numbers)
    return numbers
