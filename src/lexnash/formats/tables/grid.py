"""The layouts whose cells are marks: a grid with a column for each good, and a long table."""

import os
from collections.abc import Callable
from itertools import compress

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import scales, words
from lexnash.formats.tables.marks import Answer, Marks, says_nothing
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.people import People
from lexnash.formats.tables.spelling import merge_spellings
from lexnash.formats.tables.table import Column, Table
from lexnash.model.valuation import Valuation

Preferences = tuple[list[str], list[Valuation]]  # the goods, and a valuation for each person

_KNOWN_WORDS = {word for scale in scales.KNOWN for word in scales.parse_scale(scale)}


def is_number_mark(cell: str) -> bool:
    return is_numeral(cell) or words.rank_in_cell(cell) is not None or says_nothing(cell)


def mark_test(table: Table) -> Callable[[str], bool]:
    known = _KNOWN_WORDS if table.options.scale is None else set(scales.parse_scale(table.options.scale))
    return lambda cell: is_number_mark(cell) or words.fold(cell) in known


def read_grid(table: Table, people: People) -> Preferences:
    columns, titles, question = _goods_columns(table)
    goods, numbered = merge_spellings(titles, table.notes, typed=False)
    good_of = [numbered[title] for title in titles]
    indexes = [column.index for column in columns]
    answers = []
    for agent, row in zip(people.agents, people.latest_rows()):
        cells = [table.sheet.rows[row][index] for index in indexes]

        def place(count: int, row: int = row, cells: list[str] = cells) -> str:
            return table.sheet.place(row, list(compress(indexes, cells))[count])

        answers.append(Answer(agent, list(compress(good_of, cells)), list(filter(None, cells)), place))
    marks = Marks(table, answers, goods, [question])
    table.notes.layout = marks.kind
    table.notes.how.insert(0, f"a grid of {marks.kind} ({marks.meaning})")
    return goods, marks.valuations()


def _goods_columns(table: Table) -> tuple[list[Column], list[str], str]:
    """The goods' columns, the goods' names, and the question that they all answer."""
    is_mark = mark_test(table)
    questions: dict[str, list[Column]] = {}
    for column in table.columns:
        if (question := words.split_question(column.title)[0]) is not None:
            questions.setdefault(words.fold(question), []).append(column)
    grids = {question: columns for question, columns in questions.items() if len(columns) > 1}
    if len(grids) > 1:
        grids = {q: columns for q, columns in grids.items() if any(c.mostly(is_mark) for c in columns)}
        grids = {q: columns for q, columns in grids.items() if words.is_question(q)}
    if len(grids) > 1:
        raise InputError(
            f"there are several grids: {listing(list(map(quoted, grids)))}. Leave out all but one with --ignore."
        )
    for question, columns in grids.items():
        members = set(columns)
        others = [c for c in table.columns if c not in members and not c.is_headed(words.BOOKKEEPING)]
        if words.is_question(question) or not any(column.mostly(is_number_mark) for column in others):
            return (table.claim(columns), [words.split_question(column.title)[1] for column in columns], question)

    _set_aside_non_goods(table, is_mark)
    columns = table.claim(table.columns)
    if not columns:
        raise InputError("no column holds ranks, values or names of goods. Give --layout to say how to read the table.")
    for column in columns:
        if not column.title:
            row = next(row for row, cell in enumerate(column.cells) if cell)
            raise InputError(
                f"{table.sheet.place(row, column.index)}: {quoted(column.cells[row])} stands under no heading."
            )
    titles = [column.title for column in columns]
    shared = os.path.commonprefix(titles) if len(titles) > 1 else ""  # noqa: RUF071 (text, not paths)
    cut = max(
        (shared.rfind(joint) + len(joint) for joint in (" - ", ": ", "? ", "?.", " | ") if joint in shared), default=0
    )
    if cut and words.is_question(shared[:cut]) and all(title[cut:].strip() for title in titles):
        return columns, [title[cut:].strip() for title in titles], shared[:cut]
    return columns, titles, shared if words.RANKS.fullmatch(words.heading(shared)) else ""


