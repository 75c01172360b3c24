"""The flow path: where everyone takes at most one good and the limits nest, every aim is a min-cost flow."""

import contextlib
import itertools
from collections import Counter
from functools import cached_property

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.flow_ties import decide_ties
from lexnash.flows.one_each import NOTHING, OneEach
from lexnash.model.aims import KEPT, SERVED, UNRANKED, WELFARE, Aim, Aims
from lexnash.model.certificate import Leaf, Prices, Proof
from lexnash.model.numbers import Ints, Rational, whole_array
from lexnash.model.scores import Scores

_FIRST_BITS = 44
_STEEPEST = 3000  # the range of p × ln(value) past which a flow's costs are too long


def suits(aims: Aims) -> bool:
    logs = aims.instance.flat.rung_logs
    return not len(logs) or abs(aims.mean.p) * (logs.max() - logs.min()) < _STEEPEST


class FlowSearch:
    """Optimises the aims in order, each among the flows that are best for those before. Then decides the ties.

    Guarantee: exact. Whole costs are compared as such. The welfare's costs are rounded, and are refined until
    all flows on the arcs that rounding cannot rule out have exactly one welfare.
    `stages` is the certificate so far. Cost: a min-cost flow for each aim, on ever fewer arcs.
    """

    def __init__(self, aims: Aims, layout: OneEach, clock: Clock) -> None:
        self._aims, self.layout, self._network, self._clock = aims, layout, layout.network, clock
        self.stages: list[Proof | None] = []
        flat, padding = aims.instance.flat, len(layout.network.arcs) - len(layout.kind)
        ranks = np.append(flat.tiers, -1)[layout.position] + 1
        self.ranks = np.concatenate([ranks, np.full(padding, -1)], dtype=np.int32)  # 0: no ranked good; −1: no option
        self._units = (
            whole_array([aims.units[agent] for agent in layout.leaders.tolist()]) if aims.instance.weighted else None
        )
        #: Prices, and a multiplier for each aim so far, at which only the flows that are still allowed lose nothing.
        self._prices, self._multipliers = [0] * len(layout.counts), list[int]()

    def run(self) -> None:
        """Raises NoFlow if the rules cannot be met. If time runs out, `stages` is cut short."""
        with contextlib.suppress(OutOfTime):
            for aim in self._aims.order:
                self.stages.append(self._welfare_stage() if aim == WELFARE else self._whole_stage(aim))
            decide_ties(self.layout, self.ranks, self.weight_at, self.settle, self._aims.objective == "nash")

    def weight_at(self, is_counted: np.ndarray) -> np.ndarray:
        """For each free arc, the weight of its kind if it is counted, and otherwise 0."""
        if self._units is None:
            return is_counted.astype(np.int64)
        return np.where(is_counted, self._units[self._network.tail * is_counted], 0)

    def _of_options(self, values: np.ndarray) -> np.ndarray:
        """For each free arc, its entry if it is an option, and otherwise 0."""
        return np.append(values, 0)[self._network.arcs.clip(max=len(values))]

    def _cost(self, aim: Aim) -> np.ndarray:
        ranks = self.ranks[self._network.arcs]
        if aim == SERVED:
            return self.weight_at(ranks == 0)
        if aim == UNRANKED:
            return self._of_options(((self.layout.position < 0) & (self.layout.good != NOTHING)).astype(np.int64))
        return -self._of_options(self.layout.kept()) if aim == KEPT else -aim.sign * self.weight_at(ranks == aim.rank)

    def settle(self, cost: np.ndarray) -> np.ndarray:
        """Minimise, and keep free only the arcs on which the best flows may differ. Returns the potentials."""
        potential, reduced = self._network.minimise(cost, len(self.layout.leaders))
        self._network.fix(reduced != 0)
        self._network.fix_lone_arcs(len(self.layout.leaders))
        return potential

    def _whole_stage(self, aim: Aim) -> Proof | None:
        potential = self.settle(self._cost(aim))
        largest = 1 if aim in (UNRANKED, KEPT) else max(self._aims.units) if self._units is not None else 1
        is_idle = aim.sign < 0 and not potential.any() and not self._is_used(aim)
        prices, multipliers = self._combined(potential, 1, 0 if is_idle else largest)
        self._prices, self._multipliers = prices, [*multipliers, 1]
        return None if is_idle else _proof(prices, multipliers, 0)

    def _is_used(self, aim: Aim) -> bool:
        """Whether the flow, or the required goods beside it, have any of what an aim is to minimise."""
        layout, instance = self.layout, self._aims.instance
        if aim != UNRANKED and any(instance.rules.required):
            required = zip(instance.valuations, layout.residual.base)
            if any(valuation.rank(good) == aim.rank for valuation, base in required for good in base):
                return True
        used = np.flatnonzero(self._network.whole_flow()[: len(layout.kind)])
        is_unranked = (layout.position[used] < 0) & (layout.good[used] != NOTHING)
        return bool((is_unranked if aim == UNRANKED else self.ranks[used] == aim.rank).any())

    @cached_property
    def _full_rows(self) -> list[int]:
        """The counts that have no room beyond the required goods. The network has no option that leads to them."""
        held = Counter(itertools.chain.from_iterable(self.layout.residual.base))
        return [
            row
            for row, count in enumerate(self.layout.counts)
            if count.most == (held.total() if count.goods is None else sum(held[good] for good in count.goods))
        ]

    def _combined(self, potential: np.ndarray, unit: int, largest_cost: int) -> tuple[list[int], list[int]]:
        """This stage's prices, plus so many times the earlier ones that no fixed arc is worth changing."""
        layout, prices = self.layout, [0] * len(self.layout.counts)
        for row, tail, head in zip(
            layout.rows.tolist(), potential[layout.tails].tolist(), potential[layout.heads].tolist()
        ):
            prices[row] = (head - tail) * unit
        spread = int(potential.max()) - int(potential.min()) + 1
        times = 4 * (spread * unit + largest_cost) if largest_cost else 1
        for row in self._full_rows if largest_cost else ():
            prices[row] += times
        return [new + times * old for new, old in zip(prices, self._prices)], [times * old for old in self._multipliers]

    def _welfare_stage(self) -> Proof:
        instance, mean, flat = self._aims.instance, self._aims.mean, self._aims.instance.flat
        logs = np.append(flat.rung_logs, [] if len(flat.rung_logs) else [0.0])
        shift = 0.0 if not mean.p else float(logs.max() if mean.p > 0 else logs.min())
        largest = max(mean.weights) * len(mean.weights) / sum(mean.weights) if instance.weighted else 1
        reach = int(largest * (1 / abs(mean.p) if mean.p else np.abs(logs).max())) + 1  # no score is further from 0
        if self._aims.utilities_are_powers_of_two:
            # The least sum of ranks.
            potential = self.settle((self.ranks[self._network.arcs] - 1).clip(min=0).astype(np.int64))
            return _proof(*self._combined(potential, Scores(mean, 0.0, 64).halving(), reach << 64), 64)
        classes, terms = self._classes()
        bits = _FIRST_BITS
        while True:
            scores = Scores(mean, shift, bits)
            table = [
                -scores.of(w, int(u.numerator), int(u.denominator))[1] for w, u in self._clock.watch(terms, "scoring")
            ]
            potential, reduced = self._network.minimise(whole_array([*table, 0])[classes], len(self.layout.leaders))
            is_near = np.abs(reduced) <= 8 * (len(instance.agents) + 1)
            if self._is_level(np.flatnonzero(is_near), classes, terms):
                self._network.fix(~is_near)
                self._network.fix_lone_arcs(len(self.layout.leaders))
                return _proof(*self._combined(potential, 1, reach << bits), bits, shift)
            bits *= 2

    def _classes(self) -> tuple[Ints, list[tuple[Rational, Rational]]]:
        """The distinct (weight, utility) of the free arcs, and each arc's. That is −1 for an arc that is no option."""
        layout, arcs = self.layout, self._network.arcs
        options = arcs[arcs < len(layout.kind)]
        which, terms = self._aims.instance.score_classes(layout.leaders[layout.kind[options]], self.ranks[options])
        return np.append(which, np.full(len(arcs) - len(options), -1)), terms

    def _is_level(self, near: Ints, classes: Ints, terms: list[tuple[Rational, Rational]]) -> bool:
        """Whether every cycle of these arcs leaves the welfare exactly as it is.

        A kind's arcs become edges between their heads. Along a spanning forest each node gets a formal sum of scores.
        """
        tail, head, which = self._network.tail[near], self._network.head[near], classes[near]
        is_option, first = which >= 0, np.full(len(self.layout.leaders), -1)
        first[tail[is_option]] = np.flatnonzero(is_option)
        other = first[tail[is_option]]
        edges = np.stack([tail, head, np.full(len(near), -1), which], axis=1)
        edges[is_option, 0], edges[is_option, 2] = head[other], which[other]
        around: dict[int, list[tuple[int, int, int]]] = {}
        for start, end, lost, gained in set(map(tuple, edges[edges[:, 0] != edges[:, 1]].tolist())):
            around.setdefault(start, []).append((end, lost, gained))
            around.setdefault(end, []).append((start, gained, lost))
        label: dict[int, Counter[int]] = {}
        zeros: set[frozenset[tuple[int, int]]] = {frozenset()}
        for root in around:
            queue = [] if root in label else [root]
            label.setdefault(root, Counter())
            for node in self._clock.watch(queue, "checking the ties"):
                for end, lost, gained in around[node]:
                    reached = label[node].copy()
                    reached.update({gained: 1})
                    reached.subtract({lost: 1})
                    if end not in label:
                        label[end] = Counter({key: count for key, count in reached.items() if count})
                        queue.append(end)
                        continue
                    reached.subtract(label[end])
                    if (cycle := frozenset(item for item in reached.items() if item[1] and item[0] >= 0)) not in zeros:
                        if self._sign(cycle, terms):
                            return False
                        zeros.add(cycle)
        return True

    def _sign(self, cycle: frozenset[tuple[int, int]], terms: list[tuple[Rational, Rational]]) -> int:
        total: dict[Rational, Rational] = {}
        for index, count in cycle:
            weight, utility = terms[index]
            total[utility] = total.get(utility, 0) + count * weight
        return self._aims.mean.sign_of(total)


def _proof(prices: list[int], multipliers: list[int], bits: int, shift: float = 0.0) -> Proof:
    rows = {row: int(price) for row, price in enumerate([*prices, *(-each for each in multipliers)]) if price}
    return Proof([Leaf(Prices(bits, rows), is_level=bool(bits))], shift)
