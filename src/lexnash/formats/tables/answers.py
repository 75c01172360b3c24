"""Apply a plan: read each question's cells into preferences, and join the periods."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import lists, ordinals, words
from lexnash.formats.tables.facts import TextColumn, titles_of
from lexnash.formats.tables.marks import Answer, Marks, ranking_of
from lexnash.formats.tables.people import People
from lexnash.formats.tables.periods import add_good, rules_of
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of, merge_spellings
from lexnash.formats.tables.table import Table, letters_of, numbers_in
from lexnash.model.instance import Instance, Source
from lexnash.model.valuation import Valuation

Rows = Sequence[Sequence[int]]  # for each agent, the rows that count


class Preferences(NamedTuple):
    goods: list[str]
    valuations: list[Valuation]
    barred: dict[str, list[str]]


def apply_plan(table: Table) -> tuple[Instance, list[TextColumn]]:
    """With the columns that are to be its facts."""
    plan, notes = table.plan, table.notes
    read = [index for question in plan.questions for index in question.columns]
    table.check_errors([*read, *plan.names, *plan.rules.values(), *filter(None, [plan.period])])
    people = People(table, read)
    periods: dict[str, Preferences] = {}
    about_the_table, notes.how = notes.how, []
    for question in plan.questions:
        for period, rows in people.rows_by_period(keeps_all=question.layout == "long").items():
            name = period or question.title or letters_of(map(table.all_columns.__getitem__, question.columns))
            periods[name if name not in periods else f"{name} {len(periods) + 1}"] = _read(
                table, question, people.agents, rows
            )
    notes.how += about_the_table
    rules = {}
    for key, index in plan.rules.items():
        rules[key] = numbers_in(table, table.all_columns[index], dict(zip(people.agents, people.counting_rows)), key)
        notes.how.append(f"{key.replace('_', ' ')} from {table.all_columns[index].label}")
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
    return instance, list(_other_columns(table, people, instance, {*read, *plan.names, *plan.ignored, plan.period}))


def _other_columns(table: Table, people: People, instance: Instance, taken: set[int | None]) -> Iterator[TextColumn]:
    """In a long table, a column is about the people or the goods if it says the same in all rows of each."""
    plan, is_long = table.plan, table.plan.questions[0].layout == "long"
    rest = [own for index, own in table.all_columns.items() if index not in taken and own.distinct]
    records = {*plan.times, *plan.rules.values(), *table.tool_headings}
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
    return _named_goods(table, question, agents, ranked)


def _named_goods(table: Table, question: Question, agents: list[str], ranked: list[lists.Ranked]) -> Preferences:
    mentions, unwanted = {name for own in ranked for _, name in own}, set(map(words.fold, table.options.unwanted))
    if blanks := {name for name in mentions if words.fold(name) in words.NO_ANSWER | unwanted}:
        table.notes.warn(f"cells that say {listing(sorted(map(quoted, blanks)))} are read as empty.")
        ranked = [[(rank, name) for rank, name in own if name not in blanks] for own in ranked]
    goods, numbered = merge_spellings((name for own in ranked for _, name in own), table.notes, typed=True)
    columns, count = [table.all_columns[index] for index in question.columns], sum(map(len, ranked))
    is_asked = table.options.layout or table.options.columns or ordinals.choice_in_heading(columns[0].title) is not None
    if not is_asked and len(agents) >= 4 and count >= 8 and len(goods) > 0.9 * count:
        raise InputError(
            f"read as preferences, {letters_of(columns)} would name {len(goods)} goods, nearly all of them once.\n"
            f"If that is right, give --layout {question.layout}. Otherwise name the columns with --columns."
        )
    valuations = [
        ranking_of(agent, [numbered[name] for _, name in own], [rank for rank, _ in own], goods, table.notes)
        for agent, own in zip(agents, ranked)
    ]
    return Preferences(goods, valuations, {})


def _read_grid(table: Table, question: Question, agents: list[str], rows: Rows) -> Preferences:
    for agent in agents:
        if words.COPIES.fullmatch(words.heading(agent)):
            raise InputError(f"{quoted(agent)} is no agent. Give seats in a table of their own, with --goods.")
    goods, numbered = merge_spellings(question.labels, table.notes, typed=False)
    good_of, indexes, answers = [numbered[title] for title in question.labels], question.columns, []
    for agent, own in zip(agents, rows):
        cells = [table.sheet.rows[row][index] for row in own for index in indexes]

        def place(count: int, own: Sequence[int] = own, cells: list[str] = cells) -> str:
            return table.sheet.place(own[0], list(compress(indexes, cells))[count])

        answers.append(Answer(agent, list(compress(good_of, cells)), list(filter(None, cells)), place))
    first_note = len(table.notes.how)
    marks = Marks(table, answers, goods, [question.title])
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

        def place(count: int, own: list[int] = own) -> str:
            return table.sheet.place(own[count], mark_column.index)

        answers.append(
            Answer(
                agent, [numbered[good_column.cells[row]] for row in own], [mark_column.cells[row] for row in own], place
            )
        )
    first_note = len(table.notes.how)
    marks = Marks(table, answers, goods, [mark_column.title])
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
