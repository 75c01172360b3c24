"""The kernel of the min-cost flow, in the part of Python that Numba compiles."""

from typing import Any, NamedTuple

BUILD, PHASE, READ = 0, 1, 2
STUCK = -1

_FAR = 2**62


class Arcs(NamedTuple):
    tail: Any
    head: Any
    capacity: Any
    cost: Any
    flow: Any


class Residual(NamedTuple):
    """Each arc and its reverse, listed by tail: those of node v are at `first[v]` to `first[v + 1]`."""

    first: Any
    head: Any
    room: Any
    cost: Any
    reverse: Any
    forward: Any  # where each of the Arcs is


class Nodes(NamedTuple):
    excess: Any
    potential: Any
    distance: Any  # and then the level in the search of tight arcs
    queue: Any  # a heap, and then a queue
    place: Any  # in the heap, and then the next tight arc to try
    path: Any  # the nodes at the least distance, and then the arcs of a path
    first_tight: Any
    tight: Any


def advance(step: int, arcs: Arcs, graph: Residual, nodes: Nodes) -> int:
    """One step of the primal–dual method (Ford and Fulkerson 1962), with Dinic's blocking flows.

    BUILD makes the residual graph. A PHASE raises the potentials by the shortest distances from the nodes
    with an excess, and sends all that it can along the arcs of reduced cost 0. It costs O(E log V), and
    O(E) for each blocking flow. READ writes the flow back. Returns the excess that is left, or STUCK.
    """
    if step == BUILD:
        _build(arcs, graph, nodes)
    elif step == READ:
        for arc in range(len(arcs.tail)):
            arcs.flow[arc] = arcs.capacity[arc] - graph.room[graph.forward[arc]]
    else:
        if not _raise_potentials(graph, nodes):
            return STUCK
        _list_tight_arcs(graph, nodes)
        while _set_levels(graph, nodes):
            _block(graph, nodes)
    left = 0
    for node in range(len(nodes.excess)):
        left += max(0, nodes.excess[node])
    return left


def _build(arcs: Arcs, graph: Residual, nodes: Nodes) -> None:
    """An arc of negative cost is filled and one of positive cost emptied, so no residual cost is negative."""
    first, filled = graph.first, nodes.place
    for arc in range(len(arcs.tail)):
        first[arcs.tail[arc] + 1] += 1
        first[arcs.head[arc] + 1] += 1
    for node in range(len(nodes.excess)):
        first[node + 1] += first[node]
        filled[node] = first[node]
    for arc in range(len(arcs.tail)):
        tail, head, cost = arcs.tail[arc], arcs.head[arc], arcs.cost[arc]
        flow = arcs.flow[arc] if cost == 0 else arcs.capacity[arc] if cost < 0 else 0
        there, back = filled[tail], filled[head]
        filled[tail], filled[head] = there + 1, back + 1
        graph.head[there], graph.room[there], graph.cost[there] = head, arcs.capacity[arc] - flow, cost
        graph.head[back], graph.room[back], graph.cost[back] = tail, flow, -cost
        graph.reverse[there], graph.reverse[back], graph.forward[arc] = back, there, there
        nodes.excess[tail] -= flow
        nodes.excess[head] += flow


def _raise_potentials(graph: Residual, nodes: Nodes) -> bool:
    """Dijkstra's search, until every node that lacks flow is reached. False if none is."""
    first, head, room, cost = graph.first, graph.head, graph.room, graph.cost
    distance, potential, heap, place, nearest = nodes.distance, nodes.potential, nodes.queue, nodes.place, nodes.path
    waiting, size, lacking, reach, furthest = 0, 0, 0, 0, -1
    for node in range(len(distance)):
        distance[node], place[node] = _FAR, -1
        lacking += nodes.excess[node] < 0
        if nodes.excess[node] > 0:
            distance[node], nearest[waiting] = 0, node
            waiting += 1
    while lacking and (waiting or size):
        if waiting:
            waiting -= 1
            node = nearest[waiting]
        else:
            node, size = heap[0], size - 1
            _sift_down(heap[size], size, heap, place, distance)
        reach = distance[node]
        if nodes.excess[node] < 0:
            lacking, furthest = lacking - 1, reach
        offset = reach + potential[node]
        for arc in range(first[node], first[node + 1]):
            if room[arc] > 0:
                other = head[arc]
                further = offset + cost[arc] - potential[other]
                if further < distance[other]:
                    distance[other] = further
                    if place[other] >= 0:
                        _sift_up(other, place[other], heap, place, distance)
                    elif further == reach:
                        nearest[waiting] = other
                        waiting += 1
                    else:
                        _sift_up(other, size, heap, place, distance)
                        size += 1
    for node in range(len(distance) if furthest > 0 else 0):
        potential[node] += min(distance[node], furthest)
    return furthest >= 0


