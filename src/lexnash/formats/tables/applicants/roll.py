"""The names that a table of priorities may use, and the cells that list several of them."""

import re
from collections.abc import Iterable, Mapping, Sequence

from lexnash.formats.tables import words
from lexnash.formats.tables.spelling import key_of

_JOINTS = ("\n", ">", "→", ";", "；", "|", ",", "，", "、", "/", " ")
_NUMBERING = re.compile(r"(\d{1,6})[.):]\s+(?=\S)")
_BRACES = re.compile(r"\{([^{}]*)\}")


def _in_any_order(name: str) -> str:
    return " ".join(sorted(re.findall(r"\w+", words.plain(words.fold(name)))))


class Roll:
    """A name is found whatever its case and spacing, as "Berg, Ana" too, or by one of the `aliases`.

    A loose spelling that fits two names finds neither. `groups` has the goods of each name that is a group's or a
    supervisor's, and is None if the names are not told apart so.
    """

    def __init__(
        self,
        names: Sequence[str],
        aliases: Mapping[str, str] | None = None,
        groups: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self.names, self.groups = names, groups
        self._found: dict[str, str | None] = {name: name for name in names} | {"": None}
        self._lists: dict[str, list[list[str]]] = {}
        self._by_key = _unique((key_of(alias), name) for alias, name in (aliases or {}).items())
        self._by_key |= _unique((key_of(name), name) for name in names)
        self._by_words = _unique((_in_any_order(name), name) for name in names if _is_worded(name))

    def find(self, text: str) -> str | None:
        if text not in self._found:
            name = self._by_key.get(key_of(text))
            self._found[text] = name or (self._by_words.get(_in_any_order(text)) if _is_worded(text) else None)
        return self._found[text]

    def share_of(self, texts: Iterable[str]) -> float:
        """Of the distinct texts, the part that are names."""
        distinct = set(texts) - {""}
        return sum(self.find(text) is not None for text in distinct) / max(1, len(distinct))

    def split(self, cell: str) -> list[list[str]]:
        """The ties of a list, best first, cut in the way that leaves the fewest strangers among the names."""
        if self.find(cell) is not None:
            return [[cell]]
        if cell not in self._lists:
            self._lists[cell] = self._split(cell)
        return self._lists[cell]

    def _split(self, cell: str) -> list[list[str]]:
        if cell.startswith("[") and cell.endswith("]"):  # as a program prints a list
            cell = re.sub(r"""(^|[,[]) ?['"]|['"] ?(?=[],]|$)""", r"\1", cell[1:-1]).translate({91: "{", 93: "}"})
        cell = _BRACES.sub(lambda tie: tie[1].replace(",", "="), cell)
        joints = [joint for joint in _JOINTS if joint in cell]
        ways = []
        for joint in [*joints, "\n"]:
            ways.append(self._cut(cell, joint))
            if ways[-1] and not self._merit(ways[-1])[1]:
                return ways[-1]
        if len(joints) > 1:
            ways.append(self._cut(re.sub("[\n>→;；|，、]", ",", cell), ","))
        best = max(ways, key=self._merit)
        return best if sum(self._merit(best)) > 0 or joints[:1] not in ([" "], ["/"]) else [[cell]]

    def _merit(self, ties: list[list[str]]) -> tuple[int, int]:
        known = [self.find(name) is not None for tie in ties for name in tie]
        return sum(known), -known.count(False)

    def _cut(self, cell: str, joint: str) -> list[list[str]]:
        parts: list[str] = []
        for part in filter(None, (each.strip(" \t\r\n;,") for each in cell.split(joint))):
            is_half = joint in ", " and parts and not (self.find(part) and self.find(parts[-1]))
            whole = f"{parts[-1]}{joint.strip()} {part}" if is_half else ""
            parts[-1:] = [whole] if self.find(whole) else [*parts[-1:], part]
        numbered = [found for part in parts if not self.find(part) and (found := _NUMBERING.match(part))]
        if len(numbered) < len(parts):
            return list(map(self._tie, parts))
        ties: dict[int, list[str]] = {}
        for found in numbered:
            ties.setdefault(int(found[1]), []).extend(self._tie(found.string[found.end() :]))
        return [ties[number] for number in sorted(ties)]

    def _tie(self, part: str) -> list[str]:
        return [part] if self.find(part) else [name.strip() for name in part.split("=") if name.strip()]


def _is_worded(text: str) -> bool:
    return len(text) < 100 and not any(map(str.isdigit, text)) and not any(mark in text for mark in "=>;|")


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for key, name in pairs:
        found[key] = name if key and found.get(key, name) == name else None
    return found
