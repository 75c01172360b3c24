"""A sheet with a row for each good, as it is before it is turned."""

import re
from collections.abc import Sequence
from dataclasses import replace

from lexnash.formats.options import ReadOptions
from lexnash.formats.tables import evidence, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.sheet import Sheet, column_of, letter

_LOOKED_AT = 40  # columns at each end


def before_turning(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, ReadOptions, list[Column]]:
    """Returns the sheet with only the goods' names and the people, the options that are left, and the other columns.

    Of those the first has the names, and the rest are about the goods. An option that names a row, which is a column
    once the sheet is turned, is left as it is. So are letters, unless --name-column names a column as it stands.
    """
    if options.layout == "choices" or (options.name_column == "none" and options.no_headings):
        return sheet, options, []
    width, is_mark = len(sheet.rows[0]), evidence.mark_test(options.scale, options.unwanted)
    ends = {
        place: Column(place, sheet.rows[0][place], [row[place] for row in sheet.rows[1:]])
        for place in range(width)
        if not _LOOKED_AT <= place < width - _LOOKED_AT
    }
    texts = [own for own in ends.values() if own.distinct and not own.mostly(is_mark)]
    name = options.name_column if isinstance(options.name_column, str) else (options.name_column or [""])[-1]
    named = _places(sheet, [name], by_letter=any(letter(own.index) == name != "A" for own in texts))
    given = options.columns.split(",") if isinstance(options.columns, str) else options.columns or ()
    ignored, chosen = (_places(sheet, own, by_letter=any(named)) for own in (options.ignore, given))
    is_no_name = ends[0].is_serial and bool(texts) and texts[0].index == 1 and texts[0].uniqueness == 1
    is_no_name |= (
        len(texts) > 1 and texts[1].index == 1 and not all(ends[0].cells) and all(texts[1].cells)
    )  # or a group
    first = named[0] if named else int(is_no_name or (0 in ignored and width > 2))
    others = [own for own in ends.values() if own.index not in (first, *ignored) and own.distinct]
    about = [own for own in others if own in texts or own.index < first or _is_about_the_goods(own, sheet.rows[0])]
    about = [own for own in others if own.index not in chosen] if chosen else about * (len(about) + 2 <= len(others))
    kept = set(chosen or range(1, width)) - {first, *ignored, *(own.index for own in about)}
    if first or len(kept) < width - 1:
        cells = [[row[first], *(cell * (k in kept) for k, cell in enumerate(row) if k)] for row in sheet.rows]
        sheet = replace(sheet, rows=cells)
    left = replace(
        options,
        name_column=None if named or name == "none" else options.name_column,
        ignore=() if ignored else options.ignore,
        columns=None if chosen else options.columns,
    )
    return sheet, left, [Column(first, "", [row[0] for row in sheet.rows[1:]]), *about]


def _places(sheet: Sheet, names: Sequence[str], *, by_letter: bool) -> list[int]:
    """Empty unless all are columns."""
    places = {own: place for place, title in enumerate(sheet.rows[0]) if (own := words.heading(title))}
    if {words.heading(row[0]) for row in sheet.rows[1:]}.issuperset(map(words.heading, names)):
        return []
    found: list[int] = []
    for name in names:
        if words.heading(name) in places:
            found.append(places[words.heading(name)])
        elif by_letter and (ends := re.fullmatch(r"([A-Z]{1,3})(?::([A-Z]{1,3}))?", name.strip())):
            found += range(column_of(ends[1]), min(len(sheet.rows[0]), column_of(ends[2] or ends[1]) + 1))
        else:
            return []
    return found


def _is_about_the_goods(column: Column, titles: Sequence[str]) -> bool:
    """Such as "Valued at", beside columns that are headed by names alone."""
    if not column.title:
        return bool(titles[1])
    is_alone = sum(words.WORTH.search(words.heading(title)) is not None for title in titles[:_LOOKED_AT]) < 3
    return column.is_headed(words.BOOKKEEPING) or (is_alone and words.WORTH.search(column.heading) is not None)


def turned(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Where people list their choices downwards, the first column may be a person's too. Headings are then added."""
    sheet = sheet.transposed()
    if options.layout != "choices" and options.name_column == "none" and options.no_headings and sheet.rows:
        sheet.rows.insert(0, ["", *(f"g{good}" for good in range(1, len(sheet.rows[0])))])
        sheet.numbers.insert(0, 1)
    if options.layout != "choices" or not sheet.rows:
        return sheet
    first, *others = (set(row[1:]) - {""} for row in sheet.rows[: 5 * _LOOKED_AT])
    is_counting = ordinals.series(sheet.rows[0][1:]) is not None and sheet.rows[0][1:] == sorted(sheet.rows[0][1:])
    is_labelled = not sheet.rows[0][0] or (is_counting and not sheet.rows[0][0][-1].isdigit())
    if not is_labelled and not first.isdisjoint(set().union(*others)):
        sheet.rows.insert(0, ["Name", *(f"Choice {rank}" for rank in range(1, len(sheet.rows[0])))])
        sheet.numbers.insert(0, 1)
    return sheet
