"""Compile the kernels, or load them from the cache: `python -m lexnash.pricing.warm_up`."""

import sys

import numpy as np

from lexnash import jit_cache
from lexnash.clock import Clock
from lexnash.flows import assignment, network
from lexnash.flows.assignment_kernel import Options
from lexnash.flows.service import Service
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.model.residual import SINK, Residual
from lexnash.pricing import demand
from lexnash.pricing.market import Market


def warm_up() -> None:
    """The types of a kernel's arguments are the same for every instance, so the smallest will do."""
    residual = Residual(Instance.from_valuations([[1]]))
    market = Market(residual, PowerMean(residual.instance.entitlements), Service(residual))
    options = Options(market.start, market.goods, market.logs, market.bench, market.base_log)
    one_arc = network.Network(np.array([0]), np.array([1]), np.array([1]), np.array([1, -1]), Clock())
    for kernel, call in (
        (network.KERNEL, lambda: one_arc.minimise(np.array([1]), 1)),
        (assignment.KERNEL, lambda: assignment.assign(options, residual.capacity, np.array([SINK]), Clock())),
        (demand.KERNEL, lambda: demand.Pricer(market, Clock()).ask(np.zeros(len(market.capacity)))),
    ):
        kernel.compile()
        call()
        kernel.seal()


if __name__ == "__main__":
    with jit_cache.holding(sys.argv[1:]):
        warm_up()
