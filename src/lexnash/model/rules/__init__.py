"""The rules of an instance, by number rather than by name. Each type has a file in this package."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.model.facts import Column, Facts
from lexnash.model.layout import Layout
from lexnash.model.names import Names
from lexnash.model.numbers import Ints
from lexnash.model.rules.caps import Categories, Groups
from lexnash.model.rules.eligible import Eligible
from lexnash.model.rules.friends import Friends
from lexnash.model.rules.load import Load
from lexnash.model.rules.pairs import Forbidden, Required
from lexnash.model.rules.priorities import Priorities
from lexnash.model.rules.quotas import Quotas
from lexnash.model.rules.rivals import Rivals
from lexnash.model.rules.rule import Allocation, Rule, Scope, filled, read_flag, read_lists, written_lists
from lexnash.model.rules.running import Running
from lexnash.model.rules.sizes import Sizes
from lexnash.model.rules.supply import Supply
from lexnash.model.rules.together import Together
from lexnash.model.valuation import Valuation
from lexnash.model.words import Words, a, capitalised

#: A certificate numbers the rows in this order, so a new type goes at the end.
RULE_TYPES: tuple[type[Rule], ...] = (Supply, Load, Forbidden, Required, Groups, Categories, Quotas, Together)
RULE_TYPES += (Sizes, Eligible, Friends, Running, Priorities)
#: These change the aims, and limit nothing.
AIM_KEYS = ("allow_unranked", "keep", "move_up")
RULE_KEYS = (*(key for kind in RULE_TYPES for key in kind.keys), *AIM_KEYS)
#: The rules that explanations reason about. Under any other they claim less.
UPPER_LIMITS = ("copies", "max_goods", "forbidden", "required", "groups", "categories", "conflicts", "eligible")


class Rules:
    """The engine and the checker read the `layout`. Reports read the rules by name."""

    def __init__(
        self, spec: Mapping[str, Any], agents: Names, goods: Names, facts: Facts, valuations: Sequence[Valuation]
    ) -> None:
        self._scope = scope = Scope(agents, goods, facts, valuations)
        for kind in RULE_TYPES:
            scope.rules[kind] = kind(spec, scope)
        self.all: list[Rule] = list(scope.rules.values())
        self._supply, self._groups, load = scope.rule(Supply), scope.rule(Groups), scope.rule(Load)
        self.copies, self.min_copies = self._supply.copies, self._supply.min_copies
        self.optional, self.min_goods, self.max_goods = self._supply.optional, load.least, load.most
        self.forbidden, self.required = scope.rule(Forbidden).goods, scope.rule(Required).goods
        self.groups, self.categories, self.describe = (
            self._groups.caps,
            scope.rule(Categories).caps,
            self._groups.describe,
        )
        self.quotas, self.together = scope.rule(Quotas).quotas, scope.rule(Together).lists
        self.sizes, self.eligible, self.friends = scope.rule(Sizes), scope.rule(Eligible), scope.rule(Friends).wishes
        self.priorities = scope.rule(Priorities)
        self.move_up = read_flag(spec.get("move_up"), "move_up")
        self.allow_unranked = read_flag(spec.get("allow_unranked"), "allow_unranked")
        self.keep = read_lists(spec.get("keep"), "keep", scope)

    def __getstate__(self) -> dict[str, Any]:
        """The layout knows some rows by their address, so a copy makes its own."""
        return {name: value for name, value in vars(self).items() if name != "layout"}

    @cached_property
    def layout(self) -> Layout:
        rows = [row if row.origin else row._replace(origin=(r.keys[0], None)) for r in self.all for row in r.rows()]
        pins, teams, queues = (
            [own for rule in self.all for own in getattr(rule, part)()] for part in ("pins", "teams", "queues")
        )
        return Layout(len(self._scope.agents), len(self._scope.goods), rows, pins, teams, queues)

    @property
    def has_minimums(self) -> bool:
        return self.layout.has_minimums

    @cached_property
    def may_need_unranked(self) -> bool:
        """Whether a good worth 0 to its holder could ever be of use. Under priorities it can keep a claimant out."""
        return self.allow_unranked and (self.has_minimums or self.layout.has_teams or bool(self.layout.queues))

    @cached_property
    def in_force(self) -> list[str]:
        """The keys of the rules that say anything."""
        return list(self.to_dict())

    @cached_property
    def are_upper_limits(self) -> bool:
        """Whether the rules that matter are all among UPPER_LIMITS."""
        return set(self.in_force) <= {*UPPER_LIMITS, "optional", "allow_unranked"}

    @cached_property
    def keepers(self) -> Counter[int]:
        """How many agents have each good in `keep`."""
        return Counter(itertools.chain.from_iterable(self.keep))

    @property
    def groups_of(self) -> list[list[int]]:
        return self._groups.of_good

    def places_taken(self, bundles: Sequence[Collection[int]]) -> Counter[int]:
        return Allocation(bundles, self.sizes.of_agents).holders

    def places_taken_in_each(self, bundles: Sequence[Collection[int]]) -> Ints:
        taken = self.places_taken(bundles)
        return np.array([taken[good] for good in range(len(self.copies))], dtype=np.int64)

    @cached_property
    def columns(self) -> list[Column]:
        """The facts that the rules speak of."""
        return list(dict.fromkeys(column for rule in self.all for column in rule.columns()))

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None = None) -> list[str]:
        """What a key in force says: whole, or for some of the names or places under it."""
        for rule in self.all:
            if key in rule.keys:
                return list(rule.sentences(words, key, parts))
        about_aims = {
            "allow_unranked": f"{a(words.agent)} may get {a(words.good)} that they did not rank, as seldom as can be",
            "keep": f"of {sum(map(len, self.keep)):,} earlier places, as many as can be are kept",
            "move_up": f"moving up to a better {words.good} counts as keeping a place",
        }
        return [f"{capitalised(about_aims[key])}."]

    def all_sentences(self, words: Words, most_alike: int | None) -> list[str]:
        found = []
        for key in self.in_force:
            own = list(dict.fromkeys(self.sentences(words, key)))
            if most_alike is not None and len(own) > most_alike + 1:
                own[most_alike:] = [f"There are {len(own) - most_alike:,} more rules of that kind."]
            found += own
        return found

    def rivals_in(self, bundles: Sequence[Collection[int]]) -> Rivals:
        return self.priorities.rivals_in(Allocation(bundles, self.sizes.of_agents))

    def breaches(self, bundles: Sequence[Collection[int]]) -> Iterator[str]:
        allocation = Allocation(bundles, self.sizes.of_agents)
        for rule in self.all:
            yield from rule.breaches(allocation)

    def bundle_breaches(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        """Say in words each rule that `agent` would break by holding `bundle`, of those that limit it from above."""
        for rule in self.all:
            yield from rule.excesses(agent, bundle)

    def may_hold(self, agent: int, bundle: Collection[int]) -> bool:
        return next(self.bundle_breaches(agent, bundle), None) is None

    def supply_breaches(self, bundles: Sequence[Collection[int]]) -> Iterator[str]:
        """Say in words each good and group of which `bundles` hand out too many."""
        allocation = Allocation(bundles, self.sizes.of_agents)
        yield from self._supply.overdrawn(allocation)
        yield from self._groups.breaches(allocation)

    def clashes(self) -> list[str]:
        """Where `required` alone breaks an upper limit."""
        if not any(self.required):
            return []
        names = self._scope.rule(Required)
        found = [
            f"required gives {names.agent(agent)} {names.listed(bundle)}, but {breach}"
            for agent, bundle in filled(self.required)
            for breach in self.bundle_breaches(agent, bundle)
        ]
        return found + [f"under required, {breach}" for breach in self.supply_breaches(self.required)]

    def to_dict(self) -> dict[str, Any]:
        spec = {key: value for rule in self.all for key, value in rule.written().items()}
        spec |= {"allow_unranked": self.allow_unranked or None, "keep": written_lists(self.keep, self._scope)}
        spec |= {"move_up": self.move_up or None}
        return {key: value for key, value in spec.items() if value or value == 0}
