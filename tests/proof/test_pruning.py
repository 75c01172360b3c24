"""Each rule that leaves something out of the proof holds at its edge, and the same cases catch it when spoilt."""

import random

import edges
import gmpy2
import numpy as np
import pytest
from edges import priced_leaf, served_market, spoil
from oracle import Oracle
from samples import DEPTH

import lexnash
from lexnash import Instance
from lexnash.checker.confirm import confirm
from lexnash.clock import Clock
from lexnash.engine.by_prices import close_gap
from lexnash.engine.staged.search import StagedSearch
from lexnash.model import domination
from lexnash.model.aims import Aims
from lexnash.model.objective import PowerMean
from lexnash.pricing import demand, market, score
from lexnash.proof import cores, cover, level, part, reduced, shortlist, singles
from lexnash.proof.ceiling import PricedLeaf
from lexnash.proof.effort import Effort
from lexnash.proof.prove import prove


def misses_the_optimum(rng, generator):
    """From the best allocation that is not optimal, the proof must find an optimum or claim nothing.

    Where it does claim a false optimum, the checker must turn that down.
    """
    spec, p = generator(rng)
    instance, oracle = Instance.from_dict(spec), Oracle(spec, p)
    ranked = sorted(oracle.allocations(), key=oracle.key, reverse=True)
    second = next((each for each in ranked if not oracle.are_equal(each, ranked[0])), None)
    if second is None or oracle.key(second)[0] < oracle.key(ranked[0])[0]:
        return False
    if (served := served_market(instance, p)) is None:
        return False
    prices = close_gap(served, Clock(), 1e-9).root.prices
    leaves = [priced_leaf(served.market, prices * rng.choice([1, 1, 1, 0.97, 1.03]))]
    found, is_proved = prove(served.market, leaves, instance.numbered(second), Effort(Clock(), 300_000))
    if is_false := is_proved and not oracle.are_equal(instance.named(found), ranked[0]):
        assert not checker_confirms(instance, p, found)
    return is_false


def checker_confirms(instance, p, bundles):
    """With the certificate of a whole solve, or with one that is searched for from these very bundles."""
    aims = Aims(instance, PowerMean(instance.entitlements, gmpy2.mpq(p)), "nash")
    search = StagedSearch(aims, Clock(), bundles)
    search.run(0.0, 1_000_000)
    certificates = [search.stages, lexnash.solve(instance, p=p).certificate.get("stages", [])]
    return any(confirm(aims, bundles, stages, Clock()).is_optimal for stages in certificates)


def lowers_a_ceiling(rng, generator):
    """The ceilings in floating point must be no lower than the best surplus, as directed rounding finds it."""
    spec, p = generator(rng)
    if Oracle(spec).best() is None or (served := served_market(Instance.from_dict(spec), p)) is None:
        return False
    scored = served.market
    prices = close_gap(served, Clock(), 1e-3).root.prices
    if rng.random() < 0.5:
        scored.set_shift(scored.shift + rng.uniform(-900, 900) / (scored.p or 1))
        prices = prices * 10.0 ** rng.choice([0, 0, 100, 200])
    leaf = priced_leaf(scored, np.minimum(prices, 1e240))
    exact = PricedLeaf(scored, leaf.restrictions, leaf.prices, Clock())
    exact.tighten()
    return any(
        ours < true - gmpy2.mpfr(1e-25) * abs(true) for ours, true in zip(leaf.ceilings.tolist(), exact.ceilings)
    )


Enumerator, Shortlist = cores._Enumerator, shortlist.Shortlist
PRUNING = {
    "a rival's slope is the one after its gain": (edges.dominant_good, Shortlist.assured_bid, "* after", "* richest"),
    "bids are compared with a slack": (edges.near_the_cutoff, Shortlist.assured_bid, "- self.market.log_slack", "+ 1e-5"),
    "a holder's slope is at its poorest core": (edges.tied_tops, Shortlist.highest_slope, "min((", "max(("),
    "a core's richest has all its tail": (edges.near_the_cutoff, Enumerator._core, "np.logaddexp(log, rest)", "log"),
    "each copy needs a rival": (edges.near_the_cutoff, part.Part._weed_offers, "nlargest(copies,", "nlargest(1,"),
    "a good may cost the gap more than it adds": (edges.near_ties, Enumerator._is_affordable, " - self._gap", " * 1.5"),
    "and likewise deep in a bundle": (edges.dominant_good, Enumerator._is_worth, " - self._gap", " * 1.3"),
    "a tangent counts all that is left": (edges.near_ties, Enumerator._tangent_bound, "sum(gains)", "sum(gains[1:])"),
    "a surplus may be the gap below the ceiling": (edges.ruled, Enumerator.__init__, "ceiling - self._gap", "ceiling - 1e-9"),
    "only a price above the gap sells out": (edges.ruled, reduced.ReducedLeaf.__init__, "> gap", ">= 0"),
    "tails add most to the poorest core": (edges.tied_tops, cover.CoverSearch._poorest, "min(shares,", "max(shares,"),
    "only twins trade places": (edges.tied_tops, cover.CoverSearch._split, "if twin[other] == twin[agent] and cores == part.cores[agent]:", "if cores := [c for c in cores if c.goods != core.goods]:"),
    "a flow needs every cycle cancelled": (edges.twins, singles._Flow._is_positive, "self._market.objective.sign_of(gain) > 0", "False"),
    "domination is at the rival's richest": (edges.near_the_cutoff, domination.dominators, "most - value", "most - 9 * value"),
    "a level needs one surplus exactly": (edges.near_ties, level._System.admits, "self._market.objective.sign_of(score) == 0", "True"),
}  # fmt: skip
BOUNDING = {
    "a ceiling has a margin for rounding": (edges.unequal_weights, demand.rounding_margin, "ROUNDOFF *", "0 *"),
    "a low power is continued by its tangent": (edges.far_power, score.score_of, "1 / curve.p + shortfall", "1e60 / curve.p"),
    "and a high one is not capped": (edges.far_power, score.score_of, "+ shortfall", "+ shortfall * (curve.p < 0)", market.Market.set_shift, "self.p <= 0", "True"),
}  # fmt: skip
RULES = {name: (misses_the_optimum, *rule) for name, rule in PRUNING.items()}
RULES |= {name: (lowers_a_ceiling, *rule) for name, rule in BOUNDING.items()}


@pytest.mark.parametrize("name", RULES)
def test_a_rule_holds_on_the_cases_that_catch_it_when_spoilt(name, monkeypatch):
    fails, generator, *fault = RULES[name]
    monkeypatch.setattr(demand.KERNEL, "compiled", False)
    monkeypatch.setattr(demand.KERNEL, "prepare", lambda *_: None)
    with monkeypatch.context() as patch, np.errstate(all="ignore"):
        for first in range(0, len(fault), 3):
            spoil(patch, *fault[first : first + 3])
        caught = next(seed for seed in range(400) if fails(random.Random(f"{name} {seed}"), generator))
    for seed in {caught, *range(12 * DEPTH)}:
        assert not fails(random.Random(f"{name} {seed}"), generator), seed
