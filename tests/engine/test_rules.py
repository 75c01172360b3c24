"""Minimums, quotas, teams and late changes."""

from collections import Counter
from fractions import Fraction

import pytest
from oracle import Oracle
from samples import DATA, DEPTH, SHARED, json_lines, needs_preflib

import lexnash
from lexnash import Instance

QUOTAS = json_lines(DATA / "quotas.jsonl") + json_lines(DATA / "columns.jsonl")
LARGE = json_lines(SHARED / "cases" / "assignments.jsonl")
CLUBS = {"Ana": ["A", "B"], "Ben": ["A", "C"], "Cy": ["B", "A"], "Di": ["C", "B"]}


@pytest.mark.parametrize("case", QUOTAS, ids=lambda case: case["name"])
def test_a_stored_case_with_rules(case):
    instance, p, objective = Instance.from_dict(case["instance"]), case.get("p", 0), case.get("objective", "nash")
    if case.get("infeasible"):
        with pytest.raises(lexnash.InfeasibleError, match="cannot be met"):
            lexnash.solve(instance, p=p, objective=objective)
        return
    result = lexnash.solve(instance, p=p, objective=objective)
    assert Oracle(case["instance"], p, objective).are_equal(result.allocation, case["allocation"])
    verdict = lexnash.verify(instance, result)
    assert (result.status, verdict.problems, verdict.confirmed_by) == ("optimal", [], "checker")


@needs_preflib
@pytest.mark.parametrize(
    "case",
    [
        c
        for c in LARGE
        if c.get("name") in ("teams", "everyone", "late", "reviews") and (DEPTH > 1 or "00037" not in c.get("file", ""))
    ],
    ids=lambda c: c["name"],
)
def test_a_large_stored_case(case):
    instance = (
        Instance.from_dict(case["instance"])
        if "instance" in case
        else lexnash.read(SHARED / "preflib" / case["file"], rules=case["rules"])
    )
    result = lexnash.solve(instance)
    assert (result.status, lexnash.verify(instance, result).confirmed_by) == ("optimal", "checker")
    stored = Oracle(instance.to_dict()).log_welfare(case["allocation"])
    assert result.log_welfare >= stored - 1e-12


@pytest.mark.parametrize("most", [1, 2])
def test_a_minimum_above_the_copies_is_a_clash(most):
    with pytest.raises(lexnash.InfeasibleError) as clash:
        lexnash.solve(Instance.from_rankings(CLUBS, min_copies={"A": 2}, max_goods=most))
    assert set(clash.value.rules) == {"min_copies", "copies"}


def test_a_clash_leaves_out_the_rules_that_play_no_part():
    rules = {"copies": 4, "min_copies": 2, "max_goods": 1, "forbidden": {"Ana": ["C"]}}
    with pytest.raises(lexnash.InfeasibleError, match="optional") as clash:
        lexnash.solve(Instance.from_rankings(CLUBS, **rules))
    assert set(clash.value.rules) == {"min_copies", "max_goods"}


def test_a_late_change_moves_as_few_as_can_be():
    rules = {"copies": 2, "max_goods": 1}
    earlier = {"Ana": ["B"], "Ben": ["C"], "Cy": ["A"], "Di": ["C"]}
    later = Instance.from_rankings(CLUBS, **rules | {"copies": {"A": 2, "B": 2, "C": 1}}, keep=earlier)
    result = lexnash.solve(later)
    assert (result.moved, result.allocation["Ben"], result.utilities["Ana"]) == (["Ben"], ["A"], Fraction(1, 2))
    assert lexnash.verify(later, result.to_dict() | {"moved": []}).problems[0].startswith("moved:")


@pytest.mark.parametrize("keep", [None, {"Ana": ["B"]}])
def test_a_needless_unranked_good_is_not_optimal(keep):
    instance = Instance.from_rankings({"Ana": ["A"]}, goods=["A", "B"], allow_unranked=True, keep=keep)
    claims = {"status": "optimal", "certificate": lexnash.solve(instance).certificate}
    verdict = lexnash.verify(instance, claims | {"allocation": {"Ana": ["A", "B"]}})
    assert (verdict.valid, verdict.better) == (False, {"Ana": ["A"]})


@needs_preflib
@pytest.mark.parametrize("case", [c for c in LARGE if c["name"] == "profile"], ids=lambda c: c["file"] + c["objective"])
def test_a_stored_profile(case):
    instance = lexnash.read(SHARED / "preflib" / case["file"], rules=case["rules"])
    result = lexnash.solve(instance, objective=case["objective"].replace("even-handed", "nash"))
    ranks = Counter(Oracle(instance.to_dict()).rank(agent, own) for agent, own in case["allocation"].items() if own)
    assert (result.status, result.profile) == ("optimal", [ranks[rank] for rank in range(1, max(ranks) + 1)])
    assert lexnash.verify(instance, result).confirmed_by == "checker"


def test_a_reason_is_for_the_real_rules_when_looser_ones_found_the_optimum():
    values = {"Ana": {"A": 2**120, "B": 2**90}, "Ben": {"B": 5, "C": 18}}
    groups = [{"name": "G", "goods": ["A", "C"], "max": 1}]
    instance = Instance.from_valuations(values, groups=groups, optional=True, min_goods={"Ana": 1})
    result = lexnash.solve(instance, p="1/2")
    assert result.why_unserved == {"Ben": "every good ranked went to others or was closed (C)"}
    assert lexnash.verify(instance, result).problems == []
