"""The names of agents or of goods, and the shapes that input must have."""

import numbers
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from lexnash import limits
from lexnash.errors import InputError, quoted, suggestion


def as_name(raw: object, place: str) -> str:
    if isinstance(raw, numbers.Integral) and not isinstance(raw, bool) and abs(int(raw)) < 10**100:
        return str(raw)
    if not isinstance(raw, str) or not raw.strip():
        raise InputError(f"{place}: {'null' if raw is None else quoted(raw)} is not a name. Use some text.")
    if not raw.isascii() and any("\ud800" <= letter <= "\udfff" for letter in raw):
        raise InputError(f"{place}: the name {raw[:60]!a} is not valid Unicode.")
    return str(raw)


def is_list(raw: object) -> bool:
    return isinstance(raw, list | tuple | range) or (isinstance(raw, np.ndarray) and raw.ndim > 0)


def as_list(raw: Any, place: str, of: str) -> Sequence[Any]:
    if isinstance(raw, set | frozenset):
        return sorted(raw, key=str)
    if not is_list(raw):
        raise InputError(f"{place}: expected a list of {of}, found {quoted(raw)}.")
    return raw


def check_keys(given: Iterable[object], known: Sequence[str], place: str) -> None:
    for key in given:
        if key not in known:
            hint = suggestion(str(key), known) or f" The keys are {', '.join(known)}."
            raise InputError(f"{place}unknown key {quoted(key)}.{hint}")


def natural_order(name: str) -> tuple[list[Any], str]:
    """A key that sorts without regard to case or accents, and "P2" before "P10"."""
    bare = name if name.isascii() else re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    parts = re.split("([0-9]{1,18})", bare.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _are_plain(names: list[Any]) -> bool:
    """Whether these are distinct names that need no closer look."""
    is_text = set(map(type, names)) == {str} and all(map(str.strip, names)) and "".join(names).isascii()
    return is_text and len(set(names)) == len(names)


class Names:
    """Numbers names in order. While `open`, a new name is added; afterwards it is an error."""

    def __init__(self, kind: str, names: Iterable[object] | None = None) -> None:
        self.kind = kind
        self.open = True
        self.numbers: dict[str, int] = {}
        if names is not None:
            names = list(names)
            if len(names) <= (limits.AGENTS if kind == "agent" else limits.GOODS) and _are_plain(names):
                self.numbers, names = {name: number for number, name in enumerate(names)}, []  # type: ignore[misc]
            for count, raw in enumerate(names):
                if self.number(raw, f"{kind}s") != count:
                    raise InputError(f"{kind}s: {quoted(raw)} is listed twice.")
            self.open = False

    @cached_property
    def names(self) -> list[str]:
        """In order. Ask only once no more are added."""
        return list(self.numbers)

    def __len__(self) -> int:
        return len(self.numbers)

    def number(self, raw: object, place: str) -> int:
        if type(raw) is str and raw in self.numbers:
            return self.numbers[raw]
        name = as_name(raw, place)
        if name not in self.numbers:
            if not self.open:
                raise InputError(f"{place}: unknown {self.kind} {quoted(name)}.{suggestion(name, self.numbers)}")
            limits.check(len(self) + 1, limits.AGENTS if self.kind == "agent" else limits.GOODS, f"{self.kind}s")
            self.numbers[name] = len(self)
        return self.numbers[name]

    def distinct(self, raw: object, place: str) -> list[int]:
        """Number a list of names, none of which may repeat."""
        names = as_list(raw, place, f"{self.kind}s")
        try:
            found = list(map(self.numbers.__getitem__, names))
        except (KeyError, TypeError):
            found = [self.number(name, place) for name in names]
        if len(set(found)) < len(found):
            seen = set()
            for name, number in zip(names, found):
                if number in seen:
                    raise InputError(f"{place}: {quoted(name)} is listed twice.")
                seen.add(number)
        return found

    def entries(self, raw: object, place: str) -> Iterator[tuple[int, Any, str]]:
        """Yield (number, value, its place) for an object keyed by these names."""
        if not isinstance(raw, Mapping):
            raise InputError(f"{place}: expected an object keyed by {self.kind}, found {quoted(raw)}.")
        for number, (name, value) in zip(self.distinct(list(raw), place), raw.items()):
            yield number, value, f"{place} of {quoted(name)}"
