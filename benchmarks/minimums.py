"""Minimums and quotas beside SCIP, and the cost of certificates."""

import json
import math
import time

from measure import FAMILIES, SEED, apart, heading, proved, row, seconds, timed_solve, warm
from peer import solve_rules_with_scip

import lexnash
from lexnash import generators

COLUMNS = ("φ", "values", "to 1e-9, s", "by default, s", "verify, s", "kB", "confirmed by")
NAMES = ("teams", "tight-teams", "many-teams", "everyone", "friends", "periods", "reviews", "courses")


def _instance(case, folder):
    if "instance" in case:
        return lexnash.Instance.from_dict(case["instance"])
    return lexnash.read(folder / case["file"], rules=case["rules"])


def _ours(case, folder):
    warm()
    took, result = timed_solve(lambda: _instance(case, folder))
    return took, proved(result.status, result.ratio), result.log_welfare


def _theirs(case, folder):
    instance = _instance(case, folder)
    started = time.perf_counter()
    welfare, status = solve_rules_with_scip(instance, 60)
    return time.perf_counter() - started, status, welfare


def minimums(places):
    """With --cases, the instances of that file that have minimums or teams."""
    heading("With minimums", "instance", "size", "s", "result", "SCIP, s", "SCIP says", "short by", "speed-up")
    for case in map(json.loads, places.cases.read_text().splitlines() if places.cases else ()):
        if case["name"] in NAMES and ("instance" in case or places.preflib):
            instance = _instance(case, places.preflib)
            ours, status, welfare = apart(_ours, case, places.preflib)[0]
            theirs, says, found = apart(_theirs, case, places.preflib)[0]
            short = "no allocation" if found is None else f"{round(-math.expm1(found - welfare), 12) or 0:.1g}"
            name = case["name"] + (f" ({case['file']})" if "file" in case else "")
            size = f"{len(instance.agents):,} × {len(instance.goods)}"
            row(name, size, seconds(ours), status, seconds(theirs), says, short, f"{theirs / ours:.1f}")


def _certified(agents, goods, phi, values):
    def make():
        return generators.random(agents, goods, phi=phi, values=values, seed=SEED)

    warm()
    to_gap, _ = timed_solve(make, gap=1e-9)
    in_all, result = timed_solve(make)
    instance, claims = make(), result.to_dict()
    started, verdict = time.perf_counter(), lexnash.verify(instance, claims)
    times = map(seconds, (to_gap, in_all, time.perf_counter() - started))
    return *times, round(len(json.dumps(result.certificate)) / 1000), verdict.confirmed_by


def certificates(_):
    """What a certificate for the checker costs."""
    for size, families in (((100, 300), FAMILIES), ((3, 1200), FAMILIES[::2]), ((1000, 3000), FAMILIES[::2])):
        heading("Certificates at {:,} × {:,}".format(*size), *COLUMNS)
        for each in families:
            row(*each, *apart(_certified, *size, *each)[0])
