"""Secrets and rates. A secret is kept only as its hash, and is compared in constant time."""

import hashlib
import hmac
import secrets
import threading
import time
import unicodedata
from collections.abc import Hashable

from lexnash.errors import LexnashError

_MOST_REMEMBERED = 200_000
_MOST_SESSIONS = 100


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


def _as_typed(key: str) -> str:
    """Systems differ in how they write an accent, and a header loses the spaces at its ends."""
    return unicodedata.normalize("NFC", key).strip()


class Organiser:
    """The key, and the browser sessions that it has opened. Those end with the server."""

    def __init__(self, key: str) -> None:
        self._key_hash = hashed(_as_typed(key))
        self._sessions: list[bytes] = []

    def check_key(self, sent: bytes) -> None:
        """Outside ASCII, some clients send a header in UTF-8 and others in Latin-1."""
        spellings = sent.decode(errors="surrogateescape"), sent.decode("latin-1")
        if not any(matches(_as_typed(key), self._key_hash) for key in spellings):
            raise Refusal(401, "This needs the organiser's key.")

    def open_session(self, key: bytes) -> str:
        self.check_key(key)
        session = new_secret()
        self._sessions = [*self._sessions[-_MOST_SESSIONS:], hashed(session)]
        return session

    def knows(self, session: str) -> bool:
        return any(matches(session, known) for known in self._sessions)


def form_proof(session: str) -> str:
    """Sent with each form. Another site cannot work it out, as it cannot read the session."""
    return hashed(f"form {session}").hex()


class RateLimit:
    """A bucket for each client that holds `burst` requests and refills at `rate` a second."""

    def __init__(self, burst: int, rate: float) -> None:
        self._burst, self._rate = burst, rate
        self._buckets: dict[Hashable, tuple[float, float]] = {}
        self._lock = threading.Lock()

    def spend(self, client: Hashable) -> None:
        now = time.monotonic()
        with self._lock:
            if len(self._buckets) > _MOST_REMEMBERED:
                self._buckets.clear()
            left, then = self._buckets.get(client, (self._burst, now))
            left = min(self._burst, left + (now - then) * self._rate)
            self._buckets[client] = (left - (left >= 1), now)
        if left < 1:
            raise Refusal(429, "Too many requests. Wait a moment and try again.")
