"""Each agent's values for the goods that it could add to its required ones, in floating point."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lexnash.model import numbers
from lexnash.model.numbers import ROUNDOFF, Floats, Ints
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.pricing.score import LARGEST_EXPONENT


class Bids:
    """Agent i's are at `start[i]` to `start[i + 1]`, best first. The weights average 1."""

    def __init__(self, residual: Residual, mean: PowerMean) -> None:
        self.residual, self.mean, self.instance = residual, mean, residual.instance
        self.p, self.start, self.goods = min(float(mean.p), 1 - ROUNDOFF), residual.start, residual.goods
        self.base_log = numbers.logs(residual.base_utility)
        unit = sum(mean.weights) / len(mean.weights)
        self.weight = np.array(
            [float(weight / unit) for weight in mean.weights] if self.instance.weighted else [1.0] * len(mean.weights)
        )

    @cached_property
    def logs(self) -> Floats:
        logs = self.instance.flat.logs()
        return logs if len(logs) == len(self.goods) else logs[self.residual.is_open]

    @property
    def owners(self) -> Ints:
        return np.repeat(np.arange(len(self.weight), dtype=np.int32), np.diff(self.start))

    @cached_property
    def by_good(self) -> tuple[Ints, Ints, Floats]:
        """The same, good by good: where each good starts, the agents, and the logarithms."""
        count = len(self.instance.goods)
        order = np.argsort(self.goods.astype(np.uint16) if count < 2**16 else self.goods, kind="stable")
        start = np.concatenate([[0], np.cumsum(np.bincount(self.goods, minlength=count))])
        return start, self.owners[order], self.logs[order]

    def score(self, agents: int | Ints | slice, logs: ArrayLike, shift: float) -> Floats:
        """As `score_of`. An unserved agent is left out of a mean with p ≤ 0."""
        relative = np.asarray(logs, dtype=float) - shift
        if self.p:
            exponent = self.p * relative
            relative = np.expm1(np.minimum(exponent, LARGEST_EXPONENT)) / self.p
            if self.p < 0:
                excess = np.maximum(exponent - LARGEST_EXPONENT, 0.0)
                relative = relative + np.exp(LARGEST_EXPONENT) * np.expm1(excess / self.p)
        if self.p <= 0:
            relative = np.where(np.asarray(logs) == -np.inf, 0.0, relative)
        return self.weight[agents] * relative

    def centre(self, log_welfare: float) -> float:
        """The shift nearest to this welfare that keeps every score in range."""
        if self.p > 0:
            return max(log_welfare, self.instance.largest_log - (LARGEST_EXPONENT - 1) / self.p, -1e8)
        return log_welfare if self.p and log_welfare > -np.inf else 0.0

    def rough_welfare(self, logs: Floats) -> float:
        """The log welfare of utilities with these logarithms. It is −∞ if nobody is served."""
        is_served = logs > -np.inf
        if not is_served.any():
            return -np.inf
        logs, weights = logs[is_served], self.weight[is_served]
        total = weights.sum() if self.p <= 0 else self.weight.sum()
        if not self.p:
            return float(weights @ logs / total)
        return float((np.logaddexp.reduce(np.log(weights) + self.p * logs) - np.log(total)) / self.p)
