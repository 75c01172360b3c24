"""The LP of a region: everyone takes one option within the rows, and priorities count only by what they ruled out."""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from lexnash.clock import Clock
from lexnash.engine.cutoffs.goal import BITS, Extra, Goal
from lexnash.engine.cutoffs.region import Region
from lexnash.lp.highs import DUAL, run_simplex, warm_highs
from lexnash.model.numbers import Floats


class Relaxed(NamedTuple):
    """Without `shares`, the prices are a guess at a proof that the region is empty."""

    shares: Floats | None
    prices: dict[int, int]
    value: float = -np.inf  # with the guide, and without the parties that are settled


class Relaxation:
    """It stays warm for the regions within `root`. Parties that are settled there are left out. It is not trusted."""

    def __init__(self, goal: Goal, root: Region, clock: Clock) -> None:
        self.goal, self._clock, options = goal, clock, goal.lines.options
        is_settled = (options.counts(root.is_alive) == 1)[options.party]
        self._is_settled, self._columns = root.is_alive & is_settled, np.flatnonzero(root.is_alive & ~is_settled)
        self._base, self._is_alive = options.loads(self._is_settled), np.ones(len(self._columns), dtype=bool)
        column_of = np.full(len(options.good), -1)
        column_of[self._columns] = range(len(self._columns))
        terms = np.flatnonzero(column_of[options.term_option] >= 0)
        self._rows, row = np.unique(options.term_row[terms], return_inverse=True)
        amounts, starts = options.term_amount[terms].astype(float), row.searchsorted(range(len(self._rows)))
        self._scales = np.maximum.reduceat(amounts, starts) if len(terms) else amounts
        self._least = self._limits(root.lower_limits)
        self._most = np.where(options.most[self._rows] < options.beyond, self._limits(options.most), np.inf)
        self._highs = highs = warm_highs()
        count, none = len(self._columns), np.zeros(0, dtype=np.int32)
        costs = -(goal.rough + goal.guide)[self._columns]
        highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), 0, none, none, np.zeros(0))
        columns = column_of[options.term_option[terms]].astype(np.int32)
        highs.addRows(
            len(self._rows),
            self._least,
            self._most,
            len(terms),
            starts.astype(np.int32),
            columns,
            amounts / self._scales[row],
        )
        firsts = np.flatnonzero(np.diff(options.party[self._columns], prepend=-1)).astype(np.int32)
        ones = np.ones(len(firsts))
        highs.addRows(len(firsts), ones, ones, count, firsts, np.arange(count, dtype=np.int32), np.ones(count))
        #: Each extra row that was ever needed → its place in the LP, its scale, and what the settled parties add.
        self._extras: dict[bytes, tuple[int, float, int]] = {}
        self._in_force: set[int] = set()
        #: `work` is in about microseconds, but counted, so that a run can be repeated.
        self.solves, self.work = 0, 0.0

    def _limits(self, limits: np.ndarray) -> Floats:
        return (limits - self._base)[self._rows].astype(float) / self._scales

    def solve(self, region: Region) -> Relaxed:
        self.solves, self.work = self.solves + 1, self.work + 700 + 0.4 * len(region.is_alive)
        if not len(self._columns):
            return Relaxed(self._is_settled.astype(float), {}, 0.0)
        highs, extras = self._highs, self._move_to(region)
        is_solved, iterations = run_simplex(highs, DUAL, self._clock.overdue)
        self.work += iterations * (15 + len(self._columns) / 250)
        self._clock.check()
        if not is_solved:
            _, has_ray, ray = highs.getDualRay()
            return Relaxed(None, self._prices(ray / np.abs(ray).max(), extras, 1) if has_ray and ray.any() else {})
        solution, shares = highs.getSolution(), self._is_settled.astype(float)
        shares[self._columns] = solution.col_value
        return Relaxed(
            shares, self._prices(np.array(solution.row_dual), extras, self.goal.unit), -highs.getObjectiveValue()
        )

    def _move_to(self, region: Region) -> dict[int, tuple[int, float]]:
        """Returns the place and the scale of each extra row, by its number."""
        highs, is_alive, least = self._highs, region.is_alive[self._columns], self._limits(region.lower_limits)
        changed = np.flatnonzero(is_alive != self._is_alive).astype(np.int32)
        highs.changeColsBounds(len(changed), changed, np.zeros(len(changed)), np.where(is_alive[changed], np.inf, 0.0))
        for row in np.flatnonzero(least != self._least).tolist():
            highs.changeRowBounds(row, least[row], self._most[row])
        self._is_alive, self._least, found = is_alive, least, {}
        for extra in self.goal.extras(region):
            place, scale, base = self._row_for(extra)
            limit, found[extra.number] = (extra.limit - base) / scale, (place, scale)
            highs.changeRowBounds(place, *((limit, np.inf) if extra.is_lower else (-np.inf, limit)))
        in_force = {place for place, _ in found.values()}
        for place in self._in_force - in_force:
            highs.changeRowBounds(place, -np.inf, np.inf)
        self._in_force = in_force
        return found

    def _row_for(self, extra: Extra) -> tuple[int, float, int]:
        amounts = extra.amounts[self._columns].astype(float)
        columns = np.flatnonzero(amounts).astype(np.int32)
        base = int(extra.amounts[self._is_settled].sum())
        if (
            key := b"%d %d " % (extra.limit - base, extra.is_lower) + columns.tobytes() + amounts[columns].tobytes()
        ) not in self._extras:
            scale = float(np.abs(amounts).max(initial=1))
            self._extras[key] = self._highs.getNumRow(), scale, base
            self._highs.addRow(-np.inf, np.inf, len(columns), columns, amounts[columns] / scale)
        return *self._extras[key][:2], base

    def _prices(self, duals: Floats, extras: dict[int, tuple[int, float]], unit: int) -> dict[int, int]:
        shared = np.flatnonzero(duals[: len(self._rows)])
        numbers = [*self._rows[shared].tolist(), *extras]
        prices = [*(duals[shared] / self._scales[shared]).tolist(), *(duals[k] / scale for k, scale in extras.values())]
        if unit == 1:
            whole = (round(-price * 2**BITS) for price in prices)
        else:
            whole = (int(mpq(-price) * (unit << BITS)) for price in prices)
        return {number: price for number, price in zip(numbers, whole) if price}
