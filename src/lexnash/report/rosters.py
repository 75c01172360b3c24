"""The rosters of the HTML report, each of which prints on a page of its own."""

from typing import NamedTuple

from lexnash.errors import counted
from lexnash.model.facts import Column
from lexnash.model.names import natural_order
from lexnash.model.result import Result, ordinal
from lexnash.report import lists
from lexnash.report.lists import Mix, Place
from lexnash.report.order import private_columns

_MOST_ROWS = 12_000  # on the whole page, so that it stays small enough to open
_MOST_ROSTERS = 1000
_MOST_COLUMNS, _WIDEST_CELL = 5, 40


class Roster(NamedTuple):
    """`size` is that of all its rows, of which `rows` may be the first."""

    title: str
    notes: list[str]
    headings: list[str]
    rows: list[list[str]]
    size: int


def rosters(result: Result, by: Column | None, mixes: list[Mix]) -> list[Roster]:
    """One for each value of the column, or else for each good, if some good has room for several."""
    instance = result.instance
    groups = lists.places_by_good(result) if by is None else lists.places_by_value(result, by)
    if by is None and instance.rules.copies.max(initial=0) <= 1:
        return []
    groups = dict([(name, places) for name, places in groups.items() if places][:_MOST_ROSTERS])
    most = _MOST_ROWS // max(1, len(groups)) if sum(map(len, groups.values())) > _MOST_ROWS else _MOST_ROWS
    maker = _Maker(result, by, mixes, most)
    found = [maker.of_good(*each) if by is None else maker.of_value(*each) for each in groups.items()]
    if by is None and (unplaced := [Place(name, None, None) for name, own in result.allocation.items() if not own]):
        found.append(maker.unplaced(unplaced))
    return found


class _Maker:
    def __init__(self, result: Result, by: Column | None, mixes: list[Mix], most_rows: int) -> None:
        self._result, self._instance, self._words = result, result.instance, result.instance.words
        hidden = private_columns(self._instance)
        self._by, self._most_rows = by, most_rows
        # In a small group, the count of each value gives away who has it.
        self._mixes = [mix for mix in mixes if self._instance.facts.agents[mix.column] not in hidden]
        used, columns = set(self._instance.rules.columns), lists.listed_columns(self._instance)
        short = [own for own in columns if own is not by and own not in hidden and (own in used or is_short(own))]
        self._of_agents, self._of_goods = (
            sorted((own for own in short if own.kind == kind), key=lambda own: own not in used)[:_MOST_COLUMNS]
            for kind in ("agents", "goods")
        )
        if self._instance.source.periods:  # its name says these
            self._of_goods = [own for own in self._of_goods if own.name not in ("Option", "Period")]

    def _roster(
        self, title: str, notes: list[str], places: list[Place], more: list[str], cells: list[list[str]]
    ) -> Roster:
        headings = [self._words.agent.capitalize(), *(own.name for own in self._of_agents), *more]
        rows = [
            [place.agent or "", *(own.text(place.agent or "") for own in self._of_agents), *own_cells]
            for place, own_cells in zip(places[: self._most_rows], cells)
        ]
        return Roster(title, notes, headings, rows, len(places))

    def _choice(self, place: Place) -> str:
        agent, good = self._instance.agent_names.numbers[place.agent or ""], self._instance.good_names.numbers
        return "in advance" if good[place.good or ""] in self._instance.rules.required[agent] else ordinal(place.rank)

    def of_good(self, good: str, places: list[Place]) -> Roster:
        instance, places = self._instance, sorted(places, key=lambda place: natural_order(place.agent or ""))
        taken = sum(instance.rules.sizes.of(instance.agent_names.numbers[place.agent or ""]) for place in places)
        copies = counted(instance.rules.copies.item(instance.good_names.numbers[good]), "place")
        about = [f"{own.name}: {own.text(good)}" for own in self._of_goods if good in own.cells]
        notes = [" · ".join([f"{taken:,} of {copies}", *about])]
        for mix in self._mixes:
            counts = (f"{value} ({count})" for value, count in zip(mix.values, mix.counts[good]) if count)
            notes.append(f"{mix.column}: {', '.join(counts)}")
        return self._roster(good, notes, places, ["Choice"], [[self._choice(place)] for place in places])

    def of_value(self, value: str, places: list[Place]) -> Roster:
        """A row for each agent, with a column for each period if there are any."""
        assert self._by is not None
        periods, held = self._instance.source.periods, dict[str, list[Place]]()
        for place in places:
            held.setdefault(place.agent or "", []).extend([place] * (place.good is not None))
        sets = [set(goods) for goods in periods.values()] or [set(self._instance.goods)]
        cells = [[self._listed([p for p in own if p.good in goods]) for goods in sets] for own in held.values()]
        title = lists.list_title(self._by, value)
        firsts, more = [Place(name, None, None) for name in held], list(periods) or [self._words.good.capitalize()]
        return self._roster(title, [self._words.people(len(held))], firsts, more, cells)

    def _listed(self, places: list[Place]) -> str:
        options = self._instance.facts.goods.get("Option") if self._instance.source.periods else None
        names = (options.text(place.good or "") if options else place.good for place in places)
        return ", ".join(f"{name} ({self._choice(place)})" for name, place in zip(names, places)) or "no place"

    def unplaced(self, places: list[Place]) -> Roster:
        places = sorted(places, key=lambda place: natural_order(place.agent or ""))
        return self._roster("No place", [self._words.people(len(places))], places, [], [[]] * len(places))


def is_short(column: Column) -> bool:
    return len(column.name) <= _WIDEST_CELL and all(len(column.text(name)) <= _WIDEST_CELL for name in column.cells)
