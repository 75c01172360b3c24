"""Cells that each list several goods: a ranking, or boxes that were ticked."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

from lexnash.formats.tables.evidence import is_number_mark, is_stamp
from lexnash.formats.tables.spelling import key_of

_JOINTS = ("\n", ">", ";", "|", ",")
_NUMBERING = re.compile(r"(\d{1,6})[.):]\s+(?=\S)")
_BRACES = re.compile(r"(?:\{[^{}]*\}[\s;,]*)+")

Ranked = list[tuple[int, str]]


def is_list(cell: str) -> bool:
    has_joint = any(joint in cell for joint in _JOINTS) or _BRACES.fullmatch(cell)
    return (
        bool(has_joint)
        and (not is_number_mark(cell) or cell.count(",") > 1)
        and not (is_stamp(cell) and cell.count(":") < 3)
    )


def states_an_order(cell: str) -> bool:
    return ">" in cell or bool(_NUMBERING.match(cell) or _BRACES.fullmatch(cell))


def split_lists(cells: Sequence[str]) -> tuple[list[Ranked], list[str]]:
    """The goods of each cell with their ranks, and the names that were found to hold a comma."""
    joints = [next((joint for joint in _JOINTS if joint in cell), None) for cell in cells]
    usual = next(iter(Counter(filter(None, joints)).most_common(1)), ("\n", 0))[0]
    known = {key_of(item) for cell, joint in zip(cells, joints) if joint == usual for item in cell.split(usual)}
    lists = []
    for cell, joint in zip(cells, joints):
        # Another joint than the usual one may be part of a name: "Tables, chairs".
        if joint != usual and (joint is None or not any(key_of(item) in known for item in cell.split(joint))):
            joint = usual if usual in cell or joint == "," else joint
        parts = re.findall(r"\{([^{}]*)\}", cell) if _BRACES.fullmatch(cell) else cell.split(joint or usual)
        lists.append([item for part in parts if (item := part.strip(" \t\n;,"))])
    lists, rejoined = _rejoin(lists) if usual == "," else (lists, [])
    return [_ranked(items, joint == ">") for items, joint in zip(lists, joints)], rejoined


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


def _ranked(items: list[str], has_arrows: bool) -> Ranked:
    numbering = [_NUMBERING.match(item) for item in items]
    if all(numbering):
        return [(int(found[1]), item[found.end() :]) for found, item in zip(numbering, items) if found]
    ties = [re.split("=" if has_arrows else " = ", item) for item in items]
    return [(rank, name.strip()) for rank, tie in enumerate(ties, 1) for name in tie if name.strip()]
