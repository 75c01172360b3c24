import itertools

import numpy as np
import pytest
from samples import seeds

from lexnash.clock import Clock
from lexnash.flows.network import Network, NoFlow


@pytest.mark.parametrize("bits", [3, 50, 300])
def test_a_flow_is_the_cheapest_of_all(bits):
    """The costs differ only far below their leading bits, which the first rounds cannot see."""
    for rng in seeds(48, f"network {bits}"):
        arcs = rng.sample([(a, b) for a in range(4) for b in range(max(2, a + 1), 5)], 7)
        capacity, supply = [rng.randint(0, 2) for _ in arcs], [rng.randint(0, 2), rng.randint(0, 2), 0, 0]
        supply.append(-sum(supply))
        cost = [(rng.randint(-1, 1) << bits) + rng.randint(-3, 3) for _ in arcs]
        incidence = np.array([[(a == node) - (b == node) for a, b in arcs] for node in range(5)])
        flows = [f for f in itertools.product(*(range(c + 1) for c in capacity)) if (incidence @ f == supply).all()]
        network = Network(*np.array(arcs).T, np.array(capacity), np.array(supply), Clock())
        costs = np.array(cost, dtype=object if bits > 60 else np.int64)
        if not flows:
            with pytest.raises(NoFlow):
                network.minimise(costs, 2)
            continue
        network.minimise(costs, 2)
        totals = {flow: sum(map(int.__mul__, cost, flow)) for flow in flows}
        assert totals[tuple(network.whole_flow().tolist())] == min(totals.values())
