"""Rows that were left out although they are answers, and the reverse."""

from collections import Counter
from collections.abc import Iterator

from lexnash.errors import counted, listing, quoted
from lexnash.formats.doubts import DOWNWARDS, NO_HEADINGS, Doubt, Remedy
from lexnash.formats.tables import evidence, words
from lexnash.formats.tables.audit.reading import Reading
from lexnash.formats.tables.evidence import Column, answer_key

_MOST_LOOKED_AT = 60  # columns


def answers_taken_for_headings(reading: Reading) -> Iterator[Doubt]:
    """A title or a heading that names the goods, where the answers do."""
    if not reading.names_goods or not reading.plan.heading_rows or reading.options.transpose:
        return
    rows = {number: [row[c.index] for c in reading.read] for number, row in reading.table.title_rows.items()}
    rows[reading.plan.heading_rows[-1]] = [column.title for column in reading.read]
    for number, cells in rows.items():
        keys = [key for cell in cells if (key := answer_key(cell))]
        is_counting = keys in ([str(k + first) for k in range(len(keys))] for first in (0, 1))
        if (
            2 * sum(key in reading.keys for key in keys) > len(keys) > 1
            and not is_counting
            and reading.layout != "ticks"
        ):
            yield Doubt(
                f"row {number} is not read as an answer, but it names goods as the answers do.",
                NO_HEADINGS,
                Remedy(
                    f"row {number} is no answer", {"heading_row": str(reading.plan.heading_rows[-1])}, confirms=True
                ),
                topic="headings",
                settled_by=("columns", "name_column", "heading_row"),
            )
            return


def answers_elsewhere(reading: Reading) -> Iterator[Doubt]:
    """People who ranked nothing, but filled columns that the others left empty."""
    rows = [row for row, own in zip(reading.people.counting_rows, reading.instance.valuations) if not len(own.order)]
    rows = [row for row in rows if not any(column.cells[row] for column in reading.read)]
    others = len(reading.instance.agents) - len(rows)
    if len(rows) < 2 or reading.layout == "long":
        return
    theirs = []
    for column in reading.unread[: 5 * _MOST_LOOKED_AT]:
        own = sum(bool(column.cells[row]) for row in rows)
        rest = len(column.cells) - column.cells.count("") - own
        theirs += [column] * (own > 1 and 4 * own >= len(rows) and 10 * rest <= others)
    theirs = [column for column in theirs if not words.COMMENT.search(column.heading)]
    if theirs and (len(theirs) > 1 or 4 * len(rows) > others):
        labels = listing([column.label for column in theirs], 3)
        yield Doubt(
            f"{len(rows):,} people ranked nothing, but they filled in {labels}, which is not read.",
            reading.reading([*reading.read, *theirs], f"their answers are in {labels}"),
            reading.as_it_is("they gave no answer"),
            is_mild=len(theirs) == 1 < len(reading.read),
            topic="columns",
            settled_by=("columns",),
        )


def dropped_as_repeats(reading: Reading) -> Iterator[Doubt]:
    """Rows with one name may be several people, or one person in several periods. In a form, repeats are usual."""
    table, plan, groups = reading.table, reading.plan, [own for own in reading.people.rows if len(own) > 1]
    if reading.layout == "long":
        goods = reading.read[0].cells
        by_good = (
            {
                good: [row for row in own if goods[row] == good]
                for good, count in Counter(map(goods.__getitem__, own)).items()
                if count > 1
            }
            for own in groups
            if len(own) < 2000
        )
        groups = [rows for own in by_good for rows in own.values()] * (not plan.times)
    dropped, count = sum(map(len, groups)) - len(groups), len(table.sheet.rows)
    if not dropped or plan.period is not None or plan.is_row_for_each_good or not reading.names:
        return

    def told_apart(column: Column) -> int:
        return sum(len({column.cells[row] for row in own} - {""}) - 1 for own in groups)

    full = [
        c
        for c in reading.unread[:_MOST_LOOKED_AT]
        if 10 * c.cells.count("") <= count and not (c.is_serial and plan.times)
    ]
    apart = [c for c in full if told_apart(c) >= 0.8 * dropped and not words.COMMENT.search(c.heading)]
    apart.sort(key=lambda column: (not column.is_headed(words.CLASS), len(column.distinct)))
    is_form = bool(plan.times or plan.identities)
    apart = [column for column in apart if column.uniqueness <= 0.5 or not is_form]
    is_many = dropped > 1 + is_form and (4 if is_form else 20) * dropped >= count
    is_grave = bool(apart) and (is_many or (apart[0].is_headed(words.CLASS) and (not is_form or dropped > 2)))
    apart = apart or [c for c in full if c.is_headed(words.CLASS) and told_apart(c) > 0 and 5 * dropped < count]
    if is_grave or (apart and (not is_form or apart[0].is_headed(words.CLASS))):
        told = counted(told_apart(apart[0]), "row")
        cause = f"{told} would be dropped for a later answer under the same name, but with another {apart[0].label}."
    elif dropped > 2 and 5 * dropped >= count * (2 + is_form) and not plan.identities:
        name = reading.instance.agents[max(range(len(reading.people.rows)), key=lambda k: len(reading.people.rows[k]))]
        cause = f"{dropped:,} of {count:,} rows would be dropped as earlier answers, most of them of {quoted(name)}."
        is_grave = True
    elif not is_form:
        cause, is_grave = f"{counted(dropped, 'row')} would be dropped for a later answer under the same name.", False
    else:
        return
    names = list(map(table.reference, reading.names))
    unique = [c for c in (*reading.unread, *map(table.all_columns.__getitem__, plan.identities)) if c.uniqueness > 0.9]
    remedies = [
        Remedy(
            f"they are different people, told apart by {c.label}",
            {"name_column": ",".join([*names, table.reference(c)])},
        )
        for c in apart[:1]
    ]
    remedies += [
        Remedy(f"each {c.label} is a period", {"periods": True})
        for c in apart[:1]
        if 4 * dropped >= count > 2 * len(c.distinct)
    ]
    remedies += [Remedy(f"{c.label} says who answered", {"name_column": table.reference(c)}) for c in unique[:1]]
    if not unique and (not apart or (is_grave and told_apart(apart[0]) < dropped)):
        stamps = [table.reference(table.all_columns[index]) for index in plan.times[:1]]
        remedies += [
            Remedy("each row is another person", {"name_column": ",".join(names + stamps) if stamps else "none"})
        ]
    if len(reading.read) == 1 and reading.names_goods and 3 * dropped >= count:
        only = {"columns": table.span(reading.read), "name_column": ",".join(names)}
        remedies[:0] = [
            Remedy("each row adds a good, best first", only | {"layout": "long"}),
            Remedy("each row adds a good, and all are equal", only | {"layout": "ticks"}),
        ]
    yield Doubt(
        cause,
        *remedies,
        Remedy("only the last row of each name counts", {"name_column": ",".join(names)}, confirms=True),
        topic="repeats",
        settled_by=("name_column",) + ("ignore",) * (not apart),
        is_mild=not is_grave,
    )


