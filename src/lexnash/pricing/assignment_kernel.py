"""The kernel of the best assignment of one good to each agent, in the part of Python that Numba compiles."""

import math
from typing import Any


def place_agents(first: int, last: int, options: Any, forest: Any, state: Any, work: Any) -> None:
    """Place each agent from `first` to `last` along a shortest augmenting path.

    Dijkstra's search runs over the resources, with `price` as the potential (Tomizawa 1971; Edmonds
    and Karp 1972). It keeps every placed agent on its best option at those prices, so the assignment
    stays the best for the agents placed. An agent for which no path exists stays at −1.
    """
    capacity, parent, first_child, next_sibling = forest
    place, score, price, used, first_holder, next_holder = state
    distance, via_agent, via_score, via_resource, touched = work
    for newcomer in range(first, last):
        # touched[:settled] are final and touched[settled:count] are the frontier.
        count, settled, end, shortest = 0, 0, -1, math.inf
        agent, resource, offset = newcomer, -1, 0.0
        while True:
            while agent >= 0:
                if resource >= 0:
                    offset = distance[resource] + score[agent] - price[resource]
                count, end, shortest = _scan(agent, offset, count, end, shortest, options, forest, state, work)
                agent = next_holder[agent] if resource >= 0 else -1
            nearest = settled
            for each in range(settled, count):
                if distance[touched[each]] < distance[touched[nearest]]:
                    nearest = each
            if settled == count or distance[touched[nearest]] >= shortest:
                break
            resource = touched[nearest]
            touched[nearest], touched[settled] = touched[settled], resource
            settled += 1
            via_resource[resource] = ~via_resource[resource]  # negative marks it as final
            neighbour = first_child[resource]
            upward = parent[resource] >= 0 and used[resource] < capacity[resource]
            while upward or neighbour >= 0:
                other = parent[resource] if upward else neighbour
                reach = distance[resource] + price[other] - price[resource]
                if (upward or used[other] > 0) and reach < distance[other] and via_resource[other] >= 0:
                    if distance[other] == math.inf:
                        touched[count] = other
                        count += 1
                    distance[other], via_agent[other], via_resource[other] = reach, -1, resource
                    if parent[other] < 0 and used[other] < capacity[other] and reach < shortest:
                        end, shortest = other, reach
                neighbour = neighbour if upward else next_sibling[neighbour]
                upward = False
            agent = first_holder[resource]
        for each in range(settled):
            via_resource[touched[each]] = ~via_resource[touched[each]]
            if end >= 0:
                price[touched[each]] += max(0.0, shortest - distance[touched[each]])
        while end >= 0:
            agent = via_agent[end]
            if agent < 0:
                end = via_resource[end]
            else:
                score[agent] = via_score[end]
                left = place[agent]
                _move(agent, end, parent, state)
                end = left
        for each in range(count):
            distance[touched[each]] = math.inf


def _scan(
    agent: int, offset: float, count: int, end: int, shortest: float, options: Any, forest: Any, state: Any, work: Any
) -> Any:
    """Relax the arcs from `agent`: first its bench, then its goods until none can lead anywhere nearer."""
    start, goods, scores, bench, bench_score = options
    capacity, parent = forest[0], forest[1]
    price, used = state[2], state[3]
    distance, via_agent, via_score, via_resource, touched = work
    for position in range(start[agent] - (1 if bench[agent] >= 0 else 0), start[agent + 1]):
        if position < start[agent]:
            resource, worth = bench[agent], bench_score[agent]
        else:
            resource, worth = goods[position], scores[position]
            if offset - worth >= shortest:
                break
        reach = offset - worth + price[resource]
        if reach < distance[resource] and reach < shortest and via_resource[resource] >= 0:
            if distance[resource] == math.inf:
                touched[count] = resource
                count += 1
            distance[resource], via_agent[resource], via_score[resource] = reach, agent, worth
            if parent[resource] < 0 and used[resource] < capacity[resource]:
                end, shortest = resource, reach
    return count, end, shortest


def _move(agent: int, target: int, parent: Any, state: Any) -> None:
    place, _, _, used, first_holder, next_holder = state
    resource = place[agent]
    if resource >= 0:
        if first_holder[resource] == agent:
            first_holder[resource] = next_holder[agent]
        else:
            before = first_holder[resource]
            while next_holder[before] != agent:
                before = next_holder[before]
            next_holder[before] = next_holder[agent]
    while resource >= 0:
        used[resource] -= 1
        resource = parent[resource]
    place[agent], next_holder[agent], first_holder[target] = target, first_holder[target], agent
    while target >= 0:
        used[target] += 1
        target = parent[target]
