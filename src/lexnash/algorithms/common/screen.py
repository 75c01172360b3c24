"""The plain cases of the domination test, settled in floating point for a p-mean."""

import math
from collections.abc import Sequence

import numpy as np

from lexnash.model import numbers
from lexnash.model.objective import PowerMean
from lexnash.model.valuation import Valuation
from lexnash.pricing.score import log_sum

_CLEAR = 1e-4  # far above the error of a sum of logarithms at the largest sizes allowed


class Screen:
    """Follows the logarithms of the utilities as goods are given in a common order.

    By concavity, a good adds at most its value times the slope at the agent's poorest, and at least
    its value times the slope at its richest. So whoever this leaves out is dominated.
    """

    def __init__(self, objective: PowerMean, valuations: Sequence[Valuation]) -> None:
        self._power = float(objective.p) - 1
        self._clear = _CLEAR * (1 - self._power)
        self._held = [[-math.inf] for _ in valuations]
        self._slopes = [math.inf] * len(valuations)
        self._bids: dict[int, list[tuple[int, float]]] = {}
        self._logs: list[dict[int, tuple[float, float]]] = []  # of a good, and of it and all later ones
        for agent, (valuation, weight) in enumerate(zip(valuations, map(numbers.log, objective.weights))):
            goods, logs = valuation.order.tolist(), valuation.logs
            self._logs.append(dict(zip(goods, zip(logs.tolist(), np.logaddexp.accumulate(logs[::-1])[::-1].tolist()))))
            for good, bid in zip(goods, (logs + weight).tolist()):
                self._bids.setdefault(good, []).append((agent, bid))

    def contenders(self, good: int) -> list[int]:
        bids, slopes = self._bids[good], self._slopes
        highest = [bid + slopes[agent] for agent, bid in bids]
        keenest, bid = bids[highest.index(max(highest))]
        floor = bid + self._power * log_sum(self._held[keenest][-1], self._logs[keenest][good][1]) - self._clear
        return [agent for (agent, _), most in zip(bids, highest) if most >= floor]

    def give(self, good: int, agent: int) -> None:
        held = self._held[agent]
        held.append(log_sum(held[-1], self._logs[agent][good][0]))
        self._slopes[agent] = self._power * held[-1]

    def take_back(self, agent: int) -> None:
        held = self._held[agent]
        held.pop()
        self._slopes[agent] = self._power * held[-1]
