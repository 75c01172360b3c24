"""Every agent's possible cores, and who could have each good in a tail."""

import math

import numpy as np

from lexnash.checks.proof.cores import Core, Lister, Window
from lexnash.checks.proof.effort import OutOfSteps
from lexnash.model.numbers import ROUNDOFF, Ints

MOST_CORES = 1_000_000  # bounds the memory


class Shortlist:
    """`cores[agent]` lists the possible cores, and `offers[good]` who could have the good in a tail.

    An offer is agent → (the index in its list, the logarithm of its value).
    """

    def __init__(self, window: Window) -> None:
        self.window = window
        self.market = market = window.market
        self.log_weights = np.log(market.weight).tolist()
        #: Each side of a comparison of offers errs by less than half of this.
        self.log_slack = 128 * ROUNDOFF * (2 + abs(market.p)) * (float(market.magnitude.max()) + 200)
        self.cores: dict[int, list[Core]] = {}
        tails, room = [], MOST_CORES
        for agent, first in enumerate(window.twin):
            if first == agent:
                lister = Lister(window, agent)
                if (cores := lister.cores(room)) is None:
                    raise OutOfSteps
                self.cores[agent], room = cores, room - len(cores)
                tails.append(lister.tail(cores))
            else:
                self.cores[agent] = self.cores[first]
                tails.append(tails[first])
        self.offers = self._strong_offers(tails) if all(self.cores.values()) else {}

    def keenness(self, agent: int, cores: list[Core]) -> tuple[float, float]:
        """The least and the most, over these cores, of the logarithm of the score's slope."""
        power = self.market.p - 1
        richest = max(core.high for core in cores)
        poorest = min((core.low for core in cores if core.low > -math.inf), default=richest)
        return self.log_weights[agent] + power * richest, self.log_weights[agent] + power * poorest

    def _strong_offers(self, tails: list[Ints]) -> dict[int, dict[int, tuple[int, float]]]:
        """Drop at once the many offers for a single copy that another plainly beats."""
        market = self.market
        assured = np.full(market.good_count, -np.inf)
        spans = [market.start[agent] + tail for agent, tail in enumerate(tails)]
        keenness = {agent: self.keenness(agent, self.cores[agent]) for agent, tail in enumerate(tails) if len(tail)}
        for agent, (least, _) in keenness.items():
            goods = market.goods[spans[agent]]
            assured[goods] = np.maximum(assured[goods], least + market.logs[spans[agent]])
        assured[market.capacity[: market.good_count] > 1] = -np.inf
        offers: dict[int, dict[int, tuple[int, float]]] = {}
        for agent, (_, most) in keenness.items():
            goods, logs = market.goods[spans[agent]], market.logs[spans[agent]]
            kept = most + logs >= assured[goods] - self.log_slack
            self.window.effort.spend(10 + int(kept.sum()))
            for good, index, log in zip(goods[kept].tolist(), tails[agent][kept].tolist(), logs[kept].tolist()):
                offers.setdefault(good, {})[agent] = index, log
        return offers
