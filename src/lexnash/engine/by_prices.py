"""The search by prices, from who is served to the proof: find in floating point, and decide exactly."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from lexnash.clock import Clock
from lexnash.engine.branching import BranchAndPrice
from lexnash.engine.outcome import Outcome
from lexnash.flows.service import Service
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.pricing.demand import Pricer
from lexnash.pricing.market import Market
from lexnash.proof import serving
from lexnash.proof.certificate import write_tree
from lexnash.proof.effort import Effort
from lexnash.proof.prove import prove
from lexnash.proof.reduced import Leaf

DEFAULT_GAP = 1e-9
PROOF_STEPS = 3_000_000

_STEPS_AN_AGENT = 1000
_BRIEF_STEPS = 200_000
_FINEST_GAP = 1e-11


@dataclass
class Served:
    """`bundles` serve the most weight, and `market` holds the allocations that do."""

    market: Market
    bundles: Bundles
    certificate: dict[str, Any] = field(default_factory=dict)


def optimise(
    instance: Instance, objective: PowerMean, clock: Clock, gap: float | None = None, *, is_brief: bool = False
) -> Outcome:
    """Maximise the p-mean under upper limits, with a true bound whenever it stops.

    With a `gap` it stops at a ratio of 1 − gap, so 0 asks for a proof. Without one it closes the gap
    to 1e-9 and spends PROOF_STEPS on the proof. With `is_brief` it gives the proof up early.
    """
    served = serve_most(instance, objective, clock)
    if isinstance(served, Outcome):
        return served
    steps = max(PROOF_STEPS, _STEPS_AN_AGENT * len(instance.agents))
    effort = Effort(clock, _BRIEF_STEPS if is_brief and not gap else steps if gap is None else math.inf)
    while True:
        search = close_gap(served, clock, DEFAULT_GAP if not gap else max(gap, _FINEST_GAP))
        incumbent, outcome = search.incumbent, bounded(served, search)
        if clock.expired() or (gap and search.log_upper_bound - incumbent.log_welfare <= -math.log1p(-gap)):
            return outcome
        found, outcome.optimal = prove(search.market, _live_leaves(search, clock), outcome.bundles, effort)
        if found is not incumbent.bundles:
            incumbent.take(found)
            if not outcome.optimal:
                incumbent.polish()
        outcome.bundles, outcome.stats["proof_steps"] = incumbent.bundles, effort.steps
        if not search.is_off_centre:
            return outcome
        # The proof found so much better a p-mean that these prices are no certificate for it.
        served.bundles = outcome.bundles


def serve_most(instance: Instance, objective: PowerMean, clock: Clock) -> Served | Outcome:
    """Decide who can be served. Returns the outcome itself if there is nothing more to search for."""
    residual = Residual(instance)
    service = Service(residual, clock)
    bundles = service.bundles() if service.is_valid else [list(base) for base in residual.base]
    if not service.weight:
        return Outcome(bundles, True, {"kind": "nobody"}, service=service)
    if service.is_valid or not objective.serves_first:
        return Served(Market(residual, objective, service), bundles)
    # With crossing groups this is NP-hard, so it is solved as an instance of its own.
    counting, mean = serving.counting_problem(residual)
    found = optimise(counting, mean, clock, serving.sufficient_gap(mean))
    weight = objective.served_weight(instance.utilities(found.bundles))
    newly_served = objective.served_weight(counting.utilities(found.bundles))
    bound = math.inf if found.log_upper_bound is None else found.log_upper_bound
    if found.optimal or bound < serving.next_log_welfare(mean, newly_served):
        return Served(Market(residual, objective, service, weight), found.bundles, {"service": found.certificate})
    stats = {"served_weight_proved": False}
    return Outcome(found.bundles, False, {"kind": "largest"}, instance.largest_log, stats, service=service)


def close_gap(
    served: Served, clock: Clock, gap: float, *, goal: float = -math.inf, enough: float = math.inf
) -> BranchAndPrice:
    """Search until the ratio is 1 − gap, the log bound is down to `goal`, or the log welfare is above `enough`."""
    bundles = served.bundles
    while True:
        search = BranchAndPrice(served.market, bundles, clock)
        search.run(gap, goal, enough)
        if not search.is_off_centre or clock.expired():
            return search
        bundles = search.incumbent.bundles


def bounded(served: Served, search: BranchAndPrice) -> Outcome:
    """The search's best allocation, with its bound."""
    stats: dict[str, float] = {"rounds": search.rounds, "nodes": search.nodes}
    if search.lp_log_value is not None:
        stats["lp_log_value"] = search.lp_log_value
    certificate = write_tree(served.market, search.root) | served.certificate
    outcome = Outcome(search.incumbent.bundles, False, certificate, search.log_upper_bound, stats)
    outcome.prices, outcome.service = (
        (served.market.shift, search.root.prices),
        served.market.service,
    )
    return outcome


def _live_leaves(search: BranchAndPrice, clock: Clock) -> Iterator[Leaf]:
    """The leaves that could hold an allocation as good as the incumbent, with each agent's ceiling."""
    market, pricer = search.market, Pricer(search.market, clock)
    # The welfare is rounded up by less than one place.
    below = math.nextafter(math.nextafter(search.incumbent.log_welfare, -math.inf), -math.inf)
    for leaf in search.root.leaves():
        if not market.log_welfare(leaf.bound) < below:
            pricer.restrict(leaf.restrictions)
            yield Leaf(leaf.restrictions, leaf.prices, pricer.ask(leaf.prices).ceilings)
