"""What the priorities hang on: the columns that a common order follows, and those that no list may show."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from lexnash.formats import column_order
from lexnash.formats.tables import words
from lexnash.model.facts import Column
from lexnash.model.instance import Instance
from lexnash.model.words import Step

_MOST_COLUMNS, _MOST_STEPS = 30, 4
_MOST_CHANCE = 0.005  # among a few who are level, some column is in order by chance
_MARKS = re.compile(
    r"\b(?:(?:result|exam|examination|test|grade|mark|score|percent|percentage|percentile|average|merit|"
    r"attainment|[cw]?gpa|wam|nota|moyenne|resultat|resultado|cijfer|voto|punkt|punkte|punktzahl)s?|"
    r"\w*(?:ergebnis|durchschnitt|notenschnitt)\w*|noten?)\b|%"
)


def private_columns(instance: Instance) -> set[Column]:
    """A list may hang on a door, where it must not show anyone's priority or grade.

    An order alone cannot tell which columns decided its ties, so where its origin is unknown, these are all.
    """
    priorities, columns = instance.rules.priorities, instance.facts.agents
    if not priorities.rankings:
        return set()
    if (origin := priorities.origin(instance.words)) is None:
        return set(columns.values())
    keys, patterns = {step.column for step in origin.steps}, (_MARKS, words.AMOUNT, words.VALUES, words.RANKS)
    grades = {own for title, own in columns.items() if any(each.search(words.heading(title)) for each in patterns)}
    return {own for title, own in columns.items() if title in keys} | (grades - set(instance.rules.columns))


def steps_of(instance: Instance) -> Sequence[Step]:
    """The keys of a common order: those that it was made from, or else the columns by which it is sorted."""
    priorities = instance.rules.priorities
    if len(priorities.rankings) != 1 or priorities.rankings[0].name:
        return []
    if (origin := priorities.origin(instance.words)) is not None:
        return origin.steps
    tier_of = {name: priorities.rankings[0].tier([agent]) for agent, name in enumerate(instance.agents)}
    order = sorted(tier_of, key=tier_of.__getitem__)
    columns = list(instance.facts.agents.values())[:_MOST_COLUMNS]
    readings, steps = dict[Column, list[Step]](), list[Step]()
    level = list(pairwise(order))  # the neighbours whom no step has parted yet
    while len(steps) < _MOST_STEPS and any(tier_of[one] != tier_of[other] for one, other in level):
        for column in columns:
            if column not in readings:
                readings[column] = _readings(column, order)
            followed = (own for own in readings[column] if _is_followed(own, level, tier_of))
            if (step := next(followed, None)) and (not steps or _chance(steps, step, order) < _MOST_CHANCE):
                break
        else:
            break
        steps.append(step)
        level = [(one, other) for one, other in level if step.levels.get(one) == step.levels.get(other)]
    return steps


def _chance(before: list[Step], step: Step, agents: list[str]) -> float:
    """That those who are level in the steps before, put in a random order, are sorted by this one."""

    def log_orders(steps: list[Step]) -> float:
        ties = Counter(tuple(own.levels.get(name) for own in steps) for name in agents)
        return sum(math.lgamma(size + 1) for size in ties.values())

    return math.exp(log_orders([*before, step]) - log_orders(before))


def _readings(column: Column, order: list[str]) -> list[Step]:
    """Words with no order of their own need only stand together."""
    texts = column_order.texts_of(column)
    distinct = dict.fromkeys(texts[name] for name in order if name in texts)
    orders = [keys for _, keys in column_order.orders(distinct, column.name)] if distinct else []
    if not orders and 2 * len(distinct) <= len(order):
        orders = [{text: place for place, text in enumerate(distinct)}]
    return [Step(column.name, {name: keys[texts[name]] for name in order if name in texts}) for keys in orders]


def _is_followed(step: Step, neighbours: list[tuple[str, str]], tier_of: dict[str, int]) -> bool:
    """Its values must change, run one way, blanks last, and part nobody who ties."""
    ways, is_parting = set[Any](), False
    for one, other in neighbours:
        if (first := step.levels.get(one)) != (second := step.levels.get(other)):
            if first is None or tier_of[one] == tier_of[other]:
                return False
            ways |= set() if second is None else {first < second}
            is_parting = True
            if len(ways) > 1:
                return False
    return is_parting
