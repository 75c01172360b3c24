"""What the JSON routes share: the bearer's secret, and the reading of a body."""

import sqlite3
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from lexnash.errors import InputError, quoted
from lexnash.formats import json_text
from lexnash.model.names import check_keys
from lexnash.web.access import Refusal
from lexnash.web.workspace.answers import Answer, from_ranking, shortfall
from lexnash.web.workspace.rulebook import Rulebook

NAMES = {"type": "array", "items": {"type": "string"}}
_TIERS = {"type": "array", "items": {"anyOf": [{"type": "string"}, NAMES]}}
RANKING = {"ranking": {"anyOf": [_TIERS, {"type": "object", "additionalProperties": _TIERS}]}}


async def _secret(given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]) -> str:
    if given is None:
        raise Refusal(401, "This needs a key or a token, sent as Authorization: Bearer.")
    return given.credentials


async def _body(request: Request) -> bytes:
    return await request.body()


Secret = Annotated[str, Depends(_secret)]
Body = Annotated[bytes, Depends(_body)]


def fields_in(body: bytes, known: Any) -> dict[str, Any]:
    try:
        fields = json_text.loads(body.decode())
    except UnicodeDecodeError:
        raise InputError("the body is not UTF-8.") from None
    if not isinstance(fields, dict):
        raise InputError(f"the body must be an object with {', '.join(known)}.")
    check_keys(fields, tuple(known), "")
    return fields


def takes(properties: dict[str, Any], *required: str) -> dict[str, Any]:
    schema = {"type": "object", "properties": properties} | ({"required": list(required)} if required else {})
    return {"requestBody": {"required": True, "content": {"application/json": {"schema": schema}}}}


def answer_in(ballot: sqlite3.Row | None) -> Answer | None:
    return Answer.loads(ballot["answer"]) if ballot and ballot["answer"] else None


def checked_answer(ranking: Any, book: Rulebook, ballot: sqlite3.Row | None, origin: str) -> Answer:
    """The friends that were named before stay, and so do a file's conflicts."""
    assert ballot is not None
    answer = from_ranking(ranking, book, origin)
    if old := answer_in(ballot):
        answer.friends, answer.never = old.friends, old.never
    if short := shortfall(answer, book, ballot["person"]):
        where = f" for {quoted(short[0])}" * bool(short[0])
        raise InputError(f"ranking: it needs at least {short[1]:,} of the options that are offered{where}.")
    return answer
