"""The exceptions of lexnash, and help in wording them."""

import difflib
import re
from collections.abc import Iterable, Sequence

_STEERING = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class LexnashError(Exception):
    """The base of every error that lexnash raises on purpose."""


class InputError(LexnashError, ValueError):
    """A file, an instance or an option is malformed."""


class InfeasibleError(LexnashError):
    """It is proved that the rules cannot all be met. `rules` has the keys of some that clash."""

    rules: Sequence[str] = ("required",)
    _clash: object = None  # for the web app: the same in parts, where the engine has found them


class TimeLimitError(LexnashError):
    """Time ran out before any allocation that keeps the rules was found."""


class MethodError(LexnashError):
    """The chosen method does not apply to this instance or objective."""


class ReadingWarning(UserWarning):
    """Something in a file was mended or guessed."""


def quoted(thing: object, most: int = 60) -> str:
    """Quote a user's text or value for a message, cut to a readable length."""
    if isinstance(thing, int) and thing.bit_length() > 4 * most:
        return "a very large number"
    try:
        text = str(thing)
    except (ValueError, RecursionError):
        return f"a very large {type(thing).__name__}"
    text = text if len(text) <= most else text[: most - 1] + "…"
    return f'"{printable(text)}"' if type(thing) is str else printable(text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest known name, or nothing."""
    folded = {each[:200].casefold(): each for each in known}
    close = difflib.get_close_matches(name[:200].casefold(), folded, n=1)
    return f" Did you mean {quoted(folded[close[0]])}?" if close else ""


def listing(names: Sequence[str], most: int = 6) -> str:
    """Join names as prose: "a, b and c", or "a, b and 7 more"."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str, plural: str = "") -> str:
    """Return "1 good" or "2 goods"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def printable(text: str) -> str:
    """Spell out the characters that would steer a terminal, break a line or reorder the text."""
    return _STEERING.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
