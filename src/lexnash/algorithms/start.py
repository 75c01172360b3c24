"""The best allocation so far, and how every search by prices begins."""

import math

import numpy as np

from lexnash.algorithms.polish import polish
from lexnash.checks.validity import breaches
from lexnash.clock import Clock
from lexnash.lp.generation import Relaxation
from lexnash.model.numbers import Bundles
from lexnash.pricing.assignment import Assignment, best_assignment
from lexnash.pricing.first_prices import first_prices
from lexnash.pricing.market import Market


class Incumbent:
    """Keeps the best valid allocation that it is offered, by exact comparison."""

    def __init__(self, market: Market, bundles: Bundles, clock: Clock) -> None:
        self._market, self._clock = market, clock
        self._take(bundles)

    def _take(self, bundles: Bundles) -> None:
        self.bundles, self.utilities = bundles, self._market.instance.utilities(bundles)
        self.score = self._market.total_score(self.utilities)
        self._is_polished = False

    def serves_and_fits(self, bundles: Bundles) -> bool:
        market = self._market
        served = market.objective.served_weight(market.instance.utilities(bundles))
        return served == market.served_weight and next(breaches(market.instance, bundles), None) is None

    def offer(self, bundles: Bundles, *, polished: bool = False) -> None:
        if self.serves_and_fits(bundles):
            bundles = polish(self._market, bundles, self._clock) if polished else bundles
            if self._market.objective.better(self._market.instance.utilities(bundles), self.utilities):
                self._take(bundles)
                self._is_polished = polished

    def polish(self) -> None:
        if not self._is_polished:
            self._take(polish(self._market, self.bundles, self._clock))
            self._is_polished = True

    def centre_scores(self) -> None:
        """Move a p-mean's shift to this welfare. Prices and bounds from before no longer apply."""
        if self._market.p:
            self._market.shift = self._market.objective.log_welfare(self.utilities) or 0.0
            self.score = self._market.total_score(self.utilities)


def begin(market: Market, served: Bundles, clock: Clock, *, pool_ties: bool = True) -> tuple[Incumbent, Relaxation]:
    """Find a good allocation and good prices without an LP. `served` must serve the most weight."""
    assignment = best_assignment(market, clock) or Assignment(served, np.zeros(len(market.capacity)))
    matching_shift = market.shift
    incumbent = Incumbent(market, served, clock)
    incumbent.offer(assignment.bundles)
    incumbent.polish()
    incumbent.centre_scores()
    assignment.prices *= math.exp(min(market.p * (matching_shift - market.shift), 50))
    relaxation = Relaxation(market, assignment.prices, clock, merge=True, pool_ties=pool_ties)
    if market.limit.max() > 1 or clock.expired():
        # Even when time is up: without any prices, the bound can be of no use at all.
        relaxation.try_prices(first_prices(market, assignment, incumbent.bundles))
        if not clock.expired():
            relaxation.try_prices(first_prices(market, assignment, assignment.bundles))
        if market.p and not clock.expired():
            # With a steep p-mean, the prices of a matching can be far off those of the whole.
            unpriced = Assignment(assignment.bundles, np.zeros(len(market.capacity)))
            relaxation.try_prices(first_prices(market, unpriced, incumbent.bundles))
    return incumbent, relaxation
