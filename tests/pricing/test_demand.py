import numpy as np
import pytest
from gmpy2 import mpq
from oracle import Oracle, log
from samples import sample, seeds, with_rules

import lexnash
from lexnash import Instance, generators
from lexnash.clock import Clock
from lexnash.flows import assignment
from lexnash.flows.service import Service
from lexnash.jit import Kernel
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.pricing import demand
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions
from lexnash.pricing.warm_up import warm_up
from lexnash.proof.ceiling import PricedLeaf


@pytest.mark.parametrize("p", ["0", "1/2", "-1"])
def test_both_searches_for_a_best_bundle_equal_trying_all(p):
    for rng in seeds(100, f"demand {p}"):
        spec = with_rules(rng, sample(rng, ["halving", "tight", "ties", "additive"], agents=(1, 1), goods=(3, 9)))
        spec.pop("groups", None)
        spec.pop("copies", None)
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        bundles = [bundle for bundle in oracle.bundles("a1") if oracle.value("a1", bundle)]
        if not bundles:
            continue
        residual = Residual(instance)
        market = Market(residual, PowerMean(instance.entitlements, mpq(p)), Service(residual))
        market.set_shift(log(max(oracle.value("a1", bundle) for bundle in bundles)))
        prices = np.zeros(len(market.capacity))
        prices[: market.good_count] = [rng.random() * 4.0 ** -rng.randint(0, 4) for _ in instance.goods]
        price = dict(zip(instance.goods, prices)) | dict.fromkeys(oracle.rule("required", "a1", ()), 0)
        best = max(
            float(market.score(0, log(oracle.value("a1", bundle)))) - sum(map(price.get, bundle)) for bundle in bundles
        )
        best = max(best, -1 / market.p) if market.p > 0 else best
        found = demand.Pricer(market, Clock()).ask(prices)
        assert found.surpluses[0] == pytest.approx(best, abs=1e-11)
        assert best <= found.ceilings[0] <= best + 1e-9
        leaf = PricedLeaf(market, Restrictions(), prices, Clock())
        leaf.tighten()
        assert float(leaf.ceilings[0]) == pytest.approx(best, abs=1e-11)
        assert leaf.ceilings[0] <= found.ceilings[0]


def test_compiled_and_interpreted_kernels_give_the_same_result(monkeypatch):
    instances = [generators.random(12, 40, phi=0.8, values="tight"), generators.random(20, 8, max_weight=3)]
    instances.append(generators.random(15, 12, phi=0.7).with_rules(copies=3, max_goods=2, conflicts=[["g1", "g2"]]))

    def certificates():
        return [lexnash.solve(instance, p=p).certificate for instance in instances for p in (0, -1)]

    warm_up()
    compiled = certificates()
    assert [len(kernel._dispatcher.signatures) for kernel in (assignment.KERNEL, demand.KERNEL)] == [1, 1]
    monkeypatch.setattr(Kernel, "prepare", lambda *_: None)
    for kernel in (assignment.KERNEL, demand.KERNEL):
        monkeypatch.setattr(kernel, "compiled", False)
    assert certificates() == compiled
