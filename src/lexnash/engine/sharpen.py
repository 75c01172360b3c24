"""Prices in long numbers, for a node whose bound floating point cannot tell from the incumbent's total."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from gmpy2 import mpfr

from lexnash.engine.endgame import broken_rows, penalised
from lexnash.engine.incumbent import Bar
from lexnash.engine.margins import CLEARANCE, Margins
from lexnash.engine.node import Node
from lexnash.engine.ties import is_level
from lexnash.lp.master import Master
from lexnash.lp.moves import add_margins, add_moves
from lexnash.lp.solution import Solution, is_fraction
from lexnash.model.certificate import MOST_BITS
from lexnash.model.instance import Frozen
from lexnash.model.numbers import Bundles, Flags, Floats, Ints
from lexnash.pricing.demand import MOST_LISTED, Demand, Pricer
from lexnash.pricing.exact import ExactPricer, exactly, roughly
from lexnash.pricing.market import Bundle

_SPARE_BITS = 128
_RADIUS = 60.0  # how far a price may move in one step, in units of the gap
_NEAR_BUNDLES, _PLAIN_BUNDLES = 200, 24
_FIRST_MARGIN = 4e-7  # more than all the small goods of a bundle are worth
_LARGEST_LINEAR = (1e-2, 1e-3, 0.0, 1e-4, 0.0)  # for each try that has gained nothing
_MOST_STALLS, _MOST_ROUNDS = 18, 150
_MOST_PUSHES, _MOST_DOUBLINGS, _DIVES = 3, 4, 6


class Sharpener:
    """Lowers a node's bound until the node is closed, or must be split.

    It first looks for prices that support one whole *reference* allocation with room to spare, since those need few
    digits. Where that stalls it is plain column generation, with the LP's duals refined.
    """

    def __init__(self, coarse: Pricer, bar: Bar) -> None:
        self._coarse, self._bar, self._market, self._goal = coarse, bar, coarse.market, coarse.goal
        self._pricers: dict[int, ExactPricer] = {}
        self.most_steps, self.misses_an_aim = math.inf, False
        self._known_margins: Margins | None = None
        self.master: Master | None = None  # of the last solution
        self.hints: Callable[[], list[tuple[int, Bundle]]] = list
        self._known_held: tuple[Frozen | None, list[list[Bundle]]] = None, []

    def pricer(self, precision: int) -> ExactPricer:
        if precision not in self._pricers:
            self._pricers[precision] = ExactPricer(self._coarse, precision)
        self._pricers[precision].most_steps = self.most_steps
        return self._pricers[precision]

    def settle(
        self, node: Node, whole: Frozen | None, *, tries_support: bool
    ) -> tuple[ExactPricer, Demand, Solution | None] | None:
        """None if the node needs no more work. Otherwise the last pricing, and the LP's solution if it has one."""
        self._node, self._reference, self.misses_an_aim = node, self._first_reference(node, whole), False
        precision, most_doublings = self._precisions()
        for doublings in range(most_doublings + 1):
            self._exact = self.pricer(precision)
            with self._exact.at_work():
                demand, solution, is_blurred = self._refine(tries_support=tries_support)
                if self._is_settled(demand, is_blurred):
                    return None
            if not is_blurred or not self._goal.is_welfare or doublings == most_doublings:
                break
            precision = min(2 * precision, MOST_BITS // 2)
        return self._exact, demand, None if is_blurred else solution

    def improve(self, node: Node) -> None:
        """Try only to support the incumbent. That finds what it could gain by small goods, however many they are."""
        self._node, self._reference = node, self._first_reference(node, None)
        self._exact = self.pricer(self._precisions()[0])
        with self._exact.at_work():
            self._refine(is_plain_too=False)

    def _precisions(self) -> tuple[int, int]:
        """The first to try, and how often it may be doubled.

        The powers of a p-mean can differ by any number of digits. Splits tell those apart sooner than digits do.
        """
        precision, doublings = _SPARE_BITS + 2 * max(self._market.units).bit_length(), 1
        if not self._goal.p:
            precision, doublings = max(precision, self._node.precision), _MOST_DOUBLINGS
        if self._reference is not None and self._goal.is_welfare:
            span = int(np.ptp(np.append(self._market.instance.flat.rung_logs, 0)) / math.log(2))
            if (bits := self._margins(self._reference).bits) <= 2 * span + 200:
                precision = max(precision, _SPARE_BITS + bits)
            else:
                doublings = 0
        return min(-(-precision // 64) * 64, MOST_BITS // 2), doublings

    def _first_reference(self, node: Node, whole: Frozen | None) -> Frozen | None:
        market, best, region = self._market, self._bar.incumbent.bundles, node.region
        if best is None or not self._bar.is_set:
            return whole
        groups = range(len(market.teams)) if region.switches else region.decisions
        is_here = all(region.allows(market, group, own) for group in groups for own in market.bundles_of(group, best))
        return best if is_here or (whole is None and not region.decisions) else whole

    def _gap(self, demand: Demand) -> Any:
        return self._bar.gap(demand.bound, self._exact.precision + 32)

    def _is_settled(self, demand: Demand, is_blurred: bool) -> bool:
        node, bar, bundles = self._node, self._bar, self._bar.incumbent.bundles
        if node.is_accepted(bar) or bar.is_off_centre:
            return True
        may_be_level = is_blurred and self._goal.is_welfare and bar.is_set and bundles is not None
        if may_be_level and is_level(self._exact, demand, self._gap(demand), bundles, MOST_LISTED):  # type: ignore[arg-type]
            node.set_level(demand, self._exact.precision)
        return node.is_level

    def _ask(self, prices: np.ndarray) -> Demand:
        self._market.clock.report(
            "proving", count=self._coarse.steps, total=int(self.most_steps) if self.most_steps < math.inf else None
        )
        demand = self._exact.ask(prices, self._node.region)
        self._node.tighten(demand, self._exact.precision)
        return demand

    def _refine(self, *, tries_support: bool = True, is_plain_too: bool = True) -> tuple[Demand, Solution | None, bool]:
        """The best pricing, the last solution if the LP is solved, and whether only rounding is left of the gap."""
        self._pool: dict[int, set[Bundle]] = {}
        for group, bundle in self.hints():
            self._pool.setdefault(group, set()).add(bundle)
        self._small: dict[int, Any] = {}  # good → a price that its keenest outsider would pay
        best = self._ask(self._with_small_prices(self._goal.fitted(exactly(self._node.prices))))
        if tries_support and self._goal.is_welfare and self._reference is not None:
            best = self._support(best)
        solution = None
        if is_plain_too and self._has_work(best):
            best, solution = self._generate(best)
        return best, solution, self._gap(best) <= self._noise(best) < math.inf

    def _has_work(self, demand: Demand) -> bool:
        is_over = self._node.is_accepted(self._bar) or self._bar.is_off_centre
        return not is_over and self._noise(demand) < self._gap(demand) < math.inf

    def _support(self, best: Demand) -> Demand:
        """Look for prices at which the reference is best, and improve the reference on the way."""
        stalls, least_unit = 0, min(_FIRST_MARGIN, 30 * self._gap(best)) if self._small else 0
        thawed: set[int] = set()
        while stalls < len(_LARGEST_LINEAR) and self._has_work(best) and (reference := self._reference) is not None:
            gap, least_before = self._gap(best), least_unit
            unit = min(max(gap, least_unit), mpfr(1))
            frozen = {good for good in self._small if least_unit or best.prices[good] * _RADIUS < unit} - thawed
            master = self._supporting_master(best, reference, unit, frozen, _LARGEST_LINEAR[stalls])
            if (solution := self._zoom(master, unit, self._noise(best), is_deep=False)) is None:
                break
            prices = master.exact_prices()
            # The LP lacks the outsiders who were far from paying a small price, so it may let that fall to nothing.
            for good, floor in self._small.items():
                prices[good] = max(prices[good], floor)
            has_improved = self._follow(solution := self._dived(master, solution, unit))
            demand = self._ask(prices if self._reference is reference else self._with_small_prices(prices))
            is_new = self._note(demand, master)
            if demand.bound <= best.bound or self._reference is not reference:
                best = demand
            has_gained = self._gap(best) * 4 < gap
            least_unit = 0 if has_gained or not is_new else least_unit
            if has_improved or has_gained:
                continue
            # A frozen price can be too low for someone whose other goods the LP would change.
            if overdrawn := self._overdrawn(solution.allocation()) & frozen:
                thawed |= overdrawn
            else:
                stalls += 1 if is_new or least_before or master.has_moves else len(_LARGEST_LINEAR)
        return best

    def _generate(self, best: Demand) -> tuple[Demand, Solution | None]:
        """Column generation. The solution is None unless the LP is solved."""
        stalls, pushes, boost, is_deep = 0, 0, mpfr(1), False
        for _ in range(_MOST_ROUNDS):
            gap = self._gap(best)
            unit = min(gap, 1) * boost
            self.master = master = self._plain_master(best, 4 * _RADIUS * unit)
            if (solution := self._zoom(master, unit, self._noise(best), is_deep=is_deep)) is None:
                break
            has_improved, demand = self._follow(solution), self._ask(master.exact_prices())
            is_new = self._note(demand, master)
            best = demand if demand.bound <= best.bound else best
            if pushes < _MOST_PUSHES and self._has_work(best) and (pushed := self._pushed(solution, demand)):
                best, pushes = pushed, pushes + 1
            elif self._has_work(best):
                is_deep, is_held_back = self._gap(best) * 2**20 < gap, len(solution.held_back) > 0
                if not (is_new or is_held_back or has_improved or is_deep):
                    return best, solution
                # A price may have further to go than a step allows. Weights and powers can put it at any distance.
                boost = mpfr(1) if not is_held_back else boost if is_new else max(boost * _RADIUS, boost**1.5)
                stalls += not (is_new or has_improved or self._gap(best) * 4 < gap)
            if stalls > _MOST_STALLS or not self._has_work(best):
                break
        return best, None

    def _noise(self, demand: Demand) -> Any:
        """What rounding may add to a bound."""
        prices = sum(abs(price) * scale for price, scale in zip(demand.prices.tolist(), self._market.scale))
        size = np.abs(demand.ceilings) @ self._market.counts + prices + len(self._market.layout.parties)
        return self._exact.noise * size * (1 << 32)

    def _with_small_prices(self, prices: np.ndarray) -> np.ndarray:
        if self._reference is not None and self._goal.is_welfare:
            margins = self._margins(self._reference)
            for good, price in margins.small_prices(self._exact, prices).items():
                is_its_only_cost = not any(prices[row] for row, _ in self._market.layout.common[good][1:])
                if is_its_only_cost and 0 <= prices[good] < _FIRST_MARGIN:
                    prices[good], self._small[good] = price, price / CLEARANCE
        return prices

    def _note(self, demand: Demand, master: Master) -> bool:
        """Keep its bundles for the next master. Returns whether this one lacks any."""
        found = [(group, bundle) for group, bundle in enumerate(demand.bundles) if bundle is not None]
        for group, bundle in found:
            self._pool.setdefault(group, set()).add(bundle)
        return not all(master.has(*each) for each in found)

    def _near(self, prices: Floats, window: Any) -> tuple[list[list[Bundle]], Flags]:
        return self._coarse.near(self._coarse.ask(prices, self._node.region), min(float(window), 1e3), _PLAIN_BUNDLES)

    def _held(self, bundles: Frozen) -> list[list[Bundle]]:
        if self._known_held[0] is not bundles or len(self._known_held[1]) < len(self._market.teams):
            groups = self._market.clock.watch(range(len(self._market.teams)), "proving")
            self._known_held = bundles, [list(self._market.bundles_of(group, bundles)) for group in groups]
        return self._known_held[1]

    def _plain_master(self, demand: Demand, window: Any) -> Master:
        master, (near, _) = (
            Master(self._exact, demand, [each or () for each in demand.bundles]),
            self._near(roughly(demand.prices), window),
        )
        for group in self._market.clock.watch(range(len(near)), "proving"):
            held = self._held(self._reference)[group] if self._reference else ()
            for bundle in (*held, *near[group], *sorted(self._pool.get(group, ()))):
                master.add_bundle(group, bundle, demand)
        return master

    def _supporting_master(
        self, demand: Demand, reference: Frozen, unit: Any, frozen: set[int], largest_linear: float
    ) -> Master:
        """Its bases are the reference. Small goods, and groups with too many near bundles to list, get single moves."""
        market, window, held = self._market, 2 * _RADIUS * unit, self._held(reference)
        rough = self._coarse.ask(roughly(demand.prices), demand.region)
        is_small = self._margins(reference).small_positions(market, window / 8)
        is_small &= (rough.prices[: market.layout.good_count] < float(window))[market.lists.goods]
        cores, is_whole = self._coarse.near(rough, min(float(window), 1e3), _NEAR_BUNDLES, ~is_small)
        master = Master(self._exact, demand, [own[0] for own in held], frozen)
        for group, best in market.clock.watch(enumerate(demand.bundles), "proving"):
            for bundle in held[group]:
                master.add_bundle(group, bundle, demand)
            base, others = held[group][0], sorted(self._pool.get(group, set()) - {best})
            if is_whole[group]:
                others += [tuple(sorted([*core, *(p for p in base if is_small[p])])) for core in cores[group]]
            for bundle in others if best is None else [best, *others]:
                # A column on top of moves could give up one good twice, so it is left out where they can make it.
                if (
                    is_whole[group]
                    or market.counts[group] > 1
                    or self._differs_much(group, base, bundle, largest_linear)
                ):
                    master.add_bundle(group, bundle, demand, -math.inf if bundle is best else -2 * window)
        movable = self._movable(rough, reference, is_small, ~is_whole, frozen, window)
        add_moves(master, self._exact, demand, movable, window, largest_linear)
        if slivers := add_margins(master, held, unit, window):
            master.lp.zoom(unit, _RADIUS)
            master.lp.set_bounds(dict.fromkeys(slivers, (0.0, 0.0)))
        return master

    def _differs_much(self, group: int, base: Bundle, bundle: Bundle, share: float) -> bool:
        ours, changed = (self._market.member_logs(group, each) for each in (base, sorted({*base} ^ {*bundle})))
        tops = ((max(own, default=-math.inf), max(others, default=-math.inf)) for own, others in zip(ours, changed))
        return not share or any(other > top + math.log(share) for top, other in tops)

    def _movable(
        self, rough: Demand, reference: Frozen, is_small: Flags, is_blurred: Flags, frozen: set[int], window: Any
    ) -> Ints:
        """The positions whose gain comes near their cost, or for a blurred group all that its search looked at."""
        market, is_frozen = self._market, np.zeros(self._market.layout.good_count, dtype=bool)
        is_frozen[list(frozen)] = True
        small = np.flatnonzero(is_small & ~is_frozen[market.lists.goods])
        gains = np.exp(self._margins(reference).of_positions(market)[small])
        positions = [small[4 * gains >= self._coarse.costs(rough.prices, rough.region, small)]]
        for group in np.flatnonzero(is_blurred & (market.counts == 1)).tolist():
            slots = np.array(
                self._exact.slots_near(group, self._held(reference)[group][0], rough, window), dtype=np.int64
            )
            positions.append(slots[~is_small[slots]])
        return np.unique(np.concatenate(positions))

    def _margins(self, bundles: Frozen) -> Margins:
        if self._known_margins is None or self._known_margins.bundles is not bundles:
            self._known_margins = Margins(self._bar.incumbent.bids, bundles, self._goal.shift)
        return self._known_margins

    def _zoom(self, master: Master, unit: Any, noise: Any, *, is_deep: bool) -> Solution | None:
        """Solve the LP over the columns at hand, at ever finer scales. None if HiGHS fails."""
        lp, first_unit, solution = master.lp, unit, None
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

    def _dived(self, master: Master, solution: Solution, unit: Any) -> Solution:
        """Round up the largest fractions one by one."""
        lp = master.lp
        for _ in range(_DIVES):
            fractions = [
                (lp.values[column] % 1, column) for column in master.variables if is_fraction(lp.values[column])
            ]
            if not fractions or not solution.is_feasible:
                break
            column = max(fractions)[1]
            lp.set_bounds({column: (math.ceil(lp.values[column]), lp.upper[column])})
            if not lp.zoom(unit, _RADIUS):
                break
            solution = master.solution()
        return solution

    def _follow(self, solution: Solution) -> bool:
        """Make a whole solution the reference, if it is another. Returns whether the incumbent has changed."""
        if not (solution.is_feasible and solution.is_whole):
            return False
        incumbent, bundles = self._bar.incumbent, Frozen(solution.allocation())
        if self._reference is not None and all(sorted(a) == sorted(b) for a, b in zip(bundles, self._reference)):
            return False
        if incumbent.offer(self._without_overdrawn(bundles), polished=True):
            self._reference = self._first_reference(self._node, bundles)
            return True
        if self._reference is not incumbent.bundles and not broken_rows(self._goal, self._node.region, bundles):
            self._reference = bundles
        return False

    def _overdrawn(self, bundles: Bundles) -> set[int]:
        holders, most = Counter(itertools.chain.from_iterable(bundles)), self._market.most
        return {good for good in self._small if holders[good] > most[good]}

    def _without_overdrawn(self, bundles: Frozen) -> Bundles:
        """The LP does not count the goods whose prices are frozen. Those stay put, and the polish moves them."""
        if not (overdrawn := self._overdrawn(bundles)) or self._reference is None:
            return bundles
        pairs = zip(bundles, self._reference)
        return [[good for good in new if good not in overdrawn or good in old] for new, old in pairs]

    def _pushed(self, solution: Solution, demand: Demand) -> Demand | None:
        """A whole solution may miss an earlier aim by less than the LP can see. If so, price it out."""
        market = self._market
        if market.instance.weighted and solution.is_feasible and solution.is_whole:
            for row, excess in broken_rows(self._goal, demand.region, solution.allocation()).items():
                if market.first_aim <= row < market.first_private:
                    self.misses_an_aim = True
                    return self._ask(penalised(demand.prices, row, excess, self._gap(demand)))
        return None
