"""Who stands where: for each limit and each queue, the options that count towards it, the highest first."""

import numpy as np

from lexnash.engine.cutoffs.options import NOTHING, Options, running, runs
from lexnash.model.flat import ranges
from lexnash.model.numbers import Flags, Ints
from lexnash.model.thrift import limits_nest


class Lines:
    """A *line* is a limit with a queue, and a *place* is an option in a line. The arrays have an entry for each place.

    The places are sorted by line and tier. A place's line runs from `first` to `end`, and its tier from `above` to
    `below`. Required holders have no place. Goods without a ranking share a queue in which all tie.
    With `is_thrifty`, a claim that could be met within the limits must be, even if it has no rival.
    """

    def __init__(self, options: Options, *, is_thrifty: bool, tier_of: Ints | None = None) -> None:
        self.options, self.is_thrifty, layout = options, is_thrifty, options.layout
        self.queue_of = np.full(layout.good_count, len(layout.queues))
        for number, queue in enumerate(layout.queues):
            self.queue_of[list(queue.goods)] = number
        is_limit = np.zeros(len(layout.shared), dtype=bool)
        is_limit[layout.limits] = True
        terms = np.flatnonzero(is_limit[options.term_row] & ~options.is_required[options.party[options.term_option]])
        option, row = options.term_option[terms], options.term_row[terms]
        self.tier_of = self._tiers() if tier_of is None else tier_of
        key = row * (len(layout.queues) + 1) + self.queue_of[options.good[option]]
        order = np.lexsort((self.tier_of[option], key))
        terms, key = terms[order], key[order]
        self.option, self.row, self.amount = option[order], row[order], options.term_amount[terms]
        self.tier, self.most = self.tier_of[self.option], options.most[self.row]
        self.keys, self.line = np.unique(key, return_inverse=True)
        self.start = self.line.searchsorted(np.arange(len(self.keys) + 1))
        self.first, self.end = self.start[self.line], self.start[self.line + 1]
        self.above, self.below = runs(self.line, self.tier)
        #: The terms of the same party in the same row.
        self.own_first, self.own_end = (
            own[terms] for own in runs(options.term_row, options.party[options.term_option])
        )
        self.is_of_copies = self.row < layout.good_count
        self._relate()

    def _tiers(self) -> Ints:
        """For each option, where its party stands in the queue of its good."""
        options, queues = self.options, self.options.layout.queues
        count, tiers = options.layout.agent_count, np.zeros(len(options.good), dtype=np.int64)
        queue_of = np.append(self.queue_of, len(queues))[options.good]
        order = np.argsort(queue_of, kind="stable")
        edges, table = queue_of[order].searchsorted(np.arange(len(queues) + 1)), np.full(count, -1)
        for number, queue in enumerate(queues):
            own, listed = order[edges[number] : edges[number + 1]], list(queue.tiers)
            table[listed] = list(queue.tiers.values())
            found = table[options.leader[options.party[own]]]
            tiers[own], table[listed] = np.where(found < 0, queue.last, found), -1
            for option in own[options.is_team[options.party[own]]].tolist():
                tiers[option] = queue.tier(options.teams[options.party[option]])
        return tiers

    def _relate(self) -> None:
        """A line is *within* another of its queue if its row is. Then a rival in it frees a unit of each."""
        options, layout = self.options, self.options.layout
        # The places of an option are listed from the innermost row.
        self.by_option = np.lexsort((np.bincount(self.row)[self.row], self.option))
        self.option_start = self.option[self.by_option].searchsorted(np.arange(len(options.good) + 1))
        counts = np.diff(self.option_start)[self.option]
        one = np.repeat(np.arange(len(self.option)), counts)
        other = self.by_option[ranges(self.option_start[self.option], counts)]
        pairs, which = np.unique(self.line[one] * len(self.keys) + self.line[other], return_inverse=True)
        inner, outer = np.divmod(pairs, max(1, len(self.keys)))
        rows = list(zip(*(self.row[self.start[own]].tolist() for own in (inner, outer))))
        is_within = np.array([a == b or layout.is_within(a, b) for a, b in rows], dtype=bool)
        self._inner, self._outer = inner[is_within], outer[is_within]
        # Pairs of places of one option, where a rival in the first's line may still leave no room in the second's.
        # They are nested if the second's row is a plain count within the first's, and apart from all others there.
        is_open, nest = ~is_within[which] | (self.amount[other] > 1), limits_nest(layout)
        is_nested = np.array([layout.is_nested(b, a, nest) for a, b in rows], dtype=bool)[which]
        is_nested &= is_open & (self.amount[other] == 1)
        is_open &= ~is_nested
        self.crossing, self.nested = (one[is_open], other[is_open]), (one[is_nested], other[is_nested])

    @property
    def is_strict(self) -> bool:
        """Whether neither side has ties, and nobody may be given an unranked good."""
        options = self.options
        is_plain = options.is_claim & (options.worse_from == np.arange(1, len(options.good) + 1))
        party = options.party[self.option]
        return bool(is_plain[self.option].all() and (party == party[self.above]).all())

    def around(self, line: int) -> Ints:
        """The lines that this one is within, with itself."""
        return self._outer[self._inner.searchsorted(line) : self._inner.searchsorted(line, side="right")]

    def of_any(self, is_marked: Flags) -> Flags:
        """For each option, whether one of its places is marked."""
        return self.options.marked(self.option[is_marked])

    def sums(self, taken: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each place, what these shares of the options add to its row: in all, from below it, and of its party."""
        options = self.options
        amounts = options.term_amount, self.amount
        if taken.dtype != bool:
            amounts = options.term_amount.astype(float), self.amount.astype(float)
        terms, places = running(amounts[0] * taken[options.term_option]), running(amounts[1] * taken[self.option])
        edges = terms[options.row_start]
        whole = (edges[1:] - edges[:-1])[self.row]
        return whole, places[self.end] - places[self.below], terms[self.own_end] - terms[self.own_first]

    def is_held(self, is_taken: Flags) -> Flags:
        """For each good, and last for NOTHING, whether one of these options takes it."""
        is_held = np.zeros(self.options.layout.good_count + 1, dtype=bool)
        is_held[self.options.good[is_taken]] = True
        is_held[NOTHING] = False
        return is_held

    def passed_over(self, chosen: Ints) -> Flags:
        """For each option, whether its party is passed over there."""
        options, is_taken = self.options, self.options.marked(chosen)
        whole, lower, own = self.sums(is_taken)
        is_open = self.is_held(is_taken) | np.append(options.switch[: options.layout.good_count] < 0, False)
        is_unmet = (options.discontent(is_taken.astype(float)) > 0.5) & is_open[options.good]
        return is_unmet & self.of_any(lower > 0) & ~self.of_any(whole - lower - own + self.amount > self.most)

    def is_valid(self, chosen: Ints) -> bool:
        options, is_taken = self.options, self.options.marked(chosen)
        loads, is_on = options.loads(is_taken), (options.switch < 0) | self.is_held(is_taken)[options.switch]
        is_within = (loads <= options.most) & ((loads >= options.least) | ~is_on)
        return bool(is_within.all() and options.is_possible[chosen].all() and not self.passed_over(chosen).any())
