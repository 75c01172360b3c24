"""Try every allocation. Slow, and plainly right."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from gmpy2 import mpq

from lexnash.algorithms.common import conditions
from lexnash.algorithms.common.recursion import Search
from lexnash.checks.validity import keeps_limits
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.clash import explained_clash
from lexnash.engine.optimise import unproved
from lexnash.engine.outcome import Outcome
from lexnash.model.aims import WELFARE, Aims
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.residual import Residual

_ALLOCATIONS_A_SECOND = 30_000
_LEAST_BUDGET, _MOST_BUDGET = 20_000, 10**9
_LARGEST_SIZE = 64  # a count with larger sets is past any budget


class _Choice(NamedTuple):
    """Some of `pairs`, each an agent and a good, are handed out. How many is one of `sizes`."""

    pairs: list[tuple[int, int]]
    sizes: range


def brute_force(instance: Instance, objective: Objective, clock: Clock, aim: str = "nash") -> Outcome:
    """Optimal under any rules and for any objective. Cost: nᵐ allocations, and more with copies.

    It refuses at once an instance that it could not finish in the time allowed.
    """
    residual = Residual(instance)
    budget = int(min(max(clock.seconds * _ALLOCATIONS_A_SECOND, _LEAST_BUDGET), _MOST_BUDGET))
    choices = min(_ways_to_choose(residual, clock), key=lambda each: _count(each, budget))
    if _count(choices, budget) > budget:
        reason = f"there are over {budget:,} allocations, too many to try within the time limit"
        conditions.refuse("brute-force", reason, instance, objective)
    # An objective of one's own does not serve first, like a mean with p > 0.
    mean = objective if isinstance(objective, PowerMean) else PowerMean(instance.entitlements, mpq(1, 2))
    aims, search = Aims(instance, mean, aim), Search(instance, objective, clock)
    is_welfare_alone = aims.order[mean.serves_first :] == [WELFARE]  # whose own comparison serves first
    highest: list[int] | None = None
    for tried, bundles in enumerate(_allocations(residual, choices), 1):
        if not instance.rules.in_force or keeps_limits(instance, bundles):
            values = [] if is_welfare_alone else aims.values(bundles)
            if highest is None or values > highest:
                highest, search.utilities = values, None
            if values == highest and (search.utilities is None or WELFARE in aims.order):
                with search.running():
                    search.offer(bundles, instance.utilities(bundles))
        if (tried % 64 == 0 or search.is_cut_short) and search.should_stop():
            break
    return _outcome(aims, search, residual, isinstance(objective, PowerMean))


def _ways_to_choose(residual: Residual, clock: Clock) -> tuple[list[_Choice], list[_Choice]]:
    """The takers of each good, or the bundle of each agent. Either covers every allocation that could be best."""
    instance, rules = residual.instance, residual.instance.rules
    by_good, by_agent = dict[int, list[tuple[int, int]]](), []
    for agent in clock.watch(range(len(instance.agents)), "listing the choices"):
        goods = residual.open_goods(agent).tolist()
        if rules.may_need_unranked:
            barred = rules.layout.barred[agent] | rules.required[agent]
            goods = [good for good in range(len(instance.goods)) if good not in barred and residual.capacity[good]]
        by_agent.append(_Choice([(agent, g) for g in goods], range(min(residual.limit[agent], len(goods)) + 1)))
        for pair in by_agent[-1].pairs:
            by_good.setdefault(pair[1], []).append(pair)
    least = 0 if rules.in_force else 1  # without rules it never pays to keep a good back
    sizes = {good: range(least, min(residual.capacity[good], len(pairs)) + 1) for good, pairs in by_good.items()}
    return [_Choice(pairs, sizes[good]) for good, pairs in by_good.items()], by_agent


def _count(choices: list[_Choice], budget: int) -> int:
    """The number of allocations, or some number past the budget."""
    count = 1
    for pairs, sizes in choices:
        count *= sum(math.comb(len(pairs), size) for size in sizes[:_LARGEST_SIZE])
        if count > budget:
            break
    return count


def _allocations(residual: Residual, choices: list[_Choice]) -> Iterator[Bundles]:
    sets = [[some for size in sizes for some in itertools.combinations(pairs, size)] for pairs, sizes in choices]
    for chosen in itertools.product(*sets):
        bundles = [list(base) for base in residual.base]
        for agent, good in itertools.chain.from_iterable(chosen):
            bundles[agent].append(good)
        yield bundles


def _outcome(aims: Aims, search: Search, residual: Residual, is_mean: bool) -> Outcome:
    instance = aims.instance
    if search.utilities is None:
        if not search.is_cut_short:
            raise explained_clash(instance, search.clock)
        if not keeps_limits(instance, residual.base):
            raise OutOfTime
        search.bundles = residual.base
    has_prices = instance.rules.are_upper_limits and aims.objective == "nash"
    if not search.is_cut_short or has_prices or not is_mean:
        return search.outcome("brute-force")
    outcome = unproved(aims, search.bundles)
    outcome.stats["leaves"] = search.leaves
    return outcome
