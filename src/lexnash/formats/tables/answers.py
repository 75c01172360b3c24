"""Apply a plan: read each question's cells into preferences, and join the periods."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress, islice
from typing import Any, NamedTuple

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables import lists, words
from lexnash.formats.tables.facts import TextColumn, titles_of
from lexnash.formats.tables.marks import Answer, Marks
from lexnash.formats.tables.people import People
from lexnash.formats.tables.periods import add_good, rules_of
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.rankings import ranking_of
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of, merge_spellings
from lexnash.formats.tables.table import Table, letters_of, numbers_in
from lexnash.model.instance import Instance, Source
from lexnash.model.valuation import Valuation

_WHOLE = re.compile(r"-?\d+(?:\.0)?")

Rows = Sequence[Sequence[int]]  # for each agent, the rows that count


class Preferences(NamedTuple):
    goods: list[str]
    valuations: list[Valuation]
    barred: dict[str, list[str]]


class Applied(NamedTuple):
    """`columns` are to be the instance's facts."""

    table: Table
    people: People
    instance: Instance
    columns: list[TextColumn]


def apply_plan(table: Table) -> Applied:
    plan, notes = table.plan, table.notes
    read = [index for question in plan.questions for index in question.columns]
    rest = [*plan.rules.values(), *filter(None, [plan.period]), *(column.index for column in table.of_priority)]
    table.check_errors([*read, *plan.names, *rest])
    people = People(table, read)
    periods: dict[str, Preferences] = {}
    about_the_table, notes.how = notes.how, []
    for question in plan.questions:
        for period, rows in people.rows_by_period().items():
            name = period or question.title or letters_of(map(table.all_columns.__getitem__, question.columns))
            periods[name if name not in periods else f"{name} {len(periods) + 1}"] = _read(
                table, question, people.agents, rows
            )
    notes.how += about_the_table
    rules = {}
    for key, index in plan.rules.items():
        rules[key] = numbers_in(table, table.all_columns[index], dict(zip(people.agents, people.counting_rows)), key)
        notes.how.append(f"{key.replace('_', ' ')} from {table.all_columns[index].label}")
    if table.seats:
        rules["copies"] = _seats(table, next(iter(periods.values())).goods)
    if table.options.periods:
        notes.how[:] = [*dict.fromkeys(notes.how), f"the periods {listing(list(periods))}"]
        instance = _in_periods(people.agents, periods, rules)
    else:
        (found,) = periods.values()
        instance = Instance(people.agents, found.goods, found.valuations, **rules)
        instance.source = Source(barred=found.barred)
    for agent, valuation in zip(instance.agents, instance.valuations):
        if not len(valuation.order):
            notes.warn(f"{quoted(agent)} ranked nothing, and will be left unserved.")
    about_goods = [table.all_columns[own.columns[0]].title for own in plan.questions if own.layout != "grid"]
    nouns = words.noun_in("agent", *(table.all_columns[index].title for index in plan.names))
    instance.source.words = instance.source.words.with_nouns(nouns | words.noun_in("good", *about_goods))
    # A name's further column, such as the class, is a fact too.
    names = [
        k
        for k in plan.names
        if k == plan.names[0] or table.all_columns[k].uniqueness > 0.5 or not table.options.name_column
    ]
    names = [k for k in names if table.all_columns[k] not in table.of_priority]
    columns = _other_columns(table, people, instance, {*read, *names, *plan.ignored, plan.period})
    return Applied(table, people, instance, [*columns, *_about_goods(table, instance)])


def _seats(table: Table, goods: list[str]) -> dict[str, Any]:
    """From a row of a grid."""
    question, spelt = table.plan.questions[0], {key_of(good): good for good in goods}
    if question.layout != "grid" or table.options.periods:
        raise InputError(f"{table.seats_line} gives seats. Put them in a table for --goods, and leave the row out.")
    cells = {spelt[key_of(label)]: table.seats[index] for index, label in zip(question.columns, question.labels)}
    if bad := [cell for cell in cells.values() if cell and not (cell.isascii() and cell.isdigit() and len(cell) < 10)]:
        raise InputError(f"{table.seats_line}: {quoted(bad[0])} is no number of seats.")
    table.notes.how.append(f"seats from {table.seats_line}")
    return {good: int(cell) for good, cell in cells.items() if cell}


def _about_goods(table: Table, instance: Instance) -> Iterator[TextColumn]:
    spelt = {key_of(good): good for good in instance.goods}
    for column, title in titles_of(table.about_goods[1:]).items():
        pairs = zip(map(key_of, table.about_goods[0].cells), column.cells)
        yield TextColumn(
            "goods", title, {spelt[key]: cell for key, cell in pairs if cell and key in spelt}, table.sheet.separator
        )


