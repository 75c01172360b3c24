"""Where people stand under priorities, in one allocation: who wants each good, and what a move would do."""

from collections.abc import Sequence
from functools import cached_property

from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.rows import Queue
from lexnash.model.tally import Move

#: A full test of a move reads every agent. So many are read in all, which keeps a report linear.
_MOST_READ = 100_000


class Standing:
    """For bundles of at most one good. A *claimant* of a good values it above what it holds, and may have it."""

    def __init__(self, instance: Instance, bundles: Bundles) -> None:
        self._instance, self._rules, self._bundles = instance, instance.rules, bundles
        self.rivals = instance.rules.rivals_in(bundles)
        self._party_of = {agent: party for party in self.rivals.parties for agent in party}
        self._taken = instance.rules.places_taken(bundles)
        self.holders: list[list[list[int]]] = [[] for _ in instance.goods]
        for party in self.rivals.parties:
            for good in bundles[party[0]]:
                self.holders[good].append(party)
        self._lowest: dict[tuple[Queue, tuple[int, ...], bool], list[int] | None] = {}
        self._next_in_line: dict[int, float] = {}
        self._tests_left = max(5, _MOST_READ // len(bundles))

    @classmethod
    def of(cls, instance: Instance, bundles: Bundles) -> "Standing | None":
        """None without priorities, or if someone holds several goods."""
        has_priorities = instance.rules.priorities.rankings and max(map(len, bundles)) <= 1
        return cls(instance, bundles) if has_priorities else None

    def is_fixed(self, party: Sequence[int]) -> bool:
        return any(map(self._rules.required.__getitem__, party))

    def is_claimant(self, party: Sequence[int], good: int) -> bool:
        rules = self._rules
        if self.is_fixed(party) or not rules.copies[good] or (rules.optional[good] and not self._taken[good]):
            return False
        for agent in party:
            valuation = self._instance.valuations[agent]
            if not (rank := valuation.rank(good)) or not rules.may_hold(agent, [good]):
                return False
            if any((valuation.rank(held) or rank + 1) <= rank for held in self._bundles[agent]):
                return False
        return True

    @cached_property
    def _wanting(self) -> list[list[list[int]]]:
        """For each good, the parties whose first member prefers it. All its claimants are among them."""
        found: list[list[list[int]]] = [[] for _ in self._instance.goods]
        for party in self.rivals.parties:
            valuation, held = self._instance.valuations[party[0]], self._bundles[party[0]]
            rank = valuation.rank(held[0]) if held else None
            for good in (valuation.order[valuation.tiers < rank - 1] if rank else valuation.order).tolist():
                found[good].append(party)
        return found

    def in_line(self, good: int) -> list[list[int]]:
        """Those that may be its claimants, the highest first."""
        queue = self._rules.priorities.of_good[good]
        return self._wanting[good] if queue is None else sorted(self._wanting[good], key=queue.tier)

    def lowest(self, queue: Queue, goods: tuple[int, ...], *, with_fixed: bool = False) -> list[int] | None:
        """The holder of one of these goods who stands lowest in the ranking."""
        if (key := (queue, goods, with_fixed)) not in self._lowest:
            holders = (party for good in goods for party in self.holders[good])
            holders = (party for party in holders if with_fixed or not self.is_fixed(party))
            self._lowest[key] = max(holders, key=queue.tier, default=None)
        return self._lowest[key]

    def passes_over(self, moves: Sequence[Move]) -> bool | None:
        """Whether anyone is passed over after moves that keep the other rules. None if that was not decided."""
        if self._plainly_passes_over(moves):
            return True
        if not self._tests_left:
            return None
        self._tests_left -= 1
        return any(self._rules.rivals_in(moved(self._bundles, moves)).passed_over())

    def _plainly_passes_over(self, moves: Sequence[Move]) -> bool:
        agent, good, _ = moves[0]
        queue, party = self._rules.priorities.of_good[good], self._party_of[agent]
        if queue is None or self.is_fixed(party):
            return False
        for loser in (self._party_of[other] for other, _, _ in moves if other not in party):
            # It held the good within every limit, and so could again in the mover's place.
            is_wanted = len(loser) == 1 and self._instance.valuations[loser[0]].rank(good)
            return bool(is_wanted) and queue.tier(loser) < queue.tier(party)
        if good not in self._next_in_line:
            fitting = (own for own in self.in_line(good) if not any(self.rivals.obstacles(own, good)))
            first = next((own for own in fitting if self.is_claimant(own, good)), None)
            self._next_in_line[good] = float("inf") if first is None else queue.tier(first)
        return self._next_in_line[good] < queue.tier(party)


def moved(bundles: Bundles, moves: Sequence[Move]) -> Bundles:
    after = list(bundles)
    for agent, good, sign in moves:
        after[agent] = [own for own in after[agent] if own != good] + [good] * (sign > 0)
    return after
