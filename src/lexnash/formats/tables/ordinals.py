"""The numbers in a text, in any script, and series such as "Wahl 1", "Wahl 2"."""

import functools
import re
from collections.abc import Sequence

from lexnash.formats.tables import lexicon, words

_HAN = "一二三四五六七八九十"
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_ROMAN = tuple(tens + units for tens in ("", "x", "xx") for units in _UNITS)[1:]
_WORDS = [words.plain(each["ordinals"]).split() for each in lexicon.LANGUAGES.values() if "ordinals" in each]
_BY_RANK = ["|".join(own[rank] for own in _WORDS if rank < len(own)) for rank in range(max(map(len, _WORDS)))]
_ORDINAL = re.compile(
    rf"(?P<digits>\d{{1,6}})(?:(?:st|nd|rd|th|ere?|eme|ste|de|e|a|o)\b)?|(?P<han>[{_HAN}]{{1,3}})|"
    rf"\b(?P<roman>{'|'.join(_ROMAN)})$|\b(?P<word>{'|'.join(_BY_RANK)}|top)(?=\b|{words.CHOICE_WORD})"
)


def _value(found: re.Match[str]) -> int:
    if found["digits"]:
        return int(found["digits"])
    if found["roman"]:
        return _ROMAN.index(found["roman"]) + 1
    if found["han"]:
        tens, ten, units = found["han"].rpartition("十")
        return 10 * (_HAN.find(tens[-1:] or "一") + 1) * bool(ten) + (_HAN.index(units[-1]) + 1 if units else 0)
    return next((rank for rank, own in enumerate(_BY_RANK, 1) if re.fullmatch(own, found["word"])), 1)


@functools.lru_cache(maxsize=8192)
def split(text: str) -> tuple[tuple[int, ...], str]:
    """The numbers in a heading or a cell, and its *stem*: the letters that are left without them."""
    folded = words.heading(text)
    return tuple(map(_value, _ORDINAL.finditer(folded))), " ".join(re.findall(r"[^\W\d]+", _ORDINAL.sub(" ", folded)))


def series(texts: Sequence[str]) -> list[int] | None:
    """The number of each text, if they all have one and those run on from 0 or 1, in some order."""
    numbers = [split(text)[0] for text in texts]
    for place in (-1, 0) if numbers and all(numbers) else ():
        found = [own[place] for own in numbers]
        if min(found) <= 1 and sorted(found) == list(range(min(found), min(found) + len(found))):
            return found
    return None


def choice_in_heading(text: str) -> int | None:
    """The rank that a heading asks for with a word such as "choice"."""
    folded = words.heading(words.split_question(text)[1])
    if words.COMMENT.search(re.split(r"[(?]|\. (?=\D{20})", folded)[0]) or not (word := words.CHOICE.search(folded)):
        return None
    near = [
        (max(word.start() - each.end(), each.start() - word.end()), _value(each)) for each in _ORDINAL.finditer(folded)
    ]
    return min(near)[1] if near and min(near)[0] <= 12 else None


def rank_in_cell(cell: str) -> int | None:
    """The rank that "2nd choice", "Second" or "第2希望" states. A bare number states none."""
    if (rank := words.rank_in_cell(cell)) is not None or len(cell) > 80:
        return rank
    if len(parts := re.split(r"[;,] ?", cell)) > 1:  # in a grid of boxes, several may be ticked
        ranks = list(map(rank_in_cell, parts))
        return None if None in ranks else min(filter(None, ranks), default=None)
    numbers, stem = split(cell)
    return numbers[0] if len(numbers) == 1 and words.CHOICE.fullmatch(stem.lstrip("第 ")) else None
