"""The error cells of an XLSX or ODS file, and its formulas with no saved value. Calamine reads both as empty."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree
from xml.parsers import expat

from lexnash.formats.tables.sheet import NO_VALUE, column_of

Errors = dict[str, dict[tuple[int, int], str]]  # sheet → (row, column), from 0 → the error

_CELL = re.compile(rb"<(?:\w+:)?c\s([^<>]{0,200})(?<!/)>(.{0,20000}?)</(?:\w+:)?c>", re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?(?:v|t)(?:\s[^<>]*)?>([^<]+)<")
_FORMULA, _IS_ERROR = re.compile(rb"<(?:\w+:)?f[\s>/]"), re.compile(rb"""\bt=["']e["']""")
_MOST_REPEATS = 1000


def error_cells(data: bytes) -> Errors:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return _in_ods(archive.read("content.xml")) if "content.xml" in archive.namelist() else _in_xlsx(archive)


def sheet_paths(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of each sheet of an XLSX file → its part of the archive."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets, paths = {each.get("Id"): each.get("Target", "") for each in links}, {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
        paths[sheet.get("name", "")] = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
    return paths


def _in_xlsx(archive: zipfile.ZipFile) -> Errors:
    errors: Errors = {}
    for name, path in sheet_paths(archive).items():
        text = archive.read(path) if path in archive.namelist() else b""
        for attributes, body in _CELL.findall(text) if _FORMULA.search(text) or _IS_ERROR.search(text) else ():
            value, place = _VALUE.search(body), re.search(rb"""\br=["']([A-Za-z]{1,3})(\d{1,7})""", attributes)
            is_unsaved = _FORMULA.search(body) and value is None and not re.search(rb"""\bt=["']str""", attributes)
            if place and (is_unsaved or _IS_ERROR.search(attributes)):
                shown = (
                    NO_VALUE
                    if value is None
                    else "#N/A"
                    if value[1] == b"#N/A"
                    else _as_error(value[1].decode(errors="replace"))
                )
                errors.setdefault(name, {})[int(place[2]) - 1, column_of(place[1].decode())] = shown
    return errors


def _as_error(text: str) -> str:
    return text if re.fullmatch(r"#N/A|#[A-Z/0]{2,12}[!?]", text) else "#ERROR!"


def _in_ods(content: bytes) -> Errors:
    errors: Errors = {}
    if b"table:formula" not in content and b'"error"' not in content:
        return errors
    name, row, column, rows, cell, text = "", 0, 0, 0, dict[str, str](), list[str]()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal name, row, column, rows, cell
        if tag == "table:table":
            name, row, rows = attributes.get("table:name", ""), 0, 0
        elif tag == "table:table-row":
            row, column, rows = row + rows, 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            cell, text[:] = attributes, []

    def end(tag: str) -> None:
        nonlocal column
        if tag in ("table:table-cell", "table:covered-table-cell"):
            columns, shown = int(cell.get("table:number-columns-repeated", 1)), "".join(text).strip()
            is_error = cell.get("calcext:value-type") == "error" or (
                "table:formula" in cell and shown.startswith(("#", "Err:")) and not cell.get("office:string-value")
            )
            if is_error or ("table:formula" in cell and "office:value-type" not in cell and not text):
                for down in range(min(rows, _MOST_REPEATS)):
                    for across in range(min(columns, _MOST_REPEATS // min(rows, _MOST_REPEATS))):
                        errors.setdefault(name, {})[row + down, column + across] = (
                            _as_error(shown) if is_error else NO_VALUE
                        )
            column += columns

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    parser.Parse(content, True)
    return errors
