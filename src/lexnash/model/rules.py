"""The rules on supply and on single bundles, by number rather than by name."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.errors import InputError, counted, listing, quoted
from lexnash.model.names import Names, as_list, as_name, check_keys, is_list
from lexnash.model.numbers import Ints, whole_number

UPPER_LIMITS = ("copies", "max_goods", "forbidden", "required", "groups", "categories", "conflicts")
RULE_KEYS = (*UPPER_LIMITS, "min_goods", "min_copies", "optional", "quotas", "together", "allow_unranked", "keep")
NO_LIMIT = 10**9


@dataclass(frozen=True)
class Cap:
    """At most `most` of `goods`. `kind` is "group", "category", "conflict" or "quota"."""

    kind: str
    name: str
    goods: tuple[int, ...]
    most: int


@dataclass(frozen=True)
class Quota:
    """A limit on the pairs among `agents` and `goods`, in all or for `each` of either. None stands for all."""

    name: str
    agents: frozenset[int] | None
    goods: tuple[int, ...] | None
    each: str | None
    least: int
    most: int

    @property
    def title(self) -> str:
        return f"the quota {quoted(self.name)}"

    @property
    def limits(self) -> str:
        if self.most == NO_LIMIT or not self.least:
            return f"at least {self.least}" if self.least else f"at most {self.most}"
        return f"exactly {self.most}" if self.least == self.most else f"from {self.least} to {self.most}"


class Rules:
    """A conflict is kept as a category with room for one good."""

    def __init__(self, spec: Mapping[str, Any], agents: Names, goods: Names) -> None:
        self._agents, self._goods = list(agents.numbers), list(goods.numbers)
        self.copies = _counts(spec.get("copies"), "copies", goods, 1)
        self.min_copies = _counts(spec.get("min_copies"), "min_copies", goods, 0)
        self.max_goods = _counts(spec.get("max_goods"), "max_goods", agents, NO_LIMIT)
        self.min_goods = _counts(spec.get("min_goods"), "min_goods", agents, 0)
        self.forbidden = _lists(spec.get("forbidden"), "forbidden", agents, goods)
        self.required = _lists(spec.get("required"), "required", agents, goods)
        self.keep = _lists(spec.get("keep"), "keep", agents, goods)
        self.groups = _caps(spec.get("groups"), "groups", "group", goods)
        self.categories = _caps(spec.get("categories"), "categories", "category", goods)
        self.categories += [Cap("conflict", "", each, 1) for each in _sets(spec.get("conflicts"), "conflicts", goods)]
        self.together = _sets(spec.get("together"), "together", agents)
        self.quotas = _quotas(spec.get("quotas"), agents, goods)
        self.allow_unranked = _flag(spec.get("allow_unranked"), "allow_unranked")
        self.optional = np.zeros(len(goods), dtype=bool)
        if is_list(optional := spec.get("optional")) or isinstance(optional, set | frozenset):
            self.optional[goods.distinct(optional, "optional")] = True
        else:
            self.optional[:] = _flag(optional, "optional", ", or a list of goods")
        self.has_minimums = bool(self.min_goods.any() or self.min_copies.any() or any(q.least for q in self.quotas))
        #: Whether a good worth 0 to its holder could ever be of use.
        self.may_need_unranked = self.allow_unranked and (self.has_minimums or bool(self.together))

    @cached_property
    def in_force(self) -> list[str]:
        """The keys of the rules that say anything."""
        return list(self.to_dict())

    @cached_property
    def are_upper_limits(self) -> bool:
        """Whether the rules that matter are all among UPPER_LIMITS."""
        return not (self.has_minimums or self.quotas or self.together or any(self.keep))

    @cached_property
    def keepers(self) -> Counter[int]:
        """How many agents have each good in `keep`."""
        return Counter(itertools.chain.from_iterable(self.keep))

    def caps(self, agent: int) -> list[Cap]:
        """The limits on parts of the agent's bundle: the categories, and then its quotas."""
        return self.categories + [cap for who, cap in self._quota_caps if who is None or agent in who]

    @cached_property
    def _quota_caps(self) -> list[tuple[frozenset[int] | None, Cap]]:
        everything = tuple(range(len(self._goods)))
        return [
            (quota.agents, Cap("quota", quota.name, everything if quota.goods is None else quota.goods, quota.most))
            for quota in self.quotas
            if quota.each == "agent" and quota.most < NO_LIMIT
        ]

    def caps_of(self, agent: int, good: int) -> list[int]:
        """Which of the agent's `caps` count this good."""
        if not self._quota_caps:
            return self.categories_of[good]
        quotas = list(enumerate(self.caps(agent)))[len(self.categories) :]
        return self.categories_of[good] + [index for index, cap in quotas if good in cap.goods]

    @cached_property
    def groups_of(self) -> list[list[int]]:
        return _memberships(self.groups, len(self._goods))

    @cached_property
    def categories_of(self) -> list[list[int]]:
        return _memberships(self.categories, len(self._goods))

    def describe(self, quota: Cap) -> str:
        if quota.kind == "conflict":
            return f"the conflict between {self._named(quota.goods)}"
        return f"the {quota.kind} {quoted(quota.name)} (at most {quota.most})"

    def bundle_breaches(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        """Say in words each rule that `agent` would break by holding `bundle`, of those that limit it from above."""
        name = self._agents[agent]
        if barred := self.forbidden[agent].intersection(bundle):
            yield f"forbidden bars {name} from {self._named(barred)}"
        if len(bundle) > self.max_goods[agent]:
            yield f"max_goods lets {name} hold at most {counted(int(self.max_goods[agent]), 'good')}"
        for index, count in Counter(each for good in bundle for each in self.caps_of(agent, good)).items():
            quota = self.caps(agent)[index]
            if count > quota.most:
                held = self._named(set(quota.goods).intersection(bundle))
                yield f"{self.describe(quota)} keeps {name} from holding {held}"

    def may_hold(self, agent: int, bundle: Collection[int]) -> bool:
        return next(self.bundle_breaches(agent, bundle), None) is None

    def supply_breaches(self, bundles: Sequence[Collection[int]]) -> Iterator[str]:
        """Say in words each good and group of which `bundles` hand out too many."""
        used = Counter(itertools.chain.from_iterable(bundles))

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
        """Where `required` alone breaks an upper limit."""
        if not any(self.required):
            return []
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
            return (
                {name: names(sorted(goods)) for name, goods in itertools.compress(zip(self._agents, sets), sets)}
                if any(sets)
                else {}
            )

        def caps(given: list[Cap], kind: str) -> list[dict[str, Any]]:
            return [{"name": q.name, "goods": names(q.goods), "max": q.most} for q in given if q.kind == kind]

        spec = {
            "copies": _written_counts(self.copies, self._goods, 1),
            "max_goods": _written_counts(self.max_goods, self._agents, NO_LIMIT),
            "forbidden": lists(self.forbidden),
            "required": lists(self.required),
            "groups": caps(self.groups, "group"),
            "categories": caps(self.categories, "category"),
            "conflicts": [names(quota.goods) for quota in self.categories if quota.kind == "conflict"],
            "min_goods": _written_counts(self.min_goods, self._agents, 0),
            "min_copies": _written_counts(self.min_copies, self._goods, 0),
            "optional": (self.optional.any() and self.optional.all().item()) or names(np.flatnonzero(self.optional)),
            "quotas": list(map(self._written_quota, self.quotas)),
            "together": [[self._agents[agent] for agent in team] for team in self.together],
            "allow_unranked": self.allow_unranked or None,
            "keep": lists(self.keep),
        }
        return {key: value for key, value in spec.items() if value or value == 0}

    def _written_quota(self, quota: Quota) -> dict[str, Any]:
        entry = {
            "name": quota.name,
            "agents": None if quota.agents is None else [self._agents[agent] for agent in sorted(quota.agents)],
            "goods": None if quota.goods is None else [self._goods[good] for good in quota.goods],
            "each": quota.each,
            "min": quota.least if quota.least or quota.most == NO_LIMIT else None,
            "max": None if quota.most == NO_LIMIT else quota.most,
        }
        return {key: value for key, value in entry.items() if value is not None}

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
    return {names[index]: counts.item(index) for index in np.flatnonzero(counts != default).tolist()}


def _lists(raw: object, key: str, agents: Names, goods: Names) -> list[frozenset[int]]:
    lists: list[frozenset[int]] = [frozenset()] * len(agents)
    for agent, value, place in agents.entries({} if raw is None else raw, key):
        lists[agent] = frozenset(goods.distinct(value, place))
    return lists


def _caps(raw: object, key: str, kind: str, goods: Names) -> list[Cap]:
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
        quotas.append(Cap(kind, name, members, whole_number(entry["max"], f"max of {place}")))
    return quotas


def _sets(raw: object, key: str, names: Names) -> list[tuple[int, ...]]:
    entries = enumerate(as_list([] if raw is None else raw, key, "lists"), 1)
    return [tuple(names.distinct(entry, f"{key}, list {count}")) for count, entry in entries]


def _flag(raw: object, key: str, or_else: str = "") -> bool:
    if raw is not None and not isinstance(raw, bool | np.bool_):
        raise InputError(f"{key}: expected true or false{or_else}, found {quoted(raw)}.")
    return bool(raw)


def _quotas(raw: object, agents: Names, goods: Names) -> list[Quota]:
    quotas = []
    for count, entry in enumerate(as_list([] if raw is None else raw, "quotas", "objects"), 1):
        place = f"quotas, entry {count}"
        if isinstance(entry, Mapping):
            check_keys(entry, ("name", "agents", "goods", "each", "min", "max"), f"{place}: ")
            entry = {key: value for key, value in entry.items() if value is not None}
        if not isinstance(entry, Mapping) or not {"min", "max"} & set(entry):
            raise InputError(f'{place}: expected an object with "min", "max" or both.')
        name = as_name(entry.get("name", f"quota {count}"), place)
        place = f"quota {quoted(name)}"
        if entry.get("each") not in (None, "agent", "good"):
            raise InputError(f'{place}: "each" is "agent" or "good", not {quoted(entry["each"])}.')
        who = frozenset(agents.distinct(entry["agents"], place)) if "agents" in entry else None
        what = tuple(goods.distinct(entry["goods"], place)) if "goods" in entry else None
        least, most = (whole_number(entry.get(k, d), f"{k} of {place}") for k, d in (("min", 0), ("max", NO_LIMIT)))
        quotas.append(Quota(name, who, what, entry.get("each"), least, most))
    return quotas


def _memberships(quotas: list[Cap], good_count: int) -> list[list[int]]:
    memberships: list[list[int]] = [[] for _ in range(good_count)]
    for index, quota in enumerate(quotas):
        for good in quota.goods:
            memberships[good].append(index)
    return memberships
