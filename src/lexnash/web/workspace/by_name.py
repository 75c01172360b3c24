"""What the API asks of a setup, by the names of the instance."""

from collections.abc import Mapping
from typing import Any

from lexnash.errors import InputError, quoted, suggestion
from lexnash.model import facts, numbers
from lexnash.model.instance import SETTINGS, Instance
from lexnash.model.names import Names, check_keys
from lexnash.web import caps
from lexnash.web.workspace import editing
from lexnash.web.workspace.blanks import Lookup
from lexnash.web.workspace.contents import contents_of
from lexnash.web.workspace.merging import setup_of
from lexnash.web.workspace.setup import KINDS, Setup

RULE_KEYS = ("place_everyone", *SETTINGS)
CHANGES = (*(f"{verb}_{kind}" for verb in ("rename", "add", "remove") for kind in KINDS), "facts")

_BALLOT_KEYS = ("min", "by")


def _names(names: Any, place: str, most: int, least: int = 1) -> list[str]:
    if not isinstance(names, list) or not least <= len(names) <= most:
        raise InputError(f"{place}: give a list of {least} to {most:,} names.")
    seen = set()
    for name in names:
        if editing.check_text(name, place) in seen:
            raise InputError(f"{place}: {quoted(name)} is there twice. Add something to tell the two apart.")
        seen.add(name)
    return names


def _object(given: Any, place: str, example: str) -> dict[str, Any]:
    if given is not None and not isinstance(given, dict):
        raise InputError(f"{place}: expected an object, such as {example}.")
    return given or {}


def new_setup(given: Mapping[str, Any]) -> Setup:
    """From {title, goods, agents, rules, ballot}."""
    goods, agents = (
        _names(given.get("goods"), "options", caps.GOODS),
        _names(given.get("agents"), "people", caps.AGENTS),
    )
    rules = _object(given.get("rules"), "rules", '{"max_goods": 1}')
    ballot = _object(given.get("ballot"), "ballot", '{"min": 3}')
    check_keys(rules, RULE_KEYS, "rules: ")
    check_keys(ballot, _BALLOT_KEYS, "ballot: ")
    instance = Instance.from_rankings({agent: [] for agent in agents}, goods=goods).with_rules(**rules)
    setup, _ = setup_of(editing.check_text(given.get("title"), "title"), contents_of(instance, rules))
    setup.ballot.least = numbers.whole_number(0 if ballot.get("min") is None else ballot["min"], "min of ballot")
    if ballot.get("by") is not None:
        title = instance.facts.column(ballot["by"], "by of ballot", "goods").name
        setup.ballot.by = next(column.id for column in setup.goods.columns[1:] if column.title == title)
    return setup


def change(setup: Setup, given: Mapping[str, Any]) -> str:
    """Names to remove or rename are those from before. `facts` go by the names after."""
    said = []
    for kind, most in zip(KINDS, (caps.AGENTS, caps.GOODS)):
        removed, added = (_names(_or(given.get(key), []), key, most, 0) for key in (f"remove_{kind}", f"add_{kind}"))
        renamed = _object(given.get(key := f"rename_{kind}"), key, '{"Ana": "Anna"}')
        table, ids = setup.table(kind), Lookup(setup).ids[kind]
        for name in (name for name in (*removed, *renamed) if name not in ids):
            raise InputError(f"this poll has no {kind[:-1]} called {quoted(name)}.{suggestion(name, ids)}")
        for name in renamed.keys() & removed:
            raise InputError(f"{quoted(name)} is both renamed and removed.")
        said += [editing.remove_rows(setup, kind, map(ids.__getitem__, removed))] if removed else []
        editing.rename_in_cells(setup, kind, {ids[old]: editing.check_text(new, key) for old, new in renamed.items()})
        for old, new in renamed.items():
            _set_name(setup, kind, ids[old], new)
            said.append(f"{old} is now called {new}.")
        for name in added:
            table.rows[row := setup.new_id()] = {}
            _set_name(setup, kind, row, name)
            said.append(f"Added {name}.")
        if removed and not table.rows:
            raise InputError(f"remove_{kind}: at least one must stay.")
    if given.get("facts") is not None:
        _set_facts(setup, given["facts"])
    return " ".join(said[:20]) or "Some facts changed."


def _or(given: Any, default: Any) -> Any:
    return default if given is None else given


def _set_name(setup: Setup, kind: str, row: int, name: str) -> None:
    """A name such as "Clay (Morning)" says its period."""
    table, column = setup.table(kind), setup.section_column if kind == "goods" else None
    for section in setup.sections() if column else ():
        if column and section and name.endswith(f" ({section})") and table.text(row, column) in ("", section):
            table.rows[row].setdefault(column.id, [section])
            name = name.removesuffix(f" ({section})") if column.role == "period" else name
    table.rows[row][table.columns[0].id] = name


def _set_facts(setup: Setup, given: Any) -> None:
    ids = Lookup(setup).ids
    for column in facts.Facts.read(given, Names("agent", ids["agents"]), Names("good", ids["goods"])).columns:
        table = setup.table(column.kind)
        known = (own for own in table.fact_columns() if table.fact_title(own) == column.name)
        target = next(known, None) or setup.add_column(column.kind, column.name)
        for name, cell in column.cells.items():
            table.rows[ids[column.kind][name]][target.id] = list(map(facts.written, cell))
