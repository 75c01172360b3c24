"""A result as tables that carry the facts: by agent, by good, or by a column."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from lexnash.errors import InputError
from lexnash.formats.spreadsheet import Rows
from lexnash.model import facts
from lexnash.model.facts import Column
from lexnash.model.instance import Instance
from lexnash.model.names import natural_order
from lexnash.model.result import Result, assignments, guarantee
from lexnash.model.words import labelled
from lexnash.report import wording
from lexnash.report.cutoffs import cutoffs
from lexnash.report.headline import headline

_MOST_COLUMNS = 50
_MOST_SHEETS = 100
_MOST_VALUES = 400  # of a column by which the holders are counted


class Place(NamedTuple):
    """An agent with nothing has no good, and a good that nobody holds no agent."""

    agent: str | None
    good: str | None
    rank: int | None

    def name_in(self, column: Column) -> str:
        return (self.agent if column.kind == "agents" else self.good) or ""


def column_for(instance: Instance, by: str) -> Column | None:
    """None for "agent" and "good". A column of the agents goes before one of the goods with its name."""
    if by in ("agent", "good"):
        return None
    if not instance.facts:
        raise InputError('--by takes "agent", "good" or a column, and these tables have no further columns.')
    return instance.facts.agents.get(by) or instance.facts.column(by, "--by")


def listed_columns(instance: Instance) -> list[Column]:
    """Those that a rule uses are always among them."""
    used, unlisted = set(instance.rules.columns), instance.source.unlisted
    others = [own for own in instance.facts.columns if own.cells and (own.kind, own.name) not in unlisted]
    kept = {*used, *others[:_MOST_COLUMNS]}
    return [column for column in instance.facts.columns if column in kept]


def _cell(column: Column, place: Place) -> Any:
    cell = column.cells.get(name := place.name_in(column), ())
    is_number = len(cell) == 1 and type(value := facts.written(cell[0])) in (int, float)
    return value if is_number else column.text(name) or None


def _with_facts(result: Result, headings: list[str], rows: list[tuple[Place, list[Any]]], but: Any = None) -> Rows:
    columns = [column for column in listed_columns(result.instance) if column is not but]
    counts = Counter([*headings, *(column.name for column in columns)])
    titles = [own.name + f" ({own.kind.removesuffix('s')})" * (counts[own.name] > 1) for own in columns]
    return [headings + titles, *(row + [_cell(column, place) for column in columns] for place, row in rows)]


def by_agent(result: Result) -> Rows:
    places = map(Place._make, assignments(result))
    rows = [(place, [*place, result.why_unserved.get(place.agent or "")]) for place in places]
    return _with_facts(result, ["Agent", "Good", "Rank", "Why unserved"], rows)


def places_by_good(result: Result) -> dict[str, list[Place]]:
    holders: dict[str, list[Place]] = {good: [] for good in result.instance.goods}
    for agent, good, rank in assignments(result):
        if good is not None:
            holders[good].append(Place(agent, good, rank))
    return holders


def by_good(result: Result) -> Rows:
    places = [place for good, own in places_by_good(result).items() for place in own or [Place(None, good, None)]]
    rows, closed = [(place, [place.good, place.agent, place.rank]) for place in places], set(result.closed)
    has_notes = bool(closed or result.unranked)
    for (agent, good, rank), row in rows if has_notes else ():
        row.append("closed" if good in closed else "unranked" if agent and not rank else None)
    instance = result.instance
    found = cutoffs(instance, instance.numbered(result.allocation)) if instance.rules.priorities.rankings else []
    texts = {own.good: own.text for own in found}
    for place, row in rows if texts else ():
        row.append(texts.get(place.good or ""))
    return _with_facts(result, ["Good", "Agent", "Rank"] + ["Note"] * has_notes + ["Cut-off"] * bool(texts), rows)


def places_by_value(result: Result, column: Column) -> dict[str, list[Place]]:
    """The values are in order and so are the names under each. Last, under "", come those with none."""
    found: dict[str, list[Place]] = {facts.shown(key): [] for key in column.holders} | {"": []}
    periods = {good: k for k, own in enumerate(wording.periods_of(result.instance)) for good in own}
    numbers = result.instance.good_names.numbers

    def order(place: Place) -> tuple[Any, int]:
        return natural_order(place.agent or ""), periods.get(numbers.get(place.good or "", -1), 0)

    for place in sorted(map(Place._make, assignments(result)), key=order):
        for key in column.keys(place.name_in(column)) or [""]:
            found[facts.shown(key)].append(place)
    return {value: places for value, places in found.items() if places}


def list_title(column: Column, value: str | None) -> str:
    return labelled(column.name, value) if value else f"No {column.name}"


def by_column(result: Result, column: Column) -> Rows:
    lists = places_by_value(result, column).items()
    why = result.why_unserved
    rows = [(place, [value or None, *place, why.get(place.agent or "")]) for value, own in lists for place in own]
    return _with_facts(result, [column.name, "Agent", "Good", "Rank", "Why unserved"], rows, but=column)


def table(result: Result, by: str) -> Rows:
    if (column := column_for(result.instance, by)) is not None:
        return by_column(result, column)
    return by_good(result) if by == "good" else by_agent(result)


class Mix(NamedTuple):
    """`counts` has, for each good that is held, its holders with each of the `values`, counted by their sizes."""

    column: str
    values: list[str]
    counts: dict[str, list[Any]]


def mixes(result: Result) -> Iterator[Mix]:
    """For each column of the agents that a rule uses. One that is added up also gets its total."""
    instance, holders = result.instance, {good: own for good, own in places_by_good(result).items() if own}
    summed = {quota.summed: quota.amounts for quota in instance.rules.quotas}
    for column in (column for column in instance.rules.columns if column.kind == "agents"):
        keys = list(column.holders) if len(column.holders) <= _MOST_VALUES else []
        keys += [""] * (bool(keys) and len(column.cells) < len(instance.agents))
        counts = {}
        for good, places in holders.items():
            tally, total = Counter[facts.Value](), 0
            for name in (place.agent or "" for place in places):
                size = instance.rules.sizes.of(number := instance.agent_names.numbers[name])
                tally.update(dict.fromkeys(column.keys(name) or [""], size))
                total += size * summed.get(column, {}).get(number, 0)
            counts[good] = [tally[key] for key in keys] + [facts.written(total)] * (column in summed)
        yield Mix(column.name, [facts.shown(key) or "blank" for key in keys] + ["total"] * (column in summed), counts)


def workbook(result: Result, by: str) -> list[tuple[str, Rows]]:
    instance = result.instance
    sheets = [("By agent", by_agent(result)), ("By good", by_good(result)), ("Summary", _summary(result))]
    if sentences := wording.rule_sentences(instance, most_alike=None):
        sheets.append(("Rules", [["Rule"], *([sentence] for sentence in sentences)]))
    if found := cutoffs(instance, instance.numbered(result.allocation)):
        headings: list[Any] = ["Good", "Ranking of", "Places", "Taken", "Turned away", "Cut-off", "Note"]
        rows: Rows = [
            [c.good, c.ranker or None, c.places, c.taken, c.turned_away, c.text, c.remark or None] for c in found
        ]
        sheets.append(("Cut-offs", [headings, *rows]))
    for mix in mixes(result):
        rows = [["Good", *mix.values], *([good, *counts] for good, counts in mix.counts.items())]
        sheets.append((f"Mix of {mix.column}", rows))
    if (column := column_for(instance, by)) is not None:
        headings, *rows = by_column(result, column)
        lists: dict[str, Rows] = {}
        for row in rows:
            lists.setdefault(list_title(column, row[0]), [headings]).append(row)
        sheets += lists.items() if len(lists) <= _MOST_SHEETS else [(f"By {column.name}", [headings, *rows])]
    return sheets


def _summary(result: Result) -> Rows:
    rows: Rows = [["Item", "Result"], ["Guarantee", guarantee(result)], ["Status", result.status]]
    rows += [["Method", result.method], ["Log welfare", result.log_welfare]]
    rows += [["Log upper bound", result.log_upper_bound], ["Outcome", headline(result)]]
    rows += [["Objective", result.objective]] * bool(result.objective)
    rows += [["Seed", str(result.seed)]] * (result.seed is not None)
    rows += [["Closed", good] for good in result.closed] + [["Moved", agent] for agent in result.moved or ()]
    rows += [["Unranked", f"{agent}: {', '.join(goods)}"] for agent, goods in (result.unranked or {}).items()]
    return rows + [[notion, wording.VERDICTS[holds]] for notion, holds in result.fairness.items()]
