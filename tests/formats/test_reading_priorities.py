"""Priorities from a column, by lot, and from a table in each layout."""

import hashlib
import json
import shlex

import pytest
from samples import seeds

import lexnash
from lexnash.formats.doubts import Doubt
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.priorities import read_priorities
from lexnash.formats.reader import read_bytes
from lexnash.formats.spreadsheet import xlsx_bytes
from lexnash.formats.tables.applicants.likeness import likely_names

NAMES = ["Ana", "Ben", "Cy", "Dee"]
ANSWERS = "Name,Choice 1,Choice 2\nAna,Tides,Maps\nBen,Maps,Tides\nCy,Tides,Maps\nDee,Tides,Maps\n"
STRICT = {"Tides": ["Cy", "Ana", "Ben"], "Maps": ["Dee", "Ben"]}
TIED = {"Tides": [["Ana", "Cy"], "Ben"], "Maps": ["Dee", "Ben"]}


def by_column(title, cells, *priority, **options):
    rows = [f'"{cell}",{line}' for cell, line in zip([title, *cells], ANSWERS.splitlines())]
    options = ReadOptions(priority=priority or title, max_goods=1, **options)
    reading = read_bytes("a.csv", "\n".join(rows).encode(), options)
    return reading.instance.to_dict()["priorities"], reading.notes


#: In each, Cy is the lowest or the earliest, then Ana, then Dee, then Ben.
@pytest.mark.parametrize(
    "title, cells",
    [
        ("Year", ["9", "11", "7", "10"]),
        ("Year", ["Year 9", "Year 11", "Year 7", "Year 10"]),
        ("Year", ["Sophomore", "Senior", "Freshman", "junior"]),
        ("Grade", ["2,3", "10,5", "1,7", "3"]),
        ("Grade", ["71%", "100%", "9%", "71.5%"]),
        ("Grade", ["B-", "A", "C+", "B+"]),
        ("Band", ["B", "D", "A", "C"]),
        ("Timestamp", ["2024/12/03 12:05:00 PM GMT+1", "2025/01/02 9:00:00 AM GMT+1",
            "2024/12/03 12:30:00 AM GMT+1", "2024/12/03 1:00:00 PM GMT+1"]),
        ("Timestamp", ["2024/11/03 1:50:00 AM EDT", "2024/11/04 1:00:00 AM EST",
            "2024/11/02 11:00:00 PM EDT", "2024/11/03 1:10:00 AM EST"]),
        ("Timestamp", ["11/30/2024 9:05:00", "1/2/2025 8:00:00", "9/30/2024 10:00:00", "11/30/2024 10:05:00"]),
        ("Timestamp", ["30/11/2024 09:05", "02/01/2025 08:00", "30/09/2024 10:00", "01/12/2024 10:05"]),
        ("Completion time", ["11/30/24 9:05:00", "1/2/25 8:00:00", "9/30/24 10:00:00", "12/1/24 10:05:00"]),
        ("Zeitstempel", ["02.11.2024 09:05:00", "01.12.2024 08:00:00", "03.10.2024 10:00:00", "02.11.2024 10:05:00"]),
        ("Aikaleima", ["2.11.2024 klo 9.05.00", "1.12.2024 klo 8.00.00",
            "3.10.2024 klo 10.00.00", "2.11.2024 klo 10.05.00"]),
        ("Submitted", ["2024-12-03T10:00:00.25Z", "2024-12-03T09:00:00-05:00",
            "2024-12-03T10:30:00+01:00", "2024-12-03T10:00:00.5Z"]),
        ("Submitted", ["Tuesday, 3 December 2024, 9:15 AM", "Thursday, 2 January 2025, 8:00 AM",
            "Monday, 4 November 2024, 1:00 PM", "Tuesday, 3 December 2024, 1:15 PM"]),
        ("Date", ["mardi 3 décembre 2024", "2 janv. 2025", "4 juin 2024", "10 déc. 2024"]),
        ("Joined", ["Dec 3, 2023", "Feb 1, 2024", "Nov 30, 2023", "Jan 1, 2024"]),
        ("Joined", ["13/2/2024", "1/4/2024", "14/1/2024", "2/3/2024"]),
        ("タイムスタンプ", ["2024/12/03 午前9:05:00", "2024/12/04 午前8:00:00",
            "2024/12/02 午後3:00:00", "2024/12/03 午後1:05:00"]),
        ("Arrived", ["9:05", "14:00", "8:59", "10:05"]),
    ],
)  # fmt: skip
def test_a_column_is_ordered_by_what_it_means(title, cells):
    assert by_column(title, cells, f"{title}:low")[0] == ["Cy", "Ana", "Dee", "Ben"]
    assert by_column(title, cells, f"{title.lower()}:high")[0] == ["Ben", "Dee", "Ana", "Cy"]


