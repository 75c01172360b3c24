"""Serial dictatorship: agents choose in an order drawn by lot. It is a baseline, and claims nothing."""

import numpy as np

from lexnash.checks.validity import is_valid
from lexnash.clock import Clock
from lexnash.model.instance import Instance
from lexnash.model.lot import drawn_order
from lexnash.model.numbers import Bundles
from lexnash.model.residual import Residual


def goes_by_priority(instance: Instance) -> bool:
    queues = instance.rules.priorities.rankings
    return len(queues) == 1 and len(queues[0].goods) == len(instance.goods)


def take_turns(instance: Instance, seed: int, clock: Clock) -> Bundles | None:
    """In each round everyone takes the best good left that the upper limits allow. None if the end breaks a rule.

    With one good each this is random serial dictatorship (Abdulkadiroğlu and Sönmez 1998). Under one common order
    of priority the turns follow that, and the lot decides its ties. Cost: O(preferences).
    """
    residual, rules = Residual(instance), instance.rules
    room, bundles = residual.capacity.tolist(), [list(base) for base in residual.base]
    luck = np.argsort(drawn_order(instance.goods, seed, "good"))
    wishes, turns = {}, drawn_order(instance.agents, seed, "agent")
    if goes_by_priority(instance):
        turns.sort(key=lambda agent: rules.priorities.rankings[0].tier([agent]))
    for agent in clock.watch(turns, "taking turns"):
        valuation = instance.valuations[agent]
        order = (
            valuation.order
            if valuation.is_strict
            else valuation.order[np.lexsort((luck[valuation.order], valuation.tiers))]
        )
        wishes[agent] = iter(order.tolist())
    while wishes:
        for agent in clock.watch(list(wishes), "taking turns"):
            bundle = bundles[agent]
            for good in wishes[agent] if len(bundle) < rules.max_goods[agent] else ():
                has_room = all(room[resource] for resource in residual.resources_of[good])
                if has_room and good not in bundle and rules.may_hold(agent, [*bundle, good]):
                    bundle.append(good)
                    for resource in residual.resources_of[good]:
                        room[resource] -= 1
                    break
            else:
                del wishes[agent]
    return bundles if is_valid(instance, bundles) else None
