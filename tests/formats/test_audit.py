"""A sheet is read right, or a remedy that is offered reads it right."""

import io
import re
import shlex
from collections import Counter

import openpyxl
import pytest
from samples import seeds
from shapes import CODES, ORDERS, PEOPLE, PLAIN, SHAPES, Shape, top

from lexnash import InputError
from lexnash.formats.doubts import merged
from lexnash.formats.example import example_of
from lexnash.formats.options import LAYOUTS, Notes, ReadOptions
from lexnash.formats.reader import read_bytes
from lexnash.formats.tables import audit, trials
from lexnash.formats.tables.cells import read_cells


def read(text, **options):
    return read_bytes("answers.csv", text if isinstance(text, bytes) else text.encode(), ReadOptions(**options))


def is_right(reading, rankings):
    found = [[sorted(tier) for tier in reading.instance.ranking(agent)] for agent in reading.instance.agents]
    return Counter(map(str, found)) == Counter(map(str, rankings))


def outcome(shape, text, options=None, may_ask=True):
    """A remedy that is offered must read, and a warning that follows it may have one more."""
    options = options or {}
    try:
        reading = read(text, **options)
    except InputError as error:
        assert may_ask, f"{options} was offered, and gives {error}"
        doubts = [error.doubt]
    else:
        if is_right(reading, shape.rankings):
            return "read"
        doubts = reading.notes.doubts
    remedies = [merged(options, own.options) for doubt in doubts for own in doubt.remedies]
    found = [outcome(shape, text, own, may_ask=False) for own in remedies if own != options]
    return "asked" if {"read", "asked"} & set(found) else "wrong"


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_is_read_or_asked_about(name):
    shape = SHAPES[name]
    assert outcome(shape, shape.text()) == ("asked" if shape.asked else "read")
    assert outcome(shape, shape.text(";", "\r\n").encode("utf-16")) == ("asked" if shape.asked else "read")


@pytest.mark.parametrize("name", [name for name, shape in SHAPES.items() if shape.check])
def test_without_its_check_a_shape_is_misread(name, monkeypatch):
    shape = SHAPES[name]
    monkeypatch.setattr(audit, "CHECKS", [check for check in audit.CHECKS if check.__name__ != shape.check])
    assert outcome(shape, shape.text()) == "wrong"


def refusal(text, **options):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    return caught.value


STOPPED = {
    "ratings_taken_for_goods": "Name,Early,Late\nAna,Love to,Rather not\nBen,Fine,Love to\nCy,Rather not,Fine\n",
    "not_like_goods": "Name,Games\n" + "".join(f'p{k},"a:{k % 3}, b:{k % 2}, c:{k % 4}"\n' for k in range(9)),
    "one_ranking_for_all": "Name,Aar,Hus,Rom\n" + "".join(f"p{k},{2020 + k % 2},{40 + k},{k % 3}\n" for k in range(12)),
    "choices_downwards": "Prof0,Prof1,Prof2,Prof3,Prof4\nArt,Art,Law,Zen,Math\n,Law,,Math,Zen\n,Math,,Art,\n",
}


@pytest.mark.parametrize("name", STOPPED)
def test_one_check_alone_stops_these(name, monkeypatch):
    assert refusal(STOPPED[name]).doubt.remedies
    monkeypatch.setattr(audit, "CHECKS", [check for check in audit.CHECKS if check.__name__ != name])
    assert read(STOPPED[name]).instance.goods


ODD_CELLS = ["", "0", "x", "1e400", "-1", "nan", "Total", "Seats", "a;b", "²", "9" * 20, "1st", "(", "5 - Love", "#N/A"]
OPTIONS = [
    *((key, True) for key in ("transpose", "no_headings", "periods")),
    *(("layout", layout) for layout in LAYOUTS),
    *(("name_column", names) for names in ("none", "A", "A,B")),
    *[("columns", "B:D"), ("ignore", "B"), ("skip_rows", "2:3"), ("read_rows", "3"), ("scale", "1>2>3")],
]


def test_a_damaged_sheet_reads_or_is_refused_and_each_remedy_reads():
    offered = 0
    for rng in seeds(150, "damage"):
        rows = [list(row) for row in rng.choice(list(SHAPES.values())).rows[: rng.choice([2, 4, 9, 99])]]
        for row in rng.choices(rows, k=rng.randint(0, 3)):
            row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
        text, options = Shape(rows, []).text(), vars(ReadOptions(**dict(rng.sample(OPTIONS, rng.randint(0, 2)))))
        try:
            doubts = read(text, **options).notes.doubts
        except InputError as error:
            doubts = list(filter(None, [getattr(error, "doubt", None)]))
        for remedy in (own for doubt in doubts for own in doubt.remedies):
            assert example_of(read(text, **merged(options, remedy.options)).instance) in remedy.outcome
            offered += 1
    assert offered > 50


