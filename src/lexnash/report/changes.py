"""The reasons why a good is closed or an agent is moved, from exact facts about a result."""

import math
from collections.abc import Mapping
from fractions import Fraction

from lexnash.errors import counted, listing
from lexnash.model.instance import Instance
from lexnash.model.result import Result, welfare_name
from lexnash.report.wording import percent


def _holders(instance: Instance, count: int) -> str:
    return instance.words.people(count) if instance.rules.sizes.of_agents is None else f"{count:,} places taken"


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
    if ranked < least and instance.rules.sizes.of_agents is None:
        return f"it needs {_holders(instance, least)} and only {ranked:,} ranked it"
    needs = f"it needs {_holders(instance, least)}, " * (least > 1)
    verdict = (
        "no allocation that opens it is better"
        if result.status == "optimal"
        else "the best allocation found leaves it empty"
    )
    return f"{needs}{first:,} ranked it first{',' * bool(needs)} and {verdict}"


def why_moved(result: Result, taken: Mapping[int, int], agent: int) -> list[str]:
    """A sentence for each good of `keep` that the agent lost. It names nobody else. `taken` has each good's places."""
    instance, lines = result.instance, []
    rules, name, number_of = instance.rules, instance.agents[agent], instance.good_names.numbers
    for good in sorted(rules.keep[agent]):
        if (lost := instance.goods[good]) in result.allocation[name]:
            continue
        if rules.move_up and any(number_of[own] in instance.keeps[agent] for own in result.allocation[name]):
            reason = "a place that they like as much or better was free for them"
        elif not rules.copies[good]:
            reason = "it has no places now"
        elif good in rules.forbidden[agent]:
            reason = "that is now forbidden"
        elif (columns := rules.eligible.mismatch(agent, good)) is not None:
            reason = f"it is not for their {columns[0].name}"
        elif instance.valuations[agent].position(good) < 0:
            reason = "they do not rank it, and fewer unranked places count first"
        elif not taken[good] and rules.optional[good]:
            reason = "it is closed"
        elif (earlier := rules.keepers[good]) > rules.copies[good]:
            reason = f"{earlier:,} had it and it now has {counted(rules.copies.item(good), 'place')}"
        elif result.status != "optimal":
            reason = "the search had not found a way to keep it when it ended"
        elif taken[good] + rules.sizes.of(agent) > rules.copies.item(good):
            reason = "it is full, and keeping it would break a rule, leave someone out or move someone else"
        elif (needy := _in_need_of(result, taken, agent)) is not None:
            least = _holders(instance, rules.min_copies.item(needy))
            reason = f"{instance.goods[needy]} needs {least}, and would be short without them"
        else:
            reason = "keeping it would break a rule, leave someone out or move someone else"
        lines.append(f"{name} had {lost} and now has {listing(result.allocation[name]) or 'nothing'}: {reason}.")
    return lines


def _in_need_of(result: Result, taken: Mapping[int, int], agent: int) -> int | None:
    """The agent's one new good, if that would fall below its minimum without them."""
    instance = result.instance
    own = [instance.good_names.numbers[good] for good in result.allocation[instance.agents[agent]]]
    if len(own) != 1 or own[0] in instance.rules.keep[agent]:
        return None
    least = instance.rules.min_copies.item(own[0])
    rest = taken[own[0]] - instance.rules.sizes.of(agent)
    return own[0] if rest < least and (rest or not instance.rules.optional[own[0]]) else None


def moves(result: Result) -> list[str]:
    instance, numbers = result.instance, result.instance.agent_names.numbers
    taken = instance.rules.places_taken(instance.numbered(result.allocation)) if result.moved else {}
    return [line for agent in result.moved or () for line in why_moved(result, taken, numbers[agent])]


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
