"""What the cells of a grid or a long table say: ranks, values, or ratings in words."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes
from lexnash.formats.tables import ordinals, scales, words
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.table import Table
from lexnash.model import numbers
from lexnash.model.valuation import Valuation

_MEANINGS = {"ranks": "1 is best, blank is unwanted", "values": "more is better"}
_LARGEST_RANK = 10**9


@dataclass
class Answer:
    """One agent's filled cells, and the good that each is about."""

    agent: str
    goods: Sequence[int]
    cells: Sequence[str]
    place: Callable[[int], str]  # of the k-th cell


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

    def __init__(self, table: Table, answers: list[Answer], goods: Sequence[str], headings: Sequence[str]) -> None:
        self._table, self._answers, self._goods = table, answers, goods
        self._options, self._notes = table.options, table.notes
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
            raise InputError("nobody has ranked anything: all the cells under the goods are empty.")
        self._meaning: dict[str, Any] = dict.fromkeys(blanks | self._never)
        layout = self._options.layout if self._options.layout != "long" else None
        unread = [cell for cell in cells if not is_numeral(cell) and ordinals.rank_in_cell(cell) is None]
        is_worded = len(unread) == len(cells) or (2 * len(unread) > len(cells) and self._most_cells_are(set(unread)))
        if layout is None and scale is None and self._are_ticks(cells):
            self.kind, self.meaning = "ticks", "all that is ticked is a tie"
            self._meaning |= dict.fromkeys(cells, 1)
        elif scale is not None or layout == "ratings" or (layout is None and is_worded):
            self.kind = "ratings"
            self._read_ratings(cells, scale)
        else:
            self._read_numbers(cells, layout, " ".join(map(words.fold, headings)))
        if self._never:
            self.meaning += f"; {listing(sorted(self._never))} is never given"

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

    def _error(self, cell: str, cause: str) -> InputError:
        answer = next(answer for answer in self._answers if cell in answer.cells)
        index = answer.cells.index(cell)
        about = f"{quoted(answer.agent)} for {quoted(self._goods[answer.goods[index]])}"
        return InputError(f"{answer.place(index)} ({about}): {cause}")

    def _first_of(self, cells: set[str]) -> str:
        return next(cell for answer in self._answers for cell in answer.cells if cell in cells)

    def _read_ratings(self, cells: set[str], scale: dict[str, int] | None) -> None:
        folded = {cell: words.fold(cell) for cell in sorted(cells)}
        scale = scale or scales.nearest_scale(set(folded.values()))
        if unknown := {cell for cell, word in folded.items() if word not in scale}:
            cell = self._first_of(unknown)
            if self._options.scale is not None:
                raise self._error(cell, f"{quoted(cell)} is not in --scale.{suggestion(cell, scale)}")
            raise self._error(
                cell,
                f"{quoted(cell)} is not a rank, a number or a word of a known scale.\nIf the cells are ratings "
                f'({listing(list(map(quoted, folded)))}), give their order, as --scale "Prefer>Neutral>Dislike". '
                "If they are names of goods, give --layout choices or --layout list.",
            )
        self._meaning |= {cell: scale[word] or None for cell, word in folded.items()}
        levels: dict[int, str] = {}
        for cell, word in folded.items():
            levels.setdefault(scale[word], cell)
        unwanted = f"{levels.pop(scales.UNWANTED)} or blank" if scales.UNWANTED in levels else "blank"
        self.meaning = f"{' > '.join(levels[rank] for rank in sorted(levels))}; only {unwanted} is unwanted"

    def _read_numbers(self, cells: set[str], layout: str | None, headings: str) -> None:
        numerals = Numerals(cells, self._table.sheet.separator, self._options.decimal)
        parsed, errors, in_words = {}, {}, set()
        for cell in cells:
            try:
                if layout != "values" and not is_numeral(cell) and (rank := ordinals.rank_in_cell(cell)) is not None:
                    parsed[cell] = (rank, 0)
                    in_words.add(cell)
                else:
                    parsed[cell] = value = numerals.read(cell)
                    if (value[0] if isinstance(value, tuple) else value) < 0:
                        raise InputError(
                            f"{quoted(cell)} is negative. Use 0 or more, or if it marks a good as unwanted, "
                            f"give --unwanted={cell[:20]}."
                        )
            except InputError as error:
                errors[cell] = str(error)
        if errors:
            cell = self._first_of(set(errors))
            raise self._error(cell, errors[cell])
        if numerals.mark == ",":
            self._notes.how.append("decimal commas")
        whole = {cell: _small_whole(value) for cell, value in parsed.items()}
        self.kind = layout or ("ranks" if in_words else self._direction(whole, headings))
        self.meaning = _MEANINGS[self.kind]
        if self.kind == "ranks" and (bad := {cell for cell, rank in whole.items() if not rank}):
            cell = self._first_of(bad)
            raise self._error(cell, f"{quoted(cell)} is not a rank. 1 is best; leave an unwanted good empty.")
        self._meaning |= whole if self.kind == "ranks" else parsed

    def _direction(self, whole: dict[str, int | None], headings: str) -> str:
        """The rule of docs/formats.md. Headings that contradict the numbers are an error too."""
        is_odd = any(not rank or rank > len(self._goods) for rank in whole.values())
        rows = [[whole[cell] for cell in answer.cells if cell in whole] for answer in self._answers]
        is_ordered = not is_odd and all(map(_is_permutation, rows))
        by_numbers = "ranks" if is_ordered else "values" if is_odd else None
        legend = headings + " " + " ".join(map(words.fold, self._table.titles))
        by_legend = _one_of(words.ONE_IS_BEST.search(legend), words.ONE_IS_WORST.search(legend))
        by_headings = by_legend or _one_of(words.RANKS.search(headings), words.VALUES.search(headings))
        if by_headings and by_numbers and by_headings != by_numbers and not (by_legend and is_ordered):
            doubt = f"the headings speak of {by_headings}, but the numbers look like {by_numbers}"
        elif by_headings:
            return by_headings
        elif by_numbers == "values" and (stray := self._stray_columns(whole)):
            raise InputError(
                f"but for {listing(stray)}, every row is a ranking. If that is no good, give --ignore {stray[0]}. "
                "If all the numbers are values, give --layout values."
            )
        elif by_numbers:
            if (
                by_numbers == "values"
                and 2 in whole.values()
                and all(_is_permutation([x for x in row if x != 0]) for row in rows)
            ):
                self._notes.warn(
                    "the numbers are read as values, more being better. If they are ranks, give --layout ranks "
                    "--unwanted 0."
                )
            return by_numbers
        else:
            odd = next(answer for answer, row in zip(self._answers, rows) if not _is_permutation(row))
            doubt = (
                f"the numbers could be ranks or points, as {quoted(odd.agent)} did not give 1, 2, 3, … in some order"
            )
        columns: dict[int, list[int | None]] = {}
        for answer in self._answers:
            for good, cell in zip(answer.goods, answer.cells):
                columns.setdefault(good, []).append(whole.get(cell))
        hint = (
            " Each column is a ranking, so you may want --transpose."
            if all(map(_is_permutation, columns.values()))
            else ""
        )
        raise InputError(f"{doubt}.\nGive --layout ranks if 1 is best, or --layout values if more is better.{hint}")

    def _stray_columns(self, whole: dict[str, int | None]) -> list[str]:
        """Columns such as an age, whose large numbers would make a grid of ranks pass for values."""
        count = len(self._goods)
        if len(self._answers) < 3 or sum(1 for rank in whole.values() if rank and rank <= count) < 3:
            return []
        ranked = {g for a in self._answers for g, cell in zip(a.goods, a.cells) if 0 < (whole.get(cell) or 0) <= count}
        rest = ([whole.get(cell) for good, cell in zip(a.goods, a.cells) if good in ranked] for a in self._answers)
        stray = sorted({good for answer in self._answers for good in answer.goods} - ranked)
        return (
            [quoted(self._goods[good]) for good in stray] if len(stray) < 3 and all(map(_is_permutation, rest)) else []
        )

    def valuations(self) -> list[Valuation]:
        found = []
        for answer in self._answers:
            goods, marks = answer.goods, [self._meaning[cell] for cell in answer.cells]
            if None in marks:
                goods, marks = ([g for g, m in zip(goods, marks) if m is not None], [m for m in marks if m is not None])
            if self.kind == "values":
                if len(set(goods)) < len(goods):
                    best = _best_of(
                        answer.agent, goods, [-numbers.expand(mark) for mark in marks], self._goods, self._notes
                    )
                    goods, marks = list(best), [-mark for mark in best.values()]
                found.append(Valuation.from_values(goods, marks))
            else:
                found.append(
                    ranking_of(answer.agent, goods, marks, self._goods, self._notes, has_gaps=self.kind != "ranks")
                )
        return found


