"""What the organiser and a voter can do to a poll. An uploaded file is a poll with no ballots."""

import json
import secrets
import sqlite3
from typing import Any

from lexnash.errors import InputError, quoted
from lexnash.formats import json_text
from lexnash.model.instance import Instance
from lexnash.model.names import check_keys
from lexnash.web import caps
from lexnash.web.access import RateLimit, Refusal, hashed, matches, new_secret
from lexnash.web.source import KEYS, UPLOADS, Source
from lexnash.web.store import Store


def loaded(text: str | None) -> Any:
    return None if text is None else json_text.loads(text)


def _check_text(text: Any, place: str) -> None:
    if not isinstance(text, str) or not text.strip() or len(text) > caps.NAME_LENGTH:
        raise InputError(f"{place}: {quoted(text)} must be text of 1 to {caps.NAME_LENGTH} characters.")
    if text.encode(errors="replace").decode() != text:
        raise InputError(f"{place}: {quoted(text)} is not valid Unicode.")


def _check_names(names: Any, place: str, most: int) -> None:
    if not isinstance(names, list) or not 0 < len(names) <= most:
        raise InputError(f"{place}: give a list of 1 to {most:,} names.")
    seen = set()
    for name in names:
        _check_text(name, place)
        if name in seen:
            raise InputError(f"{place}: {quoted(name)} is there twice. Add something to tell the two apart.")
        seen.add(name)


