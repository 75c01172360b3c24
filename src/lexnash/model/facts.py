"""The other columns of the organiser's tables: what is known of each agent and good beside the preferences."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np
from gmpy2 import mpq

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.model import frames, numbers
from lexnash.model.names import Names, as_name, check_keys, is_list, natural_order
from lexnash.model.numbers import Numeral, Rational

Value = str | Rational
Cell = tuple[Value, ...]

KINDS = ("agents", "goods")

_USUAL_NUMERAL = re.compile(r"0|-?(?:[1-9][0-9]{0,30}(?:\.[0-9]{0,30}[1-9])?|0\.[0-9]{0,30}[1-9])")


def key_of(value: Value) -> Value:
    """The text "7" matches the number 7. "007" and "7.10" match only themselves."""
    return numbers.rational(value, "") if type(value) is str and _USUAL_NUMERAL.fullmatch(value) else value


def shown(value: Value) -> str:
    return value if isinstance(value, str) else numbers.decimal_text(value)


def written(value: Value) -> Any:
    return value if isinstance(value, str) else numbers.written(value)


def in_order(values: Iterable[Value]) -> list[Value]:
    """Numbers first, and then texts with "Class 2" before "Class 10"."""
    return sorted(values, key=lambda value: (1, natural_order(value)) if isinstance(value, str) else (0, value))


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` goes by name, and has no empty cell. `kind` is "agents" or "goods"."""

    name: str
    kind: str
    cells: Mapping[str, Cell]

    @cached_property
    def holders(self) -> dict[Value, list[str]]:
        """Each value's key, in order → the names that have it."""
        found: dict[Value, list[str]] = {}
        keys = {cell: set(map(key_of, cell)) for cell in set(self.cells.values())}
        for name, cell in self.cells.items():
            for key in keys[cell]:
                found.setdefault(key, []).append(name)
        return {key: found[key] for key in in_order(found)}

    def keys(self, name: str) -> frozenset[Value]:
        return frozenset(map(key_of, self.cells.get(name, ())))

    def text(self, name: str) -> str:
        return ", ".join(map(shown, self.cells.get(name, ())))

    def numbers(self, place: str) -> dict[str, Rational]:
        """Raises InputError unless each cell is one number."""
        found = {}
        for name, cell in self.cells.items():
            where = f"{place}: the {quoted(self.name)} of {quoted(name)}"
            if len(cell) > 1:
                raise InputError(f"{where} is {quoted(self.text(name))}, and must be one number.")
            found[name] = numbers.rational(cell[0], where) if isinstance(cell[0], str) else cell[0]
        return found

    def known(self, value: Value, place: str) -> Value:
        """Its key. Raises InputError if no cell holds it."""
        if (key := key_of(value)) in self.holders:
            return key
        texts = list(map(shown, self.holders))
        hint = suggestion(shown(value), texts) if isinstance(key, str) else self.nearest(key)
        hint = hint or f" Its values are {listing(texts, 12) or 'all blank'}."
        raise InputError(f"{place}: no cell of the column {quoted(self.name)} holds {quoted(shown(value))}.{hint}")

    def nearest(self, number: Rational) -> str:
        others = [key for key in self.holders if not isinstance(key, str)]
        return f" Did you mean {shown(min(others, key=lambda key: abs(key - number)))}?" if others else ""


