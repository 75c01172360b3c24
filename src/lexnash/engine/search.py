"""Find a good allocation, and then take the aims in order. Each is proved at its best, and held as one more row."""

import contextlib
import math
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from lexnash.clock import Clock, OutOfTime
from lexnash.engine import crowd
from lexnash.engine.bids import Bids
from lexnash.engine.find import Finder
from lexnash.engine.incumbent import COARSE_BITS, Bar, Incumbent
from lexnash.engine.node import written
from lexnash.engine.outcome import NoAllocation
from lexnash.engine.repair import repaired
from lexnash.engine.start import Start
from lexnash.engine.tree import Tree
from lexnash.flows.service import Service
from lexnash.lp.compact import Compact
from lexnash.lp.integer import Job
from lexnash.lp.solution import Solution
from lexnash.model.aims import SERVED, WELFARE, Aim, Aims
from lexnash.model.certificate import Certificate
from lexnash.model.numbers import Bundles
from lexnash.model.residual import Residual
from lexnash.model.scores import Scores
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.goal import Goal, Region
from lexnash.pricing.market import Market

_FIRST_SLICE, _LONGEST_SLICE = 150_000, 4_000_000  # steps of the tree between looks for a better allocation
_TINY = 100  # pairs; so few need no search of their own for an allocation
_MOST_COMPACT = 150_000  # pairs in the compact LP
_LONG_LIST, _MANY_PAIRS = 40, 10_000
_WHOLE_NODES = 100
_OPEN_GAP = 1e-4  # the compact model is too rough to close a smaller one
_LARGE, _MOST_MISSES, _NARROW_GAP, _USUAL_GAP = 50_000, 5, 1e-3, 2e-2
_SMALL_BUNDLE = 6  # the columns for larger ones seldom fit together


