"""The entries of a result that follow from its allocation alone. `solve` writes them, and `verify` compares them."""

from typing import Any

import numpy as np

from lexnash.checks.validity import unranked
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Bundles


def derived(instance: Instance, bundles: Bundles) -> dict[str, Any]:
    holdings, rules, goods = instance.holdings(bundles), instance.rules, instance.goods
    is_idle = np.bincount(holdings.goods, minlength=len(goods)) == 0
    pairs = zip(instance.agents, rules.keep, bundles) if any(rules.keep) else ()
    return {
        "unserved": [instance.agents[agent] for agent in np.flatnonzero(holdings.best_ranks == 0).tolist()],
        "unallocated": [goods[good] for good in np.flatnonzero(is_idle).tolist()],
        "closed": [goods[good] for good in np.flatnonzero(is_idle & (rules.optional | (rules.copies == 0))).tolist()],
        "profile": _profile(instance, holdings.best_ranks),
        "unranked": {
            instance.agents[a]: [goods[good] for good in sorted(own)] for a, own in unranked(instance, bundles).items()
        },
        "moved": [agent for agent, kept, bundle in pairs if not kept.issubset(bundle)],
    }


def _profile(instance: Instance, ranks: np.ndarray) -> list[int | str]:
    if not instance.weighted:
        return [numbers.plain(count * instance.entitlements[0]) for count in np.bincount(ranks)[1:].tolist()]
    weights = [ZERO] * (int(ranks.max()) + 1)
    for rank, weight in zip(ranks.tolist(), instance.entitlements):
        weights[rank] += weight
    return list(map(numbers.plain, weights[1:]))


def is_efficient_if_optimal(instance: Instance) -> bool:
    """An optimum need not be Pareto optimal where fewer unranked goods, or more kept ones, come first.

    Nor under priorities, which may stand in the way of a trade.
    """
    return not (instance.rules.may_need_unranked or any(instance.rules.keep) or instance.rules.layout.queues)
