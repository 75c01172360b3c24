"""Why an agent is left out."""

from typing import Any

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.errors import counted, listing
from lexnash.flows.service import Service
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles, Ints
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.residual import Residual
from lexnash.model.rules import AIM_KEYS, UPPER_LIMITS

RANKED_NOTHING = "ranked nothing"
NO_TIME = "there was no time to find the reason"
RULED_OUT = "the rules allow none of the goods ranked"

_NAMED_OR_HARMLESS = ("min_copies", "min_goods", "quotas", "together", "optional", "sizes", *AIM_KEYS)


def why_unserved(
    instance: Instance, objective: Objective | None, bundles: Bundles, clock: Clock, service: Service | None = None
) -> tuple[dict[str, str], list[dict[str, Any]]]:
    """A reason for each unserved agent, and in full each set of agents that has too few goods."""
    holdings = instance.holdings(bundles)
    if not (unserved := np.flatnonzero(holdings.best_ranks == 0).tolist()):
        return {}, []
    residual = service.residual if service else Residual(instance.relaxed())
    try:
        competing, shortages = _shortages(service or Service(residual, clock))
    except OutOfTime:
        return dict.fromkeys((instance.agents[agent] for agent in unserved), NO_TIME), []
    held = instance.rules.places_taken_in_each(bundles)
    is_full = [held[list(group.goods)].sum() >= group.most for group in instance.rules.groups]
    reasons, has_options = {}, (np.diff(residual.start) > 0).tolist()
    priorities = _Outranked(instance, bundles, held, is_full) if instance.rules.priorities.rankings else None
    for agent in unserved:
        if not has_options[agent]:
            reason = RULED_OUT if len(instance.valuations[agent].order) else RANKED_NOTHING
        elif priorities is not None:
            reason = priorities.reason(agent, residual.open_goods(agent).tolist()) or competing.get(agent) or ""
            reason = reason or _other_reason(instance, residual, None, agent, held, is_full)
        else:
            reason = competing.get(agent) or _other_reason(instance, residual, objective, agent, held, is_full)
        reasons[instance.agents[agent]] = reason
    return reasons, shortages


class _Outranked:
    """For each full good, and each full group with one ranking, the tier of its lowest holder."""

    def __init__(self, instance: Instance, bundles: Bundles, held: Ints, is_full: list[bool]) -> None:
        self._rules = rules = instance.rules
        self._queues, lowest = rules.priorities.of_good, [-1] * len(instance.goods)
        for agent, bundle in enumerate(bundles):
            for good in bundle:
                if (queue := self._queues[good]) is not None:
                    lowest[good] = max(lowest[good], queue.tier([agent]))
        self._ranked = instance.flat.lengths
        self._of_goods = {
            good: tier for good, tier in enumerate(lowest) if tier >= 0 and held[good] >= rules.copies[good]
        }
        self._of_groups = {
            place: tier
            for place, group in enumerate(rules.groups)
            if is_full[place] and len(set(map(self._queues.__getitem__, group.goods))) == 1
            if (tier := max(map(lowest.__getitem__, group.goods))) >= 0
        }

    def reason(self, agent: int, goods: list[int]) -> str | None:
        """None unless it is true of each of the goods."""
        is_by_group = False
        for good in goods:
            if (queue := self._queues[good]) is None:
                return None
            tier = queue.tier([agent])
            if self._of_goods.get(good, tier + 1) > tier:
                if all(self._of_groups.get(group, tier + 1) > tier for group in self._rules.groups_of[good]):
                    return None
                is_by_group = True
        which = "ranked" if len(goods) == self._ranked[agent] else "ranked that the rules allow"
        return (
            f"every good {which}{', or its group,' * is_by_group} was filled by agents with at least as high a priority"
        )


def _shortages(service: Service) -> tuple[dict[int, str], list[dict[str, Any]]]:
    instance, competing, shortages = service.residual.instance, dict[int, str](), []
    for shortage in service.shortages():
        agents, goods = ([instance.agents[a] for a in shortage.agents], [instance.goods[g] for g in shortage.goods])
        shortages.append({"agents": agents, "goods": goods, "places": shortage.places})
        supply = counted(len(goods), "good")
        if shortage.places != len(goods):
            supply = f"{counted(shortage.places, 'place')} in {supply}"
        reason = f"{len(agents):,} agents ({listing(agents, 4)}) compete for {supply} ({listing(goods, 4)})"
        competing |= dict.fromkeys(shortage.agents, reason)
    return competing, shortages


def _other_reason(
    instance: Instance, residual: Residual, objective: Objective | None, agent: int, held: Ints, is_full: list[bool]
) -> str:
    goods = residual.open_goods(agent)
    rules, reason = instance.rules, "every good ranked went to others"
    has_room = held[goods] + rules.sizes.of(agent) <= rules.copies[goods]
    if not has_room.any() and (held[goods] < rules.copies[goods]).any():
        return f"no good ranked had {counted(rules.sizes.of(agent), 'place')} left"
    if not rules.are_upper_limits and has_room.any():
        closed = [instance.goods[good] for good in goods[rules.optional[goods] & (held[goods] == 0)].tolist()]
        if len(closed) == has_room.sum():
            return f"{reason} or was closed ({listing(closed, 4)})"
        # Saved results hold these words, and `verify` compares them.
        which = " on minimums, quotas or teams" * set(rules.in_force).issubset({*UPPER_LIMITS, *_NAMED_OR_HARMLESS})
        return f"the rules{which} left no place in a good ranked"
    if isinstance(objective, PowerMean) and not objective.serves_first:
        return f"{reason}, as serving everyone does not come first for p > 0"
    full = sorted({index for good in goods.tolist() for index in rules.groups_of[good] if is_full[index]})
    return reason + (
        f" or is in a full group ({listing([rules.groups[index].name for index in full], 4)})" if full else ""
    )
