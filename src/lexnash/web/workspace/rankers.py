"""Who ranks the people: an option, a supervisor who is named in a column, or the options of a rule."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lexnash.errors import InputError
from lexnash.formats.tables.spelling import key_of
from lexnash.model.rules.caps import Cap
from lexnash.web.workspace.draft import Draft
from lexnash.web.workspace.setup import Column, Setup, Supervisor


class Ranker(NamedTuple):
    """`id` is the lasting number of the option, the supervisor or the rule."""

    id: int
    name: str
    options: tuple[int, ...]

    @property
    def is_an_option(self) -> bool:
        return self.options == (self.id,)


def column_of_supervisors(setup: Setup) -> Column | None:
    rule = setup.rule("rankings")
    return setup.goods.column(rule.blanks.get("good")) if rule else None


def named_in(setup: Setup, column: Column | None) -> dict[str, list[int]]:
    """Each name in the column, as it is first spelt, with its options. Two names in one cell rank as one."""
    spelt, found = dict[str, str](), dict[str, list[int]]()
    for row, text in setup.goods.texts(column).items():
        found.setdefault(spelt.setdefault(key_of(text), text), []).append(row)
    return found


def of_several(draft: Draft, groups: Sequence[Cap]) -> Iterator[Ranker]:
    """The supervisors, or the groups that have a rule of their own, each with all their options."""
    setup, rule = draft.lookup.setup, draft.lookup.setup.rule("rankings")
    yield from (Ranker(own.id, own.name, tuple(own.options)) for own in setup.supervisors if own.is_present)
    rows, numbers = list(setup.goods.rows), {own.id for own in setup.rules if own.sentence == "groups"}
    for place, group in enumerate(groups) if rule and rule.blanks.get("groups") else ():
        if (number := draft.origins["groups", place][0]) in numbers:
            yield Ranker(number, group.name, tuple(rows[good] for good in group.goods))


def rankers_in(draft: Draft, groups: Sequence[Cap]) -> dict[int, Ranker]:
    """Each option is with just one. It ranks alone if it has a ranking of its own, or belongs to nobody."""
    setup, labels = draft.lookup.setup, draft.lookup.labels["goods"]
    if setup.rule("rankings") is None:
        return {}
    found, taken = [], dict[int, Ranker]()
    for ranker in sorted(of_several(draft, groups), key=lambda own: own.id not in setup.rankings):
        options = tuple(row for row in ranker.options if row not in setup.rankings)
        if (twice := next((row for row in options if row in taken), None)) is None:
            found += [ranker._replace(options=options)] * bool(options)
            taken |= dict.fromkeys(options, ranker)
        elif ranker.id in setup.rankings:
            raise InputError(
                f"{labels[twice]} would have two rankings, that of {taken[twice].name} and that of {ranker.name}."
            )
    found += [Ranker(row, name, (row,)) for row, name in labels.items() if row not in taken]
    place = {row: place for place, row in enumerate(labels)}
    return {own.id: own for own in sorted(found, key=lambda own: min(map(place.__getitem__, own.options)))}


def follow(setup: Setup) -> list[str]:
    """Bring the supervisors and the rankings up to date with the tables, and say who was taken to be renamed."""
    said = _follow_supervisors(setup)
    known = {*setup.goods.rows, *(own.id for own in setup.supervisors), *(own.id for own in setup.rules)}
    setup.rankings, people = (
        {own: ranking for own, ranking in setup.rankings.items() if own in known},
        setup.agents.rows,
    )
    for ranking in setup.rankings.values():
        ranking.tiers = [own for tier in ranking.tiers if (own := [person for person in tier if person in people])]
    return said


def _follow_supervisors(setup: Setup) -> list[str]:
    """A new name for just the same options is the same supervisor. Any other never gets an old ranking or link."""
    column = column_of_supervisors(setup)
    named, number = named_in(setup, column), column.id if column else 0
    keys, old = set(map(key_of, named)), {key_of(own.name): own for own in setup.supervisors if own.column == number}
    gone = {tuple(own.options): own for key, own in old.items() if own.is_present and key not in keys}
    for own in setup.supervisors:
        own.is_present = False
    said = []
    for name, options in named.items():
        if (found := old.get(key_of(name)) or gone.get(tuple(options))) is None:
            setup.supervisors.append(found := Supervisor(setup.new_id(), number, name, options))
        if key_of(found.name) != key_of(name):
            said.append(f"{name} has the link and any ranking of {found.name}. For another person, replace those.")
        found.name, found.options, found.is_present = name, options, True
    setup.supervisors = [own for own in setup.supervisors if not setup.goods.rows.keys().isdisjoint(own.options)]
    return said


def unused(setup: Setup, rankers: dict[int, Ranker]) -> dict[int, str]:
    """The rankings that no option has any more, each with whose it was."""
    names = {own.id: own.name for own in setup.supervisors}
    names |= {own.id: own.blanks.get("name", "a group") for own in setup.rules if own.sentence == "groups"}
    return {number: names[number] for number in setup.rankings if number not in rankers and number in names}
