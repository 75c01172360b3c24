"""A question about how a file is meant, and the options that would answer it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lexnash.errors import InputError, listing, printable

#: These options add to what was given, and the others replace it.
_LISTS = ("ignore", "unwanted", "skip_rows", "read_rows")


@dataclass(frozen=True)
class Remedy:
    """`case` follows "If". One that `confirms` keeps the reading that is in doubt. `outcome` is what a trial read."""

    case: str
    options: Mapping[str, Any]
    confirms: bool = False
    outcome: str = ""

    @property
    def flags(self) -> str:
        words = []
        for key, given in self.options.items():
            flag = "--" + key.replace("_", "-")
            values = [",".join(given)] if key.endswith("_rows") else given if key in _LISTS else [given]
            words += [flag if own is True else flag + " ="[own.startswith("-")] + _for_a_shell(own) for own in values]
        return " ".join(words)

    def __str__(self) -> str:
        return f"If {self.case}, give {self.flags}" + (f"\n  That reads {self.outcome}" if self.outcome else "")


class Doubt(InputError):
    """If one of the options `settled_by` was given, or it `is_mild`, the file is read and this is a warning."""

    def __init__(
        self, cause: str, *remedies: Remedy, topic: str = "", settled_by: tuple[str, ...] = (), is_mild: bool = False
    ) -> None:
        super().__init__("\n".join([cause, *map(str, remedies)]))
        self.cause, self.remedies, self.topic = cause, remedies, topic or cause
        self.settled_by, self.is_mild = settled_by, is_mild

    @property
    def warning(self) -> str:
        others = (f"If {own.case}, give {own.flags}." for own in self.remedies if not own.confirms)
        return " ".join([self.cause, *others])


NO_HEADINGS = Remedy("the first row is an answer", {"no_headings": True})
NO_NAMES = Remedy("there are no names", {"name_column": "none"})
TURNED = Remedy("each column is a person", {"transpose": True})
CHOICES = Remedy("the cells are choices, best first", {"layout": "choices"})
DOWNWARDS = Remedy("each column lists one person's choices", {"transpose": True, "layout": "choices"})


def are(names: Sequence[str]) -> str:
    """Such as "B is", or "B and C are"."""
    return f"{listing(names, 4)} {'is' if len(names) == 1 else 'are'}"


def merged(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    joined = {key: list(dict.fromkeys([*(options.get(key) or ()), *more[key]])) for key in _LISTS if key in more}
    found = {**options, **more, **joined}
    for one, other in (("no_headings", "heading_row"), ("heading_row", "no_headings")):
        if more.get(one):
            found.pop(other, None)
    return found


def _for_a_shell(text: str) -> str:
    return text if re.fullmatch(r"[\w:,.+-]+", text) else '"' + re.sub(r'["$`\\]', r"\\\g<0>", printable(text)) + '"'
