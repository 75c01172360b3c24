"""What a worker does with an uploaded file."""

import contextlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field

from lexnash.errors import InputError, LexnashError, printable
from lexnash.formats.doubts import Doubt, merged
from lexnash.formats.example import example_of
from lexnash.formats.options import Notes, Reading, ReadOptions, row_ranges
from lexnash.formats.reader import errors_in, read_bytes
from lexnash.formats.tables import cells, side_sheets
from lexnash.formats.tables.overview import Overview
from lexnash.formats.tables.table import runs_of
from lexnash.web import caps
from lexnash.web.workspace import released
from lexnash.web.workspace.contents import Contents, contents_of
from lexnash.web.workspace.corrections import OF_ROWS, Options, as_question, in_their_words
from lexnash.web.workspace.setup import Setup

_MOST_WARNINGS = 50
_MOST_CONFIRMED = 5
_OPPOSITES = {"ranks": "scores", "scores": "ranks", "values": "ranks"}

Files = Mapping[str, tuple[str, bytes]]


@dataclass
class Read:
    """It has no `contents` if there is a `problem`, or if it is too large. `with_released` has the old rules too.

    `backwards` has the options that would turn its numbers round, in JSON.
    """

    options: Options
    problem: str = ""
    questions: list[Options] = field(default_factory=list)
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    size: str = ""
    example: str = ""
    backwards: str = ""
    contents: Contents | None = None
    with_released: Contents | None = None
    has_own_rules: bool = False
    has_ratings: bool = False
    overview: Overview | None = None
    sheets: dict[str, str] = field(default_factory=dict)


def reading(uploads: Files, options: Options, notes: Notes | None = None) -> Reading:
    tables: Options = {role: uploads.get(role) for role in ("agents", "goods")}
    return read_bytes(*uploads["preferences"], ReadOptions(**options | tables), notes)


def read(setup: Setup, uploads: Files) -> Read:
    assert setup.file is not None
    old, options = setup.file.released, setup.file.reading
    options = _as_it_was_read(uploads, options) if old else options
    options = _for_the_same_rows(uploads, options) if "earlier" in uploads else options
    found, done = _described(setup, uploads, options, Notes())
    if done is None:
        return found
    instance = done.instance
    if not old and (asked := next((own for own in done.notes.doubts if own.topic == "direction"), None)):
        question = as_question(asked, options, setup.words)
        return Read(options, question["text"], [question])
    sizes = (len(instance.agents), len(instance.goods), len(instance.flat.goods))
    if all(size <= most for size, most in zip(sizes, (caps.AGENTS, caps.GOODS, caps.PREFERENCES))):
        found.contents = contents_of(instance, {}, is_table=done.notes.plan is not None)
        found.with_released = released.contents_with(instance, old["rules"]) if old else None
    return found


def _as_it_was_read(uploads: Files, options: Options) -> Options:
    """A file that an earlier release took in still opens, although the audit would now ask about it."""
    for _ in range(_MOST_CONFIRMED):
        try:
            reading(uploads, options)
        except LexnashError as error:
            remedies = doubt.remedies if isinstance(doubt := getattr(error, "doubt", None), Doubt) else ()
            if kept := next((own for own in remedies if own.confirms), None):
                options = merged(options, kept.options)
                continue
        break
    return options


def _for_the_same_rows(uploads: Files, options: Options) -> Options:
    """In a newer file, the rows that were chosen by their numbers are found again by their cells."""

    def rows_in(role: str) -> list[tuple[int, tuple[str, ...]]]:
        name, data = uploads[role]
        found = cells.read_cells(data, os.path.splitext(name)[1].lower(), options.get("encoding"), Notes())
        found = [sheet for sheet in found if sheet.name == options.get("sheet")] or found
        return [(number, tuple(filter(None, row))) for sheet in found for number, row in zip(sheet.numbers, sheet.rows)]

    moved = {key: own for key, own in options.items() if key not in OF_ROWS}
    with contextlib.suppress(InputError):
        before, after = map(rows_in, ("earlier", "preferences")) if len(moved) < len(options) else ([], [])
        for key in set(OF_ROWS).intersection(options):
            ranges = row_ranges(options[key])
            meant = {row for number, row in before if any(number in own for own in ranges)}
            if numbers := runs_of(sorted({number for number, row in after if row in meant})):
                moved[key] = numbers[0].partition(":")[0] if key == "heading_row" else numbers
    return moved


