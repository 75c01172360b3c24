"""The order of the values in a column of facts: numbers, dates, grades in letters, or words on a scale."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from lexnash.errors import InputError
from lexnash.formats import dates
from lexnash.formats.tables import words
from lexnash.formats.tables.numerals import Numerals, is_numeral
from lexnash.model import numbers
from lexnash.model.facts import Column
from lexnash.model.numbers import Numeral

#: Each text → a key that sorts it, the lowest first.
Keys = dict[str, Any]

#: The headings of columns in which the highest value is most often the best.
MERIT = re.compile(
    r"\b(?:grades?|c?gpa|wam|scores?|marks?|points?|average|mean|credits?|ects|percent\w*|results?|ratings?|merit|"
    r"seniority|experience|years?|semesters?|age|siblings?|punkte|moyenne|nota|cijfer)\b"
)
_GRADE = re.compile(r"([a-f])(\*|\+|-|)")
_LABELLED = re.compile(r"(\D*?) ?(\d{1,9})(?:st|nd|rd|th)? ?(\D*)")
_SCALES = (
    "no n false nein non nee<yes y true x ✓ ja oui si",
    "freshman first-year<sophomore<junior<senior<graduate",
    "low<medium normal<high",
    "fail<pass<merit<distinction",
)


def texts_of(column: Column) -> dict[str, str]:
    """Name → its cell as text. One that says "n/a" or the like is left out."""
    texts = {cell: column.text(name) for cell, name in {cell: name for name, cell in column.cells.items()}.items()}
    texts |= {cell: Numeral(text) for cell, text in texts.items() if len(cell) == 1 and not isinstance(cell[0], str)}
    texts = {cell: text for cell, text in texts.items() if words.fold(text) not in words.NO_NUMBER}
    return {name: texts[cell] for name, cell in column.cells.items() if cell in texts}


def orders(texts: Collection[str], title: str, decimal: str | None = None) -> Iterator[tuple[str, Keys]]:
    """Each way to order all the texts, with its kind: "numbers", "grades", "words", or one of `dates.ORDERS`.

    Only dates may have several.
    """
    if found := dates.readings(texts):
        yield from found.items()
    elif (keys := _as_numbers(texts, decimal)) is not None:
        yield "numbers", keys
    elif (keys := _as_grades(texts, title)) is not None:
        yield "grades", keys
    elif (keys := _on_a_scale(texts) or _by_their_numbers(texts) or _as_letters(texts)) is not None:
        yield "words", keys


def _as_numbers(texts: Collection[str], decimal: str | None) -> Keys | None:
    if not all(isinstance(text, Numeral) or is_numeral(text) for text in texts):
        return None
    numerals = Numerals(texts, "", decimal)
    try:
        return {text: numbers.expand(numerals.read(text)) for text in texts}
    except InputError:
        return None


def _as_grades(texts: Collection[str], title: str) -> Keys | None:
    """A is the highest grade, but the lowest letter of a band."""
    found = {text: match for text in texts if (match := _GRADE.fullmatch(words.fold(text).replace("–", "-")))}
    if len(found) < len(texts) or not (any(own[2] for own in found.values()) or MERIT.search(words.heading(title))):
        return None
    return {text: (-ord(own[1]), ["-", "", "+", "*"].index(own[2])) for text, own in found.items()}


def _on_a_scale(texts: Collection[str]) -> Keys | None:
    for scale in _SCALES:
        levels = {word: level for level, own in enumerate(scale.split("<")) for word in own.split()}
        if all(words.plain(words.fold(text)) in levels for text in texts):
            return {text: levels[words.plain(words.fold(text))] for text in texts}
    return None


def _by_their_numbers(texts: Collection[str]) -> Keys | None:
    """Such as "Year 9" and "Year 10", or "2nd year"."""
    found = {text: match for text in texts if (match := _LABELLED.fullmatch(words.fold(text[:80])))}
    if len(found) < len(texts) or len({(own[1], own[3]) for own in found.values()} - {("", "")}) > 1:
        return None
    return {text: int(own[2]) for text, own in found.items()}


def _as_letters(texts: Collection[str]) -> Keys | None:
    return {text: text.casefold() for text in texts} if all(len(own) == 1 and own.isalpha() for own in texts) else None
