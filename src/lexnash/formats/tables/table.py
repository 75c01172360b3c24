"""The answers of a sheet as columns: what options call them, and which have a role yet."""

import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.body import Body
from lexnash.formats.tables.evidence import Column, sample_rows
from lexnash.formats.tables.numerals import Numerals
from lexnash.formats.tables.sheet import Sheet, letter
from lexnash.model import numbers


class Table(Body):
    """`columns` are those that have no role yet, and `all_columns` has each by its place."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes, *, may_give_seats: bool = False) -> None:
        super().__init__(sheet, options, notes, may_give_seats=may_give_seats)
        sheet, options, titles = self.sheet, self.options, self.titles
        self.columns = [
            Column(k, title, cells)
            for k, (title, cells) in enumerate(zip(titles, zip(*sheet.rows)))
            if title or any(cells)
        ]
        sample_rows(self.columns)
        self.all_columns = {column.index: column for column in self.columns}
        self.plan.headings = {
            c.index: (f"row {sheet.letters[c.index]}" if options.transpose else letter(c.index), c.title)
            for c in self.columns
        }
        ignored = [column for name in options.ignore for column in self.called(name, "--ignore")]
        self.set_aside(ignored, "left out by --ignore")
        self.plan.ignored = {column.index for column in ignored}

    def of_the_tool(self) -> list[Column]:
        return [column for column in self.columns if column.index in self.tool.headings]

    @cached_property
    def _by_heading(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.all_columns.values():
            parts = (column.title, *words.split_question(column.title))
            for heading in {column.heading, *(words.heading(part or "") for part in parts)}:
                found.setdefault(heading, []).append(column)
        return found

    @cached_property
    def _by_place(self) -> dict[str, Column]:
        return {key: column for index, column in self.all_columns.items() for key in (letter(index), str(index + 1))}

    def named(self, name: str, option: str) -> list[Column]:
        """The columns with this heading or question, or else the one with this letter or number."""
        wanted, columns = words.heading(name), self.all_columns.values()
        found = self._by_heading.get(wanted) or list(filter(None, [self._by_place.get(name.upper())]))
        if not found or not wanted:
            titles = [column.title for column in columns]
            hint = suggestion(name, titles) or f" The headings are {listing(list(map(quoted, titles)), 8)}."
            raise InputError(f"{option}: no column is called {quoted(name)}.{hint}")
        return found

    def called(self, name: str, option: str) -> list[Column]:
        """As `named`, or a list of columns if no heading is spelt so."""
        is_list = {",", ":"} & set(name) and words.heading(name) not in self._by_heading
        return self.listed(name, option) if is_list else self.named(name, option)

    @cached_property
    def of_priority(self) -> list[Column]:
        """Those that --priority names, which are no preferences whatever they hold."""
        names = {own for text in self.options.priority for own in (text, text.rpartition(":")[0])} - {"", "lot"}
        headings = set(map(words.heading, names))
        return [column for column in self.all_columns.values() if words.heading(column.title) in headings]

    def chosen(self) -> list[Column] | None:
        return None if self.options.columns is None else self.listed(self.options.columns, "--columns")

    def listed(self, given: str | Sequence[str], option: str) -> list[Column]:
        """In the order of the list. Two or more capitals that could all be letters are letters."""
        by_letter = {letter(index): column for index, column in self.all_columns.items()}
        titles = {column.title for column in by_letter.values()}
        if isinstance(given, str):
            given = [given] if given in titles else given.split(",")
        parts = [part.strip() for part in given]
        are_headings = titles.issuperset(parts)
        found: list[Column] = []
        for part in parts:
            ends = part.split(":")
            if not are_headings and all(end.strip() in by_letter for end in ends) and len(ends) <= 2:
                own = [by_letter[end.strip()] for end in ends]
            elif len(ends) == 2 and part not in titles:
                own = [self.named(end.strip(), option)[0] for end in ends]
            else:
                found += self.named(part, option)
                continue
            step = 1 if own[0].index <= own[-1].index else -1
            found += filter(None, map(self.all_columns.get, range(own[0].index, own[-1].index + step, step)))
        return list(dict.fromkeys(found))

    def reference(self, column: Column) -> str:
        """What an option can call it by."""
        names = [column.title] * bool(re.fullmatch(r"\w[\w ]{1,24}", column.title)) + [letter(column.index)]
        is_own = (own for own in names if self._by_heading.get(words.heading(own), [column]) == [column])
        return next(is_own, str(column.index + 1))

    def span(self, columns: Sequence[Column]) -> str:
        """As `listed` takes them. Letters that are headings too are written as ranges."""
        text, titles = letters_of(columns), {column.title for column in self.all_columns.values()}
        return re.sub(r"\w+", r"\g<0>:\g<0>", text) if titles.issuperset(text.split(",")) else text

    def without(self, rows: Iterable[int] = (), columns: Iterable[Column] = ()) -> dict[str, list[str]]:
        """The options that leave these out."""
        if self.sheet.is_transposed:
            numbers = [self.sheet.letters[column.index] for column in columns]
            ignored = [self.sheet.rows[row][0] for row in rows]
        else:
            numbers, ignored = [self.sheet.numbers[row] for row in rows], list(map(self.reference, columns))
        return {key: own for key, own in (("ignore", ignored), ("skip_rows", runs_of(numbers))) if own}

    def headed(self, *patterns: re.Pattern[str]) -> list[Column]:
        return [column for column in self.columns if column.is_headed(*patterns)]

    def joined(self, first: Column, second: Column) -> Column:
        """One column in place of both."""
        cells = [" ".join(filter(None, pair)) for pair in zip(first.cells, second.cells)]
        self.all_columns[first.index] = Column(first.index, f"{first.title} {second.title}", cells, first.sampled)
        self.plan.roles[second.index] = "goods"
        self.plan.ignored.add(second.index)
        return self.all_columns[first.index]

    def claim(self, columns: Iterable[Column], role: str = "") -> list[Column]:
        claimed = list(columns)
        taken = set(claimed)
        self.columns = [column for column in self.columns if column not in taken]
        self.plan.roles |= dict.fromkeys((column.index for column in claimed), role) if role else {}
        return claimed

    def set_aside(self, columns: Iterable[Column], why: str = "") -> None:
        for column in self.claim(columns, f"not read: {why}" if why else "not read"):
            self.notes.ignored.append(column.title or f"column {letter(column.index)}")


def numbers_in(table: Table, column: Column, rows: dict[str, int], key: str) -> dict[str, Any]:
    """Name → the number in its row, for the cells that are filled."""
    numerals = Numerals(column.distinct, table.sheet.separator, table.options.decimal)
    found = {}
    for name, row in rows.items():
        if cell := column.cells[row]:
            try:
                value = found[name] = numbers.expand(numerals.read(cell))
                if value <= 0 if key == "weights" else (value < 0 or value.denominator != 1):
                    raise InputError(
                        f"{quoted(cell)} is not {'positive' if key == 'weights' else 'a whole number of 0 or more'}."
                    )
            except InputError as error:
                raise InputError(
                    f"{table.sheet.place(row, column.index)} ({column.label} of {quoted(name)}): {error}"
                ) from None
    return found


def runs_of(numbers: Iterable[int], name: Callable[[int], str] = str) -> list[str]:
    """Such as 2 and 40:45."""
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in run] for _, run in groups)
    return [name(run[0]) + f":{name(run[-1])}" * (len(run) > 1) for run in runs]


def letters_of(columns: Iterable[Column]) -> str:
    return ",".join(runs_of((column.index for column in columns), letter))
