"""What the cells of columns show, whatever the language of their headings."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from re import Pattern
from typing import TypeVar

from lexnash.errors import quoted
from lexnash.formats.tables import ordinals, scales, words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of

T = TypeVar("T")

SAMPLE = 300  # rows

_STAMP = re.compile(r"(?=.*\d{4}|\d\d?/\d\d?/\d\d ).{6,30}?\d\d?[:.]\d\d(?:[:.]\d\d)?(?!\d).{0,20}")
_KNOWN_WORDS = {word for scale in scales.KNOWN for word in scales.parse_scale(scale)}


def is_address(cell: str) -> bool:
    local, _, host = cell.partition("@")
    return bool(local) and "." in host and " " not in cell and "@" not in host


def is_stamp(cell: str) -> bool:
    """A date with a time."""
    return len(cell) > 11 and (" " in cell or "T" in cell) and ";" not in cell and _STAMP.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return is_numeral(cell) or ordinals.rank_in_cell(cell) is not None


def is_number_mark(cell: str) -> bool:
    return is_number(cell) or words.fold(cell) in words.NO_NUMBER or words.fold(cell) in scales.CONFLICT


def answer_key(cell: str) -> str:
    """The cell in one spelling. One that says "none" is empty."""
    return "" if words.fold(cell) in words.NO_ANSWER else key_of(cell)


def mark_test(scale: str | None, unwanted: Sequence[str]) -> Callable[[str], bool]:
    known = (_KNOWN_WORDS if scale is None else set(scales.parse_scale(scale))) | set(map(words.fold, unwanted))
    return lambda cell: is_number_mark(cell) or words.fold(cell) in known or scales.labelled(cell) is not None


@dataclass(eq=False)
class Column:
    index: int
    title: str
    cells: Sequence[str]
    sampled: Sequence[int] | None = None  # rows, the same for all columns of a table

    @cached_property
    def some(self) -> Sequence[str]:
        return self.cells[:SAMPLE] if self.sampled is None else [self.cells[row] for row in self.sampled]

    @cached_property
    def heading(self) -> str:
        """Folded, and without a question's number."""
        return re.sub(r"^(?:q ?)?\d{1,3} ?[、.):] ?(?=\D{2})", "", words.heading(self.title))

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.cells) - {""}

    @cached_property
    def sample(self) -> list[str]:
        return list(itertools.islice(filter(None, self.cells), 30))

    @cached_property
    def keys(self) -> list[str]:
        """Of the sampled cells."""
        return list(map(answer_key, self.some))

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_number)

    @cached_property
    def uniqueness(self) -> float:
        """The share of the rows whose cell is not empty and not a repeat."""
        return len(self.distinct) / len(self.cells)

    @property
    def is_serial(self) -> bool:
        """Whether it counts the rows: whole numbers that only rise, from 0 or 1."""
        cells = self.cells
        is_whole = (
            len(cells) > 2 and cells[0] in ("0", "1") and all(c.isascii() and c.isdigit() and len(c) < 9 for c in cells)
        )
        return (
            is_whole
            and all(int(low) < int(high) for low, high in itertools.pairwise(cells))
            and int(cells[-1]) <= 1.2 * len(cells)
        )

    @property
    def label(self) -> str:
        return quoted(self.title) if self.title else letter(self.index)

    def is_headed(self, *patterns: Pattern[str]) -> bool:
        return any(pattern.fullmatch(self.heading) for pattern in patterns)

    def mostly(self, test: Callable[[str], object]) -> bool:
        half = len(self.sample) // 2
        return next(itertools.islice(filter(test, self.sample), half, None), None) is not None


