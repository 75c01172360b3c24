from collections import Counter

import pytest
from oracle import Oracle, log
from samples import fractional, sample, seeds
from scipy.optimize import linprog

from lexnash import Instance, research
from lexnash.lp.rounding import lottery, shmoys_tardos_groups


def test_column_generation_equals_the_lp_with_every_column():
    for rng in seeds(36):
        spec = fractional(rng) if rng.random() < 0.3 else sample(rng, agents=(2, 4), goods=(4, 6), partial=0)
        oracle, lp = Oracle(spec), research.configuration_lp(Instance.from_dict(spec))
        share = {agent: weight / sum(oracle.weights.values()) for agent, weight in oracle.weights.items()}
        score = {(a, own): share[a] * log(oracle.value(a, own)) for a in oracle.agents for own in oracle.bundles(a)[1:]}
        full = linprog(
            [-each for each in score.values()],
            A_ub=[[good in own for _, own in score] for good in oracle.goods],
            b_ub=[1] * len(oracle.goods),
            A_eq=[[a == agent for a, _ in score] for agent in oracle.agents],
            b_eq=[1] * len(oracle.agents),
        )
        assert lp.log_value == pytest.approx(-full.fun, abs=1e-6)
        surpluses = [
            max(each - sum(map(lp.prices.get, own)) for (a, own), each in score.items() if a == agent)
            for agent in oracle.agents
        ]
        assert sum(lp.prices.values()) + sum(surpluses) == pytest.approx(lp.log_upper_bound, abs=1e-9)
        assert lp.log_upper_bound - lp.log_value < 2e-9


def test_groups_are_units_of_the_best_goods_first():
    assert shmoys_tardos_groups({7: 0.75, 2: 0.5, 5: 1.0}) == [{7: 0.75, 2: 0.25}, {2: 0.25, 5: 0.75}, {5: 0.25}]


def test_the_decomposition_keeps_any_marginals():
    for rng in seeds(24):
        marginals = [{} for _ in range(rng.randint(2, 6))]
        for good in range(rng.randint(1, 12)):
            parts = [rng.choice([0, rng.random()]) for _ in marginals] + [rng.choice([1e-30, 0.5])]
            for own, part in zip(marginals, parts):
                own.update({good: part / sum(parts)} if part else {})
        draws = list(lottery(marginals))
        chances = Counter()
        for probability, bundles in draws:
            assert max(Counter(good for bundle in bundles for good in bundle).values(), default=0) <= 1
            assert all(abs(len(bundle) - sum(own.values())) < 1 + 1e-6 for bundle, own in zip(bundles, marginals))
            chances.update({(agent, good): probability for agent, bundle in enumerate(bundles) for good in bundle})
        assert sum(probability for probability, _ in draws) == pytest.approx(1)
        assert chances == pytest.approx({(a, g): x for a, own in enumerate(marginals) for g, x in own.items()})
