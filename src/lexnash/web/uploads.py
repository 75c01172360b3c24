"""Answers from a file. A small one can take any amount of time and memory to read, so only a worker reads it."""

import hashlib
import json
import threading
from collections import defaultdict
from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, printable, quoted
from lexnash.web.desk import Desk
from lexnash.web.errands import Order, Uploaded
from lexnash.web.file_errands import Read
from lexnash.web.storage.polls import EVERYTHING, Polls
from lexnash.web.storage.upgrade import take_in_results
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.contents import Contents
from lexnash.web.workspace.merging import Merge, look_alikes
from lexnash.web.workspace.pasting import Question
from lexnash.web.workspace.rulebook import digest
from lexnash.web.workspace.setup import KINDS, UPLOADS, File, Setup


class Uploads:
    def __init__(self, polls: Polls, desk: Desk) -> None:
        self._polls, self._store, self._desk = polls, polls.store, desk
        self._turns: dict[str, threading.Lock] = defaultdict(threading.Lock)

    def create(self, setup: Setup, uploads: Uploaded) -> str:
        setup.file = File({role: name for role, (name, _) in uploads.items()}, _first_reading(setup, uploads))
        with self._store.transaction():
            poll = self._polls.create(setup)
            for role, upload in uploads.items():
                self._store.put_file(poll, role, *upload)
        return poll

    def settle(self, poll: str) -> None:
        """A file is read once, however many requests wait for that."""
        if (file := self._polls.book(poll).setup.file) and file.is_due:
            with self._turns[poll]:
                if (file := self._polls.setup(poll).file) and file.is_due:
                    self._read_again(poll, file.reading, self._desk.uploads(poll), seen=None)

    def correct(
        self,
        poll: str,
        seen: int | None,
        options: dict[str, Any] | None,
        files: Uploaded,
        *,
        are_same: bool | None = None,
    ) -> str:
        """Raises InputError, and changes nothing, if a good reading would be lost."""
        with self._turns[poll]:
            self._polls.check_fresh(poll, "file", seen)
            kept = self._desk.uploads(poll)
            if "preferences" not in (uploads := kept | files):
                raise InputError("Choose a file first.")
            options = _first_reading(self._polls.setup(poll), uploads) if options is None else options
            return self._read_again(poll, options, uploads, seen, are_same)

    def _read_again(
        self, poll: str, options: dict[str, Any], uploads: Uploaded, seen: int | None, are_same: bool | None = False
    ) -> str:
        setup, old = self._polls.setup(poll), self._contents(poll)
        was, name = setup.file or File({}), printable(uploads["preferences"][0])
        file = replace(was, names={role: own for role, (own, _) in uploads.items()}, reading=options, is_due=False)
        before = self._store.file(poll, "preferences")
        earlier = {"earlier": before} if before and before != uploads["preferences"] else {}
        ending = self._desk.ending(Order("read", replace(setup, file=file), uploads=uploads | earlier))
        advice = "A CSV file with only the table of answers is the easiest to read."
        read = ending.value or Read(options, f"{name} could not be read. {ending.message}\n{advice}")
        if read.problem and (old is not None or was.is_whole):
            text = f"{read.problem}\nNothing has changed, and {printable(was.names['preferences'])} is still in use."
            answers = {own["reading"]: own["label"] for asked in read.questions for own in asked["answers"]}
            raise Question(text, "reading", answers) if answers else InputError(text)
        is_whole = read.contents is None and not read.problem
        if is_whole and setup.agents.rows:
            raise InputError(f"{name} is too large for the tables. Start a new allocation with it.")
        if old is not None and read.contents is not None and options == was.reading:
            _check_is_newer(old, read.contents, name, read.how)
        if read.contents is not None:
            _link_names(setup, read.contents, file, are_same)
        file.is_whole, file.reading = is_whole, read.options
        for key in ("problem", "questions", "how", "warnings", "example", "backwards", "has_ratings"):
            setattr(file, key, getattr(read, key))
        file.digest = digest(
            [read.options, {role: hashlib.sha256(data).hexdigest() for role, (_, data) in uploads.items()}]
        )
        return self._save(poll, seen, file, read, old, uploads)

    def _contents(self, poll: str) -> Contents | None:
        saved = self._store.file(poll, "contents")
        return Contents(**json.loads(saved[1])) if saved else None

    def _save(
        self, poll: str, seen: int | None, file: File, read: Read, old: Contents | None, uploads: Uploaded
    ) -> str:
        answers: list[tuple[int, Answer | None]] = []
        released = file.released if file.released and "jobs" in file.released and not read.problem else None

        def edit(setup: Setup) -> str:
            setup.file, news = file, []
            if read.contents is not None:
                if old is None and read.has_own_rules and not setup.agents.rows:
                    setup.rules = []
                merge = Merge(setup, read.with_released or read.contents, old or Contents(), file.numbers, file.rules)
                answers[:], news = merge.answers(), merge.news
                if old is None and setup.ballot.form != "points" and not self._polls.ballots.count_answered(poll):
                    setup.ballot.least = 0
                if read.with_released:  # its rules are now the organiser's own
                    file.rules, file.released = [0] * len(read.contents.rules), None
            elif released:
                file.released = {"rules": released["rules"]}
            news += [f"{len(answers):,} of the answers changed."] * (old is not None)
            return " ".join([f"{printable(uploads['preferences'][0])} was {'not ' * bool(read.problem)}read.", *news])

        with self._store.transaction() as database:
            self._polls.check_fresh(poll, "file", seen)
            said = self._polls.change(poll, "file" if old is None else EVERYTHING, None, edit)
            self._polls.ballots.set_answers(poll, answers)
            for role in UPLOADS:
                if role in uploads and uploads[role] != self._store.file(poll, role):
                    self._store.put_file(poll, role, *uploads[role])
            if read.contents is not None:
                self._store.put_file(poll, "contents", "", json.dumps(vars(read.contents)).encode())
            if released:
                take_in_results(database, poll, self._polls.problem(poll), released)
        return said


