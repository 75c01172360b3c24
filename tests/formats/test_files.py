"""JSON and PrefLib, round trips, damage and limits."""

import contextlib
import io
import json
import tracemalloc
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import DATA, DEPTH, SHARED, needs_preflib, sample, seeds, with_rules

import lexnash
from lexnash import InputError, Instance, LexnashError, generators, limits
from lexnash.formats import json_text
from lexnash.formats.options import ReadOptions
from lexnash.formats.reader import read_bytes

pytestmark = pytest.mark.filterwarnings("ignore::lexnash.ReadingWarning")

HEADER = "# NUMBER ALTERNATIVES: 3\n" + "".join(
    f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate(["Piano", "Café: table", "Rug"], 1)
)
PREFLIB = HEADER + "# NUMBER VOTERS: 3\n2: 2,{1,3}\n1: 3\n"
OLDER = "3\n1,Piano \n2,Café: table \n3,Rug \n3,3,2\n2,2,{1,3}\n1,3\n"
JSON = """{
  "goods": ["Piano", "Café: table", "Rug"],
  "rankings": {"a1": ["Café: table", ["Piano", "Rug"]], "a2": ["Café: table", ["Piano", "Rug"]], "a3": ["Rug"]}
}
"""


def read(name, contents):
    return read_bytes(name, contents.encode() if isinstance(contents, str) else contents, ReadOptions()).instance


@pytest.mark.parametrize(("name", "text"), [("a.toi", PREFLIB), ("a.cat", PREFLIB), ("a.toi", OLDER), ("A.JSON", JSON)])
@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1252", "\n\n")]
)
def test_each_spelling_gives_one_instance(name, text, encoding, end):
    assert read(name, text.replace("\n", end).encode(encoding)).to_dict() == {"format": 1, **json.loads(JSON)}


def test_no_break_spaces_in_a_header():
    assert read("a.toi", PREFLIB.replace("ALTERNATIVE NAME ", "ALTERNATIVE\xa0NAME\xa0")).goods[0] == "Piano"


def test_an_empty_category_is_no_tier():
    assert read("a.cat", HEADER + "1: {},{1,2},{},3\n").value("a1", "Rug") == 0.5


@needs_preflib
def test_the_older_layout_and_the_supervisors_of_real_files():
    folder = SHARED / "preflib"
    for old in (folder / "legacy").iterdir():
        ours, theirs = (sorted(v.order.tolist() for v in lexnash.read(p).valuations) for p in (old, folder / old.name))
        assert ours == theirs
    instance = lexnash.read(folder / "00038-00000007.soi", rules=folder / "00038-00000007.dat")
    stored = [json.loads(line) for line in (SHARED / "cases" / "preflib.jsonl").read_text().splitlines()]
    assert instance.extras()["groups"] == next(case["rules"]["groups"] for case in stored if "groups" in case["rules"])


def test_supervisors(tmp_path):
    (tmp_path / "a.soi").write_text("# ALTERNATIVE NAME 1: Project 0\n# ALTERNATIVE NAME 2: Project 7\n1: 2,1\n")
    (tmp_path / "a.dat").write_text("Supervisor,Capacity,Projects\nSupervisor 0,1,7 0\n")
    groups = lexnash.read(tmp_path / "a.soi", rules=tmp_path / "a.dat").extras()["groups"]
    assert groups == [{"name": "Supervisor 0", "goods": ["Project 7", "Project 0"], "max": 1}]


def facts(instance):
    values = [[instance.value(agent, good) for good in instance.goods] for agent in instance.agents]
    return instance.agents, instance.goods, values, instance.weights, instance.extras()


def test_writing_and_reading_json_changes_nothing(tmp_path):
    for rng in seeds(90):
        instance = Instance.from_dict(with_rules(rng, sample(rng)) | {"notes": [{"why": "é"}, 1]})
        if rng.random() < 0.2:
            instance = generators.random(3, rng.randint(1, 120), values="tight", seed=rng.randrange(99))
            instance.notes = None
        lexnash.write(instance, tmp_path / "a.json")
        assert facts(lexnash.read(tmp_path / "a.json")) == facts(instance)


@pytest.mark.parametrize("suffix", [".toi", ".cat"])
def test_writing_and_reading_preflib_changes_nothing(tmp_path, suffix):
    for rng in seeds(36):
        instance = Instance.from_dict(sample(rng, ["ties"], weighted=0))
        lexnash.write(instance, tmp_path / f"a{suffix}")
        back = lexnash.read(tmp_path / f"a{suffix}")
        assert back.goods == instance.goods
        assert sorted(map(back.ranking, back.agents)) == sorted(map(instance.ranking, instance.agents))


