"""Who is passed over on the board, and for whom, in the organiser's words."""

import re
from collections.abc import Collection, Iterator, Sequence

from lexnash.errors import counted, listing
from lexnash.model.instance import Instance
from lexnash.model.rules.rule import NO_LIMIT, Breach
from lexnash.model.words import either
from lexnash.web.workspace.rulebook import Rulebook

_MOST_RIVALS = 5
_UNNAMED = re.compile(r"group \d+")


def lines(book: Rulebook, instance: Instance, bundles: Sequence[Collection[int]], found: list[Breach]) -> Iterator[str]:
    """`found` is about one option. One move can pass over hundreds, so all who have a rival in common share a line."""
    good, agents = found[0].found[0], instance.agent_names.numbers
    ranker, number = book.ranked_by.get(book.ids["goods"][good]), instance.good_names.numbers[good]
    lower = f"lower in the ranking of {ranker.name}" if ranker else "lower in the order of who goes first"
    for who, common in _with_common_rivals(found):
        held = {name: min(bundles[agents[name]]) for name in common}
        rivals = sorted(common, key=lambda name: (held[name] != number, held[name], agents[name]))
        others = list(dict.fromkeys(held[name] for name in rivals if held[name] != number))
        named = [name + f" (in {instance.goods[held[name]]})" * bool(others) for name in rivals]
        verb = "is" if len(who) == 1 and who[0] in agents else "are"
        whom = f"someone {lower}: {either(named, _MOST_RIVALS)}" if named[1:] else f"{named[0]}, who stands {lower}"
        link = f" {_link(instance, [number, *others])}" if others else ""
        yield f"{listing(who)} {verb} passed over at {good} for {whom}.{link}"


def _with_common_rivals(found: list[Breach]) -> list[tuple[list[str], set[str]]]:
    """So that each rival who is named stands below each person who is."""
    parts: list[tuple[list[str], set[str]]] = []
    for breach in found:
        rivals = breach.found[1]
        if (part := next((own for own in parts if not own[1].isdisjoint(rivals)), None)) is None:
            parts.append(part := ([], set(rivals)))
        part[0].append(breach.where)
        part[1].intersection_update(rivals)
    return parts


def _link(instance: Instance, goods: list[int]) -> str:
    """Why a place in another option counts."""
    names, rules = listing([instance.goods[good] for good in goods]), instance.rules
    for group in (rules.groups[own] for own in rules.groups_of[goods[0]]):
        if group.most < NO_LIMIT and set(goods).issubset(group.goods):
            places = counted(group.most, "place")
            whose = f"a limit of {places}" if _UNNAMED.fullmatch(group.name) else f"the {places} of {group.name}"
            return f"{names} share {whose}."
    return f"A rule limits the places in {instance.goods[goods[0]]} together with theirs."
