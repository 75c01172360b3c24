"""When a free seat that someone wants can be ruled out under priorities. docs/priorities.md has the argument."""

import itertools
from collections.abc import Iterable
from functools import cache

from lexnash.model.aims import KEPT, UNRANKED, Aims
from lexnash.model.layout import Layout
from lexnash.model.rows import is_plain


def limits_nest(layout: Layout) -> bool:
    """Whether each limit is a plain count of one good, or of a group within one queue, and any two nest or are apart.

    A good in a group has no limit on some of the agents. A limit of 0 only bars pairs, and is left aside.
    """
    queue_of = {good: queue for queue in layout.queues for good in queue.goods}
    grouped, audiences, terms = set[int](), dict[int, set[int]](), {}
    for row in map(layout.shared.__getitem__, layout.limits):
        goods = layout.goods_of(row)
        if row.most <= 0 or not goods:
            continue
        if not is_plain(goods) or (len(goods) > 1 and row.agents is not None):
            return False
        if row.agents is not None:
            terms[id(row.agents)] = row.agents
            audiences.setdefault(min(goods), set()).add(id(row.agents))
        elif len(goods) > 1:
            if not grouped.isdisjoint(goods) or len(set(map(queue_of.get, goods))) > 1:
                return False
            grouped.update(goods)

    @cache
    def nest(keys: frozenset[int]) -> bool:
        return _nest(terms[key] for key in keys)

    is_apart = grouped.isdisjoint(audiences) and len(layout.parties) == layout.agent_count
    return is_apart and all(map(is_plain, terms.values())) and all(map(nest, map(frozenset, audiences.values())))


def _nest(sets: Iterable[Iterable[int]]) -> bool:
    innermost: dict[int, int] = {}
    for number, members in enumerate(sorted(map(list, sets), key=len, reverse=True)):
        if len(set(map(innermost.get, members))) > 1:
            return False
        innermost.update(zip(members, itertools.repeat(number)))
    return True


def never_wastes(aims: Aims) -> bool:
    """Whether in every best allocation no agent could move to a better good within the limits.

    That holds if the limits nest, and no rule or aim gains by a seat that stays empty.
    """
    rules, layout = aims.instance.rules, aims.instance.rules.layout
    if (KEPT in aims.order and not rules.move_up) or any(cap.least > 0 for cap in layout.caps):
        return False
    may_close = any(row.switch is not None and row.most > 0 for row in layout.shared[: layout.good_count])
    return not may_close and all(row.least <= 0 for row in layout.shared) and limits_nest(layout)


def without_fillers(aims: Aims) -> Aims | None:
    """The same aims with no unranked goods and no `min_goods`, if that loses nothing but the filling of free seats.

    Take the unranked goods out of a valid allocation, and fill the wanted seats: nobody is worse off. So a best
    allocation of that problem is best here, once those without a good are given free seats.
    """
    instance, least = aims.instance, aims.instance.rules.layout.least_goods
    if UNRANKED not in aims.order or KEPT in aims.order or not aims.mean.serves_first or not never_wastes(aims):
        return None
    if least.any() and (instance.weighted or (least != 1).any()):
        return None  # then the weight that is served does not settle how many goods are unranked
    return Aims(instance.with_rules(allow_unranked=None, min_goods=None), aims.mean, aims.objective)


def has_only_copies(layout: Layout) -> bool:
    """Then to take a good away passes nobody over."""
    return all(number < layout.good_count or layout.shared[number].most <= 0 for number in layout.limits)
