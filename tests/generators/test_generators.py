import itertools
import math
from collections import Counter
from fractions import Fraction

import pytest
from agreement import product
from oracle import subsets
from samples import seeds

import lexnash
from lexnash import generators, research


def largest_matching(tuples):
    return max((each for each in subsets(tuples) if all(len(set(c)) == len(c) for c in zip(*each))), key=len)


def random_tuples(rng, width, n, count):
    while True:
        tuples = rng.sample(list(itertools.product(range(1, n + 1), repeat=width)), count)
        if max(map(max, tuples)) == n:
            return tuples


def test_3dm_reaches_its_threshold_just_when_there_is_a_perfect_matching():
    answers = Counter()
    for rng in seeds(30):
        n = rng.randint(2, 3)
        tuples = random_tuples(rng, 3, n, rng.randint(n, 3 * n - 1))
        reduction, matching = generators.three_dm(tuples), largest_matching(tuples)
        result = lexnash.solve(reduction.instance, exact=True)
        assert reduction.instance.ordered and result.status == "optimal"
        assert Fraction(reduction.instance.notes["threshold_product"]) == reduction.threshold_product
        assert (product(result) >= reduction.threshold_product) == (len(matching) == n)
        if len(matching) == n:
            recovered = reduction.matching(result.allocation)
            assert len(largest_matching(recovered)) == len(recovered) == n
            assert sorted(reduction.matching(reduction.allocation(matching))) == sorted(matching)
        answers[len(matching) == n] += 1
    assert min(answers[True], answers[False]) >= 5


@pytest.mark.parametrize("q", ["1/1000", "1/10"])
def test_the_4dm_optimum_lies_within_the_bounds_of_the_paper(q):
    sizes = set()
    for rng in seeds(10 if q == "1/1000" else 6, q):
        n = rng.randint(2, 3)
        tuples = random_tuples(rng, 4, n, 3 * n)
        reduction, matching = generators.four_dm(tuples, q), largest_matching(tuples)
        result = lexnash.solve(reduction.instance, exact=True)
        assert reduction.instance.doubling and result.status == "optimal"
        k, small = len(matching), Fraction(q)
        share = product(result) / Fraction(reduction.instance.notes["dummy_product"])
        assert 31**k <= share <= (31 + small) ** k * (29 + small) ** (n - k)
        assert sorted(reduction.matching(reduction.allocation(matching))) == sorted(matching)
        sizes.add(k == n)
    assert sizes == {True, False}


def test_the_integrality_gap_rises_towards_root_two():
    gaps = {}
    for size in (8, 32, 64, 128):
        instance = generators.gap(size)
        result = lexnash.solve(instance)
        assert instance.lexicographic and result.status == "optimal"
        gaps[size] = math.exp(research.configuration_lp(instance).log_value - result.log_welfare)
        assert math.exp(result.stats["lp_log_value"] - result.log_welfare) == pytest.approx(gaps[size], abs=2e-6)
    assert (round(gaps[32], 3), round(gaps[64], 3)) == (1.354, 1.384)
    assert gaps[8] < gaps[32] < gaps[64] < gaps[128] < math.sqrt(2)


@pytest.mark.parametrize("phi", [1, 0.5])
def test_rankings_follow_the_mallows_distribution(phi):
    instance = generators.random(6000, 3, phi=phi)
    counts = Counter(tuple(valuation.order.tolist()) for valuation in instance.valuations)
    odds = {o: phi ** sum(a > b for a, b in itertools.combinations(o, 2)) for o in itertools.permutations(range(3))}
    for order, odd in odds.items():
        assert counts[order] / 6000 == pytest.approx(odd / sum(odds.values()), abs=0.02)


def test_values_keep_their_ranges():
    for kind in ("doubling", "tight"):
        instance = generators.random(4, 200, values=kind, seed=5)
        for agent in instance.agents:
            values = [instance.value(agent, good) for (good,) in instance.ranking(agent)]
            for k, value in enumerate(values[:-1]):
                below = sum(values[k + 1 :])
                assert 2 <= value / values[k + 1] <= 3 if kind == "doubling" else 1 < value / below <= 1.5


def test_seeds_weights_and_partial_lists():
    first, again, other = (generators.random(9, 20, seed=seed, max_weight=4, list_length=5) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict() and first.to_dict()["rankings"] != other.to_dict()["rankings"]
    assert first.weighted and {len(first.ranking(agent)) for agent in first.agents} == {5}
