"""Who asked for each supervisor's options, and how far each supervisor's ranking covers them."""

from collections.abc import Iterator
from typing import NamedTuple

from lexnash.errors import listing
from lexnash.formats.column_order import texts_of
from lexnash.model.names import natural_order
from lexnash.web.workspace import timing
from lexnash.web.workspace.blanks import steps_in
from lexnash.web.workspace.order import column_for
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rankers import Ranker, unused
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Ranking, Tiers


class Applicants(NamedTuple):
    """`late` has those who came after the ranking was made, and are not in it."""

    ranker: Ranker
    people: list[int]
    ranking: Ranking | None

    @property
    def tiers(self) -> Tiers:
        """The ranking, of the applicants alone."""
        people, tiers = set(self.people), self.ranking.tiers if self.ranking else []
        return [own for tier in tiers if (own := [person for person in tier if person in people])]

    @property
    def late(self) -> list[int]:
        if (ranking := self.ranking) is None:
            return []
        known = {*(ranking.seen or ()), *(person for tier in ranking.tiers for person in tier)}
        return [own for own in self.people if own not in known and own > ranking.last_id]


def applicants(problem: Problem) -> dict[int, Applicants]:
    """For each who ranks. They are in the order of their names, which says nothing of their answers."""
    book, names = problem.book, problem.book.labels["agents"]
    whose = {option: ranker.id for ranker in book.rankers.values() for option in ranker.options}
    found: dict[int, list[int]] = {number: [] for number in book.rankers}
    for person in sorted(problem.answers, key=lambda own: natural_order(names[own].casefold())) if found else ():
        for number in {whose[option] for own in problem.answers[person].wanted(book).values() for option in own}:
            found[number].append(person)
    return {own.id: Applicants(own, found[own.id], book.setup.rankings.get(own.id)) for own in book.rankers.values()}


def warnings(problem: Problem) -> Iterator[str]:
    """What the priorities do that may not be meant."""
    yield from _of_rankings(problem)
    book, setup, words = problem.book, problem.setup, problem.book.words
    if (rule := setup.rule("order")) is None or rule.id in book.stated.faults or not book.is_filled:
        return
    names = book.labels["agents"]
    for step in (step for step in steps_in(rule.blanks) if "first" in step):
        filled, title = texts_of(column_for(book.stated.draft, step, {})), book.title(step["by"])
        if step["first"] == "is":
            yield from [f"No row has the {title} {step['value']} any more."] * (not filled)
        elif blank := [name for name in names.values() if name not in filled]:
            yield f"There is no {title} for {listing(blank)}, so they come after those who have one."
    if problem.fault:
        yield problem.fault
    elif timeless := [names[own] for own in timing.timeless(book, rule.blanks, problem.answers)]:
        yield f"The time of the answer is not known for {listing(timeless)}, so they come after those who have one."
    if book.goes_by("lot") and setup.lot and setup.lot.answered:
        yield f"The lot was drawn when {words.people(setup.lot.answered)} had answered already."


def without_a_ranking(book: Rulebook) -> str:
    return "the common order holds" if book.setup.rule("order") else "all applicants stand equal"


def _of_rankings(problem: Problem) -> Iterator[str]:
    book, names, everyone = problem.book, problem.book.labels["agents"], applicants(problem).values()
    if silent := [own.ranker.name for own in everyone if own.ranking is None and len(own.people) > 1]:
        yield f"There is no ranking from {listing(silent)}, so {without_a_ranking(book)} there."
    if empty := [own.ranker.name for own in everyone if own.ranking and not own.ranking.tiers and own.people[1:]]:
        yield f"Nobody is in the ranking of {listing(empty)}, so {without_a_ranking(book)} there."
    late = [(own.ranker.name, people) for own in everyone if (people := own.late)]
    for name, people in late[:3]:
        who = listing([names[person] for person in people])
        yield f"{who} came after {name} had ranked, and so {'stands' if len(people) == 1 else 'stand'} last there."
    if len(late) > 3:
        yield f"Applicants also came after these had ranked: {listing([name for name, _ in late[3:]])}."
    for name in unused(book.setup, book.rankers).values() if book.rankers else ():
        yield f"The ranking of {name} is not in use, because they have no {book.words.good} to rank for now."
