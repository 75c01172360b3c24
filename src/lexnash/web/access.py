"""Refusals, hashes and rates."""

import contextlib
import hashlib
import hmac
import ipaddress
import secrets
import threading
import time
from collections.abc import Hashable

from lexnash.errors import LexnashError
from lexnash.web import caps

_MOST_REMEMBERED = 200_000


class Refusal(LexnashError):
    """A request that is not carried out, with its HTTP status."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def new_secret() -> str:
    return secrets.token_urlsafe(24)


def hashed(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="surrogatepass")).digest()


def matches(secret: str, known_hash: bytes) -> bool:
    return hmac.compare_digest(hashed(secret), known_hash)


def form_proof(session: str) -> str:
    """Sent with each form. Another site cannot work it out, as it cannot read the session."""
    return hashed(f"form {session}").hex()


class RateLimit:
    """A bucket for each client that holds `burst` requests and refills at `rate` a second."""

    def __init__(self, burst: int, rate: float) -> None:
        self._burst, self._rate = burst, rate
        self._buckets: dict[Hashable, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, client: Hashable, patience: float = 0.0) -> float:
        """Returns the seconds until it is this request's turn. If that is past its `patience`, it is refused."""
        now = time.monotonic()
        with self._lock:
            if len(self._buckets) > _MOST_REMEMBERED:
                self._buckets.clear()
            left, then = self._buckets.get(client, (self._burst, now))
            left = min(self._burst, left + (now - then) * self._rate)
            wait = max(0.0, 1 - left) / self._rate
            self._buckets[client] = (left - (wait <= patience), now)
        if wait > patience:
            raise Refusal(429, "Too many requests. Wait a moment and try again.")
        return wait

    def refund(self, client: Hashable) -> None:
        with self._lock:
            if (bucket := self._buckets.get(client)) is not None:
                self._buckets[client] = (bucket[0] + 1, bucket[1])


class Guesses:
    """Slows the guessing of short codes. Only a wrong code costs a turn, and a link or a QR code needs none."""

    def __init__(self) -> None:
        self._of_one, self._of_all = RateLimit(*caps.GUESS_RATE), RateLimit(*caps.GUESS_RATE_OF_ALL)

    def wait(self, address: str) -> float:
        own = self._of_one.spend(_network(address), caps.GUESS_SECONDS)
        return max(own, self._of_all.spend(None, caps.GUESS_SECONDS))

    def was_right(self, address: str) -> None:
        self._of_one.refund(_network(address))
        self._of_all.refund(None)


def _network(address: str) -> Hashable:
    """With IPv6, one household has a whole network."""
    with contextlib.suppress(ValueError):
        parsed = ipaddress.IPv6Address(address)
        return parsed.ipv4_mapped or int(parsed) >> 64
    return address
