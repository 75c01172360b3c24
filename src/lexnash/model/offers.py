"""The goods that an agent's own rules allow it, whatever the others get."""

from collections.abc import Hashable
from functools import cached_property

from lexnash.model.instance import Instance
from lexnash.model.rows import Row


class Offers:
    """Agents under the same rules share one list. A good that is only short of seats is still offered."""

    def __init__(self, instance: Instance) -> None:
        self._rules, self._layout = instance.rules, instance.rules.layout
        self._known: dict[Hashable, list[int]] = {}

    @cached_property
    def _bans(self) -> list[Row]:
        return [
            row for row, is_signed in zip(self._layout.shared, self._layout.signed) if row.most <= 0 and not is_signed
        ]

    def to(self, agent: int) -> list[int]:
        layout, own = self._layout, self._layout.own_rules([agent])
        bans = tuple(place for place, row in enumerate(self._bans) if row.of_agent(agent))
        if (own, bans) not in self._known:
            barred = own.barred.union(
                layout.crowded_out(own.caps, own.forced), *(layout.goods_of(self._bans[b]) for b in bans)
            )
            has_room = len(own.forced) < own.most
            self._known[own, bans] = [
                good for good in range(layout.good_count) if good in own.forced or (has_room and good not in barred)
            ]
        return self._known[own, bans]
