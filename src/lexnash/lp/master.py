"""The restricted master of the configuration LP, over any rows, in floating point or in long numbers."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lexnash.lp.integer import Model
from lexnash.lp.programme import Programme
from lexnash.lp.solution import Change, Solution, Variable
from lexnash.model.numbers import Floats
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.exact import ExactPricer
from lexnash.pricing.goal import WHOLE_GOOD, Region
from lexnash.pricing.market import NO_SWITCH, Bundle

_SPARE_FLOWS = 6
_BOTH, _UPPER, _LOWER = 0, 1, -1  # the limits that one row of the LP stands for
_VIOLATION = 1e-3


class Master:
    """Each group starts from a *base* bundle, and a column is a change to another bundle of its.

    So a group or a row enters the LP only once a column touches it, and the rest keep the prices of `demand`.
    In a tie a column says only how many goods it takes, and *flow* columns say which. The `frozen` rows never enter.
    """

    def __init__(
        self, pricer: Pricer | ExactPricer, demand: Demand, bases: Sequence[Bundle], frozen: Collection[int] = ()
    ) -> None:
        self.pricer, self.goal, self.market, self._frozen = pricer, pricer.goal, pricer.market, frozen
        self.lp = Programme(self.market.clock, is_exact=demand.prices.dtype != float)
        self._anchor, self.region = demand.prices, Region(len(bases))
        self._charged = self.goal.charged(self.goal.fitted(demand.prices)).tolist()
        self.bases, self.variables = bases, dict[int, Variable]()
        self._columns: list[dict[Bundle, int]] = [{} for _ in bases]  # by their slots
        self._flows: list[dict[int, int]] = [{} for _ in bases]
        self._group_rows: dict[int, int] = {}
        self._pools: dict[tuple[int, int], tuple[int, Any]] = {}  # its row, and the dual that it began with
        self._rows: dict[int, list[int]] = {}
        self._boxed: list[tuple[int, int, int]] = []  # a row of the LP, the market's, and which limits it has
        self._worths: dict[int, tuple[Any, int]] = {}
        self._waiting: list[tuple[int, int, int]] = []  # the entries in shared rows that are not open yet
        self._waiting_table = np.zeros((3, 0))
        self._banned_bases: set[int] = set()
        self._box_table = np.zeros((3, 0), dtype=np.int64)
        self._base_total: float | None = None
        self._has_pools = self.market.pools_ties and self.market.has_ties
        self.base_slots = list(map(self.slots_of, bases))
        self._lay_out(demand)
        self.restrict(demand.region)

    def slots_of(self, bundle: Bundle) -> Bundle:
        return tuple(map(self.market.slots.data.__getitem__, bundle)) if self._has_pools else bundle

    def is_pooled(self, position: int) -> bool:
        opens = self.market.lists.opens_slot.data
        return self._has_pools and not (opens[position] and opens[position + 1])

    def _lay_out(self, demand: Demand) -> None:
        """Open the rows whose prices do not suit the bases, and those with a switch."""
        market, goal = self.market, self.goal
        self._use = use = Counter[int]()
        for group, bundle in market.clock.watch(enumerate(self.bases), "setting up the LP"):
            count = market.counts.item(group)
            for position in bundle:
                for row, amount in () if self.is_pooled(position) else market.entries(position):
                    use[row] += count * amount
            if market.served_row is not None and not goal.serves_all:
                use[market.served_row] += count * market.served_units(group, bundle)
        self.switches = dict.fromkeys(market.switches, -1)
        self._switch_entries: dict[int, list[tuple[int, int]]] = {switch: [] for switch in market.switches}
        for row, price in enumerate(self._charged):
            is_suited = goal.least(row) <= use[row] <= market.most[row] and (
                not price or use[row] == goal.limit(row, price)
            )
            has_switch = market.switch[row] != NO_SWITCH or row in market.switch_terms
            if bool(price) if self._is_lazy(row) else has_switch or not is_suited:
                self._open(row)
        lazy = [
            row
            for row in np.flatnonzero(market.is_lazy).tolist()
            if row not in self._rows and market.most[row] < math.inf
        ]
        self._lazy_rows, self._lazy_use = np.array(lazy, dtype=np.int64), np.array([use[row] for row in lazy], float)
        self._lazy_switches = np.array([market.switch[row] for row in lazy], dtype=np.int64)
        for switch, entries in self._switch_entries.items():
            profit = -sum(self.lp.duals[row] * amount for row, amount in entries)
            self.switches[switch] = self.lp.add_column(profit, entries, 0.0, 1.0)
        for group, bundle in enumerate(self.bases) if self._has_pools else ():
            self._add_flows(group, bundle, demand)

    def _is_lazy(self, row: int) -> bool:
        return row >= self.market.first_private or (row < self.market.first_aim and self.market.is_lazy[row])

    def _open(self, row: int, entries: Sequence[tuple[int, int]] = ()) -> list[int]:
        """The rows of the LP for one of the market. With a switch, each limit is a row of its own."""
        market, least, most = self.market, self.goal.least(row), self.market.most[row]
        self._rows[row], switch, use = [], market.switch[row], self._use[row]
        price = self._charged[row] if row < len(self._charged) else 0
        sides = [(_BOTH, least - use, most - use, price, 0)]
        if switch != NO_SWITCH:
            sides = [(_UPPER, -math.inf, -use, max(price, 0), most), (_LOWER, -use, math.inf, min(price, 0), least)]
        if row in self._frozen or (least, most) == (-math.inf, math.inf):
            sides = []
        for side, low, high, dual, limit in (each for each in sides if abs(each[4]) < math.inf):
            terms = Counter({**market.switch_terms.get(row, {})})
            terms.subtract({switch: limit} if side else {})
            known = [(self.switches[s], n) for s, n in terms.items() if self.switches[s] >= 0]
            added = self.lp.add_row(low, high, dual, market.scale[row], [*entries, *known])
            for each, amount in terms.items():
                self._switch_entries[each].append((added, amount))
            self.lp.box(added)
            self._boxed.append((added, row, side))
            self._rows[row].append(added)
        return self._rows[row]

    def _cost(self, position: int) -> Any:
        charged = self._charged
        return sum([charged[row] * amount for row, amount in self.market.entries(position) if row < len(charged)])

    def _pool(self, group: int, slot: int) -> tuple[int, Any]:
        """The row that has the flows take as many goods from a tie as the columns do."""
        if (group, slot) not in self._pools:
            held = [position for position, own in zip(self.bases[group], self.base_slots[group]) if own == slot]
            free = [position for position in held if not self.market.lists.is_forced[position]]
            dual = max(map(self._cost, free or held or [slot]))
            count = len(held) * self.market.counts.item(group)
            self._pools[group, slot] = self.lp.add_row(count, count, -dual), dual
        return self._pools[group, slot]

    def add_column(
        self, variable: Variable, score: Any, own: Iterable[tuple[int, int]], upper: float, floor: Any = -math.inf
    ) -> int | None:
        """`score` is its change of score, and `own` its entries in further rows of the LP.

        It is left out if its reduced profit is below `floor`.
        """
        market, charged, amounts = self.market, self._charged, dict[int, int]()
        entries, profit = list(own), score
        for position, count in variable.change.items():
            if not variable.is_flow and self.is_pooled(position):
                row, dual = self._pool(variable.group, position)
                entries.append((row, -count))
                profit -= dual * count
                continue
            for row, amount in market.entries(position):
                amounts[row] = amounts.get(row, 0) + count * amount
        if variable.served:
            amounts[market.first_aim] = variable.served
        for row, amount in amounts.items():
            profit -= charged[row] * amount if row < len(charged) else 0
        if profit < floor:
            return None
        waiting = [row for row in amounts if row not in self._rows and self._is_lazy(row)]
        for row, amount in amounts.items():
            if amount and row not in waiting:
                entries += [(each, amount) for each in (self._rows[row] if row in self._rows else self._open(row))]
        column = self.lp.add_column(profit, entries, 0.0, upper)
        self._waiting += [(row, column, amounts[row]) for row in waiting if row < market.first_aim]
        self.variables[column] = variable._replace(
            gain=float(score) * self.goal.is_welfare + self.goal.unit * amounts.get(self.goal.own_row, 0),
            entries=entries,
        )
        return column

    def add_bundle(self, group: int, bundle: Bundle, demand: Demand, floor: Any = -math.inf) -> bool:
        """With flows to the goods of its ties that are cheapest in `demand`. Returns whether anything was new."""
        has_new_flows, slots = self._has_pools and self._add_flows(group, bundle, demand), self.slots_of(bundle)
        if slots in self._columns[group] or slots == self.base_slots[group]:
            return has_new_flows
        if group not in self._worths:
            self._worths[group] = self._worth(group, self.bases[group])
        (score, served), (base_score, base_served) = self._worth(group, bundle), self._worths[group]
        change: Change = dict.fromkeys(slots, 0)
        for sign, own in ((1, slots), (-1, self.base_slots[group])):
            for slot in own:
                change[slot] = change.get(slot, 0) + sign
        variable = Variable(
            group, {slot: count for slot, count in change.items() if count}, served - base_served, bundle
        )
        upper = math.inf if self._allows(group, slots) else 0.0
        column = self.add_column(variable, score - base_score, [(self._group_row(group), 1)], upper, floor)
        if column is not None:
            self._columns[group][slots] = column
        return column is not None

    def _worth(self, group: int, bundle: Bundle) -> tuple[Any, int]:
        counts_served = self.market.served_row is not None and not self.goal.serves_all
        return self.pricer.score(group, bundle), self.market.served_units(group, bundle) if counts_served else 0

    def _group_row(self, group: int) -> int:
        if group not in self._group_rows:
            self._group_rows[group] = self.lp.add_row(-math.inf, self.market.counts.item(group))
            self._restrict_base(group)
        return self._group_rows[group]

    def _add_flows(self, group: int, bundle: Bundle, demand: Demand) -> bool:
        missing = tuple(p for p in bundle if p not in self._flows[group] and self.is_pooled(p))
        for position in missing:
            self.add_flow(group, position)
        for slot in dict.fromkeys(self.slots_of(missing)):
            self.add_tie(group, slot, self.slots_of(bundle).count(slot), demand)
        return bool(missing)

    def add_tie(self, group: int, slot: int, count: int, demand: Demand) -> None:
        """Add flows to some more of its cheapest goods than `count`."""
        # Groups start at different places, so that equal prices do not send all to the same goods.
        positions = np.roll(np.arange(slot, self.market.slot_end(slot)), -group * 7919)
        if len(positions) > (count := 2 * count + _SPARE_FLOWS):
            costs = self.pricer.costs(demand.prices, demand.region, positions)
            positions = positions[np.argsort(costs, kind="stable")[:count]]
        for position in positions.tolist():
            self.add_flow(group, position)

    @property
    def has_moves(self) -> bool:
        return any(each.bundle is None and not each.is_flow for each in self.variables.values())

    def has(self, group: int, bundle: Bundle) -> bool:
        slots, flows = self.slots_of(bundle), self._flows[group]
        has_shape = slots in self._columns[group] or slots == self.base_slots[group]
        return has_shape and all(position in flows for position in bundle if self.is_pooled(position))

    def likely_bundles(self, most_loss: float) -> list[tuple[int, Bundle]]:
        """The bases, and the columns that would lose the last solution little."""
        near = (self.variables.get(column) for column in np.flatnonzero(self.lp.losses() <= most_loss).tolist())
        return [
            *enumerate(self.bases),
            *((each.group, each.bundle) for each in near if each and each.bundle is not None),
        ]

    def add_flow(self, group: int, position: int) -> int:
        if position not in self._flows[group]:
            row, dual = self._pool(group, self.market.slots.item(position))
            column = self.add_column(Variable(group, {position: 1}, is_flow=True), 0, [(row, 1)], 0.0)
            assert column is not None
            self.lp.reduced[column] += dual
            self.lp.lower[column], self.lp.upper[column] = self._flow_bounds(group, position)
            self._flows[group][position] = column
        return self._flows[group][position]

    def add_demand(self, demand: Demand) -> int:
        wanted = self.market.clock.watch(enumerate(demand.bundles), "setting up the LP")
        return sum(
            self.add_bundle(group, bundle, demand)
            for group, bundle in wanted
            if bundle is not None and bundle != self.bases[group]
        )

    def add_broken_rows(self, solution: Solution) -> int:
        """Add the rows that were left out and that the last solution breaks. Returns how many."""
        return self._add_broken_shared(solution) + self._add_broken_private(solution)

    def _add_broken_shared(self, solution: Solution) -> int:
        market = self.market
        if not len(lazy := self._lazy_rows):
            return 0
        if self._waiting:
            self._waiting_table, self._waiting = np.append(self._waiting_table, np.array(self._waiting, float).T, 1), []
        (rows, columns), amounts = self._waiting_table[:2].astype(np.int64), self._waiting_table[2]
        values = np.append(self.lp.values, np.zeros(len(self.lp.reduced) - len(self.lp.values)))
        used = np.bincount(rows, amounts * values[columns], market.first_aim)[lazy] + self._lazy_use
        shares = np.ones(market.layout.switch_count + 1)
        shares[list(solution.switches)] = list(solution.switches.values())
        is_broken = used > self.goal.limits[1][lazy] * shares[self._lazy_switches] + _VIOLATION
        entries: dict[int, list[tuple[int, int]]] = {
            row: [] for row in lazy[is_broken].tolist() if row not in self._rows
        }
        for entry in np.flatnonzero(np.isin(rows, list(entries))).tolist() if entries else ():
            entries[rows.item(entry)].append((columns.item(entry), int(amounts.item(entry))))
        for row, own in entries.items():
            self._open(row, own)
        return len(entries)

    def _add_broken_private(self, solution: Solution) -> int:
        """Links, and the caps of loose parties."""
        market, layout, rows = self.market, self.market.layout, []
        groups = np.flatnonzero(market.is_lone & (market.shelf.is_loose | bool(self.switches))).tolist()
        for group in market.clock.watch(groups, "setting up the LP"):
            used = Counter[int]()
            for position, share in solution.shares(group).items():
                good = market.lists.goods.item(position)
                if good in self.switches and share > solution.switches[good] + _VIOLATION:
                    rows.append(market.private_row(group, link=position))
                for cap, amount in layout.caps_with[good] if market.shelf.is_loose[group] else ():
                    used[cap] += amount * share  # type: ignore[assignment]
            for cap in market.shelf.rules[group].caps if market.shelf.is_loose[group] else ():
                if not layout.caps[cap].least - _VIOLATION < used[cap] < layout.caps[cap].most + _VIOLATION:
                    rows.append(market.private_row(group, cap))
        rows = [row for row in rows if row not in self._rows]
        for row in rows:
            group, _, _, amounts = market.privates[row - market.first_private]
            self._use[row] = sum(amounts.get(p, 0) for p in self.bases[group] if not self.is_pooled(p))
            columns = (*self._columns[group].values(), *self._flows[group].values())
            self._open(row, [(column, n) for column in columns if (n := self._amount(self.variables[column], amounts))])
        return len(rows)

    def _amount(self, variable: Variable, amounts: Mapping[int, int]) -> int:
        held = ((p, count) for p, count in variable.change.items() if p in amounts)
        return sum(amounts[p] * count for p, count in held if variable.is_flow or not self.is_pooled(p))

    def restrict(self, region: Region) -> None:
        old, self.region = self.region, region
        bounds = {
            column: (float(region.switches.get(switch, False)), float(region.switches.get(switch, True)))
            for switch, column in self.switches.items()
        }
        for group in sorted({*region.decisions, *old.decisions}):
            if region.of(group) != old.of(group):
                first = self.market.span(group).start
                for place, count, is_more in sorted(region.of(group)):
                    if count == WHOLE_GOOD and is_more:
                        self.add_flow(group, first + place)
                for slots, column in self._columns[group].items():
                    bounds[column] = 0.0, math.inf if self._allows(group, slots) else 0.0
                bounds |= {column: self._flow_bounds(group, p) for p, column in self._flows[group].items()}
                if group in self._group_rows or not self._allows(group, self.base_slots[group]):
                    self._group_row(group)
                    self._restrict_base(group)
        self.lp.set_bounds(bounds)

    def _restrict_base(self, group: int) -> None:
        count, is_allowed = self.market.counts.item(group), self._allows(group, self.base_slots[group])
        if not is_allowed or group in self._banned_bases:
            self.lp.set_limits(self._group_rows[group], -math.inf if is_allowed else count, count)
            (self._banned_bases.discard if is_allowed else self._banned_bases.add)(group)

    def _allows(self, group: int, slots: Bundle) -> bool:
        for place, count, is_more in self.region.of(group):
            if count != WHOLE_GOOD and (slots.count(self.market.span(group).start + place) > count) != is_more:
                return False
        return True

    def _flow_bounds(self, group: int, position: int) -> tuple[float, float]:
        count, place = float(self.market.counts[group]), position - self.market.span(group).start
        is_forced = self.market.lists.is_forced[position] or (place, WHOLE_GOOD, True) in self.region.of(group)
        return count * is_forced, count * bool(is_forced or (place, WHOLE_GOOD, False) not in self.region.of(group))

    def solve(self, centre: Floats, radius: Floats) -> tuple[Solution, Floats] | None:
        """With each price kept within `radius` of `centre`, both as the LP scales that row. None if HiGHS fails."""
        own, rows, sides = self._boxes()
        scales, anchors = np.array(self.market.scale, dtype=float)[rows], np.array(self.lp.duals, dtype=float)[own]
        centres = np.where(sides * centre[rows] >= 0, centre[rows], 0.0)
        offsets = (centres - anchors) * scales
        if not self.lp.solve(radius[rows] + offsets, radius[rows] - offsets):
            return None
        prices = self.goal.fitted(self._anchor)
        prices += np.bincount(rows, self.lp.changes[own] / scales, len(prices))
        return self.solution(), prices

    def _boxes(self) -> np.ndarray:
        if len(self._box_table[0]) < len(self._boxed):
            self._box_table = np.array(self._boxed, dtype=np.int64).T
        return self._box_table

    def solution(self, values: Floats | None = None) -> Solution:
        """The last one, or that of these values."""
        (_, rows, sides), values = self._boxes(), self.lp.values if values is None else values
        (least, most), (is_raised, is_lowered) = self.goal.limits, self.lp.walls_in_use(values)
        is_over, is_under = (sides >= 0) & (most[rows] < math.inf), (sides <= 0) & (least[rows] > -math.inf)
        is_feasible = not ((is_raised & is_over) | (is_lowered & is_under)).any()
        used = np.flatnonzero(values > 1e-9).tolist()
        support = [(self.variables[column], values.item(column)) for column in used if column in self.variables]
        switches = {switch: values.item(column) for switch, column in self.switches.items()}
        return Solution(self, support, switches, is_feasible, rows[is_raised | is_lowered])

    def as_model(self, most_loss: float, gap: float, nodes: int) -> Model:
        return self.lp.as_model([*self.variables, *self.switches.values()], most_loss, gap, nodes)

    def exact_prices(self) -> np.ndarray:
        prices = self.goal.fitted(self._anchor)
        for row, own in self._rows.items():
            if own:
                prices[row] = sum(self.lp.duals[each] for each in own)
        return prices

    def base_total(self) -> float:
        """The total of the bases, but for the goods of their ties."""
        if self._base_total is None:
            counts = zip(enumerate(self.bases), self.market.counts.tolist()) if self.goal.is_welfare else ()
            scores = math.fsum(float(self.pricer.score(*base)) * count for base, count in counts)
            self._base_total = scores + self.goal.unit * self._use[self.goal.own_row]
        return self._base_total
