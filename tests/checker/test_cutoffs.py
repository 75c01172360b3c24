"""What the solver and the checker rule out in a part of the tree is in no valid allocation there."""

import copy
import functools
import json

import numpy as np
import priorities
import pytest
import two_sided
from edges import spoil
from oracle import Oracle
from samples import seeds

import lexnash
from lexnash.checker.confirm import confirm
from lexnash.checker.cutoffs.parts import Splitter
from lexnash.checker.cutoffs.picks import Picks
from lexnash.checker.cutoffs.standings import Standings
from lexnash.checker.parties import Problem
from lexnash.clock import Clock
from lexnash.engine.cutoffs import proof
from lexnash.engine.cutoffs.lines import Lines
from lexnash.engine.cutoffs.options import Options
from lexnash.engine.cutoffs.region import FILLED, HOLDS, OPEN, RIVAL, Question, Region
from lexnash.engine.cutoffs.tree import Tree
from lexnash.model.aims import Aims
from lexnash.model.certificate import BadCertificate, Certificate
from lexnash.model.layout import Layout
from lexnash.model.objective import PowerMean
from lexnash.model.thrift import never_wastes


@functools.cache
def cases():
    """Instances, each with valid allocations and one that is best."""
    found = []
    for rng in seeds(120, "narrowing"):
        spec = rng.choice(priorities.GENERATORS[1:])(rng)[0]
        if every := (oracle := Oracle(spec)).allocations():
            found.append((spec, rng.sample(every, min(3, len(every))), max(every, key=oracle.key), rng))
    return found


def question_and_answer(rng, lines, is_taken):
    options = lines.options
    kind = rng.choice([HOLDS, OPEN, RIVAL, RIVAL, FILLED, FILLED]) if len(lines.option) else HOLDS
    if kind == HOLDS:
        return Question(kind, option := rng.randrange(len(is_taken))), bool(is_taken[option])
    if kind == OPEN:
        return Question(kind, good := rng.randrange(options.layout.good_count)), good in options.good[is_taken]
    place = rng.randrange(len(lines.option))
    is_lower = (lines.line == lines.line[place]) & (lines.tier > lines.tier[place]) & is_taken[lines.option]
    if kind == RIVAL:
        return Question(kind, place), bool(is_lower.any())
    load = max(1, int(lines.most[place] - lines.amount[place] + 1))
    held = sum(options.term_amount[(options.term_row == lines.row[place]) & is_taken[options.term_option]])
    return Question(kind, place, load), bool(held - sum(lines.amount[is_lower]) >= load)


def walks():
    """Go down towards a valid allocation. Yields whether each side still has it, and whether the checker keeps less."""
    for spec, some, best, rng in cases():
        instance, rng = lexnash.Instance.from_dict(spec), copy.copy(rng)
        aims = Aims(instance, PowerMean(instance.entitlements))
        options, standings = Options(instance, Clock()), Standings(Picks(Problem(aims, (), Clock())))
        for allocation, is_thrifty in [(best, never_wastes(aims)), *((own, False) for own in some)]:
            lines, splitter = Lines(options, is_thrifty=is_thrifty), Splitter(standings, is_thrifty=is_thrifty)
            is_taken = options.marked(options.chosen(instance.numbered(allocation)))
            region, part, picks = Region(lines), splitter._whole, standings.picks
            for _ in range(5):
                alive = region.is_alive if region.narrow(Clock()) is not None else False & is_taken
                taken, ours = (
                    {*zip(options.party[own], options.good[own] % (picks.none + 1))} for own in (is_taken, alive)
                )
                theirs = set() if part is None else {*zip(picks.party[part.left], picks.good[part.left])}
                yield taken <= ours, taken <= theirs, theirs <= ours
                if part is None or not alive.any():
                    break
                question, is_yes = question_and_answer(rng, lines, is_taken)
                region = region.answered(question, is_yes)
                part = splitter.narrowed(splitter._branch(part, proof._split(lines, question), is_yes))


def test_narrowing_keeps_every_valid_allocation_and_the_checker_follows_it():
    assert np.array(list(walks())).all()


SOLVER, CHECKER = 0, 1
SPOILT = [
    (SOLVER, Region._dropped, "& has_rival", ""),
    (SOLVER, Region._dropped, "& self.is_open[options.good]", ""),
    (SOLVER, Region._dropped, "others + lines.amount > lines.most", "others + 1 > lines.most"),
    (SOLVER, Region._dropped, "> lines.tier", ">= lines.tier - 1"),
    (SOLVER, Region._crowded_out, "(as_good == 0)", "(as_good <= 1)"),
    (SOLVER, Region._crowded_out, "is_blockable[lines.crossing[1]]", ":0"),
    (SOLVER, Region._crowded_out, "is_lost[outer[is_blockable[inner]]] = False", "pass"),
    (SOLVER, Region._crowded_out, "> lines.most[inner]", "> 99"),
    (SOLVER, Region._crowded_out, "takers[lines.above]", "takers[lines.below]"),
    (SOLVER, Region._crowded_out, "is_taker &= lines.is_of_copies |", "is_taker &= True |"),
    (SOLVER, Region._dropped, "- lines.amount * self.is_alive[lines.option]", "- 2 * lines.amount"),
    (CHECKER, Splitter._ruled_out, "no_rivals + own", "no_rivals + 2 * own"),
    (SOLVER, Region._room, "lines.below[place]", "lines.end[place]"),
    (SOLVER, Region.answered, "(lines.most[subject] - load) * is_yes", "0"),
    (SOLVER, Layout.is_within, "first.agents is not None and first.agents.keys() <= second.agents.keys()", "True"),
    (CHECKER, Splitter._ruled_out, "self._is_thrifty |", "True |"),
    (CHECKER, Splitter._ruled_out, "& part.is_open[picks.good]", ""),
    (CHECKER, Splitter._ruled_out, "staying + amount", "staying + 1"),
    (CHECKER, Splitter._takers, "is_only_best |", "is_best |"),
    (CHECKER, Splitter._takers, "may_block[standings.apart[1]]", ":0"),
    (CHECKER, Splitter._takers, "is_stranded[outer[may_block[inner]]] = False", "pass"),
    (CHECKER, Splitter._takers, "if len(outer):", "if False:"),
    (CHECKER, Splitter._cut, "if standings.is_within(cut.row, row)", ""),
    (CHECKER, Splitter._cut, "in_line & ~is_lower", "in_line"),
    (CHECKER, Splitter._worse, "all(map(", "any(map("),
]


