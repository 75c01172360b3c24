"""Take contents into a setup. Of a file that is read again, only what changed in it replaces the organiser's work."""

from collections.abc import Iterator, Mapping
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.spelling import key_of, likely_typos
from lexnash.web.workspace import editing
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.blanks import COLUMN_KEYS, ROW_KEYS, Blanks
from lexnash.web.workspace.contents import Contents
from lexnash.web.workspace.draft import Entry
from lexnash.web.workspace.rankers import follow
from lexnash.web.workspace.rulebook import columns_in
from lexnash.web.workspace.sentences import SENTENCES
from lexnash.web.workspace.setup import KINDS, Column, Ranking, Setup

#: Under a kind, name → row. Under "agents columns" and "goods columns", title → column.
#: Under "rankings", name → who ranks.
Numbers = dict[str, dict[str, int]]


def blanks_for(entry: Entry, numbers: Mapping[str, Mapping[str, int]]) -> Blanks:
    """Raises KeyError if a name or a title is unknown."""
    blanks = dict(entry)
    for key in entry.keys() & COLUMN_KEYS.keys():
        kind = COLUMN_KEYS[key] or ("agents" if entry[key] in numbers["agents columns"] else "goods")
        blanks[key] = numbers[f"{kind} columns"][entry[key]]
    for key in entry.keys() & ROW_KEYS.keys():
        kind, chosen = ROW_KEYS[key], entry[key]
        if isinstance(chosen, list):
            blanks[key] = {"ids": [numbers[kind][name] for name in chosen]}
        else:
            blanks[key] = {"tests": [_test(numbers[f"{kind} columns"][title], own) for title, own in chosen.items()]}
    if "order" in entry:
        blanks["order"] = [step | {"by": numbers["agents columns"][step["by"]]} for step in entry["order"]]
    return blanks


def _test(column: int, wanted: Any) -> dict[str, Any]:
    if not isinstance(wanted, dict):
        return {"column": column, "values": wanted if isinstance(wanted, list) else [wanted]}
    return _test(column, wanted["not"]) | {"not": True} if "not" in wanted else {"column": column} | wanted


def look_alikes(setup: Setup, new: Contents, numbers: Numbers) -> Iterator[tuple[str, str, int, bool]]:
    """A kind, a new name of the file, the one row that it may mean, and whether only case and spacing differ."""
    for kind in KINDS:
        linked, labels = numbers.get(kind, {}), setup.table(kind).labels()
        in_use = {row for name, row in linked.items() if name in new.cells[kind]}
        rows = {label: row for row, label in labels.items() if row not in in_use and label not in new.cells[kind]}
        known = set(labels.values())
        names = [name for name in new.cells[kind] if name not in linked and name not in known] if rows else []
        alike: dict[str, set[str]] = {name: set() for name in names}
        for label, name in likely_typos([*rows, *names]):
            if label in rows and name in alike:
                alike[name].add(label)
        starts: dict[str, list[str]] = {}
        for label in rows:
            parts = words.fold(label).split()
            for count in range(1, len(parts) + 1):
                starts.setdefault(key_of(" ".join(parts[:count])), []).append(label)
        for name in names:
            same = [label for label in starts.get(key_of(name), ()) if key_of(label) == key_of(name)]
            if len(found := same or list(alike[name].union(starts.get(key_of(name), ())))) == 1 and found[0] in rows:
                yield kind, name, rows.pop(found[0]), bool(same)


