"""The fields of the organiser's forms, to and from the options of the library."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lexnash.errors import InputError, quoted
from lexnash.formats import json_text
from lexnash.formats.reader import errors_in
from lexnash.model.aims import OBJECTIVES
from lexnash.model.names import check_keys
from lexnash.web import caps
from lexnash.web.source import EXCEPTIONS, KEYS

Fields = Mapping[str, str]

MOST_ROWS = 250  # options that get a row of their own
COUNTS = ("copies", "min_copies", "max_goods", "min_goods")
SWITCHES = ("optional", "allow_unranked", "place_everyone")
LISTS = ("together", "conflicts")
PAIRS = ("required", "forbidden")

_LABELS = dict(zip(COUNTS, ("the seats", "the fewest people", "the most options", "the fewest options")))
_READING_TEXTS = ("layout", "scale", "sheet", "encoding", "decimal")
_READING_SWITCHES = ("transpose", "no_headings", "periods")


def in_labels(clash: str) -> str:
    """The library's message, with the keys of the rules as the form labels them."""
    clash = re.sub(rf" \((?:{'|'.join(COUNTS)}|--allow-unranked|--copies)\)", "", clash)
    return re.sub(rf"(?<=[Ll]ower |[Rr]aise )(?:{'|'.join(COUNTS)})\b", lambda key: _LABELS[key[0]], clash)


def names(text: str) -> list[str]:
    return [name for line in text.splitlines() if (name := line.strip())]


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InputError(f"{quoted(text)} is not a whole number.")
    return int(text)


def _rows(text: str) -> list[list[str]]:
    try:
        rows = csv.reader(text.splitlines(), delimiter=";", skipinitialspace=True)
        return [own for row in rows if (own := [cell.strip() for cell in row if cell.strip()])]
    except csv.Error as error:
        raise InputError(f"a list cannot be read: {error}.") from None


def _text(rows: Iterable[Sequence[str]]) -> str:
    csv.writer(sink := io.StringIO(), delimiter=";", lineterminator="\n").writerows(rows)
    return sink.getvalue()


def counts(fields: Fields) -> dict[str, Any]:
    return {key: _whole(text) for key in COUNTS if (text := fields.get(key, "").strip())}


def rules_from(fields: Fields, goods: Sequence[str]) -> dict[str, Any]:
    """An empty field leaves the rule as the file has it."""
    rules: dict[str, Any] = counts(fields) | {key: True for key in SWITCHES if key in fields}
    for key in COUNTS[:2]:
        cells = {good: fields.get(f"{key}-{number}", "").strip() for number, good in enumerate(goods)}
        if filled := {good: _whole(cell) for good, cell in cells.items() if cell}:
            rules.setdefault(EXCEPTIONS, {})[key] = filled
    rules |= {key: rows for key in LISTS if (rows := _rows(fields.get(key, "")))}
    for key in PAIRS:
        for agent, *own in _rows(fields.get(key, "")):
            if not own:
                raise InputError(f"{quoted(agent)} needs a semicolon after it, and then an option.")
            rules.setdefault(key, {}).setdefault(agent, []).extend(own)
    with errors_in("Other rules"):
        if not isinstance(others := json_text.loads(fields.get("others", "").strip() or "{}"), dict):
            raise InputError('expected an object, such as {"weights": {"Ana": 2}}.')
        check_keys(others, KEYS, "")
        if twice := others.keys() & {*rules, *rules.get(EXCEPTIONS, ())}:
            raise InputError(f"{quoted(min(twice))} is also set in a field above. Clear one of the two.")
    return rules | others


def rule_fields(rules: dict[str, Any], goods: Sequence[str]) -> dict[str, str]:
    """What has no field of its own is shown as JSON, so that saving the form loses nothing."""
    fields, others = dict[str, str](), {}
    for key, value in rules.items():
        if key == EXCEPTIONS:
            for rule, own in value.items():
                fields |= {f"{rule}-{number}": str(own[good]) for number, good in enumerate(goods) if good in own}
        elif key in COUNTS and not isinstance(value, dict | list) and value is not None:
            fields[key] = str(value)
        elif key in COUNTS[:2] and isinstance(value, dict) and set(value) == set(goods) and len(goods) <= MOST_ROWS:
            fields |= {f"{key}-{number}": str(value[good]) for number, good in enumerate(goods)}
        elif key in SWITCHES and value is True:
            fields[key] = "on"
        elif key in LISTS and value:
            fields[key] = _text(value)
        elif key in PAIRS and isinstance(value, dict) and all(own and type(own) is list for own in value.values()):
            fields[key] = _text([agent, *own] for agent, own in value.items())
        else:
            others[key] = value
    return fields | ({"others": json_text.dumps(others)} if others else {})


def rules_by_option(fields: Fields) -> set[str]:
    """The rules for which some option has a count of its own."""
    return {key.partition("-")[0] for key, text in fields.items() if text and "-" in key} & set(COUNTS[:2])


def solving_from(fields: Fields) -> dict[str, Any]:
    options: dict[str, Any] = {
        key: _whole(text) for key in ("seed", "time_limit") if (text := fields.get(key, "").strip())
    }
    if not 1 <= options.get("time_limit", 1) <= caps.SOLVE_SECONDS:
        raise InputError(f"the time limit must be from 1 to {caps.SOLVE_SECONDS:.0f} seconds.")
    return options | ({"objective": fields["objective"]} if fields.get("objective") in OBJECTIVES[1:] else {})


def role_of(column: dict[str, Any]) -> str:
    """Which of the choices of its menu a column of the plan has."""
    if column["is_preference"]:
        return "preferences"
    if column["role"] == "name":
        return "name"
    return "unread" if column["role"].startswith(("not read", "a fact")) else "other"


def reading_from(fields: Fields, before: dict[str, Any], columns: list[dict[str, Any]]) -> dict[str, Any]:
    """Only a role that was changed becomes an option, so the rest is still read by its evidence."""
    reading: dict[str, Any] = {key: before[key] for key in ("name_column", "columns", "ignore") if key in before}
    reading |= {key: text for key in _READING_TEXTS if (text := fields.get(key, "").strip())}
    reading |= {key: True for key in _READING_SWITCHES if key in fields}
    reading |= {"unwanted": marks[0]} if (marks := _rows(fields.get("unwanted", ""))) else {}
    headings = [column["heading"] for column in columns]
    was, now = {}, {}
    for column in columns:
        label = column["heading"] if column["heading"] and headings.count(column["heading"]) == 1 else column["column"]
        was[label], now[label] = role_of(column), fields.get(f"role-{column['column']}", role_of(column))
    changed = [label for label in now if now[label] != was[label]]
    if len(named := [label for label in changed if now[label] == "name"]) > 1:
        raise InputError("choose one column for the names.")
    if named or any(was[label] == "name" for label in changed):
        reading["name_column"] = named[0] if named else "none"
    if any("preferences" in (was[label], now[label]) for label in changed):
        reading["columns"] = [label for label in now if now[label] == "preferences"] or None
    ignored = [label for label in reading.pop("ignore", []) if label not in changed]
    ignored += [label for label in changed if now[label] == "unread"]
    return reading | ({"ignore": ignored} if ignored else {})
