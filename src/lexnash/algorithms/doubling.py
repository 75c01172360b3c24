"""The exact algorithm for doubling valuations (Section 4.3 of the paper)."""

import itertools
from collections.abc import Iterator

from lexnash.algorithms.common import conditions
from lexnash.algorithms.common.recursion import Partial, Search
from lexnash.clock import Clock
from lexnash.engine.outcome import Outcome
from lexnash.model.domination import Claim, dominators
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Rational
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.tree import Tree
from lexnash.model.valuation import Valuation


def doubling(instance: Instance, objective: Objective, clock: Clock, tree: Tree | None = None) -> Outcome:
    """OptimalCompleteAllocation: guess each agent's best good, and complete each guess optimally.

    Optimal for weighted Nash welfare, for 0 < p < 1, and for any concave functions with
    Δᵢ(2x, 2y) ≥ Δᵢ(x, y). There are O(mⁿ) starts, each with at most (m + 1)^(n choose 2) leaves.
    """
    reason = conditions.rules_reason(instance) or conditions.doubling_reason(instance)
    if not reason and not objective.meets_scaling:
        reason = "it needs Δ(2x, 2y) ≥ Δ(x, y), which holds for p ≥ 0 and for functions given with scaling=True"
    if reason:
        conditions.refuse("doubling", reason, instance, objective)
    lists, search = _Lists(), Search(instance, objective, clock, tree)
    for valuation in instance.valuations:
        if search.should_stop():
            return search.outcome("doubling")
        lists.add(valuation)
    starts = 0
    with search.running():
        for start in _starts(lists, objective, search):
            partial = OptimalRestrictedCompletion(lists, objective, start)
            if partial.is_feasible:
                starts += 1
                search.explore(partial)
    outcome = search.outcome("doubling")
    outcome.stats["starts"] = starts
    return outcome


class _Lists:
    """Each agent's goods, best first, with their values and the value of the list from each place on."""

    def __init__(self) -> None:
        self.goods: list[list[int]] = []
        self.values: list[list[Rational]] = []
        self.rests: list[list[Rational]] = []
        self.places: dict[int, list[tuple[int, int]]] = {}

    def add(self, valuation: Valuation) -> None:
        for place, good in enumerate(own := valuation.order.tolist()):
            self.places.setdefault(good, []).append((len(self.goods), place))
        self.goods.append(own)
        self.values.append(list(map(valuation.value, own)))
        self.rests.append(list(itertools.accumulate(reversed(self.values[-1]), initial=ZERO))[::-1])


def _starts(lists: _Lists, objective: Objective, search: Search) -> Iterator[list[int]]:
    """Yield the place of each agent's best good in its list, for the starts that could still win.

    The place past the end stands for no good, which covers the paper's loop over subsets of agents.
    A start cannot win if it fails to beat the best so far even with every agent given all the goods
    from its best one down. Under plain Nash welfare, EF1 puts that good among the agent's first n.
    """
    count = len(lists.goods)
    depth = count if isinstance(objective, PowerMean) and objective.is_plain_nash else len(lists.places) + 1

    def frame(chosen: list[int]) -> tuple[list[int], Iterator[int], list[int]]:
        """The places open to the next agent, and the best place open to each later one."""
        taken = {good for own, place in zip(lists.goods, chosen) for good in own[place : place + 1]}

        def open_places(own: list[int]) -> Iterator[int]:
            return (place for place in range(len(own) + 1) if taken.isdisjoint(own[place : place + 1]))

        first, *later = map(open_places, lists.goods[len(chosen) :])
        return chosen, itertools.takewhile(lambda place: place < depth, first), [next(each) for each in later]

    stack = [frame([])]
    while stack and not search.should_stop():
        chosen, places, later = stack[-1]
        place = next(places, None)
        if place is not None and search.utilities is not None:
            hopes = [rests[each] for rests, each in zip(lists.rests, [*chosen, place, *later])]
            place = place if objective.better(hopes, search.utilities) else None
        if place is None:  # later places hope for less still
            stack.pop()
        elif later:
            stack.append(frame([*chosen, place]))
        else:
            yield [*chosen, place]


class OptimalRestrictedCompletion(Partial):
    """A partial allocation B in which each agent may add only goods below its first: those of Fᵢ."""

    def __init__(self, lists: _Lists, objective: Objective, start: list[int]) -> None:
        super().__init__(len(start))
        self._lists, self._objective, self._start = lists, objective, start
        self._allocated: set[int] = set()
        self._favourite = list(start)  # the place of fᵢ, or of an allocated good before it
        self._allocable = [rests[place] for rests, place in zip(lists.rests, start)]  # vᵢ(Fᵢ)
        self._history: list[list[int]] = []
        for agent, place in enumerate(start):
            for good in lists.goods[agent][place : place + 1]:
                self.give(good, agent)
        self.is_feasible = all(
            any(place >= start[agent] for agent, place in lists.places[good])
            for own, first in zip(lists.goods, start)
            for good in own[:first]
        )

    def _claimants(self, good: int) -> Iterator[tuple[int, Rational]]:
        for agent, place in self._lists.places[good]:
            if place >= self._start[agent]:
                yield agent, self._lists.values[agent][place]

    def next_choice(self) -> tuple[int, list[int], dict[int, int]] | None:
        lists, held = self._lists, self.utilities
        favourites = {a: place for a, place in enumerate(self._favourite) if place < len(lists.goods[a])}
        if not favourites:
            return None
        # The good-identification claim: this agent's favourite goes to an agent whose favourite it is.
        keenest = max(
            favourites, key=lambda a: self._objective.marginal(a, 2 * held[a], lists.values[a][favourites[a]])
        )
        good = lists.goods[keenest][favourites[keenest]]
        takers = [agent for agent, place in favourites.items() if lists.goods[agent][place] == good]
        claims = [Claim(a, value, held[a], held[a] + self._allocable[a]) for a, value in self._claimants(good)]
        return good, takers, dominators(self._objective, claims)

    def give(self, good: int, agent: int) -> None:
        self.bundles[agent].append(good)
        self._allocated.add(good)
        self._history.append(list(self._favourite))
        for claimant, value in self._claimants(good):
            self._allocable[claimant] -= value
            if claimant == agent:
                self.utilities[agent] += value
            own, place = self._lists.goods[claimant], self._favourite[claimant]
            while place < len(own) and own[place] in self._allocated:
                place += 1
            self._favourite[claimant] = place

    def take_back(self, good: int, agent: int) -> None:
        self.bundles[agent].pop()
        self._allocated.remove(good)
        self._favourite = self._history.pop()
        for claimant, value in self._claimants(good):
            self._allocable[claimant] += value
            if claimant == agent:
                self.utilities[agent] -= value
