"""What one stage maximises, and the part of all allocations that one node of its tree covers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lexnash.model.aims import WELFARE, Aim
from lexnash.model.numbers import ROUNDOFF
from lexnash.model.rows import Limit
from lexnash.pricing.market import Market

WHOLE_GOOD = -1


class Goal:
    """`aim`, among the allocations that have at least the `held` values of the first aims.

    An agent's *score* for a utility u is w·(ln u − shift), or w·((u / e^shift)^p − 1) / p, with the weights scaled
    to average 1. A *total* is the sum of the scores, or for a whole-number aim its value times `unit`.
    """

    def __init__(self, market: Market, aim: Aim, held: Sequence[int], shift: float = 0.0) -> None:
        self.market, self.aim, self.held, self.shift = market, aim, list(held), float(shift)
        self.is_welfare, aims = aim == WELFARE, market.aims
        self.p = min(float(aims.mean.p), 1 - ROUNDOFF) if self.is_welfare else 0.0
        self.own_row = market.first_aim + aims.order.index(aim)
        self.unit = 1.0 if self.is_welfare else 2.0 ** -(market.scale[self.own_row] - 1).bit_length()
        #: Then serving is a rule of each bundle, and needs no price.
        self.serves_all = market.served_row is not None and bool(held) and held[0] == aims.ideal([])
        self._held = dict(list(enumerate(held, market.first_aim))[self.serves_all :])
        self._limits = np.zeros(0), np.zeros(0)

    def least(self, row: int) -> Limit:
        return self._held.get(row, self.market.least[row])

    def limit(self, row: int, price: float) -> Limit:
        """The limit of a row at which its price adds most to the bound."""
        return self.market.most[row] if price > 0 else self.least(row)

    @property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper ones of all rows, in floating point."""
        if len(self._limits[0]) < self.market.row_count:
            self._limits = np.array(self.market.least, dtype=float), np.array(self.market.most, dtype=float)
            self._limits[0][list(self._held)] = list(map(float, self._held.values()))
        return self._limits

    def fitted(self, prices: np.ndarray) -> np.ndarray:
        """One for every row, and none on a limit that is not there."""
        least, most = self.limits
        fitted = np.zeros(len(least), dtype=prices.dtype)
        fitted[: len(prices)] = prices
        fitted[((fitted > 0) & (most == math.inf)) | ((fitted < 0) & (least == -math.inf))] = 0
        return fitted

    def charged(self, prices: np.ndarray) -> np.ndarray:
        """Fitted prices, with the aim itself as a negative price on its row."""
        charged = prices.copy()
        charged[self.own_row] = -self.unit
        return charged


class Decision(NamedTuple):
    """A party takes more than `count` from the slot at this place of its list, or does not.

    With a count of WHOLE_GOOD, it holds the good there, or does not.
    """

    place: int
    count: int  # type: ignore[assignment]
    is_more: bool


NO_DECISIONS: frozenset[Decision] = frozenset()


@dataclass(frozen=True)
class Region:
    """What is decided for some of the first `groups` groups, and which switches are on."""

    groups: int
    decisions: Mapping[int, frozenset[Decision]] = field(default_factory=dict)
    switches: Mapping[int, bool] = field(default_factory=dict)

    @staticmethod
    def whole(market: Market) -> "Region":
        return Region(len(market.teams), {}, dict.fromkeys(market.layout.shut, False))

    def updated(self, market: Market) -> "Region":
        """A group that was split off since has the decisions of the one that it was part of."""
        if self.groups == len(market.teams):
            return self
        decisions = dict(self.decisions)
        for group in range(self.groups, len(market.teams)):
            if market.parents[group] in decisions:
                decisions[group] = decisions[market.parents[group]]
        return Region(len(market.teams), decisions, self.switches)

    def of(self, group: int) -> frozenset[Decision]:
        return self.decisions.get(group, NO_DECISIONS)

    def twins(self, market: Market, group: int) -> list[int]:
        """The groups of the same kind with the same decisions, in the order of their teams."""
        alike = [other for other, kind in enumerate(market.kind) if kind == market.kind[group]]
        return sorted((other for other in alike if self.of(other) == self.of(group)), key=market.teams.__getitem__)

    def allows(self, market: Market, group: int, bundle: Sequence[int]) -> bool:
        first = market.span(group).start
        for place, count, is_more in self.of(group):
            among = range(first + place, first + place + 1 if count == WHOLE_GOOD else market.slot_end(first + place))
            if (sum(position in among for position in bundle) > max(count, 0)) != is_more:
                return False
        return all(self.switches.get(market.lists.goods.item(position), True) for position in bundle)

    def with_switch(self, switch: int, is_on: bool) -> "Region":
        return Region(self.groups, self.decisions, {**self.switches, switch: is_on})

    def with_decision(self, groups: Sequence[int], decision: Decision) -> "Region":
        return Region(self.groups, {**self.decisions, **{g: self.of(g) | {decision} for g in groups}}, self.switches)
