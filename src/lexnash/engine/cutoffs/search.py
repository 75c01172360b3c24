"""Start from deferred acceptance, and then take the aims in order. Each is proved at its best, and then held."""

import contextlib
import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.cutoffs.conflicts import Experience
from lexnash.engine.cutoffs.deferred import deferred_acceptance
from lexnash.engine.cutoffs.early import EarlyBound
from lexnash.engine.cutoffs.flow import Flow, forest
from lexnash.engine.cutoffs.gains import Gains, Incumbent
from lexnash.engine.cutoffs.goal import BITS, Goal
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.nearby import Nearby
from lexnash.engine.cutoffs.options import Options
from lexnash.engine.cutoffs.proof import one_leaf, written
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.engine.cutoffs.simplex import Simplex
from lexnash.engine.cutoffs.tree import Tree
from lexnash.engine.outcome import NoAllocation
from lexnash.model.aims import SERVED, WELFARE, Aims
from lexnash.model.certificate import Certificate, Proof
from lexnash.model.numbers import Bundles
from lexnash.model.thrift import never_wastes

_SLICE = 1_000_000  # of work, between looks for a better allocation
_FEW_OPTIONS = 2500  # for fewer, an LP is done before the compiled flow is loaded
_STEEP = 3  # a p-mean's tree is begun again when p × its shift is off by this much
_LEAST_SHARE, _MOST_SHARE = 0.1, 4.0  # of a slice, for those looks
_PATIENCE = 3  # slices
_RESTARTS = (2, 5, 13)  # after so many slices, unless the tree was taken over