def _set_aside_non_goods(table: Table, is_mark: Callable[[str], bool]) -> None:
    numeric = [column for column in table.columns if column.mostly(is_number_mark)]
    worded = [column for column in table.columns if column.mostly(is_mark) and not column.mostly(is_number_mark)]
    is_rated = table.options.scale is not None or table.options.layout == "ratings" or len(worded) > len(numeric)
    fitting = set([*worded, *numeric] if table.options.scale else worded if is_rated else numeric)
    comments = [c for c in table.columns if words.COMMENT.search(c.heading) and c not in fitting]
    table.set_aside(
        [
            c
            for c in comments
            if c.distinct or c.is_headed(words.COMMENT) or words.is_question(c.title) or c is table.columns[-1]
        ]
    )
    # A good may be called "Score" or "Year". It is one if the rankings would have a hole without it.
    ledger = table.headed(words.BOOKKEEPING)
    table.set_aside([c for c in ledger if not (c in fitting and (is_rated or _completes_rankings(c, numeric)))])
    if fitting:
        text = [
            c
            for c in table.columns
            if c.distinct and c not in fitting and not any(map(is_mark if is_rated else is_number_mark, c.distinct))
        ]
        if 2 * len(text) <= len(table.columns):
            for column in text:
                example = next(filter(None, column.cells))
                table.notes.warn(
                    f"column {column.label} is ignored: it holds text such as {quoted(example)}, not preferences."
                )
            table.set_aside(text)


def _completes_rankings(column: Column, numeric: list[Column]) -> bool:
    columns = [each for each in numeric if each is column or not each.is_headed(words.BOOKKEEPING)]
    rows = [list(filter(None, row)) for row in zip(*(each.cells for each in columns))]
    return all(set(row) == {str(rank + 1) for rank in range(len(row))} for row in rows)


def long_columns(table: Table, people: People) -> tuple[Column, Column] | None:
    """The column of goods and that of marks, if the table has a row for each agent and good."""
    is_mark, is_asked = mark_test(table), table.options.layout == "long"
    columns = [c for c in table.columns if c.distinct and not words.COMMENT.search(c.heading)]
    goods = [c for c in columns if c.is_headed(words.GOOD)]
    marks = [
        c
        for c in columns
        if c not in goods and any(p.search(c.heading) for p in (words.RANKS, words.VALUES, words.PREFERENCE))
    ]
    marks = [column for column in marks if column.mostly(is_mark) or len(columns) == 2]
    repeats = 3 * len(people.agents) <= 2 * len(table.sheet.rows)
    columns = [c for c in columns if c in marks or not c.is_headed(words.BOOKKEEPING)]
    if not (goods and marks) and (is_asked or repeats) and len(columns) == 2:
        first, second = columns
        if (first.mostly(is_mark) and not second.mostly(is_mark)) or first in marks:
            first, second = second, first
        if is_asked or second in marks or first in goods or (second.mostly(is_mark) and not first.mostly(is_mark)):
            return first, second
    if goods and len(marks) > 1 and (is_asked or repeats):
        raise InputError(
            f"both {marks[0].label} and {marks[1].label} could hold the preferences. Leave one out with --ignore."
        )
    return (goods[0], marks[0]) if goods and len(marks) == 1 and (is_asked or repeats or len(columns) <= 3) else None


def read_long(table: Table, people: People, good_column: Column, mark_column: Column) -> Preferences:
    table.claim([good_column, mark_column])
    goods, numbered = merge_spellings(filter(None, good_column.cells), table.notes, typed=True)
    answers = []
    for agent, own_rows in zip(people.agents, people.rows):
        rows = [row for row in own_rows if mark_column.cells[row]]
        for row in rows:
            if not good_column.cells[row]:
                raise InputError(
                    f"{table.sheet.place(row, good_column.index)}: {quoted(agent)} gives a mark but names no good."
                )

        def place(count: int, rows: list[int] = rows) -> str:
            return table.sheet.place(rows[count], mark_column.index)

        cells = [mark_column.cells[row] for row in rows]
        answers.append(Answer(agent, [numbered[good_column.cells[row]] for row in rows], cells, place))
    marks = Marks(table, answers, goods, [mark_column.title])
    table.notes.layout = "long"
    sources = f"goods from {good_column.label}, marks from {mark_column.label}"
    table.notes.how.insert(0, f"a long table of {marks.kind} ({marks.meaning}), {sources}")
    return goods, marks.valuations()
