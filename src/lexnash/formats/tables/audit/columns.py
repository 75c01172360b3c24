"""Columns that were left out although they look like preferences, and the reverse."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from lexnash.errors import quoted
from lexnash.formats.doubts import Doubt, Remedy, are
from lexnash.formats.tables import evidence, lists, ordinals, words
from lexnash.formats.tables.audit.reading import Reading
from lexnash.formats.tables.evidence import Column, answer_key
from lexnash.formats.tables.table import letters_of

_MOST_LOOKED_AT, _MOST_NAMED = 300, 30  # columns


def choices_left_out(reading: Reading) -> Iterator[Doubt]:
    """A column with the words of the choices is one more, unless it repeats one of them or its heading explains it."""
    if not reading.names_goods or len(reading.plan.questions) > 1:
        return
    named = itertools.islice((c for c in reading.unread if _names_goods(reading, c)), _MOST_NAMED)
    found = [column for column in named if not _echoes(reading, column)]
    unexplained = [column for column in found if not words.NO_CHOICE.search(column.heading)]
    if found := unexplained or found:
        they = are([column.label for column in found])
        yield Doubt(
            f"{they} not read among the choices, but filled with the same goods.",
            reading.reading(sorted([*reading.read, *found], key=lambda c: c.index), f"{they} among the choices"),
            reading.as_it_is(f"{they} not among the choices"),
            topic="columns",
            settled_by=("columns",),
            is_mild=not unexplained,
        )


def _names_goods(reading: Reading, column: Column) -> bool:
    if len(column.distinct) > 3 * len(reading.keys) + 20:
        return False
    counts = Counter(column.cells)
    keys = {cell: key for cell in counts if (key := answer_key(cell))}
    if len(keys) > 5 and counts.total() - counts[""] == len(keys) and all(column.cells[: len(keys)]) and counts[""]:
        return False  # a list of the goods, beside the answers
    share = sum(counts[cell] for cell, key in keys.items() if key in reading.keys) / (
        sum(map(counts.__getitem__, keys)) or 1
    )
    if not all(len(key) < 2 or key.isdigit() for key in keys.values()):
        return share >= 0.5
    # Any small number is some good's, so it must also stand beside the choices and vary as they do.
    is_beside = reading.read[0].index - 1 <= column.index <= reading.read[-1].index + 1
    is_like = 3 * len(keys) >= len(reading.read[-1].distinct) and _repeated(reading, column) < 0.03
    return share >= 0.8 and is_beside and is_like and not column.is_serial and not _is_a_measure(column)


def _is_a_measure(column: Column) -> bool:
    return any(each.search(column.heading) for each in (words.BOOKKEEPING, words.MEASURE, words.AMOUNT, words.SIZE))


def _repeated(reading: Reading, column: Column) -> float:
    """The share of its cells that stand among the choices of their own rows."""
    rows = zip(column.cells, zip(*(own.cells for own in reading.read)))
    inside = [cell in own or (reading.layout != "choices" and cell in own[0]) for cell, own in rows if cell]
    return sum(inside) / len(inside)


def _echoes(reading: Reading, column: Column) -> bool:
    """As last year's allocation does."""
    return _repeated(reading, column) > 0.6


def choices_of_another_kind(reading: Reading) -> Iterator[Doubt]:
    """Such as a class, an age or a count that was taken for a choice: no other choice has its words."""
    if reading.layout != "choices" or not 2 < len(reading.read) <= _MOST_LOOKED_AT or len(reading.plan.questions) > 1:
        return
    if len(set(reading.plan.questions[0].labels)) < len(reading.read):  # branches or ties have their own goods
        return
    keys = {column: set(map(answer_key, column.distinct)) - {""} for column in reading.read}
    counts = Counter(itertools.chain.from_iterable(keys.values()))
    lone = [column for column, own in keys.items() if own and 10 * sum(counts[key] > 1 for key in own) <= len(own)]
    lone = [c for c in lone if ordinals.choice_in_heading(c.title) is None and not ordinals.split(c.title)[0]]
    if lone and len(reading.read) - len(lone) > 1 and len(reading.instance.agents) > 4:
        they = are([column.label for column in lone])
        yield Doubt(
            f"{they} read among the choices, but no other is like {quoted(lone[0].sample[0])}.",
            reading.reading([own for own in reading.read if own not in lone], f"{they} not among the choices"),
            reading.as_it_is(f"{they} among the choices"),
            topic="columns",
            settled_by=("columns",),
        )


def refusals_taken_for_choices(reading: Reading) -> Iterator[Doubt]:
    """A heading such as "Avoid" or "Assigned" over what is read as wanted."""
    found = [column for column in reading.read if words.REFUSED.search(column.heading)] if reading.names_goods else []
    if found and (len(found) < len(reading.read) or len(reading.read) == 1) and len(reading.plan.questions) == 1:
        they, rest = are([column.label for column in found]), [own for own in reading.read if own not in found]
        without = reading.reading(rest, "") if rest else Remedy("", reading.table.without(columns=found))
        yield Doubt(
            f"{they} read as what people want, but headed as something else.",
            Remedy(f"{they} not among the choices", without.options),
            reading.as_it_is(f"{they} among the choices"),
            topic="columns",
            settled_by=("columns",),
        )


