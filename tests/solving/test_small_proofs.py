"""A small case ends with a proof that the checker confirms, whatever the LP makes of it."""

import json
import shlex
from fractions import Fraction

import pytest
from agreement import solve_and_check
from edges import closed_in_ties, decimal_weights, lower_limits, misfit_teams, spoil, table
from samples import DATA, agents_of, seeds

import lexnash
from lexnash import Instance, generators
from lexnash.checker.parties import Problem
from lexnash.engine import endgame
from lexnash.engine.tree import Tree
from lexnash.lp.programme import Programme

FAULTS = DATA / "faults"
ALL_BUT_THE_CANCELLED = {"A": ["Open", *(f"r{number}" for number in range(10))]}
OPTIMA = {
    "p-closed-good": {"A": ["x", "y"]},
    "required-worst-off": {"A": ["y"]},
    "team-unproved": {"a1": ["g3", "g2"], "a2": [], "a3": [], "a4": []},
    "tie-closed-give-up": ALL_BUT_THE_CANCELLED,
    "tie-closed-unserved": ALL_BUT_THE_CANCELLED,
    "weights-bounded": {"A": ["y"]},
    "weights-give-up": {"A": ["y"]},
    "tie-closed-courses": {},
}


@pytest.mark.parametrize("name", OPTIMA)
def test_a_stored_fault_is_proved_and_confirmed(name, run):
    path = FAULTS / f"{name}.json"
    options = shlex.split(json.loads(path.read_text())["notes"].get("options", ""))
    result = json.loads(run("solve", path, *options, "--json", "-o", "out.json").out)
    assert result["status"] == "optimal" and OPTIMA[name].items() <= result["allocation"].items()
    assert len(result["unserved"]) == {"team-unproved": 3, "weights-bounded": 1, "weights-give-up": 1}.get(name, 0)
    assert json.loads(run("verify", path, "out.json", "--json").out)["confirmed_by"] == "checker"


def test_a_clash_is_proved_under_decimal_weights(run):
    done = run("solve", FAULTS / "weights-clash.json")
    assert (done.status, "cannot be met" in done.err) == (2, True)


def is_confirmed(spec, p=0, **options):
    """None if the rules cannot be met."""
    if (result := solve_and_check(spec, p, verify=False, **options)) is None:
        return None
    return result.status == "optimal" and lexnash.verify(result.instance, result).confirmed_by == "checker"


@pytest.mark.parametrize("digits", [3, 9, 16, 25])
@pytest.mark.parametrize("third", ["3", "4"])
def test_three_thirds_are_told_from_one(digits, third):
    """The team outweighs Di, or falls short of her, only in the last digit."""
    rankings = {"Ana": ["B", "A"], "Ben": ["B", "A"], "Cy": ["B", "A"], "Di": ["C", "A", "D"], "Eve": ["C", "D"]}
    spec = {"goods": list("ABCD"), "rankings": rankings, "copies": {"A": 3, "D": 0}, "min_goods": {"Eve": 1}}
    spec |= {"together": [["Ana", "Ben", "Cy"]]}
    spec["weights"] = dict.fromkeys(["Ana", "Ben", "Cy"], f"0.{'3' * (digits - 1)}{third}")
    assert is_confirmed(spec)
    assert lexnash.solve(Instance.from_dict(spec)).unserved == (["Di"] if third == "4" else ["Ana", "Ben", "Cy"])


@pytest.mark.parametrize(
    ("spec", "p"),
    [
        (table([[3, 2, 1, 1], [3, f"{3 * 10**40 - 24}/{10**40}", 1, 1], [3, 3, 2, f"{10**14 - 1}/{10**14}"]]), 0),
        (table([[3, 0], [262144, 0], [512, 0], [0, 2**31]], [100, 1, 2, 10000]), 0),
        (table([[25, 25, 26, 0], [25, 16, 27, "16e300"]], [3, 1]), -20),
        (table([[20, 23, 30], [15, 19, 2], ["27e300", 24, "4e300"]]) | {"required": {"a1": ["g1", "g3"]}}, "0.999"),
    ],
    ids=["first prices that are off", "far weights", "a score below any precision", "a huge good out of reach"],
)
def test_an_optimum_under_upper_limits_gets_its_stages(spec, p):
    assert is_confirmed(spec, p)


@pytest.mark.parametrize("generator", [closed_in_ties, misfit_teams])
def test_no_bundles_need_be_listed(generator, monkeypatch):
    monkeypatch.setattr("lexnash.checker.parties._FEW_SHAPES", 0)
    assert {is_confirmed(*generator(rng)[:2]) for rng in seeds(18, "unlisted")} == {True, None}


