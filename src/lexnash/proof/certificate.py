"""The certificate of a bound: a branch tree with prices at each leaf. docs/proof.md gives its form."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lexnash.clock import Clock
from lexnash.model.numbers import Floats
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions

LARGEST_PRICE = 1e250  # so that no sum of prices overflows
_LARGEST_SHIFT = 1e9


class BadCertificate(Exception):
    """The certificate is malformed, or is for another instance."""


@dataclass(eq=False)
class Node:
    """At `prices`, no allocation within `restrictions` has a total score above `bound`."""

    restrictions: Restrictions
    prices: Floats
    bound: float
    split: tuple[int, int] | None = None  # a slot and a count
    children: tuple["Node", ...] = ()

    def leaves(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            node = stack.pop()
            stack += node.children
            if not node.children:
                yield node


def write_tree(market: Market, root: Node) -> dict[str, Any]:
    """The nodes are listed depth first, the branch that takes more before the one that takes fewer."""
    tree: list[dict[str, int]] = []
    numbered: dict[bytes, int] = {}
    prices: list[list[float]] = []
    stack = [root]
    while stack:
        node = stack.pop()
        if node.split is None:
            if numbered.setdefault(node.prices.tobytes(), len(prices)) == len(prices):
                prices.append(node.prices.tolist())
            tree.append({"prices": numbered[node.prices.tobytes()]})
        else:
            slot, count = node.split
            tree.append({"agent": market.agent_at(slot), "good": market.goods.item(slot), "count": count})
            stack += reversed(node.children)
    return {"kind": "prices", "shift": market.shift, "prices": prices, "tree": tree}


def read_leaves(market: Market, certificate: Mapping[str, Any], clock: Clock) -> list[tuple[Restrictions, Floats]]:
    """Rebuild the leaves, which together cover every allocation, and set the market's shift."""
    shift, vectors, tree = (certificate.get(key) for key in ("shift", "prices", "tree"))
    if not (_is_between(shift, -_LARGEST_SHIFT, _LARGEST_SHIFT) and type(vectors) is list and type(tree) is list):
        raise BadCertificate("its shift, tree or prices are missing or malformed")
    market.set_shift(float(certificate["shift"]))
    prices = [_read_prices(vector, len(market.capacity)) for vector in clock.watch(vectors, "reading the prices")]
    leaves, waiting = [], [Restrictions()]
    try:
        for node in tree:
            clock.check()
            restrictions = waiting.pop()
            if "prices" in node:
                leaves.append((restrictions, prices[_index(node["prices"], len(prices))]))
                continue
            agent, good = _index(node["agent"], market.agent_count), _index(node["good"], market.good_count)
            slot = market.slot_of((market.positions(agent, [good]) or [])[0])
            waiting += reversed(restrictions.split(market, slot, _index(node["count"], market.slot_end(slot) - slot)))
    except (KeyError, IndexError, TypeError):
        raise BadCertificate("its tree is malformed") from None
    if waiting:
        raise BadCertificate("its tree leaves a branch out")
    return leaves


def _read_prices(vector: Any, size: int) -> Floats:
    if type(vector) is not list or len(vector) != size:
        raise BadCertificate("its prices do not fit this instance")
    if not all(_is_between(price, 0, LARGEST_PRICE) for price in vector):
        raise BadCertificate(f"a price is not a number from 0 to {LARGEST_PRICE:g}")
    return np.array(vector, dtype=float)


def _is_between(raw: Any, least: float, most: float) -> bool:
    return isinstance(raw, float | int) and not isinstance(raw, bool) and least <= raw <= most


def _index(raw: object, size: int) -> int:
    if type(raw) is not int or not 0 <= raw < size:
        raise IndexError
    return raw
