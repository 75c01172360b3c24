"""Where the filled cells of an XLSX or ODS file are.

Calamine allocates the whole rectangle up to a sheet's last filled cell. So the rectangle is measured first, and a
sheet that is nearly all gaps is packed into a small one, with a note of where each cell stood.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, NamedTuple
from xml.parsers import expat

from lexnash import limits
from lexnash.formats.tables.error_cells import sheet_paths
from lexnash.formats.tables.sheet import column_of, letter

Place = tuple[int, int]  # a row and a column, from 0
Places = dict[Place, Place]  # where a cell stands in the packed sheet → where it stood

_FILLED_CELL = re.compile(rb"""[<:]c\s(?:[^<>]{0,200}\s)??r=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]{0,200}(?<!/)>""")
_ROW = re.compile(
    rb"""[<:]row\s(?:[^<>]{0,200}\s)??r=["'](\d{1,12})["'][^<>]{0,400}(?<!/)>\s*<(?:\w+:)?c(?:>|\s(?![^<>]*r=))"""
)
_XLSX_TAG = re.compile(rb"<((?:\w+:)?(row|c))(?=[\s/>])([^<>]*?)(/?)>")
_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{0,9})(\d{1,12})["']""")
_REPEATS = re.compile(rb"""\stable:number-(?:rows|columns)-repeated\s*=\s*["'][^"']*["']""")
_ODS_CELLS = ("table:table-cell", "table:covered-table-cell")
_CHUNK = 2**22
_SMALL = 100_000  # cells of a rectangle that costs nothing
_WASTE = 20  # cells of a rectangle for each that is filled, past which packing pays
_BYTES_A_CELL = 112  # in calamine, at most
_PACKED_WIDTH = 256
_MOST_ROWS, _MOST_COLUMNS = 2**24, 2**14  # of any spreadsheet program


class _Size(NamedTuple):
    rectangle: int
    filled: int

    @property
    def is_sparse(self) -> bool:
        return self.rectangle > max(_SMALL, _WASTE * self.filled)


def packed(data: bytes) -> tuple[bytes, dict[str, Places]]:
    """The workbook to give to calamine, and the places of each sheet that was packed. It checks the limits."""
    places: dict[str, Places] = {}
    changed: dict[str, bytes] = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members, cells = archive.infolist(), 0
        limits.check(sum(member.file_size for member in members), limits.UNPACKED_BYTES, "bytes when unpacked")
        names = {path: name for name, path in sheet_paths(archive).items()}
        for member in members:
            path = member.filename
            with archive.open(member) as source:  # reading to the end also checks that the stated size is true
                size = _OdsWalk(source).size if path == "content.xml" else _xlsx_size(source)
            limits.check(cells + size.filled, limits.CELLS, "cells")
            if size.is_sparse and path == "content.xml":
                changed[path], places, size = _packed_ods(archive.read(member))
            elif size.is_sparse and path in names:
                changed[path], places[names[path]] = _packed_xlsx(archive.read(member))
                size = _Size(len(places[names[path]]), size.filled)
            cells += size.rectangle
            limits.check(cells, limits.CELLS, "cells up to the last one filled")
        bytes(_BYTES_A_CELL * cells)  # raises MemoryError now, where calamine would abort the process later
        if not changed:
            return data, {}
        with zipfile.ZipFile(sink := io.BytesIO(), "w") as copy:
            for path in dict.fromkeys(archive.namelist()):
                copy.writestr(path, changed.get(path) or archive.read(path))
    return sink.getvalue(), places


def _checked(row: int, column: int) -> Place:
    limits.check(row + 1, _MOST_ROWS, "rows up to the last cell filled")
    limits.check(column + 1, _MOST_COLUMNS, "columns up to the last cell filled")
    return row, column


def _xlsx_size(source: IO[bytes]) -> _Size:
    height, letters, carried, count = 0, {b"A"}, b"", 0
    while chunk := source.read(_CHUNK):
        text, carried = carried + chunk, chunk[-1000:]
        filled, rows = _FILLED_CELL.findall(text), _ROW.findall(text)
        letters.update({column for column, _ in filled})
        height = max(height, *map(int, {b"0", *(row for _, row in filled), *rows}))
        count += len(filled) + len(rows)
    return _Size(height * (max(column_of(each.decode()) for each in letters) + 1), count)


