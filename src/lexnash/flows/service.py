"""Who can be served: the heaviest set of agents that can each have a good."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from lexnash.model.numbers import ZERO, Bundles, Rational
from lexnash.model.residual import SINK, Residual


@dataclass
class Shortage:
    """`agents` can use no goods but `goods`, of which only `places` can be handed out."""

    agents: list[int]
    goods: list[int]
    places: int


class Service:
    """Serve agents heaviest first along augmenting paths.

    The sets that a flow can serve form a matroid, so this gives the greatest weight, exactly, and the
    greatest number (Edmonds and Fulkerson 1965). Crossing groups are ignored, so with them `weight`
    is only an upper bound unless `is_valid`. Cost: O(agents × preferences), and nearly linear in practice.

    `scarce` marks the agents that some unserved agent reaches by an alternating path. In every
    allocation that serves `weight`, each of them gets at most one good, they use up all that can be had
    of the `contested` goods, and every other agent is served.
    """

    def __init__(self, residual: Residual) -> None:
        self.residual = residual
        weights = residual.instance.entitlements
        self._parent = residual.parent.tolist()
        self._children: dict[int, list[int]] = {}
        for resource, parent in enumerate(self._parent):
            self._children.setdefault(parent, []).append(resource)
        self._used = np.zeros(len(residual.capacity), dtype=np.int64)
        self._holders: dict[int, list[int]] = {}
        self._exhausted = np.zeros(len(residual.capacity), dtype=bool)
        self.first_good = [-1] * len(weights)
        self.scarce = np.zeros(len(weights), dtype=bool)
        self.unserved = [
            agent
            for agent in sorted(range(len(weights)), key=lambda agent: -weights[agent])
            if not residual.base_utility[agent] and not self._augment(agent)
        ]
        self.weight: Rational = sum(weights) - sum((weights[agent] for agent in self.unserved), ZERO)
        self.contested = self._exhausted.copy()
        for group, goods in residual.members.items():
            self.contested[goods] |= self._exhausted[group] and group not in residual.crossing
        self.is_valid = all(
            self._used[residual.members[group]].sum() <= residual.capacity[group] for group in residual.crossing
        )

    def bundles(self) -> Bundles:
        return [[*base, good] if good >= 0 else [*base] for base, good in zip(self.residual.base, self.first_good)]

    def shortages(self) -> list[Shortage]:
        """The scarce agents, split into sets that compete with each other."""
        outermost = np.arange(len(self._parent))
        for resource in np.flatnonzero(self.contested).tolist():
            above = resource
            while above != SINK:
                if self._exhausted[above]:
                    outermost[resource] = above
                above = self._parent[above]
        label = np.arange(len(self._parent))
        wishes = {agent: self.residual.open_goods(agent) for agent in np.flatnonzero(self.scarce).tolist()}
        for goods in wishes.values():
            joined = np.unique(label[outermost[goods]])
            if len(joined) > 1:
                label[np.isin(label, joined)] = joined[0]
        rivals: dict[int, list[int]] = {}
        for agent, goods in wishes.items():
            if len(goods):
                rivals.setdefault(int(label[outermost[goods[0]]]), []).append(agent)
        return [
            Shortage(
                agents,
                np.unique(np.concatenate([wishes[agent] for agent in agents])).tolist(),
                sum(self.first_good[agent] >= 0 for agent in agents),
            )
            for agents in rivals.values()
        ]

    def _augment(self, newcomer: int) -> bool:
        """Search breadth first. Agent a is the node ~a. What a failed search reaches stays a dead end."""
        seen = self._exhausted.copy()
        came_from: dict[int, int] = {}
        queue = deque([~newcomer])
        agents = []
        while queue:
            node = queue.popleft()
            if node < 0:
                agents.append(~node)
                goods = self.residual.open_goods(~node)
                goods = goods[~seen[goods]]
                free = goods[(self._used[goods] < self.residual.capacity[goods])]
                for good in free[self.residual.parent[free] == SINK][:1].tolist():
                    came_from[good] = node
                    self._shift(good, came_from)
                    return True
                reached = goods.tolist()
            else:
                reached = [child for child in self._children.get(node, ()) if self._used[child]]
                if self._used[node] < self.residual.capacity[node]:
                    if self._parent[node] == SINK:
                        self._shift(node, came_from)
                        return True
                    reached.append(self._parent[node])
                reached = [resource for resource in reached if not seen[resource]]
                for holder in self._holders.get(node, ()):
                    came_from[~holder] = node
                    queue.append(~holder)
            seen[reached] = True
            came_from.update(dict.fromkeys(reached, node))
            queue.extend(reached)
        self._exhausted = seen
        self.scarce[agents] = True
        return False

    def _shift(self, last: int, came_from: dict[int, int]) -> None:
        """Move each agent on the path that ends at `last` to its next good."""
        node = last
        while node in came_from:
            if came_from[node] < 0:
                agent = ~came_from[node]
                self._hold(agent, self.first_good[agent], -1)
                self._hold(agent, node, 1)
                self.first_good[agent] = node
            node = came_from[node]

    def _hold(self, agent: int, good: int, change: int) -> None:
        if good >= 0:
            holders = self._holders.setdefault(good, [])
            (holders.append if change > 0 else holders.remove)(agent)
        while good != SINK:
            self._used[good] += change
            good = self._parent[good]
