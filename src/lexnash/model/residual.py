"""What is left to decide once the required goods are handed out, as far as upper limits go."""

import itertools
import math

import numpy as np

from lexnash.errors import InfeasibleError
from lexnash.model.flat import segment_sums
from lexnash.model.instance import Instance
from lexnash.model.layout import Layout
from lexnash.model.numbers import ZERO, Flags, Ints
from lexnash.model.rows import is_plain

SINK = -1


class Residual:
    """The shared rows that are plain counts over all agents are *resources*, each with a `capacity`.

    The goods come first, and the others are called *groups*. `rows` has their numbers in the layout.
    `parent` arranges the resources as a forest. A group that overlaps another without nesting cannot
    be part of it and is in `crossing`; a flow on the forest ignores such groups.
    `is_open` marks the positions of `instance.flat` whose good the agent could add to its required ones.
    """

    def __init__(self, instance: Instance) -> None:
        if clashes := instance.rules.clashes():
            raise InfeasibleError("the rules cannot be met:\n" + "\n".join(f"- {clash}." for clash in clashes[:5]))
        self.instance, layout = instance, instance.rules.layout
        self.base: list[list[int]] = [[]] * layout.agent_count
        self.base_utility = [ZERO] * layout.agent_count
        self.limit = layout.most_goods.copy()
        held = np.zeros(layout.good_count, dtype=np.int64)
        for agent in itertools.compress(itertools.count(), layout.forced):
            self.base[agent] = sorted(layout.forced[agent])
            self.base_utility[agent] = instance.valuations[agent].utility(self.base[agent])
            self.limit[agent] -= len(self.base[agent])
            held[self.base[agent]] += 1
        self._lay_out_resources(layout, held)
        self.is_open = self._open_positions(layout)
        is_all = self.is_open.all()
        self.goods = instance.flat.goods if is_all else instance.flat.goods[self.is_open]
        self.start = np.concatenate([[0], np.cumsum(segment_sums(self.is_open, instance.flat.start))])

    def _lay_out_resources(self, layout: Layout, held: Ints) -> None:
        count, shared = layout.good_count, layout.shared
        others = ((number, row) for number, row in enumerate(shared[count:], count) if row.most < math.inf)
        groups = {n: row for n, row in others if row.agents is None and is_plain(row.goods) and not row.switches}
        members = [np.fromiter(layout.goods_of(row), np.int64) for row in groups.values()]
        copies = np.array([min(row.most, layout.agent_count) for row in shared[:count]], dtype=np.int64) - held
        room = [max(0, row.most - held[goods].sum()) for row, goods in zip(groups.values(), members)]
        for goods, places in zip(members, room):
            copies[goods] = np.minimum(copies[goods], places)
        self.rows = np.array([*range(count), *groups], dtype=np.int64)
        self.capacity = np.concatenate([copies, np.array(room, dtype=np.int64)])
        # A group with room for all its goods limits nothing.
        self.members = {
            resource: goods[copies[goods] > 0]
            for resource, goods in enumerate(members, count)
            if copies[goods].sum() > self.capacity[resource]
        }
        self.resources_of = [[good] for good in range(count)]
        self.parent = np.full(len(self.capacity), SINK, dtype=np.int64)
        self.crossing = []
        for resource, goods in sorted(self.members.items(), key=lambda item: -len(item[1])):
            for good in goods.tolist():
                self.resources_of[good].append(resource)
            if (self.parent[goods] == self.parent[goods[0]]).all():
                self.parent[resource] = self.parent[goods[0]]
                self.parent[goods] = resource
            else:
                self.crossing.append(resource)

    def _open_positions(self, layout: Layout) -> Flags:
        flat, valuations = self.instance.flat, self.instance.valuations
        has_room = self.capacity[: layout.good_count] > 0
        has_room[list(layout.crowded_out(layout.common_caps, ()))] = False
        is_open = has_room[flat.goods] & flat.spread(self.limit > 0)
        for sets in (layout.barred, layout.forced):
            if any(sets):
                is_open &= ~flat.marks(sets, valuations)
        if layout.caps and any(layout.forced):
            full = [own and layout.crowded_out(layout.caps_of(a), own) for a, own in enumerate(layout.forced)]
            is_open &= ~flat.marks(full, valuations)
        return is_open

    def open_goods(self, agent: int) -> Ints:
        """The goods that `agent` wants and could add to its required ones, best first."""
        return self.goods[self.start[agent] : self.start[agent + 1]]
