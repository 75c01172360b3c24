"""The layouts whose cells name goods: a column for each choice, and one cell for the whole list."""

import re
from collections import Counter

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.grid import Preferences, is_number_mark, mark_test
from lexnash.formats.tables.marks import ranking_of
from lexnash.formats.tables.people import People
from lexnash.formats.tables.spelling import key_of, merge_spellings
from lexnash.formats.tables.table import Column, Table

_JOINTS = ("\n", ">", ";", "|", ",")
_NUMBERING = re.compile(r"(\d{1,6})[.):]\s+(?=\S)")

Ranked = list[tuple[int, str]]


def choice_columns(table: Table) -> dict[int, Column] | None:
    """Rank → its column, if the headings ask for choices."""
    is_mark, is_asked = mark_test(table), table.options.layout == "choices"
    asked = [(column, choice) for column in table.columns if (choice := words.choice_in_heading(column.title))]
    found = [(choice[0], column) for column, choice in asked if choice[1]]
    if not found and (is_asked or not any(column.mostly(is_mark) for column, _ in asked)):
        found = [(choice[0], column) for column, choice in asked]
        if not is_asked and (len(found) < 2 or _repeat_in_rows(found)):
            return None
    if not found and is_asked:
        rest = [c for c in table.columns if not words.COMMENT.search(c.heading) and not c.is_headed(words.BOOKKEEPING)]
        found = list(enumerate(rest, 1))
    columns: dict[int, Column] = {}
    for rank, column in found:
        if columns.setdefault(rank, column) is not column:
            raise InputError(
                f"{columns[rank].label} and {column.label} both ask for choice {rank}. Leave one out with --ignore."
            )
    # A heading worded otherwise, such as "Backup", must not be dropped unnoticed.
    named = {key_of(cell) for column in columns.values() for cell in column.distinct}
    for column in table.columns:
        if (
            column not in columns.values()
            and not column.mostly(is_number_mark)
            and column.mostly(lambda c: key_of(c) in named)
        ):
            table.notes.warn(
                f'column {column.label} names goods but is ignored. To count it, head it "Choice {max(columns) + 1}".'
            )
    return dict(sorted(columns.items())) or None


def _repeat_in_rows(found: list[tuple[int, Column]]) -> bool:
    """People seldom choose a good twice, but often give two goods one rating."""
    rows = [list(filter(None, row)) for row in zip(*(column.cells for _, column in found))]
    return 2 * sum(len(set(row)) < len(row) for row in rows) > len(rows)


def read_choices(table: Table, people: People, columns: dict[int, Column]) -> Preferences:
    table.claim(columns.values())
    table.notes.layout = "choices"
    table.notes.how.insert(0, f"choices from {listing([column.label for column in columns.values()], 4)}")
    first = min(1, *columns)
    rows = people.latest_rows()
    ranked = [[(rank + 1 - first, c.cells[row]) for rank, c in columns.items() if c.cells[row]] for row in rows]
    return _preferences(table, people, ranked)


def list_column(table: Table) -> Column | None:
    """The column whose cells each list several goods, which recur from row to row."""
    is_mark, is_asked = mark_test(table), table.options.layout == "list"
    texts = [c for c in table.columns if c.distinct and c.title and not words.COMMENT.search(c.heading)]
    texts = [column for column in texts if not column.is_headed(words.BOOKKEEPING)]
    headed = [c for c in texts if words.RANKS.search(c.heading) or words.PREFERENCE.search(c.heading)]
    if (
        sum(column.mostly(is_mark) for column in texts) > 1
        and not any(c.mostly(_is_list) for c in headed)
        and not is_asked
    ):
        return None
    lists = [c for c in texts if c.mostly(_is_list) and (c in headed or _recurs(c) or len(texts) == 1)]
    lists = [column for column in lists if column in headed] or lists
    lists = (
        lists
        or [c for c in headed if is_asked or (len(texts) == 1 and not c.mostly(is_mark))]
        or (texts if is_asked else [])
    )
    if len(lists) > 1:
        raise InputError(
            f"both {lists[0].label} and {lists[1].label} could hold the ranking. Leave one out with --ignore."
        )
    return lists[0] if lists else None


def _is_list(cell: str) -> bool:
    return any(joint in cell for joint in _JOINTS) and (not is_number_mark(cell) or cell.count(",") > 1)


def _recurs(column: Column) -> bool:
    items = [key_of(item) for cell in column.cells[:200] for item in re.split("[\n>;|,]", cell) if item.strip()]
    return 4 * len(set(items)) <= 3 * len(items)


def read_list(table: Table, people: People, column: Column) -> Preferences:
    # In a list that was not quoted, the later goods spill into columns that have no heading.
    after = table.columns[table.columns.index(column) + 1 :]
    spill = [] if any(each.title for each in after) else after
    table.claim([column, *spill])
    table.notes.layout = "list"
    table.notes.how.insert(0, f"a list in {column.label}, best first")
    cells = ["\n".join(filter(None, (each.cells[row] for each in [column, *spill]))) for row in people.latest_rows()]
    joints = [next((joint for joint in _JOINTS if joint in cell), None) for cell in cells]
    usual = next(iter(Counter(filter(None, joints)).most_common(1)), ("\n", 0))[0]
    known = {key_of(item) for cell, joint in zip(cells, joints) if joint == usual for item in cell.split(usual)}
    ranked = []
    for cell, joint in zip(cells, joints):
        # Another joint than the usual one may be part of a name: "Tables, chairs".
        if joint != usual and (joint is None or sum(key_of(item) in known for item in cell.split(joint)) < 1):
            joint = usual if usual in cell or joint == "," else joint
        ranked.append(_split(cell, joint or usual))
    return _preferences(table, people, ranked)


def _split(cell: str, joint: str) -> Ranked:
    items = [item for part in cell.split(joint) if (item := part.strip(" \t\n;,"))]
    numbering = [_NUMBERING.match(item) for item in items]
    if all(numbering):
        return [(int(found[1]), item[found.end() :]) for found, item in zip(numbering, items) if found]
    ties = [re.split("=" if joint == ">" else " = ", item) for item in items]
    return [(rank, name.strip()) for rank, tie in enumerate(ties, 1) for name in tie if name.strip()]


def _preferences(table: Table, people: People, ranked: list[Ranked]) -> Preferences:
    mentions = {name for own in ranked for _, name in own}
    if blanks := {name for name in mentions if words.fold(name) in words.NO_ANSWER}:
        table.notes.warn(f"cells that say {listing(sorted(map(quoted, blanks)))} are read as empty.")
        ranked = [[(rank, name) for rank, name in own if name not in blanks] for own in ranked]
    goods, numbered = merge_spellings((name for own in ranked for _, name in own), table.notes, typed=True)
    return goods, [
        ranking_of(agent, [numbered[name] for _, name in own], [rank for rank, _ in own], goods, table.notes)
        for agent, own in zip(people.agents, ranked)
    ]
