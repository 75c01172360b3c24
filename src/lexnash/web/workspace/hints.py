"""What helps an organiser to adjust the board."""

from typing import Any

from lexnash.clock import Clock
from lexnash.report.extra_seats import extra_seats
from lexnash.web.workspace.board import Board

_SECONDS = 3.0
_MOST_SEATS = 3


def about_extra_seats(board: Board) -> list[str]:
    """None for an estate, where nothing can be had twice, or while a rule is broken."""
    if board.side == "agents" or board.broken:
        return []
    instance, words, lines = board.instance, board.words, []
    best = extra_seats(instance, board.bundles, Clock(_SECONDS))[:_MOST_SEATS]
    for seat in sorted(best, key=lambda own: -len(own.agents)):
        key, part = seat.limit
        more = (
            f"seat in {instance.goods[part]}"
            if key == "copies"
            else f"{words.agent} for {instance.rules.groups[part].name}"
        )
        lines.append(f"One more {more} would give {words.people(len(seat.agents))} a better choice.")
    return lines


def wishes(board: Board, person: int, option: int) -> dict[str, Any]:
    """For each card, by its row, what was said of the place there and the rank of that."""
    if board.side == "agents":
        pairs = {own: (own, option) for own in board.held if option in board.holders}
    else:
        pairs = {own: (person, own) for own in board.holders if person in board.held}
    offered, found = {own: set(board.book.offered(own)) for own in {own for own, _ in pairs.values()}}, {}
    section_of, names = board.book.section_of, board.names["goods"]
    for row, (who, what) in pairs.items():
        twins = (own for own in board.held[who] if names[own] == names[what] and section_of[own] != section_of[what])
        doubt = (
            "not allowed" if what not in offered[who] else next((f"has it in {section_of[own]}" for own in twins), "")
        )
        label = ", ".join(filter(None, [board.label(who, what), doubt]))
        found[str(row)] = {"label": label, "rank": len(pairs) + 2 if doubt else board.rank(who, what) or len(pairs) + 1}
    return found
