"""The bundles that each agent could hold in an allocation at least as good as the one in hand.

A bundle is split into its *core*, which floating point can see, and a *tail* of goods too small to
matter there. Only an agent that no rule keeps from taking more has a tail.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lexnash.model.numbers import ROUNDOFF, Flags, Ints
from lexnash.pricing.demand import rounding_margin
from lexnash.pricing.market import NO_BENCH
from lexnash.pricing.score import Curve, score_of, slope_of
from lexnash.proof.reduced import ReducedLeaf

_VISIBLE = 1e-5  # a tail adds less than this to the score
_NEGLIGIBLE = 1e-15
_WIDEST = 600.0  # the logarithm of a ratio of values that a float holds with room to spare


@dataclass(frozen=True, eq=False, slots=True)
class Core:
    """`low` and `high` are the logarithms of the utility with no tail and with all of it.

    The tail is drawn from the agent's list from index `cutoff` on.
    """

    goods: tuple[int, ...]
    uses: tuple[int, ...]  # resources, a group once for each of its goods
    low: float
    high: float
    cutoff: int


class _Choices(NamedTuple):
    """The goods that may join one top good. Values are in units of e^unit, the utility with the top good alone."""

    unit: float
    indexes: list[int]
    values: list[float]
    prices: list[float]
    by_ratio: list[tuple[float, int]]
    past_slot: list[int]


class _Partial(NamedTuple):
    """A bundle that is decided up to choice `here`."""

    here: int
    held: float
    paid: float
    taken: tuple[int, ...]  # indexes in the agent's list


class _Enumerator(ABC):
    """Lists one agent's cores whose best bundle may have a surplus within the gap of its ceiling.

    `goods` is the agent's list. Of a run with one number in `slots`, only the first few are ever taken.
    """

    def __init__(self, leaf: ReducedLeaf, agent: int, goods: Ints, slots: Ints) -> None:
        self._leaf, self._agent, self._goods, self._slots = leaf, agent, goods, slots
        market = self._market = leaf.market
        span = market.span(agent)
        self._logs, self._suffix, self._prices = market.logs[span], market.suffix[span], leaf.good_prices[goods]
        self._curve = Curve(market.weight.item(agent), market.p, market.shift)
        self._base, self._limit = market.base_log.item(agent), market.limit.item(agent)
        ceiling = leaf.ceilings.item(agent)
        self._gap = leaf.gap + float(rounding_margin(market, agent, ceiling - leaf.gap, len(goods)))
        self._floor = ceiling - self._gap
        self._counts = [
            (slot - span.start, market.slot_end(slot) - span.start, least, most)
            for slot, (least, most) in leaf.restrictions.counts.get(agent, {}).items()
        ]
        self._is_forced, self._is_banned = np.zeros((2, len(goods)), dtype=bool)
        for first, end, least, most in self._counts:
            self._is_forced[first:end], self._is_banned[first:end] = least > 0, most == 0

    @abstractmethod
    def _cutoff(self, unit: float, start: int) -> int:
        """Where the tail begins, from `start` on, for a core with a utility of at least e^unit."""

    def cores(self, most: int) -> list[Core] | None:
        """None if there are more than `most`."""
        found = list(itertools.islice(self._cores(), most + 1))
        return found if len(found) <= most else None

    def _cores(self) -> Iterator[Core]:
        market, agent, count = self._market, self._agent, len(self._goods)
        self._leaf.effort.spend(60 + count // 30)
        if self._base > -math.inf:
            count = self._cutoff(self._base, 0)
            yield from self._with_top(None)
        elif self._may_idle():
            yield Core((), (), -math.inf, -math.inf, count)
        most = self._logs if self._limit == 1 else self._suffix
        reach = market.score(agent, np.logaddexp(self._base, most[:count])) - self._prices[:count]
        may_lead = (reach >= self._floor) & ~self._is_banned[:count] & (np.diff(self._slots[:count], prepend=-1) > 0)
        for top in np.flatnonzero(may_lead).tolist():
            yield from self._with_top(top)

    def _may_idle(self) -> bool:
        market, agent = self._market, self._agent
        if market.bench[agent] == NO_BENCH or self._leaf.restrictions.forces(agent):
            return False
        fee = self._leaf.prices.item(market.bench[agent]) * market.load.item(agent)
        return float(market.score(agent, -np.inf)) - fee >= self._floor

    def _log_slope(self, log: float) -> float:
        """At least the logarithm of the score's true slope, at a utility of e^log."""
        curve = self._curve
        return math.log(curve.weight) + curve.p * (log - curve.shift) - log + self._market.log_slack

    def _is_affordable(self, log: float, part: slice) -> Flags:
        """Dropping a good from a bundle worth e^log without it must not raise the surplus by more than the gap."""
        excess = np.maximum(self._prices[part] - self._gap, 0.0)
        with np.errstate(divide="ignore"):
            pays = self._log_slope(log) + self._logs[part] >= np.log(excess)
        return (pays | self._is_forced[part]) & ~self._is_banned[part]

    def _is_worth(self, log: float, index: int) -> bool:
        """`_is_affordable` for one good."""
        excess = self._prices.item(index) - self._gap
        return excess <= 0 or self._is_forced[index] or self._log_slope(log) + self._logs[index] >= math.log(excess)

    def _first_below(self, log: float, gain: float, start: int) -> int:
        """The first index from `start` on at which all that is left adds less than `gain` to the score."""
        threshold = math.log(gain) - self._log_slope(log)
        return max(start, len(self._suffix) - int(np.searchsorted(self._suffix[::-1], threshold)))

    def _with_top(self, top: int | None) -> Iterator[Core]:
        """The cores with this top good. Without one, the core of the required goods alone."""
        unit = self._base if top is None else float(np.logaddexp(self._base, self._logs[top]))
        cutoff = self._cutoff(unit, 0 if top is None else top + 1)
        first = _Partial(0, 1.0, 0.0, ()) if top is None else _Partial(0, 1.0, self._prices.item(top), (top,))
        start = cutoff if top is None else top + 1
        end = max(cutoff, self._first_below(unit, _NEGLIGIBLE, start)) if self._limit > len(first.taken) else start
        if start < end and self._logs[start] - unit > _WIDEST:
            # For p > 0 a tail can dwarf the required goods. No tangent fits in a float then, so the core stays.
            yield from [self._core((), unit, cutoff)] * self._is_within_restrictions((), cutoff)
            return
        choices = self._choices(unit, start, end)
        visible = sum(index < cutoff for index in choices.indexes)
        stack = [first]
        while stack:
            partial = stack.pop()
            self._leaf.effort.spend(8 + (len(choices.values) - partial.here) // 5)
            if self._falls_short(partial, choices):
                continue
            if partial.here < visible and len(partial.taken) < self._limit:
                stack += self._branches(partial, choices)
            elif self._is_within_restrictions(partial.taken, cutoff):
                yield self._core(partial.taken, unit + math.log(partial.held), cutoff)

    def _choices(self, unit: float, start: int, end: int) -> _Choices:
        indexes = start + np.flatnonzero(self._is_affordable(unit, slice(start, end)))
        indexes = indexes[indexes - self._slots.searchsorted(self._slots[indexes]) < self._limit]
        past_slot = self._slots[indexes].searchsorted(self._slots[indexes], side="right").tolist()
        values, prices = np.exp(self._logs[indexes] - unit).tolist(), self._prices[indexes].tolist()
        by_ratio = sorted((price / value, index) for index, (value, price) in enumerate(zip(values, prices)) if value)
        return _Choices(unit, indexes.tolist(), values, prices, by_ratio, past_slot)

    def _falls_short(self, partial: _Partial, choices: _Choices) -> bool:
        """Whether a tangent to the score shows that no completion comes within the gap of the ceiling."""
        floor = self._floor - 2 * _NEGLIGIBLE
        bound, bought = self._tangent_bound(partial.held, partial, choices)
        if bound < floor:
            return True
        if not 2 < bought < self._limit - len(partial.taken):
            return False
        # With much left to buy, a tangent where the buying would end is far lower.
        point = partial.held
        for ratio, index in choices.by_ratio:
            if index >= partial.here:
                if ratio >= slope_of(point + choices.values[index], choices.unit, self._curve):
                    break
                point += choices.values[index]
        return self._tangent_bound(point, partial, choices)[0] < floor

    def _tangent_bound(self, point: float, partial: _Partial, choices: _Choices) -> tuple[float, int]:
        """The best surplus if the score were its tangent at `point`, and how many more goods that takes."""
        slope, places = slope_of(point, choices.unit, self._curve), self._limit - len(partial.taken)
        offers = zip(choices.values[partial.here :], choices.prices[partial.here :])
        gains = [gain for value, price in offers if (gain := slope * value - price) > 0]
        gains = sorted(gains, reverse=True)[:places] if places < len(gains) else gains
        at_held = score_of(choices.unit + math.log(point), self._curve) - slope * (point - partial.held)
        return at_held - partial.paid + sum(gains), len(gains)

    def _branches(self, partial: _Partial, choices: _Choices) -> Iterator[_Partial]:
        """Pass over the rest of the slot, or take its next good."""
        here, held, paid, taken = partial
        yield _Partial(choices.past_slot[here], held, paid, taken)
        more = (*taken, choices.indexes[here])
        if self._is_worth(choices.unit + math.log(held), more[-1]) and self._may_hold(more):
            yield _Partial(here + 1, held + choices.values[here], paid + choices.prices[here], more)

    def _may_hold(self, taken: tuple[int, ...]) -> bool:
        rules, base = self._market.instance.rules, self._market.residual.base[self._agent]
        return not rules.categories or rules.may_hold(self._agent, [*base, *self._goods[list(taken)].tolist()])

    def _is_within_restrictions(self, taken: tuple[int, ...], cutoff: int) -> bool:
        for first, end, least, most in self._counts:
            count = sum(first <= index < end for index in taken)
            if count > most or count + max(0, end - max(first, cutoff)) < least:
                return False
        return True

    def _core(self, taken: tuple[int, ...], log: float, cutoff: int) -> Core:
        bundle = tuple(map(self._goods.item, taken))
        uses = tuple(resource for good in bundle for resource in self._market.residual.resources_of[good])
        rest = self._suffix.item(cutoff) if cutoff < len(self._goods) else -math.inf
        blur = 2 * ROUNDOFF * len(taken)
        return Core(bundle, uses, log - blur, float(np.logaddexp(log, rest)) + blur, cutoff)


class CoreEnumerator(_Enumerator):
    """Lists every core, and says which goods could be in their tails."""

    def __init__(self, leaf: ReducedLeaf, agent: int) -> None:
        goods = leaf.market.goods[leaf.market.span(agent)]
        super().__init__(leaf, agent, goods, np.arange(len(goods)))
        self._has_tail = self._limit == len(goods) and not leaf.is_ruled[goods].any()

    def _cutoff(self, unit: float, start: int) -> int:
        return self._first_below(unit, _VISIBLE, start) if self._has_tail else len(self._goods)

    def tail(self, cores: list[Core]) -> Ints:
        """The indexes of the goods that could be worth their price in the tail of one of the cores."""
        poorest: dict[int, float] = {}
        for core in cores:
            poorest[core.cutoff] = min(core.low, poorest.get(core.cutoff, math.inf))
        is_open = np.zeros(len(self._goods), dtype=bool)
        for cutoff, low in poorest.items():
            if cutoff < len(is_open):
                is_open[cutoff:] |= self._is_affordable(low, slice(cutoff, None))
        return np.flatnonzero(is_open)


class ShapeEnumerator(_Enumerator):
    """Lists whole bundles, but of those that differ only within slots just the cheapest."""

    def __init__(self, leaf: ReducedLeaf, agent: int) -> None:
        span = leaf.market.span(agent)
        goods, slots = leaf.market.goods[span], np.cumsum(leaf.market.opens_slot[span])
        super().__init__(leaf, agent, goods[np.lexsort((leaf.good_prices[goods], slots))], slots)

    def _cutoff(self, unit: float, start: int) -> int:
        return len(self._goods)

    def stand_ins(self, core: Core) -> Iterator[list[int]]:
        """The sets of goods that could replace each other in a bundle like `core`."""
        taken = np.flatnonzero(np.isin(self._goods, core.goods))
        for last in taken[np.diff(self._slots[taken], append=-1) != 0].tolist():
            first, end = self._slots.searchsorted([self._slots[last], self._slots[last] + 1]).tolist()
            if last + 1 < end and self._prices[last + 1] - self._prices[last] <= self._gap:
                prices = self._prices[first:end]
                is_near = (prices >= self._prices[last + 1] - self._gap) & (prices <= self._prices[last] + self._gap)
                yield self._goods[first:end][is_near].tolist()
