"""One order of priority for all goods, from columns of the agents' facts or by lot."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from lexnash.errors import InputError, counted, listing, quoted
from lexnash.formats import column_order, dates
from lexnash.formats.column_order import Keys
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.options import Notes
from lexnash.formats.tables import scales, words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.model.facts import Column, Facts
from lexnash.model.lot import check_seed, drawn_order
from lexnash.model.names import natural_order
from lexnash.model.words import Origin, Step, labelled

#: Names, best first. An inner list is a tie.
Ranking = list[str | list[str]]

LOT = "lot"
_MOST_IN_A_SCALE = 12
_ENDS = {"numbers": ("lowest", "highest"), "grades": ("worst", "best"), "words": ("lowest", "highest")}


class Criterion(NamedTuple):
    """No `column` is a lot. `way` is "low", "high", values in order as "Staff>Student", or empty for "low"."""

    column: str | None
    way: str = ""


def criterion(text: str, titles: Iterable[str]) -> Criterion:
    """What --priority says, given the headings that there are. A heading may hold a colon."""
    known = list(titles)
    spelt = {words.heading(title): title for title in known} | {title: title for title in known}
    if text == LOT or (text.casefold() == LOT and LOT not in spelt):
        return Criterion(None)
    name, _, way = text.rpartition(":")
    is_way = way.strip().casefold() in ("low", "high") or ">" in way
    if text in spelt or not name or not (is_way or (words.heading(name) in spelt and words.heading(text) not in spelt)):
        name, way = text, ""
    elif not is_way:
        raise InputError(f"--priority: {quoted(way)} is no order. Write {quoted(f'{name}:low')} or :high.")
    column = spelt.get(name) or spelt.get(words.heading(name), name)
    if column not in known and name.casefold() == LOT:
        return Criterion(None)
    return Criterion(column, way if ">" in way else way.strip().casefold())


def common_ranking(
    agents: Sequence[str],
    facts: Facts,
    criteria: Sequence[str | Criterion],
    *,
    seed: int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    notes: Notes | None = None,
) -> Ranking:
    """All the agents, by the first criterion, with each later one deciding ties. A blank comes last.

    A text is read as --priority reads it. Raises a Doubt if dates could be read two ways with different orders, and
    `date_order`, one of `dates.ORDERS`, settles that. `notes.priority` gets sentences on how it was read.
    """
    ranking: Ranking = common_order(agents, facts, criteria, seed, date_order, decimal, notes or Notes()).priorities
    return ranking


def common_order(
    agents: Sequence[str],
    facts: Facts,
    criteria: Sequence[str | Criterion],
    seed: int | None,
    date_order: str | None,
    decimal: str | None,
    notes: Notes,
) -> Origin:
    """The ranking of `common_ranking`, with how it came about."""
    phrases, places = [], []
    found = [own if isinstance(own, Criterion) else criterion(str(own), facts.agents) for own in criteria]
    shown: list[tuple[str, Mapping[str, str]]] = []
    for title, way in found:
        if title is None:
            drawn = drawn_order(agents, check_seed(seed or 0), "agent")
            places.append(dict(zip(map(agents.__getitem__, drawn), itertools.count())))
            phrases.append(f"by lot, with the seed {seed or 0}")
            continue
        column = facts.column(title, "--priority", "agents")
        shown.append((title, texts := column_order.texts_of(column)))
        levels, phrase = _levels(column, texts, way, date_order, decimal, notes)
        places.append({name: levels[text] for name, text in texts.items()})
        phrases.append(f"by {quoted(title)}, {phrase}")
        if blanks := [agent for agent in agents if agent not in texts]:
            have = f"{listing(list(map(quoted, blanks)), 4)} {'has' if len(blanks) == 1 else 'have'}"
            notes.warn(f"{have} no {quoted(title)}, and so {'comes' if len(blanks) == 1 else 'tie for'} last in it.")
    keys = {agent: [own.get(agent, len(agents) + len(own)) for own in places] for agent in agents}
    ties = [list(tie) for _, tie in itertools.groupby(sorted(agents, key=keys.__getitem__), keys.__getitem__)]
    notes.priority.append(said := f"Priority goes {'; then '.join(phrases)}.")
    if len(ties) > 1:
        notes.priority.append(f"First: {_example(ties[0], shown)}. Last: {_example(ties[-1], shown)}.")
    elif len(agents) > 1:
        notes.warn("--priority puts everyone level, so it changes nothing.")
    steps = [Step(own.column, levels) for own, levels in zip(found, places)]
    return Origin([tie[0] if len(tie) == 1 else tie for tie in ties], steps, said)


def _example(tie: list[str], shown: list[tuple[str, Mapping[str, str]]]) -> str:
    values = ", ".join(labelled(title, texts.get(tie[0])) for title, texts in shown)
    return tie[0] + f" and {counted(len(tie) - 1, 'other')}" * (len(tie) > 1) + f" ({values})" * bool(values)


def _levels(
    column: Column, texts: Mapping[str, str], way: str, date_order: str | None, decimal: str | None, notes: Notes
) -> tuple[dict[str, int], str]:
    """Each text's place from 0, and how that was found, in words."""
    title, distinct = column.name, dict.fromkeys(texts.values())
    if not distinct:
        raise InputError(f"--priority: the column {quoted(title)} is blank.")
    if ">" in way:
        return _on_the_scale(title, texts, way), f"in the order {way}"
    found = dict(column_order.orders(distinct, title, decimal))
    if not found:
        raise _without_an_order(title, texts)
    kind = _order_of_dates(title, found, date_order) if found.keys() & dates.ORDERS else min(found)
    low, high = _ENDS.get(kind, ("earliest", "latest"))
    if not way and kind not in dates.ORDERS and (kind == "grades" or column_order.MERIT.search(words.heading(title))):
        other = Remedy(f"the {high} should come first", {"priority": f"{title}:high"})
        notes.warn(f"the {low} {quoted(title)} comes first. {other}. To keep it so, write :low.")
    places = _places(found[kind], is_reversed=way == "high")
    if kind == "words" and len(places) == 2:  # "the highest" says little of yes and no
        return places, f"{quoted(min(places, key=places.__getitem__))} first"
    return places, f"the {high if way == 'high' else low} first"


