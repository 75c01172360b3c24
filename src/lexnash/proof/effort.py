"""What the parts of the proof share: a budget of steps, recursion that needs no stack, and formal sums."""

import math
from collections.abc import Generator, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

from lexnash.clock import Clock
from lexnash.model.numbers import Rational
from lexnash.model.objective import Objective

T = TypeVar("T")
#: A recursive function, written as a generator that yields each call and is sent its result.
Recursion: TypeAlias = Generator[Any, Any, T]
#: For each agent of a part of the problem, its utility and its goods beyond the required ones.
Shares: TypeAlias = dict[int, tuple[Rational, tuple[int, ...]]]
#: A formal sum, as thing → coefficient.
Sum: TypeAlias = dict[Any, Rational]


class OutOfSteps(Exception):
    pass


class Effort:
    """A step is about a microsecond of work. Counting them, not time, keeps a run repeatable."""

    def __init__(self, clock: Clock, steps: float = math.inf) -> None:
        self._clock, self._most = clock, steps
        self.steps = self._checked = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > self._checked + 200:  # often, since a step on very long numbers takes far longer
            self._checked = self.steps
            self._clock.report("proving", count=self.steps, total=int(self._most) if self._most < math.inf else None)
            if self.steps > self._most or self._clock.expired():
                raise OutOfSteps


def run(call: Recursion[T]) -> T:
    stack, result = [call], None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as stop:
            stack.pop()
            result = stop.value
    return result  # type: ignore[return-value]


def add_to(total: Sum, other: Sum, factor: Rational) -> Sum:
    for thing, coefficient in other.items():
        total[thing] = total.get(thing, 0) + factor * coefficient
        if not total[thing]:
            del total[thing]
    return total


def better_of(objective: Objective, first: Shares | None, second: Shares | None) -> Shares | None:
    if first is None or second is None:
        return second if first is None else first
    changed = [agent for agent in first if first[agent][0] != second[agent][0]]
    sign = objective.compare([(a, second[a][0]) for a in changed], [(a, first[a][0]) for a in changed])
    return second if sign > 0 else first


def components(agents: Iterable[int], links: Mapping[Any, Sequence[int]]) -> list[tuple[list[int], list[Any]]]:
    """Split the agents into sets that share no link, smallest first, each with its links."""
    links_of: dict[int, list[Hashable]] = {agent: [] for agent in agents}
    for link, linked in links.items():
        for agent in linked:
            links_of[agent].append(link)
    parts, seen = [], set()
    while links_of:
        agent, pending = links_of.popitem()
        members, own = [agent], []
        while pending:
            link = pending.pop()
            if link not in seen:
                seen.add(link)
                own.append(link)
                for other in links[link]:
                    if other in links_of:
                        members.append(other)
                        pending += links_of.pop(other)
        parts.append((sorted(members), own))
    return sorted(parts, key=lambda part: len(part[0]))
