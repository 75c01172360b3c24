"""Columns that help a master in long numbers find prices for one allocation. They may make its solution no use."""

from collections.abc import Collection, Sequence
from typing import Any

from lexnash.lp.master import Master
from lexnash.lp.solution import Variable
from lexnash.pricing.demand import Demand
from lexnash.pricing.exact import ExactPricer
from lexnash.pricing.market import Bundle

_SLIVER = 1e-3


def add_moves(
    master: Master, pricer: ExactPricer, demand: Demand, groups: list[int], window: Any, frozen: Collection[int]
) -> None:
    """For each group, a column to take one more good or to give one up, with its own limits as rows.

    Small goods add up almost as they do alone, so these stand for all the bundles near the base at once.
    """
    market, lists = master.market, master.market.lists
    for group in market.clock.watch(groups, "proving"):
        own, base, slots = market.list_of.item(group), master.bases[group], master.base_slots[group]
        decided = {market.slots.item(market.span(group).start + place) for place, _, _ in demand.region.of(group)}
        decided |= {market.slots.item(position) for position in base if lists.is_forced[position]}
        held = {slot: slots.count(slot) for slot in slots} if market.has_ties else dict.fromkeys(slots, 1)
        moves = [(slot, -1) for slot in held]
        moves += [(slot, 1) for slot in pricer.slots(group) if held.get(slot, 0) < market.slot_end(slot) - slot]
        has_room = lists.least[own] < len(base) < lists.most[own] and not lists.cap_count[own]
        moves = [(s, n) for s, n in moves if s not in decided and not (has_room and lists.goods.item(s) in frozen)]
        rows = _OwnRows(master, group, *pricer.charges(group, base, demand)) if moves else None
        amounts, members = pricer.amounts(group, base), market.member_span(group)
        score = pricer.score_of(group, amounts)
        for slot, count in moves:
            after = [amount + count * pricer.value(member, slot) for member, amount in zip(members, amounts)]
            if rows is not None and all(new * 2**20 > old > 0 or new == old for old, new in zip(amounts, after)):
                entries = rows.entries(slot, count)
                charge = sum(master.lp.duals[row] * amount for row, amount in entries)
                variable, gain = Variable(group, {slot: count}), pricer.score_of(group, after) - score - charge
                if master.add_column(variable, gain, entries, 1.0, -window) is not None and master.is_pooled(slot):
                    master.add_tie(group, slot, held.get(slot, 0) + 1, demand)


class _OwnRows:
    """The limits on the size of a group's bundle and its caps, which begin with the duals of its greedy choice."""

    def __init__(self, master: Master, group: int, charge: Any, home_charges: dict[int, Any]) -> None:
        self._master, self._market, self._charges = master, master.market, home_charges
        self._own, self._base, lists = master.market.list_of.item(group), master.bases[group], master.market.lists
        least, most = (limits.item(self._own) - len(self._base) for limits in (lists.least, lists.most))
        self._size, self._caps = master.lp.add_row(least, most, charge), dict[int, int]()

    def _amounts(self, position: int) -> dict[int, int]:
        caps, signature = self._market.caps, self._market.lists.signature.item(position)
        entries = slice(caps.start.item(signature), caps.start.item(signature + 1))
        return dict(zip(caps.cap[entries].tolist(), caps.amount[entries].tolist()))

    def entries(self, slot: int, count: int) -> list[tuple[int, int]]:
        caps, first, amounts = self._market.caps, self._market.lists.first_cap.item(self._own), self._amounts(slot)
        for cap in amounts.keys() - self._caps.keys():
            used = sum(self._amounts(position).get(cap, 0) for position in self._base)
            least, most = caps.least.item(first + cap) - used, min(caps.most.item(first + cap) - used, 2**31)
            self._caps[cap] = self._master.lp.add_row(least, most, self._charges.get(cap, 0))
        return [(self._size, count), *((self._caps[cap], count * amount) for cap, amount in amounts.items())]


def add_margins(master: Master, held: Sequence[list[Bundle]], margin: Any, window: Any) -> list[int]:
    """Let a sliver of each near column that is not `held` earn `margin` more. Returns those slivers.

    The duals then leave that much room wherever they can, so that only true ties need exact prices.
    """
    lp, slivers = master.lp, []
    for column, variable in list(master.variables.items()):
        is_held = variable.is_flow or (variable.bundle is not None and variable.bundle in held[variable.group])
        if not is_held and lp.upper[column] and lp.reduced[column] > -window:
            slivers.append(lp.add_column(lp.reduced[column] + margin, variable.entries, 0.0, _SLIVER))
    return slivers
