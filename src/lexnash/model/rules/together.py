"""Agents that hold the same goods."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lexnash.errors import listing
from lexnash.model.rules.rule import Allocation, Rule, breach, read_sets
from lexnash.model.words import Words


class Together(Rule):
    keys = ("together",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.lists = read_sets(spec.get("together"), "together", self.scope.agents)

    def written(self) -> dict[str, Any]:
        return {"together": [list(map(self.agent, team)) for team in self.lists]}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        if words.is_private:
            yield f"Certain {words.agents} stay together."
            return
        for team in self.lists if parts is None else map(self.lists.__getitem__, parts):
            yield f"{listing(list(map(self.agent, team)))} stay together."

    def teams(self) -> list[tuple[int, ...]]:
        return self.lists

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for place, team in enumerate(self.lists):
            if len({frozenset(allocation.bundles[agent]) for agent in team}) > 1:
                yield breach(f"together gives {listing(list(map(self.agent, team)))} the same goods", "together", place)
