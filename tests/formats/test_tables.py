"""Exports in the wordings of other forms and people than the stored samples."""

import csv
import io
import json
import warnings
from fractions import Fraction

import openpyxl
import pytest
from samples import DATA, json_lines

import lexnash
from lexnash import InputError, Instance

RANKED = {"Ana": ["Piano", "Desk", "Rug"], "Ben": ["Desk", "Rug"], "Cy": ["Rug", "Piano"]}
GRID = "Name,Piano,Desk,Rug\nAna,1,2,3\nBen,,1,2\nCy,2,,1\n"
CHOICES = "Name,Choice 1,Choice 2,Choice 3\nAna,Piano,Desk,Rug\nBen,Desk,Rug,\nCy,Rug,Piano,\n"


def tiers(rankings):
    return {a: [sorted(t) if isinstance(t, list) else [t] for t in ranking] for a, ranking in rankings.items()}


def rankings(instance):
    return tiers({agent: instance.ranking(agent) for agent in instance.agents})


@pytest.fixture
def read(tmp_path):
    """Returns the instance and the warnings. A side table is given by its text."""

    def read(contents, name="answers.csv", **options):
        for key in {"agents", "goods"} & set(options):
            (tmp_path / f"{key}.csv").write_text(options[key])
            options[key] = tmp_path / f"{key}.csv"
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            instance = lexnash.read(tmp_path / name, **options)
        return instance, "\n".join(str(warning.message) for warning in caught)

    return read


def workbook(**sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(text)):
            sheet.append([int(cell) if cell.isdigit() and cell[0] != "0" else cell or None for cell in row])
    book.save(sink)
    return sink.getvalue()


STORED = [
    case | {"in": DATA / name}
    for name in ("forms", "exports", "exports/more")
    for case in json_lines(DATA / name / "expected.jsonl")
]


SAVINGS = [(";", "utf-8-sig", "\r\n"), ("\t", "utf-16", "\r"), ("|", "utf-8", "\n")]


