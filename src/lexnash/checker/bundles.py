"""One party's bundles at given prices: the best surplus, and all bundles that come near it."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lexnash.checker.parties import Party, Shape, Takes
from lexnash.checker.scores import Scores

_LEAP = 24


class Limits(NamedTuple):
    """What the branches above a leaf have fixed for a party."""

    forced: frozenset[int] = frozenset()
    banned: frozenset[int] = frozenset()
    slots: tuple[tuple[int, int, int], ...] = ()  # (slot, least, most)


class _Partial(NamedTuple):
    undecided: Sequence[int]  # slots, in order
    utilities: tuple[int, ...]
    paid: int
    used: tuple[int, ...]  # of each own count
    takes: Takes  # beyond what must be taken


class Menu:
    """`goods[slot]` is cheapest first, after the forced ones, so a shape's cheapest bundle takes the first of each.

    A *surplus* is the score, if `scores` is given, plus `reward` for each unit of weight served, less the costs.
    """

    def __init__(
        self, party: Party, costs: Mapping[int, int] | Sequence[int], limits: Limits,
        scores: Scores | None, reward: int, spend: Callable[[int], None],
    ) -> None:  # fmt: skip
        self.party, self.costs, self._scores, self._reward, self._spend = party, costs, scores, reward, spend
        self.forced = party.required | limits.forced
        self.goods = [slot.goods for slot in party.slots]
        if limits.banned:
            self.goods = [[good for good in goods if good not in limits.banned] for goods in self.goods]
        order = (lambda good: (good not in self.forced, costs[good])) if self.forced else costs.__getitem__
        self.goods = [sorted(goods, key=order) if len(goods) > 1 else goods for goods in self.goods]
        self.least = (
            [len(self.forced.intersection(goods)) for goods in self.goods] if self.forced else [0] * len(self.goods)
        )
        self.most = list(map(len, self.goods))
        is_blocked = party.has_no_bundle or sum(self.least) < len(self.forced)
        for slot, least, most in limits.slots:
            self.least[slot], self.most[slot] = max(self.least[slot], least), min(self.most[slot], most)
        self.is_empty = is_blocked or any(self.least[slot] > self.most[slot] for slot, _, _ in limits.slots)

    def bundle(self, shape: Shape) -> list[int]:
        return [good for slot, count in shape.takes for good in self.goods[slot][:count]]

    def worth(self, utilities: tuple[int, ...]) -> int:
        """At least the surplus before costs."""
        return sum(self._term(member, utility)[0] for member, utility in enumerate(utilities))

    def _term(self, member: int, utility: int) -> tuple[int, int | None]:
        party, reward = self.party, self._reward * self.party.units[member] if utility else 0
        if self._scores is None:
            return reward, 0 if utility else None
        _, high, slope = self._scores.of(party.weights[member], utility, party.denominators[member])
        return high + reward, slope

    def surplus(self, shape: Shape) -> int:
        return self.worth(shape.utilities) - sum(map(self.costs.__getitem__, self.bundle(shape)))

    def allows(self, shape: Shape) -> bool:
        """Whether a shape that keeps the party's own counts is within the limits of this leaf."""
        counts = dict(shape.takes)
        return not self.is_empty and all(
            a <= counts.get(s, 0) <= b for s, (a, b) in enumerate(zip(self.least, self.most))
        )

    def among(self, shapes: Sequence[Shape], worths: Sequence[int]) -> list[tuple[int, Shape]]:
        """The surplus of each allowed shape, given the worth of each."""
        if self.is_empty or any(self.least):
            return [(self.surplus(shape), shape) for shape in shapes if self.allows(shape)]
        cost, found = self.costs.__getitem__, []
        sums = [
            list(itertools.accumulate(map(cost, goods[:most]), initial=0)) for goods, most in zip(self.goods, self.most)
        ]
        for shape, worth in zip(shapes, worths):
            for slot, count in shape.takes:
                if count > self.most[slot]:
                    break
                worth -= sums[slot][count]
            else:
                found.append((worth, shape))
        return found

    def best(self, hint: Shape | None) -> tuple[int, Shape] | None:
        """A ceiling on every surplus, and a shape that comes within the rounding of it. None if there is no bundle."""
        rounding = 0 if self._scores is None else len(self.party.slot_of) + 4
        best = (self.surplus(hint), hint) if hint is not None and self.allows(hint) else None
        floor = [None if best is None else best[0] + rounding + 1]
        for best in self._search(floor, 0):
            floor[0] = best[0] + rounding + 1
        return best and (best[0] + rounding, best[1])

    def near(self, ceiling: int, gap: int) -> Iterator[Shape]:
        """Every shape whose cheapest bundle may come within `gap` of the ceiling."""
        return (shape for _, shape in self._search([ceiling - gap], gap))

    def _search(self, floor: list[int | None], gap: int) -> Iterator[tuple[int, Shape]]:
        """Depth first over the slots. It leaves out what is surely below `floor[0]`, which the caller may raise."""
        for start in self._starts(floor, gap):
            stack = [start]
            while stack:
                partial = stack.pop()
                self._spend(20 + 3 * len(partial.undecided))
                base, gains = self._tangent(partial)
                best = self._best_choice(partial.used, gains)
                if best is None or (floor[0] is not None and base + best < floor[0]):
                    continue
                bound = base + best
                undecided, is_short = list(gains), self._is_short(partial)
                if floor[0] is not None and not is_short:
                    undecided = [slot for slot in undecided if bound + gains[slot][0] >= floor[0]]
                    spare = base + sum(gain for own in gains.values() for gain in own if gain > 0) - floor[0]
                    # Without a good that gains more than this, no completion reaches the floor.
                    if needed := [slot for slot in undecided if gains[slot][-1] > spare]:
                        stack += self._taking_all(partial, {slot: len(gains[slot]) for slot in needed}, undecided)
                        continue
                if undecided:
                    slot, wanted = undecided[0], sum(gain > 0 for gain in gains[undecided[0]])
                    counts = sorted(range(len(gains[slot]) + 1), key=lambda count: -abs(count - wanted))
                    stack += [self._taking(partial, slot, count, undecided[1:]) for count in counts]
                    if not gap and len(undecided) > _LEAP:  # a good bundle, tried early, raises the floor
                        gainful = {slot: n for slot in undecided if (n := sum(gain > 0 for gain in gains[slot]))}
                        stack += self._taking_all(partial, gainful, [])
                elif not is_short:
                    surplus = self.worth(partial.utilities) - partial.paid
                    if floor[0] is None or surplus >= floor[0]:
                        yield surplus, self._shape(partial)

    def _starts(self, floor: list[int | None], gap: int) -> Iterator[_Partial]:
        """A lone agent that need take nothing is searched by its top slot, which rules out most goods below it."""
        party, slots = self.party, [slot for slot, most in enumerate(self.most) if most > self.least[slot]]
        start = _Partial(slots, (0,) * len(party.weights), 0, (0,) * len(party.limits), ())
        for slot in itertools.compress(itertools.count(), self.least):
            start = self._taking(start, slot, self.least[slot], slots, 0)._replace(takes=())
        if self.is_empty or any(used > most for used, (_, most) in zip(start.used, party.limits)):
            return
        if len(party.weights) > 1 or start.used[0] or self._is_short(start):
            yield start
            return
        yield start._replace(undecided=[])
        value = {slot: party.slots[slot].values[0] for slot in slots}
        cheapest = {slot: self.costs[self.goods[slot][0]] for slot in slots}
        rest = sum(value[slot] * self.most[slot] for slot in slots)
        rebate = -sum(min(0, self.costs[good]) for slot in slots for good in self.goods[slot])
        nothing = self.worth((0,))
        # Dropping a good below the top must not raise the surplus by more than the gap.
        scale = max(value.values(), default=0).bit_length()
        ratios = sorted((((cheapest[s] - gap) << scale) // value[s] if value[s] else -1, s) for s in slots)
        for top in slots:
            most, rest = max(self.worth((_rounded_up(rest),)), nothing) + rebate, rest - value[top] * self.most[top]
            if floor[0] is not None and most < floor[0]:
                break
            if floor[0] is None or most - max(0, cheapest[top]) >= floor[0]:
                slope = self._term(0, value[top])[1]
                end = len(ratios) if slope is None else bisect.bisect(ratios, ((slope << scale) // value[top] + 1, -1))
                below = sorted(slot for _, slot in ratios[:end] if slot > top)
                yield from (self._taking(start, top, count + 1, below) for count in range(self._room(start, top)))

    def _is_short(self, partial: _Partial) -> bool:
        return any(used < least for used, (least, _) in zip(partial.used, self.party.limits))

    def _room(self, partial: _Partial, slot: int) -> int:
        room = min(self.most[slot] - self.least[slot], self.party.limits[0][1] - partial.used[0])
        for count in self.party.slots[slot].counts:
            room = min(room, self.party.limits[count][1] - partial.used[count])
        return room

    def _taking(self, partial: _Partial, slot: int, count: int, undecided: Sequence[int], first: int = -1) -> _Partial:
        values, counts, _ = self.party.slots[slot]
        first = self.least[slot] if first < 0 else first
        return _Partial(
            undecided,
            tuple([utility + count * value for utility, value in zip(partial.utilities, values)]),
            partial.paid + sum(map(self.costs.__getitem__, self.goods[slot][first : first + count])),
            tuple([used + count * (index == 0 or index in counts) for index, used in enumerate(partial.used)]),
            (*partial.takes, (slot, count)) if count else partial.takes,
        )

    def _taking_all(self, partial: _Partial, counts: dict[int, int], undecided: list[int]) -> list[_Partial]:
        """Take from several slots at once. That gives nothing if there is no room."""
        for slot, count in counts.items():
            if self._room(partial, slot) < count:
                return []
            partial = self._taking(partial, slot, count, [])
        return [partial._replace(undecided=[slot for slot in undecided if slot not in counts])]

    def _shape(self, partial: _Partial) -> Shape:
        counts = (
            {slot: least for slot, least in enumerate(self.least) if least}
            if partial.used[0] > sum(c for _, c in partial.takes)
            else {}
        )
        counts.update({slot: self.least[slot] + count for slot, count in partial.takes})
        return Shape(tuple(sorted(counts.items())), partial.utilities)

    def _tangent(self, partial: _Partial) -> tuple[int, dict[int, list[int]]]:
        """A base, and a gain for each further good. No completion has a surplus above the base and its gains.

        A concave score lies below its tangent. A member that has no tangent yet is given all that is left.
        """
        slots = self.party.slots
        rooms = {slot: room for slot in partial.undecided if (room := self._room(partial, slot)) > 0}
        bound, adds = -partial.paid, dict.fromkeys(rooms, 0)
        for member, utility in enumerate(partial.utilities):
            term, slope = self._term(member, utility)
            if slope is None:
                rest = sum(slots[slot].values[member] * room for slot, room in rooms.items())
                term = max(term, self._term(member, utility + rest)[0])
            elif slope:
                adds = {slot: add - (-slope * slots[slot].values[member] // utility) for slot, add in adds.items()}
            bound += term
        gains = {
            slot: [
                add - self.costs[good] for good in self.goods[slot][self.least[slot] : self.least[slot] + rooms[slot]]
            ]
            for slot, add in adds.items()
        }
        return bound, gains

    def _best_choice(self, used: tuple[int, ...], gains: dict[int, list[int]]) -> int | None:
        """The most that the gains add up to. Each good counts against one own count, its *home*, and the total.

        That relaxes the limits to a laminar family, for which the greedy choice is the best.
        """
        slots, limits = self.party.slots, self.party.limits
        need = [least - count for count, (least, _) in zip(used, limits)]
        homes: dict[int, list[int]] = {index: [] for index in range(len(limits))}
        for slot, own in gains.items():
            home, *others = slots[slot].counts or (0,)
            homes[home] += own
            for index in others:
                need[index] -= len(own)
        taken, spare = [], homes.pop(0)
        for index, own in homes.items():
            own.sort(reverse=True)
            if (least := max(0, need[index])) > min(len(own), limits[index][1] - used[index]):
                return None
            taken += own[:least]
            spare += own[least : limits[index][1] - used[index]]
        places, short = limits[0][1] - used[0] - len(taken), need[0] - len(taken)
        if places < 0 or short > min(places, len(spare)):
            return None
        spare.sort(reverse=True)
        return sum(taken) + sum(gain for rank, gain in enumerate(spare[:places]) if gain > 0 or rank < short)


def _rounded_up(utility: int) -> int:
    """To 16 binary digits, so that the scores of many near numbers are worked out once."""
    cut = max(0, utility.bit_length() - 16)
    return -(-utility >> cut) << cut
