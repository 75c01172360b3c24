"""All preferences, and what an allocation gives, as flat arrays. Work on a crowd is done on these."""

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lexnash.model.ladder import Ladder
from lexnash.model.numbers import ZERO, Flags, Floats, Ints, Rational
from lexnash.model.valuation import Valuation

_SMALL_BUNDLE = 8


class Preferences:
    """Agent i's wanted goods are at the positions `start[i]` to `start[i + 1]`, best first.

    A *rung* numbers one value of one ladder, so agents that share a ladder share its rungs.
    """

    def __init__(self, valuations: Sequence[Valuation]) -> None:
        orders = [valuation.order for valuation in valuations]
        self.lengths = np.fromiter(map(len, orders), np.int64, len(orders))
        self.start = np.concatenate([[0], np.cumsum(self.lengths)])
        self.goods = np.concatenate(orders)
        self.tiers = np.concatenate([valuation.tiers for valuation in valuations])
        numbers: dict[Ladder, int] = {}
        self.ladder_of = np.array([numbers.setdefault(valuation.ladder, len(numbers)) for valuation in valuations])
        self.ladders = list(numbers)
        self.first_rung = np.cumsum([0, *(len(ladder.logs) for ladder in self.ladders)])
        self.rung_logs = np.concatenate([ladder.logs for ladder in self.ladders])
        self._demand: Ints | None = None

    def spread(self, of_agents: np.ndarray) -> np.ndarray:
        """For each position, its agent's entry."""
        return np.repeat(of_agents, self.lengths)

    def owners(self) -> Ints:
        return self.spread(np.arange(len(self.lengths), dtype=np.int32))

    def rungs(self) -> Ints:
        return self.spread(self.first_rung[self.ladder_of].astype(np.int32)) + self.tiers

    def rungs_at(self, agents: Ints, ranks: Ints) -> Ints:
        """Numbered from 1, with 0 for a rank of 0."""
        return np.where(ranks > 0, self.first_rung[self.ladder_of[agents]] + ranks, 0)

    def logs(self) -> Floats:
        return self.rung_logs[self.rungs()]

    def values(self, rungs: Ints) -> list[Rational]:
        ladders = self.first_rung.searchsorted(rungs, side="right") - 1
        tiers = (rungs - self.first_rung[ladders]).tolist()
        return [self.ladders[ladder].value(tier) for ladder, tier in zip(ladders.tolist(), tiers)]

    def demand(self, good_count: int) -> Ints:
        """For each good, how many rank it, and how many rank it first."""
        if self._demand is None:
            self._demand = np.array(
                [np.bincount(own, minlength=good_count) for own in (self.goods, self.goods[self.tiers == 0])]
            )
        return self._demand

    def sums(self, of_positions: np.ndarray) -> np.ndarray:
        return segment_sums(of_positions, self.start)

    def marks(self, sets: Sequence[frozenset[int]], valuations: Sequence[Valuation]) -> Flags:
        """For each position, whether its good is in its agent's set."""
        marked = np.zeros(len(self.goods), dtype=bool)
        for agent in itertools.compress(itertools.count(), sets):
            positions = [position for position in map(valuations[agent].position, sets[agent]) if position >= 0]
            marked[self.start[agent] + np.array(positions, dtype=np.int64)] = True
        return marked


class Holdings:
    """The (agent, good) pairs of an allocation. `positions` are those of `Preferences`, or −1 for a good worth 0."""

    def __init__(self, flat: Preferences, valuations: Sequence[Valuation], bundles: Sequence[Sequence[int]]) -> None:
        self._flat = flat
        self.sizes = np.fromiter(map(len, bundles), np.int64, len(bundles))
        self.start = np.concatenate([[0], np.cumsum(self.sizes)])
        self.goods = np.fromiter(itertools.chain.from_iterable(bundles), np.int64, self.start[-1])
        self.agents = np.repeat(np.arange(len(bundles)), self.sizes)
        if self.sizes.max() > _SMALL_BUNDLE or len(flat.goods) > 100 * len(self.goods):
            places = np.array([valuations[a].position(g) for a, bundle in enumerate(bundles) for g in bundle], np.int64)
            self.positions = np.where(places < 0, -1, flat.start[self.agents] + places)
            return
        self.positions = np.full(len(self.goods), -1)
        for index in range(self.sizes.max()):
            sought = np.full(len(bundles), -1, dtype=np.int32)
            sought[self.sizes > index] = self.goods[self.start[:-1][self.sizes > index] + index]
            found = np.flatnonzero(flat.goods == flat.spread(sought))
            self.positions[self.start[flat.start.searchsorted(found, side="right") - 1] + index] = found

    @cached_property
    def ranks(self) -> Ints:
        """The rank that each pair's agent gave its good, or 0."""
        ranks, is_ranked = np.zeros(len(self.goods), dtype=np.int64), self.positions >= 0
        ranks[is_ranked] = self._flat.tiers[self.positions[is_ranked]] + 1
        return ranks

    @cached_property
    def best_ranks(self) -> Ints:
        """For each agent, the rank of its best good, or 0."""
        best = np.full(len(self.sizes), none := np.iinfo(np.int64).max)
        np.minimum.at(best, self.agents[self.ranks > 0], self.ranks[self.ranks > 0])
        return np.where(best == none, 0, best)

    @cached_property
    def _rungs(self) -> Ints:
        return (self._flat.first_rung[self._flat.ladder_of[self.agents]] + self.ranks - 1)[self.ranks > 0]

    @cached_property
    def utilities(self) -> list[Rational]:
        """Agents that hold the same rungs share one object."""
        distinct, which = np.unique(self._rungs, return_inverse=True)
        values, agents = self._flat.values(distinct), self.agents[self.ranks > 0]
        if self.sizes.max() <= 1:
            table = np.full(len(self.sizes), len(values))
            table[agents] = which
            return list(map([*values, ZERO].__getitem__, table.tolist()))
        rungs, ends = which.tolist(), np.cumsum(np.bincount(agents, minlength=len(self.sizes))).tolist()
        keys = [tuple(rungs[first:last]) for first, last in zip([0, *ends], ends)]
        sums = {key: sum(map(values.__getitem__, key), ZERO) for key in dict.fromkeys(keys)}
        return list(map(sums.__getitem__, keys))

    @cached_property
    def utility_logs(self) -> Floats:
        """To about the accuracy of a sum of logarithms."""
        logs = np.full(len(self.sizes), -np.inf)
        np.logaddexp.at(logs, self.agents[self.ranks > 0], self._flat.rung_logs[self._rungs])
        return logs

    def best_first(self) -> Ints:
        """The goods, with each agent's in the order of its list."""
        if self.sizes.max() <= 1:
            return self.goods
        return self.goods[np.lexsort((self.goods, self.positions, self.positions < 0, self.agents))]


def segment_sums(values: np.ndarray, start: Ints) -> np.ndarray:
    """The sum of `values[start[i] : start[i + 1]]` for each i."""
    sums = np.zeros(len(start) - 1, dtype=np.int64 if values.dtype == bool else values.dtype)
    is_filled = start[:-1] < start[1:]
    if is_filled.any():
        sums[is_filled] = np.add.reduceat(values, start[:-1][is_filled], dtype=sums.dtype)
    return sums


def ranges(firsts: Ints, lengths: Ints) -> Ints:
    """The numbers from each first on, as many as its length, one run after another."""
    ends = np.cumsum(lengths)
    return np.repeat(firsts - (ends - lengths), lengths) + np.arange(ends[-1] if len(ends) else 0)
