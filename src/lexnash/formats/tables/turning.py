"""A sheet with a row for each good, as it is before it is turned."""

from dataclasses import replace

from lexnash.formats.options import ReadOptions
from lexnash.formats.tables import evidence, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.sheet import Sheet

_LOOKED_AT = 40  # columns at each end


def before_turning(sheet: Sheet, options: ReadOptions) -> tuple[Sheet, ReadOptions, list[Column]]:
    """Returns the sheet with only the goods' names and the people, the options that are left, and the other columns.

    Of those the first has the names, and the rest are about the goods. An option that names a row, which is a column
    once the sheet is turned, is left as it is.
    """
    if options.layout == "choices":
        return sheet, options, []
    rows = {words.heading(row[0]) for row in sheet.rows}
    places = {own: place for place, title in enumerate(sheet.rows[0]) if (own := words.heading(title))}

    def found(names: list[str]) -> list[int]:
        headings = list(map(words.heading, names))
        are_columns = all(own in places for own in headings) and not rows.issuperset(headings)
        return [places[own] for own in headings] if are_columns else []

    def column(place: int) -> Column:
        return Column(place, sheet.rows[0][place], [row[place] for row in sheet.rows[1:]])

    given = options.columns.split(",") if isinstance(options.columns, str) else list(options.columns or ())
    name = options.name_column if isinstance(options.name_column, str) else "".join(options.name_column or ())
    named, ignored, chosen = found([name]), found(list(options.ignore)), found(given)
    first, width = named[0] if named else 0, len(sheet.rows[0])
    ends = [column(k) for k in range(width) if k != first and not _LOOKED_AT <= k < width - _LOOKED_AT]
    is_mark = evidence.mark_test(options.scale, options.unwanted)
    about = [own for own in ends if own.distinct and (not own.mostly(is_mark) or own.is_headed(words.BOOKKEEPING))]
    about += [own for own in ends if own.distinct and not own.title and own not in about and sheet.rows[0][1]]
    about = [own for own in ends if own.index not in chosen] if chosen else about * (len(about) + 2 <= len(ends))
    about = [own for own in about if own.index not in ignored]
    if not (named or ignored or chosen or about):
        return sheet, options, []
    kept = set(chosen or range(1, width)) - {first, *ignored, *(own.index for own in about)}
    cells = [[row[first], *(cell * (place in kept) for place, cell in enumerate(row) if place)] for row in sheet.rows]
    left = replace(
        options,
        name_column=None if named else options.name_column,
        ignore=() if ignored else options.ignore,
        columns=None if chosen else options.columns,
    )
    return replace(sheet, rows=cells), left, [column(first), *about]


def turned(sheet: Sheet, options: ReadOptions) -> Sheet:
    """Where people list their choices downwards, the first column may be a person's too. Headings are then added."""
    sheet = sheet.transposed()
    first, *others = (set(row[1:]) - {""} for row in sheet.rows[: 5 * _LOOKED_AT])
    is_counting = ordinals.series(sheet.rows[0][1:]) is not None and sheet.rows[0][1:] == sorted(sheet.rows[0][1:])
    is_labelled = not sheet.rows[0][0] or (is_counting and not sheet.rows[0][0][-1].isdigit())
    if options.layout == "choices" and not is_labelled and not first.isdisjoint(set().union(*others)):
        sheet.rows.insert(0, ["Name", *(f"Choice {rank}" for rank in range(1, len(sheet.rows[0])))])
        sheet.numbers.insert(0, 1)
    return sheet
