"""All that an organiser has set up. Rows, columns and rules have lasting numbers, so that any name can change."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from lexnash.model.names import natural_order
from lexnash.model.words import Words

#: Text as it was typed, or the exact values of a fact that came from a file or the API.
Cell = str | list[Any]
Cells = dict[int, Cell]
#: People, the best first, with those who tie in one list.
Tiers = list[list[int]]

KINDS = ("agents", "goods")
UPLOADS = ("preferences", "goods", "agents")
#: What a column is for → its usual title. Any number of columns have the role "fact".
ROLES = {
    "agents": {
        "name": "Name", "class": "Class", "email": "E-mail", "weights": "Share", "sizes": "Size",
        "min_goods": "Fewest", "max_goods": "Most",
    },
    "goods": {
        "name": "Name", "description": "Description", "copies": "Seats", "min_copies": "Smallest size",
        "period": "Period", "when": "When", "where": "Where", "leader": "Led by",
    },
}  # fmt: skip
#: The roles that are keys of the rules, and their tables.
NUMBER_ROLES = {"copies": "goods", "min_copies": "goods", "max_goods": "agents", "min_goods": "agents"}
NUMBER_ROLES |= {"weights": "agents", "sizes": "agents"}

_CODE = re.compile(r"[^\W\d]{0,4}[-. ]?\d[\w.-]{0,5}")
_LONGEST_TITLE = 120


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else "; ".join(map(str, cell))


@dataclass
class Column:
    """One that only shows a rule of a file, such as its seats, is no fact of the instance."""

    id: int
    title: str
    role: str = "fact"
    is_fact: bool = True


@dataclass
class Table:
    """The first column has the names. A blank cell is left out."""

    columns: list[Column]
    rows: dict[int, Cells] = field(default_factory=dict)

    def with_role(self, role: str) -> Column | None:
        return next((column for column in self.columns if column.role == role), None)

    def column(self, number: int | None) -> Column | None:
        return next((column for column in self.columns if column.id == number), None)

    def text(self, row: int, column: Column | None) -> str:
        return "" if column is None else text_of(self.rows[row].get(column.id, ""))

    def texts(self, column: Column | None) -> dict[int, str]:
        """Of the cells that are filled."""
        if column is None:
            return {}
        return {row: text_of(cells[column.id]) for row, cells in self.rows.items() if column.id in cells}

    def of_role(self, role: str) -> dict[int, str]:
        return self.texts(self.with_role(role))

    def labels(self) -> dict[int, str]:
        """The names in the instance. A period always tells options apart, and a class tells namesakes apart."""
        names, periods = self.texts(self.columns[0]), self.of_role("period")
        counts, classes = Counter(names.values()), self.of_role("class")
        extras = periods or {row: own for row, own in classes.items() if counts[names.get(row, "")] > 1}
        return {row: f"{name} ({extras[row]})" if row in extras else name for row, name in names.items()}

    def long_names(self) -> dict[int, str]:
        """A name that is only a code, such as P19, has its short description after it."""
        names, about = self.of_role("name"), self.of_role("description")
        coded = (row for row in about if _CODE.fullmatch(names[row]) and len(about[row]) <= _LONGEST_TITLE)
        return names | {row: f"{names[row]} {about[row]}" for row in coded}

    def by_class(self, rows: Any = None) -> dict[str, list[int]]:
        """The classes in order, and the names in each. Those with no class come last, under ""."""
        names, classes, found = self.texts(self.columns[0]), self.of_role("class"), dict[str, list[int]]()
        for row in sorted(self.rows if rows is None else rows, key=lambda own: natural_order(names[own])):
            found.setdefault(classes.get(row, ""), []).append(row)
        return {name: found[name] for name in sorted(found, key=lambda name: (not name, natural_order(name)))}

    def fact_title(self, column: Column) -> str:
        """With periods, two columns have the titles that the library knows."""
        return {"name": "Option", "period": "Period"}.get(column.role, column.title)

    def fact_columns(self) -> list[Column]:
        has_periods = self.with_role("period") is not None
        return [own for own in self.columns if (has_periods if own.role == "name" else own.is_fact)]


@dataclass
class Rule:
    """`sentence` is a key of SENTENCES. In `blanks`, numbers stand for rows and columns."""

    id: int
    sentence: str
    blanks: dict[str, Any] = field(default_factory=dict)


@dataclass
class Ballot:
    """`form` is "ranks", "ratings" or "points". `by` is a column of the options, if they have no periods."""

    form: str = "ranks"
    least: int = 0
    points: int = 1000
    friends: int = 0
    by: int | None = None
    language: str = ""
    note: str = ""


@dataclass
class File:
    """The file that the answers come from, and how it was read.

    One that `is_due` has yet to be read. One that `is_whole` is too large for the tables, and is solved as it is.
    `numbers` maps its names and titles to those of rows and columns, and `rules` has the numbers of its rules.
    `released` is what version 1 of the database held beside it, until that can be taken in.
    """

    names: dict[str, str]
    reading: dict[str, Any] = field(default_factory=dict)
    is_due: bool = True
    is_whole: bool = False
    digest: str = ""
    problem: str = ""
    has_ratings: bool = False
    how: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    questions: list[dict[str, Any]] = field(default_factory=list)
    example: str = ""
    backwards: str = ""
    numbers: dict[str, dict[str, int]] = field(default_factory=dict)
    rules: list[int] = field(default_factory=list)
    released: dict[str, Any] | None = None


@dataclass
class Ranking:
    """Of the people, by an option or a supervisor. `origin` is "link", "paper", "table" or "file".

    `seen` has the applicants who were on show. A table shows none, and is of the people up to the number `last_id`.
    """

    tiers: Tiers
    origin: str
    seen: list[int] | None = None
    last_id: int = 0


@dataclass
class Supervisor:
    """A name in a column of the options. One that is no longer there is kept, in case it comes back."""

    id: int
    column: int
    name: str
    options: list[int]
    is_present: bool = True


@dataclass
class Lot:
    """It is drawn once. `answered` is how many had answered by then."""

    seed: int
    answered: int = 0


@dataclass
class Setup:
    """`nouns` and `notes` are those of the instance. `periods` has their order, and those that have no option yet.

    `declined` has the marks of the suggested rules that are not wanted. `rankings` go by the number of who ranks.
    """

    title: str
    agents: Table = field(default_factory=lambda: Table([Column(1, "Name", "name")]))
    goods: Table = field(default_factory=lambda: Table([Column(2, "Name", "name")]))
    rules: list[Rule] = field(default_factory=list)
    ballot: Ballot = field(default_factory=Ballot)
    nouns: dict[str, Any] = field(default_factory=dict)
    periods: list[str] = field(default_factory=list)
    declined: list[str] = field(default_factory=list)
    solving: dict[str, Any] = field(default_factory=dict)
    notes: str = ""  # as JSON, so that its numbers stay as written
    file: File | None = None
    last_id: int = 2
    rankings: dict[int, Ranking] = field(default_factory=dict)
    supervisors: list[Supervisor] = field(default_factory=list)
    lot: Lot | None = None

    def new_id(self) -> int:
        self.last_id += 1
        return self.last_id

    def table(self, kind: str) -> Table:
        return self.agents if kind == "agents" else self.goods

    @property
    def words(self) -> Words:
        return Words().with_nouns(self.nouns)

    def count_of(self, kind: str, count: int) -> str:
        return self.words.people(count) if kind == "agents" else self.words.options(count)

    @property
    def is_whole_file(self) -> bool:
        return self.file is not None and self.file.is_whole

    def add_column(self, kind: str, title: str, role: str = "fact") -> Column:
        self.table(kind).columns.append(column := Column(self.new_id(), title, role))
        return column

    def add_rule(self, sentence: str, blanks: dict[str, Any] | None = None) -> Rule:
        self.rules.append(rule := Rule(self.new_id(), sentence, blanks or {}))
        return rule

    def rule(self, sentence: str) -> Rule | None:
        return next((rule for rule in self.rules if rule.sentence == sentence), None)

    @property
    def section_column(self) -> Column | None:
        return self.goods.with_role("period") or self.goods.column(self.ballot.by)

    def sections(self) -> dict[str, list[int]]:
        """The options that are ranked against each other: those of each period, or all under ""."""
        values, found = self.goods.texts(self.section_column), {name: list[int]() for name in self.periods}
        for row in self.goods.rows:
            found.setdefault(values.get(row, ""), []).append(row)
        return {name: rows for name, rows in found.items() if rows}

    def dumps(self) -> str:
        return json.dumps(self, default=vars, separators=(",", ":"))

    @classmethod
    def loads(cls, text: str) -> "Setup":
        data = json.loads(text)
        for kind in KINDS:
            rows = {int(row): {int(k): cell for k, cell in cells.items()} for row, cells in data[kind]["rows"].items()}
            data[kind] = Table([Column(**column) for column in data[kind]["columns"]], rows)
        data |= {"rules": [Rule(**rule) for rule in data["rules"]], "ballot": Ballot(**data["ballot"])}
        data["rankings"] = {int(number): Ranking(**own) for number, own in data.get("rankings", {}).items()}
        data["supervisors"] = [Supervisor(**own) for own in data.get("supervisors", ())]
        data["lot"] = data.get("lot") and Lot(**data["lot"])
        return cls(**data | {"file": data["file"] and File(**data["file"])})
