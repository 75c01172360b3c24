"""OptimalCompletion: the exact algorithm for ordered lexicographic valuations (Section 4.2 of the paper)."""

from lexnash.algorithms import conditions
from lexnash.algorithms.outcome import Outcome
from lexnash.algorithms.recursion import Partial, Search
from lexnash.clock import Clock
from lexnash.model import classes
from lexnash.model.domination import Claim, dominators
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Rational
from lexnash.model.objective import Objective
from lexnash.model.tree import Tree

#: For each good, in the common order, and each agent that wants it: vᵢ(gⱼ), and vᵢ of gⱼ and all later goods.
Values = dict[int, dict[int, tuple[Rational, Rational]]]


def ordered(instance: Instance, objective: Objective, clock: Clock, tree: Tree | None = None) -> Outcome:
    """Place the goods in the common order, trying each agent that no other dominates.

    Optimal for any separable concave welfare. The tree has at most (m + 1)^(n choose 2) leaves, and a
    node costs O(n) comparisons.
    """
    if reason := conditions.rules_reason(instance) or conditions.ordered_reason(instance):
        conditions.refuse("ordered", reason, instance, objective)
    search = Search(instance, objective, clock, tree)
    values: Values = {good: {} for good in classes.common_order(instance.valuations, len(instance.goods)) or []}
    for agent, valuation in enumerate(instance.valuations):
        if search.should_stop():
            return search.outcome("ordered")
        rest = ZERO
        for good in valuation.order[::-1].tolist():
            value = valuation.value(good)
            rest += value
            values[good][agent] = value, rest
    search.explore(OptimalCompletion(len(instance.agents), values, objective))
    return search.outcome("ordered")


class OptimalCompletion(Partial):
    """The partial allocation A of the goods g₁ … gⱼ₋₁."""

    def __init__(self, agent_count: int, values: Values, objective: Objective) -> None:
        super().__init__(agent_count)
        self._objective, self._values, self._goods = objective, values, list(values)
        self._placed = 0

    def next_choice(self) -> tuple[int, list[int], dict[int, int]] | None:
        if self._placed == len(self._goods):
            return None
        good, held = self._goods[self._placed], self.utilities
        claims = [Claim(a, value, held[a], held[a] + rest) for a, (value, rest) in self._values[good].items()]
        return good, list(self._values[good]), dominators(self._objective, claims)

    def give(self, good: int, agent: int) -> None:
        self.bundles[agent].append(good)
        self.utilities[agent] += self._values[good][agent][0]
        self._placed += 1

    def take_back(self, good: int, agent: int) -> None:
        self.bundles[agent].pop()
        self.utilities[agent] -= self._values[good][agent][0]
        self._placed -= 1