class Search:
    """Guarantee: the first `proved` aims of the incumbent are optimal, and `finding` gives a true bound at any stop.

    The cost is exponential at worst. Where the LP has whole optima it is a few solves and pricings for each aim.
    """

    def __init__(self, aims: Aims, residual: Residual, clock: Clock, *, pools_ties: bool = True) -> None:
        self.aims, self._residual, self._clock, self._pools_ties = aims, residual, clock, pools_ties
        self.incumbent = Incumbent(aims, Bids(residual, aims.mean), clock)
        self.trees: dict[int, Tree] = {}  # by the place of their aim
        self.proved, self.log_goal, self.log_enough = 0, -math.inf, math.inf
        self.start: Start | None = None
        self._finder: Finder | None = None
        self._bounding: Tree | None = None
        self._next_rounding: dict[Tree, int] = {}

    @cached_property
    def market(self) -> Market:
        return Market(self.aims, self._clock, pools_ties=self._pools_ties)

    @cached_property
    def _compact(self) -> Compact:
        return Compact(self.market)

    def find(self) -> None:
        """Look for a first allocation, in the ways that suit the rows. May raise OutOfTime."""
        layout, flat, incumbent = self.aims.instance.rules.layout, self.aims.instance.flat, self.incumbent
        if layout.has_crossed_limits:
            raise NoAllocation
        incumbent.offer([list(base) for base in self._residual.base])
        is_plain = layout.is_packing and self.aims.order[self.aims.mean.serves_first :] == [WELFARE]
        if self.aims.objective == "nash" and (is_plain or flat.lengths.max() > _LONG_LIST or not self._suits_compact):
            self.start = Start(incumbent, Service(self._residual, self._clock), self._clock)
            is_plain &= self.start.service.is_valid or not self.aims.mean.serves_first
        # Long lists make the compact LP slow, and mislead it. With switches, though, a repair is slower still.
        is_long = self.start is not None and flat.lengths.sum() > _MANY_PAIRS
        if incumbent.bundles is None and (not self._suits_compact or (is_long and not self.market.switches)):
            self._repair(self._guess())
        if not is_plain:
            self.finder()
            if self._finder is not None:  # even if its LP is unsolved, since it may have annealed
                self._finder.round()

    def _guess(self) -> Bundles:
        """A good allocation that may break any rule."""
        start, held = self.start, [self.aims.ideal([])] * self.aims.mean.serves_first
        if start is not None and crowd.is_crowd(self.incumbent.bids):
            start.demand(Pricer(Goal(self.market, WELFARE, held)))
        return (start and (start.rationed or start.matched)) or self._residual.base

    def _repair(self, guess: Bundles) -> None:
        if self.incumbent.bundles is None and (bundles := repaired(self._compact, guess)) is not None:
            self.incumbent.offer(bundles, polished=True)

    @property
    def _suits_compact(self) -> bool:
        return np.minimum(self.aims.instance.flat.lengths, 2 * _LONG_LIST).sum() < _MOST_COMPACT

    def finder(self) -> Finder | None:
        if self._finder is None and self._suits_compact and len(self.market.lists.goods) > _TINY:
            self._finder = Finder(self._compact, self.incumbent, self.start.matched if self.start else None)
        return self._finder if self._finder is not None and self._finder.relaxed is not None else None

    def find_any(self, most_steps: float) -> None:
        """Raises NoAllocation if there is none."""
        with contextlib.suppress(OutOfTime):
            if self.aims.instance.rules.layout.has_crossed_limits:
                raise NoAllocation
            if len(self.market.lists.goods) > _TINY:
                self._repair(self._residual.base)
            if self.incumbent.bundles is None:
                tree = self._tree(self.aims.order[0], [])
                tree.aim_for(0.0, most_steps)
                tree.run(math.inf, lambda: self.incumbent.bundles is not None)
                self._note_if_closed(tree)

    def prove_counts(self) -> bool:
        """Prove the aims before the welfare. May raise OutOfTime or NoAllocation."""
        incumbent, order = self.incumbent, self.aims.order
        while self.proved < len(order) and order[self.proved] != WELFARE:
            held = incumbent.values[: self.proved]
            if not self._is_ideal():
                self.trees[self.proved] = tree = self._tree(order[self.proved], held)
                tree.aim_for(0.0)
                self._work(tree, self._is_ideal)
                if not self._is_ideal() and not self._note_if_closed(tree):
                    return False
            self.proved += 1
        return True

    def _is_ideal(self) -> bool:
        values = self.incumbent.values
        return bool(values) and values[self.proved] >= self.aims.ideal(values[: self.proved])

    def _note_if_closed(self, tree: Tree) -> bool:
        if (is_closed := tree.is_closed) and self.incumbent.bundles is None:
            raise NoAllocation
        return is_closed

    def welfare_tree(self) -> Tree:
        """A p-mean's scores are centred on the incumbent's welfare, so the tree is begun again if that moves far."""
        if self.proved not in self.trees or self.trees[self.proved].bar.is_off_centre:
            self.trees[self.proved] = self._tree(WELFARE, self.incumbent.values)
        return self.trees[self.proved]

    def run(self, gap: float, most_steps: float) -> None:
        """Close the welfare's gap to `gap`, and then spend `most_steps` on the proof. Raises NoAllocation.

        It stops early once the bound is down to `log_goal`, or the welfare is above `log_enough`.
        """
        with contextlib.suppress(OutOfTime):
            self.find()
            while self.prove_counts() and self.proved < len(self.aims.order):
                tree = self.welfare_tree()
                for share, steps in [(gap, math.inf), (0.0, most_steps)][: 1 + (most_steps > 0)]:
                    self._close_gap(tree, share, steps)
                if not tree.bar.is_off_centre or self._clock.expired():
                    break
        with contextlib.suppress(OutOfTime):
            self.incumbent.polish()
            if self.incumbent.bundles is not None and self.aims.objective == "nash":
                # Even when time is up: without any prices, the bound can be of no use at all.
                self.welfare_tree() if self.proved == self.aims.leading else self._bound_early()
        if self.proved in self.trees and self.proved == self.aims.leading and self.aims.objective == "nash":
            self.proved += self._note_if_closed(self.trees[self.proved])

    def _close_gap(self, tree: Tree, gap: float, most_steps: float) -> None:
        bids, is_served = self.incumbent.bids, self.incumbent.welfare > -math.inf
        logs = self.aims.instance.holdings(self.incumbent.bundles or [[]] * len(bids.weight)).utility_logs
        weight = float(bids.weight[(logs > -np.inf) | (bids.p > 0)].sum())
        # A p-mean's total rises by this much for each unit of log welfare, wherever that lies within the tree's range.
        slope = weight * (math.exp(-4) if bids.p else 1.0)
        allowance = -math.log1p(-gap) * 0.95 * slope
        if self.log_goal > -math.inf and is_served:
            allowance = max(allowance, 0.95 * slope * (self.log_goal - self.incumbent.welfare))
        tree.aim_for(allowance, most_steps)
        self._work(tree, lambda: self.incumbent.welfare > self.log_enough)

    def _tree(self, aim: Aim, held: list[int], shift: float | None = None) -> Tree:
        incumbent = self.incumbent
        if shift is None:
            welfare = incumbent.welfare if incumbent.welfare > -math.inf else self.aims.instance.largest_log
            shift = incumbent.bids.centre(welfare) if aim == WELFARE else 0.0
        pricer = Pricer(Goal(self.market, aim, held, shift))
        tree = Tree(pricer, Bar(pricer.goal, incumbent), *self._first_demand(pricer))
        tree.on_fraction = self._round
        tree.earlier_branches = list(self.trees[0].branches) if held and 0 in self.trees else []
        return tree

    def _first_demand(self, pricer: Pricer) -> tuple[Demand, np.ndarray]:
        """The best guess at the prices, and how far each may be off."""
        goal, market, region = pricer.goal, self.market, Region.whole(self.market)
        scales, guesses = np.array(market.scale, dtype=float), list[tuple[Demand, float]]()
        if self.start is not None and goal.is_welfare and not (goal.shift and not goal.p):
            guesses.append((self.start.demand(pricer), 0.0))
        if self.start is not None and goal.aim == SERVED:
            guesses.append((pricer.ask(self.start.serving_prices(goal) * goal.unit, region), 0.3))
        if self._finder is not None and self._finder.relaxed is not None and not (goal.is_welfare and goal.p):
            prices = self._finder.relaxed.prices
            if goal.is_welfare:
                guesses.append((pricer.ask(self._with_links(prices), region), 0.05))
            else:  # the later aims blur these prices, which alone would most often be simple fractions
                prices = prices * scales[: len(prices)] / -prices[goal.own_row] / scales[goal.own_row]
                for parts in (1, 2, 12):
                    rounded = (prices * parts).round() / parts / scales[: len(prices)] * scales[goal.own_row]
                    guesses.append((pricer.ask(rounded * goal.unit, region), 0.3))
        if not guesses or not goal.is_welfare:
            guesses.append((pricer.ask(np.zeros(0), region), 1.0))
        demand, radius = min(guesses, key=lambda guess: guess[0].bound)
        if radius:
            return demand, np.full(market.row_count, radius)
        share = 0.02 if crowd.is_crowd(self.incumbent.bids) else 0.1
        return demand, share * np.minimum(np.abs(demand.prices) * scales[: len(demand.prices)] + 1e-3, 1.0)

    def _with_links(self, prices: np.ndarray) -> np.ndarray:
        """A master that is slow would take long to find the prices of the links again."""
        market, finder, rows = self.market, self._finder, {}
        if finder is not None and finder.relaxed is not None and finder.is_hard:
            links = finder.relaxed.links
            for own, good, price in zip(self._compact.list_of[links.team].tolist(), links.number.tolist(), links.point):
                if market.is_lone[own]:
                    rows[market.private_row(own, link=market.positions(own, [good])[0])] = price
        prices = np.append(prices, np.zeros(market.row_count - len(prices)))
        prices[list(rows)] = list(rows.values())
        return prices

    def _work(self, tree: Tree, is_done: Any) -> None:
        """Run the tree in slices. Beside each but the first runs a search for a better allocation.

        Its answer is taken at the end of the slice, so the number of threads changes nothing but the time.
        """
        if self._finder is not None and self._finder.is_hard:  # then so is the master, whose first solve may never end
            self._improve(tree)
        tree.run(_FIRST_SLICE, is_done)
        steps = _FIRST_SLICE
        while tree.has_work and not tree.should_stop() and not is_done():
            self._improve(tree)
            is_dragging = self._is_large or steps > 8 * _FIRST_SLICE
            if not tree.pricer.goal.is_welfare and self.aims.objective == "nash" and is_dragging and not is_done():
                self._bound_early()
            gap = self._gap(tree)
            is_open = not tree.pricer.goal.is_welfare or (gap > _OPEN_GAP and bool(tree.nodes or self._finder))
            finder = self.finder() if is_open and self.incumbent.bundles is not None else None
            work = finder and finder.next_job()
            steps = min(_FIRST_SLICE * 3 ** min(finder.failures + 1 if finder else 8, 8), _LONGEST_SLICE)
            try:
                if work and self._clock.threads > 1:
                    work.start()
                tree.run(steps, is_done)
                if finder and work and tree.has_work and not is_done():
                    finder.finish(work)
            finally:
                if work:
                    work.stop()

    def _gap(self, tree: Tree) -> float:
        """Of the root, for each agent."""
        return tree.bar.gap(tree.root.bound, tree.root.bits) / self.market.layout.agent_count

    def _improve(self, tree: Tree) -> None:
        """In a large market, or with a wide gap, searches for a better allocation go on for as long as they gain."""
        incumbent, misses = self.incumbent, 0
        is_worth_it = self._is_large or (tree.pricer.goal.is_welfare and self._gap(tree) > _USUAL_GAP)
        finder = self._finder and self.finder() if is_worth_it and incumbent.bundles is not None else None
        while finder and finder.is_quick and misses < _MOST_MISSES and not self._clock.expired():
            gap = self._gap(tree) if tree.pricer.goal.is_welfare else _USUAL_GAP
            if gap < _NARROW_GAP or tree.root.is_accepted(tree.bar):
                return
            values, welfare = incumbent.values, incumbent.welfare
            if (work := finder.next_job()) is None:
                return
            finder.finish(work)
            misses = 0 if incumbent.values > values or incumbent.welfare - welfare > gap / 40 else misses + 1

    @property
    def _is_large(self) -> bool:
        return len(self.market.teams) * self.market.layout.good_count > _LARGE

    def _round(self, tree: Tree, solution: Solution) -> None:
        """Ever more seldom, ask HiGHS for a whole solution among the columns at hand."""
        master = tree.relaxation.master
        if tree.nodes < self._next_rounding.get(tree, 0) or master is None:
            return
        self._next_rounding[tree] = max(20, 4 * tree.nodes)
        self.incumbent.offer(solution.rounded(), polished=True)
        self._improve(tree)
        if (
            self._finder is not None
            and self._finder.relaxed is not None
            and solution.total >= tree.bar.cutoff
            and solution.mean_size > _SMALL_BUNDLE
            and not self.market.shelf.is_loose.any()
        ):
            self._finder.complete(solution)
        elif (gap := solution.total - tree.bar.cutoff) >= 0 and len(master.variables) > 30:
            values = Job(master.as_model(gap, max(tree.bar.allowance, 1e-7), _WHOLE_NODES), self._clock).result()
            if values is not None:
                self.incumbent.offer(master.solution(values).allocation(), polished=True)

    def _bound_early(self) -> None:
        """Bound the welfare while an earlier aim is unproved: hold it as it is, and ignore those after it."""
        incumbent, held = self.incumbent, self.incumbent.values[: self.proved + 1]
        known = None if self._bounding is None else self._bounding.pricer.goal.held
        is_good_enough = known == held or (known is not None and len(known) <= len(held) and self._clock.expired())
        if incumbent.welfare == -math.inf or is_good_enough:
            return
        self._bounding = tree = self._tree(WELFARE, held, incumbent.bids.centre(incumbent.welfare) or incumbent.welfare)
        if not self._clock.expired():
            tree.aim_for(1e-4 * self.market.layout.agent_count)
            tree.solve(tree.root)

    def finding(self) -> tuple[Certificate, float]:
        """The certificate, and the bound that it puts on the log welfare."""
        certificate, bound = Certificate(), math.inf
        for place in range(min(self.proved + (self.proved == self.aims.leading), len(self.aims.order))):
            tree, values = self.trees.get(place), self.incumbent.values
            if tree is None or (place < len(values) and values[place] >= self.aims.ideal(values[:place])):
                certificate.stages.append(None)
                continue
            proof, highest = written(tree.root, tree.bar)
            certificate.stages.append(proof)
            bound = self.log_welfare(tree, max(highest, tree.bar.total())) if tree.pricer.goal.is_welfare else bound
        if self.proved < self.aims.leading and (tree := self._bounding) is not None:
            (certificate.bound, highest), certificate.holds = written(tree.root, tree.bar), len(tree.pricer.goal.held)
            bound = self.log_welfare(tree, max(highest, tree.bar.total(), 0))
        return certificate, bound

    def log_welfare(self, tree: Tree, total: Any) -> float:
        """At least that of a total of the tree."""
        mean, utilities = self.aims.mean, self.aims.instance.holdings(self.incumbent.bundles or []).utilities
        if not (weight := mean.served_weight(utilities)) or not abs(total) < math.inf:
            return math.inf
        whole = -(-mpq(total) * (1 << COARSE_BITS) // 1) + 2 * len(utilities)
        return Scores(mean, tree.pricer.goal.shift, COARSE_BITS).log_welfare(int(whole), weight)

    def stats(self) -> dict[str, Any]:
        trees = list(self.trees.values())
        stats = {
            "rounds": sum(tree.relaxation.rounds for tree in trees),
            "nodes": sum(tree.nodes for tree in trees),
            "proof_steps": sum(tree.steps for tree in trees),
        }
        if (tree := self.trees.get(self.aims.leading)) is not None and tree.pricer.goal.is_welfare:
            value = self.log_welfare(tree, max(tree.lp_total, tree.bar.total()))
            if self.log_welfare(tree, tree.root.bound) - value <= 1e-6:
                return stats | {"lp_log_value": value}
        return stats
