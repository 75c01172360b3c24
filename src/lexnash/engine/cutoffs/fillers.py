"""Give free seats to those who must have a good and got none that they ranked."""

import heapq

from lexnash.clock import Clock
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.tally import Tally


def filled(instance: Instance, bundles: Bundles, clock: Clock) -> Bundles | None:
    """Each gets the seat that adds least to the sum of holders² / copies. None if one finds no seat."""
    rules, tally = instance.rules, Tally(instance.rules.layout, bundles)
    holders, copies = rules.places_taken_in_each(bundles).tolist(), rules.copies.tolist()
    goods = [((2 * held + 1) / most, good) for good, (held, most) in enumerate(zip(holders, copies)) if held < most]
    heapq.heapify(goods)
    waiting = [agent for agent, own in enumerate(bundles) if len(own) < rules.layout.least_goods[agent]]
    waiting.sort(key=lambda agent: -len(rules.layout.barred[agent]))
    for agent in clock.watch(waiting, "placing everyone"):
        refused = []
        while goods and not tally.allows([(agent, goods[0][1], 1)]):
            refused.append(heapq.heappop(goods))
        if not goods:
            return None
        good = heapq.heappop(goods)[1]
        tally.apply([(agent, good, 1)])
        holders[good] += rules.sizes.of(agent)
        for entry in refused + [((2 * holders[good] + 1) / copies[good], good)] * (holders[good] < copies[good]):
            heapq.heappush(goods, entry)
    return [list(own) for own in tally.bundles]
