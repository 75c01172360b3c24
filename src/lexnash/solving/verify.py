"""Check a result, or assess an allocation from anywhere."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from lexnash.checks.fairness import fairness
from lexnash.checks.pareto import pareto_optimal
from lexnash.checks.validity import breaches
from lexnash.clock import CHECK_GRACE, Clock, Progress
from lexnash.errors import InputError, listing, quoted
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.instance import Frozen, Instance, check_format
from lexnash.model.lot import check_seed
from lexnash.model.names import as_list, check_keys
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.model.result import Result
from lexnash.solving import options
from lexnash.solving.entries import derived, is_efficient_if_optimal
from lexnash.solving.optimality import Assessor
from lexnash.solving.solve import with_rules
from lexnash.solving.unserved import NO_TIME, why_unserved
from lexnash.solving.verdict import Verdict, is_number, judge, reading

_KEYS = ("format", "file", "batch", *(key for key in Result.__dataclass_fields__ if key != "instance"))
_PRINTING = 1e-12  # how far a logarithm may be from ours, relative to its size


def verify(
    instance: Instance,
    result: Result | Mapping[str, Any],
    *,
    p: float | Fraction | str | None = None,
    time_limit: float | None = 600.0,
    progress: Callable[[Progress], None] | None = None,
    objective: str | None = None,
    **rules: Any,
) -> Verdict:
    """Check every claim of a result, trusting nothing in it. No claim is confirmed on an LP solver's word.

    Given only `{"allocation": …}`, it solves the instance to say how far that is from the best.

    >>> instance = Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]])
    >>> verdict = verify(instance, {"allocation": {"a1": ["g1"], "a2": ["g2", "g3", "g4"]}})
    >>> verdict.valid, verdict.fairness["EF1"], round(verdict.ratio, 4)
    (True, True, 0.9938)
    """
    instance = with_rules(instance, rules)
    claims = result.to_dict() if isinstance(result, Result) else result
    if isinstance(claims, Mapping) and "allocation" not in claims and claims and set(claims) <= set(instance.agents):
        claims = {"allocation": claims}
    if not isinstance(claims, Mapping) or "allocation" not in claims:
        raise InputError('a result needs an "allocation": an object of agent → list of goods.')
    check_format(claims)
    check_keys(claims, _KEYS, "result: ")
    clock = Clock(options.seconds(time_limit), progress)
    with clock.catching_interrupt():
        return _Audit(instance, claims, p, clock).run(objective)


class _Audit:
    def __init__(self, instance: Instance, claims: Mapping[str, Any], p: object, clock: Clock) -> None:
        self._instance, self._claims, self._clock, self._p = instance, claims, clock, p
        self._verdict = Verdict()

    def run(self, aim: str | None) -> Verdict:
        instance, claims, verdict = self._instance, self._claims, self._verdict
        objective = PowerMean(instance.entitlements, options.power(self._p), self._clock)
        with reading(self._verdict, "p"):
            if "p" in claims and claims["p"] is None:
                raise InputError("the result is for an objective given in Python, which cannot be checked.")
            if "p" in claims and self._p is None:
                objective = PowerMean(instance.entitlements, options.power(claims["p"]), self._clock)
            elif "p" in claims and options.power(claims["p"]) != objective.p:
                raise InputError(f"the result is for p = {claims['p']}, not {objective.p}.")
        verdict.objective = options.objective_name(aim)
        aims = Aims(instance, objective, verdict.objective)
        with reading(verdict, "objective"):
            if (stated := options.objective_name(claims.get("objective", aim))) != aims.objective and aim is not None:
                raise InputError(f"the result is for {stated}, not {aim}.")
            aims = Aims(instance, objective, stated)
            verdict.objective = stated
        with reading(verdict, "seed"):
            if claims.get("seed") is not None:
                check_seed(claims["seed"])
        with reading(self._verdict, "allocation"):
            bundles = Frozen(instance.numbered(claims["allocation"]))
            broken = list(breaches(instance, bundles))
            for breach in broken:
                judge(self._verdict, "allocation", breach + ".")
            if not broken:
                verdict.confirmed.append("rules")
                self._check_valid(aims, bundles)
        return verdict

    def _check_valid(self, aims: Aims, bundles: Bundles) -> None:
        instance, verdict, objective = self._instance, self._verdict, aims.mean
        utilities = instance.utilities(bundles)
        verdict.status, verdict.p = "bounded", numbers.fraction(objective.p)
        verdict.unserved = [agent for agent, utility in zip(instance.agents, utilities) if not utility]
        verdict.log_welfare = objective.log_welfare(utilities)
        self._check_facts(objective, bundles)
        with reading(self._verdict, "certificate"):
            Assessor(aims, bundles, verdict, self._clock).assess(self._claims)
        self._clock.grace = CHECK_GRACE
        if verdict.status == "optimal":
            verdict.log_upper_bound, verdict.ratio = verdict.log_welfare if aims.objective == "nash" else None, 1.0
        elif verdict.log_welfare is not None and verdict.log_upper_bound is not None:
            verdict.ratio = math.exp(min(0.0, verdict.log_welfare - verdict.log_upper_bound))
        self._check_bound_claims()
        is_efficient = (verdict.status == "optimal" and is_efficient_if_optimal(instance)) or pareto_optimal(
            instance, bundles, self._clock
        )
        verdict.fairness = fairness(instance, bundles, self._clock) | {"PO": is_efficient}
        self._check_fairness()
        if "lottery" in self._claims:
            with reading(self._verdict, "lottery"):
                self._check_lottery(bundles)

    def _check_facts(self, objective: PowerMean, bundles: Bundles) -> None:
        instance, claims, verdict = self._instance, self._claims, self._verdict
        utilities = instance.utilities(bundles)
        if "utilities" in claims:
            with reading(self._verdict, "utilities"):
                entries = instance.agent_names.entries(claims["utilities"], "utilities")
                stated = {agent: value for agent, value, _ in entries}
                written = {id(utility): str(utility) for utility in {id(each): each for each in utilities}.values()}
                wrong = [
                    f"{name} has {quoted(utility, 30)}, not {quoted(stated.get(agent), 30)}"
                    for agent, (name, utility) in enumerate(zip(instance.agents, utilities))
                    if stated.get(agent) != written[id(utility)]
                    and numbers.rational(stated.get(agent), name) != utility
                ]
                judge(self._verdict, "utilities", f"{listing(wrong, 4)}." if wrong else None)
        for claim, truth in derived(instance, bundles).items():
            if claim in claims:
                with reading(verdict, claim):
                    judge(verdict, claim, _fault_in(claim, claims[claim], truth))
        if "log_welfare" in claims:
            is_right = _is_near(claims["log_welfare"], verdict.log_welfare)
            judge(
                self._verdict,
                "log_welfare",
                None if is_right else f"it is {verdict.log_welfare}, not {quoted(claims['log_welfare'])}.",
            )
        if "shortages" in claims or "why_unserved" in claims:
            reasons, shortages = why_unserved(instance, objective, bundles, self._clock)
            fault = "it does not fit this allocation."
            if NO_TIME in reasons.values():
                fault = f"it could not be checked before the {self._clock.stopped_by or 'time limit'}."
            for claim, truth in (("why_unserved", reasons), ("shortages", shortages)):
                if (
                    claim in claims
                    and (claims[claim] or truth)
                    and claims.get("why_unserved") != dict.fromkeys(reasons or [""], NO_TIME)
                ):
                    judge(self._verdict, claim, None if claims[claim] == truth else fault)
                elif claim == "shortages" and claims.get(claim):
                    judge(self._verdict, claim, fault)
        if claims.get("method", "auto") not in options.METHODS:
            judge(self._verdict, "method", f"{quoted(claims['method'])} is not a method.")

    def _check_bound_claims(self) -> None:
        claims, verdict = self._claims, self._verdict
        late = f" before the {self._clock.stopped_by}" if self._clock.stopped_by else ""
        if claims.get("status") == "optimal" and verdict.status != "optimal":
            cause = "a better allocation exists" if verdict.better else f"it could not be confirmed{late}"
            judge(self._verdict, "status", f"it says optimal, but {cause}.")
        elif "status" in claims:
            is_known = claims["status"] in ("optimal", "bounded")
            judge(self._verdict, "status", None if is_known else f"{quoted(claims['status'])} is not a status.")
        stated, bound = claims.get("log_upper_bound", verdict.log_upper_bound), verdict.log_upper_bound
        if bound is None and is_number(stated) and _admits_serving_fewer(claims):
            bound = self._instance.largest_log  # it holds for every allocation
        if "log_upper_bound" in claims:
            if bound is None or not is_number(stated):
                is_right = (
                    stated is None
                    and bound is None
                    and (verdict.status == "optimal" or verdict.objective != "nash" or verdict.log_welfare is None)
                )
            else:  # an optimum's bound is its welfare, which another program may round to nearest
                is_right = stated >= bound or (
                    verdict.status == "optimal" and stated == math.nextafter(bound, -math.inf)
                )
            shown = f"the lowest bound shown{late} is {bound}" if bound is not None else "no bound is shown"
            if verdict.better and verdict.serves_most is not False and bound is None:
                shown = f"an allocation with {verdict.best_log_welfare} exists"
            judge(self._verdict, "log_upper_bound", None if is_right else f"it says {quoted(stated)}, but {shown}.")
        if "ratio" in claims:
            ratio = None if verdict.log_welfare is None and claims.get("status") == "bounded" else verdict.ratio
            if verdict.log_welfare is not None and is_number(stated):
                ratio = math.exp(min(verdict.log_welfare - stated, 1.0))
            judge(
                self._verdict,
                "ratio",
                None if _is_near(claims["ratio"], ratio) else f"it is {ratio}, not {quoted(claims['ratio'])}.",
            )

    def _check_fairness(self) -> None:
        claimed, found = self._claims.get("fairness", {}), self._verdict.fairness
        if not isinstance(claimed, Mapping):
            judge(self._verdict, "fairness", "it is not an object.")
            return
        found = {"WEF1": found["EF1"], "WWEF1": found["EF1"]} | found
        for notion, holds in claimed.items():
            if notion not in found:
                judge(self._verdict, "fairness", f"{quoted(notion)} is not a notion that can be checked.")
            elif holds is not None:
                truth = {True: "it holds", False: "it does not hold", None: "that could not be decided"}[found[notion]]
                judge(
                    self._verdict,
                    notion,
                    None if holds is found[notion] else f"it says {str(holds).lower()[:20]}, but {truth}.",
                )

    def _check_lottery(self, bundles: Bundles) -> None:
        draws = self._claims["lottery"]
        if not isinstance(draws, list) or not all(isinstance(draw, Mapping) for draw in draws):
            raise InputError("it is not a list of draws.")
        chances = [draw.get("probability") for draw in draws]
        if not all(is_number(chance) and chance > 0 for chance in chances) or abs(sum(chances) - 1) > 1e-9:
            raise InputError("its probabilities are not positive with a sum of 1.")
        outcomes = [self._instance.numbered(draw.get("allocation")) for draw in draws]
        for count, outcome in enumerate(outcomes, 1):
            for breach in breaches(self._instance, outcome):
                raise InputError(f"in draw {count}, {breach}.")
        if list(map(sorted, bundles)) not in [list(map(sorted, outcome)) for outcome in outcomes]:
            raise InputError("the allocation is not one of its draws.")
        judge(self._verdict, "lottery", None)


def _fault_in(claim: str, stated: Any, truth: Any) -> str | None:
    if claim == "profile":
        weights = [numbers.rational(each, claim) for each in as_list(stated, claim, "weights")]
        padded = [*(numbers.rational(each, claim) for each in truth), *[0] * (len(weights) - len(truth))]
        return None if weights == padded else f"it is {quoted(truth, 100)}."
    if claim == "unranked":
        is_right = isinstance(stated, Mapping) and all(isinstance(own, list) for own in stated.values())
        is_right = is_right and {a: sorted(map(str, own)) for a, own in stated.items() if own} == {
            a: sorted(own) for a, own in truth.items()
        }
    else:
        is_right = isinstance(stated, list) and sorted(map(str, stated)) == sorted(truth)
    return None if is_right else f"it should list {listing(list(truth)) or 'none'}."


def _admits_serving_fewer(claims: Mapping[str, Any]) -> bool:
    return isinstance(stats := claims.get("stats"), Mapping) and stats.get("served_weight_proved") is False


def _is_near(stated: Any, true: float | None) -> bool:
    if true is None or not is_number(stated):
        return stated is None and true is None
    return bool(abs(stated - true) <= _PRINTING * (1 + abs(true)))
