"""An instance as parties that choose bundles, and rows that tie their choices together."""

import math
from collections import Counter
from collections.abc import Hashable
from functools import cached_property
from typing import NamedTuple

from lexnash.clock import Clock
from lexnash.model.aims import SERVED, Aims
from lexnash.model.counts import own_counts, shared_counts
from lexnash.model.ladder import Ladder
from lexnash.model.teams import teams

Entries = list[tuple[int, int]]  # (row, coefficient)
Takes = tuple[tuple[int, int], ...]  # (slot, how many of its goods)

_FEW_SHAPES = 1100


class Shape(NamedTuple):
    """How many goods a bundle takes from each slot, and the numerators of the members' utilities."""

    takes: Takes
    utilities: tuple[int, ...]


class Slot(NamedTuple):
    """Goods that differ to a party only in price. `values` has a whole number for each member."""

    values: tuple[int, ...]
    counts: tuple[int, ...]  # the party's own counts that these goods are in, the count of all goods aside
    goods: list[int]


class Problem:
    """The rows are the shared counts, and then the aims. A party is one agent, or agents that go together.

    `parties[k]` describes `teams[k]`. Agents of one kind share that object.
    """

    def __init__(self, aims: Aims, clock: Clock) -> None:
        self.aims, self.instance, self.clock = aims, aims.instance, clock
        self.counts = shared_counts(self.instance.rules)
        self.rows_of: list[list[int]] = [[] for _ in self.instance.goods]  # the counts over all agents
        self.optional: dict[int, list[int]] = {}  # a good that may be closed → the counts that are then waived
        self.partial_rows: dict[frozenset[int], list[int]] = {}  # some agents → the counts over just those
        for row, count in enumerate(self.counts):
            if count.agents is not None:
                self.partial_rows.setdefault(count.agents, []).append(row)
            else:
                for good in range(len(self.rows_of)) if count.goods is None else count.goods:
                    self.rows_of[good].append(row)
            if count.if_open is not None:
                self.optional.setdefault(count.if_open, []).append(row)
        #: The goods that can only be closed, since a count on them has its minimum above its maximum.
        self.shut = {
            count.if_open: False for count in self.counts if count.if_open is not None and count.least > count.most
        }
        self.aim_rows = {aim: len(self.counts) + index for index, aim in enumerate(aims.order)}
        self._ladders: dict[Ladder, tuple[int, list[int]]] = {}
        self.patterns: dict[Hashable, int] = {}
        self.shapes: dict[int, list[Shape] | None] = {}
        self.teams = teams(self.instance)
        self.team_of = {agent: index for index, team in enumerate(self.teams) for agent in team}
        kinds: dict[Hashable, Party] = {}
        self.parties = []
        for team in clock.watch(self.teams, "listing the choices", len(self.teams)):
            if (kind := tuple(map(self.instance.kind, team))) not in kinds:
                kinds[kind] = Party(self, team)
            self.parties.append(kinds[kind])

    def whole_values(self, ladder: Ladder) -> tuple[int, list[int]]:
        """A common denominator, and the numerator of each rung, with a last one of 0."""
        if ladder not in self._ladders:
            values = [ladder.value(tier) for tier in self.clock.watch(range(len(ladder.logs)), "listing the choices")]
            common = math.lcm(*(int(value.denominator) for value in values))
            self._ladders[ladder] = common, [*(int(value * common) for value in values), 0]
        return self._ladders[ladder]


