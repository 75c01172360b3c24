"""What an allocation adds to each row, kept up as goods change hands."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from lexnash.model.layout import Layout
from lexnash.model.numbers import Bundles
from lexnash.model.rows import Row

Move = tuple[int, int, int]  # an agent, a good, and 1 if it gets it or −1 if it gives it up


class Tally:
    """`bundles` must be valid. A switch is taken to be on just while one of its own rows has a sum.

    If the rows that count switches need them set otherwise, no move is allowed in those rows.
    """

    def __init__(self, layout: Layout, bundles: Bundles) -> None:
        self._layout, self.bundles, self.sums = layout, [list(bundle) for bundle in bundles], Counter[int]()
        for good, count in Counter(good for bundle in bundles for good in bundle).items():
            for row, amount in layout.common[good]:
                self.sums[row] += count * amount
        for agent, bundle in enumerate(bundles) if layout.audiences else ():
            for good in bundle:
                for row, amount in self._partial_entries(agent, good):
                    self.sums[row] += amount
        self._knows_switches = True
        self._knows_switches = all(self._holds(number, {}) for number in layout.counting_switches)

    def _partial_entries(self, agent: int, good: int) -> Iterator[tuple[int, int]]:
        for audience, count in self._layout.memberships([agent]).items():
            yield from ((row, count * amount) for row, amount in self._layout.by_audience[audience].get(good, ()))

    def changes(self, moves: Sequence[Move]) -> dict[int, int]:
        """Each shared row → what the moves add to it."""
        changes: dict[int, int] = {}
        for agent, good, sign in moves:
            for row, amount in (*self._layout.common[good], *self._partial_entries(agent, good)):
                changes[row] = changes.get(row, 0) + sign * amount
        return changes

    def allows(self, moves: Sequence[Move]) -> bool:
        """Teams are the caller's to keep together."""
        return self.keeps_own_rules(moves) and next(self.broken(moves), None) is None

    def keeps_own_rules(self, moves: Sequence[Move]) -> bool:
        """The pins, and the size of each bundle."""
        return all(self._may_change(agent, moves) for agent in {move[0] for move in moves})

    def row(self, number: int) -> Row:
        return self._layout.shared[number]

    def broken(self, moves: Sequence[Move]) -> Iterator[Row]:
        """The caps and the shared rows that the moves would break."""
        layout = self._layout
        for agent in {move[0] for move in moves} if layout.caps else ():
            own, held = [(good, sign) for mover, good, sign in moves if mover == agent], self.bundles[agent]
            for cap in {cap for good, _ in own for cap, _ in layout.caps_with[good]}.intersection(
                layout.caps_of(agent)
            ):
                row = layout.caps[cap]
                total = sum(map(row.of_good, held)) + sum(sign * row.of_good(good) for good, sign in own)
                yield from [row] * (not row.least <= total <= row.most)
        changes = self.changes(moves)
        for number in (number for number, change in changes.items() if change):
            switch = layout.shared[number].switch
            is_toggled = switch is not None and self._is_on(switch, changes) != self._is_on(switch, {})
            rows = layout.switch_rows[switch] if is_toggled else [number]
            yield from (layout.shared[each] for each in rows if not self._holds(each, changes))

    def _is_on(self, switch: int, changes: Mapping[int, int]) -> bool:
        shared, rows = self._layout.shared, self._layout.switch_rows[switch]
        return any(shared[row].switch == switch and self.sums[row] + changes.get(row, 0) for row in rows)

    def _holds(self, number: int, changes: Mapping[int, int]) -> bool:
        row = self._layout.shared[number]
        if row.switches and not self._knows_switches:
            return False
        total = self.sums[number] + changes.get(number, 0)
        total += sum(amount for switch, amount in row.switches.items() if self._is_on(switch, changes))
        return row.least <= total <= row.most if row.switch is None or self._is_on(row.switch, changes) else not total

    def _may_change(self, agent: int, moves: Sequence[Move]) -> bool:
        bundle, rules = self.bundles[agent], self._layout.own_rules([agent])
        own = [(good, sign) for mover, good, sign in moves if mover == agent]
        is_pinned = any(good in (rules.barred if sign > 0 else rules.forced) for good, sign in own)
        is_sized = rules.least <= len(bundle) + sum(sign for _, sign in own) <= rules.most
        return is_sized and not is_pinned and all((good in bundle) != (sign > 0) for good, sign in own)

    def apply(self, moves: Sequence[Move]) -> None:
        self.sums.update(self.changes(moves))
        for agent, good, sign in moves:
            (self.bundles[agent].append if sign > 0 else self.bundles[agent].remove)(good)
