"""The JSON routes. A key or token is checked before the body is read."""

import json
import sqlite3
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from lexnash.errors import InputError
from lexnash.formats import json_text
from lexnash.model.names import check_keys
from lexnash.web.access import Refusal
from lexnash.web.context import OurSite

_NAMES = {"type": "array", "items": {"type": "string"}}
_POLL = {"title": {"type": "string"}, "goods": _NAMES, "agents": _NAMES, "rules": {"type": "object"}}
_RANKING = {"ranking": {"type": "array", "items": {"anyOf": [{"type": "string"}, _NAMES]}}}
_STATUS = {"refused": 422, "failed": 503}

NOT_YET_OVERWRITTEN = (
    "It is deleted, but its names and answers are still on the disk, because another program is reading the database. "
    "They are overwritten as soon as that program lets go."
)


async def _secret(given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]) -> str:
    if given is None:
        raise Refusal(401, "This needs a key or a token, sent as Authorization: Bearer.")
    return given.credentials


async def _key(site: OurSite, request: Request, _: Annotated[str, Depends(_secret)]) -> None:
    """From the header's bytes. As text it is trimmed of what may be the end of a letter."""
    site.organiser.check_key(request.headers["authorization"].encode("latin-1").partition(b" ")[2])


def _ballot(site: OurSite, secret: Annotated[str, Depends(_secret)]) -> sqlite3.Row:
    return site.polls.ballot(secret)


async def _body(request: Request) -> bytes:
    return await request.body()


Ballot = Annotated[sqlite3.Row, Depends(_ballot)]
Body = Annotated[bytes, Depends(_body)]


def _fields(body: bytes, known: dict[str, Any]) -> dict[str, Any]:
    try:
        fields = json_text.loads(body.decode())
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8.") from None
    if not isinstance(fields, dict):
        raise InputError(f"the body must be an object with {', '.join(known)}.")
    check_keys(fields, tuple(known), "")
    return fields


def _takes(properties: dict[str, Any]) -> dict[str, Any]:
    schema = {"type": "object", "properties": properties, "required": [key for key in properties if key != "rules"]}
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


voter = APIRouter(prefix="/api/ballot", tags=["with a token"])
organiser = APIRouter(prefix="/api/polls", tags=["with the key"], dependencies=[Depends(_key)])


@voter.get("")
def read_ballot(ballot: Ballot) -> dict[str, Any]:
    """`received` is null until the result is published."""
    return {
        "agent": ballot["agent"],
        "goods": json.loads(ballot["goods"]),
        "ranking": json.loads(ballot["ranking"] or "[]"),
        "received": json.loads(ballot["share"])["received"] if ballot["share"] else None,
    }


@voter.get("/details", include_in_schema=False)
def read_ballot_for_page(ballot: Ballot) -> dict[str, Any]:
    share = json.loads(ballot["share"] or "null")
    return read_ballot(ballot) | {"title": ballot["title"], "is_open": bool(ballot["is_open"]), "share": share}


@voter.put("", openapi_extra=_takes(_RANKING))
def vote(site: OurSite, ballot: Ballot, body: Body) -> dict[str, Any]:
    """Best first, with an inner list for a tie. 409 once the poll is closed."""
    ranking = _fields(body, _RANKING).get("ranking")
    site.polls.vote(ballot, ranking)
    return read_ballot(ballot) | {"ranking": ranking}


@organiser.post("", openapi_extra=_takes(_POLL))
def create_poll(site: OurSite, body: Body) -> dict[str, Any]:
    """The tokens are given only here."""
    given = _fields(body, _POLL)
    rules = {} if given.get("rules") is None else given["rules"]
    poll, tokens = site.polls.create(given.get("title"), given.get("goods"), given.get("agents"), rules)
    return {"id": poll, "tokens": tokens}


@organiser.get("/{poll}/instance")
def read_instance(site: OurSite, poll: str) -> Response:
    """An agent that has not answered has an empty ranking."""
    source = site.polls.source(poll)
    data = site.uploads.export(source) if source.goods is None else source.instance_file()
    return Response(data, media_type="application/json")


@organiser.post("/{poll}/solve", status_code=202)
def solve(site: OurSite, poll: str) -> dict[str, str]:
    """Close the poll and start the solve. It keeps as much as it can of what was published."""
    site.jobs.start(poll, "solve")
    return {"state": "running"}


@organiser.get("/{poll}/result")
def read_result(site: OurSite, poll: str) -> Response:
    """202 while it runs. 409 if none is up to date, 422 if the rules cannot be met, 503 if the worker failed."""
    store = site.polls.store
    with store.transaction():
        site.polls.get(poll)
        job = store.one("SELECT * FROM jobs WHERE poll = ? AND kind = 'solve' AND state != 'stale'", poll)
        if job is None:
            raise Refusal(409, "There is no up-to-date result. Solve first.")
        if job["state"] == "running":
            return JSONResponse({"state": "running"}, 202)
        if job["state"] == "done" and (saved := store.file(poll, "result.json")):
            return Response(saved[1], media_type="application/json")
    return JSONResponse({"detail": job["message"], "rules": json.loads(job["clash"])}, _STATUS[job["state"]])


@organiser.post("/{poll}/publish")
def publish(site: OurSite, poll: str) -> dict[str, str]:
    """Let each agent see its own share."""
    site.polls.publish(poll)
    return {"state": "published"}


@organiser.delete("/{poll}")
def delete(site: OurSite, poll: str) -> Response:
    """202 if another program is reading the database, so that the data cannot be overwritten yet."""
    if site.delete(poll):
        return JSONResponse({"state": "deleted"})
    return JSONResponse({"state": "deleted", "detail": NOT_YET_OVERWRITTEN}, 202)
