"""Prices in long numbers, for a node whose bound floating point cannot tell from the incumbent's total."""

import math
from typing import Any

import numpy as np
from gmpy2 import mpfr

from lexnash.engine.endgame import broken_rows, penalised
from lexnash.engine.incumbent import Bar
from lexnash.engine.margins import Margins
from lexnash.engine.node import Node
from lexnash.engine.ties import is_level
from lexnash.lp.master import Master
from lexnash.lp.moves import add_margins, add_moves
from lexnash.lp.solution import Solution
from lexnash.model.certificate import MOST_BITS
from lexnash.model.instance import Frozen
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.exact import ExactPricer, exactly, roughly
from lexnash.pricing.market import Bundle

_SPARE_BITS = 128
_RADIUS = 1e3  # how far a price may move in one step, in units of the gap
_NEAR_BUNDLES, _MOST_SHAPES = 24, 1500
_QUICK_STALLS, _MOST_STALLS, _MOST_ROUNDS = 3, 12, 150
_MOST_PUSHES, _MOST_DOUBLINGS = 3, 4


class Sharpener:
    """Lowers a node's bound until the node is closed, or must be split.

    It first looks for prices that support one whole *reference* allocation with room to spare, since those need few
    digits. Where that stalls it is plain column generation, with the LP's duals refined.
    """

    def __init__(self, coarse: Pricer, bar: Bar) -> None:
        self._coarse, self._bar, self._market, self._goal = coarse, bar, coarse.market, coarse.goal
        self._pricers: dict[int, ExactPricer] = {}
        self.most_steps, self.misses_an_aim = math.inf, False

    def pricer(self, precision: int) -> ExactPricer:
        if precision not in self._pricers:
            self._pricers[precision] = ExactPricer(self._coarse, precision)
        self._pricers[precision].most_steps = self.most_steps
        return self._pricers[precision]

    def settle(self, node: Node, whole: Frozen | None) -> tuple[ExactPricer, Demand, Solution | None] | None:
        """None if the node needs no more work. Otherwise the last pricing, and the LP's solution if it has one."""
        self._node, self._reference, self.misses_an_aim = node, self._first_reference(node, whole), False
        precision = max(_SPARE_BITS + 2 * max(self._market.units).bit_length(), node.precision)
        if self._reference is not None and self._goal.is_welfare:
            precision = max(
                precision, _SPARE_BITS + Margins(self._bar.incumbent.bids, self._reference, self._goal.shift).bits
            )
        for doublings in range(_MOST_DOUBLINGS + 1):
            self._exact = self.pricer(precision := min(-(-precision // 64) * 64, MOST_BITS // 2))
            with self._exact.at_work():
                demand, solution, is_blurred = self._refine()
                if self._is_settled(demand, is_blurred):
                    return None
            if not is_blurred or not self._goal.is_welfare or doublings == _MOST_DOUBLINGS:
                break
            precision *= 2
        return self._exact, demand, None if is_blurred else solution

    def _first_reference(self, node: Node, whole: Frozen | None) -> Frozen | None:
        market, best, region = self._market, self._bar.incumbent.bundles, node.region
        if best is None or not self._bar.is_set:
            return whole
        groups = range(len(market.teams)) if region.switches else region.decisions
        is_here = all(region.allows(market, group, own) for group in groups for own in market.bundles_of(group, best))
        return best if is_here or whole is None and not region.decisions else whole

    def _gap(self, demand: Demand) -> Any:
        return self._bar.gap(demand.bound, self._exact.precision + 32)

    def _is_settled(self, demand: Demand, is_blurred: bool) -> bool:
        node, bar, bundles = self._node, self._bar, self._bar.incumbent.bundles
        if node.is_accepted(bar) or bar.is_off_centre:
            return True
        may_be_level = is_blurred and self._goal.is_welfare and bar.is_set and bundles is not None
        if may_be_level and is_level(self._exact, demand, self._gap(demand), bundles, _MOST_SHAPES):  # type: ignore[arg-type]
            node.set_level(demand, self._exact.precision)
        return node.is_level

    def _ask(self, prices: np.ndarray) -> Demand:
        self._market.clock.report(
            "proving", count=self._coarse.steps, total=int(self.most_steps) if self.most_steps < math.inf else None
        )
        demand = self._exact.ask(prices, self._node.region)
        self._node.tighten(demand, self._exact.precision)
        return demand

    def _refine(self) -> tuple[Demand, Solution | None, bool]:
        """The best pricing, the last solution if the LP is solved, and whether only rounding is left of the gap."""
        self._pool: dict[int, set[Bundle]] = {}
        self._small: set[int] = set()
        best = self._ask(self._with_small_prices(self._goal.fitted(exactly(self._node.prices))))
        stalls, pushes, boost, is_deep = 0, 0, 1, False
        for _ in range(_MOST_ROUNDS):
            gap, reference = self._gap(best), self._reference
            if self._node.is_accepted(self._bar) or self._bar.is_off_centre or not gap < math.inf:
                break
            if gap <= self._noise(best):
                return best, None, True
            is_quick = stalls < _QUICK_STALLS and reference is not None and self._goal.is_welfare and boost == 1
            unit = min(gap, 1) * boost if self._bar.is_set else mpfr(boost)
            master = self._master(best, unit, is_quick=is_quick)
            solution = self._zoom(master, unit, self._noise(best), is_quick=is_quick, is_deep=is_deep)
            if solution is None:
                break
            prices, has_changed = master.exact_prices(), self._follow(solution)
            if self._reference is not reference:
                prices = self._with_small_prices(prices)
            demand = self._ask(prices)
            if pushes < _MOST_PUSHES and (pushed := self._pushed(solution, demand)) is not None:
                best, pushes = pushed, pushes + 1
                continue
            added = sum(self._note(group, bundle, master) for group, bundle in enumerate(demand.bundles))
            if demand.bound <= best.bound or self._reference is not reference:
                best = demand
            is_deep = self._gap(best) * 2**20 < gap
            # A price may have further to go than a step allows. Weights and powers can put it at any distance.
            is_held_back = len(solution.held_back) > 0 and not added
            boost = (
                max(boost * _RADIUS, mpfr(boost) ** 1.5) if is_held_back else boost if len(solution.held_back) else 1
            )
            if not is_quick and not (added or is_held_back or has_changed or is_deep):
                return best, solution, False
            has_gained = has_changed or self._gap(best) * 4 < gap or (added and not is_quick)
            stalls += 0 if has_gained else 1 if solution.is_whole or not is_quick else _QUICK_STALLS
            if stalls > _MOST_STALLS + _QUICK_STALLS:
                break
        return best, None, False

    def _noise(self, demand: Demand) -> Any:
        """What rounding may add to a bound."""
        prices = sum(abs(price) * scale for price, scale in zip(demand.prices.tolist(), self._market.scale))
        size = np.abs(demand.ceilings) @ self._market.counts + prices + len(self._market.layout.parties)
        return self._exact.noise * size * (1 << 32)

    def _with_small_prices(self, prices: np.ndarray) -> np.ndarray:
        if self._reference is not None and self._goal.is_welfare:
            margins, common = (
                Margins(self._bar.incumbent.bids, self._reference, self._goal.shift),
                self._market.layout.common,
            )
            for good, price in margins.small_prices(self._exact).items():
                is_its_only_cost = not any(prices[row] for row, _ in common[good][1:])
                if is_its_only_cost and 0 <= prices[good] < 1e-5 and not self._is_cramped(good):
                    prices[good] = price
                    self._small.add(good)
        return prices

    def _is_cramped(self, good: int) -> bool:
        """Whether a holder could not simply give it up, or took it in the place of another."""
        if self._cramped[0] is not self._reference:
            layout, holdings = self._market.layout, self._market.instance.holdings(self._reference or [])
            is_tight = (holdings.sizes <= layout.least_goods) | (holdings.sizes >= layout.most_goods)
            is_tight &= holdings.sizes < self._market.instance.flat.lengths
            self._cramped = self._reference, set(holdings.goods[is_tight[holdings.agents]].tolist())
        return good in self._cramped[1]

    _cramped: tuple[Frozen | None, set[int]] = None, set()

    def _note(self, group: int, bundle: Bundle | None, master: Master) -> bool:
        """Keep a bundle for the next master. Returns whether this one lacks it."""
        if bundle is not None:
            self._pool.setdefault(group, set()).add(bundle)
        return bundle is not None and not master.has(group, bundle)

    def _master(self, demand: Demand, unit: Any, *, is_quick: bool) -> Master:
        """With the bundles that are near. A group with too many of those gets single moves as well."""
        market, window = self._market, 4 * _RADIUS * unit
        held = (
            [list(market.bundles_of(group, self._reference)) for group in range(len(market.teams))]
            if self._reference
            else None
        )
        bases = [own[0] for own in held] if held and is_quick else [bundle or () for bundle in demand.bundles]
        rough = self._coarse.ask(roughly(demand.prices), demand.region)
        near, is_whole = self._coarse.near(rough, min(float(window), 1e3), _NEAR_BUNDLES)
        frozen = {good for good in self._small if is_quick and demand.prices[good] * _RADIUS < unit}
        master = Master(self._exact, demand, bases, frozen)
        for group, best in market.clock.watch(enumerate(demand.bundles), "proving"):
            needed = [*(held[group] if held else ()), *([] if best is None else [best])]
            for bundle in needed:
                master.add_bundle(group, bundle, demand)
            likely = [*(near[group] if is_whole[group] or not is_quick else ()), *sorted(self._pool.get(group, ()))]
            for bundle in likely:
                master.add_bundle(group, bundle, demand, -8 * window if is_quick else -math.inf)
        if is_quick and held:
            blurred = np.flatnonzero(~is_whole & (market.counts == 1)).tolist()
            add_moves(master, self._exact, demand, blurred, window, frozen)
            self._margin_columns = add_margins(master, held, unit, window)
        return master

    def _zoom(self, master: Master, unit: Any, noise: Any, *, is_quick: bool, is_deep: bool) -> Solution | None:
        """Solve the LP over the columns at hand, at ever finer scales. None if HiGHS fails."""
        lp, first_unit, solution = master.lp, unit, None
        if is_quick and self._margin_columns:
            lp.zoom(unit, _RADIUS)
            lp.set_bounds(dict.fromkeys(self._margin_columns, (0.0, 0.0)))
        while lp.zoom(unit, _RADIUS):
            solution = master.solution()
            if master.add_broken_rows(solution):
                continue
            fault = lp.fault()
            is_fine_enough = not (solution.is_whole or is_deep) and fault * 2**40 < first_unit
            if len(solution.held_back) or fault * 2**16 < noise or fault * 2 > unit or is_fine_enough:
                break
            unit = fault
        self._coarse.steps += lp.steps
        return solution

    def _follow(self, solution: Solution) -> bool:
        """Make a whole solution the reference, if it is another. Returns whether the incumbent has changed."""
        if not (solution.is_feasible and solution.is_whole):
            return False
        incumbent, bundles = self._bar.incumbent, Frozen(solution.allocation())
        if self._reference is not None and all(sorted(a) == sorted(b) for a, b in zip(bundles, self._reference)):
            return False
        if incumbent.offer(bundles, polished=True):
            self._reference = self._first_reference(self._node, bundles)
            return True
        if self._reference is not incumbent.bundles and not broken_rows(self._goal, self._node.region, bundles):
            self._reference = bundles
        return False

    def _pushed(self, solution: Solution, demand: Demand) -> Demand | None:
        """A whole solution may miss an earlier aim by less than the LP can see. If so, price it out."""
        market = self._market
        if market.instance.weighted and solution.is_feasible and solution.is_whole:
            for row, excess in broken_rows(self._goal, demand.region, solution.allocation()).items():
                if market.first_aim <= row < market.first_private:
                    self.misses_an_aim = True
                    return self._ask(penalised(demand.prices, row, excess, self._gap(demand)))
        return None
