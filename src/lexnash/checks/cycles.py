"""Trading cycles: swaps round a ring that leave every agent in it better off."""

from collections.abc import Iterator, Sequence

from lexnash.model.instance import Instance

Cycle = list[tuple[int, int, int]]  # (agent, the good that it gives, the good that it gets)


def trading_cycles(instance: Instance, bundles: Sequence[Sequence[int]]) -> Iterator[Cycle]:
    """Run top trading cycles (Shapley and Scarf 1974) on the held goods, which must have one copy each.

    The cycles are disjoint, and no agent in one gets a good worth less than the one that it gives.
    After all are carried out none is left. With strict lexicographic values and no good wasted, an
    allocation is Pareto optimal just when it has no cycle. Cost: O(preferences).
    """
    holder = {good: agent for agent, bundle in enumerate(bundles) for good in bundle}
    wishes = [iter(valuation.order.data) for valuation in instance.valuations]
    wish: list[int | None] = [-1] * len(bundles)
    for first in list(holder):
        path = {first: 0} if first in holder else {}
        while path:
            good = next(reversed(path))
            agent = holder[good]
            if wish[agent] is not None and wish[agent] not in holder:
                wish[agent] = next(filter(holder.__contains__, wishes[agent]), None)
            wanted = wish[agent]
            wanted = good if wanted is None else wanted
            if wanted not in path:
                path[wanted] = len(path)
                continue
            ring = [path.popitem()[0] for _ in range(len(path) - path[wanted])][::-1]
            cycle = [(holder.pop(given), given, got) for given, got in zip(ring, [*ring[1:], ring[0]])]
            if len(cycle) > 1:
                yield cycle
