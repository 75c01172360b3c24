"""Branch-and-price for one aim. It finds in floating point, and each leaf is closed by the checker's own test."""

import heapq
import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from lexnash.checker.level import is_level
from lexnash.checker.stage import Priced, Prices, Region, Stage
from lexnash.engine.staged import endgame
from lexnash.engine.staged.branches import Split, choose_split
from lexnash.engine.staged.relaxation import NEAR_BITS, Relaxation
from lexnash.engine.staged.standing import Node, Record
from lexnash.model.numbers import Bundles

_FIRST_INTEGER_SEARCH = 60  # nodes
_INTEGER_NODES = 200
_PENALTIES_TRIED = 3
_FEW_NEAR_SHAPES = 40


class Tree:
    """`stuck` has the leaves whose allocations this precision cannot tell from the best.

    Once the record `is_exact`, those are split until an exact comparison can.
    """

    def __init__(self, stage: Stage, best: Bundles | None, prices: Prices, most_work: float = math.inf) -> None:
        stage.most_steps = most_work
        self.stage, self._clock, self.record = stage, stage.problem.clock, Record(stage, best)
        self._first: Priced | None = stage.price(Region.whole(stage.problem), prices, best)
        self.root = Node(self._first.region, prices, self._first.bound)
        self._open: list[tuple[int, int, Node]] = []
        self._tickets, self._next_integer_search = itertools.count(), _FIRST_INTEGER_SEARCH
        self._most_work = math.inf
        self.stuck: list[Node] = []
        self.earlier_splits: list[Split] = []
        self.nodes = 0

    @cached_property
    def _relaxation(self) -> Relaxation:
        """It is built only if the first prices do not close the root."""
        return Relaxation(self.stage, self.record, self.root.prices)

    @property
    def best(self) -> Bundles | None:
        return self.record.best

    @property
    def rounds(self) -> int:
        return self._relaxation.rounds if "_relaxation" in vars(self) else 0

    @property
    def work(self) -> int:
        """In steps of about a microsecond."""
        return self.stage.steps + (self._relaxation.master.lp.work if "_relaxation" in vars(self) else 0)

    def try_level(self) -> bool:
        """Close the root at the first prices, if they are near enough and no good is too small to show."""
        first, unit = self._first, 1 << self.stage.bits
        if (
            first is not None
            and first.bound is not None
            and self.best is not None
            and (first.bound - self.record.total) << NEAR_BITS < unit
        ):
            self.root.is_level = is_level(self.stage, first, self.best, _FEW_NEAR_SHAPES)
        return not self.open_leaves()

    def walk(self) -> Iterator[Node]:
        stack = [self.root]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.children)

    def open_leaves(self) -> list[Node]:
        leaves = (node for node in self.walk() if not node.children and not node.is_level)
        return [leaf for leaf in leaves if not self.record.closes(leaf.bound)]

    def run(self, allowance: int = 0, most_work: float = math.inf, *, until_found: bool = False) -> None:
        """Work on the leaves whose bound is `allowance` or more above the best total. May raise OutOfTime."""
        self.record.allowance, self._most_work, self.stuck = allowance, self.work + most_work, []
        self.stage.most_steps = self.stage.steps + 1.2 * max(most_work, 0)
        self._open = sorted((-(leaf.bound or 0), next(self._tickets), leaf) for leaf in self.open_leaves())
        node = None
        while (node or self._open) and not self._should_stop() and not (until_found and self.best is not None):
            node = node or heapq.heappop(self._open)[2]
            node = None if self.record.accepts(node.bound) else self._process(node)

    def add_neighbours(self, wishes: dict[int, list[int]]) -> None:
        if self.best is not None and self.open_leaves():
            self._relaxation.master.add_neighbours(self.best, wishes)

    def bound_root(self) -> None:
        """Solve the LP without links, and do not branch."""
        self._relaxation.adds_links = False
        self._solve(self.root)

    def _should_stop(self) -> bool:
        """The grace is for a first allocation."""
        return self.work > self._most_work or (self._clock.overdue() if self.best is None else self._clock.expired())

    def _solve(self, node: Node) -> Priced | None:
        first, self._first = self._first, None
        return self._relaxation.solve(node, first, self._goes_on)

    def _process(self, node: Node) -> Node | None:
        """Close the node or split it. Returns the child to go on with."""
        self.nodes += 1
        relaxation, record = self._relaxation, self.record
        is_blurred = record.is_exact and relaxation.is_within_noise(node)  # the LP could tell nothing apart
        priced = self.stage.price(node.region, node.prices, self.best) if is_blurred else self._solve(node)
        if priced is None or self._is_settled_by(node, priced):
            return None
        choice = None
        if not relaxation.is_within_noise(node):
            self._search_whole(node)
            if record.accepts(node.bound):
                return None
            choice = choose_split(relaxation.master) if relaxation.is_solved else None
        if (choice := choice or self._without_lp(node, priced)) is None:
            return None
        node.split, likelier = choice
        regions = node.region.split(self.stage.problem, *node.split)
        node.children = tuple(Node(region, node.prices, node.bound) for region in regions)
        self._wait(node.children[1 - likelier])
        return node.children[likelier]

    def _is_settled_by(self, node: Node, priced: Priced) -> bool:
        """By their bound, or by being level. The node keeps the prices that show it."""
        node.tighten(priced)
        if self.record.accepts(node.bound):
            return True
        if self.best is not None and self.stage.scores is not None and self._relaxation.is_within_noise(node):
            node.is_level = is_level(self.stage, priced, self.best)
        if node.is_level:
            node.prices, node.bound = priced.prices, priced.bound
        return node.is_level

    def _without_lp(self, node: Node, priced: Priced) -> tuple[Split, int] | None:
        """Close the node by exact counts, or split it anywhere. Every chain of such splits ends in a closed leaf."""
        assert priced.bound is not None
        stage, record, gap = self.stage, self.record, priced.bound - self.record.total
        bundles = endgame.demanded(stage, priced)
        broken = endgame.broken_rows(stage, node.region, bundles)
        for row, excess in itertools.islice(broken.items(), _PENALTIES_TRIED):
            dearer = stage.price(node.region, endgame.with_penalty(priced.prices, row, excess, gap), self.best)
            if record.closes(dearer.bound):
                node.tighten(dearer)
                return None
        if not broken and record.offer(bundles):
            self._wait(node)  # to be judged against the new best
            return None
        if self._relaxation.is_within_noise(node) and not record.is_exact:
            self.stuck.append(node)
            return None
        # An earlier aim that is missed by a hair is made up by a hair of what that aim's own tree had to rule out.
        choice = endgame.undecided(stage, node.region, self.earlier_splits) if self._relaxation.misses_an_aim else None
        choice = choice or endgame.any_split(priced, gap)
        # With no split, one allocation is left, and at no prices the bound is its own total.
        if choice is None and not self._is_settled_by(node, stage.price(node.region, Prices(), self.best)):
            self.stuck.append(node)
        return choice

    def _wait(self, node: Node) -> None:
        heapq.heappush(self._open, (-(node.bound or 0), -next(self._tickets), node))

    def _search_whole(self, node: Node) -> None:
        """Ask HiGHS, ever more seldom, for a whole solution among the columns at hand."""
        if self.nodes < self._next_integer_search or node.bound is None:
            return
        self._next_integer_search *= 4
        master, gap = self._relaxation.master, node.bound - self.record.total
        scale = min(gap, 1 << self.stage.bits).bit_length()
        values = master.lp.best_whole(scale, None if self.best is None else gap, _INTEGER_NODES)
        if values is not None and (bundles := master.whole(values)) is not None:
            self.record.offer(bundles)

    def _goes_on(self, node: Node) -> bool:
        """Report the progress, and say whether there are steps and time for another round."""
        bound = max(node.bound or 0, -self._open[0][0] if self._open else node.bound or 0)
        shortfall = min(bound - self.record.total, 50 << self.stage.bits) / (
            len(self.stage.problem.team_of) << self.stage.bits
        )
        is_welfare = self.stage.scores is not None and self.best is not None
        self._clock.report(
            "closing the gap" if is_welfare else "keeping the rules",
            -math.expm1(-shortfall) if is_welfare else None,
            self.nodes,
        )
        return not self._should_stop()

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
