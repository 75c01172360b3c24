"""Tables as CSV or XLSX. Every name stays text."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

Rows = list[list[Any]]

_ROWS_A_SHEET = 1_000_000
_LONGEST_TITLE = 31
_WIDEST_COLUMN = 90
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def csv_bytes(rows: Rows) -> bytes:
    """Excel needs the byte-order mark to see UTF-8, and an apostrophe to keep "=…" from running."""
    sink = io.StringIO()
    csv.writer(sink).writerows(
        [
            f"'{cell}"
            if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in "\t\r")
            else cell
            for cell in row
        ]
        for row in rows
    )
    return sink.getvalue().encode("utf-8-sig")


def _sheets(tables: Iterable[tuple[str, Rows]]) -> Iterator[tuple[str, Rows]]:
    """A table that is too long for one sheet goes on in the next. Each gets a title that Excel takes."""
    taken = {"history"}
    for title, (headings, *rows) in tables:
        stem = re.sub(r"[][:*?/\\\x00-\x1f']", " ", title).strip() or "Sheet"
        for first in range(0, max(1, len(rows)), _ROWS_A_SHEET):
            numbered = (f"{stem[: _LONGEST_TITLE - 5]} {count}" for count in itertools.count(2))
            name = next(own for own in itertools.chain([stem[:_LONGEST_TITLE]], numbered) if own.lower() not in taken)
            taken.add(name.lower())
            yield name, [headings, *rows[first : first + _ROWS_A_SHEET]]


def xlsx_bytes(tables: Iterable[tuple[str, Rows]]) -> bytes:
    import xlsxwriter

    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        heading = workbook.add_format({"bold": True, "bottom": 1})
        text = workbook.add_format({"num_format": "@", "valign": "top"})
        long_text = workbook.add_format({"num_format": "@", "text_wrap": True})
        number = workbook.add_format({"align": "left"})
        for title, rows in _sheets(tables):
            sheet = workbook.add_worksheet(title)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    if isinstance(cell, str):
                        style = heading if not down else long_text if len(cell) > _WIDEST_COLUMN else text
                        sheet.write_string(down, across, cell, style)
                    elif cell is not None:
                        sheet.write_number(down, across, cell, number)
            for across, column in enumerate(zip(*rows)):
                sheet.set_column(across, across, min(_WIDEST_COLUMN, 4 + max(len(str(cell or "")) for cell in column)))
            sheet.freeze_panes(1, 0)
            sheet.fit_to_pages(1, 0)
            if title not in ("Summary", "Rules"):
                sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return sink.getvalue()
