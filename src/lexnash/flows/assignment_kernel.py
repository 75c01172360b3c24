"""The kernel of the best assignment of one good to each agent, in the part of Python that Numba compiles."""

import math
from typing import Any, NamedTuple


class Options(NamedTuple):
    """Agent i may take `goods[start[i] : start[i + 1]]`, whose scores fall, or its bench if that is not −1."""

    start: Any
    goods: Any
    scores: Any
    bench: Any
    bench_score: Any


class Forest(NamedTuple):
    """The resources. To use one is to use all above it."""

    capacity: Any
    parent: Any
    first_child: Any
    next_sibling: Any


class State(NamedTuple):
    place: Any  # of each agent, or −1
    score: Any
    price: Any  # of each resource, with those above it
    used: Any
    first_holder: Any
    next_holder: Any


class Paths(NamedTuple):
    """Dijkstra's search. A resource is reached by an agent that moves to it, or from its parent or child."""

    distance: Any
    via_agent: Any
    via_score: Any
    via_resource: Any  # complemented once the distance is final
    touched: Any  # the final resources, and then the frontier


def place_agents(first: int, last: int, options: Options, forest: Forest, state: State, paths: Paths) -> None:
    """Place each agent from `first` to `last` along a shortest augmenting path.

    Dijkstra's search runs over the resources, with `price` as the potential (Tomizawa 1971; Edmonds
    and Karp 1972). It keeps every placed agent on its best option at those prices, so the assignment
    stays the best for the agents placed. An agent for which no path exists stays at −1.
    """
    for newcomer in range(first, last):
        count, settled, end, shortest = _shortest_path(newcomer, options, forest, state, paths)
        for each in range(settled):
            resource = paths.touched[each]
            paths.via_resource[resource] = ~paths.via_resource[resource]
            if end >= 0:
                state.price[resource] += max(0.0, shortest - paths.distance[resource])
        _augment(end, forest, state, paths)
        for each in range(count):
            paths.distance[paths.touched[each]] = math.inf


def _shortest_path(newcomer: int, options: Options, forest: Forest, state: State, paths: Paths) -> Any:
    """Returns how many resources were touched and how many are final, the nearest with room, and its distance."""
    distance, touched = paths.distance, paths.touched
    count, end, shortest = _scan_agent(newcomer, 0.0, 0, -1, math.inf, options, forest, state, paths)
    settled = 0
    while settled < count:
        nearest = settled
        for each in range(settled, count):
            if distance[touched[each]] < distance[touched[nearest]]:
                nearest = each
        resource = touched[nearest]
        if distance[resource] >= shortest:
            break
        touched[nearest], touched[settled] = touched[settled], resource
        settled += 1
        paths.via_resource[resource] = ~paths.via_resource[resource]
        count, end, shortest = _scan_forest(resource, count, end, shortest, forest, state, paths)
        agent = state.first_holder[resource]
        while agent >= 0:
            offset = distance[resource] + state.score[agent] - state.price[resource]
            count, end, shortest = _scan_agent(agent, offset, count, end, shortest, options, forest, state, paths)
            agent = state.next_holder[agent]
    return count, settled, end, shortest


def _scan_agent(
    agent: int, offset: float, count: int, end: int, shortest: float,
    options: Options, forest: Forest, state: State, paths: Paths,
) -> Any:  # fmt: skip
    """Relax the arcs from `agent`: first its bench, then its goods until none can lead anywhere nearer."""
    start, distance = options.start, paths.distance
    for position in range(start[agent] - (1 if options.bench[agent] >= 0 else 0), start[agent + 1]):
        if position < start[agent]:
            resource, worth = options.bench[agent], options.bench_score[agent]
        else:
            resource, worth = options.goods[position], options.scores[position]
            if offset - worth >= shortest:
                break
        reach = offset - worth + state.price[resource]
        if reach < distance[resource] and reach < shortest and paths.via_resource[resource] >= 0:
            if distance[resource] == math.inf:
                paths.touched[count] = resource
                count += 1
            distance[resource], paths.via_agent[resource], paths.via_score[resource] = reach, agent, worth
            if forest.parent[resource] < 0 and state.used[resource] < forest.capacity[resource]:
                end, shortest = resource, reach
    return count, end, shortest


def _scan_forest(
    resource: int, count: int, end: int, shortest: float, forest: Forest, state: State, paths: Paths
) -> Any:
    """Relax the arc up from a resource with room, and those down to its children in use."""
    distance, child = paths.distance, forest.first_child[resource]
    upward = forest.parent[resource] >= 0 and state.used[resource] < forest.capacity[resource]
    while upward or child >= 0:
        other = forest.parent[resource] if upward else child
        reach = distance[resource] + state.price[other] - state.price[resource]
        if (upward or state.used[other] > 0) and reach < distance[other] and paths.via_resource[other] >= 0:
            if distance[other] == math.inf:
                paths.touched[count] = other
                count += 1
            distance[other], paths.via_agent[other], paths.via_resource[other] = reach, -1, resource
            if forest.parent[other] < 0 and state.used[other] < forest.capacity[other] and reach < shortest:
                end, shortest = other, reach
        child = child if upward else forest.next_sibling[child]
        upward = False
    return count, end, shortest


def _augment(end: int, forest: Forest, state: State, paths: Paths) -> None:
    while end >= 0:
        agent = paths.via_agent[end]
        if agent < 0:
            end = paths.via_resource[end]
        else:
            state.score[agent], left = paths.via_score[end], state.place[agent]
            _move(agent, end, forest, state)
            end = left


def _move(agent: int, target: int, forest: Forest, state: State) -> None:
    first_holder, next_holder, resource = state.first_holder, state.next_holder, state.place[agent]
    if resource >= 0:
        if first_holder[resource] == agent:
            first_holder[resource] = next_holder[agent]
        else:
            before = first_holder[resource]
            while next_holder[before] != agent:
                before = next_holder[before]
            next_holder[before] = next_holder[agent]
    while resource >= 0:
        state.used[resource] -= 1
        resource = forest.parent[resource]
    state.place[agent], next_holder[agent], first_holder[target] = target, first_holder[target], agent
    while target >= 0:
        state.used[target] += 1
        target = forest.parent[target]
