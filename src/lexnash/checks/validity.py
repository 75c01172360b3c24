"""Whether bundles make a valid allocation."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from lexnash.errors import counted, listing
from lexnash.model.counts import own_counts, shared_counts
from lexnash.model.instance import Instance

Bundles = Sequence[Sequence[int]]


def breaches(instance: Instance, bundles: Bundles) -> Iterator[str]:
    """Say in words each rule that the bundles break."""
    yield from broken_limits(instance, bundles)
    for agent, goods in () if instance.rules.allow_unranked else unranked(instance, bundles).items():
        gifts = listing([instance.goods[good] for good in goods])
        yield f"{instance.agents[agent]} gets {gifts}, worth 0 to them, and allow_unranked is not set"


def broken_limits(instance: Instance, bundles: Bundles) -> Iterator[str]:
    """All breaches but goods worth 0. It is quicker, and enough for a search that hands out no such good."""
    rules = instance.rules
    yield from rules.supply_breaches(bundles)
    for agent in _doubtful_agents(instance, bundles):
        yield from rules.bundle_breaches(agent, bundles[agent])
        if missing := sorted(rules.required[agent].difference(bundles[agent])):
            yield f"required gives {instance.agents[agent]} {listing([instance.goods[good] for good in missing])}"
        yield from _shortfalls(instance, agent, bundles[agent])
    if rules.min_copies.any() or rules.quotas:
        yield from _shared_breaches(instance, bundles)
    for team in rules.together:
        if len({frozenset(bundles[agent]) for agent in team}) > 1:
            yield f"together gives {listing([instance.agents[agent] for agent in team])} the same goods"


def is_valid(instance: Instance, bundles: Bundles) -> bool:
    return next(breaches(instance, bundles), None) is None


def keeps_limits(instance: Instance, bundles: Bundles) -> bool:
    return next(broken_limits(instance, bundles), None) is None


def _doubtful_agents(instance: Instance, bundles: Bundles) -> list[int]:
    """Those whose bundle needs more than a count of its goods."""
    rules, sizes = instance.rules, np.fromiter(map(len, bundles), np.int64, len(bundles))
    is_doubtful = (sizes > rules.max_goods) | (sizes < rules.min_goods)
    is_doubtful |= bool(rules.categories) or any(quota.each == "agent" for quota in rules.quotas)
    for sets in (rules.forbidden, rules.required):
        is_doubtful[list(itertools.compress(itertools.count(), sets))] = True
    return np.flatnonzero(is_doubtful).tolist()


def _shortfalls(instance: Instance, agent: int, bundle: Sequence[int]) -> Iterator[str]:
    for count in own_counts(instance.rules, agent) if instance.rules.has_minimums else ():
        held = len(bundle) if count.goods is None else sum(good in count.goods for good in bundle)
        if held < count.least:
            rule = instance.rules.quotas[count.number].title if count.rule == "quotas" else "min_goods"
            yield f"{rule} gives {instance.agents[agent]} at least {counted(count.least, 'good')}, not {held}"


def _shared_breaches(instance: Instance, bundles: Bundles) -> Iterator[str]:
    everyone = Counter(itertools.chain.from_iterable(bundles))
    tallies: dict[frozenset[int] | None, Counter[int]] = {None: everyone}
    for count in shared_counts(instance.rules):
        if count.if_open is not None and not everyone[count.if_open]:
            continue
        if count.agents not in tallies:
            tallies[count.agents] = Counter(good for agent in count.agents or () for good in bundles[agent])
        tally = tallies[count.agents]
        held = tally.total() if count.goods is None else sum(tally[good] for good in count.goods)
        if count.rule == "quotas" and not count.least <= held <= count.most:
            quota = instance.rules.quotas[count.number]
            where = f" on {instance.goods[count.goods[0]]}" if quota.each and count.goods else ""
            yield f"{quota.title} has a count of {held}{where}, and must have {quota.limits}"
        elif held < count.least:
            holders = counted(count.least, "holder")
            yield f"min_copies gives {instance.goods[count.number]} at least {holders}, not {held}"


def unranked(instance: Instance, bundles: Bundles) -> dict[int, list[int]]:
    """Agent → the goods that it holds, values at 0 and is not required to hold."""
    holdings, found = instance.holdings(bundles), dict[int, list[int]]()
    for agent, good in zip(holdings.agents[holdings.ranks == 0].tolist(), holdings.goods[holdings.ranks == 0].tolist()):
        if good not in instance.rules.required[agent]:
            found.setdefault(agent, []).append(good)
    return found
