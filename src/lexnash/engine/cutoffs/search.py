"""Start from deferred acceptance, and then take the aims in order. Each is proved at its best, and then held."""

import contextlib
import math
import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.cutoffs.conflicts import Experience
from lexnash.engine.cutoffs.deferred import deferred_acceptance
from lexnash.engine.cutoffs.gains import Gains, Incumbent
from lexnash.engine.cutoffs.goal import BITS, Goal
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.nearby import Nearby
from lexnash.engine.cutoffs.options import Options
from lexnash.engine.cutoffs.proof import one_leaf, written
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.engine.cutoffs.tree import Tree
from lexnash.engine.outcome import NoAllocation
from lexnash.model.aims import SERVED, WELFARE, Aims
from lexnash.model.certificate import Certificate, Proof
from lexnash.model.numbers import Bundles
from lexnash.model.thrift import never_wastes

_SLICE = 1_000_000  # of work, between looks for a better allocation
_STEEP = 3  # a p-mean's tree is begun again when p × its shift is off by this much
SHARE = float(os.environ.get("SHARE", 0.3))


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
        self._trees: list[Tree] = []
        self._relaxations: list[Relaxation] = []
        self._early: list[tuple[float, dict[int, int]]] = []
        self._experience = Experience()
        self._strict: Region | None = None
        self.is_enough: Callable[[], bool] = lambda: False

    @property
    def proved(self) -> int:
        return len(self._stages)

    @property
    def bundles(self) -> Bundles | None:
        return None if self.incumbent.chosen is None else self.options.bundles(self.incumbent.chosen)

    def find(self) -> None:
        """May raise OutOfTime or NoAllocation."""
        options, lines = self.options, self.lines
        if options.layout.has_crossed_limits or not options.counts(options.is_possible).all():
            raise NoAllocation
        chosen = deferred_acceptance(lines, options.is_possible, self._clock)
        if chosen is not None and self.incumbent.offer(chosen) and lines.is_thrifty and lines.is_strict:
            # Whoever was turned away is so in every valid allocation.
            self._strict = Region(lines).only(np.arange(len(options.good)) >= chosen[options.party])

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

    def _tree(self, goal: Goal) -> Tree:
        root = self._root
        self._relaxations.append(Relaxation(goal.within(root.lines), root, self._clock))
        self._trees.append(
            Tree(root.only(root.is_alive), self._relaxations[-1], self.incumbent, self._experience, self._clock)
        )
        return self._trees[-1]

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
        self._experience = Experience()
        tree = self._tree(goal)
        if not self._work(tree, gap, fine_splits):
            return True
        if not self._is_ideal() and tree.open_bounds():
            return False
        if self.incumbent.chosen is None:
            raise NoAllocation
        self._stages.append(None if self._is_ideal() else written(tree))
        return True

    def _plain_proof(self, goal: Goal, region: Region) -> Proof | None:
        """Everyone holds the best option that it has left, so it is enough to make each held aim worth enough."""
        reward = int(np.abs(goal.profits).max()) + (1 << BITS)
        prices = {
            own.number: -reward if aim == SERVED else -(1 << BITS) for own, aim in zip(goal.held, self.aims.order)
        }
        bound = goal.bound(region, prices)
        if bound.total < goal.total(self.incumbent) + goal.step:
            return one_leaf(bound.prices, goal.shift)
        is_level = goal.scores is not None and goal.unlevel(region, bound, self.incumbent) is None
        return one_leaf(bound.prices, goal.shift, is_level=True) if is_level else None

    def _work(self, tree: Tree, gap: float, fine_splits: float) -> bool:
        """Run the tree in slices, with searches near the incumbent between. False if it must be begun again."""
        goal, nearby, share = tree.goal, None, SHARE
        tree.fine_splits = fine_splits
        while tree.has_work and not (self._is_ideal() or self.is_enough() or self._clock.expired()):
            if goal.scores is not None and gap and self.incumbent.chosen is not None:
                tree.allowance = self._allowance(tree, gap)
            tree.run(_SLICE)
            self._clock.report("searching the cut-offs", count=sum(own.solves for own in self._relaxations))
            if goal.scores is not None and abs(float(self.aims.mean.p) * (self._shift() - goal.shift)) > _STEEP:
                return False
            if tree.has_work and self.incumbent.chosen is not None and not self._is_ideal():
                if goal.scores is None and self.proved < self.aims.leading and not self._early:
                    self._price_early()
                if nearby is None:
                    self._relaxations.append(Relaxation(goal, self._root, self._clock))
                    nearby = Nearby(self._root, self._relaxations[-1], self.incumbent, self._clock)
                before = tree.total
                nearby.run(_SLICE * share)
                if os.environ.get("V"):
                    print(
                        round(self._clock.elapsed, 1),
                        round(share, 2),
                        before / 2**36,
                        tree.total / 2**36,
                        max(tree.open_bounds(), default=0) / 2**36,
                        [r.solves for r in self._relaxations],
                    )
        return True

    def _allowance(self, tree: Tree, gap: float) -> float:
        """By how much the total may be short of the best, at a ratio of 1 − gap."""
        assert self.incumbent.chosen is not None
        mean, weights = (
            self.aims.mean,
            np.array([float(own / max(self.aims.mean.weights)) for own in self.aims.mean.weights]),
        )
        logs = self.aims.instance.holdings(self.options.bundles(self.incumbent.chosen)).utility_logs
        p, is_served = float(mean.p), logs > -np.inf
        slope = (weights[is_served] * np.exp(p * (logs[is_served] - tree.goal.shift))).sum() / weights.mean()
        rise = -math.log1p(-gap)
        return 0.95 * slope * (math.expm1(p * rise) / p if abs(p) > 1e-9 else rise) * 2**BITS

    def _welfare(self) -> float | None:
        return self.aims.mean.log_welfare(self.aims.instance.utilities(self.bundles or []))

    @cached_property
    def _wasteful(self) -> Region:
        """A bound on the welfare must hold for allocations that serve fewer than they could."""
        return Region(Lines(self.options, is_thrifty=False, tier_of=self.lines.tier_of))

    def _early_goal(self, shift: float) -> Goal:
        held = self.incumbent.values[: self.proved + 1]
        return Goal(self._wasteful.lines, self._gains, WELFARE, held, shift, self._clock)

    def _price_early(self) -> None:
        """Prices for the welfare while an earlier aim is unproved. They hold whatever that comes to."""
        if self.aims.objective == "nash" and (shift := self._welfare()) is not None:
            shift = max(shift, self._shift()) if self.aims.mean.p > 0 else shift
            self._wasteful.narrow(self._clock)
            shares, prices, _ = Relaxation(self._early_goal(shift), self._wasteful, self._clock).solve(self._wasteful)
            self._early.append((shift, {} if shares is None else prices))

    def finding(self) -> tuple[Certificate, float]:
        """The certificate, and the bound that it puts on the log welfare."""
        certificate, bound = Certificate(list(self._stages)), math.inf
        if self.proved == len(self.aims.order) or self.aims.objective != "nash":
            return certificate, bound
        if not (weight := self.aims.mean.served_weight(self.aims.instance.utilities(self.bundles or []))):
            return certificate, bound
        if self.proved == self.aims.leading and self._trees and (tree := self._trees[-1]).goal.scores is not None:
            if math.isfinite(highest := max([tree.total + self._slack, *tree.open_bounds()])):
                certificate.stages.append(written(tree))
                bound = tree.goal.scores.log_welfare(int(highest), weight)
        elif self.proved < self.aims.leading:
            with contextlib.suppress(OutOfTime):
                self._price_early()
            for shift, prices in self._early:
                goal = self._early_goal(shift)
                assert goal.scores is not None
                total, prices, _ = goal.bound(
                    self._wasteful, {n: own for n, own in prices.items() if self._is_early(n)}
                )
                if (own := goal.scores.log_welfare(max(total, 0), weight)) < bound:
                    bound, certificate.bound, certificate.holds = own, one_leaf(prices, shift), len(goal.held)
        return certificate, bound

    def _is_early(self, row: int) -> bool:
        return row <= len(self.options.least) + self.proved

    @property
    def _slack(self) -> int:
        """By so much the incumbent's total may have been rounded down."""
        return 2 * self.options.layout.agent_count

    def stats(self) -> dict[str, Any]:
        return {"nodes": sum(own.solves for own in self._relaxations)}
