"""Tell the sheets of a workbook that list its people or its goods."""

import itertools

from lexnash.formats.tables import words
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.spelling import key_of
from lexnash.model.instance import Instance

_SAMPLE = 5000  # rows


def kind_of(sheet: Sheet) -> str | None:
    """These two names settle it."""
    return words.fold(sheet.name) if words.fold(sheet.name) in ("agents", "goods") else None


def is_named_for(sheet: Sheet, kind: str) -> bool:
    return bool((words.PEOPLE_SHEET if kind == "agents" else words.GOODS_SHEET).fullmatch(words.heading(sheet.name)))


def lists_the_goods(sheet: Sheet, instance: Instance) -> bool:
    """Whether a column names the instance's goods, each once or once in each period, and the rest is about those."""
    periods = max(1, len(instance.source.periods))
    if len(sheet.rows) > 3 * len(instance.goods) + 30 or len(sheet.rows[0]) > (
        40 if is_named_for(sheet, "goods") else 12
    ):
        return False
    known, agents = set(map(key_of, instance.source.options or instance.goods)), set(map(key_of, instance.agents))
    columns = [[cell for cell in column if cell] for column in zip(*sheet.rows)]
    matches = [[key for cell in column if (key := key_of(cell)) in known] for column in columns]
    has_goods = sum(2 * len(set(own)) >= len(known) and len(own) <= periods * len(set(own)) for own in matches) == 1
    counts = [
        column
        for column, own in zip(columns, matches)
        if len(column) > 1 and all(map(str.isdigit, column[1:])) and 2 * len(own) < len(known)
    ]
    is_headed = any(p.search(words.heading(own[0])) for own in counts for p in (words.SEATS, words.MOST, words.LEAST))
    is_turned = 2 * len(agents.intersection(map(key_of, sheet.rows[0]))) >= len(agents) > 1
    is_about_them = is_headed or (len(counts) == 1 and len(columns) == 2) or is_named_for(sheet, "goods")
    return has_goods and not is_turned and is_about_them


def lists_the_people(sheet: Sheet, instance: Instance) -> bool:
    """Whether it names most of the instance's agents, and few of its goods."""
    goods, agents = set(map(key_of, instance.source.options or instance.goods)), set(map(key_of, instance.agents))
    rows = [list(map(key_of, row[:40])) for row in sheet.rows[:_SAMPLE]]
    pairs = [pair for row in rows for pair in itertools.pairwise(row)]  # a name may be in two cells
    names = {*itertools.chain.from_iterable(rows), *map("".join, pairs), *(last + first for first, last in pairs)}
    named_goods = {key for key in goods & names if not key.isdigit()}
    return 2 * len(agents & names) >= min(len(agents), _SAMPLE) and 2 * len(named_goods) < len(goods)
