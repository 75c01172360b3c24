"""Whose answer each row is."""

from collections import Counter
from typing import Any

from lexnash import limits
from lexnash.errors import InputError, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.table import Column, Table

_NOBODY = ("", "anonymous", "anonym", "anonyme")


class People:
    """Claims the columns of names, addresses and times. `agents` lists the people; `rows[agent]` their rows."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._addresses = [
            c for c in table.columns if c.mostly(_is_address) or (words.EMAIL.search(c.heading) and not _is_numeric(c))
        ]
        self._times = [c for c in table.columns if c.distinct and c.mostly(_is_moment)]
        self._identities = [*self._addresses, *table.headed(words.PERSONAL_ID)]
        self._names = table.claim(self._name_columns())
        table.set_aside([c for c in table.columns if c in self._identities or c in self._times])
        table.set_aside([c for c in table.headed(words.NAME, words.TIME) if not c.distinct or not _is_numeric(c)])
        table.set_aside([c for c in table.columns[:1] if self._names and _numbers_the_rows(c, self._names[0])])
        if self._names:
            table.notes.how.append(
                "names from " + " and ".join(f"column {c.label}" if not c.title else c.label for c in self._names)
            )
        self.agents: list[str] = []
        self.rows: list[list[int]] = []
        self.counting_rows: list[int] = []
        self._identify()

    def _name_columns(self) -> list[Column]:
        table, given = self._table, self._table.options.name_column
        if given is not None:
            is_none = given.casefold() == "none" and not any(column.heading == "none" for column in table.columns)
            return [] if is_none else table.named(given, "--name-column")[:1]
        if table.options.transpose:
            return table.columns[:1]
        usable = [c for c in table.columns if any(words.fold(cell) not in _NOBODY for cell in c.distinct)]
        parts = [[c for c in usable if c.is_headed(part)][:1] for part in (words.FIRST_NAME, words.LAST_NAME)]
        exact = [c for c in usable if c.is_headed(words.NAME) and (c is table.columns[0] or not _is_numeric(c))]
        exact.sort(key=lambda column: not words.NAME_LIKE.search(column.heading))
        if parts[1] and (parts[0] or exact):
            return (parts[0] or exact[:1]) + parts[1]
        if parts[0] and exact:  # "Vorname" and "Name"
            return parts[0] + exact[:1]
        loose = [
            c
            for c in usable
            if words.NAME_LIKE.search(c.heading) and not words.GOOD.search(c.heading)
            and not words.choice_in_heading(c.title) and not _is_numeric(c) and c not in self._addresses
        ]  # fmt: skip
        first = [
            c
            for c in usable
            if c not in self._times and c not in self._identities and not c.is_headed(words.BOOKKEEPING)
        ][:1]
        plain = [c for c in first if _could_be_names(c, len(table.columns))]
        numbered = [c for c in table.columns[:1] if c.is_headed(words.BOOKKEEPING) or not c.title]
        identities = [c for c in self._identities if c in usable]
        if (
            found := exact
            or parts[0]
            or parts[1]
            or loose
            or (plain if first == table.columns[:1] else [])
            or identities
            or plain
            or numbered
        ):
            if found[0].is_headed(words.GOOD):
                raise InputError(
                    f"the first column is headed {found[0].label}, so the rows may be goods. If so, give --transpose. "
                    f"If they are agents, give --name-column {found[0].label}."
                )
            return found[:1]
        if (
            first
            and first[0] is table.columns[0]
            and _is_numeric(first[0])
            and words.split_question(first[0].title)[0] is None
        ):
            cells = [cell for cell in first[0].cells if cell]
            if len(set(cells)) == len(first[0].cells) and not words.choice_in_heading(first[0].title):
                raise InputError(
                    f"the first column, {first[0].label}, could hold the agents' names or be a good. "
                    f"Give --name-column {first[0].label} or --name-column none."
                )
        return []

    def _identify(self) -> None:
        """One name with two addresses is two people. A row without an address goes with the name's only one."""
        table, notes = self._table, self._table.notes
        count = len(table.sheet.rows)
        names = [" ".join(" ".join(parts).split()) for parts in zip(*(c.cells for c in self._names))] or [""] * count
        marks = [
            next((c.cells[row] for c in self._identities if words.fold(c.cells[row]) not in _NOBODY), "")
            for row in range(count)
        ]
        by_name: dict[str, dict[str, list[int]]] = {}
        for row, (name, mark) in enumerate(zip(names, marks)):
            if not name or (words.fold(name) in _NOBODY and table.options.name_column is None):
                names[row] = name = mark or (table.sheet.line(row).capitalize() if self._names else f"a{row + 1}")
                if self._names:
                    notes.warn(f"{table.sheet.line(row)} has no name, and is called {quoted(name)}.")
            by_name.setdefault(words.fold(name), {}).setdefault(words.fold(mark), []).append(row)
        people = []
        for by_mark in by_name.values():
            if len(by_mark) == 2 and "" in by_mark:
                by_mark = {"": sorted(row for rows in by_mark.values() for row in rows)}
            for rows in by_mark.values():
                name = Counter(names[row] for row in rows).most_common(1)[0][0]
                people.append(
                    (rows, name if len(by_mark) == 1 else f"{name} ({marks[rows[0]] or table.sheet.line(rows[0])})")
                )
            if len(by_mark) > 1:
                notes.warn(
                    f"{len(by_mark)} people are called {quoted(name)}; they are kept apart by address or number."
                )
        limits.check(len(people), limits.AGENTS, "agents")
        owner: dict[str, str] = {}
        for rows, name in sorted(people):
            self.agents.append(name)
            self.rows.append(rows)
            self.counting_rows.append(rows[-1])
            if (mark := words.fold(marks[rows[0]])) and owner.setdefault(mark, name) != name:
                notes.warn(
                    f"{quoted(owner[mark])} and {quoted(name)} both give {quoted(mark)}, but are kept as two people."
                )

    def latest_rows(self) -> list[int]:
        """For each person the row that counts: the later one by its time, or else by its place."""
        sheet, chosen = self._table.sheet, []
        clocks = self._clocks() if any(len(rows) > 1 for rows in self.rows) else []
        for name, rows in zip(self.agents, self.rows):
            latest = {max(rows, key=lambda row: (clock[row], row)) for clock in clocks}
            chosen.append(latest.pop() if len(latest) == 1 else rows[-1])
            if len(rows) > 1:
                times = "twice" if len(rows) == 2 else f"{len(rows)} times"
                self._table.notes.warn(
                    f"{quoted(name)} answered {times}; the later answer, in {sheet.line(chosen[-1])}, counts."
                )
        self.counting_rows = chosen
        return chosen

    def _clocks(self) -> list[list[Any]]:
        """The times of the rows, under each order of day and month that fits them all."""
        readings = [
            [words.moment(cell, day_first=first) for cell in c.cells]
            for c in self._times[-1:]
            for first in (True, False)
        ]
        return [reading for reading in readings if all(reading)]


def _is_address(cell: str) -> bool:
    local, _, host = cell.partition("@")
    return bool(local) and "." in host and " " not in cell and "@" not in host


def _is_moment(cell: str) -> bool:
    """A date alone may be a good, such as a shift; with a time to the second it is a stamp."""
    return cell.count(":") >= 2 and any(words.moment(cell, day_first=first) for first in (True, False))


def _is_numeric(column: Column) -> bool:
    return column.mostly(lambda cell: is_numeral(cell) or words.rank_in_cell(cell))


def _numbers_the_rows(column: Column, names: Column) -> bool:
    """pandas and R write such a column, with no heading, before all others."""
    return not column.title and column.index < names.index and all(map(str.isdigit, column.cells))


def _could_be_names(column: Column, width: int) -> bool:
    is_asked = words.choice_in_heading(column.title) or words.split_question(column.title)[0] is not None
    is_list = words.RANKS.search(column.heading) and width < 3 and column.mostly(lambda cell: set(cell) & set(",;>"))
    return not is_asked and not is_list and not _is_numeric(column)
