"""Cells that each list several goods: a ranking, or boxes that were ticked."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence

from lexnash.formats.tables.evidence import SAMPLE, Column, agreement, is_number_mark, is_stamp
from lexnash.formats.tables.spelling import key_of

_JOINTS = ("\n", ">", "→", ";", "；", "|", ",", "，", "、")
_WEAK_JOINTS = ("/", "+", "-", ":", " ")  # more often parts of a name
_AS_CODE = re.compile(r"\[.*\]|\(.*,.*\)")  # as a program prints a list
_NUMBERING = re.compile(r"(\d{1,6})[.):]\s+(?=\S)")
_BRACKETED = re.compile(r"\([^()\n]{0,80}\)")
_DATE = re.compile(r"\d+([-/])\d+\1(?:19|20)\d\d|(?:19|20)\d\d[-/]\d+[-/]\d+")
_NUMBERS = re.compile(r"\d+(?:(?:[,;] ?|: )\d+)*[,;:]?")  # in any mix of joints
_BRACES = re.compile(r"(?:\{[^{}]*\}[\s;,]*)+")

Ranked = list[tuple[int, str]]


def is_list(cell: str) -> bool:
    has_joint = any(joint in cell for joint in _JOINTS) or _BRACES.fullmatch(cell)
    return (
        bool(has_joint)
        and (not is_number_mark(cell) or cell.count(",") > 1)
        and not (is_stamp(cell) and cell.count(":") < 3)
    )


def holds_lists(column: Column) -> bool:
    return column.mostly(is_list) or _weak_joint(column.some) is not None


def _weak_joint(cells: Sequence[str]) -> str | None:
    """One that parts most cells into a few words, of which most come in several places."""
    filled = list(itertools.islice(filter(None, cells), SAMPLE))
    for joint in _WEAK_JOINTS:
        lists = [[part for part in cell.split(joint) if part] for cell in filled if joint in cell]
        places = Counter(item for item, _ in {pair for items in lists for pair in zip(items, itertools.count())})
        is_varied = 3 * sum(count > 1 for count in places.values()) > 2 * len(places) > 4
        is_shuffled = 2 * len(lists) > len(filled) > 2 and is_varied and agreement(lists) is None
        if is_shuffled and not any(is_stamp(cell) or _DATE.fullmatch(cell) for cell in filled[:5]):
            return joint
    return None


def states_an_order(cell: str) -> bool:
    return ">" in cell or bool(_NUMBERING.match(cell) or _BRACES.fullmatch(cell))


def split_lists(cells: Sequence[str]) -> tuple[list[Ranked], list[str]]:
    """The goods of each cell with their ranks, and the names that were found to hold a comma."""
    if all(map(_AS_CODE.fullmatch, filter(None, cells))):
        cells = [re.sub(r"""(^|,) ?['"]|['"] ?(?=,|$)""", r"\1", cell[1:-1]) for cell in cells]
    if any(": " in cell for cell in cells[:SAMPLE]):
        cells = [",".join(re.findall(r"\d+", cell)) if _NUMBERS.fullmatch(cell) else cell for cell in cells]
    joints = list(map(_joint_of, cells))
    usual = next(iter(Counter(filter(None, joints)).most_common(1)), (None, 0))[0] or _weak_joint(cells) or "\n"
    known = {key_of(item) for cell, joint in zip(cells, joints) if joint == usual for item in cell.split(usual)}
    lists = []
    for cell, joint in zip(cells, joints):
        # Another joint than the usual one may be part of a name: "Tables, chairs".
        if joint != usual and (joint is None or not any(key_of(item) in known for item in cell.split(joint))):
            joint = usual if usual in cell or joint == "," else joint
        parts = re.findall(r"\{([^{}]*)\}", cell) if _BRACES.fullmatch(cell) else _split(cell, joint or usual)
        lists.append([item for part in parts if (item := part.strip(" \t\n;,"))])
    lists, rejoined = _rejoin(lists) if usual == "," else (lists, [])
    items = set(itertools.chain.from_iterable(lists))
    numbered = {found[1]: item[found.end() :] for item in items if (found := _NUMBERING.match(item))}
    are_names = len(numbered) == len(set(numbered.values())) == len(items) and len(set(map(tuple, lists))) > 1
    ties = {item: _tie(item, "=" if usual == ">" else " = ") for item in items if "=" in item}
    alone = Counter(name for item in items for name in ties.get(item, [item]))
    # "E = mc2" is one name, as its parts come in no other company.
    ties = {item: tie for item, tie in ties.items() if len(lists) < 3 or any(alone[name] > 1 for name in tie)}
    return [_ranked(own, ties, is_numbered=not are_names) for own in lists], rejoined


