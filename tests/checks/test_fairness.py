import pytest
from oracle import Oracle
from samples import sample, seeds, with_rules

from lexnash import Instance
from lexnash.checks.fairness import fairness
from lexnash.checks.pareto import pareto_optimal
from lexnash.checks.validity import breaches
from lexnash.clock import Clock


@pytest.mark.parametrize("odds", [0, 0.3])
def test_each_notion_equals_its_definition(odds):
    seen = set()
    for rng in seeds(42, f"fairness {odds}"):
        spec = with_rules(rng, sample(rng, agents=(2, 3), goods=(2, 4 if odds else 5), weighted=0.5), odds)
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        allocations = oracle.allocations()
        fullest = sorted(allocations, key=lambda allocation: -sum(map(len, allocation.values())))[:30]
        for allocation in rng.sample(fullest, min(3, len(fullest))) + allocations[:1]:
            bundles = instance.numbered(allocation)
            verdicts = fairness(instance, bundles, Clock()) | {"PO": pareto_optimal(instance, bundles, Clock())}
            assert verdicts == oracle.fairness(allocation) | {"PO": oracle.is_pareto_optimal(allocation)}, spec
            seen |= set(verdicts.items())
    assert len(seen) == 14


def test_envy_far_below_what_a_double_sees():
    instance = Instance.from_valuations([[2**300, 2**300 + 1], [1, 1]])
    assert (fairness(instance, [[0], [1]], Clock())["EF"], fairness(instance, [[1], [0]], Clock())["EF"]) == (
        False,
        True,
    )


def test_validity_equals_the_oracle():
    verdicts = set()
    for rng in seeds(180):
        spec = with_rules(rng, sample(rng, agents=(1, 3), goods=(2, 4), partial=0), odds=0.25)
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        allocation = {agent: [good for good in oracle.goods if rng.random() < 0.3] for agent in oracle.agents}
        verdicts.add(is_valid := not list(breaches(instance, instance.numbered(allocation))))
        assert is_valid == oracle.is_valid(allocation)
    assert verdicts == {True, False}


def test_a_forbidden_good_cannot_be_copied_to_end_envy():
    instance = Instance.from_valuations([[10, 1, 1, 1, 1], [1, 1, 1, 1, 1]], weights=[5, 6], forbidden={"a1": ["g1"]})
    assert fairness(instance, [[4], [0, 1, 2, 3]], Clock())["WWEF1"] is False


@pytest.mark.parametrize(("extra", "holds"), [(0, True), (1, False)])
def test_a_share_that_is_short_by_far_less_than_a_double_sees(extra, holds):
    instance = Instance.from_valuations([[2**300, 2**299, 2**299 + extra], [0, 1, 1]])
    assert fairness(instance, [[0], [1, 2]], Clock())["PROP"] is holds


@pytest.mark.parametrize("count", [31, 32, 33, 34, 70])
@pytest.mark.parametrize("halves_short", [0, 1, 2, 3])
def test_envy_of_a_bundle_longer_than_the_screen_sums(count, halves_short):
    wholes, half = divmod(2 * count - halves_short, 2)
    own = [2] * wholes + [1] * half
    instance = Instance.from_valuations([[1] * count + [0] * len(own), [2] * count + own])
    verdicts = fairness(instance, [list(range(count)), list(range(count, count + len(own)))], Clock())
    assert verdicts["EF"] is (halves_short == 0)
    assert verdicts["EF1"] is verdicts["EFX"] is (halves_short <= 2)
