"""What every request passes first: its host, its origin, its rate and its size. And the headers of every reply."""

import ipaddress
from collections.abc import Callable, Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lexnash.web import caps
from lexnash.web.access import RateLimit, Refusal

POLICY = "default-src 'none'; img-src data:; base-uri 'none'; frame-ancestors 'none'"

_HEADERS = {
    "content-security-policy": f"{POLICY}; script-src 'self'; style-src 'self'; connect-src 'self'; form-action 'self'",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


class Guard:
    """`hosts` are the names that the server answers to. With `any_address` it also answers to IP addresses."""

    def __init__(
        self, app: ASGIApp, hosts: Collection[str], any_address: bool, explain: Callable[[Request, Exception], Response]
    ) -> None:
        self._app, self._hosts, self._any_address, self._explain = app, hosts, any_address, explain
        self._rate = RateLimit(*caps.ADDRESS_RATE)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_small = scope["path"].startswith(("/api/ballot", "/api/ranking", "/session"))
        most, received = caps.BALLOT_BYTES if is_small else caps.UPLOAD_BYTES, 0
        advice = " Save only the table that is needed, as CSV or XLSX." * scope["path"].endswith(
            ("/files", "/reading", "/polls", "/paste", "/table")
        )
        too_large = Refusal(413, f"This is larger than the limit of {most / 2**20:g} MB.{advice}")

        async def counted_receive() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > most:
                raise too_large
            return message

        async def guarded_send(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        headers = Headers(scope=scope)
        try:
            self._rate.spend((scope.get("client") or [""])[0])
            self._check_source(headers, scope["method"])
            if int(headers.get("content-length", 0)) > most:
                raise too_large
        except Refusal as refusal:
            await self._explain(Request(scope), refusal)(scope, receive, guarded_send)
        else:
            await self._app(scope, counted_receive, guarded_send)

    def _check_source(self, headers: Headers, method: str) -> None:
        if not self._is_ours(host := headers.get("host", "")):
            raise Refusal(400, "This server does not answer to that name. Start it with --url to give it one.")
        # With no referrer, a browser calls the origin of our own forms "null". Those carry a proof instead.
        origin, site = headers.get("origin", "null"), headers.get("sec-fetch-site", "same-origin")
        is_foreign = site not in ("same-origin", "none") or (origin != "null" and origin.partition("://")[2] != host)
        if is_foreign and method not in ("GET", "HEAD"):
            raise Refusal(403, "Another site may not send this.")

    def _is_ours(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
            if parts.netloc != host or "@" in host or parts.port == 0:
                return False
            return parts.hostname in self._hosts or (
                self._any_address and bool(ipaddress.ip_address(parts.hostname or ""))
            )
        except ValueError:
            return False
