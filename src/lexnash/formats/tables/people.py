"""Whose answer each row is."""

import re
from collections import Counter
from functools import cached_property
from typing import Any

from lexnash import limits
from lexnash.errors import quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.table import Table


class People:
    """`agents` lists the people, and `rows[agent]` their rows. `read` has the columns that hold preferences."""

    def __init__(self, table: Table, read: list[int]) -> None:
        self._table, plan = table, table.plan
        self._names, self._identities, self._times = (
            [table.all_columns[k] for k in own] for own in (plan.names, plan.identities, plan.times)
        )
        self._refuse_too_many()
        self._is_answered = [any(map(row.__getitem__, read)) for row in table.sheet.rows]
        if self._names:
            table.notes.how.append(
                "names from " + " and ".join(f"column {c.label}" if not c.title else c.label for c in self._names)
            )
        self.agents: list[str] = []
        self.rows: list[list[int]] = []
        self.counting_rows: list[int] = []
        self.sharing: list[tuple[str, str, str]] = []  # two names, and the address or number that both give
        self._identify()

    def _refuse_too_many(self) -> None:
        """By a quick count that is never too high, before the slow work on each row."""
        count = len(self._table.sheet.rows)
        if count <= limits.AGENTS or (self._identities and not self._names):
            return
        if self._names:
            names = map(" ".join, zip(*(column.cells for column in self._names)))
            count = len(set(map(words.fold, names)) - words.NOBODY)
        limits.check(count, limits.AGENTS, "agents")

    def _identify(self) -> None:
        """One name with two addresses is two people. A row without an address goes with the name's only one."""
        table, notes = self._table, self._table.notes
        count = len(table.sheet.rows)
        names = [" ".join(" ".join(parts).split()) for parts in zip(*(c.cells for c in self._names))] or [""] * count
        marks = [
            next((c.cells[row] for c in self._identities if words.fold(c.cells[row]) not in words.NOBODY), "")
            for row in range(count)
        ]
        if self._names and (table.plan.period is not None or table.plan.keeps_all_rows):
            for row in range(1, count):  # as under a merged cell
                names[row], marks[row] = (
                    (names[row], marks[row]) if names[row] or marks[row] else (names[row - 1], marks[row - 1])
                )
        by_name: dict[str, dict[str, list[int]]] = {}
        for row, (name, mark) in enumerate(zip(names, marks)):
            if not name and not mark and not self._is_answered[row] and self._names:
                table.leave_out(table.sheet.line(row), "has neither a name nor an answer")
                continue
            if not name or (words.fold(name) in words.NOBODY and table.options.name_column is None):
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
        owners: dict[str, int] = {}
        for rows, name in sorted(people):
            mark = words.fold(marks[rows[0]])
            if (agent := owners.setdefault(mark, len(self.agents))) < len(self.agents) and mark:
                if _is_one_name(self.agents[agent], name):
                    self.rows[agent] = sorted(self.rows[agent] + rows)
                    self.counting_rows[agent] = self.rows[agent][-1]
                    continue
                self.sharing.append((self.agents[agent], name, mark))
            self.agents.append(name)
            self.rows.append(rows)
            self.counting_rows.append(rows[-1])

    def rows_by_period(self) -> dict[str, list[list[int]]]:
        """Period → for each person, all its rows or the one that counts. With no column of periods, that is ""."""
        table = self._table
        periods = (
            [""] * len(table.sheet.rows) if table.plan.period is None else table.all_columns[table.plan.period].cells
        )
        spelt: dict[str, str] = {}
        found: dict[str, list[list[int]]] = {
            spelt.setdefault(words.fold(p), p): [[] for _ in self.agents] for p in dict.fromkeys(periods)
        }
        for agent, rows in enumerate(self.rows):
            for row in rows:
                found[spelt[words.fold(periods[row])]][agent].append(row)
        if table.plan.keeps_all_rows:
            for by_agent in found.values() if self._times else ():
                by_agent[:] = [self._last_sent(agent, rows) for agent, rows in enumerate(by_agent)]
        else:
            for by_agent in found.values():
                by_agent[:] = [
                    [self._latest(agent, rows)] if len(rows) > 1 else rows for agent, rows in enumerate(by_agent)
                ]
        return found

    def _last_sent(self, agent: int, rows: list[int]) -> list[int]:
        """The rows of one answer in a long table share their time. A later one that names goods again replaces it."""
        stamps, goods = self._times[-1].cells, self._table.all_columns[self._table.plan.questions[0].columns[0]].cells
        firsts = {stamps[row]: row for row in reversed(rows)}
        is_again = len({(stamps[row], goods[row]) for row in rows}) > len({goods[row] for row in rows})
        if len(firsts) < 2 or len(rows) < 2 * len(firsts) or not is_again:
            return rows
        last = self._latest(agent, sorted(firsts.values()))
        return [row for row in rows if stamps[row] == stamps[last]]

    def _latest(self, agent: int, rows: list[int]) -> int:
        """The later row by its time, or else by its place. A row with no answer never replaces one."""
        table, answered = self._table, [row for row in rows if self._is_answered[row]] or rows
        answered = [row for row in rows if table.must_read(table.sheet.numbers[row])] or answered
        latest = {
            max(answered, key=lambda row: (clock[row], row))
            for clock in self._clocks
            if all(clock[row] for row in answered)
        }
        chosen = self.counting_rows[agent] = latest.pop() if len(latest) == 1 else answered[-1]
        times, which = (
            "twice" if len(rows) == 2 else f"{len(rows)} times",
            "later"
            if len(answered) > 1
            else "one that is chosen"
            if table.options.read_rows
            else "one that is not empty",
        )
        which += " answer" * (len(answered) > 1)
        message = f"{quoted(self.agents[agent])} answered {times}; the {which}, in {table.sheet.line(chosen)}, counts."
        if message not in table.notes.warnings[-1:]:
            table.notes.warn(message)
            table.plan.left_out += [
                (table.sheet.line(row), f"{table.sheet.line(chosen)} counts for this person")
                for row in rows
                if row != chosen
            ]
        return chosen

    @cached_property
    def _clocks(self) -> list[list[Any]]:
        """The times of the rows, under each order of day and month that fits them all."""
        readings = [
            [words.moment(cell, day_first=first) for cell in c.cells]
            for c in self._times[-1:]
            for first in (True, False)
        ]
        return [own for own in readings if all(moment or not cell for moment, cell in zip(own, self._times[-1].cells))]


def _is_one_name(one: str, other: str) -> bool:
    """Such as "Sam" and "Sam Roe", or "Roe Sam". Children who share a parent's address differ in their first names."""
    fewer, more = sorted((set(re.findall(r"\w+", words.plain(words.fold(own)))) for own in (one, other)), key=len)
    return bool(fewer) and fewer <= more
