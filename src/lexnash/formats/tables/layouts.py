"""Choose the sheet that holds the answers, and those that hold seats or people, and make the instance."""

import re
from typing import NamedTuple

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.doubts import Doubt
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import side_sheets, trials, words
from lexnash.formats.tables.answers import Applied
from lexnash.formats.tables.facts import TextColumn
from lexnash.formats.tables.overview import overview_of
from lexnash.formats.tables.sheet import Sheet
from lexnash.model.instance import Instance


class _Reading(NamedTuple):
    sheet: Sheet
    instance: Instance
    attempt: trials.Attempt
    applied: Applied


class Workbook(NamedTuple):
    """`columns` are to be facts. `sides` has the sheets of "agents" and "goods", and `rest` those with no role yet."""

    instance: Instance
    columns: list[TextColumn]
    sides: dict[str, Sheet]
    rest: list[Sheet]


def read_sheets(sheets: list[Sheet], options: ReadOptions, notes: Notes) -> Workbook:
    named = {kind: sheet for sheet in sheets if len(sheets) > 1 and (kind := side_sheets.kind_of(sheet))}
    shown = [sheet for sheet in sheets if not side_sheets.kind_of(sheet) and not sheet.is_hidden] or sheets[:1]
    chosen: list[Sheet] = []
    readable, failed, notes.sheets = [], [], [sheet.name for sheet in sheets]
    for sheet in shown if options.sheet is None else [_stacked(chosen := _chosen(sheets, str(options.sheet)))]:
        found = trials.attempt(sheet, options)
        if found.applied is None or found.stopped_by(options):
            failed.append((sheet, found))
        else:
            readable.append(_Reading(sheet, found.applied.instance, found, found.applied))
    shown = [sheet for sheet in shown if sheet not in chosen]
    sides = {id(each.sheet): _sides(each, shown, readable) for each in readable}
    are_sides = {id(sheet) for found in sides.values() for sheet in found.values()}
    readable = [each for each in readable if id(each.sheet) not in are_sides] or readable
    readable.sort(
        key=lambda each: (not _has_rankings(each.instance) and _is_named_as_a_list(each.sheet), -_merit(each.sheet))
    )
    failed.sort(key=lambda each: (_is_named_as_a_list(each[0]), -_merit(each[0]), -_size(each[0])))
    if readable and (_has_rankings(readable[0].instance) or not _is_named_as_a_list(readable[0].sheet)):
        # A larger sheet that cannot be read is more likely the answers than a smaller one that can.
        best = (min(_merit(readable[0].sheet), _has_rankings(readable[0].instance)), _size(readable[0].sheet))
        failed = [
            (s, e) for s, e in failed if id(s) not in are_sides and (_merit(s), _size(s)) > best and s.rows[0][1:]
        ]
    if failed:
        others = [sheet for sheet, _ in failed[1:]] + [each.sheet for each in readable]
        others.sort(key=lambda sheet: -_merit(sheet))
        _keep_for_a_look(*failed[0], options, notes)
        raise trials.refusal(*failed[0], options, others if len(sheets) > 1 else None)
    sheet, instance, found, (table, _, _, columns) = readable[0]
    _keep_for_a_look(sheet, found, options, notes)
    own = table.notes
    rivals = [other.sheet for other in readable[1:] if _has_rankings(other.instance) or not _has_rankings(instance)]
    if rivals:
        cause = f"the sheet {quoted(sheet.name)} was read, not {listing([quoted(other.name) for other in rivals])}."
        alike = [sheet, *(other for other in rivals if other.rows[0] == sheet.rows[0])]
        together = trials.of_sheets(_stacked(alike), options) if len(alike) > 1 else []
        trials.note(Doubt(cause, *together, *(trials.of_sheet(other) for other in rivals[:3])), notes)
    notes.layout, notes.ignored, notes.facts, notes.plan = own.layout, own.ignored, own.facts, table.plan.to_dict()
    notes.how += own.how + [f"sheet {quoted(sheet.name)}"] * (len(sheets) > 1)
    notes.backwards = own.backwards
    for doubt in trials.open_doubts(sheet, found, options, is_one_of_several=len(shown) > 1):
        trials.note(doubt, notes)
    notes.warnings += own.warnings
    beside = {kind: other for kind, other in (sides[id(sheet)] | named).items() if other is not sheet}
    placed = {id(each) for each in (sheet, *chosen, *rivals, *beside.values())}
    return Workbook(instance, columns, beside, [other for other in sheets if id(other) not in placed])


