"""What is left to decide once the required goods are handed out, as far as upper limits go."""

import itertools

import numpy as np

from lexnash.errors import InfeasibleError
from lexnash.model.flat import segment_sums
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Flags, Ints

SINK = -1


class Residual:
    """Goods and then groups are numbered as *resources*, each with a `capacity`.

    `parent` arranges the resources as a forest. A group that overlaps another without nesting cannot
    be part of it and is in `crossing`; a flow on the forest ignores such groups.
    `is_open` marks the positions of `instance.flat` whose good the agent could add to its required ones.
    """

    def __init__(self, instance: Instance) -> None:
        rules = instance.rules
        if clashes := rules.clashes():
            raise InfeasibleError("the rules cannot be met:\n" + "\n".join(f"- {clash}." for clash in clashes[:5]))
        self.instance = instance
        agent_count = len(instance.agents)
        self.base: list[list[int]] = [[]] * agent_count
        self.base_utility = [ZERO] * agent_count
        self.limit = rules.max_goods.copy()
        self.room = np.tile(np.array([cap.most for cap in rules.categories], dtype=np.int32), (agent_count, 1))
        copies = np.minimum(rules.copies, agent_count)
        group_room = np.array([group.most for group in rules.groups], dtype=np.int64)
        for agent in itertools.compress(itertools.count(), rules.required):
            self.base[agent] = sorted(rules.required[agent])
            self.base_utility[agent] = instance.valuations[agent].utility(self.base[agent])
            self.limit[agent] -= len(self.base[agent])
            for good in self.base[agent]:
                copies[good] -= 1
                group_room[rules.groups_of[good]] -= 1
                self.room[agent, rules.categories_of[good]] -= 1
        for group, room in zip(rules.groups, group_room):
            copies[list(group.goods)] = np.minimum(copies[list(group.goods)], room)
        self.capacity = np.concatenate([copies, group_room])
        self._arrange_groups(copies, group_room)
        self.is_open = self._open_positions()
        is_all = self.is_open.all()
        self.goods = instance.flat.goods if is_all else instance.flat.goods[self.is_open]
        self.start = np.concatenate([[0], np.cumsum(segment_sums(self.is_open, instance.flat.start))])

    def _arrange_groups(self, copies: Ints, group_room: Ints) -> None:
        # A group with room for all its goods limits nothing.
        self.members = {
            len(copies) + index: np.array([good for good in group.goods if copies[good]])
            for index, group in enumerate(self.instance.rules.groups)
            if copies[list(group.goods)].sum() > group_room[index]
        }
        self.resources_of = [[good] for good in range(len(copies))]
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

    def _open_positions(self) -> Flags:
        rules, flat, valuations = self.instance.rules, self.instance.flat, self.instance.valuations
        is_open = (self.capacity > 0)[flat.goods] & flat.spread(self.limit > 0)
        for sets in (rules.forbidden, rules.required):
            if any(sets):
                is_open &= ~flat.marks(sets, valuations)
        for category in np.flatnonzero((self.room == 0).any(axis=0)).tolist():
            is_open &= ~(
                flat.spread(self.room[:, category] == 0) & np.isin(flat.goods, rules.categories[category].goods)
            )
        return is_open

    def open_goods(self, agent: int) -> Ints:
        """The goods that `agent` wants and could add to its required ones, best first."""
        return self.goods[self.start[agent] : self.start[agent + 1]]
