"""Options that name the columns of a sheet with a row for each good, as they are before it is turned."""

from dataclasses import replace

from lexnash.formats.options import ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.sheet import Sheet


def before_turning(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, ReadOptions]:
    """Returns the sheet with the goods' names first and other columns emptied, and the options that are left.

    An option that names a row, which is a column once the sheet is turned, is left as it is.
    """
    rows = {words.heading(row[0]) for row in sheet.rows}
    places = {own: place for place, title in enumerate(sheet.rows[0]) if (own := words.heading(title))}

    def found(names: list[str]) -> list[int]:
        headings = list(map(words.heading, names))
        are_columns = all(own in places for own in headings) and not rows.issuperset(headings)
        return [places[own] for own in headings] if are_columns else []

    given = options.columns.split(",") if isinstance(options.columns, str) else list(options.columns or ())
    named, ignored, chosen = found([options.name_column or ""]), found(list(options.ignore)), found(given)
    if not (named or ignored or chosen):
        return sheet, options
    first = named[0] if named else 0
    kept = set(chosen or range(1, len(sheet.rows[0]))) - {first, *ignored}
    cells = [[row[first], *(cell * (place in kept) for place, cell in enumerate(row) if place)] for row in sheet.rows]
    return replace(sheet, rows=cells), replace(
        options,
        name_column=None if named else options.name_column,
        ignore=() if ignored else options.ignore,
        columns=None if chosen else options.columns,
    )