def _link_names(setup: Setup, contents: Contents, file: File, are_same: bool | None) -> None:
    """Names that are only nearly those of the tables are asked about."""
    found = list(look_alikes(setup, contents, file.numbers))
    labels = {kind: setup.table(kind).labels() for kind in KINDS}
    doubts = [f"{quoted(name)} and {quoted(labels[kind][row])}" for kind, name, row, is_sure in found if not is_sure]
    if doubts and are_same is None:
        text = f"The file has names that are nearly those of your tables: {'; '.join(doubts)}. Are they the same?"
        raise Question(text, "same", {"yes": "They are the same", "no": "They are others, to be added"})
    for kind, name, row, is_sure in found:
        if is_sure or are_same:
            file.numbers.setdefault(kind, {})[name] = row


def _first_reading(setup: Setup, uploads: Uploaded) -> dict[str, Any]:
    has_periods = setup.goods.with_role("period") is not None
    return {"periods": True} if has_periods and not uploads["preferences"][0].lower().endswith(".json") else {}


def _check_is_newer(before: Contents, after: Contents, name: str, how: list[str]) -> None:
    """Refuse a file with none of the options, or with under half of them and none of the people."""
    shared = len(before.cells["goods"].keys() & after.cells["goods"].keys())
    are_strangers = before.cells["agents"].keys().isdisjoint(after.cells["agents"])
    if not shared or (are_strangers and 2 * shared < len(before.cells["goods"])):
        lack = "none of the present people and few of the options" if shared else "none of the present options"
        raise InputError(
            f"{name} has {lack}, so it is no newer export. It was read as {printable('; '.join(how))}."
            "\nNothing has changed. To share out something else, start again on the first page."
        )
