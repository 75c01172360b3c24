"""Where a search stands: the best allocation so far, and the bound on each part of the rest."""

import contextlib
from dataclasses import dataclass

from lexnash.checker.confirm import closes
from lexnash.checker.scores import Unconfirmed
from lexnash.checker.stage import Priced, Prices, Region, Stage
from lexnash.checks.validity import keeps_limits
from lexnash.engine.staged.branches import Split
from lexnash.model.numbers import Bundles


@dataclass(eq=False)
class Node:
    """At `prices`, no allocation in the region has a total above `bound`. That is None if it has no allocation."""

    region: Region
    prices: Prices
    bound: int | None
    split: Split | None = None
    children: tuple["Node", ...] = ()
    is_level: bool = False

    def tighten(self, priced: Priced) -> None:
        if priced.bound is None or (self.bound is not None and priced.bound <= self.bound):
            self.prices, self.bound = priced.prices, priced.bound


class Record:
    """`best` is the best valid allocation that has the stage's held values, if one is known.

    A bound that is less than `allowance` above its `total` needs no more work. With `is_exact`, allocations that the
    stage's precision cannot tell apart are compared exactly.
    """

    def __init__(self, stage: Stage, best: Bundles | None) -> None:
        self._stage, self.best, self.step = stage, best, stage.step()
        self.total = self._lowest_total() if best is None else stage.total(best)
        self.allowance, self.is_exact = 0, False

    def _lowest_total(self) -> int:
        """A bound below this shows that the region has no allocation. For p ≤ 0 it only suggests so."""
        stage, problem = self._stage, self._stage.problem
        if stage.scores is not None and stage.scores.mean.serves_first:
            return -(10**6) * len(problem.team_of) << stage.bits
        if stage.scores is not None:
            return stage.total([[] for _ in problem.team_of]) - 1
        return (-1 - len(problem.team_of) * len(problem.rows_of) * (stage.aim.sign < 0)) << stage.bits

    def closes(self, bound: int | None) -> bool:
        return closes(bound, self.total, self.step)

    def accepts(self, bound: int | None) -> bool:
        return closes(bound, self.total, max(self.step, self.allowance))

    def offer(self, bundles: Bundles) -> bool:
        """Returns whether they are now the best."""
        aims, held = self._stage.problem.aims, self._stage.held
        if self.best is not None and all(sorted(ours) == sorted(theirs) for ours, theirs in zip(bundles, self.best)):
            return False
        is_eligible = keeps_limits(aims.instance, bundles) and aims.values(bundles)[: len(held)] == held
        if is_eligible and (self.best is None or (not self._ties(bundles) and aims.better(bundles, self.best))):
            self.best, self.total = bundles, self._stage.total(bundles)
        return self.best is bundles

    def _ties(self, bundles: Bundles) -> bool:
        """To within this stage's rounding. An exact comparison is slow, and waits for the finest stage."""
        if self.is_exact or self._stage.scores is None:
            return False
        with contextlib.suppress(Unconfirmed):
            return abs(self._stage.total(bundles) - self.total) <= len(bundles)
        return False