def _joint_of(cell: str) -> str | None:
    """The first of the joints, unless it is only a sign in a name, as in "Climbing (age >12); Chess"."""
    outside = _BRACKETED.sub("", cell) if "(" in cell else cell
    found = [joint for joint in _JOINTS if joint in outside]
    if (
        found[1:]
        and found[0] == ">"
        and (outside.count(found[1]) > outside.count(">") or re.search(r">=? ?\d", outside))
    ):
        return found[1]
    return found[0] if found else None


def _split(cell: str, joint: str) -> list[str]:
    """Not between brackets."""
    if "(" not in cell or joint in "\n,":
        return cell.split(joint)
    masked = _BRACKETED.sub(lambda found: found[0].replace(joint, "\0"), cell)
    return [part.replace("\0", joint) for part in masked.split(joint)]


def _tie(item: str, joint: str) -> list[str]:
    return [name.strip() for name in _split(item, joint) if name.strip()]


def as_ties(cells: Iterable[str]) -> dict[str, list[str]]:
    """Cell → its goods, if choices hold several each. Parts such as those of "Berg, Ana" keep their places."""
    distinct = list(set(cells))
    if not any(map(is_list, distinct)):
        return {}
    lists = [[name for _, name in own] for own in split_lists(distinct)[0]]
    places: dict[str, set[tuple[int, bool]]] = {}
    for own in lists:
        for place, name in enumerate(own):
            places.setdefault(name, set()).add((place, len(own) > 1))
    parts = {name for own in lists if len(own) > 1 for name in own}
    return dict(zip(distinct, lists)) if 2 * sum(len(places[name]) > 1 for name in parts) > len(parts) > 2 else {}


def _rejoin(lists: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """Two pieces are one name if neither ever comes without the other, and either the second cannot begin a name,
    or that is too often for chance in lists whose order varies."""
    counts = Counter(itertools.chain.from_iterable(lists))
    pairs = Counter(pair for items in lists for pair in itertools.pairwise(items))
    is_capitalised = 2 * sum(items[0][:1].isupper() for items in lists if items) > len(lists)
    varies = any(pair[::-1] in pairs for pair in pairs)
    spellings = Counter(map(key_of, counts))
    glued = {
        (first, second)
        for (first, second), count in pairs.items()
        if count == counts[second]
        and (
            (is_capitalised and second[:1].islower() and spellings[key_of(second)] == 1 and (count == counts[first]))
            or first.count("(") > first.count(")")
            or (varies and count == counts[first] >= 5)
        )
    }
    names, rejoined = dict[str, None](), []
    for items in lists:
        whole = items[:1]
        for pair in itertools.pairwise(items):
            whole[-1:] = [f"{whole[-1]}, {pair[1]}"] if pair in glued else [whole[-1], pair[1]]
        rejoined.append(whole)
        names |= dict.fromkeys(name for name in whole if ", " in name and name not in counts)
    return rejoined, list(names)


def _ranked(items: list[str], ties: dict[str, list[str]], *, is_numbered: bool) -> Ranked:
    numbering = [_NUMBERING.match(item) for item in items] if is_numbered else [None]
    if all(numbering):
        return [(int(found[1]), item[found.end() :]) for found, item in zip(numbering, items) if found]
    return [(rank, name) for rank, item in enumerate(items, 1) for name in ties.get(item, (item,))]
