"""What the cells of a grid or a long table say: ranks, values, or ratings in words."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.doubts import Doubt, Remedy, are
from lexnash.formats.tables import evidence, ordinals, scales, words
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.rankings import best_of, ranking_of
from lexnash.formats.tables.table import Table
from lexnash.model import numbers
from lexnash.model.valuation import Valuation

_MEANINGS = {
    "ranks": "1 is best, blank is unwanted",
    "values": "more is better",
    "scores": "more is better, only the order counts, blank is unwanted",
}
RANKS = Remedy("the lowest number is the best", {"layout": "ranks"})
VALUES = Remedy("more is better, and 0 is unwanted", {"layout": "values"})
SCORES = Remedy("more is better, and only the order counts", {"layout": "scores"})
_LARGEST_RANK = 10**9
_MOST_BAD_CELLS, _MOST_UNWANTED, _MOST_IN_A_SCALE = 2000, 3, 30


@dataclass
class Answer:
    """One agent's filled cells, and the good that each is about."""

    agent: str
    goods: Sequence[int]
    cells: Sequence[str]
    place: Callable[[int], tuple[int, int]]  # the row and the column of the k-th cell


def _mark_key(cell: str) -> object:
    """-1 and -1.0 are one mark."""
    try:
        return float(words.fold(cell).replace(",", "."))
    except ValueError:
        return words.fold(cell)


def says_nothing(cell: str) -> bool:
    return words.fold(cell) in words.NO_NUMBER