def sample_rows(columns: Sequence[Column]) -> None:
    """The first rows, others at even steps, and some that fill each column which would else seem empty."""
    if (count := len(columns[0].cells) if columns else 0) <= SAMPLE:
        return
    rows = {*range(SAMPLE // 2), *range(0, count, 2 * count // SAMPLE)}
    for column in columns:
        if len(rows) < 2 * SAMPLE and not any(map(column.cells.__getitem__, rows)):
            rows.update(itertools.islice(itertools.compress(range(count), column.cells), 20))
    sampled = sorted(rows)
    for column in columns:
        column.sampled = sampled


def filled_down(cells: Sequence[T]) -> list[T]:
    """Each empty entry takes the one before it."""
    filled = list(cells)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled


def by_question(columns: Iterable[Column]) -> Iterator[tuple[str, list[Column]]]:
    """Each run of columns that are headed "Question [Option]" with one question."""
    runs = itertools.groupby(columns, lambda column: words.split_question(column.title)[0])
    return ((question, list(run)) for question, run in runs if question)


def rows_of(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    return [row for row in zip(*(column.keys for column in columns)) if any(row)]


def repeats_in_rows(columns: Sequence[Column]) -> float:
    """The share of cells that repeat in their row. People seldom choose a good twice, but often rate two alike."""
    rows = [list(filter(None, row)) for row in rows_of(columns)]
    return sum(len(row) - len(set(row)) for row in rows) / max(1, sum(map(len, rows)))


def has_holes(columns: Sequence[Column]) -> bool:
    """Whether many rows have an empty cell before a filled one. Choices are filled from the left."""
    rows = rows_of(columns)
    return 4 * sum(any(not left and right for left, right in itertools.pairwise(row)) for row in rows) > len(rows)


def vocabulary(columns: Iterable[Column]) -> set[str]:
    return {key for column in columns for key in column.keys if key}


def uses_words(column: Column, known: Container[str]) -> bool:
    own = list(filter(None, column.keys))
    return bool(own) and 10 * sum(key in known for key in own) >= 3 * len(own)


def shares_words(column: Column, others: Sequence[Column]) -> bool:
    """For a few others. Of many, take the `vocabulary` once."""
    return uses_words(column, vocabulary(others))


def any_shares_words(columns: Sequence[Column]) -> bool:
    """Whether one of the columns shares its words with the rest."""
    counts = Counter(key for column in columns for key in set(column.keys))
    recurring = {key for key, count in counts.items() if count > 1}
    return any(uses_words(column, recurring) for column in columns)


def run_downwards(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the columns under the first row could each list choices: from the top, the same words, none twice."""
    if len(rows) > SAMPLE // 5 or len(rows[0]) < 4:
        return False
    columns = [cells[1:] for cells in itertools.islice(zip(*rows), 1, SAMPLE)]
    lists = [list(filter(None, cells)) for cells in columns]
    are_lists = sum(len(set(own)) == len(own) and all(cells[: len(own)]) for own, cells in zip(lists, columns))
    count = sum(map(len, lists))
    return 10 * are_lists >= 9 * len(lists) and 4 * len(set().union(*lists)) <= 3 * count > 3 * len(lists)


def are_rankings(columns: Sequence[Column]) -> bool:
    """Whether every row is 1, 2, …, k in some order."""
    rows = (list(filter(None, row)) for row in zip(*(column.some for column in columns)))
    return all(set(row) == {str(rank + 1) for rank in range(len(row))} for row in rows)


def completing(columns: Sequence[Column], candidates: Sequence[Column]) -> set[Column]:
    """The candidates of which each, beside `columns`, makes every row 1, 2, …, k in some order."""
    found = set(candidates)
    for row in range(len(candidates[0].some) if candidates else 0):
        cells = [cell for column in columns if (cell := column.some[row])]
        missing = {str(rank + 1) for rank in range(len(cells) + 1)}.difference(cells)
        fitting = missing | {""} if missing == {str(len(cells) + 1)} else missing if len(missing) == 1 else set()
        found = {column for column in found if column.some[row] in fitting}
    return found


def agreement(lists: Sequence[Sequence[str]]) -> int | None:
    """How often a pair recurs in one order. None if any pair comes in both, which ticked boxes never do."""
    pairs = Counter(pair for items in lists[:SAMPLE] for pair in itertools.combinations(items[:30], 2))
    return None if any(pair[::-1] in pairs for pair in pairs if pair[0] != pair[1]) else pairs.total() - len(pairs)


def likeness(row: Sequence[str], body: Sequence[Sequence[str]]) -> tuple[int, int]:
    """How many of a row's cells are like the answers below them, and how many are unlike."""
    like = unlike = 0
    columns = [list(filter(None, cells)) for cells in zip(*(each[:80] for each in body[:60]))]
    items = [
        [key_of(item) for cell in cells for item in re.split(r"[;,>|\n{}]", cell) if item.strip()] for cells in columns
    ]
    known = Counter(itertools.chain.from_iterable(items))
    for cell, cells, own in zip(row, columns, items):
        if cell and cells:
            test = next((t for t in (is_stamp, is_address, is_number) if 2 * sum(map(t, cells)) > len(cells)), None)
            is_known = any(key_of(item) in known for item in re.split(r"[;,>|\n{}]", cell) if item.strip())
            if test is not None or is_known or 2 * sum(known[key] > 1 for key in own) > len(own):
                fits = test(cell) if test is not None else is_known
                like, unlike = like + fits, unlike + (not fits)
    return like, unlike
