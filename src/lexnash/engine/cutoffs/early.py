"""A bound on the welfare while its own tree has none, as when an earlier aim is unproved."""

import math
from collections.abc import Callable
from functools import cached_property

from lexnash.clock import Clock
from lexnash.engine.cutoffs.gains import Gains
from lexnash.engine.cutoffs.goal import Goal
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.proof import one_leaf
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.model.aims import WELFARE
from lexnash.model.certificate import Certificate
from lexnash.model.numbers import Rational


class EarlyBound:
    """Its prices hold whatever the held aims come to, so they can be found while there is still time."""

    def __init__(self, lines: Lines, gains: Gains, relaxed: Callable[[Goal, Region], Relaxation], clock: Clock) -> None:
        self._lines, self._gains, self._relaxed, self._clock = lines, gains, relaxed, clock
        self.found: list[tuple[Goal, dict[int, int]]] = []

    @cached_property
    def _region(self) -> Region:
        """It must hold allocations that serve fewer than they could, so waste is not ruled out."""
        region = Region(Lines(self._lines.options, is_thrifty=False, tier_of=self._lines.tier_of))
        region.narrow(self._clock)
        return region

    def price(self, held: list[int], shift: float) -> None:
        """May raise OutOfTime."""
        goal = Goal(self._region.lines, self._gains, WELFARE, held, shift, self._clock)
        self.found.append((goal, self._relaxed(goal, self._region).bounding_prices(self._region)))

    def add_to(self, certificate: Certificate, values: list[int], weight: Rational) -> float:
        """Returns the lowest bound on the log welfare, for an allocation with these values that serves this weight."""
        lowest = math.inf
        for goal, prices in self.found:
            assert goal.scores is not None
            goal.held = [own._replace(limit=value) for own, value in zip(goal.held, values)]
            total, prices, _ = goal.bound(self._region, prices)
            # If more could be served, a total below 0 would make a higher mean.
            if (bound := goal.scores.log_welfare(max(total, 0), weight)) < lowest:
                lowest, certificate.bound, certificate.holds = bound, one_leaf(goal, prices), len(goal.held)
        return lowest
