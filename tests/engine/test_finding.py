"""A good allocation comes first, is the same on any number of threads, and has its ties evened out."""

import itertools
import time
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from agreement import solve_and_check
from edges import closed_in_ties, lower_limits, misfit_teams
from jobs import job
from markets import aims_of
from oracle import Oracle
from samples import DATA, DEPTH, sample, seeds, with_more_rules

import lexnash
from lexnash import Instance, generators
from lexnash.checks.validity import is_valid
from lexnash.clock import Clock
from lexnash.engine.bids import Bids
from lexnash.engine.evenness import evened
from lexnash.engine.repair import repaired
from lexnash.engine.search import Search
from lexnash.engine.tree import Tree
from lexnash.engine.warm_up import warm_up
from lexnash.lp import integer
from lexnash.lp.compact import Compact
from lexnash.lp.compact_lp import CompactLP
from lexnash.model.residual import Residual
from lexnash.model.tally import Tally
from lexnash.pricing.market import Market

#: Those that HiGHS or SCIP found, to their tolerances, or that an earlier release proved.
BEST = {"activity-day": 2.559793222, "capstone": -0.294587552, "courses": 0.496233896, "reviewers": 1.421950495}
BEST |= {"shifts": 1.839606484, "draft": -0.625123323, "thesis": -0.464408611, "food-bank": 5.48723138}
BEST |= {"cabins": -0.925811968, "three-each": 0.235459289}
BEST |= {"school": 2.555773816, "credits": 0.485940714, "families": -0.46209812, "mixed-teams": -0.407223969}
SLOW = ["activity-day", "cabins", "reviewers", "draft", "thesis", "courses", "families", "mixed-teams"]


@pytest.mark.parametrize("name", [name for name in BEST if name not in SLOW or DEPTH > 1])
def test_a_job_is_proved_and_confirmed(name):
    warm_up()
    instance = Instance.from_dict(job(name))
    result = lexnash.solve(instance, time_limit=None)
    assert (result.status, lexnash.verify(instance, result).confirmed_by) == ("optimal", "checker")
    assert -1e-9 < result.log_welfare - BEST[name] < 2e-3


@pytest.mark.parametrize("name", [*BEST, "friends", "career-day"])
def test_a_job_has_a_valid_allocation_before_any_tree(name):
    aims = aims_of(job(name, seed=2))
    search = Search(aims, Residual(aims.instance), Clock())
    search.find()
    assert is_valid(aims.instance, search.incumbent.bundles) and not search.trees


@pytest.mark.parametrize("generator", [lower_limits, closed_in_ties, misfit_teams])
def test_finding_first_changes_no_optimum(generator, monkeypatch):
    monkeypatch.setattr("lexnash.engine.search._TINY", 0)
    monkeypatch.setattr("lexnash.engine.search._FIRST_SLICE", 300)
    results = [solve_and_check(*generator(rng)[:2]) for rng in seeds(12, "found first")]
    assert {result.status for result in results if result} == {"optimal"}


@pytest.mark.parametrize("generator", [lower_limits, closed_in_ties, misfit_teams])
def test_a_repair_is_valid_and_seldom_fails(generator):
    found = []
    for rng in seeds(18, "repair"):
        spec = generator(rng)[0]
        if (oracle := Oracle(spec)).best() is not None:
            market = Market(aims_of(spec), Clock())
            guess = [rng.sample(range(len(oracle.goods)), rng.randint(0, 2)) for _ in oracle.agents]
            bundles = repaired(Compact(market), guess)
            assert bundles is None or oracle.is_valid(market.instance.named(bundles))
            found.append(bundles is not None)
    assert sum(found) > 0.8 * len(found)


def test_long_lists_with_minimums_are_near_the_best_before_any_lp(monkeypatch):
    monkeypatch.setattr(Search, "finder", lambda _: None)
    instance = generators.random(100, 300, phi=0.9, seed=1)
    aims = aims_of(instance.with_rules(min_goods=3).to_dict())
    search = Search(aims, Residual(aims.instance), Clock())
    search.find()
    assert search.incumbent.welfare > lexnash.solve(instance, gap=1e-6).log_welfare - 0.01


def test_a_dive_stops_at_the_time_limit():
    market = Market(aims_of(job("cabins")), clock := Clock())
    (lp := CompactLP(Compact(market), None)).solve()
    clock.seconds = -1.0
    assert lp.dive() is None


def test_the_welfare_has_a_bound_while_an_earlier_aim_is_unproved(monkeypatch):
    run, bounds = Tree.run, 0

    def give_up_on_counts(tree, *arguments):
        is_left = tree.bar.is_set and not tree.pricer.goal.is_welfare
        return tree.aim_for(0.0, -1) if is_left else run(tree, *arguments)

    monkeypatch.setattr(Tree, "run", give_up_on_counts)
    for rng in seeds(36, "early bound"):
        result = solve_and_check(*rng.choice([lower_limits, misfit_teams])(rng)[:2])
        bounds += bool(result and result.certificate.get("bound"))
    assert bounds > 2


