"""Agents that hold a good only with one of their friends."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lexnash.errors import InputError, quoted, suggestion
from lexnash.model import facts, frames
from lexnash.model.names import is_list
from lexnash.model.rows import Row
from lexnash.model.rules.rule import Allocation, Rule, breach
from lexnash.model.words import Words, either

_MOST_STRANGERS = 20
_MOST_NAMED = 4


class Friends(Rule):
    """`wishes` has the friends of each agent that named any."""

    keys = ("friends",)

    def read(self, spec: Mapping[str, Any]) -> None:
        raw, names = frames.entries(spec.get("friends")), self.scope.agents
        if isinstance(raw, str) or is_list(raw):
            raw = self._from_columns([raw] if isinstance(raw, str) else raw)
        entries = names.entries({} if raw is None else raw, "friends")
        self.wishes = {agent: own for agent, value, place in entries if (own := sorted(names.distinct(value, place)))}

    def _from_columns(self, titles: Sequence[Any]) -> dict[str, list[str]]:
        """Someone who writes their own name in a form does not mean to ask for nothing."""
        wishes: dict[str, dict[str, None]] = {}
        known, strangers = self.scope.agents.numbers, list[tuple[str, str, str]]()
        for title in titles:
            for name, cell in self.scope.facts.column(title, "friends", "agents").cells.items():
                wishes.setdefault(name, {}).update(own := dict.fromkeys(map(facts.shown, cell)))
                strangers += [(title, name, friend) for friend in own if friend not in known]
        if strangers:
            lines = [
                f"\n- the {quoted(title)} of {name} is {quoted(friend)}.{suggestion(friend, known)}"
                for title, name, friend in strangers[:_MOST_STRANGERS]
            ]
            lines += [f"\n- and {len(strangers) - len(lines):,} more."] * (len(strangers) > len(lines))
            raise InputError(f"some friends are not taking part. In the table, correct or clear each:{''.join(lines)}")
        return {name: [friend for friend in own if friend != name] for name, own in wishes.items()}

    def written(self) -> dict[str, Any]:
        return {"friends": {self.agent(a): list(map(self.agent, own)) for a, own in sorted(self.wishes.items())}}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        agents = list(self.wishes) if parts is None else [self.scope.agents.numbers[name] for name in parts]
        if len(agents) > _MOST_NAMED or words.is_private:
            some = "" if parts is None or words.is_private else f" ({words.named(parts)})"
            yield f"Each {words.agent} who named friends is with at least one of them{some}."
        else:
            yield from (f"{self.agent(a)} is with {either(list(map(self.agent, self.wishes[a])))}." for a in agents)

    def rows(self) -> Iterator[Row]:
        goods = [{good: 1} for good in range(len(self.scope.goods))] if self.wishes else []
        for agent, friends in sorted(self.wishes.items()):
            terms, origin = {agent: 1} | dict.fromkeys(friends, -1), ("friends", self.agent(agent))
            yield from (Row(terms, good, -math.inf, 0, origin=origin) for good in goods if agent not in friends)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, friends in self.wishes.items():
            for good in allocation.bundles[agent]:
                if not any(good in allocation.bundles[friend] for friend in friends):
                    without = either(list(map(self.agent, friends)))
                    where = f"{self.agent(agent)} has {self.good(good)} without {without}"
                    yield breach(f"{where}, which friends does not allow", "friends", self.agent(agent), where)