class Marks:
    """Decides which kind of marks a table has. Numbers that could run either way are an error."""

    def __init__(self, table: Table, answers: list[Answer], goods: Sequence[str], question: Question) -> None:
        self._table, self._answers, self._goods, self._question = table, answers, goods, question
        self._options, self._notes, self._has_gaps = table.options, table.notes, False
        cells: set[str] = set().union(*(answer.cells for answer in answers))
        scale = None if self._options.scale is None else scales.parse_scale(self._options.scale)
        never = scales.CONFLICT.difference(scale or ()).union(word for word, rank in (scale or {}).items() if not rank)
        unwanted = set(map(_mark_key, self._options.unwanted))
        self._never = {
            cell for cell in cells if words.fold(cell) in never or (unwanted and _mark_key(cell) in unwanted)
        }
        blanks = {cell for cell in cells - self._never if says_nothing(cell) and words.fold(cell) not in (scale or ())}
        if blanks:
            self._notes.warn(f"cells that say {listing(sorted(map(quoted, blanks)))} are read as empty.")
        cells -= blanks | self._never
        if not cells:
            raise Doubt("nobody has ranked anything: all the cells under the goods are empty.")
        self._meaning: dict[str, Any] = dict.fromkeys(blanks | self._never)
        layout = self._options.layout if self._options.layout != "long" else None
        unread = [cell for cell in cells if not is_numeral(cell) and ordinals.rank_in_cell(cell) is None]
        is_worded = bool(unread) and self._most_cells_are(set(unread))
        if layout is None and scale is None and self._are_ticks(cells):
            self.kind, self.meaning = "ticks", "all that is ticked is a tie"
            self._meaning |= dict.fromkeys(cells, 1)
        elif (
            (scale := scale or (scales.by_labels(cells) if unread and not layout else None))
            or layout == "ratings"
            or (layout is None and is_worded)
        ):
            self.kind = "ratings"
            self._read_ratings(cells, scale)
        else:
            self._read_numbers(cells, layout)
        if self._never:
            self.meaning += f"; {listing(sorted(self._never))} is never given"
        table.plan.marks = self.kind

    def _are_ticks(self, cells: set[str]) -> bool:
        """One mark throughout that is no refusal, or under each good its own name."""
        marks = set(map(words.fold, cells))
        if len(marks) == 1 and any(len(answer.cells) > 1 for answer in self._answers):
            return not marks & scales.REFUSALS and (marks == {"1"} or not is_numeral(min(marks)))
        is_own_name = (
            self._goods[g] == cell for answer in self._answers for g, cell in zip(answer.goods, answer.cells)
        )
        return not is_numeral(min(marks)) and all(is_own_name)

    def barred(self) -> dict[str, list[str]]:
        """Agent → the goods that it marks as never to be given."""
        pairs = (
            (a.agent, [self._goods[g] for g, cell in zip(a.goods, a.cells) if cell in self._never])
            for a in self._answers
            if self._never
        )
        return {agent: goods for agent, goods in pairs if goods}

    def _most_cells_are(self, kind: set[str]) -> bool:
        counts = [cell in kind for answer in self._answers for cell in answer.cells]
        return 2 * sum(counts) > len(counts)

    def _refusal(self, bad: Collection[str], cause: Callable[[str], str], *remedies: Remedy) -> Doubt:
        """At the first of these cells. It offers to do without the rows and columns that they fill, and the rest."""
        found = (
            (answer, index, cell) for answer in self._answers for index, cell in enumerate(answer.cells) if cell in bad
        )
        places = [(*answer.place(index), answer, index, cell) for answer, index, cell in islice(found, _MOST_BAD_CELLS)]
        row, column, answer, index, cell = places[0]
        about = f"{quoted(answer.agent)} for {quoted(self._goods[answer.goods[index]])}"
        where, table = self._table.sheet.place(row, column), self._table
        in_column, in_row = Counter(own[1] for own in places), Counter((own[0], len(own[2].cells)) for own in places)
        read = list(map(table.all_columns.__getitem__, self._question.columns)) * (self._question.layout == "grid")
        columns = [own for own in read if in_column[own.index] > 1 and own.mostly(bad.__contains__)]
        columns = [own for own in columns if 5 * sum(map(bad.__contains__, own.distinct)) > 3 * len(own.distinct)]
        rows = [own for (own, filled), count in in_row.items() if 2 * count > filled > 1]
        rows, columns = rows * (4 * len(rows) <= len(self._answers)), columns * (2 * len(columns) < len(read))
        gone = {own.index for own in columns}
        marks = list(dict.fromkeys(own[4] for own in places if own[0] not in rows and own[1] not in gone))
        if len(marks) == len(bad):
            rows, columns, gone = [], [], set()
        is_spread = len(marks) < 2 or len(in_column.keys() - gone) > 1
        cases = [f"{are([own.label for own in columns])} not among the goods"] * bool(columns)
        cases += [f"{are(list(map(table.sheet.line, rows)))} not among the answers"] * bool(rows)
        cases += [f"{are(list(map(quoted, marks)))} for a good that is unwanted"] * bool(marks)
        without = Remedy(", and ".join(cases), table.without(rows, columns) | ({"unwanted": marks} if marks else {}))
        offered = (
            [*remedies, *[without] * (len(marks) <= _MOST_UNWANTED and is_spread)] if marks else [without, *remedies]
        )
        return Doubt(f"{where} ({about}): {cause(cell)}", *offered)

    def _as_ratings(self) -> list[Remedy]:
        cells = Counter(cell for answer in self._answers for cell in answer.cells if cell not in self._never)
        is_worded = 4 * sum(count for cell, count in cells.items() if is_numeral(cell)) < cells.total()
        return scales.remedies(cell for cell in cells if not (is_worded and is_numeral(cell)))

    def _read_ratings(self, cells: set[str], scale: dict[str, int] | None) -> None:
        folded = {cell: words.fold(cell) for cell in sorted(cells)}
        scale = scale or scales.nearest_scale(set(folded.values()))
        if unknown := {cell for cell, word in folded.items() if word not in scale}:
            if self._options.scale is not None:
                raise self._refusal(unknown, lambda cell: f"{quoted(cell)} is not in --scale.{suggestion(cell, scale)}")
            raise self._refusal(
                unknown,
                lambda cell: f"{quoted(cell)} is not a rank, a number or a word of a known scale.",
                *self._as_ratings(),
            )
        self._meaning |= {cell: scale[word] or None for cell, word in folded.items()}
        levels: dict[int, str] = {}
        for cell, word in folded.items():
            levels.setdefault(scale[word], cell)
        unwanted = f"{levels.pop(scales.UNWANTED)} or blank" if scales.UNWANTED in levels else "blank"
        self.meaning = f"{' > '.join(levels[rank] for rank in sorted(levels))}; only {unwanted} is unwanted"

    def _read_numbers(self, cells: set[str], layout: str | None) -> None:
        numerals = Numerals(cells, self._table.sheet.separator, self._options.decimal)
        parsed: dict[str, Any] = {}
        errors, in_words = {}, set()
        for cell in cells:
            try:
                if layout != "values" and not is_numeral(cell) and (rank := ordinals.rank_in_cell(cell)) is not None:
                    parsed[cell] = (rank, 0)
                    in_words.add(cell)
                else:
                    parsed[cell] = numerals.read(cell)
            except InputError as error:
                errors[cell] = error
        if errors:
            remedies = next((error.remedies for error in errors.values() if isinstance(error, Doubt)), ())
            raise self._refusal(errors, lambda cell: getattr(errors[cell], "cause", str(errors[cell])), *remedies)
        negative = {cell for cell, value in parsed.items() if (value[0] if isinstance(value, tuple) else value) < 0}
        if negative and layout != "scores":
            raise self._refusal(negative, lambda cell: f"{quoted(cell)} is negative.", SCORES)
        if numerals.mark == ",":
            self._notes.how.append("decimal commas")
        whole = {cell: _small_whole(value) for cell, value in parsed.items()}
        self.kind = layout or ("ranks" if in_words else self._direction(whole))
        self.meaning = _MEANINGS[self.kind]
        if not layout and not in_words:
            self._notes.backwards = SCORES if self.kind == "ranks" else RANKS
        if self.kind == "scores" or (layout == "ranks" and None in whole.values()):
            exact = {cell: numbers.expand(value) for cell, value in parsed.items()}
            ranks = {
                value: rank for rank, value in enumerate(sorted(set(exact.values()), reverse=self.kind == "scores"), 1)
            }
            parsed = {cell: ranks[value] for cell, value in exact.items()}
            self._has_gaps, self.meaning = True, self.meaning.replace("1 is", "the lowest is")
        elif self.kind == "ranks":
            parsed = self._as_ranks(whole)
        self._meaning |= parsed

    def _as_ranks(self, whole: dict[str, int | None]) -> dict[str, int]:
        """0 is the best rank, unless people give it so seldom or so often that it may mean none."""
        if bad := {cell for cell, rank in whole.items() if rank is None}:
            raise self._refusal(bad, lambda cell: f"{quoted(cell)} is not a rank. 1 is best.")
        if zeros := {cell for cell, rank in whole.items() if rank == 0}:
            counts = [sum(map(zeros.__contains__, answer.cells)) for answer in self._answers if answer.cells]
            if 2 * counts.count(1) < len(counts) or 5 * sum(count > 1 for count in counts) > len(counts):
                levels = groupby(sorted((rank or 0, cell) for cell, rank in whole.items()), itemgetter(0))
                scale = ">".join("=".join(cell for _, cell in level) for _, level in levels)
                is_best = [Remedy("0 is the best rank", {"scale": scale})] * (len(whole) <= _MOST_IN_A_SCALE)
                raise Doubt(
                    "0 could be the best rank, or mean that a good is unwanted.",
                    Remedy("0 marks a good as unwanted", {"unwanted": ["0"]}),
                    *is_best,
                )
            self.meaning = self.meaning.replace("1", "0")
        return {cell: (rank or 0) + bool(zeros) for cell, rank in whole.items()}

    def _direction(self, whole: dict[str, int | None]) -> str:
        """The rule of docs/formats.md. Headings that contradict the numbers are an error too."""
        is_odd = any(not rank or rank > len(self._goods) for rank in whole.values())
        rows = ([whole[cell] for cell in answer.cells if cell in whole] for answer in self._answers)
        odd = next((answer for answer, row in zip(self._answers, rows) if not _is_permutation(row)), None)
        self._table.plan.is_ordered = odd is None
        if self._question.is_more_better:
            return "values" if odd else "scores"
        by_numbers = "ranks" if odd is None or self._are_part_of_rankings() else "values" if is_odd else None
        headings = words.fold(self._question.title)
        legend = " ".join([headings, *(words.fold(" ".join(row)) for row in self._table.title_rows.values())])
        by_legend = _one_of(words.ONE_IS_BEST.search(legend), words.ONE_IS_WORST.search(legend))
        by_headings = by_legend or _one_of(words.RANKS.search(headings), words.VALUES.search(headings))
        if by_headings and by_numbers and by_headings != by_numbers and not (by_legend and odd is None):
            cause = f"the headings speak of {by_headings}, but the numbers look like {by_numbers}."
        elif (found := by_headings or by_numbers) or odd is None:
            return found or "ranks"
        else:
            cause = (
                f"the numbers could be ranks or points, as {quoted(odd.agent)} did not give 1, 2, 3, … in some order."
            )
        raise Doubt(cause, RANKS, VALUES, topic="direction")

    def _are_part_of_rankings(self) -> bool:
        """Ranks stay ranks when a good is left out."""
        table, read = self._table, self._question.columns
        beside = [own for k, own in table.all_columns.items() if min(read) - 9 < k < max(read) + 9 and k not in read]
        rest = [own for own in beside if own.is_numeric and own.index not in table.plan.names and not own.is_serial]
        rest = [
            own
            for own in rest
            if own.mostly(lambda cell: len(cell) < 4 and cell.isdecimal() and int(cell) <= len(read) + len(rest))
        ]
        is_set = self._question.layout == "grid" and bool(table.options.columns or table.options.ignore)
        return is_set and bool(rest) and evidence.are_rankings([*map(table.all_columns.__getitem__, read), *rest])

    def valuations(self) -> list[Valuation]:
        found = []
        for answer in self._answers:
            goods, marks = answer.goods, list(map(self._meaning.__getitem__, answer.cells))
            if None in marks:
                goods, marks = ([g for g, m in zip(goods, marks) if m is not None], [m for m in marks if m is not None])
            if self.kind == "values":
                if len(set(goods)) < len(goods):
                    best = best_of(
                        answer.agent, goods, [-numbers.expand(mark) for mark in marks], self._goods, self._notes
                    )
                    goods, marks = list(best), [-mark for mark in best.values()]
                found.append(Valuation.from_values(goods, marks))
            else:
                found.append(
                    ranking_of(
                        answer.agent,
                        goods,
                        marks,
                        self._goods,
                        self._notes,
                        has_gaps=self._has_gaps or self.kind != "ranks",
                    )
                )
        return found


def _small_whole(value: Any) -> int | None:
    if isinstance(value, tuple) and value[1] == 0:
        return value[0] if value[0] <= _LARGEST_RANK else None
    if isinstance(value, tuple) and abs(value[1]) > 30:
        return None
    number = numbers.expand(value)
    return int(number) if number.denominator == 1 and number <= _LARGEST_RANK else None


def _is_permutation(ranks: Sequence[int | None]) -> bool:
    return set(ranks) == set(range(1, len(ranks) + 1))


def _one_of(ranks: object, values: object) -> str | None:
    return None if bool(ranks) == bool(values) else "ranks" if ranks else "values"
