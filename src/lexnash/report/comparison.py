"""A comparison of the objectives as a table, for the terminal and the page."""

import math
from collections.abc import Iterator
from itertools import islice

from rich.cells import cell_len
from rich.text import Text

from lexnash.errors import listing, printable
from lexnash.model.result import ordinal
from lexnash.report import wording
from lexnash.report.terminal import line
from lexnash.solving.compare import BASELINE, WITHOUT_PRIORITIES, Comparison
from lexnash.solving.turns import goes_by_priority

TITLES = {
    "nash": "Nash welfare",
    "worst-off": "Worst off first",
    "first-choices": "First choices",
    BASELINE: "Turns by lot",
    WITHOUT_PRIORITIES: "Without priorities",
}

_RANKS_SHOWN = 10
_PEOPLE_SHOWN = 20


def titles_of(compared: Comparison) -> dict[str, str]:
    is_by_priority = goes_by_priority(next(iter(compared.results.values())).instance)
    return TITLES | ({BASELINE: "Turns by priority"} if is_by_priority else {})


def order_of_turns(compared: Comparison) -> str:
    if titles_of(compared) == TITLES:
        return f"in an order drawn with the seed {compared.seed}"
    return f"in the order of priority, with its ties drawn with the seed {compared.seed}"


def cost_of_priorities(compared: Comparison) -> str | None:
    """Of the two allocations in hand. Another that is as good without priorities may pass over more or fewer."""
    if (without := compared.without_priorities) is None:
        return None
    name, result = next(iter(compared.results.items()))
    words, (ours, theirs) = result.instance.words, map(wording.best_ranks, (result, without))
    changes = [
        f"{abs(count):,} {'more' if count > 0 else 'fewer'} would {what}"
        for count, what in ((ours[None] - theirs[None], "be served"), (theirs[1] - ours[1], "get their first choice"))
        if count
    ]
    same = "as many would get each rank" if ours == theirs else "as many would be served and get their first choice"
    passed = f"passes over {words.people(len(compared.passed_over))}" if compared.passed_over else "passes nobody over"
    unproved = " Not both are proved best." * any(own.status != "optimal" for own in (result, without))
    opening = f"Without the priorities ({TITLES[name]})"
    return f"{opening}, {' and '.join(changes) or same}. That allocation {passed}.{unproved}"


def comparison_table(compared: Comparison) -> list[tuple[str, list[str]]]:
    results = compared.columns
    counts = [wording.best_ranks(result) for result in results.values()]
    worst = [max(filter(None, own), default=0) for own in counts]
    rows = [
        (f"{ordinal(rank)} choice", [f"{own[rank]:,}" for own in counts])
        for rank in range(1, min(max(worst), _RANKS_SHOWN) + 1)
    ]
    if max(worst) > _RANKS_SHOWN:
        rows.append(
            ("Lower", [f"{sum(n for rank, n in own.items() if rank and rank > _RANKS_SHOWN):,}" for own in counts])
        )
    has_unranked = any(own.allocation[agent] for own in results.values() for agent in own.unserved)
    rows.append(("No place that they ranked" if has_unranked else "No place", [f"{own[None]:,}" for own in counts]))
    rows.append(("Worst rank", [ordinal(rank) if rank else "–" for rank in worst]))
    rows.append(("Nash welfare of those served", [_welfare(compared.log_nash_welfare(name)) for name in results]))
    if WITHOUT_PRIORITIES in results:
        rows.append(("Passed over", [*["0"] * len(compared.results), f"{len(compared.passed_over):,}"]))
    proved = [
        "–" if name == BASELINE else "yes" if result.status == "optimal" else "no" for name, result in results.items()
    ]
    return [*rows, ("Proved best by its own aim", proved)]


def _welfare(log: float | None) -> str:
    return "–" if log is None else f"{math.exp(log):.4g}" if abs(log) < 700 else f"e^{log:.6g}"


def differences(compared: Comparison) -> Iterator[tuple[str, list[str]]]:
    """Each agent that fares differently, with what it gets under each."""
    for agent in compared.fare_differently:
        cells = []
        for result in compared.results.values():
            instance = result.instance
            rank = instance.valuations[instance.agent_names.numbers[agent]].rank
            goods = [
                f"{good} ({ordinal(rank(instance.good_names.numbers[good]))})" for good in result.allocation[agent]
            ]
            cells.append(listing(goods, 3) or "nothing")
        yield agent, cells


def comparison_lines(compared: Comparison, *, everything: bool) -> Iterator[Text]:
    title_of, count = titles_of(compared), len(compared.fare_differently)
    titles, table = [title_of[name] for name in compared.results], comparison_table(compared)
    yield from (line(), *_columns([("", [title_of[name] for name in compared.columns]), *table], to_the_right=True))
    yield from (line(), *map(line, filter(None, [cost_of_priorities(compared)])))
    yield from (line(f"{title_of[name]} is left out: {reason}.") for name, reason in compared.left_out.items())
    if BASELINE in compared.results:
        yield line(f"{title_of[BASELINE]} is serial dictatorship, {order_of_turns(compared)}.")
    if not count:
        kept = " that keeps the priorities" * (compared.without_priorities is not None)
        yield from (line(), line(f"Everyone fares the same under each objective{kept}.", "bold"))
        return
    yield from (line(), line(f"Who fares differently ({count:,})", "bold"))
    yield from _columns(
        [("", titles), *islice(differences(compared), None if everything else _PEOPLE_SHOWN)], to_the_right=False
    )
    if not everything and count > _PEOPLE_SHOWN:
        yield line(f"  and {count - _PEOPLE_SHOWN:,} more. --all shows everyone.", "dim")


def _columns(rows: list[tuple[str, list[str]]], *, to_the_right: bool) -> Iterator[Text]:
    table = [[printable(cell) for cell in (name, *cells)] for name, cells in rows]
    widths = [max(map(cell_len, column)) for column in zip(*table)]
    for down, row in enumerate(table):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths)]
        cells = [
            gap + cell if across and to_the_right else cell + gap for across, (cell, gap) in enumerate(zip(row, gaps))
        ]
        yield Text(("  " + "  ".join(cells)).rstrip(), style="" if down else "bold")
