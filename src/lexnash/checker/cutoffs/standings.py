"""The entries that could be rivals, sorted into lines: one for each limit and queue."""

import itertools
from functools import cache, partial

import numpy as np

from lexnash.checker.cutoffs.picks import Picks, added
from lexnash.model.numbers import Flags, Ints
from lexnash.model.thrift import limits_nest


class Standings:
    """The arrays have an entry for each pick that is not required and each limit that counts it."""

    def __init__(self, picks: Picks) -> None:
        self.picks, layout, teams = picks, picks.layout, picks.problem.teams
        numbers = {good: number for number, queue in enumerate(layout.queues) for good in queue.goods}
        self.queue_of_good = np.array([numbers.get(good, -1) for good in range(picks.none + 1)])
        pairs = zip(picks.party.tolist(), self.queue_of_good[picks.good].tolist())
        tiers = np.array([0 if queue < 0 else layout.queues[queue].tier(teams[party]) for party, queue in pairs])
        is_kept = np.isin(picks.entry_row, layout.limits) & ~picks.is_required[picks.entry_pick]
        self.pick, self.row = picks.entry_pick[is_kept], picks.entry_row[is_kept]
        self.amount, self.most = picks.entry_amount[is_kept], picks.most[self.row]
        self.tier, self.queue = tiers[self.pick], self.queue_of_good[picks.good[self.pick]]
        line = self.row * (len(layout.queues) + 1) + self.queue + 1
        # A step is a tier of a line. They are numbered in that order.
        width = int(tiers.max()) + 1
        steps, self._step = np.unique(line * width + self.tier, return_inverse=True)
        self._step_count = len(steps)
        self._line_start, self._line_end = (steps.searchsorted((line + k) * width) for k in (0, 1))
        self._owner = np.unique(picks.party[picks.entry_pick] * picks.row_count + picks.entry_row, return_inverse=True)[
            1
        ]
        self._own = self._owner[is_kept]
        self.is_within = cache(layout.is_within)
        self._pair_up()

    def _pair_up(self) -> None:
        """Two entries of one pick are `apart` if a rival in the first's line may leave the second's row too full.

        They are `nested` instead if the second is a plain count within the first, which no other such overlaps.
        """
        apart, nested = list[tuple[int, int]](), list[tuple[int, int]]()
        layout, picks = self.picks.layout, self.pick.tolist()
        is_nested_in = cache(partial(layout.is_nested, do_all_nest=limits_nest(layout)))
        rows, is_unit = self.row.tolist(), (self.amount == 1).tolist()
        groups = itertools.groupby(range(len(picks)), picks.__getitem__)
        for _, own in self.picks.problem.clock.watch(groups, "listing the choices"):
            for one, other in itertools.product(list(own), repeat=2):
                if is_unit[other] and (one == other or self.is_within(rows[one], rows[other])):
                    continue
                is_nested = is_unit[other] and is_nested_in(rows[other], rows[one])
                (nested if is_nested else apart).append((one, other))
        self.apart, self.nested = (np.array(own, dtype=np.int64).reshape(-1, 2).T for own in (apart, nested))

    def _sums(self, amounts: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], added(self._step, amounts, self._step_count).cumsum()])

    def above(self, amounts: np.ndarray) -> np.ndarray:
        """For each entry, the sum over those of its line that stand strictly higher."""
        sums = self._sums(amounts)
        return sums[self._step] - sums[self._line_start]

    def below(self, amounts: np.ndarray) -> np.ndarray:
        sums = self._sums(amounts)
        return sums[self._line_end] - sums[self._step + 1]

    def ahead(self, is_counted: Flags) -> Ints:
        """For each counted entry, its number among those of its line, from 1 at the highest. Ties are in any order."""
        counted = np.flatnonzero(is_counted)
        counted = counted[np.argsort(self._step[counted], kind="stable")]
        numbers = np.zeros(len(is_counted), dtype=np.int64)
        numbers[counted] = np.arange(1, len(counted) + 1) - self._step[counted].searchsorted(self._line_start[counted])
        return numbers

    def own(self, is_counted: Flags) -> np.ndarray:
        """For each entry, what the counted picks of its party add to its row."""
        picks = self.picks
        return added(self._owner, picks.entry_amount * is_counted[picks.entry_pick], len(self._owner))[self._own]

    def any_of_pick(self, is_marked: Flags) -> Flags:
        return np.bincount(self.pick[is_marked], minlength=self.picks.count) > 0

    def in_line(self, good: int, row: int) -> Flags:
        return (self.row == row) & (self.queue == self.queue_of_good[good])
