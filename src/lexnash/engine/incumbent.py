"""The best allocation so far, and the bar that it sets for the bounds of one stage."""

import contextlib
import math
from typing import Any

from gmpy2 import mpfr, mpq

from lexnash.checks.validity import keeps_limits
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bids import Bids
from lexnash.engine.polish import polish
from lexnash.model.aims import Aims
from lexnash.model.instance import Frozen
from lexnash.model.numbers import Bundles
from lexnash.model.scores import Scores
from lexnash.pricing.goal import Goal

COARSE_BITS = 96

_CLEAR = 1e-9  # a difference of log welfares that floating point can be trusted with
_OFF_CENTRE = 3  # past this |p × (log welfare − shift)|, the scores of an allocation have lost their precision


class Incumbent:
    """Keeps the best valid allocation that it is offered, by exact comparison. `welfare` is its rough log welfare."""

    def __init__(self, aims: Aims, bids: Bids, clock: Clock) -> None:
        self.aims, self.bids, self._clock = aims, bids, clock
        self.bundles: Frozen | None = None
        self.values: list[int] = []
        self.welfare, self._is_polished = -math.inf, False

    def offer(self, bundles: Bundles, *, polished: bool = False) -> bool:
        """They may hold no good that is worth 0 without need. Returns whether they are now the best."""
        aims = self.aims
        if polished := polished and aims.objective == "nash":
            if not keeps_limits(aims.instance, bundles):
                return False
            bundles = polish(self.bids, bundles, self._clock)
        bundles = Frozen(bundles)
        values, welfare = aims.values(bundles), self.bids.rough_welfare(aims.instance.holdings(bundles).utility_logs)
        if self._is_beaten(bundles, values, welfare) and (polished or keeps_limits(aims.instance, bundles)):
            self.bundles, self.values, self.welfare, self._is_polished = bundles, values, welfare, polished
        return self.bundles is bundles

    def _is_beaten(self, bundles: Frozen, values: list[int], welfare: float) -> bool:
        if self.bundles is None or values != self.values or self.aims.objective != "nash":
            return self.bundles is None or values > self.values
        if abs(welfare - self.welfare) > _CLEAR * (1 + abs(welfare) + (1 / abs(self.bids.p) if self.bids.p else 0)):
            return welfare > self.welfare
        with contextlib.suppress(OutOfTime):
            holdings = self.aims.instance.holdings
            return self.aims.mean.better(holdings(bundles).utilities, holdings(self.bundles).utilities)
        return False

    def polish(self) -> None:
        if self.bundles is not None and not self._is_polished:
            self.offer(self.bundles, polished=True)
            self._is_polished = True


class Bar:
    """What a bound must be below to close a node. Its numbers follow the incumbent.

    Without one, a bound that is below every allocation's total shows that there is none. For the welfare with p ≤ 0
    it only suggests so. A bound less than `allowance` above the total is *accepted* for now.
    """

    def __init__(self, goal: Goal, incumbent: Incumbent) -> None:
        self.goal, self.incumbent, self.allowance = goal, incumbent, 0.0
        self._bundles, self._totals = incumbent.bundles, dict[int, Any]()
        self.step = mpq(goal.unit) * (not goal.is_welfare)
        if goal.is_welfare and incumbent.aims.utilities_are_powers_of_two:
            self.step = mpq(Scores(incumbent.aims.mean, 0.0, 40).halving(), 1 << 40)

    @property
    def is_set(self) -> bool:
        """Whether the incumbent has the values that are held."""
        held = self.goal.held
        return self.incumbent.bundles is not None and self.incumbent.values[: len(held)] >= held

    @property
    def is_off_centre(self) -> bool:
        if not self.goal.p or not self.is_set or self.incumbent.welfare == -math.inf:
            return False
        return abs(self.goal.p * (self.incumbent.bids.centre(self.incumbent.welfare) - self.goal.shift)) > _OFF_CENTRE

    def total(self, bits: int = COARSE_BITS) -> Any:
        """At most the incumbent's, as a rational."""
        if self._bundles is not self.incumbent.bundles:
            self._bundles, self._totals = self.incumbent.bundles, {}
        if bits not in self._totals:
            try:
                self._totals[bits] = self._total(bits)
            except OutOfTime:  # a few digits are always to be had
                return self._total(COARSE_BITS)
        return self._totals[bits]

    def _total(self, bits: int) -> Any:
        goal, aims, layout = self.goal, self.incumbent.aims, self.goal.market.layout
        if self.is_set and not goal.is_welfare:
            return self.incumbent.values[len(goal.held)] * self.step
        if self.is_set and self._bundles is not None:
            total = Scores(aims.mean, goal.shift, bits).total(aims.instance.holdings(self._bundles).utilities)
            return -(mpq(2) ** 900) if total is None else mpq(total, 1 << bits)
        if goal.is_welfare:
            return -layout.agent_count * (2 / aims.mean.p if goal.p > 0 else mpq(10**6)) - 1
        return -(layout.agent_count * layout.good_count * (goal.aim.sign < 0) + 1) - self.step

    def gap(self, bound: Any, bits: int = COARSE_BITS) -> Any:
        """For a double, that is a double and is rounded up."""
        if not isinstance(bound, float):
            return mpfr(mpq(bound) - self.total(bits)) if abs(bound) < math.inf else bound
        return bound if math.isinf(bound) else math.nextafter(float(mpq(bound) - self.total(bits)), math.inf)

    def closes(self, bound: Any, bits: int = COARSE_BITS) -> bool:
        return bool(bound < self.total(bits) + self.step)

    def accepts(self, bound: Any, bits: int = COARSE_BITS) -> bool:
        return self.closes(bound, bits) or bool(
            self.allowance and self.is_set and self.gap(bound, bits) < self.allowance
        )

    @property
    def cutoff(self) -> float:
        """Roughly the lowest bound that is not accepted."""
        return float(self.total()) + max(float(self.step), self.allowance)
