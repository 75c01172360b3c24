"""The other objectives, ties, the lot and the comparison."""

import json
from collections import Counter

import pytest
from oracle import Oracle
from samples import seeds

import lexnash
from lexnash import Instance
from lexnash.model.aims import OBJECTIVES

#: Four first choices and a fourth, or one first and four seconds, or a balance of the two.
CHAIN = {"Ana": ["A", "B"], "Ben": ["B", "C"], "Cy": ["C", "D"], "Di": ["A", "X", "Y", "D"]}


def tied_choices(rng):
    goods = list("ABCD")[: rng.randint(2, 4)]
    rankings = {f"a{k}": rng.sample(goods, rng.randint(1, len(goods))) for k in range(rng.randint(2, 5))}
    return {"goods": goods, "rankings": rankings, "max_goods": 1, "copies": {g: rng.randint(1, 2) for g in goods}}


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_ties_are_decided_in_the_stated_order(objective):
    for rng in seeds(90, f"ties {objective}"):
        spec = tied_choices(rng)
        oracle, result = Oracle(spec, 0, objective), lexnash.solve(Instance.from_dict(spec), objective=objective)
        best = oracle.best()
        equals = [each for each in oracle.allocations() if oracle.are_equal(each, best)]
        assert oracle.are_equal(result.allocation, best)
        assert oracle.tie_key(result.allocation) == max(map(oracle.tie_key, equals))


@pytest.mark.parametrize("most", [1, 2])
def test_with_a_seed_the_order_of_the_rows_does_not_matter(most):
    for rng in seeds(24, "shuffled"):
        spec = tied_choices(rng) | {"max_goods": most}
        rows, goods = list(spec["rankings"].items()), spec["goods"]
        shuffled = spec | {"rankings": dict(rng.sample(rows, len(rows))), "goods": rng.sample(goods, len(goods))}
        first, second = (lexnash.solve(Instance.from_dict(each), seed=7) for each in (spec, shuffled))
        assert {a: set(own) for a, own in first.allocation.items()} == {
            a: set(own) for a, own in second.allocation.items()
        }
        assert lexnash.verify(second.instance, second).status == "optimal"


def test_the_lot_gives_twins_equal_chances():
    instance = Instance.from_rankings({name: ["A", "B"] for name in "wxyz"}, max_goods=1, copies={"B": 3})
    wins = Counter(
        name
        for seed in range(400)
        for name, own in lexnash.solve(instance, seed=seed).allocation.items()
        if own == ["A"]
    )
    assert sum((wins[name] - 100) ** 2 / 100 for name in "wxyz") < 16.3  # chi-squared, one in a thousand


def test_compare(run, tmp_path):
    spec = {"rankings": CHAIN, "max_goods": 1, "copies": {"X": 0, "Y": 0}}
    (tmp_path / "chain.json").write_text(json.dumps(spec))
    columns = json.loads(run("compare", "chain.json", "--json", "-o", "page.html").out)["objectives"]
    assert (columns["first-choices"]["profile"], columns["worst-off"]["profile"]) == ([3, 0, 0, 1], [1, 3])
    assert "serial-dictatorship" in columns and "Worst off first" in (tmp_path / "page.html").read_text()
    assert "Worst off first" in run("compare", "chain.json").out


def test_a_profile_needs_one_good_each():
    with pytest.raises(lexnash.LexnashError, match="at most one"):
        lexnash.solve(Instance.from_rankings(CHAIN), objective="worst-off")
