"""The languages, from the gettext catalogues in `locales`."""

import functools
import re
import sqlite3
from datetime import datetime
from importlib import resources
from typing import Any
from zoneinfo import ZoneInfo

from babel.dates import format_date, format_time
from babel.messages.pofile import read_po

LANGUAGES = {"en": "English", "de": "Deutsch", "fr": "Français", "es": "Español", "nl": "Nederlands"}


class Language:
    """Call it, by the name `_`, with an English text and the values of its {blanks}. Without values the blanks stay."""

    def __init__(self, code: str) -> None:
        self.code, self._texts = code, {}
        if code != "en":
            with (resources.files(__package__) / "locales" / f"{code}.po").open("rb") as file:
                self._texts = {
                    own.id: str(own.string) for own in read_po(file) if own.id and own.string and not own.fuzzy
                }

    def __call__(self, text: str, **values: Any) -> str:
        text = self._texts.get(text, text)
        return text.format(**values) if values else text

    def closing_time(self, poll: sqlite3.Row) -> str:
        """With its zone, or "" if there is none."""
        if poll["closes"] is None:
            return ""
        moment = datetime.fromisoformat(poll["closes"]).astimezone(ZoneInfo(poll["zone"]))
        locale = "en_GB" if self.code == "en" else self.code
        return f"{format_date(moment, 'full', locale)}, {format_time(moment, 'HH:mm (zzzz)', moment.tzinfo, locale)}"


_known = functools.cache(Language)


def language(*wishes: str | None) -> Language:
    """The first that there is, of these codes or Accept-Language headers."""
    codes = (code for wish in wishes for code in re.findall(r"(?:^|,)\s*([a-z]{2})\b", (wish or "").lower()))
    return _known(next((code for code in codes if code in LANGUAGES), "en"))
