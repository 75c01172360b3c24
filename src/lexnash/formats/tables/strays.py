"""A few cells far from a table, such as a slip of the keyboard leaves. They would make every row as wide as they."""

import heapq
import itertools
from typing import NamedTuple

_MOST_STRAYS = 20
_COLUMNS_APART, _ROWS_APART = 200, 1000


class Stray(NamedTuple):
    number: int  # of its row
    column: int
    text: str


def take_strays(rows: list[list[str]], numbers: list[int]) -> list[Stray]:
    """Take them out of rows that each end in a filled cell. A row that is then empty goes too."""
    strays = _to_the_right(rows, numbers)
    return sorted(strays + _below(rows, numbers))


def _to_the_right(rows: list[list[str]], numbers: list[int]) -> list[Stray]:
    if max(map(len, rows), default=0) <= _COLUMNS_APART:
        return []
    longest = heapq.nlargest(_MOST_STRAYS + 1, range(len(rows)), key=lambda index: len(rows[index]))
    cells = sorted((column, index) for index in longest for column, cell in enumerate(rows[index]) if cell)
    # The cells past a gap are few, so they are all in the longest rows.
    firsts = range(max(len(cells) - _MOST_STRAYS, len(cells) // 2, 1), len(cells))
    first = next((k for k in firsts if cells[k][0] - cells[k - 1][0] > _COLUMNS_APART), len(cells))
    if not (far := cells[first:]):
        return []
    rest = max((len(row) for index, row in enumerate(rows) if index not in longest), default=0)
    if far[0][0] - rest < _COLUMNS_APART:
        return []
    strays = [Stray(numbers[index], column, rows[index][column]) for column, index in far]
    for index in sorted({index for _, index in far}, reverse=True):
        row = rows[index]
        del row[strays[0].column :]
        while row and not row[-1]:
            row.pop()
        if not row:
            del rows[index], numbers[index]
    return strays


def _below(rows: list[list[str]], numbers: list[int]) -> list[Stray]:
    """Only a cell that is alone in its row. A fuller row may be a late answer, however far down it is."""
    last = range(len(rows) - 1, max(len(rows) - _MOST_STRAYS - 1, 0), -1)
    lone = itertools.takewhile(lambda index: not any(rows[index][:-1]), last)
    first = min((index for index in lone if numbers[index] - numbers[index - 1] > _ROWS_APART), default=len(rows))
    if first < 2:  # what is above is no table
        return []
    strays = [Stray(number, len(row) - 1, row[-1]) for number, row in zip(numbers[first:], rows[first:])]
    del rows[first:], numbers[first:]
    return strays
