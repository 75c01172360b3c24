"""Start a worker, and wait for it within its limits. However it ends, the server goes on."""

import contextlib
import multiprocessing
import threading
import time
from dataclasses import dataclass, field

from lexnash.clock import Progress
from lexnash.web.errands import Ending, Order
from lexnash.web.storage.upgrade import SERVER_STOPPED
from lexnash.web.worker import STOPPED, work


@dataclass
class Running:
    """The worker is ended after `seconds`."""

    kind: str
    seconds: float
    progress: Progress = field(default_factory=lambda: Progress("waiting for a turn", 0.0))
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.monotonic)


def watch(order: Order, job: Running, closing: threading.Event) -> Ending:
    if job.stop.is_set():
        return STOPPED
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=work, args=[far_end], daemon=True)
    process.start()
    far_end.close()
    job.progress, job.started, is_told = Progress("starting", 0.0), time.monotonic(), False
    deadline = time.monotonic() + job.seconds
    try:
        with contextlib.suppress(EOFError, OSError):
            pipe.send(order)
            while time.monotonic() < deadline and not closing.is_set():
                if job.stop.is_set() and not is_told:
                    if job.kind != "solve":  # only a solve has a best so far
                        return STOPPED
                    pipe.send("stop")
                    is_told = True
                if pipe.poll(0.1):
                    if isinstance(message := pipe.recv(), Ending):
                        return message
                    job.progress = message
            late = f"It was stopped after {job.seconds:,.0f} seconds, which is its limit."
            return Ending("failed", SERVER_STOPPED if closing.is_set() else late)
        return Ending("failed", "The worker ended without a result. It may have run out of memory. Run it again.")
    finally:
        process.kill()
        process.join()
        pipe.close()
