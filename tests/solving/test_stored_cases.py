import math
from fractions import Fraction

import pytest
from agreement import product
from oracle import Oracle
from samples import DATA, DEPTH, SHARED, json_lines, needs_preflib

import lexnash

SMALL = json_lines(DATA / "small.jsonl")
OPTIMA = json_lines(SHARED / "cases" / "preflib.jsonl")
FILES = sorted(path for path in (SHARED / "preflib").rglob("0*") if path.suffix != ".dat")
STRIDE = 1 if DEPTH > 1 else 6  # of the real files that are slow


@pytest.mark.parametrize("case", SMALL, ids=lambda case: case["name"])
def test_a_small_case_by_every_exact_method_that_applies(case):
    instance = lexnash.Instance.from_dict(case["instance"])
    if case.get("infeasible"):
        with pytest.raises(lexnash.InfeasibleError, match="required"):
            lexnash.solve(instance)
        return
    methods = ["auto"]
    if not instance.rules.in_force:
        methods += ["ordered"] * instance.ordered + ["doubling"] * (instance.doubling and Fraction(case["p"]) >= 0)
    assert case["name"].split("-")[0] in methods or not case["name"].startswith(("ordered", "doubling"))
    for method in methods:
        result = lexnash.solve(instance, p=case["p"], method=method)
        assert result.status == "optimal"
        assert result.log_welfare == pytest.approx(case["log_welfare"], abs=1e-9)
        assert Oracle(instance.to_dict(), case["p"]).are_equal(result.allocation, case["allocation"])
        assert lexnash.verify(instance, result).problems == []


def stored_product(instance, case):
    utilities = [sum(instance.value(agent, good) for good in own) for agent, own in case["allocation"].items()]
    return math.prod(filter(None, utilities))


@needs_preflib
@pytest.mark.parametrize("case", OPTIMA[::STRIDE], ids=lambda case: " ".join([case["file"], *case["rules"]]))
def test_a_stored_preflib_optimum(case):
    instance = lexnash.read(SHARED / "preflib" / case["file"], rules=case["rules"])
    is_largest = len(instance.goods) * len(instance.agents) > 100_000 and case["rules"]
    result = lexnash.solve(instance, gap=1e-4 if is_largest else None)
    assert len(instance.agents) - len(result.unserved) == case["served"]
    assert result.log_upper_bound >= case["log_welfare"] - 1e-12
    assert result.log_welfare >= case["log_welfare"] - (1e-4 if is_largest else 1e-9)
    assert lexnash.verify(instance, result).problems == []
    if case["exact"]:
        assert (result.status, product(result)) == ("optimal", stored_product(instance, case))


@needs_preflib
@pytest.mark.parametrize("case", [c for c in OPTIMA if c["file"].startswith("00015")], ids=lambda case: case["file"])
def test_doubling_gives_the_optima_of_series_00015(case):
    instance = lexnash.read(SHARED / "preflib" / case["file"])
    result = lexnash.solve(instance, method="doubling")
    assert (result.status, product(result)) == ("optimal", stored_product(instance, case))


@needs_preflib
@pytest.mark.filterwarnings("ignore::lexnash.ReadingWarning")
@pytest.mark.parametrize("path", FILES[::STRIDE], ids=lambda path: f"{path.parent.name}/{path.name}")
def test_every_preflib_file_gets_a_valid_allocation_and_a_true_bound(path):
    instance = lexnash.read(path)
    result = lexnash.solve(instance, gap=1e-6)
    assert result.ratio >= 1 - 1e-6
    assert lexnash.verify(instance, result).problems == []


@needs_preflib
@pytest.mark.parametrize("case", json_lines(SHARED / "cases" / "capped.jsonl")[::STRIDE], ids=lambda case: case["file"])
def test_equal_shares_of_real_rankings_are_proved(case):
    instance = lexnash.read(SHARED / "preflib" / case["file"], rules=case["rules"])
    result = lexnash.solve(instance)
    assert result.status == "optimal" and product(result) >= stored_product(instance, case)


@pytest.mark.parametrize(("agents", "goods"), [(3, 60), (4, 100), (10, 100), (30, 90)])
def test_a_draft_with_equal_shares_is_proved_and_checked(agents, goods):
    instance = lexnash.generators.random(agents, goods, seed=1).with_rules(max_goods=goods // agents)
    result = lexnash.solve(instance)
    assert (result.status, lexnash.verify(instance, result).confirmed_by) == ("optimal", "checker")
