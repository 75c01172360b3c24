"""A result as CSV or XLSX, by agent and by good. Every name stays text."""

import csv
import io
from collections.abc import Iterator
from typing import Any

from lexnash.model.result import Result, assignments, guarantee

Rows = list[list[Any]]

_ROWS_A_SHEET = 1_000_000
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def by_agent(result: Result) -> Rows:
    rows = [[agent, good, rank, result.why_unserved.get(agent)] for agent, good, rank in assignments(result)]
    return [["Agent", "Good", "Rank", "Why unserved"], *rows]


def by_good(result: Result) -> Rows:
    holders: dict[str, Rows] = {good: [] for good in result.instance.goods}
    for agent, good, rank in assignments(result):
        if good is not None:
            holders[good].append([good, agent, rank])
    rows = [row for good, own in holders.items() for row in own or [[good, None, None]]]
    if not result.closed and not result.unranked:
        return [["Good", "Agent", "Rank"], *rows]
    closed = set(result.closed)
    notes = ("closed" if good in closed else "unranked" if agent and not rank else None for good, agent, rank in rows)
    return [["Good", "Agent", "Rank", "Note"], *([*row, note] for row, note in zip(rows, notes))]


def csv_bytes(rows: Rows) -> bytes:
    """Excel needs the byte-order mark to see UTF-8, and an apostrophe to keep "=…" from running."""
    sink = io.StringIO()
    csv.writer(sink).writerows(
        [
            f"'{cell}"
            if isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell[:1] in "\t\r")
            else cell
            for cell in row
        ]
        for row in rows
    )
    return sink.getvalue().encode("utf-8-sig")


def _sheets(tables: dict[str, Rows]) -> Iterator[tuple[str, Rows]]:
    """A table that is too long for one sheet goes on in the next."""
    for title, (headings, *rows) in tables.items():
        for count, first in enumerate(range(0, max(1, len(rows)), _ROWS_A_SHEET), 1):
            yield f"{title} {count}" if first else title, [headings, *rows[first : first + _ROWS_A_SHEET]]


def xlsx_bytes(result: Result) -> bytes:
    import xlsxwriter

    verdicts = {True: "yes", False: "no", None: "not decided"}
    summary: Rows = [["Item", "Result"], ["Guarantee", guarantee(result)], ["Status", result.status]]
    summary += [
        ["Method", result.method],
        ["Log welfare", result.log_welfare],
        ["Log upper bound", result.log_upper_bound],
    ]
    summary += [["Objective", result.objective]] * bool(result.objective) + [["Seed", str(result.seed)]] * (
        result.seed is not None
    )
    summary += [["Closed", good] for good in result.closed] + [["Moved", agent] for agent in result.moved or ()]
    summary += [["Unranked", f"{agent}: {', '.join(goods)}"] for agent, goods in (result.unranked or {}).items()]
    summary += [[notion, verdicts[holds]] for notion, holds in result.fairness.items()]
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        heading = workbook.add_format({"bold": True, "bottom": 1})
        text = workbook.add_format({"num_format": "@"})
        number = workbook.add_format({"align": "left"})
        for title, rows in _sheets({"By agent": by_agent(result), "By good": by_good(result), "Summary": summary}):
            sheet = workbook.add_worksheet(title)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    if isinstance(cell, str):
                        sheet.write_string(down, across, cell, text if down else heading)
                    elif cell is not None:
                        sheet.write_number(down, across, cell, number)
            for across, column in enumerate(zip(*rows)):
                sheet.set_column(across, across, min(90, 4 + max(len(str(cell or "")) for cell in column)))
            sheet.freeze_panes(1, 0)
            sheet.fit_to_pages(1, 0)
            if title != "Summary":
                sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return sink.getvalue()
