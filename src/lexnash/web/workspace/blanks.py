"""The blanks of a rule's sentence: how each is read from a form, and how it reads when it is filled."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.dates import is_date
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.spelling import key_of
from lexnash.formats.tables.words import LEADER, MOST, SEATS, fold, heading
from lexnash.model import numbers
from lexnash.model.words import capitalised, either, span
from lexnash.web.workspace.setup import KINDS, Column, Setup

Blanks = dict[str, Any]

#: The keys that hold rows, and those that hold a column, each with its table. `sum` may be of either.
ROW_KEYS = {"agents": "agents", "whom": "agents", "goods": "goods"}
COLUMN_KEYS = {"agents_by": "agents", "agent": "agents", "goods_by": "goods", "good": "goods", "limit": "goods"}
COLUMN_KEYS |= {"sum": ""}
TESTS = {"is": "is", "not": "is not", "in": "is a number", "out": "is not a number"}

#: The keys that hold the steps of an order. Each goes `by` one of the other steps, or by a column.
#: Of that, the "high" or the "low" come `first`, or with "is" those who have a `value`.
ORDER_KEYS = ("order", "ties")
OTHER_STEPS = {"time": "who answered earliest", "lot": "who are drawn first by lot"}

_MOST_NAMED = 8
_MOST_VALUES = 12  # of a column, for a menu to offer each


class Fields(dict[str, list[str]]):
    """What a form sent."""

    def text(self, name: str) -> str:
        return self.get(name, [""])[-1].strip()

    def texts(self, name: str) -> list[str]:
        return list(dict.fromkeys(text for text in self.get(name, ()) if text.strip()))

    def whole(self, name: str, label: str, least: int = 0, most: int = 10**9) -> int | None:
        return whole(text, label, least, most) if (text := self.text(name)) else None


def whole(text: str, label: str, least: int = 0, most: int = 10**9) -> int:
    if not (found := re.fullmatch(r"([0-9]{1,19})(?:\.0)?", fold(text))) or not least <= int(found[1]) <= most:
        limits = f"from {least:,} to {most:,}" if most < 10**9 or len(text) > 9 else f"of {least} or more"
        raise InputError(f"{label}: {quoted(text)} is not a whole number {limits}.")
    return int(found[1])


def decimal(text: str, label: str) -> numbers.Rational:
    """Such as 2.5, 2,5, 1/3 or 25%. A comma before three digits could mean two things, so it is refused."""
    digits = re.sub(r"^(-?\d+),(\d\d?)$", r"\1.\2", fold(text).rstrip("% "))
    return numbers.rational(digits, label) / (100 if fold(text).endswith("%") else 1)


class Lookup:
    """The names and titles of one setup."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.words = setup, setup.words
        self.columns = {own.id: (kind, own) for kind in KINDS for own in setup.table(kind).columns}

    @cached_property
    def labels(self) -> dict[str, dict[int, str]]:
        return {kind: self.setup.table(kind).labels() for kind in KINDS}

    @cached_property
    def ids(self) -> dict[str, dict[str, int]]:
        return {kind: {name: row for row, name in own.items()} for kind, own in self.labels.items()}

    def noun(self, kind: str, count: Any = 2) -> str:
        return getattr(self.words, kind.removesuffix("s") if count == 1 else kind)

    def title(self, column: int) -> str:
        return self.columns[column][1].title

    def choosable(self, kind: str) -> list[Column]:
        columns = (own for each in ([kind] if kind else KINDS) for own in self.setup.table(each).fact_columns())
        return [column for column in columns if column.role not in ("description", "email")]

    def row(self, kind: str, name: str) -> int:
        """A name as it is, or in any case and spacing if only one fits."""
        if name in (ids := self.ids[kind]):
            return ids[name]
        if len(alike := [row for own, row in ids.items() if key_of(own) == key_of(name)]) == 1:
            return alike[0]
        raise InputError(f"There is no {self.noun(kind, 1)} called {quoted(name)}.{suggestion(name, ids)}")

    def rows_called(self, kind: str, name: str) -> list[int]:
        """An option's own name stands for it in every period."""
        table = self.setup.table(kind)
        names = table.of_role("name") if name not in self.ids[kind] and table.with_role("period") else {}
        return [row for row, own in names.items() if key_of(own) == key_of(name)] or [self.row(kind, name)]

    def rows_in_a_cell(self, kind: str, text: str, *, is_one: bool) -> list[int]:
        """A name, or several with commas between them. If it `is_one`, a name must say its period."""
        try:
            found = [self.rows_called(kind, text)]
        except InputError:
            found = [self.rows_called(kind, part.strip()) for part in re.split("[;,]", text) if part.strip()]
        for rows in (rows for rows in found if is_one and len(rows) > 1):
            raise InputError(f"Say in which period, as in {self.labels[kind][rows[0]]}.")
        return [row for rows in found for row in rows]


