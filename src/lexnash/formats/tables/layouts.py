"""Choose the sheet that holds the answers, and those that hold seats or people, and make the instance."""

from typing import NamedTuple

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import rosters, words
from lexnash.formats.tables.answers import apply_plan
from lexnash.formats.tables.planner import make_plan
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.table import Table
from lexnash.model.instance import Instance


class UnclearTable(InputError):
    """A table that cannot be read as it is. `plan` is as much of its plan as was made."""

    plan: dict[str, object] | None = None


class _Reading(NamedTuple):
    sheet: Sheet
    instance: Instance
    notes: Notes


def read_sheets(sheets: list[Sheet], options: ReadOptions, notes: Notes) -> tuple[Instance, dict[str, Sheet]]:
    """Return the instance, and the sheets of "agents" and "goods" where the workbook has them."""
    side = {kind: sheet for sheet in sheets if len(sheets) > 1 and (kind := rosters.kind_of(sheet))}
    shown = [sheet for sheet in sheets if not rosters.kind_of(sheet) and not sheet.is_hidden] or sheets[:1]
    readable, errors = [], []
    for sheet in shown if options.sheet is None else [_chosen(sheets, str(options.sheet))]:
        try:
            readable.append(_read_sheet(sheet, options))
        except UnclearTable as error:
            errors.append((sheet, error))
    seats = {
        id(each.sheet): [s for s in shown if s is not each.sheet and rosters.lists_the_goods(s, each.instance)]
        for each in readable
    }
    are_seats = {id(sheet) for found in seats.values() for sheet in found}
    readable = [each for each in readable if id(each.sheet) not in are_seats] or readable
    if readable:
        # A larger sheet that cannot be read is more likely the answers than a smaller one that can.
        errors = [
            (s, e)
            for s, e in errors
            if id(s) not in are_seats and _size(s) > _size(readable[0].sheet) and len(s.rows[0]) > 1
        ]
    if errors:
        sheet, cause = max(errors, key=lambda failed: _size(failed[0]))
        if len(sheets) > 1:
            cause.args = (f"sheet {quoted(sheet.name)}: {cause}\nTo read another sheet, give --sheet.",)
        raise cause
    sheet, instance, own = readable[0]
    if len(readable) > 1:
        others = listing([quoted(other.sheet.name) for other in readable[1:]])
        notes.warn(f"the sheet {quoted(sheet.name)} was read, not {others}. To choose, give --sheet.")
    notes.layout, notes.ignored, notes.plan = own.layout, own.ignored, own.plan
    notes.how += own.how + [f"sheet {quoted(sheet.name)}"] * (len(sheets) > 1)
    notes.warnings += own.warnings
    side = dict.fromkeys(["goods"] * bool(seats[id(sheet)]), next(iter(seats[id(sheet)]), sheet)) | side
    return instance, {kind: other for kind, other in side.items() if other is not sheet}


def _size(sheet: Sheet) -> int:
    return len(sheet.rows) * len(sheet.rows[0])


def _chosen(sheets: list[Sheet], name: str) -> Sheet:
    for wanted in (lambda _, sheet: words.fold(sheet.name) == words.fold(name), lambda number, _: str(number) == name):
        for number, sheet in enumerate(sheets, 1):
            if wanted(number, sheet):
                return sheet
    names = [sheet.name for sheet in sheets if sheet.name]
    hint = suggestion(name, names) or (f" The sheets are {listing(list(map(quoted, names)))}." if names else "")
    raise InputError(f"--sheet: there is no sheet {quoted(name)} with anything in it.{hint}")


def _read_sheet(sheet: Sheet, options: ReadOptions) -> _Reading:
    notes, table = Notes(), None
    try:
        if len(sheet.rows[0]) < 2 and not (options.layout or options.no_headings):
            raise InputError(
                "there is only one column. A table needs names and preferences, split by commas, semicolons or tabs.\n"
                "If each row is one person's list, give --layout list --name-column none."
            )
        table = Table(sheet, options, notes)
        make_plan(table)
        instance = apply_plan(table)
    except InputError as error:
        unclear = UnclearTable(str(error))
        unclear.plan = table.plan.to_dict() if table else None
        raise unclear from None
    notes.plan = table.plan.to_dict()
    return _Reading(sheet, instance, notes)
