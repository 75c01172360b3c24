"""Tables, sentences and the board, with no server."""

import itertools
import re

import pytest
from edges import GENERATORS
from organising import add, edit, made, paste, spec, taken_in
from samples import ROOT, seeds

import lexnash
from lexnash import InputError
from lexnash.checks.validity import is_valid
from lexnash.clock import Clock
from lexnash.engine.clash import check_rules, clash_in
from lexnash.web.examples import TITLES, example
from lexnash.web.workspace import advice, editing, troubles
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.contents import Contents, contents_of
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.merging import Merge
from lexnash.web.workspace.problem import Frame, Problem
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.sentences import text_of
from lexnash.web.workspace.shares import shares
from lexnash.web.workspace.steps import Proof, Step
from lexnash.web.workspace.verdicts import guarantee


def specs(count, label):
    for generator, rng in itertools.product(GENERATORS, list(seeds(count, label))):
        yield generator(rng)[0], rng


def rules_of(instance):
    """The order within a tie says nothing."""
    rankings = {(own.name, own.goods): own.tiers for own in instance.rules.priorities.rankings}
    return instance.rules.to_dict() | {"priorities": rankings}


def test_tables_and_sentences_say_just_what_an_instance_does():
    for given, _ in specs(6, "round trip"):
        instance = lexnash.Instance.from_dict(given)
        problem = taken_in(instance, given)
        again, people, options = problem.instance(Frame()), instance.agents, instance.goods
        assert [again.value(*pair) for pair in itertools.product(people, options)] == [
            instance.value(*pair) for pair in itertools.product(people, options)
        ]
        assert (rules_of(again), again.weights) == (rules_of(instance), instance.weights)
        assert again.facts.written() == instance.facts.written()
        assert all(text_of(rule, problem.book) for rule in problem.setup.rules)


def test_what_is_offered_and_what_plainly_clashes_hold_for_every_allocation():
    seen = set()
    for given, rng in specs(3, "offers"):
        instance = lexnash.Instance.from_dict(given).with_rules(allow_unranked=True)
        if len(instance.agents) * len(instance.goods) > 10:
            continue
        book, goods = taken_in(instance).book, range(len(instance.goods))
        subsets = [list(own) for size in range(len(goods) + 1) for own in itertools.combinations(goods, size)]
        valid = [own for own in itertools.product(subsets, repeat=len(instance.agents)) if is_valid(instance, own)]
        assert not (valid and troubles.plain_clashes(book))
        for agent in range(len(instance.agents)):
            assert {good for own in valid for good in own[agent]} <= set(book.offers.to(agent))
        bundles = [rng.choice(subsets) for _ in instance.agents]
        places = [(book.rows["agents"][a], book.rows["goods"][g]) for a, own in enumerate(bundles) for g in own]
        board = Board(taken_in(instance), Step(places, [], Frame(), None))
        assert bool(board.broken) != (tuple(bundles) in valid) and board.headline() and board.cards() and shares(board)
        assert [own.text for own in board.broken if re.search("copies|_goods|quota|: None", own.text)] == []
        seen.add((bool(valid), bool(troubles.plain_clashes(book))))
    assert {(True, False), (False, True)} <= seen


@pytest.mark.filterwarnings("ignore::lexnash.ReadingWarning")
def test_a_workbook_with_periods_keeps_its_values():
    folder = ROOT / "examples" / "school"
    instance = lexnash.read(folder / "activity-day.xlsx", periods=True, rules=folder / "rules.json")
    problem = taken_in(instance, is_table=True)
    again = problem.instance(Frame())
    assert [rule.sentence for rule in problem.setup.rules] == ["per_period", "once", "eligible", "mix_count"]
    assert [own.title for own in problem.setup.goods.columns].count("Seats") == 1
    assert {own.form for own in problem.answers.values()} == {"ranks"}
    for pair in itertools.product(instance.agents, instance.goods):
        assert again.value(*pair) == instance.value(*pair)
    assert [again.rules.to_dict()[key] for key in ("copies", "quotas")] == [
        instance.rules.to_dict()[key] for key in ("copies", "quotas")
    ]


