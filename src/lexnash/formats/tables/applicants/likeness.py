"""The known names that an unknown one probably means. They are only ever suggested, and never taken for it."""

import re
from collections.abc import Iterable, Sequence

from lexnash.formats.tables import words
from lexnash.formats.tables.spelling import likely_typos

_TITLES = {"dr", "doctor", "prof", "professor", "mr", "mrs", "ms", "miss", "mx", "sir", "herr", "frau", "mme", "phd"}
_TITLES |= {"assoc", "associate", "asst", "the"}
_LETTERS = str.maketrans({"ø": "o", "æ": "a", "œ": "o", "ł": "l", "đ": "d", "ı": "i", "þ": "th", "'": None})
_MOST_WORDS = 12
_MOST_SHARING = 40  # a word that more names share points to none of them, and would make the search quadratic


def _parts(name: str) -> tuple[str, ...]:
    """Without titles, and with one spelling for "Müller", "Mueller" and "Muller"."""
    found = re.findall(r"\d+|[^\W\d_]+", words.plain(words.fold(name[:200])).translate(_LETTERS))
    bare = [word for word in found if word not in _TITLES] or found
    return tuple(re.sub(r"(?<=[aou])e|(?<=a)a", "", word) for word in bare[:_MOST_WORDS])


def _are_alike(one: str, other: str) -> bool:
    """An initial, a short form or a slip."""
    short, long = sorted((one, other), key=len)
    return long.startswith(short) or (len(short) > 3 and any(likely_typos([short, long])))


def _is_a_form_of(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """Each word of the shorter has one of its own in the longer. "Room 1" and "Room 2" are a series."""
    if sorted(filter(str.isdigit, one)) != sorted(filter(str.isdigit, other)):
        return False
    short, long = sorted((one, other), key=len)
    rest = [word for word in long if word not in short]
    for word in (word for word in short if word not in long):
        if (match := next((own for own in rest if _are_alike(word, own)), None)) is None:
            return False
        rest.remove(match)
    return True


def likely_names(texts: Iterable[str], names: Sequence[str]) -> dict[str, list[str]]:
    """Each of the texts, which are no names → the names that it may mean, if there are any."""
    strangers, known = sorted(set(texts) - {""}), set(names)
    if not strangers:
        return {}
    found: dict[str, list[str]] = {}
    for name, text in likely_typos([*names, *strangers]):
        if name in known and text not in known:
            found.setdefault(text, []).append(name)
    parts, sharing = {name: _parts(name) for name in names}, dict[str, list[str]]()
    for name, own in parts.items():
        for key in _keys(own):
            sharing.setdefault(key, []).append(name)
    for text in (text for text in strangers if text not in found):
        own = _parts(text)
        lists = (sharing.get(key, []) for key in _keys(own))
        near = dict.fromkeys(name for each in lists if len(each) <= _MOST_SHARING for name in each)
        same = [name for name in near if "".join(parts[name]) == "".join(own)]
        if meant := same or [name for name in near if _is_a_form_of(own, parts[name])]:
            found[text] = meant
    return found


def _keys(parts: tuple[str, ...]) -> list[str]:
    """Two forms of a name have a whole word in common, or differ only in where their words part."""
    return list(filter(None, dict.fromkeys(["".join(parts), *(own for own in parts if own[1:] and own.isalpha())])))
