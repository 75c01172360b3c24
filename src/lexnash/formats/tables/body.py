"""The rows of a sheet that are answers. Each other row is left out with its reason."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence

from lexnash import limits
from lexnash.errors import InputError, listing, quoted
from lexnash.formats.options import Notes, ReadOptions, row_ranges
from lexnash.formats.tables import words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.headings import find_headings
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.plan import Plan
from lexnash.formats.tables.sheet import NO_VALUE, Sheet, letter
from lexnash.formats.tables.tools import tool_of
from lexnash.formats.tables.turning import before_turning, turned

_ENDS, _FEW_ROWS = 5, 300  # in a longer sheet, totals and seats are looked for only at each end
_MISSING = re.compile(r"#(?:N/A|NV|N/B|N/D|N\.A\.|Н/Д)")
_ERROR = re.compile(rf"#[¡¿]?[^\W\d_a-z][^\sa-z]{{1,14}}[!?]|Err:\d{{3}}|{_MISSING.pattern}|{re.escape(NO_VALUE)}")


class Body:
    """`seats` is a row that gives them. `about_goods` has a turned sheet's names, and its columns about the goods."""

    def __init__(self, sheet: Sheet, options: ReadOptions, notes: Notes, *, may_give_seats: bool) -> None:
        self.options, self.notes, self.plan = options, notes, Plan()
        self.seats: Sequence[str] = ()
        self.seats_line, self._may_give_seats, self._read_rows = "", may_give_seats, row_ranges(options.read_rows)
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
        sheet = self._turned(sheet) if options.transpose else sheet
        self.titles = titles = sheet.rows[0]
        limits.check(len(titles), limits.COLUMNS, "rows of goods" if options.transpose else "columns")
        self.tool = tool_of(titles, () if options.transpose else codes, sheet.rows[1:60])
        kept = [index for index in range(1, len(sheet.rows)) if not self._is_left_out(sheet, index)]
        sheet.rows, sheet.numbers = ([sheet.rows[index] for index in kept], [sheet.numbers[index] for index in kept])
        if not sheet.rows:
            raise InputError("there are headings but no answers below them.")
        self.sheet = sheet

    def _turned(self, sheet: Sheet) -> Sheet:
        if len(sheet.rows) > 2 and _is_a_summary(sheet.rows[-1]) and not self.must_read(sheet.numbers[-1]):
            label = next(filter(None, sheet.rows.pop()))
            self.leave_out(f"row {sheet.numbers.pop()}", f"({quoted(label)}) is taken for a summary")
        sheet, self.options, self.about_goods = before_turning(sheet, self.options)
        if not (sheet := turned(sheet, self.options)).rows:
            raise InputError("there are no answers.")
        self.notes.how.append("a row for each good")
        return sheet

    def _without_skipped(self, sheet: Sheet) -> Sheet:
        if not (ranges := row_ranges(self.options.skip_rows)):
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
            is_marked = sheet.separator and row[0].startswith(("#", "//", "```"))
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


def _is_a_summary(row: Sequence[str]) -> bool:
    label, *cells = filter(None, row)
    is_named = words.SUMMARY_ROW.fullmatch(words.heading(label)) is not None
    return is_named and bool(cells) and not any(map(str.isalpha, "".join(cells)))
