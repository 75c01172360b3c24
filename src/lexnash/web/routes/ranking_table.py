"""A table of rankings that is pasted or uploaded, and a look at it before it is used."""

import hashlib
import json
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.errors import InputError, listing
from lexnash.web.errands import Order
from lexnash.web.routes.visits import TEMPLATES, Form, Here, PollVisit, Sent
from lexnash.web.workspace import ranking_table
from lexnash.web.workspace.corrections import Options, options_in
from lexnash.web.workspace.pasting import Question
from lexnash.web.workspace.ranking_table import TableRead
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Tiers

LAYOUTS = {
    "": "what they look like",
    "ranks": "ranks: the lowest number is best",
    "scores": "scores: the highest number is best",
    "choices": "names, best first",
    "ticks": "names or ticks, all equal",
}

_ROWS_SHOWN, _TIERS_SHOWN = 8, 4

router = APIRouter(prefix="/polls/{poll}/priorities", include_in_schema=False)


def _table(form: Form) -> tuple[str, bytes] | None:
    text = form.fields.get("rows", [""])[0]
    pasted = ("pasted.tsv" if "\t" in text else "pasted.txt", text.encode(errors="replace")) if text.strip() else None
    return form.uploads.get("rankings", pasted)


def _options(form: Form, mark: str) -> Options:
    """What was said of another table does not count."""
    fields = form.fields
    if fields.text("table_mark") not in ("", mark):
        return {}
    options = options_in(fields.text("reading"), of_rankings=True)
    if "layout" in (touched := fields.texts("touched")):
        options["priorities_layout"] = fields.text("layout")
    if "turned" in touched:
        options["priorities_transpose"] = "turned" in fields
    return {key: own for key, own in options.items() if own}


def _read(here: PollVisit, form: Form, table: tuple[str, bytes]) -> tuple[TableRead, Options, str]:
    options = _options(form, mark := hashlib.sha256(table[1]).hexdigest())
    order = Order("rankings", here.book.setup, uploads={"rankings": table}, name=json.dumps(options))
    return here.site.desk.value(order), options, mark


@router.post("/table")
def take(here: Here, form: Sent) -> Response:
    if (table := _table(form)) is None:
        raise InputError("Paste a table, or choose a file.")
    read, polls = _read(here, form, table)[0], here.site.polls
    if read.question:
        raise Question(read.problem, "reading", {own["reading"]: own["label"] for own in read.question["answers"]})
    if read.problem:
        raise InputError(read.problem)
    said = polls.change_undoably(
        here.poll, "rankings", form.seen, lambda setup: ranking_table.take(setup, polls.book(here.poll), read.rankings)
    )
    return here.back("priorities", " ".join([said, read.how, *read.warnings]))


@router.post("/undo")
def undo(here: Here, _: Sent) -> Response:
    here.site.polls.undo(here.poll, "rankings")
    return here.back("priorities", "The rankings are as they were before that table.")


@router.post("/look")
def look(here: Here, form: Sent) -> Response:
    if (table := _table(form)) is None:
        return JSONResponse({"view": ""})
    (read, options, mark), book = _read(here, form, table), here.book
    names = {own.id: own.name for own in ranking_table.owners(book).values()}
    values: dict[str, Any] = {"read": read, "options": options, "mark": mark, "layouts": LAYOUTS, "words": book.words}
    values["rows"] = [(names[own], *_ends(book, tiers)) for own, tiers in list(read.rankings.items())[:_ROWS_SHOWN]]
    values["replaced"] = list(ranking_table.replaced(book, read.rankings).values())
    values["reading"] = json.dumps(options)
    return JSONResponse({"view": TEMPLATES.get_template("rankings_view.html").render(values)})


def _ends(book: Rulebook, tiers: Tiers) -> tuple[int, str]:
    """How many are ranked, and the first few places with the last."""
    shown = sorted({*range(min(_TIERS_SHOWN, len(tiers))), len(tiers) - 1})
    texts = [f"{place + 1}: {listing([book.labels['agents'][own] for own in tiers[place]], 3)}" for place in shown]
    texts[-1:-1] = ["…"] * (len(tiers) > _TIERS_SHOWN + 1)
    return sum(map(len, tiers)), " · ".join(f"Place {own}" if own != "…" else own for own in texts)
