"""What the engine lends to other methods and to `verify`: a true bound, or a better allocation."""

import contextlib
import math

from lexnash.checks.validity import is_valid, unranked
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.by_prices import DEFAULT_GAP, bounded, close_gap, serve_most
from lexnash.engine.outcome import Outcome
from lexnash.engine.start import Incumbent
from lexnash.model.aims import Aims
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

    def __init__(self, aims: Aims, bundles: Bundles, clock: Clock) -> None:
        self._aims, self._bundles, self._clock = aims, bundles, clock
        self._served = serve_most(aims.instance.relaxed(), aims.mean, clock)

    def nearby(self) -> Bundles | None:
        """By serving more, or by transfers and trades. This needs no LP."""
        if isinstance(self._served, Outcome):
            return self.if_better(self._served.bundles)
        incumbent = Incumbent(self._served.market, self._served.bundles, self._clock)
        idle = unranked(self._aims.instance, self._bundles)
        wanted = [[good for good in own if good not in idle.get(agent, ())] for agent, own in enumerate(self._bundles)]
        incumbent.offer(wanted, polished=True)
        return self.if_better(incumbent.bundles)

    def anywhere(self) -> Bundles | None:
        """By the search by prices."""
        welfare = self._aims.mean.log_welfare(self._aims.instance.utilities(self._bundles))
        if isinstance(self._served, Outcome) or welfare is None:
            return None
        search = close_gap(self._served, self._clock, DEFAULT_GAP, enough=welfare + 1e-12 * (1 + abs(welfare)))
        return self.if_better(search.incumbent.bundles)

    def if_better(self, rival: Bundles | None) -> Bundles | None:
        with contextlib.suppress(OutOfTime):
            if rival is not None and is_valid(self._aims.instance, rival) and self._aims.better(rival, self._bundles):
                return rival
        return None
