"""The example workbook, from the command to the printed page, and the reasons that people are given."""

import csv
import re
from collections import Counter

import columns
import openpyxl
import pytest
from oracle import Oracle
from samples import ROOT, seeds

import lexnash
from lexnash import Instance
from lexnash.report.headline import headline

FOLDER = ROOT / "examples" / "school"
ARGUMENTS = [FOLDER / "activity-day.xlsx", "--periods", "--rules", FOLDER / "rules.json", "--place-everyone"]
YEARS = {"Climbing": "89", "Kayaking": "9", "Pottery": "78", "Robotics": "89", "Woodland trail": "78"}


@pytest.fixture(scope="module")
def result():
    with pytest.warns(UserWarning, match="gave no answer"):
        instance = lexnash.read(FOLDER / "activity-day.xlsx", periods=True, rules=FOLDER / "rules.json")
    return lexnash.solve(instance, place_everyone=True)


def test_the_day_keeps_the_rules_as_the_workbook_means_them(result):
    class_of = {name: own for name, own, _ in list(openpyxl.load_workbook(ARGUMENTS[0])["People"].values)[1:]}
    places = [(name, *re.findall(r"(.*) \((.*)\)", good)[0]) for name in class_of for good in result.allocation[name]]
    assert len(places) == len({(name, period) for name, _, period in places}) == 2 * len(class_of)
    assert len({(name, option) for name, option, _ in places}) == len(places)
    assert all(class_of[name][0] in YEARS.get(option, "789") for name, option, _ in places)
    assert max(Counter((class_of[name], *good) for name, *good in places).values()) == 4
    assert (result.status, lexnash.verify(result.instance, result).confirmed_by) == ("optimal", "checker")


def test_a_list_for_each_class(run, tmp_path):
    assert run("solve", *ARGUMENTS, "--by", "Class", "-o", "day.csv").status == 0
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text("utf-8-sig").splitlines()))
    assert [row["Class"] for row in rows] == sorted(["7a", "7b", "8a", "8b", "9a", "9b"] * 24)
    assert 'Did you mean "Class"' in run("solve", *ARGUMENTS, "--by", "Clas").err


def test_the_workbook_has_the_sentences_and_the_mix(result, tmp_path):
    lexnash.write(result, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    sentences = [cell for row in book["Rules"].values for cell in row]
    assert "Each workshop has at most 4 pupils of one Class." in sentences
    assert "Each pupil has at most 1 workshop of one Option." in sentences
    assert "Each pupil has at least 1 workshop with Period Morning." in sentences
    assert {"7a", "9b"} < {cell for row in book["Mix of Class"].values for cell in row}


def test_the_printed_report_has_a_summary_and_a_page_for_each_roster(result, browser, tmp_path):
    lexnash.write(result, tmp_path / "day.html")
    page = browser.new_page()
    page.goto((tmp_path / "day.html").as_uri())
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 1 + 16
    page.close()


def test_an_explanation_has_one_line_for_each_option_that_is_better(result):
    told = [str(lexnash.explain(result, agent)) for agent in result.instance.agents]
    assert max(len(text.splitlines()) for text in told) <= 8
    assert all(any(reason in text for text in told) for reason in ("was full", "is not for Year", "in another period"))
    content = [text for text in told if text.count("1st choice") == 2 and "2nd" not in text and "3rd" not in text]
    assert content and not any("choice) " in text.partition("\n")[2] for text in content)


@pytest.mark.parametrize(
    ("quota", "reason"),
    [
        ({"agents_by": "Class", "each": "good", "max": 1}, "had room, but for this rule: Each option has at most 1"),
        ({"agents": ["Ben"], "each": "agent", "max": 0}, "is not for them: Ben may not have any option."),
    ],
)
def test_the_rule_in_the_way_is_told_in_its_sentence(quota, reason):
    facts = {"agents": {"Ana": {"Class": "a"}, "Ben": {"Class": "a"}}}
    instance = Instance.from_rankings({"Ana": ["A"], "Ben": ["A", "B"]}, facts=facts, copies=2, quotas=[quota])
    assert f"- A (1st choice) {reason}" in str(lexnash.explain(lexnash.solve(instance), "Ben"))


@pytest.mark.parametrize("generator", columns.GENERATORS)
def test_a_reason_is_true_of_the_optimum(generator):
    count = 0
    for rng in seeds(12, f"reasons {generator.__name__}"):
        spec, p, _ = generator(rng)
        if (oracle := Oracle(spec, p)).best() is None:
            continue
        result = lexnash.solve(Instance.from_dict(spec), p=p)
        for agent in oracle.agents:
            text = str(lexnash.explain(result, agent))
            assert "the search ended" not in text and "A further rule" not in text
            for good in re.findall(r"- (\w+) \(.*\) was full", text):
                taken = sum(oracle.size(name) for name, own in result.allocation.items() if good in own)
                assert taken == oracle.rule("copies", good, 1)
            count += text.count("choice) ")
    assert count


@pytest.mark.parametrize(
    ("rules", "told"),
    [
        ({"max_goods": 1, "required": {"Cy": ["D"], "Ana": ["A"]}}, "has no place. 1 person was placed in advance."),
        ({"copies": 3}, "1 person has 2 options."),
        ({"max_goods": 1, "copies": 3}, "3 of the 4 options went to nobody."),
    ],
)  # fmt: skip
def test_the_headline_hides_no_bad_outcome(rules, told):
    instance = Instance.from_rankings({"Ana": ["A", "B"], "Ben": ["A"], "Cy": ["A"]}, goods=list("ABCD"))
    assert told in headline(lexnash.solve(instance, **rules))


def test_seats_without_a_limit_name_the_option(run):
    done = run("solve", ROOT / "examples" / "teams" / "choices.csv", "--copies", 4)
    assert "--max-goods" in done.err
