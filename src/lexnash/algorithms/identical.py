"""The closed form for identical lexicographic valuations (Section 4.1 of the paper)."""

from lexnash.algorithms.common import conditions
from lexnash.engine.outcome import Outcome, searched
from lexnash.model.instance import Instance
from lexnash.model.objective import Objective, Separable


def applies(instance: Instance, objective: Objective) -> bool:
    return _obstacle(instance, objective) is None


def identical(instance: Instance, objective: Objective) -> Outcome:
    """Give the best n − 1 goods one each, and all the rest to the last agent.

    Optimal for any one concave function shared by all agents. Cost: O(nm), to check the condition.
    """
    if reason := _obstacle(instance, objective):
        conditions.refuse("identical", reason, instance, objective)
    order, last = instance.valuations[0].order.tolist(), len(instance.agents) - 1
    return searched([*(order[agent : agent + 1] for agent in range(last)), order[last:]], "identical")


def _obstacle(instance: Instance, objective: Objective) -> str | None:
    if isinstance(objective, Separable) and (objective.functions is None or len(set(objective.functions)) > 1):
        return "it needs the same function for every agent"
    return (
        conditions.rules_reason(instance)
        or conditions.weights_reason(instance)
        or conditions.identical_reason(instance)
        or conditions.lexicographic_reason(instance)
    )
