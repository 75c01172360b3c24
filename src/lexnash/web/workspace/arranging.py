"""What each row and column of a pasted or uploaded table is."""

import csv
import io
import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass

from lexnash.errors import InputError
from lexnash.formats.tables import words
from lexnash.formats.tables.sheet import letter, tidy
from lexnash.formats.tables.spelling import key_of
from lexnash.web import caps
from lexnash.web.workspace import editing
from lexnash.web.workspace.setup import NUMBER_ROLES, ROLES, Setup

Rows = list[list[str]]

#: For each table, a role → what the whole of its heading is. The first that fits counts.
_HEADINGS = {
    "agents": {
        "email": words.EMAIL.pattern,
        "class": "(?:school )?class|form|(?:tutor |home ?)?(?:group|room)|klasse?|klas|classe|clase",
        "weights": f".*(?:{words.WEIGHT.pattern}|anteil|aandeel|per ?cent|portion|%).*|part",
        "sizes": words.SIZE.pattern,
        "min_goods": f"fewest|{words.MIN_GOODS.pattern}",
        "max_goods": f"most|{words.MAX_GOODS.pattern}",
    },
    "goods": {
        "description": "description|title|about|details|abstract|summary|beschreibung|descripcion|(?:be|om)schrijving",
        "period": "periods?|sessions?|(?:time ?)?slots?|blocks?|rounds?|zeit(?:raum)?|creneau|turno|ronde",
        "where": "where|room|location|venue|raum|ort|salle|lieu|aula|lugar|lokaal|locatie",
        "when": "when|time|date|day|uhrzeit|heure|hora|tijd",
        "leader": "(?:supervisor|teacher|tutor|leader|lecturer|instructor|advis[eo]r|mentor)s?|staff|led by|betreuer",
        "min_copies": f".*(?:smallest|{words.LEAST.pattern}).*",
        "copies": f".*(?:{words.SEATS.pattern}|{words.MOST.pattern}).*",
    },
}
_FENCE = re.compile(r"```\w*")  # around a table that was copied from a chat
_CODE_HEADING = re.compile(r"(?:\w+ )?(?:id|code|ref)")
_TOTAL = re.compile("(?:grand )?totals?|sum(?:me)?|gesamt|totaal")
_TIMES_OF_DAY = ("AM", "PM", "a.m.", "p.m.", "Morning", "Afternoon", "Evening")


def _counts_seats(heading: str) -> bool:
    return not (words.MEASURE.search(heading) or words.LEADER.search(heading) or words.is_for_each(heading))


def rows_in(text: str, setup: Setup, kind: str) -> Rows:
    """A spreadsheet puts tabs between cells. Commas or semicolons part them only under known headings."""
    first = text.strip().partition("\n")[0]
    headed = (mark for mark in ";," if mark in first and are_headings(setup, kind, first.replace('"', "").split(mark)))
    separator = "\t" if "\t" in text else next(headed, "\t")
    csv.field_size_limit(max(csv.field_size_limit(), caps.UPLOAD_BYTES))
    try:
        return [list(map(tidy, row)) for row in csv.reader(io.StringIO(text), delimiter=separator, strict=True)]
    except csv.Error:  # a quote that opens a name, and no quoted cell
        return [list(map(tidy, line.split(separator))) for line in text.splitlines()]


def _is_name(setup: Setup, kind: str, heading: str) -> bool:
    nouns, own = setup.words, words.heading(setup.table(kind).columns[0].title)
    usual = (nouns.agent, nouns.agents) if kind == "agents" else (nouns.good, nouns.goods, "title", "titel", "titre")
    return heading in (own, "name", *usual) or bool((words.NAME if kind == "agents" else words.GOOD).fullmatch(heading))


def role_by_heading(kind: str, title: str) -> str:
    heading = words.heading(title)
    role = next((role for role, pattern in _HEADINGS[kind].items() if re.fullmatch(pattern, heading)), "fact")
    return "fact" if role.endswith("copies") and not _counts_seats(heading) else role


def _role(setup: Setup, kind: str, title: str) -> str:
    role = role_by_heading(kind, title)
    return "fact" if role == "period" and not setup.goods.with_role(role) else role


def are_headings(setup: Setup, kind: str, titles: list[str]) -> bool:
    """Whether these are headings beyond doubt. One word alone, such as Table, may be an option."""
    headings, own = list(map(words.heading, titles)), {words.heading(each.title) for each in setup.table(kind).columns}
    own |= {setup.words.agent, setup.words.agents} if kind == "agents" else {setup.words.good, setup.words.goods}
    named = [each for each in headings if _is_name(setup, kind, each) or words.FIRST_NAME.fullmatch(each)]
    others = [each for each in headings if _role(setup, kind, each) != "fact" or each == "id"]
    return not own.isdisjoint(headings) or len({*named, *others}) >= 2


def _squared(rows: Rows) -> Rows:
    """Without empty rows and columns, and all of one width."""
    rows = [row for row in rows if any(row) and not _FENCE.fullmatch("".join(row))]
    if not rows:
        raise InputError("There is nothing to add. Paste some rows, or choose a file.")
    if max(map(len, rows)) > caps.COLUMNS or len(rows) > caps.AGENTS + 1:
        raise InputError(f"A table has at most {caps.AGENTS:,} rows and {caps.COLUMNS:,} columns.")
    filled = sorted({place for row in rows for place, cell in enumerate(row) if cell})
    return [[row[place] if place < len(row) else "" for place in filled] for row in rows]


