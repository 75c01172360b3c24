"""Whether bundles make a valid allocation."""

from collections.abc import Iterator, Sequence

from lexnash.errors import listing
from lexnash.model.instance import Instance


def breaches(instance: Instance, bundles: Sequence[Sequence[int]]) -> Iterator[str]:
    """Say in words each rule that the bundles break."""
    rules = instance.rules
    yield from rules.supply_breaches(bundles)
    for agent, bundle in enumerate(bundles if rules.in_force else ()):
        yield from rules.bundle_breaches(agent, bundle)
        if missing := sorted(rules.required[agent].difference(bundle)):
            yield f"required gives {instance.agents[agent]} {listing([instance.goods[good] for good in missing])}"


def unwanted_gifts(instance: Instance, bundles: Sequence[Sequence[int]]) -> Iterator[str]:
    for agent, (valuation, bundle) in enumerate(zip(instance.valuations, bundles)):
        for good in bundle:
            if valuation.position(good) < 0 and good not in instance.rules.required[agent]:
                yield f"{instance.agents[agent]} gets {instance.goods[good]}, which is worth 0 to them"
