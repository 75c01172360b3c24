"""What one person is told of a result. It goes by numbers and kinds of cause, so that names and language can change."""

import itertools
from collections.abc import Iterable
from typing import Any

from lexnash.report.causes import Causes
from lexnash.web.workspace.board import Board

Share = dict[str, Any]

_MOST_MISSED = 6
#: Each kind of cause → as much of it as a person is told. None of these says anything of anyone else.
_TOLD = {
    "facts": "barred", "barred": "barred", "never fits": "barred", "no places": "closed", "closed": "closed",
    "given in advance": "fixed", "other period": "other period", "own rule": "own rule", "not for the team": "team",
    "team": "team", "full": "full", "rule": "rule", "kept": "kept", "none": "decided",
    "outranked": "outranked", "outranked in group": "outranked in group", "outranked or fixed": "outranked or fixed",
    "too few below": "too few", "team outranked": "too few", "rule despite rank": "full", "passes over": "passes over",
    "undecided": "decided", "passed over": "ask",
}  # fmt: skip


def _about_a_ranking(board: Board, option: int) -> list[int | None]:
    """The seats, and who ranks there. With a common order that is nobody."""
    ranker = board.book.ranked_by.get(option)
    return [board.seats(option)[1], ranker.id if ranker else None]


def shares(board: Board, people: Iterable[int] | None = None) -> dict[int, Share]:
    problem, book, step = board.problem, board.book, board.step
    causes = Causes(board.instance, board.bundles)
    is_proved = step.is_solved_for(problem) and step.proof is not None and step.proof.is_optimal and not step.frame.kept
    basis = "hand" if step.proof is None or step.frame.pins else "proved" if is_proved else "found"
    found = {}
    for person in board.held if people is None else people:
        agent, answer, missed = book.place["agents"][person], problem.answers.get(person), []
        for wish in itertools.islice(causes.wishes(agent), _MOST_MISSED):
            option, why = book.rows["goods"][wish.good], _TOLD[causes.cause(agent, wish).kind]
            if why == "full" and board.seats(option)[1] == 1:
                why = "taken"
            elif why == "decided" and any((person, own) in step.frame.kept for own in board.held[person]):
                why = "kept"
            missed.append([option, why, *_about_a_ranking(board, option) * why.startswith("outranked")])
        places = [
            [option, board.rank(person, option), board.is_fixed(person, option) or (person, option) in board.pins]
            for option in board.held[person]
        ]
        found[person] = {
            "places": places,
            "missed": missed,
            "form": answer and answer.form,
            "basis": basis,
            "mark": book.mark,
        }
    return found
