"""One agent's additive values: an order of the goods that it wants, and a ladder."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import cast

import numpy as np

from lexnash.model import numbers
from lexnash.model.decimals import POWERS_OF_TEN
from lexnash.model.ladder import DecimalLadder, Ladder, RankLadder, RationalLadder
from lexnash.model.numbers import ZERO, Floats, Ints, Rational, Scientific

_VALUES_KEPT = 64  # for each agent; all of them would take too much memory
_SHORT_LIST = 32  # up to here plain Python is quicker than NumPy


class Valuation:
    """`order` lists the goods of positive value, best first; `tiers[k]` is the rung of `order[k]`."""

    __slots__ = ("_positions", "_recent", "ladder", "order", "tiers")

    def __init__(self, order: Ints, tiers: Ints, ladder: Ladder) -> None:
        self.order = order.astype(np.int32, copy=False)
        self.tiers = tiers.astype(np.int32, copy=False)
        self.ladder = ladder
        self._recent: dict[int, Rational] | None = None
        self._positions: Ints | dict[int, int] | None = None

    @classmethod
    def from_ranks(cls, goods: Sequence[int] | Ints, ranks: Sequence[int] | Ints | None = None) -> "Valuation":
        """A lower rank is better, and equal ranks tie. Without ranks, `goods` is a strict order."""
        if ranks is None:
            return cls(np.asarray(goods, dtype=np.int32), *_strict_tiers(len(goods)))
        if len(goods) <= _SHORT_LIST:
            pairs = sorted(zip(ranks, goods))
            sizes = tuple(Counter(rank for rank, _ in pairs).values())
            return cls(np.array([good for _, good in pairs], dtype=np.int32), *_tiers(sizes))
        order, tiers = np.asarray(goods, dtype=np.int32), np.asarray(ranks, dtype=np.int64)
        return cls(order[np.lexsort((order, tiers))], *_tiers(tuple(np.unique(tiers, return_counts=True)[1].tolist())))

    @classmethod
    def from_decimals(cls, goods: Ints, mantissas: Ints, exponents: Ints) -> "Valuation":
        wanted = mantissas > 0
        goods, mantissas, exponents = goods[wanted], mantissas[wanted], exponents[wanted]
        padding = numbers.SHORT_DIGITS - np.searchsorted(POWERS_OF_TEN, mantissas, side="right")
        mantissas, exponents = mantissas * POWERS_OF_TEN[padding], exponents - padding
        falls = (exponents[1:] < exponents[:-1]) | (
            (exponents[1:] == exponents[:-1]) & (mantissas[1:] < mantissas[:-1])
        )
        by_value = slice(None) if falls.all() else np.lexsort((goods, -mantissas, -exponents))
        mantissas, exponents = mantissas[by_value], exponents[by_value]
        steps = np.ones(len(goods), dtype=bool)
        steps[1:] = (mantissas[1:] != mantissas[:-1]) | (exponents[1:] != exponents[:-1])
        return cls(goods[by_value], np.cumsum(steps) - 1, DecimalLadder(mantissas[steps], exponents[steps]))

    @classmethod
    def from_values(cls, goods: Sequence[int], values: Sequence[Scientific | Rational]) -> "Valuation":
        """The values are non-negative, as `numbers.parse` returns them."""
        if set(map(type, values)) <= {tuple}:
            pairs = np.fromiter(chain.from_iterable(cast("Sequence[Scientific]", values)), np.int64).reshape(-1, 2)
            return cls.from_decimals(np.array(goods, dtype=np.int32), pairs[:, 0], pairs[:, 1])
        falling = sorted((-value, good) for good, value in zip(goods, map(numbers.expand, values)) if value)
        rungs: list[Rational] = []
        tiers = []
        for negated, _ in falling:
            if not rungs or rungs[-1] != -negated:
                rungs.append(-negated)
            tiers.append(len(rungs) - 1)
        return cls(np.array([good for _, good in falling]), np.array(tiers), RationalLadder(rungs))

    @property
    def is_ranking(self) -> bool:
        return isinstance(self.ladder, RankLadder)

    @property
    def is_strict(self) -> bool:
        return len(self.ladder.logs) == len(self.order)

    @property
    def logs(self) -> Floats:
        """The logarithm of each good's value, in the agent's order."""
        return self.ladder.logs[self.tiers]

    @property
    def key(self) -> Hashable:
        """Equal keys mean equal valuations."""
        return self.order.tobytes(), self.tiers.tobytes(), self.ladder.key

    def position(self, good: int) -> int:
        """The good's place in `order`, or −1 if it is unwanted."""
        if (positions := self._positions) is None:
            if len(self.order) <= _SHORT_LIST or self.order.max() >= 20 * len(self.order):
                positions = {good: position for position, good in enumerate(self.order.tolist())}
            else:
                positions = np.full(int(self.order.max()) + 1, -1, dtype=np.int32)
                positions[self.order] = np.arange(len(self.order))
            self._positions = positions
        if isinstance(positions, dict):
            return positions.get(good, -1)
        return positions.item(good) if good < len(positions) else -1

    def tier(self, good: int) -> int:
        position = self.position(good)
        return -1 if position < 0 else self.tiers.item(position)

    def rank(self, good: int) -> int | None:
        """1 for the best tier, 2 for the next, and None for an unwanted good."""
        return self.tier(good) + 1 or None

    def value(self, good: int) -> Rational:
        if self._recent is None or len(self._recent) > _VALUES_KEPT:
            self._recent = {}
        if (value := self._recent.get(good)) is None:
            tier = self.tier(good)
            value = self._recent[good] = ZERO if tier < 0 else self.ladder.value(tier)
        return value

    def log_value(self, good: int) -> float:
        tier = self.tier(good)
        return -np.inf if tier < 0 else self.ladder.logs.item(tier)

    def utility(self, bundle: Iterable[int]) -> Rational:
        return sum(map(self.value, bundle), ZERO)

    def total(self) -> Rational:
        """The value of all goods together."""
        sizes = np.bincount(self.tiers).tolist()
        return sum((size * self.ladder.value(tier) for tier, size in enumerate(sizes)), ZERO)

    def best_first(self, bundle: Iterable[int]) -> list[int]:
        unwanted = len(self.order)
        return sorted(bundle, key=lambda good: (self.position(good) % (unwanted + 1), good))

    def ranking(self) -> list[list[int]]:
        tiers: list[list[int]] = [[] for _ in self.ladder.logs]
        for good, tier in zip(self.order.tolist(), self.tiers.tolist()):
            tiers[tier].append(good)
        return tiers


@lru_cache(maxsize=4096)
def _tiers(sizes: tuple[int, ...]) -> tuple[Ints, Ladder]:
    """The tiers and the ladder for tiers of these sizes, shared between agents."""
    return np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), RankLadder(sizes)


@lru_cache(maxsize=4096)
def _strict_tiers(length: int) -> tuple[Ints, Ladder]:
    return _tiers((1,) * length)