def test_no_remedy_makes_classes_of_the_pupils():
    rows = [["Group", "Pupil", "P1", "P2", "P3"], *([f"9{'ABC'[k % 3]}", name, *CODES[k][:3]] for k, name in PEOPLE)]
    text = Shape([[*row[:1], *row[2:]] for row in rows], []).text()
    remedies = refusal(text).doubt.remedies
    assert remedies and all(
        len(read(text, **own.options).instance.agents) > 3 for own in remedies if "transpose" not in own.options
    )


def test_the_flags_that_are_printed_are_those_that_were_tried(run, tmp_path):
    for name in ("namesakes in two classes", "a refusal below zero", "rows of sizes", "ratings in a series"):
        (tmp_path / "a.csv").write_text(SHAPES[name].text())
        offers = re.findall(r", give (--.*)\n  That reads .*?, with (.*)", run("inspect", "a.csv").err)
        assert offers
        for flags, example in offers:
            assert example in " ".join(run("inspect", "a.csv", *shlex.split(flags)).out.split())


def test_the_audit_sees_past_the_sample():
    rows = [[f"p{k}", *ORDERS[k % 16][:2], ORDERS[k % 16][2] * (k % 97 == 50 and k > 400)] for k in range(3000)]
    assert "Zed" in str(refusal(Shape([["Name", "Choice 1", "Choice 2", "Zed"], *rows], []).text()))


def test_rows_are_skipped_by_their_numbers_in_the_sheet():
    text = "Name,Choice 1,Choice 2\n\nAna,Kiln,Loom\nTest,x,y\n\nBen,Loom,Kiln\nCy,Kiln,Mint\nDi,Mint,Kiln\n"
    for skipped in ("4,7:99", [4, "7-8"], " 4, 7,8"):
        assert read(text, skip_rows=skipped).instance.agents == ("Ana", "Ben")
    for skipped, cause in {
        "0": "no row",
        "5:3": "no row",
        "x": "no row",
        "20": "The last is row 8",
        "1:8": "no answers",
    }.items():
        assert cause in str(refusal(text, skip_rows=skipped))


def test_a_column_that_tells_namesakes_apart_is_still_a_fact():
    instance = read(SHAPES["namesakes in two classes"].text(), name_column="Name,Class").instance
    assert {"Ama Orr 7a", "Ama Orr 7b"} < set(instance.agents) and list(instance.facts.agents) == ["Class"]


def test_scores_and_ranks_keep_only_the_order():
    text = "Name,A,B,C,D\nAna,-2.5,0,1e3,\n"
    instance = read(text, layout="scores").instance
    assert instance.ranking("Ana") == [["C"], ["B"], ["A"]] and instance.lexicographic
    assert read(text.replace("-", ""), layout="ranks").instance.ranking("Ana") == [["B"], ["A"], ["C"]]


def test_a_row_of_seats_is_a_rule():
    assert read(SHAPES["a row of seats"].text()).instance.rules.copies.tolist() == [2, 3, 4, 2, 3, 4]


