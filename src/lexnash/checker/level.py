"""Close a leaf whose bound is above the total in hand by no more than rounding.

An allocation that is as good as the one in hand gives each party a bundle within the gap of its ceiling, and
meets the limit of each row whose price is above the gap. If the linear system "all those bundles of a party
have one surplus" has a solution in prices on those rows, then all such allocations have one welfare.
"""

import heapq
import itertools
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from gmpy2 import mpq

from lexnash.checker.parties import Shape
from lexnash.checker.stage import Choice, Priced, Stage
from lexnash.model.numbers import Bundles

_MOST_SHAPES = 5_000  # of one party

Form = dict[Any, Any]  # a linear form. An int or a pair is a row or a link, and a rational stands for its score


def is_level(stage: Stage, priced: Priced, bundles: Bundles, most_shapes: int = _MOST_SHAPES) -> bool:
    """True if no allocation in the region has a higher welfare than `bundles`. False shows nothing."""
    assert priced.bound is not None
    leaf, mean = _Leaf(stage, priced, priced.bound - stage.total(bundles), most_shapes), stage.problem.aims.mean
    system, excess = _System(mean.sign_of), leaf.limits()
    for count, options in stage.problem.clock.watch(leaf.options(), "checking the ties"):
        if options is None or not all(system.admits(_plus(other, options[0], -1)) for other in options[1:]):
            return False
        if not options:
            return True
        _add(excess, options[0], count)
    if not all(system.admits(_plus(dict(first), dict(second), -1)) for first, second in leaf.stand_ins):
        return False
    for utility, weight in mean.weight_by_utility(stage.problem.instance.utilities(bundles)).items():
        _add(excess, {_Score(utility): weight} if utility else {}, -1)
    rows, scores = system.reduced(excess)
    return bool(rows) or mean.sign_of(scores) <= 0  # with a row left, no choice of the bundles meets the limits


class _Score(tuple[Any]):
    """The symbol for the score of a utility."""

    def __new__(cls, utility: Any) -> "_Score":
        return super().__new__(cls, (utility,))


def _add(form: Form, other: Form, factor: Any) -> None:
    for key, coefficient in other.items():
        if total := form.get(key, 0) + factor * coefficient:
            form[key] = total
        else:
            form.pop(key, None)


def _plus(form: Form, other: Form, factor: Any) -> Form:
    _add(form := dict(form), other, factor)
    return form


class _Leaf:
    def __init__(self, stage: Stage, priced: Priced, gap: int, most_shapes: int) -> None:
        self._most = most_shapes
        self._stage, self._priced, self._gap = stage, priced, gap
        counts, prices = stage.problem.counts, priced.prices
        exact = (row for row in range(stage.row_count) if row >= len(counts) or counts[row].least == counts[row].most)
        #: The rows and links that are at their limit, with that limit.
        self._tight: dict[Hashable, int] = {row: stage.limit(row, 1) for row in exact}
        self._tight |= {row: stage.limit(row, price) for row, price in prices.rows.items() if abs(price) > gap}
        self._links: dict[int, list[tuple[int, int]]] = {}
        for link in (link for link, price in prices.links.items() if price > gap):
            self._tight[link] = 1
            self._links.setdefault(link[1], []).append(link)
        self.stand_ins: set[tuple[frozenset[Any], frozenset[Any]]] = set()

    def limits(self) -> Form:
        """Minus the limits that do not hang on a good's being open."""
        waived = {row for rows in self._stage.problem.optional.values() for row in rows}
        return {row: -limit for row, limit in self._tight.items() if limit and type(row) is int and row not in waived}

    def options(self) -> Iterator[tuple[int, list[Form] | None]]:
        """For each kind of party and each optional good: how many it stands for, and the form of each choice."""
        teams = {id(choice): team for team, choice in enumerate(self._priced.choices)}
        for key, count in Counter(map(id, self._priced.choices)).items():
            yield count, self._bundles(teams[key], self._priced.choices[teams[key]])
        for good, gain in self._priced.openings.items():
            keys = [*self._stage.problem.optional[good], *self._links.get(good, ())]
            forms = {False: {}, True: {key: -self._tight[key] for key in keys if self._tight.get(key)}}
            is_open = self._priced.region.is_open.get(good, gain > 0 if abs(gain) > self._gap else None)
            yield 1, list(forms.values()) if is_open is None else [forms[is_open]]

    def _bundles(self, team: int, choice: Choice) -> list[Form] | None:
        shapes = choice.near(self._gap, self._most + 1)
        if choice.listed is None and len(shapes) > self._most:
            return None
        for slot, count in {take for shape in shapes for take in shape.takes}:
            self._note_stand_ins(team, choice, slot, count)
        return [self._form(team, choice, shape) for shape in shapes]

    def _use(self, team: int, choice: Choice, good: int) -> Form:
        entries = [*choice.menu.party.entries(good), ((team, good), 1)]
        return {row: coefficient for row, coefficient in entries if coefficient and row in self._tight}

    def _form(self, team: int, choice: Choice, shape: Shape) -> Form:
        party = choice.menu.party
        form: Form = dict(party.served_entries(shape.utilities))
        for good in choice.menu.bundle(shape):
            _add(form, self._use(team, choice, good), 1)
        for weight, utility, denominator in zip(party.weights, shape.utilities, party.denominators):
            _add(form, {_Score(mpq(utility, denominator)): weight} if utility else {}, 1)
        return form

    def _note_stand_ins(self, team: int, choice: Choice, slot: int, count: int) -> None:
        """Goods that could replace each other, within the gap, among the `count` cheapest of a slot."""
        menu = choice.menu
        goods = menu.goods[slot]
        if count < len(goods) and goods[count - 1] not in menu.forced:
            low, high = menu.costs[goods[count]] - self._gap, menu.costs[goods[count - 1]] + self._gap
            near = (good for good in goods if low <= menu.costs[good] <= high and good not in menu.forced)
            self.stand_ins.update(itertools.pairwise(frozenset(self._use(team, choice, good).items()) for good in near))


class _System:
    """Sparse Gaussian elimination over the rationals. Each form is to be 0."""

    def __init__(self, sign_of: Any) -> None:
        self._sign_of = sign_of
        self._forms: list[tuple[Hashable, Form]] = []
        self._index_of: dict[Hashable, int] = {}
        self._seen: set[frozenset[Any]] = set()

    def reduced(self, form: Form) -> tuple[Form, Form]:
        """What is left of its rows, and of its scores. A form holds no pivot of an earlier one, so this ends."""
        waiting = sorted(self._index_of[key] for key in form if key in self._index_of)
        while waiting:
            pivot, other = self._forms[heapq.heappop(waiting)]
            if pivot in form:
                _add(form, other, -mpq(form[pivot]) / other[pivot])
                for key in other.keys() & form.keys() & self._index_of.keys():
                    heapq.heappush(waiting, self._index_of[key])
        rows = {key: coefficient for key, coefficient in form.items() if type(key) is not _Score}
        return rows, {key[0]: coefficient for key, coefficient in form.items() if type(key) is _Score}

    def admits(self, form: Form) -> bool:
        """Add the equation, and say whether the system still has a solution."""
        if (key := frozenset(form.items())) in self._seen:
            return True
        self._seen.add(key)
        rows, scores = self.reduced(form)
        if rows:
            self._index_of[pivot := max(rows, key=hash)] = len(self._forms)
            self._forms.append((pivot, form))
        return bool(rows) or self._sign_of(scores) == 0
