"""The tables of agents (weights and limits) and of goods (seats, minimums and groups), and their other columns."""

import copy
import difflib
import itertools
import re
from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import periods, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.facts import TextColumn, titles_of
from lexnash.formats.tables.group_limits import with_groups
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.spelling import is_cut_short, key_of, likely_typos
from lexnash.formats.tables.table import Table, numbers_in
from lexnash.model.instance import Instance
from lexnash.model.rules.rule import NO_LIMIT
from lexnash.model.valuation import Valuation

_MOST_COLUMNS = 40
_USUAL = {"agents": ["weight", "min goods", "max goods"], "goods": ["seats", "minimum", "group max", "capacity"]}
#: A rule → the patterns of which its column's heading holds one. The rules are tried in this order.
_HEADINGS = {
    "agents": {"weights": [words.WEIGHT], "min_goods": [words.LEAST], "max_goods": [words.MAX_GOODS, words.MOST]},
    "goods": {
        "group max": [words.GROUP_MAX],
        "group min": [words.GROUP_MIN],
        "min_copies": [words.LEAST],
        "copies": [words.COPIES, words.MOST, words.SEATS],
    },
}


class Roster:
    """`kind` is "agents" or "goods". Names match the instance's whatever their case and spacing.

    The names are in the column that matches the most. With periods, an option stands for its good in each.
    """

    def __init__(self, kind: str, sheet: Sheet, instance: Instance, options: ReadOptions, notes: Notes) -> None:
        self._kind, self._notes = kind, notes
        if sheet.strays:
            notes.warn(f"in the table of {kind}, {sheet.about_strays()}")
            sheet = replace(sheet, strays=())
        self._known = instance.agents if kind == "agents" else instance.goods
        cells = {key_of(cell) for row in sheet.rows[:2000] for cell in row[:12]}
        self._goods_of = (
            instance.source.options if kind == "goods" and cells.isdisjoint(map(key_of, self._known)) else {}
        )
        self._known = tuple(self._goods_of) or self._known
        known = set(map(key_of, self._known))
        is_bare, has_no_headings = (
            len(sheet.rows[0]) == 1,
            any(key_of(cell) in known and not is_numeral(cell) for cell in sheet.rows[0]),
        )
        reading = ReadOptions(
            decimal=options.decimal, no_headings=has_no_headings or all(map(is_numeral, sheet.rows[0])), name_column="A"
        )
        self._table = table = Table(sheet, reading, Notes())
        self._columns: dict[str, Column] = {}
        self._guessed: list[str] = []
        self._claim_group_limits()
        self._claim_by_heading()
        names = self._claim_names(known)
        self._nouns = words.noun_in(kind.removesuffix("s"), names[0].title, sheet.name)
        self._period = self._claim_period(instance)
        if kind == "goods":
            if "group" not in self._columns:
                self._columns |= dict(zip(["group"], table.claim(table.headed(words.GROUP)[:1])))
            self._claim_by_cells()
        self._point_out_near_headings(is_bare)
        table.check_errors(column.index for column in (*names, *self._columns.values()))
        self._rows = self._in_periods(self._match(names), names[0], instance)

    def _claim_names(self, known: set[str]) -> list[Column]:
        """One column, or those of the first and last names if together they match more."""
        table = self._table
        named = table.headed(words.NAME if self._kind == "agents" else words.GOOD) + table.headed(words.NAME)
        ways = [[column] for column in named + table.columns]
        if not ways:
            raise InputError(f"a table of {self._kind} needs a column of their names.")
        first, middle, last = (
            table.headed(part)[:1] for part in (words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME)
        )
        if first and (last := last or table.headed(words.NAME)[:1]):
            ways += [first + middle + last, last + first]
        return table.claim(max(ways, key=lambda way: len(known.intersection(map(key_of, _joined(way))))))

    def _claim_period(self, instance: Instance) -> Column | None:
        known = set(map(key_of, instance.source.periods)) if self._goods_of else set()
        for column in self._table.columns if known else ():
            parts = {key_of(part) for cell in column.distinct for part in _parts(cell)} - words.OPEN_TO_ALL
            is_named = column.heading == "period" or not all(map(str.isdigit, parts))
            if parts and is_named and parts <= known:
                return self._table.claim([column])[0]
            if parts and column.heading == "period":
                unknown = next(cell for cell in column.cells if not known.issuperset(map(key_of, _parts(cell))))
                raise InputError(
                    f"column {column.label}: {quoted(unknown)} is no period of the answers. "
                    f"Those are {listing(list(map(quoted, instance.source.periods)))}."
                )
        return None

    def _point_out_near_headings(self, is_bare: bool) -> None:
        kind, usual = self._kind, _USUAL[self._kind]
        if not (self._columns or self._table.columns or self._period or is_bare):
            self._notes.warn(f"the table of {kind} gives only their names.")
        for column in (column for column in self._table.columns if column.is_numeric):
            for near in difflib.get_close_matches(column.heading, usual, 1, 0.8):
                self._notes.warn(
                    f"column {column.label} of the table of {kind} is only a fact. Did you mean {quoted(near)}?"
                )

    def _claim_group_limits(self) -> None:
        """With a column of supervisors, "Max students per supervisor" limits the goods of each together."""
        columns = self._table.columns[:_MOST_COLUMNS] if self._kind == "goods" else []
        for column, group in itertools.permutations(columns, 2):
            is_limit = column.is_numeric and (words.is_bound(column.title) or words.SEATS.search(column.heading))
            is_of_it = words.is_for_each(column.title, group.title) or re.match(
                rf"{re.escape(group.heading)}\W", column.heading
            )
            if (
                is_limit
                and is_of_it
                and group.is_headed(words.LEADER)
                and self._columns.setdefault("group", group) is group
            ):
                self._columns.setdefault("group min" if words.LEAST.search(column.heading) else "group max", column)
        self._table.claim(self._columns.values())

    def _claim_by_heading(self) -> None:
        for key, patterns in _HEADINGS[self._kind].items():
            for pattern in patterns:
                found = [
                    c
                    for c in self._table.columns
                    if c.is_headed(pattern)
                    or (pattern.search(c.heading) and c.is_numeric and not words.MEASURE.search(c.heading))
                ]
                found = [column for column in found if not words.is_for_each(column.title)] or found
                if key.endswith("copies"):  # "Max participants" beside "Max sessions"
                    found = [column for column in found if words.PEOPLE.search(column.heading)] or found
                if len(found) > 1 and key not in self._columns:
                    raise InputError(
                        f"both {found[0].label} and {found[1].label} could be the {key.replace('_', ' ')}. Remove one."
                    )
                if found and key not in self._columns:
                    self._columns[key] = self._table.claim(found)[0]

    def _claim_by_cells(self) -> None:
        """Under unknown headings, one column of counts is the seats. Of two, the one never larger is the minimum."""
        counts = [
            c
            for c in self._table.columns
            if c.distinct
            and all(map(str.isdecimal, c.distinct))
            and not c.is_serial
            and not c.is_headed(words.BOOKKEEPING)
            and not words.MEASURE.search(c.heading)
        ]
        if "copies" in self._columns or not counts:
            return
        counts.sort(key=lambda column: sum(int(cell[:12]) for cell in column.cells if cell))
        is_range = len(counts) == 2 and all(
            int(a[:12] or 0) <= int(b[:12] or NO_LIMIT) for a, b in zip(counts[0].cells, counts[1].cells)
        )
        if len(counts) > 1 and (not is_range or "min_copies" in self._columns):
            raise InputError(
                f'{listing([column.label for column in counts])} could each be the seats. Head one of them "seats".'
            )
        for key, column in zip(("copies", "min_copies"), self._table.claim(counts)[::-1]):
            self._columns[key] = column
            self._guessed.append(key)

    def _match(self, columns: list[Column]) -> dict[str, list[int]]:
        """Each name's rows. It has several only if they are for different periods."""
        exact, loose, names = set(self._known), {key_of(name): name for name in self._known}, columns[0]
        rows: dict[str, list[int]] = {}
        cut = {name[:-3]: name for name in self._known if is_cut_short(name)}
        for row, cell in enumerate(_joined(columns)):
            cell = cut.get(cell[:7], cell) if len(cell) > 10 else cell
            name = cell if cell in exact else loose.setdefault(key_of(cell), " ".join(cell.split()))
            if not name or (name in rows and self._period is None):
                cause = f"{quoted(name)} is listed twice" if name else "the name is missing"
                raise InputError(f"{self._table.sheet.place(row, names.index)}: {cause}.")
            rows.setdefault(name, []).append(row)
        self._newcomers = [name for name in rows if name not in exact]
        missing = [name for name in self._known if name not in rows]
        for first, second in likely_typos(missing + self._newcomers):
            if first in exact and second not in exact:
                place = self._table.sheet.place(rows[second][0], names.index)
                raise InputError(f"{place}: unknown name {quoted(second)}. Did you mean {quoted(first)}?")
        if len(self._newcomers) == len(rows):
            raise InputError(
                f"unknown name {quoted(self._newcomers[0])}: none of these {self._kind} is in the preferences."
            )
        if self._newcomers:
            effect = "gave no answer" if self._kind == "agents" else "ranked by nobody"
            self._notes.warn(
                f"in the table of {self._kind} but {effect}: {listing(list(map(quoted, self._newcomers)))}."
            )
        if missing:
            self._notes.warn(
                f"not in the table of {self._kind}, so left at the defaults: {listing(list(map(quoted, missing)))}."
            )
        return rows

    def _in_periods(self, rows: dict[str, list[int]], names: Column, instance: Instance) -> dict[str, int]:
        """The row of each agent or good. An option in a period in which nobody ranked it is a new good."""
        self._new_goods: list[tuple[str, str]] = []
        if not self._goods_of:
            return {name: own[0] for name, own in rows.items()}
        spelt, found = {key_of(period): period for period in instance.source.periods}, dict[str, int]()
        for option, row in ((option, row) for option, own in rows.items() for row in own):
            cell = "" if self._period is None else self._period.cells[row]
            is_in_all = key_of(cell) in words.OPEN_TO_ALL
            stated = spelt.values() if is_in_all else [spelt[key_of(part)] for part in _parts(cell)]
            goods, known = [f"{option} ({period})" for period in stated], self._goods_of.get(option, [])
            self._new_goods += [(option, period) for period, good in zip(stated, goods) if good not in known]
            for good in goods or known:
                if found.setdefault(good, row) != row:
                    raise InputError(f"{self._table.sheet.place(row, names.index)}: {quoted(good)} is listed twice.")
        if unlisted := [good for option in rows for good in self._goods_of.get(option, ()) if good not in found]:
            raise InputError(
                f"people ranked {listing(list(map(quoted, unlisted)))}, and this table has no row for that period. "
                "Add one, with 0 seats if it does not run."
            )
        return found

    def with_newcomers(self, instance: Instance) -> Instance:
        agents, goods, valuations = list(instance.agents), list(instance.goods), list(instance.valuations)
        source, rules = instance.source, {}
        source.words = source.words.with_nouns(self._nouns)
        if self._kind == "agents":
            agents += self._newcomers
            valuations += [Valuation.from_ranks([])] * len(self._newcomers)
        elif not source.periods:
            goods += self._newcomers
        elif self._new_goods:
            source = copy.deepcopy(source)
            goods += [periods.add_good(source, *each) for each in self._new_goods]
            rules = periods.rules_of(source)
        if (len(agents), len(goods)) == (len(instance.agents), len(instance.goods)):
            return instance
        wider = Instance(agents, goods, valuations, **instance.extras() | rules)
        wider.source = source
        return wider

    def other_columns(self) -> list[TextColumn]:
        """All but the names. The periods have given their own."""
        rules = [column for key, column in self._columns.items() if key != "group"]
        columns = sorted({*self._columns.values(), *self._table.columns}, key=lambda column: column.index)
        self._titles = titles_of(column for column in columns if column.distinct)
        return [
            TextColumn(
                self._kind, title, {name: cell for name, row in self._rows.items() if (cell := column.cells[row])},
                self._table.sheet.separator, column in rules,
            )
            for column, title in self._titles.items()
        ]  # fmt: skip

    def _numbers(self, key: str) -> dict[str, Any]:
        return numbers_in(self._table, self._columns[key], self._rows, key) if key in self._columns else {}

    def _leave_as_a_fact(self, key: str, instance: Instance) -> None:
        instance.source.unlisted.discard((self._kind, self._titles[self._columns.pop(key)]))

    def apply(self, instance: Instance, *, has_group_limits: bool) -> Instance:
        """A column that a rule speaks of is not guessed to be the seats."""
        used = {column.name for column in instance.rules.columns if column.kind == self._kind}
        for key in {"copies", "min_copies"}.intersection(self._columns).difference(self._guessed):
            title = self._titles.get(self._columns[key], "")
            if any(words.is_for_each(title, own) for own in instance.facts.agents):  # so it asks for a quota
                self._leave_as_a_fact(key, instance)
        for key in self._guessed:
            if self._titles[self._columns[key]] in used:
                self._leave_as_a_fact(key, instance)
            else:
                what = "seats" if key == "copies" else "minimums"
                self._notes.warn(f"column {self._columns[key].label} of the table of goods is read as the {what}.")
        if sources := [f"{key.replace('_', ' ')} from {column.label}" for key, column in self._columns.items()]:
            self._notes.how.append(f"{listing(sources)} in the table of {self._kind}")
        present = {"weights": dict(zip(instance.agents, instance.entitlements))}
        for key in ("max_goods", "min_goods", "copies", "min_copies"):
            counts = zip(instance.goods if "copies" in key else instance.agents, getattr(instance.rules, key).tolist())
            present[key] = {name: count for name, count in counts if count < NO_LIMIT}
        rules: dict[str, Any] = {key: present[key] | self._numbers(key) for key in self._columns if key in present}
        instance = instance.with_rules(**rules) if rules else instance
        if "group" not in self._columns:
            return instance
        groups = self._groups()
        unlimited = [quoted(group["name"]) for group in groups if not {"min", "max"} & set(group)]
        if unlimited and not has_group_limits and self._titles.get(self._columns["group"]) not in used:
            remedy = 'To set one, add a column "group max", or a sheet of limits.'
            self._notes.warn(f"no limit is given for the group {listing(unlimited)}. {remedy}")
        return with_groups(instance, groups)

    def _groups(self) -> list[dict[str, Any]]:
        limits = {side: self._numbers(f"group {side}") for side in ("min", "max")}
        groups: dict[str, dict[str, Any]] = {}
        for good, row in self._rows.items():
            if name := self._columns["group"].cells[row]:
                group = groups.setdefault(key_of(name), {"name": name, "goods": []})
                group["goods"].append(good)
                for side, own in limits.items():
                    if good in own and group.setdefault(side, own[good]) != own[good]:
                        raise InputError(
                            f"{self._table.sheet.line(row)}: the group {quoted(name)} has two different limits."
                        )
        return list(groups.values())


def _joined(columns: list[Column]) -> list[str]:
    return [" ".join(filter(None, parts)) for parts in zip(*(column.cells for column in columns))]


def _parts(cell: str) -> list[str]:
    return [part for part in re.split(r"\s*(?:[;,+&]| and )\s*", cell) if part]
