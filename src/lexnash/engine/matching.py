"""The best allocation that adds at most one good to each agent, and prices that support it."""

from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.flows.assignment import assign
from lexnash.flows.assignment_kernel import Options
from lexnash.model.numbers import Bundles, Floats
from lexnash.model.residual import SINK
from lexnash.pricing.market import Market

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
        market.centre_on(float(market.full_log.max()))
    else:
        market.centre_on(market.log_welfare_of(market.service.bundles()))
    for _ in range(200):
        if (found := _solve(market, clock)) is None or clock.overdue():
            break
        welfare = market.log_welfare_of(found.bundles)
        if market.distance_from_centre(welfare) < 1:
            break
        market.centre_on(welfare)
    return found


def _solve(market: Market, clock: Clock) -> Assignment | None:
    owners = np.repeat(np.arange(market.agent_count, dtype=np.int32), np.diff(market.start))
    if market.p == 0 and not any(market.residual.base):
        scores = market.logs * market.weight[owners] if market.instance.weighted else market.logs
        scores = scores - market.shift * market.weight[owners] if market.shift else scores
    else:
        scores = market.score(owners, np.logaddexp(market.logs, market.base_log[owners]))
    bench_scores = market.score(slice(None), market.base_log)
    if market.p < 0:
        scores, bench_scores = np.maximum(scores, _WORST_SCORE), np.maximum(bench_scores, _WORST_SCORE)
    parent = np.full(len(market.capacity), SINK, dtype=np.int64)
    parent[: market.free_bench] = market.residual.parent
    options = Options(market.start, market.goods, scores, market.bench, bench_scores)
    if (found := assign(options, np.floor(market.capacity).astype(np.int64), parent, clock)) is None:
        return None
    extras = [[good] if 0 <= good < market.good_count else [] for good in found[0].tolist()]
    return Assignment(market.with_base(extras), found[1])