def _other_columns(table: Table, people: People, instance: Instance, taken: set[int | None]) -> Iterator[TextColumn]:
    """In a long table, a column is about the people or the goods if it says the same in all rows of each."""
    plan, is_long = table.plan, table.plan.questions[0].layout == "long"
    rest = [own for index, own in table.all_columns.items() if index not in taken and own.distinct]
    records = {*plan.times, *plan.rules.values(), *table.tool.headings}
    for column, title in titles_of(own for own in rest if own.title or not own.is_serial).items():
        kind, cells = "agents", column.cells
        found = dict(zip(people.agents, map(cells.__getitem__, people.counting_rows)))
        if is_long:
            found = _same_in_each(zip(people.agents, people.rows), cells)
            if not found:
                kind, found = "goods", _same_in_each(_rows_of_goods(table, instance), cells)
        elif len(people.agents) < len(cells):  # an earlier answer may have what the later one left out
            for agent, rows in zip(people.agents, people.rows):
                found[agent] = found[agent] or next((cells[row] for row in reversed(rows) if cells[row]), "")
        if filled := {name: cell for name, cell in found.items() if cell}:
            if column.index not in plan.rules.values():
                plan.roles[column.index] = plan.roles.get(column.index, "not read").replace("not read", "a fact")
                table.notes.facts.append(column.title or f"column {letter(column.index)}")
            yield TextColumn(kind, title, filled, table.sheet.separator, column.index in records)


def _same_in_each(rows_by_name: Iterable[tuple[str, Sequence[int]]], cells: Sequence[str]) -> dict[str, str]:
    found = {}
    for name, rows in rows_by_name:
        if len(own := {key_of(cells[row]): cells[row] for row in rows if cells[row]}) > 1:
            return {}
        found[name] = next(iter(own.values()), "")
    return found


def _rows_of_goods(table: Table, instance: Instance) -> Iterator[tuple[str, list[int]]]:
    rows: dict[str, list[int]] = {}
    for row, cell in enumerate(table.all_columns[table.plan.questions[0].columns[0]].cells):
        rows.setdefault(key_of(cell), []).append(row)
    for option, goods in (instance.source.options or {good: [good] for good in instance.goods}).items():
        yield from ((good, rows.get(key_of(option), [])) for good in goods)


def _read(table: Table, question: Question, agents: list[str], rows: Rows) -> Preferences:
    if question.layout in ("grid", "long"):
        return (_read_grid if question.layout == "grid" else _read_long)(table, question, agents, rows)
    columns, notes = [table.all_columns[index] for index in question.columns], table.notes
    notes.layout = question.layout
    if question.layout == "choices":
        notes.how.append(f"choices from {listing([column.label for column in columns], 4)}")
        ranks = list(map(int, question.labels))
        ranked = [
            [(rank, c.cells[row]) for row in own for rank, c in zip(ranks, columns) if c.cells[row]] for own in rows
        ]
        if ties := lists.as_ties(cell for column in columns for cell in column.distinct):
            ranked = [[(rank, name) for rank, cell in own for name in ties[cell]] for own in ranked]
            notes.how.append("the goods in one cell are a tie")
    elif question.layout == "ticks" and question.labels:
        notes.how.append(f"boxes ticked under {listing(question.labels, 4)}, as a tie")
        ticked = iter(lists.split_lists([c.cells[row] for own in rows for row in own for c in columns])[0])
        ranked = [
            [(1, f"{label} {name}") for _ in own for label in question.labels for _, name in next(ticked)]
            for own in rows
        ]
    else:
        is_ranking = question.layout == "list"
        notes.how.append(
            f"a list in {columns[0].label}, best first"
            if is_ranking
            else f"boxes ticked in {columns[0].label}, as a tie",
        )
        ranked, rejoined = lists.split_lists(
            ["\n".join(c.cells[row] for row in own for c in columns if c.cells[row]) for own in rows]
        )
        ranked = ranked if is_ranking else [[(1, name) for _, name in own] for own in ranked]
        if rejoined:
            notes.warn(f"{listing(list(map(quoted, rejoined)))}: read as one name each, comma and all.")
    return _named_goods(table, agents, ranked)


def _named_goods(table: Table, agents: list[str], ranked: list[lists.Ranked]) -> Preferences:
    mentions, unwanted = {name for own in ranked for _, name in own}, set(map(words.fold, table.options.unwanted))
    if all(map(_WHOLE.fullmatch, mentions - {"nan", "NaN"})):  # as a program writes numbers
        ranked = [[(rank, name.removesuffix(".0")) for rank, name in own] for own in ranked]
        mentions, unwanted = {name.removesuffix(".0") for name in mentions}, unwanted | {"nan"}
    unwanted |= words.NO_ANSWER | {own for own in mentions & {"0", "-1"} if _is_padding(own, ranked)}
    if blanks := {name for name in mentions if words.fold(name) in unwanted}:
        table.notes.warn(f"cells that say {listing(sorted(map(quoted, blanks)))} are read as empty.")
        ranked = [[(rank, name) for rank, name in own if name not in blanks] for own in ranked]
    goods, numbered = merge_spellings((name for own in ranked for _, name in own), table.notes, typed=True)
    valuations = [
        ranking_of(agent, [numbered[name] for _, name in own], [rank for rank, _ in own], goods, table.notes)
        for agent, own in zip(agents, ranked)
    ]
    return Preferences(goods, valuations, {})


