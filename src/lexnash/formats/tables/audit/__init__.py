"""Hold a finished reading against every cell of its sheet. It knows the plan, but not how that was made."""

from collections.abc import Iterator

from lexnash.formats.doubts import Doubt
from lexnash.formats.tables.answers import Applied
from lexnash.formats.tables.audit import columns, goods, numbers, rows
from lexnash.formats.tables.audit.reading import Reading

#: The gravest come first.
CHECKS = (
    rows.answers_taken_for_headings,
    goods.ratings_taken_for_goods,
    columns.refusals_taken_for_choices,
    columns.choices_left_out,
    rows.answers_elsewhere,
    columns.choices_of_another_kind,
    goods.not_like_goods,
    goods.people_like_goods,
    goods.cut_names,
    goods.lists_as_steps,
    goods.ticks_or_rankings,
    rows.dropped_as_repeats,
    rows.one_address_for_two,
    rows.goods_among_the_people,
    rows.choices_downwards,
    rows.strangers,
    numbers.numbers_of_goods,
    numbers.stray_columns,
    numbers.stray_rows,
    numbers.turned,
    columns.marks_left_out,
    columns.unexplained_in_a_long_table,
    columns.people_and_goods_swapped,
    columns.a_rival,
    columns.one_choice_of_all,
    numbers.one_ranking_for_all,
    numbers.ranks_taken_for_values,
)


def doubts_about(applied: Applied) -> Iterator[Doubt]:
    """It takes time linear in the cells."""
    reading = Reading(applied)
    for check in CHECKS:
        yield from check(reading)
