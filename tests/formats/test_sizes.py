"""What reading costs: stray cells, gaps, and very wide or very long tables."""

import io
import random
import sys
import tracemalloc
import zipfile

import openpyxl
import pytest
from samples import DATA, seeds

from lexnash import InputError, limits
from lexnash.formats.options import ReadOptions
from lexnash.formats.reader import read_bytes
from lexnash.formats.tables import evidence, ordinals, sparse
from lexnash.formats.tables.people import People
from lexnash.formats.tables.workbooks import read_workbook

TABLE = [["Name", "Choice 1", "Choice 2"], ["Ana", "A", "B"], ["Ben", "B", "A"], ["Cy", "A", "B"]]
CELLS = {(row, column): cell for row, cells in enumerate(TABLE) for column, cell in enumerate(cells)}
RANKED = {"Ana": [["A"], ["B"]], "Ben": [["B"], ["A"]], "Cy": [["A"], ["B"]]}


def xlsx(cells, merged=()):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for (row, column), cell in cells.items():
        book.active.cell(row + 1, column + 1, cell)
    for each in merged:
        book.active.merge_cells(each)
    book.save(sink)
    return sink.getvalue()


def ods(cells):
    def gap(kind, plural, count, inside=""):
        return f'<table:{kind} table:number-{plural}-repeated="{count}">{inside}</table:{kind}>' * (count > 0)

    body, last_row = "", -1
    for row in sorted({row for row, _ in cells}):
        body += gap("table-row", "rows", row - last_row - 1, gap("table-cell", "columns", 1024)) + "<table:table-row>"
        last_row, last_column = row, -1
        for column in sorted(column for own, column in cells if own == row):
            body += gap("table-cell", "columns", column - last_column - 1)
            body += f'<table:table-cell office:value-type="string"><text:p>{cells[row, column]}</text:p>'
            body, last_column = body + "</table:table-cell>", column
        body += "</table:table-row>"
    with zipfile.ZipFile(DATA / "ranks.ods") as model, zipfile.ZipFile(sink := io.BytesIO(), "w") as copy:
        for name in model.namelist():
            text = model.read(name)
            if name == "content.xml":
                head, tail = text.partition(b"<table:table ")[0], text.rpartition(b"</table:table>")[2]
                text = head + f'<table:table table:name="Sheet">{body}</table:table>'.encode() + tail
            copy.writestr(name, text)
    return sink.getvalue()


def csv(cells):
    rows = [[] for _ in range(max(cells)[0] + 1)]
    for (row, column), cell in sorted(cells.items()):
        rows[row] += [""] * (column - len(rows[row])) + [cell]
    return "\n".join(map(",".join, rows)).encode()


def cheaply_read(name, data, **options):
    tracemalloc.start()
    try:
        reading = read_bytes(name, data, ReadOptions(**options))
        assert tracemalloc.get_traced_memory()[1] < 25 * 2**20
    finally:
        tracemalloc.stop()
    return {agent: reading.instance.ranking(agent) for agent in reading.instance.agents}, reading.notes.warnings


@pytest.mark.parametrize(
    ("name", "warnings"),
    [("stray-cell.xlsx", []), ("stray-cell.xls", ['cell IV65536 ("oops") is far from the table, and is not read.'])],
)
def test_a_stored_stray_cell_costs_nothing(name, warnings):
    assert cheaply_read(name, (DATA / "faults" / name).read_bytes()) == (RANKED, warnings)


@pytest.mark.parametrize("write", [xlsx, ods, csv])
@pytest.mark.parametrize(
    ("place", "address"), [((1_048_575, 16_383), "XFD1048576"), ((9999, 0), "A10000"), ((1, 16_383), "XFD2")]
)
def test_a_stray_cell_is_named_and_changes_nothing(write, place, address):
    if write is csv and place[0] > 10_000:
        place, address = (9999, place[1]), "XFD10000"
    rankings, warnings = cheaply_read(f"a.{write.__name__}", write(CELLS | {place: "x"}))
    assert (rankings, warnings) == (RANKED, [f'cell {address} ("x") is far from the table, and is not read.'])


def test_a_stray_cell_does_not_widen_a_long_table():
    cells = CELLS | {(row, k): cell for row in range(4, 2500) for k, cell in enumerate([f"p{row}", "A", "B"])}
    assert len(cheaply_read("a.csv", csv(cells | {(7, 16_383): "x"}))[0]) == 2499


@pytest.mark.parametrize("write", [xlsx, ods])
def test_an_answer_far_below_is_read_and_its_errors_have_their_place(write):
    late = {(899_999, 0): "Di", (899_999, 1): "B", (899_999, 2): "A"}
    assert cheaply_read(f"a.{write.__name__}", write(CELLS | late)) == (RANKED | {"Di": [["B"], ["A"]]}, [])
    with pytest.raises(InputError, match="cell C900000: it holds the error"):
        cheaply_read(f"a.{write.__name__}", write(CELLS | late | {(899_999, 2): "#REF!"}))


