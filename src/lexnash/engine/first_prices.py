"""A first guess at the prices, from the best assignment."""

import numpy as np

from lexnash.engine.matching import Assignment
from lexnash.model import numbers
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.market import Market


def first_prices(market: Market, assignment: Assignment, bundles: Bundles) -> Floats:
    """Raise the assignment's prices to what the keenest outsider would gain from each good under `bundles`."""
    start, agents, logs = market.by_good
    held_logs = numbers.logs(market.instance.utilities(bundles))
    has_room = np.array([len(bundle) - len(base) for bundle, base in zip(bundles, market.residual.base)]) < market.limit
    keenness = np.where(has_room & (held_logs > -np.inf), np.log(market.weight) + (market.p - 1) * held_logs, -np.inf)
    offers = keenness[agents] + logs
    for agent, bundle in enumerate(bundles):
        for good in bundle:
            first, last = start.item(good), start.item(good + 1)
            index = first + agents[first:last].searchsorted(agent)
            if index < last and agents[index] == agent:
                offers[index] = -np.inf
    prices = assignment.prices.copy()
    wanted = np.flatnonzero(np.diff(start))
    if len(wanted):
        best = np.maximum.reduceat(offers, start[wanted])
        keenest = np.flatnonzero(offers == np.repeat(best, np.diff(start)[wanted]))
        keenest = keenest[keenest.searchsorted(start[wanted])][best > -np.inf]
        who = agents[keenest]
        gains = market.score(who, np.logaddexp(held_logs[who], logs[keenest])) - market.score(who, held_logs[who])
        goods = wanted[best > -np.inf]
        prices[goods] += np.maximum(0.0, gains - market.good_prices(prices)[goods])
    return prices
