import math
import os
import signal
from fractions import Fraction

import pytest
from agreement import product, solve_and_check
from oracle import Oracle
from samples import KINDS, STRICT, fractional, sample, seeds, with_rules

import lexnash
from lexnash import generators

POWERS = ["1/2", "3/4", "1/4", "-1/2", "-1", "-2", "-7"]


@pytest.mark.parametrize("kind", KINDS)
def test_optimal_agrees_with_brute_force(kind):
    for count, rng in enumerate(seeds(54, kind)):
        assert solve_and_check(sample(rng, [kind]), verify=count % 5 == 0).status == "optimal"


@pytest.mark.parametrize("p", POWERS)
def test_p_means_agree_with_brute_force(p):
    for rng in seeds(15, p):
        assert solve_and_check(sample(rng, goods=(1, 6)), p, exact=True).status == "optimal"


@pytest.mark.parametrize("p", [-1000, -300, -60, "0.999", "1e-6", "-1e-6"])
def test_extreme_powers_scales_and_weights_agree_with_brute_force(p):
    """Here p-th powers pass the range of a double, even within one bundle."""
    for rng in seeds(10, f"extreme {p}"):
        scales = [Fraction(10) ** rng.choice([0, 0, 20, -400]) for _ in range(2)]
        rows = [[rng.randint(100, 999) * scale for _ in range(7)] for scale in scales]
        instance = lexnash.Instance.from_valuations(rows, weights=[1, rng.choice([1, 1, 3, "1e12", "0.333"])])
        result, best = (lexnash.solve(instance, p=p, method=method) for method in ("auto", "brute-force"))
        assert (result.status, result.log_welfare) == ("optimal", best.log_welfare)
        assert lexnash.verify(instance, result).problems == []


@pytest.mark.parametrize("p", [0, "1/2", -1])
def test_rules_agree_with_brute_force(p):
    results = [
        solve_and_check(with_rules(rng, sample(rng, agents=(2, 4), goods=(2, 5))), p, exact=True)
        for rng in seeds(60 if p else 200, f"rules {p}")
    ]
    assert None in results
    assert {result.status for result in results if result} == {"optimal"}


def test_crossing_groups_agree_with_brute_force():
    certificates = []
    for rng in seeds(48, "crossing"):
        spec = sample(rng, agents=(3, 5), goods=(4, 5), partial=0.8)
        spec["groups"] = [{"name": str(k), "goods": rng.sample(spec["goods"], 2), "max": 1} for k in range(4)]
        result = solve_and_check(spec)
        assert result.status == "optimal"
        certificates.append(result.certificate)
    assert any(certificate["stages"][0] for certificate in certificates)


def test_a_fractional_lp_is_closed_by_branching():
    results = [solve_and_check(fractional(rng)) for rng in seeds(15)]
    assert {result.status for result in results} == {"optimal"}
    branched = [result for result in results if result.stats["nodes"]]
    assert len(branched) > len(results) / 2
    assert any(result.stats["lp_log_value"] > result.log_welfare + 0.01 for result in branched)


def test_a_difference_past_the_200th_bit_decides():
    for favoured in (0, 1):
        rows = [[2**301, 2**300], [2**301, 2**300]]
        rows[favoured][0] += 1
        result = lexnash.solve(lexnash.Instance.from_valuations(rows))
        assert (result.status, result.allocation[f"a{favoured + 1}"]) == ("optimal", ["g1"])


@pytest.mark.parametrize("method", ["ordered", "doubling"])
def test_long_lists_agree_with_the_searches_of_the_paper(method):
    kinds = STRICT if method == "ordered" else ["halving", "doubling"]
    for rng in seeds(15, method):
        spec = sample(rng, kinds, agents=(2, 4), goods=(20, 70), common=method == "ordered", weighted=0)
        instance = lexnash.Instance.from_dict(spec)
        result = lexnash.solve(instance)
        assert result.status == "optimal"
        assert product(result) == product(lexnash.solve(instance, method=method))


