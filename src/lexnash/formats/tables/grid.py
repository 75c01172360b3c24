"""Find the questions whose cells are marks: grids, with a column for each good."""

import itertools
import os
import re
from collections.abc import Callable
from dataclasses import replace

from lexnash.errors import listing, quoted
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables import evidence, scales, words
from lexnash.formats.tables.evidence import Column, is_number_mark
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.table import Table, letters_of

_CODE = re.compile(r"Q?\d+(?:[#_.]\d+)+|Q\d+")
_LEDGER = (words.BOOKKEEPING, words.SIZE, words.SKILLS)
_JOINTS = (" - ", ": ", "? ", "?.", " | ")


def grid_questions(table: Table, columns: list[Column]) -> list[Question]:
    """Where the headings name questions, each is a grid. Otherwise all columns that hold marks are one."""
    options, is_mark = table.options, evidence.mark_test(table.options.scale, table.options.unwanted)
    if asked := _rated_in_moodle(table, columns) or _by_question(table, columns, is_mark):
        return asked
    if options.columns is None:
        columns = _without_other_columns(table, columns, is_mark)
    if not columns:
        raise Doubt("no column holds ranks, values or names of goods.")
    if options.no_headings:
        return [
            Question("grid", "", tuple(c.index for c in columns), tuple(f"g{good + 1}" for good in range(len(columns))))
        ]
    for column in (column for column in columns if not column.title):
        row = next(row for row, cell in enumerate(column.cells) if cell)
        raise Doubt(
            f"{table.sheet.place(row, column.index)}: {quoted(column.cells[row])} stands under no heading.",
            Remedy(
                "the columns with no heading are to be left out",
                table.without(columns=[c for c in columns if not c.title]),
            ),
        )
    if options.columns is None and table.tool.name and any(_CODE.fullmatch(column.title) for column in columns):
        coded = [list(own) for _, own in itertools.groupby(columns, lambda column: column.title.split("_")[0])]
        raise Doubt(
            f"the headings are codes ({listing([column.label for column in columns], 3)}), which do not say "
            "what was asked. An export with the questions' text would.",
            *(
                Remedy(f"the answers are in {letters_of(own)}", {"columns": table.span(own)})
                for own in coded
                if own[1:]
            ),
        )
    return [_grid(block) for block in _rankings_among(table, columns)]


def told_apart(table: Table, question: Question) -> Question:
    """Columns with one heading are different goods if somebody marked them differently."""
    if question.layout != "grid" or len(set(question.labels)) == len(question.labels):
        return question
    places: dict[str, list[int]] = {}
    for place, label in enumerate(question.labels):
        places.setdefault(label, []).append(place)
    labels = list(question.labels)
    for label, own in places.items():
        rows = zip(*(table.all_columns[question.columns[place]].cells for place in own))
        if own[1:] and any(len(set(row) - {""}) > 1 for row in rows):
            table.notes.warn(f"{quoted(label)} stands {len(own)} times with different marks, and so is numbered.")
            for count, place in enumerate(own, 1):
                labels[place] = f"{label} ({count})"
    return replace(question, labels=tuple(labels))


def _grid(columns: list[Column]) -> Question:
    titles, places = [column.title for column in columns], tuple(column.index for column in columns)
    shared = os.path.commonprefix(titles) if len(titles) > 1 else ""  # noqa: RUF071 (text, not paths)
    cut = max((shared.rfind(joint) + len(joint) for joint in _JOINTS if joint in shared), default=0)
    if cut and words.is_question(shared[:cut]) and all(title[cut:].strip() for title in titles):
        return Question("grid", shared[:cut].strip(" -:|"), places, tuple(title[cut:].strip() for title in titles))
    return Question("grid", shared if words.RANKS.fullmatch(words.heading(shared)) else "", places, tuple(titles))


def _rated_in_moodle(table: Table, columns: list[Column]) -> list[Question]:
    """Its allocation activity has three columns for a good: "Kiln", where more is better, and two "Kiln - …"."""
    triples = zip(columns, columns[1:], columns[2:]) if table.options.columns is None else ()
    rated = [
        column
        for column, *others in triples
        if all(other.title.startswith(f"{column.title} - ") and not other.mostly(is_numeral) for other in others)
    ]
    places, labels = tuple(column.index for column in rated), tuple(column.title for column in rated)
    return [Question("grid", "", places, labels, is_more_better=True)] * (len(rated) > 1)


