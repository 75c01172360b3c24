"""Many agents with short lists."""

import statistics
import time

import numpy as np
from measure import SEED, apart, command, heading, proved, row, seconds, timed_solve, warm

import lexnash

SIZES = ((5_000, 100), (20_000, 200), (80_000, 400), (1_000_000, 1000))
LENGTH = 10
PREFLIB = (("00058-00000098.soi", 1), ("00028-00000012.toc", 1), ("00008-00000011.soi", 3), ("00001-00000002.soi", 2))


def _lists(agents, goods):
    """Each agent draws 10 goods in turn. The k-th good is drawn with odds of 1/√k, so some are in short supply."""
    rng, logs = np.random.default_rng(SEED), -0.5 * np.log(np.arange(1, goods + 1))
    blocks = []
    for start in range(0, agents, 5000):
        keys = -logs - rng.gumbel(size=(min(5000, agents - start), goods))
        best = np.argpartition(keys, LENGTH)[:, :LENGTH]
        blocks.append(np.take_along_axis(best, np.take_along_axis(keys, best, 1).argsort(), 1))
    return np.concatenate(blocks)


def _instance(lists, goods, **rules):
    names = [f"g{good}" for good in range(goods)]
    rankings = {f"a{agent}": [names[good] for good in own.tolist()] for agent, own in enumerate(lists)}
    return lexnash.Instance.from_rankings(rankings, goods=names, **rules)


def _seats(agents, goods):
    return 11 * agents // (10 * goods)


def _ours(agents, goods):
    warm()
    lexnash.solve(_instance(_lists(20_000, 200), 200, copies=110, max_goods=1))
    lists = _lists(agents, goods)
    took, result = timed_solve(lambda: _instance(lists, goods, copies=_seats(agents, goods), max_goods=1))
    return took, proved(result.status, result.ratio), sum(rank * count for rank, count in enumerate(result.profile))


def _theirs(agents, goods):
    """The least sum of ranks among the largest flows, which is the same optimum. It includes adding the arcs."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    lists, times, sink = _lists(agents, goods), [], agents + goods
    while len(times) < 5 and sum(times) < 2:
        started, flow = time.perf_counter(), SimpleMinCostFlow()
        flow.add_arcs_with_capacity_and_unit_cost(
            np.concatenate([np.repeat(np.arange(agents), LENGTH), np.arange(agents, sink)]),
            np.concatenate([agents + lists.ravel(), np.full(goods, sink)]),
            np.concatenate([np.ones(lists.size, int), np.full(goods, _seats(agents, goods))]),
            np.concatenate([np.tile(np.arange(LENGTH), agents), np.zeros(goods, int)]),
        )
        flow.set_nodes_supplies(np.append(np.arange(agents), sink), np.append(np.ones(agents, int), -agents))
        if flow.solve() != flow.OPTIMAL:  # the quicker call, where everyone can be placed
            flow.solve_max_flow_with_min_cost()
        times.append(time.perf_counter() - started)
    return statistics.median(times), flow.optimal_cost()


def crowds(places):
    """One good each, beside OR-Tools."""
    heading("One good each", "size", "s", "result", "MB", "OR-Tools, s", "MB", "ratio of times", "same optimum")
    times = []
    for size in SIZES:
        ((ours, status, cost), memory), ((theirs, least), their_memory) = apart(_ours, *size), apart(_theirs, *size)
        times.append((ours, theirs))
        figures = seconds(ours), status, round(memory), seconds(theirs), round(their_memory), f"{ours / theirs:.1f}"
        row("{:,} × {:,}".format(*size), *figures, "yes" if cost == least else "NO")
    _plot(times, places.plots / "crowds.png")


def _plot(times, path):
    from matplotlib.figure import Figure

    figure, agents = Figure(figsize=(6, 3.4), layout="constrained"), [size[0] for size in SIZES]
    axes = figure.subplots()
    for label, own, mark in zip(("lexnash", "OR-Tools"), zip(*times), ("o-", "s--")):
        axes.loglog(agents, own, mark, label=label)
    axes.set(xlabel="agents", ylabel="seconds")
    axes.set_xticks(agents, [f"{count:,}" for count in agents])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def _three(agents, limit):
    warm()
    instance = _instance(_lists(agents, agents // 20), agents // 20, copies=60, max_goods=3)
    started, result = time.perf_counter(), lexnash.solve(instance, time_limit=limit)
    return seconds(time.perf_counter() - started), proved(result.status, result.ratio)


def several(places):
    """Crowds with three goods each, and with --preflib three real ones."""
    heading("Up to three goods each", "agents", "time limit, s", "s", "result", "MB")
    for agents, limit in ((2000, 120), (20_000, 120), (80_000, 5)):
        cells, memory = apart(_three, agents, limit)
        row(f"{agents:,}", limit, *cells, round(memory))
    heading("Real crowds, as whole commands", "file", "size", "goods each", "s", "MB", "result", "verify, s")
    for name, most in PREFLIB if places.preflib else ():
        path, saved = next(places.preflib.rglob(name)), places.scratch / "crowd.json"
        agents, goods = len((instance := lexnash.read(path)).agents), len(instance.goods)
        rules = "--copies", -(-agents * most // goods), "--max-goods", most
        took, memory = command("solve", path, *rules, "-o", saved)
        status = "optimal" if '"status": "optimal"' in saved.read_text() else "bounded"
        checking = command("verify", path, saved, *rules)[0]
        row(name, f"{agents:,} × {goods}", most, seconds(took), round(memory), status, seconds(checking))
