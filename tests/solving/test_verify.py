import copy
import json
import math
import random
import subprocess
import sys

import pytest
from oracle import Oracle
from samples import DATA, fractional, json_lines, sample, seeds, with_rules

import lexnash
from lexnash import Instance, generators

INSTANCE = Instance.from_rankings(
    {"Ana": ["A", "B", "C", "D"], "Ben": ["A", "C", "B", "D"], "Cy": ["E"], "Di": ["E"]},
    goods=list("ABCDEF"),
    weights={"Ben": 2},
)


def problems(instance, result):
    return lexnash.verify(instance, json.loads(json.dumps(result))).problems


def honest(**options):
    result = lexnash.solve(INSTANCE, **options).to_dict()
    assert problems(INSTANCE, result) == []
    return copy.deepcopy(result)


def flipped(notion):
    return lambda result: result["fairness"] | {notion: not result["fairness"][notion]}


def priced(change):
    def changed(result):
        prices = result["certificate"]["stages"][-1]["prices"]
        return last_stage(prices=[own | {"rows": change(own["rows"])} for own in prices])(result)

    return changed


def last_stage(**changes):
    def changed(result):
        *earlier, last = result["certificate"]["stages"]
        return result["certificate"] | {"stages": [*earlier, last | changes]}

    return changed


FORGERIES = [
    ("allocation", "allocation", lambda result: result["allocation"] | {"Ana": ["A", "B"], "Ben": ["A"]}),
    ("allocation", "allocation", lambda result: result["allocation"] | {"Di": ["F"]}),
    ("allocation", "allocation", lambda result: result["allocation"] | {"Eve": []}),
    ("allocation", "allocation", lambda _: 7),
    ("allocation", "status", lambda result: result["allocation"] | {"Ana": ["A"], "Ben": ["B", "C", "D"]}),
    ("utilities", "utilities", lambda result: result["utilities"] | {"Ana": "100"}),
    ("utilities", "utilities", lambda _: {}),
    ("unserved", "unserved", lambda _: []),
    ("unallocated", "unallocated", lambda _: []),
    ("status", "status", lambda _: "perfect"),
    ("log_welfare", "log_welfare", lambda result: result["log_welfare"] + 1e-9),
    ("log_welfare", "log_welfare", lambda _: None),
    ("log_upper_bound", "log_upper_bound", lambda result: result["log_upper_bound"] - 1e-14),
    ("log_upper_bound", "log_upper_bound", lambda _: None),
    ("profile", "profile", lambda result: [*result["profile"], 1]),
    ("profile", "profile", lambda result: [result["profile"][0] + 1, *result["profile"][1:]]),
    ("closed", "closed", lambda _: ["A"]),
    ("ratio", "ratio", lambda _: 0.5),
    ("method", "method", lambda _: "magic"),
    ("p", "log_welfare", lambda _: "-1"),
    ("why_unserved", "why_unserved", lambda result: dict.fromkeys(result["why_unserved"], "ranked nothing")),
    ("shortages", "shortages", lambda _: []),
    ("fairness", "fairness", lambda _: {"MMS": True}),
    *(("fairness", notion, flipped(notion)) for notion in ("EF", "EF1", "EFX", "PROP", "WEF1", "WWEF1", "PO")),
    ("certificate", "certificate", lambda _: {"kind": "trust me"}),
    ("certificate", "certificate", lambda result: result["certificate"] | {"version": 3}),
    ("certificate", "certificate", last_stage(tree=[])),
    ("certificate", "certificate", last_stage(prices=[[1.0]])),
    ("certificate", "certificate", priced(lambda rows: rows | {"999": "1"})),
    ("certificate", "certificate", priced(lambda rows: dict.fromkeys(rows, math.nan))),
]


@pytest.mark.parametrize(("field", "named", "forge"), FORGERIES)
def test_a_forged_field_is_named(field, named, forge):
    result = honest()
    result[field] = forge(result)
    assert any(problem.startswith(f"{named}:") for problem in problems(INSTANCE, result))


def test_every_field_is_forged():
    assert {field for field, _, _ in FORGERIES} == set(honest()) - {"format", "stats"}


def test_a_forged_lottery_is_named():
    result = honest(method="approx", lottery=True)
    result["lottery"][0]["probability"] += 0.1
    assert [problem.split(":")[0] for problem in problems(INSTANCE, result)] == ["lottery"]


def test_a_bound_must_follow_from_the_prices():
    result = honest(gap=1e-6)
    result["certificate"] = priced(lambda rows: dict(list(rows.items())[1:]))(result)
    assert [problem.split(":")[0] for problem in problems(INSTANCE, result)] == ["log_upper_bound"]


def test_a_branch_of_the_tree_cannot_be_left_out():
    instance = Instance.from_dict(fractional(random.Random(1)))
    result = lexnash.solve(instance).to_dict()
    tree = result["certificate"]["stages"][-1]["tree"]
    assert len(tree) > 1
    result["certificate"] = last_stage(tree=tree[:-1])(result)
    assert "leaves a branch out" in problems(instance, result)[0]


