"""The largest input that lexnash takes. docs/formats.md lists these."""

from lexnash.errors import InputError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 512 * 2**20
AGENTS = 2_000_000
GOODS = 100_000
COLUMNS = 100_000
PREFERENCES = 30_000_000
CELLS = 30_000_000
DIGITS = 100_000
EXPONENT = 100_000
NESTING = 100
WEIGHT_EXPONENT = 30
SUM_DIGITS = 30
POWER = 1_000


def check(count: int, limit: int, what: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        shown = f"{count:,}" if count < 10**30 else "too many"
        raise InputError(f"{shown} {what}: the limit is {limit:,}.")
