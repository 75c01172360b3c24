"""Minimums and quotas beside SCIP, and the cost of certificates."""

import json
import math
import time

from measure import FAMILIES, apart, family, heading, proved, row, seconds, timed_solve, warm

import lexnash

NAMES = ("teams", "tight-teams", "many-teams", "everyone", "friends")


def _ours(spec):
    warm()
    took, result = timed_solve(lambda: lexnash.Instance.from_dict(spec))
    return took, proved(result.status, result.ratio), result.log_welfare


def _theirs(spec):
    """With one good each the welfare is linear. One objective ranks the aims."""
    from pyscipopt import Model, quicksum

    instance, started, model = lexnash.Instance.from_dict(spec), time.perf_counter(), Model()
    model.hideOutput()
    model.setParam("limits/time", 60)
    rules, agents, goods = instance.rules, range(len(instance.agents)), range(len(instance.goods))
    logs = {(a, g): log for a, own in enumerate(instance.valuations) for g, log in zip(own.order.tolist(), own.logs)}
    pairs = [(a, g) for a in agents for g in goods] if rules.allow_unranked else list(logs)
    takes, reward = {pair: model.addVar(vtype="B") for pair in pairs}, len(agents) * (1 - min(logs.values()))
    for a in agents:
        model.addCons(int(rules.min_goods[a]) <= (quicksum(takes[a, g] for g in goods if (a, g) in takes) <= 1))
    for g in goods:
        own, is_open = (
            [takes[a, g] for a in agents if (a, g) in takes],
            model.addVar(vtype="B", lb=not rules.optional[g]),
        )
        model.addCons(quicksum(own) <= int(rules.copies[g]) * is_open)
        model.addCons(quicksum(own) >= int(rules.min_copies[g]) * is_open)
    number = instance.agent_names.numbers
    for quota in spec.get("quotas", ()):
        for g in goods:
            held = quicksum(takes[number[name], g] for name in quota["agents"] if (number[name], g) in takes)
            model.addCons(quota.get("min", 0) <= (held <= quota.get("max", len(agents))))
    for first, *others in spec.get("together", ()):
        for other, g in ((other, g) for other in others for g in goods):
            model.addCons(quicksum([takes.get((number[first], g), 0), -takes.get((number[other], g), 0)]) == 0)
    model.setObjective(quicksum((reward + log) * takes[pair] for pair, log in logs.items()), "maximize")
    model.optimize()
    chosen = [log for pair, log in logs.items() if model.getVal(takes[pair]) > 0.5]
    return time.perf_counter() - started, model.getStatus(), math.fsum(chosen) / len(chosen)


def minimums(places):
    """With --cases, the instances of that file that have minimums or teams and one good each."""
    heading("With minimums", "instance", "size", "s", "result", "SCIP, s", "SCIP says", "same welfare", "speed-up")
    for case in map(json.loads, places.cases.read_text().splitlines() if places.cases else ()):
        if case["name"] in NAMES:
            spec = case["instance"]
            (ours, status, welfare), (theirs, says, found) = apart(_ours, spec)[0], apart(_theirs, spec)[0]
            size, is_same = f"{len(spec['rankings']):,} × {len(spec['goods'])}", abs(welfare - found) < 1e-9
            row(
                case["name"],
                size,
                seconds(ours),
                status,
                seconds(theirs),
                says,
                "yes" if is_same else "no",
                f"{theirs / ours:.1f}",
            )


def _certified(phi, values):
    warm()
    to_gap, _ = timed_solve(lambda: family(100, phi, values), gap=1e-9)
    in_all, result = timed_solve(lambda: family(100, phi, values))
    instance, claims = family(100, phi, values), result.to_dict()
    started, verdict = time.perf_counter(), lexnash.verify(instance, claims)
    times = map(seconds, (to_gap, in_all, time.perf_counter() - started))
    return *times, round(len(json.dumps(result.certificate)) / 1000), verdict.confirmed_by


def certificates(_):
    """What a certificate for the checker costs."""
    heading(
        "Certificates at 100 × 300", "φ", "values", "to 1e-9, s", "by default, s", "verify, s", "kB", "confirmed by"
    )
    for each in FAMILIES:
        row(*each, *apart(_certified, *each)[0])