class Party:
    """`slots` are in falling order of value. `limits` are those of its own counts, the count of all goods first."""

    def __init__(self, problem: Problem, team: list[int]) -> None:
        self._problem, self._team = problem, team
        rules, valuations = problem.instance.rules, [problem.instance.valuations[agent] for agent in team]
        self.weights = [problem.aims.mean.weights[agent] for agent in team]
        self.units = [problem.aims.units[agent] for agent in team]
        self.denominators, ladders = zip(*(problem.whole_values(valuation.ladder) for valuation in valuations))
        self.required = frozenset().union(*(rules.required[agent] for agent in team))
        own = {(count.goods, count.least, count.most): None for agent in team for count in own_counts(rules, agent)}
        whole = [(least, most) for goods, least, most in own if goods is None]
        self.limits = [(max(least for least, _ in whole), min(most for _, most in whole))]
        counts_of: dict[int, tuple[int, ...]] = {}
        for goods, least, most in own:
            if goods is not None:
                counts_of.update({good: (*counts_of.get(good, ()), len(self.limits)) for good in goods})
                self.limits.append((least, most))
        tiers = [dict(zip(valuation.order.tolist(), valuation.tiers.tolist())) for valuation in valuations]
        allowed = set(range(len(problem.rows_of))) if rules.may_need_unranked else {*tiers[0], *self.required}
        for agent, ranked in zip(team, tiers):
            allowed -= rules.forbidden[agent]
            allowed &= allowed if rules.may_need_unranked else {*ranked, *rules.required[agent]}
        self.has_no_bundle = not self.required <= allowed
        slots: dict[tuple[tuple[int, ...], tuple[int, ...]], list[int]] = {}
        for good in sorted(allowed):
            values = tuple([ladder[ranked.get(good, -1)] for ladder, ranked in zip(ladders, tiers)])
            slots.setdefault((values, counts_of.get(good, ())), []).append(good)
        self.slots = sorted((Slot(*key, goods) for key, goods in slots.items()), reverse=True)

    @cached_property
    def slot_of(self) -> dict[int, int]:
        return {good: index for index, slot in enumerate(self.slots) for good in slot.goods}

    def shape_of(self, goods: list[int]) -> Shape:
        counts = Counter(self.slot_of[good] for good in goods if good in self.slot_of)
        members = range(len(self.weights))
        utilities = (
            sum(self.slots[slot].values[member] * count for slot, count in counts.items()) for member in members
        )
        return Shape(tuple(sorted(counts.items())), tuple(utilities))

    @cached_property
    def shapes(self) -> list[Shape] | None:
        """All shapes within its own counts, or None if they are many. Parties of one `pattern` share the list."""
        if self.pattern not in self._problem.shapes:
            self._problem.shapes[self.pattern] = self._list_shapes()
        return self._problem.shapes[self.pattern]

    @cached_property
    def pattern(self) -> int:
        """Equal for parties that differ only in which goods fill their slots."""
        sizes = tuple([(values, counts, min(len(goods), self.limits[0][1])) for values, counts, goods in self.slots])
        patterns = self._problem.patterns
        return patterns.setdefault((sizes, *self.limits, *self.weights, *self.denominators), len(patterns))

    def _list_shapes(self) -> list[Shape] | None:
        nothing = Shape((), (0,) * len(self.weights))
        if self.limits in ([(0, 1)], [(1, 1)]):
            return [Shape(((k, 1),), slot.values) for k, slot in enumerate(self.slots)] + [nothing] * (
                1 - self.limits[0][0]
            )
        found = [(nothing, (0,) * len(self.limits))]
        for index, (values, counts, goods) in enumerate(self.slots):
            for (takes, utilities), used in list(found):
                for count in range(1, 1 + min(len(goods), *(self.limits[k][1] - used[k] for k in (0, *counts)))):
                    richer = tuple([utility + count * value for utility, value in zip(utilities, values)])
                    more = tuple([each + count * (k == 0 or k in counts) for k, each in enumerate(used)])
                    found.append((Shape((*takes, (index, count)), richer), more))
                if len(found) > _FEW_SHAPES or len(self.slots) > 30:
                    return None
        return [shape for shape, used in found if all(each >= least for each, (least, _) in zip(used, self.limits))]

    @cached_property
    def own_entries(self) -> dict[int, Entries]:
        """What a good adds to the rows that treat agents differently: the partial counts and the sums over pairs."""
        problem, entries = self._problem, dict[int, Entries]()
        for agents, rows in problem.partial_rows.items():
            for row in rows if (members := len(agents.intersection(self._team))) else ():
                goods = problem.counts[row].goods
                for good in self.slot_of if goods is None else goods:
                    entries.setdefault(good, []).append((row, members))
        if len(problem.aims.order) > 1 + problem.aims.mean.serves_first or problem.aims.objective != "nash":
            for good in self.slot_of:
                gains: dict[int, int] = {}
                for agent in self._team:
                    for aim, gain in problem.aims.gains(agent, good):
                        if (row_of_aim := problem.aim_rows.get(aim)) is not None:
                            gains[row_of_aim] = gains.get(row_of_aim, 0) + gain
                entries.setdefault(good, []).extend(gains.items())
        return entries

    def entries(self, good: int) -> Entries:
        """What holding the good adds to each row."""
        return [(row, len(self._team)) for row in self._problem.rows_of[good]] + self.own_entries.get(good, [])

    def served_entries(self, utilities: tuple[int, ...]) -> Entries:
        units = sum(unit for unit, utility in zip(self.units, utilities) if utility)
        return [(self._problem.aim_rows[SERVED], units)] if units and SERVED in self._problem.aim_rows else []
