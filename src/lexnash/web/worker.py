"""One reading, solve or comparison, in a process of its own."""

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
from lexnash.formats.reader import rule_warnings
from lexnash.model.result import Result
from lexnash.report import page, wording
from lexnash.report.explanation import Explainer
from lexnash.report.headline import headline
from lexnash.report.output import result_bytes
from lexnash.solving.compare import compare
from lexnash.solving.solve import solve
from lexnash.web.source import Source
from lexnash.web.summary import Summary, Unreadable, summarise

_REASONS_EACH = 10
_MOST_WARNINGS = 50


@dataclass
class Order:
    """`kind` is "read", "export", "solve" or "compare". `options` are those of the solve."""

    kind: str
    source: Source
    most_bytes: int
    title: str = ""
    options: dict[str, Any] = field(default_factory=dict)


@dataclass
class Ending:
    """`state` is "done", "refused" if the input is at fault, or "failed".

    A solve's `message` has a line each for the headline, the guarantee and any warnings.
    """

    state: str
    message: str
    files: dict[str, bytes] = field(default_factory=dict)
    clash: list[str] = field(default_factory=list)
    summary: Summary | Unreadable | None = None


STOPPED = Ending("failed", "It was stopped before it had a result.")


def work(server: Connection) -> None:
    """Takes an Order from the pipe, and sends back progress and then an Ending."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service manager tells every process, and the server decides
    order = server.recv()
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these
        import resource

        os.nice(5)
        resource.setrlimit(resource.RLIMIT_DATA, (order.most_bytes, order.most_bytes))
    threading.Thread(target=_listen, args=[server], daemon=True).start()
    try:
        ending = _run(order, server)
    except LexnashError as error:
        ending = Ending("refused", str(error), clash=list(error.rules) if isinstance(error, InfeasibleError) else [])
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


def _run(order: Order, server: Connection) -> Ending:
    source, title, options = order.source, order.title, order.options
    if order.kind == "read":
        return Ending("done", "", summary=summarise(source))
    if order.kind == "export":
        return Ending("done", "", {"instance.json": source.instance_file()})
    instance = source.instance()
    if order.kind == "compare":
        compared = compare(instance, progress=server.send, **options)
        return Ending("done", "", {"comparison.html": page.comparison(compared, title).encode()})
    result = solve(instance, progress=server.send, **options)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a late stop must not lose the result
    names = ("result.json", "report.html", "allocation.xlsx", "allocation.csv")
    files = {name: result_bytes(result, os.path.splitext(name)[1], source=title) for name in names}
    files |= {"rosters.csv": result_bytes(result, ".csv", by="good"), "shares": _shares(result, source)}
    warnings = rule_warnings(instance)[:_MOST_WARNINGS]
    return Ending("done", "\n".join([headline(result), wording.plain_guarantee(result), *warnings]), files)


def _shares(result: Result, source: Source) -> bytes:
    shares: dict[str, dict[str, Any]] = {agent: {"received": own} for agent, own in result.allocation.items()}
    if source.goods is not None:
        explainer, method = Explainer(result), wording.aim_in_words(result)
        for number, share in enumerate(shares.values()):
            opening, reasons = explainer.private_details(number, _REASONS_EACH)
            share |= {"headline": opening, "reasons": reasons, "method": method}
    return json.dumps(shares).encode()
