"""Read an instance from a file of any format, and apply the options that add rules."""

import contextlib
import gc
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, ReadingWarning, listing, printable, quoted
from lexnash.formats import json_text, preflib, priorities
from lexnash.formats.decoding import WORKBOOK_MARKS, decode
from lexnash.formats.options import READ_OPTIONS, RULE_FLAGS, Notes, Reading, ReadOptions, SideFile, is_a_file, load
from lexnash.formats.suggestions import suggestions
from lexnash.formats.tables import cells, facts, group_limits, rosters, side_sheets
from lexnash.formats.tables.layouts import Workbook, read_sheets
from lexnash.formats.tables.sheet import Sheet
from lexnash.model.instance import SETTINGS, Instance, check_format
from lexnash.model.names import check_keys
from lexnash.model.teams import team_warnings

_LARGE_BYTES = 2**20
_TABLE_OPTIONS: tuple[str, ...] = ("layout", "scale", "transpose", "sheet", "name_column", "ignore", "decimal")
_TABLE_OPTIONS += ("no_headings", "columns", "unwanted", "periods", "skip_rows", "read_rows", "heading_row")


@dataclass
class _Waiting:
    """Priorities need one good each, and may name groups. Flags and tables give those later, so they come last."""

    place: str = ""
    priorities: Any = None

    def taken_from(self, spec: Any, place: str) -> Any:
        if not isinstance(spec, Mapping) or "priorities" not in spec:
            return spec
        self.place, self.priorities = place, spec["priorities"]
        return {key: value for key, value in spec.items() if key != "priorities"}


def read(path: str | os.PathLike[str], **options: Any) -> Instance:
    """Read a JSON, PrefLib, CSV or spreadsheet file. The options are the command's input options.

    Whatever was mended or guessed is reported as a ReadingWarning.
    """
    check_keys(options, READ_OPTIONS, "read: ")
    reading = read_bytes(*load(path), ReadOptions(**options))
    for message in reading.notes.every_warning:
        warnings.warn(f"{path}: {message}", ReadingWarning, stacklevel=2)
    return reading.instance


def read_bytes(name: str, data: bytes, options: ReadOptions, notes: Notes | None = None) -> Reading:
    """`notes` has what is known by then, even if this raises."""
    notes, waiting = notes or Notes(), _Waiting()
    with errors_in(name), _without_collecting(len(data)):
        instance, columns, own_sides, rest = _preferences(name, data, options, notes, waiting)
    sheets = {kind: (f"{name}, sheet {sheet.name}", sheet) for kind, sheet in own_sides.items()}
    for kind in ("agents", "goods"):
        if (source := getattr(options, kind)) is not None:
            rest += [own_sides[kind]] if kind in own_sides else []
            sheets[kind] = _side_sheet(source, partial(_suits, kind), name, options, notes)
    rest = [sheet for sheet in rest if all(sheet != own for _, own in sheets.values())]
    # A good that nobody ranked must exist before a rule can name it, and a table's entry beats a flag's default.
    tables = []
    for kind, (place, sheet) in sorted(sheets.items()):
        with errors_in(place):
            tables.append((place, rosters.Roster(kind, sheet, instance, options, notes)))
            instance = tables[-1][1].with_newcomers(instance)
        columns += tables[-1][1].other_columns()
    with _without_collecting(len(data)):
        instance = facts.with_facts(instance, columns, options.decimal, notes)
    groups = _sheet_of_groups(instance, name, rest, options, notes)
    if options.rules is not None:
        instance = with_rules_from(instance, options.rules, options.encoding, notes, waiting)
    if flags := {key: getattr(options, key) for key in RULE_FLAGS if getattr(options, key) is not None}:
        instance = instance.with_rules(**flags)
    for place, table in tables:
        with errors_in(place):
            instance = table.apply(instance, has_group_limits=groups is not None)
    if groups is not None:
        with errors_in(groups[0]):
            instance = group_limits.with_group_limits(instance, groups[1], options, notes)
    if waiting.priorities is not None:
        with errors_in(waiting.place) if waiting.place else contextlib.nullcontext():
            instance = instance.with_rules(priorities=waiting.priorities)
    instance = _with_priorities(instance, name, options, notes)
    if options.keep is not None:
        instance = instance.with_rules(keep=kept_pairs(instance, options.keep, notes))
    if options.place_everyone:
        instance = instance.with_rules(place_everyone=True)
    notes.warnings += facts.remarks_on_used(instance, notes)
    notes.about_rules = rule_warnings(instance)
    return Reading(instance, notes)


def _with_priorities(instance: Instance, name: str, options: ReadOptions, notes: Notes) -> Instance:
    if options.priority:
        with errors_in(name):
            return priorities.with_common_order(instance, options, notes)
    if options.priorities is None:
        return instance
    if not is_a_file(options.priorities):
        return priorities.with_given_priorities(instance, options.priorities, notes)
    name, data = load(options.priorities)
    with errors_in(name), _without_collecting(len(data)):
        return priorities.with_priorities(instance, name, data, options, notes)


def rule_warnings(instance: Instance) -> list[str]:
    """What the rules do that may well not be meant, and the columns that ask for a rule."""
    of_rules = (text for rule in instance.rules.all for text in rule.warnings())
    return [*team_warnings(instance), *dict.fromkeys(of_rules), *map(str, suggestions(instance))]


