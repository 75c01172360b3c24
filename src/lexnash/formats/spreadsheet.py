"""A result as CSV or XLSX, by agent and by good. Every name stays text."""

import csv
import io
from typing import Any

from lexnash.model.result import Result, assignments, guarantee

Rows = list[list[Any]]

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def by_agent(result: Result) -> Rows:
    rows = [[agent, good, rank, result.why_unserved.get(agent)] for agent, good, rank in assignments(result)]
    return [["Agent", "Good", "Rank", "Why unserved"], *rows]


def by_good(result: Result) -> Rows:
    holders: dict[str, Rows] = {good: [] for good in result.instance.goods}
    for agent, good, rank in assignments(result):
        if good is not None:
            holders[good].append([good, agent, rank])
    return [["Good", "Agent", "Rank"], *(row for good, rows in holders.items() for row in rows or [[good, None, None]])]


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


def xlsx_bytes(result: Result) -> bytes:
    import xlsxwriter

    verdicts = {True: "yes", False: "no", None: "not decided"}
    summary: Rows = [["Item", "Result"], ["Guarantee", guarantee(result)], ["Status", result.status]]
    summary += [
        ["Method", result.method],
        ["Log welfare", result.log_welfare],
        ["Log upper bound", result.log_upper_bound],
    ]
    summary += [[notion, verdicts[holds]] for notion, holds in result.fairness.items()]
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as workbook:
        heading = workbook.add_format({"bold": True, "bottom": 1})
        text = workbook.add_format({"num_format": "@"})
        number = workbook.add_format({"align": "left"})
        for title, rows in (("By agent", by_agent(result)), ("By good", by_good(result)), ("Summary", summary)):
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
            if rows is not summary:
                sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    return sink.getvalue()
