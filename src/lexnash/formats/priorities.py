"""Priorities from the reading options: columns of the agents' facts, or a file of the other side's rankings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats import json_text
from lexnash.formats.common_order import LOT, Criterion, Ranking, common_order, common_ranking, criterion
from lexnash.formats.decoding import decode
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import cells, words
from lexnash.formats.tables.applicants.reading import example_of, rankings_in, sheets_named
from lexnash.formats.tables.applicants.roll import Roll
from lexnash.formats.tables.sheet import Sheet
from lexnash.model import facts
from lexnash.model.instance import Instance
from lexnash.model.words import Origin

__all__ = ["Criterion", "Ranking", "common_ranking", "read_priorities", "with_common_order", "with_priorities"]


def read_priorities(
    name: str,
    data: bytes,
    agents: Sequence[str],
    owners: Sequence[str],
    options: ReadOptions | None = None,
    notes: Notes | None = None,
    aliases: Mapping[str, str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
) -> dict[str, Ranking]:
    """From a table's name and bytes: each of the `owners`, which are goods and groups → its ranking of the `agents`.

    A table that names no owner gives one ranking for all, under "". `aliases` maps addresses or numbers to agents.
    `groups` has the goods of the owners that are groups or supervisors.
    Raises a Doubt, whose remedies are further `options`, if it could mean two things. `notes.priority` gets sentences
    on how it was read, and `notes.warnings` the names that match nothing.
    """
    options, notes, suffix = options or ReadOptions(), notes or Notes(), Path(name).suffix.lower()
    if suffix not in cells.SUFFIXES:
        raise InputError(f"a table's name must end in one of {', '.join(cells.SUFFIXES)}.")
    sheets = cells.read_cells(data, suffix, options.encoding, notes)
    return rankings_in(sheets, Roll(agents, aliases), Roll(owners, groups=groups), options, notes)


def with_priorities(instance: Instance, name: str, data: bytes, options: ReadOptions, notes: Notes) -> Instance:
    if name.lower().endswith(".json"):
        raw = json_text.loads(decode(data, options.encoding, notes))
        is_wrapped = isinstance(raw, dict) and "priorities" in raw and "priorities" not in instance.goods
        return with_given_priorities(instance, raw["priorities"] if is_wrapped else raw, notes)
    leaders = _leaders(instance)
    groups = {own.name: [instance.goods[good] for good in own.goods] for own in instance.rules.groups} | leaders
    owners = [*instance.goods, *groups]
    found = read_priorities(name, data, instance.agents, owners, options, notes, _aliases(instance), groups)
    spread: dict[str, Ranking] = {}
    for owner, ranking in found.items():
        for good in leaders.get(owner, [owner]):
            if spread.setdefault(good, ranking) is not ranking:
                raise InputError(f"{quoted(good)} has two rankings, of which one is that of {quoted(owner)}. Keep one.")
    if "" in spread:  # one list for all may well have been sorted by some of the facts
        return _ranked(instance, spread[""], notes)
    return _with_origin(_ranked(instance, spread, notes), Origin(spread))


def other_sheets(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    """Of a workbook that holds the priorities as well as the answers."""
    own = sheets_named(sheets, options)
    if len(own) > 1:
        raise Doubt(
            "the priorities are in this workbook too, but in which sheet?",
            *(Remedy(f"they are in {quoted(sheet.name)}", {"priorities_sheet": sheet.name}) for sheet in own[:6]),
        )
    return [sheet for sheet in sheets if sheet is not own[0]]


def with_given_priorities(instance: Instance, raw: Any, notes: Notes) -> Instance:
    """As the key `priorities` has them."""
    instance = _ranked(instance, raw, notes)
    written = instance.rules.priorities.written()["priorities"]
    found = {name: own for name, own in (written if isinstance(written, dict) else {"": written}).items() if own}
    if not found:
        raise InputError("the priorities rank nobody.")
    notes.priority += ["Priorities are read as lists of names, best first.", example_of(found)]
    return instance


def _ranked(instance: Instance, priorities: Any, notes: Notes) -> Instance:
    if instance.rules.priorities.rankings:
        notes.warn("the priorities that the file or --rules gives are replaced.")
    instance = instance.with_rules(priorities=priorities)
    unranked = [quoted(good) for good, own in zip(instance.goods, instance.rules.priorities.of_good) if own is None]
    if unranked and instance.rules.priorities.rankings:
        notes.warn(f"the priorities have no ranking for {listing(unranked)}, so everyone ties there.")
    return instance


def _leaders(instance: Instance) -> dict[str, list[str]]:
    """A supervisor without a limit is no group, and ranks for each of their goods."""
    taken = {*instance.goods, *(group.name for group in instance.rules.groups)}
    columns = (own for own in instance.facts.goods.values() if words.LEADER.search(words.heading(own.name)))
    found = {facts.shown(key): goods for column in columns for key, goods in column.holders.items()}
    return {name: goods for name, goods in found.items() if name not in taken}


def _aliases(instance: Instance) -> dict[str, str]:
    patterns = (words.EMAIL, words.PERSONAL_ID)
    columns = (
        own for own in instance.facts.agents.values() if any(p.search(words.heading(own.name)) for p in patterns)
    )
    return {facts.shown(key): own[0] for column in columns for key, own in column.holders.items() if len(own) == 1}


def with_common_order(instance: Instance, options: ReadOptions, notes: Notes) -> Instance:
    """The columns that it uses come first among the facts, which is how a report finds them for its cut-offs."""
    criteria = [criterion(text, instance.facts.agents) for text in options.priority]
    if Criterion(None) in criteria:
        if options.seed is None:
            notes.warn("the lot is drawn with the seed 0, which anyone can foresee. Give --seed.")
        if title := next((own for own in instance.facts.agents if words.heading(own) == LOT), None):
            notes.warn(f"a lot is drawn. For the column {quoted(title)}, give --priority {title}:low.")
    origin = common_order(
        instance.agents, instance.facts, criteria, options.seed, options.dates, options.decimal, notes
    )
    used = [instance.facts.agents[own.column] for own in criteria if own.column is not None]
    spec = instance.extras() | {"facts": facts.Facts.of([*used, *instance.facts.columns])}
    reordered = Instance(instance.agents, instance.goods, instance.valuations, **spec)
    reordered.source = instance.source
    reordered.source.unlisted -= {(own.kind, own.name) for own in used}
    return _with_origin(_ranked(reordered, origin.priorities, notes), origin)


def _with_origin(instance: Instance, origin: Origin) -> Instance:
    origin = replace(origin, priorities=instance.rules.priorities.written()["priorities"])
    instance.source.words = replace(instance.source.words, origin=origin)
    return instance
