"""Branch-and-price: close the gap between the best allocation and the bound."""

import heapq
import itertools
import math
from collections import Counter

from lexnash.clock import Clock
from lexnash.engine.start import begin
from lexnash.lp.generation import Relaxation
from lexnash.lp.master import NOISE, Solution
from lexnash.lp.rounding import lottery
from lexnash.model.numbers import Bundles
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions
from lexnash.proof.certificate import Node

_ROUNDINGS = 30
_LP_ACCURACY = 1e-6
_FIRST_INTEGER_SEARCH = 20  # nodes


class BranchAndPrice:
    """The bound is true at every moment, so the search can stop whenever the clock says.

    It branches on how many goods an agent takes from a slot, which for a strict ranking is "agent i
    gets good g". The time is exponential at worst; on rankings the root nearly always closes.
    """

    def __init__(self, market: Market, served: Bundles, clock: Clock) -> None:
        self.market, self._clock = market, clock
        self.incumbent, self._relaxation = begin(market, served, clock)
        self.root = Node(Restrictions(), self._relaxation.best.prices, self._relaxation.best.bound)
        self.nodes = self.rounds = 0
        self._lp_score = -math.inf
        self._allowance, self._goal, self._enough = 0.0, -math.inf, math.inf
        self._open: list[tuple[float, int, Node]] = []
        self._closed_bound = -math.inf
        self._tickets = itertools.count()

    @property
    def log_upper_bound(self) -> float:
        by_prices = self.market.log_welfare(max(leaf.bound for leaf in self.root.leaves()))
        return by_prices if by_prices < math.inf else self.market.instance.largest_log

    @property
    def lp_log_value(self) -> float | None:
        """The value of the configuration LP, if it is known closely."""
        value = self.market.log_welfare(max(self._lp_score, self.incumbent.score))
        return value if self.market.log_welfare(self.root.bound) - value <= _LP_ACCURACY else None

    @property
    def is_off_centre(self) -> bool:
        """Whether the welfare has moved so far that a p-mean's scores have lost their precision."""
        return self.market.is_off_centre(self.incumbent.log_welfare)

    def run(self, gap: float, goal: float, enough: float) -> None:
        """Go on until the ratio is 1 − gap, the log bound is down to `goal`, or the log welfare is above `enough`."""
        self._allowance, self._goal, self._enough = -math.log1p(-gap) * 0.95, goal, enough
        if self.root.bound > self._cutoff and not self._clock.expired():
            self._relaxation.add_allocation(self.incumbent.bundles)
            if (solution := self._solve_root()) is not None:
                self._give_each_agent_a_row(solution)
                self._explore(self._branch(self.root, solution))
        self.incumbent.polish()

    @property
    def _cutoff(self) -> float:
        """A node whose bound is at most this needs no more work."""
        if self.incumbent.log_welfare > self._enough:
            return math.inf
        return self.market.score_of_welfare(max(self.incumbent.log_welfare + self._allowance, self._goal))

    def _solve_root(self) -> Solution | None:
        solution = self._solve(self.root)
        if solution is not None:
            self._round(solution)
            solution = self._solve(self.root, to_the_end=True)
        if self._relaxation.solution is not None:
            self._lp_score = self._relaxation.solution.score
        return solution

    def _give_each_agent_a_row(self, solution: Solution) -> None:
        """Twins share a row at the root, but a branch tells them apart."""
        if len(self._relaxation.rows) < self.market.agent_count:
            merged = self._relaxation
            self._relaxation = Relaxation(self.market, self.root.prices, self._clock, merge=False, pool_ties=True)
            self._relaxation.add_allocation(self.incumbent.bundles)
            self._relaxation.adopt(merged, solution)

    def _explore(self, node: Node | None) -> None:
        """Dive into the likelier child of each split, and then take the open node with the highest bound."""
        next_integer_search = _FIRST_INTEGER_SEARCH
        while (node is not None or self._open) and not self._clock.expired() and not self.is_off_centre:
            node, solution = node or heapq.heappop(self._open)[2], None
            if node.bound > self._cutoff:
                self.nodes += 1
                self._relaxation.restrict(node.restrictions, node.prices)
                solution = self._solve(node)
                if solution is not None and self.nodes >= next_integer_search:
                    next_integer_search *= 4
                    self._round(solution)
            if solution is None or node.bound <= self._cutoff:
                self._closed_bound, node = max(self._closed_bound, node.bound), None
            else:
                node = self._branch(node, solution)

    def _solve(self, node: Node, *, to_the_end: bool = False) -> Solution | None:
        """Lower the node's bound. Returns a fractional solution if the node must be split."""
        relaxation = self._relaxation
        rounds = relaxation.improve()
        while True:
            if relaxation.best.bound < node.bound:
                node.prices, node.bound = relaxation.best.prices, relaxation.best.bound
            bound = max(node.bound, self._closed_bound, -self._open[0][0] if self._open else -math.inf)
            shortfall = self.incumbent.log_welfare - self.market.log_welfare(bound)
            self._clock.report("closing the gap", -math.expm1(min(shortfall, 0.0)), self.nodes)
            cutoff, solution = self._cutoff, relaxation.solution
            if node.bound <= cutoff or self.is_off_centre:
                return None
            # Once the LP is known to lie above the cutoff, solving it to the end is of little use.
            if solution is not None:
                enough = 0.05 * (solution.score - cutoff)
                if node.bound - solution.score < min(enough, _LP_ACCURACY if to_the_end else math.inf):
                    return solution
            if (latest := next(rounds, None)) is None:
                return None if self._clock.expired() else solution
            self.rounds += 1
            if latest.is_feasible and latest.score > self.incumbent.score and latest.is_whole:
                self.incumbent.offer(latest.whole_bundles())

    def _round(self, solution: Solution) -> None:
        """Look for whole allocations near a fractional solution."""
        if not self.market.instance.rules.in_force:
            outcomes = [bundles for _, bundles in itertools.islice(lottery(solution.marginals), _ROUNDINGS)]
            outcomes.sort(key=lambda bundles: -self.market.total_score(self.market.instance.utilities(bundles)))
            for bundles in [each for each in outcomes if self.incumbent.serves_and_fits(each)][:3]:
                self.incumbent.offer(bundles, polished=True)
        if solution.score > self._cutoff and not self._clock.expired():
            whole = self._relaxation.master.best_whole(solution, self.incumbent.score, self._allowance)
            if whole is not None:
                self.incumbent.offer(whole.whole_bundles(), polished=True)

    def _branch(self, node: Node, solution: Solution) -> Node | None:
        """Split where the agent's stake is largest, queue one child, and return the likelier one."""
        market = self.market
        choices = []
        for agent, shares in enumerate(solution.shares):
            tallies = [(Counter(slots), share) for slots, share in shares if share > NOISE]
            slots = {slot for tally, _ in tallies for slot in tally} if len(tallies) > 1 else set()
            for slot in slots:
                counts = [tally[slot] for tally, _ in tallies]
                if min(counts) < max(counts):
                    mean = sum(tally[slot] * share for tally, share in tallies)
                    count = min(max(int(mean), min(counts)), max(counts) - 1)
                    above = sum(share for tally, share in tallies if tally[slot] > count)
                    relative = math.exp(max(market.logs[slot] - market.logs[min(slots)], -600))
                    choices.append((min(above, 1 - above) * market.weight[agent] * relative, -slot, count, above))
        if not choices:
            self.incumbent.offer(solution.whole_bundles())
            self._closed_bound = max(self._closed_bound, node.bound)
            return None
        _, negated_slot, count, above = max(choices)
        node.split = (-negated_slot, count)
        node.children = tuple(
            Node(each, node.prices, node.bound) for each in node.restrictions.split(market, *node.split)
        )
        likely, other = node.children if above >= 0.5 else node.children[::-1]
        heapq.heappush(self._open, (-other.bound, next(self._tickets), other))
        return likely