def _is_padding(mark: str, ranked: list[lists.Ranked]) -> bool:
    """It fills up short lists: people give it more than once, and hardly ever before a good."""
    rows = [names for own in ranked if mark in (names := [name for _, name in own])]
    is_last = 10 * sum(set(names[names.index(mark) :]) == {mark} for names in rows) >= 9 * len(rows)
    return is_last and (mark != "0" or any(names.count(mark) > 1 for names in rows))


def _ask_about_seats(table: Table, agents: list[str], rows: Rows) -> None:
    """A row of seats that was not taken as such would be a person, and its numbers could turn ranks into values."""
    for agent, own in zip(agents, rows):
        if own and words.SEATS_ROW.fullmatch(words.heading(agent)):
            number = table.sheet.numbers[own[0]]
            if table.sheet.is_transposed:
                raise InputError(f"{quoted(agent)} is no agent. Give seats in a table of their own, with --goods.")
            if not table.must_read(number):
                raise Doubt(
                    f"row {number} ({quoted(agent)}) looks like seats. They are read from one row of whole numbers "
                    "at the top or the bottom, or from a table for --goods.",
                    Remedy("it is no person", {"skip_rows": [str(number)]}),
                    Remedy("it is a person", {"read_rows": [str(number)]}, confirms=True),
                )


def _read_grid(table: Table, question: Question, agents: list[str], rows: Rows) -> Preferences:
    _ask_about_seats(table, agents, rows)
    goods, numbered = merge_spellings(question.labels, table.notes, typed=False)
    good_of, indexes, answers = [numbered[title] for title in question.labels], question.columns, []
    for agent, own in zip(agents, rows):
        cells = list(map(table.sheet.rows[own[0]].__getitem__, indexes)) if own else []

        def place(count: int, own: Sequence[int] = own, cells: list[str] = cells) -> tuple[int, int]:
            return own[0], next(islice(compress(indexes, cells), count, None))

        answers.append(Answer(agent, list(compress(good_of, cells)), list(filter(None, cells)), place))
    first_note = len(table.notes.how)
    marks = Marks(table, answers, goods, question)
    table.notes.layout = marks.kind
    table.notes.how.insert(first_note, f"a grid of {marks.kind} ({marks.meaning})")
    return Preferences(goods, marks.valuations(), marks.barred())


def _read_long(table: Table, question: Question, agents: list[str], rows: Rows) -> Preferences:
    good_column, mark_column = map(table.all_columns.__getitem__, question.columns)
    mentions = (good_column.cells[row] for row in sorted(row for own in rows for row in own))
    goods, numbered = merge_spellings(filter(None, mentions), table.notes, typed=True)
    answers = []
    for agent, all_rows in zip(agents, rows):
        own = [row for row in all_rows if mark_column.cells[row]]
        for row in (row for row in own if not good_column.cells[row]):
            raise InputError(
                f"{table.sheet.place(row, good_column.index)}: {quoted(agent)} gives a mark but names no good."
            )

        def place(count: int, own: list[int] = own) -> tuple[int, int]:
            return own[count], mark_column.index

        answers.append(
            Answer(
                agent, [numbered[good_column.cells[row]] for row in own], [mark_column.cells[row] for row in own], place
            )
        )
    first_note = len(table.notes.how)
    marks = Marks(table, answers, goods, question)
    table.notes.layout = "long"
    sources = f"goods from {good_column.label}, marks from {mark_column.label}"
    table.notes.how.insert(first_note, f"a long table of {marks.kind} ({marks.meaning}), {sources}")
    return Preferences(goods, marks.valuations(), marks.barred())


def _in_periods(agents: list[str], periods: dict[str, Preferences], rules: dict[str, Any]) -> Instance:
    """Each period's ranking has become values on its own."""
    source, goods = Source(), list[str]()
    values: list[dict[int, object]] = [{} for _ in agents]
    for period, found in periods.items():
        source.periods[period] = []
        for own, valuation in zip(values, found.valuations):
            own |= {len(goods) + good: valuation.value(good) for good in valuation.order.tolist()}
        for agent, options in found.barred.items():
            source.barred.setdefault(agent, []).extend(f"{option} ({period})" for option in options)
        goods += [add_good(source, option, period) for option in found.goods]
    valuations = [Valuation.from_values(list(own), list(own.values())) for own in values]
    instance = Instance(agents, goods, valuations, **rules, **rules_of(source))
    instance.source = source
    return instance
