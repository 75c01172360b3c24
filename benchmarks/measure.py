"""Timing in a process of its own, and tables."""

import multiprocessing
import os
import resource
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import lexnash
from lexnash import generators
from lexnash.engine.warm_up import warm_up

FAMILIES = [(phi, values) for phi in (1, 0.9, 0) for values in ("halving", "doubling", "tight")]
SEED = 1

_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10  # in the units of ru_maxrss


def family(agents, phi, values):
    return generators.random(agents, 3 * agents, phi=phi, values=values, seed=SEED)


def apart(function, *arguments):
    """Run a function in a new process. Returns its value and the process's peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, arguments).result()


def _with_memory(function, arguments):
    return function(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE


def warm():
    warm_up()
    lexnash.solve(generators.random(10, 30, phi=0.9, values="tight"))


def timed_solve(make, **options):
    """The median time of up to five solves, each of a newly made instance, and the last result."""
    times = []
    while len(times) < 5 and sum(times) < 2:
        instance = make()
        started = time.perf_counter()
        result = lexnash.solve(instance, **options)
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def command(*arguments):
    """Run lexnash as a whole command. Returns its seconds and its peak memory in MB."""
    started, nothing = time.perf_counter(), subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-m", "lexnash", *map(str, arguments)], stdout=nothing, stderr=nothing
    ) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise RuntimeError(f"lexnash {arguments[0]} failed")
    return time.perf_counter() - started, usage.ru_maxrss / _MEGABYTE


def proved(status, ratio):
    return "optimal" if status == "optimal" else f"gap {1 - ratio:.0e}"


def seconds(value):
    return f"{value:.3g}" if value < 1 else f"{value:.1f}"


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
