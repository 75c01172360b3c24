"""Turn the `rankings` or `valuations` of an instance into one Valuation for each agent."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lexnash import limits
from lexnash.errors import InputError, counted, quoted
from lexnash.model import numbers
from lexnash.model.decimals import parse_row
from lexnash.model.names import Names, as_list, is_list
from lexnash.model.valuation import Valuation

_LONG_ROW = 100


def read_rankings(raw: object, agents: Names, goods: Names) -> list[Valuation]:
    found = {}
    for agent, ranking, place in _rows(raw, "rankings", agents):
        if not is_list(ranking):
            raise InputError(f"{place}: expected a list of goods, best first, found {quoted(ranking)}.")
        if set(map(type, ranking)) <= {str}:
            found[agent] = Valuation.from_ranks(goods.distinct(ranking, place))
            continue
        tiers = [
            as_list(tier, place, "goods") if is_list(tier) or isinstance(tier, set | frozenset) else [tier]
            for tier in ranking
        ]
        ranks = [rank for rank, tier in enumerate(tiers) for _ in tier]
        found[agent] = Valuation.from_ranks(goods.distinct([good for tier in tiers for good in tier], place), ranks)
    return [found.get(agent) or Valuation.from_ranks([]) for agent in range(len(agents))]


def read_valuations(raw: object, agents: Names, goods: Names) -> list[Valuation]:
    found = {}
    for agent, row, place in _rows(raw, "valuations", agents):
        if isinstance(row, Mapping):
            found[agent] = _valuation(goods.distinct(list(row), place), list(row.values()), goods, place)
            continue
        if not is_list(row):
            raise InputError(f"{place}: expected an object of values or a row of numbers, found {quoted(row)}.")
        if goods.open and not len(goods):
            _number_by_default(goods, "g", len(row))
        if len(row) != len(goods):
            raise InputError(f"{place}: {counted(len(row), 'value')} for {counted(len(goods), 'good')}.")
        found[agent] = _valuation(range(len(row)), row, goods, place)
    return [found.get(agent) or Valuation.from_values([], []) for agent in range(len(agents))]


def _number_by_default(names: Names, prefix: str, count: int) -> None:
    for number in range(1, count + 1):
        names.number(f"{prefix}{number}", f"{names.kind}s")
    names.open = False


def _rows(raw: Any, key: str, agents: Names) -> Iterator[tuple[int, Any, str]]:
    if is_list(raw):
        if agents.open:
            _number_by_default(agents, "a", len(raw))
        if len(raw) != len(agents):
            raise InputError(f"{key}: {counted(len(raw), 'row')} for {counted(len(agents), 'agent')}.")
        raw = dict(zip(agents.numbers, raw))
    total = 0
    for agent, row, place in agents.entries(raw, key):
        total += len(row) if is_list(row) or isinstance(row, Mapping) else 0
        limits.check(total, limits.PREFERENCES, "preferences")
        yield agent, row, place


def _valuation(numbered: Sequence[int], values: Sequence[Any], goods: Names, place: str) -> Valuation:
    if len(values) >= _LONG_ROW and (decimals := parse_row(values)) is not None:
        return Valuation.from_decimals(np.array(numbered, dtype=np.int32), *decimals)
    parsed = []
    for good, raw in zip(numbered, values):
        try:
            value = numbers.parse(raw)
            if (value[0] if isinstance(value, tuple) else value) < 0:
                raise InputError(f"{quoted(raw)} is negative. A value must be 0 or more.")
        except InputError as error:
            raise InputError(f"{place}, good {quoted(list(goods.numbers)[good])}: {error}") from None
        parsed.append(value)
    return Valuation.from_values(numbered, parsed)
