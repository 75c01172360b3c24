"""The pages. The organiser's need a session, and their forms a proof of it."""

import base64
import hashlib
import re
from collections.abc import AsyncIterator
from dataclasses import dataclass
from importlib import resources
from pathlib import PureWindowsPath
from typing import Annotated, Any
from urllib.parse import quote

import jinja2
from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import UploadFile

from lexnash.errors import InputError, counted, listing, printable
from lexnash.formats import json_text, spreadsheet
from lexnash.model.result import ordinal
from lexnash.web import api, caps, forms
from lexnash.web.access import Refusal, form_proof, hashed, matches
from lexnash.web.context import OurSite, Site
from lexnash.web.examples import EXAMPLES
from lexnash.web.guard import POLICY
from lexnash.web.overview import overview, summary_of
from lexnash.web.source import UPLOADS
from lexnash.web.summary import Unreadable

_TEMPLATES = jinja2.Environment(
    loader=jinja2.ChoiceLoader([jinja2.PackageLoader("lexnash.web"), jinja2.PackageLoader("lexnash.report")]),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals.update(ordinal=ordinal, counted=counted, listing=listing, printable=printable, caps=caps)
_SCRIPTS = ("ballot.js", "organiser.js")
_DOWNLOADS = {
    "allocation.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "allocation.csv": "text/csv",
    "rosters.csv": "text/csv",
    "result.json": "application/json",
    "instance.json": "application/json",
    "report.html": "text/html",
    "comparison.html": "text/html",
}


@dataclass
class Form:
    fields: dict[str, str]
    uploads: dict[str, tuple[str, bytes]]


def _cookie(request: Request) -> str:
    """Browsers share cookies among the ports of a host."""
    return f"lexnash-{request.url.port or 0}"


async def _session(request: Request, site: OurSite) -> str:
    if not site.organiser.knows(session := request.cookies.get(_cookie(request), "")):
        raise Refusal(401, "")
    return session


async def _form(request: Request, session: Annotated[str, Depends(_session)]) -> AsyncIterator[Form]:
    async with request.form(max_files=len(UPLOADS), max_fields=10_000, max_part_size=caps.UPLOAD_BYTES) as sent:
        form = Form({key: value for key, value in sent.items() if isinstance(value, str)}, {})
        if not matches(form.fields.get("proof", ""), hashed(form_proof(session))):
            raise Refusal(403, "This form is out of date, or came from another site. Load the page again.")
        for role in UPLOADS:
            if isinstance(file := sent.get(role), UploadFile) and file.filename:
                form.uploads[role] = (PureWindowsPath(file.filename).name[-caps.NAME_LENGTH :], await file.read())
        yield form


Sent = Annotated[Form, Depends(_form)]
public = APIRouter(include_in_schema=False)
private = APIRouter(include_in_schema=False, dependencies=[Depends(_session)])


def render(name: str, request: Request, status: int = 200, /, **values: Any) -> Response:
    values = {"proof": form_proof(request.cookies.get(_cookie(request), "")), "problem": "", **values}
    return _page(name, status, values)


def refusal(status: int, message: str) -> Response:
    """It needs nothing of the request, which may be malformed."""
    return _page("sign_in" if status == 401 else "error", status, {"message": message})


def _page(name: str, status: int, values: dict[str, Any]) -> Response:
    return HTMLResponse(_TEMPLATES.get_template(f"{name}.html").render(values).encode(errors="replace"), status)


def _back(poll: str, section: str) -> Response:
    return RedirectResponse(f"/polls/{quote(poll)}#{section}", 303)


@public.get("/style.css")
def style() -> Response:
    return Response(_TEMPLATES.get_template("app.css").render(), media_type="text/css")


@public.api_route("/static/{name}", methods=["GET", "HEAD"])
def script(name: str) -> Response:
    """The type is not looked up, since Windows' registry may call a script plain text, and browsers then refuse it."""
    if name not in _SCRIPTS:
        raise Refusal(404, "There is no such page.")
    return Response((resources.files("lexnash.web") / "static" / name).read_bytes(), media_type="text/javascript")


@public.get("/vote")
def ballot(request: Request) -> Response:
    """The token follows # in the link, so it is in no log and no referrer."""
    return render("ballot", request)


@public.post("/session")
def sign_in(request: Request, site: OurSite, body: api.Body) -> Response:
    session, response = site.organiser.open_session(body), Response(status_code=204)
    is_secure = request.url.scheme == "https" or (site.url or "") == f"https://{request.url.netloc}"
    response.set_cookie(_cookie(request), session, httponly=True, samesite="strict", secure=is_secure)
    return response


@private.get("/")
def home(request: Request, site: OurSite) -> Response:
    return _home(request, site, {"copies": "1", "max_goods": "1"})


def _home(request: Request, site: Site, fields: dict[str, str], problem: str = "") -> Response:
    polls = site.polls.store.run("SELECT id, title, created, goods IS NULL AS is_file FROM polls ORDER BY rowid DESC")
    notice = api.NOT_YET_OVERWRITTEN if "lingers" in request.query_params and site.polls.store.is_sweeping else ""
    shown = {"polls": polls, "examples": EXAMPLES, "fields": fields, "problem": problem, "notice": notice}
    return render("home", request, 422 if problem else 200, **shown)


@private.post("/files")
def upload(site: OurSite, form: Sent) -> Response:
    if example := EXAMPLES.get(form.fields.get("example", "")):
        return _back(site.polls.upload(example.uploads(), example.rules), "top")
    if "preferences" not in form.uploads:
        raise InputError("Choose a file first.")
    return _back(site.polls.upload(form.uploads, {}), "top")


@private.post("/polls")
def create(request: Request, site: OurSite, form: Sent) -> Response:
    goods, agents = (forms.names(form.fields.get(key, "")) for key in ("options", "people"))
    try:
        poll, tokens = site.polls.create(form.fields.get("title"), goods, agents, forms.counts(form.fields))
    except InputError as error:
        return _home(request, site, form.fields, str(error))
    return _links(request, site, poll, tokens)


def _links(request: Request, site: Site, poll: str, tokens: dict[str, str]) -> Response:
    address = site.url or str(request.base_url).rstrip("/")
    links = {agent: f"{address}/vote#{token}" for agent, token in tokens.items()}
    table = base64.b64encode(spreadsheet.csv_bytes([["Name", "Link"], *map(list, links.items())])).decode()
    is_local = not site.url and request.url.hostname in ("localhost", "127.0.0.1", "::1")
    return render("links", request, poll=site.polls.get(poll), links=links, table=table, is_local=is_local)


@private.get("/polls/{poll}")
def poll_page(request: Request, site: OurSite, poll: str) -> Response:
    return render("poll", request, **overview(site, poll))


@private.post("/polls/{poll}/reading")
def correct_reading(request: Request, site: OurSite, poll: str, form: Sent) -> Response:
    shown, is_reset = overview(site, poll), "reset" in form.fields
    columns = shown["plan"]["columns"] if shown["plan"] else []
    reading = {} if is_reset else forms.reading_from(form.fields, shown["reading"], columns)
    try:
        news = site.uploads.correct(poll, reading, form.uploads, drops_tables=is_reset)
    except InputError as error:
        return render("poll", request, 422, **shown | {"not_taken": str(error)})
    return render("poll", request, **overview(site, poll) | {"news": news}) if news else _back(poll, "reading")


@private.post("/polls/{poll}/rules")
def set_rules(request: Request, site: OurSite, poll: str, form: Sent) -> Response:
    summary, row = summary_of(site, poll, site.polls.source(poll)), site.polls.get(poll)
    if isinstance(summary, Unreadable):
        return render("poll", request, 422, **overview(site, poll))
    try:
        rules = forms.rules_from(form.fields, summary.goods)
        settings = {"rules": rules, "solving": forms.solving_from(form.fields)}
        summary.check(rules)
    except InputError as error:
        return render("poll", request, 422, **overview(site, poll) | {"fields": form.fields, "problem": str(error)})
    if any(json_text.dumps(value) != row[key] for key, value in settings.items()):
        site.polls.change(poll, **settings)
    if (then := form.fields.get("then")) in ("solve", "compare"):
        site.jobs.start(poll, then, keeps="keep" in form.fields)
        return _back(poll, "result")
    return _back(poll, "rules")


@private.post("/polls/{poll}/people")
def change_people(request: Request, site: OurSite, poll: str, form: Sent) -> Response:
    agents = forms.names(form.fields.get("people", ""))
    if "withdraw" not in form.fields:
        return _links(request, site, poll, site.polls.invite(poll, agents))
    site.polls.withdraw(poll, agents)
    return _back(poll, "answers")


@private.post("/polls/{poll}/{action}")
def act(site: OurSite, poll: str, action: str, _: Sent) -> Response:
    if action == "delete":
        return RedirectResponse("/" if site.delete(poll) else "/?lingers", 303)
    if (
        step := {"stop": site.jobs.stop, "publish": site.polls.publish, "reopen": site.polls.reopen}.get(action)
    ) is None:
        raise Refusal(404, "There is no such page.")
    step(poll)
    return _back(poll, "answers" if action == "reopen" else "result")


@private.get("/polls/{poll}/progress")
async def progress(site: OurSite, poll: str) -> dict[str, Any] | None:
    return vars(job.progress) if (job := site.jobs.running.get(poll)) else None


@private.get("/polls/{poll}/{name}")
def download(site: OurSite, poll: str, name: str) -> Response:
    if name == "instance.json":
        data = bytes(api.read_instance(site, poll).body)
    elif name in _DOWNLOADS and (saved := site.polls.store.file(poll, name)):
        data = saved[1]
    else:
        raise Refusal(404, "There is no such file. Solve first.")
    if not name.endswith(".html"):
        return Response(
            data, headers={"content-disposition": f'attachment; filename="{name}"'}, media_type=_DOWNLOADS[name]
        )
    # A report is one file, with its style and its one script inside. Names in it are escaped.
    script = re.search(rb"<script>(.*?)</script>", data, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script[1] if script else b"").digest()).decode()
    policy = f"{POLICY}; form-action 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return HTMLResponse(data, headers={"content-security-policy": policy})
