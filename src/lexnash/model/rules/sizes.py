"""How many copies each agent takes up. It has no rows of its own, and is counted in those of other rules."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.errors import InputError, listing, quoted
from lexnash.model import frames
from lexnash.model.facts import Column
from lexnash.model.numbers import Rational
from lexnash.model.rows import Row, Terms, whole_terms, within
from lexnash.model.rules.rule import Allocation, Rule, limit, read_counts
from lexnash.model.words import Words, a, capitalised


class Sizes(Rule):
    """`of_agents` is None if every size is 1."""

    keys = ("sizes",)

    def read(self, spec: Mapping[str, Any]) -> None:
        raw, names = frames.entries(spec.get("sizes")), self.scope.agents
        if type(raw) is str:
            raw = self._from_column(self.scope.facts.column(raw, "sizes", "agents"))
        sizes = read_counts(raw, "sizes", names, 1)
        for agent in np.flatnonzero(sizes == 0)[:1].tolist():
            raise InputError(f"sizes of {quoted(self.agent(agent))}: a size must be 1 or more.")
        self.of_agents: list[int] | None = sizes.tolist() if (sizes > 1).any() else None
        self.total = int(sizes.sum())

    def _from_column(self, column: Column) -> dict[str, str]:
        """To take a blank for 1 could overbook a coach."""
        if blank := [name for name in self.scope.agents.names if name not in column.cells]:
            raise InputError(f"sizes: the {quoted(column.name)} of {listing(blank)} is blank. Fill it in.")
        for name in (name for name in column.cells if not column.text(name).isdecimal()):
            cell = quoted(column.text(name))
            raise InputError(f"sizes: the {quoted(column.name)} of {name} is {cell}. Write a whole number, such as 4.")
        return {name: column.text(name) for name in column.cells}

    def of(self, agent: int) -> int:
        return 1 if self.of_agents is None else self.of_agents[agent]

    def written(self) -> dict[str, Any]:
        return {"sizes": {self.agent(agent): size for agent, size in enumerate(self.of_agents or ()) if size > 1}}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        sizes = self.of_agents or [1]
        each = f"{min(sizes):,} to {max(sizes):,}" if min(sizes) < max(sizes) else f"{max(sizes):,}"
        yield f"{capitalised(a(words.agent))} takes up {each} places, by its size; that is {self.total:,} in all."

    @cached_property
    def _terms(self) -> tuple[Terms | None, Rational]:
        if self.of_agents is None or min(self.of_agents) == max(self.of_agents):
            return None, self.of(0)
        return whole_terms(dict(enumerate(self.of_agents)))

    def row(self, goods: Terms, least: int, most: int, origin: tuple[str, Any], switch: int | None = None) -> Row:
        """One that counts the places that are taken in these goods."""
        agents, unit = self._terms
        low, high = (least, limit(most)) if unit == 1 else within(least, limit(most), unit)
        return Row(agents, goods, low, high, switch=switch, origin=origin)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        return iter(())