class CutoffSearch:
    """Guarantee: the first `proved` aims of the incumbent are optimal, and `finding` gives a true bound at any stop.

    Without ties the cost is that of deferred acceptance. With ties it is exponential at worst, as the problem is
    NP-hard (Manlove, Irving, Iwama, Miyazaki and Morita 2002).
    """

    def __init__(self, aims: Aims, clock: Clock) -> None:
        self.aims, self._clock = aims, clock
        self.options = Options(aims.instance, clock)
        self.lines, self._gains = Lines(self.options, is_thrifty=never_wastes(aims)), Gains(self.options, aims)
        self.incumbent, self._stages = Incumbent(self.lines, self._gains), list[Proof | None]()
        self._latest: Tree | None = None
        self._relaxations: list[Relaxation] = []
        self._early = EarlyBound(self.lines, self._gains, self._relaxation, clock)
        self._proof: Tree | None = None  # of the last aim that needed one
        self._strict: Region | None = None
        self._is_begun = False
        self.is_enough: Callable[[], bool] = lambda: False

    @property
    def proved(self) -> int:
        return len(self._stages)

    @property
    def bundles(self) -> Bundles | None:
        return None if self.incumbent.chosen is None else self.options.bundles(self.incumbent.chosen)

    def find(self) -> None:
        """May raise OutOfTime or NoAllocation."""
        options, lines, self._is_begun = self.options, self.lines, True
        if options.layout.has_crossed_limits or not options.counts(options.is_possible).all():
            raise NoAllocation
        chosen = deferred_acceptance(lines, options.most, self._clock)
        if chosen is not None and self.incumbent.offer(chosen) and lines.is_thrifty and lines.is_strict:
            # Whoever was turned away is so in every valid allocation.
            self._strict = Region(lines).only(np.arange(len(options.good)) >= chosen[options.party])
        if self.incumbent.chosen is None and options.least.any():
            # Without ties this meets the minimums of the goods if anything does (Yokoi 2020).
            is_of_copies = np.arange(len(options.least)) < options.layout.good_count
            seats = np.where(is_of_copies, options.least * (options.switch < 0), options.most)
            if (chosen := deferred_acceptance(lines, seats, self._clock)) is not None:
                self.incumbent.offer(chosen)

    @cached_property
    def _root(self) -> Region:
        if (root := Region(self.lines)).narrow(self._clock) is None:
            raise NoAllocation
        return root.condensed()

    def find_any(self, work: float) -> bool:
        """Whether a valid allocation was found. Raises NoAllocation if there is none, and may raise OutOfTime."""
        self.find()
        if self.incumbent.chosen is None:
            tree = self._tree(self._goal())
            while tree.has_work and self.incumbent.chosen is None and self._relaxations[0].work < work:
                if self._clock.expired():
                    return False
                tree.run(1)
            if self.incumbent.chosen is None and not tree.open_bounds():
                raise NoAllocation
        return self.incumbent.chosen is not None

    def run(self, gap: float, fine_splits: float) -> None:
        """Stop at a ratio of 1 − gap. Where only rounding is left, split so often. Raises NoAllocation."""
        with contextlib.suppress(OutOfTime):
            if not self._is_begun:
                self.find()
            while self.proved < len(self.aims.order) and not self.is_enough() and self._prove_next(gap, fine_splits):
                pass

    def _goal(self) -> Goal:
        held, aim = self.incumbent.values[: self.proved], self.aims.order[self.proved]
        return Goal(self.lines, self._gains, aim, held, self._shift() if aim == WELFARE else 0.0, self._clock)

    def _shift(self) -> float:
        """A p-mean's scores are clearest around the utilities that count most."""
        p, logs, chosen = self.aims.mean.p, self._gains.logs, self.incumbent.chosen
        logs = logs if p > 0 or chosen is None else logs[self._gains.shares_of(chosen)]
        logs = logs[logs > -np.inf]
        return 0.0 if not p or not len(logs) else float(logs.max() if p > 0 else logs.min())

    def _relaxation(self, goal: Goal, root: Region) -> Relaxation:
        options = root.lines.options
        needs_links = (options.least * ~root.is_open[options.switch] > 1).any()
        rows = None if needs_links or root.is_alive.sum() < _FEW_OPTIONS else forest(options)
        self._relaxations.append(Simplex(goal, root, self._clock) if rows is None else Flow(goal, rows, self._clock))
        return self._relaxations[-1]

    def _tree(self, goal: Goal) -> Tree:
        root = self._root
        relaxation = self._relaxation(goal.within(root.lines), root)
        self._latest = Tree(root.only(root.is_alive), relaxation, self.incumbent, Experience(), self._clock)
        return self._latest

    def _is_ideal(self) -> bool:
        values = self.incumbent.values
        return self.proved < len(values) and values[self.proved] >= self.aims.ideal(values[: self.proved])

    def _prove_next(self, gap: float, fine_splits: float) -> bool:
        """Returns whether to go on."""
        if self._is_ideal():
            self._stages.append(None)
            return True
        goal = self._goal()
        if self._strict is not None and (proof := self._plain_proof(goal, self._strict)) is not None:
            self._stages.append(proof)
            return True
        tree = self._tree(goal)
        if self._proof is not None:
            tree.take_over(self._proof)
        if not self._work(tree, gap, fine_splits):
            return True
        if not self._is_ideal() and tree.open_bounds():
            return False
        if self.incumbent.chosen is None:
            raise NoAllocation
        if self._is_ideal():
            self._stages.append(None)
        else:
            self._stages.append(written(tree))
            self._proof = tree
        return True

    def _plain_proof(self, goal: Goal, region: Region) -> Proof | None:
        """Everyone holds the best option that it has left, so it is enough to make each held aim worth enough."""
        reward = int(np.abs(goal.profits).max()) + (1 << BITS)
        prices = {
            own.number: -reward if aim == SERVED else -(1 << BITS) for own, aim in zip(goal.held, self.aims.order)
        }
        bound = goal.bound(region, prices)
        if bound.total < goal.total(self.incumbent) + goal.step:
            return one_leaf(goal, bound.prices)
        is_level = goal.scores is not None and goal.unlevel(region, bound, self.incumbent) is None
        return one_leaf(goal, bound.prices, is_level=True) if is_level else None

    def _work(self, tree: Tree, gap: float, fine_splits: float) -> bool:
        """Run the tree in slices, with searches near the incumbent between. False if it must be begun again."""
        goal, nearby, share = tree.goal, None, _LEAST_SHARE
        tree.fine_splits = fine_splits
        for slices in itertools.count(1):
            if goal.scores is not None and gap and self.incumbent.chosen is not None:
                tree.allowance = self._allowance(tree, gap)
            tree.run(_SLICE)
            self._clock.report("searching the cut-offs", count=self.stats()["nodes"])
            if self._clock.expired() or self._is_ideal() or self.is_enough():
                break
            if goal.scores is not None and abs(float(self.aims.mean.p) * (self._shift() - goal.shift)) > _STEEP:
                return False
            if not tree.has_work:
                break
            if self.incumbent.chosen is None:
                continue
            if slices == _PATIENCE and not self._early.found:
                self._price_early()
            nearby = nearby or Nearby(self._root, self._relaxation(goal, self._root), self.incumbent, self._clock)
            is_stuck = slices > 2 * _PATIENCE and tree.best_waiting > tree.root.bound - goal.step
            changes = self.incumbent.changes
            nearby.run(_SLICE * (_MOST_SHARE if is_stuck else share))
            share = min(2 * share, _MOST_SHARE) if self.incumbent.changes > changes else max(share / 2, _LEAST_SHARE)
            if slices in _RESTARTS and self._proof is None and not is_stuck and not self._clock.expired():
                tree.restart()
        return True

    def _allowance(self, tree: Tree, gap: float) -> float:
        """By how much the total may be short of the best, at a ratio of 1 − gap."""
        mean, largest = self.aims.mean, max(self.aims.mean.weights)
        weights = np.array([float(weight / largest) for weight in mean.weights])
        logs = self.aims.instance.holdings(self.bundles or []).utility_logs
        p, is_served, rise = float(mean.p), logs > -np.inf, -math.log1p(-gap)
        slope = (weights[is_served] * np.exp(p * (logs[is_served] - tree.goal.shift))).sum() / weights.mean()
        return 0.95 * slope * (math.expm1(p * rise) / p if abs(p) > 1e-9 else rise) * 2**BITS

    def _price_early(self) -> None:
        aims = self.aims
        welfare = aims.mean.log_welfare(aims.instance.utilities(self.bundles or []))
        if aims.objective == "nash" and aims.leading and welfare is not None:
            shift = max(welfare, self._shift()) if aims.mean.p > 0 else welfare
            self._early.price(self.incumbent.values[: self.proved + 1], shift)

    def finding(self) -> tuple[Certificate, float]:
        """The certificate, and the bound that it puts on the log welfare."""
        certificate = Certificate(list(self._stages))
        if self.proved == len(self.aims.order) or self.aims.objective != "nash":
            return certificate, math.inf
        if not (weight := self.aims.mean.served_weight(self.aims.instance.utilities(self.bundles or []))):
            return certificate, math.inf
        tree = self._latest
        if tree is not None and tree.goal.scores is not None and tree.total > -math.inf:
            # The incumbent's total was rounded down, by up to 2 for each agent.
            highest = max([tree.total + 2 * self.options.layout.agent_count, *tree.open_bounds()])
            if highest < math.inf:
                certificate.stages.append(written(tree))
                return certificate, tree.goal.scores.log_welfare(int(highest), weight)
        with contextlib.suppress(OutOfTime):
            self._price_early()
        return certificate, self._early.add_to(certificate, self.incumbent.values, weight)

    def stats(self) -> dict[str, Any]:
        return {"nodes": sum(own.solves for own in self._relaxations)}
