"""How far down its ranking each good went. They show ranks and grades, and so are for the organiser alone."""

from itertools import pairwise
from typing import NamedTuple

from lexnash.formats import column_order
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.result import ordinal
from lexnash.model.rows import Queue
from lexnash.report.standing import Standing

_MOST_COLUMNS = 30


class Cutoff(NamedTuple):
    """`turned_away` counts those who may have the good and would rather have had it. If it is 0 there is no cut-off.

    Otherwise `rank` is that of the lowest holder, in tiers from 1, or None if nobody holds it but in advance.
    If the good has room and its `group` is full, that is the lowest of the group's holders. One that `is_unranked`
    is left out of the ranking. `value` is that holder's, in the `column` that a common order follows, and is empty
    for a blank. It `is_split` if someone who stands as high, or has the same value, was turned away.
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
            return f"{self.column} {self.value}" if self.value else f"no {self.column}"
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
    taken, (title, texts) = rules.places_taken(bundles), followed_column(instance) or (None, {})
    is_full = [sum(taken[good] for good in group.goods) >= group.most for group in rules.groups]

    def level(queue: Queue, party: list[int]) -> object:
        lowest = max(party, key=lambda agent: queue.tier([agent]))
        return queue.tier(party) if title is None else texts.get(instance.agents[lowest], "")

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
                is_split=any(level(queue, party) == level(queue, last) for party in claimants),
                group=None if group is None else group.name,
                column=title,
                value=None if title is None else str(level(queue, last)),
            )
        found.append(cutoff)
    return found


def followed_column(instance: Instance) -> tuple[str, dict[str, str]] | None:
    """The first column of the facts by which a common order is sorted, with its cells."""
    queues = instance.rules.priorities.rankings
    if len(queues) != 1 or queues[0].name:
        return None
    tiers = {name: queues[0].tier([agent]) for agent, name in enumerate(instance.agents)}
    order = sorted(tiers, key=tiers.__getitem__)
    for column in list(instance.facts.agents.values())[:_MOST_COLUMNS]:
        texts = column_order.texts_of(column)
        if _is_followed([texts.get(name) for name in order], [tiers[name] for name in order], column.name):
            return column.name, texts
    return None


def _is_followed(texts: list[str | None], tiers: list[int], title: str) -> bool:
    """Its values must run one way, blanks last, and part nobody who ties. Words need only stand together."""
    distinct = dict.fromkeys(text for text in texts if text is not None)
    if len(set(texts)) < 2 or None in texts[: len(texts) - texts.count(None)]:
        return False
    orders = [keys for _, keys in column_order.orders(distinct, title)]
    if not orders and 2 * len(distinct) <= len(texts):
        orders = [{text: place for place, text in enumerate(distinct)}]
    for keys in orders:
        steps = [(keys.get(text or ""), tier) for text, tier in zip(texts, tiers)]
        changes = [(one, other) for one, other in pairwise(steps) if one[0] != other[0]]
        ways = {one[0] < other[0] for one, other in changes if other[0] is not None}
        if len(ways) < 2 and all(one[1] != other[1] for one, other in changes):
            return True
    return False
