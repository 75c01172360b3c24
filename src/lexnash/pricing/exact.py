"""The same pricing in long numbers, on the goods that floating point cannot rule out."""

import math
import types
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpfr

from lexnash.clock import OutOfTime
from lexnash.jit import viewed
from lexnash.model.numbers import Flags, Floats
from lexnash.pricing import bundle_kernel, score, search_kernel
from lexnash.pricing.bundle_kernel import Offer, Party
from lexnash.pricing.demand import Demand, Pricer, decision_arrays, found_bundles, new_desk, summed
from lexnash.pricing.goal import Region
from lexnash.pricing.market import Bundle
from lexnash.pricing.score import Curve
from lexnash.pricing.search_kernel import Task

_WINDOW = 1e-7  # what the shortlist allows for the looseness of a ceiling in floating point
_LARGEST_PRICE = 1e250
_FEW_BUNDLES = 12
_DOUBLE = gmpy2.context(precision=53, emax=gmpy2.get_emax_max(), emin=gmpy2.get_emin_min())


@cache
def _long_kernel() -> Any:
    """The functions of the search and the score, with MPFR in the place of `math`."""
    long_math = types.SimpleNamespace(inf=math.inf, log=gmpy2.log, exp=gmpy2.exp, expm1=gmpy2.expm1)
    names = {**vars(score), **vars(search_kernel), "math": long_math}
    for name, function in list(names.items()):
        if isinstance(function, types.FunctionType) and function.__module__ in (score.__name__, search_kernel.__name__):
            names[name] = types.FunctionType(function.__code__, names)
    return types.SimpleNamespace(**names)


class _Lazy(dict[Any, Any]):
    def __init__(self, make: Callable[[Any], Any]) -> None:
        self._make = make

    def __missing__(self, key: Any) -> Any:
        self[key] = value = self._make(key)
        return value


class _Ticker:
    """Stands in for the kernel's count of steps left, and spends them as they are taken."""

    def __init__(self, spend: Callable[[int], None]) -> None:
        self._spend = spend

    def __getitem__(self, _: int) -> int:
        return 0

    def __setitem__(self, _: int, left: int) -> None:
        self._spend(-left)


