"""The default method: find in floating point, and decide exactly."""

import math
from collections.abc import Iterator

from gmpy2 import mpq

from lexnash.algorithms import identical
from lexnash.algorithms.branching import BranchAndPrice
from lexnash.algorithms.outcome import Outcome
from lexnash.checks.certificate import SERVICE_POWER, service_instance, weight_grain, write_tree
from lexnash.checks.proof import Effort, Leaf, prove
from lexnash.clock import Clock
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.pricing.demand import Shoppers
from lexnash.pricing.market import Market
from lexnash.pricing.residual import Residual
from lexnash.pricing.service import Service

DEFAULT_GAP = 1e-9
PROOF_STEPS = 3_000_000

_FINEST_GAP = 1e-11


def auto(instance: Instance, objective: PowerMean, clock: Clock, gap: float | None = None) -> Outcome:
    """Maximise the p-mean under any rules, with a true bound whenever it stops.

    With a `gap` it stops at a ratio of 1 − gap, so 0 asks for a proof. Without one it closes the gap
    to 1e-9 and spends PROOF_STEPS on the proof. docs/architecture.md describes the steps.
    """
    if identical.applies(instance, objective):
        return identical.identical(instance, objective)
    opening = Opening(instance, objective, clock)
    if opening.settled is not None:
        return opening.settled
    effort = Effort(clock, PROOF_STEPS if gap is None else math.inf)
    while True:
        search = opening.search(DEFAULT_GAP if not gap else max(gap, _FINEST_GAP))
        outcome = opening.bounded(search, search.incumbent.bundles)
        assert outcome.log_upper_bound is not None
        shortfall = outcome.log_upper_bound - (objective.log_welfare(search.incumbent.utilities) or 0.0)
        if clock.expired() or (gap and shortfall <= -math.log1p(-gap)):
            return outcome
        found, outcome.optimal = prove(search.market, _live_leaves(search, clock), outcome.bundles, effort)
        search.incumbent.offer(found, polished=not outcome.optimal)
        outcome.bundles, outcome.stats["proof_steps"] = search.incumbent.bundles, effort.steps
        if not search.is_off_centre:
            return outcome
        # The proof found so much better a p-mean that these prices are no certificate for it.
        opening.served = outcome.bundles


def bound_for(instance: Instance, objective: PowerMean, bundles: Bundles, ratio: float, clock: Clock) -> Outcome:
    """A true bound for another method's allocation, tightened until it shows `ratio` or time runs out.

    An allocation that does not serve the most weight has no bound to speak of, and is replaced.
    """
    opening = Opening(instance, objective, clock)
    if opening.settled is not None:
        return opening.settled
    welfare = objective.log_welfare(instance.utilities(bundles))
    search = opening.search(DEFAULT_GAP, -math.inf if welfare is None else welfare - math.log(ratio) - 1e-10)
    is_kept = welfare is not None and search.incumbent.serves_and_fits(bundles)
    outcome = opening.bounded(search, bundles if is_kept else search.incumbent.bundles)
    outcome.stats = {}
    return outcome


class Opening:
    """Decides who can be served. `settled` is the outcome if there is nothing more to search for."""

    def __init__(self, instance: Instance, objective: PowerMean, clock: Clock) -> None:
        self._clock = clock
        self._extras: dict[str, object] = {}
        self.settled: Outcome | None = None
        residual = Residual(instance)
        service = Service(residual)
        self.served = service.bundles() if service.is_valid else [list(base) for base in residual.base]
        if not service.weight:
            self.settled = Outcome(self.served, True, {"kind": "nobody"})
            return
        weight, is_most = service.weight, True
        if not service.is_valid and objective.serves_first:
            weight, is_most = self._serve_across_groups(residual)
        self.market = Market(residual, objective, service, weight)
        if not is_most:
            self.settled = Outcome(self.served, False, {"kind": "largest"}, self.market.largest_log)
            self.settled.stats["served_weight_proved"] = False

    def _serve_across_groups(self, residual: Residual) -> tuple[mpq, bool]:
        """With crossing groups this is NP-hard, so it is solved as an instance of its own."""
        instance, weights = residual.instance, residual.instance.entitlements
        counting, objective = service_instance(residual), PowerMean(weights, SERVICE_POWER)
        gap = float(weight_grain(weights) / sum(weights)) / 2
        outcome = auto(counting, objective, self._clock, gap)
        self.served = outcome.bundles
        self._extras["service"] = outcome.certificate
        reached = objective.log_welfare(counting.utilities(outcome.bundles)) or 0.0
        is_most = outcome.optimal or (outcome.log_upper_bound or 0.0) - reached <= 1.5 * gap
        return sum((w for w, utility in zip(weights, instance.utilities(self.served)) if utility), mpq(0)), is_most

    def search(self, gap: float, goal: float = -math.inf) -> BranchAndPrice:
        bundles = self.served
        while True:
            search = BranchAndPrice(self.market, bundles, self._clock)
            search.run(gap, goal)
            if not search.is_off_centre or self._clock.expired():
                return search
            bundles = search.incumbent.bundles

    def bounded(self, search: BranchAndPrice, bundles: Bundles) -> Outcome:
        stats: dict[str, float] = {"rounds": search.rounds, "nodes": search.nodes}
        if search.lp_log_value is not None:
            stats["lp_log_value"] = search.lp_log_value
        return Outcome(
            bundles, False, write_tree(self.market, search.root) | self._extras, search.log_upper_bound, stats
        )


def _live_leaves(search: BranchAndPrice, clock: Clock) -> Iterator[Leaf]:
    """The leaves that could hold an allocation as good as the incumbent, with each agent's ceiling."""
    market = search.market
    welfare = market.objective.log_welfare(search.incumbent.utilities) or 0.0
    shoppers = Shoppers(market, clock)
    for leaf in search.root.leaves():
        # `welfare` is rounded up by less than one place.
        if market.log_welfare(leaf.bound) >= math.nextafter(math.nextafter(welfare, -math.inf), -math.inf):
            shoppers.restrict(leaf.restrictions)
            demand = shoppers.ask(leaf.prices, patient=True)
            assert demand is not None
            yield leaf.restrictions, leaf.prices, demand.ceilings
