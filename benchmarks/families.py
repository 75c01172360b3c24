"""The nine families of random rankings: beside SCIP, at growing sizes, and as a whole command."""

import json
import math
import time

from measure import FAMILIES, apart, command, family, heading, proved, row, seconds, timed_solve, warm

import lexnash
from lexnash.checks.validity import breaches
from lexnash.model.numbers import fraction

SCIP_SECONDS = 60
SIZES = (10, 30, 100, 300, 1000, 2000)


def _product(instance, bundles):
    if bundles is None or any(breaches(instance, bundles)):
        return None
    return math.prod(map(fraction, instance.utilities(bundles)))


def _log(product):
    return math.log(product.numerator) - math.log(product.denominator)


def _ours(agents, phi, values):
    warm()
    to_gap, near = timed_solve(lambda: family(agents, phi, values), gap=1e-9)
    to_proof, best = timed_solve(lambda: family(agents, phi, values), exact=True)
    assert near.ratio >= 1 - 1e-9
    return to_gap, math.prod(near.utilities.values()), to_proof, math.prod(best.utilities.values()), best.status


def _theirs(agents, phi, values):
    from peer import solve_with_scip

    solve_with_scip(family(3, phi, values), SCIP_SECONDS)
    instance, started = family(agents, phi, values), time.perf_counter()
    bundles, status = solve_with_scip(instance, SCIP_SECONDS)
    return min(time.perf_counter() - started, SCIP_SECONDS), _product(instance, bundles), status


def _shortfall(product, best, agents):
    """How far a geometric mean is below the best one, from the exact products."""
    if not product:
        return "no allocation" if product is None else "100%"
    loss = 1 - product / best
    if loss < 1e-9:
        return f"1e{round(_log(loss / agents) / math.log(10))}" if loss > 0 else "0" if not loss else "BETTER"
    return f"{-math.expm1(_log(product / best) / agents):.0e}"


def peer(_):
    """lexnash beside SCIP."""
    for agents in (30, 100):
        heading(
            f"{agents} × {3 * agents}, beside SCIP",
            *("φ", "values", "log welfare", "to 1e-9, s", "short by", "to a proof, s", "MB"),
            *("SCIP, s", "SCIP says", "short by", "MB", "speed-up"),
        )
        for phi, values in FAMILIES:
            (to_gap, near, to_proof, best, status), memory = apart(_ours, agents, phi, values)
            (took, product, says), their_memory = apart(_theirs, agents, phi, values)
            row(
                *(phi, values, f"{_log(best) / agents:.9f}", seconds(to_gap), _shortfall(near, best, agents)),
                *(seconds(to_proof) if status == "optimal" else "not proved", round(memory)),
                *(seconds(took), says, _shortfall(product, best, agents), round(their_memory), round(took / to_gap)),
            )


def _times(phi, values):
    warm()
    cells = []
    for agents in SIZES:
        times = []
        for options in ({"gap": 1e-9}, {"exact": True}):
            took, result = timed_solve(lambda agents=agents: family(agents, phi, values), **options)
            is_reached = result.status == "optimal" or ("gap" in options and result.ratio >= 1 - 1e-9)
            times.append(took if is_reached else None)
        cells.append(times)
        if times[0] is None:
            break
    return cells


def scale(places):
    """Time against size, as a table and as scale.png."""
    heading("Seconds to 1e-9 / to a proof", "φ", "values", *(f"{agents:,} × {3 * agents:,}" for agents in SIZES))
    table = {}
    for phi, values in FAMILIES:
        table[phi, values], _ = apart(_times, phi, values)
        row(phi, values, *(" / ".join("–" if t is None else seconds(t) for t in cell) for cell in table[phi, values]))
    _plot(table, places.plots / "scale.png")


def _plot(table, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.8), layout="constrained")
    colours, marks = {1: "#17497a", 0.9: "#c45a00", 0: "#2e7d32"}, {"halving": "o-", "doubling": "s--", "tight": "^:"}
    for side, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        for (phi, values), cells in table.items():
            times = [cell[side] or math.nan for cell in cells]
            style = {"color": colours[phi], "label": f"φ = {phi}, {values}", "markersize": 4, "linewidth": 1.2}
            axes.loglog(SIZES[: len(times)], times, marks[values], **style)
        axes.set(
            title=("To a proven gap of 1e-9", "To a proof of the optimum")[side], xlabel="agents (goods = 3 × agents)"
        )
        axes.set_xticks(SIZES, map(str, SIZES), fontsize=8)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("seconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def _save(agents, phi, values, path):
    lexnash.write(family(agents, phi, values), path)


def whole(places):
    """`lexnash solve FILE` from start to end."""
    heading("As a whole command", "size", "φ", "values", "file, MB", "options", "s", "MB", "result", "verify, s")
    source, output = places.scratch / "instance.json", places.scratch / "result.json"
    cases = [(10, 1, "halving", []), (100, 1, "halving", []), (1000, 1, "halving", [])]
    cases += [(1000, phi, values, ["--gap", "1e-9"]) for phi, values in FAMILIES if phi != 0.9]
    for agents, phi, values, options in cases:
        apart(_save, agents, phi, values, source)
        took, memory = command("solve", source, "-o", output, *options)
        result = json.loads(output.read_text())
        row(
            *(f"{agents:,} × {3 * agents:,}", phi, values, f"{source.stat().st_size / 2**20:.1f}", " ".join(options)),
            *(seconds(took), round(memory), proved(result["status"], result["ratio"])),
            seconds(command("verify", source, output)[0]),
        )
