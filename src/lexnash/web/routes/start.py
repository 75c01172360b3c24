"""The first page: start an allocation, open an example, and back everything up."""

from datetime import date

from fastapi import APIRouter, Response

from lexnash.errors import InputError, listing, quoted
from lexnash.web.examples import TITLES, example
from lexnash.web.routes.api import NOT_YET_OVERWRITTEN
from lexnash.web.routes.visits import Here, Sent, Visit, Visitor, attachment, cookie_name
from lexnash.web.storage import backups
from lexnash.web.storage.polls import is_open
from lexnash.web.workspace.kinds import KINDS
from lexnash.web.workspace.rulebook import digest
from lexnash.web.workspace.setup import UPLOADS, Lot, Setup

router = APIRouter(include_in_schema=False)


@router.get("/")
def home(visit: Visitor) -> Response:
    polls = visit.site.polls.listed(None if visit.is_owner else visit.scopes)
    lingers = NOT_YET_OVERWRITTEN if "lingers" in visit.request.query_params and visit.site.store.is_sweeping else ""
    return visit.page("home", polls=polls, kinds=KINDS, lingers=lingers, takes_answers=is_open)


def _twin(visit: Visit, setup: Setup) -> str | None:
    """The poll that this very request has made before, after a Back or a double click."""
    polls = visit.site.polls
    if (poll := polls.titled(setup.title)) is None:
        return None
    if polls.setup(poll).dumps() != setup.dumps():
        raise InputError(
            f"There is one called {quoted(setup.title)} already. Open it on the first page, or give another title."
        )
    return poll


@router.post("/polls")
@router.post("/files")
def create(visit: Visitor, form: Sent) -> Response:
    visit.check_owner()
    site, uploads = visit.site, {role: own for role, own in form.uploads.items() if role in UPLOADS}
    if (kind := KINDS.get(form.fields.text("kind"))) is None:
        raise InputError("Choose what is shared out.")
    if not (title := form.fields.text("title") or uploads.get("preferences", ("",))[0]):
        raise InputError("Give it a title.")
    with site.store.transaction():
        if "preferences" not in uploads:
            setup = kind.setup(title)
            return visit.go(f"/polls/{_twin(visit, setup) or site.polls.create(setup)}/options")
        poll = site.polls.titled(title)
        if poll is not None and site.desk.uploads(poll) == uploads:
            return visit.go(
                f"/polls/{poll}/answers", "You have this one already. For a fresh start, give another title."
            )
        poll = _twin(visit, Setup(title)) or site.uploads.create(kind.setup(title), uploads)
    site.uploads.settle(poll)
    return visit.go(f"/polls/{poll}/answers")


@router.post("/examples")
def open_example(visit: Visitor, form: Sent) -> Response:
    visit.check_owner()
    if (kind := form.fields.text("example")) not in TITLES:
        raise InputError("There is no such example.")
    with visit.site.store.transaction():
        poll = visit.site.polls.titled(TITLES[kind]) or visit.site.polls.create(*example(kind))
    return visit.go(
        f"/polls/{poll}/options",
        "All of this is made up, answers too. Look through the steps, and solve it under Result.",
    )


@router.post("/polls/{poll}/copy")
def copy(here: Here, form: Sent) -> Response:
    """With the tables, the rules and the ballot, and with no answers, links or results."""
    here.check_owner()
    with here.site.store.transaction():
        setup = here.site.polls.setup(here.poll)
        setup.title, setup.file = form.fields.text("title"), None
        setup.rules = [rule for rule in setup.rules if rule.sentence != "keep"]
        setup.rankings = {own: ranking for own, ranking in setup.rankings.items() if ranking.seen is None}
        if setup.lot:  # a new lot, but the same one after a double click
            setup.lot = Lot(100_000 + int(digest([here.poll, setup.lot.seed, setup.title]), 16) % 900_000)
        poll = _twin(here, setup) or here.site.polls.create(setup)
    return here.go(f"/polls/{poll}/options", "This is the copy. It has no answers, and its codes are new.")


@router.get("/backup")
def back_up(visit: Visitor) -> Response:
    visit.check_owner()
    return attachment(f"lexnash-{date.today()}.zip", backups.backup(visit.site.store))


@router.post("/restore")
def restore(visit: Visitor, form: Sent) -> Response:
    visit.check_owner()
    if "backup" not in form.uploads:
        raise InputError("Choose a backup first.")
    added, left, has_new_codes = backups.restore(visit.site.polls, form.uploads["backup"][1])
    said = [f"Restored {listing(added)}."] * bool(added)
    said += ["The links and QR codes still work, but the short codes are new."] * has_new_codes
    said += [f"Here already, and not changed: {listing(left)}. To go back to the backup, delete that first."] * bool(
        left
    )
    return visit.go("/", " ".join(said) or "That backup is empty.")


@router.post("/sign-out")
def sign_out(visit: Visitor, _: Sent) -> Response:
    visit.site.sessions.close(visit.session)
    response = visit.go("/", "You are signed out.")
    response.delete_cookie(cookie_name(visit.request))
    return response
