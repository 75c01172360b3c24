"""The paper's classes of valuations. Goods worth 0 to an agent are left out of its tests.

Each `…_breach` function returns an agent and the goods that break the condition, or None.
"""

import graphlib
import itertools
import math
from collections.abc import Sequence

import numpy as np

from lexnash.model.numbers import ZERO
from lexnash.model.valuation import Valuation

Breach = tuple[int, list[int]]

_CLEAR = 1e-4  # far above the error of a sum of logarithms at the largest sizes allowed


def lexicographic_breach(valuations: Sequence[Valuation]) -> Breach | None:
    """The goods are one good and the lower ones that together are worth at least as much."""
    for agent, valuation in enumerate(valuations):
        if valuation.is_ranking and valuation.is_strict:
            continue
        logs = valuation.logs
        unclear = np.flatnonzero(logs[:-1] - np.logaddexp.accumulate(logs[::-1])[-2::-1] < _CLEAR)
        for position in unclear.tolist():
            if reach := _outweighing(valuation, position):
                return agent, valuation.order[position : reach + 1].tolist()
    return None


def _outweighing(valuation: Valuation, position: int) -> int | None:
    """The first place at which the goods below `position` add up to the good there."""
    values = (valuation.ladder.value(tier) for tier in valuation.tiers[position:].tolist())
    missing = next(values, ZERO)
    for reach, value in enumerate(values, position + 1):
        missing -= value
        if missing <= 0:
            return reach
        if missing > value * (len(valuation.order) - reach - 1):
            break
    return None


def doubling_breach(valuations: Sequence[Valuation]) -> Breach | None:
    """The goods are one good and the next, which is worth more than half of it."""
    for agent, valuation in enumerate(valuations):
        if valuation.is_ranking and valuation.is_strict:
            continue
        for position in np.flatnonzero(-np.diff(valuation.logs) < math.log(2) + _CLEAR).tolist():
            better, worse = valuation.order[position : position + 2].tolist()
            if valuation.value(better) < 2 * valuation.value(worse):
                return agent, [better, worse]
    return None


def identical_breach(valuations: Sequence[Valuation]) -> Breach | None:
    """The good is one that the agent values otherwise than the first agent does."""
    first = valuations[0]
    key = first.key
    for agent, valuation in enumerate(valuations):
        if valuation.key != key:
            for good in itertools.chain(first.order.tolist(), valuation.order.tolist()):
                if valuation.value(good) != first.value(good):
                    return agent, [good]
    return None


def common_order(valuations: Sequence[Valuation], good_count: int) -> list[int] | None:
    """An order of the wanted goods that agrees with every agent's, if there is one."""
    found = _order_or_cycle(valuations, good_count)
    return found if isinstance(found, list) else None


def order_breaches(valuations: Sequence[Valuation], good_count: int) -> list[Breach]:
    """A circle of preferences: each agent puts its first good above its second."""
    found = _order_or_cycle(valuations, good_count)
    return [] if isinstance(found, list) else list(found)


def _order_or_cycle(valuations: Sequence[Valuation], good_count: int) -> list[int] | tuple[Breach, ...]:
    longest = max(range(len(valuations)), key=lambda agent: len(valuations[agent].order))
    place = np.full(good_count, -1)
    place[valuations[longest].order] = np.arange(len(valuations[longest].order))
    for agent, valuation in enumerate(valuations):
        shared = valuation.order[place[valuation.order] >= 0]
        for position in np.flatnonzero(np.diff(place[shared]) < 0)[:1].tolist():
            pair = shared[position : position + 2].tolist()
            return (agent, pair), (longest, pair[::-1])
    above: dict[int, dict[int, int]] = {}
    distinct = {valuation.order.tobytes(): agent for agent, valuation in enumerate(valuations)}
    for agent in distinct.values():
        order = valuations[agent].order.tolist()
        for good in order[:1]:
            above.setdefault(good, {})
        for better, worse in itertools.pairwise(order):
            above.setdefault(worse, {})[better] = agent
    try:
        return list(graphlib.TopologicalSorter(above).static_order())
    except graphlib.CycleError as error:
        return tuple((above[worse][better], [better, worse]) for better, worse in itertools.pairwise(error.args[1]))
