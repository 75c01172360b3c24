"""A sheet of cells, all of them text."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lexnash import limits
from lexnash.errors import listing, quoted
from lexnash.formats.tables.strays import Stray, take_strays

NO_VALUE = "#NO VALUE"  # stands for a formula whose value was not saved

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u2060\u00ad\u200e\u200f"))


@dataclass
class Sheet:
    """Only rows that hold something are kept, all of one width. `numbers` has their places in the file."""

    name: str
    rows: list[list[str]]
    numbers: list[int]
    separator: str = ""
    is_hidden: bool = False
    is_transposed: bool = False
    letters: Sequence[int] = ()  # when transposed, the file's row of each column
    strays: Sequence[Stray] = ()  # cells that were taken out, as they are far from the rest

    @classmethod
    def of(
        cls,
        name: str,
        numbered_rows: Iterable[tuple[int, list[str]]],
        separator: str = "",
        *,
        keeps_strays: bool = False,
    ) -> "Sheet":
        rows, numbers, count = [], [], 0
        for number, row in numbered_rows:
            while row and not row[-1]:
                row.pop()
            if row:
                rows.append(row)
                numbers.append(number)
                count += len(row)
                limits.check(count, limits.CELLS, "cells")
        strays = [] if keeps_strays else take_strays(rows, numbers)
        return cls(name, _padded(rows), numbers, separator, strays=strays)

    def with_strays(self) -> "Sheet":
        """The sheet as it was, for where a gap may be part of the table."""
        rows = {number: list(row) for number, row in zip(self.numbers, self.rows)}
        for number, column, text in self.strays:
            row = rows.setdefault(number, [])
            row += [""] * (column + 1 - len(row))
            row[column] = text
        return Sheet.of(self.name, sorted(rows.items()), self.separator, keeps_strays=True)

    def about_strays(self) -> str:
        cells = [f"{letter(column)}{number} ({quoted(text, 20)})" for number, column, text in self.strays]
        noun, verb = ("cells", "are") if len(cells) > 1 else ("cell", "is")
        return f"{noun} {listing(cells)} {verb} far from the table, and {verb} not read."

    def transposed(self) -> "Sheet":
        kept = [(index + 1, list(column)) for index, column in enumerate(zip(*self.rows)) if any(column)]
        numbers, rows = [number for number, _ in kept], [row for _, row in kept]
        return Sheet(self.name, rows, numbers, self.separator, is_transposed=True, letters=self.numbers)

    def line(self, row: int) -> str:
        return f"column {letter(self.numbers[row] - 1)}" if self.is_transposed else f"row {self.numbers[row]}"

    def place(self, row: int, column: int) -> str:
        if self.is_transposed:
            return f"{self.line(row)}, row {self.letters[column]}"
        return f"{self.line(row)}, column {letter(column)}"


def _padded(rows: list[list[str]]) -> list[list[str]]:
    width = max(map(len, rows), default=0)
    limits.check(len(rows) * width, limits.CELLS, "cells")
    for row in rows:
        if len(row) < width:
            row += [""] * (width - len(row))
    return rows


def column_of(letters: str) -> int:
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(reversed(letters.upper()))) - 1


def letter(column: int) -> str:
    """A spreadsheet's name for a column: A, B, …, AA."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def tidy(cell: str) -> str:
    return cell.strip() if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_INVISIBLE)).strip()
