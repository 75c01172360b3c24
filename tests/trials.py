"""One seeded trial of everything that lexnash claims. `scripts/fuzz.py` runs any number, and the tests a few."""

import contextlib
import copy
import io
import json
import math
import random
import time

from agreement import check_claims
from edges import GENERATORS
from oracle import Oracle

import lexnash

OVERRUN = 2.0  # seconds past a time limit
AMPLE = 60.0  # the default time limit
WILD = [0, -1, 1e-320, 1e-9, 0.5, 3, 700, 1e9, 1e100, 1e230, 1e250, 1e308, 10**400, math.inf, -math.inf, math.nan]
WILD += [None, True, "1", "", "ffff", "-1p9999999999", [], {}, [[]], [0, 0], {"prices": 0}]


def trial(seed, *, timed=False):
    """Raises AssertionError on a false claim, or if a run with time to spare ends with less than a confirmed proof.

    Returns "optimal", "infeasible" or "had no time".
    """
    rng = random.Random(f"trial {seed}")
    spec, p, *more = GENERATORS[seed % len(GENERATORS)](rng)
    options = {"p": p, **dict(*more)}
    instance, oracle = lexnash.Instance.from_dict(spec), Oracle(spec, p, options.get("objective", "nash"))
    limit = rng.choice([0, *[AMPLE] * 5])
    best = oracle.best()
    try:
        with within(limit, timed):
            result = lexnash.solve(instance, time_limit=limit, **options)
    except lexnash.InfeasibleError:
        assert best is None
        return "infeasible"
    except lexnash.TimeLimitError:
        assert limit == 0, "it gave up"
        return "had no time"
    check_claims(oracle, best, result)
    assert result.status == "optimal" or limit == 0, "it is not proved"
    truth = oracle.fairness(result.allocation)
    if len(oracle.goods) * len(oracle.agents) <= 12:
        truth["PO"] = oracle.is_pareto_optimal(result.allocation)
    assert all(result.fairness[notion] in (None, holds) for notion, holds in truth.items())
    claims = json.loads(json.dumps(result.to_dict()))
    with within(AMPLE, timed):
        verdict = lexnash.verify(instance, claims, time_limit=AMPLE)
    assert verdict.problems == []
    assert verdict.confirmed_by == "checker" or limit == 0, "the checker does not confirm it"
    check_broken_rule(rng, oracle, instance, claims)
    check_forgery(rng, oracle, best, instance, claims, timed)
    return result.status if limit else "had no time"


def check_forgery(rng, oracle, best, instance, honest, timed):
    """Pair another allocation with a damaged certificate. Whatever `verify` then accepts must be true."""
    allocation = neighbour(rng, oracle, honest["allocation"])
    certificate = copy.deepcopy(honest["certificate"])
    for _ in range(rng.randint(0, 3)):
        damage(rng, certificate)
    forged = {key: honest[key] for key in ("p", "objective") if key in honest}
    forged |= {"allocation": allocation, "certificate": certificate}
    optimum, welfare = oracle.log_welfare(best), oracle.log_welfare(allocation)
    if rng.random() < 0.5 or welfare is None or "objective" in honest:
        forged["status"] = "optimal"
    else:
        forged["log_upper_bound"] = rng.choice([welfare, (welfare + optimum) / 2, optimum - 1e-11 * (1 + abs(optimum))])
    with within(1, timed), contextlib.redirect_stdout(io.StringIO()):
        verdict = lexnash.verify(instance, forged, time_limit=1)
    if verdict.status == "optimal" or (verdict.valid and "status" in forged):
        assert oracle.are_equal(allocation, best)
    if verdict.valid and "log_upper_bound" in forged and oracle.key(allocation)[:3] == oracle.key(best)[:3]:
        assert forged["log_upper_bound"] >= math.nextafter(optimum, -math.inf)
    if verdict.better is not None:
        assert oracle.is_valid(verdict.better) and oracle.key(verdict.better)[:3] >= oracle.key(allocation)[:3]


def check_broken_rule(rng, oracle, instance, honest):
    """Hand one more good to an agent, or to all. If that breaks a rule, no other field may get it past `verify`."""
    good, takers = rng.choice(oracle.goods), rng.choice([oracle.agents, [rng.choice(oracle.agents)]])
    allocation = {a: list(dict.fromkeys(own + [good] * (a in takers))) for a, own in honest["allocation"].items()}
    if not oracle.is_valid(allocation):
        forged = {key: honest[key] for key in ("p", "objective", "certificate", "status") if key in honest}
        forged = {key: claim for key, claim in forged.items() if rng.random() < 0.5}
        verdict = lexnash.verify(instance, forged | {"allocation": allocation})
        assert (verdict.valid, verdict.status) == (False, "invalid")


def neighbour(rng, oracle, allocation):
    """A valid allocation a few moves away, or the same one."""
    for _ in range(30):
        other = {agent: list(own) for agent, own in allocation.items()}
        for _ in range(rng.randint(1, 4)):
            giver, taker = rng.choice(oracle.agents), rng.choice(oracle.agents)
            if other[giver]:
                other[taker].append(other[giver].pop(rng.randrange(len(other[giver]))))
        if oracle.is_valid(other) and not oracle.are_equal(other, allocation):
            return other
    return allocation


def damage(rng, node):
    """Replace, scale or remove one entry, at any depth."""
    if node:
        key = rng.choice(list(node)) if isinstance(node, dict) else rng.randrange(len(node))
        if isinstance(node[key], dict | list) and rng.random() < 0.9:
            damage(rng, node[key])
        elif rng.random() < 0.1:
            del node[key]
        elif type(node[key]) in (float, int) and abs(node[key]) < 1e300 and rng.random() < 0.5:
            node[key] = type(node[key])(node[key] * rng.choice([0, 0.5, 0.999, 2, -1])) + rng.choice([0, 0, 1])
        elif key != "kind":
            node[key] = copy.deepcopy(rng.choice(WILD))


@contextlib.contextmanager
def within(limit, timed):
    started = time.monotonic()
    yield
    assert not timed or time.monotonic() - started < limit + OVERRUN, "the time limit was passed"
