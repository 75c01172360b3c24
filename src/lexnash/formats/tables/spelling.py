"""Names typed by hand: merge those that differ in case or spacing, and point out likely typos."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from lexnash import limits
from lexnash.errors import listing, quoted
from lexnash.formats.options import Notes
from lexnash.formats.tables.words import fold

_SHORTEST, _LONGEST = 3, 60
_MOST_NEIGHBOURS = 5


def key_of(name: str) -> str:
    """Spaces count only between digits, where they tell "1 12" from "11 2". A program may write 7 as 7.0."""
    folded = fold(name)
    if folded.endswith(".0") and folded[:-2].isdecimal():
        return folded[:-2]
    return re.sub(r"(?<!\d) | (?!\d)", "", folded) if " " in folded else folded


def is_cut_short(name: str) -> bool:
    """As Moodle's Ordering question cuts a long one."""
    return len(name) == 10 and name.endswith("...")


def merge_spellings(mentions: Iterable[str], notes: Notes, *, typed: bool) -> tuple[list[str], dict[str, int]]:
    """Return the goods, each under its commonest spelling, and the number of the good that each spelling means."""
    counts = Counter(mentions)
    variants: dict[str, list[str]] = {}
    for spelling in counts:
        variants.setdefault(key_of(spelling), []).append(spelling)
    limits.check(len(variants), limits.GOODS, "goods")
    goods = [" ".join(max(spellings, key=counts.__getitem__).split()) for spellings in variants.values()]
    for good, spellings in zip(goods, variants.values()):
        if len(spellings) > 1:
            others = [quoted(spelling) for spelling in spellings if spelling != good]
            notes.warn(f"{listing(others)} {'is' if len(others) == 1 else 'are'} read as {quoted(good)}.")
    for first, second in likely_typos(goods) if typed else ():
        notes.warn(f"{quoted(first)} and {quoted(second)} look alike but are kept as two goods. Is one a typo?")
    return goods, {spelling: good for good, spellings in enumerate(variants.values()) for spelling in spellings}


def likely_typos(names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pairs that are one slip apart, found in linear time by dropping each letter in turn."""
    keys = [key_of(name) for name in names]
    seen: dict[tuple[str, str], list[int]] = {}
    for index, (name, key) in enumerate(zip(names, keys)):
        # "Room 1" and "Room 2", or "Lab A" and "Lab B", are a series, not a slip.
        labels = " ".join(re.findall(r"\d+|\b(?:[a-z]|[ivx]+)$", fold(name)))
        letters = re.sub(r"\d+", "", key)
        if not _SHORTEST <= len(letters) <= _LONGEST:
            continue
        near: set[int] = set()
        for shortened in {letters, *(letters[:cut] + letters[cut + 1 :] for cut in range(len(letters)))}:
            earlier = seen.setdefault((labels, shortened), [])
            if len(shortened) >= _SHORTEST and len(earlier) < _MOST_NEIGHBOURS:
                near.update(earlier)
                earlier.append(index)
        yield from ((names[other], name) for other in sorted(near))
