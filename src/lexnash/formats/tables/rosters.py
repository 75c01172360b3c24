"""The tables of agents (name, weight, max goods) and of goods (name, copies, group, group max)."""

from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.numerals import Numerals
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.spelling import key_of, likely_typos
from lexnash.formats.tables.table import Column, Table
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.rules import NO_LIMIT
from lexnash.model.valuation import Valuation

_HEADINGS = {
    "agents": {"weights": words.WEIGHT, "max_goods": words.MAX_GOODS},
    "goods": {"group max": words.GROUP_MAX, "copies": words.COPIES, "group": words.GROUP},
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


class Roster:
    """`kind` is "agents" or "goods". Names match the instance's whatever their case and spacing."""

    def __init__(self, kind: str, sheet: Sheet, instance: Instance, options: ReadOptions, notes: Notes) -> None:
        self._kind, self._notes = kind, notes
        self._known = instance.agents if kind == "agents" else instance.goods
        is_bare = len(sheet.rows[0]) == 1
        if is_bare:  # a plain list of names
            sheet = Sheet(sheet.name, [[*row, ""] for row in sheet.rows], sheet.numbers)
            sheet.rows[0][1] = "weight" if kind == "agents" else "copies"
        self._table = table = Table(sheet, ReadOptions(decimal=options.decimal), Notes())
        self._columns = {
            key: found[0] for key, each in _HEADINGS[kind].items() if (found := table.claim(table.headed(each)[:1]))
        }
        names = table.claim(
            (table.headed(words.NAME if kind == "agents" else words.GOOD) or table.headed(words.NAME) or table.columns)[
                :1
            ]
        )
        if not names or not self._columns:
            wanted = "name, weight, max goods" if kind == "agents" else "name, copies, group, group max"
            raise InputError(f"a table of {kind} needs a row of headings from: {wanted}.")
        for column in table.columns:
            notes.warn(f"column {column.label} of the table of {kind} is ignored.")
        self._rows = self._match(names[0])
        if not is_bare:
            notes.how.append(f"{listing([key.replace('_', ' ') for key in self._columns])} from the table of {kind}")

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
        else:
            goods += self._newcomers
        return Instance(agents, goods, valuations, **instance.extras())

    def apply(self, instance: Instance) -> Instance:
        present = {
            "weights": dict(zip(instance.agents, instance.entitlements)),
            "max_goods": {
                a: most for a, most in zip(instance.agents, instance.rules.max_goods.tolist()) if most < NO_LIMIT
            },
            "copies": dict(zip(instance.goods, instance.rules.copies.tolist())),
        }
        rules: dict[str, Any] = {
            key: present[key] | numbers_in(self._table, column, self._rows, key)
            for key, column in self._columns.items()
            if key in present
        }
        if "group" in self._columns:
            rules["groups"] = instance.rules.to_dict().get("groups", []) + self._groups()
        return instance.with_rules(**rules)

    def _groups(self) -> list[dict[str, Any]]:
        column = self._columns.get("group max")
        limits = numbers_in(self._table, column, self._rows, "max") if column else {}
        groups: dict[str, dict[str, Any]] = {}
        for good, row in self._rows.items():
            if name := self._columns["group"].cells[row]:
                group = groups.setdefault(key_of(name), {"name": name, "goods": []})
                group["goods"].append(good)
                if good in limits and group.setdefault("max", limits[good]) != limits[good]:
                    raise InputError(
                        f"{self._table.sheet.line(row)}: the group {quoted(name)} has two different limits."
                    )
        if unlimited := [quoted(group["name"]) for group in groups.values() if "max" not in group]:
            self._notes.warn(
                f'no limit is given for the group {listing(unlimited)}. To set one, add a column "group max".'
            )
        return [group for group in groups.values() if "max" in group]
