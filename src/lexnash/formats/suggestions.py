"""The columns that plainly ask for a rule which is not there, each with the rule that would use it."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from lexnash.errors import listing, quoted
from lexnash.formats.tables import words
from lexnash.model import facts
from lexnash.model.facts import Column
from lexnash.model.instance import Instance

_MOST_COLUMNS = 200  # of each table
_MOST_VALUES = 200
_ANSWERS = {"yes", "no", "y", "n", "true", "false", "x", "none", "other"}


class Suggestion(NamedTuple):
    columns: list[str]
    purpose: str
    rule: dict[str, Any]

    def __str__(self) -> str:
        columns = f"column{'s' * (len(self.columns) > 1)} {listing(list(map(quoted, self.columns)))}"
        rule = json.dumps(self.rule, ensure_ascii=False)
        return f"no rule uses the {columns}. To {self.purpose}, put this in a file for --rules: {rule}"


def suggestions(instance: Instance) -> list[Suggestion]:
    skipped = {(column.kind, column.name) for column in instance.rules.columns} | instance.source.unlisted
    agents = list(instance.facts.agents.values())[:_MOST_COLUMNS]
    of_agents, of_goods = (
        [column for column in own if column.cells and (column.kind, column.name) not in skipped][:_MOST_COLUMNS]
        for own in (agents, instance.facts.goods.values())
    )
    found = [each for column in of_goods for each in _for_goods(instance, column, agents)]
    return [*found, *_for_sizes(instance, of_agents), *_for_company(instance, of_agents)]


def _is_numeric(column: Column) -> bool:
    return all(len(cell) == 1 and not isinstance(facts.key_of(cell[0]), str) for cell in column.cells.values())


def _for_goods(instance: Instance, column: Column, agents: list[Column]) -> Iterator[Suggestion]:
    nouns, heading = instance.words, words.heading(column.name)
    partners = [own for own in agents if words.is_about(column.name, own.name)]
    partners = partners or [own for own in agents if _shares_values(column, own)]
    if words.CREDITS.search(heading) and _is_numeric(column):
        quota = {"sum": column.name, "each": "agent", "max": facts.written(3 * max(column.holders))}
        yield Suggestion(
            [column.name], f"limit each {nouns.agent}'s total, at a number of your own", {"quotas": [quota]}
        )
    elif _is_numeric(column) and (by := [own.name for own in agents if words.is_for_each(column.name, own.name)]):
        side = "min" if words.LEAST.search(heading) else "max"
        quotas = [
            {"goods": {column.name: count}, "agents_by": by[0], "each": "good", side: count}
            for count in map(facts.written, column.holders)
        ]
        yield Suggestion([column.name], f"hold each {by[0]} to it", {"quotas": quotas})
    elif partners and words.is_bound(column.name) and _is_numeric(column) and _is_numeric(partners[0]):
        side = "min" if words.LEAST.search(heading) or words.FROM.search(heading) else "max"
        quotas = [
            {"goods": {column.name: end}, "agents": {partners[0].name: {"not": {side: end}}}, "max": 0}
            for end in map(facts.written, column.holders)
        ]
        yield Suggestion([column.name], f"hold {nouns.agents} to it by their {partners[0].name}", {"quotas": quotas})
    elif partners:
        purpose = f"give each {nouns.good} only to {nouns.agents} whose {partners[0].name} is among its {column.name}"
        yield Suggestion([column.name], purpose, {"eligible": [{"agent": partners[0].name, "good": column.name}]})


def _shares_values(of_goods: Column, of_agents: Column) -> bool:
    """Single numbers, and yes and no, are alike by chance."""
    if len(set(of_agents.cells.values())) > _MOST_VALUES or _is_numeric(of_goods):
        return False
    values = [key for key in of_goods.holders if not isinstance(key, str) or key.casefold() not in _ANSWERS]
    shared = sum(key in of_agents.holders for key in values)
    return 3 * shared >= 2 * len(values) > 0 and 4 * shared >= len(of_agents.holders)


def _for_sizes(instance: Instance, columns: list[Column]) -> Iterator[Suggestion]:
    for column in columns if instance.rules.sizes.of_agents is None else ():
        if (
            words.SIZE.fullmatch(words.heading(column.name))
            and _is_numeric(column)
            and len(column.holders.keys() - {1})
        ):
            purpose = f"let each {instance.words.agent} take up that many places"
            yield Suggestion([column.name], purpose, {"sizes": column.name})


def _for_company(instance: Instance, columns: list[Column]) -> Iterator[Suggestion]:
    wishes, nouns = list[str](), instance.words
    for column in columns:
        heading, cells = words.heading(column.name), list(column.cells.items())[:100]
        known = instance.agent_names.numbers
        pairs = [(name, other) for name, cell in cells for other in cell[:1] if other in known and other != name]
        if not words.FRIENDS.search(heading) and 2 * len(pairs) <= len(cells):
            continue
        if not words.APART.search(heading):
            wishes.append(column.name)
        elif pairs and not any(quota.agents.listed for quota in instance.rules.quotas):
            quota = {"agents": list(pairs[0]), "each": "good", "max": 1}
            yield Suggestion([column.name], "keep two apart, with one such quota for each pair", {"quotas": [quota]})
    if wishes and not instance.rules.friends:
        purpose = f"put each {nouns.agent} with at least one of those named"
        yield Suggestion(wishes, purpose, {"friends": wishes if len(wishes) > 1 else wishes[0]})
