"""The depth-first walk that OptimalCompletion and OptimalRestrictedCompletion share."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from lexnash.clock import SEARCH_GRACE, Clock, OutOfTime
from lexnash.engine.bound import bound_for
from lexnash.engine.outcome import Outcome, searched
from lexnash.model.instance import Instance
from lexnash.model.numbers import ZERO, Bundles, Rational
from lexnash.model.objective import Objective, PowerMean, Separable
from lexnash.model.tree import Tree

_BOUND_SECONDS = 0.3  # of search for a bound, once the time is up


class Partial(ABC):
    """A partial allocation that grows and shrinks one good at a time."""

    def __init__(self, agent_count: int) -> None:
        self.bundles: Bundles = [[] for _ in range(agent_count)]
        self.utilities: list[Rational] = [ZERO] * agent_count

    @abstractmethod
    def next_choice(self) -> tuple[int, list[int], dict[int, int]] | None:
        """The good to place, its possible takers, and who dominates which of them. None when complete."""

    @abstractmethod
    def give(self, good: int, agent: int) -> None: ...

    @abstractmethod
    def take_back(self, good: int, agent: int) -> None: ...


class Search:
    """The best complete allocation over one or more recursion trees."""

    def __init__(self, instance: Instance, objective: Objective, clock: Clock, tree: Tree | None = None) -> None:
        self._instance, self._objective, self.clock, self._tree = instance, objective, clock, tree
        self.bundles: Bundles = [[] for _ in instance.agents]
        self.utilities: list[Rational] | None = None
        self.leaves = 0
        self.is_cut_short = False

    def should_stop(self) -> bool:
        self.clock.report("searching", count=self.leaves)
        self.is_cut_short = self.is_cut_short or self.clock.expired()
        return self.is_cut_short

    @contextmanager
    def running(self) -> Iterator[None]:
        """A comparison that there is no time for cuts the search short."""
        try:
            yield
        except OutOfTime:
            self.is_cut_short = True

    def offer(self, bundles: Bundles, utilities: list[Rational]) -> bool:
        self.leaves += 1
        is_better = self.utilities is None or self._objective.better(utilities, self.utilities)
        if is_better:
            self.bundles, self.utilities = [list(bundle) for bundle in bundles], list(utilities)
        return is_better

    def explore(self, partial: Partial) -> None:
        """Try every undominated taker of every good. A list stands in for the paper's recursion."""
        tree = self._tree
        node = tree.add_root(partial.bundles) if tree else -1
        path: list[tuple[int, list[int], int]] = []  # a good, its takers left to try (the last has it), the node
        for steps in itertools.count(1):
            if steps % 8 == 0 and self.should_stop():
                return
            if (choice := partial.next_choice()) is not None:
                good, takers, dominated = choice
                if tree:
                    tree.add_pruned(node, good, {agent: dominated[agent] for agent in takers if agent in dominated})
                path.append((good, [agent for agent in reversed(takers) if agent not in dominated], node))
            else:
                if self.offer(partial.bundles, partial.utilities) and tree:
                    tree.best = node
                if path:
                    partial.take_back(path[-1][0], path[-1][1].pop())
            while path and not path[-1][1]:
                path.pop()
                if path:
                    partial.take_back(path[-1][0], path[-1][1].pop())
            if not path:
                return
            good, takers, parent = path[-1]
            partial.give(good, takers[-1])
            node = tree.add_child(parent, good, takers[-1]) if tree else -1

    def outcome(self, method: str) -> Outcome:
        instance, objective = self._instance, self._objective
        if not self.is_cut_short:
            return searched(self.bundles, method, leaves=self.leaves)
        if isinstance(objective, PowerMean):
            clock = Clock(_BOUND_SECONDS)
            clock.grace = SEARCH_GRACE - _BOUND_SECONDS
            outcome = bound_for(instance, objective, self.bundles, 1.0, clock)
        else:
            outcome = Outcome(self.bundles, False, None)
            if isinstance(objective, Separable) and objective.functions is not None:
                everything = enumerate(valuation.total() for valuation in instance.valuations)
                outcome.stats["welfare_upper_bound"] = objective.written_total(everything)
        outcome.stats["leaves"] = self.leaves
        return outcome