@pytest.mark.parametrize("case", STORED, ids=lambda case: case["file"])
def test_a_stored_form(run, case, monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.chdir(case["in"])
        check_case(run, case)
    names = [name for name in (case["file"], *case["args"]) if name.endswith(".csv")]
    for separator, encoding, end in SAVINGS if names and case["in"].name == "more" else ():
        for name in names:
            rows = csv.reader(io.StringIO((case["in"] / name).read_text("utf-8-sig")))
            with (tmp_path / name).open("w", encoding=encoding, newline="") as file:
                csv.writer(file, delimiter=separator, lineterminator=end).writerows(rows)
        check_case(run, case)


def check_case(run, case):
    done = run("convert", case["file"], *case["args"])
    if "error" in case:
        assert (done.status, done.out) == (2, "")
        assert all(word in done.err for word in case["error"])
    else:
        assert done.status == 0, done.err
        instance, expected = Instance.from_dict(json.loads(done.out)), case["rankings"]
        assert rankings(instance) == tiers(
            expected if isinstance(expected, dict) else dict(zip(instance.agents, expected, strict=True))
        )
        for key in {"copies", "min_copies"} & set(case):
            assert dict(zip(instance.goods, getattr(instance.rules, key).tolist())).items() >= case[key].items()
        assert all(word in done.err for word in case.get("warning", ()))


WORDINGS = {
    "grid": GRID,
    "no corner": GRID.replace("Name", ""),
    "ordinals": "Who,Piano,Desk,Rug\nAna,1st,2nd,3rd\nBen,,1st,2nd\nCy,2nd,,1st\n",
    "words": "Name,Piano,Desk,Rug\nAna,First Choice,Second Choice,Third Choice\nBen,,first choice,Second choice\n"
    "Cy,SECOND CHOICE,,First Choice\n",
    "whole floats": "Name,Piano,Desk,Rug\nAna,1.0,2.0,3.0\nBen,,1.0,2.0\nCy,2.0,,1.0\n",
    "full width": "Name,Piano,Desk,Rug\nAna,１,２,3\nBen,,1,2\nCy,2,,１\n",
    "dashes": "Name,Piano,Desk,Rug\nAna,1,2,3\nBen,-,1,2\nCy,2,N/A,1\n",
    "title and gaps": "Clearance,,,,,\n,,,,,\n,Name,Piano,,Desk,Rug\n,Ana,1,,2,3\n\n,Ben,,,1,2\n,Cy,2,,,1\n,,,,,\n",
    "two titles": "House clearance\nDue on 3 May, at noon\n\n" + GRID,
    "totals": GRID + "Total,3,3,6\n",
    "index": ",Name,Piano,Desk,Rug\n0,Ana,1,2,3\n1,Ben,,1,2\n2,Cy,2,,1\n",
    "excel hint": "sep=;\n" + GRID.replace(",", ";"),
    "name last": "Piano,Desk,Rug,Your name\n1,2,3,Ana\n,1,2,Ben\n2,,1,Cy\n",
    "questions": "Submitted at,E-mail,Full name,Year,Which would you like? [Piano],Which would you like? [Desk],"
    "Which would you like? [Rug],Anything else?\n2026-01-05 10:00:00,a@x.org,Ana,2,1,2,3,\n"
    '2026-01-05 11:00:00,b@x.org,Ben,1,,1,2,"Late,\nsorry"\n2026-01-05 12:00:00,c@x.org,Cy,3,2,,1,5\n',
    "qualtrics": "StartDate,Q1,Q2_1,Q2_2,Q2_3\nStart Date,Name,Rank these - Piano,Rank these - Desk,Rank these - Rug\n"
    '"{""ImportId"":""s""}",a,b,c,d\n2026-01-05 10:00:00,Ana,1,2,3\n2026-01-05 11:00:00,Ben,,1,2\n'
    "2026-01-05 12:00:00,Cy,2,,1\n",
    "points": "Name,Piano,Desk,Rug\nAna,60,30,10\nBen,0,70,30\nCy,45,0,55\n",
    "money": 'Heir,Piano,Desk,Rug\nAna,"$1,200.00",$300.50,$20\nBen,$0,$90,$15\nCy,$10,,"$2,000.00"\n',
    "decimal commas": "Name;Piano;Desk;Rug\nAna;0,6;0,3;0,1\nBen;0;0,7;0,3\nCy;0,45;;0,55\n",
    "ratings": "Name,Piano,Desk,Rug\nAna,High,Medium,Low\nBen,,high,low\nCy,Medium,,High\n",
    "choices": CHOICES,
    "choices in words": "Student,First choice,Second choice,Third choice\n" + CHOICES.split("\n", 1)[1],
    "choices asked": "Name,What is your 1st preference?,What is your 2nd preference?,What is your 3rd preference?\n"
    + CHOICES.split("\n", 1)[1],
    "choices shuffled": "Choice 3,Name,Choice 1,Why choice 1?,Choice 2\nRug,Ana,Piano,I play,Desk\n,Ben,Desk,,Rug\n"
    ",Cy,Rug,Warm,Piano\n",
    "choices in german": "Name;1. Wahl;2. Wahl;3. Wahl\n" + CHOICES.split("\n", 1)[1].replace(",", ";"),
    "list with semicolons": "ID,Name,Put these in order\n1,Ana,Piano;Desk;Rug;\n2,Ben,Desk;Rug;\n3,Cy,Rug;Piano;\n",
    "list with commas": 'Name,Ranking\nAna,"Piano, Desk, Rug"\nBen,"Desk, Rug"\nCy,"Rug,Piano"\n',
    "list unquoted": "Name,Ranking\nAna,Piano,Desk,Rug\nBen,Desk,Rug\nCy,Rug,Piano\n",
    "list with arrows": "Name,Preferences\nAna,Piano > Desk > Rug\nBen,Desk > Rug\nCy,Rug>Piano\n",
    "list numbered": 'Name,Wishes\nAna,"1. Piano\n2. Desk\n3. Rug"\nBen,"1) Desk\n2) Rug"\nCy,"2. Piano\n1. Rug"\n',
    "long": "Person,Item,Rank\nAna,Rug,3\nBen,Desk,1\nAna,Piano,1\nAna,Desk,2\nBen,Rug,2\nCy,Rug,1\nCy,Piano,2\n",
    "long values": "paper,reviewer,score\nRug,Ana,1\nDesk,Ben,3\nPiano,Ana,3\nDesk,Ana,2\nRug,Ben,1\nRug,Cy,3\n"
    "Piano,Cy,2\n",
}


@pytest.mark.parametrize("wording", WORDINGS)
def test_other_wordings(read, wording):
    assert rankings(read(WORDINGS[wording])[0]) == tiers(RANKED)


@pytest.mark.parametrize("wording", ["grid", "title and gaps", "questions", "choices", "list with arrows", "long"])
def test_the_same_in_a_workbook(read, wording):
    assert rankings(read(workbook(Answers=WORDINGS[wording]), "answers.xlsx")[0]) == tiers(RANKED)


@pytest.mark.parametrize("name", ["ranks.ods", "ranks.xls"])
def test_other_workbooks(name):
    assert rankings(lexnash.read(DATA / name)) == rankings(lexnash.read(DATA / "forms" / "ranks.csv"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"])
@pytest.mark.parametrize(("separator", "end"), [(",", "\r\n"), (";", "\r"), ("\t", "\n")])
def test_encodings_separators_and_line_ends(read, encoding, separator, end):
    text = CHOICES.replace("Ana", "Zoë").replace("Desk", "Café table").replace(",", separator).replace("\n", end)
    assert read(text.encode(encoding))[0].ranking("Zoë") == [["Piano"], ["Café table"], ["Rug"]]


def test_a_code_page_is_guessed_aloud(read):
    text = "Имя,Пианино,Письменный стол,Ковёр\nАнна,1,2,3\nБорис,,1,2\nВера,2,,1\n".encode("cp1251")
    instance, warned = read(text)
    assert instance.agents == ("Анна", "Борис", "Вера") and "cp1251" in warned
    assert read(text, encoding="cp1251")[1] == ""


def test_names_stay_text(read):
    text = "Name,Choice 1,Choice 2\nNA,007,TRUE\n007,NA,1e3\nNone,1e3,007\n"
    assert rankings(read(text)[0]) == tiers({"NA": ["007", "TRUE"], "007": ["NA", "1e3"], "None": ["1e3", "007"]})


@pytest.mark.parametrize(
    ("row", "changes", "words"),
    [
        ("ana ,Rug,,", {"Ana": ["Rug"]}, "answered twice"),
        ("Di,Rug,Desk,Rug", {"Di": ["Rug", "Desk"]}, "twice"),
        ("Di,PIANO,de sk,", {"Di": ["Piano", "Desk"]}, 'read as "Piano"'),
        ("Di,Ｒｕｇ,,", {"Di": ["Rug"]}, 'read as "Rug"'),
        ("Di,,,", {"Di": []}, "ranked nothing"),
        ("Di,Rug,,Desk", {"Di": ["Rug", "Desk"]}, "skipped rank 2"),
        ("Di,Paino,,", {"Di": ["Paino"]}, "typo"),
    ],
)
def test_what_people_do_is_mended_aloud(read, row, changes, words):
    instance, warned = read(CHOICES + row)
    assert rankings(instance) == tiers(RANKED | changes)
    assert words in warned
    assert read(CHOICES)[1] == ""


def test_the_later_answer_is_by_time_and_namesakes_stay_apart(read):
    instance, _ = read(
        "Timestamp,Email,Name,Choice 1\n3/14/2026 9:00:00,a@x.org,Ana,Piano\n3/2/2026 9:00:00,a@x.org,Ana,Desk\n"
        "3/3/2026 9:00:00,b@x.org,Ben,Rug\n3/4/2026 9:00:00,ben@y.org,Ben,Desk\n"
    )
    assert rankings(instance) == tiers({"Ana": ["Piano"], "Ben (b@x.org)": ["Rug"], "Ben (ben@y.org)": ["Desk"]})


def test_options_override_detection(read):
    unclear = "Name,Piano,Desk,Rug\nAna,1,1,3\nBen,2,2,1\n"
    assert read(unclear, layout="ranks")[0].ranking("Ana") == [["Piano", "Desk"], ["Rug"]]
    assert read(unclear, layout="values")[0].value("Ana", "Rug") == 3
    assert read("Name,A,B\nAna,meh,wow\n", scale="wow>meh")[0].ranking("Ana") == [["B"], ["A"]]
    assert rankings(read("Item,Ana,Ben,Cy\nPiano,1,,2\nDesk,2,1,\nRug,3,2,1\n", transpose=True)[0]) == tiers(RANKED)
    assert read("Name,Alias,A,B\nAna,x,1,2\n", name_column="Alias")[0].agents == ("x",)
    assert read("Name;A;B\nAna;1,234;7\n", decimal="comma")[0].value("Ana", "A") == Fraction(1234, 1000)
    book = workbook(Old="Name,A,B\nZed,1,2\n", New=GRID)
    assert read(book, "a.xlsx", sheet="new")[0].agents == read(book, "a.xlsx", sheet=2)[0].agents == tuple(RANKED)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Name,A,B,C\nAna,1,1,3\nBen,2,2,1\n", "--layout"),
        ("Name,Rank [A],Rank [B]\nAna,0,7\nBen,9,1\n", "--layout"),
        ("Name,A,B,C\nAna,1,2,3\nBen,2,x,1\n", 'row 3, column C ("Ben" for "B")'),
        ("Name,A,B\nAna,5,-1\n", "negative"),
        ("Name,A,B\nAna,5,NaN\nBen,1,7\nCy,0,3\n", '"NaN" is not a number'),
        ("Name,A,B\nAna,meh,wow\nBen,wow,wow\n", "--scale"),
        ("Name;A;B\nAna;1,234;7\n", "--decimal"),
        ("Name,Shoe size,A,B,C\nAna,38,1,2,3\nBen,44,2,1,\nCy,41,3,2,1\n", "--ignore"),
        ("Ana,1,2,3\nBen,2,3,1\n", "headings"),
        ("Item,Ana,Ben\nPiano,1,2\nDesk,2,1\n", "--transpose"),
        ("Name,A,B\nAna,1,2,3\n", "no heading"),
        ('Name,A,B\n"Ana,1,2\nBen,2,1\n', "never closed"),
        ("Name,A,B\n", "no answers"),
        ("", "empty"),
        ("<!DOCTYPE html><html>Sign in</html>", "web page"),
    ],
)
def test_what_is_unclear_is_refused(read, text, words):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert words in str(refusal.value) and "answers.csv" in str(refusal.value)


AGENTS = "Name,Weight,Max goods\nana,2,\nBen,1.5,1\nCy,,2\n"
GOODS = "Name,Copies,Group,Group max\nPiano,2,Heavy,2\nDesk,1,Heavy,\nRug,3,,\nLamp,1,,\n"
RULES = {
    "weights": {"Ana": 2, "Ben": "3/2"},
    "max_goods": {"Ben": 1, "Cy": 2},
    "copies": {"Piano": 2, "Rug": 3},
    "groups": [{"name": "Heavy", "goods": ["Piano", "Desk"], "max": 2}],
}


def test_rules_from_tables_and_from_sheets(read):
    for instance, _ in (
        read(GRID, agents=AGENTS, goods=GOODS),
        read(workbook(Agents=AGENTS, Bids=GRID, goods=GOODS), "a.xlsx"),
    ):
        assert instance.extras() == RULES | {"facts": instance.facts}
        assert instance.goods == ("Piano", "Desk", "Rug", "Lamp")


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"agents": "Name,Weight\nAna,0\n"}, 'agents.csv, row 2, column B ("Weight" of "Ana")'),
        ({"goods": "Name,Seats\nPianno,2\nDesk,1\n"}, 'Did you mean "Piano"'),
        ({"goods": "Name,Seats\nPiano,2\npiano,1\n"}, "listed twice"),
    ],
)
def test_a_bad_table_of_rules(read, tables, words):
    with pytest.raises(InputError) as refusal:
        read(GRID, **tables)
    assert words in str(refusal.value)
