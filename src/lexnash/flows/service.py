"""Who can be served: the heaviest set of agents that can each have a good, as far as upper limits go."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lexnash.clock import Clock
from lexnash.flows.network import Network
from lexnash.model.flat import ranges
from lexnash.model.numbers import ZERO, Bundles, Ints, Rational
from lexnash.model.residual import SINK, Residual


@dataclass
class Shortage:
    """`agents` can use no goods but `goods`, of which only `places` can be handed out."""

    agents: list[int]
    goods: list[int]
    places: int


class Service:
    """Give each agent its best good with room. If that leaves anyone out, solve a flow.

    The sets that a flow can serve form a matroid, so the order of the weights is all that matters, and the
    greatest weight is also the greatest number (Edmonds and Fulkerson 1965). Crossing groups are ignored,
    so with them `weight` is only an upper bound unless `is_valid`. Cost: O(preferences), or that of the flow.
    `first_good` may be given, if it is known to serve the most weight.

    `scarce` marks the agents that some unserved agent reaches by an alternating path. In every
    allocation that serves `weight`, each of them gets at most one good, they use up all that can be had
    of the `contested` goods, and every other agent is served.
    """

    def __init__(self, residual: Residual, clock: Clock | None = None, first_good: Ints | None = None) -> None:
        self.residual, self._clock = residual, clock or Clock()
        weights = residual.instance.entitlements
        self._is_needy = np.array([not utility for utility in residual.base_utility])
        self.first_good = self._greedy() if first_good is None else first_good
        if first_good is None and (self._is_needy & (self.first_good < 0) & (np.diff(residual.start) > 0)).any():
            self.first_good = self._by_flow()
        self.unserved = np.flatnonzero(self._is_needy & (self.first_good < 0)).tolist()
        self.unserved.sort(key=weights.__getitem__, reverse=True)
        self.weight: Rational = sum(weights) - sum((weights[agent] for agent in self.unserved), ZERO)
        self._used = np.bincount(self.first_good[self.first_good >= 0], minlength=len(residual.capacity))
        for group, goods in residual.members.items():
            self._used[group] = self._used[goods].sum()
        self.is_valid = all(self._used[group] <= residual.capacity[group] for group in residual.crossing)
        self._find_the_scarce()
        self.contested = self._exhausted.copy()
        for group, goods in residual.members.items():
            self.contested[goods] |= self._exhausted[group] and group not in residual.crossing

    def _greedy(self) -> Ints:
        residual = self.residual
        room, parent, start, goods = (
            residual.capacity.tolist(),
            residual.parent.tolist(),
            residual.start.data,
            residual.goods.data,
        )
        first_good = [-1] * len(self._is_needy)
        for agent in self._clock.watch(np.flatnonzero(self._is_needy).tolist(), "serving"):
            for good in goods[start[agent] : start[agent + 1]]:
                resource = good
                while resource != SINK and room[resource]:
                    resource = parent[resource]
                if resource == SINK:
                    first_good[agent] = resource = good
                    while resource != SINK:
                        room[resource], resource = room[resource] - 1, parent[resource]
                    break
        return np.array(first_good)

    def _by_flow(self) -> Ints:
        """Each agent sends a unit to the sink: through a good, or at the cost of its weight's place in their order."""
        residual, agents = self.residual, np.flatnonzero(self._is_needy)
        count, size, lengths = len(agents), len(residual.capacity), np.diff(residual.start)[agents]
        sink, weights = count + size, residual.instance.entitlements
        goods, takers = residual.goods[ranges(residual.start[agents], lengths)], np.repeat(np.arange(count), lengths)
        network = Network(
            np.concatenate([takers, np.arange(sink)]),
            np.concatenate(
                [count + goods, np.full(count, sink), np.where(residual.parent == SINK, sink, count + residual.parent)]
            ),
            np.concatenate([np.ones(len(goods) + count), residual.capacity]),
            np.concatenate([np.ones(count), np.zeros(size), [-count]]),
            self._clock,
        )
        places = {weight: place for place, weight in enumerate(sorted(set(weights)), 1)}
        cost = np.zeros(len(network.tail), dtype=np.int64)
        cost[len(goods) : len(goods) + count] = [places[weights[agent]] for agent in agents.tolist()]
        network.minimise(cost, count)
        first_good, is_used = np.full(len(self._is_needy), -1), network.flow[: len(goods)] > 0
        first_good[agents[takers[is_used]]] = goods[is_used]
        return first_good

    def _find_the_scarce(self) -> None:
        """Search the residual graph from the unserved."""
        residual, size = self.residual, len(self.residual.capacity)
        self.scarce, self._exhausted = np.zeros(len(self.first_good), dtype=bool), np.zeros(size, dtype=bool)
        #: For each resource, the first unserved agent of the highest weight that reaches it, or −1.
        self._claimant = np.full(size, -1)
        if not self.unserved:
            return
        by_good = np.argsort(self.first_good, kind="stable")
        first_holder = self.first_good[by_good].searchsorted(np.arange(size + 1))
        children: dict[int, list[int]] = {}
        for child in np.flatnonzero((residual.parent != SINK) & (self._used > 0)).tolist():
            children.setdefault(residual.parent.item(child), []).append(child)
        for _, alike in itertools.groupby(self.unserved, residual.instance.entitlements.__getitem__):
            self._spread(np.array(list(alike)), by_good, first_holder, children)

    def _spread(self, agents: Ints, by_good: Ints, first_holder: Ints, children: dict[int, list[int]]) -> None:
        residual, claimant = self.residual, agents[0]
        while len(agents):
            self._clock.check()
            self.scarce[agents] = True
            wanted = residual.goods[ranges(residual.start[agents], residual.start[agents + 1] - residual.start[agents])]
            pending, reached = np.unique(wanted[~self._exhausted[wanted]]).tolist(), []
            while pending:
                if (resource := pending.pop()) != SINK and not self._exhausted[resource]:
                    self._exhausted[resource], self._claimant[resource] = True, claimant
                    reached.append(by_good[first_holder[resource] : first_holder[resource + 1]])
                    pending += children.get(resource, ())
                    pending += [residual.parent.item(resource)] * bool(
                        self._used[resource] < residual.capacity[resource]
                    )
            agents = np.concatenate(reached) if reached else agents[:0]

    def prices(self, weights: Sequence[int]) -> list[int]:
        """For each resource. At these, with each agent's weight as its reward, no allocation serves more weight."""
        levels, prices = [0 if agent < 0 else weights[agent] for agent in self._claimant.tolist()], []
        for level, above in zip(levels, self.residual.parent.tolist()):
            paid = 0
            while above != SINK:
                paid, above = max(paid, levels[above]), self.residual.parent.item(above)
            prices.append(max(0, level - paid))
        return prices

    def bundles(self) -> Bundles:
        pairs = zip(self.residual.base, self.first_good.tolist())
        return [[*base, good] if good >= 0 else [*base] for base, good in pairs]

    def shortages(self) -> list[Shortage]:
        """The scarce agents, split into sets that compete with each other."""
        residual, parent = self.residual, self.residual.parent.tolist()
        outermost = np.arange(len(parent))
        for resource in np.flatnonzero(self.contested).tolist():
            above = resource
            while above != SINK:
                if self._exhausted[above]:
                    outermost[resource] = above
                above = parent[above]
        agents = np.flatnonzero(self.scarce & (np.diff(residual.start) > 0))
        lengths = np.diff(residual.start)[agents]
        goods, firsts = (
            residual.goods[ranges(residual.start[agents], lengths)],
            outermost[residual.goods[residual.start[agents]]],
        )
        label = _components(len(parent), np.repeat(firsts, lengths), outermost[goods])
        found: dict[int, Shortage] = {}
        for agent, key, good in zip(agents.tolist(), label[firsts].tolist(), self.first_good[agents].tolist()):
            if key not in found:
                found[key] = Shortage([], [], 0)
            found[key].agents.append(agent)
            found[key].places += good >= 0
        for good in np.unique(goods).tolist():
            found[label.item(outermost[good])].goods.append(good)
        return list(found.values())


def _components(size: int, left: Ints, right: Ints) -> Ints:
    """For each node, the least node that the edges join it to."""
    label = np.arange(size)
    while (is_apart := label[left] != label[right]).any():
        left, right = left[is_apart], right[is_apart]
        np.minimum.at(label, np.maximum(label[left], label[right]), np.minimum(label[left], label[right]))
        while (label[label] != label).any():
            label = label[label]
    return label
