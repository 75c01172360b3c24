"""Goods that an agent may not hold, or must."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from lexnash.errors import listing
from lexnash.model.rules.rule import Allocation, Rule, breach, filled, read_lists, written_lists
from lexnash.model.words import Words, either

_MOST_NAMED = 4


class Forbidden(Rule):
    keys = ("forbidden",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.goods = read_lists(spec.get("forbidden"), "forbidden", self.scope)

    def written(self) -> dict[str, Any]:
        return {"forbidden": written_lists(self.goods, self.scope)}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> list[str]:
        lists = _some(self.written()[key], parts)
        if len(lists) > _MOST_NAMED or words.is_private:
            return [f"Some {words.goods} are barred to {words.named(list(lists))}."]
        return [f"{agent} may not have {either(goods)}." for agent, goods in lists.items()]

    def pins(self) -> Iterator[tuple[int, frozenset[int], bool]]:
        return ((agent, goods, False) for agent, goods in filled(self.goods))

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        if barred := self.goods[agent].intersection(bundle):
            name, goods = self.agent(agent), self.listed(barred)
            yield breach(f"forbidden bars {name} from {goods}", "forbidden", name, name, goods)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, _ in filled(self.goods):
            yield from self.excesses(agent, allocation.bundles[agent])


class Required(Rule):
    keys = ("required",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.goods = read_lists(spec.get("required"), "required", self.scope)

    def written(self) -> dict[str, Any]:
        return {"required": written_lists(self.goods, self.scope)}

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> list[str]:
        lists = _some(self.written()[key], parts)
        if len(lists) > _MOST_NAMED or words.is_private:
            return [f"Some places are given in advance, to {words.named(list(lists))}."]
        return [f"{agent} must have {listing(goods)}." for agent, goods in lists.items()]

    def pins(self) -> Iterator[tuple[int, frozenset[int], bool]]:
        return ((agent, goods, True) for agent, goods in filled(self.goods))

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, goods in filled(self.goods):
            if missing := goods.difference(allocation.bundles[agent]):
                name = self.agent(agent)
                yield breach(f"required gives {name} {self.listed(missing)}", "required", name)


def _some(lists: dict[str, list[str]], agents: Sequence[str] | None) -> dict[str, list[str]]:
    return lists if agents is None else {agent: lists[agent] for agent in agents}
