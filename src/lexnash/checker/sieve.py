"""Drop the goods of a long list that plainly are in no bundle near the best, before any long number is made.

This is the checker's one use of floating point. Its margin is a million times the error of what it computes.
"""

import math

import numpy as np

from lexnash.checker.parties import Party
from lexnash.model.numbers import Floats
from lexnash.model.scores import Scores

_SHORT_LIST = 40
_MARGIN = 1e-6
_LARGEST_EXPONENT = 300.0
_LARGEST_LOG = 1e5  # with p up to 1,000, the margin still covers the error of a logarithm of this size


class Sieve:
    """For the prices `costs`, which are the same to all, and the bundles that come within `gap` of the best."""

    def __init__(self, costs: list[int], closed: frozenset[int], gap: int, scores: Scores) -> None:
        self._scores, self._p, unit = scores, float(scores.mean.p), 1 << scores.bits
        self._is_usable = min(costs, default=0) >= 0 and max([gap, *costs]) < unit << 500
        if self._is_usable:
            self._costs, self._gap = np.array([cost / unit for cost in costs]), gap / unit
            self._costs[list(closed)] = np.inf
            self._excess_logs = np.array([math.log(cost - gap) if cost > gap else -math.inf for cost in costs])
            self._excess_logs -= math.log(unit) + _MARGIN

    def suits(self, party: Party) -> bool:
        """It must be free to drop any good from a bundle of several."""
        rules, layout = party.rules, party.problem.layout
        valuation = party.problem.instance.valuations[party.team[0]]
        is_free = party.pays_common_prices and not rules.forced and rules.least <= 1 <= rules.most
        return (
            self._is_usable
            and is_free
            and len(valuation.order) > _SHORT_LIST
            and np.abs(valuation.ladder.logs).max() + abs(self._scores.shift) < _LARGEST_LOG
            and not any(layout.caps[cap].least for cap in rules.caps)
        )

    def survivors(self, party: Party, hint: list[int], *, drops_dust: bool = False) -> list[int] | None:
        """None if no floor is known. `hint` keeps the party's own rules.

        *Dust* is the end of the list that adds less than one unit to any bundle near the best.
        """
        valuation, weight = party.problem.instance.valuations[party.team[0]], self._scores.relative(party.weights[0])
        goods, logs = valuation.order, valuation.logs - self._scores.shift
        costs = self._costs[goods]
        if party.rules.barred:
            costs[np.isin(goods, list(party.rules.barred))] = np.inf
        # A good below the top adds less than its value times the slope at the top, which is at least as valuable.
        may_join = (self._excess_logs[goods] <= math.log(weight) + self._p * logs) & (costs < np.inf)
        may_join &= party.size.most > 1
        below = np.logaddexp.accumulate(np.where(may_join, logs, -np.inf)[::-1])[::-1]
        most = self._score(np.logaddexp(logs, np.append(below[1:], -np.inf)), weight)
        # Every bundle with a good in it has one reward for being served, so that is left out of both sides.
        known = [np.array([valuation.position(good) for good in hint])] * bool(hint)
        known += [np.array([np.argmax(self._score(logs, weight) - costs)])] * (not party.rules.caps)
        floor = max((self._surplus(logs[each], costs[each], weight) for each in known), default=-math.inf)
        if not floor > -math.inf or not self._p * logs[0] < _LARGEST_EXPONENT - 20:
            return None
        may_lead = most + _MARGIN * (1 + weight + np.abs(most)) - costs * (1 - _MARGIN) >= floor - self._gap * 2
        poorest = np.maximum.accumulate(np.where(may_lead, np.arange(len(goods)), -1))
        slopes = math.log(weight) + (self._p - 1) * logs[poorest]
        may_join &= (poorest >= 0) & (self._excess_logs[goods] <= slopes + logs)
        if drops_dust:
            may_join &= below + slopes[-1] > -(self._scores.bits + 1) * math.log(2)
        return sorted(goods[may_lead | may_join].tolist())

    def _score(self, logs: Floats, weight: float) -> Floats:
        """For p < 0 a very low score is given as a higher one."""
        return weight * (np.expm1(np.minimum(self._p * logs, _LARGEST_EXPONENT)) / self._p if self._p else logs)

    def _surplus(self, logs: Floats, costs: Floats, weight: float) -> float:
        """At most the surplus of these goods."""
        log = np.logaddexp.reduce(logs)
        if not self._p * log < _LARGEST_EXPONENT:
            return -math.inf
        score = float(self._score(log, weight))
        return score - _MARGIN * (1 + weight + abs(score)) - float(costs.sum()) * (1 + _MARGIN)
