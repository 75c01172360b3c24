"""Which agents or goods a rule speaks of: all, a list, or those whose facts fit. A column may divide them further."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.model import facts, numbers
from lexnash.model.facts import Column, Value
from lexnash.model.names import check_keys, is_list
from lexnash.model.numbers import Rational
from lexnash.model.rules.rule import Scope
from lexnash.model.words import either


@dataclass(frozen=True)
class Test:
    """A cell fits if it has one of the `values`, or with none, a number in the range. Or, negated, if it has not."""

    column: Column
    values: tuple[Value, ...] = ()
    least: Rational | None = None
    most: Rational | None = None
    is_negated: bool = False

    @classmethod
    def read(cls, column: Column, raw: Any, place: str, *, is_negated: bool = False) -> "Test":
        where = f"{place}, column {quoted(column.name)}"
        if not isinstance(raw, Mapping):
            if not (values := facts.read_cell(raw, where)):
                raise InputError(f"{where}: expected a value, a list of them, a range or a not, found nothing.")
            return cls(column, tuple(column.known(value, place) for value in values), is_negated=is_negated)
        check_keys(raw, ("min", "max", "not"), f"{where}: ")
        if not (raw := {key: value for key, value in raw.items() if value is not None}) or (
            "not" in raw and len(raw) > 1
        ):
            raise InputError(f'{where}: expected "min", "max" or both, or "not" alone.')
        if "not" in raw:
            return cls.read(column, raw["not"], place, is_negated=not is_negated)
        least, most = (numbers.rational(raw[key], where) if key in raw else None for key in ("min", "max"))
        if least is not None and most is not None and least > most:
            raise InputError(f"{where}: the min is above the max. Swap them.")
        if all(isinstance(key, str) for key in column.holders):
            values_shown = listing(list(map(quoted, column.holders)))
            raise InputError(f"{where}: a range needs numbers, and this column holds {values_shown}.")
        return cls(column, (), least, most, is_negated)

    def _is_met_by(self, key: Value) -> bool:
        if self.values or isinstance(key, str):
            return key in self.values
        return (self.least is None or self.least <= key) and (self.most is None or key <= self.most)

    def among(self, names: list[str]) -> list[str]:
        fitting = {name for key, own in self.column.holders.items() if self._is_met_by(key) for name in own}
        return [name for name in names if (name in fitting) != self.is_negated]

    def warnings(self, names: list[str]) -> Iterator[str]:
        """A cell with no number is in no range, and so would slip past a ban on one."""
        numbered = {name for key, own in self.column.holders.items() if not isinstance(key, str) for name in own}
        if not self.values and (others := [name for name in names if name not in numbered]):
            cell = quoted(text) if (text := self.column.text(others[0])) else "blank"
            yield (
                f"the {quoted(self.column.name)} of {listing(others)} is no number, so it is in no range of a rule. "
                f"That of {others[0]} is {cell}."
            )

    def written(self) -> Any:
        limits = {key: numbers.written(n) for key, n in (("min", self.least), ("max", self.most)) if n is not None}
        values = list(map(facts.written, self.values))
        form = limits or (values if len(values) > 1 else values[0])
        return {"not": form} if self.is_negated else form

    def __str__(self) -> str:
        low, high = (None if limit is None else facts.shown(limit) for limit in (self.least, self.most))
        text = either(list(map(facts.shown, self.values)))
        text = text or (f"{low} to {high}" if low and high else f"{low} or more" if low else f"{high} or less")
        return f"{self.column.name} {'other than ' * self.is_negated}{text}"


class Selection:
    """It reads the keys `kind` and `kind`_by of a rule's entry. `numbers` is None for all."""

    def __init__(self, entry: Mapping[str, Any], kind: str, scope: Scope, place: str) -> None:
        self._kind, self._names, raw = kind, getattr(scope, kind), entry.get(kind)
        self.tests: list[Test] = []
        self.numbers: list[int] | None = None
        if isinstance(raw, Mapping):
            self.tests = [Test.read(scope.facts.column(key, place, kind), own, place) for key, own in raw.items()]
            names = self._names.names
            for test in self.tests:
                names = test.among(names)
            self.numbers = list(map(self._names.numbers.__getitem__, names)) if self.tests else None
        elif raw is not None:
            if not is_list(raw) and not isinstance(raw, set | frozenset):
                raise InputError(f"{place}: expected a list of {kind} or an object of columns, found {quoted(raw)}.")
            self.numbers = self._names.distinct(raw, place)
            if kind == "agents":
                self.numbers.sort()
        by = entry.get(f"{kind}_by")
        self.by = None if by is None else scope.facts.column(by, f"{place}, {kind}_by", kind)

    @property
    def listed(self) -> list[str] | None:
        """The names, if the rule lists them."""
        return None if self.tests or self.numbers is None else [self._names.names[n] for n in self.numbers]

    @property
    def columns(self) -> list[Column]:
        return [test.column for test in self.tests] + ([] if self.by is None else [self.by])

    @cached_property
    def parts(self) -> list[tuple[str, list[int] | None]]:
        """Each set that the rule holds for, with such words as "Class 7a" if a column divides them."""
        if self.by is None:
            return [("", self.numbers)]
        chosen, number_of = None if self.numbers is None else set(self.numbers), self._names.numbers.__getitem__
        parts = []
        for key, names in self.by.holders.items():
            if own := sorted(number for number in map(number_of, names) if chosen is None or number in chosen):
                parts.append((f"{self.by.name} {facts.shown(key)}", own))
        return parts  # type: ignore[return-value]

    def written(self) -> dict[str, Any]:
        form = {test.column.name: test.written() for test in self.tests} or self.listed
        entry = {self._kind: form, f"{self._kind}_by": self.by and self.by.name}
        return {key: value for key, value in entry.items() if value is not None}

    @property
    def condition(self) -> str:
        """Such as " with Year 9 or more"."""
        return f" with {' and '.join(map(str, self.tests))}" if self.tests else ""