def _packed_xlsx(xml: bytes) -> tuple[bytes, Places]:
    """Give each filled cell the next address. A row or a cell that states none follows the one before."""
    places: Places = {}
    row = column = -1

    def moved(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        name, kind, attributes, is_empty = tag.groups()
        address = _ADDRESS.search(attributes)
        if kind == b"row":
            row, column = int(address[2]) - 1 if address else row + 1, -1
            return tag[0]
        column = column_of(address[1].decode()) if address and address[1] else column + 1
        if is_empty:
            return b""
        new = divmod(len(places), _PACKED_WIDTH)
        places[new] = _checked(int(address[2]) - 1 if address else row, column)
        return b'<%s r="%s%d"%s>' % (name, letter(new[1]).encode(), new[0] + 1, _ADDRESS.sub(b"", attributes))

    return _XLSX_TAG.sub(moved, xml), places


class _Run(NamedTuple):
    """An element that stands for `length` rows or cells from `first` on. `at` is its place in the file."""

    at: int
    first: int
    length: int
    is_filled: bool = False


class _OdsWalk:
    """Measures the sheets. With `keeps_runs`, `tables` has the rows of each, with the cells of each row."""

    def __init__(self, source: IO[bytes], *, keeps_runs: bool = False) -> None:
        self.tables: dict[str, list[tuple[_Run, list[_Run]]]] = {}
        self._keeps_runs, self._rows = keeps_runs, list[tuple[_Run, list[_Run]]]()
        self._earlier = self._filled = self._row = self._repeats = self._column = self._height = self._width = 0
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(source)
        self.size = _Size(self._earlier + self._height * self._width, self._filled)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._earlier += self._height * self._width
            self._row = self._height = self._width = 0
            self._rows = self.tables[attributes.get("table:name", "")] = []
        elif tag == "table:table-row":
            self._repeats, self._column = int(attributes.get("table:number-rows-repeated", 1)), 0
            if self._keeps_runs:
                self._rows.append((_Run(self._parser.CurrentByteIndex, self._row, self._repeats), []))
            self._row += self._repeats
        elif tag in _ODS_CELLS:
            count = int(attributes.get("table:number-columns-repeated", 1))
            is_filled = any(key.startswith("office:") or key == "table:formula" for key in attributes)
            if self._rows:
                self._rows[-1][1].append(_Run(self._parser.CurrentByteIndex, self._column, count, is_filled))
            self._column += count
            if is_filled:
                self._height, self._width = self._row, max(self._width, self._column)
                self._filled += count * self._repeats


def _packed_ods(xml: bytes) -> tuple[bytes, dict[str, Places], _Size]:
    """Shorten each run of empty rows or cells to one."""
    places: dict[str, Places] = {}
    shortened = []
    for name, rows in _OdsWalk(io.BytesIO(xml), keeps_runs=True).tables.items():
        own = places[name] = {}
        rows = [(row._replace(is_filled=any(cell.is_filled for cell in cells)), cells) for row, cells in rows]
        for (row, cells), top in zip(rows, _new_firsts([row for row, _ in rows])):
            shortened += [run.at for run in (row, *cells) if run.length > 1 and not run.is_filled]
            for cell, left in zip(cells, _new_firsts(cells)):
                for down in range(row.length if cell.is_filled else 0):
                    for across in range(cell.length):
                        own[top + down, left + across] = _checked(row.first + down, cell.first + across)
    parts = [xml[start:end] for start, end in zip([0, *shortened], [*shortened, len(xml)])]
    xml = parts[0] + b"".join(_REPEATS.sub(b"", part, count=1) for part in parts[1:])
    return xml, places, _OdsWalk(io.BytesIO(xml)).size


def _new_firsts(runs: list[_Run]) -> Iterator[int]:
    first = 0
    for run in runs:
        yield first
        first += run.length if run.is_filled else 1
