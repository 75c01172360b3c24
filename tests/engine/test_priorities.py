"""The search under priorities, against the definition."""

import itertools
import json
import random
import warnings

import priorities
import pytest
import two_sided
from agreement import solve_and_check
from edges import spoil
from oracle import Oracle
from samples import DATA, json_lines, seeds

import lexnash
from lexnash.engine.clash import clash_in
from lexnash.engine.cutoffs import search
from lexnash.model import thrift
from lexnash.model.aims import Aims
from lexnash.model.objective import PowerMean

PAIR = {"goods": ["A", "B"], "rankings": {"Ana": ["A", "B"], "Ben": ["A", "B"]}, "max_goods": 1}
DEEP = two_sided.residents(10, n=80, m=16, posts=80, length=4, grades=5, common=False)


def solve(spec, **options):
    return lexnash.solve(lexnash.Instance.from_dict(spec), **options)


def checked(spec, **options):
    instance = lexnash.Instance.from_dict(spec)
    result = lexnash.solve(instance, **options)
    verdict = lexnash.verify(instance, json.loads(json.dumps(result.to_dict())))
    assert verdict.problems == []
    assert verdict.confirmed_by == ("checker" if result.status == "optimal" else None)
    return result


def test_each_stored_case_is_proved_at_its_optimum():
    for case in json_lines(DATA / "priorities.jsonl"):
        result = checked(case["instance"], p=case["p"])
        assert result.status == "optimal", case["name"]
        assert Oracle(case["instance"], case["p"]).are_equal(result.allocation, case["allocation"]), case["name"]


def test_who_is_passed_over_and_by_whom_is_as_defined():
    count = 0
    for rng in seeds(150, "passed over"):
        spec = rng.choice([priorities.ruled_market, priorities.large_parties, priorities.classes])(rng)[0]
        instance, oracle, free = lexnash.Instance.from_dict(spec), Oracle(spec), Oracle(spec | {"priorities": []})
        for allocation in rng.sample(every := free.allocations(), min(8, len(every))):
            found = {
                (*(frozenset(instance.agents[a] for a in own) for own in (party, rivals)), instance.goods[good])
                for party, good, rivals in instance.rules.rivals_in(instance.numbered(allocation)).passed_over()
            }
            assert found == {(frozenset(a), frozenset(by), good) for a, good, by in oracle.passed_over(allocation)}
            count += len(found)
    assert count > 200


@pytest.mark.parametrize("generator", [priorities.tied_market, priorities.classes, priorities.ruled_market])
def test_flows_and_nearby_searches_give_the_same_optima(monkeypatch, generator):
    monkeypatch.setattr(search, "_FEW_OPTIONS", 0)
    monkeypatch.setattr(search, "_SLICE", 1)
    for rng in seeds(25, "flows"):
        spec, p, *more = generator(rng)
        result = solve_and_check(spec, p, **dict(*more))
        assert result is None or result.status == "optimal"


@pytest.mark.parametrize("rules", [{}, {"min_copies": 2}, {"min_copies": 3, "optional": True}])
def test_a_deep_tree_is_the_same_by_flows_and_by_the_lp(monkeypatch, rules):
    spec = DEEP | rules
    first = checked(spec)
    monkeypatch.setattr(search, "_FEW_OPTIONS", 0)
    monkeypatch.setattr(search, "_SLICE", 10_000)  # so that it is begun again
    second = checked(spec)
    assert first.stats["nodes"] > 10
    assert (first.status, first.log_welfare, len(first.unserved)) == (
        "optimal",
        second.log_welfare,
        len(second.unserved),
    )


@pytest.mark.parametrize("has_groups", [False, True])
def test_without_ties_it_is_deferred_acceptance(has_groups):
    pytest.importorskip("matching")
    from stable_peers import by_matching

    for seed in range(6):
        spec = (
            two_sided.projects(seed, 60, 70, 15, 4, 0)
            if has_groups
            else two_sided.residents(seed, 80, 9, 75, 4, 0, False)
        )
        with warnings.catch_warnings(action="ignore"):
            expected = by_matching(spec)
        for objective in ("nash", "worst-off", "first-choices"):
            result = checked(spec, objective=objective)
            assert {agent: own[0] for agent, own in result.allocation.items() if own} == expected
            assert (result.status, result.stats["nodes"]) == ("optimal", 0)


