"""The sheet with its roles: what the organiser changes there is how the file is read."""

import json

import pytest
from playwright.sync_api import expect
from running_server import KEY
from shapes import GOODS, NAMES, ORDERS, SHAPES

from lexnash import InputError
from lexnash.model.words import Words
from lexnash.web import file_errands
from lexnash.web.workspace import corrections
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.setup import File

ODD = """Pupil,Town,Fav,Oops,Next,Else
Ana,Ely,Kiln,<b>x</b>,Loom,Mint
Test,,Loom,,Kiln,Forge
Ben,Rye,Loom,,Mint,Kiln
Cy,Ely,Mint,,Kiln,Loom
Count,,1,,2,3
"""


def looked_at(text, options, wanted=""):
    setup = KINDS["one"].setup("A")
    setup.file = File({"preferences": "a.csv"}, options)
    return file_errands.look(setup, {"preferences": ("a.csv", text.encode())}, wanted)


def changed(text, options, **roles):
    """As the page sends it, after these menus were changed."""
    view = looked_at(text, options).overview
    fields = {f"column-{own.letter}": [own.role] for own in view.columns}
    fields |= {f"reference-column-{own.letter}": [own.reference] for own in view.columns}
    fields |= {f"was-row-{own.number}": [own.why or own.role] for own in view.rows}
    fields |= {"names": view.names, "asked": view.asked, "read_as": [view.layout], "reading": [json.dumps(options)]}
    roles = {key.replace("_", "-"): [role] for key, role in roles.items()}
    return corrections.corrected(Fields(fields | roles | {"touched": list(roles)}), {})


def results(text, options):
    return {row.number: row.note for row in looked_at(text, options).overview.rows}


def test_each_role_can_be_changed_and_changed_back():
    options = changed(ODD, {}, column_C="preferences", column_E="preferences", column_F="preferences:1", row_3="unread")
    assert results(ODD, options)[2] == "Ana: 1st Mint, 2nd Kiln, 3rd Loom"
    assert (results(ODD, options)[3], results(ODD, options)[6][:9]) == ("left out by you", 'it ("Coun')
    options = changed(ODD, options, column_B="name", column_F="unread", row_3="answer", row_6="answer")
    found = results(ODD, options)
    assert [found[row] for row in (2, 3, 6)] == [
        "Ana Ely: 1st Kiln, 2nd Loom",
        "Test: 1st Loom, 2nd Kiln",
        "Count: 1st 1, 2nd 2",
    ]
    assert results(ODD, changed(ODD, options, row_1="answer"))[1] == "Pupil Town: 1st Fav, 2nd Next"


def test_a_row_can_be_made_the_headings():
    text = "Who,First,Second\nName,Choice 1,Choice 2\nAna,Kiln,Loom\nBen,Loom,Mint\n"
    view = looked_at(text, changed(text, {"no_headings": True}, row_2="headings")).overview
    assert [row.role for row in view.rows] == ["unread", "headings", "answer", "answer"]


def test_a_turned_sheet_is_shown_as_it_stands():
    text = "Lot,Thing,Anne,Ben,Cy\n1,Piano,30,0,5\n2,Lamp,10,70,8\n"
    options = changed(text, {"transpose": True}, column_A="fact", column_B="name", column_E="unread")
    read = looked_at(text, options)
    assert [own.role for own in read.overview.columns][1:] == ["name", "preferences", "preferences", "unread"]
    assert (read.size, read.example) == ("2 students and 2 projects", "Anne: 1st Piano, 2nd Lamp")


def test_a_row_is_found_by_its_text_and_again_in_a_newer_file():
    rows = [f"p{k},Kiln,Loom\n" if k != 70 else "Test,Loom,Mint\n" for k in range(99)]
    old, new = ("Name,Choice 1,Choice 2\n" + "".join(own) for own in (rows, rows[::-1]))
    assert [row.number for row in looked_at(old, {}, "tEST").overview.rows] == [1, 72]
    setup = KINDS["one"].setup("A")
    setup.file = File({}, {"skip_rows": ["72"]})
    for text, options in ((new, {"skip_rows": ["30"]}), (old.replace(rows[70], ""), {})):
        files = {"earlier": ("a.csv", old.encode()), "preferences": ("b.csv", text.encode())}
        assert file_errands.read(setup, files).options == options


@pytest.mark.parametrize("text", ['{"rules": "rules.json"}', '{"goods": "a.csv"}', '{"layout": 1}', "[]", "{"])
def test_a_page_can_send_only_options_for_reading(text):
    with pytest.raises(InputError):
        corrections.options_in(text)


def test_no_question_speaks_of_flags_or_goods():
    for shape in SHAPES.values():
        read = looked_at(shape.text(), {})
        asked = [text for own in read.questions for text in (own["text"], *(each["label"] for each in own["answers"]))]
        said = " ".join([read.problem, *read.how, *read.warnings, *asked])
        assert "--" not in said and "good" not in said and bool(asked) >= shape.asked
    assert corrections.in_their_words('a good called "a good"', Words()) == 'an option called "a good"'


def test_a_file_that_an_earlier_release_read_needs_no_answer():
    setup, files = KINDS["one"].setup("A"), {"preferences": ("a.csv", SHAPES["a backup"].text().encode())}
    setup.file = File({"preferences": "a.csv"})
    assert file_errands.read(setup, files).contents is None
    setup.file.released = {"rules": "{}"}
    assert file_errands.read(setup, files).contents is not None


def test_a_question_the_sheet_and_a_paste(server, open_tab, tmp_path):
    (path := tmp_path / "ranks.csv").write_text(SHAPES["ranks from zero"].text())
    tab = open_tab(f"{server.url}/#key={KEY}")
    page = tab.page
    tab.start("One place each", "From zero", path)
    tab.look("question")
    tab.press("They are ranks, and 0 is the best")
    tab.sees(f"1st {ORDERS[0][0]}, 2nd {ORDERS[0][1]}")

    tab.press("See the sheet, and correct the reading")
    page.get_by_label("Row 3", exact=True).select_option("left out")
    page.get_by_label(f"Column {'BCDEFG'[GOODS.index(ORDERS[0][-1])]}", exact=True).select_option("a fact")
    tab.sees("15 students and 5 projects")
    tab.look("sheet")
    tab.press("Use this reading")
    assert NAMES[1] not in server.instance(tab.poll)["rankings"] and len(server.instance(tab.poll)["goods"]) == 5

    tab.step("Projects")
    tab.unfold("Paste or upload more")
    tab.field("Copy the").fill("Hall\tWhat\tHow many\tSecret\nEast\tKiln\t7\t<b>x</b>\nWest\tZoo\t9\ty\nAll\t\t16\t")
    for label, role in {"Column A": "where", "Column B": "name", "Column C": "seats", "Column D": "left out"}.items():
        page.get_by_label(label, exact=True).select_option(label=role)
    page.get_by_label("Row 4", exact=True).select_option("left out")
    expect(page.get_by_role("cell", name="Zoo, where West, seats 9")).to_be_visible()
    tab.look("paste")
    tab.press("Add these projects", then_loads=False)
    tab.press("It is a heading")
    found = server.instance(tab.poll)
    assert (found["copies"]["Zoo"], found["copies"]["Kiln"], "Secret" in json.dumps(found)) == (9, 7, False)