def test_dates_are_asked_about_only_if_the_order_hangs_on_it():
    cells = ["3/4/2025 10:00:00", "4/3/2025 10:00:00", "1/1/2025 10:00:00", "5/5/2025 10:00:00"]
    with pytest.raises(
        Doubt, match=r"is 3 April 2025, give --dates day-first\n.*4 March 2025, give --dates month-first"
    ):
        by_column("Timestamp", cells)
    assert by_column("Timestamp", cells, dates="day-first")[0] == ["Cy", "Ben", "Ana", "Dee"]
    assert by_column("Timestamp", cells, dates="month-first")[0] == ["Cy", "Ana", "Ben", "Dee"]
    assert by_column("Timestamp", [f"3/{day}/2025 10:00:00" for day in (4, 3, 1, 5)])[0] == ["Cy", "Ben", "Ana", "Dee"]


def test_the_reading_is_told_and_blanks_tie_for_last():
    ranking, notes = by_column("GPA", ["3.5", "", "2.9", "n/a"])
    assert ranking == ["Cy", "Ana", ["Ben", "Dee"]]
    assert notes.priority == [
        'Priority goes by "GPA", the lowest first.',
        "First: Cy (GPA 2.9). Last: Ben and 1 other (no GPA).",
    ]
    assert "--priority GPA:high" in notes.warnings[0] and '"Ben" and "Dee" have no "GPA"' in notes.warnings[1]
    ranking, notes = by_column("GPA", ["3.5", "", "2.9", "3.5"], "GPA:high")
    assert ranking == [["Ana", "Dee"], "Cy", "Ben"] and len(notes.warnings) == 1


def test_words_need_an_order_and_a_stray_word_is_named():
    cells = ["Guest", "Staff", "guest", "Student"]
    with pytest.raises(Doubt, match='--priority "Status:Guest>Staff>Student"'):
        by_column("Status", cells)
    assert by_column("Status", cells, "Status:Staff>Student>Guest")[0] == ["Ben", "Dee", ["Ana", "Cy"]]
    with pytest.raises(lexnash.InputError, match='of "Cy" is "absent", which is no number'):
        by_column("Mark", ["1", "2", "absent", "4"])
    with pytest.raises(lexnash.InputError, match='Did you mean "Mark"'):
        by_column("Mark", ["1", "2", "3", "4"], "Marc:high")
    with pytest.raises(lexnash.InputError, match='"up" is no order'):
        by_column("Mark", ["1", "2", "3", "4"], "Mark:up")


def test_the_column_of_priority_is_no_good_in_a_grid():
    text = b"Name,Kiln,Loom,Waited\nAna,5,0,3\nBen,2,7,8\nCy,4,1,1\n"
    instance = read_bytes("a.csv", text, ReadOptions(priority="Waited:high", max_goods=1)).instance
    assert instance.goods == ("Kiln", "Loom") and instance.to_dict()["priorities"] == ["Ben", "Ana", "Cy"]


