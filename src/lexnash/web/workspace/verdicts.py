"""What is said of a step: who moved, what that cost, and what is proved."""

import math
from fractions import Fraction

from lexnash.errors import counted, listing
from lexnash.model import numbers
from lexnash.model.result import closeness
from lexnash.report.wording import percent
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.problem import Pair, Problem
from lexnash.web.workspace.steps import Step


def changes(board: Board, before: list[Pair]) -> list[str]:
    """Who moved since then."""
    old, lost, gained = set(board.problem.present(before)), dict[int, list[int]](), dict[int, list[int]]()
    for found, some in ((lost, old.difference(board.places)), (gained, set(board.places) - old)):
        for person, option in sorted(some):
            found.setdefault(person, []).append(option)
    if board.side == "agents":
        return _things_moved(board, lost, gained)
    lines = []
    for person in board.in_order(list(lost.keys() | gained.keys())):
        was, now = (
            listing(
                [f"{board.book.labels['goods'][own]} [{board.label(person, own)}]" for own in found.get(person, ())]
            )
            for found in (lost, gained)
        )
        did = f"moved from {was} to {now}" if was and now else f"lost {was}" if was else f"got {now}"
        lines.append(f"{board.book.labels['agents'][person]} {did}.")
    return lines


def _things_moved(board: Board, lost: dict[int, list[int]], gained: dict[int, list[int]]) -> list[str]:
    was, now = (
        {
            option: f"{board.book.labels['agents'][person]} ({board.label(person, option)})"
            for person, own in found.items()
            for option in own
        }
        for found in (lost, gained)
    )
    return [
        f"{board.names['goods'][option]} went from {was.get(option, 'nobody')} to {now.get(option, 'nobody')}."
        for option in was | now
    ]


def cost(board: Board, before: list[Pair]) -> str:
    """Of the change since then, in first choices and in Nash welfare."""
    old, instance = board.problem.present(before), board.instance
    lost, gained = set(old).difference(board.places), set(board.places).difference(old)
    firsts = sum(board.rank(*pair) == 1 for pair in gained) - sum(board.rank(*pair) == 1 for pair in lost)
    said = [f"{counted(abs(firsts), 'first choice')} {'more' if firsts > 0 else 'fewer'}"] * bool(firsts)
    earlier, change, served = board.problem.bundles(old), 0.0, 0
    total = sum(instance.entitlements)
    for agent in {board.book.place["agents"][person] for person, _ in lost | gained}:
        was, now = (instance.valuations[agent].utility(own[agent]) for own in (earlier, board.bundles))
        served += bool(now) - bool(was)
        change += float(instance.entitlements[agent] / total) * numbers.log(now / was) if was and now else 0.0
    if served:
        said.append(
            f"{board.words.people(abs(served))} {'fewer' if served > 0 else 'more'} with nothing that they chose"
        )
    elif abs(change) > 1e-12:
        size = percent(Fraction(math.expm1(min(change, 50))))
        said.append(f"a fairness score (Nash welfare) that is about {size} {'higher' if change > 0 else 'lower'}")
    return f"That makes {listing(said)}." if said else "The fairness score stays the same."


def guarantee(problem: Problem, step: Step) -> tuple[str, str]:
    """A word or two, and a sentence. Only a solve of the present problem is ever called best."""
    if step.proof is None:
        return "Changed by hand.", "It is not proved to be the best."
    if not step.is_solved_for(problem):
        return "Out of date.", "The lists, the rules or the answers have changed since this was solved."
    proof, frame = step.proof, step.frame
    terms = [f"{counted(len(frame.pins), 'pinned place')} must stay"] * bool(frame.pins)
    terms += [f"as few {problem.book.words.agents} as possible may move"] * bool(frame.kept)
    given = f", given that {listing(terms)}" * bool(terms)
    if proof.is_optimal:
        claim = "Proved best, with the fewest moves." if frame.kept else "Proved best."
        return "Solved around your pins." if frame.pins else claim, f"No allocation under your rules is better{given}."
    reach = (
        ""
        if proof.ratio is None
        else f" Its fairness score is {closeness(proof.ratio)} the best under your rules{given}."
    )
    more = " Another allocation may give more people something that they chose." * (not proof.serves_most)
    return "Not proved best.", f"The search ended first.{reach}{more}"
