"""A sentence with blanks."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lexnash.model.words import a, capitalised
from lexnash.web.workspace.blanks import Blank, Blanks, Fields, Lookup, blank, opening
from lexnash.web.workspace.draft import Draft, Entry

#: How a further blank is asked for, and how it reads after the sentence.
FURTHER = {
    "limits": ("Their number is", "Their number is {}"),
    "shares": ("Of all who are placed there, they make up", "They make up {}"),
    "sum": ("In place of counting, add up", "It adds up {}"),
    "agents_by": ("It holds apart for those", "It holds for those {}"),
    "goods_by": ("It holds apart for the places", "It holds for the places {}"),
    "or_none": ("None at all is fine too", "None at all is fine too"),
    "name": ("A name for this rule", "({})"),
}


@dataclass(frozen=True)
class Sentence:
    """In `pattern`, {…} is a blank and <…> a noun, which with # agrees with the number in the blanks.

    The `example` shows it on offer, with […] for what can change. `further` has the blanks that few need.
    Of one that `is_single`, there is at most one rule.
    """

    topic: str
    pattern: str
    example: str
    state: Callable[[Draft, Entry], None]
    further: tuple[str, ...] = ()
    is_single: bool = False
    needs_periods: bool = False

    @cached_property
    def pieces(self) -> list[str | Blank]:
        parts = re.split(r"\{(.*?)\}", self.pattern)
        return [blank(part) if place % 2 else part for place, part in enumerate(parts) if part]

    @cached_property
    def further_blanks(self) -> list[Blank]:
        asked = {piece.key for piece in self.pieces if isinstance(piece, Blank)}
        return [blank(name, is_needed=False) for name in self.further if name not in asked]

    def read(self, fields: Fields, lookup: Lookup) -> Blanks:
        blanks = (each for each in [*self.pieces, *self.further_blanks] if isinstance(each, Blank))
        return {key: value for each in blanks for key, value in each.read(fields, lookup).items()}

    def with_nouns(self, text: str, lookup: Lookup, blanks: Mapping[str, Any]) -> str:
        count, words = blanks.get("max", blanks.get("min")), lookup.words
        nouns = vars(words) | {
            "a agent": a(words.agent),
            "a good": a(words.good),
            "seats#": "seat" + "s" * (count != 1),
        }
        nouns |= {f"{kind}#": lookup.noun(kind, count) for kind in ("agents", "goods")}
        return re.sub("<(.*?)>", lambda found: nouns[found[1]], text)

    def shown(self, lookup: Lookup) -> list[tuple[str, bool]]:
        """The example, in the same form as `filled`."""
        parts = re.split(r"\[(.*?)\]", self.with_nouns(self.example or self.pattern, lookup, {}))
        found = [(part, bool(place % 2)) for place, part in enumerate(parts) if part]
        return [(capitalised(found[0][0]), found[0][1]), *found[1:]]

    def filled(self, blanks: Mapping[str, Any], lookup: Lookup) -> list[tuple[str, bool]]:
        """Its pieces, each with whether it is a blank."""
        found: list[tuple[str, bool]] = []
        for piece in self.pieces:
            if isinstance(piece, str):
                found.append((self.with_nouns(piece, lookup, blanks), False))
            elif text := piece.text(blanks, lookup):
                found.append((" " * (not piece.is_needed) + text, True))
        found[0] = opening(found[0][0], self.pieces[0], blanks), found[0][1]
        for each in self.further_blanks:
            if text := each.text(blanks, lookup):
                found.append((f" {FURTHER[each.key][1].format(text)}{'.' * (each.key != 'name')}", False))
        return found
