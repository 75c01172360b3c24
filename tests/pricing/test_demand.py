"""The solver's search over one party's bundles, in doubles and in long numbers, against a list of them all."""

import math

import pytest
from edges import spoil, table
from markets import aims_of, priced
from samples import seeds

import lexnash
from lexnash import generators
from lexnash.clock import Clock
from lexnash.engine.warm_up import warm_up
from lexnash.flows import assignment
from lexnash.jit import Kernel
from lexnash.pricing import bundle_kernel, demand, search_kernel
from lexnash.pricing.exact import ExactPricer, exactly
from lexnash.pricing.market import Market


def agrees(rng, precision=0):
    case = priced(rng)
    pricer, market, window = demand.Pricer(case.goal), case.goal.market, rng.choice([1e-9, 0.02, 0.3])
    if precision:
        pricer, slack = ExactPricer(pricer, precision), 2.0 ** (40 - precision)
        with pricer.at_work():
            found = pricer.ask(exactly(case.prices), case.region)
            near = pricer.near(found, window, 999)[0]
    else:
        found, slack = pricer.ask(case.prices, case.region), 1e-9
        near = pricer.near(found, window, 999)[0]
    for group, (ceiling, bundle) in enumerate(zip(found.ceilings.tolist(), found.bundles)):
        truth = case.surpluses(group)
        best = max(truth.values(), default=-math.inf)
        if (
            best > ceiling
            or (truth and ceiling - truth.get(bundle, -math.inf) > slack * (1 + abs(best)))
            or (bundle and not truth)
        ):
            return False
        wanted = [each for each, surplus in truth.items() if ceiling - surplus < window * (1 - 1e-12)]
        shapes = [{tuple(market.slots[list(each)].tolist()) for each in own} for own in (wanted, near[group])]
        if not shapes[0] <= shapes[1] or not truth.keys() >= set(near[group]):
            return False
    return True


@pytest.mark.parametrize("precision", [0, 192])
def test_the_best_and_the_near_bundles_are_those_of_a_full_list(precision):
    for rng in seeds(180, "demand"):
        assert agrees(rng, precision)


SHORTCUTS = {
    "a margin for rounding": (bundle_kernel.price_groups, " + request.tolerance", " - 2 * request.tolerance"),
    "a top's bound has all below it": (bundle_kernel._try_tops, "log if task.room == 1 else lists.rest[items.slot[item]]", "log"),
    "and their rebates": (bundle_kernel._least_costs, "max(rebates, lowest * max(task.room - 1, 0))", "0.0"),
    "a minimum may need a dear good": (bundle_kernel._search_below, "task.need <= 0 and task.needy == 0", "task.need <= 0"),
    "a near bundle may have one": (bundle_kernel._search_below, "cost - window <= slope * amount", "cost <= slope * amount"),
    "a good is settled by its loss": (search_kernel._visit, "TAKEN if loss > spare", "TAKEN if 2 * loss > spare"),
    "a member may stay idle": (search_kernel._tangent, "max(term, members.idle[member])", "term"),
    "a home's places have a rent": (search_kernel._charge, "extra * (limit - path.used[home])", "0.0"),
}  # fmt: skip


@pytest.mark.parametrize("name", SHORTCUTS)
def test_the_full_list_catches_a_spoilt_shortcut(name, monkeypatch, plain_kernel):
    spoil(monkeypatch, *SHORTCUTS[name])
    assert not all(map(agrees, seeds(180, "demand")))


def test_twins_that_are_kept_apart_keep_their_own_lists():
    spec = table([[3, 3, 1], [1, 2, 2], [3, 3, 1]]) | {"copies": 2}
    market = Market(aims_of(spec), Clock())
    assert market.members.tolist() == [0, 2, 1]
    assert market.lists.goods.tolist() == [0, 1, 2, 0, 1, 2, 1, 2, 0]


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
