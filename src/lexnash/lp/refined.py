"""A linear programme whose duals are refined to any precision (Gleixner, Steffy and Wolter 2016)."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.lp.highs import DUAL, PRIMAL, presolve, quiet_highs, run_simplex, search_whole
from lexnash.model.numbers import Floats

_STIFFNESS = 1e-6  # a steadied row may be missed by this much for free, so its dual moves only if it must
_LARGEST_COST = 1e7
_DUST = 1e-8
_MANY_ROWS = 1500


class RefinedLP:
    """Maximises whole profits over columns of whole coefficients, with every row an equation.

    The `duals` and `reduced` profits are exact whole numbers. Each `step` solves for their change in
    floating point, in units of 2^scale, so a step at the scale of the largest fault gains some 30 bits.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock, self._highs = clock, quiet_highs(simplex=True)
        self.duals: list[int] = []
        self.reduced: list[int] = []
        self.values: Floats = np.zeros(0)
        self.lower: list[float] = []
        self.upper: list[float] = []
        self._sides: list[int] = []
        self._row_scales: list[int] = []
        self._entries: list[list[tuple[int, int]]] = []  # of each row: (column, coefficient)
        self._pending: list[Sequence[tuple[int, int]]] = []
        self._walls: list[int] = []  # the columns that keep a steadied dual within a radius
        self._springs: list[int] = []
        self._strategy, self._is_warm = DUAL, False
        self.longest = 1
        self.work = 0

    def add_row(self, side: int, dual: int = 0, entries: Sequence[tuple[int, int]] = (), scale: int = 1) -> int:
        """`entries` are for columns that exist, and need a dual of 0. HiGHS sees the row divided by `scale`."""
        if entries:
            self._flush()
            self._strategy = DUAL
        columns, amounts = np.array([c for c, _ in entries], np.int32), np.array([a / scale for _, a in entries])
        self._highs.addRow(side / scale, side / scale, len(entries), columns, amounts)
        self._sides.append(side)
        self._row_scales.append(scale)
        self._entries.append(list(entries))
        self.duals.append(dual)
        return len(self.duals) - 1

    def add_column(
        self, profit: int, entries: Sequence[tuple[int, int]], upper: float = math.inf, lower: float = 0.0
    ) -> int:
        column = len(self.reduced)
        for row, coefficient in entries:
            self._entries[row].append((column, coefficient))
            profit -= self.duals[row] * coefficient
        self.reduced.append(profit)
        self.lower.append(lower)
        self.upper.append(upper)
        self._pending.append(entries)
        self.longest = max(self.longest, len(entries))
        return column

    def steady(self, row: int) -> None:
        """Let the row be missed at a price, which keeps the programme feasible and its dual near where it was."""
        for sign, group, limits in (
            (1, self._walls, ()),
            (-1, self._walls, ()),
            (1, self._springs, (_STIFFNESS, -_STIFFNESS)),
        ):
            group.append(self.add_column(0, [], *limits))
            self._pending[-1] = [(row, sign * self._row_scales[row])]

    def set_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> None:
        self._flush()
        changed = sorted(column for column, pair in bounds.items() if pair != (self.lower[column], self.upper[column]))
        for column in changed:
            self.lower[column], self.upper[column] = bounds[column]
        lower, upper = (np.array([each[column] for column in changed]) for each in (self.lower, self.upper))
        self._highs.changeColsBounds(len(changed), np.array(changed, dtype=np.int32), lower, upper)
        self._strategy = DUAL if changed else self._strategy

    def move_duals(self, changes: Iterable[tuple[int, int]]) -> None:
        reduced = self.reduced
        for row, change in changes:
            if change:
                self.duals[row] += change
                self.work += len(self._entries[row]) // 8
                for column, coefficient in self._entries[row]:
                    reduced[column] -= change * coefficient

    def _flush(self) -> None:
        if count := len(self._pending):
            starts = np.cumsum([0, *map(len, self._pending)], dtype=np.int32)
            rows = np.array([row for entries in self._pending for row, _ in entries], dtype=np.int32)
            amounts = np.array([amount / self._row_scales[row] for entries in self._pending for row, amount in entries])
            lower, upper = np.array(self.lower[-count:]), np.array(self.upper[-count:])
            self._highs.addCols(count, np.zeros(count), lower, upper, len(rows), starts[:-1], rows, amounts)
            self.values, self._pending = np.append(self.values, np.zeros(count)), []

    def _costs(self, scale: int) -> Floats:
        cut, most = max(0, scale - 60), int(_LARGEST_COST) << scale
        costs = [(-most if each < -most else most if each > most else each) >> cut for each in self.reduced]
        return np.array(costs, dtype=float) * -(2.0 ** (cut - scale))

    def step(self, scale: int, radius: float) -> bool:
        """Solve, and move each steadied dual by at most `radius` × 2^scale. False if HiGHS fails."""
        self._flush()
        costs = self._costs(scale)
        costs[self._walls] = radius
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        if not self._is_warm and len(self.duals) > _MANY_ROWS:
            presolve(self._highs, self._clock)
        self._is_warm = True
        is_solved = run_simplex(self._highs, self._strategy, self._clock.overdue)
        self._strategy = PRIMAL
        self.work += (
            500 + len(costs) // 2 + self._highs.getInfo().simplex_iteration_count * (20 + len(self.duals) // 40)
        )
        if not is_solved:
            if self._clock.overdue():
                raise OutOfTime
            return False
        found = self._highs.getSolution()
        self.values, changes = np.array(found.col_value), -np.array(found.row_dual)
        moved = np.flatnonzero(np.abs(changes) > 1e-10).tolist()
        self.move_duals(
            (row, (((int(math.ldexp(changes[row], 60)) << scale) // self._row_scales[row] >> 59) + 1) >> 1)
            for row in moved
        )
        return True

    @property
    def is_feasible(self) -> bool:
        """Whether the last solution needed no wall."""
        self._flush()
        return not (self.values[self._walls] > _DUST).any()

    def fault(self) -> int:
        """The largest reduced profit by which the last solution is not optimal."""
        self._flush()
        reduced = self.reduced.__getitem__
        may_rise, may_fall = self.values < np.array(self.upper) - _DUST, self.values > np.array(self.lower) + _DUST
        rising, falling = (map(reduced, np.flatnonzero(may).tolist()) for may in (may_rise, may_fall))
        return max(0, max(rising, default=0), -min(falling, default=0))

    def value(self) -> int:
        """The profit of the last solution, to within the fault for each column."""
        used = np.flatnonzero(self.values > 0.5).tolist()
        return sum(dual * side for dual, side in zip(self.duals, self._sides)) + sum(
            self.reduced[c] * round(self.values[c]) for c in used
        )

    def best_whole(self, scale: int, most_loss: int | None, nodes: int) -> Floats | None:
        """Search a fixed number of nodes for a whole solution, among the columns that lose at most `most_loss`."""
        self._flush()
        lower, upper = np.array(self.lower), np.array(self.upper)
        if most_loss is not None:
            is_costly = np.array([each < -most_loss for each in self.reduced])
            upper[is_costly] = lower[is_costly]
        lower[self._springs] = upper[self._springs] = upper[self._walls] = 0.0
        model = self._highs.getLp()
        model.col_cost_, model.col_lower_, model.col_upper_ = self._costs(scale), lower, upper
        found = search_whole(model, 0, nodes, 1e-4, self._clock)
        return None if found is None else np.array(found.col_value)
