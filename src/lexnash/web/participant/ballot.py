"""The ballot's page: what it shows, and what it sends back."""

import sqlite3
from typing import Any

from lexnash.errors import InputError
from lexnash.model import numbers
from lexnash.web.access import Refusal
from lexnash.web.participant.languages import LANGUAGES, Language
from lexnash.web.participant.result import option_view
from lexnash.web.workspace.answers import NO, Answer, offered_to, shortfall
from lexnash.web.workspace.rulebook import Rulebook


def texts(_: Language) -> dict[str, Any]:
    """Those of the page's script, which fills their blanks."""
    return {
        "language": _.code,
        "languages": LANGUAGES,
        "texts": {
            "language": _("Language"),
            "type": _("Type your code"),
            "code": _("The code on your slip"),
            "go": _("Go on"),
            "for": _("For {name}"),
            "until": _("You can answer until {time}."),
            "closed": _("Answers are closed. Your result will be here."),
            "nothing": _("There is nothing for you to choose here."),
            "yours": _("Your choices"),
            "others": _("Choose from"),
            "ranks": _("Add what you would like, best first."),
            "ratings": _("Say yes, maybe or no to each."),
            "points": _("Share out {points} points. Give more to what matters more to you."),
            "left": _("Points left: {points}"),
            "least": _("Choose at least {count}."),
            "none": _("Nothing chosen yet."),
            "search": _("Search"),
            "unfound": _("Nothing was found."),
            "add": _("Add"),
            "addOne": _("Add {name}"),
            "choice": _("Choice {rank}"),
            "up": _("Move {name} up"),
            "down": _("Move {name} down"),
            "remove": _("Remove {name}"),
            "placed": _("{name} is choice {rank}."),
            "removed": _("{name} was removed."),
            "rating1": _("Yes"),
            "rating2": _("Maybe"),
            "rating3": _("No"),
            "friends": _("Friends"),
            "aboutFriends": _("You can name up to {count}. You will be with at least one of them."),
            "findFriend": _("Type a name"),
            "save": _("Save my answer"),
            "unsaved": _("Not saved yet."),
            "saved": _("Saved. You can change it until answers close."),
            "offline": _("The server does not answer. Nothing was saved. Try again."),
            "leave": _("Sign out"),
            "result": _("Your result"),
            "why": _("Why?"),
        },
    }


def form_for(book: Rulebook, answer: Answer | None) -> str:
    """An answer stays in the form in which it was given."""
    return answer.form if answer and answer.marks else book.setup.ballot.form


def _about_order(book: Rulebook, _: Language) -> list[str]:
    """What people should know before they answer. It says nothing of where anyone stands."""
    said = [_("An earlier answer can go first. If you change yours, the time of that change counts.")]
    said *= book.goes_by("time")
    if book.setup.lot and book.goes_by("lot"):
        said.append(
            _("A lot can decide who goes first. It is already drawn, with the number {seed}.", seed=book.setup.lot.seed)
        )
    return said


def view(book: Rulebook, poll: sqlite3.Row, person: int | None, answer: Answer | None, _: Language) -> dict[str, Any]:
    """It has nothing of anyone else, but for their names where friends can be named. With no person it is a sample."""
    ballot, names = book.setup.ballot, book.labels["agents"]
    offered = set(book.rows["goods"] if person is None else offered_to(book, person, answer))
    tiers = answer.tiers(book) if answer else {}
    sections = [
        {
            "title": section,
            "options": [option_view(book, option) for option in options if option in offered],
            "tiers": [
                own for tier in tiers.get(section, ()) if (own := [option for option in tier if option in offered])
            ],
        }
        for section, options in book.sections.items()
    ]
    return texts(_) | {
        "title": book.setup.title,
        "note": ballot.note,
        "about_order": _about_order(book, _),
        "closes": _.closing_time(poll),
        "form": form_for(book, answer),
        "least": ballot.least,
        "points": ballot.points,
        "sections": sections,
        "marks": {option: mark for option, mark in answer.marks.items() if option in offered} if answer else {},
        "most_friends": ballot.friends,
        "people": [[own, name] for own, name in names.items() if own != person] if ballot.friends else [],
        "friends": [own for own in answer.friends if own in names] if answer and ballot.friends else [],
    }


def answer_from(
    sent: dict[str, Any], book: Rulebook, person: int, old: Answer | None, _: Language, *, is_paper: bool
) -> Answer:
    """One on paper is taken as it is, even if it is short or has too many points."""
    marks, friends, form, ballot = sent.get("marks"), sent.get("friends", []), sent.get("form"), book.setup.ballot
    if not isinstance(marks, dict) or not isinstance(friends, list) or any(type(own) is not int for own in friends):
        raise InputError("expected an object with marks, and perhaps a list of friends.")
    offered = {str(option): option for option in offered_to(book, person, old)}
    others = book.labels["agents"].keys() - {person}
    if (
        form != form_for(book, old)
        or marks.keys() - offered.keys()
        or set(friends) - others
        or len(friends) > ballot.friends
    ):
        raise Refusal(412, _("The list has changed. Check your choices, and save again."))
    answer = Answer(
        form, {offered[key]: _mark(own, form, _) for key, own in marks.items()}, list(dict.fromkeys(friends))
    )
    answer.never, answer.origin = (
        old.never if old else [],
        "paper" if is_paper else "ballot",
    )
    if is_paper:
        return answer
    for section, own in answer.wanted(book).items() if form == "points" else ():
        if sum(numbers.rational(points, "") for points in own.values()) > ballot.points:
            raise InputError(_in(section, _("That is more than {points} points.", points=ballot.points)))
    if short := shortfall(answer, book, person):
        raise InputError(_in(short[0], _("Choose at least {count}.", count=short[1])))
    return answer


def _in(section: str, text: str) -> str:
    return f"{section}: {text}" if section else text


def _mark(raw: Any, form: str, _: Language) -> Any:
    if form == "points":
        if len(str(raw)) > 40 or "e" in str(raw).lower() or (points := numbers.rational(raw, _("Points"))) < 0:
            raise InputError(_("Points must be a number, 0 or more."))
        return numbers.written(points)
    if type(raw) is not int or not 1 <= raw <= (NO if form == "ratings" else 10**6):
        raise InputError("a rank or a rating is a whole number from 1.")
    return raw