@dataclass(frozen=True)
class Blank:
    """`control` names its macro in the page. One that is not `is_needed` may stay empty."""

    key: str
    is_needed: bool = True
    control: ClassVar[str]

    @property
    def keys(self) -> tuple[str, ...]:
        return (self.key,)

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        raise NotImplementedError

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        return str(blanks.get(self.key, ""))


class Count(Blank):
    control = "count"

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        if (count := fields.whole(self.key, "The number")) is None:
            raise InputError("Fill in the number.")
        return {self.key: count}


class How(Blank):
    control = "how"

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        return {self.key: "exactly" if fields.text(self.key) == "exactly" else "at most"}


class Switch(Blank):
    control = "switch"

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        return {self.key: True} if self.key in fields else {}

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        return "or none at all" * bool(blanks.get(self.key))


class Title(Blank):
    control = "title"

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        return {self.key: text[:300]} if (text := fields.text(self.key)) else {}


class Limits(Blank):
    """Its key is "limits", or "shares" for parts of the whole."""

    control = "limits"

    @property
    def keys(self) -> tuple[str, ...]:
        return ("min_share", "max_share") if self.key == "shares" else ("min", "max")

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        side, first, second = (fields.text(f"{self.key}{part}") for part in ("-side", "", "-to"))
        if not first and not self.is_needed:
            return {}
        if not first or (side == "from" and not second):
            raise InputError("Fill in the number.")
        texts = {"at least": (first, ""), "exactly": (first, first), "from": (first, second)}.get(side, ("", first))
        found = {key: self._number(text, bool(fields.text("sum"))) for key, text in zip(self.keys, texts) if text}
        if len(found) == 2 and found[self.keys[0]] > found[self.keys[1]]:
            raise InputError(f"{first} is more than {second}. Give the smaller number first.")
        return {key: numbers.written(number) for key, number in found.items()}

    def _number(self, text: str, is_sum: bool) -> Any:
        if self.key != "shares":
            return decimal(text, "The number") if is_sum else whole(text, "The number")
        is_bare = "/" not in text and not text.endswith("%")
        if is_bare and 0 < decimal(text, "The part") <= 1:
            raise InputError(f"{quoted(text)} could mean two things. Write a part such as 25% or 1/4.")
        if not 0 <= (share := decimal(text + "%" * is_bare, "The part")) <= 1:
            raise InputError(f"{quoted(text)} is not a part of the whole. Write such as 25% or 1/4.")
        return share

    def shown(self, number: Any) -> str:
        text = numbers.decimal_text(exact := numbers.rational(number, ""))
        return f"{numbers.decimal_text(100 * exact)}%" if self.key == "shares" and "/" not in text else text

    def parts(self, blanks: Mapping[str, Any]) -> tuple[str, str, str]:
        """What its three fields show."""
        least, most = (self.shown(blanks[key]) if key in blanks else "" for key in self.keys)
        side = "at most" if not least else "at least" if not most else "exactly" if least == most else "from"
        return side, least or most, most * (side == "from")

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        least, most = map(blanks.get, self.keys)
        return "" if least is None and most is None else span(least, most, self.shown)


class ColumnBlank(Blank):
    control = "column"

    @property
    def kind(self) -> str:
        return COLUMN_KEYS[self.key]

    @property
    def opening(self) -> str:
        return "of each " * self.key.endswith("_by")

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        if not fields.text(self.key) and not self.is_needed:
            return {}
        return {self.key: _column(fields.text(self.key), self.kind, lookup)}

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        return f"{self.opening}{lookup.title(blanks[self.key])}" if self.key in blanks else ""


def _column(text: str, kind: str, lookup: Lookup) -> int:
    if text not in [str(column.id) for column in lookup.choosable(kind)]:
        raise InputError("Choose a column. If the one that you need is missing, add it to its table first.")
    return int(text)


