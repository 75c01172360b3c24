"""The organiser's own nouns, and the phrases that the rules' sentences share."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lexnash.errors import InputError, counted, listing, quoted
from lexnash.model.names import as_name, check_keys, is_list
from lexnash.model.numbers import decimal_text

_IRREGULAR = {"person": "people", "child": "children", "thesis": "theses"}
_FEW_COUNTS = 3


class Step(NamedTuple):
    """One key of a common order. No `column` is a lot. Agents with equal `levels`, or with none, tie in it."""

    column: str | None
    levels: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Origin:
    """How `priorities`, as that key is written, came about. Rankings by the other side have no `steps` or `text`."""

    priorities: Any
    steps: Sequence[Step] = ()
    text: str = ""


@dataclass(frozen=True)
class Words:
    """For a page that one person reads, `is_private` leaves out the names of agents and of rules."""

    agent: str = "person"
    agents: str = "people"
    good: str = "option"
    goods: str = "options"
    is_private: bool = False
    origin: Origin | None = None

    def with_nouns(self, raw: object) -> "Words":
        """From {"agent": "pupil", "good": ["class", "classes"]}."""
        if not isinstance(raw, Mapping):
            raise InputError(f'words: expected an object such as {{"agent": "pupil"}}, found {quoted(raw)}.')
        check_keys(raw, ("agent", "good"), "words: ")
        nouns: dict[str, Any] = {}
        for key, noun in raw.items():
            forms = [as_name(form, f"words, {key}") for form in (noun if is_list(noun) and len(noun) == 2 else [noun])]
            nouns |= {key: forms[0], f"{key}s": forms[1] if forms[1:] else plural(forms[0])}
        return replace(self, **nouns)

    def people(self, count: int) -> str:
        return counted(count, self.agent, self.agents)

    def options(self, count: int) -> str:
        return counted(count, self.good, self.goods)

    def named(self, agents: Sequence[str], most: int = 6) -> str:
        if self.is_private:
            return f"certain {self.agents}" if len(agents) > 1 else f"one {self.agent}"
        return listing(agents, most)

    def title(self, name: str, kind: str, *, is_public: bool = False) -> str:
        """The name that the organiser gave a rule, if any. That of a set of goods `is_public`."""
        is_hidden = self.is_private and not is_public
        return "" if is_hidden or re.fullmatch(rf"({kind} \d+)?", name) else f" ({quoted(name)})"


def plural(noun: str) -> str:
    if noun in _IRREGULAR:
        return _IRREGULAR[noun]
    return re.sub(r"(?<=[^aeiou])y$", "ie", noun) + ("es" if noun.endswith(("s", "x", "ch", "sh")) else "s")


def a(noun: str) -> str:
    return f"{'an' if noun.startswith(tuple('aeiou')) or noun.startswith('heir') else 'a'} {noun}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def labelled(title: str, value: str | None) -> str:
    """Such as "Grade 72", and "Year 10" for a cell that says so itself under "Year" or "Year group"."""
    if not value:
        return f"no {title}"
    ours, theirs = (set(re.findall(r"[^\W\d_]{2,}", text.casefold())) for text in (title, value))
    is_said = ours and theirs and (ours <= theirs or (theirs <= ours and any(map(str.isdigit, value))))
    return value if is_said else f"{title} {value}"


def either(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} or one of {len(names) - most + 1} more"
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def span(least: Any, most: Any, show: Any = decimal_text) -> str:
    """Such as "from 2 to 4". None or ∞ is no limit."""
    if most is None or most == math.inf:
        return f"at least {show(least or 0)}"
    if least is None:
        return f"at most {show(most)}"
    return f"exactly {show(most)}" if least == most else f"from {show(least)} to {show(most)}"


def about_counts(
    names_by_count: Mapping[int, list[str]], total: int, noun: str, verb: str, verb_of_many: str,
    amount: Callable[[int], str], named: Callable[[Sequence[str]], str] = listing,
) -> Iterator[str]:  # fmt: skip
    """Such as "Choir has 30 places." and "Each other option has 21 places.". The commonest count must come first."""
    is_whole = sum(map(len, names_by_count.values())) == total
    if len(names_by_count) > _FEW_COUNTS:
        subject = f"Each {noun}" if is_whole else f"Each {noun} with a limit"
        yield f"{subject} {verb} {min(names_by_count):,} to {amount(max(names_by_count))}, by its own number."
        return
    for place, (count, names) in reversed(list(enumerate(names_by_count.items()))):
        if is_whole and not place and len(names) > 1:
            yield f"Each {'other ' * (len(names) < total)}{noun} {verb} {amount(count)}."
        elif len(names) == 1:
            yield f"{named(names)} {verb} {amount(count)}."
        else:
            yield f"{named(names)} each {verb_of_many} {amount(count)}."
