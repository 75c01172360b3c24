"""Branch and bound for one aim: the best bound first, with dives."""

import copy
import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.conflicts import TOLERANCE, Conflict, Experience, conflicts, holding
from lexnash.engine.cutoffs.gains import Incumbent
from lexnash.engine.cutoffs.goal import BITS, Bound, rough
from lexnash.engine.cutoffs.region import Prospects, Question, Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.model.numbers import Ints

_NEAR = 2**BITS // 10**8  # for each agent; a gap so small may be only rounding
_MOST_SIFTS = 3  # at one node


@dataclass(eq=False)
class Node:
    """Its `prices` give the `bound`, or show that it `is_empty`. `value` is the relaxation's.

    A node that is neither settled nor split has `conflicts` once it is solved.
    """

    region: Region
    prices: dict[int, int] = field(default_factory=dict)
    bound: float = math.inf
    value: float = math.inf
    conflicts: list[Conflict] = field(default_factory=list)
    sifts: list[dict[int, int]] = field(default_factory=list)  # the prices by which options were dropped
    question: Question | None = None
    children: list["Node"] = field(default_factory=list)  # yes, no
    is_level: bool = False
    is_empty: bool = False


class Tree:
    """Guarantee: the leaves cover the root, and no valid allocation in a closed one beats the incumbent on the aim.

    A leaf within `allowance` of the incumbent is left open. So is one that only rounding keeps open, once
    `fine_splits` are used up. With `seeks_equals` it proves nothing, and also looks where the incumbent could be tied.
    """

    def __init__(
        self, root: Region, relaxation: Relaxation, incumbent: Incumbent, experience: Experience, clock: Clock,
        *, seeks_equals: bool = False,
    ) -> None:  # fmt: skip
        self.goal, self._relaxation, self._incumbent = relaxation.goal, relaxation, incumbent
        self._experience, self._clock, self._seeks_equals = experience, clock, seeks_equals
        self.root, self.allowance, self.fine_splits = Node(root), 0.0, math.inf
        self._whole = copy.copy(root)
        self._waiting: list[tuple[float, int, Node]] = []
        self._next: Node | None = self.root
        self._level: list[Node] = []
        self._numbers, self._changes, self._total = itertools.count(), -1, -math.inf

    def take_over(self, earlier: "Tree") -> None:
        """Begin with the splits that proved an earlier aim. A leaf that falls short of that aim is empty now."""
        aim_row, self._next = self.goal.held[len(earlier.goal.held)].number, None
        pairs = [(earlier.root, self.root)]
        while pairs:
            old, new = pairs.pop()
            if old.is_empty or old.bound < earlier.total:
                new.prices = old.prices if old.is_empty else old.prices | {aim_row: -1 << BITS}
                new.bound, new.is_empty = -math.inf, True
            elif earlier.is_closed(old):
                new.region = copy.copy(old.region)
                self._wait(new)
            else:
                new.question, new.children = old.question, [Node(child.region) for child in old.children]
                pairs += zip(old.children, new.children)

    def restart(self) -> None:
        """The first splits were made with no experience, and a poor one doubles all the work below it."""
        self.root, self._waiting, self._level = Node(copy.copy(self._whole)), [], []
        self._next = self.root
        self._solve(self.root)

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

    @property
    def best_waiting(self) -> float:
        """The bound of the most promising leaf, aside from a dive."""
        return self._waiting[0][-1].bound if self._waiting else -math.inf

    def is_closed(self, node: Node) -> bool:
        return node.bound < self.total + self.goal.step * (not self._seeks_equals) or node.is_empty or node.is_level

    def nodes(self) -> Iterator[Node]:
        """Depth first, and yes before no. What lies below a node that has since closed is left out."""
        waiting = [self.root]
        while waiting:
            if self.is_closed(node := waiting.pop()):
                node.question, node.children = None, []
            yield node
            waiting += node.children[::-1]

    def open_bounds(self) -> list[float]:
        return [node.bound for node in self.nodes() if not node.children and not self.is_closed(node)]

    def _wait(self, node: Node) -> None:
        heapq.heappush(self._waiting, (-node.value, next(self._numbers), node))

    def run(self, work: float) -> None:
        """For so much of the relaxation's work. May raise OutOfTime, which leaves a leaf open."""
        end = self._relaxation.work + work
        while self.has_work and self._relaxation.work < end and not self._clock.expired():
            node, self._next = self._next or heapq.heappop(self._waiting)[-1], None
            if self.is_closed(node) or node.bound - self.total <= self.allowance:
                node.conflicts = []
            elif node.conflicts:
                self._split(node)
            else:
                self._solve(node)
                if node.conflicts:
                    self._wait(node)

    def _split(self, node: Node) -> None:
        conflict = max(node.conflicts, key=self._experience.promise)
        regions = (node.region.answered(conflict.question, is_yes) for is_yes in (True, False))
        node.children = children = [Node(region, node.prices, node.bound) for region in regions]
        node.question, node.conflicts = conflict.question, []
        most = rough(node.bound - self.total, self.goal.unit << BITS) if self.total > -math.inf else 1.0
        for side, child in enumerate(children):
            self._solve(child)
            if node.value > -math.inf:
                self._experience.note(conflict, side, min(node.value - child.value, most))
        left = sorted((child for child in children if child.conflicts), key=lambda child: child.value)
        # Go on down while that looks at least half as promising as the best leaf.
        best = self.best_waiting
        if left and (self.total == -math.inf or best == math.inf or 2 * left[-1].bound >= self.total + best):
            self._next = left.pop()
        for child in left:
            self._wait(child)

    def _solve(self, node: Node) -> None:
        region, options = node.region, self.goal.lines.options
        if (prospects := self._narrowed(node)) is None:
            return
        shares, prices, node.value = self._relaxation.solve(region)
        if shares is None and self._is_empty(node, prices):
            return
        bound = self._bound(node, node.prices if shares is None else prices)
        if shares is not None and not self.is_closed(node) and self._sift(node, bound):
            if (prospects := self._narrowed(node)) is None:
                return
            if shares[~region.is_alive].sum() > TOLERANCE:
                self._solve(node)
                return
            bound = self._bound(node, node.prices)
        if shares is not None and not self.is_closed(node):
            node.conflicts, chosen = conflicts(region, prospects, shares), np.flatnonzero(shares > 0.5)
            if not node.conflicts and len(chosen) == len(options.teams):
                self._incumbent.offer(options.origin[chosen])
        if not self._seeks_equals and not self.is_closed(node) and (not node.conflicts or self._is_near(node)):
            self._settle(node, bound)

    def _narrowed(self, node: Node) -> Prospects | None:
        if (prospects := node.region.narrow(self._clock)) is None:
            node.prices, node.bound, node.value, node.is_empty = {}, -math.inf, -math.inf, True
        return prospects

    def _sift(self, node: Node, bound: Bound) -> bool:
        """Drop the options that lose more than the gap. Not for a count, whose ties the next tree needs."""
        if self.goal.scores is None or self._seeks_equals or self.total == -math.inf or len(node.sifts) >= _MOST_SIFTS:
            return False
        is_kept = bound.losses <= bound.total - self.total - self.goal.step
        if self._is_near(node) or is_kept[node.region.is_alive].all():
            return False
        node.region.is_alive = node.region.is_alive & is_kept
        node.sifts.append(bound.prices)
        return True

    def _bound(self, node: Node, prices: dict[int, int]) -> Bound:
        bound = self.goal.bound(node.region, prices)
        node.prices, node.bound = bound.prices, bound.total
        return bound

    def _is_near(self, node: Node) -> bool:
        rounding = _NEAR * self.goal.lines.options.layout.agent_count
        return self.goal.scores is not None and node.bound - self.total < rounding

    def _is_empty(self, node: Node, ray: dict[int, int]) -> bool:
        """By these prices, or because a held aim alone is out of reach."""
        for prices in (ray, *({own.number: -1} for own in self.goal.held)):
            if (proof := self.goal.bound(node.region, prices, has_aim=False)).total < 0:
                node.prices, node.bound, node.is_empty = proof.prices, -math.inf, True
                return True
        return False

    def _settle(self, node: Node, bound: Bound) -> None:
        """The relaxation has no more to say. Close the leaf exactly, or find a party to split on."""
        goal, region, options = self.goal, node.region, self.goal.lines.options
        free: Ints = np.flatnonzero(region.is_alive & (options.counts(region.is_alive) > 1)[options.party])
        if not len(free):
            self._incumbent.offer(options.origin[region.is_alive])
            bound = self._bound(node, {})
        if self.is_closed(node) or (not node.conflicts and self._is_empty(node, {})):
            return
        if goal.scores is not None and self.total > -math.inf and (self._is_near(node) or not len(free)):
            if (obstacles := goal.unlevel(region, bound, self._incumbent)) is None:
                node.is_level, node.conflicts = True, []
                self._level.append(node)
                return
            free, self.fine_splits = obstacles if len(obstacles) else free, self.fine_splits - 1
        if self.fine_splits < 0 and self._is_near(node):
            node.conflicts = []
        elif not node.conflicts and len(free):
            in_doubt = np.bincount(options.party[free], bound.losses[free] <= node.bound - self.total)
            node.conflicts = [holding(int(free[in_doubt[options.party[free]].argmax()]))]
