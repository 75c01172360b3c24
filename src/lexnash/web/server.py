"""Put the app together, and serve it."""

import contextlib
import os
import socket
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote, urlsplit

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from lexnash.errors import InputError, LexnashError, printable
from lexnash.web import api, pages
from lexnash.web.access import Organiser, Refusal, new_secret
from lexnash.web.context import Site
from lexnash.web.guard import Guard
from lexnash.web.jobs import Jobs
from lexnash.web.polls import Polls
from lexnash.web.store import Store

_EVERYWHERE = ("0.0.0.0", "::")


def build(site: Site, host: str) -> FastAPI:
    app = FastAPI(title="lexnash", version="1", docs_url=None, redoc_url=None, redirect_slashes=False)
    app.state.site = site
    for router in (api.voter, api.organiser, pages.public, pages.private):
        app.include_router(router)
    app.mount("/static", StaticFiles(packages=[("lexnash.web", "static")]))
    app.add_exception_handler(LexnashError, _explain)
    hosts = {"localhost", "127.0.0.1", "::1", host.lower(), urlsplit(site.url or "").hostname or "localhost"}
    hosts |= {socket.gethostname().lower()} if host in _EVERYWHERE else set()
    app.add_middleware(Guard, hosts=hosts, any_address=host in _EVERYWHERE)
    return app


def _explain(request: Request, error: Exception) -> Response:
    status = error.status if isinstance(error, Refusal) else 422
    if not request.url.path.startswith("/api/"):
        return pages.render("sign_in" if status == 401 else "error", request, status, message=str(error))
    return JSONResponse(
        {"detail": printable(str(error))}, status, {"www-authenticate": "Bearer"} if status == 401 else {}
    )


def serve(host: str, port: int, data: Path, url: str | None, say: Callable[[str], None]) -> None:
    if url is not None:
        url = url.rstrip("/")
        scheme, _, name = url.partition("://")
        if scheme not in ("http", "https") or not name or set(name) & set("/?#@[ "):
            raise InputError("--url takes an address with no path, such as https://choices.example.org.")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}. Try another --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    given_key = os.environ.get("LEXNASH_KEY")
    key, polls = given_key or new_secret(), Polls(Store(data))
    site = Site(Organiser(key), polls, Jobs(polls), url)
    shown = "127.0.0.1" if host in _EVERYWHERE else f"[{host}]" if ":" in host else host
    address = url or f"http://{shown}:{listener.getsockname()[1]}"
    say(f"Open {address}/ and give the key in LEXNASH_KEY" if given_key else f"Open {address}/#key={quote(key)}")
    say(f"Polls and files are kept in {data}. Ctrl-C stops the server.")
    config = uvicorn.Config(build(site, host), access_log=False, log_level="warning", ws="none", lifespan="off",
                            server_header=False, timeout_graceful_shutdown=5)  # fmt: skip
    try:
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    finally:
        site.jobs.close()
        polls.store.close()
