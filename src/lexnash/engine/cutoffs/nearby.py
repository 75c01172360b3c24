"""Look for a better allocation among those whose cut-offs are near the incumbent's."""

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.conflicts import Experience
from lexnash.engine.cutoffs.gains import Incumbent
from lexnash.engine.cutoffs.options import running
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.engine.cutoffs.tree import Tree
from lexnash.model.numbers import Flags, Ints

_FREED = (1, 1, 2, 4)  # cut-offs
_REACH = (0.1, 1.0)  # how far they may move, as a share of their lines
_SOLVES_EACH = 8


class Nearby:
    """Each try pins most cut-offs where the incumbent could have them, lets a few move, and runs a small tree.

    An allocation that is as good on the aim is taken as the next centre, so that the search crosses plateaus.
    """

    def __init__(self, root: Region, relaxation: Relaxation, incumbent: Incumbent, clock: Clock) -> None:
        self._root, self._relaxation, self._incumbent, self._clock = root, relaxation, incumbent, clock
        self._experience, self._random = Experience(), np.random.default_rng(0)

    def run(self, work: float) -> None:
        relaxation, incumbent, clock = self._relaxation, self._incumbent, self._clock
        end = relaxation.work + work
        while relaxation.work < end and len(self._root.lines.keys) and not clock.expired():
            assert incumbent.latest is not None
            count = min(self._random.choice(_FREED), len(self._root.lines.keys))
            region = self._around(np.isin(self._root.lines.options.origin, incumbent.latest), count)
            tree = Tree(region, relaxation, incumbent, self._experience, clock, seeks_equals=True)
            last, offers = relaxation.solves + _SOLVES_EACH * count, incumbent.offers
            relaxation.work += relaxation.work_of_a_node(region)
            while tree.has_work and relaxation.solves < last and incumbent.offers == offers and not clock.expired():
                tree.run(1)

    def _around(self, is_taken: Flags, count: int) -> Region:
        lines, options, random = self._root.lines, self._root.lines.options, self._random
        is_unmet = options.discontent(is_taken.astype(float)) > 0.5
        first, end, cuts = lines.start[:-1], lines.start[1:], self._cutoffs(is_taken, is_unmet)
        chances = (np.diff(running(is_unmet[lines.option])[lines.start]) > 0) + 0.05  # most go to lines that turn away
        free, reach = random.choice(len(first), count, replace=False, p=chances / chances.sum()), 0 * first
        reach[free] = np.ceil(random.choice(_REACH) * (end - first)[free])
        highest, lowest = (lines.tier[(cuts + own).clip(first, end - 1)][lines.line] for own in (-reach, reach))
        # A good that may close stays as it is, unless its line is free.
        is_held, is_free = lines.is_held(is_taken), np.isin(range(len(self._root.is_open)), lines.row[first[free]])
        is_shut = ~(is_held | is_free | self._root.is_open)[options.good]
        is_due = lines.of_any((lines.tier < highest) & lines.is_of_copies) & options.is_claim & ~is_unmet & ~is_shut
        region = self._root.only(~(lines.of_any(lines.tier > lowest) | options.worse_than(is_due) | is_shut))
        region.is_open = region.is_open | (is_held & ~is_free)
        return region

    def _cutoffs(self, is_taken: Flags, is_unmet: Flags) -> Ints:
        """A place in each line, from its lowest holder to its highest unmet claim."""
        lines, random = self._root.lines, self._random
        places, first = np.arange(len(lines.option)), lines.start[:-1]
        low = np.maximum.reduceat(np.where(is_taken[lines.option], places, lines.first), first)
        high = np.minimum.reduceat(np.where(is_unmet[lines.option], places, lines.end - 1), first).clip(min=low)
        return np.where(random.random(len(first)) < 0.5, high, random.integers(low, high + 1))
