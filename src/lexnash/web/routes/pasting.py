"""Rows that are pasted into a table or uploaded, and a look at them before they are added."""

import copy
import re
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.errors import InputError
from lexnash.formats.tables.sheet import letter
from lexnash.web.errands import Order
from lexnash.web.routes.tables import kind_of
from lexnash.web.routes.visits import TEMPLATES, Form, Here, PollVisit, Sent
from lexnash.web.workspace import pasting
from lexnash.web.workspace.arranging import Arrangement, Rows, arrange, rows_in
from lexnash.web.workspace.editing import checked_book
from lexnash.web.workspace.rulebook import digest
from lexnash.web.workspace.setup import ROLES, Setup

_FIRST_ROWS, _LAST_ROWS, _CELL_LENGTH = 8, 3, 200

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def _sheets(here: PollVisit, kind: str, form: Form) -> dict[str, Rows]:
    if kind not in form.uploads:
        return {"": rows_in(form.fields.get("rows", [""])[0], here.book.setup, kind)}
    return here.site.desk.value(Order("sheets", Setup(""), uploads=form.uploads, name=kind)) or {"": []}


def _chosen(form: Form, mark: str) -> dict[str, str]:
    """Roles that were given to other rows do not count."""
    is_same = form.fields.text("rows_mark") == mark
    return {key: form.fields.text(key) for key in form.fields.texts("touched") if is_same}


def _arranged(setup: Setup, kind: str, form: Form, rows: Rows, chosen: dict[str, str]) -> Arrangement:
    return arrange(setup, kind, rows, {"yes": True, "no": False}.get(form.fields.text("headings")), chosen)


@router.post("/tables/{tab}/paste")
def paste(here: Here, tab: str, form: Sent) -> Response:
    kind = kind_of(here, tab)
    sheets = _sheets(here, kind, form)
    if (name := form.fields.text("sheet")) not in sheets and len(sheets) > 1:
        raise pasting.Question("Which sheet is it?", "sheet", {own: own for own in sheets})
    rows = sheets.get(name) or next(iter(sheets.values()))
    chosen = _chosen(form, digest(rows))

    def edit(setup: Setup) -> str:
        return pasting.paste(setup, kind, _arranged(setup, kind, form, rows, chosen), replaces="replace" in form.fields)

    return here.back(tab, here.site.polls.change_undoably(here.poll, kind, form.seen, edit))


@router.post("/tables/{tab}/look")
def look(here: Here, tab: str, form: Sent) -> Response:
    """The paste is tried on a copy."""
    kind, setup = kind_of(here, tab), copy.deepcopy(here.book.setup)
    sheets = _sheets(here, kind, form)
    name = name if (name := form.fields.text("sheet")) in sheets else next(iter(sheets))
    if not any(map(any, rows := sheets[name])):
        return JSONResponse({"view": ""})
    mark = digest(rows)
    chosen = _chosen(form, mark)
    found, is_refused = _arranged(setup, kind, form, rows, chosen), False
    is_unsure, found.is_unsure = found.is_unsure, False
    try:
        said = pasting.paste(setup, kind, found, replaces="replace" in form.fields)
        checked_book(setup)
    except InputError as error:
        said, is_refused = str(error), True
    said = said if is_refused else re.sub(r"(^|\. )(Add|Change|Remove)e?d ", r"\1\2s ", said)
    said = "Check whether the first row is headings. " * is_unsure + said
    values = {
        "said": said, "is_refused": is_refused, "mark": mark, "touched": chosen, "kind": kind,
        "sheets": {own: own for own in sheets}, "sheet": name, "book": here.book,
    }  # fmt: skip
    return JSONResponse({"view": TEMPLATES.get_template("paste_view.html").render(values | _shown(kind, found))})


def _shown(kind: str, found: Arrangement) -> dict[str, Any]:
    count, labels = len(found.rows), {role: title.lower() for role, title in ROLES[kind].items()}
    menu = [*labels.items(), ("fact", "a fact"), ("unread", "left out")]
    used = [(place, labels[role]) for place, role in enumerate(found.column_roles) if role in labels and role != "name"]
    rows = []
    for k in sorted({*range(min(count, _FIRST_ROWS)), *range(max(0, count - _LAST_ROWS), count)}):
        cells, role = [cell[:_CELL_LENGTH] for cell in found.rows[k]], found.row_roles[k]
        parts = [found.name_in(cells), *(f"{label} {cells[place][:30]}" for place, label in used if cells[place])]
        rows.append((k + 1, cells, role, ", ".join(parts) * (role == "answer")))
    columns = [(letter(place), menu, role, "") for place, role in enumerate(found.column_roles)]
    return {"rows": rows, "columns": columns, "count": count}
