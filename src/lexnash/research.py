"""The paper's structural tools, as things to run."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lexnash.algorithms import approx
from lexnash.algorithms.common import conditions
from lexnash.clock import Clock
from lexnash.errors import InputError, MethodError, quoted
from lexnash.model.instance import Instance
from lexnash.solving import options

__all__ = ["ConfigurationLP", "Transfer", "configuration_lp", "is_block_balanced", "is_valid", "transfer_witness"]


class Transfer(NamedTuple):
    """Moving `good` from `giver` to `taker` raises the Nash product."""

    good: str
    giver: str
    taker: str


def transfer_witness(instance: Instance, allocation: Mapping[str, Sequence[str]]) -> Transfer | None:
    """The transfer lemma: find i, k and g in Aᵢ with vᵢ(Aᵢ ∖ g) / vₖ(Aₖ) > vᵢ(g) / vₖ(g), exactly.

    A witness shows that the allocation is not Nash optimal; None shows nothing. Every agent must have
    a positive utility, and weights and rules are not allowed. Cost: O(nm).
    """
    if reason := conditions.rules_reason(instance) or conditions.weights_reason(instance):
        raise MethodError(f"the transfer lemma does not apply: {reason}.")
    bundles = instance.numbered(allocation)
    for breach in instance.rules.supply_breaches(bundles):  # a good worth 0 to its holder is the plainest witness
        raise InputError(f"allocation: {breach}.")
    utilities = instance.utilities(bundles)
    if not all(utilities):
        raise MethodError(
            f"the transfer lemma needs positive utilities, and {quoted(instance.agents[utilities.index(0)])} has none."
        )
    for giver, bundle in enumerate(bundles):
        for good in bundle:
            lost = instance.valuations[giver].value(good)
            for taker, valuation in enumerate(instance.valuations):
                if (utilities[giver] - lost) * valuation.value(good) > lost * utilities[taker]:
                    return Transfer(instance.goods[good], instance.agents[giver], instance.agents[taker])
    return None


def is_valid(bundles: Sequence[Sequence[int]], copies: Sequence[int]) -> bool:
    """Whether all `copies[j]` copies of each type j go to distinct agents (Section 3.2). Type 0 is the best."""
    is_distinct = all(len(set(bundle)) == len(bundle) for bundle in bundles)
    return is_distinct and Counter(kind for bundle in bundles for kind in bundle) == Counter(dict(enumerate(copies)))


def is_block_balanced(bundles: Sequence[Sequence[int]], copies: Sequence[int]) -> bool:
    """Whether the allocation is valid and each block of n copies, best first, can go to distinct agents.

    Copies of a type are alike, so that holds just when no agent is ever two copies ahead of another.
    """
    if not is_valid(bundles, copies):
        return False
    counts = [0] * len(bundles)
    for kind in range(len(copies)):
        counts = [count + (kind in bundle) for count, bundle in zip(counts, bundles)]
        if max(counts, default=0) - min(counts, default=0) > 1:
            return False
    return True


@dataclass(frozen=True)
class ConfigurationLP:
    """A solution of the configuration LP and its dual, with the weights scaled to add up to 1.

    `bundles[agent]` lists (goods, yᵢₛ), and `marginals[agent][good]` is xᵢⱼ. The LP's optimum lies from
    `log_value` to `log_upper_bound`. Where all can be served, the latter is
    Σ prices + Σᵢ maxₛ (wᵢ ln vᵢ(S) − prices(S)).
    """

    bundles: dict[str, list[tuple[list[str], float]]]
    marginals: dict[str, dict[str, float]]
    prices: dict[str, float]
    log_value: float
    log_upper_bound: float


def configuration_lp(instance: Instance, *, epsilon: float = 1e-9, time_limit: float | None = 60.0) -> ConfigurationLP:
    """Solve the configuration LP of weighted Nash welfare to within ln(1 + ε), by column generation."""
    if reason := conditions.rules_reason(instance):
        raise MethodError(f"the configuration LP does not apply: {reason}.")
    clock = Clock(options.seconds(time_limit))
    solution = approx.solve_lp(instance, options.share(epsilon, "epsilon", may_be_zero=False), clock)
    search, goods = solution.search, instance.goods
    if search.incumbent.welfare == -math.inf:
        raise MethodError("the configuration LP has no solution: nobody can be served.")
    tree, served = (
        search.welfare_tree(),
        search.aims.mean.served_weight(instance.utilities(search.incumbent.bundles or [])),
    )
    return ConfigurationLP(
        {
            agent: [([goods[good] for good in valuation.best_first(bundle)], share) for bundle, share in own]
            for agent, valuation, own in zip(instance.agents, instance.valuations, solution.shares)
        },
        {agent: {goods[g]: x for g, x in own.items()} for agent, own in zip(instance.agents, solution.marginals)},
        dict(zip(goods, (tree.root.prices / float(served / search.market.weight_unit)).tolist())),
        solution.log_value,
        search.log_welfare(tree, tree.root.bound),
    )