def look(setup: Setup, uploads: Files, wanted: str) -> Read:
    assert setup.file is not None
    notes = Notes(is_looked_at=True, looked_for=wanted)
    found, _ = _described(setup, uploads, setup.file.reading, notes)
    found.overview, found.sheets = notes.overview, {name: name for name in notes.sheets}
    found.sheets |= {found.overview.sheet: found.overview.sheet} if found.overview else {}
    if (view := found.overview) is not None:
        view.columns = (
            [own._replace(note=_about_a_column(own.note, setup)) for own in view.columns]
            if "transpose" not in found.options
            else view.columns
        )
        view.rows = [
            own._replace(note=in_their_words(own.note, setup.words)) if own.role == "unread" else own
            for own in view.rows
        ]
    return found


def _about_a_column(role: str, setup: Setup) -> str:
    """What its menu does not say already."""
    if role.startswith("the good "):
        return f"the {setup.words.good} {role.removeprefix('the good ')}"
    return "" if role in ("name", "a fact", "not read") else in_their_words(role.rpartition(": ")[2], setup.words)


def _described(setup: Setup, uploads: Files, options: Options, notes: Notes) -> tuple[Read, Reading | None]:
    words = setup.words
    try:
        done = reading(uploads, options, notes)
    except LexnashError as error:
        doubt = getattr(error, "doubt", None)
        if isinstance(doubt, Doubt) and doubt.remedies:
            question = as_question(doubt, options, words)
            return Read(options, f"{printable(uploads['preferences'][0])}: {question['text']}", [question]), None
        return Read(options, in_their_words(str(error), words)), None
    asked = [doubt for doubt in notes.doubts if doubt.remedies]
    warnings = [own for own in notes.warnings if not any(own == doubt.warning for doubt in asked)]
    opposite = notes.backwards.options["layout"] if notes.backwards else _OPPOSITES.get(options.get("layout", ""))
    more = len(warnings) - _MOST_WARNINGS
    found = Read(
        options,
        questions=[as_question(doubt, options, words) for doubt in asked],
        how=[in_their_words(own, words) for own in notes.how],
        warnings=[in_their_words(own, words) for own in warnings[:_MOST_WARNINGS]]
        + [f"and {more:,} more"] * (more > 0),
        size=" and ".join(setup.count_of(kind, len(getattr(done.instance, kind))) for kind in ("agents", "goods")),
        example=example_of(done.instance),
        backwards=json.dumps(options | {"layout": opposite}) if opposite else "",
        has_own_rules=notes.layout == "json" and bool(done.instance.rules.in_force),
        has_ratings=notes.layout == "ratings",
    )
    return found, done


def sheets(uploads: Files, kind: str) -> dict[str, list[list[str]]]:
    """Those of a table's file, or only the one that is named for the table."""
    name, data = uploads[kind]
    with errors_in(name):
        if (suffix := os.path.splitext(name)[1].lower()) not in cells.SUFFIXES:
            raise InputError("this is no spreadsheet. Choose an Excel, OpenDocument or CSV file.")
        found = [sheet.with_strays() for sheet in cells.read_cells(data, suffix, None, Notes()) if not sheet.is_hidden]
    named = [sheet for sheet in found if side_sheets.is_named_for(sheet, kind)]
    return {
        sheet.name: [[" ".join(row).strip()] for row in sheet.rows] if sheet.separator == " " else sheet.rows
        for sheet in (named if len(named) == 1 else found)
    }
