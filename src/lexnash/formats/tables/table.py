"""A sheet as a heading row and answers, and what each column is for."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from re import Pattern

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet, letter

_TITLE_ROWS = 30


@dataclass(eq=False)
class Column:
    index: int
    title: str
    cells: Sequence[str]

    @cached_property
    def heading(self) -> str:
        return words.heading(self.title)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @property
    def label(self) -> str:
        return quoted(self.title) if self.title else letter(self.index)

    def is_headed(self, *patterns: Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.heading) for pattern in patterns)

    def mostly(self, test: Callable[[str], object]) -> bool:
        sample = [cell for cell in self.cells[:200] if cell][:30]
        return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


class Table:
    """`columns` are those that no reader has yet claimed or set aside."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes) -> None:
        self.options, self.notes = options, notes
        first = _heading_row(sheet)
        self.titles = [" ".join(filter(None, row)) for row in sheet.rows[:first]]
        if first:
            notes.how.append(f"headings in row {sheet.numbers[first]}")
        sheet = sheet.from_row(first)
        if len(sheet.rows) > 2 and sheet.rows[2][0].startswith('{"ImportId"'):  # Qualtrics has three heading rows
            sheet = Sheet(
                sheet.name, [sheet.rows[1], *sheet.rows[3:]], [sheet.numbers[1], *sheet.numbers[3:]], sheet.separator
            )
        if options.transpose:
            sheet = sheet.transposed()
            notes.how.append("a row for each good")
        titles = sheet.rows[0]
        kept = [index for index, row in enumerate(sheet.rows) if index and not self._is_aside(sheet, index, row)]
        sheet.rows, sheet.numbers = ([sheet.rows[index] for index in kept], [sheet.numbers[index] for index in kept])
        if not sheet.rows:
            raise InputError("there are headings but no answers below them.")
        self.sheet = sheet
        self.columns = [
            Column(index, title, cells)
            for index, (title, cells) in enumerate(zip(titles, zip(*sheet.rows)))
            if title or any(cells)
        ]
        for name in options.ignore:
            self.set_aside(self.named(name, "--ignore"))

    def _is_aside(self, sheet: Sheet, index: int, row: list[str]) -> bool:
        if row == sheet.rows[0]:
            self.notes.warn(f"{sheet.line(index)} repeats the headings and is skipped.")
            return True
        label = next(filter(None, row))
        is_summary = index >= len(sheet.rows) - 3 and words.SUMMARY_ROW.fullmatch(words.heading(label))
        if is_summary and all(is_numeral(cell) for cell in row if cell and cell is not label):
            self.notes.warn(f"{sheet.line(index)} ({quoted(label)}) is taken for a summary and skipped.")
            return True
        return False

    def named(self, name: str, option: str) -> list[Column]:
        """The columns with this heading or question, or else the one with this letter or number."""
        wanted = words.heading(name)
        found = [
            column
            for column in self.columns
            if wanted in (column.heading, *(words.heading(part or "") for part in words.split_question(column.title)))
        ] or [column for column in self.columns if name.upper() in (letter(column.index), str(column.index + 1))]
        if not found or not wanted:
            titles = [column.title for column in self.columns]
            hint = suggestion(name, titles) or f" The headings are {listing(list(map(quoted, titles)), 8)}."
            raise InputError(f"{option}: no column is called {quoted(name)}.{hint}")
        return found

    def headed(self, *patterns: Pattern[str]) -> list[Column]:
        return [column for column in self.columns if column.is_headed(*patterns)]

    def claim(self, columns: Iterable[Column]) -> list[Column]:
        claimed = list(columns)
        taken = set(claimed)
        self.columns = [column for column in self.columns if column not in taken]
        return claimed

    def set_aside(self, columns: Iterable[Column]) -> None:
        self.notes.ignored += [column.title or f"column {letter(column.index)}" for column in self.claim(columns)]


def _heading_row(sheet: Sheet) -> int:
    """The first row that has a heading for most of the columns in use below it. Rows above it are titles."""
    rows = sheet.rows[: _TITLE_ROWS + 200]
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
    if len(below) < 2:
        raise InputError(
            "there is only one column. A table needs names and preferences, split by commas, semicolons or tabs."
        )

    def names_people(index: int) -> bool:
        cells = [words.heading(cell) for cell in rows[index] if cell]
        return len(cells) > 1 and not any(map(is_numeral, cells)) and any(map(words.NAME.fullmatch, cells[:50]))

    # A short title may cover a narrow table, and a short heading may stand over lists that run on.
    if not names_people(first):
        nearby = range(min(len(rows) - 1, first + 5 if filled_counts[first] <= 2 else first))
        first = next(filter(names_people, nearby), first)
    return first
