"""The objectives side by side."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.outcome import Outcome
from lexnash.errors import InputError, TimeLimitError
from lexnash.model.aims import OBJECTIVES
from lexnash.model.instance import FORMAT, KEYS, Instance
from lexnash.model.objective import PowerMean
from lexnash.model.result import Result
from lexnash.solving import options as checked
from lexnash.solving.solve import build_result, solve, with_rules
from lexnash.solving.turns import take_turns

_FOR_EVERY_OBJECTIVE = ("time_limit", "threads", "progress", "seed", "exact")

BASELINE = "serial-dictatorship"
WITHOUT_PRIORITIES = "without-priorities"


@dataclass(frozen=True)
class Comparison:
    """`results` has one for each objective, and for the baseline. `left_out` says why any of those is missing.

    Under priorities, `without_priorities` is the same problem without them, solved for the first objective.
    """

    results: dict[str, Result]
    left_out: dict[str, str]
    seed: int
    without_priorities: Result | None = None

    @property
    def columns(self) -> dict[str, Result]:
        return self.results | ({} if self.without_priorities is None else {WITHOUT_PRIORITIES: self.without_priorities})

    @cached_property
    def passed_over(self) -> list[str]:
        """The agents that `without_priorities` passes over."""
        if self.without_priorities is None:
            return []
        instance = next(iter(self.results.values())).instance
        found = instance.rules.rivals_in(instance.numbered(self.without_priorities.allocation)).passed_over()
        return [instance.agents[agent] for agent in sorted({agent for party, _, _ in found for agent in party})]

    @cached_property
    def fare_differently(self) -> list[str]:
        """The agents whose utility is not the same under all."""
        first, *others = self.results.values()
        return [
            agent
            for agent, utility in first.utilities.items()
            if any(each.utilities[agent] != utility for each in others)
        ]

    def log_nash_welfare(self, name: str) -> float | None:
        result = self.columns[name]
        instance = result.instance
        return PowerMean(instance.entitlements).log_welfare(instance.utilities(instance.numbered(result.allocation)))

    def to_dict(self) -> dict[str, Any]:
        columns = {
            name: {
                "status": None if name == BASELINE else result.status,
                "profile": result.profile,
                "worst_rank": len(result.profile) or None,
                "unserved": result.unserved,
                "log_nash_welfare": self.log_nash_welfare(name),
                "allocation": result.allocation,
            }
            for name, result in self.columns.items()
        }
        cost = {}
        if (without := columns.pop(WITHOUT_PRIORITIES, None)) is not None:
            cost["without_priorities"] = {
                "objective": next(iter(self.results)),
                **without,
                "passed_over": self.passed_over,
            }
        return {
            "format": FORMAT,
            "seed": self.seed,
            "objectives": columns,
            "left_out": self.left_out,
            "fare_differently": self.fare_differently,
            **cost,
        }


def compare(instance: Instance, **options: Any) -> Comparison:
    """Solve for each objective, and add serial dictatorship by lot. The options are those of `solve`.

    The time limit is for each solve. Without a seed, the baseline's lot has the seed 0. Under priorities, the
    problem is also solved without them.

    >>> rankings = {"Ana": ["A", "B"], "Ben": ["A", "C"], "Cy": ["B", "A"]}
    >>> compare(Instance.from_rankings(rankings, max_goods=1)).results["worst-off"].profile
    [2, 1]
    """
    instance = with_rules(
        instance, {key: options.pop(key) for key in list(options) if key in (*KEYS, "rules", "place_everyone")}
    )
    if not isinstance(first := options.pop("objective", None) or "nash", str):
        raise InputError("compare takes no objective of your own.")
    results, left_out, without = {}, {}, None
    shared = {key: options[key] for key in _FOR_EVERY_OBJECTIVE if key in options}
    for name in sorted(OBJECTIVES, key=checked.objective_name(first).__ne__):
        if name != "nash" and instance.rules.layout.most_goods.max() > 1:
            left_out[name] = "it needs everyone to take at most one good"
        else:
            results[name] = solve(instance, objective=name, **(options if name == "nash" else shared))
    if instance.rules.priorities.rankings:
        name = next(iter(results))
        try:
            without = solve(
                instance.with_rules(priorities=None), objective=name, **(options if name == "nash" else shared)
            )
        except TimeLimitError:
            left_out[WITHOUT_PRIORITIES] = "there was no time for it"
    seed, clock = (
        options.get("seed") or 0,
        Clock(checked.seconds(options.get("time_limit", checked.DEFAULT_TIME_LIMIT))),
    )
    try:
        if (bundles := take_turns(instance, seed, clock)) is None:
            left_out[BASELINE] = "taking turns does not keep these rules"
        else:
            outcome = Outcome(bundles, False, None, instance.largest_log, {"served_weight_proved": False})
            results[BASELINE] = build_result(
                instance, PowerMean(instance.entitlements), BASELINE, outcome, clock, seed=seed
            )
    except OutOfTime:
        left_out[BASELINE] = "there was no time for it"
    return Comparison(results, left_out, seed, without)
