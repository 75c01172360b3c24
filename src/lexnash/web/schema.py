"""The tables of the database, as the steps that make them. A released step is never edited: add another."""

import sqlite3

from lexnash.errors import InputError

STEPS = [
    """
    CREATE TABLE polls (
        id TEXT PRIMARY KEY,
        title TEXT NOT NULL,
        created TEXT NOT NULL DEFAULT (date()),
        goods TEXT,                          -- JSON; NULL if the preferences come from a file
        rules TEXT NOT NULL,                 -- JSON, as in a file of rules
        reading TEXT NOT NULL DEFAULT '{}',  -- JSON: the options for reading the file
        solving TEXT NOT NULL DEFAULT '{}',  -- JSON: the options of solve
        is_open INTEGER NOT NULL DEFAULT 1,
        published TEXT,                      -- JSON: the allocation that people can see
        kept TEXT                            -- JSON: the allocation that the last solve was to keep
    );
    CREATE TABLE ballots (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        agent TEXT NOT NULL,
        place INTEGER NOT NULL,
        token_hash BLOB NOT NULL UNIQUE,
        ranking TEXT,                        -- JSON; NULL until the agent answers
        share TEXT,                          -- JSON; NULL until it is published
        PRIMARY KEY (poll, agent)
    );
    CREATE TABLE files (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        role TEXT NOT NULL,                  -- what was uploaded, or what a job wrote
        name TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (poll, role)
    );
    CREATE TABLE jobs (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        kind TEXT NOT NULL,                  -- solve or compare
        state TEXT NOT NULL,                 -- running, done, stale, refused or failed
        message TEXT NOT NULL DEFAULT '',
        clash TEXT NOT NULL DEFAULT '[]',    -- JSON: the keys of the rules that clash
        is_published INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (poll, kind)
    );
    """
]


def migrate(database: sqlite3.Connection, name: str) -> None:
    """Bring the database to the newest version. Each step is one transaction."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > len(STEPS):
        raise InputError(f"{name}: a newer lexnash wrote this database (version {version}). Upgrade lexnash.")
    for number, step in enumerate(STEPS[version:], version + 1):
        database.executescript(f"BEGIN; {step}; PRAGMA user_version = {number}; COMMIT;")
