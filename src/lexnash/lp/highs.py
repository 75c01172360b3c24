"""Calls of HiGHS that look at the clock. Nothing that it returns is taken on trust."""

from collections.abc import Callable
from typing import Any

from lexnash.clock import Clock

PRIMAL, DUAL = 4, 1

_ITERATIONS_A_RUN = 1000  # between looks at the clock


def quiet_highs(*, simplex: bool = False, **options: Any) -> Any:
    """With `simplex`, it is set up to stay warm between solves."""
    import highspy

    if simplex:
        options |= {"presolve": "off", "simplex_scale_strategy": 0, "simplex_iteration_limit": _ITERATIONS_A_RUN}
        options |= {"dual_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}
    highs = highspy.Highs()
    for option, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, value)
    return highs


def run_simplex(highs: Any, strategy: int, should_stop: Callable[[], bool]) -> bool:
    """Whether it reached the optimum. After a failure it tries once more, from the start."""
    from highspy import HighsModelStatus

    highs.setOptionValue("simplex_strategy", strategy)
    has_failed = False
    while True:
        highs.run()
        status = highs.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            return True
        if should_stop() or (has_failed and status != HighsModelStatus.kIterationLimit):
            return False
        if status != HighsModelStatus.kIterationLimit:
            has_failed = True
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", DUAL)


def presolve(highs: Any, clock: Clock) -> None:
    """A first solve with presolve, which removes the many rows that have one column. It leaves a basis."""
    usual = {"presolve": "off", "simplex_iteration_limit": _ITERATIONS_A_RUN, "time_limit": float("inf")}
    first = {"presolve": "on", "simplex_iteration_limit": 2**31 - 1, "time_limit": min(clock.remaining, 1e9)}
    for option, value in {**first, "simplex_strategy": DUAL}.items():
        highs.setOptionValue(option, value)
    highs.run()
    for option, value in usual.items():
        highs.setOptionValue(option, value)


def search_whole(model: Any, first_whole: int, nodes: int, gap: float, clock: Clock) -> Any:
    """A solution whose columns from `first_whole` on are whole, or None if none is found within `nodes`."""
    import highspy

    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kContinuous] * first_whole + [kinds.kInteger] * (model.num_col_ - first_whole)
    highs = quiet_highs(mip_max_nodes=nodes, mip_rel_gap=0.0, mip_abs_gap=gap, time_limit=min(clock.remaining, 1e9))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(clock.expired()))
    highs.passModel(model)
    highs.run()
    return highs.getSolution() if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible else None
