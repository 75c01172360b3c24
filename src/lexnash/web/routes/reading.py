"""The page that shows a file's sheet as it is read, and the forms that correct the reading."""

from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.web.access import Refusal
from lexnash.web.errands import Order
from lexnash.web.routes.visits import TEMPLATES, Here, PollVisit, Sent
from lexnash.web.workspace import corrections
from lexnash.web.workspace.setup import UPLOADS, File

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def _file(here: PollVisit) -> File:
    if (file := here.book.setup.file) is None:
        raise Refusal(404, "These answers do not come from a file.")
    return file


def _view(here: PollVisit, options: corrections.Options, wanted: str = "") -> dict[str, Any]:
    """Nothing is saved."""
    setup = replace(here.book.setup, file=replace(_file(here), reading=options))
    return {
        "read": here.site.desk.value(Order("look", setup, uploads=here.site.desk.uploads(here.poll), name=wanted)),
        "reading": options,
        "wanted": wanted,
    }


@router.get("/sheet")
def sheet_page(here: Here) -> Response:
    return here.page("reading_page", tab="answers", **_view(here, _file(here).reading))


@router.post("/sheet")
def try_reading(here: Here, form: Sent) -> Response:
    values = here.values() | _view(
        here, corrections.corrected(form.fields, _file(here).reading), form.fields.text("find")
    )
    return JSONResponse({"view": TEMPLATES.get_template("reading_view.html").render(values)})


@router.post("/reading")
def correct_reading(here: Here, form: Sent) -> Response:
    file, uploads = here.book.setup.file, {role: own for role, own in form.uploads.items() if role in UPLOADS}
    options = (
        corrections.corrected(form.fields, file.reading if file else {}) if file or "reading" in form.fields else None
    )
    are_same = {"yes": True, "no": False}.get(form.fields.text("same"))
    return here.back(
        "answers",
        here.site.uploads.correct(here.poll, form.seen, options, uploads, are_same=are_same),
    )
