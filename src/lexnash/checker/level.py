"""Close a leaf whose bound is above the total in hand by no more than rounding.

An allocation that is as good as the one in hand gives each party a bundle within the gap of its ceiling, and
meets the limit of each row whose price is above the gap. If the linear system "all those bundles of a party
have one surplus" has a solution in prices on those rows, then that gives the highest welfare of all such allocations.
"""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any

from gmpy2 import mpq

from lexnash.checker.bundles import Menu
from lexnash.checker.parties import Shape
from lexnash.checker.stage import Choice, Priced
from lexnash.model.elimination import Form, Score, System, add_to

_MOST_SHAPES = 20_000  # of one party
_LINK, _CAP = 0, 1


def is_level(priced: Priced) -> bool:
    """True if no allocation in the region has a higher welfare than the one in hand. False shows nothing."""
    stage, leaf = priced.stage, _Leaf(priced)
    mean, clock = stage.problem.aims.mean, stage.problem.clock
    system, excess = System(mean.sign_of), leaf.limits
    for count, options in clock.watch(leaf.options(), "checking the ties"):
        if options == []:
            return True
        if options is None or (form := system.levels(options)) is None:
            return False
        add_to(excess, form, count)
    pairs = clock.watch(leaf.stand_ins, "checking the ties")
    if not all(system.admits(add_to(dict(first), dict(second), -1)) for first, second in pairs):
        return False
    return not system.exceeds(excess, mean.weight_by_utility(stage.problem.instance.utilities(stage.bundles)))


class _Leaf:
    """The unknowns are the prices of what is *tight*: a row by its number, and a link or cap as (what, team, number).

    `limits` is minus the limits that hang on no switch, and `_switched[switch]` what turning it on adds.
    """

    def __init__(self, priced: Priced) -> None:
        assert priced.bound is not None
        self._priced, self._gap = priced, priced.bound - priced.stage.total
        self._tight: set[Hashable] = set()
        self._switched: dict[int, Form] = {switch: {} for switch in priced.gains}
        self.limits: Form = {}
        self.stand_ins: dict[tuple[frozenset[Any], frozenset[Any]], None] = {}
        self._note_rows()
        self._note_own_rows()

    def _note(self, key: Hashable, limit: int, switch: Any = None) -> None:
        self._tight.add(key)
        add_to(self.limits if switch is None else self._switched[switch], {key: -limit})

    def _note_rows(self) -> None:
        stage = self._priced.stage
        for number, row in enumerate(stage.problem.layout.shared):
            if abs(price := self._priced.rows.get(number, 0)) > self._gap or row.least == row.most:
                self._note(number, stage.limit(number, price), row.switch)
                for switch, amount in row.switches.items():
                    add_to(self._switched[switch], {number: amount})
        for number, value in enumerate(stage.held, stage.first_aim):
            self._note(number, value)

    def _note_own_rows(self) -> None:
        priced, problem = self._priced, self._priced.stage.problem
        for team, links in priced.links.items():
            for good in (good for good, price in links.items() if price > self._gap):
                self._note((_LINK, team, good), 1, good)
        for team, caps in priced.caps.items():
            for cap, price in caps.items():
                if abs(price) > self._gap or problem.layout.caps[cap].least == problem.layout.caps[cap].most:
                    self._note((_CAP, team, cap), priced.cap_limit(cap, price))

    def options(self) -> Iterator[tuple[int, list[Form] | None]]:
        """For each kind of party and each switch: how many it stands for, and the form of each choice."""
        for choice in self._priced.choices:
            yield len(choice.teams), self._bundles(choice)
        for switch, gain in self._priced.gains.items():
            forms = {False: {}, True: self._switched[switch]}
            is_on = self._priced.region.switches.get(switch, gain > 0 if abs(gain) > self._gap else None)
            yield 1, list(forms.values()) if is_on is None else [forms[is_on]]

    def _bundles(self, choice: Choice) -> list[Form] | None:
        menu, shapes = self._priced.near(choice, self._gap, _MOST_SHAPES)
        if shapes is None:
            return None
        for slot, count in {take for shape in shapes for take in shape.takes}:
            self._note_stand_ins(choice.teams[0], menu, slot, count)
        return [self._form(choice.teams[0], menu, shape) for shape in shapes]

    def _use(self, team: int, menu: Menu, good: int) -> Form:
        caps = self._priced.stage.problem.layout.caps_with[good] if team in self._priced.caps else ()
        entries = [*menu.party.entries(good), ((_LINK, team, good), 1), *(((_CAP, team, c), n) for c, n in caps)]
        return {key: amount for key, amount in entries if amount and key in self._tight}

    def _form(self, team: int, menu: Menu, shape: Shape) -> Form:
        party = menu.party
        form: Form = dict(party.served_entries(shape.utilities))
        for good in menu.bundle(shape):
            add_to(form, self._use(team, menu, good))
        for weight, utility, denominator in zip(party.weights, shape.utilities, party.denominators):
            add_to(form, {Score(mpq(utility, denominator)): weight} if utility else {})
        return form

    def _note_stand_ins(self, team: int, menu: Menu, slot: int, count: int) -> None:
        """Goods that could replace each other, within the gap, among the `count` cheapest of a slot."""
        goods = menu.goods[slot]
        if count < len(goods) and goods[count - 1] not in menu.forced:
            low, high = menu.costs[goods[count]] - self._gap, menu.costs[goods[count - 1]] + self._gap
            near = (good for good in goods if low <= menu.costs[good] <= high and good not in menu.forced)
            uses = (frozenset(self._use(team, menu, good).items()) for good in near)
            self.stand_ins.update(dict.fromkeys(itertools.pairwise(uses)))