@pytest.mark.parametrize(("side", "function", "right", "wrong"), SPOILT, ids=[f"{own[0]} {own[2]}" for own in SPOILT])
def test_a_spoilt_step_loses_a_valid_allocation(monkeypatch, side, function, right, wrong):
    spoil(monkeypatch, function, right, wrong)
    assert not all(step[side] for step in walks())


@functools.cache
def solved():
    spec = two_sided.residents(3, n=60, m=10, posts=64, length=3, grades=3, common=False)
    instance = lexnash.Instance.from_dict(spec | {"min_copies": 4, "optional": True})
    return instance, json.dumps(lexnash.solve(instance).to_dict())


def is_confirmed(change, allocation=None):
    instance, result = solved()[0], json.loads(solved()[1])
    change(result["certificate"]["stages"][-1])
    aims, bundles = (
        Aims(instance, PowerMean(instance.entitlements)),
        instance.numbered(allocation or result["allocation"]),
    )
    try:
        return confirm(aims, bundles, Certificate.read(result["certificate"], Clock()), Clock()).is_optimal
    except BadCertificate:
        return False


def each(key, change):
    return lambda stage: [own.update(change(own)) for own in [*stage["tree"], *stage["prices"]] if key in own]


@pytest.mark.parametrize(
    "change",
    [
        lambda stage: stage["tree"].pop(),
        lambda stage: stage.update(tree=[{"prices": 0, "empty": True, "level": True}]),
        each("tier", lambda node: {"tier": 99}),
        each("tier", lambda node: {"row": 10**6}),
        each("tier", lambda node: {"load": 2**199}),
        each("rows", lambda prices: {"rows": {}, "links": []}),
        each("rows", lambda prices: {"rows": prices["rows"] | {"10": "fp60"}}),
        each("rows", lambda prices: {"rows": prices["rows"] | {"11": "-fp60"}}),
        each("rows", lambda prices: {"rows": prices["rows"] | {"99": "-fp60"}}),
        each("rows", lambda prices: {"links": [[0, 0, "-fp60"]]}),
    ],
)
def test_a_changed_proof_is_not_confirmed(change):
    assert is_confirmed(lambda stage: None)
    assert not is_confirmed(change)


def test_a_true_proof_does_not_confirm_a_worse_allocation():
    instance = solved()[0]
    best = json.loads(solved()[1])
    other = lexnash.solve(
        instance, keep={"allocation": {agent: instance.ranking(agent)[-1] for agent in instance.agents[:9]}}
    )
    assert len(other.unserved) == len(best["unserved"]) and other.log_welfare < best["log_welfare"]
    assert not is_confirmed(lambda stage: None, other.allocation)


@pytest.mark.parametrize(
    ("function", "right", "wrong"),
    [
        (Tree._sift, "- self.goal.step", "- 40 * self.goal.step"),
        (Tree.take_over, "old.bound < earlier.total", "earlier.is_closed(old)"),
        (Tree.is_closed, "self.goal.step *", "3 * self.goal.step *"),
    ],
)
def test_the_checker_catches_a_solver_that_cuts_too_much(monkeypatch, function, right, wrong):
    instance = lexnash.Instance.from_dict(two_sided.residents(1, 80, 16, 80, 4, 5, False))

    def is_believed():
        aims, result = Aims(instance, PowerMean(instance.entitlements)), lexnash.solve(instance)
        certificate = Certificate.read(result.certificate, Clock())
        return confirm(aims, instance.numbered(result.allocation), certificate, Clock()).is_optimal

    assert is_believed()
    spoil(monkeypatch, function, right, wrong)
    assert not is_believed()


def test_unranked_goods_are_left_out_of_a_proof_only_where_they_cannot_matter():
    spec = {"rankings": {"Ana": ["A"], "Ben": ["A"]}, "goods": ["A", "B"], "max_goods": 1, "priorities": ["Ben"]}
    instance = lexnash.Instance.from_dict(spec | {"allow_unranked": True, "min_goods": 1})
    result = lexnash.solve(instance).to_dict()
    assert result["certificate"]["without_fillers"] and lexnash.verify(instance, result).confirmed_by == "checker"
    assert "unranked goods that may matter" in str(lexnash.verify(instance, result, min_copies=1).problems)
    assert "a better allocation exists" in str(lexnash.verify(instance, result, min_goods=0).problems)
