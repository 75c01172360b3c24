"""Find a long table: a row for each person and good, with a rank or a value."""

import itertools
from collections import Counter

from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables import evidence, lists, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.table import Table

_MOST_COLUMNS = 16


def long_question(table: Table, columns: list[Column], names: list[Column]) -> tuple[list[Column], Question] | None:
    """The columns that name the person, and the question. `names` are those that the headings give, if any.

    The further columns of such a table say the same in each of a person's rows.
    """
    options, is_asked = table.options, table.options.layout == "long"
    is_mark = evidence.mark_test(options.scale, options.unwanted)
    if not is_asked and any(c.mostly(lists.is_list) and words.RANKS.search(c.heading) for c in columns):
        return None
    columns = [c for c in columns if c.distinct and not words.COMMENT.search(c.heading) and c not in names]
    if len(columns) > _MOST_COLUMNS or (
        not is_asked and sum(ordinals.choice_in_heading(c.title) is not None for c in columns) > 1
    ):
        return None
    if is_asked and options.columns is not None and len(columns) == 3 and not options.periods:
        columns = [table.joined(*columns[:2]), columns[2]]
    named = (
        [names]
        if names
        else [[c] for c in table.columns[:_MOST_COLUMNS] if not c.mostly(is_mark) or c is table.columns[0]]
    )
    fits = [
        (person, *pair)
        for person in named
        if (pair := _goods_and_marks(table, person, [c for c in columns if c not in person]))
    ]
    fits = [fit for fit in fits if is_asked or names or fit[1].uniqueness < 1]  # a good that nobody shares is a name
    fits = [fit for fit in fits if _are_ranks(*fit[::2])] or fits
    most = max((len(set(people_of(person))) for person, _, _ in fits), default=0)
    if len({goods for _, goods, _ in fits}) > 1:
        first, second = next((a, b) for a, b in itertools.combinations(fits, 2) if a[1] is not b[1])
        raise Doubt(
            f"the people could be in {first[0][0].label} or in {second[0][0].label}.",
            *(
                Remedy(f"the people are in {person[0].label}", {"name_column": table.reference(person[0])})
                for person, _, _ in (first, second)
            ),
        )
    for person, goods, marks in fits:
        if len(set(people_of(person))) == most:
            return person, Question("long", marks.title, (goods.index, marks.index))
    return None


def in_two_columns(table: Table) -> list[Remedy]:
    """A good may be named by two columns together, as a school and a course."""
    columns = [column for column in table.all_columns.values() if column.distinct][:_MOST_COLUMNS]
    persons = [c for c in columns if c.uniqueness < 0.5 and not c.is_headed(words.BOOKKEEPING)]
    for person, marks in itertools.permutations(persons, 2):
        people, known = people_of([person]), len(person.distinct)
        if marks.is_numeric and any(each.search(marks.heading) for each in (words.RANKS, words.VALUES)):
            varying = [
                c
                for c in columns
                if c not in (person, marks) and len(set(zip(people, c.cells))) > known and c.uniqueness < 0.5
            ]
            if len(varying) > 1 and len(set(zip(people, varying[0].cells, varying[1].cells))) >= 0.9 * len(people):
                case = f"{varying[0].label} and {varying[1].label} together name a good"
                columns_given = ",".join(table.span([own]) for own in (*varying[:2], marks))
                return [
                    Remedy(case, {"layout": "long", "name_column": table.reference(person), "columns": columns_given})
                ]
    return []


def people_of(person: list[Column]) -> list[tuple[str, ...]]:
    """For each row. One with no name goes with the row above, as under a merged cell."""
    rows = (tuple(map(words.fold, row)) for row in zip(*(column.cells[: 10 * evidence.SAMPLE] for column in person)))
    return evidence.filled_down([row if any(row) else () for row in rows])


def _are_ranks(person: list[Column], marks: Column) -> bool:
    own: dict[tuple[str, ...], set[str]] = {}
    for name, cell in zip(people_of(person), marks.cells):
        own.setdefault(name, set()).add(cell)
    pairs = len(set(zip(people_of(person), marks.cells)))
    return pairs >= 0.9 * len(people_of(person)) and all(
        cells == set(map(str, range(1, len(cells) + 1))) for cells in own.values()
    )


def _goods_and_marks(table: Table, person: list[Column], columns: list[Column]) -> tuple[Column, Column] | None:
    options, is_asked = table.options, table.options.layout == "long"
    is_mark, people = evidence.mark_test(options.scale, options.unwanted), people_of(person)
    repeats = 3 * len(set(people)) <= 2 * len(people)
    varying = [
        c
        for c in columns
        if len(set(zip(people, c.cells))) > len(set(people)) and not (c.is_serial and len(columns) > 2)
    ]
    goods = [c for c in columns if c.is_headed(words.GOOD) and (c in varying or not repeats or len(columns) == 2)]
    marks = [
        c
        for c in columns
        if c not in goods and any(p.search(c.heading) for p in (words.RANKS, words.VALUES, words.PREFERENCE))
    ]
    marks = [column for column in marks if column.mostly(is_mark) or len(columns) == 2]
    if len(goods) > 1:  # "Day" may be a good, but beside another it is a period
        goods.sort(key=lambda column: -len(set(zip(people, column.cells))))
    if goods and len(marks) == 1 and (is_asked or repeats or len(columns) <= 3):
        return goods[0], marks[0]
    if not is_asked and not repeats:
        return None
    pool = columns if len(columns) == 2 else varying
    numbers = [c for c in pool if c.mostly(is_mark) and c not in goods]
    marks = (
        marks
        if goods and marks
        else [c for c in marks if c in pool] or [c for c in numbers if _are_ranks(person, c)] or numbers
    )
    goods = (
        goods
        or [c for c in pool if c not in marks and not c.mostly(evidence.is_stamp)]
        or [c for c in pool if c not in marks]
    )
    if is_asked and len(columns) == 2 and not (goods and len(marks) == 1):
        return columns[0], columns[1]
    goods = [c for c in goods if Counter(zip(people, c.cells)).most_common(1)[0][1] <= (9 if options.periods else 2)]
    goods = [c for c in goods if options.periods or len(set(zip(people, c.cells))) >= 0.8 * len(people)]
    if len(goods) == 1 and len(marks) > 1 and len(pool) <= 4:
        raise Doubt(
            f"both {marks[0].label} and {marks[1].label} could hold the preferences.",
            *(
                Remedy(f"they are in {own.label}", table.without(columns=[c for c in marks if c is not own]))
                for own in marks
            ),
        )
    if len(goods) > 1 and evidence.shares_words(goods[0], goods[1:]):
        return None
    return (max(goods, key=lambda column: len(column.distinct)), marks[0]) if goods and len(marks) == 1 else None
