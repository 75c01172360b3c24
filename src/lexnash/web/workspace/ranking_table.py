"""A table of the other side's rankings: how it is read, and what taking it changes."""

import re
from dataclasses import dataclass, field
from typing import Any

from lexnash.errors import InputError, counted, listing
from lexnash.formats.doubts import Doubt
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.priorities import read_priorities
from lexnash.formats.tables import words
from lexnash.model.words import capitalised
from lexnash.web.workspace.corrections import Options, as_question, in_their_words
from lexnash.web.workspace.rankers import Ranker, column_of_supervisors, of_several
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Ranking, Setup, Tiers

_MOST_WARNINGS = 10
_OTHER_SHAPE = re.compile("^the table does not have the shape that --.*")
_ABOUT_FLAGS = re.compile(r" (?:If|Leave|Give) [^.\"]*--.*|--[a-z-]+: ")


@dataclass
class TableRead:
    """It has `rankings` unless there is a `problem`, which may be a `question`."""

    rankings: dict[int, Tiers] = field(default_factory=dict)
    problem: str = ""
    question: dict[str, Any] | None = None
    how: str = ""
    warnings: list[str] = field(default_factory=list)


def owners(book: Rulebook) -> dict[int, Ranker]:
    """Whom a table may name. An option that it names ranks alone."""
    if not book.rankers or book.stated.instance is None:
        raise InputError("First add the rule that says who ranks, and mend it if it cannot be used.")
    found = [Ranker(row, name, (row,)) for row, name in book.labels["goods"].items()]
    return {own.id: own for own in (*found, *of_several(book.stated.draft, book.stated.instance.rules.groups))}


def _aliases(book: Rulebook) -> dict[str, str]:
    """An address or a number stands for the one person who has it."""
    table, found = book.setup.agents, dict[str, set[str]]()
    for column in table.columns[1:]:
        if column.role == "email" or words.PERSONAL_ID.search(words.heading(column.title)):
            for person, text in table.texts(column).items():
                found.setdefault(text, set()).add(book.labels["agents"][person])
    return {text: own.pop() for text, own in found.items() if len(own) == 1}


def _of_rankers(text: str, book: Rulebook) -> str:
    """The reader speaks of goods and groups, where the organiser may know supervisors."""
    column, good = column_of_supervisors(book.setup), book.words.good
    if column is not None:
        who = f"{column.title if column.title[1:] != column.title[1:].lower() else column.title.lower()} or {good}"
    else:
        who = good if all(own.is_an_option for own in book.rankers.values()) else f"{good} or group"
    phrases = {
        f"{good} or group": who,
        f"not among the {book.words.goods}": f"no {who} of yours",
        f"the name of the {good} is": f"the name of the {who} is",
        "under the supervisors or groups": "ranked by",
    }
    pattern = "|".join(['"[^"]*"', *map(re.escape, phrases)])  # what is quoted is the table's own text
    return re.sub(pattern, lambda found: phrases.get(found[0], found[0]), text)


def read(book: Rulebook, name: str, data: bytes, options: Options) -> TableRead:
    numbers, people, notes = {own.name: own.id for own in owners(book).values()}, book.ids["agents"], Notes()

    def plain(text: str) -> str:
        text = _OTHER_SHAPE.sub("the cells are not what you said that they are.", text)
        text = text.replace("in the preferences", "in your tables").replace("the preferences have", "your tables have")
        text = in_their_words(_ABOUT_FLAGS.sub("", text).replace("in the priorities", "in the table"), book.words)
        return capitalised(_of_rankers(text, book))

    several = [own for own in book.rankers.values() if not own.is_an_option]
    groups = {own.name: [book.labels["goods"][row] for row in own.options] for own in several}

    try:
        how = ReadOptions(priorities=(name, data), **options)
        found = read_priorities(name, data, list(people), list(numbers), how, notes, _aliases(book), groups or None)
    except InputError as error:
        if isinstance(error, Doubt) and error.remedies:
            question = as_question(error, options, book.words)
            return TableRead(problem=question["text"], question=question)
        return TableRead(problem=plain(str(error)))
    if "" in found:
        return TableRead(
            problem=f"This table does not say who ranks. For one order everywhere, add it as a column of the "
            f"{book.words.agents}, and then add the rule on who goes first."
        )
    rankings = {
        numbers[owner]: [[people[own] for own in ([tie] if isinstance(tie, str) else tie)] for tie in ranking]
        for owner, ranking in found.items()
    }
    warnings = list(map(plain, notes.warnings[:_MOST_WARNINGS]))
    if apart := [book.labels["goods"][row] for own in several for row in own.options if row in rankings]:
        warnings.append(f"The table names {listing(apart)} directly, so no supervisor's ranking or link counts there.")
    said = notes.priority[0].replace("Priorities are", "it is").replace("for each good", "for each who ranks")
    return TableRead(rankings, how=plain(said), warnings=warnings)


def replaced(book: Rulebook, rankings: dict[int, Tiers]) -> dict[int, str]:
    """The rankings that would go: those of the same name, and of a named supervisor's options."""
    known = owners(book)
    numbers = (own for number in rankings for own in (number, *known[number].options))
    return {own: known[own].name for own in numbers if own in book.setup.rankings}


def take(setup: Setup, book: Rulebook, rankings: dict[int, Tiers]) -> str:
    """`book` is that of the setup as it is."""
    if not rankings.keys() <= owners(book).keys():
        raise InputError("The tables changed while this was read. Try again.")
    gone = replaced(book, rankings)
    setup.rankings = {number: own for number, own in setup.rankings.items() if number not in gone}
    setup.rankings |= {number: Ranking(tiers, "table", last_id=setup.last_id) for number, tiers in rankings.items()}
    return f"Took {counted(len(rankings), 'ranking')} from the table" + (
        f", in place of {'that' if len(gone) == 1 else 'those'} of {listing(list(gone.values()))}." if gone else "."
    )
