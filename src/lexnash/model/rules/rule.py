"""What a type of rule provides, and the readers that several share."""

import itertools
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from lexnash.errors import InputError, listing, quoted
from lexnash.model import frames
from lexnash.model.facts import Column, Facts
from lexnash.model.names import Names, as_list
from lexnash.model.numbers import Ints, whole_number
from lexnash.model.rows import Limit, Queue, Row
from lexnash.model.valuation import Valuation
from lexnash.model.words import Words

NO_LIMIT = 10**9

R = TypeVar("R", bound="Rule")


@dataclass
class Scope:
    """The agents and goods that rules speak of, and the rules that are read so far.

    `counted` has the goods whose switches a rule counts, and for each whether it may be on only if it is held.
    """

    agents: Names
    goods: Names
    facts: Facts
    valuations: Sequence[Valuation]
    rules: dict[type, Any] = field(default_factory=dict)
    counted: dict[int, bool] = field(default_factory=dict)

    def rule(self, kind: type[R]) -> R:
        return self.rules[kind]


class Breach(str):
    """A sentence on a broken rule, with its parts for a page that has words of its own.

    `part` is a name or a place under the rule's `key`. `found` is the count or the goods `where` it is broken.
    """

    key: str
    part: Any
    where: str
    found: Any


def breach(text: str, key: str, part: Any = None, where: str = "", found: Any = None) -> Breach:
    made = Breach(text)
    made.key, made.part, made.where, made.found = key, part, where, found
    return made


class Allocation:
    """Bundles, with the counts that several rules look at."""

    def __init__(self, bundles: Sequence[Collection[int]], agent_sizes: list[int] | None) -> None:
        self.bundles, self._agent_sizes = bundles, agent_sizes

    @cached_property
    def sizes(self) -> Ints:
        return np.fromiter(map(len, self.bundles), np.int64, len(self.bundles))

    @cached_property
    def holders(self) -> Counter[int]:
        """How many hold each good, with each agent counted as often as its size."""
        if self._agent_sizes is None:
            return Counter(itertools.chain.from_iterable(self.bundles))
        holders = Counter[int]()
        for size, bundle in zip(self._agent_sizes, self.bundles):
            holders.update(dict.fromkeys(bundle, size))
        return holders


class Rule(ABC):
    """A rule reads its `keys`, and then states itself twice: to the engine, and by its definition in `breaches`.

    The definition does not use the rows, so that each tests the other.
    """

    keys: ClassVar[tuple[str, ...]]

    def __init__(self, spec: Mapping[str, Any], scope: Scope) -> None:
        self.scope = scope
        self.read(spec)

    @abstractmethod
    def read(self, spec: Mapping[str, Any]) -> None:
        """Raises InputError. A key that is missing or None asks for nothing."""

    @abstractmethod
    def written(self) -> dict[str, Any]:
        """Its keys, as in a JSON file. Those that ask for nothing are empty or None."""

    @abstractmethod
    def breaches(self, allocation: Allocation) -> Iterator[str]:
        """Say in words each way in which the allocation breaks this rule, best as a `Breach`."""

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterable[str]:
        """What one of its keys says: whole, or for some `parts`, which are names or places under that key."""
        return [f"The rule {quoted(key)} holds."]

    def columns(self) -> Iterable[Column]:
        """The facts that it speaks of."""
        return ()

    def warnings(self) -> Iterable[str]:
        """What it does that the organiser may well not mean."""
        return ()

    def rows(self) -> Iterable[Row]:
        return ()

    def pins(self) -> Iterable[tuple[int, frozenset[int], bool]]:
        """An agent, goods, and whether it holds all of them or none."""
        return ()

    def teams(self) -> Iterable[Sequence[int]]:
        """Agents that hold the same goods."""
        return ()

    def queues(self) -> Iterable[Queue]:
        """Rankings of the agents, under which nobody is passed over."""
        return ()

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        """The breaches by one bundle that no further good could mend. Explanations and envy go by these."""
        if any(row.of_agent(agent) * sum(map(row.of_good, bundle)) > row.most for row in self._upper_limits):
            yield f"the rule {self.keys[0]} does not let {self.agent(agent)} hold {self.listed(bundle)}"

    @cached_property
    def _upper_limits(self) -> list[Row]:
        own = (row for row in self.rows() if row.each_agent and row.most >= 0 and not row.switches)
        return [row for row in own if min([0, *(row.agents or {}).values(), *(row.goods or {}).values()]) == 0]

    def agent(self, number: int) -> str:
        return self.scope.agents.names[number]

    def good(self, number: int) -> str:
        return self.scope.goods.names[number]

    def listed(self, goods: Iterable[int]) -> str:
        return listing(list(map(self.good, sorted(goods))))


def limit(most: int) -> Limit:
    return math.inf if most == NO_LIMIT else most


def read_counts(raw: object, key: str, names: Names, default: int) -> Ints:
    counts = np.full(len(names), default, dtype=np.int64)
    if isinstance(raw := frames.entries(raw), Mapping):
        for number, value, place in names.entries(raw, key):
            counts[number] = whole_number(value, place)
    elif raw is not None:
        counts[:] = whole_number(raw, key)
    return counts


def written_counts(counts: Ints, names: Names, default: int) -> int | dict[str, int]:
    if len(counts) and counts[0] != default and (counts == counts[0]).all():
        return int(counts[0])
    return {names.names[index]: counts.item(index) for index in np.flatnonzero(counts != default).tolist()}


def by_count(counts: Ints, names: Names, parts: Sequence[str] | None) -> dict[int, list[str]]:
    """The names that have each count, the commonest count first."""
    found: dict[int, list[str]] = {}
    for name in names.names if parts is None else parts:
        found.setdefault(counts.item(names.numbers[name]), []).append(name)
    return dict(sorted(found.items(), key=lambda item: -len(item[1])))


def read_lists(raw: object, key: str, scope: Scope) -> list[frozenset[int]]:
    """Some goods for each agent."""
    lists: list[frozenset[int]] = [frozenset()] * len(scope.agents)
    for agent, value, place in scope.agents.entries({} if raw is None else raw, key):
        lists[agent] = frozenset(scope.goods.distinct(value, place))
    return lists


def filled(lists: list[frozenset[int]]) -> Iterator[tuple[int, frozenset[int]]]:
    return ((agent, lists[agent]) for agent in itertools.compress(itertools.count(), lists))


def written_lists(lists: list[frozenset[int]], scope: Scope) -> dict[str, list[str]]:
    return {scope.agents.names[agent]: [scope.goods.names[g] for g in sorted(goods)] for agent, goods in filled(lists)}


def read_sets(raw: object, key: str, names: Names) -> list[tuple[int, ...]]:
    entries = enumerate(as_list([] if raw is None else raw, key, "lists"), 1)
    return [tuple(names.distinct(entry, f"{key}, list {count}")) for count, entry in entries]


def read_flag(raw: object, key: str, or_else: str = "") -> bool:
    if raw is not None and not isinstance(raw, bool | np.bool_):
        raise InputError(f"{key}: expected true or false{or_else}, found {quoted(raw)}.")
    return bool(raw)
