"""The one entry point: pick a method, run it, and build the result."""

import contextlib
import dataclasses
import math
import os
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from lexnash.algorithms import approx, auto, brute_force, doubling, eptas, identical, matching, ordered
from lexnash.checks.fairness import fairness
from lexnash.checks.pareto import pareto_optimal
from lexnash.checks.validity import breaches
from lexnash.clock import CHECK_GRACE, SEARCH_GRACE, Clock, OutOfTime, Progress
from lexnash.engine.outcome import Outcome
from lexnash.errors import InputError, MethodError, TimeLimitError
from lexnash.formats import dot, files
from lexnash.formats.options import Notes
from lexnash.formats.reader import kept_pairs, with_rules_from
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.instance import Frozen, Instance
from lexnash.model.lot import Lot, check_seed
from lexnash.model.objective import Objective, PowerMean, Separable, SeparableWelfare
from lexnash.model.result import Result
from lexnash.model.tree import Tree
from lexnash.solving import options
from lexnash.solving.entries import derived, is_efficient_if_optimal
from lexnash.solving.unserved import why_unserved


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    p: float | Fraction | str | None = None,
    objective: str | SeparableWelfare | None = None,
    gap: float | None = None,
    exact: bool = False,
    time_limit: float | None = options.DEFAULT_TIME_LIMIT,
    epsilon: float | None = None,
    lottery: bool = False,
    tree: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    **rules: Any,
) -> Result:
    """Divide the goods, and say how close to the best possible the result is proved to be.

    The options are those of `lexnash solve`. Rules and `weights` given here, singly or as `rules`,
    replace the instance's.
    The time limit and Ctrl-C end the run with the best allocation so far and its true bound.

    >>> solve(Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]])).allocation
    {'a1': ['g1', 'g4'], 'a2': ['g2', 'g3']}
    """
    clock = Clock(options.seconds(time_limit), progress, options.threads(threads))
    instance = with_rules(instance, rules)
    method = "approx" if lottery and method == "auto" else method
    given = {"gap": gap is not None, "epsilon": epsilon is not None, "tree": tree is not None}
    options.check_method(method, given | {"exact": exact, "lottery": lottery})
    gap = 0.0 if exact else None if gap is None else options.share(gap, "gap", may_be_zero=True)
    epsilon = None if epsilon is None else options.share(epsilon, "epsilon", may_be_zero=False)
    aim = options.objective_name(objective)
    goal: Objective = PowerMean(instance.entitlements, options.power(p), clock)
    if isinstance(objective, SeparableWelfare):
        if p is not None or instance.weighted:
            raise InputError("an objective of your own takes neither p nor weights. Put them in its functions.")
        if seed is not None:
            raise InputError("an objective of your own takes no seed.")
        goal = Separable(objective, instance.agents)
    lot = None if seed is None else Lot(instance, seed := check_seed(seed))
    record = None if tree is None else Tree()
    if tree is not None:
        files.check_writable(Path(tree))

    with clock.catching_interrupt():
        drawn = lot.instance if lot else instance
        drawn_goal = goal.for_weights(drawn.entitlements) if lot and isinstance(goal, PowerMean) else goal
        outcome = run_method(method, drawn, drawn_goal, clock, aim=aim, gap=gap, epsilon=epsilon, tree=record)
        if lot is not None:
            outcome.bundles, outcome.service = lot.original(outcome.bundles), None
            outcome.lottery = outcome.lottery and [(share, lot.original(draw)) for share, draw in outcome.lottery]
            outcome.certificate = outcome.certificate and dataclasses.replace(outcome.certificate, seed=seed)
        if clock.stopped_by and not outcome.optimal:
            outcome.stats["stopped_by"] = clock.stopped_by
        result = build_result(
            instance, goal, method, outcome, clock, lottery, aim if isinstance(objective, str) else None, seed
        )
        if any(instance.rules.keep):
            _add_fresh_start(result, drawn, drawn_goal, aim, clock)
    if tree is not None and record is not None:
        files.write(Path(tree), dot.tree_text(drawn, record).encode())
    result.stats["seconds"] = round(clock.elapsed, 4)
    return result


def _add_fresh_start(result: Result, instance: Instance, goal: Objective, aim: str, clock: Clock) -> None:
    """Note what solving without `keep` would give, if there is time to find that."""
    if isinstance(goal, PowerMean) and not clock.expired():
        fresh, clock.grace = instance.with_rules(keep=None), SEARCH_GRACE
        with contextlib.suppress(TimeLimitError):
            outcome = auto.auto(Aims(fresh, goal, aim), clock, 1e-9)
            if not clock.expired():
                found = derived(instance, outcome.bundles)
                welfare = goal.log_welfare(instance.utilities(outcome.bundles))
                result.stats["fresh_start"] = {
                    "log_welfare": welfare,
                    "profile": found["profile"],
                    "moved": len(found["moved"]),
                }


