"""Where the server listens, and the address by which a browser reaches it."""

import ipaddress
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

import idna

from lexnash.errors import InputError, quoted

_USUAL_PORTS = {"http": 80, "https": 443}


class Listener(NamedTuple):
    """`address` works on this computer. `names` are those that a request may call the server by."""

    socket: socket.socket
    address: str
    names: set[str]
    is_everywhere: bool


def listen(host: str, port: int) -> Listener:
    host = host.removeprefix("[").removesuffix("]")
    try:
        name = _as_browsers_send(host)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        takes_both = ":" in host and ipaddress.ip_address(host).is_unspecified and socket.has_dualstack_ipv6()
        listener = socket.create_server((name, port), family=family, dualstack_ipv6=takes_both)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "that is no address"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}. Try another --port or --host.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    bound, port = listener.getsockname()[:2]
    names = {"localhost", "127.0.0.1", "::1", name}
    if is_everywhere := ipaddress.ip_address(bound).is_unspecified:
        names.add(socket.gethostname().lower())
        name = "127.0.0.1" if family == socket.AF_INET or takes_both else "::1"
    return Listener(listener, f"http://{_in_a_link(name)}:{port}", names, is_everywhere)


def public_address(url: str) -> str:
    """The address of --url as a browser will send it, so that the two can be compared."""
    try:
        parts = urlsplit(url.rstrip("/"))
        is_bare = not (parts.path or set(url) & set("?#@ "))
        if is_bare and parts.scheme in _USUAL_PORTS and parts.hostname:
            port = "" if parts.port in (None, _USUAL_PORTS[parts.scheme]) else f":{parts.port}"
            return f"{parts.scheme}://{_in_a_link(_as_browsers_send(parts.hostname))}{port}"
    except ValueError:
        pass
    raise InputError(f"--url takes an address with no path, such as https://choices.example.org, not {quoted(url)}.")


def _as_browsers_send(host: str) -> str:
    """Python's own codec follows an older standard, and would turn ß into ss."""
    if ":" in host:
        return str(ipaddress.ip_address(host))
    return host.lower() if host.isascii() else idna.encode(host, uts46=True).decode()


def _in_a_link(host: str) -> str:
    return f"[{host}]" if ":" in host else host
