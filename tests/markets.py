"""Small markets at prices where many bundles come near the best, and the surplus of every bundle by its definition."""

import math
from dataclasses import dataclass

import gmpy2
import numpy as np
from edges import lower_limits, misfit_teams, near_the_cutoff, near_ties, twins
from oracle import Oracle
from samples import sample, with_more_rules, with_rules

import lexnash
from lexnash.clock import Clock
from lexnash.model.aims import WELFARE, Aims
from lexnash.model.objective import PowerMean
from lexnash.pricing.goal import WHOLE_GOOD, Decision, Goal, Region
from lexnash.pricing.market import Market
from lexnash.solving.options import power


def aims_of(spec, p=0, objective="nash"):
    instance = lexnash.Instance.from_dict(spec)
    return Aims(instance, PowerMean(instance.entitlements, power(p)), objective)


def long_bundles(rng):
    """Enough goods, and limits of their own, for a search over one party's bundles to take shortcuts."""
    spec = sample(rng, ["halving", "tight", "ties", "additive", "small whole"], agents=(2, 2), goods=(5, 7))
    spec = with_more_rules(rng, with_rules(rng, spec, 0.2), 0.25)
    if rng.random() < 0.25:
        spec["quotas"] = [{"goods": rng.sample(spec["goods"], 3), "each": "agent", "min": rng.randint(1, 2)}]
    return spec | {"copies": 2}, rng.choice(["0", "0", "1/2", "-1"])


@dataclass
class Priced:
    oracle: Oracle
    goal: Goal
    prices: np.ndarray
    region: Region

    def surpluses(self, group):
        """Bundle → its surplus, to 300 bits, for all that the group may hold in the region."""
        market, oracle = self.goal.market, self.oracle
        names, members = market.instance.goods, market.layout.parties[market.teams[group][0]]
        places = {names[market.lists.goods[position]]: position for position in market.span(group)}
        own = set.intersection(*({frozenset(each) for each in oracle.bundles(oracle.agents[a])} for a in members))
        bundles = {tuple(sorted(map(places.get, goods))): goods for goods in own if goods <= places.keys()}
        charged, found = self.goal.charged(self.prices).tolist(), {}
        with gmpy2.context(precision=300):
            for bundle, goods in bundles.items():
                if self.region.allows(market, group, bundle):
                    costs = [gmpy2.mpfr(charged[row]) * n for position in bundle for row, n in market.entries(position)]
                    found[bundle] = sum(self._worth(agent, goods, charged) for agent in members) - sum(costs)
        return found

    def _worth(self, agent, goods, charged):
        goal, oracle, name = self.goal, self.oracle, self.oracle.agents[agent]
        weight = gmpy2.mpq(oracle.weights[name] * len(oracle.agents), sum(oracle.weights.values())) * goal.is_welfare
        p, row = gmpy2.mpq(oracle.p), goal.market.served_row
        if not (utility := oracle.value(name, goods)):
            return -weight / p if p > 0 else 0
        log = gmpy2.log(gmpy2.mpfr(gmpy2.mpq(utility))) - goal.shift
        reward = 0 if row is None else -gmpy2.mpfr(charged[row]) * goal.market.aims.units[agent]
        return weight * (gmpy2.expm1(p * log) / p if p else log) + reward


def priced(rng):
    """Prices of either sign, each near what its good adds to some bundle, in a region with a few decisions."""
    generator = rng.choice([near_the_cutoff, near_ties, twins, lower_limits, misfit_teams, *[long_bundles] * 4])
    spec, p, *_ = generator(rng)
    aims = aims_of(spec, p)
    market, oracle = Market(aims, Clock()), Oracle(spec, p)
    place = aims.order.index(WELFARE) if rng.random() < 0.8 else rng.randrange(len(aims.order))
    largest = aims.instance.largest_log
    goal = Goal(market, aims.order[place], [-99] * place, largest - 1 if math.isfinite(largest) else 0.0)
    prices = np.array([rng.choice([0, 0, rng.uniform(-1, 1)]) for _ in range(market.row_count)], dtype=float)
    agent = rng.choice(oracle.agents)
    base = oracle.value(agent, rng.sample(oracle.goods, len(oracle.goods) // 2 + 1)) or 1
    for good, name in enumerate(oracle.goods):
        share = min(float(oracle.value(agent, [name]) / base), 3.0) or 0.1
        prices[good] = share * rng.choice([-0.3, 0, 0.5, 0.9, 1, 1, 1.1, 2])
    if market.served_row is not None:
        prices[market.served_row] = -rng.choice([0, 0.5, 3])
    region = Region.whole(market)
    for group in range(len(market.teams)):
        if (span := market.span(group)) and rng.random() < 0.3:
            position, is_more = rng.choice(span), rng.random() < 0.5
            place, count = rng.choice([(position, WHOLE_GOOD), (market.slots.item(position), rng.randint(0, 1))])
            region = region.with_decision([group], Decision(place - span.start, count, is_more))
    return Priced(oracle, goal, goal.fitted(prices), region)
