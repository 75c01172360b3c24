"""A first allocation, by deferred acceptance."""

import heapq
from collections.abc import Iterator

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.options import running
from lexnash.model.numbers import Ints


class Proposals:
    """Parties propose down their options, and a row that is too full turns its lowest holder away.

    That is the algorithm of Gale and Shapley (1962), and with groups that of Abraham, Irving and Manlove (2007).
    Ties go to the party with fewer options left. Cost: O(places × log places).
    """

    def __init__(self, lines: Lines, seats: np.ndarray, clock: Clock) -> None:
        options, is_alive = lines.options, lines.options.is_possible
        self._clock, self._is_alive = clock, is_alive.tolist()
        self._party, self._end = options.party.tolist(), options.start[1:].tolist()
        self._at = options.start[:-1].tolist()  # each party's option, which it holds unless it is waiting
        self._waiting = list(reversed(range(len(self._at))))
        order = lines.by_option
        self._terms = list(zip(lines.row[order].tolist(), lines.amount[order].tolist()))
        self._first = lines.option_start.tolist()
        left = options.end - np.arange(len(options.good))
        self._standing = (-lines.tier_of * (int(left.max()) + 1) - left).tolist()
        self._room = (seats - options.loads(is_alive & (np.diff(lines.option_start) == 0))).tolist()
        self._holders: list[list[tuple[int, int]]] = [[] for _ in self._room]

    def run(self) -> Ints | None:
        """An option for each party, or None if one has none left."""
        at, room, is_alive, terms, first = self._at, self._room, self._is_alive, self._terms, self._first
        for party in self._clock.watch(self._proposers(), "proposing"):
            while at[party] < self._end[party] and not is_alive[at[party]]:
                at[party] += 1
            if (option := at[party]) == self._end[party]:
                return None
            own = terms[first[option] : first[option + 1]]
            for row, amount in own:
                room[row] -= amount
                heapq.heappush(self._holders[row], (self._standing[option], -option))
            for row, _ in own:
                while room[row] < 0 and self._holders[row]:
                    self.bar(-heapq.heappop(self._holders[row])[1])
        return np.array(at)

    def _proposers(self) -> Iterator[int]:
        while self._waiting:
            yield self._waiting.pop()

    def bar(self, option: int) -> None:
        """Its party will propose again if it holds it."""
        if self._is_alive[option] and self._at[party := self._party[option]] == option:
            for row, amount in self._terms[self._first[option] : self._first[option + 1]]:
                self._room[row] += amount
            self._waiting.append(party)
        self._is_alive[option] = False


def deferred_acceptance(lines: Lines, seats: np.ndarray, clock: Clock) -> Ints | None:
    """It fills each row up to its `seats`, and passes nobody over, but may miss a minimum of a good that cannot close.

    Under quotas and sizes a rejection may leave someone passed over. Then the rivals are turned away too.
    """
    options, proposals = lines.options, Proposals(lines, seats, clock)
    while (chosen := proposals.run()) is not None:
        is_taken = options.marked(chosen)
        claims = running(lines.passed_over(chosen)[lines.option])
        barred = lines.option[claims[lines.above] > claims[lines.first]]
        if not len(barred):  # then close the good that is furthest below its minimum
            lack = (options.least - options.loads(is_taken)) * lines.is_held(is_taken)[options.switch]
            if not len(lack) or lack.max() <= 0:
                return chosen
            barred = np.flatnonzero(options.good == options.switch[lack.argmax()])
        if not (barred := barred[np.diff(lines.option_start)[barred] > 0]).size or not is_taken[barred].any():
            return chosen
        # Those that are held go last, as a party that is waiting holds nothing.
        for option in [*np.unique(barred[~is_taken[barred]]).tolist(), *np.unique(barred[is_taken[barred]]).tolist()]:
            proposals.bar(option)
    return None
