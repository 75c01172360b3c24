"""Ties and copies make a vast number of allocations of one welfare. Linear algebra settles them all at once.

Suppose that there are exact prices, 0 for all but the rows that must be at their limits, at which all the bundles
that a party could hold have one surplus. Then every allocation that is as good as the incumbent has one total.
"""

from collections.abc import Iterator
from typing import Any

from lexnash.model.elimination import Form, Score, System, add_to
from lexnash.model.numbers import ZERO, Bundles
from lexnash.pricing.demand import Demand, Pricer
from lexnash.pricing.exact import ExactPricer
from lexnash.pricing.goal import WHOLE_GOOD
from lexnash.pricing.market import NO_SWITCH, Bundle


def is_level(pricer: Pricer | ExactPricer, demand: Demand, gap: Any, bundles: Bundles, most: int) -> bool:
    """True if no allocation in the region beats `bundles`, whose total is at most `gap` below the bound.

    False shows nothing. It gives up on a group with more than `most` shapes near its best.
    """
    near, is_whole = pricer.near(demand, gap, most)
    if not is_whole.all() or not all(near):
        return bool(is_whole.all())
    leaf, market = _Leaf(pricer, demand, gap), pricer.market
    system, excess, mean = System(market.aims.mean.sign_of), leaf.limits, market.aims.mean
    for count, options in market.clock.watch(leaf.options(near), "checking the ties"):
        if (form := system.levels(options)) is None:
            return False
        add_to(excess, form, count)
    for utility, weight in mean.weight_by_utility(market.instance.holdings(bundles).utilities).items():
        add_to(excess, {Score(utility): weight} if utility else {}, -1)
    rows, scores = system.reduced(excess)
    return bool(rows) or mean.sign_of(scores) <= 0  # with a row left, no choice of the bundles meets the limits


class _Leaf:
    """The unknowns are the prices of the `tight` rows. `limits` is minus those of their limits that need no switch."""

    def __init__(self, pricer: Pricer | ExactPricer, demand: Demand, gap: Any) -> None:
        self._pricer, self._demand, self._gap, self._market = pricer, demand, gap, pricer.market
        market, goal = pricer.market, pricer.goal
        self._switched: dict[int, Form] = {switch: {} for switch in market.switches}
        self.limits: Form = {}
        self.tight: set[int] = set()
        self._uses: dict[int, Form] = {}
        for row, price in enumerate(demand.prices.tolist()):
            # No allocation does better on an aim that is held, so those rows are equations too.
            is_held = market.first_aim <= row < market.first_private and goal.least(row) > market.least[row]
            if abs(price) > gap or is_held or (row < market.first_aim and market.least[row] == market.most[row]):
                self.tight.add(row)
                switch = market.switch[row]
                add_to(self.limits if switch == NO_SWITCH else self._switched[switch], {row: -goal.limit(row, price)})
                for each, amount in market.switch_terms.get(row, {}).items():
                    add_to(self._switched[each], {row: amount})

    def options(self, near: list[list[Bundle]]) -> Iterator[tuple[int, list[Form]]]:
        """For each group, tie and switch: how many it stands for, and the form of each choice."""
        market, demand = self._market, self._demand
        for group, bundles in enumerate(near):
            yield market.counts.item(group), [self._form(group, bundle) for bundle in bundles]
            for positions in self._stand_ins(group, bundles) if market.has_ties else ():
                yield 0, [dict(self._use(position)) for position in positions]
        for switch, gain in demand.gains.items():
            forms = {False: {}, True: self._switched[switch]}
            is_settled = switch in demand.region.switches or abs(gain) > self._gap
            yield 1, [forms[demand.is_on(switch)]] if is_settled else list(forms.values())

    def _use(self, position: int) -> Form:
        if position not in self._uses:
            self._uses[position] = {row: n for row, n in self._market.entries(position) if n and row in self.tight}
        return self._uses[position]

    def _form(self, group: int, bundle: Bundle) -> Form:
        market, form = self._market, dict[Any, Any]()
        for position in bundle:
            add_to(form, self._use(position))
        goods = [market.lists.goods.item(position) for position in bundle]
        for member in market.member_span(group):
            agent = market.members.item(member)
            if (utility := market.instance.valuations[agent].utility(goods)) != ZERO:
                add_to(form, {Score(utility): market.aims.mean.weights[agent]})
                add_to(form, {market.served_row: market.units[member]} if market.served_row in self.tight else {})
        return form

    def _stand_ins(self, group: int, bundles: list[Bundle]) -> Iterator[list[int]]:
        """The sets of goods that could replace each other, within the gap, among the cheapest of a tie."""
        market, region, first = self._market, self._demand.region, self._market.span(group).start
        shapes = ([market.slots.item(position) for position in bundle] for bundle in bundles)
        takes = {(slot, shape.count(slot)) for shape in shapes for slot in shape if market.slot_end(slot) > slot + 1}
        decided = {first + place: is_held for place, count, is_held in region.of(group) if count == WHOLE_GOOD}
        for slot, count in sorted(takes):
            positions = range(slot, market.slot_end(slot))
            is_forced = [bool(market.lists.is_forced[p]) or decided.get(p, False) for p in positions]
            free = [p for p, forced in zip(positions, is_forced) if not forced and p not in decided]
            offers = sorted(zip(self._pricer.costs(self._demand.prices, region, free), free))
            if 0 < (count := count - sum(is_forced)) < len(offers):
                low, high = offers[count][0] - 2 * self._gap, offers[count - 1][0] + 2 * self._gap
                if len(near := [position for cost, position in offers if low <= cost <= high]) > 1:
                    yield near