def _places(keys: Keys, *, is_reversed: bool = False) -> dict[str, int]:
    places = {key: place for place, key in enumerate(sorted(set(keys.values()), reverse=is_reversed))}
    return {text: places[key] for text, key in keys.items()}


def _on_the_scale(title: str, texts: Mapping[str, str], way: str) -> dict[str, int]:
    try:
        scale = scales.parse_scale(way)
    except InputError as error:
        raise InputError(str(error).replace("--scale", "--priority", 1)) from None
    for name, text in texts.items():
        if not scale.get(words.fold(text)):
            raise InputError(f"--priority: the {quoted(title)} of {quoted(name)}, {quoted(text)}, is not in the order.")
    return _places({text: scale[words.fold(text)] for text in texts.values()})


def _order_of_dates(title: str, found: Mapping[str, Mapping[str, Any]], given: str | None) -> str:
    places = {order: _places(dict(keys)) for order, keys in found.items()}
    first = next(iter(found))
    if given is not None and given in found:
        return given
    if given is not None and given != "year-first":
        raise InputError(f"--dates: not every {quoted(title)} is a date when read {given}. Give --dates {first}.")
    for other, own in places.items():
        if own != places[first]:
            text = next(text for text in own if own[text] != places[first][text])
            text = next(each for each in (text, *own) if found[first][each] != found[other][each])
            cases = {order: f"{moments[text].day} {moments[text]:%B %Y}" for order, moments in found.items()}
            raise Doubt(
                f"--priority: the dates under {quoted(title)} could be read in two ways, with different orders.",
                *(Remedy(f"{quoted(text)} is {case}", {"dates": order}) for order, case in cases.items()),
                topic="dates",
            )
    return first


def _without_an_order(title: str, texts: Mapping[str, str]) -> InputError:
    distinct = list({words.fold(text): text for text in texts.values()}.values())
    for test, noun in ((is_numeral, "number"), (dates.is_date, "date")):
        odd = {text for text in distinct if not test(text)}
        if not odd:
            return InputError(f"--priority: the {noun}s under {quoted(title)} are not all written in one way.")
        if 2 * len(odd) <= len(distinct):
            name = next(name for name, text in texts.items() if text in odd)
            return InputError(
                f"--priority: the {quoted(title)} of {quoted(name)} is {quoted(texts[name])}, which is no {noun}. "
                "Mend it, or clear it to put them last."
            )
    cause = f"--priority: {quoted(title)} holds words with no known order, such as {quoted(distinct[0])}."
    if len(distinct) > _MOST_IN_A_SCALE or any(mark in text for text in distinct for mark in ":>="):
        return InputError(f"{cause} Give a column of numbers or dates.")
    order = ">".join(sorted(distinct, key=natural_order)) if len(distinct) > 1 else f"{distinct[0]}>-"
    return Doubt(cause, Remedy("this is their order, best first (else reorder them)", {"priority": f"{title}:{order}"}))
