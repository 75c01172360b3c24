import pytest
from oracle import Oracle
from samples import sample, seeds, with_rules

import lexnash
from lexnash import Instance


def test_a_shortage_is_a_true_reason():
    """Its agents can use only its goods, and no allocation serves more of them than it says."""
    count = 0
    for rng in seeds(150):
        spec = with_rules(rng, sample(rng, agents=(3, 5), goods=(2, 4), partial=0.8), odds=0.2)
        oracle = Oracle(spec)
        if not (allocations := oracle.allocations()):
            continue
        result = lexnash.solve(Instance.from_dict(spec))
        assert list(result.why_unserved) == result.unserved
        for shortage in result.shortages:
            count += 1
            assert shortage["places"] < len(shortage["agents"])
            for allocation in allocations:
                held = [[g for g in allocation[agent] if oracle.value(agent, [g])] for agent in shortage["agents"]]
                assert sum(map(bool, held)) <= shortage["places"]
                assert {good for bundle in held for good in bundle} <= set(shortage["goods"])
    assert count > 50


def test_the_reason_names_the_agents_and_the_goods():
    result = lexnash.solve(Instance.from_rankings({"Ana": ["Rug"], "Ben": ["Rug"], "Cy": ["Desk"]}, weights={"Ben": 2}))
    assert result.why_unserved == {"Ana": "2 agents (Ana and Ben) compete for 1 good (Rug)"}


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"required": {"Ana": ["Rug"], "Ben": ["Rug"]}}, ["Rug", "Ana and Ben", "1 copy"]),
        ({"required": {"Ana": ["Rug"]}, "forbidden": {"Ana": ["Rug"]}}, ["required", "forbidden", "Ana"]),
        ({"required": {"Ana": ["Rug", "Desk"]}, "max_goods": 1}, ["max_goods", "Ana"]),
        ({"required": {"Ana": ["Rug", "Desk"]}, "conflicts": [["Rug", "Desk"]]}, ["conflict between Rug and Desk"]),
        ({"required": {"Ana": ["Rug"]}, "groups": [{"name": "Attic", "goods": ["Rug"], "max": 0}]}, ['"Attic"']),
    ],
)
def test_rules_that_clash_are_named(rules, words):
    with pytest.raises(lexnash.InfeasibleError) as refusal:
        lexnash.solve(Instance.from_rankings({"Ana": ["Rug", "Desk"], "Ben": ["Rug"]}), **rules)
    for word in words:
        assert word in str(refusal.value)
