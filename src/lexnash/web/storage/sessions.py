"""The organisers' keys, and the browsers that they have opened. A session outlasts a restart, but not its key."""

from lexnash.web import caps
from lexnash.web.access import Refusal, hashed, matches, new_secret
from lexnash.web.keyring import Keyring
from lexnash.web.storage.store import Store

#: What the server's key opens, in place of a poll's id.
ALL = None


class Sessions:
    def __init__(self, store: Store, keyring: Keyring) -> None:
        self._store, self._keyring = store, keyring

    def key_of(self, poll: str) -> str:
        row = self._store.one("SELECT key_issue FROM polls WHERE id = ?", poll)
        return "" if row is None else self._keyring.poll_key(poll, row[0])

    def scope_of(self, key: bytes) -> str | None:
        """The poll that this key opens, or ALL."""
        if self._keyring.is_server_key(key):
            return ALL
        text = key.decode("latin-1").strip()
        if (own := self.key_of(poll := text.partition(".")[0])) and matches(text, hashed(own)):
            return poll
        raise Refusal(401, "This needs the organiser's key.")

    def open(self, key: bytes, present: str) -> str:
        """A browser that has a session keeps it, so that its other tabs go on working."""
        scope, session = self.scope_of(key), present if self.scopes(present) else new_secret()
        with self._store.transaction():
            old = "mark != ? OR opened < date('now', ?) OR (hash = ? AND poll IS ?)"
            self._store.run(f"DELETE FROM sessions WHERE {old}", *self._terms, hashed(session), scope)
            query = "INSERT INTO sessions (hash, poll, mark) VALUES (?, ?, ?)"
            self._store.run(query, hashed(session), scope, self._keyring.key_mark)
        return session

    @property
    def _terms(self) -> tuple[str, str]:
        return self._keyring.key_mark, f"-{caps.SESSION_DAYS} days"

    def scopes(self, session: str) -> set[str | None]:
        query = "SELECT poll FROM sessions WHERE hash = ? AND mark = ? AND opened >= date('now', ?)"
        return {row[0] for row in self._store.run(query, hashed(session), *self._terms)}

    def close(self, session: str) -> None:
        self._store.run("DELETE FROM sessions WHERE hash = ?", hashed(session))

    def replace_key(self, poll: str, session: str) -> None:
        """Every other browser that the old key opened is signed out."""
        with self._store.transaction():
            self._store.run("UPDATE polls SET key_issue = key_issue + 1 WHERE id = ?", poll)
            self._store.run("DELETE FROM sessions WHERE poll = ? AND hash != ?", poll, hashed(session))
