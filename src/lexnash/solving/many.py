"""Solve many instances at once, on local processes or any executor."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    as_completed,
    wait,
)
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, LexnashError
from lexnash.formats import files
from lexnash.formats.options import READ_OPTIONS, ReadOptions
from lexnash.formats.reader import read_bytes
from lexnash.model.instance import Instance
from lexnash.model.result import Result
from lexnash.solving.options import threads
from lexnash.solving.solve import solve

Source = Instance | str | os.PathLike[str]

_ONLY_READING = frozenset(READ_OPTIONS) - {"seed"}
_WAITING_TASKS = 256  # with an executor of unknown size; each holds a file in memory


class ExecutorLost(LexnashError):
    """No further task can run."""


def solve_many(
    sources: Iterable[Source], *, jobs: int | None = None, executor: Executor | None = None, **options: Any
) -> Iterator[tuple[int, Result | LexnashError]]:
    """Yield (position in `sources`, its result or error) as each instance or file is finished.

    The options are those of `solve` and `read`. The work goes to `jobs` local processes, one a core by
    default, or to any `concurrent.futures` executor. Files are read here and sent whole, so workers need
    no shared disk. A bad file or a dead worker costs only that instance. As with any use of processes,
    a script must call this under `if __name__ == "__main__":`.
    """
    return run_many(solve_one, sources, options, jobs, executor)


def solve_one(source: Instance | tuple[str, bytes], options: dict[str, Any]) -> Result:
    """A worker has no terminal, so a file's warnings travel in the result's `stats`."""
    if isinstance(source, Instance):
        return solve(source, **options)
    reading = read_bytes(*source, ReadOptions(**{key: options[key] for key in READ_OPTIONS if key in options}))
    result = solve(reading.instance, **{key: value for key, value in options.items() if key not in _ONLY_READING})
    if reading.notes.every_warning:
        result.stats["warnings"] = reading.notes.every_warning
    return result


def run_many(
    task: Callable[..., Any],
    sources: Iterable[Source],
    options: dict[str, Any],
    jobs: int | None,
    executor: Executor | None,
) -> Iterator[tuple[int, Any]]:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}.")
    options = ReadOptions.with_files_loaded(options)
    width = jobs or (_WAITING_TASKS if executor else threads(None))
    if options.get("threads") is None:  # the workers share the cores
        options = options | {"threads": max(1, threads(None) // width)}
    running: dict[Future[Any], tuple[int, Executor]] = {}
    idle: list[Executor] = []
    with ExitStack() as stack:
        stack.callback(lambda: [future.cancel() for future in running])
        for position, source in enumerate(sources):
            ended = []
            for future in wait(running, return_when=FIRST_COMPLETED).done if len(running) >= width else ():
                finished, pool = running.pop(future)
                if not future.cancelled() and not isinstance(future.exception(), BrokenExecutor):
                    idle.append(pool)
                ended.append((finished, _outcome(future)))
            try:
                sent = source if isinstance(source, Instance) else (str(source), files.read(Path(source)))
                while True:
                    pool = executor or (idle.pop() if idle else _lone_worker(stack))
                    try:
                        running[pool.submit(task, sent, options)] = position, pool
                        break
                    except BrokenExecutor as error:
                        if executor:
                            raise LexnashError(f"the executor is broken: {error}") from None
            except LexnashError as error:
                ended.append((position, error))
            yield from _until_lost(ended)  # only now, so that no worker waits for the caller
        yield from _until_lost((running[future][0], _outcome(future)) for future in as_completed(running))


def _until_lost(outcomes: Iterable[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
    """Pass on all that was finished before raising."""
    lost = None
    for position, outcome in outcomes:
        if isinstance(outcome, ExecutorLost):
            lost = outcome
        else:
            yield position, outcome
    if lost is not None:
        raise lost


def _outcome(future: Future[Any]) -> Any:
    if future.cancelled():
        return LexnashError("the task was cancelled.")
    error = future.exception()
    if error is None or isinstance(error, LexnashError):
        return error or future.result()
    what = "the worker died" if isinstance(error, BrokenExecutor) else f"the worker failed with {type(error).__name__}"
    return LexnashError(f"{what}: {error}")


def _lone_worker(stack: ExitStack) -> Executor:
    """A pool of one, since a death in a pool fails all of that pool's tasks."""
    context = multiprocessing.get_context("spawn")
    done, signal_done = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(1, context, initializer=_die_with_parent, initargs=(done,))

    def close() -> None:
        pool.shutdown(wait=False, cancel_futures=True)
        signal_done.close()

    stack.callback(close)
    return pool


def _die_with_parent(done: Any) -> None:
    """Leave Ctrl-C to the parent, and stop when it closes the pipe or is killed."""

    def watch() -> None:
        try:
            done.poll(None)
        finally:
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