def one_choice_of_all(reading: Reading) -> Iterator[Doubt]:
    """With no heading to tell, the same words in every row just before the choices may be everyone's first."""
    for column in reading.unread if reading.layout == "choices" else ():
        if (
            not column.title
            and column.index + 1 == reading.read[0].index
            and len(column.distinct) == 1
            and not column.is_numeric
        ):
            yield Doubt(
                f"the column {column.label} says {quoted(column.sample[0])} throughout, and is not read as a choice.",
                reading.reading([column, *reading.read], f"{column.label} is the first choice"),
                reading.as_it_is(f"{column.label} is no choice"),
                topic="columns",
                is_mild=True,
            )


def marks_left_out(reading: Reading) -> Iterator[Doubt]:
    """A column that fills the holes in people's ranks is a good."""
    if reading.layout != "grid" or reading.plan.is_ordered or len(reading.plan.questions) > 1:
        return
    numeric = [column for column in reading.unread[:_MOST_LOOKED_AT] if column.is_numeric]
    found = evidence.completing(reading.read, numeric)
    if found and not evidence.are_rankings(reading.read):
        column = min(found, key=lambda own: own.index)
        yield Doubt(
            f"the column {column.label} is not read, but it has the ranks that the others lack.",
            reading.reading(sorted([*reading.read, column], key=lambda c: c.index), f"{column.label} is a good"),
            reading.as_it_is(f"{column.label} is no good"),
            topic="columns",
            settled_by=("columns",),
        )


def unexplained_in_a_long_table(reading: Reading) -> Iterator[Doubt]:
    """A column of a few words that is about neither the person nor the good may be the goods, or the period."""
    if reading.layout != "long" or len(reading.plan.questions) > 1:
        return
    goods, marks = reading.read
    for column in reading.unread:
        is_few = 1 < len(column.distinct) <= len(column.cells) / 3 and 10 * column.cells.count("") < len(column.cells)
        is_fact = reading.plan.roles.get(column.index, "").startswith("a fact")
        if is_few and not is_fact and not words.COMMENT.search(column.heading):
            yield Doubt(
                f"the column {column.label} is not read, but differs among the rows of one person and of one good.",
                reading.reading([column, marks], f"the goods are in {column.label}"),
                Remedy(f"each {column.label} is a period", {"periods": True}),
                reading.as_it_is(f"the goods are in {goods.label}, and {column.label} does not matter"),
                topic="columns",
                is_mild=column.is_numeric,
                settled_by=("columns",),
            )


def people_and_goods_swapped(reading: Reading) -> Iterator[Doubt]:
    """In a long table a person gives each rank once, and a good gets each many times."""
    if reading.layout != "long" or len(reading.names) != 1 or len(reading.plan.questions) > 1:
        return
    goods, marks = reading.read
    of_people, of_goods = (
        len(set(zip(own.cells, marks.cells))) / len(marks.cells) for own in (reading.names[0], goods)
    )
    if of_people < 0.5 and of_goods > 0.8 and reading.plan.marks == "ranks":
        table = reading.table
        yield Doubt(
            f"the people are taken from {reading.names[0].label}, but it is each {goods.label} that has a ranking.",
            Remedy(f"the people are in {goods.label}", {"name_column": table.reference(goods)}),
            Remedy(
                f"the people are in {reading.names[0].label}", {"name_column": table.reference(reading.names[0])}, True
            ),
            topic="turned",
            settled_by=("name_column",),
        )


def a_rival(reading: Reading) -> Iterator[Doubt]:
    """Columns that were left out and hold preferences of another shape, where no heading decides."""
    is_thin = reading.size <= len(reading.instance.agents)
    is_sure = reading.is_asked_for or (reading.plan.is_ordered and len(reading.read) > 2)
    if reading.layout == "long" or (is_sure and not is_thin):
        return
    unread = [c for c in reading.unread[:_MOST_LOOKED_AT] if not words.COMMENT.search(c.heading)]
    unread = [column for column in unread if not words.COMPANY.search(column.heading)]
    rivals = [run for run in _runs([c for c in unread if c.is_numeric]) if len(run) > 2 and evidence.are_rankings(run)]
    if reading.layout != "grid" and ordinals.series([column.title for column in reading.read]) is None:
        small = [c for c in unread if 1 < len(c.distinct) < 13 and c.mostly(str.isdigit) and not _is_a_measure(c)]
        rivals += [run for run in _runs(small) if len(run) > 2 and run not in rivals]
    texts = [c for c in unread if not c.mostly(evidence.is_number_mark)]
    if is_thin:
        rivals += [run for _, run in evidence.by_question(unread) if len(run) > 2 and run not in rivals]
    if reading.layout == "grid":
        asking = [c for c in texts if any(p.search(c.heading) for p in (words.CHOICE, words.RANKS, words.PREFERENCE))]
        rivals += [run for run in _runs(asking) if len(run) > 1 or lists.holds_lists(run[0])]
        rivals += [
            [c]
            for c in texts
            if len(reading.read) < 3
            and 1 < len(c.distinct) < 0.6 * len(c.cells)
            and not re.fullmatch(r"\w{0,3}", c.sample[0])
        ]
    if rivals:
        yield Doubt(
            f"the preferences could be in {letters_of(reading.read)} or in {letters_of(rivals[0])}.",
            *(Remedy(f"they are in {letters_of(run)}", {"columns": reading.table.span(run)}) for run in rivals[:3]),
            reading.as_it_is(f"they are in {letters_of(reading.read)}"),
            topic="columns",
            settled_by=("columns", "scale"),
        )


def _runs(columns: list[Column]) -> list[list[Column]]:
    groups = itertools.groupby(enumerate(columns), lambda pair: pair[1].index - pair[0])
    return [[column for _, column in run] for _, run in groups]
