"""What the agents would buy at given prices, and the bound on the welfare that follows."""

import math
from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.model.numbers import ROUNDOFF, Floats, Ints
from lexnash.pricing import bundle_kernel
from lexnash.pricing.jit import Kernel
from lexnash.pricing.market import NO_BENCH, Market
from lexnash.pricing.restrictions import Restrictions

FINEST_TOLERANCE = 1e-13

KERNEL = Kernel(bundle_kernel.best_bundles)
_FIRST_DEPTH = 64


@dataclass
class Demand:
    """`bound` is at least the total score of every allocation within the restrictions.

    The other fields follow the agents asked. `ceilings` bound their surpluses, rounding included.
    An empty bundle is a seat on the agent's bench.
    """

    prices: Floats
    bound: float
    ceilings: Floats
    surpluses: Floats
    utility_logs: Floats
    bundles: list[list[int]]  # of positions


class Shoppers:
    """Asks `agents`, each of which stands for `counts` agents of its kind, for their best bundles."""

    def __init__(self, market: Market, clock: Clock, agents: Ints | None = None, counts: Ints | None = None):
        self.market, self._clock = market, clock
        self.agents = np.arange(market.agent_count) if agents is None else agents
        self.counts = np.ones(len(self.agents), dtype=np.int64) if counts is None else counts
        self._status = np.zeros(len(market.goods) + 1, dtype=np.int8)
        self._depth = np.full(market.agent_count, _FIRST_DEPTH, dtype=np.int64)
        self._may_idle = market.bench != NO_BENCH
        self._restrictions = Restrictions()
        size = int(np.diff(market.start).max()) + 2
        whole = [np.zeros(size, dtype=np.int64) for _ in range(9)]
        whole[6] = np.zeros(market.residual.room.shape[1], dtype=np.int64)
        self._work = (tuple(whole), tuple(np.zeros(size) for _ in range(9)))
        self._bundle = np.zeros(size + 8 * len(self.agents), dtype=np.int64)
        self._arrays = (
            (
                market.start, market.goods, market.logs, market.suffix, market.opens_slot,
                market.base_log, market.limit, market.weight,
            ),
            (market.category_start, market.categories, market.residual.room.ravel()),
        )  # fmt: skip

    def restrict(self, restrictions: Restrictions) -> None:
        market = self.market
        for agent in self._restrictions.counts:
            self._status[market.span(agent)] = bundle_kernel.FREE
        self._may_idle = market.bench != NO_BENCH
        for agent, counts in restrictions.counts.items():
            for slot, (least, most) in counts.items():
                self._status[slot : slot + least] = bundle_kernel.FORCED
                self._status[slot + most : market.slot_end(slot)] = bundle_kernel.BANNED
                self._depth[agent] = max(self._depth[agent], slot + 1 - market.start[agent])
            self._may_idle[agent] &= not restrictions.forces(agent)
        self._restrictions = restrictions

    def ask(self, prices: Floats, tolerance: float = FINEST_TOLERANCE, *, patient: bool = False) -> Demand | None:
        """Return None if time runs out, unless `patient`. Any prices ≥ 0 give a true bound."""
        market, agents = self.market, self.agents
        surpluses, ceilings, logs = (np.empty(len(agents)) for _ in range(3))
        longest, ends = (np.empty(len(agents), dtype=np.int64) for _ in range(2))
        good_prices = market.good_prices(prices)
        bundles: list[list[int]] = []
        while (done := len(bundles)) < len(agents):
            if not patient and self._clock.expired():
                return None
            KERNEL.prepare(200 * (len(agents) - done), self._clock)
            part = slice(done, done + (256 if KERNEL.compiled else 4))
            out = (surpluses[part], ceilings[part], logs[part], longest[part], ends[part], self._bundle)
            mean = (market.p, market.shift)
            count = KERNEL(
                agents[part], self._arrays, good_prices, self._status, self._depth, mean, tolerance, self._work, out
            )
            stops = ends[done : done + count].tolist()
            flat = self._bundle[: stops[-1]].tolist()
            bundles += [flat[first:last] for first, last in zip([0, *stops], stops)]

        if self._may_idle.any():
            idle = market.score(agents, market.base_log[agents]) - (prices[market.bench] * market.load)[agents]
            idle[~self._may_idle[agents]] = -np.inf
            for index in np.flatnonzero(idle > surpluses).tolist():
                bundles[index], surpluses[index], logs[index] = ([], idle[index], market.base_log[agents[index]])
            ceilings = np.maximum(ceilings, idle)
        if ceilings.min() == -np.inf:
            return Demand(prices, -math.inf, ceilings, surpluses, logs, bundles)
        ceilings += rounding_margin(market, agents, ceilings, longest)
        terms = np.concatenate([prices * market.capacity, ceilings * self.counts])
        bound = math.fsum(terms.tolist()) + 4 * ROUNDOFF * float(np.abs(terms).sum())
        return Demand(prices, bound, ceilings, surpluses, logs, bundles)


def rounding_margin(market: Market, agents: Ints | int, surplus: Floats | float, terms: Ints | int) -> Floats:
    """How far rounding can move the surplus of a bundle that comes near `surplus`.

    `terms` is the length of the longest sum formed. docs/proof.md derives this.
    """
    full = market.score(agents, market.full_log[agents])
    steepest = market.weight[agents] + np.maximum(0.0, market.p * (full if market.p > 0 else surplus))
    log_error = 32 * (market.magnitude[agents] + abs(market.shift) + 100) + 4 * terms
    # No bundle worth buying costs more than `scale`, and each step of a sum errs by a roundoff of that.
    scale = np.abs(full) + np.abs(surplus) + steepest
    steps = 2 * (terms + 8 + market.most_groups) + (2048 if market.p else 0)
    return ROUNDOFF * (steepest * log_error + steps * scale)
