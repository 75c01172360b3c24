"""A first allocation and first prices with no LP, from the best assignment. It sees only the upper limits."""

import contextlib
import math

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine import crowd
from lexnash.engine.incumbent import Incumbent
from lexnash.engine.matching import best_assignment, keenest_prices
from lexnash.flows.service import Service
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.goal import Goal, Region

_NUDGE = 1 + 1e-5


class Start:
    """Offers its allocations to the incumbent."""

    def __init__(self, incumbent: Incumbent, service: Service, clock: Clock) -> None:
        self._incumbent, self._bids, self.service, self._clock = incumbent, incumbent.bids, service, clock
        incumbent.offer(service.bundles())
        self._assignment = best_assignment(self._bids, service, clock)
        if self._assignment is not None:
            incumbent.offer(self._assignment.bundles)
        if not crowd.is_crowd(self._bids):
            incumbent.polish()
        self.rationed: Bundles | None = None

    @property
    def matched(self) -> Bundles | None:
        """A good for each agent, which shows about how well it will do."""
        return None if self._assignment is None else self._assignment.bundles

    def _on_rows(self, goal: Goal, of_resources: Floats) -> Floats:
        prices = np.zeros(goal.market.row_count)
        prices[self._bids.residual.rows] = of_resources
        return prices

    def serving_prices(self, goal: Goal) -> Floats:
        """Those that prove the served weight, with a reward of 1 for each unit of it."""
        return self._on_rows(goal, np.array(self.service.prices(goal.market.aims.units), dtype=float))

    def demand(self, pricer: Pricer) -> Demand:
        """The lowest bound on the welfare among a few guesses at the prices."""
        goal, bids, clock, best = pricer.goal, self._bids, self._clock, self._incumbent.bundles
        region, lift, matched = Region.whole(goal.market), np.zeros(goal.market.row_count), self._assignment
        prices = np.zeros(len(bids.residual.capacity))
        scale = math.exp(min(goal.p * (matched.shift - goal.shift), 50)) if matched else 0.0
        if matched is not None:
            prices = matched.prices * scale
        if goal.held and goal.market.served_row is not None and not goal.serves_all:
            # Raising the reward with the prices that prove it keeps what is scarce from those who have a good.
            units = np.array(goal.market.aims.units, dtype=float)
            extra = 2 * float((bids.weight / units).max())
            lift = extra * self.serving_prices(goal)
            lift[goal.market.served_row] = -extra - (float((matched.fees / units).max()) * scale if matched else 0)
        guesses = [prices]
        # Even when time is up: without any prices, the bound can be of no use at all.
        if best is not None and not crowd.is_crowd(bids) and (bids.residual.limit.max() > 1 or clock.expired()):
            guesses.append(keenest_prices(bids, prices, best, goal.shift))
            if matched is not None and not clock.expired():
                guesses.append(keenest_prices(bids, prices, matched.bundles, goal.shift))
            if goal.p and not clock.expired():  # with a steep p-mean, a matching's prices can be far off
                guesses.append(keenest_prices(bids, 0 * prices, best, goal.shift))
        demands = (pricer.ask(self._on_rows(goal, guess) + lift, region) for guess in guesses)
        demand = min(demands, key=lambda each: each.bound)
        if len(guesses) > 1 and not clock.expired():
            # Each outsider is just willing to pay these prices. A little more, if that is free, leaves no such tie.
            dearer = pricer.ask(np.where(demand.prices > 0, demand.prices * _NUDGE, demand.prices), region)
            demand = dearer if dearer.bound - demand.bound < 1e-13 * (len(bids.weight) + abs(demand.bound)) else demand
        if crowd.is_crowd(bids):
            demand = crowd.adjusted(pricer, demand)
            with contextlib.suppress(OutOfTime):
                self.rationed = crowd.rationed(bids, goal.market, demand)
                self._incumbent.offer(self.rationed, polished=True)
            self._incumbent.polish()
        return demand