def ranking_of(
    agent: str,
    goods: Sequence[int],
    ranks: Sequence[int],
    names: Sequence[str],
    notes: Notes,
    *,
    has_gaps: bool = False,
) -> Valuation:
    """A ranking from stated ranks, with a warning for a good named twice and for a skipped rank."""
    levels, counts = np.unique(np.asarray(ranks, dtype=np.int64), return_counts=True)
    # After a tie, both 1, 1, 2 and 1, 1, 3 are in order.
    skipped = (levels > np.concatenate([[0], levels[:-1]]) + 1) & (levels > np.cumsum(counts) - counts + 1)
    if skipped.any() and not has_gaps:
        notes.warn(f"{quoted(agent)} skipped rank {levels[skipped][0] - 1}; the order of the others is kept.")
    if len(set(goods)) < len(goods):
        best = _best_of(agent, goods, ranks, names, notes)
        goods, ranks = list(best), list(best.values())
    return Valuation.from_ranks(goods, ranks)


def _best_of(
    agent: str, goods: Sequence[int], marks: Sequence[Any], names: Sequence[str], notes: Notes
) -> dict[int, Any]:
    best: dict[int, Any] = {}
    repeated = dict[str, None]()
    for good, mark in zip(goods, marks):
        if good in best:
            repeated[quoted(names[good])] = None
        best[good] = min(best.get(good, mark), mark)
    notes.warn(f"{quoted(agent)} named {listing(list(repeated))} twice or more; the better rank counts.")
    return best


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
