"""One aim, with the earlier ones held at their values, and the bound that prices put on it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lexnash.checker.bundles import Limits, Menu
from lexnash.checker.parties import Party, Problem, Shape
from lexnash.checker.scores import Scores, Unconfirmed
from lexnash.clock import OutOfTime
from lexnash.model.aims import SERVED, WELFARE
from lexnash.model.numbers import Bundles


@dataclass(frozen=True)
class Prices:
    """A price for each row that has one, and for each *link*: that a party holds a good only if it is open."""

    rows: Mapping[int, int] = field(default_factory=dict)
    links: Mapping[tuple[int, int], int] = field(default_factory=dict)


@dataclass(frozen=True)
class Region:
    """A part of all allocations: limits for some parties, and which optional goods are open."""

    limits: Mapping[int, Limits] = field(default_factory=dict)
    is_open: Mapping[int, bool] = field(default_factory=dict)

    @staticmethod
    def whole(problem: Problem) -> "Region":
        """Every valid allocation. No price can show that a team is too large for a good, so that is stated here."""
        limits, counts = dict[int, Limits](), problem.counts
        for team, party in problem.clock.watch(enumerate(problem.parties), "listing the choices"):
            if len(party.weights) > 1:
                entries = ((good, *entry) for good in party.slot_of for entry in party.entries(good))
                too_small = {good for good, row, size in entries if row < len(counts) and size > counts[row].most}
                if too_small:
                    limits[team] = Limits(banned=frozenset(too_small))
        return Region(limits, problem.shut)

    def split(self, problem: Problem, good: int, team: int | None, count: int | None) -> tuple["Region", "Region"]:
        """The good is open or closed; the party holds it or not; or takes more than `count` of its slot, or not."""
        if team is None:
            first, second = (Region(self.limits, {**self.is_open, good: state}) for state in (True, False))
            return first, second
        old = self.limits.get(team, Limits())
        if count is None:
            new = old._replace(forced=old.forced | {good}), old._replace(banned=old.banned | {good})
        else:
            slot, size = problem.parties[team].slot_of[good], len(problem.rows_of)
            new = (
                old._replace(slots=(*old.slots, (slot, count + 1, size))),
                old._replace(slots=(*old.slots, (slot, 0, count))),
            )
        return Region({**self.limits, team: new[0]}, self.is_open), Region({**self.limits, team: new[1]}, self.is_open)


@dataclass
class Choice:
    """No bundle on the menu has a surplus above the ceiling. `listed` has that of every shape, if they are few."""

    menu: Menu
    ceiling: int
    best: Shape
    listed: list[tuple[int, Shape]] | None

    def near(self, gap: int, most: int) -> list[Shape]:
        """The shapes that may come within `gap` of the ceiling. Where they are not listed, the first `most` found."""
        if self.listed is None:
            return list(itertools.islice(self.menu.near(self.ceiling, gap), most))
        return [shape for surplus, shape in self.listed if surplus >= self.ceiling - gap]


@dataclass
class Priced:
    """No allocation in the region has a total above `bound`. That is None if some party has no bundle at all."""

    region: Region
    prices: Prices
    bound: int | None
    choices: list[Choice] = field(default_factory=list)
    openings: dict[int, int] = field(default_factory=dict)  # what opening each optional good adds


class Stage:
    """Maximises the aim that follows the `held` values. A *total* is its value in units of 2^−bits."""

    def __init__(self, problem: Problem, held: Sequence[int], shift: float, bits: int) -> None:
        self.problem, self.held, self.bits = problem, list(held), bits
        self.aim = problem.aims.order[len(held)]
        self.scores = Scores(problem.aims.mean, shift, bits) if self.aim == WELFARE else None
        self.row_count = len(problem.counts) + len(held)
        self.steps, self.most_steps = 0, math.inf
        self._shapes: dict[int, tuple[list[Shape], list[int], list[int]] | None] = {}

    def spend(self, steps: int) -> None:
        """A step is about a microsecond."""
        self.steps += steps
        if self.steps > self.most_steps or self.problem.clock.overdue():
            raise OutOfTime

    def limit(self, row: int, price: int) -> int:
        """The limit of a row at which its price adds most to the bound."""
        if row >= len(self.problem.counts):
            return self.held[row - len(self.problem.counts)]
        return self.problem.counts[row].most if price > 0 else self.problem.counts[row].least

    def total(self, bundles: Bundles) -> int:
        """At most the total of a valid allocation."""
        if self.scores is None:
            return self.problem.aims.values(bundles)[len(self.held)] << self.bits
        total = 0
        for weight, utility in zip(self.scores.mean.weights, self.problem.instance.utilities(bundles)):
            low, _, slope = self.scores.of(weight, int(utility.numerator), int(utility.denominator))
            if utility and slope is None:
                raise Unconfirmed("its shift puts the scores out of range")
            total += low
        return total

    def step(self) -> int:
        """A total that is higher than another is so by at least this. It is 0 where no such step is known."""
        instance = self.problem.instance
        if self.scores is None:
            return 1 << self.bits
        if not self.scores.mean.is_plain_nash or any(party.limits[0][1] > 1 for party in self.problem.parties):
            return 0
        if not all(valuation.is_ranking and valuation.is_strict for valuation in instance.valuations):
            return 0
        weight = self.scores.mean.weights[0]  # every utility is a power of 2
        return self.scores.of(weight, 2, 1)[0] - self.scores.of(weight, 1, 1)[1]

    def few_shapes(self, party: Party) -> tuple[list[Shape], list[int], list[int]] | None:
        """All of the party's shapes, with their scores and their units of weight served, unless they are many."""
        if party.pattern not in self._shapes and party.shapes is not None:
            scores, served = (
                [0] * len(party.shapes),
                [sum(itertools.compress(party.units, s.utilities)) for s in party.shapes],
            )
            for member, (weight, denominator) in enumerate(
                zip(party.weights, party.denominators) if self.scores else ()
            ):
                assert self.scores is not None
                scores = [
                    score + self.scores.of(weight, s.utilities[member], denominator)[1]
                    for score, s in zip(scores, party.shapes)
                ]
            self._shapes[party.pattern] = party.shapes, scores, served
        return self._shapes.get(party.pattern)

    def price(self, region: Region, prices: Prices, hint: Bundles | None = None) -> Priced:
        """Any prices give a bound, as long as those of links are not negative. `hint` is a valid allocation."""
        problem, priced = self.problem, Priced(region, prices, None)
        rows = {**prices.rows, problem.aim_rows[self.aim]: -1 << self.bits}
        costs = [sum(rows.get(row, 0) for row in own) for own in problem.rows_of]
        closed = frozenset(good for good, is_open in region.is_open.items() if not is_open)
        links: dict[int, dict[int, int]] = {}
        priced.openings = {
            g: sum(rows.get(r, 0) * self.limit(r, rows.get(r, 0)) for r in own) for g, own in problem.optional.items()
        }
        for (team, good), price in prices.links.items():
            links.setdefault(team, {})[good] = price
            priced.openings[good] += price
        known: dict[Party, Choice | None] = {}
        for team, party in enumerate(problem.clock.watch(problem.parties, "pricing", len(problem.parties))):
            is_plain = team not in region.limits and team not in links
            if (choice := known.get(party) if is_plain else None) is None:
                limits = region.limits.get(team, Limits())
                limits = limits._replace(banned=limits.banned | closed) if closed else limits
                own = self._costs(party, costs, rows, links.get(team, {}))
                reward = -rows.get(problem.aim_rows.get(SERVED, -1), 0)
                choice = self._choose(Menu(party, own, limits, self.scores, reward, self.spend), reward, team, hint)
            if choice is None:
                return priced
            if is_plain:
                known[party] = choice
            priced.choices.append(choice)
        waived = {row for own in problem.optional.values() for row in own}
        priced.bound = sum(choice.ceiling for choice in priced.choices)
        priced.bound += sum(price * self.limit(row, price) for row, price in prices.rows.items() if row not in waived)
        priced.bound += sum(gain for good, gain in priced.openings.items() if region.is_open.get(good, gain > 0))
        return priced

    def _costs(
        self, party: Party, costs: list[int], rows: Mapping[int, int], links: dict[int, int]
    ) -> Mapping[int, int] | list[int]:
        if len(party.weights) == 1 and not party.own_entries and not links:
            return costs
        own = {good: costs[good] * len(party.weights) + links.get(good, 0) for good in party.slot_of}
        for good in own.keys() & party.own_entries.keys():
            for row, coefficient in party.own_entries[good]:
                own[good] += rows.get(row, 0) * coefficient
        return own

    def _choose(self, menu: Menu, reward: int, team: int, hint: Bundles | None) -> Choice | None:
        if (few := self.few_shapes(menu.party)) is not None:
            shapes, scores, served = few
            listed = menu.among(shapes, [score + reward * units for score, units in zip(scores, served)])
            self.spend(10 + len(shapes))
            return Choice(menu, *max(listed), listed) if listed else None
        best = menu.best(None if hint is None else menu.party.shape_of(hint[self.problem.teams[team][0]]))
        self.spend(3 * len(menu.goods))
        return None if best is None else Choice(menu, *best, None)
