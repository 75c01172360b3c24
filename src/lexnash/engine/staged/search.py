"""Take the aims in order. Each is made as good as it can be, proved so, and then held as one more row."""

import contextlib
import math
from typing import Any

import numpy as np

from lexnash.checker.confirm import MOST_BITS
from lexnash.checker.parties import Problem
from lexnash.checker.scores import Unconfirmed
from lexnash.checker.stage import Prices, Stage
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.staged.branches import Split
from lexnash.engine.staged.margins import Margins
from lexnash.engine.staged.tree import Tree
from lexnash.model.aims import SERVED, WELFARE, Aims
from lexnash.model.numbers import Bundles, Floats

DEFAULT_GAP = 1e-9

_SPARE_BITS = 80
_MOST_DOUBLINGS = 4
_MOST_PARTIES = 3_000  # for an LP whose only job is to refine another search's prices
_HOPEFUL_WORK = 15_000_000
_TIE_WORK = 2_000_000  # splitting ties is nearly blind, so it pays only where they are few
_FEWEST_PRICINGS = 3  # that a proof by the LP needs


class NoAllocation(Exception):
    """It is proved that the rules cannot be met."""


class StagedSearch:
    """Guarantee: `proved` aims are optimal, and `log_upper_bound` is true, by the checker's tests.

    `best` is the best valid allocation so far, or None. `stages` is the certificate. The cost is exponential at
    worst. Where the LP has whole optima it is a few solves and a few pricings of every party for each aim.
    """

    def __init__(self, aims: Aims, clock: Clock, best: Bundles | None) -> None:
        self._aims, self._clock, self.best = aims, clock, best
        self.stages: list[dict[str, Any] | None] = []
        self.proved, self.log_upper_bound = 0, math.inf
        self.stats = {"rounds": 0, "nodes": 0, "proof_steps": 0}
        self.hints: dict[int, float] = {}  # a first price for each good
        self._problem: Problem | None = None
        self._most_work = math.inf
        self._hopeful: Tree | None = None
        self._serving_splits: list[Split] = []
        self._whole_bits = _SPARE_BITS + max(aims.units).bit_length()
        self._guess: tuple[float, Floats] | None = None

    def start_from(self, shift: float, prices: Floats) -> None:
        """Prices for the first rows of the welfare's stage, as another search found them."""
        self._guess = shift, prices

    @property
    def problem(self) -> Problem:
        self._problem = self._problem or Problem(self._aims, self._clock)
        return self._problem

    def find_any(self, most_work: float) -> None:
        """Look for one valid allocation. Raises NoAllocation if there is none."""
        with contextlib.suppress(OutOfTime):
            self._check_limits()
            self._run(self._tree([], self._centre(), self._whole_bits, Prices()), 0, most_work, until_found=True)

    def run(self, gap: float, most_work: float) -> None:
        """Close the welfare's gap to `gap`, and then spend `most_work` steps on the proof. Raises NoAllocation."""
        aims, self._most_work = self._aims, most_work
        with contextlib.suppress(OutOfTime, Unconfirmed):
            self._check_limits()
            if self._guess is None and aims.order[-1] == WELFARE and not aims.mean.p:
                _ = self._hope(serves_all=True) or self._hope(serves_all=False)
            for index, aim in list(enumerate(aims.order))[self.proved :]:
                values = [] if self.best is None else aims.values(self.best)
                self.stages.append(None)
                if aim == WELFARE:
                    is_proved = self._maximise_welfare(values, gap, most_work)
                elif values and values[index] == aims.ideal(values[:index]):
                    is_proved = True
                else:
                    tree = self._tree(values[:index], 0.0, self._whole_bits, Prices())
                    is_proved = self._run(tree, 0, math.inf if self._guess is None else most_work)
                if not is_proved:
                    return
                self.proved += 1

    def _check_limits(self) -> None:
        """A row has one price, which cannot show that its own two limits cross."""
        if any(count.least > count.most and count.if_open is None for count in self.problem.counts):
            raise NoAllocation

    def _hope(self, *, serves_all: bool) -> bool:
        """Hold each earlier aim at its LP's bound, and let the welfare guide the search for an allocation.

        One that is found proves them all at once. That is far quicker than a search with no preferences to follow.
        """
        held: list[int] = []
        entries: list[dict[str, Any] | None] = []
        known = [self.best]
        for aim in self._aims.order[:-1]:
            if aim == SERVED and serves_all:
                held, entries = [self._aims.ideal([])], [None]
                continue
            tree = Tree(Stage(self.problem, held, 0.0, self._whole_bits), None, Prices())
            tree.bound_root()
            if (tree.best is None and not tree.open_leaves()) or tree.root.bound is None:
                return False
            known.append(tree.best)
            held.append(min(tree.root.bound >> self._whole_bits, self._aims.ideal(held)))
            entries.append(tree.written())
            if not serves_all and aim == SERVED and held[0] == self._aims.ideal([]):
                return False
        start = next((each for each in known if each is not None and self._aims.values(each) == held), None)
        bits = self._first_bits()
        prices = Prices({**self._first_prices(held, bits).rows, **{g: _fixed(y, bits) for g, y in self.hints.items()}})
        tree = Tree(Stage(self.problem, held, 0.0, bits), start, prices)
        try:
            tree.run(0, _HOPEFUL_WORK, until_found=True)
        except OutOfTime:
            self._clock.check()
        if tree.best is not None:
            self.best, self.stages, self.proved, self._hopeful = tree.best, entries, len(held), tree
            self.stats = {"rounds": tree.rounds, "nodes": tree.nodes, "proof_steps": tree.work}
        return tree.best is not None

    def _tree(self, held: list[int], shift: float, bits: int, prices: Prices) -> Tree:
        tree, self._hopeful = self._hopeful, None
        return tree or Tree(
            Stage(self.problem, held, shift, bits),
            self.best,
            prices,
            math.inf if self._guess is None else self._most_work,
        )

    def _run(self, tree: Tree, allowance: int, most_work: float, *, until_found: bool = False) -> bool:
        """Run, and keep what the tree shows however it stops. Returns whether it is closed."""
        tree.earlier_splits = self._serving_splits
        before = tree.rounds, tree.nodes, tree.work
        try:
            tree.run(allowance, most_work, until_found=until_found)
        finally:
            for key, now, then in zip(self.stats, (tree.rounds, tree.nodes, tree.work), before):
                self.stats[key] += now - then
            self.best, leaves = tree.best, tree.open_leaves()
            if self.stages and tree.best is not None:
                self._keep(tree)
        if tree.best is None and not leaves:
            raise NoAllocation
        if tree.stage.aim == SERVED:
            self._serving_splits = list(dict.fromkeys(node.split for node in tree.walk() if node.split))
        return not leaves

    def _keep(self, tree: Tree) -> None:
        """Of several trees for the welfare, the certificate has the one with the lowest bound."""
        bound, scores = self.log_upper_bound, tree.stage.scores
        if scores is not None and tree.best is not None:
            highest = max(
                [
                    tree.record.total,
                    *(node.bound for node in tree.walk() if not node.children and node.bound is not None),
                ]
            )
            weight = self._aims.mean.served_weight(self._aims.instance.utilities(tree.best))
            bound = scores.log_welfare(highest, weight) if weight else math.inf
        if bound <= self.log_upper_bound or not tree.open_leaves():
            self.stages[-1], self.log_upper_bound = tree.written(), bound

    def _maximise_welfare(self, held: list[int], gap: float, most_work: float) -> bool:
        """A p-mean's scores are centred on the best welfare, again and again while that moves."""
        if self.best is None:
            self.find_any(math.inf)
        if (
            self.best is None
            or not len(self._aims.instance.flat.goods)
            or (self._aims.mean.serves_first and not held[0])
        ):
            return self._prove_nobody_is_served()
        bits, doublings = self._first_bits(), 0
        if self._guess is not None and self._guess[0] < self._lowest_shift():
            self._guess = 0.0, np.zeros(0)
        shift = self._centre() if self._guess is None or not len(self._guess[1]) else self._guess[0]
        prices = self._first_prices(held, bits)
        margins, first_best = Margins(self._aims, self.best, shift), self.best
        if self._guess is not None:
            prices = Prices({**prices.rows, **margins.small_prices(bits)})
        while True:
            tree = self._tree(held, shift, bits, prices)
            is_hopeless = len(self.problem.teams) > _MOST_PARTIES or _FEWEST_PRICINGS * tree.work > most_work
            if self._guess is not None and (tree.try_level() or is_hopeless):
                return self._run(tree, 0, -1)
            # A wish for a good that is now held would make a column with that good twice.
            tree.add_neighbours(
                (margins if self.best is first_best else Margins(self._aims, self.best, shift)).wishes()
            )
            allowance = _fixed(-math.log1p(-gap) * 0.9 * self._weight_share(), bits)
            is_closed = bool(allowance) and self._run(tree, allowance, math.inf)
            if not is_closed and abs(self._aims.mean.p * (self._centre() - shift)) > 1 and not self._clock.expired():
                shift, prices = self._centre(), Prices()
                continue
            if is_closed or (most_work > 0 and self._run(tree, 0, most_work)):
                return True
            most_work -= tree.work
            if not tree.stuck or most_work <= 0 or self._clock.expired():
                return False
            if doublings == _MOST_DOUBLINGS or 2 * bits > MOST_BITS:
                return self._split_ties(tree, most_work)
            prices = Prices({row: price << bits for row, price in tree.root.prices.rows.items()})
            bits, doublings = 2 * bits, doublings + 1

    def _first_prices(self, held: list[int], bits: int) -> Prices:
        """The guess, and a reward for being served. If all are, any reward is free, so it is more than any price."""
        aims, count = self._aims, len(self._aims.instance.goods) + len(self._aims.instance.rules.groups)
        guess = [] if self._guess is None else self._guess[1].tolist()
        rows = {row: _fixed(price, bits) for row, price in enumerate(guess[:count]) if price}
        if aims.mean.serves_first:
            benches = guess[count + 1 :]
            widest = float(np.abs(aims.instance.flat.rung_logs).max(initial=0)) + 1
            reward = 2 * (sum(guess) / min(aims.units) + widest * len(aims.units) / sum(aims.units))  # for one unit
            reward = reward if held[0] == aims.ideal([]) or len(benches) != 1 or aims.instance.weighted else benches[0]
            rows[self.problem.aim_rows[SERVED]] = -_fixed(reward, bits)
        return Prices(rows)

    def _prove_nobody_is_served(self) -> bool:
        """Then every score is a constant, which the bound at no prices shows."""
        if self.best is None:
            return False
        tree = self._tree(self._aims.values(self.best), 0.0, _SPARE_BITS, Prices())
        return self._run(tree, 0, math.inf) or self._split_ties(tree, self._most_work)

    def _split_ties(self, tree: Tree, most_work: float) -> bool:
        tree.record.is_exact = True
        return self._run(tree, 0, most_work if most_work == math.inf else min(most_work, _TIE_WORK))

    def _weight_share(self) -> float:
        """The weight that the mean is over, where the weights average 1."""
        mean, utilities = self._aims.mean, self._aims.instance.utilities(self.best or [])
        return float(mean.served_weight(utilities) * len(utilities) / sum(mean.weights)) / (math.e if mean.p else 1)

    def _centre(self) -> float:
        mean, instance = self._aims.mean, self._aims.instance
        welfare = mean.log_welfare(instance.utilities(self.best or [[]] * len(instance.agents))) if mean.p else 0.0
        return max(self._lowest_shift(), instance.largest_log if welfare is None else welfare)

    def _lowest_shift(self) -> float:
        """For p > 0 every bundle's score must be in range, even where the rules put that bundle out of reach."""
        p = float(self._aims.mean.p)
        return max(self._aims.instance.largest_log - 300 / p, -1e8) if p > 0 else -1e8

    def _first_bits(self) -> int:
        """Enough to see the least good of any list."""
        flat = self._aims.instance.flat
        spans = (
            flat.rung_logs[flat.first_rung[:-1][np.diff(flat.first_rung) > 0]]
            - flat.rung_logs[flat.first_rung[1:][np.diff(flat.first_rung) > 0] - 1]
        )
        return min(
            _SPARE_BITS + int(spans.max(initial=0) / math.log(2)) + 2 * max(self._aims.units).bit_length(),
            MOST_BITS // 16,
        )


def _fixed(number: float, bits: int) -> int:
    numerator, denominator = number.as_integer_ratio()
    return (numerator << bits) // denominator
