"""The tables of the database, as the steps that make them. A released step is never edited: add another."""

import sqlite3

from lexnash.errors import InputError
from lexnash.web.storage.upgrade import from_version_1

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
    """,
    """
    ALTER TABLE polls RENAME TO old_polls;
    ALTER TABLE ballots RENAME TO old_ballots;
    ALTER TABLE files RENAME TO old_files;
    ALTER TABLE jobs RENAME TO old_jobs;
    CREATE TABLE polls (
        id TEXT PRIMARY KEY,
        title TEXT NOT NULL,
        created TEXT NOT NULL DEFAULT (date()),
        is_open INTEGER NOT NULL DEFAULT 1,
        closes TEXT,                         -- ISO 8601, with its offset
        zone TEXT,                           -- the name of that time's zone
        setup_tag TEXT NOT NULL DEFAULT '',  -- each of these two changes with what it stands for
        answers_tag TEXT NOT NULL DEFAULT '',
        key_issue INTEGER NOT NULL DEFAULT 0 -- how often the organiser's link was replaced
    );
    CREATE TABLE setups (
        poll TEXT PRIMARY KEY REFERENCES polls ON DELETE CASCADE,
        setup TEXT NOT NULL                  -- JSON: a Setup
    );
    CREATE TABLE changes (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        part TEXT NOT NULL,
        text TEXT NOT NULL
    );
    CREATE INDEX changes_of_a_poll ON changes (poll, number);
    CREATE TABLE ballots (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        person INTEGER NOT NULL,
        answer TEXT,                         -- JSON: an Answer; NULL until there is one
        share TEXT,                          -- JSON; NULL until it is published
        issue INTEGER NOT NULL DEFAULT 0,    -- how often the link and the code were replaced
        keyed TEXT NOT NULL DEFAULT '',      -- the mark of the secret that they come from
        invited TEXT NOT NULL DEFAULT '',    -- the marks of the last invitation and result that were mailed
        told TEXT NOT NULL DEFAULT '',
        PRIMARY KEY (poll, person)
    );
    CREATE TABLE passes (
        hash BLOB PRIMARY KEY,               -- of a token or a code
        poll TEXT NOT NULL,
        person INTEGER NOT NULL,
        FOREIGN KEY (poll, person) REFERENCES ballots ON DELETE CASCADE
    );
    CREATE INDEX passes_of_a_person ON passes (poll, person);
    CREATE TABLE steps (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        number INTEGER NOT NULL,
        step TEXT NOT NULL,                  -- JSON: a Step of the board
        PRIMARY KEY (poll, number)
    );
    CREATE TABLE files (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        role TEXT NOT NULL,                  -- what was uploaded, read of that, solved or published
        name TEXT NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (poll, role)
    );
    CREATE TABLE jobs (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        kind TEXT NOT NULL,                  -- solve or compare
        state TEXT NOT NULL,                 -- running, done, refused or failed
        message TEXT NOT NULL DEFAULT '',
        clash TEXT NOT NULL DEFAULT '[]',    -- JSON: the keys of the rules that clash
        troubles TEXT NOT NULL DEFAULT '[]', -- JSON: the same in the organiser's words
        mark TEXT NOT NULL DEFAULT '',       -- of the problem
        PRIMARY KEY (poll, kind)
    );
    CREATE TABLE sessions (
        hash BLOB NOT NULL,
        poll TEXT REFERENCES polls ON DELETE CASCADE,  -- NULL if it opens all
        mark TEXT NOT NULL,                  -- of the server's key
        opened TEXT NOT NULL DEFAULT (date())
    );
    CREATE INDEX sessions_by_hash ON sessions (hash);
    """,
    """
    CREATE TABLE rankers (
        poll TEXT NOT NULL REFERENCES polls ON DELETE CASCADE,
        ranker INTEGER NOT NULL,             -- the number of an option, a supervisor or a rule
        issue INTEGER NOT NULL,              -- these two are as in ballots
        keyed TEXT NOT NULL,
        PRIMARY KEY (poll, ranker)
    );
    CREATE TABLE ranker_passes (
        hash BLOB PRIMARY KEY,               -- of a token or a code
        poll TEXT NOT NULL,
        ranker INTEGER NOT NULL,
        FOREIGN KEY (poll, ranker) REFERENCES rankers ON DELETE CASCADE
    );
    CREATE INDEX passes_of_a_ranker ON ranker_passes (poll, ranker);
    """,
]
#: A version → what its step leaves to Python.
_CONVERSIONS = {2: from_version_1}


def migrate(database: sqlite3.Connection, name: str) -> None:
    """Bring the database to the newest version. Each step is one transaction."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > len(STEPS):
        raise InputError(f"{name}: a newer lexnash wrote this database (version {version}). Upgrade lexnash.")
    for number, step in enumerate(STEPS[version:], version + 1):
        with database:
            database.executescript(f"BEGIN; {step}; PRAGMA user_version = {number};")
            if number in _CONVERSIONS:
                _CONVERSIONS[number](database)
