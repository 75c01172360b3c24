"""The proof must find the optimum by itself, from any true bound and any allocation."""

import random

import numpy as np
import pytest
from agreement import solve_and_check
from edges import priced_leaf, served_market
from oracle import Oracle
from samples import sample, seeds, with_rules

import lexnash
from lexnash import Instance, generators
from lexnash.clock import Clock
from lexnash.engine.by_prices import close_gap
from lexnash.proof.effort import Effort
from lexnash.proof.prove import prove


def is_off_centre(served):
    return served.market.is_off_centre(served.market.log_welfare_of(served.bundles))


@pytest.mark.parametrize("p", ["0", "1/2", "-1"])
@pytest.mark.parametrize("odds", [0, 0.25])
def test_the_proof_reaches_the_optimum_from_poor_prices_and_a_poor_allocation(p, odds):
    improved = 0
    for rng in seeds(80, f"proof {p} {odds}"):
        spec = with_rules(rng, sample(rng, agents=(2, 3), goods=(2, 5)), odds)
        instance, oracle = Instance.from_dict(spec), Oracle(spec, p)
        if (best := oracle.best()) is None:
            continue
        if (served := served_market(instance, p)) is None:
            continue
        prices = close_gap(served, Clock(), 1e-9).root.prices * [rng.uniform(0.8, 1.2) for _ in served.market.capacity]
        if is_off_centre(served):
            continue
        found, is_proved = prove(served.market, [priced_leaf(served.market, prices)], served.bundles, Effort(Clock()))
        assert is_proved and oracle.is_valid(instance.named(found)), spec
        assert oracle.are_equal(instance.named(found), best), spec
        improved += found is not served.bundles
    assert improved > 20


@pytest.mark.parametrize("p", ["0", "1/2", "-1"])
def test_the_split_into_cores_and_tails_changes_no_optimum(p, monkeypatch):
    """With most goods in tails, small instances reach the weeding of offers and the bound on tails."""
    monkeypatch.setattr("lexnash.proof.cores._VISIBLE", 0.8)
    for rng in seeds(25, f"tails {p}"):
        spec = sample(rng, ["halving", "near ties", "steep"], agents=(3, 4), goods=(5, 6), partial=0.1, common=0.5)
        instance = Instance.from_dict(spec | {"copies": {"g5": rng.randint(1, 2)}})
        oracle = Oracle(instance.to_dict(), p)
        served = served_market(instance, p)
        leaves = [priced_leaf(served.market, close_gap(served, Clock(), 1e-9).root.prices)]
        found, is_proved = prove(served.market, leaves, served.bundles, Effort(Clock()))
        assert is_proved != is_off_centre(served), spec
        assert not is_proved or oracle.are_equal(instance.named(found), oracle.best()), spec


def test_a_proof_that_runs_out_of_steps_claims_nothing():
    instance = generators.random(10, 30)
    served = served_market(instance, 0)
    leaves = [priced_leaf(served.market, np.zeros(len(served.market.capacity)))]
    assert prove(served.market, leaves, served.bundles, Effort(Clock(), 20_000)) == (served.bundles, False)


def tied(rng):
    spec = sample(rng, ["ties", "small whole", "near ties"], agents=(3, 5), goods=(3, 5), weighted=0.15)
    return with_rules(rng, spec | {"copies": rng.randint(1, 2)}, odds=0.15)


@pytest.mark.parametrize("p", ["0", "1/2", "-1"])
def test_a_level_window_holds_nothing_better(p, monkeypatch):
    """With the search taken away, only the linear algebra can give a proof."""
    monkeypatch.setattr("lexnash.proof.shortlist.MOST_CORES", 0)
    monkeypatch.setattr("lexnash.engine.optimise.certified", lambda _, outcome, *__, **___: outcome)
    statuses = [result.status for rng in seeds(100, f"level {p}") if (result := solve_and_check(tied(rng), p))]
    assert statuses.count("optimal") > 50 and "bounded" in statuses


def test_wide_ties_are_proved():
    rng = random.Random(1)
    papers = [f"P{paper}" for paper in range(90)]
    bids = [[order[:6], order[6:20], order[20:85]] for order in (rng.sample(papers, 90) for _ in range(40))]
    instance = Instance.from_rankings(bids, copies=3, max_goods=8)
    result = lexnash.solve(instance)
    assert (result.status, lexnash.verify(instance, result).problems) == ("optimal", [])