@pytest.mark.parametrize("kind", TITLES)
def test_an_example_is_whole(kind):
    setup, answers = example(kind)
    book = Rulebook(setup)
    assert not troubles.plain_clashes(book) and not advice.suggested(book)
    assert len(answers) >= 0.95 * len(setup.agents.rows) and not advice.warnings(Problem(book, dict(answers)))


def test_pasted_rows():
    people = "Nr|Last name|First name|Form|Year\n1|Berg|Ana|7a|7\n2|Berg|Ana|9b|9\n\n3|Chen|Bo|9b|9"
    setup = made("periods", "Workshop|Max|Min|Session|Years\nClay|4|2|AM|7-9\nJudo|3||both|9+\nYoga|2||PM|all", people)
    add(setup, "eligible", agent="Year", good="Years")
    book, found = Rulebook(setup), spec(setup)
    assert found["copies"] == {"Clay (AM)": 4, "Judo (AM)": 3, "Judo (PM)": 3, "Yoga (PM)": 2}
    assert [(name, len(book.offered(row))) for row, name in book.labels["agents"].items()] == [
        ("Ana Berg (7a)", 2), ("Ana Berg (9b)", 4), ("Bo Chen", 4),
    ]  # fmt: skip
    assert "Changed 2" in paste(setup, "goods", "Name,Seats\njudo,5") and spec(setup)["copies"]["Judo (PM)"] == 5
    ids = dict(book.ids["agents"])
    paste(setup, "agents", "Name|Form\nBo Chen|10b\nDi|7a", replaces=True)
    assert Rulebook(setup).ids["agents"]["Bo Chen"] == ids["Bo Chen"] and list(spec(setup)["valuations"]) == [
        "Bo Chen",
        "Di",
    ]


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("goods", "Table\nChair", "What is the first row"),
        ("goods", "Name|Seats\nClay|many", "Seats of Clay"),
        ("goods", "Name|Seats|Places\nClay|1|2", "could be the seats"),
        ("goods", "Name\nClay\nClay", "is there twice"),
        ("goods", "Name|Seats\n|3", "Row 2 has no name"),
        ("agents", "Name|Share\nAna|1,000", "not a number"),
        ("agents", "Class|Share\n7a|1", "No column is headed"),
        ("agents", "Name|Share\nAna|0", "more than 0"),
    ],
)
def test_an_unclear_paste_is_refused(kind, text, words):
    with pytest.raises(InputError, match=words):
        paste(KINDS["one"].setup("A"), kind, text)


def test_a_sheet_as_a_school_keeps_it():
    options = "Activity Day 2027\n\nActivity|Staff|Max pupils|Runs\n"
    options += "Clay|Ms Lee|4|Both\nChess|Mr Fox|3|AM\nJudo||２|pm\nTotal||9|\n```"
    setup = made("periods", options, "Name|Share a room with|Already did\nAna|Ben|Clay\nBen||")
    assert spec(setup)["copies"] == {"Clay (AM)": 4, "Clay (pm)": 4, "Chess (AM)": 3, "Judo (pm)": 2}
    assert setup.goods.with_role("leader").title == "Staff" and "weights" not in spec(setup)
    for mark in advice.suggested(Rulebook(setup)):
        advice.take_suggestion(setup, mark, is_declined=False)
    edit(setup, "goods", "Clay (AM)", "Name", "Pottery")
    assert spec(setup)["forbidden"] == {"Ana": ["Pottery (AM)", "Pottery (pm)"]}


def test_an_estate_as_a_family_keeps_it():
    things = "Lot|Description|Valuation (£)\n1|Lamp|30\n2|Lamp|10\n3|Piano|60"
    setup = made("everything", things, "Heir|Share of estate\nAnne|1/2\nBen|50%")
    problem, (anne, ben), options = Problem(book := Rulebook(setup), {}), *book.rows.values()
    card = Board(problem, Step(list(zip((anne, anne, ben), options)), [], Frame(), None)).person_card(anne)
    assert [chip.name for chip in card.chips] == [
        "1 Lamp",
        "2 Lamp",
    ] and "Valuation (£): 40, or 40% of all." in card.note
    assert spec(setup)["weights"] == {"Anne": "1/2", "Ben": "1/2"}


