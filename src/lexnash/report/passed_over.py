"""Who is passed over in an allocation that breaks the priorities."""

from typing import NamedTuple

from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles


class PassedOver(NamedTuple):
    """Each of the `agents` is passed over at the good by some of the `rivals`. Both are best first.

    `elsewhere` has the good of each rival who holds another, under a limit that the two goods share.
    """

    good: str
    agents: list[str]
    rivals: list[str]
    elsewhere: dict[str, str]

    @property
    def rivals_and_goods(self) -> list[str]:
        return [f"{own} (holding {self.elsewhere[own]})" if own in self.elsewhere else own for own in self.rivals]


def passed_over(instance: Instance, bundles: Bundles) -> list[PassedOver]:
    """The good with the most comes first."""
    priorities, agents, rivals = instance.rules.priorities, dict[int, set[int]](), dict[int, set[int]]()
    if not priorities.rankings or max(map(len, bundles)) > 1:
        return []
    for party, good, lower in instance.rules.rivals_in(bundles).passed_over():
        agents.setdefault(good, set()).update(party)
        rivals.setdefault(good, set()).update(lower)

    def named(own: set[int], good: int) -> list[str]:
        queue = priorities.of_good[good]
        assert queue is not None
        return [instance.agents[agent] for agent in sorted(own, key=lambda agent: (queue.tier([agent]), agent))]

    def elsewhere(good: int) -> dict[str, str]:
        return {
            instance.agents[rival]: instance.goods[own]
            for rival in rivals[good]
            for own in bundles[rival]
            if own != good
        }

    found = [
        PassedOver(instance.goods[good], named(agents[good], good), named(rivals[good], good), elsewhere(good))
        for good in agents
    ]
    return sorted(found, key=lambda own: -len(own.agents))
