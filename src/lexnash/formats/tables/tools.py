"""The survey tool that made a table, the columns that it adds, and the responses that it marks as unfinished."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from lexnash.formats.tables import evidence, lexicon, words

_LOOKED_AT = 300  # columns
#: LimeSurvey translates its headings, so its first columns are known by their cells.
_LIMESURVEY = {"id": r"\d+", "submitdate": r"|.*\d:\d\d.*", "lastpage": r"|-?\d+", "startlanguage": r"[a-z]{2}(-\w+)*"}


class Tool(NamedTuple):
    """`headings` has those of its own columns, by their places."""

    name: str
    headings: dict[int, str]

    def is_unfinished(self, row: Sequence[str]) -> bool:
        return any(
            re.fullmatch(heading, own) and re.fullmatch(unfinished, words.fold(row[place]))
            for heading, unfinished in lexicon.UNFINISHED.get(self.name, ())
            for place, own in self.headings.items()
        )


def tool_of(titles: Sequence[str], codes: Sequence[str], body: Sequence[Sequence[str]]) -> Tool:
    """`codes` is a row of headings that are the same in every language."""
    names = list(titles[:_LOOKED_AT])
    if len(names) > len(_LIMESURVEY) and _is_limesurvey(body[:50]):
        has_seed = all(row[len(_LIMESURVEY)].isdigit() and len(row[len(_LIMESURVEY)]) > 3 for row in body[:50])
        names[: len(_LIMESURVEY) + has_seed] = [*_LIMESURVEY, *["seed"] * has_seed]
    headings = [(place, words.heading(own)) for row in (names, codes[:_LOOKED_AT]) for place, own in enumerate(row)]
    found = {
        tool: {place: own for place, own in headings if re.fullmatch(pattern, own)}
        for tool, pattern in lexicon.TOOLS.items()
    }
    tool = max(found, key=lambda each: len(found[each]))
    return Tool(tool, found[tool]) if len(found[tool]) >= 3 else Tool("", {})


def _is_limesurvey(rows: Sequence[Sequence[str]]) -> bool:
    fits = all(re.fullmatch(pattern, cell) for row in rows for pattern, cell in zip(_LIMESURVEY.values(), row))
    return fits and any(evidence.is_stamp(row[1]) for row in rows)
