"""The page on which a supervisor ranks their own applicants: what it shows, and what it sends back."""

from typing import Any

from lexnash.errors import InputError
from lexnash.web.access import Refusal
from lexnash.web.participant import ballot
from lexnash.web.participant.languages import Language
from lexnash.web.workspace.applicants import Applicants
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Ranking

FIELDS = ("tiers", "seen")


def texts(_: Language) -> dict[str, Any]:
    shown = ballot.texts(_)
    shown["texts"] |= {
        "ranks": _("Add your applicants, best first. Press = to put someone level with the one above."),
        "rest": _("Those whom you leave out come last, and may still get a place with you."),
        "private": _("Applicants do not see your ranking."),
        "more": _("Answers are still open, so more applicants may come."),
        "late": _("New since you last saved: {names}"),
        "new": _("New"),
        "closed": _("The result is published, so the ranking can no longer be changed."),
        "nothing": _("Nobody has applied to you so far."),
        "yours": _("Your ranking"),
        "others": _("Your applicants"),
        "none": _("Nobody is ranked yet."),
        "choice": _("Place {rank}"),
        "placed": _("{name} is in place {rank}."),
        "level": _("{name} is level with the one above"),
        "save": _("Save my ranking"),
        "saved": _("Saved. You can change it until the result is published."),
    }
    return shown


def slip_texts(address: str, _: Language) -> dict[str, str]:
    return {
        "what": _("Please rank your applicants."),
        "how": _("Scan the square, or go to this address and type your code."),
        "address": f"{address.removeprefix('http://')}/rank",
        "private": _("This code is only for you."),
    }


def view(book: Rulebook, own: Applicants, _: Language) -> dict[str, Any]:
    """It has the names of their applicants, and nothing else of anyone."""
    names, shown = book.labels["agents"], texts(_)
    shown["texts"]["savedEmpty"] = (
        _("Saved, with nobody ranked. That refuses nobody: the organiser's order decides among your applicants.")
        if book.setup.rule("order")
        else _("Saved, with nobody ranked. That refuses nobody: all your applicants stand equal.")
    )
    return shown | {
        "title": book.setup.title,
        "name": own.ranker.name,
        "options": [] if own.ranker.is_an_option else [book.long_names[option] for option in own.ranker.options],
        "applicants": [{"id": person, "name": names[person]} for person in own.people],
        "tiers": own.tiers,
        "late": own.late,
    }


def _is_people(given: Any) -> bool:
    return isinstance(given, list) and all(type(own) is int for own in given)


def ranking_from(sent: dict[str, Any], own: Applicants, origin: str, _: Language) -> Ranking:
    """`seen` has those whom the page showed, so that anyone who applied meanwhile counts as late."""
    tiers, seen = sent.get("tiers"), sent.get("seen")
    if not isinstance(tiers, list) or not all(map(_is_people, [*tiers, seen])):
        raise InputError("expected an object with tiers of applicants, and a list of those who were seen.")
    ranked = [person for tier in tiers for person in tier]
    if len(set(ranked)) < len(ranked):
        raise InputError("an applicant can have only one place.")
    if not set(own.people).issuperset(ranked):
        raise Refusal(412, _("The list has changed. Check your ranking, and save again."))
    return Ranking([tier for tier in tiers if tier], origin, sorted(set(own.people).intersection(seen or ())))
