"""One errand, in a process of its own."""

import _thread
import contextlib
import os
import signal
import threading
from multiprocessing.connection import Connection

from lexnash.clock import Progress
from lexnash.web.errands import Ending, run

STOPPED = Ending("failed", "It was stopped before it had a result.")


def work(server: Connection) -> None:
    """Takes an Order from the pipe, and sends back progress and then an Ending."""

    def tell(progress: Progress) -> None:
        if progress.stage == "saving":  # a late stop must not lose the result
            signal.signal(signal.SIGINT, signal.SIG_IGN)
        server.send(progress)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager tells every process, and the server decides
    order = server.recv()
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these
        import resource

        os.nice(5)
        resource.setrlimit(resource.RLIMIT_DATA, (order.most_bytes, order.most_bytes))
    threading.Thread(target=_listen, args=[server], daemon=True).start()
    try:
        ending = run(order, tell)
    except KeyboardInterrupt:
        ending = STOPPED
    except MemoryError:
        ending = Ending("failed", f"It needs more memory than it may have, at most {order.most_bytes / 2**30:g} GB.")
    server.send(ending)


def _listen(server: Connection) -> None:
    """A message acts as Ctrl-C. The end of the pipe means that the server is gone."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            server.recv()
            _thread.interrupt_main()
    os._exit(1)
