"""At most so many of some goods: in all for a group, and in each bundle for a category or a conflict."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.errors import InputError, counted, listing, quoted
from lexnash.model.names import as_list, as_name, check_keys
from lexnash.model.numbers import whole_number
from lexnash.model.rows import Row, ones
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Rule, breach, read_sets
from lexnash.model.rules.sizes import Sizes
from lexnash.model.words import Words


@dataclass(frozen=True)
class Cap:
    """At most `most` of `goods`. `kind` is "group", "category" or "conflict"."""

    kind: str
    name: str
    goods: tuple[int, ...]
    most: int


class _Caps(Rule):
    caps: list[Cap]

    def _read(self, raw: object, key: str, kind: str) -> list[Cap]:
        caps = []
        for count, entry in enumerate(as_list([] if raw is None else raw, key, "objects"), 1):
            place = f"{key}, entry {count}"
            if isinstance(entry, Mapping):
                check_keys(entry, ("name", "goods", "max"), f"{place}: ")
            if not isinstance(entry, Mapping) or "goods" not in entry or "max" not in entry:
                raise InputError(f'{place}: expected an object with "name", "goods" and "max".')
            name = as_name(entry.get("name", f"{kind} {count}"), place)
            place = f"{kind} {quoted(name)}"
            members = tuple(self.scope.goods.distinct(entry["goods"], place))
            caps.append(Cap(kind, name, members, whole_number(entry["max"], f"max of {place}")))
        return caps

    def _written(self, kind: str) -> list[dict[str, Any]]:
        own = (cap for cap in self.caps if cap.kind == kind)
        return [{"name": cap.name, "goods": list(map(self.good, cap.goods)), "max": cap.most} for cap in own]

    @cached_property
    def of_good(self) -> list[list[int]]:
        """For each good, which of the caps count it."""
        memberships: list[list[int]] = [[] for _ in range(len(self.scope.goods))]
        for index, cap in enumerate(self.caps):
            for good in cap.goods:
                memberships[good].append(index)
        return memberships

    def describe(self, cap: Cap) -> str:
        if cap.kind == "conflict":
            return f"the conflict between {self.listed(cap.goods)}"
        return f"the {cap.kind} {quoted(cap.name)} (at most {cap.most})"


class Groups(_Caps):
    keys = ("groups",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.caps = self._read(spec.get("groups"), "groups", "group")

    def written(self) -> dict[str, Any]:
        return {"groups": self._written("group")}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        chosen = self.caps if parts is None else map(self.caps.__getitem__, parts)
        for cap in (cap for cap in chosen if cap.most < NO_LIMIT):
            together = " together" * (len(cap.goods) > 1)
            has = f"{'have' if together else 'has'} at most {counted(cap.most, 'place')}"
            yield f"{self.listed(cap.goods)}{together} {has}{words.title(cap.name, 'group', is_public=True)}."

    def rows(self) -> Iterator[Row]:
        row = self.scope.rule(Sizes).row
        return (row(dict.fromkeys(cap.goods, 1), 0, cap.most, ("groups", k)) for k, cap in enumerate(self.caps))

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for place, cap in enumerate(self.caps):
            if (count := sum(allocation.holders[good] for good in cap.goods)) > cap.most:
                used = {good for good in cap.goods if allocation.holders[good]}
                takers = [self.agent(a) for a, own in enumerate(allocation.bundles) if not used.isdisjoint(own)]
                text = f"{listing(takers)} get {count} of {self.describe(cap)}: {self.listed(used)}"
                yield breach(text, "groups", place, cap.name, count)


class Categories(_Caps):
    """A conflict is a category with room for one good."""

    keys = ("categories", "conflicts")

    def read(self, spec: Mapping[str, Any]) -> None:
        self.caps = self._read(spec.get("categories"), "categories", "category")
        self._category_count = len(self.caps)
        conflicts = read_sets(spec.get("conflicts"), "conflicts", self.scope.goods)
        self.caps += [Cap("conflict", "", goods, 1) for goods in conflicts]

    def written(self) -> dict[str, Any]:
        return {"categories": self._written("category"), "conflicts": [c["goods"] for c in self._written("conflict")]}

    def _of(self, key: str) -> list[Cap]:
        return [cap for cap in self.caps if (cap.kind == "conflict") == (key == "conflicts")]

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        caps = self._of(key)
        if key == "conflicts" and self._dividing_column is not None:
            yield f"Each {words.agent} has at most {words.options(1)} of one {self._dividing_column}."
            return
        for cap in caps if parts is None else map(caps.__getitem__, parts):
            name = words.title(cap.name, "category", is_public=True)
            if meaning := self.scope.facts.meaning(cap.name, list(map(self.good, cap.goods))):
                yield f"Each {words.agent} has at most {words.options(cap.most)} {meaning}."
            else:
                yield f"Each {words.agent} has at most {cap.most:,} of {self.listed(cap.goods)}{name}."

    @cached_property
    def _dividing_column(self) -> str | None:
        """One whose values give just the conflicts, as Option does with periods."""
        sets = {frozenset(map(self.good, cap.goods)) for cap in self._of("conflicts")}
        for column in self.scope.facts.goods.values() if len(sets) > 1 else ():
            if sets == {frozenset(names) for names in column.holders.values() if len(names) > 1}:
                return column.name
        return None

    def rows(self) -> Iterator[Row]:
        for key in self.keys:
            for place, cap in enumerate(self._of(key)):
                yield Row(None, ones(cap.goods), 0, cap.most, each_agent=True, origin=(key, place))

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        for index, count in Counter(each for good in bundle for each in self.of_good[good]).items():
            if count > (cap := self.caps[index]).most:
                held = self.listed(set(cap.goods).intersection(bundle))
                text = f"{self.describe(cap)} keeps {self.agent(agent)} from holding {held}"
                part = ("conflicts", index - self._category_count) if cap.kind == "conflict" else ("categories", index)
                yield breach(text, *part, self.agent(agent), held)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, bundle in enumerate(allocation.bundles) if self.caps else ():
            yield from self.excesses(agent, bundle)
