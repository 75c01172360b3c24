"""The way into the engine: pick the path that suits the rows, and say what it proved."""

import contextlib
import math

from lexnash.checks.validity import is_valid
from lexnash.clock import CHECK_GRACE, Clock, OutOfTime
from lexnash.engine import one_each
from lexnash.engine.bids import Bids
from lexnash.engine.clash import explained_clash
from lexnash.engine.cutoffs.evenness import Watch
from lexnash.engine.cutoffs.fillers import filled
from lexnash.engine.cutoffs.search import CutoffSearch
from lexnash.engine.evenness import evened
from lexnash.engine.outcome import NoAllocation, Outcome
from lexnash.engine.search import Search
from lexnash.errors import TimeLimitError
from lexnash.flows.network import NoFlow
from lexnash.flows.one_each import OneEach, nested_rows
from lexnash.flows.service import Service
from lexnash.model.aims import Aims
from lexnash.model.certificate import Certificate
from lexnash.model.instance import Frozen
from lexnash.model.numbers import Bundles
from lexnash.model.residual import Residual
from lexnash.model.thrift import has_only_copies, without_fillers

DEFAULT_GAP = 1e-9
PROOF_STEPS = 25_000_000

_STEPS_AN_AGENT = 20_000
_FINEST_GAP = 1e-11
_FINE_SPLITS = 3000


def optimise(aims: Aims, clock: Clock, gap: float | None = None) -> Outcome:
    """The best allocation under any rules, with a true bound whenever it stops.

    With a `gap` it stops at a ratio of 1 − gap, so 0 asks for a proof. Without one it closes the gap to 1e-9 and
    spends a fixed number of steps on the proof. Raises InfeasibleError only where that is proved.
    """
    residual = Residual(aims.instance)
    try:
        if aims.instance.rules.layout.queues:
            return _by_cutoffs(aims, clock, gap)
        return _by_flow(aims, residual, clock) or _by_search(aims, residual, clock, gap)
    except (NoFlow, NoAllocation):
        raise explained_clash(aims.instance, clock) from None
    except OutOfTime:
        if is_valid(aims.instance, residual.base):
            return unproved(aims, [list(base) for base in residual.base])
    remedy = " Raise --time-limit." * (clock.stopped_by == "time limit")
    raise TimeLimitError(
        f"no allocation that keeps the rules was found before the {clock.stopped_by or 'search ended'}.{remedy}"
    )


def unproved(aims: Aims, bundles: Bundles) -> Outcome:
    """A valid allocation, with the bound that needs no search."""
    return _outcome(aims, bundles, Certificate(), 0, math.inf)


def _outcome(aims: Aims, bundles: Bundles, certificate: Certificate, proved: int, bound: float) -> Outcome:
    outcome = Outcome(bundles, proved == len(aims.order), certificate)
    if not outcome.optimal and aims.objective == "nash":
        outcome.log_upper_bound = min(bound, aims.instance.largest_log)
    if aims.mean.serves_first and not proved:
        outcome.stats["served_weight_proved"] = False
    return outcome


def outcome_of(search: Search) -> Outcome:
    """Raises OutOfTime if it has no allocation."""
    if search.incumbent.bundles is None:
        raise OutOfTime
    certificate, bound = search.finding()
    outcome = _outcome(search.aims, search.incumbent.bundles, certificate, search.proved, bound)
    outcome.stats |= search.stats()
    if search.start is not None and search.aims.instance.rules.are_upper_limits:
        outcome.service = search.start.service
    return outcome


def _by_flow(aims: Aims, residual: Residual, clock: Clock) -> Outcome | None:
    """None if the rows are no flow, or if the best flow leaves a switch on and its row short."""
    layout = aims.instance.rules.layout
    if (parents := nested_rows(layout)) is None or not one_each.suits(aims):
        return None
    search = one_each.FlowSearch(aims, OneEach(residual, parents, clock), clock)
    search.run()
    if not search.layout.network.is_feasible:
        raise OutOfTime
    first_goods = search.layout.first_goods()
    bundles = Frozen(search.layout.bundles(first_goods))
    if layout.switch_rows and not is_valid(aims.instance, bundles):
        return None
    outcome = _outcome(aims, bundles, Certificate(search.stages), len(search.stages), math.inf)
    if aims.instance.rules.are_upper_limits and aims.mean.serves_first and search.stages and (first_goods < 0).any():
        outcome.service = Service(residual, first_good=first_goods)
    return outcome


def _by_cutoffs(aims: Aims, clock: Clock, gap: float | None) -> Outcome:
    if (plain := without_fillers(aims)) is not None and (outcome := _by_filling(aims, plain, clock, gap)) is not None:
        return outcome
    return _searched(CutoffSearch(aims, clock), clock, gap)


def _by_filling(aims: Aims, plain: Aims, clock: Clock, gap: float | None) -> Outcome | None:
    """Solve without the unranked goods, which are most of the pairs. None if the free seats do not suffice."""
    instance, search = aims.instance, CutoffSearch(plain, clock)

    def completed(bundles: Bundles | None) -> Bundles | None:
        found = bundles and filled(instance, bundles, clock)
        return found if found and is_valid(instance, found) else None

    search.find()
    if (first := completed(search.bundles)) is None:
        return None
    outcome, clock.grace = _searched(search, clock, gap), CHECK_GRACE
    with contextlib.suppress(OutOfTime):
        if (bundles := completed(outcome.bundles)) is not None:
            assert outcome.certificate is not None
            outcome.bundles, outcome.certificate.lacks_fillers = bundles, True
            if outcome.certificate.bound is not None and not has_only_copies(instance.rules.layout):
                outcome.certificate.bound, outcome.log_upper_bound = None, instance.largest_log
            return outcome
    return unproved(aims, first) if clock.expired() else None


def _searched(search: CutoffSearch, clock: Clock, gap: float | None) -> Outcome:
    aims = search.aims
    search.run(gap or 0.0, _FINE_SPLITS if gap is None else math.inf)
    if (bundles := search.bundles) is None:
        raise OutOfTime
    certificate, bound = search.finding()
    if not search.lines.is_strict and not clock.overdue():
        bids = Bids(Residual(aims.instance), aims.mean)
        bundles = evened(aims, bids, bundles, clock, Watch(search.lines, bundles).makes)
    outcome = _outcome(aims, bundles, certificate, search.proved, bound)
    outcome.stats |= search.stats()
    return outcome


def _by_search(aims: Aims, residual: Residual, clock: Clock, gap: float | None) -> Outcome:
    search, steps = Search(aims, residual, clock), max(PROOF_STEPS, _STEPS_AN_AGENT * len(residual.base))
    search.run(gap or DEFAULT_GAP, steps if gap is None else math.inf if gap < _FINEST_GAP else 0)
    outcome = outcome_of(search)
    outcome.bundles = evened(aims, search.incumbent.bids, outcome.bundles, clock)
    return outcome
