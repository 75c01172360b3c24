"""The tables of agents (weights and limits) and of goods (seats, minimums and groups)."""

from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.spelling import key_of, likely_typos
from lexnash.formats.tables.table import Table
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.rules.rule import NO_LIMIT
from lexnash.model.valuation import Valuation

#: A rule → the patterns of which its column's heading holds one. The rules are tried in this order.
_HEADINGS = {
    "agents": {"weights": [words.WEIGHT], "min_goods": [words.LEAST], "max_goods": [words.MAX_GOODS, words.MOST]},
    "goods": {
        "group max": [words.GROUP_MAX],
        "group min": [words.GROUP_MIN],
        "min_copies": [words.LEAST],
        "copies": [words.COPIES, words.MOST, words.SEATS],
    },
}


def kind_of(sheet: Sheet) -> str | None:
    return words.fold(sheet.name) if words.fold(sheet.name) in _HEADINGS else None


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


def lists_the_goods(sheet: Sheet, instance: Instance) -> bool:
    """Whether a column names the instance's goods, each once, beside a heading for seats or no other numbers."""
    if len(sheet.rows) > 3 * len(instance.goods) + 30 or len(sheet.rows[0]) > 12:
        return False
    known, agents = set(map(key_of, instance.source.options or instance.goods)), set(map(key_of, instance.agents))
    columns = [[cell for cell in column if cell] for column in zip(*sheet.rows)]
    matches = [[key for cell in column if (key := key_of(cell)) in known] for column in columns]
    has_goods = sum(2 * len(own) >= len(known) and len(set(own)) == len(own) for own in matches) == 1
    counts = [
        column
        for column, own in zip(columns, matches)
        if len(column) > 1 and all(map(str.isdigit, column[1:])) and 2 * len(own) < len(known)
    ]
    is_headed = any(p.search(words.heading(own[0])) for own in counts for p in (words.SEATS, words.MOST, words.LEAST))
    is_turned = 2 * len(agents.intersection(map(key_of, sheet.rows[0]))) >= len(agents) > 1
    return has_goods and not is_turned and (is_headed or (len(counts) == 1 and len(columns) == 2))


