"""The form that corrects how a file is read, as the options of the reader."""

from typing import Any

from lexnash.errors import InputError
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.setup import File

_TEXTS = ("layout", "scale", "sheet", "encoding", "decimal")
_SWITCHES = ("transpose", "no_headings", "periods")


def role_of(column: dict[str, Any]) -> str:
    """Which of the choices of its menu a column of the plan has."""
    if column["is_preference"]:
        return "preferences"
    if column["role"] == "name":
        return "name"
    return "unread" if column["role"].startswith("not read") else "other"


def options_from(fields: Fields, file: File) -> dict[str, Any]:
    """Only a role that was changed becomes an option, so the rest is still read by its evidence."""
    columns = file.plan["columns"] if file.plan else []
    reading: dict[str, Any] = {
        key: file.reading[key] for key in ("name_column", "columns", "ignore") if key in file.reading
    }
    reading |= {key: text for key in _TEXTS if (text := fields.text(key))}
    reading |= {key: True for key in _SWITCHES if key in fields}
    if marks := [mark.strip() for mark in fields.text("unwanted").split(";") if mark.strip()]:
        reading["unwanted"] = marks
    headings = [column["heading"] for column in columns]
    was, now = {}, {}
    for column in columns:
        label = column["heading"] if column["heading"] and headings.count(column["heading"]) == 1 else column["column"]
        was[label], now[label] = role_of(column), fields.text(f"role-{column['column']}") or role_of(column)
    changed = [label for label in now if now[label] != was[label]]
    if len(named := [label for label in changed if now[label] == "name"]) > 1:
        raise InputError("Choose one column for the names.")
    if named or any(was[label] == "name" for label in changed):
        reading["name_column"] = named[0] if named else "none"
    if any("preferences" in (was[label], now[label]) for label in changed):
        reading["columns"] = [label for label in now if now[label] == "preferences"] or None
    ignored = [label for label in reading.pop("ignore", []) if label not in changed]
    ignored += [label for label in changed if now[label] == "unread"]
    return reading | ({"ignore": ignored} if ignored else {})
