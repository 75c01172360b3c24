"""Solve small integer programmes with HiGHS. As a script it takes them from standard input, and loads no lexnash."""

import os
import pickle
import queue
import signal
import sys
import threading
from typing import Any


def solved(
    profits: Any, lower: Any, upper: Any, is_whole: Any, least: Any, most: Any,
    rows: Any, columns: Any, amounts: Any, gap: float, nodes: int, start: Any, seconds: float,
) -> Any:  # fmt: skip
    """The values of the best solution found, or None. The entries are in the order of their columns."""
    import highspy
    import numpy as np

    highs = highspy.Highs()
    options = {"output_flag": False, "mip_max_nodes": nodes, "mip_rel_gap": 0.0, "mip_abs_gap": gap}
    for option, value in (options | {"time_limit": min(seconds, 1e9), "mip_allow_restart": False}).items():
        highs.setOptionValue(option, value)
    model = highspy.HighsLp()
    model.num_col_, model.num_row_, model.col_cost_ = len(profits), len(least), -profits
    model.col_lower_, model.col_upper_, model.row_lower_, model.row_upper_ = lower, upper, least, most
    model.a_matrix_.start_ = columns.searchsorted(np.arange(len(profits) + 1))
    model.a_matrix_.index_, model.a_matrix_.value_ = rows, amounts
    kinds = highspy.HighsVarType
    model.integrality_ = [kinds.kInteger if each else kinds.kContinuous for each in is_whole.tolist()]
    highs.passModel(model)
    if start is not None:
        known = np.flatnonzero(is_whole).astype(np.int32)
        highs.setSolution(len(known), known, start[known])
    highs.run()
    is_found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if is_found else None


def _listen(jobs: "queue.Queue[Any]") -> None:
    """The process ends with its input, even in the middle of a solve."""
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers, jobs = os.fdopen(os.dup(1), "wb"), queue.Queue[Any]()
    os.dup2(2, 1)  # HiGHS prints at times, whatever it is told
    import highspy  # noqa: F401

    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        pickle.dump(solved(*jobs.get()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
