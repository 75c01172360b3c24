"""When a free seat that someone wants can be ruled out under priorities. docs/priorities.md has the argument."""

from lexnash.model.aims import KEPT, Aims
from lexnash.model.rows import is_plain


def never_wastes(aims: Aims) -> bool:
    """Whether in every best allocation no agent could move to a better good within the limits.

    That holds if the limits are the copies and disjoint groups, each within one queue, and no rule or aim gains
    by a seat that stays empty.
    """
    rules, layout = aims.instance.rules, aims.instance.rules.layout
    if len(layout.parties) < layout.agent_count or (KEPT in aims.order and not rules.move_up):
        return False
    if any(cap.least > 0 for cap in layout.caps):
        return False
    if any(row.least > 0 or (row.switch is not None and row.most > 0) for row in layout.shared):
        return False
    queue_of, grouped = {good: queue for queue in layout.queues for good in queue.goods}, set[int]()
    for number in layout.limits:
        row = layout.shared[number]
        if row.agents is not None or not is_plain(row.goods):
            return False
        if number >= layout.good_count:
            goods = layout.goods_of(row)
            if not grouped.isdisjoint(goods) or len(set(map(queue_of.get, goods))) > 1:
                return False
            grouped.update(goods)
    return True