def _row_roles(setup: Setup, kind: str, rows: Rows) -> list[str]:
    """Titles have one text each, and stand above known headings."""
    titles = len(list(itertools.takewhile(lambda row: len(set(row) - {""}) == 1, rows[:5])))
    titles *= len(rows[0]) > 1 and titles < len(rows) - 1 and are_headings(setup, kind, rows[titles])
    roles = ["unread"] * titles + ["headings"] + ["answer"] * (len(rows) - titles - 1)
    if len(rows) > titles + 1 and _TOTAL.fullmatch(words.heading(next(filter(None, rows[-1])))):
        roles[-1] = "unread"
    return roles


def _name_places(setup: Setup, kind: str, titles: list[str], rows: Rows) -> list[int]:
    """One column, or those of the first and the last name."""
    headings = list(map(words.heading, titles))
    first, middle, last = (
        [place for place, own in enumerate(headings) if pattern.fullmatch(own)][:1]
        for pattern in (words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME)
    )
    roles = [_role(setup, kind, own) for own in headings]
    named = [
        place
        for place, own in enumerate(headings)
        if _is_name(setup, kind, own) and roles[place] in ("fact", "description")
    ]
    if kind == "agents" and first and (last := last or [place for place in named if place not in first][:1]):
        return first + middle + last
    worded = [place for place in range(len(titles)) if not all(row[place].isdigit() for row in rows)]
    own_title = ("name", words.heading(setup.table(kind).columns[0].title))
    named.sort(key=lambda place: (headings[place] not in own_title, place not in worded, roles[place] != "fact"))
    codes = [place for place in worded if _CODE_HEADING.fullmatch(headings[place])]
    if kind == "goods" and codes and named and roles[named[0]] == "description":  # others will refer to it by its code
        return codes[:1]
    counts = [len({row[place] for row in rows}) for place in (0, *worded[:1])]
    if kind == "agents" and not named and counts[0] == len(rows) > 3 * counts[-1]:  # numbers, and then a gender or so
        return [0]
    if not named and roles[(worded or [0])[0]] not in ("fact", "description"):
        return []
    return (named or worded or [0])[:1]


def _role_with(setup: Setup, kind: str, title: str, cells: list[str]) -> str:
    """The cells can speak against a heading, and for a period they can speak for themselves."""
    role, filled = _role(setup, kind, title), [cell for cell in cells if cell]
    if role in NUMBER_ROLES and 2 * sum(cell[0].isdigit() for cell in filled) < len(filled):
        return "fact"
    if kind == "goods" and role in ("fact", "when") and setup.goods.with_role("period"):
        times = [*setup.periods, *_TIMES_OF_DAY]
        named = {
            own
            for cell in set(filled)
            if key_of(cell) not in words.OPEN_TO_ALL
            for own in editing.periods_in(cell, times)
        }
        return "period" if named and named <= set(times) else role
    return role


@dataclass
class Arrangement:
    """A row is "headings", "answer" or "unread". A column has a role of the table, or is "fact" or "unread".

    `names` has the places of the name's parts, in order. It `is_unsure` if the first row may be no headings.
    """

    rows: Rows
    row_roles: list[str]
    titles: list[str]
    column_roles: list[str]
    names: list[int]
    chosen: set[int]  # the columns whose roles the organiser gave
    is_unsure: bool

    def name_in(self, row: list[str]) -> str:
        return " ".join(" ".join(row[place] for place in self.names).split())


def arrange(setup: Setup, kind: str, rows: Rows, has_headings: bool | None, chosen: Mapping[str, str]) -> Arrangement:
    """`chosen` has the roles that the organiser gave, under keys such as "row-1" and "column-B"."""
    rows = _squared(rows)
    roles = _row_roles(setup, kind, rows)
    first = roles.index("headings")
    roles[first] = "answer" if has_headings is False else "headings"
    given = {
        k: role for k in range(len(rows)) if (role := chosen.get(f"row-{k + 1}")) in ("headings", "answer", "unread")
    }
    if heading := max((k for k, role in given.items() if role == "headings"), default=0):
        roles[:heading] = ["unread"] * heading
    elif given.get(first) == "unread" and first + 2 < len(rows) and are_headings(setup, kind, rows[first + 1]):
        roles[first + 1] = "headings"
    roles = [given.get(k, role) for k, role in enumerate(roles)]
    above = [row for row, role in zip(rows, roles) if role == "headings"] or [[""] * len(rows[0])]
    titles = [" ".join(" ".join(parts).split()) for parts in zip(*above)]
    body = [row for row, role in zip(rows, roles) if role == "answer"]
    names = _name_places(setup, kind, titles, body)
    usual = [_role_with(setup, kind, title, [row[place] for row in body]) for place, title in enumerate(titles)]
    known = ("fact", "unread", *ROLES[kind])
    own = {k: role for k in range(len(titles)) if (role := chosen.get(f"column-{letter(k)}", "")) in known}
    names = [k for k in names if own.get(k, "name") == "name"] + [k for k in own if own[k] == "name" and k not in names]
    taken = set(own.values()) - {"fact", "unread"}
    columns = ["name" if k in names else own.get(k, "fact" if role in taken else role) for k, role in enumerate(usual)]
    is_unsure = (
        has_headings is None and first not in given and not heading and not are_headings(setup, kind, rows[first])
    )
    are_numbered = bool(names and body[2:]) and all(row[names[0]].isdigit() for row in body)
    is_unsure &= not (are_numbered and rows[first][names[0]].isalpha())  # a word above numbers is their heading
    return Arrangement(rows, roles, titles, columns, names, set(own), is_unsure)
