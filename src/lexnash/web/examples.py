"""A full example of each kind, with made-up people and answers."""

import itertools
import random
from collections.abc import Callable, Iterator

from lexnash.web.workspace import advice, pasting
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.arranging import Rows, arrange
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup

TITLES = {
    "one": "Example: thesis projects", "periods": "Example: an activity day",
    "several": "Example: elective courses", "everything": "Example: an estate",
}  # fmt: skip

_FIRST = "Ada Ben Cleo Dev Ebba Finn Gita Hugo Inès Jonas Kofi Lena Mats Noor Omar Pia Rosa Sami Tess Yuki"
_LAST = "Adler Berg Costa Dunn Eze Farah Gray Horvat Ito Jung Kaya Lund Moreau Novak Okoye Park Quist Rossi Silva"
_WORKSHOPS = """Workshop|Seats|Smallest size|Years|Room|Description
Baking|16|6|7-10|Kitchen|Bake bread, and take it home.
Chess|20|4|7-10|Library|Openings, puzzles and a small tournament.
Choir|24|12|7-10|Music room|Learn three songs in parts.
Climbing|16|6|9-10|Sports hall|Ropes and shoes are provided.
Comics|20|6|7-10|Art room|Draw a page of your own.
Crêpes|16|6|7-10|Canteen|Cook in French.
Drama|24|8|7-10|Stage|Games, and a short play.
First aid|20|6|7-10|Room 12|What to do until help comes.
Football|28|10|7-10|Field|Bring boots.
Kayaking|16|6|8-10|Boathouse|You must be able to swim.
Photography|18|6|7-10|Room 4|Light and framing, with a phone.
Pottery|18|6|7-10|Workshop|Throw a bowl on the wheel.
Robotics|20|6|7-10|Computer room|Build a robot that follows a line.
Woodland trail|26|8|7-10|Main gate|Tracks, trees and a shelter."""
_TOPICS = {
    "Dr Okafor": "Compiler fuzzing|Type inference|Garbage collection|Fast parsers|Program repair",
    "Dr Lindqvist": "Bird song|Crop images|Tide models|Glacier maps|Storm tracks",
    "Dr Rao": "Route planning|Timetabling|Fair queues|Warehouse robots|Grid storage",
    "Dr Weiss": "Sign language|Old handwriting|Speech in noise|Plain summaries|Dialect maps",
    "Dr Amari": "Sleep sensors|Protein folds|Gait analysis|Scan triage|Vaccine routes",
}
_COURSES = """Course|Seats|Credits|When|Description
Astronomy|24|5|Monday 10:00|The sky, from the planets outwards.
Cryptography|20|10|Monday 10:00|Ciphers, keys and proofs.
Design|18|5|Tuesday 14:00|Drawing as a way to think.
Ecology|30|5|Tuesday 14:00|With two days in the field.
Ethics|40|5|Wednesday 9:00|Hard cases, old and new.
Film|22|5|Wednesday 9:00|A century in twelve films.
Japanese|20|10|Thursday 16:00|For beginners.
Statistics|40|10|Friday 11:00|What data can and cannot say."""
_THINGS = "table|clock|vase|rug|lamp|chair|mirror|chest"
_KINDS_OF_THING = "Oak|Silver|Blue|Old|Small"


def _names(rng: random.Random, count: int) -> list[str]:
    return rng.sample([f"{first} {last}" for first in _FIRST.split() for last in _LAST.split()], count)


def _table(text: str) -> Rows:
    return [line.split("|") for line in text.splitlines()]


def _activity_day(rng: random.Random) -> tuple[Rows, Rows]:
    classes = itertools.cycle([(f"{year}{letter}", str(year)) for year in range(7, 11) for letter in "ab"])
    pupils = sorted(
        ([name, *own] for name, own in zip(_names(rng, 240), classes)), key=lambda row: (int(row[2]), row[1])
    )
    return _table(_WORKSHOPS), [["Name", "Class", "Year"], *pupils]


def _theses(rng: random.Random) -> tuple[Rows, Rows]:
    projects = [[topic, name, "4"] for name, topics in _TOPICS.items() for topic in topics.split("|")]
    return [["Project", "Supervisor", "Supervisor max"], *projects], [["Name"], *([name] for name in _names(rng, 18))]


def _courses(rng: random.Random) -> tuple[Rows, Rows]:
    return _table(_COURSES), [["Name"], *([name] for name in _names(rng, 80))]


def _estate(_: random.Random) -> tuple[Rows, Rows]:
    things = [[f"{kind} {thing}"] for kind in _KINDS_OF_THING.split("|") for thing in _THINGS.split("|")]
    return [["Name"], *things], _table("Name|Share\nAnna|1/2\nBruno|1/4\nCarla|1/4")


_TABLES: dict[str, Callable[[random.Random], tuple[Rows, Rows]]] = {
    "one": _theses, "periods": _activity_day, "several": _courses, "everything": _estate,
}  # fmt: skip


def example(kind: str) -> tuple[Setup, list[tuple[int, Answer]]]:
    rng, setup = random.Random(kind), KINDS[kind].setup(TITLES[kind])
    for table, rows in zip(("goods", "agents"), _TABLES[kind](rng)):
        pasting.paste(setup, table, arrange(setup, table, rows, True, {}))
    for rule in itertools.chain.from_iterable(advice.suggested(Rulebook(setup)).values()):
        setup.add_rule(rule.sentence, rule.blanks)
    columns = {column.title: column.id for column in setup.goods.columns}
    if kind == "several":
        setup.add_rule("own_sum", {"sum": columns["Credits"], "max": 20})
        setup.add_rule("own_count", {"goods_by": columns["When"], "max": 1})
    return setup, list(_answers(rng, Rulebook(setup)))


def _answers(rng: random.Random, book: Rulebook) -> Iterator[tuple[int, Answer]]:
    """Some options are liked by many, and one person in 24 does not answer."""
    names = book.setup.goods.of_role("name")
    appeal = {name: 0.7 + rng.random() ** 2 for name in names.values()}
    for person in (own for place, own in enumerate(book.rows["agents"], 1) if place % 24):
        answer, offered = Answer(book.setup.ballot.form), set(book.offered(person))
        for options in book.sections.values():
            liking = {own: appeal[names[own]] * rng.expovariate(1) for own in options if own in offered}
            best = sorted(liking, key=liking.__getitem__, reverse=True)
            if answer.form == "points":
                scale = book.setup.ballot.points / sum(liking.values())
                answer.marks |= {own: points for own in best if (points := int(scale * liking[own]))}
            else:
                answer.marks |= {own: rank for rank, own in enumerate(best[:4], 1)}
        yield person, answer
