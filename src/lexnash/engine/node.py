"""A node of the tree, how it is split, and how a tree is written for the checker."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lexnash.engine.incumbent import COARSE_BITS, Bar
from lexnash.model.certificate import Leaf, Prices, Proof, Split
from lexnash.pricing.demand import Demand
from lexnash.pricing.goal import WHOLE_GOOD, Decision, Goal, Region
from lexnash.pricing.market import Market

_MOST_OPEN_PRICES = 100_000  # in a tree that is not closed, so that its certificate stays quick to check


class Branch(NamedTuple):
    """With no group, whether the switch `place` is on. Otherwise as a Decision, for one twin of the group's kind.

    That twin comes after `earlier` others, who are with it if it takes more. The later ones are with it if not.
    """

    group: int | None
    place: int
    count: int = 0  # type: ignore[assignment]
    earlier: int = 0


@dataclass(eq=False)
class Node:
    """At `prices`, no allocation in the region has a total above `bound`. `precision` is 0 where they are doubles."""

    region: Region
    prices: np.ndarray
    bound: Any
    precision: int = 0
    split: Split | None = None
    children: tuple["Node", ...] = ()
    is_level: bool = False
    is_near: bool = False  # floating point has done what it can

    def tighten(self, demand: Demand, precision: int = 0) -> None:
        if demand.bound <= self.bound:
            self.prices, self.bound, self.precision = demand.prices, demand.bound, precision

    def set_level(self, demand: Demand, precision: int = 0) -> None:
        self.prices, self.bound, self.precision, self.is_level = demand.prices, demand.bound, precision, True

    @property
    def bits(self) -> int:
        return self.precision + 32 if self.precision else COARSE_BITS

    def is_closed(self, bar: Bar) -> bool:
        return self.is_level or bar.closes(self.bound, self.bits)

    def is_accepted(self, bar: Bar) -> bool:
        return self.is_level or bar.accepts(self.bound, self.bits)

    def branch(self, market: Market, branch: Branch) -> None:
        """The first child has the switch on, or takes more."""
        if branch.group is None:
            self.split = Split(branch.place)
            regions = [self.region.with_switch(branch.place, is_on) for is_on in (True, False)]
        else:
            regions = self._regions_of_twins(market, branch.group, branch)
        self.children = tuple(Node(region, self.prices, self.bound, self.precision) for region in regions)

    def _regions_of_twins(self, market: Market, group: int, branch: Branch) -> list[Region]:
        twins = self.region.twins(market, group)
        team = [team for twin in twins for team in market.teams[twin]][branch.earlier]
        holder = next(twin for twin in twins if team in market.teams[twin])
        market.split_group(holder, market.teams[holder].index(team) + 1)
        market.split_group(holder, market.teams[holder].index(team))
        region = self.region.updated(market)
        twins = region.twins(market, group)
        middle = [market.teams[twin] for twin in twins].index([team])
        good = market.lists.goods.item(market.span(group).start + branch.place)
        count = None if branch.count == WHOLE_GOOD else branch.count
        self.split = Split(good, market.layout.parties[team][0], count, len(twins) > 1)
        sides = (twins[: middle + 1], True), (twins[middle:], False)
        return [region.with_decision(groups, Decision(branch.place, branch.count, more)) for groups, more in sides]


def leaves(root: Node, bar: Bar) -> Iterator[Node]:
    """Those that are not closed."""
    stack = [root]
    while stack:
        if not (node := stack.pop()).is_closed(bar):
            stack += node.children
            yield from [node] * (not node.children)


def written(root: Node, bar: Bar) -> tuple[Proof, Any]:
    """The proof, and the highest bound of its leaves. What is left open is cut back to its highest branches."""
    goal, tickets, expanded = bar.goal, itertools.count(), set[Node]()
    most = math.inf if next(leaves(root, bar), None) is None else _MOST_OPEN_PRICES // goal.market.row_count
    waiting = [(-root.bound, 0, root)]
    while waiting and len(expanded) < most and (most == math.inf or waiting[0][2].children):
        node = heapq.heappop(waiting)[2]
        if node.children and not node.is_closed(bar):
            expanded.add(node)
            for child in node.children:
                heapq.heappush(waiting, (-child.bound, -next(tickets), child))
    tree, known, stack, highest = list[Split | Leaf](), dict[int, Prices](), [root], -math.inf
    while stack:
        if (node := stack.pop()) in expanded and node.split is not None:
            tree.append(node.split)
            stack += reversed(node.children)
            continue
        if id(node.prices) not in known:
            known[id(node.prices)] = _fixed_prices(goal, node.prices, node.bits)
        tree.append(Leaf(known[id(node.prices)], node.is_level))
        highest = max(highest, node.bound)
    parties = goal.market.shelf.parties
    loose = tuple(parties[own][0] for own in np.flatnonzero(goal.market.shelf.is_loose).tolist())
    return Proof(tree, goal.shift, loose), highest


def _fixed_prices(goal: Goal, prices: np.ndarray, bits: int) -> Prices:
    market, rows, links, caps = goal.market, {}, dict[Any, int](), dict[Any, int]()
    bits += 2 * max(market.scale).bit_length() - 2
    scale = bits - round(math.log2(goal.unit))
    priced = np.flatnonzero(prices).tolist()
    for row, price in zip(priced, prices[priced].tolist()):
        numerator, denominator = price.as_integer_ratio()
        whole = int((abs(numerator) << scale) // denominator) * (1 if price > 0 else -1)
        if row < market.first_private:
            rows[row] = whole
            continue
        own, cap, good, _ = market.privates[row - market.first_private]
        (links if cap is None else caps)[market.shelf.parties[own][0], good if cap is None else cap] = whole
    return Prices(bits, rows, links, caps)
