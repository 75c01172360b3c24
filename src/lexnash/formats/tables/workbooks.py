"""XLSX and ODS files through python-calamine, and XLS files through xlrd."""

import bisect
import datetime
import functools
import io
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lexnash import limits
from lexnash.errors import InputError
from lexnash.formats.tables import sparse
from lexnash.formats.tables.error_cells import error_cells
from lexnash.formats.tables.sheet import Sheet, tidy
from lexnash.formats.tables.sparse import Place
from lexnash.model.numbers import Numeral

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_MEMORY = "PyObject pointer is null"  # how calamine panics when Python can give it none

Rows = dict[int, list[Any]]  # by their numbers from 0, each as long as it needs to be


class _Stored(NamedTuple):
    """`merged` has the first and the last cell of each merged range."""

    name: str
    rows: Rows
    merged: Iterable[tuple[Place, Place]]
    is_hidden: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND))


def read_workbook(data: bytes) -> list[Sheet]:
    sheets = []
    try:
        for name, rows, merged, is_hidden in _zipped_sheets(data) if data.startswith(_ZIP) else _xls_sheets(data):
            _copy_merged_down(rows, merged)
            sheets.append(Sheet.of(name, _as_text(rows)))
            sheets[-1].is_hidden = is_hidden
        return sheets
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        if _NO_MEMORY in str(error) or "out of memory" in str(error):
            raise MemoryError from None
        is_locked = any(word in str(error).lower() for word in ("password", "encrypted"))
        cause = "it is protected by a password" if is_locked else f"it is damaged ({error})"
        raise InputError(f"the workbook cannot be read: {cause}. Save it again as XLSX or CSV.") from None


def _zipped_sheets(data: bytes) -> Iterator[_Stored]:
    import python_calamine as calamine

    small, places = sparse.packed(data)
    errors = error_cells(data)
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(small))
    for about in workbook.sheets_metadata:
        if about.typ == calamine.SheetTypeEnum.WorkSheet:
            sheet = workbook.get_sheet_by_name(about.name)
            rows = dict(enumerate(sheet.to_python(skip_empty_area=False)))
            if about.name in places:
                rows = _put({}, _unpacked(rows, places[about.name]))
            _put(rows, errors.get(about.name, {}).items())
            is_hidden = about.visible != calamine.SheetVisibleEnum.Visible
            yield _Stored(about.name, rows, sheet.merged_cell_ranges or (), is_hidden)


def _unpacked(rows: Rows, places: sparse.Places) -> Iterator[tuple[Place, Any]]:
    for number, row in rows.items():
        yield from ((places[number, column], cell) for column, cell in enumerate(row) if cell != "")


def _put(rows: Rows, cells: Iterable[tuple[Place, Any]]) -> Rows:
    count = 0
    for (number, column), cell in cells:
        row = rows.setdefault(number, [])
        if isinstance(cell, str) and not cell.strip():
            continue
        if column >= len(row):
            limits.check(count := count + column + 1 - len(row), limits.CELLS, "cells up to the last one filled")
            row += [""] * (column + 1 - len(row))
        row[column] = cell
    return rows


def _xls_sheets(data: bytes) -> Iterator[_Stored]:
    """Unlike calamine, xlrd keeps the error cells, and gives each row its own length."""
    import xlrd

    opened = functools.partial(xlrd.open_workbook, file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    try:
        book = opened(formatting_info=True)  # which has the merged cells
    except (xlrd.XLRDError, AssertionError, LookupError):  # some programs write styles that do not hold together
        book = opened()

    def value(kind: int, stored: Any) -> Any:
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(stored, "#ERROR!")
        if kind == xlrd.XL_CELL_DATE and 0 <= stored < 2_958_466:  # the year 10,000
            moment = xlrd.xldate_as_datetime(stored, book.datemode)
            return moment.time() if stored < 1 else moment.date() if stored.is_integer() else moment
        return bool(stored) if kind == xlrd.XL_CELL_BOOLEAN else stored

    for sheet in book.sheets():
        filled = (number for number in range(sheet.nrows) if sheet.row_len(number))
        rows = {number: list(map(value, sheet.row_types(number), sheet.row_values(number))) for number in filled}
        merged = [((top, left), (bottom - 1, right - 1)) for top, bottom, left, right in sheet.merged_cells]
        yield _Stored(sheet.name, rows, merged, bool(sheet.visibility))


def _copy_merged_down(rows: Rows, merged: Iterable[tuple[Place, Place]]) -> None:
    numbers = sorted(rows)
    for (top, column), (bottom, _) in merged:
        if column < len(rows.get(top, ())):
            below = numbers[bisect.bisect(numbers, top) : bisect.bisect(numbers, bottom)]
            _put(rows, (((number, column), rows[top][column]) for number in below if set(rows[number]) - {""}))


def _as_text(rows: Rows) -> Iterator[tuple[int, list[str]]]:
    """A stored number becomes a Numeral, in which a point is always the decimal mark."""
    texts: dict[Any, str] = {}
    for number in sorted(rows):
        cells = []
        for cell in rows[number]:
            key = cell if type(cell) in (str, float) else (type(cell), cell)
            if key not in texts:
                if isinstance(cell, float):
                    texts[key] = Numeral(int(cell) if cell.is_integer() and abs(cell) < 1e18 else repr(cell))
                elif isinstance(cell, datetime.datetime | datetime.time):
                    texts[key] = str(cell).removesuffix(":00")
                else:
                    texts[key] = tidy(str(cell).replace("_x000D_", ""))
            cells.append(texts[key])
        yield number + 1, cells
