"""Whether bundles make a valid allocation."""

from collections.abc import Iterator, Sequence

from lexnash.errors import listing
from lexnash.model.instance import Instance
from lexnash.model.rules.rule import breach

Bundles = Sequence[Sequence[int]]


def breaches(instance: Instance, bundles: Bundles) -> Iterator[str]:
    """Say in words each rule that the bundles break."""
    yield from instance.rules.breaches(bundles)
    for agent, goods in () if instance.rules.allow_unranked else unranked(instance, bundles).items():
        gifts = listing([instance.goods[good] for good in goods])
        name = instance.agents[agent]
        yield breach(
            f"{name} gets {gifts}, worth 0 to them, and allow_unranked is not set", "allow_unranked", None, name, gifts
        )


def is_valid(instance: Instance, bundles: Bundles) -> bool:
    return next(breaches(instance, bundles), None) is None


def keeps_limits(instance: Instance, bundles: Bundles) -> bool:
    """All rules but that on goods worth 0. It is quicker, and enough for a search that hands out no such good."""
    return next(instance.rules.breaches(bundles), None) is None


def unranked(instance: Instance, bundles: Bundles) -> dict[int, list[int]]:
    """Agent → the goods that it holds, values at 0 and is not required to hold."""
    holdings, found = instance.holdings(bundles), dict[int, list[int]]()
    for agent, good in zip(holdings.agents[holdings.ranks == 0].tolist(), holdings.goods[holdings.ranks == 0].tolist()):
        if good not in instance.rules.required[agent]:
            found.setdefault(agent, []).append(good)
    return found
