"""The relaxation as an LP, for rows of any shape."""

import itertools
import math
from collections.abc import Hashable

import numpy as np
from gmpy2 import mpq

from lexnash.clock import Clock
from lexnash.engine.cutoffs.goal import BITS, Extra, Goal
from lexnash.engine.cutoffs.links import Links
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation, Relaxed
from lexnash.lp.highs import DUAL, run_simplex, warm_highs
from lexnash.model.numbers import Floats

_ROUNDS = 2  # of adding links, after the first solve


class Simplex(Relaxation):
    """It stays warm for the regions within `root`. Parties that are settled there are left out."""

    def __init__(self, goal: Goal, root: Region, clock: Clock) -> None:
        super().__init__(goal, clock)
        options = goal.lines.options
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
        costs = -(goal.rough + goal.guide / float(goal.guide_scale * goal.unit))[self._columns]
        highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), 0, none, none, np.zeros(0))
        entries = starts.astype(np.int32), column_of[options.term_option[terms]].astype(np.int32)
        highs.addRows(len(self._rows), self._least, self._most, len(terms), *entries, amounts / self._scales[row])
        firsts = np.flatnonzero(np.diff(options.party[self._columns], prepend=-1)).astype(np.int32)
        ones = np.ones(len(firsts))
        highs.addRows(len(firsts), ones, ones, count, firsts, np.arange(count, dtype=np.int32), np.ones(count))
        self._links = Links(highs, options, ~root.is_open, column_of)
        #: Each extra row that was ever needed → its place in the LP, its scale, and what the settled parties add.
        self._extras: dict[Hashable, tuple[int, float, int]] = {}
        self._in_force: set[int] = set()

    def _limits(self, limits: np.ndarray) -> Floats:
        return (limits - self._base)[self._rows].astype(float) / self._scales

    def _solve(self, region: Region) -> Relaxed:
        if not len(self._columns):
            return Relaxed(self._is_settled.astype(float), {}, 0.0)
        highs, extras, shares = self._highs, self._move_to(region), self._is_settled.astype(float)
        for rounds in itertools.count(1):
            if not self._run():
                _, has_ray, ray = highs.getDualRay()
                return Relaxed(None, self._prices(ray / np.abs(ray).max(), extras, 1) if has_ray and ray.any() else {})
            solution = highs.getSolution()
            shares[self._columns] = solution.col_value[: len(self._columns)]
            if rounds > (_ROUNDS if self.solves > 1 else 10 * _ROUNDS) or not self._links.add_broken(shares):
                break
        prices = self._prices(np.array(solution.row_dual), extras, self.goal.unit)
        return Relaxed(shares, prices, -highs.getObjectiveValue())

    def _run(self) -> bool:
        """HiGHS perturbs the costs afresh in each run, which moves far among ties. That is only for when it stalls."""
        for perturbation, most in ((0.0, 5 * self._highs.getNumRow() + 2000), (1.0, math.inf)):
            self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", perturbation)
            is_solved, iterations = run_simplex(self._highs, DUAL, self._clock.overdue, most)
            self.work += 200 + iterations * (15 + len(self._columns) / 250)
            if is_solved or iterations < most:
                break
        self._clock.check()
        return is_solved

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
        key = extra.limit, extra.is_lower, base, columns.tobytes(), amounts[columns].tobytes()
        if key not in self._extras:
            scale = float(np.abs(amounts).max(initial=1))
            self._extras[key] = self._highs.getNumRow(), scale, base
            self._highs.addRow(-np.inf, np.inf, len(columns), columns, amounts[columns] / scale)
        return *self._extras[key][:2], base

    def _prices(self, duals: Floats, extras: dict[int, tuple[int, float]], unit: int) -> dict[int, int]:
        shared = np.flatnonzero(duals[: len(self._rows)])
        found = dict(zip(self._rows[shared].tolist(), (duals[shared] / self._scales[shared]).tolist()))
        found |= {number: duals[place] / scale for number, (place, scale) in extras.items()}
        for number, dual in self._links.duals(duals):
            found[number] = found.get(number, 0.0) + dual
        whole = (round(-dual * 2**BITS) if unit == 1 else int(mpq(-dual) * (unit << BITS)) for dual in found.values())
        return {number: price for number, price in zip(found, whole) if price}
