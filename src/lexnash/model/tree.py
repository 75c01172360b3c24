"""A record of a recursion tree, for drawing."""

from collections.abc import Sequence
from dataclasses import dataclass

MOST_NODES = 20_000
NO_NODE = -1


@dataclass(frozen=True)
class Branch:
    """`agent` gets `good`, or would have but for `dominator`."""

    parent: int
    good: int
    agent: int
    dominator: int | None = None


class Tree:
    """A node is a Branch, or the bundles of a root. Past MOST_NODES, nodes are left out."""

    def __init__(self) -> None:
        self.nodes: list[Branch | list[list[int]]] = []
        self.best = NO_NODE
        self.is_cut = False

    def add_root(self, bundles: Sequence[Sequence[int]]) -> int:
        return self._add([list(bundle) for bundle in bundles])

    def add_child(self, parent: int, good: int, agent: int) -> int:
        return self._add(Branch(parent, good, agent))

    def add_pruned(self, parent: int, good: int, dominators: dict[int, int]) -> None:
        for agent, dominator in dominators.items():
            self._add(Branch(parent, good, agent, dominator))

    def _add(self, node: Branch | list[list[int]]) -> int:
        self.is_cut = len(self.nodes) >= MOST_NODES
        if self.is_cut:
            return NO_NODE
        self.nodes.append(node)
        return len(self.nodes) - 1
