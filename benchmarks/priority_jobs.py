"""Allocations under priorities, beside deferred acceptance in two packages and a cut-off model in SCIP."""

import math
import multiprocessing
import queue
import time
import warnings

from measure import apart, heading, proved, row, seconds, timed_solve, warm
from stable_peers import by_algmatch, by_matching, by_scip
from two_sided import CASES, wpi

import lexnash
from lexnash.checks.validity import is_valid

LIMIT, PATIENCE = 60, 15  # a peer is ended so much later


def _spec(name, places):
    if name in CASES:
        return CASES[name](places.seed)
    year = int(name.removeprefix("wpi"))
    return wpi(places.wpi / f"IQP{year}-{year + 1}")


def _run_peer(peer, spec, answers):
    warnings.simplefilter("ignore")
    started = time.perf_counter()
    found, has_ended = by_scip(spec, LIMIT) if peer is by_scip else (peer(spec), True)
    answers.put((time.perf_counter() - started if has_ended else math.inf, found))


def _peer(peer, spec):
    """Its seconds, and how many it serves."""
    context = multiprocessing.get_context("spawn")
    answers = context.Queue()
    (run := context.Process(target=_run_peer, args=(peer, spec, answers))).start()
    try:
        took, found = answers.get(timeout=LIMIT + PATIENCE)
    except queue.Empty:
        took, found = math.inf, None
    run.kill()
    instance = lexnash.Instance.from_dict(spec)
    if found and not is_valid(instance, instance.numbered({agent: [good] for agent, good in found.items()})):
        return seconds(took), "invalid"
    return seconds(took) if took < math.inf else "–", f"{len(found):,}" if found else "–"


def _ours(spec):
    warm()
    took, result = timed_solve(lambda: lexnash.Instance.from_dict(spec))
    started, verdict = time.perf_counter(), lexnash.verify(result.instance, result.to_dict())
    is_confirmed = verdict.valid and (result.status != "optimal" or verdict.confirmed_by == "checker")
    checked = seconds(time.perf_counter() - started) if is_confirmed else "FAILS"
    says = "unproved" if result.stats.get("served_weight_proved") is False else proved(result.status, result.ratio)
    return f"{len(result.allocation) - len(result.unserved):,}", says, seconds(took), checked


def priorities(places):
    """Stable allocations beside `matching`, `algmatch` and SCIP."""
    peers = (f"{name}, s" if place == 0 else "served" for name in ("SCIP", "matching", "algmatch") for place in (0, 1))
    heading("With priorities", "case", "served", "result", "s", "verify, s", "MB", *peers)
    for name in places.only or [*CASES, *["wpi2018", "wpi2017"] * bool(places.wpi)]:
        ours, memory = apart(_ours, spec := _spec(name, places))
        row(
            name,
            *ours,
            round(memory),
            *(cell for peer in (by_scip, by_matching, by_algmatch) for cell in _peer(peer, spec)),
        )
