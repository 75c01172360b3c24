"""The bundles that each agent could hold in an allocation at least as good as the one in hand.

A bundle is split into its *core*, which floating point can see, and a *tail* of goods too small to
matter there. Only an agent that no rule keeps from taking more has a tail.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lexnash.checks.proof.effort import Effort
from lexnash.model.numbers import ROUNDOFF, Floats, Ints
from lexnash.pricing.bundle_kernel import LARGEST_EXPONENT, score_of, slope_of
from lexnash.pricing.demand import rounding_margin
from lexnash.pricing.market import NO_BENCH, Market
from lexnash.pricing.restrictions import Restrictions

_VISIBLE = 1e-5  # a tail adds less than this to the score
_NEGLIGIBLE = 1e-15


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


class Window:
    """The allocations of one leaf whose total score is within `gap` of the leaf's bound."""

    def __init__(
        self, market: Market, restrictions: Restrictions, prices: Floats, ceilings: Floats, gap: float, effort: Effort
    ) -> None:
        self.market, self.restrictions, self.effort = market, restrictions, effort
        self.prices, self.good_prices, self.ceilings, self.gap = prices, market.good_prices(prices), ceilings, gap
        #: The goods and groups that must be used up, as one spare unit would lose more than the gap.
        self.dear = set(np.flatnonzero(prices[: market.free_bench] > gap).tolist())
        self.is_ruled = np.array([len(own) > 1 for own in market.residual.resources_of], dtype=bool)
        self.is_ruled |= np.diff(market.category_start) > 0
        self.twin = restrictions.twins(market)


