"""The assignment of one resource to each agent with the highest total score, in floating point."""

import math

import numpy as np

from lexnash.clock import Clock
from lexnash.flows.assignment_kernel import Forest, Options, Paths, State, place_agents
from lexnash.jit import Kernel
from lexnash.model.numbers import Floats, Ints
from lexnash.model.residual import SINK

KERNEL = Kernel(place_agents)


def assign(options: Options, capacity: Ints, parent: Ints, clock: Clock) -> tuple[Ints, Floats] | None:
    """Each agent's resource, or −1, and prices that support them. None if time runs out.

    Cost: a shortest path for each agent, which with short lists seldom goes far.
    """
    agent_count, size = len(options.bench), len(capacity)

    def filled(length: int, value: float) -> np.ndarray:
        return np.full(length, value, dtype=np.float64 if isinstance(value, float) else np.int64)

    forest = Forest(capacity, parent, filled(size, -1), filled(size, -1))
    for child in np.flatnonzero(parent != SINK).tolist():
        forest.first_child[parent[child]], forest.next_sibling[child] = child, forest.first_child[parent[child]]
    state = State(
        filled(agent_count, -1), filled(agent_count, 0.0), filled(size, 0.0),
        filled(size, 0), filled(size, -1), filled(agent_count, -1),
    )  # fmt: skip
    paths = Paths(filled(size, math.inf), filled(size, -1), filled(size, 0.0), filled(size, 0), filled(size, 0))
    done = 0
    while done < agent_count:
        if done and clock.expired():
            return None
        KERNEL.prepare(20 * (agent_count - done), clock)
        clock.report("matching", count=done, total=agent_count)
        last = min(agent_count, done + (64 if KERNEL.compiled else 8))
        KERNEL(done, last, options, forest, state, paths)
        done = last
    return state.place, np.maximum(0.0, state.price - np.where(parent == SINK, 0.0, state.price[parent]))
