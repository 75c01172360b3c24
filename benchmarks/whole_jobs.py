"""Jobs with several rules at once, beside the compact model in HiGHS and in SCIP."""

import contextlib
import math
import multiprocessing
import queue
import statistics
import time

from compact import Highs, Scip, solve_compact
from jobs import JOBS, job
from measure import apart, heading, proved, row, seconds, timed_solve, warm

import lexnash
from lexnash.checks.validity import is_valid
from lexnash.model.aims import Aims
from lexnash.model.objective import PowerMean

LIMIT, PATIENCE = 60, 10  # a peer that ignores its limit is ended so much later


def _instance(name, size, seed):
    return lexnash.Instance.from_dict(job(name, size, seed))


def _standing(instance, bundles):
    """The counts that come before the welfare, and the log welfare. None for a broken rule."""
    if not is_valid(instance, bundles):
        return None
    aims = Aims(instance, PowerMean(instance.entitlements))
    return aims.values(bundles), aims.mean.log_welfare(instance.utilities(bundles)) or -math.inf


def _short(standing, best):
    if standing is None:
        return "nothing"
    if standing[0] != best[0]:
        place = next(place for place, (ours, theirs) in enumerate(zip(standing[0], best[0])) if ours != theirs)
        return f"{best[0][place] - standing[0][place]:,} {'more unranked' if place else 'unserved'}"
    return f"{-math.expm1(standing[1] - best[1]):.0e}" if best[1] - standing[1] > 1e-12 else "0"


def _peer(kind, case, answers):
    instance = _instance(*case)
    started = time.perf_counter()
    for bundles, is_finished in solve_compact(instance, kind, LIMIT):
        took = time.perf_counter() - started
        answers.put((took if is_finished else math.inf, _standing(instance, bundles)))


def _peers(case):
    """Both at once, each in a process of its own. For each: its seconds if it finished, and its standing."""
    context, end, found = multiprocessing.get_context("spawn"), time.monotonic() + LIMIT + PATIENCE, []
    queues = [context.Queue(), context.Queue()]
    runs = [context.Process(target=_peer, args=(kind, case, own)) for kind, own in zip((Highs, Scip), queues)]
    for run in runs:
        run.start()
    for run, answers in zip(runs, queues):
        run.join(max(0, end - time.monotonic()))
        run.kill()
        found.append((math.inf, None))
        with contextlib.suppress(queue.Empty):
            while True:
                took, standing = answers.get(timeout=0.1)
                found[-1] = (took, standing) if standing else found[-1]
    return found


def _ours(case, limit, is_verified):
    warm()
    try:
        took, result = timed_solve(lambda: _instance(*case), time_limit=limit)
    except lexnash.TimeLimitError:
        return limit, "nothing", None, ""
    instance, checked = _instance(*case), "–"
    if is_verified:
        started, verdict = time.perf_counter(), lexnash.verify(instance, result.to_dict())
        checked = seconds(time.perf_counter() - started) if verdict.valid else "FAILS"
    says = proved(result.status, result.ratio)
    return took, says, _standing(instance, instance.numbered(result.allocation)), checked


def _table(places, size, early):
    heading(
        f"At {size} times the usual size" if size > 1 else "At the usual size",
        *("job", f"short at {early} s", "s", "result", "short", "verify, s", "MB"),
        *("HiGHS, s", "short", "SCIP, s", "short", "speed-up"),
    )
    ratios = []
    for name in places.only or JOBS:
        (took, says, ours, checked), memory = apart(_ours, case := (name, size, places.seed), LIMIT, size == 1)
        first = ours if took < early else apart(_ours, case, early, False)[0][2]
        peers = _peers(case)
        best = max(filter(None, [ours, first, *(standing for _, standing in peers)]), default=None)
        cells = [each for time, own in peers for each in (seconds(time) if time < math.inf else "–", _short(own, best))]
        fastest = min(LIMIT, *(time for time, _ in peers))
        ratios.append(fastest / took)
        speed_up = f"{'over ' * (fastest == LIMIT)}{ratios[-1]:.1f}" if says == "optimal" else "–"
        row(
            name, _short(first, best), seconds(took), says, _short(ours, best), checked, round(memory), *cells, speed_up
        )
    print(f"\nThe median speed-up is {statistics.median(ratios):.1f}." * (size == 1))


def jobs(places):
    """Sixteen kinds of job beside HiGHS and SCIP."""
    _table(places, 1, 2)


def large(places):
    """The same at ten times the size."""
    _table(places, 10, 10)
