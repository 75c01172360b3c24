"""The exact proof: find the true optimum among the allocations that the prices leave possible.

docs/proof.md says why it is sound.
"""

import math
from collections.abc import Iterable

import numpy as np

from lexnash.checks.proof.cores import Window
from lexnash.checks.proof.cover import CoverSearch
from lexnash.checks.proof.effort import Effort, OutOfSteps
from lexnash.checks.proof.level import is_level
from lexnash.checks.proof.shortlist import Shortlist
from lexnash.model import numbers
from lexnash.model.numbers import ROUNDOFF, Bundles, Floats
from lexnash.pricing.demand import rounding_margin
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions

__all__ = ["Effort", "prove"]

Leaf = tuple[Restrictions, Floats, Floats]  # with its prices, and the ceiling of each agent's surplus

_OFF_CENTRE = 10  # within this, no score of the allocation in hand is capped


def prove(market: Market, leaves: Iterable[Leaf], bundles: Bundles, effort: Effort) -> tuple[Bundles, bool]:
    """Return the best allocation found, and whether it is proved optimal.

    `bundles` must serve the most weight, and the leaves must cover every allocation. The cost is
    exponential at worst; with a gap near 1e-9 it is about linear unless ties abound.
    """
    instance = market.instance
    utilities = instance.utilities(bundles)
    if market.p and abs(market.p * ((market.objective.log_welfare(utilities) or 0.0) - market.shift)) > _OFF_CENTRE:
        return bundles, False
    scores = market.score(slice(None), [numbers.log(utility) for utility in utilities])
    scores = scores - rounding_margin(market, np.arange(market.agent_count), scores, 0)
    has_equals = bool(instance.rules.in_force) or not market.opens_slot.all()
    try:
        for restrictions, prices, ceilings in leaves:
            if ceilings.min() == -np.inf:
                continue
            terms = np.concatenate([prices * market.capacity, ceilings, -scores])
            gap = math.fsum(terms.tolist()) + 4 * ROUNDOFF * float(np.abs(terms).sum())
            if gap < 0:
                continue
            window = Window(market, restrictions, prices, ceilings, gap, effort)
            if has_equals and is_level(window, utilities):
                continue
            found = CoverSearch(Shortlist(window), bundles).best()
            if found is not None and market.objective.better(instance.utilities(found), utilities):
                bundles, utilities = found, instance.utilities(found)
    except OutOfSteps:
        return bundles, False
    return bundles, True
