"""The routes that a supervisor's link or code opens."""

import sqlite3
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request

from lexnash.web.access import Refusal
from lexnash.web.context import OurSite, Site
from lexnash.web.participant import supervisor
from lexnash.web.routes.bodies import Body, Secret, fields_in
from lexnash.web.routes.voting import holder_of, language_for
from lexnash.web.storage.polls import is_open
from lexnash.web.workspace.applicants import Applicants, applicants
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup


async def _holder(site: OurSite, request: Request, secret: Secret) -> sqlite3.Row:
    holder = await holder_of(site, request, secret, site.rankers.opened_by)
    site.ballot_rate.spend((holder["poll"], holder["ranker"]))
    return holder


Holder = Annotated[sqlite3.Row, Depends(_holder)]
router = APIRouter(prefix="/api/ranking", include_in_schema=False)


def _own(site: Site, request: Request, holder: sqlite3.Row) -> tuple[Rulebook, Applicants]:
    problem = site.polls.problem(holder["poll"])
    if (own := applicants(problem).get(holder["ranker"])) is None:
        _ = language_for(request, problem.book)
        raise Refusal(401, _("There is nothing for you to rank now. Ask the organiser."))
    return problem.book, own


@router.get("/texts")
def read_texts(request: Request) -> dict[str, Any]:
    return supervisor.texts(language_for(request))


@router.get("/details")
def read_ranking(site: OurSite, request: Request, holder: Holder) -> dict[str, Any]:
    """It has their token, so that a code is sent only once."""
    (book, own), poll = _own(site, request, holder), holder["poll"]
    return supervisor.view(book, own, language_for(request, book)) | {
        "is_open": site.boards.publication(poll) is None,
        "may_grow": is_open(site.polls.get(poll)),
        "token": site.rankers.pass_of(poll, holder["ranker"], holder["issue"]).token,
    }


@router.put("/details")
def save_ranking(site: OurSite, request: Request, holder: Holder, body: Body) -> dict[str, Any]:
    """Supervisors rank once the answers are in, so this stays open until the result is published."""
    sent = fields_in(body, supervisor.FIELDS)
    with site.store.transaction():
        book, own = _own(site, request, holder)
        _ = language_for(request, book)
        if site.boards.publication(holder["poll"]) is not None:
            raise Refusal(409, _("The result is published, so the ranking can no longer be changed."))
        ranking = supervisor.ranking_from(sent, own, "link", _)

        def edit(setup: Setup) -> str:
            setup.rankings[own.ranker.id] = ranking
            return f"{own.ranker.name} saved a ranking."

        if ranking != own.ranking:
            site.polls.change(holder["poll"], "rankings", None, edit)
    return {}
