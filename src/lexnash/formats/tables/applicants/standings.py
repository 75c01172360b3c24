"""What the marks in a table of priorities say: ranks, points, ticks, or ratings in words."""

from collections.abc import Sequence
from typing import Any

from lexnash.errors import InputError, quoted
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import ordinals, scales, words
from lexnash.formats.tables.applicants.shapes import Entry
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.formats.tables.sheet import Sheet
from lexnash.model import numbers

_RANKS = Remedy("the lowest number is the best", {"priorities_layout": "ranks"})
_VALUES = Remedy("more is better", {"priorities_layout": "values"})
_NO_MARK = words.NO_NUMBER | {"nan"}
_MEANINGS = {
    "ranks": "ranks (the lowest is best; 0 or blank is last)",
    "values": "values (more is better; 0 or blank is last)",
    "scores": "scores (more is better; blank is last)",
}


class Standings:
    """`places` has each mark's place from 0, or None if it leaves the person out. `meaning` says so in words.

    `backwards` is what would turn them round, if their direction was not given.
    """

    def __init__(
        self, entries: Sequence[Entry], sheet: Sheet, titles: str, agents: int, options: ReadOptions, notes: Notes
    ) -> None:
        self._entries, self._sheet, self._options, self._notes = entries, sheet, options, notes
        self.backwards: Remedy | None = None
        layout = options.priorities_layout if options.priorities_layout != "long" else None
        cells: set[Any] = set().union(*(entry.marks for entry in entries))
        scale = None if options.priorities_scale is None else self._scale(options.priorities_scale)
        silent = {cell for cell in cells if words.fold(cell) in _NO_MARK and words.fold(cell) not in (scale or ())}
        worded = {cell for cell in cells - silent if not is_numeral(cell) and ordinals.rank_in_cell(cell) is None}
        cells -= silent
        is_worded = 2 * len(worded) > len(cells)
        ticks = {words.fold(cell) for cell in cells} - scales.REFUSALS - {"0", "0.0"}
        if scale is None and layout in (None, "ticks") and (layout or len(ticks) < 2):
            keys: dict[str, Any] = {cell: 0 for cell in cells if words.fold(cell) in ticks}
            self.meaning = "ticks (all who are ticked tie for first)"
        elif scale is not None or layout == "ratings" or (is_worded and layout is None):
            keys = self._ratings(cells, scale)
        else:
            keys = self._numbers(cells, layout, titles, agents)
        order = {key: place for place, key in enumerate(sorted(set(keys.values())))}
        self.places: dict[Any, int | None] = dict.fromkeys(cells | silent) | {c: order[k] for c, k in keys.items()}

    @staticmethod
    def _scale(text: str) -> dict[str, int]:
        try:
            return scales.parse_scale(text)
        except InputError as error:
            raise InputError(str(error).replace("--scale", "--priorities-scale", 1)) from None

    def _where(self, bad: set[str]) -> tuple[str, str]:
        marks = ((entry, name, mark) for entry in self._entries for name, mark in zip(entry.names, entry.marks))
        entry, name, mark = next(own for own in marks if own[2] in bad)
        return f"the mark of {quoted(name)}" + f" at {quoted(entry.owner)}" * bool(entry.owner), str(mark)

    def _ratings(self, cells: set[str], given: dict[str, int] | None) -> dict[str, int]:
        scale = given or scales.by_labels(cells) or scales.nearest_scale(set(map(words.fold, cells)))
        if unknown := {cell for cell in cells if words.fold(cell) not in scale}:
            where, cell = self._where(unknown)
            remedies = (Remedy(own.case, {"priorities_scale": own.options["scale"]}) for own in scales.remedies(cells))
            cause = "is not in --priorities-scale" if given else "is no rank, number or word of a known scale"
            raise Doubt(f"{where}, {quoted(cell)}, {cause}.", *remedies)
        keys = {cell: rank for cell in sorted(cells) if (rank := scale[words.fold(cell)])}
        levels = {rank: cell for cell, rank in keys.items()}
        self.meaning = f"ratings ({' > '.join(levels[rank] for rank in sorted(levels))}; the rest are last)"
        if refusals := sorted(cell for cell in cells if cell not in keys or words.fold(cell) in scales.REFUSALS):
            self._notes.warn(
                f"in the priorities, {quoted(refusals[0])} puts a person low, but only forbidden bars one."
            )
        return keys

    def _numbers(self, cells: set[str], layout: str | None, titles: str, agents: int) -> dict[str, Any]:
        numerals, values = Numerals(cells, self._sheet.separator, self._options.decimal), dict[str, Any]()
        for cell in sorted(cells):
            try:
                rank = None if is_numeral(cell) else ordinals.rank_in_cell(cell)
                values[cell] = numbers.expand(numerals.read(cell)) if rank is None else rank
                layout = layout or (None if rank is None else "ranks")
            except InputError as error:
                cause = f"{self._where({cell})[0]}: {getattr(error, 'cause', error)}"
                raise Doubt(cause, *getattr(error, "remedies", ())) from None
        negative = {cell for cell, value in values.items() if value < 0}
        if negative and layout != "scores":
            where, cell = self._where(negative)
            scores = Remedy("more is better, and 0 is a score like any other", {"priorities_layout": "scores"})
            raise Doubt(f"{where}, {quoted(cell)}, is negative. To leave someone out, clear the cell.", scores)
        rows = [sorted(values[mark] for mark in entry.marks if mark in values) for entry in self._entries]
        kind = layout or self._direction(rows, set(values.values()), titles, agents)
        self.meaning = _MEANINGS[kind]
        self.backwards = None if layout else _VALUES if kind == "ranks" else _RANKS
        if kind == "ranks" and len(rows) > 1 and all(row == list(range(len(row))) for row in rows):
            self.meaning = "ranks (0 is best; blank is last)"
            self._notes.warn("in the priorities, each ranking runs from 0, so 0 is read as the best rank.")
            return values
        return {cell: own if kind == "ranks" else -own for cell, own in values.items() if own or kind == "scores"}

    def _direction(self, rows: list[list[Any]], values: set[Any], titles: str, agents: int) -> str:
        """As for the answers, but a 0 leaves someone out under either reading, and so tells less."""
        legend = words.fold(titles)
        by_legend = _one_of(words.ONE_IS_BEST.search(legend), words.ONE_IS_WORST.search(legend))
        by_headings = by_legend or _one_of(words.RANKS.search(legend), words.VALUES.search(legend))
        filled = [list(filter(None, row)) for row in rows]
        are_ordered = all(row == list(range(1, len(row) + 1)) for row in filled)
        most = max(agents, len(set().union(*(entry.names for entry in self._entries))))
        is_odd = any(value.denominator > 1 or value > most for value in values)
        by_numbers = "values" if is_odd else "ranks" if are_ordered and 0 not in values else None
        if by_headings and by_numbers and by_headings != by_numbers and not by_legend:
            cause = f"the headings speak of {by_headings}, but the numbers look like {by_numbers}."
        elif found := by_headings or by_numbers:
            return found
        else:
            cause = "the numbers could be ranks or points."
        raise Doubt(cause, _RANKS, _VALUES, topic="direction")


def _one_of(ranks: object, values: object) -> str | None:
    return None if bool(ranks) == bool(values) else "ranks" if ranks else "values"
