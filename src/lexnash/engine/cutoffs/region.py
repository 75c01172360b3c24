"""A part of all allocations, and what follows there from the rule that nobody is passed over."""

import copy
from typing import NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.options import running
from lexnash.model.numbers import Flags

HOLDS, OPEN, RIVAL, FILLED = range(4)


class Question(NamedTuple):
    """HOLDS: is this option taken? OPEN: does anyone hold this good?

    RIVAL: does anyone below this place hold a good of its line? FILLED: do the others add at least `load` to its row?
    """

    kind: int
    subject: int
    load: int = 0


class Prospects(NamedTuple):
    """For each option, whether a claim there surely has a rival. For each place, whether non-rivals could fill it."""

    has_rival: Flags
    is_blockable: Flags


class Region:
    """`is_alive` marks the options that are left, and `is_open` the goods that are surely not closed.

    Someone in tier `lowest[line]` or below holds a good of the line. `least` has the lower limits that answers set.
    Regions share arrays, so those are replaced and never changed.
    """

    def __init__(self, lines: Lines) -> None:
        options = lines.options
        self.lines, self.is_alive = lines, options.is_possible
        self.is_open = np.append(options.switch[: options.layout.good_count] < 0, True)
        self.least, self.lowest = np.zeros_like(options.least), np.full(len(lines.keys), -1)
        self.answers: dict[Question, bool] = {}

    def answered(self, question: Question, is_yes: bool) -> "Region":
        new, lines, options = copy.copy(self), self.lines, self.lines.options
        kind, subject, load = question
        new.is_alive, new.least = self.is_alive.copy(), self.least.copy()
        new.answers = self.answers | {question: is_yes}
        if kind == HOLDS:
            if is_yes:
                new.is_alive[options.start[options.party[subject]] : options.end[subject]] = False
            new.is_alive[subject] = is_yes and self.is_alive[subject]
        elif kind == OPEN and is_yes:
            new.is_open = self.is_open.copy()
            new.is_open[subject], new.least[subject] = True, max(1, self.least[subject])
        elif kind == OPEN:
            new.is_alive &= options.good != subject
        elif kind == RIVAL and is_yes:
            new.lowest, around = self.lowest.copy(), lines.around(lines.line[subject])
            new.lowest[around] = np.maximum(self.lowest[around], lines.tier[subject] + 1)
        elif kind == RIVAL or is_yes:
            rivals, left = slice(lines.below[subject], lines.end[subject]), (lines.most[subject] - load) * is_yes
            new.is_alive[lines.option[rivals][lines.amount[rivals] > left]] = False
            new.least[lines.row[subject]] = max(load, self.least[lines.row[subject]])
        return new

    def only(self, is_kept: Flags) -> "Region":
        new = copy.copy(self)
        new.is_alive = self.is_alive & is_kept
        return new

    def _room(self) -> np.ndarray:
        """For each place, the most that the holders who are not below it add to its row."""
        lines, room = self.lines, self.lines.most.copy()
        for (kind, place, load), is_yes in self.answers.items():
            if kind == FILLED and not is_yes:
                others = room[lines.first[place] : lines.below[place]]
                np.minimum(others, load - 1, out=others)
        return room

    @property
    def lower_limits(self) -> np.ndarray:
        """The minimums of a good count only once it is surely open."""
        options = self.lines.options
        return np.maximum(self.least, options.least * self.is_open[options.switch])

    def condensed(self) -> "Region":
        """The same options, on shorter arrays: without the dropped ones, and the claims that can no longer matter.

        It keeps the limits of the rows, and forgets what else was answered.
        """
        lines, options = self.lines, self.lines.options
        sure, lower, own = lines.sums(self.is_alive & (options.counts(self.is_alive) == 1)[options.party])
        is_blocked = lines.of_any(sure - lower - own + lines.amount > lines.most)
        is_claim = (options.discontent(self.is_alive.astype(float)) > 0) & ~is_blocked
        if not lines.is_thrifty:
            is_claim &= lines.of_any(lines.sums(self.is_alive)[1] > 0)
        kept = options.only(self.is_alive, is_claim)
        new = Region(Lines(kept, is_thrifty=lines.is_thrifty, tier_of=lines.tier_of[self.is_alive | is_claim]))
        new.least, new.is_open = self.least, self.is_open
        return new

    def narrow(self, clock: Clock) -> Prospects | None:
        """Drop options until nothing more follows. None if that shows the region empty. A round costs O(places)."""
        options, room = self.lines.options, self._room()
        while True:
            clock.check()
            counts = options.counts(self.is_alive)
            is_fixed = self.is_alive & (counts == 1)[options.party]
            self.is_open = self.is_open | self.lines.is_held(is_fixed)
            is_short = np.minimum(options.loads(self.is_alive), options.most) < self.lower_limits
            if not counts.all() or is_short.any() or (options.loads(is_fixed) > options.most).any():
                return None
            prospects, is_dropped = self._dropped(is_fixed, room)
            if not (is_dropped & self.is_alive).any():
                return prospects
            self.is_alive = self.is_alive & ~is_dropped

    def _dropped(self, is_fixed: Flags, room: np.ndarray) -> tuple[Prospects, Flags]:
        lines, options = self.lines, self.lines.options
        possible, possible_lower, possible_own = lines.sums(self.is_alive)
        sure, sure_lower, sure_own = lines.sums(is_fixed)
        # What the others could not add towards a minimum, were this claim unmet, rivals must.
        lacks = self.lower_limits[lines.row] - (possible - possible_lower - lines.amount * self.is_alive[lines.option])
        rivals = np.maximum(np.maximum(sure_lower, lacks), self.lowest[lines.line] > lines.tier)
        others = np.minimum(possible - possible_lower - possible_own, np.minimum(room, lines.most - rivals) - sure_own)
        has_rival, is_blockable = lines.is_thrifty | lines.of_any(rivals > 0), others + lines.amount > lines.most
        is_due = options.is_claim & self.is_open[options.good] & has_rival & ~lines.of_any(is_blockable)
        is_too_large = (sure + lines.amount > lines.most) & ~is_fixed[lines.option]
        is_crowded_out = self._crowded_out(is_fixed, is_blockable, sure - sure_lower)
        is_dropped = options.worse_than(is_due) | lines.of_any(is_too_large | is_crowded_out)
        return Prospects(has_rival, is_blockable), is_dropped

    def _crowded_out(self, is_fixed: Flags, is_blockable: Flags, sure: np.ndarray) -> Flags:
        """The places whose holder would be a rival to more takers than the row has room for.

        A *taker* has no other option as good, so with a rival it must hold this one. That is deferred acceptance.
        """
        lines, options = self.lines, self.lines.options
        alive = running(self.is_alive)
        as_good = alive[options.worse_from] - alive[options.start[options.party]] - self.is_alive
        is_taker = (options.is_claim & (as_good == 0) & ~is_fixed & ~options.is_team[options.party])[lines.option]
        is_taker &= lines.is_of_copies | self.is_open[options.good[lines.option]]
        is_taker[lines.crossing[0][is_blockable[lines.crossing[1]]]] = False
        is_lost = is_taker & ~self.is_alive[lines.option]  # it cannot hold the good, so it may have no rival at all
        outer, inner = lines.nested
        if len(outer):
            # A taker may find an inner row full. It is then full of non-rivals, so as many count as it has room for.
            is_lost[outer[is_blockable[inner]]] = False
            is_counted = np.zeros(len(is_taker), dtype=bool)
            is_counted[inner[is_taker[outer]]] = True
            sums, held = running(is_counted), options.loads(is_fixed)[lines.row[inner]]
            is_taker[outer[held + sums[inner + 1] - sums[lines.first[inner]] > lines.most[inner]]] = False
        takers, lost = running(lines.amount * is_taker), running(is_lost)
        higher = takers[lines.above] - takers[lines.first]
        is_over = (higher > 0) & (higher + sure + lines.amount * ~is_fixed[lines.option] > lines.most)
        return is_over | (lost[lines.above] > lost[lines.first])
