"""Rosters, and the reasons why a good is closed or an agent is moved, from exact facts about a result."""

import math
from collections.abc import Sequence
from fractions import Fraction

from lexnash.errors import counted, listing
from lexnash.model.result import Result, welfare_name
from lexnash.report.wording import percent


def rosters(result: Result) -> dict[str, list[str]]:
    holders: dict[str, list[str]] = {good: [] for good in result.instance.goods}
    for agent, bundle in result.allocation.items():
        for good in bundle:
            holders[good].append(agent)
    return holders


def why_closed(result: Result, good: str) -> str:
    instance = result.instance
    number = instance.good_names.numbers[good]
    least, (ranked, first) = (
        instance.rules.min_copies.item(number),
        instance.flat.demand(len(instance.goods))[:, number].tolist(),
    )
    if not instance.rules.copies[number]:
        return "it has no places"
    if not ranked:
        return "nobody ranked it"
    if ranked < least:
        return f"it needs {counted(least, 'person', 'people')} and only {ranked:,} ranked it"
    needs = f"it needs {counted(least, 'person', 'people')}, " * (least > 1)
    verdict = (
        "no allocation that opens it is better"
        if result.status == "optimal"
        else "the best allocation found leaves it empty"
    )
    return f"{needs}{first:,} ranked it first{',' * bool(needs)} and {verdict}"


def why_moved(result: Result, holders: Sequence[Sequence[object]], agent: int) -> list[str]:
    """A sentence for each good of `keep` that the agent lost. It names nobody else."""
    instance, lines = result.instance, []
    rules, name = instance.rules, instance.agents[agent]
    for good in sorted(rules.keep[agent]):
        if (lost := instance.goods[good]) in result.allocation[name]:
            continue
        if not rules.copies[good]:
            reason = "it has no places now"
        elif good in rules.forbidden[agent]:
            reason = "that is now forbidden"
        elif instance.valuations[agent].position(good) < 0:
            reason = "they do not rank it, and fewer unranked places count first"
        elif not holders[good] and rules.optional[good]:
            reason = "it is closed"
        elif (earlier := rules.keepers[good]) > rules.copies[good]:
            reason = f"{earlier:,} had it and it now has {counted(rules.copies.item(good), 'place')}"
        elif result.status != "optimal":
            reason = "the search had not found a way to keep it when it ended"
        elif len(holders[good]) == rules.copies.item(good):
            reason = "it is full, and keeping it would break a rule, leave someone out or move someone else"
        elif (needy := _in_need_of(result, holders, agent)) is not None:
            least = counted(rules.min_copies.item(needy), "person", "people")
            reason = f"{instance.goods[needy]} needs {least}, and would be short without them"
        else:
            reason = "keeping it would break a rule, leave someone out or move someone else"
        lines.append(f"{name} had {lost} and now has {listing(result.allocation[name]) or 'nothing'}: {reason}.")
    return lines


def _in_need_of(result: Result, holders: Sequence[Sequence[object]], agent: int) -> int | None:
    """The agent's one new good, if that would fall below its minimum without them."""
    instance = result.instance
    own = [instance.good_names.numbers[good] for good in result.allocation[instance.agents[agent]]]
    if len(own) != 1 or own[0] in instance.rules.keep[agent]:
        return None
    least = instance.rules.min_copies.item(own[0])
    return own[0] if len(holders[own[0]]) == least and (least > 1 or not instance.rules.optional[own[0]]) else None


def moves(result: Result) -> list[str]:
    holders, numbers = list(rosters(result).values()) if result.moved else [], result.instance.agent_names.numbers
    return [line for agent in result.moved or () for line in why_moved(result, holders, numbers[agent])]


def fresh_start(result: Result) -> list[str]:
    """What solving again from nothing would gain, if that is known."""
    fresh = result.stats.get("fresh_start")
    if fresh is None or fresh["log_welfare"] is None or result.log_welfare is None:
        return []
    gain, name = fresh["log_welfare"] - result.log_welfare, welfare_name(result.instance, result.p)
    if abs(gain) < 1e-9:
        return [f"A fresh start would not raise the {name}."]
    change = percent(Fraction(math.expm1(min(gain, 50))))
    return [
        f"A fresh start would {'raise' if gain > 0 else 'lower'} the {name} by {change}, and move {fresh['moved']:,}."
    ]
