"""What is maximised: a sum of increasing concave functions hᵢ of the agents' utilities."""

import contextlib
import math
import numbers as number_types
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import gmpy2
from gmpy2 import mpq

from lexnash.clock import Clock, OutOfTime
from lexnash.errors import InputError, quoted
from lexnash.model import exact, numbers
from lexnash.model.numbers import ZERO, Rational

Utilities = Iterable[tuple[int, Rational]]


class Objective(ABC):
    """The paper's comparison oracle."""

    #: Whether Δᵢ(2x, 2y) ≥ Δᵢ(x, y), which the doubling algorithm needs.
    meets_scaling: bool

    @abstractmethod
    def compare(self, left: Utilities, right: Utilities) -> int:
        """The exact sign of Σ h(left) − Σ h(right). Both sides list the same agents, equally often."""

    def better(self, left: Sequence[Rational], right: Sequence[Rational]) -> bool:
        """Whether the utilities `left`, one for each agent, beat `right`."""
        changed = [agent for agent, utility in enumerate(left) if utility != right[agent]]
        return self.compare([(a, left[a]) for a in changed], [(a, right[a]) for a in changed]) > 0

    def marginal(self, agent: int, utility: Rational, value: Rational) -> Any:
        """Δ(utility, value) = h(utility + value) − h(utility), as a thing that `<` and `>` order exactly."""
        return _Marginal(self, agent, utility, value, math.nan)


class _Marginal:
    """`estimate` is the logarithm of the marginal to within 1e-7, or NaN; it settles clear cases."""

    __slots__ = ("agent", "estimate", "objective", "utility", "value")

    def __init__(self, objective: Objective, agent: int, utility: Rational, value: Rational, estimate: float):
        self.objective, self.agent, self.utility, self.value = objective, agent, utility, value
        self.estimate = estimate

    def __lt__(self, other: "_Marginal") -> bool:
        if abs(self.estimate - other.estimate) > 1e-6:
            return self.estimate < other.estimate
        mine = [(self.agent, self.utility + self.value), (other.agent, other.utility)]
        theirs = [(self.agent, self.utility), (other.agent, other.utility + other.value)]
        return self.objective.compare(mine, theirs) < 0


class PowerMean(Objective):
    """The weighted p-mean; p = 0 is Nash welfare.

    For p ≤ 0, hᵢ(0) counts as −∞ × wᵢ. So the served weight comes first, and hᵢ stays concave.
    A comparison of very long numbers raises OutOfTime if it would outlast `clock`.
    """

    def __init__(self, weights: Sequence[Rational], p: Rational = ZERO, clock: Clock | None = None) -> None:
        self.weights, self.p, self.clock = tuple(weights), p, clock or Clock()
        self.serves_first = p <= 0
        self.meets_scaling = p >= 0
        self.is_plain_nash = p == 0 and self.weights.count(self.weights[0]) == len(weights)

    @cached_property
    def _log_weights(self) -> list[float]:
        return [numbers.log(weight) for weight in self.weights]

    def for_weights(self, weights: Sequence[Rational]) -> "PowerMean":
        return PowerMean(weights, self.p, self.clock)

    def compare(self, left: Utilities, right: Utilities) -> int:
        coefficients: dict[Rational, Rational] = {}
        for agent, utility in left:
            coefficients[utility] = coefficients.get(utility, ZERO) + self.weights[agent]
        for agent, utility in right:
            coefficients[utility] = coefficients.get(utility, ZERO) - self.weights[agent]
        return self.sign_of(coefficients)

    def sign_of(self, coefficients: Mapping[Rational, Rational]) -> int:
        """The sign of Σ c·h(u) over utility u → coefficient c, where h is that of an agent of weight 1."""
        if self.serves_first and coefficients.get(ZERO):
            return -exact.sign(coefficients[ZERO])
        terms = [(utility, c) for utility, c in coefficients.items() if c and utility]
        if not terms:
            return 0
        if not self.p:
            return exact.log_sum_sign(terms, self.clock)
        return exact.power_sum_sign(terms, self.p, self.clock) * exact.sign(self.p)

    def marginal(self, agent: int, utility: Rational, value: Rational) -> Any:
        if self.is_plain_nash:
            return (0, value / utility) if utility else (1, value)
        estimate = math.nan
        if utility and value:
            log_utility = numbers.log(utility)
            if abs(log_utility * self.p) < 1e6:
                gain = log_gain(log_utility, numbers.log(value), float(self.p))
                estimate = self._log_weights[agent] + gain
        return _Marginal(self, agent, utility, value, estimate)

    def served_weight(self, utilities: Sequence[Rational]) -> Rational:
        """The weight that the mean is taken over."""
        return sum((w for u, w in self.weight_by_utility(utilities).items() if u or not self.serves_first), ZERO)

    def weight_by_utility(self, utilities: Sequence[Rational]) -> dict[Rational, Rational]:
        """A crowd shares a few objects, so those are counted first."""
        objects = dict(zip(map(id, utilities), utilities))
        if self.weights.count(self.weights[0]) == len(self.weights):
            entries = [(objects[key], count * self.weights[0]) for key, count in Counter(map(id, utilities)).items()]
        else:
            pairs = Counter(zip(map(id, utilities), self.weights))
            entries = [(objects[key], count * weight) for (key, weight), count in pairs.items()]
        weights: dict[Rational, Rational] = {}
        for utility, weight in entries:
            weights[utility] = weights.get(utility, ZERO) + weight
        return weights

    def log_welfare(self, utilities: Sequence[Rational]) -> float | None:
        """The logarithm of the mean, rounded up so that an optimum is its own bound."""
        weights = self.weight_by_utility(utilities)
        total = sum(weight for utility, weight in weights.items() if utility or not self.serves_first)
        shares = {utility: weight / total for utility, weight in weights.items() if utility}
        if not shares:
            return None
        precision = 160 + self.p.denominator.bit_length()
        down, up = exact.contexts(precision)
        low, high = exact.sum_interval(list(shares.items()), self.p, precision, Clock())
        if self.p:
            low, high = exact.scaled((down.log(low), up.log(high)), 1 / self.p, down, up)
        one: Rational = mpq(1)
        share_of_one: Rational = shares.get(one, ZERO)
        with contextlib.suppress(OutOfTime):
            if low <= 0 <= high and not self.sign_of({**shares, one: share_of_one - 1}):
                return 0.0
        return float(gmpy2.mpfr(high, 0, exact.contexts(53)[1]))