def test_without_headings_a_gap_is_part_of_the_table():
    cells = {(0, 0): "1", (0, 1): "2", (1, 0): "2", (1, 1): "1", (2, 1): "1", (2, 400): "2"}
    rankings, warnings = cheaply_read("a.csv", csv(cells), no_headings=True, layout="ranks", name_column="none")
    assert (len(rankings["a3"]), warnings) == (2, [])


def test_packing_moves_no_cell(monkeypatch):
    def sheets(data, is_sparse):
        monkeypatch.setattr(sparse._Size, "is_sparse", is_sparse)
        return read_workbook(data)

    stored = [path.read_bytes() for path in DATA.rglob("*") if path.suffix in (".xlsx", ".ods")]
    made = [xlsx(CELLS | {(5, 1): 2.5, (6, 1): True}, ["A4:A7"])]
    for rng in seeds(9, "packing"):
        cells = {(rng.randrange(60), rng.randrange(40)): f"c{k}" for k in range(rng.choice([1, 9, 400]))}
        made += [xlsx(cells), ods(cells)]
    for data in [*made, *(each for each in stored if b"1048576" not in unpacked(each))]:
        assert sheets(data, True) == sheets(data, False)


def unpacked(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return b"".join(archive.read(name) for name in archive.namelist() if "worksheets" in name)


@pytest.mark.parametrize("cause", [MemoryError(), BaseException("PyObject pointer is null")])
def test_a_lack_of_memory_is_not_called_damage(cause, monkeypatch, run):
    def fail(_):
        raise cause

    monkeypatch.setattr("lexnash.formats.tables.workbooks._as_text", fail)
    done = run("inspect", DATA / "faults" / "stray-cell.xlsx")
    assert (done.status, "more memory" in done.err, "damaged" in done.err) == (2, True, False)


def word(number):
    return "".join(chr(97 + number // 26**power % 26) for power in range(3)).title() + "o"


def ranks(rng, width):
    return [str(rank + 1) for rank in rng.sample(range(width), width)]


def goods(rng, width):
    return list(map(word, rng.sample(range(width), width)))


def either(*cells):
    return lambda rng, width: rng.choices(cells, k=width)


WIDE = {
    "ranks": (word, ranks, None),
    "unknown ratings": (word, either("foo", "bar", "baz"), None),
    "choices": (lambda k: f"Choice {k + 1}", goods, None),
    "choices by their cells": (word, goods, None),
    "many questions": (lambda k: f"Choice {k % 2 + 1}", goods, None),
    "unread choices": (lambda k: word(k) if k % 2 else f"Choice {k // 2 + 1}", goods, None),
    "lists": (word, either("a>b", "b>a"), None),
    "totals": (lambda k: word(k) if k % 2 else "Total", ranks, None),
    "numbers of people": (lambda _: "Student ID", ranks, None),
    "--columns": (word, ranks, "columns"),
    "--ignore": (word, ranks, "ignore"),
}


def steps_to_read(kind, width):
    """Lines of Python that run, where comparing two columns is one too."""
    (heading, cells, option), rng, steps = WIDE[kind], random.Random(1), 0
    rows = [["Name", *map(heading, range(width))], *([name, *cells(rng, width)] for name in ("Ana", "Ben", "Cy"))]
    options = ReadOptions(**({option: rows[0][1 : width // 2]} if option else {}))
    ordinals.split.cache_clear()

    def count(*_):
        nonlocal steps
        steps += 1
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        read_bytes("a.csv", "\n".join(map(",".join, rows)).encode(), options)
    except InputError:
        pass
    finally:
        sys.settrace(before)
    return steps


@pytest.mark.parametrize("kind", WIDE)
def test_the_work_is_linear_in_the_columns(kind, monkeypatch):
    monkeypatch.setattr(evidence.Column, "__eq__", lambda self, other: self is other)
    monkeypatch.setattr("lexnash.formats.tables.trials._MOST_TRIALS", 1)
    steps_to_read(kind, 10)  # compiles the patterns
    narrow, middle, wide = (steps_to_read(kind, width) for width in (140, 380, 620))
    assert wide - middle < 1.07 * (middle - narrow)


def test_a_good_may_complete_the_rankings():
    for rng in seeds(180, "completing"):
        rows = [rng.choices(["", "1", "2", "3"], k=4) if rng.random() < 0.2 else [*ranks(rng, 3), ""] for _ in range(2)]
        columns = [evidence.Column(k, "", cells) for k, cells in enumerate(zip(*rows))]
        plain = columns[: rng.randint(0, 3)]
        rest = columns[len(plain) :]
        assert evidence.completing(plain, rest) == {each for each in rest if evidence.are_rankings([*plain, each])}


def test_too_many_people_are_refused_before_each_is_identified(monkeypatch):
    monkeypatch.setattr(limits, "AGENTS", 2)
    long = b"Name,Option,Rank\nAna,A,1\nana,B,2\nBen,A,2\nBen,B,1\n"
    assert read_bytes("a.csv", long, ReadOptions()).instance.agents == ("Ana", "Ben")
    monkeypatch.setattr(People, "_identify", None)
    for data in (csv(CELLS), b"A,B\n1,2\n2,1\n1,2\n"):
        with pytest.raises(InputError, match="3 agents: the limit is 2"):
            read_bytes("a.csv", data, ReadOptions())
