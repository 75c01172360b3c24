"""A sheet as columns of answers, with the rows that are no answers left out."""

import itertools
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from lexnash import limits
from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.evidence import Column, sample_rows
from lexnash.formats.tables.headings import find_headings
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.plan import Plan
from lexnash.formats.tables.sheet import NO_VALUE, Sheet, letter
from lexnash.formats.tables.tools import tool_of
from lexnash.formats.tables.turning import before_turning, turned
from lexnash.model import numbers

_ENDS, _FEW_ROWS = 5, 300  # in a longer sheet, totals and seats are looked for only at each end
_MISSING = re.compile(r"#(?:N/A|NV|N/B|N/D|N\.A\.|Н/Д)")
_ERROR = re.compile(rf"#[¡¿]?[^\W\d_a-z][^\sa-z]{{1,14}}[!?]|Err:\d{{3}}|{_MISSING.pattern}|{re.escape(NO_VALUE)}")


class Table:
    """`columns` are those that have no role yet, and `all_columns` has each by its place.

    `seats` is a row that gives them. `about_goods` has a turned sheet's column of names, and those about the goods.
    """

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes, *, may_give_seats: bool = False) -> None:
        self.options, self.notes, self.plan = options, notes, Plan()
        self.seats: Sequence[str] = ()
        self.seats_line, self._may_give_seats, self._read_rows = "", may_give_seats, options.rows("read_rows")
        self.about_goods: list[Column] = []
        if sheet.strays and options.no_headings:  # only headings show where a table ends
            sheet = sheet.with_strays()
        self._note_strays(sheet)
        sheet, self._errors = self._without_errors(self._without_comments(self._without_skipped(sheet)))
        if not sheet.rows:
            raise InputError("there are no answers.")
        first, end, titles, codes = find_headings(sheet, options)
        self.title_rows = dict(zip(sheet.numbers, sheet.rows[:first]))
        self.plan.heading_rows = sheet.numbers[first:end]
        self.plan.left_out += [(sheet.line(row), "a title") for row in range(first)]
        if first or end - first != 1:
            notes.how.append(
                f"headings in row{'s' * (end - first > 1)} {listing(list(map(str, self.plan.heading_rows)))}"
                if end
                else "no headings"
            )
        sheet = Sheet(
            sheet.name,
            [titles, *sheet.rows[end:]],
            [sheet.numbers[max(0, end - 1)], *sheet.numbers[end:]],
            sheet.separator,
        )
        if options.transpose:
            if len(sheet.rows) > 2 and _is_a_summary(sheet.rows[-1]) and not self.must_read(sheet.numbers[-1]):
                self.leave_out(
                    f"row {sheet.numbers.pop()}",
                    f"({quoted(next(filter(None, sheet.rows.pop())))}) is taken for a summary",
                )
            sheet, options, self.about_goods = before_turning(sheet, options)
            self.options, sheet = options, turned(sheet, options)
            if not sheet.rows:
                raise InputError("there are no answers.")
            notes.how.append("a row for each good")
        titles = sheet.rows[0]
        limits.check(len(titles), limits.COLUMNS, "rows of goods" if options.transpose else "columns")
        self.tool = tool_of(titles, () if options.transpose else codes, sheet.rows[1:60])
        kept = [index for index in range(1, len(sheet.rows)) if not self._is_left_out(sheet, index)]
        sheet.rows, sheet.numbers = ([sheet.rows[index] for index in kept], [sheet.numbers[index] for index in kept])
        if not sheet.rows:
            raise InputError("there are headings but no answers below them.")
        self.sheet = sheet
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

    def _without_skipped(self, sheet: Sheet) -> Sheet:
        if not (ranges := self.options.rows("skip_rows")):
            return sheet
        skipped = set[int]()
        for rows in ranges:
            skipped.update(
                sheet.numbers[bisect_left(sheet.numbers, rows.start) : bisect_left(sheet.numbers, rows.stop)]
            )
        if not skipped:
            raise InputError(f"--skip-rows: nothing stands in those rows. The last is row {sheet.numbers[-1]}.")
        self.plan.left_out += [(f"row {number}", "left out by --skip-rows") for number in sorted(skipped)]
        self.notes.how.append(f"without row{'s' * (len(skipped) > 1)} {listing(self.options.skip_rows)}")
        kept = ((number, list(row)) for number, row in zip(sheet.numbers, sheet.rows) if number not in skipped)
        return Sheet.of(sheet.name, kept, sheet.separator, keeps_strays=True)

    def _note_strays(self, sheet: Sheet) -> None:
        if sheet.strays:
            self.notes.warn(sheet.about_strays())
            for number, column, _ in sheet.strays:
                self.plan.left_out.append((f"row {number}, column {letter(column)}", "it is far from the table"))

    def _without_comments(self, sheet: Sheet) -> Sheet:
        kept = []
        for index, row in enumerate(sheet.rows):
            is_marked = sheet.separator and row[0].startswith(("#", "//"))
            is_marked = is_marked and (row[0].startswith(("# ", "//")) or not any(row[1:]))
            if (
                is_marked
                and (index or not all(row))
                and not _ERROR.fullmatch(row[0])
                and not self.must_read(sheet.numbers[index])
            ):
                self.plan.left_out.append((sheet.line(index), "a comment"))
            else:
                kept.append(index)
        if len(kept) == len(sheet.rows):
            return sheet
        rows = ((sheet.numbers[k], list(sheet.rows[k])) for k in kept)
        return Sheet.of(sheet.name, rows, sheet.separator, keeps_strays=True)

    def _without_errors(self, sheet: Sheet) -> tuple[Sheet, list[tuple[int, int, str]]]:
        """Errors are emptied, and kept with their row's number until it is known which columns are read."""
        errors, rows = [], list(sheet.rows)
        for index, text in enumerate(map("".join, rows)):
            if "#" in text or "Err:" in text:
                number, row = sheet.numbers[index], rows[index]
                errors += [(number, column, cell) for column, cell in enumerate(row) if _ERROR.fullmatch(cell)]
                rows[index] = ["" if _ERROR.fullmatch(cell) else cell for cell in row]
        if not errors:
            return sheet, []
        kept = [(number, row) for number, row in zip(sheet.numbers, rows) if any(row)]
        return Sheet(sheet.name, [row for _, row in kept], [number for number, _ in kept], sheet.separator), errors

    def check_errors(self, read: Iterable[int]) -> None:
        """#N/A is an empty answer. Any other error in a cell that is read is refused."""
        columns, rows, missing = set(read), {*self.sheet.numbers, *self.plan.heading_rows}, []
        for number, column, text in self._errors:
            if self.options.transpose or (column in columns and number in rows):
                address = f"{letter(column)}{number}"
                if text == NO_VALUE:
                    raise InputError(
                        f"cell {address}: its formula has no saved value. Open the file in a spreadsheet, and save it."
                    )
                if not _MISSING.fullmatch(text):
                    raise InputError(f"cell {address}: it holds the error {quoted(text)}. Mend or clear it.")
                missing.append(address)
        if missing:
            self.notes.warn(f"#N/A is read as an empty answer, in {listing(missing)}.")

    def _is_left_out(self, sheet: Sheet, index: int) -> bool:
        row, why = sheet.rows[index], None
        is_inner = _ENDS < index < len(sheet.rows) - _ENDS and len(sheet.rows) > _FEW_ROWS
        if is_inner and not self.tool.name and row[0] != (sheet.rows[0][0] or None) and row != sheet.rows[0]:
            return False
        if self.must_read(sheet.numbers[index]) and not sheet.is_transposed:
            return False
        label, *cells = filter(None, row)
        if row == sheet.rows[0] or (
            row[0] and row[0] == sheet.rows[0][0] and words.NAME.fullmatch(words.heading(row[0]))
        ):
            why = "repeats the headings"
        elif _is_a_summary(row) or (self.tool.name and words.SUMMARY_ROW.fullmatch(words.heading(label))):
            why = f"({quoted(label)}) is taken for a summary"
        elif words.SEATS_ROW.fullmatch(words.heading(label)) and len(cells) > 1 and all(map(is_numeral, cells)):
            if self._may_give_seats and not self.seats:
                self.seats, self.seats_line = row, sheet.line(index)
                self.plan.left_out.append((self.seats_line, "it gives the seats"))
                return True
        elif self.tool.is_unfinished(row):
            why = "is not a finished response"
        if why is not None:
            self.leave_out(sheet.line(index), why)
        return why is not None

    def must_read(self, number: int) -> bool:
        return any(number in rows for rows in self._read_rows)

    def leave_out(self, line: str, why: str) -> None:
        self.notes.warn(f"{line} {why} and is skipped.")
        self.plan.left_out.append((line, f"it {why}"))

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


def _is_a_summary(row: Sequence[str]) -> bool:
    label, *cells = filter(None, row)
    is_named = words.SUMMARY_ROW.fullmatch(words.heading(label)) is not None
    return is_named and bool(cells) and not any(map(str.isalpha, "".join(cells)))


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
