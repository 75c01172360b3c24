"""What to ask of a region whose LP solution is no valid allocation, and which question is likely to pay most."""

from typing import NamedTuple

import numpy as np

from lexnash.engine.cutoffs.options import running
from lexnash.engine.cutoffs.region import FILLED, HOLDS, OPEN, RIVAL, Prospects, Question, Region
from lexnash.model.numbers import Floats

TOLERANCE = 1e-6


class Conflict(NamedTuple):
    """`moves` says about how many must move if the answer is yes, and if it is no. `topic` is the line or the good."""

    question: Question
    moves: tuple[float, float]
    topic: int


class Experience:
    """What answers have cost the bound so far, for each move: the pseudocosts of Bénichou and others (1971)."""

    def __init__(self) -> None:
        self._costs: dict[tuple[int, ...], tuple[float, int]] = {}

    def note(self, conflict: Conflict, side: int, loss: float) -> None:
        for key in ((side,), (side, conflict.question.kind, conflict.topic)):
            total, count = self._costs.get(key, (0.0, 0))
            self._costs[key] = total + max(loss, TOLERANCE) / conflict.moves[side], count + 1

    def promise(self, conflict: Conflict) -> float:
        product = 1.0
        for side, moves in enumerate(conflict.moves):
            usual = self._costs.get((side,), (1.0, 1))
            total, count = self._costs.get((side, conflict.question.kind, conflict.topic), usual)
            product *= moves * total / count
        return product


def conflicts(region: Region, prospects: Prospects, shares: Floats) -> list[Conflict]:
    """Each cuts the solution off, or brings a claim nearer to being due. There is none if it looks valid."""
    lines, options = region.lines, region.lines.options
    held = np.bincount(options.good + 1, shares, options.layout.good_count + 1)[1:].astype(float)
    found = _short_goods(region, shares, held)
    whole, lower, own = lines.sums(shares)
    lack = (lines.most + 1 - lines.amount).astype(float) - (whole - lower - own)  # for non-rivals to keep a claim out
    is_open = region.is_open | np.append(held > TOLERANCE, False)
    unmet = options.discontent(shares) * (is_open[options.good] & ~lines.of_any(lack < TOLERANCE))
    unmet *= (unmet > TOLERANCE) & (lines.is_thrifty | lines.of_any(lower > TOLERANCE))
    has_rival, weights = prospects.has_rival[lines.option], unmet[lines.option]
    if not lines.is_thrifty:
        found += _cuts(region, RIVAL, weights * ~has_rival, lower)
    found += _cuts(region, FILLED, weights * (has_rival & prospects.is_blockable & (own < TOLERANCE)), lack)
    if found := [each for each in found if each.question not in region.answers]:
        return found
    if len(unsure := options.good[(unmet > 0) & ~region.is_open[options.good]]):
        return [Conflict(Question(OPEN, good), (1, 1), good) for good in np.unique(unsure).tolist()]
    is_free = region.is_alive & (options.counts(region.is_alive) > 1)[options.party]
    is_suspect = options.worse_than(unmet > 0) & (shares > TOLERANCE)
    doubt = np.where(is_suspect, 1.0, np.minimum(shares, 1 - shares)) * is_free
    return [holding(int(doubt.argmax()))] if doubt.max() > TOLERANCE else []


def holding(option: int) -> Conflict:
    return Conflict(Question(HOLDS, option), (1, 1), 0)


def _cuts(region: Region, kind: int, unmet: Floats, against: Floats) -> list[Conflict]:
    """In each line, the place with the most unmet claims from above and the most against them."""
    lines, sums = region.lines, running(unmet)
    places = np.flatnonzero((unmet > 0) & (against > TOLERANCE))
    claims, against = sums[lines.below[places]] - sums[lines.first[places]], against[places]
    order = np.lexsort((-claims * against, lines.line[places]))
    best = order[np.diff(lines.line[places[order]], prepend=-1) > 0]
    places, moves = places[best], zip(claims[best].clip(TOLERANCE).tolist(), against[best].tolist())
    loads = ((lines.most[places] - lines.amount[places] + 1) * (kind == FILLED)).tolist()
    return [
        Conflict(Question(kind, place, load), own if kind == RIVAL else own[::-1], line)
        for place, load, own, line in zip(places.tolist(), loads, moves, lines.line[places].tolist())
    ]


def _short_goods(region: Region, shares: Floats, held: Floats) -> list[Conflict]:
    """The goods that may close, are held, and miss a minimum."""
    options = region.lines.options
    if not len(rows := np.flatnonzero(~region.is_open[options.switch] & (options.least > 0))):
        return []
    lacks = options.least[rows].astype(float) - options.rough_loads(shares)[rows]
    return [
        Conflict(Question(OPEN, good), (lack, held[good]), good)
        for good, lack in zip(options.switch[rows].tolist(), lacks.tolist())
        if min(lack, held[good]) > TOLERANCE
    ]
