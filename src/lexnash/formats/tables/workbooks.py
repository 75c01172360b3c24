"""XLSX, XLS and ODS files, through python-calamine.

Calamine allocates a sheet's whole rectangle, so the rectangle is measured first.
"""

import datetime
import io
import re
import zipfile
from typing import IO, Any
from xml.parsers import expat

from lexnash import limits
from lexnash.errors import InputError
from lexnash.formats.tables.error_cells import error_cells
from lexnash.formats.tables.sheet import Sheet, tidy
from lexnash.model.numbers import Numeral

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]{0,200}\s)??r=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]{0,200}(?<!/)>""")
_ROW = re.compile(
    rb"""[<:]row\s(?:[^<>]{0,200}\s)??r=["'](\d{1,12})["'][^<>]{0,400}(?<!/)>\s*<(?:\w+:)?c(?:>|\s(?![^<>]*r=))"""
)
_CHUNK = 2**22


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(data: bytes) -> list[Sheet]:
    import python_calamine as calamine

    try:
        if data.startswith(_ZIP):
            _check_size(data)
        sheets, errors = [], error_cells(data)  # first, since calamine may abort the process on a damaged XLS
        workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in workbook.sheets_metadata:
            if about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(about.name)
                rows = sheet.to_python(skip_empty_area=False)
                _mend(rows, errors.get(about.name, {}), sheet.merged_cell_ranges or ())
                sheets.append(Sheet.of(about.name, _as_text(rows)))
                sheets[-1].is_hidden = about.visible != calamine.SheetVisibleEnum.Visible
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        cause = "it is protected by a password" if "password" in str(error).lower() else f"it is damaged ({error})"
        raise InputError(f"the workbook cannot be read: {cause}. Save it again as XLSX or CSV.") from None


def _mend(rows: list[list[Any]], errors: dict[tuple[int, int], str], merged: Any) -> None:
    """Put the errors back, and copy a merged cell down its rows."""
    for (row, column), error in errors.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    for (top, column), (bottom, _) in merged:
        for cells in rows[top + 1 : bottom + 1]:
            if column < min(len(cells), len(rows[top])):
                cells[column] = rows[top][column]


def _as_text(rows: list[list[Any]]) -> Any:
    """A stored number becomes a Numeral, in which a point is always the decimal mark."""
    texts: dict[Any, str] = {}
    for number, row in enumerate(rows, 1):
        cells = []
        for cell in row:
            key = cell if type(cell) in (str, float) else (type(cell), cell)
            if key not in texts:
                if isinstance(cell, float):
                    texts[key] = Numeral(int(cell) if cell.is_integer() and abs(cell) < 1e18 else repr(cell))
                elif isinstance(cell, datetime.datetime | datetime.time):
                    texts[key] = str(cell).removesuffix(":00")
                else:
                    texts[key] = tidy(str(cell).replace("_x000D_", ""))
            cells.append(texts[key])
        yield number, cells


def _check_size(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        limits.check(sum(member.file_size for member in members), limits.UNPACKED_BYTES, "bytes when unpacked")
        cells = 0
        for member in members:
            # Reading to the end also checks that the stated size is true.
            with archive.open(member) as source:
                cells += _ods_cells(source) if member.filename == "content.xml" else _xlsx_cells(source)
            limits.check(cells, limits.CELLS, "cells up to the last one filled")


def _xlsx_cells(source: IO[bytes]) -> int:
    height, letters, carried = 0, {b"A"}, b""
    while chunk := source.read(_CHUNK):
        text, carried = carried + chunk, chunk[-1000:]
        filled = _FILLED_CELL.findall(text)
        letters.update(column.upper() for column in {column for column, _ in filled})
        height = max(height, *map(int, {b"0", *(row for _, row in filled), *_ROW.findall(text)}))
    last = max(letters, key=lambda column: (len(column), column))
    return height * sum((code - 64) * 26**power for power, code in enumerate(reversed(last)))


def _ods_cells(source: IO[bytes]) -> int:
    """One element may stand for any number of repeated rows or cells."""
    total = row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal total, row, column, height, width
        if tag == "table:table":
            total, row, height, width = total + height * width, 0, 0, 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                height, width = row, max(width, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(source)
    return total + height * width
