"""Even out ties: first the sizes of the bundles, and then how full the goods are. This is no part of the proof."""

import contextlib
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bids import Bids
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.numbers import Bundles, Flags, Floats, Ints
from lexnash.model.tally import Move, Tally

_NEAR = 1e-7  # logarithms of gains that differ by more are not equal


def evened(
    aims: Aims, bids: Bids, bundles: Bundles, clock: Clock, makes: Callable[[list[Move]], bool] | None = None
) -> Bundles:
    """Hand one good to another agent, or move one party to another good, while that changes no aim and evens out.

    Each step lowers the sum of the squared sizes, or keeps it and lowers that of holders² / copies, so this ends.
    `makes` has the last word on each move, for a rule that has no rows.
    """
    with contextlib.suppress(OutOfTime):
        clock.check()
        state = _Allocation(aims, bids, bundles, clock, makes)
        bundles = state.tally.bundles
        while state.hand_over() | state.move_over():
            pass
    return bundles


class _Allocation:
    def __init__(
        self, aims: Aims, bids: Bids, bundles: Bundles, clock: Clock, makes: Callable[[list[Move]], bool] | None
    ) -> None:
        self._makes = makes
        self._aims, self._bids, self._instance, self._clock = aims, bids, aims.instance, clock
        self._layout, holdings = aims.instance.rules.layout, aims.instance.holdings(bundles)
        self.tally, self._utilities = Tally(self._layout, bundles), list(holdings.utilities)
        self._sizes, self._logs = holdings.sizes.copy(), holdings.utility_logs.copy()
        rules = aims.instance.rules
        self._holders = rules.places_taken_in_each(bundles)
        self._copies, self._size_of = rules.copies.clip(min=1), rules.sizes.of
        self._is_lone = np.ones(len(bundles), dtype=bool)
        self._is_lone[[agent for party in self._layout.parties if len(party) > 1 for agent in party]] = False

    def hand_over(self) -> bool:
        has_moved, sizes, known = False, self._sizes, dict[tuple[int, float], Ints]()
        has_room = self._is_lone & (sizes < self._layout.most_goods)
        can_give = self._is_lone & (
            sizes > np.maximum(self._layout.least_goods, sizes[has_room].min(initial=10**9) + 1)
        )
        for giver in np.flatnonzero(can_give).tolist():
            for good in self._clock.watch(list(self.tally.bundles[giver]), "evening out"):
                # In a crowd many would lose the same. What is known may be stale, but then another pass follows.
                if (key := (good, self._loss(giver, good))) not in known:
                    known[key] = self._takers(*key, has_room)
                takers = known[key][sizes[known[key]] < sizes[giver] - 1]
                takers = takers[np.argsort(sizes[takers], kind="stable")]
                has_moved |= any(self._try([(giver, good, -1), (taker, good, 1)]) for taker in takers.tolist())
        return has_moved

    def _loss(self, giver: int, good: int) -> float:
        """The logarithm of what its score would lose. It is ∞ if it would no longer be served."""
        bids, valuation = self._bids, self._instance.valuations[giver]
        if not valuation.rank(good):
            return -math.inf
        rest = np.array([numbers.log(self._utilities[giver] - valuation.value(good))])
        return math.log(bids.weight[giver]) + _log_gains(rest, np.array([valuation.log_value(good)]), bids.p).item()

    def _takers(self, good: int, loss: float, has_room: Flags) -> Ints:
        """Those who might gain just so much by the good."""
        bids, span = self._bids, slice(*self._bids.by_good[0][good : good + 2].tolist())
        agents, logs = bids.by_good[1][span], bids.by_good[2][span]
        if loss == -math.inf:
            agents = np.setdiff1d(np.flatnonzero(has_room), agents)
        else:
            agents, logs = agents[has_room[agents]], logs[has_room[agents]]
            gains = np.log(bids.weight[agents]) + _log_gains(self._logs[agents], logs, bids.p)
            agents = agents[np.isclose(gains, loss, rtol=0, atol=_NEAR * (1 + abs(bids.p)))]
        return agents[[good not in self.tally.bundles[agent] for agent in agents.tolist()]]

    def move_over(self) -> bool:
        has_moved = False
        if self._copies.max(initial=1) > 1:
            for party in self._clock.watch(self._layout.parties, "evening out"):
                for good in list(self.tally.bundles[party[0]]):
                    has_moved |= any(map(self._try, self._moves(party, good)))
        return has_moved

    def _moves(self, party: list[int], good: int) -> Iterator[list[Move]]:
        """To the goods that its first member values alike, where the party would add less, the emptiest first."""
        valuation, size = self._instance.valuations[party[0]], sum(map(self._size_of, party))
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
        if self._makes is not None and not self._makes(moves):
            return False
        self.tally.apply(moves)
        for agent, good, sign in moves:
            self._utilities[agent], self._logs[agent] = after[agent], numbers.log(after[agent])
            self._sizes[agent] += sign
            self._holders[good] += sign * self._size_of(agent)
        return True


def _log_gains(utility_logs: Floats, value_logs: Floats, p: float) -> Floats:
    """The logarithm of what each value adds to the score of each utility, for a weight of 1."""
    is_served = utility_logs > -np.inf
    before = np.where(is_served, utility_logs, 0.0)
    ratios = value_logs - before
    rises = np.logaddexp(0, ratios.clip(min=-30))
    gains = np.log(-np.expm1(-abs(p) * rises) / abs(p)) + max(p, 0) * rises + p * before if p else np.log(rises)
    first = p * value_logs - math.log(p) if p > 0 else np.inf
    return np.where(is_served, gains + np.minimum(ratios + 30, 0), first)
