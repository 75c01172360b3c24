"""A backup is a ZIP file of a data folder. That of one poll has no secret, since the secret opens all the others."""

import contextlib
import io
import sqlite3
import tempfile
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

from lexnash.errors import InputError
from lexnash.web import caps
from lexnash.web.keyring import SECRET_NAME
from lexnash.web.storage.polls import Polls
from lexnash.web.storage.store import FILE_NAME, Store
from lexnash.web.storage.upgrade import SERVER_STOPPED
from lexnash.web.workspace.setup import Setup

_TABLES = ("setups", "ballots", "passes", "rankers", "ranker_passes", "steps", "files", "jobs")


def backup(store: Store, poll: str | None = None) -> bytes:
    sink = io.BytesIO()
    with tempfile.TemporaryDirectory(dir=store.folder) as folder:
        path = Path(folder) / FILE_NAME
        with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as copy:
            store.copy_to(copy)
            copy.executescript("PRAGMA journal_mode = DELETE; PRAGMA foreign_keys = ON; DELETE FROM sessions;")
            if poll is not None:
                copy.execute("DELETE FROM polls WHERE id != ?", [poll])
            copy.execute("UPDATE jobs SET state = 'failed', message = ? WHERE state = 'running'", [SERVER_STOPPED])
            copy.execute("VACUUM")  # it leaves no trace of the other polls
        with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(path, FILE_NAME)
            if poll is None:
                archive.write(store.folder / SECRET_NAME, SECRET_NAME)
    return sink.getvalue()


class Restored(NamedTuple):
    """Titles. A poll that is here already is `left` as it is."""

    added: list[str]
    left: list[str]
    has_new_codes: bool


def restore(polls: Polls, data: bytes) -> Restored:
    with tempfile.TemporaryDirectory(dir=polls.store.folder) as folder:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if archive.getinfo(FILE_NAME).file_size > caps.RESTORED_BYTES:
                    raise InputError("This backup is too large to restore here. Unpack it into a new data folder.")
                archive.extract(FILE_NAME, folder)
            with contextlib.closing(Store(Path(folder))) as old:
                if not old.one("SELECT 1 FROM sqlite_master WHERE name = 'setups'"):
                    raise ValueError
                return _copy(old, polls)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, sqlite3.Error, LookupError, ValueError, TypeError, RuntimeError):
            raise InputError("This is not a backup that lexnash made, or it is damaged.") from None


def _copy(old: Store, polls: Polls) -> Restored:
    added, left = list[str](), list[str]()
    with polls.store.transaction() as database:
        here = {row["id"] for row in polls.listed()}
        for row in old.run("SELECT * FROM polls ORDER BY rowid"):
            (left if row["id"] in here else added).append(row["title"])
            if row["id"] not in here:
                if not row["id"].isalnum():
                    raise ValueError
                Setup.loads(old.run("SELECT setup FROM setups WHERE poll = ?", row["id"])[0][0])
                database.execute(f"INSERT INTO polls VALUES ({', '.join('?' * len(row))})", tuple(row))
                for table in _TABLES:
                    for each in old.run(f"SELECT * FROM {table} WHERE poll = ?", row["id"]):
                        database.execute(f"INSERT INTO {table} VALUES ({', '.join('?' * len(each))})", tuple(each))
        return Restored(added, left, polls.ballots.issue_missing() + polls.rankers.issue_missing() > 0)
