"""What is left to decide once the required goods are handed out."""

import numpy as np

from lexnash.errors import InfeasibleError
from lexnash.model.instance import Instance
from lexnash.model.numbers import Ints

SINK = -1


class Residual:
    """Goods and then groups are numbered as *resources*, each with a `capacity`.

    `parent` arranges the resources as a forest. A group that overlaps another without nesting cannot
    be part of it and is in `crossing`; a flow on the forest ignores such groups.
    """

    def __init__(self, instance: Instance) -> None:
        rules = instance.rules
        if clashes := rules.clashes():
            raise InfeasibleError("the rules cannot be met:\n" + "\n".join(f"- {clash}." for clash in clashes[:5]))
        self.instance = instance
        agent_count, good_count = len(instance.agents), len(instance.goods)
        self.base = [sorted(goods) for goods in rules.required]
        self.base_utility = instance.utilities(self.base)
        self.limit = rules.max_goods - [len(goods) for goods in self.base]

        self.room = np.tile(np.array([quota.most for quota in rules.categories], dtype=np.int32), (agent_count, 1))
        copies = np.minimum(rules.copies, agent_count)
        group_room = np.array([group.most for group in rules.groups], dtype=np.int64)
        for agent, goods in enumerate(self.base):
            for good in goods:
                copies[good] -= 1
                group_room[rules.groups_of[good]] -= 1
                self.room[agent, rules.categories_of[good]] -= 1
        for group, room in zip(rules.groups, group_room):
            copies[list(group.goods)] = np.minimum(copies[list(group.goods)], room)
        self.capacity = np.concatenate([copies, group_room])

        # A group with room for all its goods limits nothing.
        self.members = {
            good_count + index: np.array([good for good in group.goods if copies[good]])
            for index, group in enumerate(rules.groups)
            if copies[list(group.goods)].sum() > group_room[index]
        }
        self.resources_of = [[good] for good in range(good_count)]
        self.parent = np.full(len(self.capacity), SINK, dtype=np.int64)
        self.crossing = []
        for resource, members in sorted(self.members.items(), key=lambda item: -len(item[1])):
            for good in members.tolist():
                self.resources_of[good].append(resource)
            if (self.parent[members] == self.parent[members[0]]).all():
                self.parent[resource] = self.parent[members[0]]
                self.parent[members] = resource
            else:
                self.crossing.append(resource)

        self.open_positions = [self._open_positions(agent) for agent in range(agent_count)]

    def open_goods(self, agent: int) -> Ints:
        """The goods that `agent` wants and could add to its required ones, best first."""
        return self.instance.valuations[agent].order[self.open_positions[agent]]

    def _open_positions(self, agent: int) -> Ints | slice:
        rules, order = self.instance.rules, self.instance.valuations[agent].order
        if not rules.in_force:
            return slice(None)
        is_open = self.capacity[: len(self.instance.goods)] * self.limit[agent] > 0
        is_open[[*rules.forbidden[agent], *self.base[agent]]] = False
        for category in np.flatnonzero(self.room[agent] == 0).tolist():
            is_open[list(rules.categories[category].goods)] = False
        return np.flatnonzero(is_open[order])
