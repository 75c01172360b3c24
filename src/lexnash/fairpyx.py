"""Use lexnash from fairpyx: `fairpyx.divide(lexnash.fairpyx.max_nash_welfare, instance=…)`.

fairpyx is not imported here, so it is no dependency.
"""

import math
from collections.abc import Iterable
from typing import Any

from lexnash.errors import InputError, MethodError, quoted
from lexnash.model.instance import Instance
from lexnash.solving.solve import solve

__all__ = ["from_fairpyx", "max_nash_welfare"]


def from_fairpyx(source: Any) -> Instance:
    """Convert a `fairpyx.Instance`, with its capacities, conflicts, categories and entitlements.

    Agents and items are named by `str`. A value of −∞, fairpyx's mark of a forbidden item, becomes 0.
    """
    agents, goods = _names(source.agents, "agents"), _names(source.items, "items")
    valuations = {}
    for agent, name in agents.items():
        values = {good: source.agent_item_value(agent, item) for item, good in goods.items()}
        valuations[name] = {good: value for good, value in values.items() if value != -math.inf}
    clashes = {
        tuple(sorted((good, goods[other])))
        for item, good in goods.items()
        for other in source.item_conflicts(item)
        if other in goods and other != item
    }
    members, most = (
        getattr(source, "categories_items", None) or {},
        getattr(source, "categories_capacities", None) or {},
    )
    return Instance.from_valuations(
        valuations,
        goods=list(goods.values()),
        weights={name: source.agent_entitlement(agent) for agent, name in agents.items()},
        copies={good: min(source.item_capacity(item), len(agents)) for item, good in goods.items()},
        max_goods={name: room for agent, name in agents.items() if (room := _capacity(source, agent)) < len(goods)},
        forbidden={
            name: {goods[i] for i in source.agent_conflicts(agent) if i in goods} for agent, name in agents.items()
        },
        conflicts=sorted(clashes),
        categories=[
            {"name": str(category), "goods": [goods[item] for item in items if item in goods], "max": most[category]}
            for category, items in members.items()
            if category in most
        ],
    )


def max_nash_welfare(alloc: Any, **options: Any) -> None:
    """Fill a `fairpyx.AllocationBuilder`, keeping what it holds already. The options are those of `solve`."""
    options.pop("explanation_logger", None)
    source = alloc.instance
    instance = from_fairpyx(source)
    agents, goods = _names(source.agents, "agents"), _names(source.items, "items")
    held = {name: {goods[item] for item in alloc.bundles[agent]} for agent, name in agents.items()}
    forbidden = {}
    for agent, name in agents.items():
        allowed = alloc.remaining_items_for_agent(agent) if agent in alloc.remaining_agent_capacities else ()
        forbidden[name] = set(goods.values()) - held[name] - {goods[item] for item in allowed}
    result = solve(instance.with_rules(required=held, forbidden=forbidden), **options)
    items = {good: item for item, good in goods.items()}
    for agent, name in agents.items():
        for good in result.allocation[name]:
            if good not in held[name]:
                alloc.give(agent, items[good])


def _names(things: Iterable[Any], kind: str) -> dict[Any, str]:
    names = {thing: str(thing) for thing in things}
    if len(set(names.values())) < len(names):
        raise InputError(f"two {kind} have the same name when written as text.")
    return names


def _capacity(source: Any, agent: Any) -> float:
    """fairpyx stops giving once an agent's items reach its target weight. With equal weights that is a count."""
    capacity = source.agent_capacity(agent)
    if not hasattr(source, "agent_target_weight"):
        return capacity
    target, weights = source.agent_target_weight(agent), sorted(map(source.item_weight, source.items), reverse=True)
    count, most = 0, min(capacity, len(weights))
    # By repeated subtraction, as fairpyx does it: dividing floats can give another count.
    while count < most and target > 0:
        count, target = count + 1, target - weights[count]
    if count == most:
        return capacity
    if count and weights[0] != weights[-1]:
        raise MethodError(
            f"lexnash counts goods, so it cannot keep the target weight of {quoted(agent)} over unequal items."
        )
    return count
