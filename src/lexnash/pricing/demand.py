"""What the agents would buy at given prices, and the bound on the welfare that follows."""

import math
from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.jit import Kernel
from lexnash.model.numbers import ROUNDOFF, Floats, Ints
from lexnash.pricing import bundle_kernel
from lexnash.pricing.bundle_kernel import Answers, Candidates, Categories, Items, Lists, Request
from lexnash.pricing.market import NO_BENCH, Market
from lexnash.pricing.restrictions import Restrictions

TOLERANCE = 1e-13

KERNEL = Kernel(bundle_kernel.best_bundles)
_FIRST_DEPTH = 64
_SECONDS_A_CALL = 0.1


@dataclass
class Demand:
    """`bound` is at least the total score of every allocation within the restrictions.

    The other fields follow the agents asked. `ceilings` bound their surpluses, rounding included.
    An empty bundle is a seat on the agent's bench, or with a surplus of −∞ no bundle at all.
    """

    prices: Floats
    bound: float
    ceilings: Floats
    surpluses: Floats
    utility_logs: Floats
    bundles: list[list[int]]  # of positions


class Pricer:
    """Asks `agents`, each of which stands for `counts` agents of its kind, for their best bundles."""

    def __init__(self, market: Market, clock: Clock, agents: Ints | None = None, counts: Ints | None = None):
        self.market, self._clock = market, clock
        self.agents = np.arange(market.agent_count) if agents is None else agents
        self.counts = np.ones(len(self.agents), dtype=np.int64) if counts is None else counts
        self._may_idle = market.bench != NO_BENCH
        self._restrictions = Restrictions()
        size = int(np.diff(market.start).max()) + 2

        def whole(length: int = size) -> Ints:
            return np.zeros(length, dtype=np.int64)

        def real() -> Floats:
            return np.zeros(size)

        self._lists = Lists(
            market.start, market.goods, market.logs, market.suffix, market.opens_slot, market.base_log, market.limit,
            market.weight, np.zeros(len(market.goods) + 1, dtype=np.int8), whole(market.agent_count) + _FIRST_DEPTH,
        )  # fmt: skip
        room = market.residual.room
        self._categories = Categories(market.category_start, market.categories, room.ravel(), whole(room.shape[1]))
        self._items = Items(whole(), whole(), whole(), real(), real(), real(), whole(), whole(1))
        self._candidates = Candidates(
            whole(), real(), real(), real(), whole(), real(), whole(), whole(), whole(), real(), real()
        )
        self._bundle = whole(size + 8 * len(self.agents))

    def restrict(self, restrictions: Restrictions) -> None:
        market, status, depth = self.market, self._lists.status, self._lists.depth
        for agent in self._restrictions.counts:
            status[market.span(agent)] = bundle_kernel.FREE
        self._may_idle = market.bench != NO_BENCH
        for agent, counts in restrictions.counts.items():
            for slot, (least, most) in counts.items():
                status[slot : slot + least] = bundle_kernel.FORCED
                status[slot + most : market.slot_end(slot)] = bundle_kernel.BANNED
                depth[agent] = max(depth[agent], slot + 1 - market.start[agent])
            self._may_idle[agent] &= not restrictions.forces(agent)
        self._restrictions = restrictions

    def ask(self, prices: Floats) -> Demand:
        """Any prices ≥ 0 give a true bound. An agent that there is no time for gets the score of all its goods."""
        market, agents = self.market, self.agents
        count = len(agents)
        answers = Answers(
            np.full(count, -np.inf), market.full_scores[agents], np.full(count, -np.inf),
            np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.int64), self._bundle,
        )  # fmt: skip
        bundles = self._search(market.good_prices(prices), answers) if market.is_in_range else []
        bundles += [[] for _ in range(count - len(bundles))]
        surpluses, ceilings, logs = answers.surplus, answers.ceiling, answers.utility_log
        if self._may_idle.any():
            idle = market.score(agents, market.base_log[agents]) - (prices[market.bench] * market.load)[agents]
            idle[~self._may_idle[agents]] = -np.inf
            for index in np.flatnonzero(idle > surpluses).tolist():
                bundles[index], surpluses[index], logs[index] = ([], idle[index], market.base_log[agents[index]])
            ceilings = np.maximum(ceilings, idle)
        if not (market.is_in_range and np.isfinite(prices).all() and (ceilings < np.inf).all()):
            return Demand(prices, math.inf, np.full(count, np.inf), surpluses, logs, bundles)
        if ceilings.min() == -np.inf:
            return Demand(prices, -math.inf, ceilings, surpluses, logs, bundles)
        ceilings += rounding_margin(market, agents, ceilings, answers.longest)
        bound = sum_above(np.concatenate([prices * market.capacity, ceilings * self.counts]))
        return Demand(prices, bound, ceilings, surpluses, logs, bundles)

    def _search(self, good_prices: Floats, answers: Answers) -> list[list[int]]:
        """Call the kernel for a short while at a time. An agent that it cuts short is asked again, for longer."""
        market, clock = self.market, self._clock
        bundles: list[list[int]] = []
        patience = 1.0
        while (done := len(bundles)) < len(self.agents) and not clock.overdue():
            KERNEL.prepare(200 * (len(self.agents) - done), clock)
            clock.report("pricing", count=done, total=len(self.agents))
            seconds = min(patience * _SECONDS_A_CALL, clock.remaining + _SECONDS_A_CALL)
            part = slice(done, done + (1 if patience > 1 else 4096 if KERNEL.compiled else 16))
            request = Request(market.p, market.shift, TOLERANCE, int(seconds / KERNEL.seconds_a_step))
            depths = self._lists.depth[self.agents[part]]
            out = Answers(*(each[part] for each in answers[:-1]), answers.bundle)  # type: ignore[call-arg]
            count = KERNEL(
                self.agents[part], self._lists, self._categories, good_prices,
                request, self._items, self._candidates, out,
            )  # fmt: skip
            if self._items.work_left[0] < 0 and not clock.expired():
                count, patience = count - 1, 4 * patience
                self._lists.depth[self.agents[done + count]] = depths[count]
            else:
                patience = 1.0
            stops = out.bundle_end[:count].tolist()
            flat = out.bundle[: stops[-1] if stops else 0].tolist()
            bundles += [flat[first:last] for first, last in zip([0, *stops], stops)]
        return bundles


def sum_above(terms: Floats) -> float:
    """At least the sum of the numbers that `terms` are products of. Infinite if any term is not finite."""
    if not (np.abs(terms) < 1e290).all():
        return math.inf
    return math.fsum(terms.tolist()) + 4 * ROUNDOFF * float(np.abs(terms).sum())


def rounding_margin(market: Market, agents: Ints | int, surplus: Floats | float, terms: Ints | int) -> Floats:
    """How far rounding can move the surplus of a bundle that comes near `surplus`.

    `terms` is the length of the longest sum formed. docs/proof.md derives this.
    """
    full = market.full_scores[agents]
    steepest = market.weight[agents] + np.maximum(0.0, market.p * (full if market.p > 0 else surplus))
    log_error = 64 * (market.magnitude[agents] + abs(market.shift) + 100) + 8 * terms
    # No bundle worth buying costs more than `scale`, and each step of a sum errs by a roundoff of that.
    scale = np.abs(full) + np.abs(surplus) + steepest
    steps = 2 * (terms + 8 + market.most_groups) + (2048 if market.p else 0)
    return ROUNDOFF * (steepest * log_error + steps * scale)
