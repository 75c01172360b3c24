"""Columns that help a master in long numbers find prices for one allocation. They may make its solution no use."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from lexnash.lp.master import Master
from lexnash.lp.solution import Variable
from lexnash.model.numbers import Ints
from lexnash.pricing.demand import Demand
from lexnash.pricing.exact import ExactPricer
from lexnash.pricing.market import Bundle

_SLIVER = 1e-3


def add_moves(
    master: Master, pricer: ExactPricer, demand: Demand, positions: Ints, window: Any, largest_linear: float
) -> None:
    """For each position, a column to take one more good of its slot or to give one up, with own limits as rows.

    Small goods add up almost as they do alone, so these stand for all the bundles near the base at once. A good up to
    `largest_linear` of the utility counts by the tangent, which overstates every set of moves. Its own gain would
    understate a swap.
    """
    market, lists, wanted = master.market, master.market.lists, dict[int, list[int]]()
    for position in positions.tolist():
        wanted.setdefault(market.owners.item(position), []).append(market.slots.item(position))
    for group in market.clock.watch([g for g in wanted if market.is_lone[g]], "proving"):
        base, held = master.bases[group], Counter(master.base_slots[group])
        decided = {market.slots.item(market.span(group).start + place) for place, _, _ in demand.region.of(group)}
        decided |= {market.slots.item(position) for position in base if lists.is_forced[position]}
        slots = [slot for slot in dict.fromkeys(wanted[group]) if slot not in decided]
        moves = [(slot, -1) for slot in slots if held[slot]]
        moves += [(slot, 1) for slot in slots if held[slot] < market.slot_end(slot) - slot]
        rows = _OwnRows(master, group, *pricer.charges(group, base, demand))
        amounts, members = pricer.amounts(group, base), market.member_span(group)
        score, slopes = pricer.score_of(group, amounts), [n and pricer.slope(m, n) for m, n in zip(members, amounts)]
        for slot, count in moves:
            changes = [count * pricer.value(member, slot) for member in members]
            if all(abs(change) <= amount * largest_linear for change, amount in zip(changes, amounts)):
                gain = sum(slope * change for slope, change in zip(slopes, changes))
            elif all(not change or (amount and change > -0.999 * amount) for change, amount in zip(changes, amounts)):
                gain = pricer.score_of(group, [amount + change for change, amount in zip(changes, amounts)]) - score
            else:
                continue  # it would change who is served
            entries = rows.entries(slot, count)
            gain -= sum(master.lp.duals[row] * amount for row, amount in entries)
            if master.add_column(Variable(group, {slot: count}), gain, entries, 1.0, -window) and master.is_pooled(
                slot
            ):
                master.add_tie(group, slot, held[slot] + 1, demand)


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
            # Around a small price there is little room to be had.
            room = max((abs(lp.duals[row]) for row, _ in variable.entries), default=0) / 50
            slivers.append(
                lp.add_column(lp.reduced[column] + min(margin, room or margin), variable.entries, 0.0, _SLIVER)
            )
    return slivers
