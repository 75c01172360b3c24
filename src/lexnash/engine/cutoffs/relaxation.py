"""A region's best allocation where priorities count only by what they have ruled out. It is never trusted."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.engine.cutoffs.goal import Goal
from lexnash.engine.cutoffs.region import Region
from lexnash.model.numbers import Floats


class Relaxed(NamedTuple):
    """Without `shares`, the prices are a guess at a proof that the region is empty. `value` compares regions."""

    shares: Floats | None
    prices: dict[int, int]
    value: float = -np.inf


class Relaxation(ABC):
    """`work` is in about microseconds, but counted, so that a run can be repeated."""

    def __init__(self, goal: Goal, clock: Clock) -> None:
        self.goal, self._clock = goal, clock
        self.solves, self.work = 0, 0.0

    def solve(self, region: Region) -> Relaxed:
        """May raise OutOfTime."""
        self.solves, self.work = self.solves + 1, self.work + self.work_of_a_node(region)
        return self._solve(region)

    @staticmethod
    def work_of_a_node(region: Region) -> float:
        """To narrow it, bound it and find its conflicts."""
        return 700 + 0.2 * len(region.is_alive)

    @abstractmethod
    def _solve(self, region: Region) -> Relaxed: ...

    def bounding_prices(self, region: Region) -> dict[int, int]:
        """For a low bound, even where the held aims are below their best."""
        shares, prices, _ = self.solve(region)
        return {} if shares is None else prices
