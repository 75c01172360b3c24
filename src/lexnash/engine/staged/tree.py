"""Branch-and-price for one aim. It finds in floating point, and each leaf is closed by the checker's own test."""

import contextlib
import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.checker.confirm import closes
from lexnash.checker.level import is_level
from lexnash.checker.scores import Unconfirmed
from lexnash.checker.stage import Priced, Prices, Region, Stage
from lexnash.checks.validity import is_valid
from lexnash.engine.staged.branches import Split, choose_split
from lexnash.engine.staged.master import Master
from lexnash.model.numbers import Bundles

_FIRST_INTEGER_SEARCH = 60  # nodes
_INTEGER_NODES = 200
_MOST_STALLS = 40
_WIDE = 1e3  # a radius that holds no price back
_NEAR_BITS = 17
_FEW_NEAR_SHAPES = 40
_FINE = 12  # bits by which the LP is solved finer than what it has to decide


@dataclass(eq=False)
class Node:
    """At `prices`, no allocation in the region has a total above `bound`. That is None if it has no allocation."""

    region: Region
    prices: Prices
    bound: int | None
    split: Split | None = None
    children: tuple["Node", ...] = ()
    is_level: bool = False


class Tree:
    """`best` is the best valid allocation that has the stage's held values, if one is known.

    `stuck` has the leaves that could be neither closed nor split at this precision.
    """

    def __init__(self, stage: Stage, best: Bundles | None, prices: Prices, most_work: float = math.inf) -> None:
        stage.most_steps = most_work
        self.stage, self._clock, self._aims = stage, stage.problem.clock, stage.problem.aims
        self.best, self._step = best, stage.step()
        self.total = self._lowest_total() if best is None else stage.total(best)
        self._first: Priced | None = stage.price(Region({}, stage.problem.shut), prices, best)
        self.root = Node(self._first.region, prices, self._first.bound)
        self._open: list[tuple[int, int, Node]] = []
        self._tickets, self._next_integer_search = itertools.count(), _FIRST_INTEGER_SEARCH
        self._allowance, self._most_work = 0, math.inf
        self._adds_links, self._scale = True, 0
        self.stuck: list[Node] = []
        self.nodes = self.rounds = 0

    @cached_property
    def _master(self) -> Master:
        master = Master(self.stage, self.root.prices)
        if self.best is not None:
            master.add_allocation(self.best)
        return master

    def try_level(self) -> bool:
        """Close the root at the first prices, if they are near enough and no good is too small to show."""
        first, unit = self._first, 1 << self.stage.bits
        if (
            first is not None
            and first.bound is not None
            and self.best is not None
            and (first.bound - self.total) << _NEAR_BITS < unit
        ):
            self.root.is_level = is_level(self.stage, first, self.best, _FEW_NEAR_SHAPES)
        return not self.open_leaves()

    def _lowest_total(self) -> int:
        """A bound below this shows that the region has no allocation. For p ≤ 0 it only suggests so."""
        stage, problem = self.stage, self.stage.problem
        if stage.scores is not None and stage.scores.mean.serves_first:
            return -(10**6) * len(problem.team_of) << stage.bits
        if stage.scores is not None:
            return stage.total([[] for _ in problem.team_of]) - 1
        return (-1 - len(problem.team_of) * len(problem.rows_of) * (stage.aim.sign < 0)) << stage.bits

    @property
    def work(self) -> int:
        """In steps of about a microsecond."""
        return self.stage.steps + (self._master.lp.work if "_master" in vars(self) else 0)

    def walk(self) -> Iterator[Node]:
        stack = [self.root]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.children)

    def open_leaves(self) -> list[Node]:
        leaves = (node for node in self.walk() if not node.children and not node.is_level)
        return [leaf for leaf in leaves if not self._is_below(leaf.bound, 0)]

    def _is_below(self, bound: int | None, allowance: int) -> bool:
        return closes(bound, self.total, max(self._step, allowance))

    def run(self, allowance: int = 0, most_work: float = math.inf, *, until_found: bool = False) -> None:
        """Work on the leaves whose bound is `allowance` or more above the best total. May raise OutOfTime."""
        self._allowance, self._most_work, self.stuck = allowance, self.work + most_work, []
        self.stage.most_steps = self.stage.steps + 1.2 * max(most_work, 0)
        self._open = sorted((-(leaf.bound or 0), next(self._tickets), leaf) for leaf in self.open_leaves())
        node = None
        while (node or self._open) and not self._should_stop() and not (until_found and self.best is not None):
            node = node or heapq.heappop(self._open)[2]
            node = None if self._is_below(node.bound, allowance) else self._process(node)

    def add_neighbours(self, wishes: dict[int, list[int]]) -> None:
        if self.best is not None and self.open_leaves():
            self._master.add_neighbours(self.best, wishes)

    def bound_root(self) -> None:
        """Solve the LP without links, and do not branch."""
        self._adds_links = False
        self._master.restrict(self.root.region)
        self._solve(self.root)

    def _should_stop(self) -> bool:
        """The grace is for a first allocation."""
        return self.work > self._most_work or (self._clock.overdue() if self.best is None else self._clock.expired())

    def _process(self, node: Node) -> Node | None:
        """Close the node or split it. Returns the child to go on with."""
        self.nodes += 1
        self._master.restrict(node.region)
        priced = self._solve(node)
        if priced is None:
            return None
        assert node.bound is not None
        if node.bound - self.total <= self._noise:
            node.is_level = (
                self.best is not None and self.stage.scores is not None and is_level(self.stage, priced, self.best)
            )
            self.stuck += [node] * (not node.is_level)
            return None
        if self.nodes >= self._next_integer_search:
            self._next_integer_search *= 4
            self._search_whole(node.bound)
        if (choice := choose_split(self._master)) is None:
            self.stuck.append(node)
            return None
        node.split, likelier = choice
        regions = node.region.split(self.stage.problem, *node.split)
        node.children = tuple(Node(region, node.prices, node.bound) for region in regions)
        heapq.heappush(self._open, (-node.bound, -next(self._tickets), node.children[1 - likelier]))
        return node.children[likelier]

    def _search_whole(self, bound: int) -> None:
        """Ask HiGHS for a whole solution among the columns at hand."""
        gap = bound - self.total
        scale = min(gap, 1 << self.stage.bits).bit_length()
        if (
            values := self._master.lp.best_whole(scale, None if self.best is None else gap, _INTEGER_NODES)
        ) is not None:
            self._offer(values)

    @property
    def _noise(self) -> int:
        """What rounding may add to a bound."""
        return 16 * (self._master.lp.longest + len(self.stage.problem.rows_of)) * len(self._master.lp.duals)

    def _solve(self, node: Node) -> Priced | None:
        """Generate columns until the LP is solved. Returns the best pricing, or None if the node needs no more."""
        master, lp = self._master, self._master.lp
        best, self._first = self._first, None
        priced, radius, stalls, is_solved = best, 1.0, 0, False
        while not self._is_below(node.bound, self._allowance) and not self._should_stop():
            assert node.bound is not None
            self._report(node)
            added, links = 1 if priced is None else master.add_demand(priced), 0
            if is_solved and priced is not None:
                added += (links := self._adds_links and master.add_broken_links())
                above = lp.value() - self.total - self._step if self.best is not None else 0
                if lp.is_feasible and (not added or 20 * (node.bound - lp.value()) < above - self._noise):
                    return best
                if best is not None and node.bound - self.total <= self._noise:
                    return best
            stalls = 0 if added else stalls + 1
            is_near = (node.bound - self.total) << _NEAR_BITS < 1 << self.stage.bits
            is_free = priced is None or is_near or all(choice.listed for choice in priced.choices)
            radius = _WIDE if is_free else 1.0 if added else min(8 * radius, _WIDE)
            is_solved = stalls < _MOST_STALLS and self._zoom(node.bound, radius, is_solved and not links)
            if not is_solved and priced is not None:
                self.stuck.append(node)
                return None
            # A child starts from its parent's columns, which may leave a party none.
            priced = self.stage.price(node.region, master.prices(), self.best)
            self.rounds += 1
            if priced.bound is None or best is None or priced.bound <= (best.bound or 0):
                best = priced
            if priced.bound is None or priced.bound <= node.bound:
                node.prices, node.bound = priced.prices, priced.bound
        return None

    def _zoom(self, bound: int, radius: float, is_warm: bool) -> bool:
        """Solve the LP over the columns at hand, as finely as the decision on this node needs."""
        lp = self._master.lp
        fault = lp.fault() if is_warm else 0
        scale = (fault or min(bound - self.total, 1 << self.stage.bits)).bit_length()
        if is_warm and not lp.is_feasible:  # a price has further to go than the last step allowed
            scale = max(scale, min(self._scale + 10, self.stage.bits))
        while lp.step(scale, radius):
            self._scale = scale
            if not lp.is_feasible:
                return True
            self._offer(lp.values)
            fault, distance = lp.fault(), abs(lp.value() - self.total - max(self._step, self._allowance))
            distance = min(distance, 1 << self.stage.bits)
            if fault <= 4 * lp.longest or (fault * len(lp.duals)) << _FINE < distance or fault.bit_length() >= scale:
                return True
            scale = fault.bit_length()
        return False

    def _offer(self, values: Any) -> None:
        if all(amount > 0.99 or amount < 0.01 for _, _, amount in self._master.support(values)):
            self.offer(self._master.rounded(values))

    def offer(self, bundles: Bundles) -> None:
        aims, held = self._aims, self.stage.held
        if self.best is not None and all(sorted(ours) == sorted(theirs) for ours, theirs in zip(bundles, self.best)):
            return
        is_eligible = is_valid(aims.instance, bundles) and aims.values(bundles)[: len(held)] == held
        if is_eligible and (self.best is None or (not self._ties(bundles) and aims.better(bundles, self.best))):
            self.best, self.total = bundles, self.stage.total(bundles)

    def _ties(self, bundles: Bundles) -> bool:
        """To within this stage's rounding. An exact comparison would be slow, and a finer stage makes it anyway."""
        with contextlib.suppress(Unconfirmed):
            return self.stage.scores is not None and abs(self.stage.total(bundles) - self.total) <= len(bundles)
        return False

    def _report(self, node: Node) -> None:
        bound = max(node.bound or 0, -self._open[0][0] if self._open else node.bound or 0)
        shortfall = min(bound - self.total, 50 << self.stage.bits) / (
            len(self.stage.problem.team_of) << self.stage.bits
        )
        is_welfare = self.stage.scores is not None and self.best is not None
        self._clock.report(
            "closing the gap" if is_welfare else "keeping the rules",
            -math.expm1(-shortfall) if is_welfare else None,
            self.nodes,
        )

    def written(self) -> dict[str, Any]:
        """This stage's entry in the certificate."""
        stage, numbered, prices, tree = self.stage, dict[int, int](), list[Any](), list[dict[str, Any]]()
        for node in self.walk():
            if node.split is not None:
                good, team, count = node.split
                entry = {"agent": None if team is None else stage.problem.teams[team][0], "good": good, "count": count}
                tree.append({key: value for key, value in entry.items() if value is not None})
                continue
            if numbered.setdefault(id(node.prices), len(prices)) == len(prices):
                links = [
                    [stage.problem.teams[t][0], good, f"{price:x}"] for (t, good), price in node.prices.links.items()
                ]
                rows = [f"{node.prices.rows.get(row, 0):x}" for row in range(stage.row_count)]
                prices.append({"rows": rows, "links": links} if links else {"rows": rows})
            tree.append({"prices": numbered[id(node.prices)]} | ({"level": True} if node.is_level else {}))
        shift = {} if stage.scores is None else {"shift": float(stage.scores.shift)}
        return {"bits": stage.bits, **shift, "prices": prices, "tree": tree}