def dressed_as_optimal(instance, allocation, certificate):
    """A forgery whose fields all agree with each other."""
    welfare = lexnash.verify(instance, {"allocation": allocation}).log_welfare
    claims = {"status": "optimal", "log_welfare": welfare, "log_upper_bound": welfare, "ratio": 1.0}
    return {"allocation": allocation, "certificate": certificate, **claims}


@pytest.mark.parametrize("method", ["auto", "doubling"])
def test_the_least_good_misplaced_is_not_optimal(method):
    instance = generators.random(3, 250, phi=0, values="doubling")
    result = lexnash.solve(instance, method=method)
    allocation = {agent: [good for good in own if good != "g250"] for agent, own in result.allocation.items()}
    allocation[next(agent for agent, own in result.allocation.items() if "g250" not in own)].append("g250")
    found = problems(instance, dressed_as_optimal(instance, allocation, result.certificate))
    assert "status: it says optimal, but a better allocation exists." in found


def test_no_other_allocation_passes_as_optimal():
    caught = 0
    for rng in seeds(72):
        spec = with_rules(rng, sample(rng, agents=(2, 3), goods=(2, 4)), odds=0.2)
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        if allocations := sorted(oracle.allocations(), key=oracle.key):
            other = {agent: list(own) for agent, own in rng.choice(allocations[-6:]).items()}
            forged = dressed_as_optimal(instance, other, lexnash.solve(instance).certificate)
            is_caught = any(problem.startswith("status") for problem in problems(instance, forged))
            assert is_caught != oracle.are_equal(other, allocations[-1]), (spec, other)
            caught += is_caught
    assert caught > 40


@pytest.mark.parametrize("p", [0, "1/2", -5])
@pytest.mark.parametrize("shift", [-1e8, -2000, -200, 200, 2000, 1e8])
def test_a_forged_shift_proves_nothing(p, shift):
    instance = Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]])
    certificate = last_stage(shift=shift)(lexnash.solve(instance, p=p).to_dict())
    forged = {"allocation": {"a1": ["g4"], "a2": ["g1", "g2", "g3"]}, "p": p, "status": "optimal"}
    assert problems(instance, forged | {"certificate": certificate})[0].startswith("status")


def test_an_allocation_alone_is_measured_against_the_best():
    instance = Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]])
    verdict = lexnash.verify(instance, {"allocation": {"a1": ["g4"], "a2": ["g1", "g2", "g3"]}})
    assert (verdict.valid, verdict.status, verdict.fairness["EF1"]) == (True, "bounded", False)
    assert verdict.ratio == pytest.approx(math.sqrt(20 / 81))
    assert lexnash.verify(instance, {"a1": ["g1", "g4"], "a2": ["g2", "g3"]}).status == "optimal"
    assert lexnash.verify(instance, {"a1": ["g1"]}).serves_most is False


@pytest.mark.parametrize("case", json_lines(DATA / "earlier-results.jsonl"), ids=lambda case: case["release"])
def test_a_result_of_an_earlier_release_verifies(case):
    assert problems(Instance.from_dict(case["instance"]), case["result"]) == []


def test_verify_needs_no_lp_solver(tmp_path):
    instance = generators.random(10, 30, phi=0.9, values="tight")
    lexnash.write(instance, tmp_path / "in.json")
    lexnash.write(lexnash.solve(instance), tmp_path / "out.json")
    code = "import sys; sys.modules.update(highspy=None, scipy=None); import lexnash.cli; lexnash.cli.main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "verify", "in.json", "out.json"], cwd=tmp_path, capture_output=True
    )
    assert (done.returncode, b"It is optimal" in done.stdout) == (0, True)


@pytest.mark.parametrize("more", [{}, {"status": "optimal"}, {"status": "bounded"}, {"certificate": None}])
def test_a_good_worth_nothing_meets_no_rule(more, run, tmp_path):
    claims = json.loads((DATA / "faults" / "worthless-gift.result.json").read_text()) | more
    (tmp_path / "out.json").write_text(json.dumps(claims))
    done = run("verify", DATA / "faults" / "worthless-gift.json", "out.json", "--json")
    verdict = json.loads(done.out)
    assert (done.status, verdict["status"], verdict["confirmed"]) == (1, "invalid", [])
    assert verdict["problems"][0] == "allocation: A gets y, worth 0 to them, and allow_unranked is not set."


def test_a_good_worth_nothing_meets_no_minimum_and_is_in_no_draw():
    instance = Instance.from_rankings({"Ana": ["A"], "Ben": ["A"]}, goods=["A", "B"])
    gift = {"Ana": ["A"], "Ben": ["B"]}
    assert not lexnash.verify(instance, gift, min_goods=1)
    assert lexnash.verify(instance, gift, min_goods=1, allow_unranked=True).status == "optimal"
    draws = [{"probability": 0.5, "allocation": each} for each in ({"Ana": ["A"]}, gift)]
    assert problems(instance, {"allocation": {"Ana": ["A"]}, "lottery": draws})[0].startswith("lottery: in draw 2")
