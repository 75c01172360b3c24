"""Stabilised column generation for the configuration LP of Feng and Li (2025)."""

import math
from collections.abc import Iterator

import numpy as np

from lexnash.clock import Clock
from lexnash.lp.master import Master, Solution
from lexnash.model import numbers
from lexnash.model.numbers import Bundles, Floats
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions

_FIRST_RADIUS = 0.1  # of a price, plus _FLOOR
_FLOOR = 1e-3
_GROW, _SHRINK = 2.5, 0.8
_SMOOTHING = 0.3
_LARGEST_RADIUS = 1e7
_MOST_STALLS = 60


class Relaxation:
    """The configuration LP under some restrictions. `best` is the lowest bound so far, with its prices.

    `merge` gives interchangeable agents one row, which rules out restrictions.
    """

    def __init__(self, market: Market, prices: Floats, clock: Clock, *, merge: bool, pool_ties: bool) -> None:
        self.market, self._clock = market, clock
        self.rows = _interchangeable(market, pool_ties) if merge else [[a] for a in range(market.agent_count)]
        self._leaders = np.array([agents[0] for agents in self.rows])
        self.pricer = Pricer(market, clock, self._leaders, np.array([len(agents) for agents in self.rows]))
        self._pool_ties, self.first_radius = pool_ties, _FIRST_RADIUS
        self.best = self.pricer.ask(prices)
        self._master: Master | None = None
        self._reached = -math.inf  # the best score of an allocation added
        self.solution: Solution | None = None  # the last one that was feasible

    @property
    def master(self) -> Master:
        if self._master is None:
            anchor = (self.best.prices, np.nan_to_num(self.best.surpluses, neginf=0.0))
            self._master = Master(self.market, self.rows, anchor, self._clock, pool_ties=self._pool_ties)
            self._add(self.best)
        return self._master

    def try_prices(self, prices: Floats) -> None:
        self.best = min(self.best, self.pricer.ask(prices), key=lambda demand: demand.bound)

    def add_allocation(self, bundles: Bundles) -> None:
        market = self.market
        good_prices = market.good_prices(self.best.prices)
        logs = numbers.logs(market.instance.utilities(bundles))
        scores = market.score(slice(None), logs).tolist()
        self._reached = max(self._reached, math.fsum(scores))
        for row, agents in enumerate(self.rows):
            for agent in agents:
                extras = [good for good in bundles[agent] if good not in market.residual.base[agent]]
                positions = market.positions(agents[0], extras)
                if positions is not None and (positions or market.bench[agent] >= 0):
                    self.master.add(row, positions, logs[agent], scores[agent], good_prices)

    def adopt(self, merged: "Relaxation", solution: Solution) -> None:
        """Take the columns of a relaxation with shared rows: those in use, and those of lone agents."""
        market = self.market
        good_prices = market.good_prices(self.best.prices)
        for column in merged.master.columns.values():
            agents, slots = merged.rows[column.row], column.slots
            for agent in agents:
                moved = tuple(slot + market.start.item(agent) - market.start.item(agents[0]) for slot in slots)
                if len(agents) == 1 or any(moved == used for used, _ in solution.shares[agent]):
                    # Any goods of a slot will do, as the flows choose among them.
                    positions = [slot + moved[:index].count(slot) for index, slot in enumerate(moved)]
                    self.master.add(agent, positions, column.utility_log, column.score, good_prices)

    def restrict(self, restrictions: Restrictions, prices: Floats) -> None:
        """Move to another node of the branch tree, starting from `prices`."""
        self.master.restrict(restrictions)
        self.pricer.restrict(restrictions)
        self.best, self.solution = self.pricer.ask(prices), None
        if self.best.bound > -math.inf:
            self._add(self.best)

    def _add(self, demand: Demand, floor: Floats | None = None) -> int:
        """Add the demanded bundles whose surplus is above `floor`. Returns how many were new."""
        rows = np.flatnonzero(demand.surpluses > (-np.inf if floor is None else floor))
        logs = demand.utility_logs[rows]
        scores = self.market.score(self._leaders[rows], logs)
        good_prices = self.market.good_prices(demand.prices)
        return sum(
            self.master.add(row, demand.bundles[row], log, score, good_prices)
            for row, log, score in zip(rows.tolist(), logs.tolist(), scores.tolist())
        )

    def improve(self) -> Iterator[Solution]:
        """Yield the master's solution after each round, until the LP is solved or time runs out.

        Each price has a box of its own around the best prices. A box that holds its price back
        widens, and all narrow after a round that overshoots. Such a round also tries prices part of
        the way there (Wentges 1997).
        """
        market = self.market
        scale = np.minimum(self.best.prices + _FLOOR, 1.0)
        radius = self.first_radius * scale
        stalls = 0
        while stalls < _MOST_STALLS and not self._clock.expired():
            centre = self.best.prices
            low, high = np.maximum(0.0, centre - radius), centre + radius
            high[market.free_bench] = 0.0
            if (solution := self.master.solve(low, high)) is None:
                return
            if solution.is_feasible:
                self.solution = solution
            demand = self.pricer.ask(solution.prices)
            if self._clock.expired():
                return
            added = self._add(demand, None if self.master.flows else solution.surpluses + 1e-12)
            if added and demand.bound >= self.best.bound:
                between = self.pricer.ask(centre + _SMOOTHING * (solution.prices - centre))
                self._add(between)
                demand = min(demand, between, key=lambda each: each.bound)
            held_back = solution.bought | (solution.sold & (low > 0))
            improved = demand.bound < self.best.bound
            if improved:
                self.best = demand
            if not added:
                radius = np.minimum(radius * np.where(held_back, 8, 3), _LARGEST_RADIUS)
            elif improved:
                radius = np.minimum(radius * np.where(held_back, _GROW, 1), _LARGEST_RADIUS)
            else:
                # A box narrower than the gap would close it only by crawling.
                gap = self.best.bound - max(self._reached, -math.inf if self.solution is None else self.solution.score)
                radius = np.maximum(radius * _SHRINK, np.minimum(radius, max(gap, 1e-9)))
            stalls = 0 if added else stalls + 1
            yield solution
            if not added and not held_back.any():
                return


def _interchangeable(market: Market, pool_ties: bool) -> list[list[int]]:
    """Flows of a shared row can be dealt to its agents only if none could get two copies of one good."""
    has_copies = market.capacity[: market.good_count] > 1
    rows: dict[tuple[int, int], list[int]] = {}
    for agent, kind in enumerate(market.kind):
        span = market.span(agent)
        apart = kind != agent and pool_ties and not market.opens_slot[span].all() and has_copies.any()
        rows.setdefault((agent if apart else kind, market.bench.item(agent)), []).append(agent)
    return list(rows.values())
