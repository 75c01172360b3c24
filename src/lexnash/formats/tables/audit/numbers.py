"""Grids of numbers: columns and rows that do not belong, and other ways in which the numbers could be meant."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from lexnash.errors import listing, quoted
from lexnash.formats.doubts import TURNED, Doubt, Remedy, are
from lexnash.formats.tables import evidence, ordinals, words
from lexnash.formats.tables.audit.reading import Reading
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.marks import RANKS, VALUES
from lexnash.model.numbers import Floats

_ENDS = 6  # columns or rows at each end, where what does not belong stands
_ROWS = 200  # on which a pattern of the columns is judged


def _are_rankings(grid: Floats, first: int = 1) -> np.ndarray:
    """For each row, whether its numbers count up from `first`, in some order."""
    ordered = np.sort(grid, axis=1)
    return np.all((ordered == np.arange(first, first + grid.shape[1])) | np.isnan(ordered), axis=1)


def _are_mostly_rankings(grid: Floats) -> bool:
    filled = np.where(grid == 0, np.nan, grid)
    used = filled[np.count_nonzero(~np.isnan(filled), axis=1) > 1]
    return len(used) > 2 and 2 * len(used) > len(grid) and bool(np.mean(_are_rankings(used)) >= 0.9)


def _is_shared_out(grid: Floats) -> bool:
    """Whether nearly everyone gave the same number of points."""
    sums = np.nansum(grid, axis=1)
    return len(sums) > 4 and bool(np.median(sums) >= 10 and np.mean(sums[sums > 0] == np.median(sums)) >= 0.9)


def _is_regular(grid: Floats) -> bool:
    return _are_mostly_rankings(grid) or _is_shared_out(grid)


def stray_columns(reading: Reading) -> Iterator[Doubt]:
    """An age, a mark or a total among the goods: without it, the rows are rankings or keep to one scale."""
    grid, columns = reading.numbers, reading.read
    if grid is None or min(grid.shape) < 3:
        return
    is_split = bool(reading.names) and columns[0].index < reading.names[0].index < columns[-1].index
    if _is_regular(grid[:_ROWS]) and not is_split:
        return
    measures = [c for c in columns if words.OF_A_PERSON.search(c.heading) and not ordinals.split(c.title)[0]]
    found = _spoiling_the_rows(grid) or _off_the_scale(grid) or _totals(grid) or _fractions_at_an_end(grid)
    before = [c for c in columns if reading.names and c.index < reading.names[0].index]  # goods stand on one side
    by_heading = measures * (len(measures) < len(columns) - 1) + before * (len(before) < len(columns))
    strays = [c for k, c in enumerate(columns) if k in found or c in by_heading] or _outside_the_series(columns)
    if strays and (len(grid) > 4 or len({ordinals.split(column.title)[1] for column in columns}) > 1):
        they = are([column.label for column in strays])
        yield Doubt(
            f"{they} read among the goods, but not like the others.",
            Remedy(f"{they} not among the goods", reading.table.without(columns=strays)),
            reading.as_it_is(f"{they} among the goods"),
            topic="stray columns",
            settled_by=("columns",) if by_heading or _totals(grid) else ("columns", "layout"),
        )


def _spoiling_the_rows(grid: Floats) -> set[int]:
    width = grid.shape[1]
    cuts = sorted(itertools.product(range(_ENDS + 1), repeat=2), key=sum)[1:]
    for test, (left, right) in itertools.product(
        (_are_mostly_rankings, _is_shared_out), cuts if width < 200 else cuts[:5]
    ):
        if width - left - right >= 3 and test(grid[:_ROWS, left : width - right]):
            return {*range(left), *range(width - right, width)}
    return set()


def _off_the_scale(grid: Floats) -> set[int]:
    """Most columns end at one small whole number, and these mostly lie beyond it or between."""
    tops = np.nan_to_num(grid, nan=-np.inf).max(axis=0)
    top, count = Counter(tops.tolist()).most_common(1)[0]
    if count < 3 or not 1 <= top <= max(10, len(tops)) or top % 1:
        return set()
    top = max(top, *tops[tops <= max(top + 2, min(len(tops), 2 * top))])
    is_off = (grid > top) | (grid % 1 > 0)
    found = np.flatnonzero(2 * is_off.sum(axis=0) > np.count_nonzero(~np.isnan(grid), axis=0))
    return (
        set(found.tolist())
        if 50 * np.delete(is_off, found, axis=1).mean() < 1 and 2 * len(found) < len(tops)
        else set()
    )


def _fractions_at_an_end(grid: Floats) -> set[int]:
    """Such as an average mark beside whole numbers."""
    shares = np.mean(grid % 1 > 0, axis=0)
    found = set(np.flatnonzero(shares).tolist())
    return found if len(grid) > 3 < len(shares) and found in ({0}, {len(shares) - 1}) and shares.max() > 0.7 else set()


def _totals(grid: Floats) -> set[int]:
    """The last column, if it adds up the others."""
    sums = np.nansum(grid[:, :-1], axis=1)
    return {grid.shape[1] - 1} if len(grid) > 2 and sums.all() and np.allclose(sums, grid[:, -1]) else set()


def _outside_the_series(columns: list[Column]) -> list[Column]:
    """Headings that are plain words, at an end of four or more that are numbered."""
    numbered = [k for k, column in enumerate(columns) if re.search(r"\d", column.title)]
    is_run = len(numbered) >= max(4, 0.7 * len(columns)) and numbered[-1] - numbered[0] + 1 == len(numbered)
    inside = set().union(*(columns[k].distinct for k in numbered[:50])) if is_run else set()
    others = [c for k, c in enumerate(columns) if is_run and not numbered[0] <= k <= numbered[-1]]
    are_odd = (
        c.is_headed(words.GOOD, words.SEATS) or not c.distinct <= inside or 2 * len(c.distinct) <= len(inside) < 12
        for c in others
    )
    return others if any(are_odd) else []


def stray_rows(reading: Reading) -> Iterator[Doubt]:
    """Totals or seats at an end of the grid."""
    grid = reading.numbers
    if grid is None or len(grid) < 5 or grid.shape[1] < 3:
        return
    ends = {*range(3), *range(len(grid) - min(_ENDS, len(grid) // 3), len(grid))}
    odd = _off_the_scale(grid.T) | _totals(grid.T)
    if len(unlike := np.flatnonzero(~_are_rankings(grid))) <= len(grid) / 5:
        odd |= {row for row in unlike.tolist() if np.mean(grid[row] > grid.shape[1]) > 0.5}
    found = sorted(ends & odd)
    if found:
        yield reading.doubt_about_rows(found, "read among the answers, but not like the others", "layout")


def turned(reading: Reading) -> Iterator[Doubt]:
    grid = reading.numbers
    if grid is not None and min(grid.shape) > 2 and _is_regular(grid.T[:_ROWS]) and not _is_regular(grid[:_ROWS]):
        yield Doubt(
            "the columns are like answers, each a ranking or the same number of points, and the rows are not.",
            *[TURNED] * (not reading.options.transpose),
            Remedy("each row is a person", {"layout": reading.plan.marks}, confirms=True),
            topic="turned",
            settled_by=("layout", "transpose", "name_column"),
        )


def numbers_of_goods(reading: Reading) -> Iterator[Doubt]:
    """Under headings that count, such as Topic 1 to 3. Values repeat in a row by chance, and chosen goods do not."""
    if reading.layout != "grid" or len(reading.plan.questions) > 1 or len(reading.read) > _ROWS:
        return
    by_stem: dict[str, list[int]] = {}
    for place, column in enumerate(reading.read):
        by_stem.setdefault(ordinals.split(column.title)[1], []).append(place)
    grid, found, is_strong = reading.numbers, [], False
    for stem, places in by_stem.items():
        block = [reading.read[place] for place in places]
        is_series = ordinals.series([own.title for own in block]) is not None or not any(own.title for own in block)
        is_few = len(block) < 2 or len(block) < 3 < len(reading.read) / 3
        if is_few or not is_series or stem in ("g", "good", "item") or evidence.has_holes(block):
            continue
        if grid is None:
            found += [block] * (
                reading.plan.is_ordered and len(by_stem) == 1 < len(block) - 1 and not words.GOOD.fullmatch(stem)
            )
            continue
        strength = _like_choices(grid[:, places])
        is_strong |= strength + (len(by_stem) > 1) > 1
        found += [block] * bool(strength)
    spans = [reading.table.span(block) for block in found]
    if found:
        yield Doubt(
            f"the numbers in {listing(spans)} are read as {reading.plan.marks}, but could be those of goods.",
            *(
                Remedy(f"{own} has the numbers of goods, best first", {"layout": "choices", "columns": own})
                for own in spans
            ),
            Remedy(f"they are {reading.plan.marks}", {"layout": reading.plan.marks}, confirms=True),
            topic="numbers",
            settled_by=("layout",),
            is_mild=not is_strong,
        )


def _like_choices(grid: Floats) -> int:
    """From 0 for not at all, to 2. The numbers of goods leave few gaps, and lists of them end where they will."""
    ordered = np.sort(np.where(grid == 0, np.nan, grid), axis=1)
    kinds, counts = np.unique(ordered[~np.isnan(ordered)], return_counts=True)
    width, lengths = grid.shape[1], np.count_nonzero(~np.isnan(grid), axis=1)
    if len(kinds) < 3 or len(kinds) == kinds[-1] == width or np.any(kinds % 1) or _is_regular(grid[:_ROWS]):
        return 0
    if len(set(lengths.tolist())) > 2 and np.mean(lengths < width) > 0.5 and len(grid) > 5:
        return 2
    filled, repeats = np.count_nonzero(~np.isnan(ordered), axis=1), np.count_nonzero(np.diff(ordered) == 0)
    by_chance = np.sum(filled * (filled - 1) / 2) * (np.sum(counts * (counts - 1)) / counts.sum() ** 2)
    middles = np.median(np.nan_to_num(grid[lengths == lengths.max()]), axis=0)[: lengths.max()]
    if 3 * len(kinds) < kinds[-1] - kinds[0] or np.ptp(middles) > 0.7 * kinds[-1]:  # each column has its own worth
        return 0
    return 2 if by_chance > 5 + 4 * repeats else int(kinds[-1] > 10 and width < 6 and repeats <= by_chance + 1)


def one_ranking_for_all(reading: Reading) -> Iterator[Doubt]:
    """Columns such as an age and a year put everyone's numbers in one order. So may real values, as of an estate."""
    grid, valuations = reading.numbers, reading.instance.valuations
    if len(valuations) < 5 or len(reading.goods) < 2 or reading.layout == "long":
        return
    orders = (own.order.tobytes() + own.tiers.tobytes() for own in valuations if len(own.order))
    is_one = len(list(itertools.islice(itertools.groupby(orders), 2))) == 1
    is_series = len({ordinals.split(column.title)[1] for column in reading.read[:_ROWS]}) == 1
    if grid is not None and len(grid) > 9 and 2 < grid.shape[1] < 30 and not is_series:
        above = [np.mean(one > other) for one, other in itertools.permutations(grid[:_ROWS].T, 2)]
        is_one = is_one or bool(np.mean(np.array(above) > 0.97) > 0.3)
    if is_one and len({row for row in zip(*(column.cells for column in reading.read)) if any(row)}) > 2:
        yield Doubt(
            f"nearly all put {listing(list(map(quoted, reading.goods)), 4)} in one order, although their cells differ.",
            reading.as_it_is("those are the goods"),
            topic="one ranking",
            settled_by=("columns", "layout"),
            is_mild=grid is not None
            and (is_series or all(len(c.distinct) > max(2, len(grid) / 4) for c in reading.read)),
        )


