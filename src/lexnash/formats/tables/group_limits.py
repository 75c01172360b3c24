"""A table of limits for the values of a column of the goods: how many students each supervisor takes."""

import re
from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.spelling import key_of, likely_typos
from lexnash.formats.tables.table import Table, numbers_in
from lexnash.model import facts
from lexnash.model.instance import Instance


def column_listed_in(sheet: Sheet, instance: Instance) -> facts.Column | None:
    """The column of the goods whose values the sheet lists, beside numbers."""
    if len(sheet.rows[0]) < 2 or not any(is_numeral(cell) for row in sheet.rows[:50] for cell in row[1:]):
        return None
    cells = [set(map(key_of, own)) for own in zip(*(row[:20] for row in sheet.rows[:5000]))]

    def matches(column: facts.Column) -> int:
        keys = {key_of(key) for key in column.holders if isinstance(key, str)}
        count = max(len(keys & own) for own in cells)
        return count if 2 * count >= min(len(keys), len(sheet.rows) - 1) else 0

    columns = sorted(instance.facts.goods.values(), key=lambda column: not is_of_groups(column))
    best = max(columns, key=matches, default=None)
    return best if best is not None and matches(best) else None


def is_of_groups(column: facts.Column) -> bool:
    """A room's seats, for one, are no limit on all that is held there together."""
    return bool(words.LEADER.search(words.heading(column.name)))


def with_group_limits(instance: Instance, sheet: Sheet, options: ReadOptions, notes: Notes) -> Instance:
    if (column := column_listed_in(sheet, instance)) is None:
        titles = listing(list(map(quoted, instance.facts.goods)))
        hint = f"Those are {titles}." if titles else "Give a table of goods with such a column, by --goods."
        raise InputError(f"a table of groups needs the values of a column of the goods, and limits. {hint}")
    values = {key_of(facts.shown(key)): key for key in column.holders}
    has_no_headings = not values.keys().isdisjoint(map(key_of, sheet.rows[0]))
    reading = ReadOptions(decimal=options.decimal, no_headings=has_no_headings, name_column="A")
    table = Table(replace(sheet, strays=()), reading, Notes())
    (names,) = table.claim([max(table.columns, key=lambda own: len(values.keys() & map(key_of, own.distinct)))])
    sides = _limit_columns(table)
    table.check_errors(own.index for own in (names, *sides.values()))
    rows = _rows(table, names, [facts.shown(key) for key in column.holders], notes)
    limits = {side: numbers_in(table, own, rows, side) for side, own in sides.items()}
    of_goods = {side for side, own in sides.items() if _counts_goods(own, instance)}
    groups, running = (
        [
            {"name": name, "goods": column.holders[values[key_of(name)]]}
            | {side: limits[side][name] for side in limits if side in chosen and name in limits[side]}
            for name in rows
        ]
        for chosen in (set(sides) - of_goods, of_goods)
    )
    if running := [entry for entry in running if not of_goods.isdisjoint(entry)]:
        instance = instance.with_rules(running=instance.rules.to_dict().get("running", []) + running)
    sources = listing([f"{side} from {own.label}" for side, own in sides.items()])
    notes.how.append(f"for each {column.name}, {sources} in the table of groups")
    if table.columns:
        notes.warn(f"in the table of groups, {listing([own.label for own in table.columns])} is not read.")
    return with_groups(instance, groups)


def _counts_goods(column: Column, instance: Instance) -> bool:
    """Such as "Max projects". With one place in each, that is a count of people too."""
    nouns = rf"\b(?:{re.escape(instance.words.goods)}|projects|topics|teams|groups|courses|options)\b"
    return bool(re.search(nouns, column.heading)) and instance.rules.copies.max() > 1


def _limit_columns(table: Table) -> dict[str, Column]:
    numeric = [own for own in table.columns if own.distinct and own.is_numeric and not own.is_headed(words.BOOKKEEPING)]
    lows = [own for own in numeric if words.LEAST.search(own.heading)]
    rest = [own for own in numeric if own not in lows]
    highs = [own for own in rest if words.MOST.search(own.heading) or words.SEATS.search(own.heading)] or rest
    if len(lows) > 1 or len(highs) > 1 or not numeric:
        found = f"{listing([own.label for own in numeric])} could each be a limit" if numeric else "there are no limits"
        raise InputError(f'{found}. Head one column "max", and perhaps another "min".')
    return {side: table.claim(own)[0] for side, own in (("min", lows), ("max", highs)) if own}


def _rows(table: Table, names: Column, known: list[str], notes: Notes) -> dict[str, int]:
    spelt, rows = {key_of(name): name for name in known}, dict[str, int]()
    for row, cell in enumerate(names.cells):
        if not cell or (name := spelt.get(key_of(cell), cell)) in rows:
            cause = f"{quoted(cell)} is listed twice" if cell else "the name is missing"
            raise InputError(f"{table.sheet.place(row, names.index)}: {cause}.")
        rows[name] = row
    missing, strangers = [name for name in known if name not in rows], [n for n in rows if key_of(n) not in spelt]
    for first, second in likely_typos(missing + strangers):
        if first in missing and second in strangers:
            place = table.sheet.place(rows[second], names.index)
            raise InputError(f"{place}: unknown name {quoted(second)}. Did you mean {quoted(first)}?")
    if missing:
        notes.warn(f"not in the table of groups, so without a limit: {listing(list(map(quoted, missing)))}.")
    if strangers:
        notes.warn(f"in the table of groups, but with no good: {listing(list(map(quoted, strangers)))}.")
    return {name: row for name, row in rows.items() if key_of(name) in spelt}


def with_groups(instance: Instance, groups: list[dict[str, Any]]) -> Instance:
    """Each has a name and goods, and perhaps a min and a max."""
    spec = instance.rules.to_dict()
    highs = [{key: own for key, own in group.items() if key != "min"} for group in groups if "max" in group]
    lows = [{key: own for key, own in group.items() if key != "max"} for group in groups if group.get("min")]
    return instance.with_rules(groups=spec.get("groups", []) + highs, quotas=spec.get("quotas", []) + lows)
