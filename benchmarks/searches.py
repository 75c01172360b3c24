"""The paper's exact searches: leaves and time as the goods grow tenfold."""

import math

from measure import SEED, heading, row, seconds, timed_solve

from lexnash import generators


def searches(_):
    """ordered and doubling."""
    heading("Leaves / seconds", "method", "agents", "10 goods", "100 goods", "1,000 goods", "bound at 100 goods")
    for method, phi, values in (("ordered", 0, "tight"), ("doubling", 0.5, "doubling")):
        for agents in range(2, 6):
            cells = [_cell(method, agents, goods, phi, values) for goods in (10, 100, 1000)]
            bound = f"{101 ** math.comb(agents, 2):.0e}" + " a start" * (method == "doubling")
            row(method, agents, *cells, bound)
    heading("ordered at 8 × 40", "values", "leaves / seconds")
    for values in ("halving", "doubling", "tight"):
        row(values, _cell("ordered", 8, 40, 0, values))


def _cell(method, agents, goods, phi, values):
    took, result = timed_solve(
        lambda: generators.random(agents, goods, phi=phi, values=values, seed=SEED), method=method
    )
    return f"{result.stats['leaves']:,} / {seconds(took)}" + " (unfinished)" * (result.status != "optimal")