def is_wasteful(oracle, allocation):
    """Whether someone could move to a better good within the upper limits."""
    return any(
        oracle.value(agent, [good]) > oracle.value(agent, allocation[agent])
        and oracle.may_hold(agent, [good])
        and not oracle.rule("required", agent, ())
        and all(oracle.count(*limit, allocation | {agent: [good]}) <= limit[0]["max"] for limit in oracle.limits())
        for agent, good in itertools.product(oracle.agents, oracle.goods)
    )


def wastes_although_it_never_should(spec):
    instance, oracle = lexnash.Instance.from_dict(spec), Oracle(spec)
    if not thrift.never_wastes(Aims(instance, PowerMean(instance.entitlements))) or not (every := oracle.allocations()):
        return None
    best = max(map(oracle.key, every))
    return any(is_wasteful(oracle, each) for each in every if oracle.key(each) == best)


def test_where_waste_is_ruled_out_no_best_allocation_has_any():
    kinds = [priorities.tied_market, priorities.classes, priorities.ruled_market]
    verdicts = [wastes_although_it_never_should(rng.choice(kinds)(rng)[0]) for rng in seeds(120, "waste")]
    assert True not in verdicts and verdicts.count(False) > 40


ALONE = PAIR | {"rankings": {"Ana": ["A", "B"]}, "priorities": ["Ana"]}
#: To give Cy the free seat of A would pass Ben over, whom the group's limit keeps out as long as Cy is not there.
ACROSS = {
    "rankings": {"Ben": ["A", "C"], "Cy": ["A", "B"], "Di": ["C"]},
    "max_goods": 1,
    "weights": {"Cy": 3},
    "groups": [{"name": "S", "goods": ["A", "B"], "max": 1}],
    "priorities": {"A": ["Ben", "Cy"], "C": ["Di", "Ben"]},
    "goods": ["A", "B", "C"],
}


@pytest.mark.parametrize(
    ("spec", "function", "right", "wrong"),
    [
        (ALONE | {"min_copies": {"B": 1}}, thrift.never_wastes, "row.least <= 0", "True"),
        (ALONE | {"keep": {"Ana": ["B"]}}, thrift.never_wastes, "not rules.move_up", "False"),
        (
            ALONE | {"quotas": [{"goods": ["B"], "each": "agent", "min": 1}]},
            thrift.never_wastes,
            "cap.least > 0",
            "False",
        ),
        (ACROSS, thrift.limits_nest, "len(set(map(queue_of.get, goods))) > 1", "False"),
    ],
)
def test_waste_stays_allowed_where_the_best_allocation_needs_it(monkeypatch, spec, function, right, wrong):
    assert is_wasteful(Oracle(spec), solve_and_check(spec).allocation)
    spoil(monkeypatch, function, right, wrong)
    assert wastes_although_it_never_should(spec)


def interrupting(slices):
    calls = itertools.count()
    return lambda clock, stage, **_: "cut-offs" in stage and next(calls) >= slices and clock.interrupt()


def test_a_bound_is_true_wherever_the_search_stops(monkeypatch):
    spec = DEEP
    best, stops = solve(spec), set()
    monkeypatch.setattr(search, "_SLICE", 1)
    monkeypatch.setattr(search, "_PATIENCE", 2)
    for few, most in itertools.product((0, 10**6), (0, 1, 3, 8, 15, 25, 40)):
        monkeypatch.setattr(search, "_FEW_OPTIONS", few)
        with monkeypatch.context() as patch:
            patch.setattr(search.Clock, "report", interrupting(most))
            result = solve(spec)
        assert lexnash.verify(result.instance, result.to_dict()).problems == []
        if len(result.unserved) == len(best.unserved):
            assert result.log_upper_bound >= best.log_welfare
        else:
            assert result.stats["served_weight_proved"] is False
        stops.add((result.status, result.stats.get("served_weight_proved")))
    assert {("bounded", None), ("bounded", False)} <= stops


def test_a_flow_shows_that_a_minimum_is_beyond_all_agents(monkeypatch):
    monkeypatch.setattr(search, "_FEW_OPTIONS", 0)
    rankings = {agent: [list("ABC")] for agent in ("Ana", "Ben")}
    with pytest.raises(lexnash.InfeasibleError):
        solve({"rankings": rankings, "copies": 2, "max_goods": 1, "quotas": [{"min": 5}], "priorities": ["Ana"]})


def test_a_gap_ends_the_search_early():
    spec = DEEP
    best, rough = checked(spec), checked(spec, gap=0.05)
    assert rough.ratio >= 0.95 and rough.log_upper_bound >= best.log_welfare
    assert rough.stats["nodes"] < best.stats["nodes"]