class Merge:
    """`numbers` and `rules` are those of the `old` contents, and are brought up to date."""

    def __init__(self, setup: Setup, new: Contents, old: Contents, numbers: Numbers, rules: list[int]) -> None:
        self._setup, self._new, self._old, self._numbers = setup, new, old, numbers
        self.news: list[str] = []
        had_periods = setup.goods.with_role("period") is not None
        kept_rules = self._drop_rules(rules)
        for kind in KINDS:
            self._take_columns(kind)
            self._take_rows(kind)
        self._settle_periods(had_periods)
        rules[:] = self._take_rules(kept_rules)
        self._take_rankings(rules)
        for kind in KINDS:
            self._drop_columns(kind)
        setup.nouns, setup.notes = setup.nouns | new.nouns if new.nouns != old.nouns else setup.nouns, new.notes

    def _drop_rules(self, numbers: list[int]) -> dict[str, int]:
        """Returns the number of each rule that the file still has. It may be one that the organiser has removed."""
        wanted, kept = set(map(repr, self._new.rules)), {}
        for rule, number in zip(self._old.rules, numbers):
            if repr(rule) in wanted:
                kept[repr(rule)] = number
            else:
                self._setup.rules = [own for own in self._setup.rules if own.id != number]
        return kept

    def _take_columns(self, kind: str) -> None:
        table, numbers = self._setup.table(kind), self._numbers.setdefault(f"{kind} columns", {})
        numbers[""] = table.columns[0].id
        for title, (role, is_fact) in self._new.columns[kind].items():
            if title not in numbers or title not in self._old.columns[kind]:
                column = self._column_like(kind, title, role) or self._setup.add_column(kind, title)
                if not table.texts(column):
                    column.title, column.is_fact = title, is_fact
                numbers[title] = column.id
            elif role == self._old.columns[kind][title][0]:
                continue
            if (found := table.column(numbers[title])) and (role == "fact" or not table.with_role(role)):
                found.role = role
            if role == "period":
                numbers["Option"] = table.columns[0].id

    def _column_like(self, kind: str, title: str, role: str) -> Column | None:
        table, taken = self._setup.table(kind), self._numbers[f"{kind} columns"]
        in_use = {taken[own] for own in self._new.columns[kind] if own in taken}
        free = [own for own in table.columns[1:] if own.id not in in_use]
        alike = (own for own in free if words.heading(own.title) == words.heading(title))
        return next((own for own in free if own.role == role != "fact"), None) or next(alike, None)

    def _take_rows(self, kind: str) -> None:
        setup, table, numbers = self._setup, self._setup.table(kind), self._numbers.setdefault(kind, {})
        old, new, columns = self._old.cells[kind], self._new.cells[kind], self._numbers[f"{kind} columns"]
        dropped = [numbers.pop(name, 0) for name in old if name not in new]
        if gone := [row for row in set(dropped).difference(numbers.values()) if row in table.rows]:
            self.news.append(editing.remove_rows(setup, kind, gone))
        by_label, present = {label: row for row, label in table.labels().items()}, {own.id for own in table.columns}
        added = []
        for name, cells in new.items():
            if name not in numbers:
                numbers[name] = by_label.get(name) or setup.new_id()
                if numbers[name] not in table.rows:
                    table.rows[numbers[name]] = {columns[""]: name}
                    added.append(name)
            own_cells, before = table.rows.get(numbers[name], {}), old.get(name, {})
            for title in (own for own in {**before, **cells} if before.get(own) != cells.get(own)):
                if title in cells and columns.get(title) in present:
                    own_cells[columns[title]] = cells[title]
                elif title:
                    own_cells.pop(columns.get(title, 0), None)
        if added and by_label:
            self.news.append(f"Added {setup.count_of(kind, len(added))}: {listing(added)}.")

    def _settle_periods(self, had_periods: bool) -> None:
        """A file decides whether there are periods, and the rule on how many each gets follows."""
        setup, column = self._setup, self._setup.goods.with_role("period")
        if column is None:
            return
        if setup.goods.rows and not setup.goods.texts(column):
            setup.goods.columns.remove(column)
            setup.periods, setup.rules = [], [own for own in setup.rules if not SENTENCES[own.sentence].needs_periods]
            setup.add_rule("load", {"min": 1, "max": 1})
            self.news.append("There are no periods in this file, so everyone gets one place.")
        elif not had_periods and (load := setup.rule("load")) and load.blanks.get("max") == 1:
            setup.rules.remove(load)
            setup.add_rule("per_period", {"how": "exactly" if load.blanks.get("min") else "at most"})
        setup.periods = list(dict.fromkeys(setup.goods.texts(column).values()))

    def _take_rules(self, kept: dict[str, int]) -> list[int]:
        setup, numbers = self._setup, []
        for sentence, entry in self._new.rules:
            own = setup.rule(sentence) if SENTENCES[sentence].is_single else None
            if (number := kept.get(repr([sentence, entry]))) is None and own and not SENTENCES[sentence].needs_periods:
                own.blanks, number = blanks_for(entry, self._numbers), own.id
            elif number is None:
                number = 0 if own else self._add_rule(sentence, blanks_for(entry, self._numbers))
            numbers.append(number)
        return numbers

    def _add_rule(self, sentence: str, blanks: Blanks) -> int:
        """Without the rows that the organiser has removed."""
        for key in blanks.keys() & ROW_KEYS.keys():
            if "ids" in blanks[key]:
                blanks[key]["ids"] = [row for row in blanks[key]["ids"] if row in self._setup.table(ROW_KEYS[key]).rows]
        rule = self._setup.add_rule(sentence, blanks)
        for kind in KINDS:
            for title, number in self._numbers[f"{kind} columns"].items():
                if number in columns_in(rule) and self._setup.table(kind).column(number) is None:
                    self._setup.table(kind).columns.append(Column(number, title))
        return rule.id

    def _take_rankings(self, rules: list[int]) -> None:
        """One that the file has as before stays as it now is."""
        setup, old, new = self._setup, self._old.rankings, self._new.rankings
        if not old and not new:
            return
        follow(setup)
        groups = [(entry, number) for (key, entry), number in zip(self._new.rules, rules) if key == "groups"]
        rankers = {entry.get("name", f"group {count}"): number for count, (entry, number) in enumerate(groups, 1)}
        rankers |= {own.name: own.id for own in setup.supervisors if own.is_present} | self._numbers["goods"]
        before, self._numbers["rankings"] = self._numbers.get("rankings", {}), {}
        for name in old.keys() - new.keys():
            setup.rankings.pop(before.get(name, 0), None)
        for name, tiers in new.items():
            if (number := rankers.get(name) or before.get(name)) is None:
                raise InputError(f"The file has a ranking of {quoted(name)}, who is not in your tables.")
            if tiers != old.get(name) or number != before.get(name):
                people = [[self._numbers["agents"][own] for own in tier] for tier in tiers]
                setup.rankings[number] = Ranking(people, "file", last_id=setup.last_id)
            self._numbers["rankings"][name] = number

    def _drop_columns(self, kind: str) -> None:
        table, numbers = self._setup.table(kind), self._numbers[f"{kind} columns"]
        used = {column for rule in self._setup.rules for column in columns_in(rule)}
        for title in self._old.columns[kind].keys() - self._new.columns[kind].keys():
            if (column := table.column(numbers.pop(title, None))) and column.id not in used and not table.texts(column):
                table.columns.remove(column)

    def answers(self) -> Iterator[tuple[int, Answer | None]]:
        """Those that changed in the file."""
        people, options = self._numbers["agents"], self._numbers["goods"]
        for name in self._new.cells["agents"]:
            answer = self._new.answers.get(name)
            if answer != self._old.answers.get(name) and people[name] in self._setup.agents.rows:
                yield people[name], answer and _answer(answer, options)  # type: ignore[misc]


def _answer(named: dict[str, Any], options: dict[str, int]) -> Answer:
    marks = {options[good]: mark for good, mark in named["marks"].items()}
    return Answer(named["form"], marks, never=[options[good] for good in named["never"]], origin="file")


def setup_of(title: str, contents: Contents) -> tuple[Setup, dict[int, Answer]]:
    setup = Setup(title)
    answers = Merge(setup, contents, Contents(), {}, []).answers()
    return setup, {person: answer for person, answer in answers if answer}
