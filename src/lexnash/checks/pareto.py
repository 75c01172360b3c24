"""Pareto optimality, which is coNP-hard in general and so is sometimes left undecided."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from lexnash.checks.cycles import trading_cycles
from lexnash.checks.holding import Undecided
from lexnash.checks.validity import keeps_limits, unranked
from lexnash.clock import Clock, OutOfTime
from lexnash.model.instance import Instance
from lexnash.model.numbers import Rational

_MOST_STEPS = 30_000
_MOST_GOODS = 60
_GAINS_UNDER_PRIORITIES = 10  # each takes a look at all agents


def pareto_optimal(instance: Instance, bundles: Sequence[Sequence[int]], clock: Clock) -> bool | None:
    """Whether no valid allocation is better for someone and worse for nobody.

    It is None where only priorities stand in the way of one, as that is not what is commonly meant by the word.
    """
    if not instance.rules.layout.queues:
        return _is_undominated(instance, bundles, clock)
    if (verdict := _is_undominated(instance.with_rules(priorities=None), bundles, clock)) is not False:
        return verdict
    return False if _is_undominated(instance, bundles, clock, _GAINS_UNDER_PRIORITIES) is False else None


def _is_undominated(
    instance: Instance, bundles: Sequence[Sequence[int]], clock: Clock, most_gains: int | None = None
) -> bool | None:
    try:
        for agent, bundle in itertools.islice(_plain_gains(instance, bundles, clock), most_gains):
            if instance.rules.are_upper_limits or keeps_limits(
                instance, [*bundles[:agent], bundle, *bundles[agent + 1 :]]
            ):
                return False
            clock.check()
    except OutOfTime:
        return None
    if not instance.rules.in_force:
        for cycle in trading_cycles(instance, bundles):
            if any(instance.valuations[a].value(got) > instance.valuations[a].value(gave) for a, gave, got in cycle):
                return False
        if instance.lexicographic:
            return True
    if len(instance.goods) > _MOST_GOODS or len(instance.agents) > _MOST_STEPS // 10:
        return None
    try:
        return not _Dominance(instance, instance.utilities(bundles), clock).exists(0)
    except Undecided:
        return None


def _plain_gains(instance: Instance, bundles: Sequence[Sequence[int]], clock: Clock) -> Iterator[tuple[int, list[int]]]:
    """Yield an agent and a better bundle within the upper limits: with a spare good, or one for a worse good."""
    clock.check()
    rules = instance.rules
    idle = unranked(instance, bundles) if rules.are_upper_limits else {}
    kept = [[good for good in own if good not in idle[a]] if a in idle else own for a, own in enumerate(bundles)]
    used = np.bincount([good for bundle in kept for good in bundle], minlength=len(instance.goods))
    is_spare = used < rules.copies
    group_room = [group.most - used[list(group.goods)].sum() for group in rules.groups]
    wanting = np.flatnonzero(instance.flat.sums(is_spare[instance.flat.goods])).tolist()
    for agent in clock.watch(wanting, "checking PO", len(wanting)):
        valuation, bundle = instance.valuations[agent], kept[agent]
        optional = [good for good in bundle if good not in rules.required[agent]]
        worst = max((valuation.tier(good) % (len(valuation.order) + 1) for good in optional), default=-1)
        for good in valuation.order[is_spare[valuation.order]].tolist():
            if len(bundle) >= rules.max_goods[agent] and valuation.tier(good) >= worst:
                break
            for given in [] if good in bundle else [None, *optional]:
                if given is not None and 0 <= valuation.tier(given) <= valuation.tier(good):
                    continue
                freed = [] if given is None else rules.groups_of[given]
                has_room = all(group_room[group] > 0 or group in freed for group in rules.groups_of[good])
                if has_room and rules.may_hold(agent, better := [good, *(own for own in bundle if own != given)]):
                    yield agent, better


class _Dominance:
    """Search, good by good, for an allocation that gives each agent its target and someone more."""

    def __init__(self, instance: Instance, targets: list[Rational], clock: Clock) -> None:
        self._instance, self._rules, self._clock = instance, instance.rules, clock
        self._bundles = [list(required) for required in instance.rules.required]
        self._used = Counter(good for bundle in self._bundles for good in bundle)
        self._takers: dict[int, list[int]] = {}
        # What each agent could still pass up and meet its target.
        self._spare = [utility - target for utility, target in zip(instance.utilities(self._bundles), targets)]
        for agent, valuation in enumerate(instance.valuations):
            for good in range(len(instance.goods)) if self._rules.may_need_unranked else valuation.order.tolist():
                if good not in self._bundles[agent] and good not in self._rules.forbidden[agent]:
                    self._takers.setdefault(good, []).append(agent)
                    self._spare[agent] += valuation.value(good)
        self._goods = sorted(
            self._takers, key=lambda good: min(instance.valuations[a].position(good) for a in self._takers[good])
        )
        self._steps, self._may_hold = 0, cache(self._rules.may_hold)

    def exists(self, index: int) -> bool:
        if index == len(self._goods):
            self._steps += 0 if self._rules.are_upper_limits else 5
            return any(self._spare) and (self._rules.are_upper_limits or keeps_limits(self._instance, self._bundles))
        good = self._goods[index]
        values = {agent: self._instance.valuations[agent].value(good) for agent in self._takers[good]}
        for winners in self._choices(good, values):
            self._apply(good, winners, values, 1)
            found = self.exists(index + 1)
            self._apply(good, winners, values, -1)
            if found:
                return True
        return False

    def _choices(self, good: int, values: dict[int, Rational]) -> Iterator[tuple[int, ...]]:
        rules = self._rules
        groups = [rules.groups[index] for index in rules.groups_of[good]]
        room = min(
            [rules.copies[good] - self._used[good], *(g.most - sum(self._used[x] for x in g.goods) for g in groups)]
        )
        able = [a for a in values if not rules.in_force or self._may_hold(a, (*self._bundles[a], good))]
        needy = [agent for agent, value in values.items() if value > self._spare[agent]]
        others = [agent for agent in able if agent not in needy]
        for count in range(min(room, len(able)) - len(needy), -1, -1) if set(needy) <= set(able) else ():
            for extra in itertools.combinations(others, count):
                self._steps += 1 + len(values)
                if self._steps > _MOST_STEPS or self._clock.overdue():
                    raise Undecided
                yield (*needy, *extra)

    def _apply(self, good: int, winners: tuple[int, ...], values: dict[int, Rational], direction: int) -> None:
        self._used[good] += direction * len(winners)
        for agent, value in values.items():
            if agent not in winners:
                self._spare[agent] -= direction * value
            elif direction > 0:
                self._bundles[agent].append(good)
            else:
                self._bundles[agent].pop()
