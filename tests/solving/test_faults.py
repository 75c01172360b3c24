"""Inputs on which a claim was once false, or the time limit was not kept."""

import json
import math
import time

import pytest
from agreement import check_claims
from edges import GENERATORS, table
from oracle import Oracle
from samples import DATA, DEPTH
from trials import trial

import lexnash
from lexnash import Instance, generators

FAULTS = DATA / "faults"
FORGED = ["forged-capped-slope", "forged-minus-inf-ceiling", "forged-nan-gap", "forged-overflow-crash", "false-optimal"]


def fault(name, suffix=".json"):
    return json.loads((FAULTS / f"{name}{suffix}").read_text())


@pytest.fixture
def fast_clock(monkeypatch):
    """Each look at the clock takes a millisecond, so a run ends at its limit after a fixed amount of work."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)


@pytest.mark.parametrize(("name", "p"), [("false-optimal", 0), ("false-optimal-harmonic", -1), ("overrun", -20)])
def test_the_optimum_is_that_of_brute_force(name, p):
    instance = Instance.from_dict(fault(name))
    result = lexnash.solve(instance, p=p)
    assert result.status == "optimal"
    assert result.utilities == lexnash.solve(instance, p=p, method="brute-force").utilities
    oracle = Oracle(instance.to_dict(), p) if name != "overrun" else None
    assert oracle.are_equal(result.allocation, oracle.best()) if oracle else result.allocation["a1"] == ["g2"]


def test_a_power_past_the_range_of_a_double_lowers_no_bound():
    instance = Instance.from_dict(fault("false-bound"))
    assert lexnash.solve(instance, p="0.999").log_welfare == pytest.approx(688.576, abs=1e-3)
    assert lexnash.solve(instance, p="0.999", time_limit=0).log_upper_bound >= 688.576


@pytest.mark.parametrize("name", FORGED)
def test_a_false_optimum_is_refuted_with_a_better_allocation(name):
    instance, claims = Instance.from_dict(fault(name)), fault(name, ".result.json")
    verdict, oracle = lexnash.verify(instance, claims), Oracle(instance.to_dict(), claims.get("p", 0))
    assert "status: it says optimal, but a better allocation exists." in verdict.problems
    assert oracle.is_valid(verdict.better) and oracle.key(verdict.better) > oracle.key(claims["allocation"])


@pytest.mark.parametrize("name", FORGED)
def test_a_forged_certificate_proves_nothing_without_the_quick_look_for_a_better_allocation(name, monkeypatch):
    monkeypatch.setattr("lexnash.solving.optimality.better_than", lambda *_, **__: None)
    verdict = lexnash.verify(Instance.from_dict(fault(name)), fault(name, ".result.json"), time_limit=5)
    assert (verdict.valid, verdict.status) == (False, "bounded")


def test_verify_stops_at_its_time_limit(fast_clock):
    instance, claims = Instance.from_dict(fault("verify-overrun")), fault("verify-overrun", ".result.json")
    started, verdict = time.monotonic(), lexnash.verify(instance, claims, time_limit=0.01)
    assert "before the time limit" in verdict.problems[0]
    assert time.monotonic() - started < 2.0


def test_a_comparison_that_there_is_no_time_for_claims_nothing():
    """The two allocations' sums of powers agree to nearly a million binary digits."""
    spec = table([[1, "1e30000"], [4, "1e30000"]], [1, 2**19])
    result = lexnash.solve(Instance.from_dict(spec), p="-9.5", time_limit=0.2, exact=True)
    assert result.status == "bounded"
    assert result.log_upper_bound >= math.log(2**19 + 1) / 9.5


@pytest.mark.parametrize("rules", [{}, {"max_goods": 3}])
@pytest.mark.parametrize("kept", [["certificate"], []])
def test_a_plainly_worse_allocation_is_refuted_without_the_exact_search(rules, kept, monkeypatch, run, tmp_path):
    instance = generators.random(30, 90, seed=2).with_rules(**rules)
    honest = lexnash.solve(instance, gap=1e-6).to_dict()
    bundles = list(honest["allocation"].values())
    claims = {"allocation": dict(zip(instance.agents, bundles[1:] + bundles[:1])), "status": "optimal"}
    lexnash.write(instance, tmp_path / "in.json")
    (tmp_path / "out.json").write_text(json.dumps(claims | {key: honest[key] for key in kept}))
    monkeypatch.setattr("lexnash.engine.sharpen.Sharpener.settle", None)
    done = run("verify", "in.json", "out.json")
    assert (done.status, "A better allocation differs in these bundles" in done.out) == (1, True)


@pytest.mark.parametrize("generator", range(len(GENERATORS)), ids=[each.__name__ for each in GENERATORS])
def test_aimed_instances_and_forged_results(generator):
    assert "optimal" in [trial(k * len(GENERATORS) + generator) for k in range(10 * DEPTH)]


def test_a_tail_that_dwarfs_the_required_goods_past_the_range_of_a_float():
    huge = 10**300
    rows = [
        [10 * huge, 1, 18 * huge, 30],
        [20, f"23/{huge}", 15 * huge, f"24/{huge}"],
        [k * 10**20 for k in (22, 17, 1, 21)],
    ]
    rows.append([f"1/{huge}", 18, 6 * huge, 12 * huge])
    goods = ["g1", "g2", "g3", "g4"]
    spec = {"goods": goods, "valuations": {f"a{k}": dict(zip(goods, map(str, row))) for k, row in enumerate(rows, 1)}}
    spec |= {"weights": {"a1": 10**6, "a3": 3}, "copies": 2, "required": {"a2": ["g2"], "a3": ["g2"]}}
    oracle = Oracle(spec, "0.999")
    check_claims(oracle, oracle.best(), lexnash.solve(lexnash.Instance.from_dict(spec), p="0.999"))
