"""What a person got, when and where, and why."""

import functools
from typing import Any

from lexnash.web.participant.languages import Language
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.shares import Share


def option_view(book: Rulebook, option: int) -> dict[str, Any]:
    table = book.setup.goods
    cells = {
        role: table.text(option, table.with_role(role)) for role in ("name", "description", "when", "where", "leader")
    }
    return {"id": option, "section": book.section_of[option], **cells}


def received(book: Rulebook, share: Share) -> list[str]:
    """The names, best first."""
    places = sorted(share["places"], key=lambda place: place[1] or len(book.rows["goods"]) + 1)
    return [book.labels["goods"][option] for option, _, _ in places if option in book.section_of]


def _about_place(share: Share, rank: int | None, is_fixed: bool, _: Language) -> str:
    if is_fixed and rank != 1:
        return _("The organiser gave you this place.")
    if share["form"] is None:
        return _("You did not answer, so you were placed where there was room.")
    if rank is None:
        return _("You did not choose this, but the rules needed you here.")
    if share["form"] != "ranks":
        return _("You asked for this.")
    return _("This was your first choice.") if rank == 1 else _("This was your choice number {rank}.", rank=rank)


def _about_miss(name: str, why: str, _: Language) -> str:
    return {
        "full": _("{name} was full."),
        "taken": _("{name} went to someone else."),
        "closed": _("{name} does not take place."),
        "barred": _("{name} is not open to you under the rules."),
        "fixed": _("{name} does not go with a place that you were given in advance."),
        "other period": _("You have {name} at another time."),
        "own rule": _("{name} does not go with what else you have."),
        "team": _("{name} did not suit the whole of your team."),
        "rule": _("{name} had room, but one of the organiser's rules stood in the way."),
        "kept": _("{name} had room, but earlier places were kept."),
        "decided": _("{name} had room. You can ask the organiser about it."),
        "too few": _("{name} had too few places for you, even counting those of people with a lower priority."),
        "passes over": _("{name} had room, but moving you there would have meant passing someone over."),
        "ask": _("You did not get {name}. You can ask the organiser about it."),
    }[why].format(name=name)


def _about_rank(book: Rulebook, name: str, why: str, seats: int, number: int | None, _: Language) -> str:
    """It says nothing of who they are, or of anyone's rank or grade."""
    ranker = book.rankers.get(number or 0)
    is_named = ranker is not None and not ranker.is_an_option
    by_a_person, by_priority = {
        "outranked": (
            _("{name}: All {count} places went to people whom {ranker} ranked at least as high as you."),
            _("{name}: All {count} places went to people whose priority there is at least as high as yours."),
        ),
        "one": (
            _("{name}: The place went to someone whom {ranker} ranked at least as high as you."),
            _("{name}: The place went to someone whose priority there is at least as high as yours."),
        ),
        "outranked in group": (
            _("{name} shares its places with others. All went to people whom {ranker} ranked at least as high as you."),
            _("{name} shares its places with others. All went to people whose priority is at least as high as yours."),
        ),
        "outranked or fixed": (
            _("{name}: The places were given in advance, or to people whom {ranker} ranked at least as high as you."),
            _("{name}: The places were given in advance, or to people whose priority is at least as high as yours."),
        ),
    }["one" if (why, seats) == ("outranked", 1) else why]
    return (by_a_person if is_named else by_priority).format(name=name, count=seats, ranker=ranker and ranker.name)


def _about_a_supervisor(book: Rulebook, option: int, why: str, limit: int, number: int | None, _: Language) -> str:
    name, ranker = _name(book, option, why), book.rankers.get(number or 0)
    ranker = None if ranker is None or ranker.is_an_option else ranker
    if not (whose := ranker.name if ranker else option_view(book, option)["leader"]):  # it has gone since
        return _about_miss(name, "ask", _)
    full = _(
        "{name}: All places with {supervisor} were full ({count} in all).", name=name, supervisor=whose, count=limit
    )
    if why == "supervisor full":
        return full
    if ranker:
        return full + " " + _("They went to people whom {ranker} ranked at least as high as you.", ranker=whose)
    return full + " " + _("They went to people whose priority is at least as high as yours.")


