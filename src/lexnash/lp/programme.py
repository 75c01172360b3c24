"""A linear programme that grows, stated as changes from a point and from duals that are already good."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lexnash.clock import Clock
from lexnash.lp.highs import DUAL, PRIMAL, packed, presolve, run_briefly, run_simplex, warm_highs
from lexnash.lp.integer import Model
from lexnash.model.numbers import Floats

NOISE = 1e-7  # an amount this near a whole number is taken as whole

_FIRST_UNIT = 0.01  # HiGHS's tolerances are absolute, and it takes none below 1e-10
_LARGEST_COST = 1e7
_STIFFNESS = 1e-6  # a boxed row may be missed by this much for free, so its dual moves only if it must
_MANY_ROWS = 1500


class Programme:
    """Maximises the `reduced` profits, which are net of the `duals`. HiGHS finds how the duals should change.

    A *box* lets a row be missed at a price, which keeps that change small (Marsten, Hogan and Blankenship 1975).
    If it `is_exact`, the numbers are long. Then each `zoom` solves for the change at a finer scale and absorbs it,
    which gains some 30 bits (Gleixner, Steffy and Wolter 2016).
    """

    def __init__(self, clock: Clock, *, is_exact: bool) -> None:
        self._clock, self._highs, self.is_exact = clock, warm_highs(), is_exact
        self.duals: list[Any] = []
        self.reduced: list[Any] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.values: Floats = np.zeros(0)
        self.changes: Floats = np.zeros(0)
        self.walls: list[int] = []  # for each boxed row, the column that raises its limit. The next lowers it
        self.steps = 0
        self._found: Any = None
        self._scales: list[int] = []
        self._slacks: dict[int, int] = {}
        self._columns_of: list[list[tuple[int, int]]] = []
        self._new_rows: list[tuple[float, float, list[tuple[int, float]]]] = []
        self._new_columns: list[list[tuple[int, float]]] = []
        self._strategy, self._is_warm = DUAL, False

    def add_row(
        self, least: Any, most: Any, dual: Any = 0, scale: int = 1, entries: Sequence[tuple[int, int]] = ()
    ) -> int:
        """HiGHS sees the row divided by `scale`. `entries` are for columns that exist, and need a dual of 0."""
        if entries and max(entries)[0] >= len(self.values):
            self._flush()
        row, has_slack = len(self.duals), bool(dual or self.is_exact) and least != most
        self.duals.append(dual)
        self._scales.append(scale)
        self._columns_of.append(list(entries) if self.is_exact else [])
        least, most = least / scale, most / scale
        scaled = [(column, amount / scale) for column, amount in entries]
        self._new_rows.append((0.0, 0.0, scaled) if has_slack else (least, most, scaled))
        if has_slack:
            self._slacks[row] = self.add_column(dual * scale, [(row, -scale)], least, most)
        self._strategy = DUAL if entries else self._strategy
        return row

    def add_column(self, reduced: Any, entries: Iterable[tuple[int, int]], lower: float, upper: float) -> int:
        column, scales, entries = len(self.reduced), self._scales, list(entries)
        for row, amount in entries if self.is_exact else ():
            self._columns_of[row].append((column, amount))
        self.reduced.append(reduced)
        self.lower.append(lower)
        self.upper.append(upper)
        self._new_columns.append([(row, amount / scales[row]) for row, amount in entries if amount])
        self.steps += 10 + len(entries)
        return column

    def box(self, row: int) -> None:
        self.walls.append(len(self.reduced))
        springs = [(1.0, -_STIFFNESS, _STIFFNESS)] * self.is_exact
        for sign, lower, upper in [(-1.0, 0.0, math.inf), (1.0, 0.0, math.inf), *springs]:
            self.add_column(0, [], lower, upper)
            self._new_columns[-1] = [(row, sign)]

    def set_bounds(self, bounds: Mapping[int, tuple[float, float]]) -> None:
        changed = sorted(column for column, pair in bounds.items() if pair != (self.lower[column], self.upper[column]))
        if changed:
            self._flush()
            for column in changed:
                self.lower[column], self.upper[column] = bounds[column]
            lower, upper = np.array([bounds[column] for column in changed], dtype=float).T.copy()
            self._highs.changeColsBounds(len(changed), np.array(changed, dtype=np.int32), lower, upper)
            self._strategy = DUAL

    def set_limits(self, row: int, least: float, most: float) -> None:
        if row in self._slacks:
            self.set_bounds({self._slacks[row]: (least, most)})
        else:
            self._flush()
            self._highs.changeRowBounds(row, least, most)
            self._strategy = DUAL

    def _flush(self) -> None:
        if self._new_rows:
            least, most, entries = zip(*self._new_rows)
            self._highs.addRows(len(least), np.array(least, float), np.array(most, float), *packed(entries))
            self._new_rows = []
        if count := len(self._new_columns):
            costs = np.zeros(count) if self.is_exact else _costs(np.array(self.reduced[-count:], float) / _FIRST_UNIT)
            lower, upper = (np.array(each[-count:], dtype=float) for each in (self.lower, self.upper))
            self._highs.addCols(count, costs, lower, upper, *packed(self._new_columns))
            self.values, self._new_columns = np.append(self.values, np.zeros(count)), []

    def solve(self, raising: Floats, lowering: Floats) -> bool:
        """With what each boxed row's limit costs to move, as HiGHS sees that row. False if that fails."""
        self._flush()
        walls = np.array(self.walls, dtype=np.int32)
        costs = _costs(-np.concatenate([raising, lowering]) / _FIRST_UNIT)
        self._highs.changeColsCost(len(costs), np.concatenate([walls, walls + 1]), costs)
        return self._run(_FIRST_UNIT)

    def zoom(self, unit: Any, radius: float) -> bool:
        """Move each boxed dual by at most `radius` × `unit`. False if that fails."""
        self.rescale(unit, radius)
        if not self._run(1.0):
            return False
        for row in np.flatnonzero(np.abs(self.changes) > 1e-10).tolist():
            self.move_dual(row, unit * self.changes.item(row) / self._scales[row])
        return True

    def rescale(self, unit: Any, radius: float = 100.0) -> None:
        """Show HiGHS the reduced profits in this unit."""
        self._flush()
        inverse = 1 / unit
        costs = _costs(np.array([float(each * inverse) if each else 0.0 for each in self.reduced]))
        costs[self.walls] = costs[np.array(self.walls, dtype=int) + 1] = radius
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self.steps += len(costs)

    def move_dual(self, row: int, change: Any) -> None:
        self.duals[row] += change
        self.steps += len(self._columns_of[row]) // 2
        for column, amount in self._columns_of[row]:
            self.reduced[column] -= change * amount

    def _run(self, unit: float) -> bool:
        iterations = presolve(self._highs, self._clock) if not self._is_warm and len(self.duals) > _MANY_ROWS else 0
        is_solved, more = run_simplex(self._highs, self._strategy, self._clock.overdue)
        self._strategy, self._is_warm = PRIMAL, True
        self.steps += 300 + len(self.values) // 4 + (iterations + more) * (20 + len(self.duals) // 30)
        if is_solved:
            found = self._highs.getSolution()
            self.values, self.changes = np.array(found.col_value), np.array(found.row_dual) * -unit
            self._found = found
        return is_solved and len(self.changes) == len(self.duals)

    def probe(self) -> float:
        """At least the value under the present bounds, without reading the solution. It is −∞ if there is none."""
        self._flush()
        is_solved, iterations = run_briefly(self._highs)
        self.steps += 200 + len(self.values) // 8 + iterations * (20 + len(self.duals) // 30)
        return -self._highs.getInfo().objective_function_value * _FIRST_UNIT if is_solved else -math.inf

    def walls_in_use(self, values: Floats) -> tuple[Any, Any]:
        """For each boxed row, whether a solution raises its limit, and whether it lowers it."""
        walls = np.array(self.walls, dtype=int)
        return values[walls] > NOISE / 10, values[walls + 1] > NOISE / 10

    def fault(self) -> Any:
        """The largest reduced profit by which the last solution is not optimal."""
        may_rise = self.values < np.array(self.upper) - NOISE / 10
        may_fall = self.values > np.array(self.lower) + NOISE / 10
        rising, falling = (map(self.reduced.__getitem__, np.flatnonzero(may).tolist()) for may in (may_rise, may_fall))
        return max(0, max(rising, default=0), -min(falling, default=0))

    def losses(self) -> Floats:
        """What a unit of each column would cost the last solution."""
        losses = np.array(self._found.col_dual if self._found else []) * _FIRST_UNIT
        return np.append(losses, np.zeros(len(self.reduced) - len(losses)))

    def as_model(self, whole: Sequence[int], most_loss: float, gap: float, nodes: int) -> Model:
        """Without its boxes, and with the columns that would lose more than `most_loss` left as they are."""
        self._flush()
        lower, upper, values = np.array(self.lower, float), np.array(self.upper, float), self.values
        is_whole, losses, lp = np.zeros(len(values), dtype=bool), self.losses(), self._highs.getLp()
        is_whole[list(whole)] = True
        is_fixed = is_whole & (np.abs(losses) > most_loss)
        lower[is_fixed] = upper[is_fixed] = np.rint(values[is_fixed])
        upper[self.walls] = upper[np.array(self.walls, dtype=int) + 1] = 0
        costs, matrix = np.array(lp.col_cost_), lp.a_matrix_
        columns = np.repeat(np.arange(len(matrix.start_) - 1), np.diff(matrix.start_))
        rows, amounts = np.array(matrix.index_, dtype=np.int64), np.array(matrix.value_)
        if "Row" in matrix.format_.name:
            rows, columns = columns, rows
        limits = np.array(lp.row_lower_), np.array(lp.row_upper_)
        return Model(-costs, lower, upper, is_whole, *limits, rows, columns, amounts, gap / _FIRST_UNIT, nodes)


def _costs(profits: Floats) -> Floats:
    return -np.nan_to_num(profits).clip(-_LARGEST_COST, _LARGEST_COST)
