"""Seeded small instances, in their JSON form, and the stored cases."""

import json
import os
import random
from fractions import Fraction
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
DEPTH = int(os.environ.get("LEXNASH_TEST_DEPTH", "1"))

needs_preflib = pytest.mark.skipif(not (SHARED / "preflib").is_dir(), reason="the PrefLib files are not here")

STRICT = ("halving", "doubling", "tight", "steep", "near ties")
KINDS = (*STRICT, "ties", "additive", "small whole")


def json_lines(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()] if path.exists() else []


def seeds(count, label=""):
    """Yield random sources. A failing test's output ends with the seed that failed."""
    for seed in range(count * DEPTH):
        print("seed", seed)
        yield random.Random(f"{label} {seed}")


def ladder(rng, kind, length):
    """Values, best first."""
    if kind in ("additive", "small whole"):
        return sorted((rng.randint(1, 1000 if kind == "additive" else 3) for _ in range(length)), reverse=True)
    values = []
    for _ in range(length):
        if kind == "halving":
            values.append(2 ** len(values))
        elif kind == "doubling":
            values.append(rng.randint(2 * values[-1], 3 * values[-1]) if values else rng.randint(1, 20))
        elif kind == "tight":
            values.append(sum(values) + 1 + rng.randint(0, sum(values) // 2) if values else rng.randint(1, 20))
        elif kind == "steep":
            values.append((sum(values) + rng.randint(1, 3)) * 2 ** rng.choice([0, 0, 1, 8, 17, 30, 70]))
        else:
            assert kind == "near ties"
            values.append(2 ** len(values) + Fraction(rng.randint(0, 3) + 4 ** (len(values) + 1), 2**230))
    return values[::-1]


def sample(rng, kinds=KINDS, *, agents=(1, 4), goods=(1, 7), partial=0.3, common=0.3, weighted=0.3):
    """`partial`, `common` and `weighted` are the odds of cut lists, of one order for all, and of weights."""
    kind = rng.choice(kinds)
    names = [f"g{good + 1}" for good in range(rng.randint(*goods))]
    is_partial, is_common = rng.random() < partial, rng.random() < common
    rows = {}
    for agent in range(rng.randint(*agents)):
        order = list(names) if is_common else rng.sample(names, len(names))
        order = [good for good in order if not is_partial or rng.random() < 0.6]
        if kind == "ties":
            tiers = [[] for _ in range(3)]
            for good in order:
                rng.choice(tiers).append(good)
            row = [tier for tier in tiers if tier]
        else:
            row = dict(zip(order, map(str, ladder(rng, kind, len(order)))))
        rows[f"a{agent + 1}"] = rng.choice(list(rows.values())) if rows and rng.random() < 0.15 else row
    spec = {"goods": names, "rankings" if kind == "ties" else "valuations": rows}
    if rng.random() < weighted:
        spec["weights"] = {agent: rng.choice([1, 1, 2, 3, 7, "1/2"]) for agent in rows}
    return spec


def agents_of(spec):
    return list(spec.get("rankings") or spec["valuations"])


def with_rules(rng, spec, odds=0.35):
    agents, goods = agents_of(spec), spec["goods"]

    def some(least, most):
        return rng.sample(goods, min(len(goods), rng.randint(least, most)))

    def quotas(name):
        return [{"name": f"{name}{k}", "goods": some(2, 3), "max": rng.choice([0, 1, 1, 1, 2, 2])} for k in range(3)]

    rules = {
        "copies": rng.choice([2, {good: rng.choice([0, 1, 2, 2, 3]) for good in goods}]),
        "max_goods": rng.choice([1, 2, {agent: rng.choice([0, 1, 2, 2, 3]) for agent in agents}]),
        "forbidden": {agent: some(0, 2) for agent in agents},
        "required": {agent: some(1, 2) for agent in agents if rng.random() < 0.3},
        "groups": quotas("G")[: rng.randint(1, 3)],
        "categories": quotas("C")[: rng.randint(1, 3)],
        "conflicts": [some(2, 3) for _ in range(rng.randint(1, 3))],
    }
    return spec | {key: rule for key, rule in rules.items() if rng.random() < odds}


def with_more_rules(rng, spec, odds):
    """Minimums, optional goods, quotas, teams, unranked goods and earlier places."""
    agents, goods = agents_of(spec), spec["goods"]

    def some(things, least=1):
        return rng.sample(things, rng.randint(min(least, len(things)), len(things)))

    def quota():
        least = rng.choice([0, 1, 1, 2])
        entry = {"agents": some(agents), "goods": some(goods), "each": rng.choice(["agent", "good"])}
        entry = {key: value for key, value in entry.items() if rng.random() < 0.6}
        return entry | rng.choice(
            [{"min": least}, {"max": least + 1}, {"min": least, "max": least + rng.randint(0, 2)}]
        )

    rules = {
        "min_goods": rng.choice([1, {agent: rng.choice([0, 1, 1, 2]) for agent in agents}]),
        "min_copies": rng.choice([1, 2, {good: rng.choice([0, 0, 1, 2, 3]) for good in goods}]),
        "quotas": [quota() for _ in range(rng.randint(1, 2))],
        "together": [rng.sample(agents, min(len(agents), 2)) for _ in range(rng.randint(1, 2))],
        "keep": {agent: rng.sample(goods, rng.randint(0, 2)) for agent in agents},
    }
    loosening = {"optional": rng.choice([True, some(goods)]), "allow_unranked": True, "copies": rng.randint(2, 4)}
    spec = spec | {key: rule for key, rule in loosening.items() if rng.random() < 0.55}
    return spec | {key: rule for key, rule in rules.items() if rng.random() < odds}


def fractional(rng):
    """Near the paper's family with an integrality gap, so that the configuration LP is fractional."""
    size = rng.randint(3, 12)

    def tiny(count):
        return Fraction(count * 100 + rng.randint(0, 9), 10 ** rng.choice([7, 8]) if count == 1 else 10**7)

    def one(extra):
        return 1 + tiny(8) * extra

    rows = [
        [size, one(2), 1, tiny(3), tiny(1)],
        [size, tiny(3), tiny(1), one(2), 1],
        [tiny(6), one(3), 1, tiny(3), tiny(1)],
        [tiny(6), tiny(3), tiny(1), one(3), 1],
    ]
    goods = [f"g{good + 1}" for good in range(5)]
    heavy = rng.randint(1, 9)
    return {
        "goods": goods,
        "valuations": {f"a{agent + 1}": dict(zip(goods, map(str, row))) for agent, row in enumerate(rows)},
        "weights": {"a1": heavy, "a2": heavy},
    }
