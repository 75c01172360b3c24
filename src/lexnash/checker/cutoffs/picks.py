"""Everything that a party could take, with what it adds to the rows and where it stands in the queues."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from lexnash.checker.parties import Party, Problem
from lexnash.model.numbers import ZERO, Flags, Ints, Rational

_UNRANKED = 2**40


def exact_array(numbers: list[int]) -> np.ndarray:
    """In machine words only if no sum of them can overflow."""
    return np.array(numbers, dtype=np.int64 if sum(map(abs, numbers)) < 2**58 else object)


def added(index: Ints, amounts: np.ndarray, size: int) -> np.ndarray:
    """The sum of the amounts for each index."""
    sums = np.zeros(size, dtype=object if amounts.dtype == object else np.int64)
    np.add.at(sums, index, amounts.astype(sums.dtype, copy=False))
    return sums


class Picks:
    """A *pick* is a party with one good, or with none, which has the number after the last good's.

    An *entry* is what a pick adds to a shared row. `gains` has the same for each aim that is a count.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, problem.layout
        self.none, self.row_count = self.layout.good_count, len(self.layout.shared)
        picks, entries = list[tuple[Any, ...]](), list[tuple[int, int, int]]()
        self.ranks: list[tuple[int, ...]] = []
        self.first_of_party = [0]
        for number, party in enumerate(problem.clock.watch(problem.parties, "listing the choices")):
            for good, ranks, is_enough in self._of(party):
                own = [] if good == self.none else party.entries(good)
                served = party.served_entries(tuple([rank < _UNRANKED for rank in ranks]))
                entries += [(len(picks), row, amount) for row, amount in (*own, *served) if amount]
                is_claim = max(ranks) < _UNRANKED and not party.rules.forced
                picks.append((number, good, ranks[0], is_enough, is_claim, len(ranks) > 1, bool(party.rules.forced)))
                self.ranks.append(ranks)
            self.first_of_party.append(len(picks))
        columns = np.array(picks, dtype=np.int64).T.copy()
        self.party, self.good, self.rank = columns[:3]
        self.is_allowed, self.is_claim, self.is_of_team, self.is_required = columns[3:] > 0
        self.count = len(picks)
        pick, row = (np.array([entry[k] for entry in entries], dtype=np.int64) for k in (0, 1))
        amount, is_shared = exact_array([entry[2] for entry in entries]), row < self.row_count
        self.entry_pick, self.entry_row, self.entry_amount = pick[is_shared], row[is_shared], amount[is_shared]
        self.gains = [added(pick[row == own], amount[row == own], self.count) for own in problem.aim_rows.values()]
        #: More than any sum of a row, and so as good as no limit.
        self.beyond = 2 * int(self.entry_amount.sum()) + 2
        self.least = np.array([min(max(0, row.least), self.beyond) for row in self.layout.shared], dtype=amount.dtype)
        self.most = np.array([min(row.most, self.beyond) for row in self.layout.shared], dtype=amount.dtype)
        self.switch = np.array([self.none if row.switch is None else row.switch for row in self.layout.shared], int)

    def _of(self, party: Party) -> Iterator[tuple[int, tuple[int, ...], bool]]:
        """Each good that the party's own upper limits allow, its members' ranks, and whether that is enough."""
        rules, caps = party.rules, [self.layout.caps[cap] for cap in party.rules.caps]
        valuations = [self.problem.instance.valuations[agent] for agent in party.team]
        for good in party.allowed if rules.most > 0 else ():
            if rules.forced <= {good} and all(cap.of_good(good) <= cap.most for cap in caps):
                is_enough = rules.least <= 1 and all(cap.of_good(good) >= cap.least for cap in caps)
                yield good, tuple([valuation.rank(good) or _UNRANKED for valuation in valuations]), is_enough
        needs = rules.least > 0 or rules.forced or any(cap.least > 0 for cap in caps)
        yield self.none, (_UNRANKED,) * len(valuations), not needs

    def of_party(self, party: int) -> range:
        return range(self.first_of_party[party], self.first_of_party[party + 1])

    def loads(self, is_counted: Flags) -> np.ndarray:
        return added(self.entry_row, self.entry_amount * is_counted[self.entry_pick], self.row_count)

    def added_to(self, row: int) -> np.ndarray:
        is_own = self.entry_row == row
        return added(self.entry_pick[is_own], self.entry_amount[is_own], self.count)

    def best_ranks(self, is_counted: Flags) -> Ints:
        """For each pick, the best rank among its party's that are counted."""
        return np.minimum.reduceat(np.where(is_counted, self.rank, 2 * _UNRANKED), self.first_of_party[:-1])[self.party]

    def members(self, pick: int) -> Iterator[tuple[Rational, Rational]]:
        """The weight and the utility of each."""
        party, valuations = self.problem.parties[self.party[pick]], self.problem.instance.valuations
        for agent, weight, rank in zip(party.team, party.weights, self.ranks[pick]):
            yield weight, ZERO if rank == _UNRANKED else valuations[agent].ladder.value(rank - 1)

    def is_limited(self, row: int) -> bool:
        return self.layout.shared[row].most < math.inf
