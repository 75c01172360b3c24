"""A leaf of the branch tree, cut down to the allocations that are at least as good as the one in hand."""

from dataclasses import dataclass

import numpy as np

from lexnash.model.numbers import Floats
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions
from lexnash.proof.effort import Effort


@dataclass(frozen=True)
class Leaf:
    """At `prices`, no agent has a surplus above its ceiling from a bundle within `restrictions`."""

    restrictions: Restrictions
    prices: Floats
    ceilings: Floats


class ReducedLeaf:
    """The allocations of a leaf whose total score is within `gap` of its bound, as in reduced-cost fixing."""

    def __init__(self, market: Market, leaf: Leaf, gap: float, effort: Effort) -> None:
        self.market, self.restrictions, self.effort = market, leaf.restrictions, effort
        self.prices, self.ceilings, self.gap = leaf.prices, leaf.ceilings, gap
        self.good_prices = market.good_prices(leaf.prices)
        #: The goods and groups that must be used up, as one spare unit would lose more than the gap.
        self.dear = set(np.flatnonzero(leaf.prices[: market.free_bench] > gap).tolist())
        self.is_ruled = np.array([len(own) > 1 for own in market.residual.resources_of], dtype=bool)
        self.is_ruled |= np.diff(market.category_start) > 0
        self.twin = leaf.restrictions.twins(market)
