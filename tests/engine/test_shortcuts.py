"""Each shortcut of the tree holds at its edge. When it is spoilt, the same cases catch it, and so does the checker."""

import contextlib
import random

import edges
import pytest
from agreement import solve_and_check
from edges import spoil
from markets import aims_of
from oracle import Oracle
from samples import DEPTH, sample, seeds, with_more_rules, with_rules

import lexnash
from lexnash.checker.confirm import confirm
from lexnash.clock import Clock
from lexnash.engine import incumbent, node, ties
from lexnash.engine.bound import search_from
from lexnash.engine.search import Search
from lexnash.lp.programme import Programme
from lexnash.model.certificate import BadCertificate
from lexnash.pricing import demand, lists


def misses_the_optimum(rng, generator):
    """From the best allocation that is not optimal, the tree alone must find an optimum or claim nothing."""
    spec, p, *_ = generator(rng)
    oracle, aims = Oracle(spec, p), aims_of(spec, p)
    ranked = sorted(oracle.allocations(), key=oracle.key, reverse=True)
    if (second := next((each for each in ranked if not oracle.are_equal(each, ranked[0])), None)) is None:
        return False
    search = search_from(aims, aims.instance.numbered(second), Clock())
    search.run(1e-9, 300_000)
    found, is_proved = search.incumbent.bundles, search.proved == len(aims.order)
    if is_false := is_proved and not oracle.are_equal(aims.instance.named(found), ranked[0]):
        with contextlib.suppress(BadCertificate):
            assert not confirm(aims, found, search.finding()[0], Clock()).is_optimal
    return is_false


def optional_goods(rng):
    spec = sample(rng, ["halving", "small whole"], agents=(3, 3), goods=(2, 3))
    return spec | {"optional": True, "min_copies": 2, "copies": 2, "max_goods": 1}, "0"


def three_twins(rng):
    return edges.table([rng.sample(range(1, 9), 3)] * 3) | {"max_goods": 1, "copies": {"g1": 2}}, "1/2"


SHORTCUTS = {
    "a tie needs one surplus exactly": (edges.near_ties, ties.is_level, "if not is_whole.all() or not all(near):", "if True:"),
    "a bound closes only below the next total": (edges.near_ties, incumbent.Bar.closes, "+ self.step", "+ self.step + 1e-12"),
    "a count is held exactly": (edges.decimal_weights, incumbent.Bar.closes, "+ self.step", "+ 2 * self.step"),
    "a closed good earns no rent, and an open one may": (optional_goods, demand.Demand.is_on, "self.gains[switch] > 0", "False"),
    "a team may just fit": (edges.misfit_teams, lists.Shelf._allowed, "<= largest[pairs.good]", "< largest[pairs.good] + (self.sizes[pairs.owner] == 1)"),
    "only the later twins take less": (three_twins, node.Node._regions_of_twins, "(twins[: middle + 1], True), (twins[middle:], False)", "(twins, True), (twins, False)"),
}  # fmt: skip


@pytest.mark.parametrize("name", SHORTCUTS)
def test_a_shortcut_holds_on_the_cases_that_catch_it_when_spoilt(name, monkeypatch):
    generator, *fault = SHORTCUTS[name]
    monkeypatch.setattr(Search, "find", lambda _: None)
    monkeypatch.setattr(incumbent, "polish", lambda _, bundles, __: bundles)
    if generator is three_twins:  # their LP is seldom fractional
        monkeypatch.setattr(Programme, "_run", lambda *_: False)
    with monkeypatch.context() as patch:
        spoil(patch, *fault)
        caught = next(seed for seed in range(300) if misses_the_optimum(random.Random(f"{name} {seed}"), generator))
    for seed in {caught, *range(10 * DEPTH)}:
        assert not misses_the_optimum(random.Random(f"{name} {seed}"), generator), seed


def test_caps_that_are_priced_and_not_searched_change_no_optimum(monkeypatch):
    monkeypatch.setattr(lists, "_MANY_WAYS", -1)
    loose = 0
    for rng in seeds(36, "loose"):
        spec = with_more_rules(rng, with_rules(rng, sample(rng, ["ties"], agents=(2, 3), goods=(3, 4)), 0.3), 0.2)
        if (result := solve_and_check(spec, rng.choice(edges.POWERS))) is not None:
            assert result.status == "optimal"
            loose += any(stage and stage.get("loose") for stage in result.certificate["stages"])
    assert loose > 10


def test_wide_ties_are_proved():
    rng = random.Random(1)
    papers = [f"P{paper}" for paper in range(90)]
    bids = [[order[:6], order[6:20], order[20:85]] for order in (rng.sample(papers, 90) for _ in range(40))]
    instance = lexnash.Instance.from_rankings(bids, copies=3, max_goods=8)
    result = lexnash.solve(instance)
    assert (result.status, lexnash.verify(instance, result).problems) == ("optimal", [])
