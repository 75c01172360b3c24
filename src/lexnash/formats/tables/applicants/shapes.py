"""The shapes that a table of priorities could have, each with how well the names bear it out."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lexnash.errors import quoted
from lexnash.formats.tables import evidence, ordinals, words
from lexnash.formats.tables.applicants.roll import Roll
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet, letter

LEAST_FIT = 0.25
_TITLE_ROWS, _FIRST_COLUMNS, _SAMPLE = 12, 12, 400
_is_mark = evidence.mark_test(None, ())


class Entry(NamedTuple):
    """What one good or group says, from `row` on: each name that it gives, and the mark of that or its rank."""

    owner: str
    row: int
    names: Sequence[str]
    marks: Sequence[str] | Sequence[int]


@dataclass
class Shape:
    """`kind` is "grid", "choices", "list" or "long". `fit` is the share of the names that are known, and half more
    if the headings ask for this shape.

    `entries` takes the column of marks that is chosen, for a long table, and `marks` has those that could be it.
    `titles` are the headings that may say which way the marks run. `unread` has the other columns that are filled.
    """

    kind: str
    sheet: Sheet
    fit: float
    entries: Callable[[int | None], Iterator[Entry]]
    titles: str = ""
    marks: dict[int, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    is_common: bool = False


def _is_headed(title: str, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.search(words.heading(title)) for pattern in patterns)


def is_of_people(title: str) -> bool:
    return _is_headed(words.corner(title), words.PEOPLE, words.PERSONAL_ID) and not is_of_goods(title)


def is_of_goods(title: str) -> bool:
    return _is_headed(words.corner(title), words.GOOD, words.LEADER)


def _is_of_marks(title: str) -> bool:
    return _is_headed(title, words.RANKS, words.VALUES, words.AMOUNT, words.PREFERENCE)


def _is_of_other_things(title: str) -> bool:
    """Such a column may hold numbers that are also names."""
    patterns = (words.SEATS, words.MOST, words.LEAST, words.COMMENT)
    return _is_headed(title, *patterns) and ordinals.choice_in_heading(title) is None


def _column(rows: Sequence[Sequence[str]], place: int) -> list[str]:
    return [row[place] for row in rows]


def _sample(rows: list[list[str]]) -> list[list[str]]:
    return rows if len(rows) <= _SAMPLE else rows[: _SAMPLE // 2] + rows[_SAMPLE // 2 :: 2 * len(rows) // _SAMPLE]


class Shapes:
    def __init__(self, sheet: Sheet, agents: Roll, owners: Roll) -> None:
        self._sheet, self._rows, self._agents, self._owners = sheet, sheet.rows, agents, owners
        self._some, self._width = _sample(sheet.rows), len(sheet.rows[0])

    def all(self) -> list[Shape]:
        found = [self._grid(), self._lists()]
        return [shape for shape in (*found, *(() if self._sheet.is_transposed else self._long())) if shape]

    def _owner_column(self, rows: list[list[str]], places: Sequence[int]) -> int | None:
        counts = {k: len(set(map(self._owners.find, _column(rows, k))) - {None}) for k in places[:_FIRST_COLUMNS]}
        # Numbers that are marks may be names too, so a later column must do much better than an earlier one.
        return next((k for k in counts if 2 * counts[k] > max(counts.values())), None)

    def _unread(self, titles: Sequence[str], body: list[list[str]], read: set[int]) -> list[str]:
        """A form's own columns go without saying."""
        found = []
        for place in (place for place in range(self._width) if place not in read):
            cell = next(filter(None, (row[place] for row in body)), "")
            if cell and not evidence.is_stamp(cell) and not evidence.is_address(cell):
                line = f"row {self._sheet.letters[place]}" if self._sheet.is_transposed else f"column {letter(place)}"
                found.append(line + f" ({quoted(titles[place])})" * bool(titles[place]))
        return found

    def _agent_in(self, title: str) -> str:
        """A form puts its question before each name."""
        ways = (title, words.split_question(title)[1], title.rpartition(" - ")[2])
        return next(filter(self._agents.find, ways), ways[1])

    def _grid(self) -> Shape | None:
        rows = self._rows
        counts = [len(set(map(self._agents.find, map(self._agent_in, row))) - {None}) for row in rows[:_TITLE_ROWS]]
        top = next((k for k, count in enumerate(counts[: len(rows) - 1]) if 2 * count > max(counts)), None)
        if top is None:
            return None
        titles, body = rows[top], rows[top + 1 :]
        if self._agents.find(titles[0]) and not titles[-1] and any(row[-1] for row in body):  # no corner, as R writes
            titles = ["", *titles[:-1]]
        names, some = list(map(self._agent_in, titles)), _sample(body)
        first = next(k for k, name in enumerate(names) if self._agents.find(name))
        if (
            owner := self._owner_column(some, [k for k, name in enumerate(names) if not self._agents.find(name)])
        ) is None:
            return None
        if any(self._owners.find(row[owner]) for row in rows[: top + 1] if row[owner] and sum(map(bool, row)) > 1):
            return None  # those are answers, and no headings
        known = [k for k in range(first, self._width) if self._agents.find(names[k])]
        cells = {row[k] for row in some for k in known[:_SAMPLE]} - {""}
        if self._agents.share_of(cell for cell in cells if not is_numeral(cell)) > 0.5 and len(cells) > len(known) / 2:
            return None
        others = (k for k in range(owner + 1 if owner < first else 0, self._width) if k != owner and names[k])
        read = [k for k in others if not self._agents.find(names[k]) and not _is_about_no_person(titles[k], some, k)]
        read = sorted({*known, *read})
        agents = [names[k] for k in read]

        def entries(_: int | None) -> Iterator[Entry]:
            for number, row in enumerate(body, top + 1):
                marks = list(map(row.__getitem__, read))
                if row != rows[top] and (row[owner] or any(marks)):
                    yield Entry(row[owner], number, list(itertools.compress(agents, marks)), list(filter(None, marks)))

        fit = min(self._agents.share_of(agents), self._owners.share_of(_column(body, owner)))
        question = titles[first].removesuffix("]").removesuffix(names[first])
        legend = " ".join([question, *itertools.chain.from_iterable(rows[:top]), titles[owner]])
        return Shape("grid", self._sheet, fit, entries, legend, unread=self._unread(titles, body, {owner, *read}))

    def _names_in(self, cell: str) -> list[str]:
        return [name for tie in self._agents.split(cell) for name in tie] if cell else []

    def _lists(self) -> Shape | None:
        """Each row has a good, and the names that it ranks: one in a cell, or all in one."""
        rows = self._rows
        if (owner := self._owner_column(self._some, range(self._width))) is None:
            return None
        is_headed = any(is_of_goods(row[owner]) and not self._owners.find(row[owner]) for row in rows[:_TITLE_ROWS])
        later = [k for k in range(0 if is_headed else owner + 1, self._width) if k != owner]

        def is_an_answer(row: list[str]) -> bool:
            rest = list(filter(None, map(row.__getitem__, later[:40])))
            is_numbering = rest == [str(rank + 1) for rank in range(len(rest))]
            names = (name for cell in rest for name in self._names_in(cell))
            return bool(self._owners.find(row[owner])) or (not is_numbering and any(map(self._agents.find, names)))

        top = next(k for k, row in enumerate(rows) if is_an_answer(row))
        titles, body = rows[top - 1] if top else [""] * self._width, rows[top:]
        some = _sample(body)
        ranks = {k: rank for k in later if (rank := ordinals.choice_in_heading(titles[k])) is not None}
        is_asked_for = len(ranks) > 1
        if not ranks:
            free = [k for k in later if not _is_of_other_things(titles[k])]
            known = [k for k in free if any(any(map(self._agents.find, self._names_in(row[k]))) for row in body)]
            if not known:
                return None
            # A column in which every name is unknown is still a choice, if it stands among the others.
            strays = (k for k in free if k > known[0] and (k < known[-1] or not titles[k] or titles[k][-1].isdigit()))
            ranks = {k: k for k in sorted({*known, *strays})}
        read = sorted(ranks, key=ranks.__getitem__)
        is_list = len(read) == 1

        def entries(_: int | None) -> Iterator[Entry]:
            for number, row in enumerate(body, top):
                cells = [(ranks[k], row[k]) for k in read if row[k] and not self._says_nothing(row[k])]
                if is_list and cells:
                    pairs = [(rank, name) for rank, tie in enumerate(self._agents.split(cells[0][1])) for name in tie]
                else:
                    pairs = [(rank, name) for rank, cell in cells for name in self._names_in(cell)]
                if row != titles and (row[owner] or pairs):
                    yield Entry(row[owner], number, [name for _, name in pairs], [rank for rank, _ in pairs])

        cells = [[row[k] for k in read[:_SAMPLE] if row[k] and not self._says_nothing(row[k])] for row in some]
        names = [[name for cell in own for name in self._names_in(cell)] for own in cells]
        count, owners = sum(map(len, names)), _column(some, owner)
        fit = min(self._agents.share_of(itertools.chain(*names)), self._owners.share_of(owners))
        # Marks repeat within a row, and a long table repeats its goods.
        fit *= min(1, 1.1 * sum(len(set(own)) for own in names) / max(1, count))
        fit *= min(1, len(set(owners) - {""}) / len(owners) + 0.05) * (1 - 0.5 * _is_of_marks_alone(titles, read))
        fit += 0.5 * (is_asked_for and fit >= LEAST_FIT)
        unread = self._unread(titles, body, {owner, *read})
        return Shape("list" if is_list else "choices", self._sheet, fit, entries, titles[read[0]], unread=unread)

    def _says_nothing(self, cell: str) -> bool:
        return not self._agents.find(cell) and (cell == "0" or words.fold(cell) in words.NO_NUMBER)

    def _long(self) -> Iterator[Shape]:
        """A row for each good and person. With no column of goods, it is one ranking for all."""
        rows, places = self._rows, range(self._width)
        if self._width > 2 * _FIRST_COLUMNS:
            return
        top = next((k for k, row in enumerate(rows[:_TITLE_ROWS]) if any(map(self._agents.find, row))), None)
        if top is None:
            return
        while top and sum(map(bool, rows[top - 1])) > 1 and any(map(is_numeral, rows[top - 1])):  # a stranger's row
            top -= 1
        while top and any(map(self._owners.find, rows[top - 1])):
            top -= 1
        titles, some = rows[top - 1] if top else [""] * self._width, _sample(rows[top:])
        if self._heads_a_grid(rows[top]):
            return
        free = [k for k in places if not _is_of_marks_alone(titles, [k]) and not _is_of_other_things(titles[k])]
        people, goods = (
            {k: share for k in free if not is_other(titles[k]) and (share := roll.share_of(_column(some, k)))}
            for roll, is_other in ((self._agents, is_of_goods), (self._owners, is_of_people))
        )
        pairs: list[tuple[int | None, int]] = [(g, p) for g in goods for p in people if g != p]
        for owner, person in pairs or [(None, person) for person in people]:
            others = [k for k in places if k not in (owner, person) and any(_column(some, k))]
            worded = [k for k in others if k in people and not all(map(is_numeral, filter(None, _column(some, k))))]
            if any(people[k] > 0.5 and not evidence.is_address(max(_column(some, k))) for k in worded):
                continue
            marks = [k for k in others if _holds_marks(_column(some, k)) or _is_of_marks(titles[k])]
            marks = [k for k in marks if _is_of_marks(titles[k])] or [k for k in marks if k in free]
            if not top and (marks[1:] or any(k not in marks and k > person for k in others)):
                continue
            owners = [""] * len(some) if owner is None else evidence.filled_down(_column(some, owner))
            named = [pair for pair in zip(owners, _column(some, person)) if pair[1]]
            is_plain = len(set(owners)) == len(owners) and not any(_is_of_marks(titles[k]) for k in marks)
            fit = min(people[person], goods.get(owner, 1) if owner is not None else 0.9)
            fit *= min(1, len(set(named)) / len(named) + 0.05) * (1 - 0.3 * is_plain) * 0.7 ** len(marks[2:])
            is_asked_for = owner is not None and is_of_goods(titles[owner]) and is_of_people(titles[person])
            fit += 0.5 * (is_asked_for and bool(marks) and fit >= LEAST_FIT)
            if owner is not None or len(marks) < 4:
                yield Shape(
                    "long",
                    self._sheet,
                    fit,
                    lambda mark, owner=owner, person=person: self._gathered(top, owner, person, mark),  # type: ignore[misc]
                    " ".join(itertools.chain.from_iterable(rows[: max(0, top - 1)])),
                    {k: titles[k] or letter(k) for k in marks},
                    self._unread(titles, rows[top:], {person, *marks, *(() if owner is None else [owner])}),
                    owner is None,
                )

    def _heads_a_grid(self, row: list[str]) -> bool:
        """As "Project, 1, 2, 3" does."""
        corner, rest = row[0], list(filter(None, row[1:]))
        is_corner = not any(map(str.isdigit, corner)) and not (self._agents.find(corner) or self._owners.find(corner))
        return is_corner and all(map(is_numeral, rest)) and (not corner or is_of_people(corner) or is_of_goods(corner))

    def _gathered(self, top: int, owner: int | None, person: int, mark: int | None) -> Iterator[Entry]:
        found: dict[str, tuple[int, list[str], list[str]]] = {}
        name = ""
        for number, row in enumerate(self._rows[top:], top):
            if top and row == self._rows[top - 1]:
                continue
            name = "" if owner is None else self._owners.find(row[owner]) or row[owner] or name  # as if merged
            _, names, marks = found.setdefault(name, (number, [], []))
            if mark is None or row[mark]:
                names += [row[person]] * bool(row[person] or mark is not None)
                marks += [] if mark is None else [row[mark]]
        return (Entry(name, row, names, marks or range(len(names))) for name, (row, names, marks) in found.items())


def _holds_marks(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return 2 * sum(map(_is_mark, filled)) > len(filled)


def _is_of_marks_alone(titles: Sequence[str], places: Sequence[int]) -> bool:
    """Whether one is headed just "Rank" or "Score"."""
    headings = (words.heading(titles[k]) for k in places[:3])
    return any(own in ("rank", "position", "priority", "grade") or words.VALUES.fullmatch(own) for own in headings)


def _is_about_no_person(title: str, rows: list[list[str]], place: int) -> bool:
    cells = _column(rows, place)
    is_text = any(cells) and not _holds_marks(cells) and len(max(cells, key=len)) > 3
    return is_text or _is_of_other_things(title) or words.BOOKKEEPING.fullmatch(words.heading(title)) is not None
