"""What the pages share. The organiser's need a session, and their forms a proof of it.

A page's script sends its forms and asks for JSON, so that a refusal is shown beside what was typed.
"""

import functools
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Annotated, Any

import jinja2
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from starlette.datastructures import UploadFile

from lexnash.errors import counted, listing
from lexnash.model.words import a, capitalised
from lexnash.web import caps
from lexnash.web.access import Refusal, form_proof, hashed, matches
from lexnash.web.context import OurSite, Site
from lexnash.web.errands import Uploaded
from lexnash.web.participant.handouts import Handouts
from lexnash.web.storage.polls import is_open
from lexnash.web.storage.sessions import ALL
from lexnash.web.workspace import advice
from lexnash.web.workspace.blanks import Fields
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup
from lexnash.web.workspace.troubles import supplies

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lexnash.web"), autoescape=True, undefined=jinja2.StrictUndefined,
    trim_blocks=True, lstrip_blocks=True,
)  # fmt: skip
TEMPLATES.globals.update(counted=counted, listing=listing, a=a, capitalised=capitalised, caps=caps)
TEMPLATES.filters["label_in"] = lambda row, labels: labels[row]

#: The tables, as their addresses name them.
PAGES = {"options": "goods", "people": "agents"}
_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv", "json": "application/json", "zip": "application/zip",
}  # fmt: skip
_MOST_FILES = 4


def page(name: str, values: dict[str, Any], status: int = 200) -> Response:
    return HTMLResponse(TEMPLATES.get_template(f"{name}.html").render(values).encode(errors="replace"), status)


def attachment(name: str, data: bytes) -> Response:
    """The name is never a user's text."""
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(data, headers=headers, media_type=_TYPES[name.rpartition(".")[2]])


def wants_json(request: Request) -> bool:
    return request.scope["path"].startswith("/api/") or request.headers.get("accept") == "application/json"


def cookie_name(request: Request) -> str:
    """Browsers share cookies among the ports of a host."""
    return f"lexnash-{request.url.port or 0}"


@dataclass
class Visit:
    """`scopes` has the polls that the session opens, or ALL."""

    request: Request
    site: Site
    session: str
    scopes: set[str | None]

    @property
    def is_owner(self) -> bool:
        return ALL in self.scopes

    def check_owner(self) -> None:
        if not self.is_owner:
            raise Refusal(403, "This needs the server's own key. Your link opens only its own allocation.")

    @property
    def address(self) -> str:
        return self.site.url or str(self.request.base_url).rstrip("/")

    def values(self) -> dict[str, Any]:
        is_local = not self.site.url and self.request.url.hostname in ("localhost", "127.0.0.1", "::1")
        return {"proof": form_proof(self.session), "is_owner": self.is_owner, "is_local": is_local}

    def page(self, name: str, **values: Any) -> Response:
        return page(name, self.values() | values)

    def go(self, path: str, notice: str = "") -> Response:
        return JSONResponse({"go": path, "notice": notice}) if wants_json(self.request) else RedirectResponse(path, 303)


@dataclass
class PollVisit(Visit):
    """`seen` is the last change before anything was read for this page."""

    poll: str
    seen: int

    @functools.cached_property
    def book(self) -> Rulebook:
        return self.site.polls.book(self.poll)

    @property
    def handouts(self) -> Handouts:
        return Handouts(self.book, self.site.polls.get(self.poll), self.site.ballots, self.address)

    def values(self) -> dict[str, Any]:
        site, book, row = self.site, self.book, self.site.polls.get(self.poll)
        return super().values() | {
            "here": f"/polls/{self.poll}", "seen": self.seen, "book": book, "setup": book.setup, "words": book.words,
            "is_open": is_open(row), "answered": site.ballots.count_answered(self.poll), "supplies": supplies(book),
            "clashes": site.desk.clashes(self.poll, book, waits=False), "steps": site.boards.count(self.poll),
            "unused": functools.cache(lambda: advice.first_unused(book)),
        }  # fmt: skip

    def back(self, tab: str, notice: str = "") -> Response:
        return self.go(f"/polls/{self.poll}/{tab}", notice)

    def change(self, part: str, seen: int | None, edit: Callable[[Setup], str]) -> str:
        said = self.site.polls.change(self.poll, part, seen, edit)
        vars(self).pop("book", None)
        return said


def _visit(request: Request, site: OurSite) -> Visit:
    if not (scopes := site.sessions.scopes(session := request.cookies.get(cookie_name(request), ""))):
        raise Refusal(401, "You are signed out. Open your link in another tab, and then try again here.")
    return Visit(request, site, session, scopes)


Visitor = Annotated[Visit, Depends(_visit)]


def _poll_visit(visit: Visitor, poll: str) -> PollVisit:
    if visit.scopes.isdisjoint({ALL, poll}):
        raise Refusal(401, "Your link does not open this allocation.")
    visit.site.uploads.settle(poll)
    return PollVisit(**vars(visit), poll=poll, seen=visit.site.polls.last_change(poll))


Here = Annotated[PollVisit, Depends(_poll_visit)]


@dataclass
class Form:
    """`seen` is the last change that its page knew of."""

    fields: Fields
    uploads: Uploaded
    seen: int | None


async def _form(visit: Visitor) -> AsyncIterator[Form]:
    async with visit.request.form(max_files=_MOST_FILES, max_fields=100_000, max_part_size=caps.UPLOAD_BYTES) as sent:
        fields, uploads = Fields(), {}
        for name, value in sent.multi_items():
            if not isinstance(value, UploadFile):
                fields.setdefault(name, []).append(value.replace("\r\n", "\n"))
            elif value.filename:
                uploads[name] = PureWindowsPath(value.filename).name[-caps.NAME_LENGTH :], await value.read()
        if not matches(fields.text("proof"), hashed(form_proof(visit.session))):
            raise Refusal(403, "This form is out of date, or came from another site. Load the page again.")
        yield Form(fields, uploads, fields.whole("seen", "seen", most=2**62))


Sent = Annotated[Form, Depends(_form)]
