"""A first allocation that keeps all the minimums and limits on counts, with prices that suit it."""

import numpy as np

from lexnash.clock import Clock
from lexnash.flows.network import Network, NoFlow
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles, Floats

_ROUNDS = 6
_UNIT = 2**20


def by_tangents(instance: Instance, clock: Clock) -> tuple[Bundles, Floats] | None:
    """Maximise the tangent of the Nash welfare as a flow, and move the point of contact (Frank and Wolfe 1956).

    It guarantees nothing: it looks only at counts and forbidden goods, and gives None if those allow no flow.
    The cost is a few flows on the listed pairs.
    """
    rules, flat = instance.rules, instance.flat
    agents, goods = len(instance.agents), len(instance.goods)
    is_allowed = ~flat.marks(rules.forbidden, instance.valuations)
    owner, good, logs = flat.owners()[is_allowed], flat.goods[is_allowed], flat.logs()[is_allowed]
    tops = np.full(agents, -np.inf)
    np.maximum.at(tops, owner, logs)
    value, heaviest = np.exp(logs - tops[owner]), max(instance.entitlements)
    weight = np.array([float(each / heaviest) for each in instance.entitlements])
    most, copies = np.minimum(rules.max_goods, goods), np.minimum(rules.copies, agents)
    least = np.where(rules.optional, 0, rules.min_copies)
    spare = np.concatenate([most - rules.min_goods, copies - least])
    if spare.min() < 0 or not weight.all():
        return None
    sink = agents + goods
    network = Network(
        np.concatenate([owner, np.arange(sink)]),
        np.concatenate([agents + good, np.full(sink, sink)]),
        np.concatenate([np.ones(len(owner), dtype=np.int64), spare]),
        np.concatenate([most, -least, [least.sum() - most.sum()]]),
        clock,
    )
    utility: np.ndarray = np.bincount(
        owner, value * (np.arange(len(owner)) - np.searchsorted(owner, owner) < most[owner]), agents
    )
    for count in range(_ROUNDS):
        slope = value * (weight / weight.mean())[owner] / utility[owner].clip(min=1e-3)
        cost = np.concatenate([-np.rint(_UNIT * slope).astype(np.int64), np.zeros(sink, dtype=np.int64)])
        try:
            potential, _ = network.minimise(cost, agents)
        except NoFlow:
            return None
        is_taken = network.whole_flow()[: len(owner)] > 0
        utility = utility + (np.bincount(owner, value * is_taken, agents) - utility) * 2 / (count + 3)
    bundles = np.split(good[is_taken], np.searchsorted(owner[is_taken], np.arange(1, agents)))
    return [sorted(own.tolist()) for own in bundles], (potential[sink] - potential[agents:sink]) / _UNIT
