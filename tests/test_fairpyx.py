"""These run against the real fairpyx, which needs an environment of its own. .ci/run makes one."""

import pytest
from oracle import Oracle
from samples import seeds

from lexnash.fairpyx import from_fairpyx, max_nash_welfare

fairpyx = pytest.importorskip("fairpyx", reason="fairpyx is not installed")


def test_divide_keeps_capacities_conflicts_and_entitlements():
    agents, goods = ["Ana", "Ben", "Cy"], list("wxyz")
    for rng in seeds(36):
        clash = rng.sample(goods, 2)
        spec = {
            "goods": goods,
            "valuations": {agent: {good: rng.randint(0, 20) for good in goods} for agent in agents},
            "weights": {agent: rng.randint(1, 3) for agent in agents},
            "copies": {good: rng.randint(1, 2) for good in goods},
            "max_goods": {agent: rng.randint(1, 3) for agent in agents},
            "forbidden": {agent: rng.sample(goods, rng.randint(0, 1)) for agent in agents},
            "conflicts": [clash],
        }
        instance = fairpyx.Instance(
            valuations=spec["valuations"],
            agent_entitlements=spec["weights"],
            item_capacities=spec["copies"],
            agent_capacities=spec["max_goods"],
            agent_conflicts=spec["forbidden"],
            item_conflicts={good: set(clash) - {good} if good in clash else set() for good in goods},
        )
        allocation, oracle = fairpyx.divide(max_nash_welfare, instance=instance), Oracle(spec)
        assert oracle.is_valid(allocation) and oracle.are_equal(allocation, oracle.best())


def test_a_matrix_keeps_its_numbers_as_names():
    rows = [[8, 4, 2, 1], [11, 7, 2, 1]]
    assert fairpyx.divide(max_nash_welfare, valuations=rows) == {0: [0, 3], 1: [1, 2]}
    assert fairpyx.divide(max_nash_welfare, valuations=rows, method="ordered") == {0: [0, 3], 1: [1, 2]}
    assert from_fairpyx(fairpyx.Instance(valuations=rows)).value("1", "0") == 11


def test_what_a_builder_holds_already_is_kept():
    builder = fairpyx.AllocationBuilder(fairpyx.Instance(valuations=[[8, 4, 2, 1], [11, 7, 2, 1]]))
    builder.give(1, 0)
    max_nash_welfare(builder)
    assert builder.sorted() == {0: [1, 2, 3], 1: [0]}


@pytest.mark.parametrize(("target", "weight"), [(2.1, 0.3), (0.9, 0.3), (1.0, 0.1), (0.6, 0.2), (4, 2), (4.5, 2)])
def test_a_target_weight_gives_the_count_of_fairpyx(target, weight):
    goods = [f"g{good}" for good in range(14)]
    instance = fairpyx.Instance(
        valuations={"Ana": dict.fromkeys(goods, 1)},
        agent_target_weights={"Ana": target},
        item_weights=dict.fromkeys(goods, weight),
    )
    builder = fairpyx.AllocationBuilder(instance)
    while "Ana" in builder.remaining_agents():
        builder.give("Ana", goods.pop())
    assert len(fairpyx.divide(max_nash_welfare, instance=instance)["Ana"]) == len(builder.bundles["Ana"])