def test_a_seed_does_not_hang_on_the_order_of_the_rows():
    spec, rng = two_sided.residents(2, n=30, m=5, posts=28, length=3, grades=2, common=False), random.Random(0)
    mixed = spec | {
        key: dict(rng.sample(list(spec[key].items()), len(spec[key]))) for key in ("rankings", "priorities")
    }
    assert checked(spec, seed=4).allocation == checked(mixed, seed=4).allocation
    twins = PAIR | {"priorities": ["Ben", "Ana"]}
    assert all(solve(twins, seed=seed).allocation["Ben"] == ["A"] for seed in range(6))


def test_ties_are_evened_out_without_passing_anyone_over():
    rankings = {f"p{k}": [["A", "B"]] for k in range(6)}
    result = checked({"rankings": rankings, "copies": 6, "max_goods": 1, "priorities": [list(rankings)]})
    assert sorted(own[0] for own in result.allocation.values()) == list("AAABBB")
    # Ana is kept at C for its minimum, so only those above her may have B.
    rankings["Ana"] = ["B", "C"]
    spec = {"rankings": rankings, "copies": 6, "max_goods": 1, "min_copies": {"C": 1}, "priorities": ["p0", "Ana"]}
    assert [agent for agent, own in checked(spec).allocation.items() if own == ["B"]] == ["p0"]


def test_efficiency_is_not_claimed_where_priorities_stop_a_trade():
    rankings = {"Ana": ["B", "A"], "Ben": ["A", "B"], "Cy": ["A"]}
    spec = {"rankings": rankings, "max_goods": 1, "priorities": {"A": ["Ana", "Cy", "Ben"], "B": ["Ben", "Ana"]}}
    result = checked(spec)
    assert (result.allocation, result.fairness["PO"]) == ({"Ana": ["A"], "Ben": ["B"], "Cy": []}, None)
    assert checked(PAIR | {"priorities": ["Ben"]}).fairness["PO"] is True
    empty = lexnash.verify(result.instance, {"allocation": {}})
    assert empty.fairness["PO"] is False and empty.better == result.allocation


def test_verify_names_who_is_passed_over():
    instance = lexnash.Instance.from_dict(PAIR | {"priorities": {"A": ["Ana", "Ben"]}})
    (problem,) = lexnash.verify(instance, {"allocation": {"Ana": ["B"], "Ben": ["A"]}}).problems
    assert "Ana is passed over at A by Ben, who stands lower in the ranking of A" in problem


def test_a_clash_names_the_rankings_and_the_minimums():
    rankings = {"Ana": ["A", "B"], "Ben": ["A"], "Cy": ["C", "D"], "Di": ["C"]}
    spec = {"rankings": rankings, "max_goods": 1, "min_copies": {"A": 1, "B": 1, "C": 1}}
    with pytest.raises(lexnash.InfeasibleError, match="drop the priorities of A") as caught:
        solve(spec | {"priorities": {"A": ["Ana", "Ben"], "C": ["Cy", "Di"]}})
    assert clash_in(caught.value).selection == {"min_copies": ["A", "B"], "priorities": ["A"]}
    with pytest.raises(lexnash.InfeasibleError) as caught:
        solve(spec | {"min_copies": {"B": 2}, "copies": 2, "priorities": ["Ana"]})
    assert caught.value.rules == ["min_copies"]


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"priorities": ["Ana"], "max_goods": 2}, "at most one good"),
        ({"priorities": ["Ana", ["Ben", "Ana"]]}, "listed twice"),
        ({"priorities": ["Anna"]}, 'Did you mean "Ana"'),
        ({"priorities": "Ana"}, "expected a list"),
        ({"priorities": {"Ana": ["A"]}}, "not the other way round"),
        ({"priorities": {"A": [], "S": []}, "groups": [{"name": "S", "goods": ["A", "B"], "max": 1}]}, "two rankings"),
        (
            {"priorities": {"A": []}, "groups": [{"name": "A", "goods": ["A", "B"], "max": 1}]},
            "several goods or groups",
        ),
        ({"priorities": ["Ana"], "friends": {"Ana": ["Ben"]}}, "do not go with friends"),
        ({"priorities": ["Ana"], "running": [{"max": 1}]}, "do not go with running"),
        ({"priorities": ["Ana"], "quotas": [{"agents": ["Ana"], "max_share": 0.5}]}, "a share"),
        ({"priorities": ["Ana"], "quotas": [{"min": 2, "or_none": True}]}, "or_none"),
    ],
)
def test_bad_priorities_are_refused(rules, words):
    with pytest.raises(lexnash.InputError, match=words):
        lexnash.Instance.from_dict(PAIR | rules)
