"""An instance as parties that choose bundles, and rows that tie their choices together."""

import math
from collections import Counter
from collections.abc import Collection, Hashable
from functools import cached_property
from typing import NamedTuple

from gmpy2 import mpz

from lexnash.clock import Clock
from lexnash.model.aims import SERVED, Aims
from lexnash.model.rows import Limit

Entries = list[tuple[int, int]]  # (row, coefficient)
Takes = tuple[tuple[int, int], ...]  # (slot, how many of its goods)

_FEW_SHAPES = 1100
_FEW_SLOTS = 30


class Shape(NamedTuple):
    """How many goods a bundle takes from each slot, and the numerators of the members' utilities."""

    takes: Takes
    utilities: tuple[int, ...]


class Slot(NamedTuple):
    """Goods that differ to a party only in price. `values` has a whole number for each member."""

    values: tuple[int, ...]
    caps: tuple[tuple[int, int], ...]  # (place in the party's `caps`, coefficient)
    goods: list[int]


class Span(NamedTuple):
    least: int
    most: Limit


class Problem:
    """The rows are the shared ones of the layout, and then the aims.

    `parties[k]` describes `teams[k]`. Twins share that object. A loose party is not held to its caps.
    """

    def __init__(self, aims: Aims, loose: Collection[int], clock: Clock) -> None:
        self.aims, self.instance, self.clock = aims, aims.instance, clock
        self.layout = layout = self.instance.rules.layout
        self.aim_rows = {aim: len(layout.shared) + index for index, aim in enumerate(aims.order)}
        self.has_aims_over_pairs = len(aims.order) > 1 + aims.mean.serves_first or aims.objective != "nash"
        self.patterns: dict[Hashable, int] = {}
        self.shapes: dict[int, list[Shape] | None] = {}
        self.teams = layout.parties
        self.team_of = {agent: index for index, team in enumerate(self.teams) for agent in team}
        kinds: dict[Hashable, Party] = {}
        self.parties = []
        for team in clock.watch(self.teams, "listing the choices", len(self.teams)):
            if (kind := (team[0] in loose, *map(self.instance.kind, team))) not in kinds:
                kinds[kind] = Party(self, team, team[0] in loose)
            self.parties.append(kinds[kind])
        #: The goods that have no room for even one agent.
        self.full = frozenset(good for good, entries in enumerate(layout.common) if self.overfills(entries))

    def overfills(self, entries: Entries) -> bool:
        """Whether these alone pass the upper limit of a row that nothing else could lower."""
        shared, signed = self.layout.shared, self.layout.signed
        return any(row < len(shared) and not signed[row] and amount > shared[row].most for row, amount in entries)


