"""What the checks look at, each part worked out once."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from lexnash.formats.doubts import Doubt, Remedy, are
from lexnash.formats.tables import ordinals, words
from lexnash.formats.tables.answers import Applied
from lexnash.formats.tables.evidence import Column, answer_key
from lexnash.model.numbers import Floats


class Reading:
    """`read` has the columns of preferences, and `unread` those that nothing but their being left over explains."""

    def __init__(self, applied: Applied) -> None:
        self.table, self.people, self.instance, _ = applied
        self.plan, self.options, columns = self.table.plan, self.table.options, self.table.all_columns
        self.layout = self.plan.questions[0].layout
        self.read = [columns[index] for question in self.plan.questions for index in question.columns]
        self.names = [columns[index] for index in self.plan.names]
        explained = {
            *(column.index for column in self.read),
            *(*self.plan.names, *self.plan.identities, *self.plan.times, *self.plan.rules.values(), self.plan.period),
            *self.plan.ignored,
            *(
                column.index for column in self.table.of_priority if not column.is_headed(words.CLASS)
            ),  # it may part namesakes
            *self.table.tool.headings,
        }
        self.unread = [column for index, column in columns.items() if index not in explained and column.distinct]

    @property
    def names_goods(self) -> bool:
        """Whether the cells do, and not the headings."""
        return self.layout in ("choices", "list", "ticks")

    @cached_property
    def is_asked_for(self) -> bool:
        """Whether the headings speak of choices, so that the columns do not rest on their cells alone."""
        titles = [words.heading(own.title) for own in self.read[:20]] + [words.heading(self.plan.questions[0].title)]
        return any(pattern.search(own) for own in titles for pattern in (words.CHOICE, words.RANKS, words.PREFERENCE))

    @cached_property
    def size(self) -> int:
        """The count of all preferences."""
        return sum(len(valuation.order) for valuation in self.instance.valuations)

    @cached_property
    def goods(self) -> list[str]:
        return list(self.instance.source.options or self.instance.goods)

    @cached_property
    def keys(self) -> set[str]:
        return set(map(answer_key, self.goods))

    @cached_property
    def mentions(self) -> Counter[str]:
        """Of each cell among the preferences."""
        counts = Counter(chain.from_iterable(column.cells for column in self.read))
        counts.pop("", None)
        return counts

    @cached_property
    def numbers(self) -> Floats | None:
        """A grid of numbers that is no plain set of rankings, with NaN for an empty cell."""
        is_open = self.plan.marks in ("ranks", "values", "scores") and not self.plan.is_ordered
        if self.layout != "grid" or len(self.plan.questions) > 1 or not is_open:
            return None
        number = _Numbers().__getitem__
        return np.array([np.fromiter(map(number, column.cells), float, len(column.cells)) for column in self.read]).T

    def reading(self, columns: Iterable[Column], case: str, *, confirms: bool = False) -> Remedy:
        """The remedy that takes these for the preferences."""
        layout = {"layout": "choices"} if self.layout == "choices" else {}
        return Remedy(case, {"columns": self.table.span(list(columns))} | layout, confirms)

    def doubt_about_rows(self, rows: list[int], cause: str, *settled_by: str) -> Doubt:
        """`cause` follows "row 7 is"."""
        they = are(list(map(self.table.sheet.line, rows)))
        return Doubt(
            f"{they} {cause}.",
            Remedy(f"{they} not among the answers", self.table.without(rows)),
            self.as_it_is(f"{they} among the answers"),
            topic="rows",
            settled_by=("columns", "skip_rows", *settled_by),
        )

    def as_it_is(self, case: str) -> Remedy:
        return self.reading(self.read, case, confirms=True)


class _Numbers(dict[str, float]):
    def __missing__(self, cell: str) -> float:
        try:
            number = float(cell.replace(",", ".").strip("$€£%"))
        except ValueError:
            number = ordinals.rank_in_cell(cell) or np.nan
        self[cell] = number = min(max(number, -1e100), 1e100)
        return number
