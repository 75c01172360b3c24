"""Compile the kernels, or load them from the cache: `python -m lexnash.engine.warm_up`."""

import sys

import numpy as np

from lexnash import jit_cache
from lexnash.clock import Clock
from lexnash.engine import anneal
from lexnash.flows import assignment, network
from lexnash.flows.assignment_kernel import Options
from lexnash.lp.compact import Compact
from lexnash.model.aims import WELFARE, Aims
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.model.residual import SINK, Residual
from lexnash.pricing import demand
from lexnash.pricing.goal import Goal, Region
from lexnash.pricing.market import Market


def warm_up(*, anneals_first: bool = False) -> None:
    """The types of a kernel's arguments are the same for every instance, so the smallest will do."""
    instance = Instance.from_valuations([[1]])
    residual, market = Residual(instance), Market(Aims(instance, PowerMean(instance.entitlements)), Clock())
    options = Options(residual.start, residual.goods, np.zeros(1), np.array([-1]), np.zeros(1))
    pricer = demand.Pricer(Goal(market, WELFARE, [1]))
    compact = Compact(market)
    one_arc = network.Network(np.array([0]), np.array([1]), np.array([1]), np.array([1, -1]), Clock())
    calls = [
        (network.KERNEL, lambda: one_arc.minimise(np.array([1]), 1)),
        (assignment.KERNEL, lambda: assignment.assign(options, residual.capacity, np.array([SINK]), Clock())),
        (demand.KERNEL, lambda: pricer.ask(np.zeros(0), Region.whole(market))),
    ]
    annealing = anneal.KERNEL, lambda: anneal.Annealer(compact).run(compact.pairs_of([[]]), 1, anneal.HOT, 0, Clock())
    for kernel, call in [annealing, *calls] if anneals_first else [*calls, annealing]:
        kernel.compile()
        call()
        kernel.seal()


if __name__ == "__main__":
    with jit_cache.holding(sys.argv[1:]):
        warm_up(anneals_first="anneal_kernel.anneal" in sys.argv)  # the kernel that is waited for
