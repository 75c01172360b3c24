"""The exact polish: single transfers and trading cycles, until none raises the welfare."""

import contextlib
import itertools
from collections.abc import Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from lexnash.checks.cycles import trading_cycles
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bids import Bids
from lexnash.model import numbers
from lexnash.model.numbers import Bundles
from lexnash.model.objective import log_gain
from lexnash.model.tally import Move, Tally

_NOBODY = -1
_PASSES_UNDER_RULES = 6


def polish(bids: Bids, bundles: Bundles, clock: Clock) -> Bundles:
    """Improve a valid allocation, at no cost to the aims before the welfare.

    Floating point screens; exact arithmetic decides. For Nash welfare without rules the result is EF1, or WWEF1 with
    weights (Caragiannis et al. 2019; Chakraborty et al. 2021), and Pareto optimal on strict lexicographic values.
    Those guarantees need the polish to end, so there it uses the clock's grace. A pass costs O(preferences).
    """
    if clock.overdue():
        return bundles
    state = _Allocation(bids, bundles, clock)
    has_rules = bool(bids.instance.rules.in_force)
    with contextlib.suppress(OutOfTime):
        for _ in range(_PASSES_UNDER_RULES) if has_rules else itertools.count():
            has_moved = state.transfer_pass() or (not has_rules and state.trade())
            if not has_moved or ((has_rules or bids.p) and clock.expired()):
                break
    return state.bundles


