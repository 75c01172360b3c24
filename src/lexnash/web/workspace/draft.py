"""The rules of an instance while the sentences state them, with the sentence that each part comes from."""

from collections.abc import Mapping
from typing import Any

from lexnash.errors import InputError
from lexnash.model import facts
from lexnash.model.facts import Facts
from lexnash.model.names import Names
from lexnash.model.rules.rule import Scope
from lexnash.model.rules.selection import Selection
from lexnash.web.workspace.blanks import COLUMN_KEYS, ROW_KEYS, Lookup

Entry = dict[str, Any]


class Draft:
    """`origins` maps a key, and a name or a place under it, to the numbers of rules. None is the whole key."""

    def __init__(self, lookup: Lookup, known: Facts) -> None:
        self.lookup, self.facts, self.rule = lookup, known, 0
        self.keys: dict[str, Any] = {}
        self.origins: dict[tuple[str, Any], list[int]] = {}
        self._scope = Scope(Names("agent", lookup.ids["agents"]), Names("good", lookup.ids["goods"]), known, ())

    def note(self, key: str, part: Any) -> None:
        self.origins.setdefault((key, part), []).append(self.rule)

    def set(self, key: str, value: Any) -> None:
        if value is not None:
            self.keys[key] = value
            self.note(key, None)

    def append(self, key: str, entry: Any) -> None:
        entries = self.keys.setdefault(key, [])
        self.note(key, len(entries))
        entries.append(entry)

    def join(self, key: str, agent: str, names: list[str]) -> None:
        lists = self.keys.setdefault(key, {})
        lists[agent] = list(dict.fromkeys([*lists.get(agent, ()), *names]))
        self.note(key, agent)

    def names(self, entry: Entry, key: str) -> list[str]:
        """Those that a blank chooses."""
        kind = ROW_KEYS[key]
        everyone: list[str] = getattr(self._scope, kind).names
        if isinstance(entry.get(key), list):
            return entry[key]
        chosen = Selection({kind: entry.get(key)}, kind, self._scope, "This rule").numbers
        return everyone if chosen is None else [everyone[number] for number in chosen]

    def entry(self, blanks: Mapping[str, Any]) -> Entry:
        """The blanks with names and titles in place of numbers, as the library takes them."""
        entry = dict(blanks)
        for key in blanks.keys() & COLUMN_KEYS.keys():
            entry[key] = self._title(blanks[key])
        for key in blanks.keys() & ROW_KEYS.keys():
            labels = self.lookup.labels[ROW_KEYS[key]]
            chosen = blanks[key]
            entry[key] = [labels[row] for row in chosen["ids"]] if "ids" in chosen else self._tests(chosen["tests"])
        return entry

    def _title(self, number: int) -> str:
        kind, column = self.lookup.columns[number]
        title = self.lookup.setup.table(kind).fact_title(column)
        if title not in getattr(self.facts, kind):
            raise InputError(f"The column {column.title} is empty. Fill it in, or remove this rule.")
        return title

    def _tests(self, tests: list[dict[str, Any]]) -> Any:
        """The library refuses a value that no cell holds. Here its last row may have left, and then nobody has it."""
        found = {}
        for test in tests:
            wanted: Any = {key: test[key] for key in ("min", "max") if key in test}
            if "values" in test and not (wanted := self.held_values(test)):
                if test.get("not"):
                    continue
                return []
            wanted = wanted[0] if "values" in test and len(wanted) == 1 else wanted
            found[self._title(test["column"])] = {"not": wanted} if test.get("not") else wanted
        return found

    def column(self, number: int) -> facts.Column | None:
        """None if all its cells are blank."""
        kind, column = self.lookup.columns[number]
        return getattr(self.facts, kind).get(self.lookup.setup.table(kind).fact_title(column))

    def held_values(self, test: Mapping[str, Any]) -> list[Any]:
        holders = column.holders if (column := self.column(test["column"])) else {}
        return [own for own in test["values"] if facts.key_of(facts.read_cell(own, "")[0]) in holders]
