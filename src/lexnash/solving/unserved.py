"""Why an agent is left out."""

from collections.abc import Sequence
from typing import Any

from lexnash.errors import counted, listing
from lexnash.flows.service import Service
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles, Rational
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.residual import Residual

RANKED_NOTHING = "ranked nothing"
RULED_OUT = "the rules allow none of the goods ranked"


def why_unserved(
    instance: Instance,
    objective: Objective | None,
    bundles: Bundles,
    utilities: Sequence[Rational],
    service: Service | None = None,
) -> tuple[dict[str, str], list[dict[str, Any]]]:
    """A reason for each unserved agent, and in full each set of agents that has too few goods."""
    unserved = [agent for agent, utility in enumerate(utilities) if not utility]
    if not unserved:
        return {}, []
    service = service or Service(Residual(instance))
    residual = service.residual
    competing: dict[int, str] = {}
    shortages = []
    for shortage in service.shortages():
        agents, goods = ([instance.agents[a] for a in shortage.agents], [instance.goods[g] for g in shortage.goods])
        shortages.append({"agents": agents, "goods": goods, "places": shortage.places})
        supply = counted(len(goods), "good")
        if shortage.places != len(goods):
            supply = f"{counted(shortage.places, 'place')} in {supply}"
        reason = f"{len(agents):,} agents ({listing(agents, 4)}) compete for {supply} ({listing(goods, 4)})"
        competing |= dict.fromkeys(shortage.agents, reason)

    reasons = {}
    for agent in unserved:
        if not len(instance.valuations[agent].order):
            reason = RANKED_NOTHING
        elif not len(residual.open_goods(agent)):
            reason = RULED_OUT
        elif agent in competing:
            reason = competing[agent]
        else:
            reason = "every good ranked went to others"
            if isinstance(objective, PowerMean) and not objective.serves_first:
                reason += ", as serving everyone does not come first for p > 0"
            elif full := _full_groups(residual, agent, bundles):
                reason += f" or is in a full group ({listing(full, 4)})"
        reasons[instance.agents[agent]] = reason
    return reasons, shortages


def _full_groups(residual: Residual, agent: int, bundles: Bundles) -> list[str]:
    rules = residual.instance.rules
    held = [index for bundle in bundles for good in bundle for index in rules.groups_of[good]]
    wanted = sorted({index for good in residual.open_goods(agent).tolist() for index in rules.groups_of[good]})
    return [rules.groups[index].name for index in wanted if held.count(index) >= rules.groups[index].most]
