"""A lot: an order of the agents and goods that follows from a seed and their names alone."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from lexnash.errors import InputError, quoted
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.valuation import Valuation


def check_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 10**18:
        raise InputError(f"the seed must be a whole number of 0 or more, with at most 18 digits, not {quoted(seed)}.")
    return int(seed)


def drawn_order(names: Sequence[str], seed: int, kind: str) -> list[int]:
    """The names' numbers, sorted by the SHA-256 of "seed:kind:name"."""
    tickets = [hashlib.sha256(f"{seed}:{kind}:{name}".encode()).digest() for name in names]
    return sorted(range(len(names)), key=tickets.__getitem__)


class Lot:
    """`instance` is the same problem with its agents and goods in the drawn order."""

    def __init__(self, original: Instance, seed: int) -> None:
        self._agents = drawn_order(original.agents, seed, "agent")
        self._goods = drawn_order(original.goods, seed, "good")
        self._new_good = np.argsort(self._goods).astype(np.int32)
        flat = original.flat
        goods = self._new_good[flat.goods]
        if (np.diff(flat.first_rung)[flat.ladder_of] < flat.lengths).any():  # ties are listed by number
            goods = goods[np.lexsort((goods, flat.tiers, flat.owners()))]
        start, old = flat.start.tolist(), original.valuations
        valuations = [Valuation(goods[start[a] : start[a + 1]], old[a].tiers, old[a].ladder) for a in self._agents]
        names = [original.agents[agent] for agent in self._agents], [original.goods[good] for good in self._goods]
        extras = original.extras() | {"notes": None}
        priorities = extras.pop("priorities", None)  # their order is what they say
        self.instance = Instance(*names, valuations, **_in_one_order(extras), priorities=priorities)

    def drawn(self, bundles: Bundles) -> Bundles:
        new_good = self._new_good.tolist()
        return [[new_good[good] for good in bundles[agent]] for agent in self._agents]

    def original(self, bundles: Bundles) -> Bundles:
        restored: Bundles = [[]] * len(bundles)
        for agent, bundle in zip(self._agents, bundles):
            restored[agent] = [self._goods[good] for good in bundle]
        return restored


def _in_one_order(spec: Any) -> Any:
    """No list in these rules has an order that matters, so each is sorted."""
    if isinstance(spec, dict):
        return {key: _in_one_order(value) for key, value in spec.items()}
    return sorted(map(_in_one_order, spec), key=repr) if isinstance(spec, list) else spec
