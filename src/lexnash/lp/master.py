"""The restricted master of the configuration LP, kept warm in HiGHS."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.clock import Clock
from lexnash.lp.highs import DUAL, PRIMAL, presolve, quiet_highs, run_simplex, search_whole
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions

NOISE = 1e-7  # a share this near a whole number is taken as whole

_SCALE = 100.0  # HiGHS's tolerances are absolute, and it takes none below 1e-10
_WORST_PROFIT = -1e7
_INTEGER_NODES = 200
_SPARE_FLOWS = 8
_MANY_ROWS = 1500


@dataclass(frozen=True)
class Column:
    """A bundle of the agents in one row. `slots` repeats a slot once for each good taken from it."""

    row: int
    slots: tuple[int, ...]
    utility_log: float
    score: float


class Master:
    """One row for each set of interchangeable agents, and one for each resource.

    With `pool_ties`, a column says only how many goods it takes from a slot of several, and flow
    variables say which. That makes the many equal bundles of a wide tie one column.

    Each resource may also be bought and sold at the ends of a box of prices, which keeps the duals
    in that box (Marsten, Hogan and Blankenship 1975). Profits are stored net of the `anchor` prices
    and surpluses, so that HiGHS sees small numbers near the optimum.
    """

    def __init__(
        self, market: Market, rows: list[list[int]], anchor: tuple[Floats, Floats], clock: Clock, *, pool_ties: bool
    ) -> None:
        self.market, self.rows, self._clock, self._pool_ties = market, rows, clock, pool_ties
        self._anchor_prices, self._anchor_surpluses = anchor
        self._anchor_good_prices = market.good_prices(self._anchor_prices).tolist()
        self.columns: dict[int, Column] = {}
        self.flows: dict[int, tuple[int, int]] = {}  # variable → (row, position)
        self._known: set[tuple[int, tuple[int, ...]]] = set()
        self._variables_of: list[list[int]] = [[] for _ in rows]
        self._pool_row: dict[int, int] = {}
        self._pooled: set[int] = set()
        self._restrictions = Restrictions()
        self._banned: set[int] = set()
        self._pending: list[tuple[float, float, list[int], list[float]]] = []
        self._resource_rows = [[len(rows) + each for each in own] for own in market.residual.resources_of]
        self._strategy, self._is_warm = PRIMAL, False

        self.highs = quiet_highs(simplex=True)
        self._size = size = len(market.capacity)
        self._row_count = self._variable_count = 0
        self._add_rows(np.concatenate([[len(agents) for agents in rows], market.capacity]))
        self.highs.addCols(
            2 * size, np.zeros(2 * size), np.zeros(2 * size), np.full(2 * size, np.inf), 2 * size,
            np.arange(2 * size, dtype=np.int32), np.tile(np.arange(size, dtype=np.int32) + len(rows), 2),
            np.repeat([-1.0, 1.0], size),
        )  # fmt: skip
        self._variable_count = 2 * size

    def add(self, row: int, positions: Sequence[int], utility_log: float, score: float, prices: Floats) -> bool:
        """Add a bundle of the row's first agent, and flows to the cheapest goods that could stand in.

        `prices` are those of the goods. Returns whether anything was new.
        """
        slots, pooled = self._split_by_slots(positions)
        is_new = False
        for slot, taken in pooled.items():
            is_new |= self._add_flows(row, slot, taken, prices)
        if (row, slots) in self._known:
            return is_new
        self._known.add((row, slots))
        self._add_column(Column(row, slots, utility_log, score), pooled)
        return True

    def _split_by_slots(self, positions: Sequence[int]) -> tuple[tuple[int, ...], dict[int, list[int]]]:
        """The slots of a bundle, and the positions that it takes from each pooled slot."""
        opens, slots = self.market.opens_slot, []
        pooled: dict[int, list[int]] = {}
        for position in positions:
            if self._pool_ties and not (opens[position] and opens[position + 1]):
                slots.append(self.market.slot_of(position))
                pooled.setdefault(slots[-1], []).append(position)
            else:
                slots.append(position)
        return tuple(sorted(slots)), pooled

    def _add_column(self, column: Column, pooled: dict[int, list[int]]) -> None:
        market, row = self.market, column.row
        entries, profit = [row], column.score - self._anchor_surpluses[row]
        for good in (market.goods.item(slot) for slot in column.slots if slot not in pooled):
            entries += self._resource_rows[good]
            profit -= self._anchor_good_prices[good]
        amounts: dict[int, float] = dict(Counter(entries)) if market.most_groups else dict.fromkeys(entries, 1.0)
        amounts.update({self._pool_row[slot]: -len(taken) for slot, taken in pooled.items()})
        if not column.slots:
            agent = self.rows[row][0]
            amounts[len(self.rows) + market.bench.item(agent)] = market.load[agent]
            profit -= market.load[agent] * self._anchor_prices[market.bench[agent]]
        is_banned = bool(self._restrictions.counts) and not self._allows(column)
        variable = self._queue(max(profit, _WORST_PROFIT), 0.0 if is_banned else np.inf, amounts)
        self.columns[variable] = column
        self._variables_of[row].append(variable)
        if is_banned:
            self._banned.add(variable)

    def _add_flows(self, row: int, slot: int, taken: list[int], prices: Floats) -> bool:
        if self._pooled.issuperset(taken):
            return False
        if slot not in self._pool_row:
            self._pool_row[slot] = self._row_count
            self._add_rows(np.zeros(1))
        goods = self.market.goods[slot : self.market.slot_end(slot)]
        turned = np.roll(np.arange(len(goods)), slot - taken[0])
        cheapest = turned[np.argsort(prices[goods[turned]], kind="stable")[: 2 * len(taken) + _SPARE_FLOWS]]
        for position in sorted({*taken, *(slot + cheapest).tolist()} - self._pooled):
            good = self.market.goods.item(position)
            amounts = dict.fromkeys([self._pool_row[slot], *self._resource_rows[good]], 1.0)
            self.flows[self._queue(-self._anchor_good_prices[good], len(self.rows[row]), amounts)] = (row, position)
            self._pooled.add(position)
        return True

    def restrict(self, restrictions: Restrictions) -> None:
        """Shut the columns that break the restrictions. Every row must hold one agent, in order."""
        self._flush()
        self._restrictions = restrictions
        variables = (variable for agent in restrictions.counts for variable in self._variables_of[agent])
        banned = {variable for variable in variables if not self._allows(self.columns[variable])}
        changed = sorted(banned ^ self._banned)
        upper = np.array([0.0 if variable in banned else np.inf for variable in changed])
        self.highs.changeColsBounds(len(changed), np.array(changed, dtype=np.int32), np.zeros(len(changed)), upper)
        self._banned, self._strategy = banned, DUAL

    def _allows(self, column: Column) -> bool:
        counts = self._restrictions.counts.get(column.row, {})
        return all(least <= column.slots.count(slot) <= most for slot, (least, most) in counts.items())

    def solve(self, low: Floats, high: Floats) -> "Solution | None":
        """Solve with the prices kept from `low` to `high`. None if time runs out or HiGHS fails."""
        self._flush()
        costs = np.concatenate([high - self._anchor_prices, self._anchor_prices - low]) * _SCALE
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        strategy, self._strategy = self._strategy, PRIMAL
        if not self._is_warm and len(self.rows) > _MANY_ROWS:
            presolve(self.highs, self._clock)
        self._is_warm = True
        if not run_simplex(self.highs, strategy, self._clock.expired):
            return None
        found = self.highs.getSolution()
        duals = -np.array(found.row_dual) / _SCALE
        rows = len(self.rows)
        prices = np.clip(self._anchor_prices + duals[rows : rows + self._size], low, high)
        return Solution(self, found, prices, self._anchor_surpluses + duals[:rows])

    def best_whole(self, solution: "Solution", score: float, gap: float) -> "Solution | None":
        """Search the columns at hand, for a fixed number of nodes, for a whole solution above `score`."""
        self._flush()
        size, model = self._size, self.highs.getLp()
        losses = solution.losses
        is_open = np.ones(self._variable_count, dtype=bool)
        is_open[: len(losses)] = losses < solution.score - score + 1e-9
        is_open[:size], is_open[size : 2 * size] = False, True
        costs = np.array(model.col_cost_)
        costs[size : 2 * size] = self._anchor_prices * _SCALE
        model.col_cost_ = costs
        model.col_upper_ = np.where(is_open, model.col_upper_, 0.0)
        found = search_whole(model, 2 * size, _INTEGER_NODES, gap * self.market.total_weight * _SCALE / 2, self._clock)
        return None if found is None else Solution(self, found, solution.prices, solution.surpluses)

    def _add_rows(self, sides: Floats) -> None:
        empty = np.zeros(0, dtype=np.int32)
        self.highs.addRows(len(sides), sides, sides, 0, empty, empty, np.zeros(0))
        self._row_count += len(sides)

    def _queue(self, profit: float, upper: float, amounts: dict[int, float]) -> int:
        self._pending.append((-profit * _SCALE, upper, list(amounts), list(amounts.values())))
        self._variable_count += 1
        return self._variable_count - 1

    def _flush(self) -> None:
        if not self._pending:
            return
        costs, uppers, rows, amounts = zip(*self._pending)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        self.highs.addCols(
            len(costs), np.array(costs), np.zeros(len(costs)), np.array(uppers, dtype=float), int(starts[-1]),
            starts[:-1], np.array([row for each in rows for row in each], dtype=np.int32),
            np.array([amount for each in amounts for amount in each], dtype=float),
        )  # fmt: skip
        self._pending = []


class Solution:
    """A solution of the master. It is a solution of the configuration LP if it `is_feasible`."""

    def __init__(self, master: Master, found: Any, prices: Floats, surpluses: Floats) -> None:
        self._master, self._found, self.prices, self.surpluses = master, found, prices, surpluses
        self._values = values = np.array(found.col_value)
        size = len(prices)
        self.bought, self.sold = values[:size] > NOISE, values[size : 2 * size] > NOISE
        self.is_feasible = not self.bought.any()
        self._support = (np.flatnonzero(values[2 * size :] > 1e-9) + 2 * size).tolist()

    @property
    def losses(self) -> Floats:
        """What a unit of each variable would cost the total score."""
        return np.array(self._found.col_dual) / _SCALE

    @cached_property
    def score(self) -> float:
        columns = self._master.columns
        return float(sum(columns[each].score * self._amount(each) for each in self._support if each in columns))

    @cached_property
    def is_whole(self) -> bool:
        amounts = self._values[self._support]
        return bool((np.abs(amounts - np.rint(amounts)) < NOISE).all())

    def _amount(self, variable: int) -> float:
        amount = self._values.item(variable)
        return round(amount) if abs(amount - round(amount)) < 1e-9 else amount

    @cached_property
    def shares(self) -> list[list[tuple[tuple[int, ...], float]]]:
        """For each agent, its columns' slots and their shares. A row's agents are filled one by one."""
        master, start = self._master, self._master.market.start
        shares: list[list[tuple[tuple[int, ...], float]]] = [[] for _ in range(master.market.agent_count)]
        filled = [0.0] * len(master.rows)
        for variable in self._support:
            if (column := master.columns.get(variable)) is None:
                continue
            agents, left = master.rows[column.row], self._amount(variable)
            while left > 1e-9:
                seat = min(int(filled[column.row] + 1e-9), len(agents) - 1)
                share = left if seat == len(agents) - 1 else min(left, seat + 1 - filled[column.row])
                offset = start.item(agents[seat]) - start.item(agents[0])
                shares[agents[seat]].append((tuple(slot + offset for slot in column.slots), share))
                filled[column.row] += share
                left -= share
        return shares

    @cached_property
    def marginals(self) -> list[dict[int, float]]:
        """For each agent, good → the share of it that the agent gets, best good first."""
        master, market = self._master, self._master.market
        pools: dict[int, list[list[Any]]] = {}
        for variable in self._support:
            if variable in master.flows:
                position = master.flows[variable][1]
                pools.setdefault(market.slot_of(position), []).append([position, self._amount(variable)])
        marginals: list[dict[int, float]] = [{} for _ in self.shares]
        for agents in master.rows:
            for agent in agents:
                offset = market.start.item(agent) - market.start.item(agents[0])
                counts: dict[int, float] = {}
                for slots, share in self.shares[agent]:
                    for slot in slots:
                        counts[slot - offset] = counts.get(slot - offset, 0.0) + share
                for slot, wanted in sorted(counts.items()):
                    for entry in pools.get(slot, [[slot, wanted]]):
                        if (share := min(wanted, entry[1])) > 1e-9:
                            marginals[agent][market.goods.item(entry[0])] = share
                            wanted, entry[1] = wanted - share, entry[1] - share
        return marginals

    def whole_bundles(self) -> Bundles:
        """The goods of which each agent has more than half, with its required ones."""
        extras = [[good for good, share in shares.items() if share > 0.5 + NOISE] for shares in self.marginals]
        return self._master.market.with_base(extras)
