"""What each option adds to each aim, and the best allocation so far."""

from functools import cached_property

import numpy as np

from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.options import NOTHING, Options, running
from lexnash.model.aims import KEPT, SERVED, UNRANKED, WELFARE, Aim, Aims
from lexnash.model.flat import ranges
from lexnash.model.numbers import ZERO, Floats, Ints, Rational


class Gains:
    """A *share* is a member of a party in one of its options. Those of option k are from `_start[k]`."""

    def __init__(self, options: Options, aims: Aims) -> None:
        self.options, self.aims = options, aims
        sizes = np.array(list(map(len, options.teams)))
        counts, members = sizes[options.party], np.array([agent for team in options.teams for agent in team])
        self._start, self._good = running(counts), np.repeat(options.good, counts)
        self._agent, self._rank = (
            members[ranges(running(sizes)[options.party], counts)],
            np.repeat(options.rank, counts),
        )
        for share in np.flatnonzero(np.repeat(counts > 1, counts)).tolist():
            self._rank[share] = options.rank_of(self._agent[share], self._good[share])
        self._whole: dict[Aim, np.ndarray] = {}

    def summed(self, of_shares: np.ndarray) -> np.ndarray:
        return of_shares if len(of_shares) == len(self.options.good) else np.add.reduceat(of_shares, self._start[:-1])

    def of(self, aim: Aim) -> np.ndarray:
        """For an aim that is a count."""
        if aim not in self._whole:
            rules, units = self.aims.instance.rules, self.aims.units
            if aim == UNRANKED:
                gains = ((self._rank == 0) & (self._good != NOTHING) & ~self._is_in(rules.required)) * -1
            elif aim == KEPT:
                gains = self._is_in(self.aims.instance.keeps) * 1
            else:
                weights = np.array(units, dtype=np.int64 if sum(units) < 2**52 else object)[self._agent]
                gains = aim.sign * weights * (self._rank > 0 if aim == SERVED else self._rank == aim.rank)
            self._whole[aim] = self.summed(gains)
        return self._whole[aim]

    def _is_in(self, sets: list[frozenset[int]]) -> np.ndarray:
        width = self.options.layout.good_count + 1
        pairs = [agent * width + good for agent, goods in enumerate(sets) for good in goods]
        return np.isin(self._agent * width + self._good, pairs)

    @cached_property
    def classes(self) -> tuple[Ints, list[tuple[Rational, Rational]]]:
        """The distinct (weight, utility), and which of them each share has."""
        return self.aims.instance.score_classes(self._agent, self._rank)

    def shares_of(self, chosen: Ints) -> Ints:
        return ranges(self._start[chosen], np.diff(self._start)[chosen])

    def tally(self, chosen: Ints) -> Ints:
        """How many agents are in each class."""
        which, classes = self.classes
        return np.bincount(which[self.shares_of(chosen)], minlength=len(classes))

    def weights(self, tally: Ints) -> dict[Rational, Rational]:
        """Utility → the weight that has it."""
        found: dict[Rational, Rational] = {}
        for number in np.flatnonzero(tally).tolist():
            weight, utility = self.classes[1][number]
            found[utility] = found.get(utility, ZERO) + weight * tally.item(number)
        return found

    @cached_property
    def logs(self) -> Floats:
        """Of each share's utility."""
        flat = self.aims.instance.flat
        return np.append(-np.inf, flat.rung_logs)[flat.rungs_at(self._agent, self._rank)]


class Incumbent:
    """`chosen` has an option for each party, and `values` the aims that are counts. `changes` counts improvements.

    `latest` is the last valid allocation on offer, and `offers` counts those.
    """

    def __init__(self, lines: Lines, gains: Gains) -> None:
        self._lines, self._gains = lines, gains
        self.chosen: Ints | None = None
        self.values: list[int] = []
        self.changes = self.offers = 0
        self.latest: Ints | None = None

    def offer(self, chosen: Ints) -> bool:
        """Returns whether it is valid."""
        if not self._lines.is_valid(chosen):
            return False
        order = self._gains.aims.order
        values = [int(self._gains.of(aim)[chosen].sum()) for aim in order if aim != WELFARE]
        self.latest, self.offers = chosen, self.offers + 1
        is_level = self.chosen is not None and values == self.values
        if self.chosen is None or values > self.values or (is_level and WELFARE in order and self._is_beaten(chosen)):
            self.chosen, self.values = chosen, values
            self.changes += 1
        return True

    def _is_beaten(self, chosen: Ints) -> bool:
        assert self.chosen is not None
        change = self._gains.tally(chosen) - self._gains.tally(self.chosen)
        return self._gains.aims.mean.sign_of(self._gains.weights(change)) > 0
