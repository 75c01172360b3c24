"""The best allocation so far, and how every search by prices begins."""

import contextlib
import math

import numpy as np

from lexnash.checks.validity import keeps_limits
from lexnash.clock import Clock, OutOfTime
from lexnash.engine import crowd
from lexnash.engine.first_prices import first_prices
from lexnash.engine.matching import Assignment, best_assignment
from lexnash.engine.polish import polish
from lexnash.lp.generation import Relaxation
from lexnash.model.numbers import Bundles
from lexnash.pricing.market import Market

_CROWD_RADIUS = 0.02


class Incumbent:
    """Keeps the best valid allocation that it is offered, by exact comparison."""

    def __init__(self, market: Market, bundles: Bundles, clock: Clock) -> None:
        self._market, self._clock = market, clock
        self.take(bundles)

    def take(self, bundles: Bundles) -> None:
        self.bundles, self.utilities = bundles, self._market.instance.utilities(bundles)
        self.score = self._market.total_score(self.utilities)
        welfare = self._market.objective.log_welfare(self.utilities)
        self.log_welfare = -math.inf if welfare is None else welfare
        self._is_polished = False

    def serves_and_fits(self, bundles: Bundles) -> bool:
        market = self._market
        served = market.objective.served_weight(market.instance.utilities(bundles))
        return served == market.served_weight and keeps_limits(market.instance, bundles)

    def offer(self, bundles: Bundles, *, polished: bool = False) -> None:
        if self.serves_and_fits(bundles):
            bundles = polish(self._market, bundles, self._clock) if polished else bundles
            with contextlib.suppress(OutOfTime):
                if self._market.objective.better(self._market.instance.utilities(bundles), self.utilities):
                    self.take(bundles)
                    self._is_polished = polished

    def polish(self) -> None:
        if not self._is_polished:
            self.take(polish(self._market, self.bundles, self._clock))
            self._is_polished = True

    def centre_scores(self) -> None:
        self._market.centre_on(self.log_welfare)
        self.score = self._market.total_score(self.utilities)


def begin(market: Market, served: Bundles, clock: Clock, *, pool_ties: bool = True) -> tuple[Incumbent, Relaxation]:
    """Find a good allocation and good prices without an LP. `served` must serve the most weight."""
    assignment = best_assignment(market, clock) or Assignment(served, np.zeros(len(market.capacity)))
    matching_shift = market.shift
    incumbent = Incumbent(market, served, clock)
    incumbent.offer(assignment.bundles)
    has_crowd = crowd.is_crowd(market) and not market.p
    if not has_crowd:
        incumbent.polish()
    incumbent.centre_scores()
    assignment.prices *= math.exp(min(market.p * (matching_shift - market.shift), 50))
    relaxation = Relaxation(market, assignment.prices, clock, merge=True, pool_ties=pool_ties)
    if has_crowd:
        relaxation.best = crowd.adjusted(relaxation.pricer, relaxation.best.prices, clock)
        relaxation.first_radius = _CROWD_RADIUS
        with contextlib.suppress(OutOfTime):
            incumbent.offer(crowd.rationed(market, relaxation.rows, relaxation.best, clock), polished=True)
        incumbent.polish()
    elif (market.limit.max() > 1 or clock.expired()) and not clock.overdue():
        # Even when time is up: without any prices, the bound can be of no use at all.
        relaxation.try_prices(first_prices(market, assignment, incumbent.bundles))
        if not clock.expired():
            relaxation.try_prices(first_prices(market, assignment, assignment.bundles))
        if market.p and not clock.expired():
            # With a steep p-mean, the prices of a matching can be far off those of the whole.
            unpriced = Assignment(assignment.bundles, np.zeros(len(market.capacity)))
            relaxation.try_prices(first_prices(market, unpriced, incumbent.bundles))
    return incumbent, relaxation
