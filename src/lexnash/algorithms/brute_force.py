"""Try every allocation. Slow, and plainly right."""

import itertools
import math

from lexnash.algorithms.common import conditions
from lexnash.algorithms.common.recursion import Search
from lexnash.checks.validity import breaches
from lexnash.clock import Clock
from lexnash.engine.outcome import Outcome
from lexnash.errors import listing
from lexnash.model.instance import Instance
from lexnash.model.objective import Objective
from lexnash.model.residual import Residual
from lexnash.model.rules import UPPER_LIMITS

_ALLOCATIONS_A_SECOND = 30_000
_LEAST_BUDGET, _MOST_BUDGET = 20_000, 10**9


def brute_force(instance: Instance, objective: Objective, clock: Clock) -> Outcome:
    """Optimal under any upper limits and for any objective. Cost: nᵐ allocations, and more with copies.

    It refuses at once an instance that it could not finish in the time allowed.
    """
    if not instance.rules.are_upper_limits:
        others = [key for key in instance.rules.in_force if key not in UPPER_LIMITS]
        conditions.refuse(
            "brute-force",
            f"it keeps only upper limits, and this instance has {listing(others, 7)}",
            instance,
            objective,
        )
    residual = Residual(instance)
    wanting: dict[int, list[int]] = {}
    for agent in range(len(instance.agents)):
        for good in residual.open_goods(agent).tolist():
            wanting.setdefault(good, []).append(agent)
    # Without rules it never pays to keep a good back.
    least = 0 if instance.rules.in_force else 1
    sizes = {good: range(least, min(residual.capacity[good], len(agents)) + 1) for good, agents in wanting.items()}
    budget = int(min(max(clock.seconds * _ALLOCATIONS_A_SECOND, _LEAST_BUDGET), _MOST_BUDGET))
    count = 1
    for good, agents in wanting.items():
        count *= sum(math.comb(len(agents), size) for size in sizes[good][:64])
        if count > budget:
            reason = f"there are over {budget:,} allocations, too many to try within the time limit"
            conditions.refuse("brute-force", reason, instance, objective)

    choices = [
        [(good, takers) for size in sizes[good] for takers in itertools.combinations(agents, size)]
        for good, agents in wanting.items()
    ]
    values = {(a, good): instance.valuations[a].value(good) for good, agents in wanting.items() for a in agents}
    search = Search(instance, objective, clock)
    search.bundles = residual.base
    for tried, choice in enumerate(itertools.product(*choices), 1):
        bundles, utilities = [list(base) for base in residual.base], list(residual.base_utility)
        for good, takers in choice:
            for agent in takers:
                bundles[agent].append(good)
                utilities[agent] += values[agent, good]
        if not instance.rules.in_force or next(breaches(instance, bundles), None) is None:
            with search.running():
                search.offer(bundles, utilities)
        if (tried % 64 == 0 or search.is_cut_short) and search.should_stop():
            break
    return search.outcome("brute-force")
