"""The paper's hard instances: its two reductions, and the family with an integrality gap near √2."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from lexnash import limits
from lexnash.errors import InputError, quoted
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.names import as_list
from lexnash.model.numbers import Rational

Tuples = list[tuple[int, ...]]

_B, _C = mpq(10), 3
_LARGEST_INDEX = 1_000
_LARGEST_GAP_SIZE = 512


@dataclass(frozen=True)
class Reduction:
    """An instance with one agent for each tuple: a1 for the first, and so on.

    A matching is a list of tuples that share no index in any position. `threshold_product` is the
    Nash product that a perfect matching gives (3DM) or at least gives (4DM).
    """

    instance: Instance
    tuples: Tuples
    threshold_product: Fraction

    def allocation(self, matching: Iterable[Sequence[int]]) -> dict[str, list[str]]:
        """Matched agents get their signature goods and the others a dummy good each, while those last.

        In 4DM every agent also gets its supporting good. Goods that are left stay unallocated.
        """
        matched = [tuple(each) for each in matching]
        for each in matched:
            if each not in self.tuples:
                raise InputError(f"matching: {each} is not one of the tuples.")
        if any(len(set(column)) < len(column) for column in zip(*matched)):
            raise InputError("matching: two of its tuples share an index.")
        winners = {self.tuples.index(each) for each in matched}
        dummies = [good for good in self.instance.goods if good.startswith("d")]
        allocation = {}
        for count, (agent, each) in enumerate(zip(self.instance.agents, self.tuples)):
            bundle = _signature(each) if count in winners else [dummies.pop()] if dummies else []
            allocation[agent] = bundle + [f"s{count + 1}"] * (len(each) == 4)
        return allocation

    def matching(self, allocation: Mapping[str, Sequence[str]]) -> Tuples:
        """The tuples whose agents hold all their signature goods."""
        agents = zip(self.instance.agents, self.tuples)
        return [each for agent, each in agents if set(_signature(each)) <= set(allocation.get(agent, ()))]


def three_dm(tuples: Sequence[Sequence[int]]) -> Reduction:
    """Perfect 3-dimensional matching as an ordered instance (Section 5 of the paper).

    The optimum reaches `threshold_product` just when there is a perfect matching. Indices start at 1.
    """
    triples, n = _checked(tuples, 3)
    dummies = {f"d{r}": _B ** (10 * n + r) for r in range(len(triples) - n, 0, -1)}
    valuations = []
    for triple in triples:
        values, held = dict(dummies), mpq(0)
        for axis, own, offset in zip("xyz", triple, (0, -10 * n, -20 * n)):
            values |= {
                f"{axis}{r}": (held or 1) * (_C if r == own else 1) * _B ** (offset + r) for r in range(n, 0, -1)
            }
            held += values[f"{axis}{own}"]
        valuations.append(values)
    threshold = math.prod(dummies.values()) * math.prod(
        _C * _B**r * (1 + _C * _B ** (r - 10 * n)) * (1 + _C * _B ** (r - 20 * n)) for r in range(1, n + 1)
    )
    return _reduction(valuations, list(valuations[0]), triples, threshold, {"generator": "3dm"})


def four_dm(tuples: Sequence[Sequence[int]], q: Any = "1/1000") -> Reduction:
    """4-dimensional matching as a doubling instance, with its gap kept (the paper's APX-hardness).

    With H the product of the dummy values, a largest matching of k of the n indices puts the optimal
    Nash product from H·31^k to H·(31 + q)^k·(29 + q)^(n−k). The paper takes exactly 3n tuples; its
    argument holds for up to 16n.
    """
    quadruples, n = _checked(tuples, 4)
    count, small = len(quadruples), numbers.rational(q, "q")
    if not 0 < small < 1:
        raise InputError(f"q must be above 0 and below 1, not {quoted(q)}.")
    if count > 16 * n:
        raise InputError(f"there are {count} tuples for {n} indices; the reduction holds for at most {16 * n}.")
    dummies = {f"d{r}": mpq(2) ** (20 * n + r) / small for r in range(count - n, 0, -1)}
    others = [f"{axis}{r}" for axis in "wxyz" for r in range(1, n + 1)] + [f"s{t}" for t in range(1, count + 1)]
    valuations = []
    for t, quadruple in enumerate(quadruples, 1):
        own = dict(zip([*_signature(quadruple), f"s{t}"], (16, 8, 4, 2, 1)))
        insignificant = {good: small / 2**k for k, good in enumerate((g for g in others if g not in own), 1)}
        valuations.append(dummies | own | insignificant)
    dummy_product = math.prod(dummies.values(), start=mpq(1))
    notes = {"generator": "4dm", "q": str(small), "dummy_product": str(dummy_product)}
    return _reduction(valuations, [*dummies, *others], quadruples, dummy_product * 31**n, notes)


def gap(size: int) -> Instance:
    """Four agents and five goods on which the configuration LP exceeds the optimum by nearly √2.

    `size` is the paper's L. The ratio tends to √2 as it grows, and the least value is 2^(−L²).
    """
    if not 3 <= size <= _LARGEST_GAP_SIZE:
        raise InputError(f"size must be from 3 to {_LARGEST_GAP_SIZE}, not {size}.")
    delta, gamma = mpq(1, size), mpq(1, 2 ** (size * size))
    return Instance.from_valuations(
        [
            [size, 1 + 4 * gamma, 1, 2 * gamma, gamma],
            [size, 2 * gamma, gamma, 1 + 4 * gamma, 1],
            [4 * gamma, 1 + 8 * gamma, 1, 2 * gamma, gamma],
            [4 * gamma, 2 * gamma, gamma, 1 + 8 * gamma, 1],
        ],
        weights=[mpq(1, 2) - delta, mpq(1, 2) - delta, delta, delta],
        notes={"generator": "gap", "size": size},
    )


def _signature(each: Sequence[int]) -> list[str]:
    return [f"{axis}{index}" for axis, index in zip("wxyz"[-len(each) :], each)]


def _checked(raw: object, width: int) -> tuple[Tuples, int]:
    """The tuples, and n, the largest index."""
    tuples = []
    for count, each in enumerate(as_list(raw, "tuples", "tuples"), 1):
        place = f"tuple {count}"
        tuples.append(tuple(numbers.whole_number(index, place) for index in as_list(each, place, "indices")))
        if len(tuples[-1]) != width or not all(0 < index <= _LARGEST_INDEX for index in tuples[-1]):
            raise InputError(f"{place}: expected {width} indices from 1 to {_LARGEST_INDEX:,}, found {quoted(each)}.")
    n = max(map(max, tuples), default=1)
    if len(tuples) < n:
        raise InputError(f"the largest index is {n}, so at least {n} tuples are needed, not {len(tuples)}.")
    limits.check(
        len(tuples) * (len(tuples) + width * n) * (20 * n + len(tuples)), limits.FILE_BYTES, "digits in the instance"
    )
    return tuples, n


def _reduction(
    valuations: list[Any], goods: list[str], tuples: Tuples, threshold: Rational, notes: dict[str, Any]
) -> Reduction:
    notes |= {"tuples": [list(each) for each in tuples], "threshold_product": str(threshold)}
    return Reduction(
        Instance.from_valuations(valuations, goods=goods, notes=notes), tuples, numbers.fraction(threshold)
    )
