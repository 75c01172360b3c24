"""One solve or comparison, in a process of its own."""

import _thread
import contextlib
import json
import os
import signal
import threading
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from lexnash.errors import InfeasibleError, LexnashError
from lexnash.model.result import Result
from lexnash.report import page, wording
from lexnash.report.explanation import Explainer
from lexnash.report.output import result_bytes
from lexnash.solving.compare import compare
from lexnash.solving.solve import solve
from lexnash.web import caps
from lexnash.web.source import Source

_REASONS_EACH = 10


@dataclass
class Ending:
    """`state` is "done", "refused" if the input is at fault, or "failed"."""

    state: str
    message: str
    files: dict[str, bytes] = field(default_factory=dict)
    clash: list[str] = field(default_factory=list)


def work(server: Connection) -> None:
    """Takes the job from the pipe, and sends back progress and then an Ending."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these
        import resource

        os.nice(5)
        resource.setrlimit(resource.RLIMIT_DATA, (caps.WORKER_BYTES, caps.WORKER_BYTES))
    kind, title, source, options = server.recv()
    threading.Thread(target=_listen, args=[server], daemon=True).start()
    try:
        ending = _run(kind, title, source, options, server)
    except LexnashError as error:
        ending = Ending("refused", str(error), clash=list(error.rules) if isinstance(error, InfeasibleError) else [])
    except KeyboardInterrupt:
        ending = Ending("failed", "It was stopped before it had a result.")
    except MemoryError:
        ending = Ending("failed", f"This needs more memory than the limit of {caps.WORKER_BYTES // 2**30} GB.")
    server.send(ending)


def _listen(server: Connection) -> None:
    """A message acts as Ctrl-C. The end of the pipe means that the server is gone."""
    with contextlib.suppress(EOFError, OSError):
        while True:
            server.recv()
            _thread.interrupt_main()
    os._exit(1)


def _run(kind: str, title: str, source: Source, options: dict[str, Any], server: Connection) -> Ending:
    instance = source.instance()
    if kind == "compare":
        compared = compare(instance, progress=server.send, **options)
        return Ending("done", "", {"comparison.html": page.comparison(compared, title).encode()})
    result = solve(instance, progress=server.send, **options)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a late stop must not lose the result
    names = ("result.json", "report.html", "allocation.xlsx", "allocation.csv")
    files = {name: result_bytes(result, os.path.splitext(name)[1], source=title) for name in names}
    files |= {"rosters.csv": result_bytes(result, ".csv", by="good"), "shares": _shares(result, source)}
    return Ending("done", f"{wording.headline(result)}\n{wording.plain_guarantee(result)}", files)


def _shares(result: Result, source: Source) -> bytes:
    shares: dict[str, dict[str, Any]] = {agent: {"received": own} for agent, own in result.allocation.items()}
    if source.goods is not None:
        explainer, method = Explainer(result), wording.aim_in_words(result)
        for number, share in enumerate(shares.values()):
            headline, reasons = explainer.private_details(number, _REASONS_EACH)
            share |= {"headline": headline, "reasons": reasons, "method": method}
    return json.dumps(shares).encode()
