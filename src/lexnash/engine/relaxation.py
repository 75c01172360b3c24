"""Stabilised column generation for the configuration LP of Feng and Li (2025), in floating point."""

from collections.abc import Iterator

import numpy as np

from lexnash.engine.incumbent import Bar
from lexnash.lp.master import Master
from lexnash.lp.solution import Solution
from lexnash.model.numbers import Floats
from lexnash.pricing.demand import Demand, Pricer

_GROW, _SHRINK = 2.5, 0.8
_SMOOTHING = 0.3
_LARGEST_RADIUS = 1e5
_MOST_STALLS = 30
_SEEDS = 8_000  # columns that are listed before any solve
_SEED_WINDOW, _KEPT_LOSS = 3.0, 0.1


class Relaxation:
    """`best` has the lowest bound so far on the node in hand, and `solution` is its last feasible one.

    `radius` says for each row how far its first price may be off, as the LP scales that row.
    """

    def __init__(self, pricer: Pricer, bar: Bar, first: Demand, radius: Floats) -> None:
        self._pricer, self._market, self._bar, self._radius = pricer, pricer.market, bar, radius
        self.best, self.rounds, self._earlier_steps, self._is_stalled = first, 0, 0, False
        self.solution: Solution | None = None
        self.master: Master | None = None

    @property
    def steps(self) -> int:
        return self._earlier_steps + (self.master.lp.steps if self.master else 0)

    def _prepared(self) -> Master:
        """A master for the node's groups. When one of those has split, it is made anew from the columns in use."""
        market, demand, old = self._market, self.best, self.master
        if old is not None and len(old.bases) == len(market.teams):
            old.restrict(demand.region)
            old.add_demand(demand)
            return old
        self._earlier_steps = self.steps
        self.master = master = Master(self._pricer, demand, [bundle or () for bundle in demand.bundles])
        if (bundles := self._bar.incumbent.bundles) is not None:
            for group in market.clock.watch(range(len(market.teams)), "setting up the LP"):
                for bundle in market.bundles_of(group, bundles):
                    master.add_bundle(group, bundle, demand)
        known: dict[int, list[tuple[int, ...]]] = {}
        for group, bundle in old.likely_bundles(_KEPT_LOSS) if old else ():
            known.setdefault(market.list_of.item(group), []).append(bundle)
        for group, own in enumerate(market.list_of.tolist()):
            for bundle in known.get(own, ()):
                master.add_bundle(group, bundle, demand)
        self._seed(master, demand)
        return master

    def _seed(self, master: Master, demand: Demand) -> None:
        """Small bundles have few rivals. Listing those that are near saves the rounds that would find them."""
        market, most = self._market, min(_SEEDS // len(self._market.teams), 40)
        is_simple = market.lists.most <= 2
        if market.has_ties:
            slots = np.bincount(market.owners, market.lists.opens_slot[:-1], len(is_simple))
            is_simple |= slots <= 4
        if most >= 4 and is_simple.mean() > 0.5:
            near, _ = self._pricer.near(demand, min(_SEED_WINDOW, 10 * float(np.median(self._radius))), most)
            for group, bundles in market.clock.watch(enumerate(near), "setting up the LP"):
                for bundle in bundles:
                    master.add_bundle(group, bundle, demand)

    def begin(self, demand: Demand) -> None:
        """Turn to the node of this demand."""
        self.best, self.solution = demand, None

    def improve(self) -> Iterator[None]:
        """Yield after each round, until the LP is solved or fails.

        Each price has a box of its own around the best prices. A box that holds its price back widens, and all narrow
        after a round that overshoots. Such a round also tries prices part of the way there (Wentges 1997).
        """
        master, pricer, region, stalls = self._prepared(), self._pricer, self.best.region, 0
        last_total = -np.inf
        while stalls < _MOST_STALLS:
            centre = pricer.goal.fitted(self.best.prices)
            self._radius = np.append(
                self._radius, np.full(len(centre) - len(self._radius), self._radius.max(initial=1))
            )
            if (solved := master.solve(centre, self._radius)) is None:
                return
            (solution, prices), self.rounds = solved, self.rounds + 1
            demand = pricer.ask(prices, region, tolerance := self._tolerance(solution))
            is_better = demand.bound < self.best.bound
            self.best = demand if is_better else self.best
            if self._bar.accepts(self.best.bound) and not (solution.is_feasible and solution.is_whole):
                return
            rows, columns = master.add_broken_rows(solution), master.add_demand(demand)
            if solution.is_feasible and not rows:
                self.solution = solution
            if columns and not is_better:
                between = pricer.ask(centre + _SMOOTHING * (demand.prices - centre), region, tolerance)
                master.add_demand(between)
                is_better = between.bound < self.best.bound
                self.best = between if is_better else self.best
            # Where many bundles tie, new columns keep coming although only the boxes stand in the way.
            is_stuck = not solution.is_feasible and abs(solution.total - last_total) < 1e-6
            self._adapt_radius(solution, has_columns=bool(columns), is_better=is_better or is_stuck)
            last_total = solution.total
            stalls = 0 if columns or rows else stalls + 1
            self._is_stalled = stalls > 0
            yield
            if not columns and not rows and not len(solution.held_back) and not tolerance:
                return

    def _tolerance(self, solution: Solution) -> float:
        """While the gap is wide, the small goods of a bundle need not be searched."""
        reached = max(self._bar.cutoff, solution.total if solution.is_feasible else -np.inf)
        each = (self.best.bound - reached) / self._market.layout.agent_count
        return min(each * 1e-3, 1e-5) if each > 1e-9 and self._pricer.goal.is_welfare and not self._is_stalled else 0.0

    def _adapt_radius(self, solution: Solution, *, has_columns: bool, is_better: bool) -> None:
        radius = self._radius
        if not has_columns:
            radius *= 3 if len(solution.held_back) else 1
            radius[solution.held_back] *= 3
        elif is_better:
            radius[solution.held_back] *= _GROW
        else:
            # A box narrower than the gap would close it only by crawling.
            reached = max(float(self._bar.total()), self.solution.total if self.solution else -np.inf)
            gap = self.best.bound - reached if self._bar.is_set or self.solution else 0.0
            radius[:] = np.maximum(radius * _SHRINK, np.minimum(radius, max(min(gap, 0.05), 1e-9)))
        radius.clip(max=_LARGEST_RADIUS, out=radius)
