"""Who may envy which bundle, in floating point. What this leaves out is plainly fine."""

from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from lexnash.model.flat import ranges
from lexnash.model.instance import Instance
from lexnash.model.numbers import Flags, Floats, Ints

CLEAR = 1e-7  # relative; far above the error of the logarithms at the largest exponent allowed
_HUGE = 200.0  # a logarithm past any ratio of weights
_SUMMED = 32  # of an agent's best goods; each one after them counts as much as the last


class EnvyScreen:
    """Envy is towards the `distinct` bundles, each with its `holders`. Values are in units of the viewer's utility."""

    def __init__(self, instance: Instance, bundles: Sequence[Sequence[int]]) -> None:
        self.instance, self._bundles, self._holdings = instance, bundles, instance.holdings(bundles)
        self.utilities = self._holdings.utilities

    @cached_property
    def _holders(self) -> dict[tuple[int, ...], list[int]]:
        holders: dict[tuple[int, ...], list[int]] = {}
        if self._holdings.sizes.max() <= 1:
            order = np.argsort(self._holdings.goods, kind="stable")
            goods, firsts = np.unique(self._holdings.goods[order], return_index=True)
            agents = np.split(self._holdings.agents[order], firsts[1:])
            return {(good,): own.tolist() for good, own in zip(goods.tolist(), agents)}
        for agent, bundle in enumerate(self._bundles):
            if bundle:
                holders.setdefault(tuple(sorted(bundle)), []).append(agent)
        return holders

    @cached_property
    def distinct(self) -> list[tuple[int, ...]]:
        return list(self._holders)

    @cached_property
    def holders(self) -> list[list[int]]:
        return list(self._holders.values())

    @cached_property
    def sizes(self) -> Ints:
        return np.array(list(map(len, self.distinct)), dtype=np.int64)

    @cached_property
    def lightest(self) -> list[int]:
        weights = self.instance.entitlements
        return [min(own, key=weights.__getitem__) if self.instance.weighted else own[0] for own in self.holders]

    @cached_property
    def _weights(self) -> Floats:
        return np.array(list(map(float, self.instance.entitlements)))

    @cached_property
    def _lightest_weights(self) -> Floats:
        return self._weights[self.lightest]

    @cached_property
    def _by_good(self) -> tuple[Ints, Ints, Ints]:
        """The bundles that hold each good: where they start, how many they are, and all of them."""
        goods = np.array([good for bundle in self.distinct for good in bundle], dtype=np.int64)
        counts = np.bincount(goods, minlength=len(self.instance.goods))
        bundles = np.repeat(np.arange(len(self.distinct)), self.sizes)[np.argsort(goods, kind="stable")]
        return np.cumsum(counts) - counts, counts, bundles

    def _relative(self, logs: Floats, utility_logs: Floats | float) -> Floats:
        """Never 0, and never infinite."""
        return np.exp(np.clip(logs - utility_logs, -_HUGE, _HUGE))

    @cached_property
    def _best_case(self) -> tuple[Floats, Floats]:
        """For each agent, the most that any held bundle could be worth, with and without its best good."""
        flat, holdings = self.instance.flat, self._holdings
        totals = np.zeros((2, len(flat.lengths)))
        is_held = np.bincount(holdings.goods, minlength=len(self.instance.goods)) > 0
        before = np.concatenate([[0], np.cumsum(is_held[flat.goods])])
        held = np.flatnonzero(is_held[flat.goods])
        most = np.minimum(np.diff(before[flat.start]), holdings.sizes.max())
        counts = np.minimum(most, _SUMMED)
        agents = np.repeat(np.arange(len(counts)), counts)
        places = ranges(before[flat.start[:-1]], counts)
        logs = flat.rung_logs[flat.first_rung[flat.ladder_of[agents]] + flat.tiers[held[places]]]
        values = self._relative(logs, holdings.utility_logs[agents])
        values[np.cumsum(counts)[most > counts] - 1] *= (most - counts + 1)[most > counts]
        totals[0] = np.bincount(agents, values, len(counts))
        totals[1] = np.bincount(agents, values * (places > before[flat.start[agents]]), len(counts))
        return totals[0] * (1 + CLEAR), totals[1] * (1 + CLEAR)

    def viewpoint(self, agent: int) -> Hashable:
        """Agents with equal viewpoints envy the same bundles."""
        # The utility first: powers of two share 61 hashes, and kinds are slow to compare.
        return self.utilities[agent], self.instance.kind(agent)

    def may_fail(self, notion: str) -> Flags:
        """The agents that need a closer look."""
        flat, holdings = self.instance.flat, self._holdings
        if notion == "PROP":
            top_logs = np.append(flat.rung_logs, -np.inf)[flat.first_rung[flat.ladder_of]]
            most = np.minimum(flat.lengths, self.instance.rules.max_goods)
            return most * self._relative(top_logs.clip(min=-1e18), holdings.utility_logs) * (1 + CLEAR) > len(most)
        if notion != "EF" and holdings.sizes.max() <= 1:
            return np.zeros(len(holdings.sizes), dtype=bool)
        whole, rest = self._best_case
        if notion in ("EF", "EFX"):
            return (whole > 1) & ~((holdings.sizes.max() <= 1) & (holdings.best_ranks == 1))
        return rest > (1 if notion == "EF1" else self._weights.min() / self._weights)

    def is_plainly_proportional(self, agent: int) -> bool:
        best = self.instance.valuations[agent].logs[: self.instance.rules.max_goods.item(agent)]
        total = self._relative(best, self._holdings.utility_logs[agent]).sum()
        return bool(total * (1 + CLEAR) <= len(self.utilities))

    def suspects(self, agent: int, notion: str) -> tuple[Ints, Floats]:
        """The bundles towards which the agent may fail the notion, the likeliest first, and by how much at most."""
        valuation, (firsts, counts, all_bundles) = self.instance.valuations[agent], self._by_good
        counts = counts[valuation.order]
        bundles = all_bundles[ranges(firsts[valuation.order], counts)]
        if not len(bundles):
            return bundles, np.zeros(0)
        order = np.argsort(bundles, kind="stable")
        values = np.repeat(self._relative(valuation.logs, self._holdings.utility_logs[agent]), counts)[order]
        starts = np.flatnonzero(np.diff(bundles[order], prepend=-1))
        ends = np.append(starts[1:], len(values))
        bundles, total, top = bundles[order[starts]], np.add.reduceat(values, starts) * (1 + CLEAR), values[starts]
        if notion in ("EF", "EF1", "EFX"):
            excess = total - {"EF": 0, "EF1": top, "EFX": values[ends - 1]}[notion] - 1
        else:
            scale = self._lightest_weights[bundles] / self._weights[agent]
            excess = total - top - scale
            if notion == "WWEF1" and not self.instance.rules.in_force:  # a rule may bar the copy
                excess = np.minimum(excess, np.where(top < 1e80, total - (1 + top) * scale, np.inf))
        doubtful = np.flatnonzero((excess > 0) & ((ends - starts > 1) | (notion == "EF")))
        doubtful = doubtful[np.argsort(-excess[doubtful], kind="stable")]
        return bundles[doubtful], excess[doubtful]
