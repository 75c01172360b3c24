"""Look for a better allocation among those whose cut-offs are near the incumbent's."""

import os

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.conflicts import Experience
from lexnash.engine.cutoffs.gains import Incumbent
from lexnash.engine.cutoffs.options import running
from lexnash.engine.cutoffs.region import Region
from lexnash.engine.cutoffs.relaxation import Relaxation
from lexnash.engine.cutoffs.tree import Tree

FREE = eval(os.environ.get("FREE", "(2, 4, 8)"))
WIDTH = eval(os.environ.get("WIDTH", "(0.1, 0.3, 1)"))
NODES = int(os.environ.get("NODES", 20))


class Nearby:
    """Each try pins most cut-offs where the incumbent could have them, lets a few move, and runs a small tree.

    An allocation that is as good on the aim is taken as the next centre, so that the search crosses plateaus.
    """

    def __init__(self, root: Region, relaxation: Relaxation, incumbent: Incumbent, clock: Clock) -> None:
        self._root, self._relaxation, self._incumbent, self._clock = root, relaxation, incumbent, clock
        self._experience, self._random = Experience(), np.random.default_rng(0)

    def run(self, work: float) -> None:
        end = self._relaxation.work + work
        while self._relaxation.work < end and self._incumbent.latest is not None and not self._clock.expired():
            self._relaxation.work += 1
            tree = Tree(
                self._region(), self._relaxation, self._incumbent, self._experience, self._clock, seeks_equals=True
            )
            solves, offers = self._relaxation.solves + NODES, self._incumbent.offers
            while (
                tree.has_work
                and self._relaxation.solves < solves
                and self._incumbent.offers == offers
                and not self._clock.expired()
            ):
                tree.run(1)

    def _region(self) -> Region:
        lines, options, random = self._root.lines, self._root.lines.options, self._random
        assert self._incumbent.latest is not None
        is_taken = np.isin(options.origin, self._incumbent.latest)
        is_unmet = options.discontent(is_taken.astype(float)) > 0.5
        places, first, end = np.arange(len(lines.option)), lines.start[:-1], lines.start[1:]
        # A cut-off may lie anywhere from the lowest holder to the highest unmet claim.
        low = np.maximum.reduceat(np.where(is_taken[lines.option], places, lines.first), first)
        high = np.minimum.reduceat(np.where(is_unmet[lines.option], places, lines.end - 1), first).clip(min=low)
        cuts = np.where(random.random(len(first)) < 0.5, high, random.integers(low, high + 1))
        weights = (np.diff(running(is_unmet[lines.option])[lines.start]) > 0) + 0.05
        free = random.choice(len(first), min(random.choice(FREE), len(first)), replace=False, p=weights / weights.sum())
        reach = np.zeros(len(first), dtype=np.int64)
        reach[free] = np.ceil(random.choice(WIDTH) * (end - first)[free])
        highest, lowest = (lines.tier[(cuts + own).clip(first, end - 1)][lines.line] for own in (-reach, reach))
        is_due = lines.of_any((lines.tier < highest) & lines.is_of_copies) & options.is_claim & ~is_unmet
        return self._root.only(~(lines.of_any(lines.tier > lowest) | options.worse_than(is_due)))
