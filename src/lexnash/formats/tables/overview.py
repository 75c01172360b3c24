"""A sheet as its file has it, with the role of each row and column, for a person to look at."""

import contextlib
import itertools
from dataclasses import dataclass
from typing import NamedTuple

from lexnash.errors import InputError
from lexnash.formats.example import ranking_in_words
from lexnash.formats.options import ReadOptions, row_ranges
from lexnash.formats.tables import words
from lexnash.formats.tables.answers import Applied
from lexnash.formats.tables.sheet import Sheet, letter
from lexnash.formats.tables.table import Table

_FIRST_ROWS, _LAST_ROWS, _LEFT_OUT_ROWS, _COLUMNS, _CELL_LENGTH = 36, 4, 20, 100, 200
_CAUSES = {"a title": "title", "left out by --skip-rows": "skipped"}


class ShownColumn(NamedTuple):
    """`role` is "name", "preferences", "fact" or "unread". An option calls the column by its `reference`."""

    letter: str
    reference: str
    role: str
    note: str


class ShownRow(NamedTuple):
    """`role` is "headings", "answer" or "unread". `why` is "title" or "skipped" where one of those leaves it unread."""

    number: int
    cells: list[str]
    role: str
    note: str
    why: str


@dataclass
class Overview:
    """Some of its rows and columns. `names` and `asked` have the references of all that hold names and preferences."""

    sheet: str
    size: tuple[int, int]
    columns: list[ShownColumn]
    rows: list[ShownRow]
    names: list[str]
    asked: list[str]
    layout: str


def overview_of(
    sheet: Sheet, table: Table | None, applied: Applied | None, options: ReadOptions, wanted: str
) -> Overview:
    """It has the rows that hold the `wanted` text, or else the first and the last ones and those that are left out."""
    width = len(sheet.rows[0])
    if table is None:
        found = {place: ShownColumn(letter(place), str(place + 1), "fact", "") for place in range(min(width, _COLUMNS))}
        names, asked = list[int](), list[int]()
    else:
        found, names, asked = _turned_columns(sheet, table, applied) if table.sheet.is_transposed else _columns(table)
    places = sorted(found)[:_COLUMNS]
    return Overview(
        sheet.name,
        (len(sheet.rows), width),
        [found[place] for place in places],
        _rows(sheet, places, table, applied, options, wanted),
        [found[place].reference for place in names],
        [found[place].reference for place in asked],
        table.plan.questions[0].layout if table and table.plan.questions else "",
    )


def _columns(table: Table) -> tuple[dict[int, ShownColumn], list[int], list[int]]:
    plan, found = table.plan, {}
    asked = [index for question in plan.questions for index in question.columns]
    with contextlib.suppress(InputError):
        asked = [column.index for column in table.chosen() or ()] or asked
    roles = dict.fromkeys(plan.ignored, "unread") | dict.fromkeys(asked, "preferences")
    names = plan.names or [index for index, role in plan.roles.items() if role == "name"]
    roles |= dict.fromkeys(names, "name")
    for count, (index, column) in enumerate(table.all_columns.items()):
        if count < _COLUMNS or index in roles:
            reference = table.reference(column) if count < _COLUMNS else str(index + 1)
            note = plan.roles.get(index, "") * (index not in plan.ignored)
            found[index] = ShownColumn(letter(index), reference, roles.get(index, "fact"), note)
    return found, names, asked


def _turned_columns(
    sheet: Sheet, table: Table, applied: Applied | None
) -> tuple[dict[int, ShownColumn], list[int], list[int]]:
    about = [column.index for column in table.about_goods] or [0]
    people = [number - 1 for number in table.sheet.numbers]
    roles = dict.fromkeys(people, "preferences") | dict.fromkeys(about, "fact") | {about[0]: "name"}
    said = _rankings(applied, set(range(_COLUMNS + 1))) if applied else {}
    titles = sheet.rows[sheet.numbers.index(table.plan.heading_rows[-1])] if table.plan.heading_rows else sheet.rows[0]
    found = {
        place: ShownColumn(letter(place), own, roles.get(place, "unread"), said.get(place + 1, ""))
        for place, own in enumerate(titles)
    }
    return found, about[:1], [place for place in people if place in found]


def _rows(
    sheet: Sheet, places: list[int], table: Table | None, applied: Applied | None, options: ReadOptions, wanted: str
) -> list[ShownRow]:
    if table is not None:
        why, headings = dict(table.plan.left_out), table.plan.heading_rows
    else:
        skipped = [
            own for own in sheet.numbers[:_FIRST_ROWS] if any(own in rows for rows in row_ranges(options.skip_rows))
        ]
        why = {f"row {number}": "left out by --skip-rows" for number in skipped}
        headings = [number for number in sheet.numbers[:_FIRST_ROWS] if number not in skipped][
            : not options.no_headings
        ]
    count = len(sheet.rows)
    if key := words.fold(wanted):
        having = (
            k for k, row in enumerate(sheet.rows) if key in words.fold(" ".join(row)) or key == str(sheet.numbers[k])
        )
        shown = {*itertools.islice(having, _FIRST_ROWS), *map(sheet.numbers.index, headings)}
    else:
        left_out = (k for k, number in enumerate(sheet.numbers) if why and f"row {number}" in why)
        shown = {*range(count)[:_FIRST_ROWS], *range(count)[-_LAST_ROWS:], *itertools.islice(left_out, _LEFT_OUT_ROWS)}
    is_listed = applied is not None and not options.transpose
    rankings = _rankings(applied, {sheet.numbers[index] for index in shown}) if applied and is_listed else {}
    rows = []
    for index in sorted(shown):
        number, cells, cause = sheet.numbers[index], sheet.rows[index], why.get(f"row {sheet.numbers[index]}")
        role = "headings" if number in headings else "answer" if cause is None else "unread"
        texts = [cells[place][:_CELL_LENGTH] if place < len(cells) else "" for place in places]
        rows.append(ShownRow(number, texts, role, cause or rankings.get(number, ""), _CAUSES.get(cause or "", "")))
    return rows


def _rankings(applied: Applied, numbers: set[int]) -> dict[int, str]:
    """By the numbers of the rows."""
    sheet, instance = applied.table.sheet, applied.instance
    rows = {row for row, number in enumerate(sheet.numbers) if number in numbers}
    return {
        sheet.numbers[row]: f"{instance.agents[agent]}: {ranking_in_words(instance, agent)}"
        for agent, own in enumerate(applied.people.rows)
        for row in own
        if row in rows
    }
