"""Find the questions whose cells each list several goods."""

import itertools
import re

from lexnash.errors import listing
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables import evidence, lists, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.spelling import key_of
from lexnash.formats.tables.table import Table, letters_of

_FEW_PAIRS, MANY_PAIRS = 5, 15  # that recur in one order


def title_of(columns: list[Column]) -> str:
    """What the headings have in common, less the words for a choice."""
    if question := words.split_question(columns[0].title)[0]:
        return question
    first, *others = (re.findall(r"[^\W\d_]+", column.title) for column in columns)
    shared = [
        word
        for word in first
        if all(word in other for other in others) and not words.CHOICE.fullmatch(words.heading(word))
    ]
    return " ".join(shared) or letters_of(columns)


def ticks_or_ranking(where: str, ranking: str) -> Doubt:
    return Doubt(
        f"in {where}, no two goods ever come in both orders. That could be boxes that were ticked, which are a tie, "
        "or rankings that agree.",
        Remedy("they were ticked", {"layout": "ticks"}),
        Remedy("they are in order, best first", {"layout": ranking}),
    )


def list_questions(table: Table, columns: list[Column]) -> list[Question]:
    """The columns whose cells each list several goods that recur. Ticked boxes count only if there is no ranking."""
    layout, is_mark = table.options.layout, evidence.mark_test(None, ())
    texts = [
        c for c in columns if c.distinct and not words.COMMENT.search(c.heading) and not c.is_headed(words.BOOKKEEPING)
    ]
    if layout == "ticks" and not table.options.periods and (grid := grid_of_boxes(texts)):
        title, labels = zip(*(words.split_question(column.title) for column in grid))
        return [Question("ticks", title[0] or "", tuple(column.index for column in grid), labels)]
    if layout is None and _has_a_grid_of_words(texts):
        return []
    last_heading = max((column.index for column in texts if column.title), default=-1)
    is_spill = {column for column in texts if column.index > last_heading and not table.options.no_headings}
    texts = [column for column in texts if column not in is_spill or layout == "ticks"]
    headed = dict.fromkeys(c for c in texts if words.RANKS.search(c.heading) or words.PREFERENCE.search(c.heading))
    if layout is None and sum(column.mostly(is_mark) and not column.is_serial for column in texts) > 1:
        listing_ones = (c for c in texts if lists.holds_lists(c) and not c.is_headed(words.SKILLS))
        has_list = any(c in headed or is_reordered(c) for c in listing_ones)
        numeric = [c for c in texts if c.is_numeric and not c.is_headed(words.SIZE)]
        if not has_list or evidence.are_rankings(numeric[-3:]) or evidence.are_rankings(numeric):
            return []
    found = [c for c in texts if lists.holds_lists(c) and (c in headed or _recurs(c) or len(texts) == 1)]
    found = found or [c for c in headed if layout or (len(texts) == 1 and not c.mostly(is_mark))]
    if layout == "ticks" and not found and len(texts) > 1:
        return [Question("ticks", title_of(texts), tuple(column.index for column in texts))]
    if layout is None and not found and not any(column.mostly(is_mark) for column in texts):
        found = [c for c in texts if c.is_headed(words.GOOD, words.CHOICE) and c.uniqueness < 0.8]
    found = found or (
        texts if layout else [c for c in texts if len(texts) == 1 and not c.mostly(is_mark) and c.uniqueness < 0.8]
    )
    if len(found) > 1 and table.options.columns is None:
        found = [column for column in found if column in headed or is_reordered(column)] or found
    spill = tuple(sorted(column.index for column in is_spill)) if len(found) == 1 and found[0] is texts[-1] else ()
    layout = layout or ("list" if len(found) > 1 and not table.options.periods and share_goods(found) else None)
    return [
        Question(layout or _kind_of_list(c, c in headed), c.title or letters_of([c]), (c.index, *spill)) for c in found
    ]


def _has_a_grid_of_words(columns: list[Column]) -> bool:
    """Ratings may be whole sentences, commas and all."""
    for question, own in evidence.by_question(columns[:300]):
        if len(own) > 2 and len(evidence.vocabulary(own)) < 8 and evidence.repeats_in_rows(own) > 0.2:
            return words.is_question(question) and not any(
                words.RANKS.search(c.heading) for c in columns if c not in own
            )
    return False


def grid_of_boxes(columns: list[Column]) -> list[Column]:
    """Such as "When? [Monday]", with the same times to tick under each day."""
    for _, run in evidence.by_question(columns[:300]):
        own = [column for column in run if column.distinct]
        if len(own) > 1 and any(lists.is_list(cell) for c in own for cell in c.distinct) and share_goods(own):
            return own
    return []


def share_goods(columns: list[Column]) -> bool:
    """Such lists are asked about as a whole, since they may be the steps of one ranking."""
    first, *others = (set(itertools.chain.from_iterable(_items(column))) for column in columns)
    is_answered_twice = any(sum(map(bool, row)) > 1 for row in zip(*(column.some for column in columns)))
    return is_answered_twice and all(2 * len(first & own) > min(len(first), len(own)) for own in others)


def as_steps(table: Table, columns: list[Column]) -> Remedy:
    case = f"{listing([column.label for column in columns], 4)} have the choices, best first"
    return Remedy(case, {"columns": table.span(columns), "layout": "choices"})


def other_choices(table: Table) -> list[Remedy]:
    """Columns side by side whose cells name one good or several, out of the same ones."""
    runs, known = [list[Column]()], set[str]()
    for column in itertools.islice(table.all_columns.values(), 100):
        is_other = column.mostly(evidence.is_number) or words.NO_CHOICE.search(column.heading)
        own = set() if is_other else set(itertools.chain.from_iterable(_items(column)))
        if not own or 2 * len(own & known) < min(len(own), len(known)) or not known:
            runs.append([])
            known = set()
        runs[-1] += [column] * bool(own)
        known |= own
    return [as_steps(table, run) for run in runs if len(run) > 1][:3]


def as_boxes(table: Table) -> list[Remedy]:
    grid = grid_of_boxes(list(table.all_columns.values()))
    case = "each heading with each box that is ticked under it is a good"
    return [Remedy(case, {"layout": "ticks", "columns": table.span(grid)})] if grid else []


def _items(column: Column) -> list[list[str]]:
    return [[key_of(name) for _, name in ranked] for ranked in lists.split_lists(column.some)[0]]


def _recurs(column: Column) -> bool:
    items = list(itertools.chain.from_iterable(_items(column)))
    return 4 * len(set(items)) <= 3 * len(items)


def is_reordered(column: Column) -> bool:
    return evidence.agreement(_items(column)) is None and _recurs(column)


def _kind_of_list(column: Column, is_headed: bool) -> str:
    items = [own for own in _items(column) if own]
    pairs, says_ticks = (
        evidence.agreement(items),
        words.TICK.search(column.heading) and not words.RANKS.search(column.heading),
    )
    if says_ticks and not column.mostly(lists.states_an_order):
        return "ticks"
    if pairs is None or column.mostly(lists.states_an_order) or max(map(len, items), default=0) < 2:
        return "list"
    if is_headed and (pairs < MANY_PAIRS or len(set(map(frozenset, items))) == 1):
        return "list"
    if not is_headed and pairs >= _FEW_PAIRS and len(set(map(frozenset, items))) > 1:
        return "ticks"
    raise ticks_or_ranking(f"column {column.label}", "list")
