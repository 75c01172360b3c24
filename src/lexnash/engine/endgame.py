"""What decides a node where the LP cannot: whole-number sums, and splits that end in single allocations."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lexnash.engine.node import Branch
from lexnash.model.numbers import Bundles
from lexnash.pricing.demand import Demand
from lexnash.pricing.goal import WHOLE_GOOD, Goal, Region
from lexnash.pricing.market import NO_SWITCH, Bundle, Market


def demanded(market: Market, demand: Demand) -> Bundles:
    """Each party's best bundle at these prices. Together they may break any row."""
    return market.allocation(itertools.repeat(bundle or ()) for bundle in demand.bundles)


def broken_rows(goal: Goal, region: Region, bundles: Bundles) -> dict[int, int]:
    """Row → by how much the bundles pass its upper limit, or as a negative number, miss its lower one.

    The caps of loose parties get rows here. A switch that the region leaves open is on if its row has a sum.
    """
    market, used = goal.market, Counter[int]()
    for group in market.clock.watch(range(len(market.teams)), "counting"):
        for cap in (
            market.shelf.rules[group].caps if group < len(market.is_lone) and market.shelf.is_loose[group] else ()
        ):
            market.private_row(group, cap)
        for bundle, count in market.bundles_of(group, bundles).items():
            for row, amount in itertools.chain.from_iterable(map(market.entries, bundle)):
                used[row] += count * amount
            if market.served_row is not None:
                used[market.served_row] += count * market.served_units(group, bundle)
    is_on = (
        {NO_SWITCH: True} | {market.switch[row]: True for row, total in used.items() if total} | dict(region.switches)
    )
    excess = {}
    for row in range(market.row_count):
        total = used[row] + sum(n for switch, n in market.switch_terms.get(row, {}).items() if is_on.get(switch))
        least, most = goal.least(row), market.most[row]
        if not is_on.get(market.switch[row]):
            least, most = (limit if abs(limit) == np.inf else 0 for limit in (least, most))
        excess[row] = total - min(max(total, least), most)
    return {row: amount for row, amount in excess.items() if amount}


def penalised(prices: np.ndarray, row: int, excess: int, gap: Any) -> np.ndarray:
    """If all of a region breaks the row by `excess`, its bound falls by over `gap` at these prices."""
    changed = np.append(prices, np.zeros(max(0, row + 1 - len(prices)), dtype=object))
    # It is at least the old price, so that one of the other sign is no obstacle.
    changed[row] += 2 * gap / excess - 2 * changed[row] * (changed[row] * excess < 0)
    return changed


def undecided(market: Market, region: Region, branches: Iterable[Branch]) -> Branch | None:
    """The first of these that would tell the region something new."""
    return next((branch for branch in branches if not _is_made(market, region, branch)), None)


def _is_made(market: Market, region: Region, branch: Branch) -> bool:
    if branch.group is None:
        return branch.place in region.switches
    own = (each for each in region.of(branch.group) if each.place == branch.place)
    if branch.count == WHOLE_GOOD:
        is_forced = market.lists.is_forced[market.span(branch.group).start + branch.place]
        return bool(is_forced) or any(each.count == WHOLE_GOOD for each in own)
    counts = (each for each in own if each.count != WHOLE_GOOD)
    return any(each.count >= branch.count if each.is_more else each.count <= branch.count for each in counts)


def any_branch(market: Market, demand: Demand, near: list[list[Bundle]]) -> Branch | None:
    """None if the region has only the bundles in demand. Choices among the `near` bundles come first."""
    groups = range(len(market.teams))
    branches = itertools.chain(
        (branch for group, bundles in enumerate(near) for branch in _differences(market, group, bundles)),
        (_at(market, group, position) for group in groups for position in demand.bundles[group] or ()),
        (Branch(None, switch) for switch in market.switches),
        (_at(market, group, position) for group in groups for position in market.span(group)),
    )
    return undecided(market, demand.region, branches)


def _differences(market: Market, group: int, bundles: list[Bundle]) -> Iterator[Branch]:
    """The most valuable slots first, as those settle most."""
    shapes = [Counter(map(market.slots.item, bundle)) for bundle in bundles]
    for slot in sorted(set().union(*shapes)):
        if (least := min(shape[slot] for shape in shapes)) < max(shape[slot] for shape in shapes):
            yield Branch(group, slot - market.span(group).start, least)


def _at(market: Market, group: int, position: int) -> Branch:
    is_alone = market.lists.opens_slot[position] and market.lists.opens_slot[position + 1]
    is_plain = is_alone and not market.lists.is_forced[position]
    return Branch(group, position - market.span(group).start, 0 if is_plain else WHOLE_GOOD)
