"""The database. A change is on the disk before its transaction returns."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lexnash.errors import InputError
from lexnash.web.schema import migrate

FILE_NAME = "lexnash.sqlite"


class Store:
    def __init__(self, folder: Path) -> None:
        path = folder / FILE_NAME
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            self._database = sqlite3.connect(path, check_same_thread=False, isolation_level=None)
            for setting in ("synchronous = FULL", "foreign_keys = ON", "secure_delete = ON"):
                self._database.execute(f"PRAGMA {setting}")
            migrate(self._database, str(path))
            self._database.execute("PRAGMA journal_mode = WAL")
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{path}: cannot be opened: {getattr(error, 'strerror', error)}.") from None
        self._database.row_factory = sqlite3.Row
        self._lock = threading.RLock()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """All or nothing, and alone. One inside another is part of the outer one."""
        with self._lock:
            if self._database.in_transaction:
                yield self._database
                return
            self._database.execute("BEGIN IMMEDIATE")
            with self._database:
                yield self._database

    def run(self, query: str, *values: Any) -> list[sqlite3.Row]:
        with self._lock:
            return self._database.execute(query, values).fetchall()

    def one(self, query: str, *values: Any) -> sqlite3.Row | None:
        return next(iter(self.run(query, *values)), None)

    def put_file(self, poll: str, role: str, name: str, data: bytes) -> None:
        self.run("REPLACE INTO files VALUES (?, ?, ?, ?)", poll, role, name, data)

    def file(self, poll: str, role: str) -> tuple[str, bytes] | None:
        row = self.one("SELECT name, data FROM files WHERE poll = ? AND role = ?", poll, role)
        return None if row is None else (row["name"], row["data"])

    def empty_log(self) -> None:
        """What was deleted stays in the write-ahead log until this."""
        self.run("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        with self._lock:
            self._database.close()
