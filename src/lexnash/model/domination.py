"""The paper's domination test (Section 4), shared by its searches and by the exact proof."""

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from lexnash.model.numbers import Rational
from lexnash.model.objective import Objective


class Claim(NamedTuple):
    """An agent's claim to a good. `least` is its utility so far, and `most` adds all that it could still get."""

    agent: int
    value: Rational
    least: Rational
    most: Rational


def dominators(objective: Objective, claims: Sequence[Claim], copies: int = 1) -> dict[int, int]:
    """Map each dominated agent to an agent that dominates it.

    k dominates i if Δᵢ(least, value) < Δₖ(most − value, value): the good does more for k at its richest
    than for i at its poorest. Then no optimal completion gives it to i (the domination lemma). Weak
    domination is the same test with `most` counting only the allocable goods. With several copies, as
    many agents must dominate. Cost: O(n) comparisons for one copy.
    """
    marginal = objective.marginal
    assured = [(marginal(agent, most - value, value), agent) for agent, value, _, most in claims]
    first = itemgetter(0)
    bar, rival = max(assured, key=first) if copies == 1 else sorted(assured, key=first)[-copies]
    return {agent: rival for agent, value, least, _ in claims if marginal(agent, least, value) < bar}
