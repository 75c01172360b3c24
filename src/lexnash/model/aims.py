"""What is maximised, as a list of aims in which a later one never costs an earlier one anything."""

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lexnash.errors import InputError
from lexnash.model.flat import Holdings
from lexnash.model.instance import Instance
from lexnash.model.ladder import RankLadder
from lexnash.model.numbers import Bundles, common_step
from lexnash.model.objective import PowerMean

OBJECTIVES = ("nash", "worst-off", "first-choices")


class Aim(NamedTuple):
    """All aims but "welfare" are whole numbers to be made large. So a count that is to be small has the sign −1."""

    name: str  # "served", "unranked", "kept", "rank" or "welfare"
    sign: int = 1
    rank: int = 0


SERVED, UNRANKED, KEPT, WELFARE = Aim("served"), Aim("unranked", -1), Aim("kept"), Aim("welfare")


class Aims:
    """`order` lists the aims, and the first `leading` of them come before the objective."""

    def __init__(self, instance: Instance, mean: PowerMean, objective: str = "nash") -> None:
        self.instance, self.mean, self.objective = instance, mean, objective
        rules = instance.rules
        self.order = [SERVED] * mean.serves_first + [UNRANKED] * rules.may_need_unranked + [KEPT] * any(instance.keeps)
        self.leading = len(self.order)
        if objective == "nash":
            self.order.append(WELFARE)
            return
        if mean.p:
            raise InputError(f"--p is for Nash welfare, and does not go with the objective {objective}.")
        if rules.layout.most_goods.max() > 1:
            raise InputError(f"the objective {objective} needs everyone to take at most one good. Pass --max-goods 1.")
        self.order += self.ranks(objective)

    def ranks(self, objective: str) -> list[Aim]:
        """The last rank is left out, as the served weight settles it."""
        depth = int(self.instance.flat.tiers.max(initial=0)) + 1
        if objective == "worst-off":
            return [Aim("rank", -1, rank) for rank in range(depth, 1, -1)]
        return [Aim("rank", 1, rank) for rank in range(1, depth)]

    @cached_property
    def units(self) -> list[int]:
        """The weights as whole numbers."""
        if not self.instance.weighted:
            return [1] * len(self.mean.weights)
        step = common_step(self.mean.weights)
        return [int(weight / step) for weight in self.mean.weights]

    @cached_property
    def utilities_are_powers_of_two(self) -> bool:
        """With equal weights, and for Nash welfare. Then two totals differ by a multiple of ln 2."""
        flat, takes_one = self.instance.flat, self.instance.rules.layout.most_goods.max() <= 1
        is_strict = (np.diff(flat.first_rung)[flat.ladder_of] == flat.lengths).all()
        is_ranked = all(isinstance(ladder, RankLadder) for ladder in flat.ladders)
        return bool(self.mean.is_plain_nash and takes_one and is_strict and is_ranked)

    @cached_property
    def values_are_powers_of_two(self) -> bool:
        """The same for one good each, where it looks at the values themselves."""
        flat = self.instance.flat
        if not self.mean.is_plain_nash or self.utilities_are_powers_of_two:
            return self.utilities_are_powers_of_two
        halvings = flat.rung_logs / np.log(2)
        if (np.abs(halvings - halvings.round()) > 1e-6).any():
            return False
        return all((own.numerator * own.denominator).bit_count() == 1 for own in flat.values(np.arange(len(halvings))))

    def gains(self, agent: int, good: int) -> Iterator[tuple[Aim, int]]:
        """What one pair adds to the aims that are sums over pairs, whether or not they are in `order`."""
        rules, rank = self.instance.rules, self.instance.valuations[agent].rank(good)
        if rank is None and good not in rules.required[agent]:
            yield UNRANKED, -1
        if good in self.instance.keeps[agent]:
            yield KEPT, 1
        if rank is not None:
            sign = -1 if self.objective == "worst-off" else 1
            yield Aim("rank", sign, rank), sign * self.units[agent]

    def weight_by_rank(self, holdings: Holdings) -> list[int]:
        """In units, for the ranks of the agents' best goods. Entry 0 is the weight that is unserved."""
        if not self.instance.weighted:
            return np.bincount(holdings.best_ranks).tolist()
        weights = [0] * (int(holdings.best_ranks.max()) + 1)
        for rank, unit in zip(holdings.best_ranks.tolist(), self.units):
            weights[rank] += unit
        return weights

    def values(self, bundles: Bundles) -> list[int]:
        """The value of each aim but the welfare."""
        holdings, rules = self.instance.holdings(bundles), self.instance.rules
        by_rank = dict(enumerate(self.weight_by_rank(holdings)))
        values = []
        for aim in self.order:
            if aim == SERVED:
                values.append(sum(by_rank.values()) - by_rank[0])
            elif aim == UNRANKED:
                pairs = zip(holdings.agents[holdings.ranks == 0].tolist(), holdings.goods[holdings.ranks == 0].tolist())
                values.append(-sum(good not in rules.required[agent] for agent, good in pairs))
            elif aim == KEPT:
                values.append(sum(len(kept.intersection(own)) for kept, own in zip(self.instance.keeps, bundles)))
            elif aim != WELFARE:
                values.append(aim.sign * by_rank.get(aim.rank, 0))
        return values

    def without_needless(self, bundles: Bundles) -> Bundles | None:
        """Where no rule can need an unranked good, that aim is not in `order`, and dropping one is always better.

        Returns the allocation without them, or None if there are none.
        """
        rules = self.instance.rules
        if not rules.allow_unranked or UNRANKED in self.order:
            return None
        lean = [
            [good for good in bundle if valuation.rank(good) or good in required]
            for bundle, valuation, required in zip(bundles, self.instance.valuations, rules.required)
        ]
        return lean if sum(map(len, lean)) < sum(map(len, bundles)) else None

    def ideal(self, earlier: Sequence[int]) -> int:
        """A value that the aim after these cannot pass, and that needs no prices to see."""
        aim = self.order[len(earlier)]
        if aim == SERVED:
            return sum(itertools.compress(self.units, self.instance.flat.lengths.tolist()))
        if aim == KEPT:
            return sum(map(len, self.instance.rules.keep))
        return 0 if aim.sign < 0 else earlier[0] - sum(earlier[self.leading :])

    def better(self, first: Bundles, second: Bundles) -> bool:
        ours, theirs = self.values(first), self.values(second)
        if ours != theirs or self.order[-1:] != [WELFARE]:
            return ours > theirs
        return self.mean.better(self.instance.utilities(first), self.instance.utilities(second))
