"""Decode a table file into sheets of text. Nothing here knows what the cells mean."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from lexnash import limits
from lexnash.errors import InputError
from lexnash.formats.decoding import decode
from lexnash.formats.options import Notes
from lexnash.formats.tables.sheet import Sheet, tidy
from lexnash.formats.tables.workbooks import is_workbook, read_workbook

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")

_SEPARATORS = "\t;,|"
_SAMPLE_ROWS = 200
_LONGEST_CELL = 2**24


def read_cells(data: bytes, suffix: str, encoding: str | None, notes: Notes) -> list[Sheet]:
    """The contents decide between a workbook and text, since exports are often misnamed."""
    if is_workbook(data):
        sheets = read_workbook(data)
    elif suffix in (".xlsx", ".xlsm", ".ods") and data:
        raise InputError(f"this is not a {suffix} workbook. If it is text, name it .csv.")
    else:
        sheets = [_read_text(decode(data, encoding, notes))]
    if not any(sheet.rows for sheet in sheets):
        raise InputError("the file is empty.")
    return [sheet for sheet in sheets if sheet.rows]


def _read_text(text: str) -> Sheet:
    if text.lstrip()[:200].lower().startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise InputError("this is a web page, not a table. Download the sheet as CSV or XLSX.")
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    if declared := re.match(r'"?sep=(.)"?[\t;,|]*\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _regularity(text, each))
        if _is_split_by_spaces(text, separator):
            separator, text = " ", "\n".join(" ".join(line.split()) for line in text.split("\n"))
        if _has_names_before_colons(text, separator):
            text = re.sub(r"(?m)^([^:\n]*): *", rf"\1{separator}", text)
        elif separator == ";" and _has_lists_after_commas(text):
            text = re.sub(r"(?m)^([^,\n]*), *", r"\1;", text)
    limits.check(text.count(separator) + text.count("\n"), 2 * limits.CELLS, "cells")
    return _unquoted(Sheet.of("", _rows(text, separator), separator))


def _has_names_before_colons(text: str, separator: str) -> bool:
    """As in "Ana: Piano, Desk"."""
    lines = [line for line in text[:100_000].split("\n")[:_SAMPLE_ROWS] if line.strip() and not line.startswith("#")]
    names = [
        re.match(rf'([^:"{separator.strip()}]*[^\d:"{separator.strip()}]|\w+(?=: )):(?!//)', line) for line in lines
    ]
    return all(names) and len({found[1] for found in names if found}) == len(lines) > 2 and separator != " "


def _has_lists_after_commas(text: str) -> bool:
    """As in "Ana,Piano;Desk". In "Berg, Ana;Piano" what follows the comma stands nowhere else."""
    rows = [line.split(";") for line in text[:100_000].split("\n")[:_SAMPLE_ROWS] if line]
    later = {cell.strip() for row in rows for cell in row[1:]}
    are_split = all(row[0].count(",") == 1 and '"' not in row[0] for row in rows)
    return are_split and 2 * sum(row[0].partition(",")[2].strip() in later for row in rows) > len(rows)


def _is_split_by_spaces(text: str, separator: str) -> bool:
    lines = [line for line in text[:100_000].split("\n") if line.strip() and not line.startswith("#")][:_SAMPLE_ROWS]
    is_unsplit = not any(mark in line for line in lines for mark in (*_SEPARATORS, ">"))
    return is_unsplit and 2 * sum(len(line.split()) > 1 for line in lines) > len(lines) and separator != " "


def _unquoted(sheet: Sheet) -> Sheet:
    """A spreadsheet that opens a file with the wrong separator saves each row as one quoted cell."""
    lone = [row[0] for row in sheet.rows if not any(row[1:])]
    width = len(sheet.rows[0]) if sheet.rows else 0
    separator = (
        sheet.separator if width > 1 else max(_SEPARATORS, key=lambda each: _regularity("\n".join(lone[:200]), each))
    )

    def cut(row: list[str]) -> list[str]:
        cells = [] if any(row[1:]) or separator not in row[0] else next(_records(row[0], separator), [])
        return list(map(tidy, cells)) if len(cells) > 1 and (width == 1 or len(cells) == width > 2) else row

    if not any(separator in cell for cell in lone) or separator == " ":
        return sheet
    try:
        unquoted = Sheet.of("", zip(sheet.numbers, map(cut, sheet.rows)), separator)
    except csv.Error:
        return sheet
    unquoted.strays = [*sheet.strays, *unquoted.strays]
    return unquoted


def _records(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ")


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """A quote that is never closed would swallow the rest of the file, so a last line must come out alone."""
    clean = str.strip if text.isascii() else tidy
    number, last = 0, None
    try:
        for number, row in enumerate(_records(text + "\n\0", separator)):
            if last:
                yield number, list(map(clean, last))
            last = row
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {number + 1}: this is not a table: {error}.") from None
    if last != ["\0"]:
        raise InputError(f'row {number + 1}: a quote (") is opened and never closed.')


def _regularity(text: str, separator: str) -> float:
    """The right separator cuts most rows, the heading among them, into the same number of cells."""
    try:
        rows = itertools.islice(filter(None, _records(text[:2_000_000], separator)), _SAMPLE_ROWS)
        widths = [len(row) for row in rows]
    except csv.Error:
        return 0.0
    split = Counter(width for width in widths if width > 1)
    if not split:
        return 0.0
    usual, count = split.most_common(1)[0]
    return (split.total() + count / 2) / len(widths) + 1e-3 * (1 - 1 / usual) * (separator != ",")