@dataclass(frozen=True)
class Facts:
    """It goes by name, so instances with more agents, or with another order, can share it."""

    agents: Mapping[str, Column] = field(default_factory=dict)
    goods: Mapping[str, Column] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.agents or self.goods)

    @classmethod
    def of(cls, columns: Iterable[Column]) -> "Facts":
        """A later cell replaces an earlier one."""
        found: dict[str, dict[str, Column]] = {kind: {} for kind in KINDS}
        for column in columns:
            if (old := found[column.kind].get(column.name)) is not None:
                column = Column(column.name, column.kind, {**old.cells, **column.cells})
            found[column.kind][column.name] = column
        return cls(**found)

    @property
    def columns(self) -> list[Column]:
        return [*self.agents.values(), *self.goods.values()]

    @classmethod
    def read(cls, raw: object, agents: Names, goods: Names) -> "Facts":
        if raw is None or isinstance(raw, Facts):
            return raw or cls()
        if not isinstance(raw, Mapping):
            raise InputError(f'facts: expected an object with "agents", "goods" or both, found {quoted(raw)}.')
        check_keys(raw, KINDS, "facts: ")
        tables = ((kind, names) for kind, names in zip(KINDS, (agents, goods)) if raw.get(kind) is not None)
        return cls.of(column for kind, names in tables for column in _read_columns(raw[kind], kind, names))

    def written(self) -> dict[str, Any]:
        tables: dict[str, dict[str, dict[str, Any]]] = {}
        for column in self.columns:
            forms = {cell: list(map(written, cell)) for cell in set(column.cells.values())}
            for name, cell in column.cells.items():
                row = tables.setdefault(column.kind, {}).setdefault(name, {})
                row[column.name] = forms[cell][0] if len(cell) == 1 else list(forms[cell])
        return tables

    def meaning(self, title: str, goods: Collection[str]) -> str | None:
        """Such as "with Period Morning", for a set of goods with the title Morning that are just those."""
        columns = (own for own in self.goods.values() if len(own.holders.get(key_of(title), ())) == len(goods) > 1)
        return next(
            (f"with {own.name} {title}" for own in columns if set(own.holders[key_of(title)]) == set(goods)), None
        )

    def column(self, raw: object, place: str, kind: str | None = None) -> Column:
        """The column of this name, which without a `kind` must be in only one of the two tables."""
        name, kinds = as_name(raw, place), KINDS if kind is None else (kind,)
        found = [column for column in self.columns if column.name == name]
        if len(fitting := [column for column in found if column.kind in kinds]) == 1:
            return fitting[0]
        if fitting:
            raise InputError(f"{place}: both the agents and the goods have a column {quoted(name)}. Rename one.")
        known = [column.name for column in self.columns if column.kind in kinds]
        hint = f" The {found[0].kind} have one." if found else ""
        hint += suggestion(name, known) or (f" Theirs are {listing(list(map(quoted, known)), 12)}." if known else "")
        hint = hint or ' Give one in a table or under "facts".'
        raise InputError(f"{place}: the {' and '.join(kinds)} have no column {quoted(name)}.{hint}")


def _read_columns(raw: Any, kind: str, names: Names) -> list[Column]:
    columns: dict[str, dict[str, Cell]] = {}
    for number, row, place in names.entries(frames.rows(raw, names.kind), f"facts of the {kind}"):
        if not isinstance(row, Mapping):
            raise InputError(f"{place}: expected an object of column → value, found {quoted(row)}.")
        for title, value in row.items():
            if cell := read_cell(value, f"{place}, column {quoted(title)}"):
                columns.setdefault(as_name(title, place), {})[names.names[number]] = cell
    return [Column(title, kind, cells) for title, cells in columns.items()]


def read_cell(raw: Any, place: str) -> Cell:
    """A blank is an empty cell."""
    values = sorted(raw, key=str) if isinstance(raw, set | frozenset) else raw if is_list(raw) else [raw]
    return tuple(dict.fromkeys(value for each in values if (value := _read_value(each, place)) is not None))


def _read_value(raw: Any, place: str) -> Value | None:
    if isinstance(raw, bool | np.bool_):
        return "yes" if raw else "no"
    if raw is None or (isinstance(raw, float | np.floating) and np.isnan(raw)):
        return None
    if isinstance(raw, Numeral | Number | mpq):
        return numbers.rational(raw, place)
    if isinstance(raw, str):
        return as_name(raw, place) if raw.strip() else None
    if hasattr(raw, "isoformat"):
        return str(raw)
    raise InputError(f"{place}: expected a text, a number or a list of those, found {quoted(raw)}.")
