"""The routes that a token or a short code opens."""

import asyncio
import json
import sqlite3
from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from starlette.concurrency import run_in_threadpool

from lexnash.web.access import Refusal
from lexnash.web.context import OurSite, Site
from lexnash.web.keyring import as_code
from lexnash.web.participant import ballot as page
from lexnash.web.participant import result
from lexnash.web.participant.languages import Language, language
from lexnash.web.routes.bodies import RANKING, Body, Secret, answer_in, checked_answer, fields_in, takes
from lexnash.web.storage.polls import is_open
from lexnash.web.workspace.answers import Answer, offered_to, ranking_of
from lexnash.web.workspace.rulebook import Rulebook

PAGE_FIELDS = ("form", "marks", "friends")


def language_for(request: Request, book: Rulebook | None = None) -> Language:
    """The person's own choice, then the organiser's, then the browser's."""
    wishes = request.query_params.get("lang"), book.setup.ballot.language if book else None
    return language(*wishes, request.headers.get("accept-language"))


async def holder_of(
    site: Site, request: Request, secret: str, opened_by: Callable[[str], sqlite3.Row | None]
) -> sqlite3.Row:
    """A short code waits for its turn before it is looked up, so a guess that does not wait learns nothing."""
    _, address, is_code = language_for(request), request.client.host if request.client else "", as_code(secret)
    if is_code:
        try:
            await asyncio.sleep(site.guesses.wait(address))
        except Refusal:
            raise Refusal(429, _("Too many wrong codes were tried. Wait a moment, or scan the square.")) from None
    if (holder := await run_in_threadpool(opened_by, secret)) is None:
        raise Refusal(401, _("This link or code does not work. Check it, or ask the organiser for a new one."))
    if is_code:
        site.guesses.was_right(address)
    return holder


async def _ballot(site: OurSite, request: Request, secret: Secret) -> sqlite3.Row:
    ballot = await holder_of(site, request, secret, site.ballots.opened_by)
    site.ballot_rate.spend((ballot["poll"], ballot["person"]))
    return ballot


Ballot = Annotated[sqlite3.Row, Depends(_ballot)]
router = APIRouter(prefix="/api/ballot", tags=["with a token"])


def _book(site: Site, ballot: sqlite3.Row) -> Rulebook:
    if ballot["person"] not in (book := site.polls.book(ballot["poll"])).place["agents"]:  # withdrawn just now
        raise Refusal(401, "This link does not work any more.")
    return book


def _shown(book: Rulebook, ballot: sqlite3.Row, answer: Answer | None) -> dict[str, Any]:
    names = book.labels["goods"]
    return {
        "agent": book.labels["agents"][ballot["person"]],
        "goods": list(names.values()),
        "offered": [names[option] for option in offered_to(book, ballot["person"], answer)],
        "ranking": ranking_of(answer, book),
        "received": result.received(book, json.loads(ballot["share"])) if ballot["share"] else None,
    }


def _vote(site: Site, ballot: sqlite3.Row, _: Language, read: Callable[[Rulebook], Answer]) -> Answer:
    with site.store.transaction():
        if not is_open(site.polls.get(ballot["poll"])):
            raise Refusal(409, _("Answers are closed, so this was not saved."))
        site.ballots.set_answer(ballot["poll"], ballot["person"], answer := read(_book(site, ballot)))
    return answer


@router.get("")
def read_ballot(site: OurSite, ballot: Ballot) -> dict[str, Any]:
    """`offered` has the goods that this agent's own rules allow. `received` is null until the result is published."""
    return _shown(_book(site, ballot), ballot, answer_in(ballot))


@router.put("", openapi_extra=takes(RANKING, "ranking"))
def vote(site: OurSite, ballot: Ballot, body: Body) -> dict[str, Any]:
    """Best first, with an inner list for a tie. With `by`, an object of such lists. 409 once the poll is closed."""
    ranking = fields_in(body, RANKING).get("ranking")
    answer = _vote(site, ballot, language(), lambda book: checked_answer(ranking, book, ballot, "ballot"))
    return _shown(_book(site, ballot), ballot, answer)


@router.get("/texts", include_in_schema=False)
def read_texts(request: Request) -> dict[str, Any]:
    """For the page on which a code is typed."""
    return page.texts(language_for(request))


@router.get("/details", include_in_schema=False)
def read_for_page(site: OurSite, request: Request, ballot: Ballot) -> dict[str, Any]:
    """It has the person's token, so that a code is sent only once."""
    book, poll, answer = _book(site, ballot), site.polls.get(ballot["poll"]), answer_in(ballot)
    _ = language_for(request, book)
    return _shown(book, ballot, answer) | page.view(book, poll, ballot["person"], answer, _) | {
        "is_open": is_open(poll),
        "share": ballot["share"] and result.view(book, json.loads(ballot["share"]), _),
        "token": site.ballots.pass_of(poll["id"], ballot["person"], ballot["issue"]).token,
    }  # fmt: skip


@router.put("/details", include_in_schema=False)
def vote_on_page(site: OurSite, request: Request, ballot: Ballot, body: Body) -> dict[str, Any]:
    sent, _ = fields_in(body, PAGE_FIELDS), language_for(request, _book(site, ballot))
    _vote(
        site,
        ballot,
        _,
        lambda book: page.answer_from(sent, book, ballot["person"], answer_in(ballot), _, is_paper=False),
    )
    return {}