def _preferences(name: str, data: bytes, options: ReadOptions, notes: Notes, waiting: _Waiting) -> Workbook:
    suffix = Path(name).suffix.lower()
    if suffix in cells.SUFFIXES:
        sheets = cells.read_cells(data, suffix, options.encoding, notes)
        if sheets[1:] and is_a_file(options.priorities) and load(options.priorities)[1] == data:
            sheets = priorities.other_sheets(sheets, options)
        return read_sheets(sheets, options, notes)
    if suffix != ".json" and suffix not in preflib.SUFFIXES:
        known = ", ".join([".json", *preflib.SUFFIXES, *cells.SUFFIXES])
        hint = " A PrefLib .dat file holds rules: give it to --rules." if suffix == ".dat" else ""
        raise InputError(f"the type of this file is unknown.{hint} Its name must end in one of {known}.")
    if unused := [key for key in _TABLE_OPTIONS if getattr(options, key)]:
        raise InputError(f"--{unused[0].replace('_', '-')} is for tables, and this is a {suffix} file.")
    if suffix != ".json":
        return Workbook(preflib.read_preflib(decode(data, options.encoding, notes), suffix, notes), [], {}, [])
    instance = Instance.from_dict(waiting.taken_from(json_text.loads(decode(data, options.encoding, notes)), name))
    notes.layout = "json"
    notes.how.append("JSON " + ("rankings" if instance.valuations[0].is_ranking else "valuations"))
    return Workbook(instance, [], {}, [])


def _suits(kind: str, sheet: Sheet) -> int:
    return 2 * (side_sheets.kind_of(sheet) == kind) + side_sheets.is_named_for(sheet, kind)


def _side_sheet(
    source: SideFile, merit: Callable[[Sheet], int], main_name: str, options: ReadOptions, notes: Notes
) -> tuple[str, Sheet]:
    """The file's name, and its first sheet of the highest merit."""
    name, data = load(source)
    with errors_in(name):
        found = cells.read_cells(data, Path(name).suffix.lower(), options.encoding, notes)
    sheet = max(found, key=merit)
    tables = [own[0] if isinstance(own, tuple) else str(own) for own in (options.agents, options.goods, options.groups)]
    if len(found) > 1 and name != main_name and tables.count(name) == 1:
        others = listing([quoted(other.name) for other in found if other is not sheet])
        notes.warn(f"in {printable(name)}, the sheet {quoted(sheet.name)} was read, not {others}.")
    return name, sheet


def _sheet_of_groups(
    instance: Instance, name: str, rest: list[Sheet], options: ReadOptions, notes: Notes
) -> tuple[str, Sheet] | None:
    """It names the sheets of `rest` that still have no role in a warning."""
    listed, found = partial(group_limits.column_listed_in, instance=instance), None
    if options.groups is not None:
        found = _side_sheet(
            options.groups, lambda own: (listed(own) is not None) * (2 - _suits("goods", own)), name, options, notes
        )
    for sheet in rest:
        column = None if sheet.is_hidden else listed(sheet)
        if found is None and column is not None and group_limits.is_of_groups(column):
            found = f"{name}, sheet {sheet.name}", sheet
        elif found is None or found[1] != sheet:
            hint = f" If it limits the places for each {column.name} in all, give --groups." if column else ""
            notes.warn(f"the {'hidden ' * sheet.is_hidden}sheet {quoted(sheet.name)} is not read.{hint}")
    return found


def kept_pairs(instance: Instance, source: Any, notes: Notes) -> Any:
    """`keep` from a result, its dict or its file, less the agents and goods that are no longer there.

    A plain object of agent → goods is the rule itself, and is left as it is.
    """
    is_file = isinstance(source, str | os.PathLike | tuple)
    if is_file and str(source[0] if isinstance(source, tuple) else source).lower().endswith((".xlsx", ".csv", ".html")):
        raise InputError("--keep takes a result in JSON, as written by -o result.json.")
    earlier = read_result(source) if is_file else source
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


def read_result(source: SideFile) -> Any:
    """The other files that -o writes are for people to read, and hold no certificate."""
    name, data = load(source)
    try:
        return read_json((name, data), exact=False)
    except InputError:
        is_for_people = name.lower().endswith((*cells.SUFFIXES, ".html", ".htm", ".pdf"))
        if not is_for_people and not data.startswith((*WORKBOOK_MARKS, b"<!")):
            raise
    raise InputError(
        f"{printable(name)}: a result saved as .json is needed here, and not a table or a page. To get one, run "
        "lexnash solve with the same options and -o result.json."
    )


def with_rules_from(
    instance: Instance,
    source: SideFile | Mapping[str, Any],
    encoding: str | None,
    notes: Notes,
    waiting: _Waiting | None = None,
) -> Instance:
    if isinstance(source, Mapping):
        return instance.with_rules(**(waiting.taken_from(source, "") if waiting else source))
    name, data = load(source)
    with errors_in(name):
        text = decode(data, encoding, notes)
        rules = preflib.read_supervisors(text, instance) if name.lower().endswith(".dat") else json_text.loads(text)
        if not isinstance(rules, dict):
            raise InputError('expected an object of rules, such as {"max_goods": 1}.')
        check_format(rules)
        check_keys(rules, ("format", "notes", *SETTINGS), "")
        rules = waiting.taken_from(rules, name) if waiting else rules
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
