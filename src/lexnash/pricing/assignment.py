"""The best allocation that adds at most one good to each agent, and prices that support it."""

import math
from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing import assignment_kernel
from lexnash.pricing.jit import Kernel
from lexnash.pricing.market import Market
from lexnash.pricing.residual import SINK

KERNEL = Kernel(assignment_kernel.place_agents)
_WORST_SCORE = -1e9  # lower scores would swamp the others in a double; an optimum needs none of them


@dataclass
class Assignment:
    bundles: Bundles
    prices: Floats


def best_assignment(market: Market, clock: Clock) -> Assignment | None:
    """Solve the flow problem in floating point, ignoring crossing groups. None if time runs out.

    For a p-mean this also moves `market.shift` to the welfare found, and solves again until the two
    agree, since scores far from the shift are not told apart.
    """
    if not market.p:
        return _solve(market, clock)
    found = None
    if market.p > 0:
        market.shift = float(market.full_log.max())
    else:
        market.shift = market.objective.log_welfare(market.instance.utilities(market.service.bundles())) or 0.0
    for _ in range(200):
        if (found := _solve(market, clock)) is None:
            break
        welfare = market.objective.log_welfare(market.instance.utilities(found.bundles))
        if welfare is None or abs(market.p * (welfare - market.shift)) < 1:
            break
        market.shift = welfare
    return found


def _solve(market: Market, clock: Clock) -> Assignment | None:
    agent_count, size = market.agent_count, len(market.capacity)
    owners = np.repeat(np.arange(agent_count, dtype=np.int32), np.diff(market.start))
    if market.p == 0 and not any(market.residual.base):
        scores = market.logs * market.weight[owners] if market.instance.weighted else market.logs
        scores = scores - market.shift * market.weight[owners] if market.shift else scores
    else:
        scores = market.score(owners, np.logaddexp(market.logs, market.base_log[owners]))
    bench_scores = market.score(slice(None), market.base_log)
    if market.p < 0:
        scores, bench_scores = np.maximum(scores, _WORST_SCORE), np.maximum(bench_scores, _WORST_SCORE)
    parent = np.full(size, SINK, dtype=np.int64)
    parent[: market.free_bench] = market.residual.parent
    first_child, next_sibling = np.full(size, -1, dtype=np.int64), np.full(size, -1, dtype=np.int64)
    for child in np.flatnonzero(parent != SINK).tolist():
        first_child[parent[child]], next_sibling[child] = child, first_child[parent[child]]
    capacity = np.floor(market.capacity).astype(np.int64)

    def filled(length: int, value: float) -> np.ndarray:
        return np.full(length, value, dtype=np.float64 if isinstance(value, float) else np.int64)

    place, potential = filled(agent_count, -1), filled(size, 0.0)
    state = (place, filled(agent_count, 0.0), potential, filled(size, 0), filled(size, -1), filled(agent_count, -1))
    work = (filled(size, math.inf), filled(size, -1), filled(size, 0.0), filled(size, 0), filled(size, 0))
    options = (market.start, market.goods, scores, market.bench, bench_scores)
    done = 0
    while done < agent_count:
        if done and clock.expired():
            return None
        KERNEL.prepare(20 * (agent_count - done), clock)
        last = min(agent_count, done + (64 if KERNEL.compiled else 8))
        KERNEL(done, last, options, (capacity, parent, first_child, next_sibling), state, work)
        done = last
    prices = np.maximum(0.0, potential - np.where(parent == SINK, 0.0, potential[parent]))
    extras = [[good] if 0 <= good < market.good_count else [] for good in place.tolist()]
    return Assignment(market.with_base(extras), prices)
