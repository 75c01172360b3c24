"""A start for a crowd that takes several goods each: adjust the prices until demand nearly meets supply."""

import itertools

import numpy as np

from lexnash.clock import Clock
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.market import Market

_LEAST_AGENTS, _AGENTS_A_GOOD = 1000, 5
_ROUNDS = 60
_FIRST_STEP, _GROW, _SHRINK = 0.05, 1.2, 0.6


def is_crowd(market: Market) -> bool:
    return market.agent_count >= max(_LEAST_AGENTS, _AGENTS_A_GOOD * market.good_count) and market.limit.max() > 1


def adjusted(pricer: Pricer, prices: Floats, clock: Clock) -> Demand:
    """Tâtonnement, with a step for each price that grows while the excess keeps its sign (Riedmiller and Braun 1993).

    Returns the demand with the lowest bound. It only saves the LP work. Cost: _ROUNDS pricings.
    """
    market = pricer.market
    step, last = np.full(len(prices), _FIRST_STEP), np.zeros(len(prices))
    best = demand = pricer.ask(prices)
    for count in range(_ROUNDS):
        clock.report("adjusting the prices", count=count, total=_ROUNDS)
        if clock.expired():
            break
        sign = np.sign(_use(pricer, demand) - market.capacity)
        sign[(prices == 0) & (sign < 0)] = 0
        step *= np.where(sign * last > 0, _GROW, np.where(sign * last < 0, _SHRINK, 1.0))
        prices, last = np.maximum(0.0, prices + sign * step), sign
        demand = pricer.ask(prices)
        best = min(best, demand, key=lambda each: each.bound)
    return best


def _use(pricer: Pricer, demand: Demand) -> Floats:
    market, sizes = pricer.market, np.fromiter(map(len, demand.bundles), np.int64, len(demand.bundles))
    goods = market.goods[np.fromiter(itertools.chain.from_iterable(demand.bundles), np.int64, sizes.sum())]
    use = np.bincount(goods, np.repeat(pricer.counts, sizes), len(market.capacity))
    for group, members in market.residual.members.items():
        use[group] = use[members].sum()
    idle = np.flatnonzero((sizes == 0) & (market.bench[pricer.agents] >= 0))
    np.add.at(use, market.bench[pricer.agents[idle]], pricer.counts[idle] * market.load[pricer.agents[idle]])
    return use.astype(float)


def rationed(market: Market, rows: list[list[int]], demand: Demand, clock: Clock) -> Bundles:
    """Hand out what was demanded while it lasts: everyone's first good before anyone's second."""
    room, resources_of, goods = market.residual.capacity.tolist(), market.residual.resources_of, market.goods.data
    extras: Bundles = [[] for _ in range(market.agent_count)]
    for place in range(max(map(len, demand.bundles))):
        for agents, bundle in clock.watch(zip(rows, demand.bundles), "rationing"):
            for agent in agents if place < len(bundle) else ():
                if all(room[resource] for resource in resources_of[goods[bundle[place]]]):
                    extras[agent].append(goods[bundle[place]])
                    for resource in resources_of[goods[bundle[place]]]:
                        room[resource] -= 1
    return market.with_base(extras)
