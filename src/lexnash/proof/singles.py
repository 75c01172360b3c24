"""Where every agent takes at most one good, the choice is a flow. This solves it exactly."""

from collections import deque
from typing import Any

from lexnash.model.numbers import Bundles, Rational
from lexnash.model.residual import SINK
from lexnash.pricing.market import Market
from lexnash.proof.effort import Effort, Shares, Sum, add_to

Option = tuple[Rational | None, tuple[int, ...]]  # a utility and no good or one; None while unplaced
Arc = tuple[int, Sum, int, Option | None]  # its head, its gain, and the agent and option that it stands for

_UNPLACED: Option = (None, ())


def best_singles(
    market: Market, options: dict[int, list[Any]], room: dict[int, int], hint: Bundles, effort: Effort
) -> Shares | None:
    """Cancel gainful cycles until none is left, which makes a flow optimal (Klein 1967).

    The search starts from `hint` where it can. Only the resources in `room` are limited.
    """
    flow = _Flow(market, options, room, effort)
    for follow_hint in (True, False):
        for agent, own in options.items():
            hinted = tuple(set(hint[agent]).difference(market.residual.base[agent]))
            for option in (each for each in own if each[1] == hinted or not follow_hint):
                if flow.chosen[agent] is _UNPLACED and all(flow.used[each] < room[each] for each in flow.path(option)):
                    flow.choose(agent, option)
    while flow.cancel_a_cycle():
        pass
    return None if any(option is _UNPLACED for option in flow.chosen.values()) else flow.chosen


class _Flow:
    def __init__(self, market: Market, options: dict[int, list[Option]], room: dict[int, int], effort: Effort) -> None:
        self._market, self._options, self._room, self._effort = market, options, room, effort
        self.chosen: dict[int, Any] = dict.fromkeys(options, _UNPLACED)
        self.used = dict.fromkeys(room, 0)

    def path(self, option: Option) -> list[int]:
        """The limited resources that an option uses, innermost first."""
        return self._chain(option[1][0]) if option[1] else []

    def _chain(self, resource: int) -> list[int]:
        chain = []
        while resource != SINK:
            if resource in self._room:
                chain.append(resource)
            resource = self._market.residual.parent.item(resource)
        return chain

    def choose(self, agent: int, option: Option) -> None:
        for change, each in ((-1, self.chosen[agent]), (1, option)):
            for resource in self.path(each):
                self.used[resource] += change
        self.chosen[agent] = option

    def _arcs(self) -> dict[int, list[Arc]]:
        arcs: dict[int, list[Arc]] = {node: [] for node in [SINK, *self._room]}
        for resource, room in self._room.items():
            parent = [*self._chain(resource), SINK][1]
            if self.used[resource] < room:
                arcs[resource].append((parent, {}, -1, None))
            if self.used[resource]:
                arcs[parent].append((resource, {}, -1, None))
        seen = set()
        for agent, own in self._options.items():
            weight, current = self._market.objective.weights[agent], self.chosen[agent]
            tail = [*self.path(current), SINK][0]
            self._effort.spend(4 * len(own))
            for option in own:
                head = [*self.path(option), SINK][0]
                if option is not current and (key := (tail, head, weight, current[0], option[0])) not in seen:
                    seen.add(key)
                    arcs[tail].append((head, add_to({option[0]: weight}, {current[0]: weight}, -1), agent, option))
        return arcs

    def cancel_a_cycle(self) -> bool:
        """Bellman and Ford's search, from every node at once."""
        arcs = self._arcs()
        label: dict[int, Sum] = {node: {} for node in arcs}
        came_from: dict[int, tuple[int, Arc]] = {}
        queue, waiting = deque(arcs), set(arcs)
        while queue:
            tail = queue.popleft()
            waiting.remove(tail)
            for arc in arcs[tail]:
                head, reach = arc[0], add_to(dict(label[tail]), arc[1], 1)
                if not self._is_positive(add_to(dict(reach), label[head], -1)):
                    continue
                cycle, node = [arc], tail
                while node != head and node in came_from:
                    node, step = came_from[node]
                    cycle.append(step)
                self._effort.spend(len(cycle) // 4)
                if node == head:
                    for _, _, agent, option in cycle:
                        if option is not None:
                            self.choose(agent, option)
                    return True
                label[head], came_from[head] = reach, (tail, arc)
                if head not in waiting:
                    waiting.add(head)
                    queue.append(head)
        return False

    def _is_positive(self, gain: Sum) -> bool:
        """Placing an agent outweighs any change of score."""
        self._effort.spend(4 + 5 * len(gain))
        return gain[None] < 0 if None in gain else self._market.objective.sign_of(gain) > 0