@dataclass(frozen=True)
class Choice(Blank):
    """Some people or options: all of them, those with the `ids`, or those that pass some `tests` of their cells.

    `manner` is how the sentence speaks of them: "each", "any", "names", "all", or "many" after a number.
    """

    manner: str = "many"
    control = "choice"

    @property
    def kind(self) -> str:
        return ROW_KEYS[self.key]

    def modes(self, lookup: Lookup) -> dict[str, str]:
        one, many = lookup.noun(self.kind, 1), lookup.noun(self.kind)
        if self.manner == "names":
            return {"ids": f"these {many}:", "tests": f"the {many} whose"}
        if self.manner in ("many", "all"):
            return {"all": many, "tests": f"{many} whose", "ids": f"{many} among"}
        word = self.manner
        return {"all": f"{word} {one}", "tests": f"{word} {one} whose", "ids": f"{word} of these {many}:"}

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        mode = fields.text(f"{self.key}-mode")
        if mode == "tests":
            slots = (name.removesuffix("-column") for name in fields if re.fullmatch(rf"{self.key}-\d+-column", name))
            if not (tests := [self._test(slot, fields, lookup) for slot in slots if fields.text(f"{slot}-column")]):
                raise InputError("Choose a column.")
            if len({test["column"] for test in tests}) < len(tests):
                raise InputError("Use each column only once.")
            return {self.key: {"tests": tests}}
        if mode == "all" and self.manner != "names":
            return {}
        if not (names := fields.texts(f"{self.key}-names")):
            raise InputError(f"Name at least one {lookup.noun(self.kind, 1)}.")
        return {
            self.key: {"ids": list(dict.fromkeys(row for own in names for row in lookup.rows_called(self.kind, own)))}
        }

    def _test(self, slot: str, fields: Fields, lookup: Lookup) -> dict[str, Any]:
        column, how = _column(fields.text(f"{slot}-column"), self.kind, lookup), fields.text(f"{slot}-test")
        test: dict[str, Any] = {"column": column} | ({"not": True} if how in ("not", "out") else {})
        if how in ("is", "not"):
            given: dict[str, Any] = {"values": [text.strip() for text in fields.texts(f"{slot}-values")]}
        else:
            ends = {key: text for key in ("min", "max") if (text := fields.text(f"{slot}-{key}"))}
            given = {key: numbers.written(decimal(text, lookup.title(column))) for key, text in ends.items()}
        if not given or given.get("values") == []:
            raise InputError(f"Say what the {lookup.title(column)} must be.")
        return test | given

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        chosen, modes = blanks.get(self.key, {}), self.modes(lookup)
        if self.manner == "many":
            noun = lookup.noun(self.kind, 2 if "sum" in blanks else blanks.get("max", blanks.get("min")))
            modes = {"all": noun, "tests": f"{noun} whose", "ids": f"{noun} among"}
        if "tests" in chosen:
            return f"{modes['tests']} {' and '.join(_test_text(test, lookup) for test in chosen['tests'])}"
        if "ids" not in chosen:
            return modes.get("all", f"all {lookup.noun(self.kind)}")
        names = [lookup.labels[self.kind][row] for row in chosen["ids"]]
        listed = listing(names, _MOST_NAMED) or f"no {lookup.noun(self.kind)}"
        if self.manner in ("many", "all"):
            return f"{modes['ids']} {listed}"
        return listed if self.manner == "names" or len(names) < 2 else f"{self.manner} of {listed}"

    def begins_with_a_name(self, blanks: Mapping[str, Any]) -> bool:
        ids: Sequence[int] = blanks.get(self.key, {}).get("ids", ())
        return len(ids) == 1 or (bool(ids) and self.manner == "names")


def _test_text(test: Mapping[str, Any], lookup: Lookup) -> str:
    low, high = test.get("min"), test.get("max")
    what = either(list(map(str, test.get("values", ()))), _MOST_NAMED) or span(low, high, str)
    return f"{lookup.title(test['column'])} is {'not ' * bool(test.get('not'))}{what}"