class ExactPricer:
    """Prices are MPFR numbers of `precision` bits, and all calls must be made `at_work`.

    Raises OutOfTime once the clock is overdue, or the floating-point pricer's steps pass `most_steps`.
    """

    def __init__(self, coarse: Pricer, precision: int) -> None:
        self.coarse, self.goal, self.market, self.precision = coarse, coarse.goal, coarse.market, precision
        self.most_steps, self._kernel, market = math.inf, _long_kernel(), coarse.market
        self._lists, self._caps = viewed(market.lists), viewed(market.caps)
        self._items, desk = new_desk(market, lambda length, _: [0] * length)
        self._desk = desk._replace(standing=desk.standing._replace(steps_left=_Ticker(self._spend)))
        with self.at_work():
            self.noise, self._p = mpfr(2) ** (2 - precision), mpfr(market.aims.mean.p * self.goal.is_welfare)
            self._weights = [mpfr(weight * self.goal.is_welfare) for weight in market.exact_weights]
            idle = zip(coarse.idle.tolist(), self._weights)
            self._idle = [-weight / self._p if -math.inf < each < 0 else each for each, weight in idle]
        self._values = _Lazy(self._value)
        self._known: dict[int, tuple[Any, Any, Bundle | None]] = {}
        self._latest: tuple[np.ndarray, Region, Offer] | None = None
        self._shortlists: dict[int, list[int]] = {}
        self._listed: dict[int, list[Bundle]] = {}
        self._worths: dict[tuple[int, Bundle], tuple[Any, list[int], Any]] = {}

    @contextmanager
    def at_work(self) -> Iterator[None]:
        with gmpy2.context(_DOUBLE, precision=self.precision):
            yield

    def _spend(self, steps: int) -> None:
        self.coarse.steps += steps * (1 + self.precision // 1500)
        if self.coarse.steps > self.most_steps or self.market.clock.overdue():
            raise OutOfTime

    def _value(self, key: tuple[int, int]) -> Any:
        member, position = key
        value = self.market.instance.valuations[self.market.members.item(member)].value(self._lists.goods[position])
        return mpfr(value if self.goal.is_welfare else int(value > 0))

    def amounts(self, group: int, bundle: Sequence[int]) -> list[Any]:
        """The members' utilities."""
        return [sum([self._values[member, p] for p in bundle], mpfr(0)) for member in self.market.member_span(group)]

    def value(self, member: int, position: int) -> Any:
        return self._values[member, position]

    def score(self, group: int, bundle: Sequence[int]) -> Any:
        known = self._worths.get((group, bundle))  # type: ignore[arg-type]
        return known[0] if known else self.score_of(group, self.amounts(group, bundle))

    def score_of(self, group: int, amounts: Sequence[Any]) -> Any:
        total = mpfr(0)
        for member, amount in zip(self.market.member_span(group), amounts) if self.goal.is_welfare else ():
            self._spend(10)
            if amount:
                total += self._kernel.score_of(gmpy2.log(amount) - self.goal.shift, self._curve(member))
            elif self._p > 0:
                total -= self._weights[member] / self._p
        return total

    def slope(self, member: int, amount: Any) -> Any:
        return self._kernel.slope_of(amount, -self.goal.shift, self._curve(member))

    def slope_of_agent(self, agent: int, utility: Any) -> Any:
        weight = mpfr(self.market.aims.mean.weights[agent] / self.market.weight_unit)
        return self._kernel.slope_of(mpfr(utility), -self.goal.shift, Curve(weight, self._p))

    def _curve(self, member: int) -> Curve:
        return Curve(self._weights[member], self._p)

    def costs(self, prices: np.ndarray, region: Region, positions: Any) -> list[Any]:
        offer = self._offer(prices, region)
        return [offer.common[self._lists.goods[position]] + offer.extra[position] for position in positions]

    def _offer(self, prices: np.ndarray, region: Region) -> Offer:
        if self._latest is None or self._latest[0] is not prices or self._latest[1] is not region:
            market, charged = self.market, self.goal.charged(self.goal.fitted(prices)).tolist()

            def cost(position: int) -> Any:
                terms = [charged[row] * mpfr(amount) for row, amount in market.entries(position)]
                return sum(terms, mpfr(0)) - self.noise * (len(terms) + 1) * sum(map(abs, terms))

            closed = (switch for switch, is_on in region.switches.items() if not is_on)
            reward = mpfr(0 if market.served_row is None else -charged[market.served_row])
            offer = Offer._make([
                defaultdict(int, dict.fromkeys(market.layout.closable.intersection(closed), math.inf)), _Lazy(cost),
                self._weights, _Lazy(lambda member: reward * market.units[member]), self._idle,
                market.list_of.tolist(), *(each.tolist() for each in decision_arrays(region)), None,
            ])  # fmt: skip
            self._latest = prices, region, offer
        return self._latest[2]

    def _shortlist(self, prices: np.ndarray, region: Region, gap: Any) -> Floats:
        """Note each group's slots, and its bundles if they are few. Returns a floor for each group.

        Any other bundle that is within `gap` of the best is below that floor.
        """
        rough, market = roughly(prices), self.market
        self._shortlists, self._listed = {}, {}
        if np.abs(rough).max(initial=0) > _LARGEST_PRICE or gap > _LARGEST_PRICE:
            return np.full(len(market.teams), -np.inf)
        demand, window = self.coarse.ask(rough, region), _WINDOW + 2 * float(gap)
        excess_logs = np.full(market.layout.good_count, -np.inf)
        for good, entries in enumerate(market.layout.common):
            if len(entries) == 1 and (excess := prices[good] * (1 - 1e-9) - gap) > 0:
                excess_logs[good] = _DOUBLE.log(excess)
        marks = self.coarse.shortlist(demand, window, excess_logs)
        near, is_whole = self.coarse.near(demand, window, _FEW_BUNDLES, marks)
        slots = np.flatnonzero(marks & market.lists.opens_slot[:-1])
        cuts = slots.searchsorted(market.lists.start).tolist()
        # Doubles may not know which goods of a tie are the cheapest.
        has_tie = np.bincount(market.owners[slots[~market.lists.opens_slot[slots + 1]]], minlength=len(cuts))
        for group, own in enumerate(market.list_of.tolist()):
            self._shortlists[group] = slots[cuts[own] : cuts[own + 1]].tolist()
            if is_whole[group] and not has_tie[own]:
                self._listed[group] = near[group]
        return demand.ceilings - window

    def _forget_shortlist(self, group: int) -> None:
        """Floating point was too far off to go by."""
        del self._shortlists[group]
        self._listed.pop(group, None)

    def slots(self, group: int) -> list[int]:
        """Those that the last call looked at."""
        if group not in self._shortlists:
            self._shortlists[group] = [p for p in self.market.span(group) if self._lists.opens_slot[p]]
        return self._shortlists[group]

    def ask(self, prices: np.ndarray, region: Region) -> Demand:
        prices, ceilings, bundles = self.goal.fitted(prices), [], []
        floors, offer = self._shortlist(prices, region, 0).tolist(), self._offer(prices, region)
        for group, floor in enumerate(floors):
            ceiling, bundle = self._best(group, offer)
            if ceiling < floor:
                self._forget_shortlist(group)
                ceiling, bundle = self._best(group, offer)
            ceilings.append(ceiling)
            bundles.append(bundle)
        return summed(self.goal, prices, region, np.array(ceilings, dtype=object), bundles, self.noise)

    def _highest_surplus(self, group: int, bundle: Bundle, offer: Offer) -> Any:
        """With the same margin for rounding as the kernel's."""
        members, own = self.market.member_span(group), offer.list_of[group]
        if (group, bundle) not in self._worths:
            amounts = self.amounts(group, bundle)
            served = [member for member, amount in zip(members, amounts) if amount]
            steepness = sum(
                n * self.slope(member, n) for member, n in zip(members, amounts) if n and self._weights[member]
            )
            size = sum(self._weights[member] for member in members) / (abs(self._p) or 1) + steepness / (
                abs(self._p) or 1
            )
            blur = bundle_kernel.blur_of(self._lists.magnitude[own], self.goal.shift)
            self._worths[group, bundle] = (
                self.score_of(group, amounts),
                served,
                (len(bundle) + 8 + blur) * (steepness + size),
            )
        score, served, error = self._worths[group, bundle]
        terms = [score, *(offer.bonus[member] for member in served), *(-offer.extra[position] for position in bundle)]
        self._spend(len(terms))
        return sum(terms) + self.noise * (error + (len(terms) + 8) * sum(map(abs, terms)))

    def _best(self, group: int, offer: Offer) -> tuple[Any, Bundle | None]:
        if group in self._listed:
            surpluses = ((self._highest_surplus(group, bundle, offer), bundle) for bundle in self._listed[group])
            return max(surpluses, default=(-math.inf, None))
        standing, items, task = self._desk.standing, self._items, self._gathered(group, offer, -math.inf, 0)
        if task is None:
            return -math.inf, None
        count, path = items.count[0], self._desk.path
        key = (
            items.position[:count],
            items.cost[:count],
            path.fixed[: task.fixed],
            path.paid[0],
            self._desk.members.bonus[0],
        )
        if group not in self._known or self._known[group][0] != key:
            self._kernel.search(count, task, self._caps, self._desk)
            bundle = tuple(sorted(standing.bundle[: standing.size[0]])) if standing.best[0] > -math.inf else None
            self._known[group] = key, max(standing.reach[0], standing.floor[0]), bundle
        return self._known[group][1:]

    def near(self, demand: Demand, window: Any, most: int) -> tuple[list[list[Bundle]], Flags]:
        """As in floating point, but it stops at the first list that is not whole."""
        floors = self._shortlist(demand.prices, demand.region, window).tolist()
        offer, found = self._offer(demand.prices, demand.region), self._desk.found
        near, is_whole = [], np.zeros(len(floors), dtype=bool)
        for group, floor in enumerate((demand.ceilings - window).tolist()):
            if floor < floors[group]:
                self._forget_shortlist(group)
            if group in self._listed:
                near.append(
                    [each for each in self._listed[group] if self._highest_surplus(group, each, offer) >= floor]
                )
            else:
                found.filled[0], task = 0, self._gathered(group, offer, floor, most)
                if task is not None:
                    self._kernel.search(self._items.count[0], task, self._caps, self._desk)
                near.append([bundle for _, bundle in found_bundles(found)])
                if self._desk.standing.listed[0] > most:
                    break
            is_whole[group] = True
        return near, is_whole

    def slots_near(self, group: int, bundle: Bundle, rough: Demand, window: Any) -> list[int]:
        """The shortlist, the bundle's slots, and those that cost at most `window` more than they would add to it."""
        span, members = self.market.span(group), self.market.member_span(group)
        losses = self.coarse.costs(rough.prices, rough.region, slice(span.start, span.stop))
        for member, amount in zip(members, self.amounts(group, bundle)):
            first = self._lists.log_start[member]
            logs = self.market.lists.logs[first : first + len(span)]
            losses -= np.exp((logs + float(gmpy2.log(self.slope(member, amount)))).clip(max=300)) if amount else 0
        is_near = (losses <= float(window)) & self.market.lists.opens_slot[span.start : span.stop]
        return sorted(
            {
                *self.slots(group),
                *self.market.slots[list(bundle)].tolist(),
                *(span.start + np.flatnonzero(is_near)).tolist(),
            }
        )

    def charges(self, group: int, bundle: Bundle, demand: Demand) -> tuple[Any, dict[int, Any]]:
        """What a place in the bundle is worth to the party, and a place in each of its homes, at the bundle's slope."""
        own, lists = self.market.list_of.item(group), self._lists
        is_free = lists.least[own] < len(bundle) < lists.most[own] and not lists.cap_count[own]
        if is_free or (task := self._gathered(group, self._offer(demand.prices, demand.region), -math.inf, 0)) is None:
            return 0, {}
        amounts = zip(self.market.member_span(group), self.amounts(group, bundle))
        slopes = [self.slope(member, amount) if amount else 0 for member, amount in amounts]
        candidates, count = self._desk.candidates, self._items.count[0]
        for item in range(count):
            values = candidates.value[item * len(slopes) : (item + 1) * len(slopes)]
            candidates.open[item] = item
            candidates.loss[item] = sum(slope * value for slope, value in zip(slopes, values)) - candidates.cost[item]
        rents, _, charge = self._kernel.choose(count, 0, task, self._caps, self._desk)
        homes = {self._caps.home[signature] for signature in candidates.signature[:count]} - {-1}
        return charge, {home: self._desk.path.high[home] for home in homes if rents > -math.inf}

    def _gathered(self, group: int, offer: Offer, floor: Any, most: int) -> Task | None:
        """Lay the group's shortlist on the desk. None if it has no bundle."""
        lists, items, desk = self._lists, self._items, self._desk
        party: Party = bundle_kernel.party_of(group, lists, offer)
        bundle_kernel.begin(party, self.noise, floor, items, desk)
        bundle_kernel.mark(party, True, offer, items)
        try:
            for slot in self.slots(group):
                bundle_kernel.gather_slot(slot, party, lists, offer, items, desk)
        finally:
            bundle_kernel.mark(party, False, offer, items)
        task = bundle_kernel.task_of(party, items.fixed[0], lists, self._p, self.noise, self.goal.shift, most)
        if not bundle_kernel.take_fixed(task, party, lists, self._caps, offer, items, desk):
            return None
        members = self.market.member_span(group)
        desk.path.held[: len(members)] = self.amounts(group, desk.path.fixed[: task.fixed])
        desk.members.unit[: len(members)] = [mpfr(-self.goal.shift)] * len(members)
        for item in range(items.count[0]):
            bundle_kernel.add_candidate(item, item, lists, items, desk)
            for place, member in enumerate(members, item * len(members)):
                desk.candidates.value[place] = self._values[member, items.position[item]]
        return task


def exactly(prices: np.ndarray) -> np.ndarray:
    return np.array(list(map(mpfr, prices.tolist())), dtype=object)


def roughly(prices: np.ndarray) -> Floats:
    """As doubles, in which no price loses its sign."""
    if prices.dtype == float:
        return prices
    rough = np.array([float(price) or 1e-300 * ((price > 0) - (price < 0)) for price in prices.tolist()])
    return rough.clip(-1e280, 1e280)
