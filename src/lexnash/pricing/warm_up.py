"""Compile the kernels, or load them from the cache: `python -m lexnash.pricing.warm_up`."""

import numpy as np

from lexnash.clock import Clock
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.pricing import assignment, demand
from lexnash.pricing.market import Market
from lexnash.pricing.residual import Residual
from lexnash.pricing.service import Service


def warm_up() -> None:
    """The types of a kernel's arguments are the same for every instance, so the smallest will do."""
    residual = Residual(Instance.from_valuations([[1]]))
    market = Market(residual, PowerMean(residual.instance.entitlements), Service(residual))
    demand.KERNEL.compile()
    demand.Shoppers(market, Clock()).ask(np.zeros(len(market.capacity)))
    assignment.KERNEL.compile()
    assignment.best_assignment(market, Clock())
    for kernel in (demand.KERNEL, assignment.KERNEL):
        kernel.renew_cache()


if __name__ == "__main__":
    warm_up()