def one_address_for_two(reading: Reading) -> Iterator[Doubt]:
    if sharing := reading.people.sharing:
        column = reading.table.all_columns[reading.plan.identities[0]]
        pairs = listing(
            [f"{quoted(one)} and {quoted(other)} both give {quoted(mark)}" for one, other, mark in sharing], 3
        )
        remedy = Remedy(f"{column.label} says who answered", {"name_column": reading.table.reference(column)})
        yield Doubt(f"{pairs}, but are kept as two people.", remedy, topic="repeats", is_mild=True)


def goods_among_the_people(reading: Reading) -> Iterator[Doubt]:
    """A list of the goods and their seats may stand above or below the answers."""
    agents = reading.instance.agents
    if not reading.names_goods or not reading.names or len(agents) < 6:
        return
    goods = {good for good in reading.goods if not good.isdigit()}
    found = [own for agent, rows in zip(agents, reading.people.rows) if agent in goods for own in rows]
    if 1 < len(found) < len(agents) / 2 and 2 * len(found) >= len(goods) and found[-1] - found[0] < len(found):
        yield reading.doubt_about_rows(found, "read among the answers, but named after goods")


def choices_downwards(reading: Reading) -> Iterator[Doubt]:
    """With no names, the people may be the headings. Then no column names a good twice, or has a gap."""
    if reading.layout != "choices" or reading.names or reading.is_asked_for or not reading.plan.heading_rows:
        return
    if evidence.run_downwards([reading.table.sheet.rows[0], *reading.table.sheet.rows[:100]]):
        yield Doubt(
            "each row could be one person's choices, or each column.",
            DOWNWARDS,
            Remedy("each row is a person", {"name_column": "none"}, confirms=True),
            topic="turned",
            settled_by=("name_column", "transpose"),
        )


def strangers(reading: Reading) -> Iterator[Doubt]:
    """A few rows that name only what nobody else does, as further headings or a second table would."""
    if reading.layout != "choices" or len(reading.table.sheet.rows) < 8:
        return
    once = {cell for cell, count in reading.mentions.items() if count == 1}
    if len(once) < 2 or 5 * len(once) > reading.mentions.total():
        return
    keys = Counter(map(answer_key, reading.mentions))
    once = {cell for cell in once if keys[answer_key(cell)] == 1}
    cells = zip(*(column.cells for column in reading.read))
    found = [
        row
        for row, own in enumerate(cells)
        if not once.isdisjoint(own) and len(filled := set(own) - {""}) > 1 and filled <= once
    ]
    # By chance, as few as one in 200 such sheets would have one.
    theirs = sum(bool(column.cells[row]) for row in found for column in reading.read)
    chance = (len(once) - theirs + 0.5) / reading.mentions.total()
    if found and len(reading.table.sheet.rows) * chance ** (theirs / len(found)) < 0.005:
        first = next(filter(None, (column.cells[found[0]] for column in reading.read)))
        yield reading.doubt_about_rows(found, f"filled with what nobody else names, such as {quoted(first)}")
