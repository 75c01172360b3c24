"""A solution of the master, as shares of bundles and of goods."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

from lexnash.model.numbers import Bundles, Ints
from lexnash.pricing.market import Bundle, Market

Change = dict[int, int]  # slot, or a flow's position → how many more

FRACTION = 1e-4  # an amount that is nearer than this to a whole number is taken as whole


class Variable(NamedTuple):
    """A column of the master: a group's change to `bundle`, a flow, or with neither a single move."""

    group: int
    change: Change
    served: int = 0  # more units of weight
    bundle: Bundle | None = None
    is_flow: bool = False
    gain: float = 0.0  # of the total
    entries: Sequence[tuple[int, int]] = ()


class Bases(Protocol):
    market: Market
    base_slots: list[Bundle]

    def is_pooled(self, position: int) -> bool: ...

    def base_total(self) -> float: ...


class Solution:
    """It is a solution of the configuration LP if it `is_feasible`. The boxes hold back the prices of `held_back`."""

    def __init__(
        self, bases: Bases, support: list[tuple[Variable, float]], switches: dict[int, float],
        is_feasible: bool, held_back: Ints,
    ) -> None:  # fmt: skip
        self._bases, self.market, self.support, self.switches = bases, bases.market, support, switches
        self.is_feasible, self.held_back = is_feasible, held_back

    @cached_property
    def total(self) -> float:
        return self._bases.base_total() + math.fsum(variable.gain * amount for variable, amount in self.support)

    @cached_property
    def by_group(self) -> dict[int, list[tuple[Variable, float]]]:
        found: dict[int, list[tuple[Variable, float]]] = {}
        for entry in self.support:
            found.setdefault(entry[0].group, []).append(entry)
        return found

    @cached_property
    def fractional_groups(self) -> list[int]:
        return list(dict.fromkeys(variable.group for variable, amount in self.support if is_fraction(amount)))

    @property
    def is_whole(self) -> bool:
        """Whether the bundles are. The switches may not be."""
        return not self.fractional_groups

    @property
    def mean_size(self) -> float:
        """Of the bases, in slots."""
        return sum(len(set(slots)) for slots in self._bases.base_slots) / len(self._bases.base_slots)

    def shapes(self, group: int) -> list[tuple[Change, float]]:
        """How many goods each of the group's bundles takes from each slot, and how many of its teams have it."""
        base: Change = {}
        for slot in self._bases.base_slots[group]:
            base[slot] = base.get(slot, 0) + 1
        shapes, left = [], float(self.market.counts[group])
        own = [(variable, amount) for variable, amount in self.by_group.get(group, ()) if not variable.is_flow]
        for variable, amount in own:
            if variable.bundle is not None:
                shapes.append((_changed(base, variable.change), amount))
                left -= amount
        shapes += [(base, left)] * (left > 1e-9)
        for move in (variable for variable, amount in own if variable.bundle is None and amount > 0.5):
            shapes = [(_changed(shape, move.change), amount) for shape, amount in shapes]
        return shapes

    def flows(self, group: int) -> dict[int, float]:
        own = self.by_group.get(group, ())
        return {position: amount for variable, amount in own if variable.is_flow for position in variable.change}

    def shares(self, group: int) -> dict[int, float]:
        """Position → how many of the group's teams hold it."""
        shares = self.flows(group)
        for shape, amount in self.shapes(group):
            for slot in shape:
                if not self._bases.is_pooled(slot):
                    shares[slot] = shares.get(slot, 0.0) + amount
        return shares

    def dealt(self, group: int) -> list[list[int]]:
        """A bundle for each team of the group, with the amounts rounded."""
        pools: dict[int, list[int]] = {}
        for position, amount in sorted(self.flows(group).items(), key=lambda flow: flow[1]):
            pools.setdefault(self.market.slots.item(position), []).extend([position] * round(amount))
        shapes = sorted(self.shapes(group), key=lambda shape: -shape[1])
        bundles = []
        for shape in [shape for shape, amount in shapes for _ in range(math.ceil(amount - FRACTION))]:
            bundle = [slot for slot in shape if not self._bases.is_pooled(slot)]
            for slot in shape.keys() & pools.keys():
                bundle += [pools[slot].pop() for _ in range(min(shape[slot], len(pools[slot])))]
            bundles.append(sorted(set(bundle)))
        return bundles

    def rounded(self) -> Bundles:
        """Each good's copies go to those with the largest shares of it, while they have room."""
        market, groups = self.market, range(len(self.market.teams))
        is_whole = set(groups).difference(self.fractional_groups)
        held: list[Bundles] = [
            self.dealt(group) if group in is_whole else [[] for _ in market.teams[group]] for group in groups
        ]
        used = Counter(market.lists.goods.item(p) for own in held for bundle in own for p in bundle)
        wishes = ((-share, p, group) for group in self.fractional_groups for p, share in self.shares(group).items())
        for share, position, group in sorted(wishes):
            good, most = market.lists.goods.item(position), market.lists.most[market.list_of[group]]
            for bundle in sorted(held[group], key=len)[: math.ceil(-share - FRACTION)]:
                if used[good] < market.most[good] and len(bundle) < most:
                    bundle.append(position)
                    used[good] += 1
        return market.allocation(held)

    def allocation(self) -> Bundles:
        """It need not be valid, least of all if the solution is not whole."""
        return self.market.allocation(map(self.dealt, range(len(self.market.teams))))


def is_fraction(amount: float) -> bool:
    return abs(amount - round(amount)) > FRACTION


def _changed(shape: Change, change: Change) -> Change:
    changed = shape | {slot: shape.get(slot, 0) + count for slot, count in change.items()}
    return {slot: count for slot, count in changed.items() if count > 0}
