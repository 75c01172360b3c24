"""Branch-and-price for one aim. It finds in floating point, and closes each leaf free of rounding error."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np

from lexnash.engine import endgame
from lexnash.engine.branches import Candidate, Chooser
from lexnash.engine.incumbent import Bar
from lexnash.engine.margins import Margins
from lexnash.engine.node import Branch, Node, leaves
from lexnash.engine.relaxation import Relaxation
from lexnash.engine.sharpen import Sharpener
from lexnash.engine.ties import is_level
from lexnash.lp.solution import Solution
from lexnash.model.instance import Frozen
from lexnash.model.numbers import Floats
from lexnash.pricing.demand import MOST_LISTED, Demand, Pricer
from lexnash.pricing.exact import ExactPricer, exactly, roughly
from lexnash.pricing.market import Bundle

_NEAR = 1e-6  # a gap below this is left to long numbers
_TIGHT = 1e-4
_SMALL_BITS, _SMALL_GAP = 20, 0.03
_PENALTIES_TRIED = 3
_MOST_PROBED_ROWS = 3000
_LONG_ROOT = 600_000  # steps


class Tree:
    """The bound of every node is true at every moment, so the search can stop whenever it is told.

    It dives into the likelier child of each split, and then takes the open node with the highest bound. The time is
    exponential at worst. `on_fraction` is shown each solution that is about to be split.
    """

    def __init__(self, pricer: Pricer, bar: Bar, first: Demand, radius: Floats) -> None:
        self.pricer, self.bar, self._market, self._clock = pricer, bar, pricer.market, pricer.market.clock
        self.root, self.nodes, self.lp_total = Node(first.region, first.prices, first.bound), 0, -math.inf
        self.relaxation, self._sharpener = Relaxation(pricer, bar, first, radius), Sharpener(pricer, bar)
        self._sharpener.hints = self._tight_bundles
        self.on_fraction: Callable[[Tree, Solution], None] = lambda *_: None
        self.earlier_branches: list[Branch] = []
        self.branches: dict[Branch, None] = {}
        self._chooser, self._origins = Chooser(), dict[Node, tuple[Candidate, bool, float]]()
        self._open: list[tuple[float, int, Node]] = []
        self._tickets, self._stuck = itertools.count(), set[Node]()
        self._current: Node | None = None
        self._most_steps, self._is_rounded = math.inf, False
        self._pause, self._is_paused = math.inf, False
        self._improved: Frozen | None = None

    @property
    def steps(self) -> int:
        """Each is about a microsecond. Counting them, not time, keeps a run repeatable."""
        return self.pricer.steps + self.relaxation.steps

    @property
    def is_closed(self) -> bool:
        return next(leaves(self.root, self.bar), None) is None

    @property
    def has_work(self) -> bool:
        return bool(self._current or self._open) and not self.bar.is_off_centre

    def aim_for(self, allowance: float, most_steps: float = math.inf) -> None:
        """From now on, work on the leaves whose bound is `allowance` or more above the total."""
        self.bar.allowance, self._current, self._most_steps = allowance, None, self.steps + most_steps
        self._sharpener.most_steps = self.pricer.steps + most_steps
        waiting = (leaf for leaf in leaves(self.root, self.bar) if leaf not in self._stuck)
        self._open = sorted((-float(leaf.bound), next(self._tickets), leaf) for leaf in waiting)

    def run(self, steps: float, until: Callable[[], bool] = bool) -> None:
        """Take nodes for about so many steps. May raise OutOfTime."""
        self._pause = self.steps + steps
        while self.has_work and self.steps < self._pause and not self.should_stop() and not until():
            node = self._current or heapq.heappop(self._open)[2]
            self._current = node
            self._current = None if node.is_accepted(self.bar) else self._process(node)
        self._pause = math.inf

    def should_stop(self) -> bool:
        """The grace is for a first allocation."""
        is_late = self._clock.overdue() if self.bar.incumbent.bundles is None else self._clock.expired()
        return is_late or self.steps > self._most_steps

    def _process(self, node: Node) -> Node | None:
        """Close the node or split it. Returns the node to go on with."""
        self.nodes += node is not self.root
        node.region = node.region.updated(self._market)
        solution = None if node.is_near else self.solve(node, to_the_end=node is self.root and self._is_rounded)
        if node.is_accepted(self.bar) or self.bar.is_off_centre:
            return None
        if self.should_stop() or self._is_paused:
            return node
        if solution is not None and not node.is_near and self._is_plainly_above(solution):
            before = self.bar.incumbent.bundles
            if node is self.root and not self._is_rounded:
                self._is_rounded = True
                self.bar.incumbent.offer(solution.rounded(), polished=True)
                return node
            self.on_fraction(self, solution)
            if node is self.root:
                self._improve_small_goods()
            if self.bar.incumbent.bundles is not before or node.is_accepted(self.bar):
                return node  # the LP was only solved as far as the old gap needed
            if (candidate := self._choose(node, solution)) is not None:
                return self._split(node, candidate, solution.total)
        return self._decide_finely(node, solution)

    def solve(self, node: Node, *, to_the_end: bool = False) -> Solution | None:
        """Lower the node's bound in floating point. Returns the LP's solution, if it has one."""
        relaxation, bar = self.relaxation, self.bar
        if node is not self.root or len(relaxation.best.bundles) < len(self._market.teams):
            relaxation.begin(self.pricer.ask(roughly(node.prices), node.region))
            node.tighten(relaxation.best)
        offered, self._is_paused = None, False
        for _ in () if node.is_accepted(bar) or not math.isfinite(relaxation.best.bound) else relaxation.improve():
            node.tighten(relaxation.best)
            self._report(node)
            if (solution := relaxation.solution) is not None:
                if solution is not offered and solution.is_whole and solution.total > float(bar.total()):
                    offered = solution
                    bar.incumbent.offer(solution.allocation(), polished=self.pricer.goal.is_welfare)
                # Once the LP is known to lie above the cutoff, solving it to the end is of little use.
                enough = min(0.05 * (solution.total - bar.cutoff), self._accuracy if to_the_end else math.inf)
                if relaxation.best.bound - solution.total < (enough if bar.is_set else min(enough, 1e-2)):
                    break
            # The root can take long, and a better allocation should not wait for it.
            self._is_paused = node is self.root and self.steps > self._pause + _LONG_ROOT * self.bar.is_set
            if node.is_accepted(bar) or bar.is_off_centre or self.should_stop() or self._is_paused:
                break
        node.tighten(relaxation.best)
        self._learn(node, relaxation.solution)
        node.is_near = bar.is_set and bar.gap(node.bound, node.bits) < _NEAR and not self.should_stop()
        self._is_paused &= not node.is_near
        return relaxation.solution

    @property
    def _accuracy(self) -> float:
        """To which the root is solved. Large bundles with small goods in them would take too many rounds."""
        is_plain = self._market.layout.is_packing and not self._market.instance.rules.in_force
        return 1e-6 if is_plain else 1e-3

    def _improve_small_goods(self) -> None:
        """Where places are limited, small goods must be swapped, and floating point does not see which."""
        bar, bundles = self.bar, self.bar.incumbent.bundles
        if self.pricer.goal.is_welfare and bar.is_set and bundles is not None and bundles is not self._improved:
            margins = Margins(bar.incumbent.bids, bundles, self.pricer.goal.shift)
            if margins.bits > _SMALL_BITS and margins.cramped_goods() and bar.gap(self.root.bound) < _SMALL_GAP:
                self._sharpener.improve(self.root)
                self.root.is_near = bar.gap(self.root.bound, self.root.bits) < _NEAR
            self._improved = bar.incumbent.bundles

    def _tight_bundles(self) -> list[tuple[int, Bundle]]:
        master = self.relaxation.master
        return master.likely_bundles(_TIGHT) if master and len(master.bases) == len(self._market.teams) else []

    def _learn(self, node: Node, solution: Solution | None) -> None:
        if node is self.root and solution is not None:
            self.lp_total = solution.total
        if node in self._origins:
            candidate, is_more, before = self._origins.pop(node)
            after = solution.total if solution else max(float(node.bound), 2 * self.bar.cutoff - before)
            self._chooser.learn(candidate, is_more, before - after)

    def _is_plainly_above(self, solution: Solution) -> bool:
        """Then only a split can help. A whole-number aim may also be met exactly by a fractional solution."""
        above = solution.total - float(self.bar.total())
        return above > _NEAR and (above > float(self.bar.step) - _NEAR or not self.bar.step)

    def _choose(self, node: Node, solution: Solution) -> Candidate | None:
        relaxation, probing = self.relaxation, None
        if relaxation.master is not None and len(relaxation.master.lp.duals) < _MOST_PROBED_ROWS and self.bar.is_set:
            enough = max(solution.total - self.bar.cutoff, _NEAR)
            probing = relaxation.master, enough
        return self._chooser.choose(solution, node.region, probing)

    def _split(self, node: Node, candidate: Candidate, total: float | None = None) -> Node:
        node.branch(self._market, candidate.branch)
        self.branches[candidate.branch._replace(earlier=0)] = None
        for child, is_more in zip(node.children if total is not None else (), (True, False)):
            self._origins[child] = candidate, is_more, total or 0.0
        likelier, other = node.children[:: 1 if candidate.share >= 0.5 else -1]
        heapq.heappush(self._open, (-float(other.bound), -next(self._tickets), other))
        return likelier

    def _decide_finely(self, node: Node, solution: Solution | None) -> Node | None:
        bar, incumbent = self.bar, self.bar.incumbent
        if node.is_near and self.pricer.goal.is_welfare:
            incumbent.polish()
            if node.is_accepted(bar) or self._is_plainly_level(node):
                return None
        whole = Frozen(solution.allocation()) if solution is not None and solution.is_whole else None
        if whole is not None and endgame.broken_rows(self.pricer.goal, node.region, whole):
            whole = None
        is_above = solution is not None and solution.total - float(bar.total()) > 1e-12 * (100 + abs(solution.total))
        if (unsettled := self._sharpener.settle(node, whole, tries_support=node is self.root or not is_above)) is None:
            return None
        pricer, demand, solution = unsettled
        with pricer.at_work():
            if solution is not None and (candidate := self._choose_finely(node, solution)) is not None:
                return self._split(node, candidate)
            return self._without_lp(node, pricer, demand)

    def _choose_finely(self, node: Node, solution: Solution) -> Candidate | None:
        """So small a gap need not hang on the largest goods, so many splits are tried, at the scale of the gap."""
        master = self._sharpener.master
        if master is None or len(master.lp.duals) > _MOST_PROBED_ROWS // 10:
            return self._chooser.choose(solution, node.region)
        master.lp.rescale(min(self.bar.gap(node.bound, node.bits), 1))
        candidate = Chooser(patience=8).choose(solution, node.region, (master, 1.0))
        self.pricer.steps += master.lp.steps
        return candidate

    def _is_plainly_level(self, node: Node) -> bool:
        """At the prices in hand. Those are too rough if the incumbent has a good that adds less than the gap."""
        bar, bundles = self.bar, self.bar.incumbent.bundles or Frozen([])
        if 2.0 ** -Margins(bar.incumbent.bids, bundles, self.pricer.goal.shift).bits > bar.gap(node.bound, node.bits):
            demand = self.pricer.ask(roughly(node.prices), node.region)
            if is_level(self.pricer, demand, bar.gap(demand.bound), bundles, MOST_LISTED):
                node.set_level(demand)
        return node.is_level

    def _without_lp(self, node: Node, pricer: ExactPricer, demand: Demand) -> Node | None:
        """Close the node by exact sums, or split it anywhere. Every chain of such splits ends in a closed leaf."""
        market, bar, region, bits = self._market, self.bar, node.region, pricer.precision + 32
        bundles, gap = endgame.demanded(market, demand), bar.gap(demand.bound, bits)
        broken = endgame.broken_rows(pricer.goal, region, bundles)
        for row, excess in itertools.islice(broken.items(), _PENALTIES_TRIED):
            node.tighten(pricer.ask(endgame.penalised(demand.prices, row, excess, gap), region), pricer.precision)
            if node.is_closed(bar):
                return None
        if not broken and bar.incumbent.offer(bundles):
            return node  # to be judged against the new best
        # An earlier aim that is missed by a hair is made up by a hair of what that aim's own tree had to rule out.
        branch = endgame.undecided(market, region, self.earlier_branches * self._sharpener.misses_an_aim)
        branch = branch or endgame.any_branch(market, demand, pricer.near(demand, gap, 8)[0])
        if branch is not None:
            return self._split(node, Candidate(branch, 0.5, 0.0))
        # One allocation is left, and at no prices the bound is its own total.
        node.tighten(demand := pricer.ask(exactly(np.zeros(market.row_count)), region), pricer.precision)
        for row, excess in itertools.islice(broken.items(), 1):
            dearer = endgame.penalised(demand.prices, row, excess, bar.gap(demand.bound, bits))
            node.tighten(pricer.ask(dearer, region), pricer.precision)
        may_be_level = not node.is_closed(bar) and pricer.goal.is_welfare and bar.is_set
        if may_be_level and is_level(pricer, demand, bar.gap(demand.bound, bits), bar.incumbent.bundles or [], 1):
            node.set_level(demand, pricer.precision)
        self._stuck.add(node)
        return None

    def _report(self, node: Node) -> None:
        bound = max(float(node.bound), -self._open[0][0] if self._open else -math.inf)
        shortfall = min(max(bound - float(self.bar.total()), 0.0) / self._market.layout.agent_count, 50.0)
        if self.pricer.goal.is_welfare and self.bar.is_set:
            self._clock.report("closing the gap", -math.expm1(-shortfall), self.nodes)
        else:
            self._clock.report("keeping the rules", count=self.nodes)