def _sift_up(node: int, at: int, heap: Any, place: Any, distance: Any) -> None:
    while at > 0 and distance[heap[(at - 1) // 2]] > distance[node]:
        heap[at] = heap[(at - 1) // 2]
        place[heap[at]] = at
        at = (at - 1) // 2
    heap[at], place[node] = node, at


def _sift_down(node: int, size: int, heap: Any, place: Any, distance: Any) -> None:
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and distance[heap[child + 1]] < distance[heap[child]]:
            child += 1
        if distance[heap[child]] >= distance[node]:
            break
        heap[at] = heap[child]
        place[heap[at]] = at
        at = child
    heap[at], place[node] = node, at


def _list_tight_arcs(graph: Residual, nodes: Nodes) -> None:
    first, head, cost, potential, tight = graph.first, graph.head, graph.cost, nodes.potential, nodes.tight
    count = 0
    for node in range(len(potential)):
        nodes.first_tight[node], own = count, potential[node]
        for arc in range(first[node], first[node + 1]):
            if cost[arc] + own == potential[head[arc]]:
                tight[count] = arc
                count += 1
    nodes.first_tight[len(potential)] = count


def _set_levels(graph: Residual, nodes: Nodes) -> bool:
    """Search breadth first from the nodes with an excess. False if that reaches none that lacks flow."""
    level, queue, first, tight = nodes.distance, nodes.queue, nodes.first_tight, nodes.tight
    done, count, is_reached = 0, 0, False
    for node in range(len(level)):
        level[node], nodes.place[node] = -1, first[node]
        if nodes.excess[node] > 0:
            level[node], queue[count] = 0, node
            count += 1
    while done < count:
        node = queue[done]
        done += 1
        is_reached = is_reached or nodes.excess[node] < 0
        for entry in range(first[node], first[node + 1]):
            arc = tight[entry]
            if graph.room[arc] > 0 and level[graph.head[arc]] < 0:
                level[graph.head[arc]], queue[count] = level[node] + 1, graph.head[arc]
                count += 1
    return is_reached


def _block(graph: Residual, nodes: Nodes) -> None:
    """Send flow down the levels until no path is left. A dead end loses its level."""
    level, excess, current, path, tight = nodes.distance, nodes.excess, nodes.place, nodes.path, nodes.tight
    head, room = graph.head, graph.room
    for source in range(len(level)):
        node, length = source, 0
        while excess[source] > 0 and level[source] == 0:
            if excess[node] < 0:
                _send(source, node, length, graph, nodes)
                node, length = source, 0
            elif current[node] == nodes.first_tight[node + 1]:
                level[node], length = -1, max(0, length - 1)
                node = head[path[length - 1]] if length else source
            else:
                arc = tight[current[node]]
                if room[arc] > 0 and level[head[arc]] == level[node] + 1:
                    path[length], node = arc, head[arc]
                    length += 1
                else:
                    current[node] += 1


def _send(source: int, target: int, length: int, graph: Residual, nodes: Nodes) -> None:
    amount = min(nodes.excess[source], -nodes.excess[target])
    for step in range(length):
        amount = min(amount, graph.room[nodes.path[step]])
    for step in range(length):
        graph.room[nodes.path[step]] -= amount
        graph.room[graph.reverse[nodes.path[step]]] += amount
    nodes.excess[source] -= amount
    nodes.excess[target] += amount
