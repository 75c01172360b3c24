"""Ties and copies make a vast number of allocations of one welfare. Linear algebra settles them all at once.

Suppose that there are exact prices, 0 for all but the resources that must be used up, at which all the
bundles that an agent could hold have one surplus. Then every allocation in the reduced leaf has the same total
score: the surpluses plus the price of the supply. Such prices exist if a linear system is consistent.
"""

import heapq
from collections.abc import Iterable, Sequence

from gmpy2 import mpq

from lexnash.model.numbers import Rational
from lexnash.proof.cores import Core, ShapeEnumerator
from lexnash.proof.effort import Sum, add_to
from lexnash.proof.reduced import ReducedLeaf

_MOST_CORES = 300  # for one agent; more means goods too small for floating point to see

Equation = tuple[Sum, Sum]  # resource → amount, whose price is to equal utility → coefficient of its score


def is_level(leaf: ReducedLeaf, utilities: Sequence[Rational]) -> bool:
    """True if no allocation in the reduced leaf beats `utilities`. False shows nothing."""
    market, system = leaf.market, _System(leaf)
    first: dict[int, Equation] = {}
    for agent in sorted(set(leaf.twin)):
        shapes = ShapeEnumerator(leaf, agent)
        if not (cores := shapes.cores(_MOST_CORES)):
            return cores is not None
        first[agent] = system.bundle(agent, cores[0])
        for core in cores:
            for goods in shapes.stand_ins(core):
                system.equate(goods)
        for core in cores[1:]:
            if not system.admits(_minus(system.bundle(agent, core), first[agent])):
                return False
    if not all(map(system.admits, system.equalities())):
        return False
    # Any allocation in the reduced leaf differs from one first bundle each by a sum of the equations.
    amounts: Sum = {resource: -mpq(market.exact_capacity[resource]) for resource in system.filled}
    excess: Sum = {}
    for agent, twin in enumerate(leaf.twin):
        add_to(amounts, first[twin][0], 1)
        add_to(excess, first[twin][1], 1)
        add_to(excess, {utilities[agent]: market.objective.weights[agent]}, -1)
    amounts, excess = system.reduced((amounts, excess))
    return any(amounts.values()) or market.objective.sign_of(excess) <= 0


def _minus(left: Equation, right: Equation) -> Equation:
    for ours, theirs in zip(left, right):
        add_to(ours, theirs, -1)
    return left


class _System:
    """Sparse Gaussian elimination over the rationals."""

    def __init__(self, leaf: ReducedLeaf) -> None:
        self._market, self._effort = leaf.market, leaf.effort
        # Serving the most weight fills every bench but the free one.
        self.filled = leaf.dear.union(range(self._market.free_bench + 1, len(self._market.capacity)))
        self._rows: list[tuple[int, Equation]] = []
        self._row_of: dict[int, int] = {}
        self._leader = list(range(self._market.good_count))

    def _amounts(self, resources: Sequence[int]) -> Sum:
        return {resource: mpq(resources.count(resource)) for resource in self.filled.intersection(resources)}

    def bundle(self, agent: int, core: Core) -> Equation:
        market = self._market
        self._effort.spend(40 + 3 * len(core.goods))
        amounts = self._amounts(core.uses)
        if not core.goods and market.bench[agent] in self.filled:
            amounts[market.bench.item(agent)] = mpq(market.exact_load[agent])
        utility = market.residual.base_utility[agent] + market.instance.valuations[agent].utility(core.goods)
        return amounts, {utility: market.objective.weights[agent]}

    def equate(self, goods: list[int]) -> None:
        """Note that these goods must have one price."""
        self._effort.spend(5 + len(goods) // 10)
        leaders = {self._leader[good] for good in goods}
        if len(leaders) > 1:
            least = min(leaders)
            self._effort.spend(len(self._leader) // 20)
            self._leader = [least if leader in leaders else leader for leader in self._leader]

    def equalities(self) -> Iterable[Equation]:
        resources_of = self._market.residual.resources_of
        for good, leader in enumerate(self._leader):
            if good != leader:
                yield _minus((self._amounts(resources_of[good]), {}), (self._amounts(resources_of[leader]), {}))

    def reduced(self, equation: Equation) -> Equation:
        """A row holds no pivot of an earlier one, so taking them in order ends."""
        amounts, score = equation
        waiting = sorted(self._row_of[resource] for resource in amounts if resource in self._row_of)
        while waiting:
            pivot, (row_amounts, row_score) = self._rows[heapq.heappop(waiting)]
            if amounts.get(pivot):
                self._effort.spend(3 + len(row_amounts) + len(row_score))
                factor = -amounts[pivot] / row_amounts[pivot]
                add_to(amounts, row_amounts, factor)
                add_to(score, row_score, factor)
                for resource in row_amounts:
                    if resource in amounts and resource in self._row_of:
                        heapq.heappush(waiting, self._row_of[resource])
        return amounts, score

    def admits(self, equation: Equation) -> bool:
        """Add the equation, and say whether the system still has a solution."""
        amounts, score = self.reduced(equation)
        if not amounts:
            self._effort.spend(5 * len(score))
            return self._market.objective.sign_of(score) == 0
        self._row_of[max(amounts)] = len(self._rows)
        self._rows.append((max(amounts), (amounts, score)))
        return True
