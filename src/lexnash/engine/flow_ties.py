"""The order of ties among the best flows: the worst off first, then even sizes, then the order of the agents."""

import math
from collections.abc import Callable

import numpy as np

from lexnash.flows.one_each import OneEach
from lexnash.model.numbers import Ints, whole_array

_MOST_KINDS_IN_ORDER = 2000  # past this, what is still tied stays as the flow found it, which also follows the order

Settle = Callable[[np.ndarray], np.ndarray]


def decide_ties(layout: OneEach, ranks: Ints, weight_at: Settle, settle: Settle, may_differ_in_profile: bool) -> None:
    """`ranks` is for each arc, and `weight_at` and `settle` are those of the FlowSearch."""
    network = layout.network
    for rank in np.unique(ranks[network.arcs])[::-1].tolist() if may_differ_in_profile else ():
        if rank >= 1 and (is_at_rank := ranks[network.arcs] == rank).any():
            settle(weight_at(is_at_rank))
    settle(_crowding(layout))
    if len(layout.leaders) <= _MOST_KINDS_IN_ORDER:
        own = np.append(ranks, -1)[network.arcs.clip(max=len(ranks))]
        places = np.where(own == 0, ranks.max(initial=0) + 1, own.clip(min=0)).astype(np.int64)
        settle(places * (len(layout.leaders) - network.tail).clip(min=0))


def _crowding(layout: OneEach) -> np.ndarray:
    """Split the arc of each good into units. The k-th holder adds (2k − 1) / copies to the sum of holders² / copies."""
    network, first = layout.network, len(layout.kind)
    is_split = (network.arcs >= first) & (network.arcs < first + len(layout.instance.goods))
    goods, nodes, flow = network.arcs[is_split] - first, network.tail[is_split], network.flow[is_split]
    size = int(network.head.max(initial=0)) + int(network.tail.max(initial=0)) + 1
    could_leave = np.bincount(network.head, network.flow, size)[nodes].astype(np.int64)
    could_come = np.bincount(network.head, network.capacity - network.flow, size)[nodes].astype(np.int64)
    lows, highs = (flow - could_leave).clip(min=0), np.minimum(flow + could_come, network.capacity[is_split])
    copies = layout.instance.rules.copies[goods].clip(min=1).tolist()
    common = math.lcm(*copies)
    steps = zip((layout.least[goods] + lows).tolist(), (layout.least[goods] + highs).tolist(), copies)
    costs = [(2 * k + 1) * (common // count) for low, high, count in steps for k in range(low, high)]
    network.split(is_split, lows, highs)
    return whole_array([0] * (len(network.arcs) - len(costs)) + costs)
