"""The organiser's JSON routes. The key is checked before the body is read."""

import json
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse

from lexnash.checks.validity import is_valid
from lexnash.errors import InputError, quoted, suggestion
from lexnash.web.access import Refusal
from lexnash.web.context import OurSite, Site
from lexnash.web.routes.bodies import NAMES, RANKING, Body, Secret, checked_answer, fields_in, takes
from lexnash.web.storage.polls import EVERYTHING
from lexnash.web.storage.sessions import ALL
from lexnash.web.workspace import by_name
from lexnash.web.workspace.answers import ranking_of

_TEXT, _OBJECT = {"type": "string"}, {"type": "object"}
_BALLOT = _OBJECT | {"properties": {"min": {"type": "integer"}, "by": _TEXT}}
_POLL = {"title": _TEXT, "goods": NAMES, "agents": NAMES, "rules": _OBJECT, "ballot": _BALLOT}
_PAPER = {"agent": _TEXT, **RANKING}
_CHANGES = {key: NAMES if key.startswith(("add", "remove")) else _OBJECT for key in by_name.CHANGES}
_STATUS = {"refused": 422, "failed": 503}

NOT_YET_OVERWRITTEN = (
    "It is deleted, but its names and answers are still on the disk, because another program is reading the database. "
    "They are overwritten as soon as that program lets go."
)


def _key(site: OurSite, request: Request, _: Secret) -> None:
    """From the header's bytes. As text it is trimmed of what may be the end of a letter."""
    scope = site.sessions.scope_of(request.headers["authorization"].encode("latin-1").partition(b" ")[2])
    if scope not in (ALL, request.path_params.get("poll", ALL)):
        raise Refusal(403, "This key is only for its own poll.")


def _settled(site: OurSite, poll: str) -> str:
    site.uploads.settle(poll)
    return poll


Poll = Annotated[str, Depends(_settled)]
router = APIRouter(prefix="/api/polls", tags=["with the key"], dependencies=[Depends(_key)])


def _tokens(site: Site, poll: str, but: Any = ()) -> dict[str, str]:
    names = site.polls.book(poll).labels["agents"]
    passes = site.ballots.passes(poll, [person for person in names if person not in but])
    return {names[person]: own.token for person, own in passes.items()}


@router.post("", openapi_extra=takes(_POLL, "title", "goods", "agents"))
def create_poll(site: OurSite, body: Body) -> dict[str, Any]:
    """It needs the server's key. The `key` that it gives opens this poll and no other."""
    poll = site.polls.create(by_name.new_setup(fields_in(body, _POLL)))
    return {"id": poll, "tokens": _tokens(site, poll), "key": site.sessions.key_of(poll)}


@router.post("/{poll}/changes", openapi_extra=takes(_CHANGES))
def change(site: OurSite, poll: Poll, body: Body) -> dict[str, Any]:
    """All or none of them. Ballots, links and rules follow. It gives the tokens of the added agents."""
    given = fields_in(body, _CHANGES)
    with site.store.transaction():
        before = site.polls.book(poll)
        if before.setup.is_whole_file:
            raise Refusal(409, "This file is too large for its people and options to be changed here.")
        site.polls.change(poll, EVERYTHING, None, lambda setup: by_name.change(setup, given))
        if (after := site.polls.book(poll)).stated.faults.keys() - before.stated.faults.keys():
            after.check()
        return {"tokens": _tokens(site, poll, but=before.labels["agents"])}


@router.put("/{poll}/ballots", openapi_extra=takes(_PAPER, "agent", "ranking"))
def enter_ballot(site: OurSite, poll: Poll, body: Body) -> dict[str, Any]:
    """An answer that came on paper. It works on a closed poll too."""
    given = fields_in(body, _PAPER)
    with site.store.transaction():
        book, agent = site.polls.book(poll), given.get("agent")
        if not isinstance(agent, str) or (person := book.ids["agents"].get(agent)) is None:
            raise InputError(
                f"agent: nobody in this poll is called {quoted(agent)}.{suggestion(str(agent), book.ids['agents'])}"
            )
        answer = checked_answer(given.get("ranking"), book, site.ballots.of(poll, person), "paper")
        site.ballots.set_answer(poll, person, answer)
    return {"agent": agent, "ranking": ranking_of(answer, book)}


@router.get("/{poll}/instance")
def read_instance(site: OurSite, poll: Poll) -> Response:
    """An agent that has not answered has an empty ranking."""
    return Response(site.desk.instance_file(poll), media_type="application/json")


@router.post("/{poll}/solve", status_code=202)
def solve(site: OurSite, poll: Poll) -> dict[str, str]:
    """Close the poll and start the solve. It keeps as much as it can of what was published."""
    site.jobs.start(poll, "solve", "published")
    return {"state": "running"}


@router.get("/{poll}/result")
def read_result(site: OurSite, poll: Poll) -> Response:
    """202 while it runs. 409 if none is up to date, 422 if the rules cannot be met, 503 if the worker failed."""
    with site.store.alone():
        is_running = poll in site.jobs.running and site.jobs.running[poll].kind == "solve"
        job = None if is_running else site.boards.job(poll, "solve", site.polls.problem(poll).mark)
    if is_running or (job is not None and job["state"] == "running"):
        return JSONResponse({"state": "running"}, 202)
    if job is not None and job["state"] in _STATUS:
        return JSONResponse({"detail": job["message"], "rules": json.loads(job["clash"])}, _STATUS[job["state"]])
    return Response(site.desk.result_file(poll, "result.json"), media_type="application/json")


@router.post("/{poll}/publish")
def publish(site: OurSite, poll: Poll) -> dict[str, str]:
    """Let each agent see its own share. 409 unless the result is up to date, or was changed by hand and is valid."""
    with site.store.transaction():
        problem, step = site.polls.problem(poll), site.boards.step(poll)
        is_sound = (
            step.is_solved_for(problem)
            if step.proof
            else is_valid(problem.instance(step.frame), problem.bundles(step.places))
        )
        if not is_sound:
            raise Refusal(409, "There is no up-to-date result to publish. Solve first.")
        site.boards.publish(poll, None)
    return {"state": "published"}


@router.delete("/{poll}")
def delete(site: OurSite, poll: str) -> Response:
    """202 if another program is reading the database, so that the data cannot be overwritten yet."""
    if site.delete(poll):
        return JSONResponse({"state": "deleted"})
    return JSONResponse({"state": "deleted", "detail": NOT_YET_OVERWRITTEN}, 202)
