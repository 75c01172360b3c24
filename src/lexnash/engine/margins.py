"""Prices too small for floating point, from what each good adds for its holders and for its keenest outsider."""

import math
from typing import Any

import gmpy2
import numpy as np

from lexnash.engine.bids import Bids
from lexnash.model.numbers import Bundles, Flags, Floats
from lexnash.pricing.exact import ExactPricer
from lexnash.pricing.market import Market

CLEARANCE = 1e3  # the most that a small price is above the bid of its keenest outsider

_SMALL, _LARGEST_SMALL = math.log(1e-7), math.log(1e-3)
_SMALLEST_DOUBLE = 1e-12  # a price below it may be lost in the rounding of a score


class Margins:
    """A *bid* is the logarithm of a good's value times the agent's slope at an allocation.

    `bits` is how far below 1 the least bid of a holder lies.
    """

    def __init__(self, bids: Bids, bundles: Bundles, shift: float) -> None:
        self._bids, self._shift, instance = bids, shift, bids.instance
        self.bundles, self._of_positions = bundles, np.zeros(0)
        self._holdings = holdings = instance.holdings(bundles)
        logs = np.where(holdings.best_ranks > 0, holdings.utility_logs, np.inf)
        self._slopes = np.log(bids.weight) + (bids.p - 1) * logs - bids.p * shift
        held = np.flatnonzero(holdings.positions >= 0)
        self._agents, self._goods = holdings.agents[held], holdings.goods[held]
        rungs = instance.flat.first_rung[instance.flat.ladder_of[self._agents]] + holdings.ranks[held] - 1
        self._losses = self._slopes[self._agents] + instance.flat.rung_logs[rungs]
        self.bits = int(max(0.0, -self._losses.min(initial=0)) / math.log(2))

    def of_positions(self, market: Market) -> Floats:
        """The bids of the lists that are one agent's, who is free to take or leave any good. The rest are ∞."""
        if not len(self._of_positions):
            lists, agents = market.lists, market.members[market.lists.member_start[:-1]]
            is_free = market.is_lone & (market.shelf.sizes == 1) & (self._holdings.best_ranks[agents] > 0)
            is_free &= (
                (lists.most == np.diff(lists.start)) & (lists.least <= 1) & ~lists.has_forced & (not market.layout.caps)
            )
            bids = self._slopes[agents][market.owners] + lists.logs[: len(market.owners)]
            self._of_positions = np.where(is_free[market.owners] & (bids > -np.inf), bids, np.inf)
        return self._of_positions

    def small_positions(self, market: Market, limit: Any) -> Flags:
        return self.of_positions(market) < min(float(gmpy2.log(limit)), _LARGEST_SMALL)

    def cramped_goods(self) -> set[int]:
        """Those whose holder could not simply give them up, or took them in the place of others."""
        layout, sizes = self._bids.instance.rules.layout, self._holdings.sizes
        is_cramped = ((sizes <= layout.least_goods) | (sizes >= layout.most_goods) | bool(layout.caps)) & (
            sizes < self._bids.instance.flat.lengths
        )
        return set(self._goods[is_cramped[self._agents]].tolist())

    def small_prices(self, pricer: ExactPricer, known: np.ndarray) -> dict[int, Any]:
        """Good → a price between those two bids, where the outsider's is small. At such sizes the score is its tangent.

        Each price has a scale of its own, so all are found at once.
        """
        bids, layout, prices = self._bids, self._bids.instance.rules.layout, {}
        holders: dict[int, list[int]] = {}
        for place in np.argsort(self._losses).tolist() if self._losses.min(initial=0) < _SMALL else ():
            good = self._goods.item(place)
            if good in holders or self._losses[place] < _SMALL or known[good] < _SMALLEST_DOUBLE:
                holders.setdefault(good, []).append(self._agents.item(place))
        slopes = np.where(self._holdings.sizes < layout.most_goods, self._slopes, -np.inf)
        exact_slopes, cramped = dict[int, Any](), self.cramped_goods()

        def bid(agent: int, good: int) -> Any:
            if agent not in exact_slopes:
                exact_slopes[agent] = pricer.slope_of_agent(agent, self._holdings.utilities[agent])
            return exact_slopes[agent] * bids.instance.valuations[agent].value(good)

        for good, own in pricer.market.clock.watch(holders.items(), "proving"):
            if good in cramped:
                continue
            start, agents, logs = bids.by_good
            span = slice(start.item(good), start.item(good + 1))
            offers = slopes[agents[span]] + logs[span]
            offers[np.isin(agents[span], own) if len(own) > 1 else agents[span] == own[0]] = -np.inf
            if len(own) < layout.shared[good].most or offers.max(initial=-np.inf) == -np.inf:
                prices[good] = 0 * bid(own[0], good)
            elif offers.max() < _SMALL:
                outsider = bid(agents[span].item(offers.argmax()), good)
                prices[good] = min(gmpy2.sqrt(bid(own[0], good) * outsider), CLEARANCE * outsider)
        return prices