class _Allocation:
    def __init__(self, bids: Bids, bundles: Bundles, clock: Clock) -> None:
        self._bids, self._instance, self._clock = bids, bids.instance, clock
        rules, holdings = self._instance.rules, self._instance.holdings(bundles)
        self._tally, self._has_rules = Tally(rules.layout, bundles), bool(rules.in_force)
        self.bundles, self._utilities = self._tally.bundles, list(holdings.utilities)
        self._log_weights = np.log(bids.weight)
        self._logs = numbers.logs(self._utilities)
        self._keenness = self._log_weights + (bids.p - 1) * self._logs  # ln h'(u)
        self._slack = 1e-11 * (1 + abs(bids.p)) * (np.abs(self._instance.flat.rung_logs).max(initial=0) / 100 + 1)
        self._places = rules.layout.most_goods - holdings.sizes
        is_teamed = np.zeros(len(bundles), dtype=bool)
        for party in rules.layout.parties if rules.layout.has_teams else ():
            is_teamed[party] = len(party) > 1
        self._places[is_teamed] = 0
        self._room = bids.residual.capacity.copy()
        self._holders: list[list[int]] = [[] for _ in self._instance.goods]  # those who are free to give it up
        for agent, good, rank in zip(holdings.agents.tolist(), holdings.goods.tolist(), holdings.ranks.tolist()):
            if good not in rules.layout.forced[agent]:
                for resource in bids.residual.resources_of[good]:
                    self._room[resource] -= 1
                if rank and not is_teamed[agent] and good not in self._instance.keeps[agent]:
                    self._holders[good].append(agent)

    def transfer_pass(self) -> bool:
        """Look at each good that someone may value above its holder, the most valued first."""
        start, agents, logs = self._bids.by_good
        wanted = np.flatnonzero(np.diff(start))
        if not len(wanted):
            return False
        keenness = np.where(self._places > 0, self._keenness, -np.inf)
        # A tangent overstates a gain and understates a loss.
        offers = keenness[agents] + logs
        supply = zip(self._holders, self._bids.residual.capacity.tolist())
        sole = np.array([own[0] if len(own) == 1 == copies else _NOBODY for own, copies in supply], np.int32)
        is_own = agents == np.repeat(sole, np.diff(start))
        least_loss = np.full(len(sole), -np.inf)
        least_loss[np.searchsorted(start, np.flatnonzero(is_own), side="right") - 1] = (
            self._keenness[agents[is_own]] + logs[is_own] - self._slack
        )
        offers[is_own] = -np.inf
        best = np.maximum.reduceat(offers, start[wanted])
        doubtful = np.flatnonzero(best > least_loss[wanted])
        moved = False
        for index in doubtful[np.argsort(-best[doubtful], kind="stable")].tolist():
            good = wanted.item(index)
            for _ in range(max(1, self._room.item(good))):
                self._clock.check()
                if not self._improve(good, best.item(index)):
                    break
                moved = True
        return moved

    def _improve(self, good: int, best_offer: float) -> bool:
        giver, loss = self._cheapest_giver(good)
        if best_offer < loss - self._slack or loss == np.inf:
            return False
        start, all_agents, all_logs = self._bids.by_good
        span = slice(start.item(good), start.item(good + 1))
        agents, logs = all_agents[span], all_logs[span]
        offers = np.where(self._places[agents] > 0, self._keenness[agents] + logs, -np.inf)
        best_taker, best_gain = _NOBODY, loss
        close = []
        while offers[index := offers.argmax()] > max(best_gain - self._slack, -np.inf):
            offers[index] = -np.inf
            taker = agents.item(index)
            if good in self.bundles[taker]:
                continue
            gain = self._gain(taker, self._logs.item(taker), logs.item(index))
            if gain > best_gain - self._slack and self._allows(good, giver, taker):
                if gain > best_gain + self._slack or (gain > best_gain and best_taker != _NOBODY):
                    best_taker, best_gain = taker, gain
                    if gain >= offers.max() - 1e-3:
                        break
                else:
                    close.append(taker)
        if best_taker == _NOBODY:
            best_taker, giver = self._exact_choice(good, close)
        if best_taker != _NOBODY:
            self._move(good, giver, best_taker)
        return best_taker != _NOBODY

    def _gain(self, agent: int, utility_log: float, value_log: float) -> float:
        p = self._bids.p
        if utility_log == -np.inf:
            return np.inf if p <= 0 else self._log_weights.item(agent) + p * value_log - np.log(p)
        return self._log_weights.item(agent) + log_gain(utility_log, value_log, p)

    def _cheapest_giver(self, good: int) -> tuple[int, float]:
        """Who loses least by giving up `good`, and the logarithm of that loss."""
        if all(self._room[each] > 0 for each in self._bids.residual.resources_of[good]):
            return _NOBODY, -np.inf
        giver, least = _NOBODY, np.inf
        for agent in self._holders[good]:
            if len(self.bundles[agent]) <= self._instance.rules.layout.least_goods[agent]:
                continue
            valuation = self._instance.valuations[agent]
            rest = numbers.log(self._utilities[agent] - valuation.value(good))
            if (loss := self._gain(agent, rest, valuation.log_value(good))) < least:
                giver, least = agent, loss
        return giver, least

    def _exact_choice(self, good: int, takers: list[int]) -> tuple[int, int]:
        """The keenest of `takers` and the holder who minds least, if that transfer raises the welfare."""
        if not takers or not self._holders[good]:
            return _NOBODY, _NOBODY
        marginal, weights = self._bids.mean.marginal, self._bids.mean.weights

        def stakes(agents: list[int], *, holds: bool) -> Iterator[tuple[Any, int]]:
            alike = {
                (weights[a], self._utilities[a], self._instance.valuations[a].value(good)): a for a in agents[::-1]
            }
            return ((marginal(a, utility - value * holds, value), a) for (_, utility, value), a in alike.items())

        gain, taker = max(stakes(takers, holds=False), key=itemgetter(0))
        loss, giver = min(stakes(self._holders[good], holds=True), key=itemgetter(0))
        return (taker, giver) if loss < gain and self._allows(good, giver, taker) else (_NOBODY, _NOBODY)

    def _allows(self, good: int, giver: int, taker: int) -> bool:
        return not self._has_rules or self._tally.allows(_moves(good, giver, taker))

    def _move(self, good: int, giver: int, taker: int) -> None:
        self._tally.apply(_moves(good, giver, taker))
        if giver == _NOBODY:
            self._room[self._bids.residual.resources_of[good]] -= 1
        else:
            self._holders[good].remove(giver)
            self._change(giver, -self._instance.valuations[giver].value(good))
        self._holders[good] += [taker] * (good not in self._instance.keeps[taker])
        self._change(taker, self._instance.valuations[taker].value(good))

    def _change(self, agent: int, amount: numbers.Rational) -> None:
        self._utilities[agent] += amount
        self._places[agent] -= 1 if amount > 0 else -1
        self._logs[agent] = log = numbers.log(self._utilities[agent])
        self._keenness[agent] = self._log_weights[agent] + (self._bids.p - 1) * log

    def trade(self) -> bool:
        traded = False
        for cycle in list(trading_cycles(self._instance, self.bundles)):
            valuations = self._instance.valuations
            if any(valuations[agent].tier(got) != valuations[agent].tier(given) for agent, given, got in cycle):
                traded = True
                for agent, _, got in cycle:
                    self._move(got, self._holders[got][0], agent)
        return traded


def _moves(good: int, giver: int, taker: int) -> list[Move]:
    return [(taker, good, 1)] + [(giver, good, -1)] * (giver != _NOBODY)
