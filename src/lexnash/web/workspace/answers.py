"""One person's answer, by the lasting numbers of the options."""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lexnash.errors import InputError, listing, quoted
from lexnash.model import numbers
from lexnash.model.names import Names, check_keys
from lexnash.model.preferences import read_rankings
from lexnash.model.valuation import Valuation
from lexnash.web.workspace.rulebook import Rulebook

YES, MAYBE, NO = 1, 2, 3


@dataclass
class Answer:
    """`marks` has each option's rank in its section, its rating or its points, by the `form`.

    A file may mark options as `never` to be given. `origin` is "ballot", "paper" or "file".
    `time` is when it last changed, in microseconds since 1970, or 0 if that is not known.
    """

    form: str = "ranks"
    marks: dict[int, Any] = field(default_factory=dict)
    friends: list[int] = field(default_factory=list)
    never: list[int] = field(default_factory=list)
    origin: str = "ballot"
    time: int = field(default=0, compare=False)

    def dumps(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"))

    @classmethod
    def loads(cls, text: str) -> "Answer":
        data = json.loads(text)
        return cls(**data | {"marks": {int(option): mark for option, mark in data["marks"].items()}})

    def wanted(self, book: Rulebook) -> dict[str, dict[int, Any]]:
        """By section, the marks of the options that are still there and are worth anything."""
        found: dict[str, dict[int, Any]] = {}
        for option, mark in self.marks.items():
            if option in book.section_of and option not in self.never and mark != (NO if self.form == "ratings" else 0):
                found.setdefault(book.section_of[option], {})[option] = mark
        return found

    def tiers(self, book: Rulebook) -> dict[str, list[list[int]]]:
        """For each section, best first."""
        found = {}
        for section, marks in self.wanted(book).items():
            tiers: dict[Any, list[int]] = {}
            for option, mark in marks.items():
                tiers.setdefault(-numbers.rational(mark, "") if self.form == "points" else mark, []).append(option)
            found[section] = [tiers[key] for key in sorted(tiers)]
        return found

    def valuation(self, book: Rulebook) -> Valuation:
        """Each section's ranking becomes values on its own."""
        place, sections = book.place["goods"], self.wanted(book).values()
        if self.form == "points":
            points = {place[option]: numbers.parse(mark) for marks in sections for option, mark in marks.items()}
            return Valuation.from_values(list(points), list(points.values()))
        return valuation_of(
            [{place[option]: rank for option, rank in own.items()} for own in sections], len(book.sections)
        )


def valuation_of(ranks: list[dict[int, int]], section_count: int) -> Valuation:
    """From each section's good → rank."""
    if section_count <= 1:
        return Valuation.from_ranks(list(ranks[0]), list(ranks[0].values())) if ranks else Valuation.from_ranks([])
    pattern = _pattern(tuple(tuple(own.values()) for own in ranks))
    goods = np.array([good for own in ranks for good in own], dtype=np.int32)[pattern.order]
    return Valuation(goods[np.lexsort((goods, pattern.tiers))], pattern.tiers, pattern.ladder)


@functools.lru_cache(maxsize=1024)
def _pattern(ranks: tuple[tuple[int, ...], ...]) -> Valuation:
    """Of goods numbered as they come. Most answers have one of a few patterns, and so can share its ladder."""
    parts = [Valuation.from_ranks(range(len(own)), own) for own in ranks]
    values = [part.value(good) for part in parts for good in range(len(part.order))]
    return Valuation.from_values(range(len(values)), values)


def is_divided(book: Rulebook) -> bool:
    return book.setup.section_column is not None


def ranking_of(answer: Answer | None, book: Rulebook) -> Any:
    """As the API gives it."""
    tiers, names = answer.tiers(book) if answer else {}, book.labels["goods"]
    lists = {
        section: [names[tier[0]] if len(tier) == 1 else [names[own] for own in tier] for tier in tiers.get(section, ())]
        for section in book.sections
    }
    return lists if is_divided(book) else lists.get("", [])


def from_ranking(ranking: Any, book: Rulebook, origin: str = "ballot") -> Answer:
    """As the API takes it."""
    if not is_divided(book):
        ranking = {"": ranking}
    elif not isinstance(ranking, Mapping):
        raise InputError(f"ranking: expected an object with a list for {listing(list(map(quoted, book.sections)))}.")
    else:
        check_keys(ranking, list(book.sections), "ranking: ")
    answer, ids = Answer(origin=origin), book.ids["goods"]
    for section, tiers in ranking.items():
        if not isinstance(tiers, list):
            raise InputError("ranking: expected a list of options, best first.")
        read_rankings({"the ballot": tiers}, Names("agent"), book.good_names)
        for rank, tier in enumerate(filter(lambda tier: tier != [], tiers), 1):
            for name in map(str, tier if isinstance(tier, list) else [tier]):
                if book.section_of[ids[name]] != section:
                    raise InputError(f"ranking: {quoted(name)} is not among those of {quoted(section)}.")
                answer.marks[ids[name]] = rank
    return answer


def offered_to(book: Rulebook, person: int, answer: Answer | None) -> list[int]:
    """Without those that their file marked as never to be given."""
    never = set(answer.never if answer else ())
    return [option for option in book.offered(person) if option not in never]


def shortfall(answer: Answer, book: Rulebook, person: int) -> tuple[str, int] | None:
    """The first section with too few choices among those that are offered, and how many it needs."""
    if not (least := book.setup.ballot.least):
        return None
    offered, wanted = set(offered_to(book, person, answer)), answer.wanted(book)
    for section, options in book.sections.items():
        needed = min(least, len(offered.intersection(options)))
        if len(offered.intersection(wanted.get(section, ()))) < needed:
            return section, needed
    return None
