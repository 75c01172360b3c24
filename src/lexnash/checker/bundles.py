"""One party's bundles at given prices: the best surplus, and all bundles that come near it."""

import bisect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from lexnash.checker.parties import Party, Shape
from lexnash.model.scores import Scores

_TANGENTS = 4  # that are tried at one node
_FEW_SLOTS = 3


class Decision(NamedTuple):
    """A party holds the good or not. With a `count`, it takes more than that from the good's slot, or does not."""

    good: int
    count: int | None  # type: ignore[assignment]
    is_more: bool


class _Partial(NamedTuple):
    """Every completion takes from `least[slot]` to `most[slot]` of each slot. `undecided` has those that differ."""

    undecided: list[int]
    least: list[int]
    most: list[int]
    utilities: tuple[int, ...]  # this and the rest are for what must be taken
    paid: int
    size: int
    used: Mapping[int, int]


class _Tangent(NamedTuple):
    """No completion has a surplus above `bound`, less the `losses` of the goods on which it differs from `taken`."""

    bound: int
    losses: dict[int, list[int]]  # for each further good of a slot: above 0 to leave it, below 0 to take it
    taken: dict[int, int]


class Menu:
    """`goods[slot]` is cheapest first, after the forced ones, so a shape's cheapest bundle takes the first of each.

    A *surplus* is the score, if `scores` is given, plus `reward` for each unit of weight served, less the costs.
    """

    def __init__(
        self, party: Party, costs: Mapping[int, int] | Sequence[int], decisions: frozenset[Decision],
        closed: frozenset[int], scores: Scores | None, reward: int, tick: Callable[[], None],
    ) -> None:  # fmt: skip
        self.party, self.costs, self._scores, self._reward, self._tick = party, costs, scores, reward, tick
        self.forced = party.rules.forced.union(d.good for d in decisions if d.count is None and d.is_more)
        self.goods = [slot.goods for slot in party.slots]
        if banned := closed.union(d.good for d in decisions if d.count is None and not d.is_more):
            self.goods = [[good for good in goods if good not in banned] for goods in self.goods]
        order = (lambda good: (good not in self.forced, costs[good])) if self.forced else costs.__getitem__
        self.goods = [sorted(goods, key=order) if len(goods) > 1 else goods for goods in self.goods]
        self.least = [len(self.forced.intersection(goods)) if self.forced else 0 for goods in self.goods]
        self.most = list(map(len, self.goods))
        self.is_empty = sum(self.least) < len(self.forced)
        for good, count, is_more in decisions:
            if count is not None:
                slot = party.slot_of[good]
                self.least[slot] = max(self.least[slot], count + 1 if is_more else 0)
                self.most[slot] = min(self.most[slot], self.most[slot] if is_more else count)
        self.is_empty |= any(least > most for least, most in zip(self.least, self.most))
        #: A tangent's bound exceeds what it would be without rounding by less than this.
        self.rounding = 0 if scores is None else len(party.team) * (len(party.slot_of) + 8)

    def bundle(self, shape: Shape) -> list[int]:
        return [good for slot, count in shape.takes for good in self.goods[slot][:count]]

    def worth(self, utilities: tuple[int, ...]) -> int:
        """At least the surplus before costs."""
        return sum(self._term(member, utility)[0] for member, utility in enumerate(utilities))

    def _term(self, member: int, utility: int) -> tuple[int, int | None]:
        """At least the member's part of the worth, and at least the utility times its slope, if that is known."""
        party, reward = self.party, self._reward * self.party.units[member] if utility else 0
        if self._scores is None:
            return reward, 0 if utility else None
        _, high, slope = self._scores.of(party.weights[member], utility, party.denominators[member])
        return high + reward, slope

    def surplus(self, shape: Shape) -> int:
        return self.worth(shape.utilities) - sum(map(self.costs.__getitem__, self.bundle(shape)))

    def allows(self, shape: Shape) -> bool:
        """Whether a shape that keeps the party's own rules is within the decisions of this leaf."""
        counts = dict(shape.takes)
        spans = enumerate(zip(self.least, self.most))
        return not self.is_empty and all(least <= counts.get(slot, 0) <= most for slot, (least, most) in spans)

    def among(self, shapes: Sequence[Shape], worths: Sequence[int]) -> list[tuple[int, Shape]]:
        """The surplus of each allowed shape, given the worth of each."""
        cost, found = self.costs.__getitem__, []
        sums = [list(itertools.accumulate(map(cost, own[:n]), initial=0)) for own, n in zip(self.goods, self.most)]
        is_limited = self.is_empty or any(self.least)
        for shape, worth in zip(shapes, worths):
            for slot, count in shape.takes:
                if count > self.most[slot]:
                    break
                worth -= sums[slot][count]
            else:
                if not is_limited or self.allows(shape):
                    found.append((worth, shape))
        return found

    def ceiling(self, hint: Shape | None) -> int | None:
        """At least every surplus. None if there is no bundle. `hint` keeps the party's own rules."""
        floor = [self.surplus(hint) + self.rounding + 1 if hint is not None and self.allows(hint) else None]
        for surplus, _ in self._search(floor, hint, None):
            floor[0] = surplus + self.rounding + 1
        return None if floor[0] is None else floor[0] - 1

    def near(self, ceiling: int, gap: int, hint: Shape | None) -> Iterator[Shape]:
        """Every shape whose cheapest bundle may come within `gap` of the ceiling."""
        return (shape for _, shape in self._search([ceiling - gap], hint, gap))

    def _search(self, floor: list[int | None], hint: Shape | None, gap: int | None) -> Iterator[tuple[int, Shape]]:
        """It leaves out what is surely below `floor[0]`, which the caller may raise. `gap` is None for the best."""
        count, nothing = len(self.goods), (0,) * len(self.party.team)
        start = _Partial(list(range(count)), [0] * count, self.most, nothing, 0, 0, {})
        if self.is_empty or not (first := self._narrowed(start, dict(enumerate(zip(self.least, self.most))))):
            return
        party = self.party
        may_drop = not first.size and party.size.least <= 1 and not any(span.least for span in party.caps)
        is_by_tops = may_drop and self._scores is not None and len(party.team) == 1 and count > _FEW_SLOTS
        for partial in self._by_tops(first, floor, gap or 0) if is_by_tops else [first]:
            yield from self._depth_first(partial, floor, hint.utilities if hint else nothing, is_for_best=gap is None)

    def _by_tops(self, first: _Partial, floor: list[int | None], gap: int) -> Iterator[_Partial | None]:
        """The bundles of a lone agent by their top slot, which rules out most goods below it."""
        slots = first.undecided
        value = {slot: self.party.slots[slot].values[0] for slot in slots}
        cheapest = {slot: self.costs[self.goods[slot][0]] for slot in slots}
        rest = sum(value[slot] * first.most[slot] for slot in slots)
        rebate = -sum(min(0, self.costs[good]) for slot in slots for good in self.goods[slot])
        # Dropping a good below the top must not raise the surplus by more than the gap.
        scale = max(value.values(), default=0).bit_length()
        ratios = sorted((((cheapest[s] - gap) << scale) // value[s] if value[s] else -1, s) for s in slots)
        yield self._narrowed(first._replace(undecided=[]), {})
        for top in slots:
            most = max(self.worth((_rounded_up(rest),)), self.worth((0,))) + rebate
            if floor[0] is not None and most < floor[0]:
                return
            rest -= value[top] * first.most[top]
            if floor[0] is None or most - max(0, cheapest[top]) >= floor[0]:
                slope = self._term(0, value[top])[1]
                end = len(ratios) if slope is None else bisect.bisect(ratios, ((slope << scale) // value[top] + 1, -1))
                below = sorted(slot for _, slot in ratios[:end] if slot > top)
                yield self._narrowed(first._replace(undecided=[top, *below]), {top: (1, first.most[top])})

    def _depth_first(
        self, start: _Partial | None, floor: list[int | None], first_guess: tuple[int, ...], *, is_for_best: bool
    ) -> Iterator[tuple[int, Shape]]:
        stack = [(start, first_guess)]
        while stack:
            self._tick()
            partial, guess = stack.pop()
            if partial is None:
                continue
            if not partial.undecided:
                surplus = self.worth(partial.utilities) - partial.paid
                if floor[0] is None or surplus >= floor[0]:
                    takes = itertools.compress(enumerate(partial.least), partial.least)
                    yield surplus, Shape(tuple(takes), partial.utilities)
                continue
            tangent, point = self._best_tangent(partial, guess, floor[0])
            if tangent is None or (floor[0] is not None and tangent.bound < floor[0]):
                continue
            if floor[0] is not None and (settled := self._settled(partial, tangent, tangent.bound - floor[0])):
                stack.append((self._narrowed(partial, settled), point))
                continue
            slot = partial.undecided[0]
            least, most = partial.least[slot], partial.most[slot]
            halves = [(least, least), (least + 1, most)][:: 1 if tangent.taken.get(slot) else -1]
            stack += [(self._narrowed(partial, {slot: half}), point) for half in halves]
            if is_for_best:  # a good bundle raises the floor
                counts = {s: partial.least[s] + tangent.taken.get(s, 0) for s in partial.undecided}
                stack.append((self._narrowed(partial, {s: (n, n) for s, n in counts.items()}), point))

    def _settled(self, partial: _Partial, tangent: _Tangent, spare: int) -> dict[int, tuple[int, int]]:
        """The narrower spans of the slots that have a good whose loss is more than can be spared."""
        spans = {}
        for slot, losses in tangent.losses.items():
            least = partial.least[slot]
            needed, possible = sum(loss > spare for loss in losses), sum(-loss <= spare for loss in losses)
            if needed or possible < len(losses):
                spans[slot] = least + needed, least + possible
        return spans

    def _narrowed(self, partial: _Partial, spans: Mapping[int, tuple[int, int]]) -> _Partial | None:
        """None if no completion keeps the party's own rules, as far as single rules show."""
        party, least, most, used = self.party, list(partial.least), list(partial.most), dict(partial.used)
        utilities, paid, size = partial.utilities, partial.paid, partial.size
        for slot, (low, most[slot]) in spans.items():
            if count := low - least[slot]:
                values, caps, _ = party.slots[slot]
                utilities = tuple([utility + count * value for utility, value in zip(utilities, values)])
                paid += sum(map(self.costs.__getitem__, self.goods[slot][least[slot] : low]))
                used.update({cap: used.get(cap, 0) + count * amount for cap, amount in caps})
                least[slot], size = low, size + count
        if size > party.size.most or any(amount > party.caps[cap].most for cap, amount in used.items()):
            return None
        undecided, reach, largest = [], dict(used), size
        for slot in partial.undecided:
            room = min(most[slot] - least[slot], party.size.most - size)
            for cap, amount in party.slots[slot].caps:
                if room * amount > (left := party.caps[cap].most - used.get(cap, 0)):
                    room = left // amount
            most[slot] = least[slot] + room
            if room:
                undecided.append(slot)
                largest += room
                reach.update({cap: reach.get(cap, 0) + room * amount for cap, amount in party.slots[slot].caps})
        if largest < party.size.least or any(reach.get(cap, 0) < span.least for cap, span in enumerate(party.caps)):
            return None
        return _Partial(undecided, least, most, utilities, paid, size, used)

    def _best_tangent(
        self, partial: _Partial, guess: tuple[int, ...], floor: int | None
    ) -> tuple[_Tangent | None, tuple[int, ...]]:
        """The lowest of a few, and its point. Each is taken nearer to the utilities that the last one asked for."""
        slots, low = self.party.slots, partial.utilities
        high = self._with(partial, {slot: partial.most[slot] - partial.least[slot] for slot in partial.undecided})
        # A utility is 0, or at least the least value on offer.
        smallest = [
            min((v for s in partial.undecided if (v := slots[s].values[m])), default=0) for m in range(len(low))
        ]
        low = tuple(utility or value for utility, value in zip(low, smallest))
        point = tuple(min(max(each, a), b) if each else b for each, a, b in zip(guess, low, high))
        best, best_point, lowest = None, point, low
        for _ in range(_TANGENTS if self._scores else 1):
            tangent = self._tangent(partial, point)
            if tangent is None:
                return None, point
            if best is None or tangent.bound < best.bound:
                best, best_point = tangent, point
            asked = tuple(map(max, self._with(partial, tangent.taken), lowest))
            if asked == point or (floor is not None and best.bound < floor):
                break
            low = tuple(here if want > here else a for here, want, a in zip(point, asked, low))
            high = tuple(here if want < here else b for here, want, b in zip(point, asked, high))
            point = tuple(want if a < want < b else (a + b) // 2 for want, a, b in zip(asked, low, high))
        return best, best_point

    def _with(self, partial: _Partial, counts: Mapping[int, int]) -> tuple[int, ...]:
        slots = self.party.slots
        return tuple(
            utility + sum(count * slots[slot].values[member] for slot, count in counts.items())
            for member, utility in enumerate(partial.utilities)
        )

    def _tangent(self, partial: _Partial, point: tuple[int, ...]) -> _Tangent | None:
        """A concave score lies below its tangent, so each good has a gain of its own."""
        slots, base, adds = self.party.slots, -partial.paid, dict.fromkeys(partial.undecided, 0)
        for member, (utility, touch) in enumerate(zip(partial.utilities, point)):
            term, slope = self._term(member, touch)
            if slope is None:  # the score has no tangent here, so the member is given all that is left
                rooms = {slot: partial.most[slot] - partial.least[slot] for slot in partial.undecided}
                term = self._term(member, self._with(partial, rooms)[member])[0]
            elif slope:
                # The slope is rounded up by less than 2, and that must not lower the tangent left of its point.
                term += 2 - slope * (touch - utility) // touch
                adds = {slot: add - (-slope * slots[slot].values[member] // touch) for slot, add in adds.items()}
            base += term if utility else max(term, self._term(member, 0)[0])
        cost = self.costs.__getitem__
        gains = {
            slot: [add - cost(good) for good in self.goods[slot][partial.least[slot] : partial.most[slot]]]
            for slot, add in adds.items()
        }
        return self._best_choice(partial, base, gains)

    def _best_choice(self, partial: _Partial, base: int, gains: dict[int, list[int]]) -> _Tangent | None:
        """Charge for each place in the bundle and in some caps that do not overlap, and take what still gains.

        Any charges give a bound. These make it that of the greedy choice. None if the limits cannot be kept.
        """
        party, free = self.party, dict(gains)
        offers: list[tuple[int, int]] = []  # (gain, slot) of what the caps leave to choose
        taken: list[tuple[int, int]] = []
        homes = []
        for cap, members in self._homes(gains):
            own = sorted(((gain, slot) for slot in members for gain in free.pop(slot)), reverse=True)
            need, room = (limit - partial.used.get(cap, 0) for limit in party.caps[cap])
            need, room = max(need, 0), min(room, len(own))
            if need > room:
                return None
            homes.append((members, own, need, room))
            taken, offers = taken + own[:need], offers + own[need:room]
        offers += [(gain, slot) for slot, own in free.items() for gain in own]
        need, room = (limit - partial.size - len(taken) for limit in party.size)
        if room < 0 or need > min(room, len(offers)):
            return None
        if need <= 0 and room >= len(offers):
            charge, count = 0, None
            taken += [offer for offer in offers if offer[0] > 0]
        else:
            offers.sort(reverse=True)
            count = min(max(sum(gain > 0 for gain, _ in offers), need), room)
            charge, taken = _charge(offers, max(need, 0), room, 0), taken + offers[:count]
        charges = dict.fromkeys(gains, charge)
        base += charge * ((party.size.most if charge > 0 else party.size.least) - partial.size)
        for members, own, need, room in homes:
            extra = _charge(own, need, room, charge) - charge
            base += extra * (room if extra > 0 else need)
            charges.update(dict.fromkeys(members, charge + extra))
        losses = {slot: [gain - charges[slot] for gain in own] for slot, own in gains.items()}
        counts: dict[int, int] = {}
        for _, slot in taken:
            counts[slot] = counts.get(slot, 0) + 1
        return _Tangent(base + sum(loss for own in losses.values() for loss in own if loss > 0), losses, counts)

    def _homes(self, slots: Mapping[int, object]) -> Iterator[tuple[int, list[int]]]:
        """Caps that are plain counts and share none of these slots: first those with a minimum, then the widest."""
        party, members, weighted, seen = self.party, dict[int, list[int]](), set(), set[int]()
        for slot in slots if party.caps else ():
            for cap, amount in party.slots[slot].caps:
                members.setdefault(cap, []).append(slot)
                weighted.update([cap] * (amount != 1))
        for cap in sorted(members, key=lambda cap: (not party.caps[cap].least, -len(members[cap]))):
            if cap not in weighted and seen.isdisjoint(members[cap]):
                seen.update(members[cap])
                yield cap, members[cap]


def _rounded_up(utility: int) -> int:
    """To 16 binary digits, so that the scores of many near numbers are worked out once."""
    cut = max(0, utility.bit_length() - 16)
    return -(-utility >> cut) << cut


def _charge(offers: list[tuple[int, int]], need: int, room: int, usual: int) -> int:
    """The charge nearest to the usual one at which from `need` to `room` of the offers, best first, are worth it."""
    if room < len(offers) and offers[room][0] > usual:
        return offers[room][0]
    return min(offers[need - 1][0], usual) if need else usual
