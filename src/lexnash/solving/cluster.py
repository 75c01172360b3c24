"""A Dask cluster as an executor."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from lexnash.errors import LexnashError
from lexnash.solving.many import ExecutorLost


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise LexnashError('--scheduler needs Dask. Install the "dask" extra: pip install ".[dask]"') from None
    # These log a traceback when the scheduler stops. Dask gives some of the children a level of their own.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LexnashError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield _Watched(client.get_executor(pure=False), client, address)


class _Watched(Executor):
    """Dask's futures wait for ever once the scheduler has gone. These then fail with ExecutorLost."""

    def __init__(self, executor: Executor, client: Any, address: str) -> None:
        self._executor, self._client = executor, client
        self._error = ExecutorLost(
            f"the Dask scheduler at {address} has stopped. The lines so far are kept; run the batch again for the rest."
        )
        self._waiting: set[Future[Any]] = set()
        threading.Thread(target=self._watch, daemon=True).start()

    def _is_lost(self) -> bool:
        return bool(self._client.status != "running")

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        ours: Future[Any] = Future()
        self._waiting.add(ours)
        try:
            self._executor.submit(task, *arguments, **keywords).add_done_callback(partial(self._pass_on, ours))
        except Exception:
            if not self._is_lost():
                raise
        if self._is_lost():
            raise self._error
        return ours

    def _pass_on(self, ours: Future[Any], theirs: Future[Any]) -> None:
        """A task that Dask cancels is left to the watch if the cause is a lost scheduler."""
        if theirs.cancelled():
            threading.Timer(1.0, self._fail, (ours, LexnashError("the task was cancelled."))).start()
        elif (error := theirs.exception()) is not None:
            self._fail(ours, error)
        else:
            with suppress(InvalidStateError):
                ours.set_result(theirs.result())
            self._waiting.discard(ours)

    def _fail(self, ours: Future[Any], error: BaseException) -> None:
        with suppress(InvalidStateError):
            ours.set_exception(self._error if self._is_lost() else error)
        self._waiting.discard(ours)

    def _watch(self) -> None:
        while not self._is_lost():
            time.sleep(0.2)
        for future in list(self._waiting):
            self._fail(future, self._error)
