"""The board as a workbook, in the organiser's own words."""

from typing import Any

from lexnash.formats.spreadsheet import Rows
from lexnash.model.words import capitalised
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.sentences import text_of
from lexnash.web.workspace.setup import Column, Table
from lexnash.web.workspace.verdicts import guarantee


def _cells(table: Table, row: int, columns: list[Column]) -> list[Any]:
    return [table.text(row, column) or None for column in columns]


def workbook(board: Board) -> list[tuple[str, Rows]]:
    setup, book, words = board.problem.setup, board.book, board.words
    agent, good = capitalised(words.agent), capitalised(words.good)
    of_people = [own for own in setup.agents.columns[1:] if setup.agents.texts(own)]
    of_options = [
        own
        for own in setup.goods.columns[1:]
        if own.role in ("period", "when", "where", "leader", "fact") and setup.goods.texts(own)
    ]
    titles = [title for section in book.sections for title in (section or good, "Choice")]
    by_person: Rows = [[agent, *(own.title for own in of_people), *titles]]
    for person in board.in_order(list(board.held)):
        row = [board.names["agents"][person], *_cells(setup.agents, person, of_people)]
        for section in book.sections:
            own = [option for option in board.held[person] if book.section_of[option] == section]
            row += ["; ".join(board.names["goods"][option] for option in own) or "no place"]
            row += ["; ".join(board.label(person, option) for option in own) or None]
        by_person.append(row)
    about = [good, *(own.title for own in of_options)]
    by_option: Rows = [[*about, agent, *(own.title for own in of_people), "Choice"]]
    seats: Rows = [[*about, "Taken", "Seats", "Note"]]
    for option in (option for options in book.sections.values() for option in options):
        start = [board.names["goods"][option], *_cells(setup.goods, option, of_options)]
        seats.append([*start, *board.seats(option), "closed" if board.is_closed(option) else None])
        for person in board.in_order(board.holders[option]):
            name = board.names["agents"][person]
            by_option.append([*start, name, *_cells(setup.agents, person, of_people), board.label(person, option)])
    lines = [*board.headline(), " ".join(guarantee(board.problem, board.step)), *board.leftovers()]
    lines += [f"A rule is broken: {trouble.text}" for trouble in board.broken]
    return [
        (f"By {words.agent}", by_person),
        (f"By {words.good}", by_option),
        ("Seats", seats),
        ("Summary", [[setup.title], *([line] for line in lines)]),
        ("Rules", [["Rule"], *([text_of(rule, book)] for rule in setup.rules)]),
    ]
