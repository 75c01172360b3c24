"""Goods that an agent may not hold, or must."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from lexnash.model.rules.rule import Allocation, Rule, filled, read_lists, written_lists


class Forbidden(Rule):
    keys = ("forbidden",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.goods = read_lists(spec.get("forbidden"), "forbidden", self.scope)

    def written(self) -> dict[str, Any]:
        return {"forbidden": written_lists(self.goods, self.scope)}

    def pins(self) -> Iterator[tuple[int, frozenset[int], bool]]:
        return ((agent, goods, False) for agent, goods in filled(self.goods))

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        if barred := self.goods[agent].intersection(bundle):
            yield f"forbidden bars {self.agent(agent)} from {self.listed(barred)}"

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, _ in filled(self.goods):
            yield from self.excesses(agent, allocation.bundles[agent])


class Required(Rule):
    keys = ("required",)

    def read(self, spec: Mapping[str, Any]) -> None:
        self.goods = read_lists(spec.get("required"), "required", self.scope)

    def written(self) -> dict[str, Any]:
        return {"required": written_lists(self.goods, self.scope)}

    def pins(self) -> Iterator[tuple[int, frozenset[int], bool]]:
        return ((agent, goods, True) for agent, goods in filled(self.goods))

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for agent, goods in filled(self.goods):
            if missing := goods.difference(allocation.bundles[agent]):
                yield f"required gives {self.agent(agent)} {self.listed(missing)}"
