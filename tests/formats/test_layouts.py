"""Rankings written in a random layout, under headings in a made-up language, come back or are refused."""

import csv
import io
import re
import warnings
from collections import Counter

import openpyxl
import pytest
from samples import DATA, seeds

import lexnash
from lexnash import InputError

HAN = "一二三四五六七八九"


def word(rng, syllables=3):
    return "".join(rng.choice("bdfgklmnprstvz") + rng.choice("aeiou") for _ in range(syllables)).capitalize()


def distinct(count, make):
    found = {}
    while len(found) < count:
        found[make()] = None
    return list(found)


def draw(rng):
    """People, goods, and a ranking for each."""
    style = rng.choice(["word"] * 5 + ["two words", "numbered", "date", "comma"])
    stem, days = word(rng), iter(range(10, 29))
    make = {
        "word": lambda: word(rng),
        "two words": lambda: f"{word(rng)} {word(rng, 2).lower()}",
        "numbered": lambda: f"{stem} {rng.randint(1, 30)}",
        "date": lambda: f"2031-03-{next(days)}",
        "comma": lambda: f"{word(rng)}, {word(rng, 2).lower()}" if rng.random() < 0.3 else word(rng),
    }[style]
    goods, length, is_ragged = distinct(rng.randint(4, 9), make), rng.randint(2, 5), rng.random() < 0.3
    people = distinct(rng.randint(6, 25), lambda: f"{word(rng, 2)} {word(rng)}")
    return goods, {
        name: rng.sample(goods, min(len(goods), rng.randint(2, length) if is_ragged else length)) for name in people
    }


def as_choices(rng, goods, rankings):
    stem, sentence, width = word(rng), f"{word(rng)} {word(rng).lower()}", max(map(len, rankings.values()))
    heading = rng.choice([
        lambda k: f"{stem} {k}", lambda k: f"{k}. {stem}", lambda k: f"{sentence} {k} {stem.lower()}?", str,
        lambda k: f"第{HAN[k - 1]}{stem}", lambda k: f"{stem} {chr(0x660 + k)}", lambda k: word(rng),
    ])  # fmt: skip
    return [heading(k + 1) for k in range(width)], [
        (name, own + [""] * (width - len(own))) for name, own in rankings.items()
    ]


def as_grid(rng, goods, rankings):
    question = f"{word(rng)} {word(rng).lower()}"
    titles = [f"{question} [{good}]" for good in goods] if rng.random() < 0.5 else goods
    return titles, [(name, [own.index(g) + 1 if g in own else "" for g in goods]) for name, own in rankings.items()]


def as_list(rng, goods, rankings):
    joint = rng.choice([";", "; ", " > ", ", "])
    return [word(rng)], [(name, [joint.join(own)]) for name, own in rankings.items()]


def as_long(rng, goods, rankings):
    order = rng.choice([1, -1])
    rows = [(name, [good, rank][::order]) for name, own in rankings.items() for rank, good in enumerate(own, 1)]
    return [word(rng), word(rng)], rows


def written(rng, goods, rankings):
    layout = rng.choice([as_choices, as_choices, as_grid, as_list, as_long])
    titles, rows = layout(rng, goods, rankings)
    classes, is_split = (
        [f"{k}{letter}" for k in (4, 5) for letter in "AB"],
        rng.random() < 0.2 and layout is not as_long,
    )
    extras = {
        "time": lambda k, name: f"2031/03/{10 + k % 18} 9:{10 + k}:05",
        "mail": lambda k, name: f"{name.split()[0].lower()}{k}@example.org",
        "class": lambda k, name: classes[len(name) * k % 4],
        "remark": lambda k, name: f"{name[::-1].lower()} tova mi" * (k % 3 == 0),
    }
    before = [kind for kind in ("time", "mail") if rng.random() < 0.4]
    between, after = (["class"] * (rng.random() < 0.3), ["remark"] * (rng.random() < 0.3))
    table = [
        [*(word(rng) for _ in range(len(before) + 1 + is_split + len(between))), *titles, *(word(rng) for _ in after)]
    ]
    for name, cells in rows:
        left, middle, right = (
            [extras[kind](list(rankings).index(name), name) for kind in kinds] for kinds in (before, between, after)
        )
        table += [[*left, *(name.split() if is_split else [name]), *middle, *cells, *right]] + [[]] * (
            rng.random() < 0.05
        )
    sink = io.StringIO()
    csv.writer(sink, delimiter=rng.choice(",;\t")).writerows([[word(rng)], []] * (rng.random() < 0.15) + table)
    return sink.getvalue()


def named_options(message):
    """Each option that a refusal names, as keywords."""
    found = re.findall(r'--(layout|columns|ignore|name-column) ("[^"]*"|[\w:,]*\w)', message)
    return [{key.replace("-", "_"): value.strip('"')} for key, value in found]


