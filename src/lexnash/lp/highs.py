"""Calls of HiGHS's simplex method that look at the clock. Nothing that it returns is taken on trust."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lexnash.clock import Clock

PRIMAL, DUAL = 4, 1

_ITERATIONS_A_RUN = 2000  # between looks at the clock
_FEW_ITERATIONS = 50


def warm_highs(tolerance: float = 1e-9) -> Any:
    """It is set up to stay warm between solves."""
    import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "presolve": "off", "simplex_scale_strategy": 0}
    options |= {"simplex_iteration_limit": _ITERATIONS_A_RUN}
    options |= {"dual_feasibility_tolerance": tolerance, "primal_feasibility_tolerance": tolerance}
    for option, value in options.items():
        highs.setOptionValue(option, value)
    return highs


def run_simplex(highs: Any, strategy: int, should_stop: Callable[[], bool], most: float = math.inf) -> tuple[bool, int]:
    """Whether it reached the optimum, and its iterations. After a failure it tries once more, from the start."""
    from highspy import HighsModelStatus as Status

    highs.setOptionValue("simplex_strategy", strategy)
    has_failed, iterations = False, 0
    while True:
        highs.run()
        status, iterations = highs.getModelStatus(), iterations + max(0, highs.getInfo().simplex_iteration_count)
        if status in (Status.kOptimal, Status.kModelEmpty):
            return True, iterations
        is_over = should_stop() or iterations >= most or status == Status.kInfeasible
        if is_over or (has_failed and status != Status.kIterationLimit):
            return False, iterations
        if status != Status.kIterationLimit:
            has_failed = True
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", DUAL)


def run_briefly(highs: Any) -> tuple[bool, int]:
    """A few iterations of the dual method. Returns whether its objective is a bound, and their number."""
    from highspy import HighsModelStatus as Status

    highs.setOptionValue("simplex_strategy", DUAL)
    highs.setOptionValue("simplex_iteration_limit", _FEW_ITERATIONS)
    highs.run()
    highs.setOptionValue("simplex_iteration_limit", _ITERATIONS_A_RUN)
    return highs.getModelStatus() in (Status.kOptimal, Status.kIterationLimit), highs.getInfo().simplex_iteration_count


def presolve(highs: Any, clock: Clock) -> int:
    """A first solve with presolve, which removes the many rows that settle themselves. It leaves a basis."""
    _run_once(highs, clock, {"simplex_iteration_limit": 10 * _ITERATIONS_A_RUN, "simplex_strategy": DUAL})
    return max(0, highs.getInfo().simplex_iteration_count)


def run_interior(highs: Any, clock: Clock) -> bool:
    """The interior-point method, which ties do not slow. It leaves no basis. Returns whether it reached the optimum."""
    from highspy import HighsModelStatus as Status

    highs.clearSolver()
    _run_once(highs, clock, {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-7})
    return highs.getModelStatus() == Status.kOptimal


def _run_once(highs: Any, clock: Clock, options: dict[str, Any]) -> None:
    """HiGHS counts its time limit from its first run."""
    usual = {
        "presolve": "off",
        "solver": "simplex",
        "simplex_iteration_limit": _ITERATIONS_A_RUN,
        "time_limit": math.inf,
    }
    for option, value in {
        "presolve": "on",
        "time_limit": highs.getRunTime() + min(clock.remaining, 1e9),
        **options,
    }.items():
        highs.setOptionValue(option, value)
    highs.run()
    for option, value in usual.items():
        highs.setOptionValue(option, value)


def packed(entries: Sequence[Sequence[tuple[int, float]]]) -> tuple[int, Any, Any, Any]:
    """Rows or columns in the form that HiGHS adds them in."""
    starts = np.cumsum([0, *map(len, entries)], dtype=np.int32)
    indexes = np.array([index for own in entries for index, _ in own], dtype=np.int32)
    return len(indexes), starts[:-1], indexes, np.array([amount for own in entries for _, amount in own], dtype=float)
