"""The board as a workbook, in the organiser's own words."""

from typing import Any

from lexnash.formats.spreadsheet import Rows
from lexnash.model.words import capitalised
from lexnash.web.workspace import cutoffs
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rulebook import columns_in
from lexnash.web.workspace.sentences import text_of
from lexnash.web.workspace.setup import Column, Table
from lexnash.web.workspace.verdicts import guarantee


def _cells(table: Table, row: int, columns: list[Column]) -> list[Any]:
    return [table.text(row, column) or None for column in columns]


def common_order(problem: Problem) -> Rows:
    """With what decides it. Those who tie have one place. Empty if there is no such rule."""
    book, setup, rule = problem.book, problem.setup, problem.setup.rule("order")
    if rule is None or rule.id in book.stated.faults or not book.is_filled:
        return []
    columns = [book.columns[own][1] for own in dict.fromkeys(columns_in(rule))]
    tiers, names = problem.priorities.common, book.labels["agents"]
    listed = {person for tier in tiers for person in tier}
    rows: Rows = [["Place", capitalised(book.words.agent), *(own.title for own in columns)]]
    for place, tier in enumerate([*tiers, [own for own in names if own not in listed]], 1):
        rows += ([place, names[person], *_cells(setup.agents, person, columns)] for person in tier)
    return rows


def priorities(problem: Problem) -> list[tuple[str, Rows]]:
    """The rankings have a row for each place, so that they can be uploaded again."""
    book, names = problem.book, problem.book.labels["agents"]
    rankings: Rows = [["Ranked by", capitalised(book.words.agent), "Rank"]]
    for ranker in (own for own in book.rankers.values() if own.id in book.setup.rankings):
        tiers = enumerate(book.setup.rankings[ranker.id].tiers, 1)
        rankings += ([ranker.name, names[person], place] for place, tier in tiers for person in tier)
    order = common_order(problem)
    return [("Priorities", rankings)] * bool(book.rankers or not order) + [("Order", order)] * bool(order)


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
    cut: Rows = [[board.names["goods"][own.option], own.turned_away, own.text] for own in cutoffs.lines(board)]
    return [
        (f"By {words.agent}", by_person),
        (f"By {words.good}", by_option),
        ("Seats", seats),
        *[("Cut-offs", [[good, "Turned away", "Cut-off"], *cut])] * bool(cut),
        ("Summary", [[setup.title], *([line] for line in lines)]),
        ("Rules", [["Rule"], *([text_of(rule, book)] for rule in setup.rules)]),
    ]
