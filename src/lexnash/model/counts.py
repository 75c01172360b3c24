"""Every rule as one kind of thing: a count of (agent, good) pairs with a lower and an upper limit."""

from collections.abc import Iterator
from typing import NamedTuple

from lexnash.model.rules import NO_LIMIT, Rules


class Count(NamedTuple):
    """From `least` to `most` of the pairs among `agents` and `goods` are handed out. None stands for all.

    The limits are waived while the good `if_open` is closed. `rule` and `number` say where the count comes from.
    """

    agents: frozenset[int] | None
    goods: tuple[int, ...] | None
    least: int
    most: int
    rule: str
    number: int
    if_open: int | None = None


def own_counts(rules: Rules, agent: int) -> list[Count]:
    """The counts within one agent's bundle. The first is that of all its goods."""
    who = frozenset([agent])
    counts = [Count(who, None, rules.min_goods.item(agent), rules.max_goods.item(agent), "goods of an agent", agent)]
    counts += [Count(who, cap.goods, 0, cap.most, "categories", k) for k, cap in enumerate(rules.categories)]
    return counts + [
        Count(who, quota.goods, quota.least, quota.most, "quotas", k)
        for k, quota in enumerate(rules.quotas)
        if quota.each == "agent" and (quota.agents is None or agent in quota.agents)
    ]


def shared_counts(rules: Rules) -> list[Count]:
    """The counts over several agents: one for each good, one for each group, and then those of the quotas."""
    return list(_shared_counts(rules))


def _shared_counts(rules: Rules) -> Iterator[Count]:
    closable = [good if may else None for good, may in enumerate((rules.optional | (rules.copies == 0)).tolist())]
    for good, (least, most) in enumerate(zip(rules.min_copies.tolist(), rules.copies.tolist())):
        yield Count(None, (good,), least, most, "copies of a good", good, closable[good])
    for index, group in enumerate(rules.groups):
        yield Count(None, group.goods, 0, group.most, "groups", index)
    for index, quota in enumerate(rules.quotas):
        if quota.each is None:
            yield Count(quota.agents, quota.goods, quota.least, quota.most, "quotas", index)
        elif quota.each == "good":
            for good in range(len(closable)) if quota.goods is None else quota.goods:
                yield Count(quota.agents, (good,), quota.least, quota.most, "quotas", index, closable[good])


def most_held(rules: Rules) -> list[int]:
    """For each agent, the most goods that a limit on its whole bundle allows."""
    most = rules.max_goods.copy()
    for quota in rules.quotas:
        if quota.each == "agent" and quota.goods is None and quota.most < NO_LIMIT:
            who = slice(None) if quota.agents is None else list(quota.agents)
            most[who] = most[who].clip(max=quota.most)
    return most.clip(max=len(rules.copies)).tolist()
