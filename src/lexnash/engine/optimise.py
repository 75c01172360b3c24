"""The way into the engine: pick the path that suits the rules, and say what it proved."""

import math
from typing import Any

import numpy as np

from lexnash.checks.validity import is_valid
from lexnash.clock import Clock, OutOfTime
from lexnash.engine import by_prices, one_each
from lexnash.engine.clash import explained_clash
from lexnash.engine.outcome import Outcome
from lexnash.engine.staged.search import NoAllocation, StagedSearch
from lexnash.errors import TimeLimitError
from lexnash.flows.network import NoFlow
from lexnash.flows.one_each import OneEach, nested_counts
from lexnash.flows.service import Service
from lexnash.flows.transport import by_tangents
from lexnash.model.aims import Aims
from lexnash.model.instance import Frozen
from lexnash.model.numbers import Bundles
from lexnash.model.residual import Residual

STAGED_STEPS = 25_000_000

_CERTIFICATE_STEPS = 10_000_000
_MOST_CERTIFIED = 300_000  # preferences; past this the checker's pricing would take far longer than the solve
_MANY_PAIRS = 20_000  # past this the LP is slow to find a first allocation by itself
_LONG_LIST = 20.0  # the range of the logarithms in one list past which floating point misses goods


def optimise(aims: Aims, clock: Clock, gap: float | None = None) -> Outcome:
    """The best allocation under any rules, with a true bound whenever it stops.

    With a `gap` it stops at a ratio of 1 − gap, so 0 asks for a proof. Without one it closes the gap to 1e-9 and
    spends a fixed number of steps on the proof. Raises InfeasibleError only where that is proved.
    """
    residual = Residual(aims.instance)
    try:
        outcome = _by_flow(aims, residual, clock)
        if outcome is None and aims.objective == "nash":
            outcome = _by_prices(aims, residual, clock, gap)
        return outcome or _by_stages(aims, residual, clock, gap)
    except (NoFlow, NoAllocation):
        raise explained_clash(aims.instance, clock) from None
    except OutOfTime:
        return _in_no_time(aims, residual, clock)


def _in_no_time(aims: Aims, residual: Residual, clock: Clock) -> Outcome:
    bundles = [list(base) for base in residual.base]
    if not is_valid(aims.instance, bundles):
        remedy = " Raise --time-limit." * (clock.stopped_by == "time limit")
        raise TimeLimitError(
            f"no allocation that keeps the rules was found before the {clock.stopped_by or 'search ended'}.{remedy}"
        )
    return unproved(aims, bundles)


def unproved(aims: Aims, bundles: Bundles) -> Outcome:
    """A valid allocation, with the bound that needs no search."""
    return _staged_outcome(aims, bundles, [], 0, math.inf)


def _staged_outcome(aims: Aims, bundles: Bundles, stages: list[Any], proved: int, bound: float) -> Outcome:
    outcome = Outcome(bundles, proved == len(aims.order), {"kind": "stages", "stages": stages})
    if not outcome.optimal and aims.objective == "nash":
        outcome.log_upper_bound = min(bound, aims.instance.largest_log)
    if aims.mean.serves_first and not proved:
        outcome.stats["served_weight_proved"] = False
    return outcome


def _by_flow(aims: Aims, residual: Residual, clock: Clock) -> Outcome | None:
    """None if the rules are no flow, or if the best flow leaves an optional good open and short."""
    if (parents := nested_counts(aims.instance)) is None or not one_each.suits(aims):
        return None
    search = one_each.FlowSearch(aims, OneEach(residual, parents, clock), clock)
    search.run()
    if not search.layout.network.is_feasible:
        raise OutOfTime
    first_goods = search.layout.first_goods()
    bundles = Frozen(search.layout.bundles(first_goods))
    if aims.instance.rules.optional.any() and not is_valid(aims.instance, bundles):
        return None
    outcome = _staged_outcome(aims, bundles, search.stages, len(search.stages), math.inf)
    if aims.instance.rules.are_upper_limits and aims.mean.serves_first and search.stages and (first_goods < 0).any():
        outcome.service = Service(residual, first_good=first_goods)
    return outcome


def _by_prices(aims: Aims, residual: Residual, clock: Clock, gap: float | None) -> Outcome | None:
    """The search for upper limits. It settles other rules too, if its optimum happens to keep them."""
    instance, flat = aims.instance, aims.instance.flat
    is_long = len(flat.goods) > 0 and np.ptp(flat.rung_logs) > _LONG_LIST
    if not instance.rules.are_upper_limits:
        if not is_long or any(instance.rules.keep):
            return None
        outcome = by_prices.optimise(instance.relaxed(), aims.mean, clock, gap, is_brief=True)
        if not is_valid(instance, outcome.bundles):
            return None
        outcome.service = None  # it would explain who is left out under the looser rules
    else:
        # Where limits make goods compete that floating point cannot see, the stages are the better proof.
        is_capped = (residual.limit < np.diff(residual.start)).any() or bool(
            residual.members or instance.rules.categories
        )
        outcome = by_prices.optimise(instance, aims.mean, clock, gap, is_brief=bool(is_long and is_capped))
    return outcome if gap or clock.expired() else certified(aims, outcome, clock, is_exact=gap == 0)


def certified(aims: Aims, outcome: Outcome, clock: Clock, *, is_exact: bool = False) -> Outcome:
    """Add stages for the checker to an optimum, or try to prove by stages what the other search could not."""
    instance = aims.instance
    is_large = int((instance.flat.lengths * (1 + instance.flat.lengths // 250)).sum()) > _MOST_CERTIFIED
    if is_large and (outcome.optimal or not is_exact):
        return outcome
    search = StagedSearch(aims, clock, outcome.bundles)
    has_prices = len(outcome.prices[1]) or outcome.certificate["kind"] != "search"
    search.start_from(*(outcome if has_prices else by_prices.optimise(instance, aims.mean, clock, 1e-9)).prices)
    search.run(0.0, _CERTIFICATE_STEPS if outcome.optimal else math.inf if is_exact else STAGED_STEPS)
    assert search.best is not None
    is_proved = search.proved == len(aims.order)
    if is_proved:
        outcome.certificate = outcome.certificate | {"stages": search.stages}
        outcome.stats["proof_steps"] = outcome.stats.get("proof_steps", 0) + search.stats["proof_steps"]
        outcome.stats.pop("served_weight_proved", None)
    if is_proved or aims.values(search.best) == aims.values(outcome.bundles):
        outcome.optimal = is_proved or (outcome.optimal and search.best is outcome.bundles)
        outcome.bundles = search.best
    return outcome


def _by_stages(aims: Aims, residual: Residual, clock: Clock, gap: float | None) -> Outcome:
    start = [list(base) for base in residual.base]
    search = StagedSearch(aims, clock, start if is_valid(aims.instance, start) else None)
    if len(aims.instance.flat.goods) > _MANY_PAIRS and (found := by_tangents(aims.instance, clock)):
        search.hints = dict(enumerate(found[1].tolist()))
        search.best = found[0] if is_valid(aims.instance, found[0]) else search.best
    search.run(gap or by_prices.DEFAULT_GAP, STAGED_STEPS if gap is None else 0 if gap else math.inf)
    if search.best is None:
        raise OutOfTime
    outcome = _staged_outcome(aims, search.best, search.stages, search.proved, search.log_upper_bound)
    outcome.stats |= search.stats
    return outcome