def ranks_taken_for_values(reading: Reading) -> Iterator[Doubt]:
    """A zero or a large number makes a grid one of values, although the rest of each row is a ranking."""
    grid = reading.numbers
    if grid is None or reading.plan.marks != "values" or reading.options.layout or not np.any(grid == 2):
        return
    if reading.plan.questions[0].is_more_better:
        return
    top, remedy = np.nanmax(grid), None
    if np.mean(_are_rankings(grid, 0)) >= 0.9 and np.mean(np.any(grid == 0, axis=1)) >= 0.9:
        remedy = Remedy("they are ranks, and 0 is the best", RANKS.options)
    for mark in (0, top) if remedy is None else ():
        if (
            mark < 10**5
            and np.any(grid == mark)
            and np.mean(_are_rankings(np.where(grid == mark, np.nan, grid))) >= 0.8
        ):
            remedy = Remedy(f"they are ranks, and {mark:g} is unwanted", {**RANKS.options, "unwanted": [f"{mark:g}"]})
    is_distinct = not np.any(np.diff(np.sort(grid, axis=1)) == 0) and not np.any(grid % 1 > 0) and np.nanmin(grid) == 1
    if remedy is None and is_distinct and top <= 1.5 * grid.shape[1] and len(grid) > 3:  # a good may have been deleted
        remedy = RANKS
    if remedy is not None:
        cause = "the numbers could be ranks, although they count as values, where more is better."
        yield Doubt(cause, remedy, Remedy(VALUES.case, VALUES.options, confirms=True), topic="direction", is_mild=True)
