"""The annealing keeps its own sums, so what it calls valid is held against the oracle."""

import columns
import pytest
from jobs import job
from markets import aims_of
from oracle import Oracle
from samples import seeds

import lexnash
from lexnash.clock import Clock
from lexnash.engine import anneal
from lexnash.engine.search import Search
from lexnash.engine.warm_up import warm_up
from lexnash.lp.compact import Compact
from lexnash.lp.compact_lp import CompactLP
from lexnash.model.residual import Residual
from lexnash.pricing.market import Market


def annealed(spec, p="0", moves=6000, seed=0):
    warm_up()
    compact = Compact(market := Market(aims_of(spec, p), Clock()))
    start = compact.pairs_of(Residual(market.instance).base)
    pairs = anneal.Annealer(compact).run(start, moves, anneal.HOT, seed, Clock())
    return pairs and market.instance.named(compact.allocation(pairs))


@pytest.mark.parametrize("generator", columns.GENERATORS)
def test_it_is_valid_and_mostly_serves_the_most(generator):
    outcomes = []
    for rng in seeds(12, f"anneal {generator.__name__}"):
        spec, p, _ = generator(rng)
        oracle = Oracle(spec, p)
        if (best := oracle.best()) is not None:
            found = annealed(spec, p)
            assert not found or oracle.is_valid(found)
            outcomes.append(bool(found) and oracle.key(found)[:3] == oracle.key(best)[:3])
    assert sum(outcomes) >= 0.6 * len(outcomes) > 0


def test_everyone_is_served_with_a_friend_before_any_tree():
    warm_up()
    aims = aims_of(job("friends"))
    (search := Search(aims, Residual(aims.instance), Clock())).find()
    assert search.incumbent.values == [96, 0] and not search.trees


def test_a_seed_fixes_it():
    first, again, other = (annealed(job("friends"), moves=200_000, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_the_interior_point_method_takes_over_with_the_same_value(monkeypatch):
    def relaxed():
        lp = CompactLP(Compact(Market(aims_of(job("career-day")), Clock())), None, gives_up=True)
        return lp.solve().value, lp.is_hard

    value, is_hard = relaxed()
    monkeypatch.setattr("lexnash.lp.compact_lp._MOST_ITERATIONS", 1)
    monkeypatch.setattr("lexnash.lp.highs._ITERATIONS_A_RUN", 5)
    assert not is_hard and relaxed() == (pytest.approx(value, abs=0.2), True)


def test_the_number_of_threads_changes_nothing(monkeypatch):
    warm_up()
    monkeypatch.setattr("lexnash.engine.find._MANY_PARTIES", 10)
    instance = lexnash.Instance.from_dict(job("credits"))
    first, second = (lexnash.solve(instance, threads=threads, time_limit=None) for threads in (1, 2))
    assert (first.allocation, first.certificate) == (second.allocation, second.certificate)
