"""The parts into which a tree splits all allocations, each with what priorities rule out in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lexnash.checker.cutoffs.standings import Standings
from lexnash.model.certificate import BadCertificate, Cut, Leaf, Prices, Proof, Sift, Split, index
from lexnash.model.numbers import Flags


@dataclass(frozen=True)
class Part:
    """Its allocations have only picks that are `left`, and hold each optional good that `is_open`.

    For an entry, `has_rival` says that someone below it in its line is a holder, and the other holders add at most
    `room` to its row. `path` has each split above it, and whether this is in its first branch.
    """

    left: Flags
    is_open: Flags
    least: np.ndarray
    has_rival: Flags
    room: np.ndarray
    path: tuple[tuple[Split | Cut, bool], ...] = ()


class Splitter:
    """With `is_thrifty`, allocations that leave a wanted seat empty are ruled out too."""

    def __init__(self, standings: Standings, *, is_thrifty: bool) -> None:
        self.standings, self.picks, self._is_thrifty = standings, standings.picks, is_thrifty
        picks = self.picks
        is_open = np.append(picks.switch[: picks.none] == picks.none, True)
        no_rivals = np.zeros(len(standings.pick), dtype=bool)
        self._whole = self.narrowed(Part(picks.is_allowed, is_open, 0 * picks.least, no_rivals, standings.most))

    def leaves(self, proof: Proof, promising: Callable[[Part, Prices], Flags]) -> Iterator[tuple[Part, Leaf]]:
        """With those that are empty, they cover every allocation of `promising` picks, or this raises."""
        waiting = [self._whole]
        for node in proof.tree:
            if not waiting:
                raise BadCertificate("its tree is malformed")
            part = waiting.pop()
            if isinstance(node, Sift):
                waiting.append(part and self.narrowed(replace(part, left=part.left & promising(part, node.prices))))
            elif not isinstance(node, Leaf):
                waiting += [part and self.narrowed(self._branch(part, node, is_yes)) for is_yes in (False, True)]
            elif part is not None:
                yield part, node
        if waiting:
            raise BadCertificate("its tree leaves a branch out")

    def _branch(self, part: Part, split: Split | Cut, is_yes: bool) -> Part:
        picks, part = self.picks, replace(part, path=(*part.path, (split, is_yes)))
        if isinstance(split, Cut):
            return self._cut(part, split, is_yes)
        if split.count is not None or split.twins:
            raise BadCertificate("its tree splits on a good that is no choice")
        if split.agent is not None:
            is_own = picks.party == picks.problem.team_of[index(split.agent, picks.layout.agent_count)]
            return replace(part, left=part.left & ~(is_own & ((picks.good == split.good) != is_yes)))
        good = index(split.good, picks.none)
        if not is_yes:
            return replace(part, left=part.left & (picks.good != good))
        is_open = part.is_open | (np.arange(picks.none + 1) == good)
        return replace(part, is_open=is_open, least=_at_least(part.least, good, 1))

    def _cut(self, part: Part, cut: Cut, is_yes: bool) -> Part:
        standings, picks = self.standings, self.picks
        in_line = standings.in_line(index(cut.good, picks.none), index(cut.row, picks.row_count))
        is_lower = in_line & (standings.tier > cut.tier)
        if cut.load is None and not is_yes:
            return replace(part, left=part.left & ~standings.any_of_pick(is_lower))
        if cut.load is None:
            is_higher = (standings.queue == standings.queue_of_good[cut.good]) & (standings.tier <= cut.tier)
            rows = [row for row in np.unique(standings.row[is_higher]).tolist() if standings.is_within(cut.row, row)]
            if not is_lower.any():
                return replace(part, left=part.left & False)
            return replace(part, has_rival=part.has_rival | (is_higher & np.isin(standings.row, rows)))
        if cut.load > picks.beyond:
            raise BadCertificate("a number in it is out of range")
        if not is_yes:
            return replace(part, room=np.where(in_line & ~is_lower, np.minimum(part.room, cut.load - 1), part.room))
        is_too_much = is_lower & (standings.amount + cut.load > standings.most)
        left = part.left & ~standings.any_of_pick(is_too_much)
        return replace(part, left=left, least=_at_least(part.least, cut.row, cut.load))

    def counted(self, cut: Cut) -> np.ndarray:
        """What each pick adds to the load that a cut asks about."""
        standings, picks = self.standings, self.picks
        amounts = picks.added_to(cut.row)
        return amounts * ~standings.any_of_pick(standings.in_line(cut.good, cut.row) & (standings.tier > cut.tier))

    def lower_limits(self, part: Part) -> np.ndarray:
        return np.maximum(part.least, self.picks.least * part.is_open[self.picks.switch])

    def narrowed(self, part: Part) -> Part | None:
        """None if no valid allocation is in it."""
        picks = self.picks
        while True:
            picks.problem.clock.check()
            counts = np.bincount(picks.party[part.left], minlength=len(picks.problem.teams))
            is_sure = part.left & (counts[picks.party] == 1)
            is_held = np.bincount(picks.good[is_sure], minlength=picks.none + 1) > 0
            part = replace(part, is_open=part.is_open | is_held)
            sure, possible = picks.loads(is_sure), picks.loads(part.left)
            lower = self.lower_limits(part)
            if not counts.all() or (sure > picks.most).any() or (lower > possible).any() or (lower > picks.most).any():
                return None
            left = part.left & ~self._ruled_out(part, is_sure, sure, possible)
            if (left == part.left).all():
                return part
            part = replace(part, left=left)

    def _ruled_out(self, part: Part, is_sure: Flags, sure: np.ndarray, possible: np.ndarray) -> Flags:
        standings, picks, amount = self.standings, self.picks, self.standings.amount
        sure_rivals = standings.below(amount * is_sure[standings.pick])
        own = amount * part.left[standings.pick]
        no_rivals = possible[standings.row] - standings.below(own)
        rivals = np.maximum(
            np.maximum(sure_rivals, part.has_rival), self.lower_limits(part)[standings.row] - no_rivals + own
        )
        staying = np.minimum(part.room, standings.most - rivals) - standings.own(is_sure)
        staying = np.minimum(staying, no_rivals - standings.own(part.left))
        may_block = staying + amount > standings.most
        is_due = picks.is_claim & part.is_open[picks.good] & ~standings.any_of_pick(may_block)
        is_due &= self._is_thrifty | standings.any_of_pick(rivals > 0)
        added_here = amount * ~is_sure[standings.pick]
        is_taker, is_stranded = self._takers(part, is_sure, may_block, sure)
        with_takers = standings.above(amount * is_taker) + sure[standings.row] - sure_rivals
        is_out = np.maximum(with_takers, sure[standings.row]) + added_here > standings.most
        return self._worse(is_due, part.left) | standings.any_of_pick(is_out | (standings.above(is_stranded) > 0))

    def _takers(self, part: Part, is_sure: Flags, may_block: Flags, sure: np.ndarray) -> tuple[Flags, Flags]:
        """The entries that, given a rival in their line, would add to its row, and those that could have no rival."""
        standings, picks = self.standings, self.picks
        best = picks.best_ranks(part.left)
        is_best = part.left & (picks.rank == best)
        is_only_best = (
            is_best & (np.bincount(picks.party[is_best], minlength=len(picks.problem.teams)) == 1)[picks.party]
        )
        wants = picks.is_claim & ~picks.is_of_team & ~is_sure & (is_only_best | (picks.rank < best))
        is_taker = wants[standings.pick] & (part.is_open[picks.good[standings.pick]] | (standings.row < picks.none))
        is_taker[standings.apart[0][may_block[standings.apart[1]]]] = False
        is_stranded, (outer, inner) = is_taker & ~part.left[standings.pick], standings.nested
        is_stranded[outer[may_block[inner]]] = False
        if len(outer):
            is_counted = np.bincount(inner[is_taker[outer]], minlength=len(is_taker)) > 0
            is_taker[outer[(sure[standings.row] + standings.ahead(is_counted) > standings.most)[inner]]] = False
        return is_taker, is_stranded

    def _worse(self, is_due: Flags, left: Flags) -> Flags:
        """The picks that would leave a claim unmet."""
        picks = self.picks
        is_worse = picks.rank > picks.best_ranks(is_due & ~picks.is_of_team)
        for claim in np.flatnonzero(is_due & picks.is_of_team).tolist():
            for other in picks.of_party(picks.party[claim]):
                is_worse[other] |= left[other] and all(map(int.__lt__, picks.ranks[claim], picks.ranks[other]))
        return is_worse


def _at_least(limits: np.ndarray, row: int, least: int) -> np.ndarray:
    raised = limits.copy()
    raised[row] = max(least, limits[row])
    return raised
