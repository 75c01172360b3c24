"""The certificate of a bound: a branch tree with prices at each leaf. docs/proof.md gives its form."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from lexnash.model.instance import Instance
from lexnash.model.numbers import Floats, Rational
from lexnash.model.valuation import Valuation
from lexnash.pricing.market import Market
from lexnash.pricing.residual import Residual
from lexnash.pricing.restrictions import Restrictions

SERVICE_POWER = gmpy2.mpq(1, 2)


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


def read_leaves(market: Market, certificate: Mapping[str, Any]) -> list[tuple[Restrictions, Floats]]:
    """Rebuild the leaves, which together cover every allocation, and set the market's shift."""
    try:
        market.shift = float(certificate["shift"])
        vectors = [np.array([float(price) for price in vector]) for vector in certificate["prices"]]
        if not abs(market.shift) < 1e9 or not all(
            len(vector) == len(market.capacity) and ((vector >= 0) & (vector < math.inf)).all() for vector in vectors
        ):
            raise BadCertificate("its prices do not fit this instance")
        leaves, waiting = [], [Restrictions()]
        for node in certificate["tree"]:
            restrictions = waiting.pop()
            if "prices" in node:
                leaves.append((restrictions, vectors[_index(node["prices"], len(vectors))]))
                continue
            agent, good = _index(node["agent"], market.agent_count), _index(node["good"], market.good_count)
            slot = market.slot_of((market.positions(agent, [good]) or [])[0])
            waiting += reversed(restrictions.split(market, slot, _index(node["count"], market.slot_end(slot) - slot)))
    except (KeyError, IndexError, TypeError, ValueError, OverflowError):
        raise BadCertificate("its tree or prices are malformed") from None
    if waiting:
        raise BadCertificate("its tree leaves a branch out")
    return leaves


def _index(raw: object, size: int) -> int:
    if type(raw) is not int or not 0 <= raw < size:
        raise IndexError
    return raw


def service_instance(residual: Residual) -> Instance:
    """An instance whose p-mean, for p > 0, rises with the served weight of this one and with nothing else."""
    instance = residual.instance
    valuations = []
    for agent, utility in enumerate(residual.base_utility):
        goods = [] if utility else residual.open_goods(agent).tolist()
        valuations.append(Valuation.from_ranks(goods, [0] * len(goods)))
    limits = {name: len(base) + 1 for name, base in zip(instance.agents, residual.base)}
    rules = instance.rules.to_dict() | {"max_goods": limits}
    return Instance(instance.agents, instance.goods, valuations, weights=instance.entitlements, **rules)


def weight_grain(weights: Sequence[Rational]) -> Rational:
    """Every served weight is a multiple of this, so a bound within less of one is a proof."""
    return gmpy2.mpq(gmpy2.gcd(*(w.numerator for w in weights)), gmpy2.lcm(*(w.denominator for w in weights)))
