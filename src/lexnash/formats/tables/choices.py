"""Find the questions that have a column for each choice."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from lexnash.errors import listing, quoted
from lexnash.formats.doubts import CHOICES, Doubt, Remedy
from lexnash.formats.tables import evidence, lists, ordinals, scales, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.listings import MANY_PAIRS, is_reordered, ticks_or_ranking, title_of
from lexnash.formats.tables.plan import Question
from lexnash.formats.tables.table import Table, letters_of

_PROSE = re.compile(r"\b(?:I|[Mm]y|it|because|[Ii]ch|weil|[Jj]e|parce|[Ii]k|omdat|porque|perché)\b")


def choice_questions(table: Table, columns: list[Column]) -> list[Question]:
    """By the headings where they ask for choices, and otherwise by the cells."""
    options = table.options
    if options.columns is not None and options.layout == "choices" and not options.periods:
        return [_question(columns, None)]
    asked = {column: rank for column in columns if (rank := ordinals.choice_in_heading(column.title)) is not None}
    if len(asked) == 1 and not all(_is_a_lone_choice(column, rank) for column, rank in asked.items()):
        asked = {}
    if asked and (options.columns is None or (options.periods and len(asked) == len(columns))):
        return [_with_spans(question, table) for question in _asked_for(_with_the_missing(asked, columns))]
    if options.layout is None and sum(c.is_numeric and _is_in_a_ranking(c) for c in columns[:100]) > 2:
        columns = [column for column in columns if _is_in_a_ranking(column)]
    is_mark = evidence.mark_test(None, options.unwanted)
    texts = [
        c for c in columns if not c.mostly(is_mark) and (c.title or c.distinct) and not words.COMMENT.search(c.heading)
    ]
    texts = [c for c in texts if not (options.no_headings and _is_prose(c))]
    blocks = _blocks(texts, [c for c in columns if c.title or not _is_prose(c)])
    found = [question for block in blocks if (question := _by_cells(table, block))]
    if not found and options.columns is not None and len(asked) == len(columns):
        return [_question(columns, None)]
    found = found or _numbered_goods(table, [column for column in columns if column.is_numeric])
    if not found and options.layout == "choices":
        rest = [c for c in columns if not words.COMMENT.search(c.heading) and not c.is_headed(words.BOOKKEEPING)]
        return [_question(rest, ordinals.series([column.title for column in rest]))] if rest else []
    if options.columns is not None and not options.periods:
        return [_question(columns, None)] * bool(found and (len(found) == 1 or options.layout == "choices")) or found
    return found


def _is_in_a_ranking(column: Column) -> bool:
    return words.RANKS.search(words.heading(words.split_question(column.title)[0] or "")) is not None


def _is_a_lone_choice(column: Column, rank: int) -> bool:
    return (
        rank <= 2
        and 3 * sum(map(bool, column.some)) > len(column.some)
        and not (lists.holds_lists(column) and is_reordered(column))
    )


def _is_prose(column: Column) -> bool:
    return column.mostly(lambda cell: cell.count(" ") > 4 and _PROSE.search(cell))


def _question(columns: list[Column], ranks: list[int] | None) -> Question:
    ranked = sorted(zip(ranks or itertools.count(1), columns), key=lambda pair: pair[0])
    first = min(1, ranked[0][0])
    return Question(
        "choices",
        title_of(columns),
        tuple(c.index for _, c in ranked),
        tuple(str(rank + 1 - first) for rank, _ in ranked),
    )


def _with_the_missing(asked: dict[Column, int], columns: list[Column]) -> dict[Column, int]:
    """Before a choice stands the one of the rank before, however that is worded or spelt."""
    free = [column for column in columns if column in asked or not words.COMMENT.search(column.heading)]
    found, ranks = dict(asked), set(asked.values())
    for earlier, column, later in zip([None, *free], free, free[1:]):
        if column not in asked and (rank := asked.get(later, 0) - 1) > 0 and rank not in ranks:
            is_like = rank in ordinals.split(column.title)[0] or evidence.shares_words(column, list(asked)[:8])
            if is_like and (rank == 1 or earlier in asked):
                found[column] = rank
    return dict(sorted(found.items(), key=lambda pair: pair[0].index))


def _with_spans(question: Question, table: Table) -> Question:
    """A heading that is merged over two columns asks for a tie."""
    after = [(table.all_columns.get(index + 1), label) for index, label in zip(question.columns, question.labels)]
    spanned = [
        (c.index, label) for c, label in after if c and not c.title and not c.mostly(lambda cell: len(cell) > 30)
    ]
    pairs = [*zip(question.columns, question.labels), *spanned * (2 * len(spanned) > len(after) > 1)]
    return replace(question, columns=tuple(index for index, _ in pairs), labels=tuple(label for _, label in pairs))


def _asked_for(asked: dict[Column, int]) -> Iterator[Question]:
    """One question, or where ranks repeat, one for each run of columns that counts up from 1, or else each wording."""
    groups: dict[object, list[Column]] = {}
    ranks = list(asked.values())
    is_in_runs = all(rank in (1, last + 1) for last, rank in itertools.pairwise([0, *ranks]))
    is_in_runs = is_in_runs and (1, 1) not in itertools.pairwise(ranks[:-1])
    is_one, seen = is_in_runs or len(set(ranks)) == len(ranks), Counter[object]()
    for column, rank in asked.items():
        numbers, stem = ordinals.split(column.title)
        others = list(numbers)
        others.remove(rank) if rank in others else None
        key = None if is_one else (stem, *others)
        groups.setdefault(seen[None, 1] + (rank == 1) if is_in_runs else (key, seen[key, rank]), []).append(column)
        seen[key, rank] += 1
    return (_question(columns, [asked[column] for column in columns]) for columns in groups.values())


def _blocks(texts: list[Column], columns: list[Column]) -> Iterator[list[Column]]:
    """Runs of columns that are a series by their headings, or stand side by side and share their words."""
    by_stem: dict[str, list[Column]] = {}
    for column in texts:
        if ordinals.split(column.title)[0]:
            by_stem.setdefault(ordinals.split(column.title)[1], []).append(column)
    numbered = [own for own in by_stem.values() if len(own) > 1 and ordinals.series([column.title for column in own])]
    if numbered := [own for own in numbered if evidence.any_shares_words(own) or len(by_stem) == 1]:
        yield from numbered
        return
    place, block = {column: index for index, column in enumerate(columns)}, list[Column]()
    known: set[str] = set()  # the block's words
    for index, column in enumerate(texts):
        beside = block and place[column] == place[block[-1]] + 1
        later = [
            other for step, other in enumerate(texts[index + 1 : index + 6], 1) if place[other] == place[column] + step
        ]
        is_bridge = block and any(
            evidence.uses_words(other, known) and evidence.shares_words(column, [other]) for other in later
        )
        is_sparse = len(block) > 1 and not column.title and 3 * sum(map(bool, column.keys)) <= len(column.keys)
        is_sparse |= bool(block) and not column.title and _runs_on(block[-1], column, [*block[-9:], *later])
        if beside and (
            evidence.uses_words(column, known) or evidence.shares_words(block[-1], [column]) or is_bridge or is_sparse
        ):
            block.append(column)
            known |= evidence.vocabulary([column])
        else:
            yield from [block] * (len(block) > 1)
            block = [column] if column.distinct else []
            known = evidence.vocabulary(block)
    yield from [block] * (len(block) > 1)


def _runs_on(before: Column, column: Column, near: list[Column]) -> bool:
    """As lists of several lengths do: it is filled in fewer rows, and has some of their words."""
    is_nested = not all(column.keys) and all(left or not own for left, own in zip(before.keys, column.keys))
    return is_nested and not evidence.vocabulary([column]).isdisjoint(evidence.vocabulary(near))


def _by_cells(table: Table, block: list[Column]) -> Question | None:
    """None if the cells are ratings or ticks in a grid."""
    ranks, vocabulary = ordinals.series([column.title for column in block]), evidence.vocabulary(block)
    if table.options.layout == "choices":
        return _question(block, ranks)
    if block[0].title and not any(column.title for column in block[1:]):  # a list that was not quoted
        return None
    if evidence.repeats_in_rows(block) > 0.2 or all(
        len(column.distinct) <= 1 and column.mostly(column.title.__contains__) for column in block
    ):
        return None
    stems = {ordinals.split(column.title)[1] for column in block}
    is_series = ranks is not None and len(stems) == 1
    is_goods = is_series and words.GOOD.fullmatch(min(stems)) and len(vocabulary) <= len(block)
    if len(vocabulary) <= len(block) and not table.options.no_headings and (is_goods or not is_series):
        if evidence.has_holes(block):
            return None
        first = [cell for column in block if (cell := column.cells[0])]
        raise Doubt(
            f"the columns {letters_of(block)} could be choices, whose cells name goods "
            f"({listing(list(map(quoted, first)), 3)}), "
            f"or goods ({listing([column.label for column in block], 3)}), whose cells are ratings.",
            *_choices_or_ratings(block),
        )
    lists_of_goods = [list(filter(None, row)) for row in evidence.rows_of(block)]
    if not is_series and evidence.has_holes(block):
        cause = f"the columns {letters_of(block)} have gaps, so they may not be choices in order."
        raise Doubt(cause, *_choices_or_ratings(block))
    if not is_series and (evidence.agreement(lists_of_goods) or 0) >= MANY_PAIRS:
        raise ticks_or_ranking(f"the columns {letters_of(block)}", "choices")
    return _question(block, ranks)


def _choices_or_ratings(block: list[Column]) -> list[Remedy]:
    cells = (cell for column in block for cell in column.cells)
    return [CHOICES, *scales.remedies(cells)]


def _numbered_goods(table: Table, numeric: list[Column]) -> list[Question]:
    """Numbers under a series of headings are goods' numbers, or marks for goods that are a series."""
    by_stem: dict[str, list[Column]] = {}
    for column in numeric:
        if words.split_question(column.title)[0] is None or words.WEAK_CHOICE.search(
            words.heading(words.split_question(column.title)[1])
        ):
            by_stem.setdefault(
                ordinals.split(column.title)[1] if ordinals.split(column.title)[0] or not column.title else "?", []
            ).append(column)
    for stem, block in by_stem.items():
        ranks = ordinals.series([column.title for column in block])
        if len(block) < 4 < len(numeric) / 2 and table.options.layout is None:  # such as "Art I" and "Art II" in a grid
            continue
        if len(block) < 2 or (ranks is None and not table.options.no_headings):
            continue
        cells = set().union(*(column.some for column in block))
        if not all(map(str.isdigit, filter(None, map(evidence.answer_key, cells)))):
            continue
        are_ordinals = all(words.rank_in_cell(column.title) for column in block) and not evidence.are_rankings(block)
        if table.options.layout == "choices" or (are_ordinals and evidence.repeats_in_rows(block) < 0.1):
            return [_question(block, ranks)]
        is_goods = words.GOOD.fullmatch(stem) or len(stem) == 1 or (not stem and evidence.are_rankings(block))
        if (
            table.options.layout is None
            and not is_goods
            and not evidence.repeats_in_rows(block)
            and not evidence.has_holes(block)
        ):
            row, other = (
                [cell for column in block if (cell := column.cells[0])],
                "ranks" if evidence.are_rankings(block) else "values",
            )
            raise Doubt(
                f"in the columns {letters_of(block)}, {', '.join(row[:5])} could be the numbers of goods, best "
                f"first, or the {other} of the goods {listing([column.label for column in block], 3)}.",
                Remedy("they are the numbers of goods", {"layout": "choices"}),
                Remedy(f"they are {other}", {"layout": other}),
            )
    return []
