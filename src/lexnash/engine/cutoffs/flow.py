"""The relaxation as a min-cost flow, where each option adds 1 to rows that nest."""

import math

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.goal import BITS, Goal, rough
from lexnash.engine.cutoffs.options import Options
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation, Relaxed
from lexnash.flows.network import Network, NoFlow
from lexnash.model.numbers import Ints, whole_array


def forest(options: Options) -> tuple[Ints, Ints] | None:
    """Each option's innermost row, and the next row around each row. The number after the last row stands for none."""
    if (options.term_amount != 1).any():
        return None
    count = len(options.least)
    order = np.lexsort((options.term_row, np.diff(options.row_start)[options.term_row], options.term_option))
    option, row = options.term_option[order], options.term_row[order]
    around = np.where(np.append(option[1:] == option[:-1], False)[: len(row)], np.roll(row, -1), count)
    innermost, parent = np.full(len(options.good), count), np.full(count, count)
    is_first = np.diff(option, prepend=-1) > 0
    innermost[option[is_first]], parent[row] = row[is_first], around
    return (innermost, parent) if (parent[row] == around).all() else None


class Flow(Relaxation):
    """A held aim is no row here. It is rewarded so highly that it comes first, and the reward is its price.

    The nodes are the parties, the rows and the sink. A cost of 1 stands for `_unit` in a total.
    """

    def __init__(self, goal: Goal, rows: tuple[Ints, Ints], clock: Clock) -> None:
        super().__init__(goal, clock)
        self._options, (self._innermost, self._parent) = goal.lines.options, rows
        if goal.scores is None:
            self._unit = 1 << BITS, goal.guide_scale
            self._profits = (goal.profits >> BITS).astype(object) * goal.guide_scale + goal.guide
        else:
            self._unit = goal.step, 1
            self._profits = ((goal.profits + goal.step // 2) // goal.step).astype(object)
        # No cycle has more options than this, so one unit of an aim outweighs all that comes after it.
        longest, rewards, profits = 2 * min(len(self._parent), len(self._options.teams)) + 2, [], self._profits
        for held in reversed(goal.held):
            rewards.append(longest * (int(np.abs(profits).max()) + 1))
            profits = profits + held.amounts.astype(object) * rewards[-1]
        self._rewards, self._costs = rewards[::-1], whole_array((-profits).tolist())

    def _solve(self, region: Region) -> Relaxed:
        return self._best(region, self._costs, self._rewards)

    def _best(self, region: Region, costs: np.ndarray, rewards: list[int]) -> Relaxed:
        options, goal = self._options, self.goal
        is_settled = region.is_alive & (options.counts(region.is_alive) == 1)[options.party]
        arcs, base = np.flatnonzero(region.is_alive & ~is_settled), options.loads(is_settled)
        parties = np.cumsum(np.diff(options.party[arcs], prepend=-1) > 0) - 1
        count = int(parties[-1]) + 1 if len(arcs) else 0
        least = (region.lower_limits - base).clip(min=0)
        most = np.minimum(options.most - base, least + count + 1)
        tail = np.append(parties, count + np.arange(len(least)))
        head = count + np.append(self._innermost[arcs], self._parent)
        supply = np.concatenate([np.ones(count, dtype=np.int64), -least, [-count]])
        np.add.at(supply, count + self._parent, least)
        # An option's own limit must never take a price.
        network = Network(tail, head, np.append(np.full(len(arcs), 2), most - least), supply, self._clock)
        self.work += 400 + 0.3 * len(arcs)
        try:
            potential = network.minimise(np.append(costs[arcs], 0 * least), count)[0]
        except NoFlow:
            return Relaxed(None, self._row_prices(self._ray(network, supply, count), least))
        shares = is_settled.astype(float)
        shares[arcs] = network.flow[: len(arcs)]
        prices = self._row_prices(potential[count:], least) | {
            own.number: -reward for own, reward in zip(goal.held, rewards)
        }
        times, over = self._unit
        value = rough(-sum(costs[shares > 0].tolist()) * times, over * (goal.unit << BITS))
        return Relaxed(shares, {number: price * times // over for number, price in prices.items()}, value)

    def _row_prices(self, potential: np.ndarray, least: Ints) -> dict[int, int]:
        """A row with no flow may have any price below 0, which its settled holders would be paid."""
        prices = potential[self._parent] - potential[:-1]
        prices[(prices < 0) & (least == 0)] = 0
        return dict(zip(np.flatnonzero(prices).tolist(), prices[prices != 0].tolist()))

    def _ray(self, network: Network, supply: Ints, count: int) -> np.ndarray:
        """The potentials of the flow that misses the rows' limits least."""
        rows = slice(len(network.tail) - len(self._parent), None)
        wide = np.full(2 * len(self._parent), abs(supply).sum())
        tail = np.concatenate([network.tail, network.tail[rows], network.head[rows]])
        head = np.concatenate([network.head, network.head[rows], network.tail[rows]])
        elastic = Network(tail, head, np.append(network.capacity, wide), supply, self._clock)
        costs = np.append(np.zeros(len(network.tail), dtype=np.int64), np.ones(len(wide), dtype=np.int64))
        return elastic.minimise(costs, count)[0][count:]

    def bounding_prices(self, region: Region) -> dict[int, int]:
        """One reward for all held aims, raised for as long as the bound falls."""
        held, (times, over) = self.goal.held, self._unit
        amounts = sum(own.amounts.astype(object) for own in held)
        best, lowest = dict[int, int](), math.inf
        reward = max(1, (over << BITS) // (2 * times * max(1, int(np.abs(amounts).max()))))
        while True:
            costs = whole_array((-self._profits - amounts * reward).tolist())
            shares, prices, _ = self._best(region, costs, [reward] * len(held))
            if shares is None or (total := self.goal.bound(region, prices).total) >= lowest:
                return best
            best, lowest, reward = prices, total, reward + max(1, reward // 2)
