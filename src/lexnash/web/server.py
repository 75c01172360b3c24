"""Put the app together, and serve it."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from lexnash.errors import InputError, LexnashError, printable
from lexnash.web.access import Refusal
from lexnash.web.address import Listener, listen, public_address
from lexnash.web.context import Site
from lexnash.web.guard import Guard
from lexnash.web.mail import Smtp
from lexnash.web.routes import (
    answers,
    api,
    door,
    paper,
    pasting,
    priorities,
    ranking,
    ranking_table,
    reading,
    result,
    rules,
    settings,
    start,
    tables,
    voting,
)
from lexnash.web.routes.visits import page, wants_json
from lexnash.web.storage.polls import Stale
from lexnash.web.storage.store import FILE_NAME
from lexnash.web.workspace.pasting import Question

#: The last takes every other name under a poll.
ROUTES = (
    voting, ranking, api, door, start, tables, pasting, rules, ranking_table, priorities, answers, reading, result,
    settings, paper,
)  # fmt: skip

_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")  # a service manager, a closed terminal, and Windows' Ctrl-Break
_HEADERS = {401: {"www-authenticate": "Bearer"}, 503: {"retry-after": "5"}}


def build(site: Site, listener: Listener) -> FastAPI:
    app = FastAPI(title="lexnash", version="1", docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.site = site
    for routes in ROUTES:
        app.include_router(routes.router)
    for kind in (LexnashError, HTTPException):
        app.add_exception_handler(kind, _explain)
    hosts = listener.names | {urlsplit(site.url or "").hostname or "localhost"}
    app.add_middleware(Guard, hosts=hosts, any_address=listener.is_everywhere, explain=_explain)
    return app


def _explain(request: Request, error: Exception) -> Response:
    """As JSON for the API and the pages' script, and otherwise as a page."""
    status, message = error.status if isinstance(error, Refusal) else 422, str(error)
    if isinstance(error, HTTPException):
        status, message = error.status_code, "There is no such page." if error.status_code == 404 else error.detail
    headers = {**_HEADERS.get(status, {}), **(getattr(error, "headers", None) or {})}
    if not wants_json(request):
        return page("sign_in" if status == 401 else "error", {"message": message}, status)
    if request.scope["path"].startswith("/api/"):
        return JSONResponse({"detail": printable(message)}, status, headers)
    reply: dict[str, Any] = {"detail": "\n".join(map(printable, message.split("\n")))}
    reply |= {"seen": error.seen} if isinstance(error, Stale) else {}
    reply |= {"question": error.name, "answers": list(error.answers.items())} if isinstance(error, Question) else {}
    return JSONResponse(reply, status, headers)


def serve(host: str, port: int, data: Path, url: str | None, say: Callable[[str], None]) -> None:
    url = None if url is None else public_address(url)
    if (given_key := os.environ.get("LEXNASH_KEY", "")).isspace():
        raise InputError("LEXNASH_KEY holds only spaces. Make it long and random, or leave it unset.")
    smtp, listener = Smtp.named_in(os.environ), listen(host, port)
    site = Site(data, given_key, url, smtp)
    config = uvicorn.Config(build(site, listener), access_log=False, log_level="warning", ws="none", lifespan="off",
                            server_header=False, timeout_graceful_shutdown=5)  # fmt: skip
    server, address = uvicorn.Server(config), url or listener.address
    with _stopping_in_order(server):
        try:
            say(
                f"Open {address}/"
                + (" and give the key in LEXNASH_KEY" if given_key else f"#key={quote(site.keyring.server_key)}")
            )
            say(f"Polls and files are kept in {data}. Ctrl-C stops the server.")
            with contextlib.suppress(KeyboardInterrupt):
                server.run([listener.socket])
        finally:
            if not site.close():
                say(f"Another program has {FILE_NAME} open. Until it lets go, keep {FILE_NAME}-wal with that file.")


@contextlib.contextmanager
def _stopping_in_order(server: uvicorn.Server) -> Iterator[None]:
    """Once uvicorn has stopped it raises the signal again, and by default that would end the process there."""

    def stop(*_: object) -> None:
        server.should_exit = True

    known = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    taken = [each for each in known if is_main and signal.getsignal(each) == signal.SIG_DFL]  # nohup's choice stands
    for each in taken:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each in taken:
            signal.signal(each, signal.SIG_DFL)