def with_rules(instance: Instance, rules: dict[str, Any]) -> Instance:
    if not isinstance(instance, Instance):
        raise InputError("expected an Instance. Make one with lexnash.read(path) or Instance.from_rankings(…).")
    rules = {key: value for key, value in rules.items() if value is not None}
    if "rules" in rules:
        instance = with_rules_from(instance, rules.pop("rules"), None, Notes())
    if "keep" in rules:
        rules["keep"] = kept_pairs(instance, rules["keep"], Notes())
    return instance.with_rules(**rules) if rules else instance


def run_method(
    method: str,
    instance: Instance,
    objective: Objective,
    clock: Clock,
    *,
    aim: str = "nash",
    gap: float | None = None,
    epsilon: float | None = None,
    tree: Tree | None = None,
) -> Outcome:
    if method == "auto":
        if isinstance(objective, PowerMean):
            return auto.auto(Aims(instance, objective, aim), clock, gap)
        method = _exact_method(instance, objective)
    if aim != "nash" and method != "brute-force":
        raise MethodError(f"the method {method} does not apply: it is not for the objective {aim}.\nUse --method auto.")
    try:
        return _run_named(method, instance, objective, clock, aim, epsilon, tree)
    except OutOfTime:
        raise TimeLimitError(f"the method {method} had no allocation before the {clock.stopped_by}.") from None


def _run_named(
    method: str,
    instance: Instance,
    objective: Objective,
    clock: Clock,
    aim: str,
    epsilon: float | None,
    tree: Tree | None,
) -> Outcome:
    match method:
        case "approx":
            return approx.approx(instance, objective, clock, epsilon or approx.DEFAULT_EPSILON)
        case "matching":
            return matching.matching(instance, objective, clock)
        case "identical":
            return identical.identical(instance, objective)
        case "ordered":
            return ordered.ordered(instance, objective, clock, tree)
        case "doubling":
            return doubling.doubling(instance, objective, clock, tree)
        case "eptas":
            return eptas.eptas(instance, objective, clock, epsilon or eptas.DEFAULT_EPSILON)
    return brute_force.brute_force(instance, objective, clock, aim)


def _exact_method(instance: Instance, objective: Objective) -> str:
    """Prices need a p-mean, so any other objective goes to the cheapest search that applies."""
    if identical.applies(instance, objective):
        return "identical"
    if not instance.rules.in_force and instance.ordered:
        return "ordered"
    if not instance.rules.in_force and instance.doubling and objective.meets_scaling:
        return "doubling"
    return "brute-force"


def build_result(
    instance: Instance,
    objective: Objective,
    method: str,
    outcome: Outcome,
    clock: Clock,
    lottery: bool = False,
    aim: str | None = None,
    seed: int | None = None,
) -> Result:
    bundles, clock.grace = (
        outcome.bundles if isinstance(outcome.bundles, Frozen) else Frozen(outcome.bundles),
        CHECK_GRACE,
    )
    if (breach := next(breaches(instance, bundles), None)) is not None:
        raise AssertionError(f"{method} returned an invalid allocation: {breach}")
    utilities = instance.utilities(bundles)
    welfare = bound = p = None
    ratio = 1.0 if outcome.optimal else None
    if isinstance(objective, PowerMean):
        p, welfare = numbers.fraction(objective.p), objective.log_welfare(utilities)
        if outcome.optimal:
            bound = welfare if aim in (None, "nash") else None
        elif welfare is not None and outcome.log_upper_bound is not None:
            bound = max(outcome.log_upper_bound, welfare)
            ratio = math.exp(welfare - bound)
    elif isinstance(objective, Separable) and objective.functions is not None:
        outcome.stats["welfare"] = objective.written_total(enumerate(utilities))
    found, rules = derived(instance, bundles), instance.rules
    reasons, shortages = why_unserved(instance, objective, bundles, clock, outcome.service)
    is_efficient = outcome.optimal and p is not None and is_efficient_if_optimal(instance)
    fractions = {key: numbers.fraction(utility) for key, utility in dict(zip(map(id, utilities), utilities)).items()}
    draws = [{"probability": share, "allocation": instance.named(draw)} for share, draw in outcome.lottery or ()]
    return Result(
        instance=instance,
        allocation=instance.named(bundles),
        utilities=dict(zip(instance.agents, map(fractions.__getitem__, map(id, utilities)))),
        unserved=found["unserved"],
        unallocated=found["unallocated"],
        status="optimal" if outcome.optimal else "bounded",
        log_welfare=welfare,
        log_upper_bound=bound,
        ratio=ratio,
        method=method,
        p=p,
        fairness=fairness(instance, bundles, clock) | {"PO": is_efficient or pareto_optimal(instance, bundles, clock)},
        why_unserved=reasons,
        shortages=shortages,
        certificate=outcome.certificate.written() if outcome.certificate else {},
        stats=outcome.stats,
        lottery=draws if lottery else None,
        profile=found["profile"],
        closed=found["closed"],
        objective=aim,
        seed=seed,
        unranked=found["unranked"] if rules.allow_unranked else None,
        moved=found["moved"] if any(rules.keep) else None,
    )
