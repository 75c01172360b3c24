"""The pages of the options and of the people."""

import json
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.errors import InputError, listing, quoted
from lexnash.formats import spreadsheet
from lexnash.web.access import Refusal
from lexnash.web.routes.visits import PAGES, TEMPLATES, Here, PollVisit, Sent, attachment
from lexnash.web.storage.polls import Stale
from lexnash.web.workspace import editing, pasting
from lexnash.web.workspace.setup import ROLES, Column, Setup, text_of

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def kind_of(here: PollVisit, tab: str) -> str:
    if tab not in PAGES:
        raise Refusal(404, "There is no such page.")
    if here.request.method == "POST" and here.book.setup.is_whole_file:
        raise Refusal(409, "This file is too large for its tables to be changed here.")
    return PAGES[tab]


def _grid(here: PollVisit, kind: str) -> dict[str, Any]:
    table, labels = here.book.setup.table(kind), here.book.labels[kind]
    rows = [
        {"id": row, "label": labels[row]} | {f"c{own.id}": text_of(cells.get(own.id, "")) for own in table.columns}
        for row, cells in table.rows.items()
    ]
    return {"columns": [vars(column) for column in table.columns], "rows": rows}


def _table_page(here: PollVisit, tab: str) -> Response:
    kind, setup = PAGES[tab], here.book.setup
    roles = {role: editing.role_in_words(setup, role) for role in ("fact", *ROLES[kind])}
    return here.page(
        "table",
        tab=tab,
        kind=kind,
        table=setup.table(kind),
        grid=_grid(here, kind),
        roles=roles,
        can_undo=here.site.polls.can_undo(here.poll, kind),
    )


@router.get("/options")
def options_page(here: Here) -> Response:
    return _table_page(here, "options")


@router.get("/people")
def people_page(here: Here) -> Response:
    return _table_page(here, "people")


@router.get("/tables/{tab}.xlsx")
def download_table(here: Here, tab: str) -> Response:
    table = here.book.setup.table(kind_of(here, tab))
    rows = [[table.text(row, column) or None for column in table.columns] for row in table.rows]
    return attachment(
        f"{tab}.xlsx", spreadsheet.xlsx_bytes([(tab.title(), [[own.title for own in table.columns], *rows])])
    )


def _column(setup: Setup, kind: str, number: Any) -> Column:
    if (column := setup.table(kind).column(number)) is None:
        raise Refusal(409, "That column has been removed. Load the page again.")
    return column


def _fresh_grid(here: PollVisit, kind: str, said: str, status: int = 200) -> Response:
    """The whole table as it now is, so that the page also learns what others have changed."""
    with here.site.store.alone():
        vars(here).pop("book", None)
        seen, grid = here.site.polls.last_change(here.poll), _grid(here, kind)
    top = TEMPLATES.get_template("top.html").render(here.values() | {"tab": here.request.path_params["tab"]})
    return JSONResponse({"grid": grid, "seen": seen, "top": top, "notice" if status == 200 else "detail": said}, status)


@router.post("/tables/{tab}/cells")
def set_cells(here: Here, tab: str, form: Sent) -> Response:
    """Each is [row, column, the text that the page showed, the new text]. A cell that has changed since is refused."""
    kind = kind_of(here, tab)
    try:
        cells = [
            (int(row), int(column), str(old), str(new).strip())
            for row, column, old, new in json.loads(form.fields.text("cells"))
        ]
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError("These are no cells.") from None

    def edit(setup: Setup) -> str:
        table = setup.table(kind)
        for row, number, old, _ in cells:
            column = _column(setup, kind, number)
            if row not in table.rows:
                raise Stale(["That row has been removed."], here.seen)
            if (now := table.text(row, column)) != old:
                raise Stale(
                    [f"{column.title} of {table.labels()[row]} is now {quoted(now) if now else 'blank'}."], here.seen
                )
        said = [editing.set_cell(setup, kind, row, _column(setup, kind, number), new) for row, number, _, new in cells]
        return said[0] if len(said) == 1 else f"{len(said):,} cells changed."

    try:
        return _fresh_grid(here, kind, here.change(kind, None, edit))
    except (InputError, Stale) as error:
        return _fresh_grid(here, kind, str(error), 409 if isinstance(error, Stale) else 422)


@router.post("/tables/{tab}/remove")
def remove_row(here: Here, tab: str, form: Sent) -> Response:
    kind, row = kind_of(here, tab), form.fields.whole("row", "row")

    def edit(setup: Setup) -> str:
        return editing.remove_rows(setup, kind, [row]) if row in setup.table(kind).rows else ""

    return _fresh_grid(here, kind, here.change(kind, None, edit))


@router.post("/tables/{tab}/add")
def add_row(here: Here, tab: str, form: Sent) -> Response:
    kind, added = kind_of(here, tab), []

    def edit(setup: Setup) -> str:
        row, said = pasting.add_row(
            setup, kind, {own.id: form.fields.text(f"c{own.id}") for own in setup.table(kind).columns}
        )
        added.append(row)
        return said

    said = here.change(kind, None, edit)
    is_late = kind == "agents" and here.site.ballots.count_answered(here.poll)
    return here.back(f"answers/{added[0]}", f"{said} Here is their slip.") if is_late else here.back(tab, said)


@router.post("/tables/{tab}/undo")
def undo_paste(here: Here, tab: str, _: Sent) -> Response:
    return here.back(tab, here.site.polls.undo(here.poll, kind_of(here, tab)))


@router.post("/tables/{tab}/column")
def set_column(here: Here, tab: str, form: Sent) -> Response:
    kind, fields = kind_of(here, tab), form.fields

    def edit(setup: Setup) -> str:
        if (number := fields.whole("column", "column")) is None:
            return editing.add_column(setup, kind, fields.text("title"), fields.text("role"))
        column = _column(setup, kind, number)
        if "remove" in fields:
            return editing.remove_column(setup, kind, column)
        return editing.set_column(setup, kind, column, fields.text("title"), fields.text("role") or column.role)

    return here.back(f"{tab}#columns", here.change(kind, form.seen, edit))


@router.post("/periods")
def set_periods(here: Here, form: Sent) -> Response:
    names = [name.strip() for name in form.fields.get("period", ())]
    dropped = [old for old, name in zip(here.book.sections, names) if not name]
    if dropped and "drop" not in form.fields:
        text = f"Drop {listing(dropped)}? Its {here.book.words.goods} leave every ballot and rule."
        raise pasting.Question(text, "drop", {"yes": "Drop it"})
    return here.back("options", here.change("goods", form.seen, lambda setup: editing.set_periods(setup, names)))
