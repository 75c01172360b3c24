"""Goods that are only for the agents whose facts match theirs."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.model import facts
from lexnash.model.facts import Column
from lexnash.model.names import as_list, check_keys
from lexnash.model.rules.rule import Allocation, Rule, breach
from lexnash.model.words import Words, a, capitalised


class Eligible(Rule):
    """`pairs` has a column of the agents and one of the goods."""

    keys = ("eligible",)

    def read(self, spec: Mapping[str, Any]) -> None:
        entries = as_list([] if spec.get("eligible") is None else spec["eligible"], "eligible", "objects")
        self.pairs = [self._read_one(entry, f"eligible, entry {count}") for count, entry in enumerate(entries, 1)]

    def _read_one(self, entry: Any, place: str) -> tuple[Column, Column]:
        if isinstance(entry, Mapping):
            check_keys(entry, ("agent", "good"), f"{place}: ")
        if not isinstance(entry, Mapping) or len(entry) < 2:
            raise InputError(f'{place}: expected an object such as {{"agent": "Year", "good": "Years"}}.')
        column = self.scope.facts.column
        return column(entry["agent"], place, "agents"), column(entry["good"], place, "goods")

    def written(self) -> dict[str, Any]:
        return {"eligible": [{"agent": own.name, "good": theirs.name} for own, theirs in self.pairs]}

    def columns(self) -> Iterator[Column]:
        return (column for pair in self.pairs for column in pair)

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        for own, theirs in self.pairs if parts is None else map(self.pairs.__getitem__, parts):
            unless = ", if it has any" * (len(theirs.cells) < len(self.scope.goods))
            whose = f"{words.agents} whose {own.name} is among its {theirs.name}"
            yield f"{capitalised(a(words.good))} is only for {whose}{unless}."

    def mismatch(self, agent: int, good: int) -> tuple[Column, Column] | None:
        """The first two columns that keep the agent from the good."""
        for own, theirs in self.pairs:
            if (wanted := theirs.keys(self.good(good))) and wanted.isdisjoint(own.keys(self.agent(agent))):
                return own, theirs
        return None

    def pins(self) -> Iterator[tuple[int, frozenset[int], bool]]:
        number_of = self.scope.goods.numbers.__getitem__
        for own, theirs in self.pairs:
            limited, barred = frozenset(map(number_of, theirs.cells)), dict[facts.Cell, frozenset[int]]()
            for agent, name in enumerate(self.scope.agents.names):
                if (cell := own.cells.get(name, ())) not in barred:
                    allowed = (good for key in own.keys(name) for good in theirs.holders.get(key, ()))
                    barred[cell] = limited.difference(map(number_of, allowed))
                yield agent, barred[cell], False

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        for good in bundle if self.pairs else ():
            if (columns := self.mismatch(agent, good)) is not None:
                (own, theirs), name = columns, self.agent(agent)
                has = f"{own.name} {own.text(name)}" if name in own.cells else f"no {own.name}"
                text = f"{self.good(good)} is for {theirs.name} {theirs.text(self.good(good))}, and {name} has {has}"
                yield breach(text, "eligible", self.pairs.index(columns), text)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, bundle in enumerate(allocation.bundles) if self.pairs else ():
            yield from self.excesses(agent, bundle)

    def warnings(self) -> Iterator[str]:
        for own, theirs in self.pairs:
            if blank := [name for name in self.scope.agents.names if name not in own.cells]:
                yield f"with no {quoted(own.name)}, {listing(blank)} can only get what has no {quoted(theirs.name)}."
            if not any(isinstance(key, str) for key in theirs.holders):
                for key in (key for key in own.holders if isinstance(key, str)):
                    whose = f"the {quoted(own.name)} of {listing(own.holders[key])}"
                    yield f"{whose} is {quoted(key)}, which is no number, so it is among no {quoted(theirs.name)}."
                    break
            if shut := [name for name in theirs.cells if theirs.keys(name).isdisjoint(own.holders)]:
                values = listing(list(map(facts.shown, own.holders)), 8)
                yield (
                    f"nobody may have {listing(shut)}: the {quoted(theirs.name)} of {shut[0]} is "
                    f"{quoted(theirs.text(shut[0]))}, and {quoted(own.name)} holds {values}."
                )
