"""How far down its ranking each option went, in the organiser's words. No participant is shown these."""

from typing import NamedTuple

from lexnash.model.words import labelled
from lexnash.report.cutoffs import Cutoff, cutoffs
from lexnash.web.workspace.blanks import steps_in
from lexnash.web.workspace.board import Board


class Line(NamedTuple):
    option: int
    turned_away: int
    text: str


def lines(board: Board) -> list[Line]:
    """None while someone holds two places, since priorities then say nothing."""
    if not board.instance.rules.priorities.rankings or any(own[1:] for own in board.held.values()):
        return []
    found = ((board.book.ids["goods"][own.good], own) for own in cutoffs(board.instance, board.bundles))
    return [Line(option, own.turned_away, _text(board, option, own)) for option, own in found]


def _text(board: Board, option: int, cutoff: Cutoff) -> str:
    if not cutoff.turned_away:
        return "None"
    if cutoff.rank is None:
        return "Nobody got in by priority"
    return _standing(board, option, cutoff.rank - 1) + f" ({cutoff.group} is full)" * bool(cutoff.group)


def _standing(board: Board, option: int, tier: int) -> str:
    """The library's tiers have the ties decided already, and the organiser knows a ranking as it was given."""
    book, setup, instance = board.book, board.problem.setup, board.instance
    queue = instance.rules.priorities.of_good[book.place["goods"][option]]
    assert queue is not None
    person = next((book.rows["agents"][agent] for agent, own in queue.tiers.items() if own == tier), None)
    if (ranker := book.ranked_by.get(option)) is not None:
        whose = "its ranking" if ranker.is_an_option else f"the ranking of {ranker.name}"
        place = next((k for k, own in enumerate(setup.rankings[ranker.id].tiers, 1) if person in own), None)
        return f"Place {place:,} in {whose}" if place else f"Those left out of {whose}"
    rule = setup.rule("order")
    if person is None or rule is None:
        return "The last place in the order"
    columns = (book.columns[step["by"]][1] for step in steps_in(rule.blanks) if "first" in step)
    cells = {own.title: setup.agents.text(person, own) for own in columns if own.is_fact}
    values = [labelled(title, text) for title, text in cells.items()]
    return ", ".join([f"Place {tier + 1:,} in the order", *values])