def _keep_for_a_look(sheet: Sheet, found: trials.Attempt, options: ReadOptions, notes: Notes) -> None:
    if notes.is_looked_at:
        notes.overview = overview_of(sheet, found.table, found.applied, options, notes.looked_for)


def _merit(sheet: Sheet) -> int:
    """How much its name speaks for its holding the answers."""
    name = words.heading(re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", sheet.name))
    if words.NO_ANSWERS.search(name):
        return -1
    return any(each.search(name) for each in (words.CHOICE, words.RANKS, words.ANSWERS))


def _has_rankings(instance: Instance) -> bool:
    """A list of people and their classes can be read as one choice each."""
    return any(len(valuation.order) > 1 for valuation in instance.valuations)


def _is_named_as_a_list(sheet: Sheet) -> bool:
    return any(side_sheets.is_named_for(sheet, kind) for kind in ("agents", "goods"))


def _sides(reading: _Reading, shown: list[Sheet], readable: list[_Reading]) -> dict[str, Sheet]:
    """The sheets that list this reading's goods and people. One with rankings of its own must be named so."""
    others, found = [sheet for sheet in shown if sheet is not reading.sheet], dict[str, Sheet]()
    ranked = {id(each.sheet) for each in readable if _has_rankings(each.instance)}
    for sheet in sorted(others, key=lambda each: not _is_named_as_a_list(each)):
        if "goods" not in found and side_sheets.lists_the_goods(sheet, reading.instance):
            found["goods"] = sheet
            continue
        is_named = side_sheets.is_named_for(sheet, "agents") and not side_sheets.is_named_for(reading.sheet, "agents")
        is_plain = id(sheet) not in ranked and id(reading.sheet) in ranked and not _is_named_as_a_list(reading.sheet)
        if "agents" not in found and (is_named or is_plain) and side_sheets.lists_the_people(sheet, reading.instance):
            found["agents"] = sheet
    return found


def _size(sheet: Sheet) -> int:
    return len(sheet.rows) * len(sheet.rows[0])


def _stacked(sheets: list[Sheet]) -> Sheet:
    """One below the other, with their rows numbered on, and a column for the sheet that each came from."""
    if len(sheets) == 1:
        return sheets[0]
    rows, last = [(sheets[0].numbers[0], [*sheets[0].rows[0], "Sheet"])], 0
    for sheet in sheets:
        if sheet.rows[0] != sheets[0].rows[0]:
            raise InputError(f"--sheet: {quoted(sheet.name)} has other headings than {quoted(sheets[0].name)}.")
        rows += [(last + number, [*row, sheet.name]) for number, row in zip(sheet.numbers[1:], sheet.rows[1:])]
        last += sheet.numbers[-1]
    return Sheet.of(",".join(sheet.name for sheet in sheets), rows)


def _chosen(sheets: list[Sheet], name: str) -> list[Sheet]:
    for wanted in (lambda _, sheet: words.fold(sheet.name) == words.fold(name), lambda number, _: str(number) == name):
        for number, sheet in enumerate(sheets, 1):
            if wanted(number, sheet):
                return [sheet]
    if "," in name:
        return [sheet for part in dict.fromkeys(name.split(",")) for sheet in _chosen(sheets, part.strip())]
    names = [sheet.name for sheet in sheets if sheet.name]
    hint = suggestion(name, names) or (f" The sheets are {listing(list(map(quoted, names)))}." if names else "")
    raise InputError(f"--sheet: there is no sheet {quoted(name)} with anything in it.{hint}")
