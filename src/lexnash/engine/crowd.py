"""A start for a crowd that takes several goods each: adjust the prices until demand nearly meets supply."""

import itertools

import numpy as np

from lexnash.engine.bids import Bids
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.market import NO_SWITCH, Market, expanded

_LEAST_AGENTS, _AGENTS_A_GOOD = 1000, 5
_ROUNDS = 60
_FIRST_STEP, _GROW, _SHRINK = 0.05, 1.2, 0.6


def is_crowd(bids: Bids) -> bool:
    is_large = len(bids.weight) >= max(_LEAST_AGENTS, _AGENTS_A_GOOD * len(bids.instance.goods))
    return is_large and bids.residual.limit.max() > 1 and not bids.p


def adjusted(pricer: Pricer, demand: Demand) -> Demand:
    """Tâtonnement, with a step for each price that grows while the excess keeps its sign (Riedmiller and Braun 1993).

    Returns the demand with the lowest bound. It only saves the LP work. Cost: _ROUNDS pricings.
    """
    clock, best, (least, most) = pricer.market.clock, demand, pricer.goal.limits
    step, last = _FIRST_STEP / np.array(pricer.market.scale, dtype=float), np.zeros(len(least))
    may_close = np.array(pricer.market.switch) != NO_SWITCH
    for count in range(_ROUNDS):
        clock.report("adjusting the prices", count=count, total=_ROUNDS)
        if clock.expired():
            break
        prices, use = demand.prices, _use(pricer.market, demand)
        floor = np.where(may_close, np.minimum(least, use), least)
        sign = np.sign(use - np.where(prices > 0, most, np.where(prices < 0, floor, use.clip(floor, most))))
        step *= np.where(sign * last > 0, _GROW, np.where(sign * last < 0, _SHRINK, 1.0))
        moved, last = prices + sign * step, sign
        demand = pricer.ask(np.where(moved * prices < 0, 0.0, moved), demand.region)
        best = min(best, demand, key=lambda each: each.bound)
    return best


def _use(market: Market, demand: Demand) -> Floats:
    bundles = [bundle or () for bundle in demand.bundles]
    sizes = np.fromiter(map(len, bundles), np.int64, len(bundles))
    positions, counts = np.fromiter(itertools.chain.from_iterable(bundles), np.int64, sizes.sum()), market.counts
    which, rows, amounts = expanded(market.particular, positions)
    use = np.bincount(rows, amounts * counts.repeat(sizes)[which], market.row_count).astype(float)
    agents = (counts * market.shelf.sizes[market.list_of]).repeat(sizes)
    holders = np.bincount(market.lists.goods[positions], agents, market.layout.good_count)
    use += np.bincount(market.common.row, market.common.amount * holders[market.common.place], len(use))
    if market.served_row is not None:
        is_served = np.bincount(np.arange(len(sizes)).repeat(sizes), market.lists.logs[positions] > -np.inf, len(sizes))
        units = np.array(market.units, dtype=float)[market.lists.member_start[market.list_of]]
        use[market.served_row] = (units * counts) @ (is_served > 0)
    return use


def rationed(bids: Bids, market: Market, demand: Demand) -> Bundles:
    """Hand out what was demanded while it lasts: everyone's first good before anyone's second."""
    residual, goods, parties = bids.residual, market.lists.goods.data, market.layout.parties
    room, bundles = residual.capacity.tolist(), [list(base) for base in residual.base]
    for place in range(max(len(bundle or ()) for bundle in demand.bundles)):
        for teams, bundle in market.clock.watch(zip(market.teams, demand.bundles), "rationing"):
            if not bundle or place >= len(bundle):
                continue
            good = goods[bundle[place]]
            for agent in (agent for team in teams for agent in parties[team]):
                if good not in bundles[agent] and all(room[resource] for resource in residual.resources_of[good]):
                    bundles[agent].append(good)
                    for resource in residual.resources_of[good]:
                        room[resource] -= 1
    return bundles