class Polls:
    def __init__(self, store: Store) -> None:
        self.store, self._rate = store, RateLimit(*caps.BALLOT_RATE)

    def get(self, poll: str) -> sqlite3.Row:
        if (row := self.store.one("SELECT * FROM polls WHERE id = ?", poll)) is None:
            raise Refusal(404, "There is no such poll. It may have been deleted.")
        return row

    def ballots(self, poll: str) -> list[sqlite3.Row]:
        return self.store.run("SELECT agent, ranking FROM ballots WHERE poll = ? ORDER BY place", poll)

    def source(self, poll: str) -> Source:
        with self.store.transaction():
            row, ballots = self.get(poll), self.ballots(poll)
            uploads = {role: found for role in UPLOADS if (found := self.store.file(poll, role))}
        rankings = {agent: json.loads(ranking or "[]") for agent, ranking in ballots}
        rules, goods, reading, kept = (loaded(row[key]) for key in ("rules", "goods", "reading", "kept"))
        return Source(rules, goods, rankings, uploads, reading, kept)

    def _insert(self, title: Any, goods: list[str] | None, rules: dict[str, Any]) -> str:
        _check_text(title, "title")
        if self.store.run("SELECT count(*) FROM polls")[0][0] >= caps.POLLS:
            raise Refusal(409, f"This server holds {caps.POLLS:,} polls and files, which is its limit. Delete one.")
        poll, query = secrets.token_hex(8), "INSERT INTO polls (id, title, goods, rules) VALUES (?, ?, ?, ?)"
        self.store.run(query, poll, title, goods and json.dumps(goods), json_text.dumps(rules))
        return poll

    def create(self, title: Any, goods: Any, agents: Any, rules: Any) -> tuple[str, dict[str, str]]:
        """Returns the poll's id and the tokens, which cannot be read again."""
        _check_names(goods, "options", caps.GOODS)
        _check_names(agents, "people", caps.AGENTS)
        if not isinstance(rules, dict):
            raise InputError('rules: expected an object, such as {"max_goods": 1}.')
        check_keys(rules, KEYS, "rules: ")
        Source(rules, goods, {agent: [] for agent in agents}).instance()
        with self.store.transaction():
            poll = self._insert(title, goods, rules)
            return poll, self._invite(poll, agents)

    def upload(self, uploads: dict[str, tuple[str, bytes]], rules: dict[str, Any]) -> str:
        with self.store.transaction():
            poll = self._insert(uploads["preferences"][0], None, rules)
            for role, upload in uploads.items():
                self.store.put_file(poll, role, *upload)
        return poll

    def replace_uploads(self, poll: str, uploads: dict[str, tuple[str, bytes]], reading: dict[str, Any]) -> None:
        with self.store.transaction():
            self.change(poll, reading=reading)
            for role in UPLOADS:
                if role not in uploads:
                    self.store.run("DELETE FROM files WHERE poll = ? AND role = ?", poll, role)
                elif uploads[role] != self.store.file(poll, role):
                    self.store.put_file(poll, role, *uploads[role])

    def _invite(self, poll: str, agents: list[str]) -> dict[str, str]:
        tokens = {agent: new_secret() for agent in agents}
        with self.store.transaction() as database:
            (first,) = database.execute(
                "SELECT ifnull(max(place) + 1, 0) FROM ballots WHERE poll = ?", [poll]
            ).fetchone()
            database.executemany(
                "INSERT INTO ballots (poll, agent, place, token_hash) VALUES (?, ?, ?, ?)"
                " ON CONFLICT (poll, agent) DO UPDATE SET token_hash = excluded.token_hash",
                [(poll, agent, place, hashed(token)) for place, (agent, token) in enumerate(tokens.items(), first)],
            )
        return tokens

    def invite(self, poll: str, agents: list[str]) -> dict[str, str]:
        """Add those who are new. The others get a new token in place of their old one, and keep their answer."""
        _check_names(agents, "people", caps.AGENTS)
        with self.store.transaction():
            known = self._roll(poll)
            if len(known.union(agents)) > caps.AGENTS:
                raise InputError(f"a poll has at most {caps.AGENTS:,} people.")
            if not known.issuperset(agents):
                self.change(poll)
            return self._invite(poll, agents)

    def withdraw(self, poll: str, agents: list[str]) -> None:
        _check_names(agents, "people", caps.AGENTS)
        with self.store.transaction() as database:
            if unknown := set(agents) - self._roll(poll):
                raise InputError(f"nobody in this poll is called {quoted(min(unknown))}.")
            self.change(poll)
            database.executemany("DELETE FROM ballots WHERE poll = ? AND agent = ?", [(poll, each) for each in agents])
            self.source(poll).instance()  # refuses if a rule still names one of them

    def _roll(self, poll: str) -> set[str]:
        if self.get(poll)["goods"] is None:
            raise Refusal(409, "The people of a file are those in the file.")
        return {ballot["agent"] for ballot in self.ballots(poll)}

    def check_idle(self, poll: str) -> None:
        if self.store.one("SELECT 1 FROM jobs WHERE poll = ? AND state = 'running'", poll):
            raise Refusal(409, "This is being solved. Wait for that, or stop it.")

    def change(self, poll: str, **settings: dict[str, Any]) -> None:
        """Set `rules`, `reading` or `solving`. Whatever was solved before is then out of date."""
        with self.store.transaction():
            self.get(poll)
            self.check_idle(poll)
            self.store.run("UPDATE jobs SET state = 'stale', clash = '[]' WHERE poll = ?", poll)
            for column in settings.keys() & {"rules", "reading", "solving"}:
                self.store.run(f"UPDATE polls SET {column} = ? WHERE id = ?", json_text.dumps(settings[column]), poll)

    def reopen(self, poll: str) -> None:
        with self.store.transaction():
            self.change(poll)
            self.store.run("UPDATE polls SET is_open = 1 WHERE id = ?", poll)

    def publish(self, poll: str) -> None:
        with self.store.transaction() as database:
            self.get(poll)
            is_done = self.store.one("SELECT 1 FROM jobs WHERE poll = ? AND kind = 'solve' AND state = 'done'", poll)
            if not is_done or (saved := self.store.file(poll, "shares")) is None:
                raise Refusal(409, "There is no up-to-date result to publish. Solve first.")
            shares = json.loads(saved[1])
            rows = [(json.dumps(share), poll, agent) for agent, share in shares.items()]
            database.executemany("UPDATE ballots SET share = ? WHERE poll = ? AND agent = ?", rows)
            allocation = {agent: share["received"] for agent, share in shares.items()}
            database.execute("UPDATE jobs SET is_published = 1 WHERE poll = ? AND kind = 'solve'", [poll])
            database.execute("UPDATE polls SET published = ? WHERE id = ?", (json.dumps(allocation), poll))

    def delete(self, poll: str) -> bool:
        """Returns whether its data is overwritten already. If not, it will be once no other program reads it."""
        self.get(poll)
        self.store.run("DELETE FROM polls WHERE id = ?", poll)
        return self.store.empty_log(caps.LOCK_SECONDS)

    def ballot(self, token: str) -> sqlite3.Row:
        """The search is by the hash, so its time says nothing of the token."""
        query = "SELECT ballots.*, title, goods, is_open FROM ballots JOIN polls ON poll = id WHERE token_hash = ?"
        row = self.store.one(query, hashed(token))
        if row is None or not matches(token, row["token_hash"]):
            raise Refusal(401, "This link does not work. Use the whole link, or ask the organiser for a new one.")
        self._rate.spend(row["token_hash"])
        return row

    def vote(self, ballot: sqlite3.Row, ranking: Any) -> None:
        closed = Refusal(409, "The poll is closed, so this answer was not saved.")
        if not ballot["is_open"]:
            raise closed
        if not isinstance(ranking, list):
            raise InputError("ranking: expected a list of options, best first.")
        Instance.from_rankings({ballot["agent"]: ranking}, goods=json.loads(ballot["goods"]))
        query = "UPDATE ballots SET ranking = ? WHERE token_hash = ? AND (SELECT is_open FROM polls WHERE id = poll)"
        with self.store.transaction() as database:
            if not database.execute(query, (json.dumps(ranking), ballot["token_hash"])).rowcount:
                raise closed
