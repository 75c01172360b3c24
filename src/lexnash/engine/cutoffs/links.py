"""Rows of the LP that say: whoever holds a good that may close holds it with at least its minimum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lexnash.engine.cutoffs.options import Options
from lexnash.model.numbers import Flags, Floats, Ints

_SHORT = 0.02  # the least share of a minimum that is worth a row
_AT_ONCE = 3  # for each good


class Links:
    """Each such good gets a column for how far it is open. A link, added once broken, holds that above an option."""

    def __init__(self, highs: Any, options: Options, is_unsure: Flags, column_of: Ints) -> None:
        self._highs, self._options, self._column_of = highs, options, column_of
        self._candidates = np.flatnonzero(is_unsure[options.good] & (column_of >= 0))
        self._candidates = self._candidates[options.least[options.good[self._candidates]] > 1]
        self._openings: dict[int, tuple[int, int]] = {}  # good → its column, and its row of the minimum
        self._rows: dict[int, int] = {}  # option → its link

    def add_broken(self, shares: Floats) -> bool:
        options, candidates = self._options, self._candidates
        if not len(candidates):
            return False
        goods = options.good[candidates]
        lacks = shares[candidates] - options.rough_loads(shares)[goods] / options.least[goods].astype(float)
        broken, counts = candidates[lacks > _SHORT][np.argsort(-lacks[lacks > _SHORT], kind="stable")], dict[int, int]()
        for option, good in zip(broken.tolist(), options.good[broken].tolist()):
            if option not in self._rows and counts.setdefault(good, 0) < _AT_ONCE:
                counts[good] += 1
                columns = [self._opening(good), self._column_of[option]]
                self._rows[option] = self._add_row(np.array(columns), np.array([1.0, -1.0]))
        return bool(counts)

    def _add_row(self, columns: Ints, amounts: Floats) -> int:
        self._highs.addRow(0.0, np.inf, len(columns), columns.astype(np.int32), amounts)
        return int(self._highs.getNumRow()) - 1

    def _opening(self, good: int) -> int:
        if good not in self._openings:
            column, options = self._highs.getNumCol(), self._options
            self._highs.addCol(0.0, 0.0, np.inf, 0, np.zeros(0, dtype=np.int32), np.zeros(0))
            own = self._candidates[options.good[self._candidates] == good]
            amounts = options.added_to(good)[own].astype(float) / float(options.least[good])
            self._openings[good] = (
                column,
                self._add_row(np.append(self._column_of[own], column), np.append(amounts, -1)),
            )
        return self._openings[good][0]

    def duals(self, of_rows: Floats) -> Iterator[tuple[int, float]]:
        """The same prices without those columns: what to add to the dual of each link, and of the goods' rows."""
        least = self._options.least
        for good, (_, row) in self._openings.items():
            yield good, of_rows[row] / float(least[good])
        for option, row in self._rows.items():
            if of_rows[row] > 0:
                good = self._options.good.item(option)
                yield from ((number, -of_rows[row] / float(least[good])) for number in (~option, good))
