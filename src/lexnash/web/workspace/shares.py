"""What one person is told of a result. It goes by numbers and kinds of cause, so that names and language can change."""

import itertools
from collections.abc import Iterable
from typing import Any

from lexnash.report.causes import Cause, Causes, Wish
from lexnash.web.workspace.blanks import steps_in
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.free_seats import needed_in
from lexnash.web.workspace.rulebook import Rulebook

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


def _supervisors_limit(board: Board, option: int, cause: Cause) -> int | None:
    """The limit that was reached, if it is on just the options of someone whose name people see."""
    if cause.row is None or cause.row.origin is None or cause.row.origin[0] != "groups":
        return None
    book, group = board.book, board.instance.rules.groups[cause.row.origin[1]]
    ranker, leaders = book.ranked_by.get(option), book.setup.goods.of_role("leader")
    if cause.kind != "rule" and ranker and not ranker.is_an_option:
        theirs = set(ranker.options)
    else:
        theirs = {own for own, name in leaders.items() if name == leaders.get(option)}
    return group.most if theirs == {book.rows["goods"][good] for good in group.goods} else None


def _missed(board: Board, causes: Causes, person: int, wish: Wish) -> list[Any]:
    """The option, why, and for some causes a count and the number of a ranker or of another option."""
    book, agent = board.book, board.book.place["agents"][person]
    cause, option = causes.cause(agent, wish), book.rows["goods"][wish.good]
    why, ranker = _TOLD[cause.kind], own.id if (own := book.ranked_by.get(option)) else None
    if (good := needed_in(causes, board, agent, wish, cause)) is not None:
        return [option, "needed", board.instance.rules.min_copies.item(good), book.rows["goods"][good]]
    if why in ("rule", "outranked in group") and (limit := _supervisors_limit(board, option, cause)):
        if why != "rule":
            return [option, "outranked with supervisor", limit, ranker]
        if cause.row and sum(causes.taken[good] for good in cause.row.goods or ()) >= limit:
            return [option, "supervisor full", limit, None]
    if why.startswith("outranked"):
        return [option, why, board.seats(option)[1], ranker]
    if why == "full" and board.seats(option)[1] == 1:
        why = "taken"
    elif why == "decided" and any((person, held) in board.step.frame.kept for held in board.held[person]):
        why = "kept"
    return [option, why]


def _order(book: Rulebook) -> list[list[str]]:
    """What the common order goes by: the titles of its columns, and never a value. It is kept as it was published."""
    rule, found = book.setup.rule("order"), []
    for step in steps_in(rule.blanks) if rule and rule.id not in book.stated.faults else ():
        column = book.columns[step["by"]][1] if "first" in step else None
        kind = [step["by"]] if column is None else ["column", column.title] if column.is_fact else ["list"]
        found += [kind] * (kind not in found)
    return found


def shares(board: Board, people: Iterable[int] | None = None) -> dict[int, Share]:
    problem, book, step = board.problem, board.book, board.step
    causes = Causes(board.instance, board.bundles)
    is_proved = step.is_solved_for(problem) and step.proof is not None and step.proof.is_optimal and not step.frame.kept
    basis = "hand" if step.proof is None or step.frame.pins else "proved" if is_proved else "found"
    found, order = {}, _order(book)
    for person in board.held if people is None else people:
        answer = problem.answers.get(person)
        wishes = list(itertools.islice(causes.wishes(book.place["agents"][person]), _MOST_MISSED + 1))
        places = [
            [option, board.rank(person, option), board.is_fixed(person, option) or (person, option) in board.pins]
            for option in board.held[person]
        ]
        found[person] = {
            "places": places,
            "missed": [_missed(board, causes, person, wish) for wish in wishes[:_MOST_MISSED]],
            "missed_more": len(wishes) > _MOST_MISSED,
            "order": order,
            "form": answer and answer.form,
            "basis": basis,
            "mark": book.mark,
        }
    return found
