"""approx, matching and eptas."""

import math
from collections import Counter
from fractions import Fraction

import pytest
from agreement import product, solve_and_check
from oracle import Oracle
from samples import STRICT, fractional, sample, seeds

import lexnash
from lexnash import Instance, research


def specs(count, kinds=STRICT):
    return (fractional(rng) if rng.random() < 0.3 else sample(rng, kinds) for rng in seeds(count, "approximations"))


@pytest.mark.parametrize("epsilon", [0.1, 1e-4])
def test_approx_keeps_its_factor(epsilon):
    results = [solve_and_check(spec, method="approx", epsilon=epsilon) for spec in specs(100)]
    assert min(result.stats["true_ratio"] for result in results) >= 1 / math.sqrt(2) - epsilon
    assert min(result.ratio for result in results) >= 1 / math.sqrt(2) - epsilon
    assert any(result.stats.get("matchings", 0) > 1 for result in results)


def test_approx_on_other_additive_values():
    for spec in specs(60, ["additive", "ties", "small whole"]):
        assert solve_and_check(spec, method="approx").ratio >= math.exp(-1 / math.e) - 1e-4


def test_the_marginals_of_the_lottery_are_those_of_the_lp():
    sizes = []
    for spec in specs(60):
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        result = lexnash.solve(instance, method="approx", lottery=True, epsilon=1e-6)
        if result.log_welfare is None:
            continue
        lp = research.configuration_lp(instance, epsilon=1e-6)
        chances = Counter()
        for draw in result.lottery:
            assert oracle.is_valid(draw["allocation"])
            assert oracle.key(draw["allocation"]) <= oracle.key(result.allocation)
            chances.update({(a, good): draw["probability"] for a, own in draw["allocation"].items() for good in own})
        for agent in instance.agents:
            for good in instance.goods:
                assert chances[agent, good] == pytest.approx(lp.marginals[agent].get(good, 0), abs=1e-7)
        expected = sum(draw["probability"] * oracle.log_welfare(draw["allocation"]) for draw in result.lottery)
        assert expected >= lp.log_value - math.log(2) / 2 - 1e-9
        sizes.append(len(result.lottery))
    assert max(sizes) > 1


def test_matching_keeps_half():
    ratios = [solve_and_check(spec, method="matching").stats["true_ratio"] for spec in specs(120)]
    assert 0.5 <= min(ratios) < 1


@pytest.mark.parametrize("epsilon", [0.5, 0.1, 0.01])
def test_the_eptas_keeps_its_factor(epsilon):
    for rng in seeds(30, "eptas"):
        spec = sample(rng, STRICT, agents=(1, 3), goods=(1, 8), partial=0, common=1, weighted=0)
        result = solve_and_check(spec, method="eptas", epsilon=epsilon)
        assert result.stats["true_ratio"] >= 1 - epsilon
        assert result.stats["lookahead"] <= math.ceil(math.log2(2 / epsilon))


def test_extending_the_best_matching_fails():
    k, tiny = 10, Fraction(1, 100)
    instance = Instance.from_valuations([[k, 1 + tiny, 1], [k, 1 + 2 * tiny, tiny]])
    matched = lexnash.solve(instance, method="matching")
    assert "g1" in matched.allocation["a1"]
    for method in ("auto", "ordered"):
        best = lexnash.solve(instance, method=method)
        assert best.allocation == {"a1": ["g2", "g3"], "a2": ["g1"]}
        assert product(best) > Fraction(17, 10) * product(matched)


def test_the_greedy_rule_fails():
    """After the best first goods, the third gives a1 the larger ratio, yet belongs to a2."""
    tiny = Fraction(1, 100)
    instance = Instance.from_valuations([[10, 4, 2, 2 - tiny], [15, 10, 2 - tiny, tiny]])
    greedy = (10 + 2 + 2 - tiny) * 10
    for method in ("auto", "ordered"):
        best = lexnash.solve(instance, method=method)
        assert best.allocation == {"a1": ["g1", "g4"], "a2": ["g2", "g3"]}
        assert product(best) > greedy
