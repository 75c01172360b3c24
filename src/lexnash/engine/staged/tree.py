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
from lexnash.checks.validity import keeps_limits
from lexnash.engine.staged import endgame
from lexnash.engine.staged.branches import Split, choose_split
from lexnash.engine.staged.master import Master
from lexnash.model.numbers import Bundles

_FIRST_INTEGER_SEARCH = 60  # nodes
_INTEGER_NODES = 200
_MOST_STALLS = 40
_MOST_PUSHES = 3
_PENALTIES_TRIED = 3
_FURTHEST = 2000  # bits above 1 that a price may reach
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

    `stuck` has the leaves whose allocations this precision cannot tell from the best. With `splits_ties` those are
    split until an exact comparison can.
    """

    def __init__(self, stage: Stage, best: Bundles | None, prices: Prices, most_work: float = math.inf) -> None:
        stage.most_steps = most_work
        self.stage, self._clock, self._aims = stage, stage.problem.clock, stage.problem.aims
        self.best, self._step = best, stage.step()
        self.total = self._lowest_total() if best is None else stage.total(best)
        self._first: Priced | None = stage.price(Region.whole(stage.problem), prices, best)
        self.root = Node(self._first.region, prices, self._first.bound)
        self._open: list[tuple[int, int, Node]] = []
        self._tickets, self._next_integer_search = itertools.count(), _FIRST_INTEGER_SEARCH
        self._allowance, self._most_work = 0, math.inf
        self._adds_links, self._scale, self._is_solved = True, 0, False
        self.splits_ties = False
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
        self._solve(self.root)

    def _should_stop(self) -> bool:
        """The grace is for a first allocation."""
        return self.work > self._most_work or (self._clock.overdue() if self.best is None else self._clock.expired())

    def _process(self, node: Node) -> Node | None:
        """Close the node or split it. Returns the child to go on with."""
        self.nodes += 1
        is_blurred = self.splits_ties and self._is_within_noise(node)  # the LP could tell nothing apart
        priced = self.stage.price(node.region, node.prices, self.best) if is_blurred else self._solve(node)
        if priced is None or self._tightens_to_close(node, priced) or self._is_level(node, priced):
            return None
        choice = None
        if not self._is_within_noise(node):
            self._search_whole(node)
            if self._is_below(node.bound, self._allowance):
                return None
            choice = choose_split(self._master) if self._is_solved else None
        if (choice := choice or self._without_lp(node, priced)) is None:
            return None
        node.split, likelier = choice
        regions = node.region.split(self.stage.problem, *node.split)
        node.children = tuple(Node(region, node.prices, node.bound) for region in regions)
        self._wait(node.children[1 - likelier])
        return node.children[likelier]

    def _tightens_to_close(self, node: Node, priced: Priced) -> bool:
        """Keep these prices if their bound is lower. Returns whether the node then needs no more."""
        if priced.bound is None or (node.bound is not None and priced.bound <= node.bound):
            node.prices, node.bound = priced.prices, priced.bound
        return self._is_below(node.bound, self._allowance)

    def _is_within_noise(self, node: Node) -> bool:
        return node.bound is not None and node.bound - self.total <= self._noise

    def _is_level(self, node: Node, priced: Priced) -> bool:
        if self.best is not None and self.stage.scores is not None and self._is_within_noise(node):
            node.is_level = is_level(self.stage, priced, self.best)
        if node.is_level:  # the checker repeats the test at the node's prices
            node.prices, node.bound = priced.prices, priced.bound
        return node.is_level

    def _without_lp(self, node: Node, priced: Priced) -> tuple[Split, int] | None:
        """Close the node by exact counts, or split it anywhere. Every chain of such splits ends in a closed leaf."""
        assert priced.bound is not None
        stage, gap = self.stage, priced.bound - self.total
        bundles = endgame.demanded(stage, priced)
        broken = endgame.broken_rows(stage, node.region, bundles)
        for row, excess in itertools.islice(broken.items(), _PENALTIES_TRIED):
            dearer = stage.price(node.region, endgame.with_penalty(priced.prices, row, excess, gap), self.best)
            if self._is_below(dearer.bound, 0):
                node.prices, node.bound = dearer.prices, dearer.bound
                return None
        if not broken and self.offer(bundles):
            self._wait(node)  # to be judged against the new best
            return None
        if self._is_within_noise(node) and not self.splits_ties:
            self.stuck.append(node)
            return None
        if (choice := endgame.any_split(priced, gap)) is None:
            # One allocation is left, and at no prices the bound is its own total.
            alone = stage.price(node.region, Prices(), self.best)
            if not self._tightens_to_close(node, alone) and not self._is_level(node, alone):
                self.stuck.append(node)
        return choice

    def _wait(self, node: Node) -> None:
        heapq.heappush(self._open, (-(node.bound or 0), -next(self._tickets), node))

    def _search_whole(self, node: Node) -> None:
        """Ask HiGHS, ever more seldom, for a whole solution among the columns at hand."""
        if self.nodes < self._next_integer_search or node.bound is None:
            return
        self._next_integer_search *= 4
        gap = node.bound - self.total
        scale = min(gap, 1 << self.stage.bits).bit_length()
        values = self._master.lp.best_whole(scale, None if self.best is None else gap, _INTEGER_NODES)
        if values is not None and (bundles := self._master.whole(values)) is not None:
            self.offer(bundles)

    @property
    def _noise(self) -> int:
        """What rounding may add to a bound."""
        return 16 * (self._master.lp.longest + len(self.stage.problem.rows_of)) * len(self._master.lp.duals)

    def _solve(self, node: Node) -> Priced | None:
        """Generate columns until the LP is solved, or fails. Returns the best pricing, or None if none is needed."""
        master, lp = self._master, self._master.lp
        master.restrict(node.region)
        best, self._first, self._is_solved = self._first, None, False
        priced, radius, stalls, pushes = best, 1.0, 0, 0
        while not self._is_below(node.bound, self._allowance) and not self._should_stop():
            assert node.bound is not None
            self._report(node)
            added, links = 1 if priced is None else master.add_demand(priced), 0
            if self._is_solved and priced is not None:
                added += (links := self._adds_links and master.add_broken_links())
                above = lp.value() - self.total - self._step if self.best is not None else 0
                is_done = lp.is_feasible and (not added or 20 * (node.bound - lp.value()) < above - self._noise)
                if is_done and pushes < _MOST_PUSHES and self._push_missed_aim(node):
                    pushes += 1
                elif is_done or self._is_within_noise(node):
                    return best
            stalls = 0 if added else stalls + 1
            is_near = (node.bound - self.total) << _NEAR_BITS < 1 << self.stage.bits
            is_free = priced is None or is_near or all(choice.listed for choice in priced.choices)
            radius = _WIDE if is_free else 1.0 if added else min(8 * radius, _WIDE)
            scale = self._first_scale(node, self._is_solved and not links, radius == _WIDE and not added)
            self._is_solved = stalls < _MOST_STALLS and self._zoom(scale, radius)
            if not self._is_solved and priced is not None:
                return best
            # A child starts from its parent's columns, which may leave a party none.
            priced = self.stage.price(node.region, master.prices(), self.best)
            self.rounds += 1
            if priced.bound is None or best is None or priced.bound <= (best.bound or 0):
                best = priced
            self._tightens_to_close(node, priced)
        return None

    def _push_missed_aim(self, node: Node) -> bool:
        """A whole solution may miss an earlier aim by less than the LP can see. If so, price it out."""
        stage, master = self.stage, self._master
        if not self._aims.instance.weighted or (bundles := master.whole(master.lp.values)) is None:
            return False
        for row, excess in endgame.broken_rows(stage, node.region, bundles).items():
            if row >= len(stage.problem.counts):
                gap = (node.bound or 0) - self.total
                master.reprice_aim(row, endgame.with_penalty(master.prices(), row, excess, gap).rows[row])
                return True
        return False

    def _first_scale(self, node: Node, is_warm: bool, is_stalled: bool) -> int:
        """The size of the change in the prices that the next solve is to find, in bits."""
        lp, bits = self._master.lp, self.stage.bits
        fault = lp.fault() if is_warm else 0
        scale = (fault or min((node.bound or 0) - self.total, 1 << bits)).bit_length()
        if not is_warm or lp.is_feasible:
            return scale
        # A price has further to go than the last step allowed. Weights and powers can put it at any distance.
        further = self._scale + max(10, (self._scale - bits) // 2)
        return max(scale, min(further, bits + _FURTHEST * is_stalled))

    def _zoom(self, scale: int, radius: float) -> bool:
        """Solve the LP over the columns at hand, as finely as the decision on this node needs."""
        lp, largest = self._master.lp, scale
        while lp.step(scale, radius):
            self._scale = scale
            if not lp.is_feasible:
                return True
            if (bundles := self._master.whole(lp.values)) is not None:
                self.offer(bundles)
            fault, distance = lp.fault(), abs(lp.value() - self.total - max(self._step, self._allowance))
            distance = min(distance, 1 << self.stage.bits)
            if fault <= 4 * lp.longest or (fault * len(lp.duals)) << _FINE < distance:
                return True
            # A step sees no profit far above its scale, so one such fault is met at its own size.
            if scale <= fault.bit_length() <= largest:
                return True
            scale = fault.bit_length()
            largest = max(largest, scale)
        return False

    def offer(self, bundles: Bundles) -> bool:
        """Returns whether they are now the best."""
        aims, held = self._aims, self.stage.held
        if self.best is not None and all(sorted(ours) == sorted(theirs) for ours, theirs in zip(bundles, self.best)):
            return False
        is_eligible = keeps_limits(aims.instance, bundles) and aims.values(bundles)[: len(held)] == held
        if is_eligible and (self.best is None or (not self._ties(bundles) and aims.better(bundles, self.best))):
            self.best, self.total = bundles, self.stage.total(bundles)
        return self.best is bundles

    def _ties(self, bundles: Bundles) -> bool:
        """To within this stage's rounding. An exact comparison is slow, and waits for the finest stage."""
        if self.splits_ties or self.stage.scores is None:
            return False
        with contextlib.suppress(Unconfirmed):
            return abs(self.stage.total(bundles) - self.total) <= len(bundles)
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
