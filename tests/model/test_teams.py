import json

import pytest
from edges import misfit_teams
from oracle import Oracle
from samples import DATA, seeds

import lexnash
from lexnash import Instance
from lexnash.model.teams import team_warnings

SILENT = DATA / "faults" / "silent-partner.json"


def test_a_silent_partner_is_named_with_a_remedy_that_works(run, tmp_path):
    done = run("solve", SILENT, "--json", "-o", "report.html")
    assert json.loads(done.out)["unserved"] == ["Ama", "Bex"]
    assert 'warning: "Ama" and "Bex" stay together and can get nothing, because "Bex" ranked nothing.' in done.err
    assert "--allow-unranked" in done.err and "ranked nothing. Get a ranking" in (tmp_path / "report.html").read_text()
    for remedy in ("--allow-unranked", "--place-everyone"):
        done = run("solve", SILENT, "--json", remedy)
        assert (json.loads(done.out)["allocation"]["Ama"], done.err) == (["Kiln"], "")
    with pytest.warns(lexnash.ReadingWarning, match="Bex"):
        lexnash.read(SILENT)


@pytest.mark.parametrize(
    ("ranking", "rules", "cause"),
    [
        (["B"], {"copies": 2}, "no option is ranked by all"),
        (["A", "B"], {"copies": {"B": 2}}, "they need 2 seats, and no option that they could share has more than 1"),
        (["A"], {"copies": 2, "forbidden": {"Ben": ["A"]}}, "is forbidden to one of them"),
    ],
)
def test_other_teams_that_can_get_nothing(ranking, rules, cause):
    instance = Instance.from_rankings({"Ana": ["A"], "Ben": ranking}, together=[["Ana", "Ben"]], **rules)
    (warning,) = team_warnings(instance)
    assert cause in warning


def test_a_warning_is_true_in_every_allocation():
    warned = 0
    for rng in seeds(48, "stranded"):
        spec = misfit_teams(rng)[0]
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        for warning in team_warnings(instance):
            members = [agent for agent in oracle.agents if f'"{agent}"' in warning.partition(" stay")[0]]
            assert not any(oracle.value(a, each[a]) for each in oracle.allocations() for a in members)
            warned += 1
    assert warned > 20


def test_lists_that_overlap_are_one_team():
    rankings = dict.fromkeys("abcdef", ())
    instance = Instance.from_rankings(rankings, goods=["x"], together=[["a", "e"], ["b", "d"], ["d", "e"]])
    assert instance.rules.layout.parties == [[0, 1, 3, 4], [2], [5]]
