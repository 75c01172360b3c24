"""A min-cost flow with whole costs of any size, and with costs compared in order."""

from typing import Any

import numpy as np

from lexnash.clock import Clock
from lexnash.flows import network_kernel
from lexnash.flows.network_kernel import BUILD, PHASE, READ, STUCK, Arcs, Nodes, Residual
from lexnash.jit import Kernel
from lexnash.model.numbers import Flags, Ints

KERNEL = Kernel(network_kernel.advance)

_BITS_A_ROUND, _BITS_WHEN_SMALL = 5, 24
_SMALL = 300  # arcs
_NEAR = 32  # an arc whose reduced cost is this many times the worst fault is left as it is for a round
_STEPS_AN_ARC = 12  # of one phase


class NoFlow(Exception):
    """No flow meets the supplies."""


class Network:
    """`tail`, `head`, `capacity` and `flow` are those of the arcs that are still free, whose numbers are `arcs`.

    To optimise a second cost among the flows that are best for a first, fix the arcs whose reduced cost is not 0.
    """

    def __init__(self, tail: Ints, head: Ints, capacity: Ints, supply: Ints, clock: Clock) -> None:
        self.tail, self.head = tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False)
        self.capacity, self.flow = capacity.astype(np.int32, copy=False), np.zeros(len(tail), dtype=np.int32)
        self.arcs, self._fixed_flow = np.arange(len(tail), dtype=np.int32), self.flow.copy()
        self._supply: Ints = supply.astype(np.int64)
        self._clock = clock
        self.is_feasible = False

    def whole_flow(self) -> Ints:
        flow = self._fixed_flow.copy()
        flow[self.arcs] = self.flow
        return flow

    def fix(self, is_fixed: Flags) -> None:
        """Keep the present flow on these arcs for good."""
        used = np.flatnonzero(is_fixed & (self.flow > 0))
        self._fixed_flow[self.arcs[used]] = self.flow[used]
        self._supply -= self._outflow(self.tail[used], self.head[used], self.flow[used])
        free = np.flatnonzero(~is_fixed)
        self.arcs, self.tail, self.head = self.arcs[free], self.tail[free], self.head[free]
        self.capacity, self.flow = self.capacity[free], self.flow[free]

    def fix_lone_arcs(self, sources: int) -> None:
        """A source with one free arc settles its flow. Other nodes keep theirs, so that their potentials stay true."""
        degree = np.bincount(self.tail, minlength=len(self._supply))
        self.fix((degree[self.tail] == 1) & (self.tail < sources))

    def split(self, is_split: Flags, lows: Ints, highs: Ints) -> None:
        """Give these arcs a flow of `lows`, and put after all others an arc for each further unit up to `highs`."""
        counts, flow = highs - lows, self.flow[is_split]
        units = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        added: list[Any] = [np.repeat(each[is_split], counts) for each in (self.tail, self.head)]
        added += [
            np.ones(len(units)),
            units < np.repeat(flow - lows, counts),
            len(self._fixed_flow) + np.arange(len(units)),
        ]
        self.flow[is_split] = lows
        self.fix(is_split)
        old = self.tail, self.head, self.capacity, self.flow, self.arcs
        self.tail, self.head, self.capacity, self.flow, self.arcs = (
            np.append(a, b.astype(np.int32)) for a, b in zip(old, added)
        )
        self._fixed_flow = np.append(self._fixed_flow, np.zeros(len(units), dtype=np.int32))

    def _outflow(self, tail: Ints, head: Ints, flow: Ints) -> Ints:
        size = len(self._supply)
        return (np.bincount(tail, flow, size) - np.bincount(head, flow, size)).astype(np.int64)

    def minimise(self, cost: np.ndarray, sources: int) -> tuple[np.ndarray, np.ndarray]:
        """Make the flow one of least cost. Returns the potentials, and the reduced costs that prove it.

        The nodes below `sources` have no arcs into them. Each round solves the problem to a few more binary
        places (Edmonds and Karp 1972), on the arcs that are near to tight. It ends only when no arc at all
        breaks complementary slackness, in exact arithmetic. If time runs out the flow stays as it was.
        """
        if len(cost) and cost.dtype != object and np.abs(cost).max() >= 2**52:
            cost = cost.astype(object)
        potential = self._cheapest_arcs(cost, sources)
        reduced = cost + potential[self.tail]
        flow, fault = self.flow.copy(), int(np.abs(reduced).max(initial=0))
        if self.is_feasible and not self._fault(reduced, flow):
            return potential, reduced
        near: Any = slice(None)
        flow[:], supply = 0, self._supply
        while True:
            shift = max(0, fault.bit_length() - (_BITS_WHEN_SMALL if len(flow[near]) <= _SMALL else _BITS_A_ROUND))
            coarse = (reduced[near] + (1 << shift >> 1)) >> shift if shift else reduced[near]
            arcs = Arcs(
                self.tail[near], self.head[near], self.capacity[near], coarse.astype(np.int64, copy=False), flow[near]
            )
            change = self._solve(arcs, supply)
            flow[near] = arcs.flow
            potential += change.astype(potential.dtype) << shift
            reduced = cost + potential[self.tail] - potential[self.head]
            if not (fault := self._fault(reduced, flow)):
                self.flow, self.is_feasible = flow, True
                return potential, reduced
            near = np.flatnonzero(np.abs(reduced) // _NEAR <= fault)
            supply = self._outflow(self.tail[near], self.head[near], flow[near])

    def _cheapest_arcs(self, cost: np.ndarray, sources: int) -> np.ndarray:
        """Potentials at which each source has an arc of cost 0, and none below."""
        potential = np.zeros(len(self._supply), dtype=cost.dtype)
        if len(cost):
            least = np.full(len(self._supply), cost.max(), dtype=cost.dtype)
            np.minimum.at(least, self.tail, cost)
            potential[:sources] = -least[:sources]
        return potential

    def _fault(self, reduced: np.ndarray, flow: Ints) -> int:
        """The largest reduced cost by which an arc breaks complementary slackness."""
        return int(max(reduced[flow > 0].max(initial=0), -reduced[flow < self.capacity].min(initial=0)))

    def _solve(self, arcs: Arcs, supply: Ints) -> Ints:
        """Run the kernel on the nodes that matter. It writes `arcs.flow`, and this returns the potentials."""
        kept: Any = slice(None)
        if len(arcs.tail) < len(supply):
            is_kept = supply != 0
            is_kept[arcs.tail] = is_kept[arcs.head] = True
            kept, number = np.flatnonzero(is_kept), np.cumsum(is_kept, dtype=np.int32) - 1
            arcs = arcs._replace(tail=number[arcs.tail], head=number[arcs.head])
        excess, count = supply[kept].copy(), len(arcs.tail)

        def short(length: int) -> Ints:
            return np.zeros(length, dtype=np.int32)

        size = len(excess)
        graph = Residual(
            short(size + 1),
            short(2 * count),
            short(2 * count),
            np.empty(2 * count, np.int64),
            short(2 * count),
            short(count),
        )
        nodes = Nodes(
            excess, 0 * excess, 0 * excess, short(size), short(size), short(size), short(size + 1), short(2 * count)
        )
        total = left = self._call(BUILD, arcs, graph, nodes)
        while left:
            self._clock.report("placing everyone", count=total - left, total=total)
            if (left := self._call(PHASE, arcs, graph, nodes)) == STUCK:
                raise NoFlow
        self._call(READ, arcs, graph, nodes)
        potential = np.zeros(len(supply), dtype=np.int64)
        potential[kept] = nodes.potential
        return potential

    def _call(self, step: int, arcs: Arcs, graph: Residual, nodes: Nodes) -> int:
        steps = _STEPS_AN_ARC * len(arcs.tail)
        KERNEL.prepare(4 * steps, self._clock)
        self._clock.check(steps * KERNEL.seconds_a_step / 3)
        return int(KERNEL(step, arcs, graph, nodes))
