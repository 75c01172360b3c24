"""How a table is to be read, as a plain value. `inspect` and the web app show it, and options change it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Question:
    """Columns that together hold one set of preferences, by their places in the sheet.

    `layout` is "grid", "choices", "list", "ticks" or "long". `labels` has each column's good in a grid, and its
    rank among choices. A long table has the column of goods and then that of marks.
    """

    layout: str
    title: str
    columns: tuple[int, ...]
    labels: tuple[str, ...] = ()
    is_more_better: bool = False  # whatever the numbers look like


@dataclass
class Plan:
    """`roles` maps a column's place to what it is for. `left_out` has the rows that are not read, and why."""

    heading_rows: list[int] = field(default_factory=list)
    headings: dict[int, tuple[str, str]] = field(default_factory=dict)  # its letter and its heading
    roles: dict[int, str] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    names: list[int] = field(default_factory=list)
    identities: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    period: int | None = None
    rules: dict[str, int] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    marks: str = ""  # how a grid's or a long table's cells are read
    is_ordered: bool = False  # whether each person's marks are 1, 2, …, k
    ignored: set[int] = field(default_factory=set)  # by an option
    is_row_for_each_good: bool = False  # a long table with no marks

    @property
    def keeps_all_rows(self) -> bool:
        """Whether a person's rows add up. Otherwise the last replaces the others."""
        return self.is_row_for_each_good or self.questions[0].layout == "long"

    def to_dict(self) -> dict[str, Any]:
        asked = {index for question in self.questions for index in question.columns}
        return {
            "heading_rows": self.heading_rows,
            "columns": [
                {
                    "column": letter,
                    "heading": heading,
                    "role": self.roles.get(index, "not read"),
                    "is_preference": index in asked,
                }
                for index, (letter, heading) in self.headings.items()
            ],
            "left_out": [{"row": row, "why": why} for row, why in self.left_out],
        }
