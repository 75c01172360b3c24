"""Rules that speak of facts: their rows, their sentences and their errors."""

import random

import columns
import pandas
import pytest
from agreement import solve_and_check
from edges import spoil

import lexnash
from lexnash import InputError, Instance
from lexnash.model.rules.quota_rows import QuotaRows

PEOPLE = {
    "Ana": {"Class": "7a", "Year": 7, "Skills": ["CAD", "Code"], "Party": 3, "Friend": "Ben"},
    "Ben": {"Class": "7a", "Year": 7, "Skills": "CAD", "Party": 1},
    "Cy": {"Class": "9b", "Year": 9, "Skills": "Code", "Party": 2},
}
OPTIONS = {"Art": {"Years": [7, 8], "Credits": 5, "Day": "Mon"}, "Golf": {"Years": 9, "Credits": 2.5, "Day": "Tue"}}
SCHOOL = {
    "rankings": {name: list(OPTIONS) for name in PEOPLE},
    "facts": {"agents": PEOPLE, "goods": OPTIONS},
    "words": {"agent": "pupil", "good": "workshop"},
}


def quota(**entry):
    return {"quotas": [entry]}


@pytest.mark.parametrize(
    ("rules", "sentence"),
    [
        (quota(agents_by="Class", each="good", max=5), "Each workshop has at most 5 pupils of one Class."),
        (quota(agents_by="Skills", each="good", min=1), "Each workshop has at least 1 pupil of each Skills."),
        (quota(agents={"Year": {"max": 8}}, goods=["Golf"], max=0), "No pupil with Year 8 or less gets Golf."),
        (quota(sum="Credits", each="agent", max=7.5), "Each pupil has workshops with at most 7.5 Credits in all."),
        (
            quota(agents={"Class": "7a"}, each="good", min=2, or_none=True),
            "Each workshop has at least 2 pupils with Class 7a, or none.",
        ),
        (
            quota(agents={"Year": 9}, each="good", max_share=0.25),
            "In each workshop, pupils with Year 9 make up at most 25%.",
        ),
        (
            {"eligible": [{"agent": "Year", "good": "Years"}]},
            "A workshop is only for pupils whose Year is among its Years.",
        ),
        ({"friends": {"Ana": ["Ben", "Cy"]}}, "Ana is with Ben or Cy."),
        ({"friends": "Friend"}, "Ana is with Ben."),
    ],
)
def test_a_rule_says_itself(rules, sentence):
    instance = Instance.from_dict(SCHOOL | rules)
    assert instance.rules.all_sentences(instance.words, None) == [sentence]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (quota(agents_by="Clas", max=1), 'no column "Clas". Did you mean "Class"'),
        (quota(agents_by="Credits", max=1), 'no column "Credits". The goods have one'),
        (quota(agents={"Skills": "Cod"}, max=1), 'column "Skills" holds "Cod". Did you mean "Code"'),
        (quota(agents={"Year": 10}, max=1), 'column "Year" holds "10". Did you mean 9'),
        (quota(agents={"Class": {"min": 7}}, max=1), "a range needs numbers"),
        (quota(agents_by="Class", max_share=25), "max_share.* 0.25"),
        (quota(agents_by="Class", each="agent", max_share=0.5), "does not go with"),
        (quota(sum="Class", max=1), 'the "Class" of "Ana"'),
        (quota(sum="Years", max=1), "must be one number"),
        ({"eligible": [{"agent": "Year", "good": "Year"}]}, 'Did you mean "Years"'),
        ({"sizes": "Partie"}, 'Did you mean "Party"'),
        ({"sizes": {"Ana": 0}}, "Ana"),
        ({"friends": {"Ana": ["Benn"]}}, 'Did you mean "Ben"'),
        ({"running": [{"goods_by": "Days", "max": 1}]}, 'Did you mean "Day"'),
        ({"keep": {"Ana": ["Art"]}, "move_up": True}, "at most one good"),
    ],
)
def test_a_bad_column_value_or_share_is_named_with_the_nearest(rules, message):
    with pytest.raises(InputError, match=message):
        lexnash.solve(Instance.from_dict(SCHOOL | rules))