class Roster:
    """`kind` is "agents" or "goods". Names match the instance's whatever their case and spacing.

    The names are in the column that matches the most. With periods, an option stands for its good in each.
    """

    def __init__(self, kind: str, sheet: Sheet, instance: Instance, options: ReadOptions, notes: Notes) -> None:
        self._kind, self._notes = kind, notes
        if sheet.strays:
            notes.warn(f"in the table of {kind}, {sheet.about_strays()}")
            sheet = replace(sheet, strays=())
        self._known = instance.agents if kind == "agents" else instance.goods
        cells = {key_of(cell) for row in sheet.rows[:2000] for cell in row[:12]}
        self._goods_of = (
            instance.source.options if kind == "goods" and cells.isdisjoint(map(key_of, self._known)) else {}
        )
        self._known = tuple(self._goods_of) or self._known
        known = set(map(key_of, self._known))
        is_bare, has_no_headings = (
            len(sheet.rows[0]) == 1,
            any(key_of(cell) in known and not is_numeral(cell) for cell in sheet.rows[0]),
        )
        if is_bare:  # a plain list of names
            sheet = Sheet(sheet.name, [[*row, ""] for row in sheet.rows], sheet.numbers)
        reading = ReadOptions(
            decimal=options.decimal, no_headings=has_no_headings or all(map(is_numeral, sheet.rows[0])), name_column="A"
        )
        self._table = table = Table(sheet, reading, Notes())
        self._columns: dict[str, Column] = {}
        self._claim_by_heading()
        named = table.headed(words.NAME if kind == "agents" else words.GOOD) + table.headed(words.NAME) + table.columns
        if not named:
            raise InputError(f"a table of {kind} needs a column of their names.")
        (names,) = table.claim([max(named, key=lambda column: len(known.intersection(map(key_of, column.distinct))))])
        if kind == "goods":
            self._columns |= dict(zip(["group"], table.claim(table.headed(words.GROUP)[:1])))
            self._claim_by_cells()
        if not self._columns and not is_bare:
            wanted = "weight, min goods, max goods" if kind == "agents" else "seats, minimum, group, group max"
            notes.warn(f"the table of {kind} gives only their names. The headings that it may have are: {wanted}.")
        for column in table.columns:
            notes.warn(f"column {column.label} of the table of {kind} is ignored.")
        table.check_errors(column.index for column in (names, *self._columns.values()))
        self._rows = self._match(names)
        if self._columns:
            sources = [f"{key.replace('_', ' ')} from {column.label}" for key, column in self._columns.items()]
            notes.how.append(f"{listing(sources)} in the table of {kind}")

    def _claim_by_heading(self) -> None:
        for key, patterns in _HEADINGS[self._kind].items():
            for pattern in patterns:
                found = [
                    c
                    for c in self._table.columns
                    if c.is_headed(pattern) or (pattern.search(c.heading) and c.is_numeric)
                ]
                if len(found) > 1 and key not in self._columns:
                    raise InputError(
                        f"both {found[0].label} and {found[1].label} could be the {key.replace('_', ' ')}. Remove one."
                    )
                if found and key not in self._columns:
                    self._columns[key] = self._table.claim(found)[0]

    def _claim_by_cells(self) -> None:
        """Under unknown headings, one column of counts is the seats. Of two, the one never larger is the minimum."""
        counts = [
            c
            for c in self._table.columns
            if c.distinct
            and all(map(str.isdecimal, c.distinct))
            and not c.is_serial
            and not c.is_headed(words.BOOKKEEPING)
        ]
        if "copies" in self._columns or not counts:
            return
        counts.sort(key=lambda column: sum(int(cell[:12]) for cell in column.cells if cell))
        is_range = len(counts) == 2 and all(
            int(a[:12] or 0) <= int(b[:12] or NO_LIMIT) for a, b in zip(counts[0].cells, counts[1].cells)
        )
        if len(counts) > 1 and (not is_range or "min_copies" in self._columns):
            raise InputError(
                f'{listing([column.label for column in counts])} could each be the seats. Head one of them "seats".'
            )
        for key, column in zip(("copies", "min_copies"), self._table.claim(counts)[::-1]):
            self._columns[key] = column
            self._notes.warn(
                f"column {column.label} of the table of goods is read as the "
                f"{'seats' if key == 'copies' else 'minimums'}."
            )

    def _match(self, names: Column) -> dict[str, int]:
        exact, loose = set(self._known), {key_of(name): name for name in self._known}
        rows: dict[str, int] = {}
        for row, cell in enumerate(names.cells):
            name = cell if cell in exact else loose.setdefault(key_of(cell), " ".join(cell.split()))
            if not name or name in rows:
                cause = f"{quoted(name)} is listed twice" if name else "the name is missing"
                raise InputError(f"{self._table.sheet.place(row, names.index)}: {cause}.")
            rows[name] = row
        self._newcomers = [name for name in rows if name not in exact]
        missing = [name for name in self._known if name not in rows]
        for first, second in likely_typos(missing + self._newcomers):
            if first in exact and second not in exact:
                place = self._table.sheet.place(rows[second], names.index)
                raise InputError(f"{place}: unknown name {quoted(second)}. Did you mean {quoted(first)}?")
        if len(self._newcomers) == len(rows):
            raise InputError(
                f"unknown name {quoted(self._newcomers[0])}: none of these {self._kind} is in the preferences."
            )
        if self._newcomers:
            effect = "gave no answer, and will be left unserved" if self._kind == "agents" else "ranked by nobody"
            self._notes.warn(
                f"in the table of {self._kind} but {effect}: {listing(list(map(quoted, self._newcomers)))}."
            )
        if missing:
            self._notes.warn(
                f"not in the table of {self._kind}, so left at the defaults: {listing(list(map(quoted, missing)))}."
            )
        return rows

    def with_newcomers(self, instance: Instance) -> Instance:
        if not self._newcomers:
            return instance
        agents, goods, valuations = list(instance.agents), list(instance.goods), list(instance.valuations)
        if self._kind == "agents":
            agents += self._newcomers
            valuations += [Valuation.from_ranks([])] * len(self._newcomers)
        elif instance.source.periods:  # nothing says in which period they would run
            self._rows = {name: row for name, row in self._rows.items() if name not in self._newcomers}
        else:
            goods += self._newcomers
        wider = Instance(agents, goods, valuations, **instance.extras())
        wider.source = instance.source
        return wider

    def _numbers(self, key: str) -> dict[str, Any]:
        found = numbers_in(self._table, self._columns[key], self._rows, key) if key in self._columns else {}
        return {each: number for name, number in found.items() for each in self._goods_of.get(name, [name])}

    def apply(self, instance: Instance) -> Instance:
        present = {"weights": dict(zip(instance.agents, instance.entitlements))}
        for key in ("max_goods", "min_goods", "copies", "min_copies"):
            counts = zip(instance.goods if "copies" in key else instance.agents, getattr(instance.rules, key).tolist())
            present[key] = {name: count for name, count in counts if count < NO_LIMIT}
        rules: dict[str, Any] = {key: present[key] | self._numbers(key) for key in self._columns if key in present}
        if "group" in self._columns:
            spec, groups = instance.rules.to_dict(), self._groups()
            rules["groups"] = spec.get("groups", []) + [
                {k: v for k, v in g.items() if k != "min"} for g in groups if "max" in g
            ]
            rules["quotas"] = spec.get("quotas", []) + [
                {k: v for k, v in g.items() if k != "max"} for g in groups if g.get("min")
            ]
        return instance.with_rules(**rules)

    def _groups(self) -> list[dict[str, Any]]:
        limits = {side: self._numbers(f"group {side}") for side in ("min", "max")}
        groups: dict[str, dict[str, Any]] = {}
        for option, row in self._rows.items():
            if name := self._columns["group"].cells[row]:
                group, goods = (
                    groups.setdefault(key_of(name), {"name": name, "goods": []}),
                    self._goods_of.get(option, [option]),
                )
                group["goods"] += goods
                for side, own in limits.items():
                    if goods[0] in own and group.setdefault(side, own[goods[0]]) != own[goods[0]]:
                        raise InputError(
                            f"{self._table.sheet.line(row)}: the group {quoted(name)} has two different limits."
                        )
        if unlimited := [quoted(group["name"]) for group in groups.values() if not {"min", "max"} & set(group)]:
            self._notes.warn(
                f'no limit is given for the group {listing(unlimited)}. To set one, add a column "group max".'
            )
        return list(groups.values())
