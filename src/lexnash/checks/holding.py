"""The best part of a bundle that an agent may hold. Envy under rules is measured by it."""

from collections.abc import Iterable

from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Rational

_MOST_STEPS = 20_000


class Undecided(Exception):
    """A check ran out of its steps."""


def best_part(instance: Instance, agent: int, bundle: Iterable[int]) -> tuple[Rational, list[int]]:
    """The value and the goods, best first, of the best subset within `forbidden` and the upper limits.

    The greedy choice is best unless a good is under two caps or in a sum. Then this searches, and may raise Undecided.
    """
    valuation, layout = instance.valuations[agent], instance.rules.layout
    goods = [good for good in bundle if valuation.position(good) >= 0 and good not in layout.barred[agent]]
    goods, limit = valuation.best_first(goods), layout.most_goods.item(agent)
    if not (caps := {index: layout.caps[index] for index in layout.caps_of(agent)}):
        return valuation.utility(goods[:limit]), goods[:limit]
    sums = {index for good in goods for index, amount in layout.caps_with[good] if amount != 1}
    limiting = {index for index, cap in caps.items() if cap.most < limit or index in sums}

    def greedy(taken: list[int], start: int, *, first_category_only: bool) -> list[int]:
        room: dict[int, int] = {}
        chosen: list[int] = []
        for good in [*taken, *goods[start:]]:
            if len(chosen) == limit:
                break
            counted = [(index, amount) for index, amount in layout.caps_with[good] if index in limiting]
            if first_category_only and len(chosen) >= len(taken):
                counted = [(index, amount) for index, amount in counted if index not in sums][:1]
            if all(room.setdefault(index, caps[index].most) >= amount for index, amount in counted):
                chosen.append(good)
                for index, amount in counted:
                    room[index] -= amount
        return chosen

    best_value, best = ZERO, list[int]()
    stack: list[tuple[list[int], int]] = [([], 0)]
    for _ in range(max(100, _MOST_STEPS // (1 + len(goods) // 16))):
        if not stack:
            return best_value, best
        taken, start = stack.pop()
        found = greedy(taken, start, first_category_only=False)
        if valuation.utility(found) > best_value:
            best_value, best = valuation.utility(found), found
        if len(found) > len(taken) and valuation.utility(greedy(taken, start, first_category_only=True)) > best_value:
            following = found[len(taken)]
            after = goods.index(following) + 1
            stack += [(taken, after), ([*taken, following], after)]
    raise Undecided
