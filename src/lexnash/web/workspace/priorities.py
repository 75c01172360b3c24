"""The order and the rankings of a setup, as the library's `priorities`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from lexnash.model.instance import Instance
from lexnash.model.rules import Rules
from lexnash.model.rules.rule import NO_LIMIT
from lexnash.model.words import Origin
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.order import common_order, steps_of
from lexnash.web.workspace.rankers import Ranker
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.sentences import text_of
from lexnash.web.workspace.setup import Tiers

#: After the name of a group that is added, if that name is taken.
ADDED_GROUP = " (ranking)"


class Priorities:
    """The common order decides the ties of each ranking, and holds where there is no ranking."""

    def __init__(self, book: Rulebook, answers: dict[int, Answer]) -> None:
        self._book, self._answers, self._setup = book, answers, book.setup

    @cached_property
    def common(self) -> Tiers:
        """Those who are left out tie for last."""
        rule = self._setup.rule("order")
        if rule is None or rule.id in self._book.stated.faults or not self._book.is_filled:
            return []
        times = {person: own.time for person, own in self._answers.items() if own.time}
        return common_order(self._book.stated.draft, rule.blanks, times)

    @cached_property
    def _common_tier(self) -> dict[int, int]:
        return {person: place for place, tier in enumerate(self.common) for person in tier}

    def tiers_of(self, ranker: Ranker) -> Tiers | None:
        if (ranking := self._setup.rankings.get(ranker.id)) is None or not self.common:
            return ranking.tiers if ranking else self.common or None
        ranked, last = {person for tier in ranking.tiers for person in tier}, len(self.common)
        found: Tiers = []
        for tier in ranking.tiers:
            parts: dict[int, list[int]] = {}
            for person in tier:
                parts.setdefault(self._common_tier.get(person, last), []).append(person)
            found += [parts[place] for place in sorted(parts)]
        return found + [rest for tier in self.common if (rest := [own for own in tier if own not in ranked])]

    def _named(self, tiers: Tiers) -> list[Any]:
        names = self._book.labels["agents"]
        return [names[tier[0]] if len(tier) == 1 else [names[person] for person in tier] for tier in tiers]

    @cached_property
    def keys(self) -> dict[str, Any]:
        """With `groups` too, if one had to be added to give a supervisor a name."""
        book = self._book
        if self._setup.rankings.keys().isdisjoint(book.rankers):
            return {"priorities": self._named(self.common)} if self.common else {}
        lists, groups = dict[str, Any](), list(book.stated.draft.keys.get("groups", ()))
        for ranker in book.rankers.values():
            if (tiers := self.tiers_of(ranker)) is not None:
                lists |= dict.fromkeys(self._names_for(ranker, groups), self._named(tiers))
        return {"priorities": lists} | ({"groups": groups} if groups else {})

    def add_origin(self, instance: Instance) -> None:
        """Tell a report which columns the order hangs on. Otherwise its rosters hide all of the people's."""
        rule, book = self._setup.rule("order"), self._book
        steps = steps_of(book.stated.draft, rule.blanks) if rule else []
        if steps is not None and instance.rules.priorities.rankings:
            origin = Origin(
                instance.rules.priorities.written()["priorities"], steps, text_of(rule, book) if rule else ""
            )
            instance.source = replace(instance.source, words=replace(instance.source.words, origin=origin))

    def _names_for(self, ranker: Ranker, groups: list[Any]) -> Iterator[str]:
        """Options need to share a ranking by name only where they share a limit too."""
        book, stated = self._book, self._rules.groups
        goods, names = {book.place["goods"][row] for row in ranker.options}, book.labels["goods"]
        alike = [own.name for own in stated if len(own.goods) == len(goods) and goods >= set(own.goods)]
        alike.sort(key=lambda name: name != ranker.name)
        own_names = [names[row] for row in ranker.options]
        if not ranker.is_an_option and (name := next((own for own in alike if self._uses[own] == 1), None)):
            yield name
        elif all(self._uses[own] == 1 for own in own_names) and not self._share_a_limit(goods):
            yield from own_names
        elif ranker.is_an_option and all(set(own.goods) == goods for own in stated if own.name == ranker.name):
            yield ranker.name
        else:
            name = ranker.name
            while self._uses[name] or any(name == own.get("name") for own in groups):
                name += ADDED_GROUP
            groups.append({"name": name, "goods": own_names, "max": NO_LIMIT})
            yield name

    @property
    def _rules(self) -> Rules:
        assert self._book.stated.instance is not None
        return self._book.stated.instance.rules

    @cached_property
    def _uses(self) -> Counter[str]:
        """How many goods and groups have each name."""
        return Counter([*self._book.ids["goods"], *(own.name for own in self._rules.groups)])

    def _share_a_limit(self, goods: set[int]) -> bool:
        groups = Counter(group for good in goods for group in self._rules.groups_of[good])
        has_totals = any(own.most is not None and own.each is None for own in self._rules.quotas)
        return len(goods) > 1 and (has_totals or max(groups.values(), default=0) > 1)
