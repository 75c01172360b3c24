"""Exact checks of envy-freeness and proportionality.

Floating point clears the agents and bundles that are plainly fine, and the definitions decide the rest.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lexnash.checks.envy_screen import CLEAR, EnvyScreen
from lexnash.checks.holding import Undecided, best_part
from lexnash.clock import Clock, OutOfTime
from lexnash.model.instance import Instance
from lexnash.model.numbers import Rational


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
_IMPLIED_BY = {"EFX": "EF", "EF1": "EFX"}


def is_proportional(instance: Instance, agent: int, utility: Rational) -> bool:
    """The agent has at least 1/n of the most that it could hold of all the goods."""
    order = instance.valuations[agent].order
    return (
        utility * len(instance.agents)
        >= best_part(instance, agent, order[instance.rules.copies[order] > 0].tolist())[0]
    )


def view_of(screen: EnvyScreen, agent: int, bundle: int) -> BundleView:
    """By weight, a bundle is most enviable with the lightest of its holders."""
    weights = screen.instance.entitlements
    scale = weights[screen.lightest[bundle]] / weights[agent]
    return BundleView(screen.instance, agent, screen.utilities[agent], screen.distinct[bundle], scale)


def envied(screen: EnvyScreen, agent: int) -> list[int]:
    """The distinct bundles that the agent would rather have, the most envied first."""
    rules, (bundles, excess) = screen.instance.rules.layout.own_rules([agent]), screen.suspects(agent, "EF")
    limit = -1 if rules.caps or rules.barred else rules.most
    is_plain = (screen.sizes[bundles] <= limit) & (excess > 4 * CLEAR * (1 + excess))
    return [
        b for b, plain in zip(bundles.tolist(), is_plain.tolist()) if plain or not envy_free(view_of(screen, agent, b))
    ]


def fairness(instance: Instance, bundles: Sequence[Sequence[int]], clock: Clock) -> dict[str, bool | None]:
    """Decide EF, EF1, EFX and PROP, and with unequal weights WEF1 and WWEF1. What there is no time for is None.

    Cost: for each kind of agent in doubt, the distinct bundles that hold a good which it wants.
    """
    others = ["PROP", *(["WEF1", "WWEF1"] if instance.weighted else [])]
    verdicts: dict[str, bool | None] = dict.fromkeys(["EF", "EF1", "EFX", *others])
    if not clock.overdue():
        screen = EnvyScreen(instance, bundles)
        for notion in ["EF", "EFX", "EF1", *others]:  # the strongest first
            is_implied = notion in _IMPLIED_BY and verdicts[_IMPLIED_BY[notion]]
            verdicts[notion] = is_implied or _decide(screen, notion, clock)
    return verdicts


def _decide(screen: EnvyScreen, notion: str, clock: Clock) -> bool | None:
    verdict, seen = True, set()
    try:
        clock.check()
        doubtful = np.flatnonzero(screen.may_fail(notion)).tolist()
        for agent in clock.watch(doubtful, f"checking {notion}", len(doubtful)):
            if (viewpoint := screen.viewpoint(agent)) in seen:
                continue
            seen.add(viewpoint)
            try:
                if not _holds_for(screen, notion, agent, clock):
                    return False
            except Undecided:
                verdict = False
    except OutOfTime:
        return None
    return verdict or None


def _holds_for(screen: EnvyScreen, notion: str, agent: int, clock: Clock) -> bool:
    if notion == "PROP":
        return screen.is_plainly_proportional(agent) or is_proportional(screen.instance, agent, screen.utilities[agent])
    suspects = clock.watch(screen.suspects(agent, notion)[0].tolist(), f"checking {notion}")
    return all(NOTIONS[notion](view_of(screen, agent, bundle)) for bundle in suspects)
