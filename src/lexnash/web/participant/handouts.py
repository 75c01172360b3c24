"""What is handed to each person: a slip with a QR code, a letter, or a row of a mail merge."""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from functools import cached_property

import segno

from lexnash.formats.spreadsheet import Rows
from lexnash.web import caps
from lexnash.web.mail import Letter, address_in
from lexnash.web.participant import result
from lexnash.web.participant.languages import language
from lexnash.web.storage.ballots import Ballots, Pass
from lexnash.web.workspace.rulebook import Rulebook, digest

LETTERS = ("invitation", "reminder", "result")

_DARK = re.compile(b"\x01+")


def qr_code(link: str) -> str:
    """As SVG. Segno's search for the best mask and its own SVG are most of its time, and any mask can be read."""
    rows = list(map(bytes, segno.make_qr(link, error="m", mask=2).matrix))
    runs = ((run, down) for down, row in enumerate(rows) for run in _DARK.finditer(row))
    path = "".join(f"M{run.start()} {down}.5H{run.end()}" for run, down in runs)
    return f'<svg class="qr" viewBox="-3 -3 {len(rows) + 6} {len(rows) + 6}"><path d="{path}"/></svg>'


def batches(classes: dict[str, list[int]]) -> list[dict[str, list[int]]]:
    """Whole classes where that can be, and few enough slips for a browser to lay out at once."""
    found: list[dict[str, list[int]]] = [{}]
    for name, people in classes.items():
        for first in range(0, len(people), caps.SLIPS):
            some = people[first : first + caps.SLIPS]
            if sum(map(len, found[-1].values())) + len(some) > caps.SLIPS:
                found.append({})
            found[-1][name] = some
    return found


class Handouts:
    """They are in the poll's language. `address` is the server's, as people reach it."""

    def __init__(self, book: Rulebook, poll: sqlite3.Row, ballots: Ballots, address: str) -> None:
        self._book, self._poll, self._ballots, self._address = book, poll, ballots, address
        self.language, self._people = language(book.setup.ballot.language), book.setup.agents
        self.addresses = {
            person: own for person, text in self._people.of_role("email").items() if (own := address_in(text))
        }

    @cached_property
    def _rows(self) -> dict[int, sqlite3.Row]:
        rows = self._ballots.all(self._poll["id"])
        return {person: rows[person] for person in self._people.rows if person in rows}

    def pass_of(self, person: int) -> Pass:
        return self._ballots.pass_of(self._poll["id"], person, self._rows[person]["issue"])

    def link(self, person: int) -> str:
        return f"{self._address}/vote#{self.pass_of(person).token}"

    def slip_texts(self) -> dict[str, str]:
        _, time = self.language, self.language.closing_time(self._poll)
        return {
            "how": _("Scan the square, or go to this address and type your code."),
            "address": f"{self._address.removeprefix('http://')}/vote",
            "until": time and _("You can answer until {time}.", time=time),
            "private": _("This code is only for you."),
        }

    def _mark(self, kind: str, person: int) -> str:
        row = self._rows[person]
        said = json.loads(row["share"])["places"] if kind == "result" else [row["issue"], row["keyed"]]
        return digest([self.addresses[person], sorted(place[0] for place in said) if kind == "result" else said])

    def due(self, kind: str) -> list[int]:
        """Those with an address who have not had this letter as it now is. A reminder is for all who are silent."""
        people = ((person, row) for person, row in self._rows.items() if person in self.addresses)
        if kind == "result":
            return [person for person, row in people if row["share"] and row["told"] != self._mark(kind, person)]
        silent = ((person, row) for person, row in people if row["answer"] is None or row["invited"])
        if kind == "reminder":
            return [
                person for person, row in silent if row["answer"] is None and row["invited"] == self._mark(kind, person)
            ]
        return [person for person, row in silent if row["invited"] != self._mark(kind, person)]

    def letters(self, kind: str, people: Iterable[int]) -> Iterator[Letter]:
        _, title, slip = self.language, self._book.setup.title, self.slip_texts()
        subject = {
            "invitation": _("{title}: please choose", title=title),
            "reminder": _("{title}: we still need your answer", title=title),
            "result": _("{title}: your result", title=title),
        }[kind]
        for person in people:
            name = self._people.text(person, self._people.columns[0])
            if kind == "result":
                middle = [*self._result_lines(person), _("You can read more at your own link:")]
            else:
                middle = [self._book.setup.ballot.note, slip["until"], _("Please choose at your own link:")]
            parts = [_("Hello {name},", name=name), *middle, self.link(person), _("Do not pass this link on.")]
            yield Letter(
                person,
                name,
                self.addresses[person],
                subject,
                "\n\n".join(filter(None, parts)),
                self._mark(kind, person),
            )

    def _result_lines(self, person: int) -> list[str]:
        share = self._rows[person]["share"]
        return result.lines(result.view(self._book, json.loads(share), self.language)) if share else []

    def mail_merge(self) -> Rows:
        table = self._people
        columns = [table.columns[0], *filter(None, map(table.with_role, ("class", "email")))]
        rows: Rows = [[*(own.title for own in columns), "Link", "Code", "Answered", "Result"]]
        for person, row in self._rows.items():
            cells = [table.text(person, column) or None for column in columns]
            told = "\n".join(self._result_lines(person)) or None
            rows.append([*cells, self.link(person), self.pass_of(person).code, "yes" if row["answer"] else "no", told])
        return rows