@pytest.mark.parametrize("name", ["capstone", "three-each", "twins"])
def test_the_number_of_threads_changes_nothing(name, monkeypatch):
    warm_up()
    monkeypatch.setattr("lexnash.pricing.demand._STEPS_A_THREAD", 10)
    if name == "twins":
        instance = generators.random(60, 20, phi=0.2, list_length=4).with_rules(copies=5, max_goods=2)
    else:
        instance = Instance.from_dict(job(name, seed=3))
    first, *others = (lexnash.solve(instance, threads=threads, time_limit=None) for threads in (1, 2, 5))
    assert [(each.allocation, each.certificate) for each in others] == [(first.allocation, first.certificate)] * 2


def test_threads_must_be_a_count():
    with pytest.raises(lexnash.InputError, match="threads must be 1 or more"):
        lexnash.solve(Instance.from_valuations([[1]]), threads=0)


def test_an_integer_solve_that_ignores_its_limit_is_ended(monkeypatch):
    """No solver ends a market split problem of this size (Cornuéjols and Dawande 1998)."""
    amounts = np.random.default_rng(0).integers(1, 100, (20, 190)).astype(float)
    (rows, columns), half, ones = np.indices(amounts.shape).reshape(2, -1), amounts.sum(axis=1) // 2, np.ones(190)
    model = integer.Model(0 * ones, 0 * ones, ones, ones > 0, half, half, rows, columns, amounts.ravel(), 0.0, 10**9)
    monkeypatch.setattr(integer.Job, "_arguments", lambda self: (*self._model, 1e9))
    work = integer.Job(model, clock := Clock())
    work.start()
    worker = work._worker
    time.sleep(0.5)
    clock.interrupt()
    assert work.result() is None and worker.poll() is not None


def test_stored_ties_are_evened_out():
    groups, loads = (lexnash.solve(lexnash.read(DATA / "faults" / f"uneven-{n}.json")) for n in ("groups", "loads"))
    assert list(Counter(itertools.chain(*groups.allocation.values())).values()) == [2, 2, 2]
    assert list(map(len, loads.allocation.values())) == [3, 3, 3, 3]


def test_evening_out_a_crowd_tries_few_moves(monkeypatch):
    tries, allows = [], Tally.allows
    instance = generators.random(1500, 8, phi=0.7, list_length=4).with_rules(copies=400, max_goods=3)
    aims, bundles = aims_of(instance.to_dict()), instance.numbered(lexnash.solve(instance).allocation)
    monkeypatch.setattr(Tally, "allows", lambda *arguments: tries.append(1) or allows(*arguments))
    evened(aims, Bids(Residual(aims.instance), aims.mean), bundles, Clock())
    assert len(tries) < 1500


def unevenness(oracle, allocation):
    holders = Counter(itertools.chain(*allocation.values()))
    crowding = sum(Fraction(count**2, oracle.rule("copies", good, 1)) for good, count in holders.items())
    return sum(len(bundle) ** 2 for bundle in allocation.values()), crowding


def single_moves(oracle, allocation):
    for agent, own in allocation.items():
        for good in own:
            rest = [other for other in own if other != good]
            for taker in (each for each in oracle.agents if good not in allocation[each]):
                yield allocation | {agent: rest, taker: [*allocation[taker], good]}
            yield from (allocation | {agent: [*rest, other]} for other in oracle.goods if other not in own)


@pytest.mark.parametrize("is_evened", [True, False])
def test_no_single_move_among_equals_is_more_even(is_evened, monkeypatch):
    if not is_evened:
        monkeypatch.setattr("lexnash.engine.optimise.evened", lambda _, __, bundles, ___: bundles)
    uneven = []
    for rng in seeds(120, "even"):
        spec = sample(rng, ["ties", "small whole"], agents=(2, 4), goods=(2, 4), partial=0.9, weighted=0.1)
        spec = with_more_rules(rng, spec, 0.4) | {"allow_unranked": True, "copies": rng.randint(2, 4), "together": []}
        oracle = Oracle(spec, p := rng.choice(["0", "0", "1/2", "-1"]))
        try:
            found = lexnash.solve(Instance.from_dict(spec), p=p).allocation
        except lexnash.InfeasibleError:
            continue
        equals = (
            each for each in single_moves(oracle, found) if oracle.is_valid(each) and oracle.are_equal(each, found)
        )
        uneven += [(spec, p, found, each) for each in equals if unevenness(oracle, each) < unevenness(oracle, found)]
    assert (uneven == []) == is_evened, uneven[:1]
