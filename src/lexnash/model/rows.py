"""What every rule comes down to: a sum over (agent, good) pairs and switches, with two limits."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gmpy2 import mpq

from lexnash.model.numbers import Rational, common_step

#: Number of an agent or a good → its whole coefficient. Rows that share one such object are laid out faster.
Terms = Mapping[int, int]
#: A whole number, or ±∞ for none.
Limit = Any

NO_TERMS: Terms = {}


class Row(NamedTuple):
    """least ≤ Σ agents[a] × goods[g] over the pairs handed out + Σ switches[s] over those that are on ≤ most.

    None stands for all agents or goods, each with a coefficient of 1. With `each_agent`, the row holds for each of
    its agents apart. A *switch* is on or off, as suits the allocation, and any value names one; a good's number
    names the one that says that the good is open. While the row's own `switch` is off, its sum is 0.
    """

    agents: Terms | None
    goods: Terms | None
    least: Limit = 0
    most: Limit = math.inf
    each_agent: bool = False
    switch: Any = None
    switches: Mapping[Any, int] = NO_TERMS
    origin: tuple[str, Any] | None = None  # the key of its rule, and its name or place under that key

    def of_good(self, good: int) -> int:
        return 1 if self.goods is None else self.goods.get(good, 0)

    def of_agent(self, agent: int) -> int:
        return 1 if self.agents is None else self.agents.get(agent, 0)


@dataclass(frozen=True, eq=False)
class Queue:
    """A ranking of the agents that some goods share. Tier 0 is the highest, and those left out are in the `last`.

    `name` is that of the good or the group, or empty if all goods share it.
    """

    name: str
    goods: tuple[int, ...]
    tiers: Mapping[int, int]
    last: int

    def tier(self, party: Sequence[int]) -> int:
        """A team stands where its lowest member does."""
        if len(party) == 1:
            return self.tiers.get(party[0], self.last)
        return max(self.tiers.get(agent, self.last) for agent in party)


def ones(numbers: Iterable[int] | None) -> Terms | None:
    """The terms of a plain count."""
    return None if numbers is None else dict.fromkeys(numbers, 1)


def is_plain(terms: Terms | None) -> bool:
    return terms is None or all(coefficient == 1 for coefficient in terms.values())


def whole_terms(amounts: Mapping[int, Rational]) -> tuple[Terms, Rational]:
    """The smallest whole coefficients in these ratios, and what 1 of them stands for."""
    unit = common_step(map(mpq, [*filter(None, amounts.values())] or [1]))
    return {number: int(amount / unit) for number, amount in amounts.items() if amount}, unit


def within(least: Any, most: Any, unit: Rational, *, is_signed: bool = False) -> tuple[Limit, Limit]:
    """The limits on a whole number of units, rounded inwards. None or ∞ is no limit."""
    low = -math.inf if least is None else -int(-mpq(least) // unit)
    high = math.inf if most is None or most == math.inf else int(mpq(most) // unit)
    return low if is_signed else max(low, 0), high
