"""The bound that prices give, recomputed from the exact values with directed rounding.

This shares no arithmetic with the pricing kernel. Every number that raises the bound is rounded up
and every number that lowers it is rounded down, so no margin is needed.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gmpy2
import numpy as np

from lexnash.clock import Clock
from lexnash.model import exact
from lexnash.model.numbers import Floats, Ints, Rational
from lexnash.pricing.market import NO_BENCH, Market
from lexnash.pricing.restrictions import Restrictions
from lexnash.proof.certificate import BadCertificate

DOWN, UP = exact.contexts(96)
for _context in (DOWN, UP):  # so that no comparison is ever made with a NaN or an overflow
    _context.trap_invalid = _context.trap_overflow = True
_ROUGH = exact.contexts(53)[1]
_TOLERANCE = 1e-14
_BLOCK = 32

Candidate = tuple[Any, Any, int, int]  # value, price, slot, good


def up_to_float(number: Any) -> float:
    """The least double that is not below the number. Only −∞ itself gives −∞."""
    nearest = float(number)
    return nearest if nearest >= number else math.nextafter(nearest, math.inf)


class PricedLeaf:
    """The ceiling of each agent's surplus at one leaf of a certificate."""

    def __init__(self, market: Market, restrictions: Restrictions, prices: Floats, clock: Clock) -> None:
        self.market, self.restrictions, self.prices, self.clock = market, restrictions, prices, clock
        self._ceilings: dict[int, Any] = {}
        self.unfinished: Sequence[int] = range(market.agent_count)
        self.passes = 0

    @property
    def ceilings(self) -> list[Any]:
        return [self._ceilings.get(agent, gmpy2.inf()) for agent in range(self.market.agent_count)]

    @cached_property
    def good_prices(self) -> list[Any]:
        return [
            DOWN.fsum([self.prices.item(resource) for resource in own]) for own in self.market.residual.resources_of
        ]

    @cached_property
    def price_ranks(self) -> Ints:
        """Each good's place among the prices, since sums of prices must be ordered exactly."""
        return np.argsort(sorted(range(self.market.good_count), key=self.good_prices.__getitem__))

    def tighten(self) -> None:
        """Search the unfinished agents, each for ten times as long as the last time."""
        self.clock.check()
        done: dict[int, _BundleSearch] = {}
        twins, patience, unfinished = self.restrictions.twins(self.market), 2_000 * 10**self.passes, []
        for agent in self.clock.watch(self.unfinished, "checking the bound", len(self.unfinished)):
            try:
                search = done[twins[agent]] = done.get(twins[agent]) or _BundleSearch(self, agent, patience)
            except ArithmeticError:
                raise BadCertificate("its shift puts the scores out of range") from None
            self._ceilings[agent] = min(self._ceilings.get(agent, gmpy2.inf()), search.ceiling)
            if search.gave_up:
                unfinished.append(agent)
        self.unfinished, self.passes = unfinished, self.passes + 1

    def log_upper_bound(self) -> float:
        market = self.market
        if len(self._ceilings) < market.agent_count:
            return math.inf
        if any(gmpy2.is_infinite(ceiling) and ceiling < 0 for ceiling in self.ceilings):
            return -math.inf
        rents = [
            UP.mul(exact.rounded(gmpy2.mpq(size), UP), p)
            for size, p in zip(market.exact_capacity, self.prices.tolist())
        ]
        total = UP.fsum([*rents, *self.ceilings])
        p = market.objective.p
        mean = exact.scaled((total, total), market.weight_unit / market.served_weight, DOWN, UP)[1]
        if p:
            low, high = exact.scaled((mean, mean), p, DOWN, UP)
            if (high if p > 0 else low) <= -1:
                return -math.inf if p > 0 else math.inf
            log = UP.log1p(high) if p > 0 else DOWN.log1p(low)
            mean = exact.scaled((log, log), 1 / p, DOWN, UP)[1]
        return up_to_float(UP.add(mean, market.shift))


