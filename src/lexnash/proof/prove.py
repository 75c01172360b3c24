"""The exact proof: find the true optimum among the allocations that the prices leave possible."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from lexnash.clock import OutOfTime
from lexnash.model import numbers
from lexnash.model.numbers import Bundles
from lexnash.pricing.demand import rounding_margin, sum_above
from lexnash.pricing.market import Market
from lexnash.proof.cover import CoverSearch
from lexnash.proof.effort import Effort, OutOfSteps
from lexnash.proof.level import is_level
from lexnash.proof.reduced import Leaf, ReducedLeaf
from lexnash.proof.shortlist import Shortlist


def prove(market: Market, leaves: Iterable[Leaf], bundles: Bundles, effort: Effort) -> tuple[Bundles, bool]:
    """Return the best allocation found, and whether it is proved optimal.

    `bundles` must serve the most weight, and the leaves must cover every allocation. The cost is
    exponential at worst; with a gap near 1e-9 it is about linear unless ties abound.
    """
    try:
        for better in improvements(market, leaves, bundles, effort):
            bundles = better
    except (OutOfSteps, OutOfTime):
        return bundles, False
    return bundles, True


def improvements(market: Market, leaves: Iterable[Leaf], bundles: Bundles, effort: Effort) -> Iterator[Bundles]:
    """Yield ever better allocations. If this ends without an exception, the last one, or `bundles`, is optimal."""
    instance = market.instance
    utilities = instance.utilities(bundles)
    if market.is_off_centre(market.log_welfare_of(bundles)) or not market.is_in_range:
        raise OutOfSteps
    scores = market.score(slice(None), numbers.logs(utilities))
    scores = scores - rounding_margin(market, np.arange(market.agent_count), scores, 0)
    has_equals = bool(instance.rules.in_force) or not market.opens_slot.all()
    for leaf in leaves:
        effort.spend(market.agent_count)
        if (leaf.ceilings == -np.inf).any():  # an agent has no bundle within the restrictions
            continue
        gap = sum_above(np.concatenate([leaf.prices * market.capacity, leaf.ceilings, -scores]))
        if not gap < math.inf:
            raise OutOfSteps
        if gap < 0:
            continue
        reduced = ReducedLeaf(market, leaf, gap, effort)
        if has_equals and is_level(reduced, utilities):
            continue
        if (found := CoverSearch(Shortlist(reduced), bundles).best()) is not None:
            bundles, utilities = found, instance.utilities(found)
            yield bundles
