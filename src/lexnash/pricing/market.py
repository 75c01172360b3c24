"""An instance and a p-mean as a market: resources with prices, and agents that buy bundles.

An agent's *score* for a utility u is w·(ln u − shift) for Nash welfare, and otherwise
w·((u / e^shift)^p − 1) / p, with the weights scaled to average 1. The welfare rises with the total
score. A `shift` near the log welfare keeps p-th powers within the range of a double.

Being unserved is a purchase too: a seat on a *bench*, a resource with just enough room for those
that must be left out. So "serve as much weight as possible" is an ordinary capacity.
"""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lexnash.flows.service import Service
from lexnash.model import numbers
from lexnash.model.numbers import ROUNDOFF, Bundles, Floats, Ints, Rational
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.pricing.score import LARGEST_EXPONENT

NO_BENCH = -1

_OFF_CENTRE = 3  # past this |p × (log welfare − shift)|, the scores of an allocation have lost their precision


class Market:
    """Agent i's goods are at the *positions* start[i] to start[i + 1], best first.

    A *slot* is a run of positions whose goods the agent cannot tell apart: the same value, and the
    same categories and crossing groups. It is named by its first position.
    `served_weight` is needed only where crossing groups keep it below `service.weight`.
    """

    def __init__(
        self, residual: Residual, objective: PowerMean, service: Service, served_weight: Rational | None = None
    ) -> None:
        self.residual, self.objective, self.service = residual, objective, service
        self.instance = instance = residual.instance
        self.agent_count, self.good_count = len(instance.agents), len(instance.goods)
        self.p = min(float(objective.p), 1 - ROUNDOFF)
        self.weight_unit = sum(objective.weights) / self.agent_count
        self.weight = np.array([float(weight / self.weight_unit) for weight in objective.weights])
        self.served_weight = service.weight if served_weight is None else served_weight
        if not objective.serves_first:
            self.served_weight = sum(objective.weights)
        self.total_weight = float(self.served_weight / self.weight_unit)
        self.base_log = numbers.logs(residual.base_utility)
        self.follows_flow = objective.serves_first and self.served_weight == service.weight
        self.most_groups = max(map(len, residual.resources_of), default=1) - 1
        self._lay_out_goods()
        self._lay_out_benches()
        self.set_shift(0.0)
        #: A comparison of two logarithms of slopes times values errs by less than this.
        self.log_slack = 128 * ROUNDOFF * (2 + abs(self.p)) * (float(self.magnitude.max()) + 200)

    def set_shift(self, shift: float) -> None:
        """Prices and bounds from before no longer apply."""
        self.shift = shift
        #: Whether every bundle's score is finite and not too low. Only then is there a bound.
        self.is_in_range = self.p <= 0 or self.p * (float(self.full_log.max()) - shift) <= LARGEST_EXPONENT
        self.full_scores = self.score(slice(None), self.full_log)

    def centre_on(self, log_welfare: float) -> None:
        """Move a p-mean's shift as near to this welfare as keeps the scores in range."""
        self.set_shift(self._centre(log_welfare))

    def _centre(self, log_welfare: float) -> float:
        if self.p > 0:
            return max(log_welfare, float(self.full_log.max()) - (LARGEST_EXPONENT - 1) / self.p)
        return log_welfare if self.p and log_welfare > -math.inf else 0.0

    def distance_from_centre(self, log_welfare: float) -> float:
        return abs(self.p * (self._centre(log_welfare) - self.shift))

    def is_off_centre(self, log_welfare: float) -> bool:
        return self.distance_from_centre(log_welfare) > _OFF_CENTRE

    def log_welfare_of(self, bundles: Bundles) -> float:
        welfare = self.objective.log_welfare(self.instance.utilities(bundles))
        return -math.inf if welfare is None else welfare

    def _lay_out_goods(self) -> None:
        residual, rules, flat = self.residual, self.instance.rules, self.instance.flat
        is_kept = residual.is_open
        if self.follows_flow and self.service.contested.any():
            is_kept = is_kept & (flat.spread(self.service.scarce) | ~self.service.contested[flat.goods])
        kept = slice(None) if is_kept.all() else is_kept
        lengths = flat.sums(is_kept)
        self.start = np.concatenate([[0], np.cumsum(lengths)])
        self.goods, self.logs = flat.goods[kept], flat.logs()[kept]
        self._mark_slots(flat.tiers[kept])
        self.limit = np.minimum(residual.limit, lengths)
        if self.follows_flow:
            self.limit[self.service.scarce] = np.minimum(self.limit[self.service.scarce], 1)
        firsts, lasts = self.start[:-1][lengths > 0], self.start[1:][lengths > 0] - 1
        #: The largest |logarithm| among an agent's values, which scales its rounding errors.
        self.magnitude = np.abs(np.nan_to_num(self.base_log, neginf=0.0))
        ends = np.maximum(np.abs(self.logs[firsts]), np.abs(self.logs[lasts]))
        self.magnitude[lengths > 0] = np.maximum(self.magnitude[lengths > 0], ends)
        #: At least the logarithm of the value of all goods from a position on.
        self.suffix = _suffix_logs(self.logs, self.start, self.magnitude)
        self.full_log = self.base_log.copy()
        self.full_log[lengths > 0] = np.logaddexp(self.base_log[lengths > 0], self.suffix[firsts])
        self.category_start = np.cumsum([0, *map(len, rules.categories_of)])
        self.categories = np.array([index for each in rules.categories_of for index in each], dtype=np.int64)

    def _mark_slots(self, tiers: Ints) -> None:
        residual = self.residual
        kinds: dict[Hashable, int] = {}
        kind = np.array([
            kinds.setdefault((*categories, None, *(resources[1:] if residual.crossing else ())), len(kinds))
            for categories, resources in zip(self.instance.rules.categories_of, residual.resources_of)
        ])  # fmt: skip
        self.opens_slot = np.ones(len(tiers) + 1, dtype=bool)
        self.opens_slot[1:-1] = tiers[1:] != tiers[:-1]
        self.opens_slot[self.start] = True
        if len(kinds) > 1 and not self.opens_slot.all():
            self.goods = self.goods[np.lexsort((kind[self.goods], np.cumsum(self.opens_slot[:-1])))]
            self.opens_slot[1:-1] |= np.diff(kind[self.goods]) != 0

    def _lay_out_benches(self) -> None:
        """The first bench is free: it is for agents that lose nothing of the served weight on it."""
        weights = self.objective.weights
        self.free_bench = len(self.residual.capacity)
        self.exact_capacity: list[Rational] = [*self.residual.capacity.tolist(), self.agent_count]
        self.exact_load: list[Rational] = [1] * self.agent_count
        self.bench = np.full(self.agent_count, self.free_bench, dtype=np.int64)
        needy = np.flatnonzero(self.base_log == -np.inf).tolist()
        if self.follows_flow:
            # Every heaviest set leaves out the same number of each weight.
            bench_of: dict[Rational, int] = {}
            for agent in self.service.unserved:
                if bench_of.setdefault(weights[agent], len(self.exact_capacity)) == len(self.exact_capacity):
                    self.exact_capacity.append(0)
                self.exact_capacity[bench_of[weights[agent]]] += 1
            for agent in needy:
                is_scarce = self.service.scarce[agent]
                self.bench[agent] = bench_of.get(weights[agent], NO_BENCH) if is_scarce else NO_BENCH
        elif self.objective.serves_first:
            self.bench[needy] = len(self.exact_capacity)
            self.exact_capacity.append((sum(weights) - self.served_weight) / self.weight_unit)
            for agent in needy:
                self.exact_load[agent] = weights[agent] / self.weight_unit
        self.capacity = np.array([float(capacity) for capacity in self.exact_capacity])
        self.load = np.array([float(load) for load in self.exact_load])

    def score(self, agents: int | Ints | slice, logs: ArrayLike) -> Floats:
        """The scores of utilities with these logarithms. An unserved agent is left out of a mean with p ≤ 0."""
        relative = np.asarray(logs, dtype=float) - self.shift
        if self.p:
            exponent = self.p * relative
            relative = np.expm1(np.minimum(exponent, LARGEST_EXPONENT)) / self.p
            if self.p < 0:  # as in `score_of`
                excess = np.maximum(exponent - LARGEST_EXPONENT, 0.0)
                relative = relative + math.exp(LARGEST_EXPONENT) * np.expm1(excess / self.p)
        if self.p <= 0:
            relative = np.where(np.asarray(logs) == -np.inf, 0.0, relative)
        return self.weight[agents] * relative

    def total_score(self, utilities: Sequence[Rational]) -> float:
        return math.fsum(self.score(slice(None), numbers.logs(utilities)))

    def log_welfare(self, total_score: float) -> float:
        """The log welfare of this total score, rounded up past the error of the few operations here."""
        if not abs(total_score) < 1e290:
            return -math.inf if total_score == -math.inf else math.inf
        mean = total_score / self.total_weight
        if self.p:
            inner = self.p * (mean + 8 * ROUNDOFF * abs(mean))
            if inner <= -1:
                return -math.inf if self.p > 0 else math.inf
            mean = math.log1p(inner) / self.p
        return self.shift + mean + 8 * ROUNDOFF * (abs(mean) + abs(self.shift))

    def score_of_welfare(self, log_welfare: float) -> float:
        """Roughly the inverse of `log_welfare`."""
        mean = log_welfare - self.shift
        return self.total_weight * (math.expm1(min(self.p * mean, LARGEST_EXPONENT)) / self.p if self.p else mean)

    def good_prices(self, prices: Floats) -> Floats:
        """What each good costs: its own price and those of its groups."""
        total = prices[: self.good_count].copy()
        for group, goods in self.residual.members.items():
            total[goods] += prices[group]
        return total

    def slot_of(self, position: int) -> int:
        while not self.opens_slot[position]:
            position -= 1
        return position

    def slot_end(self, slot: int) -> int:
        end = slot + 1
        while not self.opens_slot[end]:
            end += 1
        return end

    def agent_at(self, position: int) -> int:
        return int(np.searchsorted(self.start, position, side="right")) - 1

    def span(self, agent: int) -> slice:
        return slice(self.start.item(agent), self.start.item(agent + 1))

    def positions(self, agent: int, goods: Sequence[int]) -> list[int] | None:
        """Where these goods are in the agent's list, or None if one of them is not."""
        start, valuation = self.start.item(agent), self.instance.valuations[agent]
        guesses = [start + valuation.position(good) for good in goods]
        end = self.start.item(agent + 1)
        if all(start <= guess < end and self.goods.item(guess) == good for guess, good in zip(guesses, goods)):
            return guesses
        found = start + np.flatnonzero(np.isin(self.goods[start:end], goods))
        return found.tolist() if len(found) == len(goods) else None

    def with_base(self, extras: Sequence[Sequence[int]]) -> Bundles:
        return [[*base, *goods] for base, goods in zip(self.residual.base, extras)]

    @cached_property
    def by_good(self) -> tuple[Ints, Ints, Floats]:
        """The same preferences, good by good: where each good starts, the agents, and the logarithms."""
        order = np.argsort(self.goods.astype(np.uint16) if self.good_count < 2**16 else self.goods, kind="stable")
        agents = np.repeat(np.arange(self.agent_count, dtype=np.int32), np.diff(self.start))[order]
        start = np.concatenate([[0], np.cumsum(np.bincount(self.goods, minlength=self.good_count))])
        return start, agents, self.logs[order]

    @cached_property
    def kind(self) -> list[int]:
        """For each agent, the first agent that it could trade places with in any allocation."""
        first: dict[Hashable, int] = {}
        return [first.setdefault(self.instance.kind(agent), agent) for agent in range(self.agent_count)]


def _suffix_logs(logs: Floats, start: Ints, magnitude: Floats) -> Floats:
    """Each addition errs by at most 4 roundoffs of the agent's magnitude, plus 100."""
    suffix, lengths = np.empty(len(logs)), np.diff(start)
    for length in np.unique(lengths[lengths > 0]).tolist():
        alike = np.flatnonzero(lengths == length)
        for agents in np.array_split(alike, 1 + len(alike) * length // 500_000):
            backwards = start[agents + 1, None] - 1 - np.arange(length)
            padding = 8 * ROUNDOFF * (length + 1) * (magnitude[agents, None] + 100)
            suffix[backwards] = np.logaddexp.accumulate(logs[backwards], axis=1) + padding
    return suffix
