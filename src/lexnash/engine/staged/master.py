"""The configuration LP of one stage, over the checker's parties and rows."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lexnash.checker.bundles import Limits
from lexnash.checker.parties import Entries, Shape
from lexnash.checker.stage import Priced, Prices, Region, Stage
from lexnash.lp.refined import RefinedLP
from lexnash.model.numbers import Bundles, Floats
from lexnash.model.rules import NO_LIMIT

_MOST_SEEDS = 40_000  # columns that are listed before any pricing
_SPARE_FLOWS = 8


class Master:
    """A column is a shape of a party. In a slot of several goods, *flow* columns say which are taken.

    An optional good has a column for its being open. A link is added once a solution breaks it.
    """

    def __init__(self, stage: Stage, prices: Prices) -> None:
        self.stage, self._problem, self.lp = stage, stage.problem, RefinedLP(stage.problem.clock)
        problem = self._problem
        self._own_row = problem.aim_rows[stage.aim]
        self._rows: list[list[int]] = [self._add_limits(row, prices.rows.get(row, 0)) for row in range(stage.row_count)]
        self.opening = {good: self._add_opening(good) for good in problem.optional}
        self._party_rows = [self.lp.add_row(1) for _ in problem.teams]
        self.shapes: list[dict[Shape, int]] = [{} for _ in problem.teams]
        self.flows: list[dict[int, int]] = [{} for _ in problem.teams]
        self._pools: dict[tuple[int, int], int] = {}
        self._links: dict[tuple[int, int], int] = {}
        self._holding: dict[tuple[int, int], list[int]] = {}  # the columns in which a party holds an optional good
        self._owner: dict[int, tuple[int, Shape | int]] = {}
        self._region, self._is_seeded = Region(), False

    def _add_limits(self, row: int, price: int) -> list[int]:
        """The LP's rows for one row of the stage. With an optional good its two limits are two rows."""
        lp, counts = self.lp, self._problem.counts
        if row >= len(counts):
            added = [lp.add_row(self.stage.limit(row, 1), price, scale=max(self._problem.aims.units))]
        elif counts[row].if_open is None:
            least, most = counts[row].least, self._most(row)
            added = [lp.add_row(most, price)]
            lp.add_column(0, [(added[0], 1)], max(0, most - least) if least else math.inf)
        else:
            added = [lp.add_row(0, max(price, 0)), lp.add_row(0, min(price, 0))][: 1 + (counts[row].least > 0) or 1]
            for each, sign in zip(added, (1, -1)):
                lp.add_column(0, [(each, sign)])
        for each in added:
            lp.steady(each)
        return added

    def _most(self, row: int) -> int:
        count = self._problem.counts[row]
        pairs = len(self._problem.team_of) * len(self._problem.rows_of if count.goods is None else count.goods)
        return count.most if count.most < NO_LIMIT else max(pairs + 1, count.least)

    def _add_opening(self, good: int) -> int:
        entries: Entries = []
        for row in self._problem.optional[good]:
            entries += zip(self._rows[row], (-self._most(row), -self._problem.counts[row].least))
        return self.lp.add_column(0, [entry for entry in entries if entry[1]], 1.0)

    def prices(self) -> Prices:
        """What is only rounding is left out."""
        duals, dust, counts = self.lp.duals, 4 * self.lp.longest, self._problem.counts
        rows = {row: sum(duals[each] for each in own) for row, own in enumerate(self._rows)}
        is_endless = [count.most >= NO_LIMIT for count in counts]
        rows = {r: y for r, y in rows.items() if r >= len(counts) or (abs(y) > dust and not (y > 0 and is_endless[r]))}
        return Prices(rows, {link: duals[row] for link, row in self._links.items() if duals[row] > dust})

    def reprice_aim(self, row: int, change: int) -> None:
        """Move the price of an earlier aim, which the LP then leaves there unless the aim's row binds."""
        (own,) = self._rows[row]
        self.lp.move_duals([(own, change)])

    def _column(self, profit: int, entries: Entries, own: Entries, upper: float, lower: float = 0.0) -> int:
        """`entries` are in the stage's rows and `own` in the LP's."""
        self._problem.clock.check()
        amounts, rows, last = dict(own), self._rows, len(self._rows)
        for row, coefficient in entries:
            if row < last:
                for each in rows[row]:
                    amounts[each] = amounts.get(each, 0) + coefficient
            elif row == self._own_row:
                profit += coefficient << self.stage.bits
        return self.lp.add_column(profit, [entry for entry in amounts.items() if entry[1]], upper, lower)

    def _link_entries(self, team: int, goods: list[int]) -> Entries:
        for good in goods:
            if good in self.opening:
                self._holding.setdefault((team, good), []).append(len(self.lp.reduced))
        return [(self._links[team, good], 1) for good in goods if (team, good) in self._links]

    def _pool(self, team: int, slot: int) -> int:
        if (team, slot) not in self._pools:
            self._pools[team, slot] = self.lp.add_row(0)
        return self._pools[team, slot]

    def add_shape(self, team: int, shape: Shape) -> bool:
        if shape in self.shapes[team]:
            return False
        party, scores = self._problem.parties[team], self.stage.scores
        lone = [party.slots[slot].goods[0] for slot, _ in shape.takes if len(party.slots[slot].goods) == 1]
        pooled = [(self._pool(team, slot), count) for slot, count in shape.takes if len(party.slots[slot].goods) > 1]
        entries = party.served_entries(shape.utilities) + [entry for good in lone for entry in party.entries(good)]
        terms = zip(party.weights, shape.utilities, party.denominators)
        profit = 0 if scores is None else sum(scores.of(*term)[1] for term in terms)
        own = [(self._party_rows[team], 1), *pooled, *self._link_entries(team, lone)]
        self.shapes[team][shape] = column = self._column(profit, entries, own, self._shape_bounds(team, shape)[1])
        self._owner[column] = team, shape
        return True

    def add_flow(self, team: int, good: int) -> bool:
        party = self._problem.parties[team]
        if good in self.flows[team] or len(party.slots[party.slot_of[good]].goods) == 1:
            return False
        own = [(self._pool(team, party.slot_of[good]), -1), *self._link_entries(team, [good])]
        self.flows[team][good] = column = self._column(
            0, party.entries(good), own, *self._flow_bounds(team, good)[::-1]
        )
        self._owner[column] = team, good
        return True

    def add_allocation(self, bundles: Bundles) -> None:
        for team, members in enumerate(self._problem.teams):
            self.add_shape(team, self._problem.parties[team].shape_of(bundles[members[0]]))
            for good in bundles[members[0]]:
                self.add_flow(team, good)

    def add_neighbours(self, bundles: Bundles, wishes: Mapping[int, list[int]]) -> None:
        """Add the bundles one move from an allocation, which hold each price near where it must be.

        Those are a twin's bundle, and a party's own less a good, or with one of its `wishes` as well or instead.
        """
        problem, twins = self._problem, dict[object, list[int]]()
        for team, (party, members) in enumerate(
            problem.clock.watch(zip(problem.parties, problem.teams), "listing the choices")
        ):
            twins.setdefault(party, []).append(team)
            own = sorted(bundles[members[0]], key=party.slot_of.__getitem__)
            moves = [[good for good in own if good != less] for less in own]
            for good in wishes.get(members[0], ()):
                moves += (
                    [[*own, good]]
                    if len(own) < party.limits[0][1]
                    else [[*rest, good] for rest in moves[: len(own)][-2:]]
                )
            for goods in moves if party.shapes is None and len(party.limits) == 1 and len(members) == 1 else ():
                if len(goods) >= party.limits[0][0] and party.required <= set(goods) <= party.slot_of.keys():
                    self.add_shape(team, party.shape_of(goods))
        for teams in twins.values():
            for team, other in zip(teams, teams[1:] + teams[:1]):
                self.add_shape(team, problem.parties[team].shape_of(bundles[problem.teams[other][0]]))

    def add_demand(self, priced: Priced) -> int:
        """Add each party's best bundle, and the next cheapest goods of its slots. Returns how many were new."""
        if not self._is_seeded:
            self._seed(priced)
        added = 0
        for team, choice in enumerate(priced.choices):
            is_new = self.add_shape(team, choice.best)
            for slot, count in choice.best.takes:
                # A slot has flows even if all but one of its goods are closed or banned here.
                goods, has_flows = choice.menu.goods[slot], len(choice.menu.party.slots[slot].goods) > 1
                if has_flows and not all(good in self.flows[team] for good in goods[:count]):
                    is_new = True
                    for good in [*goods[:count], *_cheapest(team, goods, choice.menu.costs, 2 * count + _SPARE_FLOWS)]:
                        self.add_flow(team, good)
            added += is_new
        return added

    def _seed(self, priced: Priced) -> None:
        """List all shapes and flows where they are few, and start each party's dual at its ceiling."""
        self._is_seeded, parties = True, self._problem.parties
        self.lp.move_duals((row, choice.ceiling) for row, choice in zip(self._party_rows, priced.choices))
        has_few_shapes = sum(len(choice.listed or ()) for choice in priced.choices) <= _MOST_SEEDS
        has_few_flows = sum(len(party.slot_of) for party in parties) <= _MOST_SEEDS
        for team, choice in enumerate(self._problem.clock.watch(priced.choices, "listing the choices", len(parties))):
            for _, shape in (choice.listed or ()) if has_few_shapes else ():
                self.add_shape(team, shape)
            for goods in choice.menu.goods if choice.listed and has_few_shapes else ():
                for good in goods if has_few_flows else _cheapest(team, goods, choice.menu.costs, 2 * _SPARE_FLOWS):
                    self.add_flow(team, good)

    def add_broken_links(self) -> int:
        values, added = self.lp.values, 0
        for (team, good), share in self.shares(values).items():
            if good in self.opening and share > values[self.opening[good]] + 1e-3 and (team, good) not in self._links:
                entries = [(column, 1) for column in self._holding[team, good]] + [(self.opening[good], -1)]
                self._links[team, good] = row = self.lp.add_row(0, entries=entries)
                self.lp.add_column(0, [(row, 1)])
                added += 1
        return added

    def restrict(self, region: Region) -> None:
        teams = [
            t for t in {*region.limits, *self._region.limits} if region.limits.get(t) != self._region.limits.get(t)
        ]
        self._region = region
        bounds = {
            c: (float(region.is_open.get(g, False)), float(region.is_open.get(g, True)))
            for g, c in self.opening.items()
        }
        for team in teams:
            bounds |= {column: self._shape_bounds(team, shape) for shape, column in self.shapes[team].items()}
            bounds |= {column: self._flow_bounds(team, good) for good, column in self.flows[team].items()}
        self.lp.set_bounds(bounds)

    def _shape_bounds(self, team: int, shape: Shape) -> tuple[float, float]:
        if (limits := self._region.limits.get(team)) is None:
            return 0.0, math.inf
        party, counts = self._problem.parties[team], dict(shape.takes)
        is_allowed = all(least <= counts.get(slot, 0) <= most for slot, least, most in limits.slots)
        for slot in {party.slot_of[good] for good in limits.forced | limits.banned}:
            goods = party.slots[slot].goods
            is_allowed &= (
                len(limits.forced.intersection(goods)) <= counts.get(slot, 0) <= len(set(goods) - limits.banned)
            )
        return 0.0, math.inf if is_allowed else 0.0

    def _flow_bounds(self, team: int, good: int) -> tuple[float, float]:
        limits = self._region.limits.get(team, Limits())
        is_forced = good in limits.forced or good in self._problem.parties[team].required
        return float(is_forced), float(is_forced or good not in limits.banned)

    def support(self, values: Floats) -> list[tuple[int, Shape | int, float]]:
        """The party, the shape or the flow's good, and the amount, of each column in use."""
        used = np.flatnonzero(values > 1e-4).tolist()
        return [(*self._owner[column], values.item(column)) for column in used if column in self._owner]

    def shares(self, values: Floats) -> dict[tuple[int, int], float]:
        """(party, good) → how much of it the party holds."""
        shares: dict[tuple[int, int], float] = {}
        for team, what, amount in self.support(values):
            slots = self._problem.parties[team].slots
            goods = (
                [what]
                if isinstance(what, int)
                else [slots[s].goods[0] for s, _ in what.takes if len(slots[s].goods) == 1]
            )
            for good in goods:
                shares[team, good] = shares.get((team, good), 0.0) + amount
        return shares

    def whole(self, values: Floats) -> Bundles | None:
        """The allocation that a solution stands for, unless it is fractional."""
        if any(0.01 <= amount <= 0.99 for _, _, amount in self.support(values)):
            return None
        bundles: Bundles = [[] for _ in self._problem.team_of]
        for (team, good), share in self.shares(values).items():
            for agent in self._problem.teams[team] if share > 0.5 else ():
                bundles[agent].append(good)
        return bundles


def _cheapest(team: int, goods: list[int], costs: Mapping[int, int] | Sequence[int], count: int) -> list[int]:
    """Parties start at different places, so that equal prices do not send all to the same goods."""
    turn = team * 7919 % len(goods) if goods else 0
    return sorted(goods[turn:] + goods[:turn], key=costs.__getitem__)[:count]