def test_a_steep_mean_is_not_proved_by_trying_everything():
    """Each agent's term dwarfs the next by more digits than any price has."""
    rows = [["2e301", 12, "8e300", 6], [15, 27, 15, 28], [f"{n}e-400" for n in (28, 13, 11, 7)], [10, 25, 1, 22]]
    result = solve_and_check(table(rows, [3, 10**6, 10**6, 1]) | {"copies": 3}, -1000)
    assert (result.status, result.stats["nodes"] < 300) == ("optimal", True)


def test_nobody_served_is_confirmed_with_no_bundles_listed(monkeypatch):
    monkeypatch.setattr("lexnash.checker.parties._FEW_SHAPES", 0)
    spec = table([[0, 1 + Fraction(k, 2**229)] for k in (3, 3, 2)], ["0.33333", "2.40363", "1.5"])
    groups = [{"name": str(k), "goods": ["g1", "g2"], "max": most} for k, most in enumerate((0, 0, 1))]
    assert is_confirmed(spec | {"groups": groups, "conflicts": [["g1", "g2"]], "copies": 3})


def test_a_hair_of_a_team_does_not_make_up_the_weight():
    """With a 1e-16th of the team, the LP serves as much as the best allocation, and needs no unranked good."""
    lists = ["B", "CD", "A", "C", "ABD", "A", "C", "BA", "DC", "B", "A", "BDC", "A", "C"]
    shares = {"h": "0.5", "t": "0.3333333333333333", "T": "0.6666666666666667", "1": 1}
    instance = Instance.from_rankings(
        {f"a{number}": list(own) for number, own in enumerate(lists)},
        goods=list("ABCD"),
        weights=[shares[each] for each in "ht1TttTttThtTt"],
        copies={"A": 3, "B": 4, "C": 1, "D": 2},
        together=[["a5", "a9", "a12"]],
        optional=True,
        min_copies=2,
        allow_unranked=True,
    )
    result = lexnash.solve(instance, p=-2)
    assert (lexnash.verify(instance, result).confirmed_by, result.stats["nodes"] < 200) == ("checker", True)


@pytest.mark.parametrize("least", [0, 1])
def test_a_team_that_fits_nowhere_needs_no_search(least):
    """Half of the team would fit in each good, and splitting on that would take 2 to the power of the goods."""
    instance = generators.random(4, 24, seed=1).with_rules(together=[["a1", "a2"]], min_goods={"a1": least})
    if least:
        with pytest.raises(lexnash.InfeasibleError) as clash:
            lexnash.solve(instance)
        assert set(clash.value.rules) == {"together", "min_goods", "copies"}
    else:
        result = lexnash.solve(instance)
        assert (result.unserved, lexnash.verify(instance, result).confirmed_by) == (["a1", "a2"], "checker")
        assert result.stats.get("nodes", 0) < 20


def test_a_team_that_just_fits_is_not_kept_out(monkeypatch):
    spec = table([[1], [1], [1]]) | {"copies": 2, "together": [["a1", "a2"]]}
    assert is_confirmed(spec)
    worse = {"allocation": {"a1": [], "a2": [], "a3": ["g1"]}, "status": "optimal"}
    worse["certificate"] = lexnash.solve(Instance.from_dict(spec | {"copies": 1})).certificate
    monkeypatch.setattr("lexnash.solving.optimality.better_than", lambda *_, **__: None)
    assert not lexnash.verify(Instance.from_dict(spec), worse).valid
    spoil(monkeypatch, Problem.overfills, "amount > shared", "amount > 1 and amount >= shared")
    worse["certificate"]["stages"][0] = {"prices": [{"bits": 0, "rows": {}}], "tree": [{"prices": 0}]}
    assert lexnash.verify(Instance.from_dict(spec), worse).serves_most


def without_the_lp(monkeypatch, count):
    monkeypatch.setattr(Programme, "_run", lambda *_: False)
    for rng in seeds(count, "no LP"):
        spec, p, *more = rng.choice([lower_limits, decimal_weights, misfit_teams])(rng)
        if len(spec["goods"]) * len(agents_of(spec)) <= 9:
            yield is_confirmed(spec, p, **dict(*more))


def test_the_search_ends_even_if_the_lp_always_fails(monkeypatch):
    assert set(without_the_lp(monkeypatch, 90)) == {True, None}


@pytest.mark.parametrize(
    ("function", "right", "wrong"),
    [
        (endgame.penalised, "2 * gap / excess", "2 * gap / abs(excess)"),
        (endgame.any_branch, "demand.region, branches)", "demand.region, ())"),
        (Tree._without_lp, "not broken and bar.incumbent.offer(bundles)", "False"),
    ],
)
def test_each_part_of_the_endgame_is_needed(function, right, wrong, monkeypatch):
    spoil(monkeypatch, function, right, wrong)
    try:
        assert not all(each is not False for each in without_the_lp(monkeypatch, 90))
    except lexnash.TimeLimitError as error:
        assert "search ended" in str(error)
