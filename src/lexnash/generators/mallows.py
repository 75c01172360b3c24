"""Seeded random instances with Mallows rankings."""

import math

import numpy as np

from lexnash import limits
from lexnash.errors import InputError, quoted
from lexnash.model.instance import Instance
from lexnash.model.numbers import Ints
from lexnash.model.valuation import Valuation

VALUES = ("halving", "doubling", "tight")

_DIGITS = 9


def random(
    agents: int,
    goods: int,
    *,
    phi: float = 1.0,
    values: str = "halving",
    seed: int = 0,
    max_weight: int = 1,
    list_length: int | None = None,
) -> Instance:
    """Draw rankings around g1 > g2 > … with dispersion `phi`: 1 is uniform, 0 is one common order.

    `values` is "halving" (1, 1/2, …), "doubling" (each 2 to 3 times the next) or "tight" (each 1 to
    1.5 times the sum below). Weights are drawn from 1…`max_weight`. Each agent keeps the top
    `list_length` of its ranking.

    >>> random(2, 3, phi=0).ranking("a2")
    [['g1'], ['g2'], ['g3']]
    """
    length = goods if list_length is None else min(list_length, goods)
    for name, number, least in (
        ("agents", agents, 1),
        ("goods", goods, 1),
        ("seed", seed, 0),
        ("max_weight", max_weight, 1),
        ("list_length", length, 0),
    ):
        if number < least:
            raise InputError(f"{name} must be at least {least}, not {number}.")
    if not 0 <= phi <= 1:
        raise InputError(f"phi must be from 0 to 1, not {phi}.")
    if values not in VALUES:
        raise InputError(f"unknown values {quoted(values)}. Choose from {', '.join(VALUES)}.")
    limits.check(agents, limits.AGENTS, "agents")
    limits.check(goods, limits.GOODS, "goods")
    limits.check(agents * length, limits.PREFERENCES, "preferences")
    limits.check(max_weight, 10**9, "as the largest weight")

    rng = np.random.default_rng(seed)
    orders = [_ranking(goods, length, phi, rng) for _ in range(agents)]
    if values == "halving":
        valuations = [Valuation.from_ranks(order) for order in orders]
    else:
        mantissas, exponents = _ladders(agents, length, values == "tight", rng)
        valuations = [Valuation.from_decimals(*row) for row in zip(orders, mantissas, exponents)]
    return Instance(
        [f"a{agent + 1}" for agent in range(agents)],
        [f"g{good + 1}" for good in range(goods)],
        valuations,
        weights=rng.integers(1, max_weight + 1, agents).tolist(),
        notes={"generator": "random", "phi": phi, "values": values, "seed": seed},
    )


def _ranking(goods: int, length: int, phi: float, rng: np.random.Generator) -> Ints:
    """Repeated selection: the k-th best of the goods left comes next with odds phi^k."""
    left = np.arange(goods, goods - length, -1)
    draws = rng.random(length)
    if phi == 1:
        skips = draws * left
    else:
        skips = np.log1p(-draws * (1 - phi**left)) / math.log(phi) if phi else np.zeros(length)
    pool = list(range(goods))
    return np.array([pool.pop(skip) for skip in np.minimum(skips.astype(int), left - 1).tolist()], dtype=np.int32)


def _ladders(agents: int, length: int, tight: bool, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Falling values of nine digits, the top one between 1 and 10. Exact, yet short in a file."""
    mantissas = np.zeros((agents, length), dtype=np.int64)
    exponents = np.zeros((agents, length), dtype=np.int64)
    # The draws stay clear of the ends of their range by more than cutting to nine digits can move them.
    low, high = (1.000001, 1.499999) if tight else (2.000001, 2.999999)
    below, exponent = np.full(agents, 10.0 ** (_DIGITS - 1)), np.zeros(agents, dtype=np.int64)
    for position in reversed(range(length)):
        value = below * rng.uniform(low, high, agents)
        carry = value >= 10**_DIGITS
        shrink = np.where(carry, 10.0, 1.0)
        exponent = exponent + carry
        mantissas[:, position], exponents[:, position] = value / shrink, exponent
        below = mantissas[:, position] + (below / shrink if tight and position < length - 1 else 0.0)
    return mantissas, exponents - exponents[:, :1] - (_DIGITS - 1)
