"""The 1/2-approximation: the best matching, then the rest greedily (Section 1.3 of the paper)."""

import numpy as np

from lexnash.algorithms.common import conditions
from lexnash.clock import Clock
from lexnash.engine.bids import Bids
from lexnash.engine.bound import bound_for
from lexnash.engine.matching import best_assignment
from lexnash.engine.outcome import Outcome
from lexnash.flows.service import Service
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.residual import Residual


def matching(instance: Instance, objective: Objective, clock: Clock) -> Outcome:
    """Match each agent to one good for the best weighted Nash welfare, and hand out the rest by marginal gain.

    On lexicographic values an agent's best good is over half of its utility, so this keeps 1/2 of the
    optimum. On other values only the reported bound holds. Cost: O(n²m).
    """
    if reason := conditions.rules_reason(instance) or conditions.nash_reason(objective):
        conditions.refuse("matching", reason, instance, objective)
    assert isinstance(objective, PowerMean)
    bids = Bids(Residual(instance), objective)
    service = Service(bids.residual, clock)
    assignment = best_assignment(bids, service, clock)
    bundles = service.bundles() if assignment is None else assignment.bundles
    held = np.array([numbers.log(utility) for utility in instance.utilities(bundles)])
    start, agents, logs = bids.by_good
    taken = {good for bundle in bundles for good in bundle}
    offers = {
        good: (agents[start[good] : start[good + 1]], logs[start[good] : start[good + 1]])
        for good in np.flatnonzero(np.diff(start)).tolist()
        if good not in taken
    }
    for good in sorted(offers, key=lambda good: -(offers[good][1] - held[offers[good][0]]).max()):
        bidders, values = offers[good]
        relative = values - held[bidders]
        growth = np.where(relative < -40, relative, np.log(np.logaddexp(0, np.maximum(relative, -40))))
        best = int((np.log(bids.weight[bidders]) + growth).argmax())
        bundles[bidders[best]].append(good)
        held[bidders[best]] = np.logaddexp(held[bidders[best]], values[best])
    return bound_for(instance, objective, bundles, 0.5, clock)