def test_a_column_of_priority_still_tells_namesakes_apart():
    text = b"Name,Year,Choice 1,Choice 2\nAna,7,Kiln,Loom\nAna,8,Loom,Kiln\nBen,7,Kiln,Loom\n"
    with pytest.raises(lexnash.InputError, match="--name-column Name,Year"):
        read_bytes("a.csv", text, ReadOptions(priority="Year:high", max_goods=1))
    found = read_bytes("a.csv", text, ReadOptions(priority="Year:high", max_goods=1, name_column="Name,Year"))
    assert found.instance.to_dict()["priorities"] == ["Ana 8", ["Ana 7", "Ben 7"]]


def test_a_lot_decides_ties_by_names_and_seed_alone():
    drawn = sorted(NAMES, key=lambda name: hashlib.sha256(f"7:agent:{name}".encode()).digest())
    assert by_column("Year", "1211", "Year:high", "lot", seed=7)[0] == ["Ben", *(n for n in drawn if n != "Ben")]
    head, *rows = ANSWERS.splitlines()
    reading = read_bytes(
        "a.csv", "\n".join([head, *rows[::-1]]).encode(), ReadOptions(priority="lot", seed=7, max_goods=1)
    )
    assert reading.instance.to_dict()["priorities"] == drawn
    assert "Give --seed" in by_column("Year", "1211", "lot")[1].warnings[0]


def test_every_command_draws_the_same_lot(run, tmp_path):
    (tmp_path / "a.csv").write_text(ANSWERS)
    given = ["--priority", "lot", "--max-goods", "1"]
    first = min(NAMES, key=lambda name: hashlib.sha256(f"3:agent:{name}".encode()).digest())
    assert json.loads(run("convert", "a.csv", *given, "--seed", 3).out)["priorities"][0] == first
    assert f"First: {first}." in run("inspect", "a.csv", *given, "--seed", 3).out
    assert f"First: {first}." not in run("inspect", "a.csv", *given).out
    run("solve", "a.csv", *given, "--seed", 3, "-o", "r.json")
    assert run("verify", "a.csv", "r.json", *given).status == 0
    assert f"First: {first}." in run("explain", "a.csv", "--result", "r.json", *given).out
    done = lexnash.solving.many.solve_one(("a.csv", ANSWERS.encode()), {"priority": ["lot"], "max_goods": 1, "seed": 3})
    assert (done.allocation, done.seed) == (json.loads((tmp_path / "r.json").read_text())["allocation"], 3)


def from_table(text, agents=NAMES, owners=("Tides", "Maps"), **options):
    notes, data = Notes(), text.encode()
    options = ReadOptions(priorities=("p.csv", data), **{f"priorities_{key}": own for key, own in options.items()})
    return read_priorities("p.csv", data, agents, owners, options, notes), notes.warnings