def log_gain(log_utility: float, log_value: float, p: float) -> float:
    """ln(h(u + v) − h(u)) for h = ln or u^p / p, without overflow or cancellation. Needs u, v > 0."""
    relative = log_value - log_utility
    if relative < -40:
        return p * log_utility + relative
    growth = relative if relative > 40 else math.log1p(math.exp(relative))
    power = p * growth
    if abs(power) < 1e-12:
        return p * log_utility + math.log(growth)
    if power > 40:
        return p * log_utility + power - math.log(p)
    return p * log_utility + math.log(math.expm1(power) / p)


class SeparableWelfare:
    """Σ hᵢ(uᵢ), for increasing concave functions of your own.

    Give `functions`, one for each agent in order or by name. Each takes a Fraction and returns an int
    or a Fraction, or `-math.inf` at 0. For functions with irrational values give `compare` instead:
    it takes two lists of (agent, utility) and returns the exact sign of Σ h(first) − Σ h(second).
    `scaling=True` promises hᵢ(2x + 2y) − hᵢ(2x) ≥ hᵢ(x + y) − hᵢ(x), which `doubling` needs.
    """

    def __init__(
        self,
        functions: Sequence[Callable[[Fraction], Any]] | Mapping[str, Callable[[Fraction], Any]] | None = None,
        *,
        compare: Callable[[list[tuple[str, Fraction]], list[tuple[str, Fraction]]], int] | None = None,
        scaling: bool = False,
    ) -> None:
        if (functions is None) == (compare is None):
            raise InputError("SeparableWelfare takes exactly one of functions and compare.")
        self.functions, self.compare, self.scaling = functions, compare, scaling


class Separable(Objective):
    """A SeparableWelfare, tied to the agents of an instance."""

    def __init__(self, welfare: SeparableWelfare, agents: Sequence[str]) -> None:
        self.meets_scaling = welfare.scaling
        self._oracle, self._agents = welfare.compare, agents
        functions = welfare.functions
        if isinstance(functions, Mapping):
            functions = [functions[agent] for agent in agents if agent in functions]
        if functions is not None and len(functions) != len(agents):
            raise InputError("objective: give one function for each agent.")
        self.functions = functions

    def compare(self, left: Utilities, right: Utilities) -> int:
        if self._oracle is not None:
            first, second = ([(self._agents[a], numbers.fraction(u)) for a, u in side] for side in (left, right))
            return exact.sign(self._oracle(first, second))
        ours, theirs = self.total(left), self.total(right)
        return (ours > theirs) - (ours < theirs)

    def written_total(self, utilities: Utilities) -> str:
        infinite, total = self.total(utilities)
        return "-inf" if infinite else str(mpq(total.numerator, total.denominator))

    def total(self, utilities: Utilities) -> tuple[int, Fraction]:
        """Minus the number of terms that are −∞, and the sum of the others."""
        assert self.functions is not None
        infinite, total = 0, Fraction(0)
        for agent, utility in utilities:
            value = self.functions[agent](numbers.fraction(utility))
            if isinstance(value, number_types.Rational):
                total += Fraction(int(value.numerator), int(value.denominator))
            elif value == -math.inf:
                infinite += 1
            else:
                raise InputError(
                    f"objective: the function of {quoted(self._agents[agent])} returned {quoted(value)}, which "
                    "is not exact. Return an int or a Fraction, or give compare= instead."
                )
        return -infinite, total
