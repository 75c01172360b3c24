"""Branch and bound for one aim: the best bound first, with dives."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.conflicts import Conflict, Experience, conflicts, holding
from lexnash.engine.cutoffs.gains import Incumbent
from lexnash.engine.cutoffs.goal import BITS, Bound
from lexnash.engine.cutoffs.region import Question, Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.model.numbers import Ints

_NEAR = 2**BITS // 10**8  # for each agent; a gap so small may be only rounding


@dataclass(eq=False)
class Node:
    """Only an open leaf, or a level one, has a `region`. Its `prices` give the `bound`, and `value` is the LP's."""

    region: Region | None
    prices: dict[int, int] = field(default_factory=dict)
    bound: float = math.inf
    value: float = -math.inf
    conflicts: list[Conflict] = field(default_factory=list)
    question: Question | None = None
    children: list["Node"] = field(default_factory=list)  # yes, no
    is_level: bool = False
    is_empty: bool = False


class Tree:
    """Guarantee: the leaves cover the root, and no valid allocation in a closed one beats the incumbent on the aim.

    A leaf within `allowance` of the incumbent is left open. So is one that only rounding keeps open, once
    `fine_splits` are used up. With `seeks_equals`, allocations as good as the incumbent are sought too.
    """

    def __init__(
        self, root: Region, relaxation: Relaxation, incumbent: Incumbent, experience: Experience, clock: Clock,
        *, seeks_equals: bool = False,
    ) -> None:  # fmt: skip
        self.goal, self._relaxation, self._incumbent = relaxation.goal, relaxation, incumbent
        self._experience, self._clock = experience, clock
        self._step = 0 if seeks_equals else self.goal.step
        self.root, self.allowance, self.fine_splits = Node(root), 0.0, math.inf
        self._waiting: list[tuple[float, int, Node]] = []
        self._next: Node | None = self.root
        self._level: list[Node] = []
        self._numbers, self._changes, self._total = itertools.count(), -1, -math.inf

    @property
    def total(self) -> float:
        """The incumbent's. A leaf that was level with an earlier one must be looked at again."""
        if self._changes != self._incumbent.changes:
            self._changes, self._total = self._incumbent.changes, self.goal.total(self._incumbent)
            for node in self._level:
                node.is_level = False
                self._wait(node)
            self._level = []
        return self._total

    @property
    def has_work(self) -> bool:
        return self.total is not None and bool(self._next or self._waiting)

    def nodes(self) -> Iterator[Node]:
        """Depth first, and yes before no."""
        waiting = [self.root]
        while waiting:
            yield (node := waiting.pop())
            waiting += node.children[::-1]

    def open_bounds(self) -> list[float]:
        total = self.total
        return [n.bound for n in self.nodes() if n.region and not n.is_level and n.bound >= total + self._step]

    def _wait(self, node: Node) -> None:
        heapq.heappush(self._waiting, (-node.value, next(self._numbers), node))

    def run(self, work: float) -> None:
        """For so much of the relaxation's work. May raise OutOfTime, which leaves a leaf open."""
        end = self._relaxation.work + work
        while self.has_work and self._relaxation.work < end and not self._clock.expired():
            node, self._next = self._next or heapq.heappop(self._waiting)[-1], None
            if node.bound < self.total + self._step:
                node.region = None
            elif node.bound - self.total <= self.allowance:
                continue
            elif node.conflicts:
                self._split(node)
            elif self._solve(node) and node.conflicts:
                self._next = node

    def _split(self, node: Node) -> None:
        assert node.region is not None
        conflict = max(node.conflicts, key=self._experience.promise)
        children = [
            Node(node.region.answered(conflict.question, own), node.prices, node.bound) for own in (True, False)
        ]
        node.question, node.children, node.region, node.conflicts = conflict.question, children, None, []
        most = min(float(min(node.bound - self.total, 1e200)) / (self.goal.unit << BITS), 1e3)
        for side, child in enumerate(children):
            self._solve(child)
            if node.value > -math.inf:
                self._experience.note(conflict, side, min(node.value - child.value, most))
        left = sorted((child for child in children if child.conflicts), key=lambda child: child.value)
        # Go on down while that looks at least half as promising as the best leaf.
        best = self._waiting[0][-1].bound if self._waiting else -math.inf
        if left and (self.total == -math.inf or 2 * left[-1].bound >= self.total + best):
            self._next = left.pop()
        for child in left:
            self._wait(child)

    def _solve(self, node: Node) -> bool:
        """Returns whether it is still open."""
        goal, region, options = self.goal, node.region, self.goal.lines.options
        assert region is not None
        if (prospects := region.narrow(self._clock)) is None:
            node.region, node.prices = None, {}
            return False
        shares, prices, node.value = self._relaxation.solve(region)
        if shares is None:
            if self._is_empty(node, prices):
                return False
            prices = node.prices
        if self._closes(node, bound := goal.bound(region, prices)):
            return False
        node.conflicts = [] if shares is None else conflicts(region, prospects, shares)
        if (
            not node.conflicts
            and shares is not None
            and len(chosen := np.flatnonzero(shares > 0.5)) == len(options.teams)
        ):
            self._incumbent.offer(options.origin[chosen])
        if not node.conflicts or self._is_near(bound):
            self._settle(node, bound)
        return node.region is not None and not node.is_level

    def _is_near(self, bound: Bound) -> bool:
        return (
            self.goal.scores is not None
            and bound.total - self.total < _NEAR * self.goal.lines.options.layout.agent_count
        )

    def _closes(self, node: Node, bound: Bound) -> bool:
        node.prices, node.bound = bound.prices, bound.total
        if bound.total < self.total + self._step:
            node.region, node.conflicts = None, []
        return node.region is None

    def _is_empty(self, node: Node, ray: dict[int, int]) -> bool:
        """By the LP's prices, or because a held aim alone is out of reach."""
        assert node.region is not None
        for prices in (ray, *({own.number: -1} for own in self.goal.held)):
            if (proof := self.goal.bound(node.region, prices, has_aim=False)).total < 0:
                node.region, node.prices, node.is_empty = None, proof.prices, True
                return True
        return False

    def _settle(self, node: Node, bound: Bound) -> None:
        """The LP has no more to say. Close the leaf exactly, or find a party to split on."""
        goal, region, options = self.goal, node.region, self.goal.lines.options
        assert region is not None
        if self._step == 0:
            node.region, node.conflicts = (region, node.conflicts) if node.conflicts else (None, [])
            return
        free: Ints = np.flatnonzero(region.is_alive & (options.counts(region.is_alive) > 1)[options.party])
        if not len(free):
            self._incumbent.offer(options.origin[region.is_alive])
            bound = goal.bound(region, {})
        if self._closes(node, bound) or (not node.conflicts and self._is_empty(node, {})):
            return
        if goal.scores is not None and self.total > -math.inf and (self._is_near(bound) or not len(free)):
            if (obstacles := goal.unlevel(region, bound, self._incumbent)) is None:
                node.is_level, node.conflicts = True, []
                self._level.append(node)
                return
            free = obstacles if len(obstacles) else free
        self.fine_splits -= self._is_near(bound)
        if self.fine_splits < 0 and self._is_near(bound):
            node.conflicts = []
        elif not node.conflicts and len(free):
            rivals = np.bincount(options.party[free], bound.losses[free] <= bound.total - self.total)
            node.conflicts = [holding(int(free[rivals[options.party[free]].argmax()]))]