@pytest.mark.parametrize(
    "text, expected",
    [
        ("Project,Ana,Ben,Cy,Dee\nTides,2,3,1,\nMaps,,2,,1", STRICT),
        ("Scores for 2025\n\n;Ana;Ben;Cy;Dee\ntides;7,5;2;7,5;0\nMaps;0;1;;9", TIED),
        ("Project,Rank them [Ana],Rank them [Ben],Rank them [Cy],Rank them [Dee]\nTides,1,3,1,0\nMaps,0,2,0,1", TIED),
        ("Project,Ana,Ben,Cy,Dee\nTides,2nd,3rd,1st,-\nMaps,,2nd,,1st", STRICT),
        ("Project,Ana,Ben,Cy,Dee\nTides,Excellent,Good,Excellent,\nMaps,,Fair,,Good", TIED),
        ("Project,Ana,Ben,Cy,Dee\nTides,x,,x,\nMaps,,,,x", {"Tides": [["Ana", "Cy"]], "Maps": ["Dee"]}),
        ("Project,Ana,Ben,Cy,Dee\nTides,1,0,1,0\nMaps,0,0,0,1", {"Tides": [["Ana", "Cy"]], "Maps": ["Dee"]}),
        ("Ana,Ben,Project,Cy,Dee\n2,3,Tides,1,\n,2,Maps,,1", STRICT),
        ("Choice 3,Choice 2,Choice 1,Project\nBen,Ana,Cy,Tides\n,Ben,Dee,Maps", STRICT),
        ("Tides,Maps,Student\n2,NaN,Ana\n3,2,Ben\n1,,Cy\n,1,Dee", STRICT),
        ("Student,Tides,Maps\nAna,2,\nBen,3,2\nCy,1,\nDee,,1", STRICT),
        ("Project,Choice 1,Choice 2,Choice 3\nTides,Cy,Ana,Ben\nMaps,Dee,Ben,", STRICT),
        ("Project,Choice 2,Choice 1\nTides,Ben,Ana; Cy\nMaps,Ben,Dee", TIED),
        ("Tides,Cy,Ana,Ben\nMaps,Dee,Ben", STRICT),
        ("Tides,Maps\nCy,Dee\nAna,Ben\nBen,", STRICT),
        ('Timestamp,Project,Ranking\n2025-01-02 10:00,Tides,"Cy, Ana, Ben"\n2025-01-03 10:00,Maps,"Dee, Ben"', STRICT),
        ("Project,Ranking\nTides,Ana = Cy > Ben\nMaps,1. Dee; 2. Ben", TIED),
        ("Tides: Cy, Ana, Ben\nMaps: Dee, Ben", STRICT),
        ("Project,Student,Rank\nTides,Ana,2\nMaps,Ben,2\nTides,Cy,1\nTides,Ben,3\nMaps,Dee,1", STRICT),
        ("Student,Project,Score\nAna,Tides,4\nBen,Maps,2\nCy,Tides,4\nBen,Tides,3\nDee,Maps,3\nDee,Tides,0", TIED),
        ("Tides,Cy,1\n,Ana,2\n,Ben,3\nMaps,Dee,1\n,Ben,2", STRICT),
        ("Name\nCy\nAna\nBen", {"": ["Cy", "Ana", "Ben"]}),
        ("Name,Points\nAna,3\nBen,1\nCy,3", {"": [["Ana", "Cy"], "Ben"]}),
    ],
)
def test_each_layout_is_found_by_the_names(text, expected):
    assert from_table(text) == (expected, [])


@pytest.mark.parametrize(
    "text, readings",
    [
        ("Project,Ana,Ben,Cy\nTides,1,3,1", [[["Ana", "Cy"], "Ben"], ["Ben", ["Ana", "Cy"]]]),
        ("Project,Ana,Ben,Cy\nTides,1,0,2", [["Ana", "Cy"], ["Cy", "Ana"]]),
        ("Project,Ana,Ben,Cy\nTides,-1,0,2", [["Cy", "Ben", "Ana"]]),
        ("Project,Student\nTides,Cy\nTides,Ana", [["Cy", "Ana"], [["Cy", "Ana"]]]),
        ("Project,Student,Rank,Score\nTides,Cy,1,20\nTides,Ana,2,30", [["Cy", "Ana"], ["Ana", "Cy"]]),
        ("Project,Ana,Ben\nTides,gold,silver", [["Ana", "Ben"], ["Ben", "Ana"]]),
    ],
)
def test_each_remedy_of_a_question_reads_that_file(run, tmp_path, text, readings):
    (tmp_path / "a.csv").write_text(ANSWERS)
    (tmp_path / "p.csv").write_text(text)
    command = ["convert", "a.csv", "--priorities", "p.csv", "--max-goods", "1"]
    asked = run(*command)
    remedies = [shlex.split(line.rpartition(", give ")[2]) for line in asked.err.splitlines()[1:]]
    assert asked.status == 2 and "p.csv" in asked.err
    assert [json.loads(run(*command, *flags).out)["priorities"]["Tides"] for flags in remedies] == readings


