"""One step of the board as it is shown: who has what, and what that breaks."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from lexnash.checks.validity import breaches
from lexnash.errors import InputError, counted, listing
from lexnash.formats.tables.words import heading
from lexnash.model import numbers
from lexnash.model.instance import Frozen
from lexnash.model.names import natural_order
from lexnash.model.result import ordinal
from lexnash.model.rules.rule import NO_LIMIT
from lexnash.report import headline
from lexnash.report.wording import percent
from lexnash.web import caps
from lexnash.web.workspace import troubles
from lexnash.web.workspace.answers import MAYBE, NO, YES
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.steps import Step

_RANKS_CHARTED = 5
_MONEY = re.compile(r"valu|worth|price|cost|wert|preis|prix|precio|waarde|[£€$]")
_RATINGS = {YES: "yes", MAYBE: "maybe", NO: "no"}


class Chip(NamedTuple):
    """A person in an option. One of the two is None for a person with no place, or an option with nobody."""

    person: int | None
    option: int | None
    name: str
    group: str = ""
    label: str = ""
    rank: int | None = None
    is_pinned: bool = False


@dataclass
class Card:
    """It holds the chips of an option or of a person. `row` is None for those who have no place."""

    key: str
    row: int | None
    title: str
    count: str = ""
    note: str = ""
    is_wrong: bool = False
    chips: list[Chip] = field(default_factory=list)
    more: int = 0


class Board:
    def __init__(self, problem: Problem, step: Step) -> None:
        self.problem, self.book, self.step, self.instance = problem, problem.book, step, problem.plain
        self.words, self.places = self.book.words, problem.present(step.places)
        self.pins, self.bundles = set(step.pins).intersection(self.places), Frozen(problem.bundles(self.places))
        self.holders: dict[int, list[int]] = {option: [] for option in self.book.rows["goods"]}
        self.held: dict[int, list[int]] = {person: [] for person in self.book.rows["agents"]}
        for person, option in self.places:
            self.holders[option].append(person)
            self.held[person].append(option)
        self._taken = self.instance.rules.places_taken(self.bundles)
        self.names = {"agents": problem.setup.agents.of_role("name"), "goods": self.book.long_names}
        self.classes = problem.setup.agents.of_role("class")

    @cached_property
    def side(self) -> str:
        """Whose cards there are. Where a few people get many single things, it is the people's."""
        rules = self.instance.rules
        is_estate = rules.copies.max() <= 1 < rules.layout.most_goods.max() and len(self.held) < len(self.holders)
        return "agents" if is_estate and len(self.book.sections) == 1 else "goods"

    def rank(self, person: int, option: int) -> int | None:
        return self.problem.ranks(self.book.place["agents"][person], self.book.place["goods"][option])

    def is_fixed(self, person: int, option: int) -> bool:
        return self.book.place["goods"][option] in self.instance.rules.required[self.book.place["agents"][person]]

    def label(self, person: int, option: int) -> str:
        """What this person said of this option."""
        answer, rank = self.problem.answers.get(person), self.rank(person, option)
        if rank is None and self.is_fixed(person, option):
            return "in advance"
        if answer is None:
            return "no answer"
        if answer.form == "ratings" and option in answer.marks:
            return _RATINGS[answer.marks[option]]
        if rank is None:
            return "not chosen"
        return f"{answer.marks[option]} points" if answer.form == "points" else ordinal(rank)

    def seats(self, option: int) -> tuple[int, int]:
        """Those that are taken, and all."""
        good = self.book.place["goods"][option]
        return self._taken[good], self.instance.rules.copies.item(good)

    def is_closed(self, option: int) -> bool:
        good, rules = self.book.place["goods"][option], self.instance.rules
        return not self.holders[option] and (
            not rules.copies[good] or (rules.optional[good] and rules.min_copies[good] > 0)
        )

    def why_closed(self, option: int) -> str:
        good, instance = self.book.place["goods"][option], self.instance
        if not instance.rules.copies[good]:
            return "It has no seats."
        wanted, first = instance.flat.demand(len(instance.goods))[:, good].tolist()
        return f"{wanted:,} chose it, {first:,} of them first, and it needs {instance.rules.min_copies[good]:,}."

    @cached_property
    def _order(self) -> dict[int, int]:
        people = (person for own in self.problem.setup.agents.by_class().values() for person in own)
        return {person: place for place, person in enumerate(people)}

    def in_order(self, people: list[int]) -> list[int]:
        return sorted(people, key=self._order.__getitem__)

    def _chip(self, person: int, option: int) -> Chip:
        name = self.names["agents"][person] if self.side == "goods" else self.names["goods"][option]
        group, is_pinned = self.classes.get(person, "") * (self.side == "goods"), (person, option) in self.pins
        return Chip(person, option, name, group, self.label(person, option), self.rank(person, option), is_pinned)

    def option_card(self, option: int) -> Card:
        (taken, seats), good = self.seats(option), self.book.place["goods"][option]
        chips = [self._chip(person, option) for person in self.in_order(self.holders[option])]
        card = Card(f"option-{option}", option, self.names["goods"][option], f"{taken:,}/{seats:,}", chips=chips)
        card.note = self.problem.setup.goods.text(option, self.problem.setup.goods.with_role("leader"))
        if self.is_closed(option):
            card.count, card.note = "closed", self.why_closed(option)
        elif taken < (least := self.instance.rules.min_copies.item(good)):
            card.note, card.is_wrong = f"It needs at least {least:,}.", True
        elif taken > seats:
            card.note, card.is_wrong = f"{taken - seats:,} too many.", True
        return card

    @cached_property
    def _amounts(self) -> dict[str, dict[str, numbers.Rational]]:
        """The columns of the options that hold money."""
        found = {}
        for column in (own for own in self.instance.facts.goods.values() if _MONEY.search(heading(own.name))):
            with contextlib.suppress(InputError):
                if sum((amounts := column.numbers("")).values()) > 0:
                    found[column.name] = amounts
        return found

    def person_card(self, person: int) -> Card:
        agent, instance = self.book.place["agents"][person], self.instance
        chips = [self._chip(person, option) for option in self.held[person]]
        chips.sort(key=lambda chip: (chip.rank or math.inf, natural_order(chip.name)))
        valuation, share = instance.valuations[agent], instance.entitlements[agent] / sum(instance.entitlements)
        note = f"Their share is {percent(numbers.fraction(share))}."
        if len(valuation.order) and not valuation.is_ranking:
            part = numbers.fraction(valuation.utility(self.bundles[agent]) / valuation.total())
            note += f" They get {percent(part)} of their own points."
        for title, amounts in self._amounts.items():
            own = sum(amounts.get(self.book.labels["goods"][option], 0) for option in self.held[person])
            part = numbers.fraction(own / sum(amounts.values()))
            note += f" {title}: {numbers.decimal_text(own)}, or {percent(part)} of all."
        return Card(
            f"person-{person}",
            person,
            self.book.labels["agents"][person],
            self.words.options(len(chips)),
            note,
            chips=chips,
        )

    def unplaced(self, section: str) -> list[int]:
        section_of = self.book.section_of
        return self.in_order([person for person, own in self.held.items() if section not in map(section_of.get, own)])

    def _rest_card(self, place: int, section: str) -> Card:
        if self.side == "agents":
            chips = [Chip(None, own, self.names["goods"][own]) for own, people in self.holders.items() if not people]
            return Card("rest-0", None, "Left over", str(len(chips)), chips=chips)
        chips = [
            Chip(
                own,
                None,
                self.names["agents"][own],
                self.classes.get(own, ""),
                "no answer" * (own not in self.problem.answers),
            )
            for own in self.unplaced(section)
        ]
        return Card(f"rest-{place}", None, "No place", str(len(chips)), chips=chips)

    def cards(self, only: set[int] | None = None, sought: str = "") -> dict[str, list[Card]]:
        """By section. With `only`, just the cards of those rows, and of those with no place.

        On a board too large for a page, a card has its first few chips and those with the name that is `sought`.
        """
        card, found = self.person_card if self.side == "agents" else self.option_card, {}
        for place, (section, options) in enumerate(self.book.sections.items()):
            rows = list(self.held) if self.side == "agents" else options
            found[section] = [card(row) for row in rows if only is None or row in only]
            found[section].append(self._rest_card(place, section))
        if self.is_cut:
            most, sought = max(3, caps.CHIPS // (len(self.holders) + len(found))), heading(sought)
            for each in (each for own in found.values() for each in own):
                chips = [chip for chip in each.chips if not sought or sought in heading(chip.name)][:most]
                each.chips, each.more = chips, len(each.chips) - len(chips)
        return found

    @property
    def is_cut(self) -> bool:
        return max(len(self.places), len(self.held) * len(self.book.sections)) > caps.CHIPS

    @cached_property
    def broken(self) -> list[troubles.Trouble]:
        return troubles.breaches(self.book, self.instance, self.bundles, breaches(self.instance, self.bundles))

    def headline(self) -> list[str]:
        silent = [person for person in self.held if person not in self.problem.answers]
        if self.side == "agents":
            said = list(self._about_things())
        else:
            said = headline.sentences(self.instance, self.bundles, {self.book.place["agents"][own] for own in silent})
        placed = sum(any(not self.is_fixed(person, own) for own in self.held[person]) for person in silent)
        who = "and" if placed == len(silent) else f"and {placed:,} of them"
        sent = f", {who} {'was' if placed == 1 else 'were'} placed where there was room" * bool(placed)
        return said + [f"{self.words.people(len(silent))} did not answer{sent}."] * bool(silent)

    def _about_things(self) -> Iterator[str]:
        things, left = self.words.options(len(self.holders)), sum(not people for people in self.holders.values())
        yield f"{left:,} of the {things} went to nobody." if left else f"All {things} are handed out."
        if empty := sum(not own for own in self.held.values()):
            yield f"{self.words.people(empty)} got nothing."
        if unwanted := sum(self.rank(*pair) is None and not self.is_fixed(*pair) for pair in self.places):
            yield f"{unwanted:,} went to someone who did not ask for {'it' if unwanted == 1 else 'them'}."

    def chart(self) -> list[tuple[str, int, int | None]]:
        """A label, its count of places, and its rank."""
        counts, answers = Counter[tuple[float, str]](), self.problem.answers
        for person, option in self.places:
            rank, label = self.rank(person, option), self.label(person, option)
            if rank is not None and answers[person].form == "ratings":
                rank = answers[person].marks[option]
            elif rank is not None:
                rank = min(rank, _RANKS_CHARTED)
                label = ordinal(rank) + (" or lower" if rank == _RANKS_CHARTED else " choice")
            counts[rank or math.inf, label] += 1
        return [
            (label, count, None if rank == math.inf else int(rank)) for (rank, label), count in sorted(counts.items())
        ]

    def leftovers(self) -> Iterator[str]:
        labels = self.book.labels
        for section in self.book.sections if self.side == "goods" else ():
            if people := [labels["agents"][person] for person in self.unplaced(section)]:
                yield f"No place{f' in {section}' * bool(section)}: {listing(people, 30)}."
        empty = [option for option, people in self.holders.items() if not people]
        if closed := [labels["goods"][option] for option in empty if self.is_closed(option)]:
            yield f"Closed: {listing(closed, 30)}."
        if idle := [labels["goods"][option] for option in empty if not self.is_closed(option)]:
            yield f"Left over: {listing(idle, 30)}."
        free = sum(max(0, seats - taken) for taken, seats in map(self.seats, self.holders.keys() - empty))
        groups, taken = [own for own in self.instance.rules.groups if own.most < NO_LIMIT], self._taken
        if loads := [f"{own.name} {sum(taken[good] for good in own.goods):,} of {own.most:,}" for own in groups]:
            yield f"Taken, of each limit: {listing(loads, 200)}."
        elif free:
            yield f"Still free in the {self.words.goods} that take place: {counted(free, 'seat')}."