@pytest.mark.parametrize("p", [0, "1/2"])
def test_many_exact_ties_agree_with_the_doubling_search(p):
    """Near one order, with halving values, many choices tie until far down the lists."""
    for rng in seeds(4, f"exact ties {p}"):
        shape = {"phi": rng.choice([0.02, 0.1, 0.3]), "seed": rng.randrange(10**6), "max_weight": rng.choice([1, 1, 2])}
        instance = generators.random(3 if p else 4, rng.randint(22, 36), **shape)
        result, searched = (lexnash.solve(instance, p=p, method=method) for method in ("auto", "doubling"))
        assert result.status == searched.status == "optimal"
        assert Oracle(instance.to_dict(), p).are_equal(result.allocation, searched.allocation)


@pytest.mark.parametrize("gap", [0.3, 1e-2, 1e-6])
def test_a_gap_is_met(gap):
    for rng in seeds(18, "gap"):
        spec = fractional(rng) if rng.random() < 0.3 else sample(rng)
        assert solve_and_check(spec, gap=gap).ratio >= 1 - gap


def test_with_no_time_the_result_is_still_ef1_and_pareto_optimal():
    statuses = set()
    for rng in seeds(90, "no time"):
        spec = sample(rng, STRICT, agents=(2, 4), goods=(2, 5), partial=0)
        result, oracle = solve_and_check(spec, time_limit=0), Oracle(spec)
        assert oracle.fairness(result.allocation)["WWEF1" if result.instance.weighted else "EF1"]
        assert oracle.is_pareto_optimal(result.allocation)
        statuses.add(result.status)
    assert "bounded" in statuses


def test_with_no_time_the_bound_holds_under_rules_and_p_means():
    for rng in seeds(60, "no time, rules"):
        spec = with_rules(rng, sample(rng, agents=(2, 4), goods=(2, 5)))
        solve_and_check(spec, rng.choice([0, "1/2", -1]), time_limit=0)


@pytest.mark.parametrize("max_weight", [1, 5])
def test_a_large_instance_with_no_time_is_fair(max_weight):
    instance = generators.random(60, 200, phi=0.9, values="tight", max_weight=max_weight)
    result = lexnash.solve(instance, time_limit=0)
    assert (result.status, result.stats["stopped_by"]) == ("bounded", "time limit")
    assert result.fairness["WWEF1" if max_weight > 1 else "EF1"] and result.fairness["PO"]
    assert result.log_upper_bound >= lexnash.solve(instance).log_welfare


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
def test_ctrl_c_keeps_the_best_so_far(request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    instance = generators.random(40, 120, phi=0, values="tight")
    sent = []

    def interrupt(_):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = lexnash.solve(instance, progress=interrupt)
    assert (result.status, result.stats["stopped_by"]) == ("bounded", "interrupt")
    assert lexnash.verify(instance, result).valid
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("phi", [1, 0.9, 0])
@pytest.mark.parametrize("values", ["halving", "doubling", "tight"])
def test_each_family_is_proved_and_repeatable(phi, values):
    instance = generators.random(30, 90, phi=phi, values=values, seed=3)
    result = lexnash.solve(instance)
    assert result.status == "optimal"
    verdict = lexnash.verify(instance, result)
    assert (verdict.problems, verdict.confirmed_by) == ([], "checker")
    assert lexnash.solve(instance).allocation == result.allocation


@pytest.mark.parametrize("seed", [4, 6])
def test_a_rotation_of_top_goods_that_gains_a_hair_is_found(seed):
    """It moves small goods too, whose prices are frozen by then."""
    assert lexnash.solve(generators.random(300, 900, phi=0.9, seed=seed), time_limit=None).status == "optimal"


def test_values_below_the_range_of_a_double():
    instance = generators.random(3, 1200, phi=0.5, seed=1)
    result = lexnash.solve(instance)
    assert (result.status, result.unallocated) == ("optimal", [])
    assert max(utility.denominator for utility in result.utilities.values()) > 2**1100


def test_nobody_can_be_served():
    result = lexnash.solve(lexnash.Instance.from_rankings({"Ana": [], "Ben": []}, goods=["Rug"]))
    assert (result.status, result.log_welfare, result.unallocated) == ("optimal", None, ["Rug"])
    assert result.why_unserved == {"Ana": "ranked nothing", "Ben": "ranked nothing"}


def test_weights_of_very_different_sizes():
    instance = lexnash.Instance.from_rankings([["A", "B", "C"]] * 2, weights=["1e-20", "1e20"])
    result = lexnash.solve(instance)
    assert result.allocation == {"a1": ["C"], "a2": ["A", "B"]}
    assert result.log_welfare == pytest.approx(math.log(1.5))