@pytest.mark.parametrize(
    "rules",
    [quota(agents={"Year": {"max": 8}}, goods=["Golf"], max=0), {"eligible": [{"agent": "Year", "good": "Years"}]}],
)
def test_a_word_among_numbers_slips_past_no_rule_in_silence(rules):
    facts = {"agents": PEOPLE | {"Ben": {"Year": "seven"}}, "goods": OPTIONS}
    (warning,) = (
        each for rule in Instance.from_dict(SCHOOL | rules | {"facts": facts}).rules.all for each in rule.warnings()
    )
    assert "Ben" in warning and '"seven"' in warning


def test_frames_give_the_same_facts_as_dictionaries():
    frames = {kind: pandas.DataFrame.from_dict(own, orient="index") for kind, own in SCHOOL["facts"].items()}
    first, second = (Instance.from_rankings(SCHOOL["rankings"], facts=own) for own in (frames, SCHOOL["facts"]))
    assert first.to_dict() == second.to_dict()
    assert first.to_dict()["facts"]["agents"]["Ben"] == PEOPLE["Ben"]


@pytest.mark.parametrize(("move_up", "held"), [(False, ["Golf"]), (True, ["Art"])])
def test_a_freed_seat_goes_to_one_who_prefers_it(move_up, held):
    instance = Instance.from_rankings({"Ana": ["Art", "Golf"]})
    assert lexnash.solve(instance, max_goods=1, keep={"Ana": ["Golf"]}, move_up=move_up).allocation["Ana"] == held


def test_a_clash_is_told_in_the_sentences():
    rules = {"min_goods": 1, "copies": 3, "eligible": [{"agent": "Year", "good": "Years"}]}
    with pytest.raises(lexnash.InfeasibleError, match="at most 1 pupil of one Class") as caught:
        lexnash.solve(Instance.from_dict(SCHOOL | rules | quota(agents_by="Class", each="good", max=1)))
    assert "whose Year is among its Years" in str(caught.value)


def test_what_if_an_option_ran():
    result = lexnash.solve(Instance.from_dict(SCHOOL | {"copies": 3, "running": [{"max": 1}]}))
    assert lexnash.what_if(result, None, "Golf").after.allocation == {name: ["Golf"] for name in PEOPLE}


def test_a_sum_beyond_a_machine_word():
    facts = {"goods": {"Art": {"Cost": 10**25}, "Golf": {"Cost": 1}}}
    result = solve_and_check(
        SCHOOL | {"goods": list(OPTIONS), "facts": facts, "copies": 3} | quota(sum="Cost", max=10**25 + 2)
    )
    assert result.status == "optimal"


SHORTCUTS = {
    "a share is rounded inwards": ("shares", QuotaRows._simplest, "math.floor(", "math.ceil("),
    "a minimum of 2 needs a switch": ("or_none", QuotaRows._needs_switch, "row.least > 1", "row.least > 2"),
    "a closed share allows any sum": ("or_none", QuotaRows._share_row, "if switch is None:", "if True:"),
}


def is_wrong(name, seed):
    spec, p, options = columns._generator(name)(random.Random(f"{name} {seed}"))
    try:
        solve_and_check(spec, p, verify=False, **options)
    except (AssertionError, lexnash.errors.LexnashError):
        return True
    return False


@pytest.mark.parametrize("shortcut", SHORTCUTS)
def test_a_shortcut_of_the_rows_holds_on_a_case_that_catches_it_when_spoilt(shortcut, monkeypatch):
    name, *fault = SHORTCUTS[shortcut]
    with monkeypatch.context() as patch:
        spoil(patch, *fault)
        caught = next(seed for seed in range(400) if is_wrong(name, seed))
    assert not is_wrong(name, caught)
