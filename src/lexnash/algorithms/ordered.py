"""OptimalCompletion: the exact algorithm for ordered lexicographic valuations (Section 4.2 of the paper)."""

from typing import NamedTuple

from lexnash.algorithms.common import conditions
from lexnash.algorithms.common.recursion import Partial, Search
from lexnash.algorithms.common.screen import Screen
from lexnash.clock import Clock
from lexnash.engine.outcome import Outcome
from lexnash.model import classes
from lexnash.model.domination import Claim, dominators
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Rational
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.tree import Tree


class Stake(NamedTuple):
    """What gⱼ is worth to an agent, and what gⱼ and all later goods are."""

    value: Rational
    rest: Rational


def ordered(instance: Instance, objective: Objective, clock: Clock, tree: Tree | None = None) -> Outcome:
    """Place the goods in the common order, trying each agent that no other dominates.

    Optimal for any separable concave welfare. The tree has at most (m + 1)^(n choose 2) leaves, and a
    node costs O(n) comparisons.
    """
    if reason := conditions.rules_reason(instance) or conditions.ordered_reason(instance):
        conditions.refuse("ordered", reason, instance, objective)
    search = Search(instance, objective, clock, tree)
    order = classes.common_order(instance.valuations, len(instance.goods)) or []
    stakes: dict[int, dict[int, Stake]] = {good: {} for good in order}
    for agent, valuation in enumerate(instance.valuations):
        if search.should_stop():
            return search.outcome("ordered")
        rest = ZERO
        for good in valuation.order[::-1].tolist():
            rest += (value := valuation.value(good))
            stakes[good][agent] = Stake(value, rest)
    # A drawn tree shows every pruned branch, so nothing may be screened out of it.
    screen = Screen(objective, instance.valuations) if isinstance(objective, PowerMean) and tree is None else None
    with search.running():
        search.explore(OptimalCompletion(len(instance.agents), objective, stakes, screen))
    return search.outcome("ordered")


class OptimalCompletion(Partial):
    """The partial allocation A of the goods g₁ … gⱼ₋₁."""

    def __init__(
        self, agent_count: int, objective: Objective, stakes: dict[int, dict[int, Stake]], screen: Screen | None
    ) -> None:
        super().__init__(agent_count)
        self._objective, self._stakes, self._goods, self._screen = objective, stakes, list(stakes), screen
        self._earlier: list[Rational] = []  # for each good placed, its holder's utility before

    def next_choice(self) -> tuple[int, list[int], dict[int, int]] | None:
        if len(self._earlier) == len(self._goods):
            return None
        good, held = self._goods[len(self._earlier)], self.utilities
        stakes = self._stakes[good]
        agents = self._screen.contenders(good) if self._screen else list(stakes)
        if len(agents) == 1:
            return good, agents, {}
        claims = [Claim(a, stakes[a].value, held[a], held[a] + stakes[a].rest) for a in agents]
        return good, agents, dominators(self._objective, claims)

    def give(self, good: int, agent: int) -> None:
        self.bundles[agent].append(good)
        self._earlier.append(self.utilities[agent])
        self.utilities[agent] += self._stakes[good][agent].value
        if self._screen:
            self._screen.give(good, agent)

    def take_back(self, good: int, agent: int) -> None:
        self.bundles[agent].pop()
        self.utilities[agent] = self._earlier.pop()
        if self._screen:
            self._screen.take_back(agent)