def test_a_place_in_advance_and_a_misspelt_supervisor_are_pointed_out():
    projects = "Name|Supervisor|Supervisor max\nP1|Dr Adams|3\nP2|Dr. Adams|\nP3|Dr Berg|2"
    setup = made("one", projects, "Name|Pre-allocated\nAna|p3\nBen|")
    for mark in advice.suggested(Rulebook(setup)):
        advice.take_suggestion(setup, mark, is_declined=False)
    assert spec(setup)["required"] == {"Ana": ["P3"]}
    assert advice.warnings(Problem(Rulebook(setup), {})) == [
        'Dr. Adams has no Supervisor max, and so no limit. Did you mean "Dr Adams"?'
    ]


def test_conflicts_of_interest():
    papers = "ID|Title|Authors|Institution\nP1|On tides|Ann Ray and Zed|Oslo\nP2|On maps|Yu|Lund\nP3|On birds|Xi|Graz"
    setup = made("several", papers, "Name|Institution|Conflicts\nAnn Ray|Lund|\nBo|Oslo|P2, P3\nCy|Graz|")
    for sentence in ("never_alike", "never_named", "forbidden_column"):
        (mark,) = (mark for mark, own in advice.suggested(Rulebook(setup)).items() if own[0].sentence == sentence)
        advice.take_suggestion(setup, mark, is_declined=False)
    edit(setup, "agents", "Ann Ray", "Name", "Ann Roy")
    assert spec(setup)["forbidden"] == {"Ann Roy": ["P1", "P2"], "Bo": ["P1", "P2", "P3"], "Cy": ["P3"]}
    assert not advice.suggested(Rulebook(setup))


def test_periods_and_names_can_change():
    setup = made("periods", "Name|Period|Code\nClay|Morning|C\nJudo||J")
    editing.set_periods(setup, ["Afternoon", "Morning", "Evening"])
    editing.set_periods(setup, ["Early", "", "Evening", ""])
    editing.set_column(setup, "goods", setup.goods.columns[-1], "Code", "name")
    assert sorted(spec(setup)["goods"]) == ["C (Early)", "C (Evening)", "J (Early)", "J (Evening)"]
    assert set(setup.goods.of_role("description").values()) == {"Clay", "Judo"}


def test_a_comma_in_a_list_of_names_parts_nothing():
    paste(setup := KINDS["one"].setup("A"), "agents", 'Berg, Ana\n"Bo" Chen', False)
    assert list(setup.agents.labels().values()) == ["Berg, Ana", '"Bo" Chen']


def test_rules_follow_their_rows_and_values():
    people = "Name|Campus|Friend\nAna|Nroth|Ben\nBen|South|Cy, Ana\nCy|South|"
    setup = made("one", "Project|Seats|Supervisor|Supervisor max\nTides|2|Rao|3\nMaps|2|Rao|3\nBirds|2|Lee|", people)
    for mark in advice.suggested(Rulebook(setup)):
        advice.take_suggestion(setup, mark, is_declined=False)
    test = {"agents__mode": "tests", "agents__1__column": "Campus", "agents__1__test": "is"}
    add(setup, "forbidden", **test, agents__1__values="nroth", goods__names=["Birds"])
    add(setup, "apart", agents__names=["Ana", "Cy"])
    mark = Rulebook(setup).mark
    edit(setup, "goods", "Tides", "Description", "Of the sea.")
    edit(setup, "goods", "Birds", "Name", "Bees")
    assert Rulebook(setup).mark == mark
    edit(setup, "agents", "Ana", "Campus", "North")
    edit(setup, "agents", "Ana", "Name", "Anna")
    edit(setup, "goods", "Maps", "Supervisor max", "2")
    found = spec(setup)
    assert (found["forbidden"], found["friends"]) == ({"Anna": ["Bees"]}, {"Anna": ["Ben"], "Ben": ["Anna", "Cy"]})
    assert found["groups"] == [{"name": "Rao", "goods": ["Tides", "Maps"], "max": 2}] and Rulebook(setup).mark != mark
    with pytest.raises(InputError, match="A rule uses the column Campus"):
        editing.remove_column(setup, "agents", setup.agents.columns[2])
    assert "Anna and Cy are kept apart." in editing.remove_rows(
        setup, "agents", [Rulebook(setup).ids["agents"]["Anna"]]
    )
    assert not {"forbidden", "quotas"} & set(spec(setup)) and spec(setup)["friends"] == {"Ben": ["Cy"]}


