"""The link and the code with which each supervisor ranks. They have tables of their own, and so open no ballot."""

import itertools
import sqlite3
from collections.abc import Iterable

from lexnash.web.keyring import Keyring
from lexnash.web.storage.ballots import Pass
from lexnash.web.storage.store import Store


class Rankers:
    """A row stays when its supervisor goes, so that a link that was replaced never comes back."""

    def __init__(self, store: Store, keyring: Keyring) -> None:
        self._store, self._keyring = store, keyring
        self.issue_missing()

    def issue_missing(self) -> int:
        """With another secret. The links that they have go on working. Returns how many."""
        rows = self._store.run("SELECT poll, ranker, issue FROM rankers WHERE keyed != ?", self._keyring.mark)
        with self._store.transaction() if rows else self._store.alone():
            for row in rows:
                self._issue(*row)
        return len(rows)

    def _issue(self, poll: str, ranker: int, first: int) -> None:
        for issue in itertools.count(first):  # two codes are alike once in very many years
            hashes = list(map(self._keyring.pass_hash, self.pass_of(poll, ranker, issue)))
            holders = self._store.run("SELECT poll, ranker FROM ranker_passes WHERE hash IN (?, ?)", *hashes)
            is_a_ballots = self._store.one("SELECT 1 FROM passes WHERE hash IN (?, ?)", *hashes)
            if not is_a_ballots and all(tuple(holder) == (poll, ranker) for holder in holders):
                break
        query = "INSERT INTO rankers VALUES (?, ?, ?, ?) ON CONFLICT (poll, ranker) DO UPDATE SET issue = ?, keyed = ?"
        self._store.run(query, poll, ranker, *(issue, self._keyring.mark) * 2)
        for own in hashes:
            self._store.run("REPLACE INTO ranker_passes VALUES (?, ?, ?)", own, poll, ranker)

    def pass_of(self, poll: str, ranker: int, issue: int) -> Pass:
        holder = f"ranker {ranker}"
        return Pass(self._keyring.token(poll, holder, issue), self._keyring.code(poll, holder, issue))

    def _issues(self, poll: str) -> dict[int, int]:
        return dict(map(tuple, self._store.run("SELECT ranker, issue FROM rankers WHERE poll = ?", poll)))

    def passes(self, poll: str, rankers: Iterable[int]) -> dict[int, Pass]:
        """Each is made when it is first handed out."""
        wanted = list(rankers)
        if set(wanted) - self._issues(poll).keys():
            with self._store.transaction():
                for ranker in set(wanted) - self._issues(poll).keys():
                    self._issue(poll, ranker, 0)
        issues = self._issues(poll)
        return {ranker: self.pass_of(poll, ranker, issues[ranker]) for ranker in wanted}

    def replace_pass(self, poll: str, ranker: int) -> None:
        """The old link and code stop working. The ranking stays."""
        with self._store.transaction():
            self._store.run("DELETE FROM ranker_passes WHERE poll = ? AND ranker = ?", poll, ranker)
            self._issue(poll, ranker, self._issues(poll).get(ranker, -1) + 1)

    def opened_by(self, given: str) -> sqlite3.Row | None:
        query = "SELECT rankers.* FROM ranker_passes JOIN rankers USING (poll, ranker) WHERE hash = ?"
        return self._store.one(query, self._keyring.pass_hash(given))
