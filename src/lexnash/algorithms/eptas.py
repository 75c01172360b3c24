"""The EPTAS for Nash welfare on ordered lexicographic valuations (Theorem 3 of the paper)."""

import itertools
import math

import numpy as np

from lexnash.algorithms.common import conditions
from lexnash.clock import Clock
from lexnash.engine.bound import bound_for
from lexnash.engine.outcome import Outcome
from lexnash.errors import quoted
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import Objective, PowerMean

DEFAULT_EPSILON = 0.01


def eptas(instance: Instance, objective: Objective, clock: Clock, epsilon: float = DEFAULT_EPSILON) -> Outcome:
    """Guess who gets each of the ℓ goods after the top n, and match the top n for each guess.

    It loses at most a factor exp(2^(1−ℓ) / n). ℓ is the least for which that is within ε, which is
    never more than the paper's ⌈log₂(2/ε)⌉. Cost: n^ℓ matchings of O(n³) each.
    """
    reason = (
        conditions.rules_reason(instance)
        or conditions.nash_reason(objective)
        or conditions.weights_reason(instance)
        or conditions.ordered_reason(instance)
        or _zero_reason(instance)
    )
    if reason:
        conditions.refuse("eptas", reason, instance, objective)
    assert isinstance(objective, PowerMean)
    from scipy.optimize import linear_sum_assignment

    count, goods = len(instance.agents), instance.valuations[0].order.tolist()
    lookahead = max(0, min(len(goods) - count, math.ceil(1 - math.log2(count * epsilon))))
    logs = np.array([valuation.logs[: count + lookahead] for valuation in instance.valuations])
    best, bundles, guesses = -math.inf, list[list[int]](), 0
    for guess in itertools.product(range(count), repeat=lookahead):
        weights = logs[:, :count].copy()
        for index, agent in enumerate(guess, count):
            weights[agent] = np.logaddexp(weights[agent], logs[agent, index])
        agents, tops = linear_sum_assignment(weights, maximize=True)
        if (total := weights[agents, tops].sum()) > best:
            best, bundles = total, _bundles(goods, count, dict(zip(tops.tolist(), agents.tolist())), guess)
        guesses += 1
        clock.report("guessing", count=guesses)
        if clock.expired():
            break
    outcome = bound_for(instance, objective, bundles, 1 - epsilon, clock)
    outcome.stats |= {"lookahead": lookahead, "leaves": guesses}
    return outcome


def _bundles(goods: list[int], count: int, holders: dict[int, int], guess: tuple[int, ...]) -> Bundles:
    """The goods past the lookahead may go to anyone. They go to whoever has the least of the top n."""
    holders |= dict(enumerate(guess, count))
    bundles: Bundles = [[] for _ in range(count)]
    for index, good in enumerate(goods):
        bundles[holders[index if index in holders else count - 1]].append(good)
    return bundles


def _zero_reason(instance: Instance) -> str | None:
    """The analysis needs the same top n goods for everyone."""
    wanted = set().union(*(valuation.order.tolist() for valuation in instance.valuations))
    for name, valuation in zip(instance.agents, instance.valuations):
        if len(valuation.order) < len(wanted):
            good = instance.goods[min(wanted.difference(valuation.order.tolist()))]
            return f"it needs everyone to rank the same goods, and {quoted(name)} values {quoted(good)} at 0"
    return None