def test_families_are_kept_apart_whatever_their_sizes():
    setup = made("one", "Name|Seats\nHut|9\nTent|9", "Name|Size\nAna|3\nBen|1\nCy|1")
    add(setup, "apart", agents__names=["Ana", "Ben"])
    instance = lexnash.Instance.from_dict(spec(setup))
    assert [is_valid(instance, own) for own in ([[0], [1], [0]], [[0], [0], [1]])] == [True, False]


def test_a_rule_that_cannot_be_stated_stops_a_solve():
    setup = made("several", "Name|Credits\nArt|5\nLaw|10")
    add(setup, "own_sum", agents__mode="all", goods__mode="all", limits="7,5", sum="Credits")
    edit(setup, "goods", "Law", "Credits", "ten")
    assert "at most 7.5 Credits" in troubles.plain_clashes(Rulebook(setup))[0].text
    with pytest.raises(InputError, match="This rule cannot be used"):
        spec(setup)


def test_a_clash_is_told_in_the_organisers_sentences():
    setup = made("one", "Name|Seats\nClay|1\nJudo|1", "Name|Class\nAna|7a\nBen|7a\nCy|7a")
    assert "need 3 places, and there is room for only 2" in troubles.plain_clashes(Rulebook(setup))[0].text
    edit(setup, "goods", "Clay", "Seats", "5")
    add(setup, "mix_count", agents__mode="all", goods__mode="all", limits="1", agents_by="Class")
    book = Rulebook(setup)
    assert not troubles.plain_clashes(book)
    with pytest.raises(lexnash.InfeasibleError) as caught:
        check_rules(book.stated.instance, Clock(20))
    found = troubles.of_clash(book, book.stated.instance, clash_in(caught.value))
    assert troubles.Trouble("Each project has at most 1 student of each Class.", (setup.rules[-1].id,)) in found
    assert "raise the number in “Each project has at most 1 student of each Class” to 2" in found[-1].text


def test_only_a_solve_of_the_present_problem_is_called_best():
    setup = made("one", "Name\nClay\nJudo\nYoga\nGolf")
    problem = Problem(book := Rulebook(setup), {})
    (ana, *_), (clay, *_, golf) = book.rows.values()
    solved = Step(list(zip(*book.rows.values())), [], Frame(), Proof(problem.mark, "", True, 1.0, True, ""))
    moved = solved.moved(problem, [(ana, clay)], [(ana, golf)])
    back = moved.moved(problem, [(ana, golf)], [(ana, clay)])
    steps = solved, solved.pinned([(ana, clay)], is_on=True), moved, back
    assert [guarantee(problem, own)[0] for own in steps] == ["Proved best."] * 2 + ["Changed by hand."] * 2
    assert [shares(Board(problem, own))[ana]["basis"] for own in steps] == ["proved", "proved", "hand", "hand"]
    assert guarantee(Problem(book, {ana: Answer(marks={golf: 1})}), solved)[0] == "Out of date."
    assert moved.pins == [(ana, golf)]


def test_a_newer_file_replaces_only_what_changed_in_it():
    def contents(rankings, seats):
        return contents_of(lexnash.Instance.from_rankings(rankings, goods=list(seats), copies=seats), {}, is_table=True)

    setup, numbers, rules = KINDS["one"].setup("A"), {}, []
    first = contents({"Ana": ["Kiln"], "Ben": ["Loom"], "Cy": ["Kiln"], "Di": []}, {"Kiln": 2, "Loom": 3})
    Merge(setup, first, Contents(), numbers, rules)
    edit(setup, "goods", "Kiln", "Seats", "9")
    edit(setup, "agents", "Ana", "Name", "Anna")
    editing.remove_rows(setup, "agents", [numbers["agents"]["Ben"]])
    second = contents(
        {"Ana": ["Loom"], "Ben": ["Kiln"], "Cy": ["Kiln"], "Ed": ["Mill"]}, {"Kiln": 2, "Loom": 4, "Mill": 2}
    )
    answers = dict(Merge(setup, second, first, numbers, rules).answers())
    found = Problem(Rulebook(setup), answers).plain.to_dict()
    assert found["copies"] == {"Kiln": 9, "Loom": 4, "Mill": 2}
    assert found["rankings"] == {"Anna": ["Loom"], "Cy": [], "Ed": ["Mill"]}  # Cy's is left as it was