def test_no_name_is_dropped_in_silence():
    agents = ["Ana Berg", "Benedict Cole", "Cy Dunn"]
    found, warnings = from_table('Tides,"Dunn, Cy",Zoe Zed,ana berg\nKiln,Ana Berg\nMaps,Cy Dunn,Cy Dunn', agents)
    assert found == {"Tides": ["Cy Dunn", "Ana Berg"], "Maps": ["Cy Dunn"]}
    assert [name in " ".join(warnings) for name in ('"Zoe Zed"', '"Kiln"', "ranked twice")] == [True] * 3
    for text, message in [
        ("Tides,Ana Berg,Benedikt Cole", 'Did you mean "Benedict Cole"'),
        ("Maps,Ana Berg\nTidez,Ana Berg", 'row 2: "Tidez" is no good or group. Did you mean "Tides"'),
        ("Tides,Ana Berg,Cy Dunn\nMaps,Cy Dunn,Ana Berg\nTides,Cy Dunn,Ana Berg", "has a ranking already"),
        ("Kiln,Zoe,Yan\nLoom,Yan,Zoe", "names no good or group"),
    ]:
        with pytest.raises(lexnash.InputError, match=message):
            from_table(text, agents)


@pytest.mark.parametrize(
    "text, meant",
    [
        ("Zoe Mueller", ["Zoë Müller"]),
        ("Soren Berg", ["Søren Berg"]),
        ("B. Cole", ["Benedict Cole"]),
        ("Mr Ben Cole", ["Benedict Cole"]),
        ("Benedict J Cole", ["Benedict Cole"]),
        ("Berg", ["Ana Berg", "Søren Berg"]),
        ("Olga Berg", None),
        ("Pupil 12", None),
    ],
)
def test_a_name_that_is_probably_a_known_one(text, meant):
    assert likely_names([text], ["Zoë Müller", "Ana Berg", "Søren Berg", "Benedict Cole", "Pupil 1"]).get(text) == meant


@pytest.mark.parametrize(
    "text, has_goods, message",
    [
        ("Dr Adler,Ana,Ben\nProfessor Baptiste,Cy,Dee", True, 'no good or group. Did you mean "Prof Baptiste"'),
        ("Dr Adler,Ana,Ben\nJB,Cy,Dee", True, 'some have no ranking. Did you mean "Prof Baptiste"'),
        ("Adler,Ana,Ben\nBaptiste,Cy,Dee", True, 'supervisors or groups .* Did you mean "Dr Adler" by "Adler"'),
        ("Supervisor,Student,Rank\nAdler,Ana,1\nAdler,Ben,2\nBaptiste,Cy,1", True, 'Did you mean "Dr Adler"'),
        ("Dr Adler,Ana,Ben\nProf Baptiste,Cy,Dee", False, "give --goods"),
        ("Supervisor,Student,Rank\nDr Adler,Ana,1\nDr Adler,Ben,2\nProf Baptiste,Ana,1", False, "give --goods"),
    ],
)
def test_a_ranking_that_is_meant_for_someone_is_not_dropped(text, has_goods, message):
    goods = ("g.csv", b"Project,Supervisor\nTides,Dr Adler\nMaps,Prof Baptiste") if has_goods else None
    options = ReadOptions(goods=goods, priorities=("p.csv", text.encode()), max_goods=1)
    with pytest.raises(lexnash.InputError, match=message):
        read_bytes("a.csv", ANSWERS.encode(), options)