def attempt(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        instance = lexnash.read(path, **options)
    return [instance.ranking(agent) for agent in instance.agents]


def works(path, options, expected, depth=2):
    try:
        return attempt(path, **options) == expected
    except InputError as refusal:
        return depth > 1 and any(
            works(path, options | more, expected, depth - 1) for more in named_options(str(refusal))
        )


def test_any_layout_gives_the_rankings_or_names_an_option_that_does(tmp_path):
    outcomes, path = Counter(), tmp_path / "answers.csv"
    for rng in seeds(240, "layouts"):
        goods, rankings = draw(rng)
        path.write_text(text := written(rng, goods, rankings), encoding="utf-8")
        expected = [[[good] for good in own] for own in rankings.values()]
        try:
            assert attempt(path) == expected, text
            outcomes["read"] += 1
        except InputError as refusal:
            assert any(works(path, options, expected) for options in named_options(str(refusal))), f"{refusal}\n{text}"
            outcomes["asked"] += 1
    print(outcomes)
    assert outcomes["read"] >= 0.9 * outcomes.total()


@pytest.mark.filterwarnings("ignore::lexnash.ReadingWarning")
@pytest.mark.parametrize(
    ("name", "first"), [("row-per-period.csv", "Kayaking (thu)"), ("two-questions.csv", "Chess (T)")]
)
def test_periods(name, first):
    instance = lexnash.read(DATA / "exports" / name, periods=True, copies=6, place_everyone=True)
    assert instance.value("Orla Venn", first) == 1
    for bundle in lexnash.solve(instance).allocation.values():
        options, periods = zip(*(good.rsplit(" (", 1) for good in bundle))
        assert len(set(options)) == len(set(periods)) == len(bundle) == 2


@pytest.mark.parametrize("name", ["error-cell.ods", "error-cell.xls", "formula-without-value.xlsx"])
def test_an_error_cell_is_named(name, run):
    done = run("inspect", DATA / "exports" / name)
    assert ("D2" in done.err, done.status) == (True, 0 if "#N/A" in done.err else 2)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(("error", "column", "status"), [("#N/A", 2, 0), ("#DIV/0!", 2, 2), ("#REF!", 3, 0)])
def test_an_error_matters_only_among_the_answers(suffix, error, column, status, run, tmp_path):
    rows = [["Name", "Choice 1", "Choice 2", "Check"], ["Ana", "Rug", "Desk", "1"], ["Ben", "Desk", "Rug", "1"]]
    rows[2][column], book = error, openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    (tmp_path / "a.csv").write_text("\n".join(map(",".join, rows)))
    done = run("inspect", f"a{suffix}")
    assert (done.status, "C3" in done.err) == (status, column == 2)


def test_inspect_shows_the_plan(run):
    shown = run("inspect", DATA / "exports" / "limesurvey-unfinished.csv").out
    for pattern in (
        "headed by row 1",
        r"F Your name +name",
        "choice 4",
        "LimeSurvey's own",
        "row 7 +it is not a finished",
    ):
        assert re.search(pattern, shown)


def test_a_marked_cell_is_never_given(tmp_path):
    (path := tmp_path / "bids.csv").write_text("Name,A,B,C\nAna,5,-1,\nBen,5,Conflict,Conflict\n")
    result = lexnash.solve(lexnash.read(path, unwanted=-1, layout="values", place_everyone=True, max_goods=1))
    assert (result.allocation, result.unranked) == ({"Ana": ["C"], "Ben": ["A"]}, {"Ana": ["C"]})


@pytest.mark.filterwarnings("error")
def test_columns_are_read_in_the_order_given(tmp_path):
    (path := tmp_path / "a.csv").write_text("Name,Zo,Mi,Ka\nAna,Rug,Desk,Lamp\nBen,Desk,Piano,Rug\nCy,Piano,Rug,Desk\n")
    assert (
        lexnash.read(path, columns="D,B").ranking("Ana")
        == lexnash.read(path, columns=["Ka", "Zo"]).ranking("Ana")
        == [["Lamp"], ["Rug"]]
    )


@pytest.mark.parametrize("count", [3, 9])
def test_a_column_of_ratings_is_not_taken_for_names(tmp_path, count):
    marks, path = ["Yes", "Maybe", "No"], tmp_path / "slots.csv"
    rows = [f"u{k},{marks[k % 3]},{marks[(k + 1) % 3]},{marks[k // 3]}\n" for k in range(count)]
    path.write_text("Username,Early,Noon,Late\n" + "".join(rows))
    instance = lexnash.read(path)
    assert (instance.agents[0], list(instance.goods)) == ("u0", ["Early", "Noon", "Late"])


def test_rows_of_one_id_are_periods(tmp_path):
    rows = [f"S{k},{day},{'ABC'[k]}x,{'BCA'[k]}x\n" for k in range(3) for day in ("mon", "tue", "wed")]
    (path := tmp_path / "days.csv").write_text("student_id,day,1st_preference,2nd_preference\n" + "".join(rows))
    with pytest.raises(lexnash.InputError, match="--periods"):
        lexnash.read(path)
    assert list(lexnash.read(path, periods=True).agents) == ["S0", "S1", "S2"]


@pytest.mark.parametrize("others", [{"ignore": ["Room"]}, {"columns": "Anne,Ben"}])
def test_the_columns_of_a_turned_sheet_can_be_named_as_they_stand(others, tmp_path):
    (path := tmp_path / "estate.csv").write_text("Lot,Thing,Room,Anne,Ben\n1,Piano,Hall,30,0\n2,Lamp,Loft,10,70\n")
    instance = lexnash.read(path, transpose=True, name_column="Thing", **others)
    assert instance.to_dict()["valuations"] == {"Anne": {"Piano": 30, "Lamp": 10}, "Ben": {"Lamp": 70}}
