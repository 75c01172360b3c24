"""What the engine lends to other methods and to `verify`: a true bound, or a better allocation."""

import contextlib
import math

from lexnash.checks.validity import is_valid
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.cutoffs.search import CutoffSearch
from lexnash.engine.optimise import DEFAULT_GAP, outcome_of
from lexnash.engine.outcome import NoAllocation, Outcome
from lexnash.engine.search import Search
from lexnash.model.aims import Aims
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual

NEARBY, AFRESH, ANYWHERE = range(3)


def search_from(aims: Aims, bundles: Bundles, clock: Clock) -> Search:
    """One that begins with a valid allocation."""
    search = Search(aims, Residual(aims.instance), clock)
    search.incumbent.offer(aims.without_needless(bundles) or bundles)
    return search


def bound_for(instance: Instance, objective: PowerMean, bundles: Bundles, ratio: float, clock: Clock) -> Outcome:
    """A true bound for another method's allocation, tightened until it shows `ratio` or time runs out."""
    search, welfare = (
        search_from(Aims(instance, objective), bundles, clock),
        objective.log_welfare(instance.utilities(bundles)),
    )
    search.log_goal = -math.inf if welfare is None else welfare - math.log(ratio) - 1e-10
    search.run(DEFAULT_GAP, 0)
    return bounded(search, bundles)


def bounded(search: Search, bundles: Bundles) -> Outcome:
    """The search's bound, for these bundles. If they do worse on an earlier aim, its own allocation replaces them."""
    outcome = outcome_of(search)
    outcome.stats = {key: value for key, value in outcome.stats.items() if key == "served_weight_proved"}
    if search.incumbent.welfare > -math.inf and search.aims.values(bundles) == search.incumbent.values:
        bound = min(search.finding()[1], search.aims.instance.largest_log)
        outcome.bundles, outcome.optimal, outcome.log_upper_bound = bundles, False, bound
    return outcome


def better_than(aims: Aims, bundles: Bundles, clock: Clock, reach: int) -> Bundles | None:
    """Look for an allocation that beats a valid one, and stop at the first. Finding none shows nothing.

    NEARBY tries transfers and trades, which need no LP. AFRESH adds the first allocation, and ANYWHERE the tree.
    """
    if aims.instance.rules.layout.queues:
        return None if reach == NEARBY else _better_by_cutoffs(aims, bundles, clock, reach)
    search = search_from(aims, bundles, clock)
    first = search.incumbent.bundles
    with contextlib.suppress(OutOfTime, NoAllocation):
        search.incumbent.polish()
        if reach == AFRESH and search.incumbent.bundles is first:
            search.find()
        elif reach == ANYWHERE and search.incumbent.bundles is first:
            search.log_enough = search.incumbent.welfare + 1e-12 * (1 + abs(search.incumbent.welfare))
            search.run(DEFAULT_GAP, math.inf)
    found = search.incumbent.bundles
    return found if found is not first and found is not None and is_valid(aims.instance, found) else None


def _better_by_cutoffs(aims: Aims, bundles: Bundles, clock: Clock, reach: int) -> Bundles | None:
    search = CutoffSearch(aims, clock)
    search.incumbent.offer(search.options.chosen(bundles))
    search.is_enough = lambda: search.incumbent.changes > 1
    if reach == AFRESH:
        search.find()
    else:
        search.run(0.0, math.inf)
    return search.bundles if search.is_enough() else None