class Lister:
    """Lists one agent's cores whose best bundle may score within the gap of its ceiling.

    With `by_slots` there are no tails, each slot is ordered by price, and of the bundles that differ only
    within slots just the cheapest is listed.
    """

    def __init__(self, window: Window, agent: int, *, by_slots: bool = False) -> None:
        self._window, self._agent = window, agent
        market = self._market = window.market
        span = market.span(agent)
        self._goods, self._logs, self._suffix = market.goods[span], market.logs[span], market.suffix[span]
        self._slots = np.cumsum(market.opens_slot[span]) if by_slots else np.arange(len(self._goods))
        if by_slots:
            self._goods = self._goods[np.lexsort((window.good_prices[self._goods], self._slots))]
        self._prices = window.good_prices[self._goods]
        self._is_first = np.diff(self._slots, prepend=-1) > 0
        self._weight, self._base = market.weight.item(agent), market.base_log.item(agent)
        self._limit = market.limit.item(agent)
        self._has_tail = not by_slots and self._limit == len(self._goods) and not window.is_ruled[self._goods].any()
        ceiling, gap = window.ceilings.item(agent), window.gap
        self._gap = gap + float(rounding_margin(market, agent, ceiling - gap, len(self._goods)))
        self._floor = ceiling - self._gap
        self._counts = [
            (slot - span.start, market.slot_end(slot) - span.start, least, most)
            for slot, (least, most) in window.restrictions.counts.get(agent, {}).items()
        ]
        # A forced good is held whatever it costs, and a banned one never.
        self._excuse = np.zeros(len(self._goods))
        for first, end, least, most in self._counts:
            self._excuse[first:end] = np.inf if least else 0.0 if most else -np.inf
        self._idle_fee = math.inf
        if market.bench[agent] != NO_BENCH and not window.restrictions.forces(agent):
            self._idle_fee = window.prices.item(market.bench[agent]) * market.load.item(agent)

    def cores(self, most: int) -> list[Core] | None:
        """None if there are more than `most`."""
        found = list(itertools.islice(self._cores(), most + 1))
        return found if len(found) <= most else None

    def _cores(self) -> Iterator[Core]:
        market, agent, count = self._market, self._agent, len(self._goods)
        self._window.effort.spend(60 + count // 30)
        if self._base > -math.inf:
            count = self._cutoff(self._base, 0)
            yield from self._below(None)
        elif float(market.score(agent, -np.inf)) - self._idle_fee >= self._floor:
            yield Core((), (), -math.inf, -math.inf, count)
        most = self._logs if self._limit == 1 else self._suffix
        reach = market.score(agent, np.logaddexp(self._base, most[:count])) - self._prices[:count]
        may_lead = (reach >= self._floor) & (self._excuse[:count] > -np.inf) & self._is_first[:count]
        for top in np.flatnonzero(may_lead).tolist():
            yield from self._below(top)

    def stand_ins(self, core: Core) -> Iterator[list[int]]:
        """With `by_slots`: the sets of goods that could replace each other in a bundle like `core`."""
        taken = np.flatnonzero(np.isin(self._goods, core.goods))
        for last in taken[np.diff(self._slots[taken], append=-1) != 0].tolist():
            first, end = self._slots.searchsorted([self._slots[last], self._slots[last] + 1]).tolist()
            if last + 1 < end and self._prices[last + 1] - self._prices[last] <= self._gap:
                prices = self._prices[first:end]
                is_near = (prices >= self._prices[last + 1] - self._gap) & (prices <= self._prices[last] + self._gap)
                yield self._goods[first:end][is_near].tolist()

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

    def _log_slope(self, unit: float) -> float:
        """The logarithm of u·h′(u), where ln u is `unit`."""
        return math.log(self._weight) + self._market.p * (unit - self._market.shift)

    def _is_affordable(self, unit: float, part: slice) -> np.ndarray:
        """Dropping a good must not raise a bundle's surplus by more than the gap."""
        gains = np.exp(np.minimum(self._log_slope(unit) + self._logs[part] - unit + 1e-6, LARGEST_EXPONENT))
        return gains - self._prices[part] + self._excuse[part] >= -self._gap

    def _first_below(self, unit: float, gain: float, start: int) -> int:
        """The first index from `start` on at which all that is left adds less than `gain` to the score."""
        threshold = unit + math.log(gain) - self._log_slope(unit)
        return max(start, len(self._suffix) - int(np.searchsorted(self._suffix[::-1], threshold)))

    def _cutoff(self, unit: float, start: int) -> int:
        return self._first_below(unit, _VISIBLE, start) if self._has_tail else len(self._goods)

    def _below(self, top: int | None) -> Iterator[Core]:
        """The cores with this top good. Without one, the core of the required goods alone."""
        window, market, count = self._window, self._market, len(self._goods)
        unit = self._base if top is None else float(np.logaddexp(self._base, self._logs[top]))
        cutoff = self._cutoff(unit, 0 if top is None else top + 1)
        start, first = (cutoff, ()) if top is None else (top + 1, (top,))
        end = max(cutoff, self._first_below(unit, _NEGLIGIBLE, start)) if self._limit > len(first) else start
        items = start + np.flatnonzero(self._is_affordable(unit, slice(start, end)))
        items = items[items - self._slots.searchsorted(self._slots[items]) < self._limit]
        past_slot = self._slots[items].searchsorted(self._slots[items], side="right").tolist()
        values, prices = np.exp(self._logs[items] - unit).tolist(), self._prices[items].tolist()
        goods, is_forced = self._goods[items].tolist(), (self._excuse[items] > 0).tolist()
        by_ratio = sorted((price / value, index) for index, (value, price) in enumerate(zip(values, prices)) if value)
        visible = int(np.searchsorted(items, cutoff))
        shape = (self._weight, market.p, market.shift)
        floor = self._floor - 2 * _NEGLIGIBLE
        rest = self._suffix.item(cutoff) if cutoff < count else -math.inf
        rules = market.instance.rules
        base = market.residual.base[self._agent]

        paid = 0.0 if top is None else self._prices.item(top)
        stack: list[tuple[int, float, float, tuple[int, ...]]] = [(0, 1.0, paid, first)]
        while stack:
            here, held, paid, taken = stack.pop()
            window.effort.spend(8 + (len(values) - here) // 5)
            places = self._limit - len(taken)
            margin = slope_of(held, unit, shape)
            log = unit + math.log(held)
            gains = _best_gains(margin, values[here:], prices[here:], places)
            if score_of(log, shape) - paid + sum(gains) < floor:
                continue
            if len(gains) > 2 and places > len(gains):
                # With much left to buy, a tangent where the buying would end is far lower.
                point = held
                for ratio, index in by_ratio:
                    if index >= here:
                        if ratio >= slope_of(point + values[index], unit, shape):
                            break
                        point += values[index]
                flatter = slope_of(point, unit, shape)
                gain = sum(_best_gains(flatter, values[here:], prices[here:], places)) - flatter * (point - held)
                if score_of(unit + math.log(point), shape) - paid + gain < floor:
                    continue
            if here < visible and places:
                stack.append((past_slot[here], held, paid, taken))
                is_worth = is_forced[here] or margin * values[here] * (1 + 1e-6) - prices[here] >= -self._gap
                more = (*taken, items.item(here))
                if is_worth and (
                    not rules.categories
                    or rules.may_hold(self._agent, [*base, goods[here], *self._goods[list(taken)].tolist()])
                ):
                    stack.append((here + 1, held + values[here], paid + prices[here], more))
            elif self._is_within_restrictions(taken, cutoff):
                bundle = tuple(self._goods[list(taken)].tolist())
                uses = tuple(resource for good in bundle for resource in market.residual.resources_of[good])
                blur = 2 * ROUNDOFF * len(taken)
                yield Core(bundle, uses, log - blur, float(np.logaddexp(log, rest)) + blur, cutoff)

    def _is_within_restrictions(self, taken: tuple[int, ...], cutoff: int) -> bool:
        for first, end, least, most in self._counts:
            count = sum(first <= index < end for index in taken)
            if count > most or count + max(0, end - max(first, cutoff)) < least:
                return False
        return True


def _best_gains(slope: float, values: list[float], prices: list[float], places: int) -> list[float]:
    gains = [gain for value, price in zip(values, prices) if (gain := slope * value - price) > 0]
    return sorted(gains, reverse=True)[:places] if places < len(gains) else gains
