"""The most weight that can be served, where groups cross, as a p-mean that prices can bound."""

import math

import gmpy2

from lexnash.model import exact
from lexnash.model.instance import Instance
from lexnash.model.numbers import Rational, common_step
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.model.valuation import Valuation

_POWER = gmpy2.mpq(1, 2)


def counting_problem(residual: Residual) -> tuple[Instance, PowerMean]:
    """An instance and a mean that rises with the weight served in this one, and with nothing else."""
    instance = residual.instance
    valuations = []
    for agent, utility in enumerate(residual.base_utility):
        goods = [] if utility else residual.open_goods(agent).tolist()
        valuations.append(Valuation.from_ranks(goods, [0] * len(goods)))
    limits = {name: len(base) + 1 for name, base in zip(instance.agents, residual.base)}
    rules = instance.rules.to_dict() | {"max_goods": limits}
    counting = Instance(instance.agents, instance.goods, valuations, weights=instance.entitlements, **rules)
    mean = PowerMean(instance.entitlements, _POWER)
    return counting, mean


def sufficient_gap(mean: PowerMean) -> float:
    """Every served weight is a multiple of one step, so a bound within this of the best is a proof."""
    return float(common_step(mean.weights) / sum(mean.weights)) / 2


def next_log_welfare(mean: PowerMean, newly_served: Rational) -> float:
    """At most the log welfare, in the counting problem, of any allocation that serves more than `newly_served`."""
    down, up = exact.contexts(96)
    low = exact.log_interval((newly_served + common_step(mean.weights)) / sum(mean.weights), down, up)[0]
    return math.nextafter(float(down.mul(low, 1 / _POWER)), -math.inf)
