"""The database. A change is on the disk before its transaction returns."""

import contextlib
import sqlite3
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lexnash.errors import InputError
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.storage.schema import migrate

FILE_NAME = "lexnash.sqlite"

_PAUSE = 0.1  # seconds between tries, in which other requests have the connection


class Locked(Refusal):
    def __init__(self) -> None:
        super().__init__(503, "Another program is using the database, so nothing was saved. Try again in a moment.")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, path = folder, folder / FILE_NAME
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            self._database = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            for setting in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
                self._database.execute(f"PRAGMA {setting}")
            self._database.row_factory = sqlite3.Row
            migrate(self._database, str(path))
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA busy_timeout = 0")  # SQLite would wait while it holds up every request
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot be opened: {getattr(error, 'strerror', error)}.") from None
        self._lock, self.is_sweeping = threading.RLock(), False
        self.empty_log(0)  # the last run may have ended before it could

    @contextlib.contextmanager
    def _executed(self, query: str, *values: Any) -> Iterator[list[sqlite3.Row]]:
        """Run the query once no other program is in its way, and keep the connection until the block ends."""
        deadline = time.monotonic() + caps.LOCK_SECONDS
        while True:
            with self._lock, _as_refusal():
                try:
                    rows = self._database.execute(query, values).fetchall()
                except sqlite3.OperationalError as error:
                    if not _is_busy(error) or time.monotonic() > deadline:
                        raise
                else:
                    yield rows
                    return
            time.sleep(_PAUSE)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and alone. One inside another is part of the outer one."""
        with self._lock:
            if self._database.in_transaction:
                yield self._database
                return
        with self._executed("BEGIN IMMEDIATE"), self._database:
            yield self._database

    def alone(self) -> contextlib.AbstractContextManager[Any]:
        """For several queries that no change may come between. Unlike a transaction, it needs no right to write."""
        return self._lock

    def run(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self._executed(query, *values) as rows:
            return rows

    def one(self, query: str, *values: Any) -> sqlite3.Row | None:
        return next(iter(self.run(query, *values)), None)

    def put_file(self, poll: str, role: str, name: str, data: bytes) -> None:
        self.run("REPLACE INTO files VALUES (?, ?, ?, ?)", poll, role, name, data)

    def file(self, poll: str, role: str) -> tuple[str, bytes] | None:
        row = self.one("SELECT name, data FROM files WHERE poll = ? AND role = ?", poll, role)
        return None if row is None else (row["name"], row["data"])

    def drop_file(self, poll: str, role: str) -> None:
        self.run("DELETE FROM files WHERE poll = ? AND role = ?", poll, role)

    def copy_to(self, other: sqlite3.Connection) -> None:
        with self._lock, _as_refusal():
            self._database.backup(other)

    def empty_log(self, seconds: float) -> bool:
        """What was deleted stays in the write-ahead log until this succeeds, which no other reader may be open for.

        Returns whether it did within `seconds`. If not, a thread goes on trying.
        """
        is_empty = self._checkpoint_within(seconds)
        with self._lock:
            if not is_empty and not self.is_sweeping:
                self.is_sweeping = True
                threading.Thread(target=self._sweep, daemon=True).start()
        return is_empty

    def _sweep(self) -> None:
        while self.is_sweeping:
            time.sleep(_PAUSE)
            with self._lock:
                self.is_sweeping = self.is_sweeping and not self._checkpoint()

    def _checkpoint_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not (is_empty := self._checkpoint()) and time.monotonic() < deadline:
            time.sleep(_PAUSE)
        return is_empty

    def _checkpoint(self) -> bool:
        with self._lock, contextlib.suppress(sqlite3.OperationalError):
            is_busy, _, _ = self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            return not is_busy
        return False

    def close(self) -> bool:
        """Returns whether the database's one file now holds everything."""
        is_whole = self._checkpoint_within(caps.LOCK_SECONDS)
        with self._lock:
            self.is_sweeping = False
            self._database.close()
        return is_whole


def _is_busy(error: sqlite3.OperationalError) -> bool:
    return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


@contextlib.contextmanager
def _as_refusal() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:  # such as a full disk
        if _is_busy(error):
            raise Locked from None
        raise Refusal(503, f"The server cannot use its database, so nothing was saved: {error}.") from None