def _about_order(book: Rulebook, share: Share, _: Language) -> str:
    names = {
        "time": _("the time of the answer"),
        "lot": _("the drawing of lots"),
        "list": _("a list from the organiser"),
    }
    steps = [title[0] if title else names[kind] for kind, *title in share["order"]]
    text = functools.reduce(lambda first, then: _("{first}, then {then}", first=first, then=then), steps)
    if book.ranked_by:
        return _("Where no ranking decides, priority goes by: {steps}.", steps=text)
    return _("Priority goes by: {steps}.", steps=text)


def _reason(book: Rulebook, missed: list[Any], _: Language) -> str:
    option, why, *more = missed
    name = _name(book, option, why)
    if why == "needed":
        if more[1] not in book.long_names:
            return _about_miss(name, "rule", _)
        text = _("{name} had room, but you are needed in {other}, whose smallest size is {count}.")
        return text.format(name=name, other=book.long_names[more[1]], count=more[0])
    if why in ("supervisor full", "outranked with supervisor"):
        return _about_a_supervisor(book, option, why, more[0], more[1], _)
    return _about_rank(book, name, why, more[0], more[1], _) if more else _about_miss(name, why, _)


def _name(book: Rulebook, option: int, why: str) -> str:
    section = book.section_of[option] * (why != "other period" and bool(book.setup.goods.with_role("period")))
    return book.long_names[option] + f" ({section})" * bool(section)


def view(book: Rulebook, share: Share, _: Language) -> dict[str, Any]:
    order, labels = list(book.sections), book.labels["goods"]
    places: list[dict[str, Any]] = [
        option_view(book, option)
        | {"name": book.long_names[option], "about": _about_place(share, rank, is_fixed, _), "rank": rank}
        for option, rank, is_fixed in share["places"]
        if option in labels
    ]
    places.sort(key=lambda place: (order.index(place["section"]), place["rank"] or len(labels) + 1))
    names = ", ".join(labels[place["id"]] for place in places)
    reasons = [_reason(book, own, _) for own in share["missed"] if own[0] in labels]
    if share.get("missed_more"):
        reasons.append(_("You can ask the organiser about your other choices."))
    if all(own[1] == "fixed" for own in share["missed"]):  # the place itself says so
        reasons = []
    reasons += [_("A place that you had was cancelled. Ask the organiser.")] * (len(places) < len(share["places"]))
    reasons += [_("You did not choose anything.")] * (not share["places"] and not reasons)
    empty = [own for own in order if own and places and all(place["section"] != own for place in places)]
    method = _("A program looked for the fairest result under the organiser's rules.")
    if share["basis"] == "proved" and share["mark"] == book.mark:
        method += " " + _("It proved that no result under those rules is better.")
    elif share["basis"] == "hand":
        method += " " + _("The organiser gave out some places by hand.")
    if share.get("order"):
        if any(own[1].startswith(("outranked", "too few", "passes over")) for own in share["missed"]):
            reasons.append(_about_order(book, share, _))
        else:
            method += " " + _about_order(book, share, _)
    shown = {
        "headline": _("You get: {names}", names=names) if places else _("You have no place."),
        "places": places,
        "gaps": [_("You have no place in: {names}", names=", ".join(empty))] * bool(empty),
        "reasons": reasons,
        "method": method,
        "received": received(book, share),
    }
    return shown | {key: own for key, own in share.get("told", {}).items() if own is not None and key != "headline"}


def lines(shown: dict[str, Any]) -> list[str]:
    """A view as plain text."""
    places = [
        " · ".join(filter(None, [place["section"], place["name"], place["when"], place["where"], place["leader"]]))
        + f"\n{place['about']}"
        for place in shown["places"]
    ]
    return [*(places or [shown["headline"]]), *shown["gaps"], *shown["reasons"]]
