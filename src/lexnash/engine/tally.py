"""What an allocation adds to each row, kept up as goods change hands."""

from collections import Counter
from collections.abc import Iterator, Sequence

from lexnash.model.layout import Layout
from lexnash.model.numbers import Bundles

Move = tuple[int, int, int]  # an agent, a good, and 1 if it gets it or −1 if it gives it up


class Tally:
    """`bundles` must be valid. A switch is taken to be on just while one of its rows has a sum.

    No move is allowed in a row that counts switches, since those could be set in several ways.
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

    def _partial_entries(self, agent: int, good: int) -> Iterator[tuple[int, int]]:
        for audience, count in self._layout.memberships([agent]).items():
            yield from ((row, count * amount) for row, amount in self._layout.by_audience[audience].get(good, ()))

    def _changes(self, moves: Sequence[Move]) -> dict[int, int]:
        changes: dict[int, int] = {}
        for agent, good, sign in moves:
            for row, amount in (*self._layout.common[good], *self._partial_entries(agent, good)):
                changes[row] = changes.get(row, 0) + sign * amount
        return changes

    def allows(self, moves: Sequence[Move]) -> bool:
        """Teams are the caller's to keep together."""
        layout, changes = self._layout, self._changes(moves)
        if not all(self._may_change(agent, moves) for agent in {move[0] for move in moves}):
            return False
        for number, change in changes.items():
            row = layout.shared[number]
            rows = [number] if row.switch is None else layout.switch_rows[row.switch]
            sums = [(layout.shared[each], self.sums[each] + changes.get(each, 0)) for each in rows if change]
            is_off = row.switch is not None and not any(total for _, total in sums)
            if any(own.switches or not (is_off or own.least <= total <= own.most) for own, total in sums):
                return False
        return True

    def _may_change(self, agent: int, moves: Sequence[Move]) -> bool:
        layout, bundle, rules = self._layout, self.bundles[agent], self._layout.own_rules([agent])
        own = [(good, sign) for mover, good, sign in moves if mover == agent]
        if any(
            good in (rules.barred if sign > 0 else rules.forced) or (good in bundle) == (sign > 0) for good, sign in own
        ):
            return False
        caps = (layout.caps[cap] for good, _ in own for cap, _ in layout.caps_with[good] if cap in rules.caps)
        counts = ((cap, sum(map(cap.of_good, bundle)) + sum(sign * cap.of_good(g) for g, sign in own)) for cap in caps)
        is_sized = rules.least <= len(bundle) + sum(sign for _, sign in own) <= rules.most
        return is_sized and all(cap.least <= count <= cap.most for cap, count in counts)

    def apply(self, moves: Sequence[Move]) -> None:
        self.sums.update(self._changes(moves))
        for agent, good, sign in moves:
            (self.bundles[agent].append if sign > 0 else self.bundles[agent].remove)(good)