@pytest.mark.filterwarnings("ignore::lexnash.ReadingWarning")
@pytest.mark.parametrize(("suffix", "rankings"), [
    (".soc", [["A", "B", "C"], ["B", "A", "C"], ["A", "B", "C"]]),
    (".soi", [["A"], ["B", "A"], ["A"]]),
    (".toc", [[["A", "B"], "C"], ["B", "A", "C"], [["B", "A"], "C"]]),
    (".toi", [[["A", "B"]], ["C"], [["A", "B"]]]),
    (".cat", [[["A", "B"], "C"], ["C"], [["A", "B"], "C"]]),
])  # fmt: skip
def test_preflibtools_finds_no_fault_in_what_is_written(tmp_path, suffix, rankings):
    from preflibtools.instances import get_parsed_instance, sanity

    lexnash.write(Instance.from_rankings(rankings, goods=list("ABC")), path := tmp_path / f"a{suffix}")
    theirs = get_parsed_instance(str(path))
    assert sanity.metadata(theirs) + (sanity.categories if suffix == ".cat" else sanity.orders)(theirs) == []
    assert sorted(theirs.multiplicity.values()) == [1, 2]
    theirs.write(str(again := tmp_path / f"b{suffix}"))
    keys = [[line.split(":")[0] for line in each.read_text().splitlines() if line[0] == "#"] for each in (path, again)]
    assert keys[0] == keys[1]


def test_empty_categories_and_their_names_are_written_again(tmp_path):
    head = "# NUMBER ALTERNATIVES: 3\n" + "".join(f"# CATEGORY NAME {k}: {n}\n" for k, n in enumerate("YMNX", 1))
    (tmp_path / "a.cat").write_text(head + "1: {}, {1, 2}, 3, {}\n1: 1,{},2,{}\n")
    lexnash.write(lexnash.read(tmp_path / "a.cat"), tmp_path / "b.cat")
    lines = (tmp_path / "b.cat").read_text().splitlines()
    assert (lines[-2:], "# CATEGORY NAME 4: X" in lines) == (["1: {},{1,2},3,{}", "1: 1,{},2,{}"], True)


@settings(derandomize=True, database=None, deadline=None, max_examples=100 * DEPTH)
@given(st.lists(st.text(min_size=1).filter(str.strip), min_size=2, max_size=4, unique=True))
def test_any_names_survive_json(names):
    instance = Instance.from_rankings({names[0]: names[1:], names[1]: [names]}, required={names[1]: names[:1]})
    assert facts(read("a.json", json_text.dumps(instance.to_dict()))) == facts(instance)


def test_preflib_refuses_what_it_would_lose(tmp_path):
    with pytest.raises(InputError, match="weights and values would be lost"):
        lexnash.write(Instance.from_valuations([[5, 1], [3, 1]], weights=[1, 2]), tmp_path / "a.soc")
    assert not list(tmp_path.iterdir())


SPLINTERS = [b'"', b",", b";", b"\n", b"\0", b"{", b"}", b"[", b"]", b"-", b"1e999", b"9" * 30, b"\xff", b":", b"null"]
SPLINTERS += [b"\xc2\xb2", b"\xd9\xa3", b"0", b"/0", b"%", b".", b"\t", b"true", b"{}", b"[]", b"#", b"\\ud800"]


def damaged(rng, data):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 3, 20, len(data)])
        other = rng.randrange(len(data) + 1)
        data = (
            data[:start]
            + rng.choice([b"", rng.choice(SPLINTERS), data[other : other + 30], rng.randbytes(1)])
            + data[end:]
        )
    return data


def repacked(data, change):
    sink = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            is_cells = "sheet1.xml" in name or name == "content.xml"
            archive.writestr(name, change(source.read(name)) if is_cells else source.read(name))
    return sink.getvalue()


FILES = {"a.toi": PREFLIB.encode(), "older.toi": OLDER.encode(), "a.json": JSON.encode()}
FILES |= {path.name: path.read_bytes() for path in [*(DATA / "forms").iterdir(), *DATA.glob("ranks.*")]}
FILES["rules.json"] = (DATA / "format-1" / "instance.json").read_bytes()
del FILES["expected.jsonl"]


@pytest.mark.parametrize("name", sorted(FILES))
def test_a_damaged_file_gives_a_result_or_our_own_error(name):
    refusals = 0
    for rng in seeds(90, name):
        data = FILES[name]
        is_inside = data.startswith(b"PK") and rng.random() < 0.7
        data = repacked(data, lambda part, rng=rng: damaged(rng, part)) if is_inside else damaged(rng, data)
        try:
            instance = read(name, data)
            if rng.random() < 0.1:
                lexnash.solve(instance, time_limit=1)
        except LexnashError:
            refusals += 1
    assert refusals > 0