def _by_question(table: Table, columns: list[Column], is_mark: Callable[[str], bool]) -> list[Question]:
    """Headings such as "Question [Good]", and Qualtrics' "Question - Good"."""
    questions: dict[str, list[tuple[Column, str]]] = {}
    for column in columns:
        question, good = words.split_question(column.title)
        if question is None and re.match(r"Q\d+_.*->.", column.title):  # Moodle's questionnaire
            question, _, good = column.title.partition("->")
        elif question is None and " - " in column.title:
            question, _, good = column.title.partition(" - ")
            question = question if table.tool.name or words.is_question(question) else None
        if question is not None:
            questions.setdefault(question, []).append((column, good))
    grids = {question: own for question, own in questions.items() if len(own) > 1}
    if grids and table.options.columns is not None and not table.options.periods:  # all of them count
        goods = {column: good for own in grids.values() for column, good in own}
        labels = tuple(goods.get(column, column.title) for column in columns)
        labels = labels if len(set(labels)) == len(labels) else tuple(column.title for column in columns)
        return [Question("grid", min(grids), tuple(column.index for column in columns), labels)]
    if len(grids) > 1:
        grids = {q: own for q, own in grids.items() if any(column.mostly(is_mark) for column, _ in own)} or grids
        rankings = {q for q, own in grids.items() if evidence.are_rankings([column for column, _ in own])}
        grids = {q: own for q, own in grids.items() if words.is_question(q) or q in rankings or table.options.periods}
    members = {column for own in grids.values() for column, _ in own}
    others = [
        c for c in columns if c not in members and not c.is_headed(words.BOOKKEEPING) and c.mostly(is_number_mark)
    ]
    if (
        len(grids) == 1
        and others
        and not table.tool.name
        and not words.is_question(min(grids))
        and not evidence.are_rankings(list(members))
    ):
        return []
    return [
        Question("grid", q, tuple(c.index for c, _ in own), tuple(good for _, good in own)) for q, own in grids.items()
    ]


def _without_other_columns(table: Table, columns: list[Column], is_mark: Callable[[str], bool]) -> list[Column]:
    numeric = [column for column in columns if column.mostly(is_number_mark)]
    worded = [column for column in columns if column.mostly(is_mark) and not column.mostly(is_number_mark)]
    is_rated = table.options.scale is not None or table.options.layout == "ratings" or len(worded) > len(numeric)
    fitting = {*worded, *numeric} if table.options.scale else set(worded if is_rated else numeric)
    if not fitting and len(columns) > 2:  # ticks or ratings in unknown words
        first, known = columns[:40], evidence.vocabulary(columns[:40])
        fitting = {c for c in first if evidence.shares_words(c, [other for other in first if other is not c])}
        fitting |= {c for c in columns[40:] if evidence.uses_words(c, known)}
    comments = [c for c in columns if words.COMMENT.search(c.heading) and c not in fitting]
    others = {
        c
        for c in comments
        if c.distinct or c.is_headed(words.COMMENT) or words.is_question(c.title) or c is columns[-1]
    }
    others.update(column for column in columns if column.is_headed(words.TIME) and len(column.distinct) < 2)
    counts = [column for column in columns if column.heading.startswith("how many")]
    others.update(counts if 2 * len(counts) < len(numeric) - 1 else ())
    # A good may be called "Score" or "Year". It is one if the rankings would have a hole without it.
    ledger = [column for column in columns if column.is_headed(*_LEDGER)]
    plain = [column for column in numeric if not column.is_headed(*_LEDGER)]
    others |= set(ledger) - (fitting if is_rated else fitting & evidence.completing(plain, ledger))
    scale = set(scales.parse_scale(table.options.scale or "-")) - words.NO_NUMBER
    if is_rated and len(worded) > len(numeric) and not any(map(is_numeral, scale)):
        others |= {column for column in numeric if column.mostly(is_numeral)}
    test = is_mark if is_rated else is_number_mark
    texts = [
        c for c in columns if c.distinct and c not in fitting and c not in others and not any(map(test, c.distinct))
    ]
    if fitting and (2 * len(texts) <= len(columns) - len(others) or len(fitting) > 2):
        for column in texts:
            table.notes.warn(
                f"column {column.label} is a fact: it holds text such as {quoted(column.sample[0])}, not preferences."
            )
        others.update(texts)
    return [column for column in columns if column not in others]


def _rankings_among(table: Table, columns: list[Column]) -> list[list[Column]]:
    """Numbers that are no ranking as a whole may be several rankings."""
    options = table.options
    is_open = options.periods or (options.layout is None and options.columns is None and len(table.sheet.rows) > 2)
    if not is_open or len(columns) > 60 or evidence.are_rankings(columns):
        return [columns]

    def is_ranking(first: int, end: int) -> bool:
        return any("2" in column.distinct for column in columns[first:end]) and evidence.are_rankings(
            columns[first:end]
        )

    runs, first = [], 0
    while first < len(columns):
        end = next((end for end in range(len(columns), first + 1, -1) if is_ranking(first, end)), None)
        runs += [columns[first:end]] if end else []
        first = end or first + 1
    return runs if len(runs) > 1 and sum(map(len, runs)) == len(columns) else [columns]
