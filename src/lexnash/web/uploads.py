"""Uploaded files. A small one can take any amount of time and memory to read, so only a worker reads them."""

import hashlib
import json
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, counted, listing, printable
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.polls import Polls
from lexnash.web.source import Source
from lexnash.web.summary import Summary, Unreadable
from lexnash.web.watch import Running, watch
from lexnash.web.worker import Ending, Order

_REMEMBERED = 50  # polls, the latest used


class Uploads:
    def __init__(self, polls: Polls) -> None:
        self._polls, self._lock, self._closing = polls, threading.Lock(), threading.Event()
        self._threads = ThreadPoolExecutor(caps.READERS)
        self._known: dict[str, tuple[bytes, Future[Ending]]] = {}

    def summary(self, poll: str, source: Source) -> Summary | Unreadable:
        """The files are read once for each way of reading them, however many views wait for that."""
        mark = _fingerprint(source)
        with self._lock:
            known, reading = self._known.get(poll, (None, None))
            if reading is None or known != mark:
                reading = self._start("read", source)
            self._remember(poll, mark, reading)
        return _summary_in(reading.result(), source)

    def correct(
        self, poll: str, options: dict[str, Any], files: dict[str, tuple[str, bytes]], *, drops_tables: bool
    ) -> list[str]:
        """Read again with these options and files, and say what new files changed.

        Raises InputError, and changes nothing, if a file is of no use.
        """
        self._polls.check_idle(poll)
        old = self._polls.source(poll)
        if old.goods is not None:
            raise Refusal(409, "The answers of a poll come from its ballots, not from a file.")
        kept = {role: file for role, file in old.uploads.items() if role == "preferences" or not drops_tables}
        new = replace(old, uploads=kept | files, reading=options)
        reading, news = self._start("read", new), []
        if files:
            before, after = self.summary(poll, old), _summary_in(reading.result(), new)
            if isinstance(after, Unreadable):
                raise InputError(after.message)
            news = [f"{printable(name)} is now in use." for name, _ in files.values()]
            if isinstance(before, Summary):
                if "preferences" in files and options == old.reading:
                    _check_is_newer(before, after, files["preferences"][0])
                news += _differences(before, after)
        if new != old:
            self._polls.replace_uploads(poll, new.uploads, options)
        with self._lock:
            self._remember(poll, _fingerprint(new), reading)
        return news

    def export(self, source: Source) -> bytes:
        """The instance file."""
        ending = self._start("export", source).result()
        if ending.state != "done":
            raise Refusal(422 if ending.state == "refused" else 503, ending.message)
        return ending.files["instance.json"]

    def forget(self, poll: str) -> None:
        with self._lock:
            self._known.pop(poll, None)

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown()

    def _start(self, kind: str, source: Source) -> Future[Ending]:
        order = Order(kind, source, caps.READER_BYTES)
        return self._threads.submit(watch, order, Running(kind, caps.READING_SECONDS), self._closing)

    def _remember(self, poll: str, mark: bytes, reading: Future[Ending]) -> None:
        self._known.pop(poll, None)
        self._known[poll] = mark, reading
        if len(self._known) > _REMEMBERED:
            del self._known[next(iter(self._known))]


def _fingerprint(source: Source) -> bytes:
    files = {role: (name, hashlib.sha256(data).hexdigest()) for role, (name, data) in source.uploads.items()}
    return hashlib.sha256(json.dumps([files, source.reading], sort_keys=True).encode()).digest()


def _summary_in(ending: Ending, source: Source) -> Summary | Unreadable:
    name = printable(source.uploads["preferences"][0])
    advice = "A CSV file with only the table of answers is the easiest to read."
    return ending.summary or Unreadable(f"{name} could not be read. {ending.message}\n{advice}")


def _check_is_newer(before: Summary, after: Summary, name: str) -> None:
    """Refuse a file with none of the options, or with under half of them and none of the people."""
    shared = len(set(before.goods).intersection(after.goods))
    are_strangers = before.agents is not None and set(before.agents).isdisjoint(after.agents or before.agents)
    if not shared or (are_strangers and 2 * shared < len(before.goods)):
        lack = "none of the present people and few of the options" if shared else "none of the present options"
        raise InputError(
            f"{printable(name)} has {lack}, so it is no newer export. It was read as {printable('; '.join(after.how))}."
            "\nTo share out something else, upload it on the first page."
        )


def _differences(before: Summary, after: Summary) -> Iterator[str]:
    for old, new, nouns in (
        (before.agents, after.agents, ("person", "people")),
        (before.goods, after.goods, ("option",)),
    ):
        for these, others, change in ((new, old, "added"), (old, new, "no longer there")) if old and new else ():
            known = set(others)
            if names := [name for name in these if name not in known]:
                yield f"{counted(len(names), *nouns)} {change}: {listing(names)}."
