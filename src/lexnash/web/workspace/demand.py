"""What the answers so far ask for."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from lexnash.model.result import ordinal
from lexnash.web.workspace.problem import Problem

_PEOPLE_SAMPLED, _OPTIONS_SAMPLED = 5, 6


class Demand(NamedTuple):
    """The seats that people would take up if all had their `first` choice, and `any` of their choices."""

    name: str
    seats: int
    least: int
    first: int
    any: int


def by_section(problem: Problem) -> dict[str, list[Demand]]:
    """The most overasked first."""
    book, firsts, anys = problem.book, Counter[int](), Counter[int]()
    if (instance := book.stated.instance) is None:
        return {}
    rules, names = instance.rules, problem.setup.goods.of_role("name")
    for person, answer in problem.answers.items():
        size = rules.sizes.of(book.place["agents"][person])
        for tiers in answer.tiers(book).values():
            for rank, tier in enumerate(tiers):
                for option in tier:
                    anys[option] += size
                    firsts[option] += size * (not rank)

    def demand(option: int) -> Demand:
        good = book.place["goods"][option]
        return Demand(names[option], rules.copies.item(good), rules.min_copies.item(good), firsts[option], anys[option])

    return {
        section: sorted(map(demand, options), key=lambda own: (-own.first / max(1, own.seats), -own.any))
        for section, options in book.sections.items()
    }


def samples(problem: Problem) -> Iterator[tuple[str, str]]:
    """The first few answers of a file in words, since only a person can tell whether they run the right way."""
    book = problem.book
    from_the_file = (
        own for own in book.rows["agents"] if own in problem.answers and problem.answers[own].origin == "file"
    )
    for person in itertools.islice(from_the_file, _PEOPLE_SAMPLED):
        answer, parts = problem.answers[person], []
        for tiers in answer.tiers(book).values():
            ranked = [(rank, option) for rank, tier in enumerate(tiers, 1) for option in tier]
            for rank, option in ranked[:_OPTIONS_SAMPLED]:
                said = f"{answer.marks[option]} points:" if answer.form == "points" else ordinal(rank)
                parts.append(f"{said} {book.labels['goods'][option]}")
            parts += [f"{len(ranked) - _OPTIONS_SAMPLED:,} more"] * (len(ranked) > _OPTIONS_SAMPLED)
        yield book.labels["agents"][person], ", ".join(parts)
