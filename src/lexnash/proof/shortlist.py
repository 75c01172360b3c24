"""Every agent's possible cores, and who could have each good in a tail."""

import math
from typing import Any

import numpy as np

from lexnash.model.numbers import Ints
from lexnash.pricing.score import log_sum
from lexnash.proof.cores import Core, CoreEnumerator
from lexnash.proof.effort import OutOfSteps
from lexnash.proof.reduced import ReducedLeaf

MOST_CORES = 1_000_000  # bounds the memory


class Shortlist:
    """`cores[agent]` lists the possible cores, and `offers[good]` who could have the good in a tail.

    An offer is agent → (the index in its list, the logarithm of its value). A *bid* is the logarithm of
    what a good does for an agent's score, up to a constant that all agents share.
    """

    def __init__(self, leaf: ReducedLeaf) -> None:
        self.leaf = leaf
        self.market = market = leaf.market
        self._log_weights, self._power = np.log(market.weight).tolist(), market.p - 1
        self.cores: dict[int, list[Core]] = {}
        tails, room = [], MOST_CORES
        for agent, first in enumerate(leaf.twin):
            if first == agent:
                enumerator = CoreEnumerator(leaf, agent)
                if (cores := enumerator.cores(room)) is None:
                    raise OutOfSteps
                self.cores[agent], room = cores, room - len(cores)
                tails.append(enumerator.tail(cores))
            else:
                self.cores[agent] = self.cores[first]
                tails.append(tails[first])
        self.offers = self._strong_offers(tails) if all(self.cores.values()) else {}

    def highest_slope(self, agent: int, cores: list[Core]) -> float:
        """Losing a good of its tail leaves the agent its core. So the good's log plus this bounds the loss."""
        poorest = min((core.low for core in cores if core.low > -math.inf), default=math.inf)
        return self._log_weights[agent] + self._power * poorest

    def assured_bid(self, agent: int, richest: float, log: Any) -> Any:
        """The least that a good would add for an agent that has at most e^richest without it.

        The slope that counts is the one after the gain. The good need not be in the tail of the richest core.
        """
        after = log_sum(richest, log) if isinstance(log, float) else np.logaddexp(richest, log)
        return self._log_weights[agent] + self._power * after + log - self.market.log_slack

    def _strong_offers(self, tails: list[Ints]) -> dict[int, dict[int, tuple[int, float]]]:
        """Drop at once the many offers for a single copy that another plainly beats."""
        market = self.market
        assured = np.full(market.good_count, -np.inf)
        spans = {agent: market.start[agent] + tail for agent, tail in enumerate(tails) if len(tail)}
        for agent, span in spans.items():
            self.leaf.effort.spend(10 + len(span) // 100)
            bids = self.assured_bid(agent, richest(self.cores[agent]), market.logs[span])
            assured[market.goods[span]] = np.maximum(assured[market.goods[span]], bids)
        assured[market.capacity[: market.good_count] > 1] = -np.inf
        offers: dict[int, dict[int, tuple[int, float]]] = {}
        for agent, span in spans.items():
            goods, logs = market.goods[span], market.logs[span]
            kept = self.highest_slope(agent, self.cores[agent]) + logs >= assured[goods]
            self.leaf.effort.spend(int(kept.sum()))
            for good, index, log in zip(goods[kept].tolist(), tails[agent][kept].tolist(), logs[kept].tolist()):
                offers.setdefault(good, {})[agent] = index, log
        return offers


def richest(cores: list[Core]) -> float:
    return max(core.high for core in cores)