def steps_in(blanks: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [step for key in ORDER_KEYS for step in blanks.get(key, ())]


class Steps(Blank):
    """What decides who goes first. Its key is "order", or "ties" for what decides after that."""

    control = "steps"

    @property
    def slots(self) -> list[str]:
        return [f"ties-{place}" for place in range(1, 5)] if self.key == "ties" else ["order"]

    def choices(self, lookup: Lookup, blanks: Mapping[str, Any]) -> dict[str, str]:
        """Each as a menu sends it. A column of a few words offers each of them too."""
        table, steps = lookup.setup.agents, list[dict[str, Any]]()
        for column in (own for own in table.columns[1:] if own.role != "email"):
            steps += [{"by": column.id, "first": end} for end in ("high", "low")]
            values = {key_of(text): text for text in dict.fromkeys(table.texts(column).values())}.values()
            if len(values) <= _MOST_VALUES and not any(is_numeral(own) or is_date(own) for own in values):
                steps += [{"by": column.id, "first": "is", "value": own} for own in sorted(values)]
        steps += [*({"by": own} for own in OTHER_STEPS), *blanks.get(self.key, ())]
        return {_sent(step): _step_text(step, lookup) for step in steps}

    def chosen(self, blanks: Mapping[str, Any]) -> list[str]:
        """For each slot."""
        steps = list(map(_sent, blanks.get(self.key, ())))
        return steps + [""] * (len(self.slots) - len(steps))

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        texts = list(itertools.takewhile(bool, map(fields.text, self.slots)))
        if self.key == "ties":  # a lot leaves none, and the page hides what follows it
            texts = texts[: [fields.text("order"), *texts, "lot"].index("lot")]
        rule = lookup.setup.rule("order")
        if (self.is_needed and not texts) or set(texts) - self.choices(lookup, rule.blanks if rule else {}).keys():
            raise InputError("Choose who goes first. If the column that you need is missing, add it to its table.")
        steps = [dict[str, Any](zip(("by", "first", "value"), text.split(":", 2))) for text in texts]
        return {self.key: [own | {"by": int(own["by"])} if "first" in own else own for own in steps]} if steps else {}

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        number = f" (lot number {lookup.setup.lot.seed})" if lookup.setup.lot else ""
        texts = [_step_text(own, lookup) + number * (own["by"] == "lot") for own in blanks.get(self.key, ())]
        if self.key == "order" or not texts:
            return "".join(texts)
        return f"Ties go to those {', and then to those '.join(texts)}."


def _sent(step: Mapping[str, Any]) -> str:
    return ":".join(str(step[key]) for key in ("by", "first", "value") if key in step)


def _step_text(step: Mapping[str, Any], lookup: Lookup) -> str:
    if "first" not in step:
        return OTHER_STEPS[step["by"]]
    column = lookup.columns[step["by"]][1]
    if step["first"] == "is":
        return f"whose {column.title} is {step['value']}"
    first = next(filter(None, (lookup.setup.agents.text(row, column) for row in lookup.setup.agents.rows)), "")
    ends = ("earliest", "latest") if is_date(first) else ("lowest", "highest")
    return f"with the {ends[step['first'] == 'high']} {column.title}"


class Rankers(Blank):
    """Each option, each name in the column `good`, or each of the `groups` that have a rule of their own."""

    control = "rankers"

    def choices(self, lookup: Lookup) -> dict[str, str]:
        columns = (own for own in lookup.choosable("goods") if own.role in ("fact", "leader"))
        found = {"options": lookup.words.good} | {str(own.id): self._title(own.id, lookup) for own in columns}
        return found | ({"groups": f"group of {lookup.words.goods}"} if lookup.setup.rule("groups") else {})

    def _title(self, column: int, lookup: Lookup) -> str:
        title = lookup.title(column)
        return f"one named under {title}" if title.casefold().endswith(" by") else title

    def chosen(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        """A new rule starts with the column of supervisors, if there is one."""
        if not lookup.setup.rule("rankings"):
            for own in filter(str.isdigit, self.choices(lookup)):
                title = heading(lookup.title(int(own)))
                if LEADER.search(title) and not MOST.search(title) and not SEATS.search(title):
                    return own
        return "groups" if blanks.get("groups") else str(blanks.get("good", "options"))

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        if (text := fields.text(self.key)) not in self.choices(lookup):
            raise InputError("Choose who ranks. If the column that you need is missing, add it to its table first.")
        return {"good": int(text)} if text.isdigit() else {"groups": True} if text == "groups" else {}

    def text(self, blanks: Mapping[str, Any], lookup: Lookup) -> str:
        if "good" in blanks:
            return self._title(blanks["good"], lookup)
        return f"group of {lookup.words.goods}" if blanks.get("groups") else lookup.words.good


def blank(name: str, *, is_needed: bool = True) -> Blank:
    """From its name in a sentence, such as "agents:each", or "agents_by?" for one that may stay empty."""
    key, _, manner = name.removesuffix("?").partition(":")
    is_needed = is_needed and not name.endswith("?")
    if key in ROW_KEYS:
        return Choice(key, manner=manner)
    kinds = {"limits": Limits, "shares": Limits, "min": Count, "max": Count, "how": How, "or_none": Switch}
    kinds |= {"order": Steps, "ties": Steps, "rankers": Rankers}
    return (ColumnBlank if key in COLUMN_KEYS else kinds.get(key, Title))(key, is_needed)


def opening(text: str, first: Blank | str, blanks: Mapping[str, Any]) -> str:
    """A sentence's first piece gets a capital, unless it is a name."""
    return text if isinstance(first, Choice) and first.begins_with_a_name(blanks) else capitalised(text)
