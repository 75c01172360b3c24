"""Read an instance from a file of any format, and apply the options that add rules."""

import contextlib
import gc
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, ReadingWarning, listing, printable
from lexnash.formats import json_text, preflib
from lexnash.formats.decoding import decode
from lexnash.formats.options import READ_OPTIONS, RULE_FLAGS, Notes, Reading, ReadOptions, SideFile, load
from lexnash.formats.tables import cells, rosters
from lexnash.formats.tables.layouts import read_sheets
from lexnash.model.instance import Instance, check_format
from lexnash.model.names import check_keys
from lexnash.model.rules import RULE_KEYS
from lexnash.model.teams import team_warnings

_LARGE_BYTES = 2**20
_TABLE_OPTIONS: tuple[str, ...] = ("layout", "scale", "transpose", "sheet", "name_column", "ignore", "decimal")
_TABLE_OPTIONS += ("no_headings", "columns", "unwanted", "periods")


def read(path: str | os.PathLike[str], **options: Any) -> Instance:
    """Read a JSON, PrefLib, CSV or spreadsheet file. The options are the command's input options.

    Whatever was mended or guessed is reported as a ReadingWarning.
    """
    check_keys(options, READ_OPTIONS, "read: ")
    reading = read_bytes(*load(path), ReadOptions(**options))
    for message in reading.notes.warnings:
        warnings.warn(f"{path}: {message}", ReadingWarning, stacklevel=2)
    return reading.instance


def read_bytes(name: str, data: bytes, options: ReadOptions) -> Reading:
    notes = Notes()
    suffix = Path(name).suffix.lower()
    sheets: dict[str, tuple[str, cells.Sheet]] = {}
    with errors_in(name), _without_collecting(len(data)):
        if suffix in cells.SUFFIXES:
            found = cells.read_cells(data, suffix, options.encoding, notes)
            instance, side_sheets = read_sheets(found, options, notes)
            sheets = {kind: (f"{name}, sheet {sheet.name}", sheet) for kind, sheet in side_sheets.items()}
        elif suffix != ".json" and suffix not in preflib.SUFFIXES:
            known = ", ".join([".json", *preflib.SUFFIXES, *cells.SUFFIXES])
            hint = " A PrefLib .dat file holds rules: give it to --rules." if suffix == ".dat" else ""
            raise InputError(f"the type of this file is unknown.{hint} Its name must end in one of {known}.")
        elif unused := [key for key in _TABLE_OPTIONS if getattr(options, key)]:
            raise InputError(f"--{unused[0].replace('_', '-')} is for tables, and this is a {suffix} file.")
        elif suffix == ".json":
            instance = Instance.from_dict(json_text.loads(decode(data, options.encoding, notes)))
            notes.layout = "json"
            notes.how.append("JSON " + ("rankings" if instance.valuations[0].is_ranking else "valuations"))
        else:
            instance = preflib.read_preflib(decode(data, options.encoding, notes), suffix, notes)

    for kind in ("agents", "goods"):
        if (source := getattr(options, kind)) is not None:
            side_name, side_data = load(source)
            with errors_in(side_name):
                found = cells.read_cells(side_data, Path(side_name).suffix.lower(), options.encoding, notes)
                sheets[kind] = (side_name, next((sheet for sheet in found if rosters.kind_of(sheet) == kind), found[0]))
    # A good that nobody ranked must exist before a rule can name it, and a table's entry beats a flag's default.
    tables = []
    for kind, (place, sheet) in sheets.items():
        with errors_in(place):
            tables.append((place, rosters.Roster(kind, sheet, instance, options, notes)))
            instance = tables[-1][1].with_newcomers(instance)
    if options.rules is not None:
        instance = with_rules_from(instance, options.rules, options.encoding, notes)
    if flags := {key: getattr(options, key) for key in RULE_FLAGS if getattr(options, key) is not None}:
        instance = instance.with_rules(**flags)
    for place, table in tables:
        with errors_in(place):
            instance = table.apply(instance)
    if options.keep is not None:
        instance = instance.with_rules(keep=kept_pairs(instance, options.keep, notes))
    if options.place_everyone:
        instance = instance.with_rules(place_everyone=True)
    notes.warnings += team_warnings(instance)
    return Reading(instance, notes)


def kept_pairs(instance: Instance, source: Any, notes: Notes) -> Any:
    """`keep` from a result, its dict or its file, less the agents and goods that are no longer there.

    A plain object of agent → goods is the rule itself, and is left as it is.
    """
    is_file = isinstance(source, str | os.PathLike | tuple)
    earlier = read_json(source, exact=False) if is_file else source
    allocation = getattr(earlier, "allocation", None)
    if isinstance(earlier, Mapping) and isinstance(earlier.get("allocation"), Mapping):
        allocation = earlier["allocation"]
    if allocation is None and not is_file:
        return source
    if allocation is None or not all(
        isinstance(own, list) and set(map(type, own)) <= {str} for own in allocation.values()
    ):
        raise InputError(
            '--keep takes a result in JSON: an object whose "allocation" maps each agent to a list of goods.'
        )
    agents, goods = instance.agent_names.numbers, instance.good_names.numbers
    gone = [agent for agent, own in allocation.items() if own and agent not in agents]
    gone += dict.fromkeys(good for own in allocation.values() for good in own if good not in goods)
    if gone:
        notes.warn(f"--keep passes over what is no longer there: {listing(gone)}.")
    return {agent: [good for good in own if good in goods] for agent, own in allocation.items() if agent in agents}


def read_json(source: SideFile, *, exact: bool) -> Any:
    name, data = load(source)
    with errors_in(name):
        return json_text.loads(decode(data, None, Notes()), exact=exact)


def with_rules_from(
    instance: Instance, source: SideFile | Mapping[str, Any], encoding: str | None, notes: Notes
) -> Instance:
    if isinstance(source, Mapping):
        return instance.with_rules(**source)
    name, data = load(source)
    with errors_in(name):
        text = decode(data, encoding, notes)
        rules = preflib.read_supervisors(text, instance) if name.lower().endswith(".dat") else json_text.loads(text)
        if not isinstance(rules, dict):
            raise InputError('expected an object of rules, such as {"max_goods": 1}.')
        check_format(rules)
        check_keys(rules, ("format", "notes", "weights", *RULE_KEYS), "")
        return instance.with_rules(**{key: value for key, value in rules.items() if key not in ("format", "notes")})


@contextlib.contextmanager
def _without_collecting(size: int) -> Iterator[None]:
    """Python would search millions of new rows for cycles again and again, and they have none."""
    if size < _LARGE_BYTES or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


@contextlib.contextmanager
def errors_in(place: str) -> Iterator[None]:
    """Put the file's name before the message of any error in its contents."""
    try:
        yield
    except InputError as error:
        joint = ", " if str(error).startswith(("line ", "row ", "sheet ", "cell ", "column ")) else ": "
        error.args = (f"{printable(place)}{joint}{error}",)
        raise
