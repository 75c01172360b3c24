"""How many goods each agent holds."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lexnash.errors import counted
from lexnash.model.rows import Row, ones
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Rule, breach, by_count, limit, read_counts, written_counts
from lexnash.model.words import Words, about_counts


class Load(Rule):
    keys = ("max_goods", "min_goods")

    def read(self, spec: Mapping[str, Any]) -> None:
        self.most = read_counts(spec.get("max_goods"), "max_goods", self.scope.agents, NO_LIMIT)
        self.least = read_counts(spec.get("min_goods"), "min_goods", self.scope.agents, 0)

    def written(self) -> dict[str, Any]:
        return {
            "max_goods": written_counts(self.most, self.scope.agents, NO_LIMIT),
            "min_goods": written_counts(self.least, self.scope.agents, 0),
        }

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        counts, side = (self.most, "most") if key == "max_goods" else (self.least, "least")
        names = by_count(counts, self.scope.agents, parts)
        names.pop(NO_LIMIT if key == "max_goods" else 0, None)
        verbs = f"gets at {side}", f"get at {side}"
        return about_counts(names, len(counts), words.agent, *verbs, words.options, words.named)

    def rows(self) -> Iterator[Row]:
        if not np.ptp(self.least) and not np.ptp(self.most):
            yield Row(None, None, self.least.item(0), limit(self.most.item(0)), each_agent=True)
            return
        alike: dict[tuple[int, int], list[int]] = {}
        for agent, limits in enumerate(zip(self.least.tolist(), self.most.tolist())):
            alike.setdefault(limits, []).append(agent)
        for (least, most), agents in alike.items():
            yield Row(ones(agents), None, least, limit(most), each_agent=True)

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        if len(bundle) > self.most[agent]:
            name, goods = self.agent(agent), counted(self.most.item(agent), "good")
            yield breach(f"max_goods lets {name} hold at most {goods}", "max_goods", name, name, len(bundle))

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent in np.flatnonzero(allocation.sizes > self.most).tolist():
            yield from self.excesses(agent, allocation.bundles[agent])
        for agent in np.flatnonzero(allocation.sizes < self.least).tolist():
            name, goods, held = self.agent(agent), counted(self.least.item(agent), "good"), allocation.sizes.item(agent)
            yield breach(f"min_goods gives {name} at least {goods}, not {held}", "min_goods", name, name, held)
