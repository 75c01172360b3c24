"""Goods that look like something else."""

import itertools
import re
from collections.abc import Iterator

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.doubts import TURNED, Doubt, Remedy
from lexnash.formats.tables import evidence, lists, ordinals, scales, words
from lexnash.formats.tables.audit.reading import Reading
from lexnash.formats.tables.spelling import is_cut_short
from lexnash.formats.tables.table import letters_of

_FEW_GOODS, _MOST_LOOKED_AT = 12, 5000
_PARTS = re.compile(r"\s*(?:[,;|>/+&]|\band\b)\s*")


def _confirmed(reading: Reading, case: str) -> Remedy:
    return Remedy(case, {"layout": reading.layout}, confirms=True)


def ratings_taken_for_goods(reading: Reading) -> Iterator[Doubt]:
    """Few goods that sound like ratings, or that people name again and again."""
    if reading.layout != "choices" or len(reading.goods) > _FEW_GOODS or len(reading.plan.questions) > 1:
        return
    is_mark = evidence.mark_test(None, ())
    worded = [
        good for good in reading.goods if not good.isdigit() and (is_mark(good) or scales.feeling(good) is not None)
    ]
    given = sum(bool(column.cells[row]) for row in reading.people.counting_rows for column in reading.read)
    repeats = 1 - reading.size / max(1, given)
    is_repeated = repeats > 0.3 and not reading.is_asked_for and len(reading.instance.agents) > 2
    if 2 * len(worded) > len(reading.goods) * (1 + reading.is_asked_for / 2) or is_repeated:
        yield Doubt(
            f"the goods would be {listing(list(map(quoted, reading.goods)), 4)}, which look like ratings.",
            *scales.remedies(reading.mentions),
            _confirmed(reading, "those are the goods"),
            topic="goods",
            settled_by=("layout",),
        )


def not_like_goods(reading: Reading) -> Iterator[Doubt]:
    """Goods recur, and are neither times, addresses nor lists of other goods."""
    if not reading.names_goods:
        return
    goods, count = reading.goods[:_MOST_LOOKED_AT], reading.size
    listing_others = [good for good in goods if _lists_others(good, reading)]
    marked = [good for good in goods if re.fullmatch(r".*[^\d ]: ?\d\d?", good)]
    odd = [good for good in goods if evidence.is_address(good)]
    if (
        len(reading.instance.agents) >= 4
        and count >= 8
        and len(reading.goods) > 0.9 * count
        and (not reading.is_asked_for or count > 30)
    ):
        cause = f"would name {len(reading.goods):,} goods, nearly all of them once"
    elif 4 * len(listing_others) > len(goods):
        cause = f"would name goods such as {quoted(listing_others[0])}, which looks like a list of others"
    elif len(reading.read) == 1 and 2 * sum(map(lists.is_list, goods)) > len(goods) > max(10, count / 3):
        cause = f"would name {len(reading.goods):,} goods, most of which look like lists"
    elif 3 * len({good.rpartition(":")[0] for good in marked}) <= 2 * len(marked) > len(goods):
        cause = f"would name goods such as {quoted(marked[0])}, which looks like a good and its mark"
    elif odd and 2 * len(odd) < len(goods):
        cause = f"would name goods such as {quoted(odd[0])}"
    else:
        return
    yield Doubt(
        f"read as preferences, {letters_of(reading.read)} {cause}.",
        _confirmed(reading, "that is right"),
        topic="goods",
        settled_by=("layout", "columns"),
    )


def _lists_others(good: str, reading: Reading) -> bool:
    parts = _PARTS.split(good)
    return len(parts) > 1 and all(evidence.answer_key(part) in reading.keys for part in parts)


def people_like_goods(reading: Reading) -> Iterator[Doubt]:
    """Days and times are no people. Nor, with no heading to say so, are single words beside columns of full names."""
    agents, goods = reading.instance.agents[:50], reading.goods[:50]
    if reading.layout != "grid" or not reading.names:
        return
    are_times = 2 * sum(bool(words.WHEN.match(words.heading(own))) for own in agents) > len(agents)
    full = [
        sum(len(own.split()) in (2, 3) and own.istitle() and not re.search(r"\d", own) for own in each) / len(each)
        for each in (agents, goods)
    ]
    if are_times or (full[0] < 0.3 and full[1] > 0.8 and len(goods) > 2 and not reading.names[0].title):
        yield Doubt(
            f"the people are taken to be {listing(list(map(quoted, agents)), 3)}, which look like goods.",
            *[TURNED] * (not reading.options.transpose),
            Remedy("each row is a person", {"name_column": reading.table.span(reading.names)}, confirms=True),
            topic="turned",
            settled_by=("name_column", "transpose"),
            is_mild=not are_times,
        )


def lists_as_steps(reading: Reading) -> Iterator[Doubt]:
    """Lists side by side were taken for the steps of one ranking, and no heading counts them."""
    is_counted = reading.is_asked_for or ordinals.series([column.title for column in reading.read]) is not None
    if (
        reading.layout == "choices"
        and not is_counted
        and lists.as_ties(itertools.islice(reading.mentions, _MOST_LOOKED_AT))
    ):
        span = reading.table.span(reading.read)
        yield Doubt(
            f"the columns {span} each list several goods.",
            Remedy("everyone gets one good from each", {"columns": span, "layout": "list", "periods": True}),
            reading.as_it_is("the first column has the best, and so on"),
            topic="columns",
            settled_by=("columns",),
        )


def ticks_or_rankings(reading: Reading) -> Iterator[Doubt]:
    """Lists that all keep one order were taken for ticked boxes, and no heading says that they are."""
    if (
        reading.layout == "ticks"
        and not reading.options.layout
        and not any(words.TICK.search(column.heading) for column in reading.read)
    ):
        yield Doubt(
            f"the lists in {reading.read[0].label} all keep one order, and are read as boxes that were ticked.",
            Remedy("they are in order, best first", {"layout": "list"}),
            _confirmed(reading, "they were ticked"),
            topic="ticks",
            is_mild=True,
        )


def cut_names(reading: Reading) -> Iterator[Doubt]:
    """Moodle's Ordering question cuts each name to ten letters, so that two goods can become one."""
    cut = [good for good in reading.goods if is_cut_short(good)] if reading.names_goods else []
    for good in cut[:_MOST_LOOKED_AT]:
        if any(cell.count(good) > 1 for cell in reading.mentions):
            raise InputError(
                f"the names are cut short, and {quoted(good)} stands for two goods that cannot be told apart. "
                "Ask again with names that differ in their first seven letters."
            )
    if cut:
        cause = f"names such as {quoted(cut[0])} are cut short. A table of goods can give them in full."
        yield Doubt(cause, topic="cut", is_mild=True)