def test_numbers_for_names_are_read_rightly_or_asked_about():
    """Here each name could be a mark, and each row a column."""
    read = 0
    for rng in seeds(60, "numbered"):
        agents, goods = ([str(k + 1) for k in range(rng.randint(low, 9))] for low in (3, 2))
        truth = {good: rng.sample(agents, rng.choice([len(agents), rng.randint(2, len(agents))])) for good in goods}
        rank = {good: {agent: str(k + 1) for k, agent in enumerate(own)} for good, own in truth.items()}
        grid = [["Project", *agents], *([good, *(rank[good].get(agent, "") for agent in agents)] for good in goods)]
        lists = [[good, *truth[good]] for good in goods]
        pairs = [[good, agent, own] for good in goods for agent, own in rank[good].items()]
        for rows, options in [
            (grid, {"layout": "ranks"}),
            ([["Student", *goods], *list(zip(*grid))[1:]], {"layout": "ranks", "transpose": True}),
            ([["Project", *(f"Choice {k}" for k in agents)], *lists], {"layout": "choices"}),
            (lists, {"layout": "choices"}),
            ([["Project", "Ranking"], *([good, " > ".join(truth[good])] for good in goods)], {"layout": "list"}),
            ([["Project", "Student", "Rank"], *pairs], {"layout": "long"}),
        ]:  # fmt: skip
            text = "\n".join(map(",".join, rows))
            assert from_table(text, agents, goods, **options)[0] == truth, text
            try:
                assert from_table(text, agents, goods)[0] == truth, text
                read += 1
            except Doubt as doubt:
                assert {"priorities_layout": options["layout"]} in [own.options for own in doubt.remedies], text
    assert read > 180  # of 360


def test_tables_that_a_program_wrote_with_a_row_for_each_student(tmp_path):
    files = {
        "wishes": "StudentID \\ ProjectID,1,2,3\n1.0,1.0,0.5,0.0\n2.0,0.0,1.0,1.0\n3.0,0.5,0.0,1.0\n",
        "scores": "StudentID \\ ProjectID,1,2,3\n1.0,0.61,0.2,0.0\n2.0,0.61,0.9,0.4\n3.0,0.75,0.3,0.41\n",
        "seats": "ProjectID,Capacity\n1,2\n2,1\n3,1\n",
        "people": "StudentID,Major\n1,ME\n2,CS\n3,ME\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    wishes, scores, seats, people = (tmp_path / f"{name}.csv" for name in files)
    for more in ({"priorities_transpose": True}, {"agents": people}):
        found = lexnash.read(wishes, goods=seats, priorities=scores, max_goods=1, **more).to_dict()
        assert list(found["valuations"]) == ["1.0", "2.0", "3.0"] and found["copies"] == {"1": 2}
        assert found["priorities"] == {"1": ["3.0", ["1.0", "2.0"]], "2": ["2.0", "3.0", "1.0"], "3": ["3.0", "2.0"]}


def test_supervisors_rank_with_or_without_a_limit_and_in_the_same_workbook():
    answers, theirs = [row.split(",") for row in ANSWERS.splitlines()], [["Okafor", "Cy", "Ana"]]
    for goods, expected in [
        ("Project,Supervisor,Supervisor max\nTides,Okafor,1\nMaps,Okafor,1", {"Okafor": ["Cy", "Ana"]}),
        ("Project,Supervisor\nTides,Okafor\nMaps,Okafor", {"Tides": ["Cy", "Ana"], "Maps": ["Cy", "Ana"]}),
    ]:
        book = "a.xlsx", xlsx_bytes([("Priorities", theirs), ("Answers", answers)])
        options = ReadOptions(priorities=book, goods=("g.csv", goods.encode()), max_goods=1)
        assert read_bytes(*book, options).instance.to_dict()["priorities"] == expected


def test_max_goods_mends_priorities_from_any_source(run, tmp_path):
    (tmp_path / "a.csv").write_text(ANSWERS)
    (tmp_path / "p.json").write_text(json.dumps(STRICT))
    (tmp_path / "rules.json").write_text(json.dumps({"priorities": STRICT}))
    whole = {"rankings": {name: ["Tides", "Maps"] for name in NAMES}, "priorities": STRICT}
    (tmp_path / "a.json").write_text(json.dumps(whole))
    for given in (["a.json"], ["a.csv", "--rules", "rules.json"], ["a.csv", "--priorities", "p.json"]):
        assert "Pass --max-goods 1" in run("convert", *given).err
        assert json.loads(run("convert", *given, "--max-goods", "1").out)["priorities"] == STRICT
    assert "one of them" in run("inspect", "a.csv", "--priority", "lot", "--priorities", "p.json").err
    assert "is for a table" in run("inspect", "a.csv", "--priorities-transpose").err