def test_any_json_value_in_any_place_gives_a_result_or_our_own_error():
    strays = [None, True, -1, 0, 1.5, "", "x", [], [[]], {}, {"x": 1}, [None], 10**400, [["g1", ["g2"]]]]

    def changed(rng, node):
        if not node or not isinstance(node, list | dict) or rng.random() < 0.25:
            return rng.choice(strays)
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        node = node.copy()
        node[key] = changed(rng, node[key])
        return node

    outcomes = set()
    for rng in seeds(240):
        spec = with_rules(rng, sample(rng, goods=(2, 4)))
        with contextlib.suppress(LexnashError):
            instance = read("a.json", json.dumps(changed(rng, spec) if rng.random() < 0.6 else spec))
            result = json_text.loads(json.dumps(changed(rng, lexnash.solve(instance).to_dict())), exact=False)
            outcomes.add(lexnash.verify(instance, result).valid)
    assert outcomes == {True, False}


def far_corner():
    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "Name", 1
    book.save(sink)
    return sink.getvalue()


def valued(text):
    return f'{{"valuations": [[{text}]]}}'


ROW = b"<table:table-row "
REFUSALS = {
    "repeated key": ("a.json", '{"rankings": {"Ana": [], "Ana": []}}', '"Ana" appears twice'),
    "NaN": ("a.json", valued("NaN"), "NaN is not a number"),
    "infinity": ("a.json", valued("-Infinity"), "not a number"),
    "exponent": ("a.json", valued("1e999999999"), "exponent"),
    "exponent in a table": ("a.csv", "Name,A,B\nAna,1e999999999,0\n", "exponent"),
    "division": ("a.json", valued('"1/0"'), "divides by zero"),
    "digits": ("a.json", valued("9" * 200_000), "digits"),
    "nesting": ("a.json", "[" * 100_000, "nesting"),
    "comma": ("a.json", '{"rankings": {"Ana": ["A",]}}', "line 1, column"),
    "voters": ("a.soi", HEADER + "100000000000: 1,2\n", "line 5: 100,000,000,000 voters"),
    "voters in the older layout": ("a.soi", "1\n1,A\n100000000000,1,1\n1,1\n", "voters"),
    "alternatives": ("a.soi", "# NUMBER ALTERNATIVES: 100000000000\n1: 1\n", "alternatives"),
    "preferences": ("a.soi", f"# NUMBER ALTERNATIVES: 999\n99999: {str(list(range(1, 999)))[1:-1]}\n", "preferences"),
    "cut short": ("a.toi", PREFLIB.removesuffix("1: 3\n"), "Is the file whole?"),
    "unknown alternative": ("a.soi", HEADER + "1: 1,4\n", 'line 5: "4" is not one of the 3'),
    "ranked twice": ("a.soi", HEADER + "1: 1,2,1\n", "ranked twice"),
    "far corner": ("a.xlsx", far_corner(), "only one column"),
    "past the last row": ("a.xlsx", repacked(far_corner(), lambda xml: xml.replace(b"1048576", b"9" * 11)), "limit"),
    "columns": ("a.csv", "Name" + ",A" * 100_000 + "\nAna,1\n", "100,001 columns: the limit is 100,000"),
    "repeated rows": (
        "a.ods",
        repacked(FILES["ranks.ods"], lambda xml: xml.replace(ROW, ROW + b'table:number-rows-repeated="99999999" ', 1)),
        "cells",
    ),
    "type": ("a.pdf", "", "type of this file"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_is_clear_and_needs_little_memory(case):
    name, contents, words = REFUSALS[case]
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            read(name, contents)
        assert tracemalloc.get_traced_memory()[1] < 30 * 2**20
    finally:
        tracemalloc.stop()
    assert words in str(refusal.value) and str(refusal.value).startswith(name)


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("FILE_BYTES", "ranks.csv"),
        ("UNPACKED_BYTES", "ranks-with-title.xlsx"),
        ("AGENTS", "ranks.csv"),
        ("GOODS", "long.tsv"),
    ],
)
def test_the_other_limits(monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="limit"):
        lexnash.read(DATA / "forms" / name)


def test_files_of_format_1_open_whole():
    """These files are frozen: every release must read them."""
    folder = DATA / "format-1"
    instance = lexnash.read(folder / "instance.json")
    assert instance.to_dict() == json.loads((folder / "instance.json").read_text(encoding="utf-8"))
    for name in ("instance", "branched", "searched"):
        result = json.loads((folder / f"{name}-result.json").read_text(encoding="utf-8"))
        verdict = lexnash.verify(lexnash.read(folder / f"{name}.json"), result)
        assert (verdict.problems, verdict.status) == ([], "optimal")