class _BundleSearch:
    """Branch and bound over one agent's bundles, pruned by tangents to its concave score."""

    def __init__(self, leaf: PricedLeaf, agent: int, patience: int) -> None:
        market = self._market = leaf.market
        self._prices, self._patience, self._clock = leaf.good_prices, patience, leaf.clock
        self._valuation = market.instance.valuations[agent]
        self._categories_of = market.instance.rules.categories_of
        self._weight, self._p = market.objective.weights[agent] / market.weight_unit, market.objective.p
        self._values: dict[int, Any] = {}
        self._rests: dict[int, Any] = {}
        self._tolerance, self._steps, self.gave_up = _TOLERANCE, 0, False
        self._best = self.ceiling = -gmpy2.inf()

        forced = self._list_goods(leaf, agent)
        base = market.residual.base_utility[agent]
        if not forced and market.bench[agent] != NO_BENCH:
            fee = DOWN.mul(
                exact.rounded(gmpy2.mpq(market.exact_load[agent]), DOWN), leaf.prices.item(market.bench[agent])
            )
            idle = self._score(exact.rounded(base, UP)) if base or self._p > 0 else gmpy2.mpfr(0)
            self._reach(UP.sub(idle, fee))
        self._room = Counter(dict(enumerate(market.residual.room[agent].tolist())))
        self._room.subtract(index for good in forced for index in self._categories_of[good])
        if len(forced) <= market.limit[agent] and min(self._room.values(), default=0) >= 0:
            held = exact.rounded(base + self._valuation.utility(forced), UP)
            paid = DOWN.fsum([self._prices[good] for good in forced])
            self._try_tops(held, paid, market.limit.item(agent) - len(forced))

    def _list_goods(self, leaf: PricedLeaf, agent: int) -> list[int]:
        """Set the free goods, each slot cheapest first, and return the forced ones."""
        market, span = self._market, self._market.span(agent)
        goods, slots = market.goods[span], np.cumsum(market.opens_slot[span])
        if len(goods) and slots[-1] < len(goods):
            goods = goods[np.lexsort((leaf.price_ranks[goods], slots))]
        forced, is_free = [], np.arange(len(goods)) - slots.searchsorted(slots) < market.limit[agent]
        for slot, (least, most) in leaf.restrictions.counts.get(agent, {}).items():
            first = slot - span.start
            forced += goods[first : first + least].tolist()
            is_free[first : first + least] = False
            is_free[first + most : market.slot_end(slot) - span.start] = False
        self._goods, self._slots = goods[is_free].tolist(), slots[is_free].tolist()
        return forced

    def _value(self, index: int) -> Any:
        slot = self._slots[index]
        if slot not in self._values:
            self._values[slot] = exact.rounded(self._valuation.value(self._goods[index]), UP)
        return self._values[slot]

    def _rest(self, index: int) -> Any:
        """At least the value of all free goods from `index` on."""
        count = len(self._goods)
        if index >= count:
            return gmpy2.mpfr(0)
        if index not in self._rests:
            far = min(count, index + 2 * _BLOCK)
            total = UP.mul(self._value(far), count - far) if far < count else gmpy2.mpfr(0)
            for each in reversed(range(index, far)):
                total = UP.add(total, self._value(each))
                if each < index + _BLOCK or far == count:
                    self._rests[each] = total
        return self._rests[index]

    def _times(self, low: Any, high: Any, factor: Rational) -> exact.Interval:
        return (low, high) if factor == 1 else exact.scaled((low, high), factor, DOWN, UP)

    def _exponent(self, utility: Any) -> exact.Interval:
        shift = self._market.shift
        return self._times(DOWN.sub(DOWN.log(utility), shift), UP.sub(UP.log(utility), shift), self._p)

    def _score(self, utility: Any) -> Any:
        if not self._p:
            high = UP.sub(UP.log(utility), self._market.shift)
            return self._times(high, high, self._weight)[1]
        low, high = self._exponent(utility)
        return self._times(DOWN.expm1(low), UP.expm1(high), self._weight / self._p)[1]

    def _slopes(self, utility: Any) -> exact.Interval:
        low, high = self._exponent(utility) if self._p else (0, 0)
        return self._times(DOWN.div(DOWN.exp(low), utility), UP.div(UP.exp(high), utility), self._weight)

    def _reach(self, surplus: Any) -> None:
        self._best = max(self._best, surplus)
        self.ceiling = max(self.ceiling, surplus)

    def _prunes(self, bound: Any, tail: Any = 0) -> bool:
        if not bound <= UP.add(self._best, self._tolerance):
            return False
        self.ceiling = max(self.ceiling, UP.add(bound, tail))
        return True

    def _fits(self, good: int, room: Counter[int]) -> bool:
        return not self._categories_of[good] or all(room[index] > 0 for index in self._categories_of[good])

    def _less(self, room: Counter[int], good: int) -> Counter[int]:
        return room - Counter(self._categories_of[good]) if self._categories_of[good] else room

    def _try_tops(self, held: Any, paid: Any, places: int) -> None:
        if held:
            self._reach(UP.sub(self._score(held), paid))
        tops = []
        for top, good in enumerate(self._goods if places else ()):
            if top % 64 == 63:
                self._clock.check()
            if (top and self._slots[top] == self._slots[top - 1]) or not self._fits(good, self._room):
                continue
            most = UP.sub(self._score(UP.add(held, self._rest(top))), paid)
            if self._prunes(most):
                break
            most = UP.sub(most, self._prices[good])
            if not self._prunes(most):
                start = UP.add(held, self._value(top)), DOWN.add(paid, self._prices[good])
                self._reach(UP.sub(self._score(start[0]), start[1]))
                tops.append((most, top, *start))
        for most, top, with_top, with_price in sorted(tops if places > 1 else (), reverse=True):
            if not self._prunes(most):
                self._search_below(top, with_top, with_price, places - 1)

    def _search_below(self, top: int, held: Any, paid: Any, places: int) -> None:
        """The values are rounded up, so this solves a slightly richer agent's problem."""
        slope = self._slopes(held)[1]
        candidates: list[Candidate] = []
        index = top + 1
        while (tail := UP.mul(slope, self._rest(index))) > self._tolerance:
            good = self._goods[index]
            if UP.mul(slope, self._value(index)) > self._prices[good]:
                candidates.append((self._value(index), self._prices[good], self._slots[index], good))
            index += 1
        stack = [(candidates, held, paid, places, self._less(self._room, self._goods[top]))]
        while stack:
            self._steps += 1
            self._clock.check()
            if self._steps % self._patience == 0:
                self._tolerance, self.gave_up = min(self._tolerance * 100, 1e300), True
            candidates, held, paid, places, room = stack.pop()
            surplus = UP.sub(self._score(held), paid)
            self._reach(surplus)
            slope = self._slopes(held)[1]
            candidates = [each for each in candidates if UP.mul(slope, each[0]) > each[1] and self._fits(each[3], room)]
            if not candidates or not places:
                self._prunes(surplus, tail)
                continue
            bound, point = self._tangent_bound(held, self._fractional_point(held, candidates), candidates, places, room)
            if self._prunes(UP.sub(bound, paid), tail):
                continue
            value, price, slot, good = candidates[0]
            take = (candidates[1:], UP.add(held, value), DOWN.add(paid, price), places - 1, self._less(room, good))
            skip = ([each for each in candidates if each[2] != slot], held, paid, places, room)
            stack += [skip, take] if UP.mul(self._slopes(point)[1], value) >= price else [take, skip]

    def _fractional_point(self, held: Any, candidates: Sequence[Candidate]) -> Any:
        """Where the best tangent touches. Any point would be sound, so rounding is of no account here."""
        slope, point, power = self._slopes(held)[1], held, 1 / max(1 - float(self._p), 1e-16)
        for ratio, value in sorted((UP.div(price, value), value) for value, price, _, _ in candidates):
            enough = _ROUGH.mul(held, _ROUGH.pow(_ROUGH.div(slope, ratio), power))
            further = UP.add(point, value)
            if enough < further:
                return max(point, enough)
            point = further
        return point

    def _tangent_bound(
        self, held: Any, point: Any, candidates: Sequence[Candidate], places: int, room: Counter[int]
    ) -> tuple[Any, Any]:
        """The least of a few tangents' bounds, and the point of that tangent."""
        is_limited = places < len(candidates) or len(self._room) > 0
        least, most = held, UP.fsum([held, *(value for value, _, _, _ in candidates[:places])])
        point, best = min(point, most), (gmpy2.inf(), point)
        for _ in range(3 if is_limited else 1):
            low, high = self._slopes(point)
            gains = [(UP.sub(UP.mul(high, value), price), value, good) for value, price, _, good in candidates]
            taken: list[tuple[Any, Any, int]] = []
            left = Counter(room)
            for gain in sorted((each for each in gains if each[0] > 0), reverse=True):
                # Counting a good against one category only makes the greedy choice the best.
                home = self._categories_of[gain[2]][:1]
                if len(taken) < places and all(left[index] > 0 for index in home):
                    taken.append(gain)
                    left.subtract(home)
            bound = UP.fsum([self._score(point), UP.mul(low, UP.sub(held, point)), *(gain for gain, _, _ in taken)])
            best = min(best, (bound, point))
            amount = UP.fsum([held, *(value for _, value, _ in taken)])
            if amount == point:
                break
            least, most = (point, most) if amount > point else (least, point)
            point = amount if least < amount < most else UP.div(UP.add(least, most), 2)
        return best
