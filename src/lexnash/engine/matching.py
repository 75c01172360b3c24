"""The best allocation that adds at most one good to each agent, and prices that support it."""

from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.bids import Bids
from lexnash.flows.assignment import assign
from lexnash.flows.assignment_kernel import Options
from lexnash.flows.service import Service
from lexnash.model.numbers import Bundles, Floats, Ints, Rational
from lexnash.model.residual import SINK

_WORST_SCORE = -1e9  # lower scores would swamp the others in a double; an optimum needs none of them
_NO_BENCH = -1


@dataclass
class Assignment:
    """`prices` are for the resources, at this `shift`. `fees` has what each agent would pay for going unserved."""

    bundles: Bundles
    prices: Floats
    fees: Floats
    shift: float


def best_assignment(bids: Bids, service: Service, clock: Clock) -> Assignment | None:
    """Solve the flow problem in floating point, on the resources that nest. None if time runs out.

    For a p-mean it solves again until the shift agrees with the welfare, as scores far from it are not told apart.
    """

    def centre(bundles: Bundles) -> float:
        return bids.centre(bids.rough_welfare(bids.instance.holdings(bundles).utility_logs))

    shift = bids.centre(bids.instance.largest_log) if bids.p > 0 else centre(service.bundles()) if bids.p else 0.0
    found = _solve(bids, service, shift, clock)
    for _ in range(200 if bids.p else 0):
        if found is None or clock.overdue() or abs(bids.p * ((shift := centre(found.bundles)) - found.shift)) < 1:
            break
        found = _solve(bids, service, shift, clock)
    return found


def _benches(bids: Bids, service: Service) -> tuple[Ints, list[int]]:
    """An agent that gets no good sits on a *bench*. Returns each agent's, and the seats on each.

    The first has room for all who lose nothing on it. Every heaviest service leaves out as many of each weight.
    """
    first, weights = len(bids.residual.capacity), bids.mean.weights
    bench, seats, bench_of = np.full(len(weights), first), [len(weights)], dict[Rational, int]()
    for agent in service.unserved if bids.mean.serves_first else ():
        if bench_of.setdefault(weights[agent], len(seats)) == len(seats):
            seats.append(0)
        seats[bench_of[weights[agent]]] += 1
    for agent in np.flatnonzero(bids.base_log == -np.inf).tolist() if bids.mean.serves_first else ():
        has_seat = service.scarce[agent] and weights[agent] in bench_of
        bench[agent] = first + bench_of[weights[agent]] if has_seat else _NO_BENCH
    return bench, seats


def _solve(bids: Bids, service: Service, shift: float, clock: Clock) -> Assignment | None:
    residual, (bench, seats) = bids.residual, _benches(bids, service)
    if bids.p == 0 and not any(residual.base):
        scores = bids.logs * bids.weight[bids.owners] if bids.instance.weighted else bids.logs
    else:
        scores = bids.score(bids.owners, np.logaddexp(bids.logs, bids.base_log[bids.owners]), shift)
    bench_scores = bids.score(slice(None), bids.base_log, shift)
    if bids.p < 0:
        scores, bench_scores = np.maximum(scores, _WORST_SCORE), np.maximum(bench_scores, _WORST_SCORE)
    options, parent = Options(bids.start, bids.goods, scores, bench, bench_scores), np.full(len(seats), SINK)
    found = assign(options, np.append(residual.capacity, seats), np.append(residual.parent, parent), clock)
    if found is None:
        return None
    pairs, count = zip(residual.base, found[0].tolist()), len(bids.instance.goods)
    bundles = [[*base, good] if 0 <= good < count else [*base] for base, good in pairs]
    return Assignment(bundles, found[1][: len(residual.capacity)], found[1][bench] * (bench != _NO_BENCH), shift)


def keenest_prices(bids: Bids, prices: Floats, bundles: Bundles, shift: float) -> Floats:
    """Raise prices of the resources to what the keenest outsider would gain from each good under `bundles`."""
    (start, agents, logs), residual, holdings = bids.by_good, bids.residual, bids.instance.holdings(bundles)
    held_logs = holdings.utility_logs
    is_keen = (holdings.sizes < bids.instance.rules.layout.most_goods) & (held_logs > -np.inf)
    offers = np.where(is_keen, np.log(bids.weight) + (bids.p - 1) * held_logs, -np.inf)[agents] + logs
    for agent, good in zip(holdings.agents.tolist(), holdings.goods.tolist()):
        first, last = start.item(good), start.item(good + 1)
        if (index := first + agents[first:last].searchsorted(agent)) < last and agents[index] == agent:
            offers[index] = -np.inf
    prices, paid = prices.copy(), prices[: len(start) - 1].copy()
    for group, goods in residual.members.items():
        paid[goods] += prices[group]
    if len(wanted := np.flatnonzero(np.diff(start))):
        best = np.maximum.reduceat(offers, start[wanted])
        keenest = np.flatnonzero(offers == np.repeat(best, np.diff(start)[wanted]))
        keenest, goods = keenest[keenest.searchsorted(start[wanted])][best > -np.inf], wanted[best > -np.inf]
        who = agents[keenest]
        richer = bids.score(who, np.logaddexp(held_logs[who], logs[keenest]), shift)
        prices[goods] += np.maximum(0.0, richer - bids.score(who, held_logs[who], shift) - paid[goods])
    return prices