@pytest.mark.parametrize(
    ("count", "extra"),
    [
        (600, ["Capacity,200,200,200"]),
        (10, ["Capacity,5,5,5", "Seats,6,6,6"]),
        (10, ["Capacity,3,,"]),
        (10, ["Seats,many,5,5"]),
    ],
)
def test_a_row_of_seats_is_never_taken_for_a_person(count, extra):
    rows = [f"P{k}x,{k % 3 + 1},{(k + 1) % 3 + 1},{(k + 2) % 3 + 1}" for k in range(count)]
    text = "\n".join(["Name,Art,Chess,Drama", *rows[: count // 2], *extra, *rows[count // 2 :]])
    with pytest.raises(InputError, match="looks like seats") as caught:
        read(text)
    instance = read(text, **caught.value.doubt.remedies[0].options).instance
    assert len(instance.agents) == count
    assert instance.ranking("P0x") == [["Art"], ["Chess"], ["Drama"]]


def test_names_that_moodle_cut():
    text = "Name,Response 1\nAna,Introdu...; Kiln; Loom\nBen,Kiln; Loom; Introdu...\nCy,Loom; Introdu...; Kiln\n"
    reading = read(text, goods=("goods.csv", b"Name,Seats\nIntroduction to glass,4\nKiln,2\nLoom,1\n"))
    assert reading.instance.rules.copies.tolist() == [4, 2, 1] and "cut short" in reading.notes.warnings[0]
    assert "cannot be told apart" in str(refusal(text.replace("Loom", "Introdu...")))


def test_a_workbook_is_read_at_its_answers_and_a_remedy_names_its_sheet():
    book = openpyxl.Workbook()
    for name, shape in {"Results": "a first choice with no number", "Wishes": "a backup"}.items():
        sheet = book.create_sheet(name)
        for row in SHAPES[shape].rows:
            sheet.append(row)
    book.save(sink := io.BytesIO())
    assert [own.options["sheet"] for own in refusal(sink.getvalue()).doubt.remedies] == ["Wishes", "Wishes", "Results"]


@pytest.mark.parametrize("options", [{"ignore": "Judo"}, {"columns": "B:D"}])
def test_ranks_stay_ranks_when_a_good_is_left_out(options):
    text = "Name,Art,Band,Cook,Judo\nAna,1,2,3,4\nBen,4,1,2,3\nCy,2,4,1,3\nDi,3,2,4,1\n"
    assert read(text, **options).instance.ranking("Ana") == [["Art"], ["Band"], ["Cook"]]


@pytest.mark.parametrize(
    "options", [{}, {"name_column": "B", "columns": "E:F"}, {"name_column": "Item", "ignore": "A"}]
)
def test_an_estate_with_further_columns(options):
    text = "Lot,Item,Room,Valued at,Anna,Bert\n1,Piano,Hall,900,50,10\n2,Rug,Loft,80,20,40\n3,Cup,Hall,5,30,50\n"
    instance = read(text + "Total,,,985,100,100\n", transpose=True, **options).instance
    assert (instance.agents, instance.goods) == (("Anna", "Bert"), ("Piano", "Rug", "Cup"))
    assert {"Room", "Valued at"} <= set(instance.facts.goods)


def test_a_sheet_for_each_class():
    book = openpyxl.Workbook()
    for name, rows in {"7a": PLAIN[1:9], "7b": PLAIN[9:]}.items():
        sheet = book.create_sheet(name)
        for row in [PLAIN[0], *rows]:
            sheet.append(row)
    book.save(sink := io.BytesIO())
    reading = read(sink.getvalue(), **read(sink.getvalue()).notes.doubts[0].remedies[0].options)
    assert is_right(reading, top()) and list(reading.instance.facts.agents) == ["Sheet"] and not reading.notes.warnings


def test_a_short_japanese_poll_in_its_code_page():
    text = "日程,ji,大和,Koki\n" + "".join(f"10/{day}(金) 11:00～17:00,○,△,×\n" for day in range(1, 5))
    assert read(text.encode("cp932"), transpose=True).instance.agents == ("ji", "大和", "Koki")


def test_a_remedy_for_the_middle_of_a_long_sheet_is_offered(monkeypatch):
    monkeypatch.setattr(trials, "_TRIAL_CELLS", 100)
    rows = [[f"p{k}", *(ORDERS[k % 16][:3] if k != 150 else ["Room", "Day", "Hour"])] for k in range(300)]
    assert "--skip-rows 152" in str(refusal(Shape([PLAIN[0], *rows], []).text()))


THINGS = ["Piano", "Desk", "Rug", "Lamp", "Clock", "Vase", "Sofa", "Quilt", "Bench", "Stool", "Kettle", "Mirror"]


def plain_sheet(rng):
    """One that means just what it seems to."""
    goods = rng.choice([THINGS, [f"g{k}" for k in range(1, 13)], [f"Project {k}" for k in range(1, 13)]])
    goods, count = goods[: rng.randint(3, 12)], rng.choice([2, 3, 4, 5, 8, 16])
    top, worth = rng.choice([3, 5, 10, 20, 100]), [rng.choice([5, 20, 100, 2000]) for _ in goods]
    length = rng.randint(2, min(4, len(goods)))
    headings, cells = rng.choice([
        (goods, lambda: [0, *(rng.randint(0, top) for _ in goods[1:])][:: rng.choice([1, -1])]),
        (goods, lambda: [rng.randint(own // 2, 2 * own) + 12 for own in worth]),
        (goods, lambda: rng.sample(range(1, len(goods) + 1), len(goods))),
        (goods, lambda: [rng.choice(["Yes", "Maybe", "No"]) for _ in goods]),
        ([f"Choice {k + 1}" for k in range(length)], lambda: rng.sample(goods, length)),
        ([f"Choice {k + 1}" for k in range(length)], lambda: rng.sample(range(1, len(goods) + 1), length)),
        (["Ranking"], lambda: [" > ".join(rng.sample(goods, length))]),
    ])  # fmt: skip
    facts = {
        "Year": lambda: rng.randint(1, 4),
        "Class": lambda: rng.choice(["7a", "7b"]),
        "Town": lambda: rng.choice(["Ely", "Rye"]),
    }
    before, after = (rng.sample(sorted(facts), rng.choice([0, 0, 1])) for _ in range(2))
    rows = [[name, *(facts[own]() for own in before), *cells(), *(facts[own]() for own in after)] for _, name in PEOPLE]
    return Shape([["Name", *before, *headings, *after], *rows[:count]], []).text()


def test_the_audit_seldom_stops_a_plain_sheet():
    stopped, total = [], 0
    for rng in seeds(300, "plain"):
        found = trials.attempt(read_cells((text := plain_sheet(rng)).encode(), ".csv", None, Notes())[0], ReadOptions())
        total += found.applied is not None
        stopped += [f"{doubt.cause}\n{text}"] if found.applied and (doubt := found.stopped_by(ReadOptions())) else []
    assert total > 250 and len(stopped) <= total / 300, "\n".join(stopped)
