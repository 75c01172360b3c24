"""Whether an order can go by the time of the answers. Those from a file have none, but a column may have them."""

from collections.abc import Mapping
from typing import Any

from lexnash.errors import listing
from lexnash.formats.dates import is_date
from lexnash.formats.tables import words
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.blanks import steps_in
from lexnash.web.workspace.rulebook import Rulebook


def columns_of_times(book: Rulebook) -> dict[int, str]:
    table = book.setup.agents
    titled = (own for own in table.columns[1:] if words.TIME.fullmatch(words.heading(own.title)))
    return {own.id: own.title for own in titled if is_date(next(iter(table.texts(own).values()), ""))}


def timeless(book: Rulebook, blanks: Mapping[str, Any], answers: Mapping[int, Answer]) -> list[int]:
    """Those whom the step "time" cannot place, and whom no column of times has placed before it."""
    steps = [step["by"] for step in steps_in(blanks)]
    if "time" not in steps:
        return []
    table, earlier = book.setup.agents, columns_of_times(book).keys() & steps[: steps.index("time")]
    placed = {person for column in earlier for person in table.texts(table.column(column))}
    return [person for person, own in answers.items() if not own.time and person not in placed]


def fault(book: Rulebook, blanks: Mapping[str, Any], answers: Mapping[int, Answer]) -> str:
    """Empty if the order can be kept. Where only some times are known and no column has the rest, those come last."""
    if not (people := timeless(book, blanks, answers)):
        return ""
    table, columns = book.setup.agents, columns_of_times(book)
    titles = [title for own, title in columns.items() if not table.texts(table.column(own)).keys().isdisjoint(people)]
    if len(people) == len(answers):
        cause = "The answers were not given here, so their times are not known."
    elif titles:
        who = listing([book.labels["agents"][person] for person in people])
        cause = f"The time is not known for {who}, who did not answer here."
    else:
        return ""
    if titles:
        return f"{cause} The column {titles[0]} has times: go by the earliest {titles[0]} instead."
    return f"{cause} Add a column of times to the {book.words.agents} and go by that, or go by something else."