class Party:
    """`slots` are in falling order of value. With `only`, the party is offered no other goods."""

    def __init__(self, problem: Problem, team: list[int], is_loose: bool, only: list[int] | None = None) -> None:
        self.problem, self.team, self.is_loose, self._only = problem, team, is_loose, only
        self.rules = problem.layout.own_rules(team)
        self.size = Span(self.rules.least, self.rules.most)
        self.weights = [problem.aims.mean.weights[agent] for agent in team]
        self.units = [problem.aims.units[agent] for agent in team]
        self._memberships = problem.layout.memberships(team)
        self.pays_common_prices = not (self._memberships or problem.has_aims_over_pairs or is_loose or len(team) > 1)
        self._entries: dict[int, Entries] = {}

    @cached_property
    def caps(self) -> list[Span]:
        rows = map(self.problem.layout.caps.__getitem__, () if self.is_loose else self.rules.caps)
        return [Span(row.least, row.most) for row in rows]

    @cached_property
    def allowed(self) -> list[int]:
        if self._only is not None:
            return self._only
        instance, layout = self.problem.instance, self.problem.layout
        goods = set(range(layout.good_count)) - self.rules.barred
        for agent in () if instance.rules.may_need_unranked else self.team:
            goods &= {*instance.valuations[agent].order.tolist(), *layout.forced[agent]}
        return sorted(goods)

    @cached_property
    def _values(self) -> tuple[list[int], list[list[int]]]:
        """For each member a common denominator, and the numerator of each allowed good."""
        denominators, numerators = [], []
        for valuation in map(self.problem.instance.valuations.__getitem__, self.team):
            tiers = list(map(valuation.tier, self.allowed))
            wanted = self.problem.clock.watch(set(tiers) - {-1}, "listing the choices")
            values = {tier: valuation.ladder.value(tier) for tier in wanted}
            common = mpz(math.lcm(*(value.denominator for value in values.values())))
            whole = {tier: value.numerator * (common // value.denominator) for tier, value in values.items()}
            denominators.append(common)
            numerators.append([whole.get(tier, 0) for tier in tiers])
        return denominators, numerators

    @property
    def denominators(self) -> list[int]:
        return self._values[0]

    @cached_property
    def slots(self) -> list[Slot]:
        places = {} if self.is_loose else {cap: place for place, cap in enumerate(self.rules.caps)}
        caps_with, slots = self.problem.layout.caps_with, dict[Hashable, Slot]()
        for good, values in zip(self.allowed, zip(*self._values[1])):
            caps = tuple([(places[cap], amount) for cap, amount in caps_with[good] if cap in places and amount])
            slots.setdefault((values, caps), Slot(values, caps, [])).goods.append(good)
        return sorted(slots.values(), reverse=True)

    @cached_property
    def slot_of(self) -> dict[int, int]:
        return {good: index for index, slot in enumerate(self.slots) for good in slot.goods}

    def shape_of(self, goods: list[int]) -> Shape | None:
        """None if a good is not on offer."""
        if not self.slot_of.keys() >= set(goods):
            return None
        counts, members = Counter(map(self.slot_of.__getitem__, goods)), range(len(self.team))
        utilities = (sum(self.slots[slot].values[member] * n for slot, n in counts.items()) for member in members)
        return Shape(tuple(sorted(counts.items())), tuple(utilities))

    @cached_property
    def shapes(self) -> list[Shape] | None:
        """All shapes within its own rules, or None if they are many. Parties of one `pattern` share the list."""
        if self._only is not None:
            return None
        if self.pattern not in self.problem.shapes:
            self.problem.shapes[self.pattern] = self._list_shapes()
        return self.problem.shapes[self.pattern]

    @cached_property
    def pattern(self) -> int:
        """Equal for parties that differ only in which goods fill their slots."""
        sizes = tuple([(values, caps, min(len(goods), self.size.most)) for values, caps, goods in self.slots])
        key = sizes, self.size, *self.caps, None, *self.weights, *self.denominators
        return self.problem.patterns.setdefault(key, len(self.problem.patterns))

    def _list_shapes(self) -> list[Shape] | None:
        if len(self.slots) > _FEW_SLOTS and self.size.most > 1:
            return None
        found = [(Shape((), (0,) * len(self.team)), 0, dict[int, int]())]
        for index, (values, caps, goods) in enumerate(self.slots):
            for (takes, utilities), size, used in [each for each in found if each[1] < self.size.most]:
                for count in range(1, 1 + min(len(goods), self.size.most - size)):
                    more = used | {cap: used.get(cap, 0) + count * amount for cap, amount in caps}
                    if all(more[cap] <= self.caps[cap].most for cap, _ in caps):
                        richer = tuple([utility + count * value for utility, value in zip(utilities, values)])
                        found.append((Shape((*takes, (index, count)), richer), size + count, more))
                if len(found) > _FEW_SHAPES:
                    return None
        needs = [(cap, span.least) for cap, span in enumerate(self.caps) if span.least]
        return [
            shape
            for shape, size, used in found
            if size >= self.size.least and all(used.get(cap, 0) >= least for cap, least in needs)
        ]

    def entries(self, good: int) -> Entries:
        """What holding the good adds to each row."""
        if good not in self._entries:
            problem, gains = self.problem, Counter[int]()
            for agent in self.team if problem.has_aims_over_pairs else ():
                for aim, gain in problem.aims.gains(agent, good):
                    if aim in problem.aim_rows:
                        gains[problem.aim_rows[aim]] += gain
            common = [(row, amount * len(self.team)) for row, amount in problem.layout.common[good]]
            audiences = ((problem.layout.by_audience[audience], count) for audience, count in self._memberships.items())
            partial = [(row, count * amount) for own, count in audiences for row, amount in own.get(good, ())]
            self._entries[good] = [*common, *partial, *gains.items()]
        return self._entries[good]

    def served_entries(self, utilities: tuple[int, ...]) -> Entries:
        units = sum(unit for unit, utility in zip(self.units, utilities) if utility)
        return [(self.problem.aim_rows[SERVED], units)] if units and SERVED in self.problem.aim_rows else []
