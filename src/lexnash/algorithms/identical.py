"""The closed form for identical lexicographic valuations (Section 4.1 of the paper)."""

import contextlib
import math

from lexnash.algorithms.common import conditions
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.optimise import optimise
from lexnash.engine.outcome import Outcome, searched
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.certificate import MOST_BITS, Certificate, Leaf, Prices, Proof
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles, Rational
from lexnash.model.objective import Objective, Separable
from lexnash.model.scores import Scores


def applies(instance: Instance, objective: Objective) -> bool:
    return _obstacle(instance, objective) is None


def identical(instance: Instance, objective: Objective) -> Outcome:
    """Give the best n − 1 goods one each, and all the rest to the last agent.

    Optimal for any one concave function shared by all agents. Cost: O(nm), to check the condition.
    """
    if reason := _obstacle(instance, objective):
        conditions.refuse("identical", reason, instance, objective)
    order, last = instance.valuations[0].order.tolist(), len(instance.agents) - 1
    return searched([*(order[agent : agent + 1] for agent in range(last)), order[last:]], "identical")


def stages(aims: Aims, bundles: Bundles, clock: Clock) -> list[Proof | None]:
    """Prices that support the closed form, for the checker. There are none if time runs out.

    The last agent's goods cost their value times a slope between its own and that of the next poorest. Each other
    good costs what leaves its holder the same surplus. With no more goods than agents, the engine finds prices.
    """
    valuation, mean = aims.instance.valuations[0], aims.mean
    if len(bundles) == 1 or len(valuation.order) <= len(bundles):
        return (optimise(aims, clock).certificate or Certificate()).stages
    least, next_least = valuation.utility(bundles[-1]), valuation.utility(bundles[-2])
    shift = max(numbers.log(least), aims.instance.largest_log - 299 / float(mean.p) if mean.p > 0 else -math.inf)
    ratios = (least / valuation.value(bundles[-1][-1]), least / (next_least - least))
    depth = sum(abs(numbers.log(ratio)) for ratio in ratios) + max(float(mean.p), 0) * (shift - numbers.log(least))
    scores = Scores(mean, shift, bits := min(128 + int(depth / math.log(2)), MOST_BITS))

    def score(utility: Rational) -> tuple[int, Rational]:
        _, high, slope = scores.of(mean.weights[0], utility.numerator, utility.denominator)
        return high, (slope or 0) / utility

    with contextlib.suppress(OutOfTime):
        slope = (score(least)[1] + score(next_least)[1]) / 2
        surplus = score(least)[0] - int(slope * least)
        prices = {good: int(slope * valuation.value(good)) for good in clock.watch(bundles[-1], "proving")}
        prices |= {good: score(valuation.value(good))[0] - surplus for (good,) in clock.watch(bundles[:-1], "proving")}
        return [None] * mean.serves_first + [Proof([Leaf(Prices(bits, prices), is_level=True)], float(shift))]
    return []


def _obstacle(instance: Instance, objective: Objective) -> str | None:
    if isinstance(objective, Separable) and (objective.functions is None or len(set(objective.functions)) > 1):
        return "it needs the same function for every agent"
    return (
        conditions.rules_reason(instance)
        or conditions.weights_reason(instance)
        or conditions.identical_reason(instance)
        or conditions.lexicographic_reason(instance)
    )
