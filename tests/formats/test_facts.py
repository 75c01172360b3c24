"""The columns beside the preferences become facts, and none that asks for a rule is passed over in silence."""

import json
import warnings

import openpyxl
import pytest

import lexnash

ANSWERS = [["Name", "Choice 1", "Choice 2"], ["Ana", "Art", "Golf"], ["Ben", "Golf", "Judo"], ["Cy", "Judo", "Art"]]


def beside(rows, **columns):
    return [[*row, *cells] for row, cells in zip(rows, zip(*([title, *own] for title, own in columns.items())))]


def options(**columns):
    return beside([["Option", "Seats"], ["Art", 2], ["Golf", 2], ["Judo", 2]], **columns)


@pytest.fixture
def read(tmp_path):
    """Takes the sheets of a workbook, and returns the instance as written and the warnings."""

    def read(rules=None, **sheets):
        book = openpyxl.Workbook(write_only=True)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = lexnash.read(tmp_path / "book.xlsx", rules=rules)
        return instance.to_dict(), " ".join(str(each.message) for each in caught)

    return read


def cells(written, kind, column):
    return [row.get(column) for _, row in sorted(written["facts"][kind].items())]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["7-9", "9+", "7; 8"], [[7, 8, 9], [9, 10], [7, 8]]),
        (["7–8", "8, 9, 10", "all"], [[7, 8], [8, 9, 10], None]),
        (["Year 7 to 8", "9", ""], [[7, 8], 9, None]),
        (["7, 8 & 9", "8, 9 only", "older ones"], [[7, 8, 9], [8, 9], "older ones"]),
        (["7,8", "9,10", "7"], [[7, 8], [9, 10], 7]),
    ],
)
def test_ranges_and_lists_of_years(read, typed, meant):
    written, _ = read(Answers=beside(ANSWERS, Year=[7, 9, 10]), Options=options(Years=typed))
    assert cells(written, "goods", "Years") == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["CAD, Code", "Code", "CAD"], [["CAD", "Code"], "Code", "CAD"]),
        (["CAD, Code", "Code", "CAD & Code"], [["CAD", "Code"], "Code", ["CAD", "Code"]]),
        (["Berg, Ida", "Lund, Per", "Haas, Jo"], None),
        (["9-10", "10-11", "11-12"], None),
        (["007", "012", "130"], None),
    ],
)
def test_a_cell_is_a_list_only_if_the_others_bear_that_out(read, typed, meant):
    written, _ = read(Answers=ANSWERS, Options=options(Detail=typed))
    assert cells(written, "goods", "Detail") == (meant or typed)


@pytest.mark.parametrize(
    ("people", "goods", "rule"),
    [
        ({"Year": [7, 8, 9]}, {"Years": ["7-9", "8+", "7; 9"]}, {"eligible": [{"agent": "Year", "good": "Years"}]}),
        ({"Friend": ["Ben", "Ana", ""]}, {}, {"friends": "Friend"}),
        ({"Family size": [1, 2, 2]}, {}, {"sizes": "Family size"}),
        ({}, {"Credits": [5, 5, 10]}, {"quotas": [{"sum": "Credits", "each": "agent", "max": 30}]}),
    ],
)
def test_a_column_that_asks_for_a_rule_gives_it_until_it_is_used(read, people, goods, rule):
    sheets = {"Answers": beside(ANSWERS, Class=["a", "a", "b"], **people), "Options": options(Room="123", **goods)}
    assert json.dumps(rule) in read(**sheets)[1]
    assert read(rule, **sheets)[1] == ""


def test_limits_in_a_third_sheet_and_a_sheet_that_is_not_read(read):
    sheets = {"Answers": ANSWERS, "Options": options(Supervisor=["Dr Oh", "Dr Oh", "Dr Li"])}
    limits = [["Supervisor", "Max"], ["Dr Li", 2], ["Dr Oh", 1]]
    written, warned = read(**sheets, Staff=limits, Budget=[["Paint", "Balls"], ["cheap", "dear"]])
    assert {group["name"]: (group["goods"], group["max"]) for group in written["groups"]} == {
        "Dr Oh": (["Art", "Golf"], 1),
        "Dr Li": (["Judo"], 2),
    }
    assert '"Budget"' in warned and "Staff" not in warned


def test_a_limit_on_projects_counts_those_that_run(read):
    limits = [["Supervisor", "Max projects"], ["Dr Li", 2], ["Dr Oh", 1]]
    written, _ = read(Answers=ANSWERS, Options=options(Supervisor=["Dr Oh", "Dr Oh", "Dr Li"]), Staff=limits)
    assert {"name": "Dr Oh", "goods": ["Art", "Golf"], "max": 1} in written["running"] and "groups" not in written


@pytest.mark.parametrize("has_seats", [True, False])
@pytest.mark.parametrize("has_classes", [True, False])
def test_a_maximum_per_class_is_the_seats_only_if_people_have_no_class(read, has_seats, has_classes):
    rows = [row if has_seats else row[::2] for row in options(**{"Max per class": [3, 3, 3]})]
    written, warned = read(Answers=beside(ANSWERS, Class="aab") if has_classes else ANSWERS, Options=rows)
    assert written.get("copies") == (2 if has_seats else None if has_classes else 3)
    assert ('"agents_by": "Class", "each": "good", "max": 3' in warned) == has_classes


def test_an_abbreviation_in_a_column_of_a_rule_is_pointed_out(read):
    rule = {"quotas": [{"agents": {"Gender": "Female"}, "each": "good", "max": 1}]}
    assert '"F" and "Female" look alike' in read(rule, Answers=beside(ANSWERS, Gender=["Female", "F", "Male"]))[1]


@pytest.mark.parametrize(
    ("rule", "column", "message"),
    [
        ({"sizes": "Size"}, {"Size": [2, "", 3]}, '"Size" of Ben is blank'),
        ({"sizes": "Size"}, {"Size": [2, "2 + 1", 3]}, 'is "2 . 1". Write a whole number'),
        ({"friends": "Friend"}, {"Friend": ["Benn", "Ana", "Zed"]}, '(?s)"Benn". Did you mean "Ben".*of Cy is "Zed"'),
    ],
)
def test_a_cell_that_a_rule_cannot_use_is_an_error(read, rule, column, message):
    with pytest.raises(lexnash.InputError, match=message):
        read(rule, Answers=beside(ANSWERS, **column))
