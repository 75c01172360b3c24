"""A setup with its answers, as an instance."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from lexnash.errors import InputError
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.report.wording import Ranks
from lexnash.web.workspace import timing
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.priorities import Priorities
from lexnash.web.workspace.rulebook import Rulebook, digest
from lexnash.web.workspace.sentences import text_of

#: A person and an option.
Pair = tuple[int, int]


@dataclass
class Frame:
    """What one solve had to work around: the `pins`, and the places that were to be `kept`.

    For a file that is solved whole, those are `named`.
    """

    pins: list[Pair] = field(default_factory=list)
    kept: list[Pair] = field(default_factory=list)
    move_up: bool = False
    named: dict[str, list[str]] | None = None


class Problem:
    """`answers` has none for a person who has not answered."""

    def __init__(self, book: Rulebook, answers: dict[int, Answer]) -> None:
        self.book, self.setup, self.answers = book, book.setup, answers

    @cached_property
    def mark(self) -> str:
        said = [(person, own.form, own.marks, own.friends, own.never) for person, own in sorted(self.answers.items())]
        times = [[own.time for _, own in sorted(self.answers.items())]] * self.book.goes_by("time")
        return digest([self.book.mark, said, *times])

    @cached_property
    def priorities(self) -> Priorities:
        return Priorities(self.book, self.answers)

    @cached_property
    def _valuations(self) -> list[Any]:
        blank = Answer().valuation(self.book)
        people = self.book.rows["agents"]
        return [self.answers[own].valuation(self.book) if own in self.answers else blank for own in people]

    def present(self, pairs: Iterable[Pair]) -> list[Pair]:
        """Those whose person and option are still there."""
        people, options = self.book.place["agents"], self.book.place["goods"]
        return [(person, option) for person, option in pairs if person in people and option in options]

    def named(self, pairs: Iterable[Pair], others: str = "goods") -> dict[str, list[str]]:
        names, found = self.book.labels, dict[str, list[str]]()
        for person, other in pairs:
            if person in names["agents"] and other in names[others]:
                found.setdefault(names["agents"][person], []).append(names[others][other])
        return found

    def numbered(self, allocation: dict[str, list[str]]) -> list[Pair]:
        people, options = self.book.ids["agents"], self.book.ids["goods"]
        pairs = ((agent, good) for agent, goods in allocation.items() for good in goods)
        return [(people[agent], options[good]) for agent, good in pairs if agent in people and good in options]

    def bundles(self, pairs: Iterable[Pair]) -> Bundles:
        place = self.book.place
        bundles: Bundles = [[] for _ in place["agents"]]
        for person, option in self.present(pairs):
            bundles[place["agents"][person]].append(place["goods"][option])
        return bundles

    @cached_property
    def plain(self) -> Instance:
        """With no frame, and without the rules that cannot be stated. It is for the pages, and not to be solved."""
        return self._instance(Frame())

    @cached_property
    def ranks(self) -> Ranks:
        """Within each section."""
        sections = [[self.book.place["goods"][row] for row in rows] for rows in self.book.sections.values()]
        return Ranks(self.plain, sections if len(sections) > 1 else [])

    @cached_property
    def fault(self) -> str:
        """About a rule that cannot be kept with these answers, or empty."""
        if (rule := self.setup.rule("order")) and (cause := timing.fault(self.book, rule.blanks, self.answers)):
            return f"This rule cannot be used: {text_of(rule, self.book)} {cause}"
        return ""

    def instance(self, frame: Frame) -> Instance:
        self.book.check()
        if self.fault:
            raise InputError(self.fault)
        return self._instance(frame)

    def _instance(self, frame: Frame) -> Instance:
        if not self.book.is_filled:
            words = self.book.words
            raise InputError(f"There are no {words.goods if self.book.rows['agents'] else words.agents} yet.")
        keys, answers = self.book.stated.draft.keys | self.priorities.keys, self.answers.items()
        more = {"required": self.named(frame.pins)}
        if self.setup.ballot.friends:
            more["friends"] = self.named(
                ((person, friend) for person, own in answers for friend in own.friends), "agents"
            )
        if keys.get("allow_unranked"):
            more["forbidden"] = self.named((person, option) for person, own in answers for option in own.never)
        for key, lists in more.items():
            stated = keys.get(key, {})
            keys[key] = stated | {name: list(dict.fromkeys(stated.get(name, []) + own)) for name, own in lists.items()}
        if frame.kept:
            keys["keep"] = self.named(frame.kept)
        return self.book.instance(keys | ({"move_up": True} if frame.move_up else {}), self._valuations)
