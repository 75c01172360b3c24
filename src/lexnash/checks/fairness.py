"""Exact checks of envy-freeness and proportionality.

Floating point clears the pairs of agents that are plainly fine, and the definitions decide the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lexnash.checks.holding import Undecided, best_part
from lexnash.clock import Clock
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.numbers import Floats, Rational

_CLEAR = 1e-8  # relative; far above the error of the logarithms at the largest exponent allowed
_HUGE = 200.0  # a logarithm past any ratio of weights


@dataclass
class BundleView:
    """How `agent`, with `utility`, sees the bundle of an agent that has `scale` times its weight."""

    instance: Instance
    agent: int
    utility: Rational
    bundle: Sequence[int]
    scale: Rational = 1

    def __post_init__(self) -> None:
        self.worth, self.part = best_part(self.instance, self.agent, self.bundle)

    def without(self, good: int) -> Rational:
        if not self.instance.rules.in_force:
            return self.worth - self.value(good)
        return best_part(self.instance, self.agent, (other for other in self.bundle if other != good))[0]

    def value(self, good: int) -> Rational:
        return self.instance.valuations[self.agent].value(good)


def envy_free(view: BundleView) -> bool:
    return view.utility >= view.worth


def envy_free_up_to_one(view: BundleView) -> bool:
    return envy_free(view) or any(view.utility >= view.without(good) for good in view.part)


def envy_free_up_to_any(view: BundleView) -> bool:
    """The good removed is any that the agent values (Caragiannis et al. 2019)."""
    wanted = view.instance.valuations[view.agent].best_first(filter(view.value, view.bundle))
    return envy_free(view) or all(view.utility >= view.without(good) for good in reversed(wanted))


def weighted_envy_free_up_to_one(view: BundleView) -> bool:
    return not view.part or any(view.utility * view.scale >= view.without(good) for good in view.part)


def weakly_weighted_envy_free_up_to_one(view: BundleView) -> bool:
    """The good may be taken from the other or copied for the agent (Chakraborty et al. 2021)."""
    if weighted_envy_free_up_to_one(view):
        return True
    copied = max(best_part(view.instance, view.agent, [good])[0] for good in view.bundle)
    return (view.utility + copied) * view.scale >= view.worth


NOTIONS: dict[str, Callable[[BundleView], bool]] = {
    "EF": envy_free,
    "EF1": envy_free_up_to_one,
    "EFX": envy_free_up_to_any,
    "WEF1": weighted_envy_free_up_to_one,
    "WWEF1": weakly_weighted_envy_free_up_to_one,
}


class EnvyScreen:
    """Every agent's rough view of every bundle, one agent at a time."""

    def __init__(self, instance: Instance, bundles: Sequence[Sequence[int]]) -> None:
        self.instance, self.bundles = instance, bundles
        self.utilities = instance.utilities(bundles)
        self.holders = np.array([agent for agent, bundle in enumerate(bundles) if bundle], dtype=np.int64)
        self._goods = np.array([good for bundle in bundles for good in bundle], dtype=np.int64)
        self._starts = np.cumsum([0, *(len(bundle) for bundle in bundles if bundle)])[:-1]
        self._weights = np.array([float(weight) for weight in instance.entitlements])

    def relative_values(self, agent: int) -> Floats:
        """Each good's value in units of the agent's utility; never 0 for a good that it wants."""
        valuation = self.instance.valuations[agent]
        values = np.zeros(len(self.instance.goods))
        values[valuation.order] = np.exp(np.clip(valuation.logs - numbers.log(self.utilities[agent]), -_HUGE, _HUGE))
        return values

    def suspects(self, agent: int, notions: Sequence[str]) -> dict[str, list[int]]:
        """For each notion, the agents towards which `agent` may fail it, the likeliest first."""
        if not len(self.holders):
            return {notion: [] for notion in notions}
        values = self.relative_values(agent)[self._goods]
        total = np.add.reduceat(values, self._starts) * (1 + _CLEAR)
        top = np.maximum.reduceat(values, self._starts)
        is_several = np.add.reduceat(values > 0, self._starts, dtype=np.int64) > 1
        scale = self._weights[self.holders] / self._weights[agent]
        found = {}
        for notion in notions:
            if notion == "EF":
                excess = total - 1
            elif notion == "EFX":
                excess = total - np.minimum.reduceat(np.where(values > 0, values, np.inf), self._starts) - 1
            else:
                excess = total - top - (1 if notion == "EF1" else scale)
                if notion == "WWEF1" and not self.instance.rules.in_force:  # a rule may bar the copy
                    excess = np.minimum(excess, np.where(top < 1e80, total - (1 + top) * scale, np.inf))
            doubtful = np.flatnonzero((excess > 0) & (is_several | (notion == "EF")) & (self.holders != agent))
            found[notion] = self.holders[doubtful[np.argsort(-excess[doubtful], kind="stable")]].tolist()
        return found

    def view(self, agent: int, other: int) -> BundleView:
        weights = self.instance.entitlements
        return BundleView(
            self.instance, agent, self.utilities[agent], self.bundles[other], weights[other] / weights[agent]
        )

    def envied(self, agent: int) -> list[int]:
        """Everyone whose bundle the agent would rather have, the most envied first."""
        rules, others = self.instance.rules, self.suspects(agent, ["EF"])["EF"]
        values = self.relative_values(agent).tolist() if others else []
        limit = -1 if rules.categories or rules.forbidden[agent] else rules.max_goods[agent]
        verdicts: dict[tuple[int, ...], bool] = {}
        for bundle, other in {tuple(self.bundles[other]): other for other in others}.items():
            is_plain = len(bundle) <= limit and sum(values[good] for good in bundle) > 1 + _CLEAR
            verdicts[bundle] = is_plain or not envy_free(self.view(agent, other))
        return [other for other in others if verdicts[tuple(self.bundles[other])]]

    def is_proportional(self, agent: int) -> bool:
        """The agent has at least 1/n of the most that it could hold of all the goods."""
        instance, count = self.instance, len(self.bundles)
        if self.relative_values(agent).sum() * (1 + _CLEAR) <= count:
            return True
        return (
            self.utilities[agent] * count
            >= best_part(instance, agent, np.flatnonzero(instance.rules.copies).tolist())[0]
        )


def fairness(instance: Instance, bundles: Sequence[Sequence[int]], clock: Clock) -> dict[str, bool | None]:
    """Decide EF, EF1, EFX and PROP, and with unequal weights WEF1 and WWEF1. Cost: O(agents × goods)."""
    screen = EnvyScreen(instance, bundles)
    verdicts: dict[str, bool | None] = dict.fromkeys(["EF", "EF1", "EFX", "PROP"], True)
    verdicts |= dict.fromkeys(["WEF1", "WWEF1"] if instance.weighted else [], True)
    for agent in range(len(bundles)):
        unrefuted = [notion for notion, verdict in verdicts.items() if verdict is not False]
        if clock.overdue():
            return verdicts | dict.fromkeys(unrefuted)
        suspects = screen.suspects(agent, [notion for notion in unrefuted if notion in NOTIONS])
        for notion in unrefuted:
            try:
                if notion == "PROP":
                    holds = screen.is_proportional(agent)
                else:
                    holds = all(NOTIONS[notion](screen.view(agent, other)) for other in suspects[notion])
            except Undecided:
                verdicts[notion] = None
            else:
                verdicts[notion] = verdicts[notion] if holds else False
    return verdicts
