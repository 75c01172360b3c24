"""Which rows of a sheet are headings, and the title that they give each column."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from lexnash.errors import InputError, quoted
from lexnash.formats.doubts import NO_HEADINGS, Doubt, Remedy
from lexnash.formats.options import ReadOptions
from lexnash.formats.tables import evidence, ordinals, words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet

_TITLE_ROWS = 30
_BARE_AND_TURNED = {"no_headings": True, "transpose": True, "name_column": "none"}
_CODE = re.compile(r"^\S*(?:[\d_]|[a-z][A-Z])\S*$")

Rows = Sequence[Sequence[str]]


class Headings(NamedTuple):
    """The rows from `first` up to `end` are headings. Those above are titles."""

    first: int
    end: int
    titles: list[str]
    codes: Sequence[str] = ()


def find_headings(sheet: Sheet, options: ReadOptions) -> Headings:
    rows = sheet.rows
    if options.no_headings:
        return Headings(0, 0, [""] * len(rows[0]))
    if options.heading_row is not None:
        if options.heading_row not in sheet.numbers:
            raise InputError(f"--heading-row: row {options.heading_row} is empty or left out.")
        first = sheet.numbers.index(options.heading_row)
        return Headings(first, first + 1, rows[first])
    if len(rows) > 2 and any(cell.startswith('{"ImportId"') for cell in rows[2][:2]):  # Qualtrics has three rows
        return Headings(0, 3, rows[1], rows[0])
    first = _heading_row(rows) if len(rows[0]) > 1 else 0
    for top in reversed(range(min(first + 1, len(rows) - 3))) if not options.transpose else ():
        if top + 1 >= first - 1 and _are_two_rows(rows[top], rows[top + 1], rows[top + 2 :]):
            return Headings(top, top + 2, _joined(rows[top], rows[top + 1]), rows[top] if all(rows[top]) else ())
    if _lacks_a_corner(rows[first], rows[first + 1 : first + 50]):
        return Headings(first, first + 1, ["", *rows[first][:-1]])
    if not options.transpose:
        _refuse_an_answer(rows[first], sheet.numbers[first], rows[first + 1 :], options)
    return Headings(first, first + 1, rows[first])


def _lacks_a_corner(row: Sequence[str], body: Rows) -> bool:
    """As R writes a table, and as one that is split by spaces must."""
    is_short = len(row) > 2 and all(row[:-1]) and not row[-1] and not words.NAME.search(words.heading(row[0]))
    is_grid = all(not is_numeral(own[0]) and all(map(evidence.is_number_mark, own[1:60])) for own in body)
    return is_short and is_grid and bool(body) and not all(map(evidence.is_number_mark, row[1:-1]))


def _heading_row(all_rows: Rows) -> int:
    """The first row that has a heading for most of the columns in use below it. Rows above it are titles."""
    rows = all_rows[: _TITLE_ROWS + 200]
    below: set[int] = set()
    covering, filled_counts = [], [0] * len(rows)
    for index in reversed(range(len(rows))):
        filled = {column for column, cell in enumerate(rows[index]) if cell}
        needed = below - {min(below, default=0)}
        filled_counts[index] = len(filled)
        if index <= _TITLE_ROWS and (len(filled) > 1 or not needed or min(filled) > min(below)):
            covering += [index] * (3 * len(needed & filled) > 2 * len(needed) or not below)
        below |= filled
    first = min(covering, default=0)

    def names_people(index: int) -> bool:
        cells = [words.heading(cell) for cell in rows[index] if cell]
        return len(cells) > 1 and not any(map(is_numeral, cells)) and any(map(words.NAME.fullmatch, cells[:50]))

    # A short title may cover a narrow table, and a short heading may stand over lists that run on.
    if not names_people(first):
        nearby = range(min(len(rows) - 1, first + 5 if filled_counts[first] <= 2 else first))
        first = next(filter(names_people, nearby), first)
    return first


def _are_two_rows(top: Sequence[str], sub: Sequence[str], body: Rows) -> bool:
    """Neither is like the answers, and the upper one is more than a title."""
    if 2 < sum(own == cell != "" for own, cell in zip(top, sub)) < len(sub) and any(
        map(words.NAME.fullmatch, map(words.heading, sub[:50]))
    ):
        return True  # codes, and below them the same in words
    (top_like, _), (like, unlike) = evidence.likeness(top, body), evidence.likeness(sub, body)
    filled = [index for index, cell in enumerate(top) if cell]
    repeats = len(set(filter(None, sub))) < len(list(filter(None, sub)))
    is_needed = repeats or any(not sub[index] and any(row[index] for row in body[:50]) for index in filled)
    is_full = len(filled) >= len(list(filter(None, sub))) > 2
    is_ticked = (
        sum(bool(cell) and {row[k] for row in body[:50]} - {""} == {cell} for k, cell in enumerate(sub[:80])) > 1
    )
    is_heading = (
        (unlike > 1 and not like) or (is_ticked and is_needed and not sub[filled[0]]) or (unlike > like and is_needed)
    )
    # Numbers can be headings too, where each gap above is filled and what every answer has is empty.
    gaps = [cell for own, cell in zip(top, sub) if not own]
    is_interlocked = (
        len(gaps) > 1
        and all(gaps)
        and not any(map(str.isalnum, sub[0]))
        and all(row[0] for row in body[:50])
        and bool(top[0])
    )
    return len(filled) > 1 and not top_like and (((is_needed or is_full) and is_heading) or is_interlocked)


def _joined(top: Sequence[str], sub: Sequence[str]) -> list[str]:
    """An upper heading spans the columns up to the next. If the lower ones repeat, both name a good."""
    spans, sub = evidence.filled_down(top), [cell * any(map(str.isalnum, cell)) for cell in sub]
    sizes = Counter(span for span, cell in zip(spans, sub) if span and cell)
    below = [cell for span, cell in zip(spans, sub) if cell and sizes[span] > 1]
    are_goods = len(set(below)) < len(below) and not all(ordinals.choice_in_heading(cell) for cell in below)
    are_goods = are_goods and not all(words.is_question(span) for span, size in sizes.items() if size > 1)
    differing = [own for own, cell in zip(top, sub) if own != cell]
    are_codes = all(top) and all(sub) and 2 * sum(map(bool, map(_CODE.search, differing))) > len(differing)
    titles = []
    for own, span, cell in zip(top, spans, sub):
        if sizes[span] > 1 and cell:
            titles.append(f"{span} {cell}" if are_goods else f"{span} [{cell}]")
        elif are_codes or not own:
            titles.append(cell)
        else:
            titles.append(
                own
                if cell in ("", own) or re.fullmatch("(open-ended )?response", words.fold(cell))
                else f"{own} {cell}"
            )
    return titles


def _is_a_heading(cell: str) -> bool:
    parts = (words.FIRST_NAME, words.LAST_NAME, words.EMAIL, words.PERSONAL_ID, words.TIME)
    is_named = words.heading(cell) == "name" or any(pattern.fullmatch(words.heading(cell)) for pattern in parts)
    return is_named or ordinals.choice_in_heading(cell) is not None


def _refuse_an_answer(row: Sequence[str], number: int, body: Rows, options: ReadOptions) -> None:
    """A first row that is like those below it is an answer, unless it plainly numbers the goods."""
    cells = [cell for cell in row if cell]
    like, unlike = evidence.likeness(row, body)
    if like <= unlike or not body or all(map(ordinals.rank_in_cell, cells[1:] or cells)):
        return
    below = {cell for own in body[:50] for cell in own[:80]}
    if any(_is_a_heading(cell) and cell not in below for cell in cells[:80]) and not any(
        map(ordinals.rank_in_cell, below)
    ):
        return
    corner = words.heading(words.corner(row[0]) if "\\" in row[0] else row[0])
    is_corner = not corner or any(
        p.fullmatch(corner) for p in (words.NAME, words.PERSONAL_ID, words.EMAIL, words.BOOKKEEPING)
    )
    could_be_headings = len(set(cells)) == len(cells) and not any(
        evidence.is_stamp(c) or evidence.is_address(c) for c in cells[:1]
    )
    if could_be_headings and (options.name_column or (is_corner and (corner or all(map(is_numeral, cells))))):
        return
    shown = ", ".join(map(quoted, cells[:3]))
    skip = Remedy("the first row is to be left out", {"no_headings": True, "skip_rows": [str(number)]})
    is_a_list_of_goods = any(row[0] in own[1:] for own in body[:50]) and not is_numeral(row[0])
    raise Doubt(
        f"the first row ({shown}, …) looks like an answer, not like headings.",
        NO_HEADINGS,
        *[Remedy("the first row is the headings", {"heading_row": str(number)})] * could_be_headings,
        *[skip] * is_a_list_of_goods,
        *[Remedy("each column is a person", _BARE_AND_TURNED)] * all(map(is_numeral, cells)),
    )
