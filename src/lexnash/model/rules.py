"""The rules on supply and on single bundles, by number rather than by name."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.errors import InputError, counted, listing, quoted
from lexnash.model.names import Names, as_list, as_name, check_keys
from lexnash.model.numbers import Ints, whole_number

RULE_KEYS = ("copies", "max_goods", "forbidden", "required", "groups", "categories", "conflicts")
NO_LIMIT = 10**9


@dataclass(frozen=True)
class Quota:
    """At most `most` of `goods`. `kind` is "group", "category" or "conflict"."""

    kind: str
    name: str
    goods: tuple[int, ...]
    most: int


class Rules:
    """A conflict is kept as a category with room for one good."""

    def __init__(self, spec: Mapping[str, Any], agents: Names, goods: Names) -> None:
        self._agents, self._goods = list(agents.numbers), list(goods.numbers)
        self.copies = _counts(spec.get("copies"), "copies", goods, 1)
        self.max_goods = _counts(spec.get("max_goods"), "max_goods", agents, NO_LIMIT)
        self.forbidden = _lists(spec.get("forbidden"), "forbidden", agents, goods)
        self.required = _lists(spec.get("required"), "required", agents, goods)
        self.groups = _quotas(spec.get("groups"), "groups", "group", goods)
        self.categories = _quotas(spec.get("categories"), "categories", "category", goods)
        conflicts = spec.get("conflicts")
        for count, clash in enumerate(as_list([] if conflicts is None else conflicts, "conflicts", "lists"), 1):
            members = goods.distinct(clash, f"conflicts, list {count}")
            self.categories.append(Quota("conflict", "", tuple(members), 1))

    @cached_property
    def in_force(self) -> list[str]:
        """The keys of the rules that say anything."""
        return list(self.to_dict())

    @cached_property
    def groups_of(self) -> list[list[int]]:
        return _memberships(self.groups, len(self._goods))

    @cached_property
    def categories_of(self) -> list[list[int]]:
        return _memberships(self.categories, len(self._goods))

    def describe(self, quota: Quota) -> str:
        if quota.kind == "conflict":
            return f"the conflict between {self._named(quota.goods)}"
        return f"the {quota.kind} {quoted(quota.name)} (at most {quota.most})"

    def bundle_breaches(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        """Say in words each rule that `agent` would break by holding `bundle`, `required` aside."""
        name = self._agents[agent]
        if barred := self.forbidden[agent].intersection(bundle):
            yield f"forbidden bars {name} from {self._named(barred)}"
        if len(bundle) > self.max_goods[agent]:
            yield f"max_goods lets {name} hold at most {counted(int(self.max_goods[agent]), 'good')}"
        for index, count in Counter(each for good in bundle for each in self.categories_of[good]).items():
            quota = self.categories[index]
            if count > quota.most:
                held = self._named(set(quota.goods).intersection(bundle))
                yield f"{self.describe(quota)} keeps {name} from holding {held}"

    def may_hold(self, agent: int, bundle: Collection[int]) -> bool:
        return next(self.bundle_breaches(agent, bundle), None) is None

    def supply_breaches(self, bundles: Sequence[Collection[int]]) -> Iterator[str]:
        """Say in words each good and group of which `bundles` hand out too many."""
        used = Counter(good for bundle in bundles for good in bundle)

        def takers(goods: Collection[int]) -> str:
            return listing([name for name, own in zip(self._agents, bundles) if not set(own).isdisjoint(goods)])

        for good, count in used.items():
            if count > self.copies[good]:
                copies = counted(int(self.copies[good]), "copy", "copies")
                yield f"{self._goods[good]} goes to {takers([good])}, but copies gives it {copies}"
        for group in self.groups:
            count = sum(used[good] for good in group.goods)
            if count > group.most:
                goods = self._named([good for good in group.goods if used[good]])
                yield f"{takers(group.goods)} get {count} of {self.describe(group)}: {goods}"

    def clashes(self) -> list[str]:
        """Why the rules cannot be met. Only `required` asks for anything, so it is in every clash."""
        found = [
            f"required gives {self._agents[agent]} {self._named(bundle)}, but {breach}"
            for agent, bundle in enumerate(self.required)
            if bundle
            for breach in self.bundle_breaches(agent, bundle)
        ]
        return found + [f"under required, {breach}" for breach in self.supply_breaches(self.required)]

    def to_dict(self) -> dict[str, Any]:
        def names(goods: Collection[int]) -> list[str]:
            return [self._goods[good] for good in goods]

        def lists(sets: list[frozenset[int]]) -> dict[str, list[str]]:
            return {name: names(sorted(goods)) for name, goods in zip(self._agents, sets) if goods}

        def quotas(given: list[Quota], kind: str) -> list[dict[str, Any]]:
            return [{"name": q.name, "goods": names(q.goods), "max": q.most} for q in given if q.kind == kind]

        spec = {
            "copies": _written_counts(self.copies, self._goods, 1),
            "max_goods": _written_counts(self.max_goods, self._agents, NO_LIMIT),
            "forbidden": lists(self.forbidden),
            "required": lists(self.required),
            "groups": quotas(self.groups, "group"),
            "categories": quotas(self.categories, "category"),
            "conflicts": [names(quota.goods) for quota in self.categories if quota.kind == "conflict"],
        }
        return {key: value for key, value in spec.items() if value or value == 0}

    def _named(self, goods: Collection[int]) -> str:
        return listing([self._goods[good] for good in sorted(goods)])


def _counts(raw: object, key: str, names: Names, default: int) -> Ints:
    counts = np.full(len(names), default, dtype=np.int64)
    if isinstance(raw, Mapping):
        for number, value, place in names.entries(raw, key):
            counts[number] = whole_number(value, place)
    elif raw is not None:
        counts[:] = whole_number(raw, key)
    return counts


def _written_counts(counts: Ints, names: list[str], default: int) -> int | dict[str, int]:
    if len(counts) and counts[0] != default and (counts == counts[0]).all():
        return int(counts[0])
    return {name: count for name, count in zip(names, counts.tolist()) if count != default}


def _lists(raw: object, key: str, agents: Names, goods: Names) -> list[frozenset[int]]:
    lists: list[frozenset[int]] = [frozenset()] * len(agents)
    for agent, value, place in agents.entries({} if raw is None else raw, key):
        lists[agent] = frozenset(goods.distinct(value, place))
    return lists


def _quotas(raw: object, key: str, kind: str, goods: Names) -> list[Quota]:
    quotas = []
    for count, entry in enumerate(as_list([] if raw is None else raw, key, "objects"), 1):
        place = f"{key}, entry {count}"
        if isinstance(entry, Mapping):
            check_keys(entry, ("name", "goods", "max"), f"{place}: ")
        if not isinstance(entry, Mapping) or "goods" not in entry or "max" not in entry:
            raise InputError(f'{place}: expected an object with "name", "goods" and "max".')
        name = as_name(entry.get("name", f"{kind} {count}"), place)
        place = f"{kind} {quoted(name)}"
        members = tuple(goods.distinct(entry["goods"], place))
        quotas.append(Quota(kind, name, members, whole_number(entry["max"], f"max of {place}")))
    return quotas


def _memberships(quotas: list[Quota], good_count: int) -> list[list[int]]:
    memberships: list[list[int]] = [[] for _ in range(good_count)]
    for index, quota in enumerate(quotas):
        for good in quota.goods:
            memberships[good].append(index)
    return memberships
