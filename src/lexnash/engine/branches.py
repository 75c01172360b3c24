"""Where to split a fractional solution."""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from lexnash.engine.node import Branch
from lexnash.lp.master import Master
from lexnash.lp.solution import FRACTION, Solution, is_fraction
from lexnash.pricing.goal import WHOLE_GOOD, Decision, Region

_PROBES, _LOOKAHEAD = 8, 3
_TINY = 1e-7
_FAR = 1e3


class Candidate(NamedTuple):
    """`share` is how much of the solution is on the side that takes more. `stake` guesses how much that matters."""

    branch: Branch
    share: float
    stake: float

    @property
    def key(self) -> Hashable:
        return self.branch[:3]


class Chooser:
    """Learns what each branch does to the bound, and tries the unknown ones in the LP (Achterberg et al. 2005)."""

    def __init__(self, patience: int = 1) -> None:
        self._probes, self._lookahead = patience * _PROBES, patience * _LOOKAHEAD
        self._falls: dict[tuple[Hashable, bool], tuple[float, int]] = {}  # their sum for a unit of share, and count

    def learn(self, candidate: Candidate, is_more: bool, fall: float) -> None:
        total, count = self._falls.get((candidate.key, is_more), (0.0, 0))
        moved = max(1 - candidate.share if is_more else candidate.share, 0.01)
        self._falls[candidate.key, is_more] = total + max(fall, 0.0) / moved, count + 1

    def _merit(self, candidate: Candidate) -> float | None:
        more, less = (self._falls.get((candidate.key, is_more)) for is_more in (True, False))
        if more is None or less is None:
            return None
        sides = (more, 1 - candidate.share), (less, candidate.share)
        return math.prod([max(total / count * moved, _TINY) for (total, count), moved in sides])

    def choose(
        self, solution: Solution, region: Region, probing: tuple[Master, float] | None = None
    ) -> Candidate | None:
        """`probing` has the master and the fall that would close a child."""
        found = sorted(candidates(solution, region), key=lambda each: -min(each.share, 1 - each.share) * each.stake)
        if probing is None or len(found) < 2:
            return next(iter(found), None)
        known = [(merit, -place) for place, each in enumerate(found) if (merit := self._merit(each)) is not None]
        best, misses = max(known, default=(-1.0, 0)), 0
        unknown = [place for place, each in enumerate(found) if self._merit(each) is None]
        before = probing[0].lp.probe() if unknown else 0.0
        for place in unknown[: self._probes if before > -math.inf else 0]:
            self._probe(found[place], region, *probing, before)
            probed = (self._merit(found[place]) or 0.0, -place)
            best, misses = max(best, probed), 0 if probed > best else misses + 1
            if misses >= self._lookahead or solution.market.clock.expired():
                break
        return found[-best[1]]

    def _probe(self, candidate: Candidate, region: Region, master: Master, enough: float, before: float) -> None:
        group, place, count, _ = candidate.branch
        for is_more in (True, False):
            decision = Decision(place, count, is_more)
            master.restrict(
                region.with_switch(place, is_more) if group is None else region.with_decision([group], decision)
            )
            self.learn(candidate, is_more, min(before - master.lp.probe(), 2 * enough))


def candidates(solution: Solution, region: Region) -> Iterator[Candidate]:
    market = solution.market
    for switch, share in solution.switches.items():
        if is_fraction(share) and switch not in region.switches:
            yield Candidate(Branch(None, switch), share, _FAR)
    for group in solution.fractional_groups:
        for place, count, amount, stake in _fractions(solution, group):
            size, earlier, share = market.counts.item(group), 0, amount
            if market.has_twins and len(twins := region.twins(market, group)) + size > 2:
                # Which of the twins it is makes no difference, so the branch is on how many of them.
                total = sum(_amount(solution, twin, place, count) for twin in twins)
                earlier = max(0, math.ceil(total - FRACTION) - 1)
                share = min(max(total - earlier, 0.01), 0.99)
            yield Candidate(Branch(group, place, count, earlier), share, stake)


def _fractions(solution: Solution, group: int) -> Iterator[tuple[int, int, float, float]]:
    """A place and count on which the group's bundles differ, how many take more, and the slot's part of the value."""
    market, first = solution.market, solution.market.span(group).start
    shapes = [(shape, amount) for shape, amount in solution.shapes(group) if amount > FRACTION]
    logs, weight = market.lists.logs, market.weights[market.member_span(group)].sum()
    top = max((logs.item(slot) for shape, _ in shapes for slot in shape), default=0.0)
    is_lone, is_split = market.shelf.sizes[market.list_of[group]] == 1, False
    changed = {slot for variable, _ in solution.by_group[group] if not variable.is_flow for slot in variable.change}
    for slot in sorted(changed) if len(shapes) > 1 and any(is_fraction(amount) for _, amount in shapes) else ():
        counts = [shape.get(slot, 0) for shape, _ in shapes]
        if min(counts) < max(counts):
            mean = sum(count * amount for count, (_, amount) in zip(counts, shapes)) / market.counts.item(group)
            count = min(max(int(mean + FRACTION), min(counts)), max(counts) - 1)
            part = math.exp(max(logs.item(slot) - top, -30)) if is_lone and top > -math.inf else 1.0
            is_split = True
            yield slot - first, count, sum(amount for n, (_, amount) in zip(counts, shapes) if n > count), part * weight
    for position, amount in solution.flows(group).items():
        if is_fraction(amount):
            yield position - first, WHOLE_GOOD, amount, weight * (1e-3 if is_split else 0.1)


def _amount(solution: Solution, group: int, place: int, count: int) -> float:
    position = solution.market.span(group).start + place
    if count == WHOLE_GOOD:
        return solution.flows(group).get(position, 0.0)
    return sum(amount for shape, amount in solution.shapes(group) if shape.get(position, 0) > count)
