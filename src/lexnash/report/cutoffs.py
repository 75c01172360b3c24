"""How far down its ranking each good went. They show ranks and grades, and so are for the organiser alone."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from lexnash.formats import column_order
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.result import ordinal
from lexnash.model.rows import Queue
from lexnash.model.words import Step, labelled
from lexnash.report.order import steps_of
from lexnash.report.standing import Standing


class Cutoff(NamedTuple):
    """`turned_away` counts those who may have the good and would rather have had it. If it is 0 there is no cut-off.

    Otherwise `rank` is that of the lowest holder, in tiers from 1, or None if nobody holds it but in advance.
    If the good has room and its `group` is full, that is the lowest of the group's holders. One that `is_unranked`
    is left out of the ranking. `value` is that holder's, in the `column` that a common order follows, and is empty
    for a blank. If someone with the same value was turned away, `later` has what decided between them.
    It `is_split` if someone who ties with that holder was turned away.
    """

    good: str
    ranker: str
    places: int
    taken: int
    turned_away: int
    rank: int | None = None
    is_unranked: bool = False
    is_split: bool = False
    group: str | None = None
    column: str | None = None
    value: str | None = None
    later: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.text

    @property
    def text(self) -> str:
        """Such as "Grade 72", "14th" or "none"."""
        if not self.turned_away:
            return "none"
        if self.rank is None:
            return "nobody admitted"
        if self.column is not None:
            return ", ".join([labelled(self.column, self.value), *self.later])
        return "unranked" if self.is_unranked else ordinal(self.rank)

    @property
    def remark(self) -> str:
        remarks = [f"{self.group} is full"] * bool(self.group) + ["splits a tie"] * self.is_split
        return "; ".join(remarks)


def cutoffs(instance: Instance, bundles: Bundles) -> list[Cutoff]:
    """One for each good that has a ranking, in the order of the goods. Cost: O(preferences), and a sort."""
    if (standing := Standing.of(instance, bundles)) is None:
        return []
    rules, found = instance.rules, []
    taken, steps = rules.places_taken(bundles), steps_of(instance)
    texts = {own.column: column_order.texts_of(instance.facts.agents[own.column]) for own in steps if own.column}
    is_full = [sum(taken[good] for good in group.goods) >= group.most for group in rules.groups]

    def lowest(queue: Queue, party: list[int]) -> str:
        return instance.agents[max(party, key=lambda agent: queue.tier([agent]))]

    for good, queue in enumerate(rules.priorities.of_good):
        if queue is None:
            continue
        claimants = [party for party in standing.in_line(good) if standing.is_claimant(party, good)]
        places = rules.copies.item(good)
        cutoff = Cutoff(instance.goods[good], queue.name, places, taken[good], sum(map(len, claimants)))
        full = (rules.groups[k] for k in rules.groups_of[good] if is_full[k] and taken[good] < places)
        group = next((own for own in full if all(rules.priorities.of_good[g] is queue for g in own.goods)), None)
        if claimants and (last := standing.lowest(queue, (good,) if group is None else group.goods)) is not None:
            cutoff = cutoff._replace(
                rank=queue.tier(last) + 1,
                is_unranked=queue.tier(last) == queue.last,
                is_split=any(queue.tier(party) == queue.tier(last) for party in claimants),
                group=None if group is None else group.name,
            )
            if steps and (title := steps[0].column) is not None:
                holder = lowest(queue, last)
                depth = max(_shared_steps(steps, holder, lowest(queue, party)) for party in claimants)
                later = [
                    "then by lot" if own.column is None else labelled(own.column, texts[own.column].get(holder))
                    for own in steps[1 : depth + 1]
                ]
                if depth == len(steps) and not cutoff.is_split:  # no known column decided
                    later.append(f"{ordinal(cutoff.rank)} in the order")
                cutoff = cutoff._replace(column=title, value=str(texts[title].get(holder, "")), later=tuple(later))
        found.append(cutoff)
    return found


def _shared_steps(steps: Sequence[Step], one: str, other: str) -> int:
    """In how many of the first steps the two are level."""
    return len(list(takewhile(lambda step: step.levels.get(one) == step.levels.get(other), steps)))
