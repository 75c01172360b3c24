"""What the engine lends to other methods and to `verify`: a true bound, or a better allocation."""

import contextlib
import math

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.optimise import DEFAULT_GAP, bounded, close_gap, serve_most
from lexnash.engine.outcome import Outcome
from lexnash.engine.start import Incumbent
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean


def bound_for(instance: Instance, objective: PowerMean, bundles: Bundles, ratio: float, clock: Clock) -> Outcome:
    """A true bound for another method's allocation, tightened until it shows `ratio` or time runs out.

    An allocation that does not serve the most weight has no bound to speak of, and is replaced.
    """
    served = serve_most(instance, objective, clock)
    if isinstance(served, Outcome):
        return served
    welfare = objective.log_welfare(instance.utilities(bundles))
    goal = -math.inf if welfare is None else welfare - math.log(ratio) - 1e-10
    search = close_gap(served, clock, DEFAULT_GAP, goal=goal)
    outcome = bounded(served, search)
    if welfare is not None and search.incumbent.serves_and_fits(bundles):
        outcome.bundles = bundles
    outcome.stats = {}
    return outcome


class Challenger:
    """Looks for an allocation that beats `bundles`, and stops at the first. Finding none shows nothing."""

    def __init__(self, instance: Instance, objective: PowerMean, bundles: Bundles, clock: Clock) -> None:
        self._instance, self._objective, self._bundles, self._clock = instance, objective, bundles, clock
        self._served = serve_most(instance, objective, clock)

    def nearby(self) -> Bundles | None:
        """By serving more, or by transfers and trades. This needs no LP."""
        if isinstance(self._served, Outcome):
            return self._if_better(self._served.bundles)
        incumbent = Incumbent(self._served.market, self._served.bundles, self._clock)
        incumbent.offer(self._bundles, polished=True)
        return self._if_better(incumbent.bundles)

    def anywhere(self) -> Bundles | None:
        """By the search that `auto` makes."""
        welfare = self._objective.log_welfare(self._instance.utilities(self._bundles))
        if isinstance(self._served, Outcome) or welfare is None:
            return None
        search = close_gap(self._served, self._clock, DEFAULT_GAP, enough=welfare + 1e-12 * (1 + abs(welfare)))
        return self._if_better(search.incumbent.bundles)

    def _if_better(self, rival: Bundles) -> Bundles | None:
        with contextlib.suppress(OutOfTime):
            if self._objective.better(self._instance.utilities(rival), self._instance.utilities(self._bundles)):
                return rival
        return None
