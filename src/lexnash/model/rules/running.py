"""How many of some goods are held by anyone: five rooms in a period, or a talk given at most twice."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lexnash.errors import InputError, listing, quoted
from lexnash.model.facts import Column
from lexnash.model.names import as_list, as_name, check_keys
from lexnash.model.numbers import whole_number
from lexnash.model.rows import NO_TERMS, Row
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Rule, breach, limit
from lexnash.model.rules.selection import Selection
from lexnash.model.words import Words, capitalised, span


class _Entry(NamedTuple):
    name: str
    goods: Selection
    least: int
    most: int


class Running(Rule):
    keys = ("running",)

    def read(self, spec: Mapping[str, Any]) -> None:
        entries = as_list([] if spec.get("running") is None else spec["running"], "running", "objects")
        self.entries = [self._read_one(entry, count) for count, entry in enumerate(entries, 1)]
        for entry in self.entries:
            for _, goods in self._sets(entry):
                self.scope.counted |= {good: entry.least > 0 or self.scope.counted.get(good, False) for good in goods}

    def _read_one(self, entry: Any, count: int) -> _Entry:
        place = f"running, entry {count}"
        if isinstance(entry, Mapping):
            check_keys(entry, ("name", "goods", "goods_by", "min", "max"), f"{place}: ")
            entry = {key: value for key, value in entry.items() if value is not None}
        if not isinstance(entry, Mapping) or not {"min", "max"} & set(entry):
            raise InputError(f'{place}: expected an object with "min", "max" or both.')
        name = as_name(entry.get("name", f"running {count}"), place)
        least, most = (whole_number(entry.get(k, d), f"{k} of {place}") for k, d in (("min", 0), ("max", NO_LIMIT)))
        return _Entry(name, Selection(entry, "goods", self.scope, place), least, most)

    def _sets(self, entry: _Entry) -> list[tuple[str, Sequence[int]]]:
        return [(what, range(len(self.scope.goods)) if own is None else own) for what, own in entry.goods.parts]

    def written(self) -> dict[str, Any]:
        entries = []
        for name, goods, least, most in self.entries:
            limits = ({"min": least} if least else {}) | ({"max": most} if most < NO_LIMIT else {})
            entries.append({"name": name, **goods.written(), **(limits or {"min": 0})})
        return {"running": entries}

    def columns(self) -> Iterator[Column]:
        return (column for entry in self.entries for column in entry.goods.columns)

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        for name, goods, least, most in self.entries if parts is None else map(self.entries.__getitem__, parts):
            is_one = (most if most < NO_LIMIT else least) == 1
            what = (words.good if is_one else words.goods) if goods.listed is None else f"of {listing(goods.listed)}"
            what += ("" if goods.by is None else f" of {'each' if least else 'one'} {goods.by.name}") + goods.condition
            count = capitalised(span(least or None, limit(most)))
            yield f"{count} {what} run{'s' * is_one}{words.title(name, 'running')}."

    def rows(self) -> Iterator[Row]:
        for number, entry in enumerate(self.entries):
            for _, goods in self._sets(entry):
                switches, origin = dict.fromkeys(goods, 1), ("running", number)
                yield Row(NO_TERMS, NO_TERMS, entry.least, limit(entry.most), switches=switches, origin=origin)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for place, entry in enumerate(self.entries):
            for what, goods in self._sets(entry):
                if not entry.least <= (count := sum(allocation.holders[good] > 0 for good in goods)) <= entry.most:
                    limits = span(entry.least or None, limit(entry.most))
                    text = f"{quoted(entry.name)} lets {limits} run{f' of {what}' * bool(what)}, not {count}"
                    yield breach(text, "running", place, what, count)
