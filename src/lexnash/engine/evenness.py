"""Even out ties: first the sizes of the bundles, and then how full the goods are. This is no part of the proof."""

import contextlib
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bids import Bids
from lexnash.engine.tally import Move, Tally
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.numbers import Bundles, Ints
from lexnash.model.objective import log_gain

_NEAR = 1e-7  # logarithms of gains that differ by more are not equal


def evened(aims: Aims, bids: Bids, bundles: Bundles, clock: Clock) -> Bundles:
    """Hand one good to another agent, or move one party to another good, while that changes no aim and evens out.

    Each step lowers the sum of the squared sizes, or keeps it and lowers that of holders² / copies, so this ends.
    """
    with contextlib.suppress(OutOfTime):
        clock.check()
        state = _Allocation(aims, bids, bundles, clock)
        bundles = state.tally.bundles
        while state.hand_over() | state.move_over():
            pass
    return bundles


class _Allocation:
    def __init__(self, aims: Aims, bids: Bids, bundles: Bundles, clock: Clock) -> None:
        self._aims, self._bids, self._instance, self._clock = aims, bids, aims.instance, clock
        self._layout, holdings = aims.instance.rules.layout, aims.instance.holdings(bundles)
        self.tally, self._utilities = Tally(self._layout, bundles), list(holdings.utilities)
        self._sizes, self._logs = holdings.sizes.copy(), holdings.utility_logs.copy()
        self._holders = np.bincount(holdings.goods, minlength=self._layout.good_count)
        self._copies = np.array([max(1, min(row.most, 10**9)) for row in self._layout.shared[: len(self._holders)]])
        self._is_lone = np.ones(len(bundles), dtype=bool)
        self._is_lone[[agent for party in self._layout.parties if len(party) > 1 for agent in party]] = False

    def hand_over(self) -> bool:
        has_moved = False
        has_room = self._is_lone & (self._sizes < self._layout.most_goods)
        can_give = self._is_lone & (
            self._sizes > np.maximum(self._layout.least_goods, self._sizes[has_room].min(initial=10**9) + 1)
        )
        for giver in np.flatnonzero(can_give).tolist():
            for good in self._clock.watch(list(self.tally.bundles[giver]), "evening out"):
                steps = ([(giver, good, -1), (taker, good, 1)] for taker in self._takers(giver, good).tolist())
                has_moved |= any(map(self._try, steps))
        return has_moved

    def _takers(self, giver: int, good: int) -> Ints:
        """Those with at least two goods fewer who might gain just what the giver would lose, the poorest first."""
        bids, valuation = self._bids, self._instance.valuations[giver]
        span = slice(*bids.by_good[0][good : good + 2].tolist())
        agents, logs = bids.by_good[1][span], bids.by_good[2][span]
        if not valuation.rank(good):
            agents = np.setdiff1d(np.arange(len(self._sizes)), agents)
        elif (rest := self._utilities[giver] - valuation.value(good)) or bids.p > 0:
            # A tangent overstates a gain, and one at the far end understates it.
            lowest = np.logaddexp(self._logs[agents], logs)
            least, most = (
                np.log(bids.weight[agents]) + (bids.p - 1) * at + logs for at in (lowest, self._logs[agents])
            )
            log = valuation.log_value(good)
            loss = log_gain(numbers.log(rest), log, bids.p) if rest else bids.p * log - math.log(bids.p)
            loss, slack = loss + math.log(bids.weight[giver]), _NEAR * (1 + abs(bids.p))
            agents = agents[(least <= loss + slack) & (loss - slack <= most)]
        else:
            agents = agents[self._logs[agents] == -np.inf]
        sizes = self._sizes[agents]
        agents = agents[
            self._is_lone[agents] & (sizes < self._sizes[giver] - 1) & (sizes < self._layout.most_goods[agents])
        ]
        return agents[np.argsort(self._sizes[agents], kind="stable")]

    def move_over(self) -> bool:
        has_moved = False
        if self._copies.max(initial=1) > 1:
            for party in self._clock.watch(self._layout.parties, "evening out"):
                for good in list(self.tally.bundles[party[0]]):
                    has_moved |= any(map(self._try, self._moves(party, good)))
        return has_moved

    def _moves(self, party: list[int], good: int) -> Iterator[list[Move]]:
        """To the goods that its first member values alike, where the party would add less, the emptiest first."""
        valuation, size = self._instance.valuations[party[0]], len(party)
        if (tier := valuation.tier(good)) < 0:
            others = np.setdiff1d(np.arange(len(self._holders)), valuation.order)
        elif valuation.is_strict:
            return
        else:
            others = valuation.order[valuation.tiers == tier]
        saved = Fraction(2 * self._holders.item(good) - size, self._copies.item(good))
        added = (2 * self._holders[others] + size) / self._copies[others]
        is_likely = (added <= float(saved)) & (self._holders[others] + size <= self._copies[others])
        for other in others[is_likely][np.argsort(added[is_likely], kind="stable")].tolist():
            if Fraction(2 * self._holders.item(other) + size, self._copies.item(other)) < saved:
                yield [(agent, each, sign) for agent in party for each, sign in ((good, -1), (other, 1))]

    def _try(self, moves: list[Move]) -> bool:
        instance, gains, after = (
            self._instance,
            dict[object, int](),
            {agent: self._utilities[agent] for agent, _, _ in moves},
        )
        self._clock.check()
        for agent, good, sign in moves:
            if sign > 0 and not (instance.rules.allow_unranked or instance.valuations[agent].rank(good)):
                return False
            after[agent] += sign * instance.valuations[agent].value(good)
            for aim, gain in self._aims.gains(agent, good):
                gains[aim] = gains.get(aim, 0) + sign * gain
        if any(gains.get(aim) for aim in self._aims.order) or not self.tally.allows(moves):
            return False
        if self._aims.mean.compare(after.items(), [(agent, self._utilities[agent]) for agent in after]):
            return False
        self.tally.apply(moves)
        for agent, good, sign in moves:
            self._utilities[agent], self._logs[agent] = after[agent], numbers.log(after[agent])
            self._sizes[agent] += sign
            self._holders[good] += sign
        return True
