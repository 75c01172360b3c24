"""One aim with the earlier ones held, and the exact bound that prices put on it in a region."""

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.gains import Gains, Incumbent
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.region import FILLED, Question, Region
from lexnash.model.aims import WELFARE, Aim
from lexnash.model.elimination import Form, Score, System, add_to
from lexnash.model.flat import ranges
from lexnash.model.numbers import Floats, Ints
from lexnash.model.scores import Scores

BITS = 36

_STEEPEST = 1e7  # an LP sees no lower score than minus this


def rough(total: Any, unit: int) -> float:
    """Their ratio, kept within the range of a double."""
    return float(max(-unit << 900, min(total, unit << 900)) / unit)


class Extra(NamedTuple):
    """A row beside the shared ones: a held aim, or an answer that the limits of the rows cannot express."""

    number: int  # as in the certificate
    amounts: np.ndarray
    limit: int
    is_lower: bool


class Bound(NamedTuple):
    """`prices` are by the rows' numbers, and `losses` say how far each option's surplus is below its party's best.

    The number ~k is for the *link* of option k: if it is taken, its good has at least its minimum.
    """

    total: int
    prices: dict[int, int]
    losses: np.ndarray


class Goal:
    """Totals are in units of 2^−BITS. `profits` are at least what each option adds, and `step` the least gain.

    An LP sees `rough` profits, in multiples of `unit`, and `guide` / `guide_scale` adds less than a step in all.
    """

    def __init__(self, lines: Lines, gains: Gains, aim: Aim, held: list[int], shift: float, clock: Clock) -> None:
        self.lines, self.gains, self.aim, self.shift, self._clock = lines, gains, aim, shift, clock
        aims, first = gains.aims, len(lines.options.least)
        self.held = [Extra(first + k, gains.of(aims.order[k]), value, True) for k, value in enumerate(held)]
        self.scores = Scores(aims.mean, shift, BITS) if aim == WELFARE else None
        if self.scores is None:
            profits = gains.of(aim)
            self.unit, self.step = max(1, int(np.abs(profits).max())), 1 << BITS
            is_small = self.unit * len(lines.options.teams) < 2 ** (59 - BITS)
            self.profits = (profits if is_small else profits.astype(object)) << BITS
            self.rough: Floats = profits.astype(float) / float(self.unit)
            self.guide = self._later_aims()
            self.guide_scale = 3 * int(np.maximum.reduceat(np.abs(self.guide), lines.options.start[:-1]).sum())
            return
        which, classes = gains.classes
        scores = [self.scores.of(w, u.numerator, u.denominator) for w, u in clock.watch(classes, "scoring")]
        self._lows = [low if slope is not None or not u else None for (low, _, slope), (_, u) in zip(scores, classes)]
        highs = [high for _, high, _ in scores]
        is_small = max(map(abs, highs)) * lines.options.layout.agent_count < 2**59
        self.profits = gains.summed(np.array(highs, dtype=np.int64 if is_small else object)[which])
        self.rough = gains.summed(np.array([max(high, -int(_STEEPEST) << BITS) / 2**BITS for high in highs])[which])
        self.unit, self.step = 1, self.scores.halving() if aims.values_are_powers_of_two else 1
        self.guide, self.guide_scale = np.zeros(len(self.rough), dtype=np.int64), 1

    def _later_aims(self) -> Ints:
        """A nudge towards them. Without it the relaxation's ties pass many over."""
        options, aims = self.lines.options, self.gains.aims
        depth = int(options.rank.max()) + 1
        later = sum(self.gains.of(aim) for aim in aims.order[len(self.held) + 1 : aims.leading])
        return 2 * depth * later - np.where(options.rank > 0, options.rank, depth).astype(np.int64)

    def within(self, lines: Lines) -> "Goal":
        """The same, for some of the options."""
        new, kept = copy.copy(self), self.lines.options.origin.searchsorted(lines.options.origin)
        new.lines, new.profits, new.rough = lines, self.profits[kept], self.rough[kept]
        new.guide = self.guide[kept]
        new.held = [own._replace(amounts=own.amounts[kept]) for own in self.held]
        return new

    def total(self, incumbent: Incumbent) -> int | float:
        """At most the incumbent's, or −∞."""
        if incumbent.chosen is None:
            return -math.inf
        if self.scores is None:
            return incumbent.values[len(self.held)] << BITS
        tally = self.gains.tally(incumbent.chosen)
        terms = [(self._lows[number], tally.item(number)) for number in np.flatnonzero(tally).tolist()]
        return sum(-math.inf if low is None else low * count for low, count in terms)

    def extras(self, region: Region) -> list[Extra]:
        first = len(self.lines.options.least) + len(self.gains.aims.order)
        return self.held + [
            Extra(first + depth, self._counted(question), question.load - (not is_yes), is_yes)
            for depth, (question, is_yes) in enumerate(region.answers.items())
            if question.kind == FILLED and question.load < self.lines.most[question.subject]
        ]

    def _link(self, number: int) -> Extra:
        options = self.lines.options
        amounts = options.added_to(good := options.good[~number])
        amounts[~number] -= options.least[good]
        return Extra(number, amounts, 0, True)

    def _counted(self, question: Question) -> np.ndarray:
        """What each option adds to the row of the question's place, unless it is below that."""
        lines, place = self.lines, question.subject
        amounts = lines.options.added_to(lines.row[place])
        amounts[lines.option[lines.below[place] : lines.end[place]]] = 0
        return amounts

    def bound(self, region: Region, prices: dict[int, int], *, has_aim: bool = True) -> Bound:
        """Any prices will do. One on a limit that is not there is dropped. Without the aim, a total below 0 shows
        that the region is empty.
        """
        options, count, least = self.lines.options, len(self.lines.options.least), region.lower_limits
        extras = [own for own in self.extras(region) if prices.get(own.number, 0) * (1 - 2 * own.is_lower) > 0]
        shared = {r: n for r, n in prices.items() if 0 <= r < count and (n < 0 or options.most[r] < options.beyond)}
        links = {number: price for number, price in prices.items() if number < 0 < price}
        prices = shared | links | {own.number: prices[own.number] for own in extras}
        reach = (max(map(abs, shared.values()), default=0) + sum(links.values())) * options.heaviest
        reach += max(links.values(), default=0) * int(options.least.max(initial=0))
        reach += sum(abs(prices[own.number]) * int(np.abs(own.amounts).max()) for own in extras)
        is_small = reach * len(options.teams) < 2**60 and object not in (self.profits.dtype, options.term_amount.dtype)
        kind = np.int64 if is_small else object
        of_rows = np.zeros(count, dtype=kind)
        of_rows[list(shared)] = list(shared.values())
        surpluses = self.profits.astype(kind) * has_aim
        if links:
            linked, amounts = ~np.array(list(links)), np.array(list(links.values()), dtype=kind)
            np.subtract.at(of_rows, options.good[linked], amounts)
            surpluses[linked] -= amounts * options.least[options.good[linked]]
        np.subtract.at(surpluses, options.term_option, of_rows[options.term_row] * options.term_amount)
        for own in extras:
            surpluses -= own.amounts.astype(kind) * prices[own.number]
        best = np.maximum.reduceat(np.where(region.is_alive, surpluses, surpluses.min()), options.start[:-1])
        rents = sum(price * int(options.most[row] if price > 0 else least[row]) for row, price in shared.items())
        rents += sum(prices[own.number] * own.limit for own in extras)
        return Bound(int(best.sum()) + rents, prices, best[options.party] - surpluses)

    def unlevel(self, region: Region, bound: Bound, incumbent: Incumbent) -> Ints | None:
        """None if the region is *level* (docs/proof.md): nothing in it has a higher welfare than the incumbent.

        Otherwise the options, of one party, that stand in the way. They may be none.
        """
        assert incumbent.chosen is not None
        options, gap = self.lines.options, bound.total - int(self.total(incumbent))
        near = np.flatnonzero(region.is_alive & (bound.losses <= gap))
        forms, excess = self._forms(region, bound, gap, near)
        system = System(self.gains.aims.mean.sign_of)
        edges = options.party[near].searchsorted(range(len(options.start)))
        for first, end in self._clock.watch(zip(edges.tolist(), edges[1:].tolist()), "checking the ties"):
            if (form := forms[first] if end == first + 1 else system.levels(forms[first:end])) is None:
                return near[first:end]
            add_to(excess, form)
        return near[:0] if system.exceeds(excess, self.gains.weights(self.gains.tally(incumbent.chosen))) else None

    def _forms(self, region: Region, bound: Bound, gap: int, near: Ints) -> tuple[list[Form], Form]:
        """Each option's score and its part in the rows that are at their limits. Then minus those limits."""
        options, least, (which, classes) = self.lines.options, region.lower_limits, self.gains.classes
        forms: list[Form] = [{} for _ in near]
        sizes = np.array(list(map(len, options.teams)))[options.party[near]]
        for place, number in zip(
            np.repeat(range(len(near)), sizes), which[self.gains.shares_of(options.origin[near])].tolist()
        ):
            weight, utility = classes[number]
            add_to(forms[place], {Score(utility): weight} if utility else {})
        tight = {row: price for row, price in bound.prices.items() if abs(price) > gap}
        limits = {
            r: -int(options.most[r] if price > 0 else least[r]) for r, price in tight.items() if 0 <= r < len(least)
        }
        rows, place_of = np.array(list(limits), dtype=np.int64), np.full(len(options.good), -1)
        place_of[near] = range(len(near))
        terms = ranges(options.row_start[rows], np.diff(options.row_start)[rows])
        terms = terms[place_of[options.term_option[terms]] >= 0]
        columns = place_of[options.term_option[terms]], options.term_row[terms], options.term_amount[terms]
        for place, row, amount in zip(*(column.tolist() for column in columns)):
            forms[place][row] = amount
        for count, own in enumerate([*self.extras(region), *(self._link(number) for number in tight if number < 0)]):
            if count < len(self.held) or own.number in tight:
                limits[own.number] = -own.limit
                for form, amount in zip(forms, own.amounts[near].tolist()):
                    add_to(form, {own.number: amount})
        return forms, add_to({}, limits)
