"""What is printed or downloaded."""

import base64
import hashlib
import re
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from lexnash.formats import spreadsheet
from lexnash.web.access import Refusal
from lexnash.web.guard import POLICY
from lexnash.web.participant import result
from lexnash.web.participant.handouts import batches, qr_code
from lexnash.web.routes.result import board_of
from lexnash.web.routes.visits import Here, PollVisit, attachment
from lexnash.web.workspace import sheets
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.shares import shares

_MOST_COLUMNS = 5
_OF_A_RESULT = ("allocation.xlsx", "allocation.csv", "rosters.csv", "result.json", "report.html")

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def _batch(here: PollVisit, people: Any) -> dict[str, Any]:
    """The classes of one page of slips. The address may ask for a class, a person, or a later page."""
    asked, classes = here.request.query_params, here.book.setup.agents.by_class(people)
    if "person" in asked:
        chosen = {name: [own] for name, rows in classes.items() for own in rows if str(own) == asked["person"]}
    else:
        chosen = {name: rows for name, rows in classes.items() if asked.get("class", name) == name}
    pages = batches(chosen)
    number = next((own for own in range(len(pages)) if str(own + 1) == asked.get("page")), 0)
    return {
        "classes": pages[number],
        "all_classes": list(classes),
        "pages": pages,
        "number": number,
        "asked": dict(asked),
    }


@router.get("/slips")
def slips(here: Here, who: str = "") -> Response:
    problem = here.site.polls.problem(here.poll) if who == "silent" else None
    here.book = problem.book if problem else here.book
    people = [own for own in here.book.rows["agents"] if problem is None or own not in problem.answers]
    return here.page("slips", handouts=here.handouts, qr_code=qr_code, **_batch(here, people))


def _is_draft(here: PollVisit, board: Board) -> bool:
    published = here.site.boards.publication(here.poll)
    return published is None or not published.shows(board.problem, board.step)


@router.get("/result-slips")
def result_slips(here: Here) -> Response:
    board, shown, language = board_of(here), _batch(here, None), here.handouts.language
    people = [person for own in shown["classes"].values() for person in own]
    results = {person: result.view(board.book, share, language) for person, share in shares(board, people).items()}
    return here.page("result_slips", results=results, language=language.code, is_draft=_is_draft(here, board), **shown)


@router.get("/rosters")
def rosters(here: Here, by: str = "option") -> Response:
    board = board_of(here)
    by = "person" if board.side == "agents" and by != "option" else by
    table = board.problem.setup.goods
    worded = [own.id for own in table.columns if not all(map(str.isdigit, table.texts(own).values()))]
    shown = {"worded": worded[:_MOST_COLUMNS], "option_view": result.option_view}
    return here.page("rosters", board=board, by=by, is_draft=_is_draft(here, board), **shown)


@router.get("/workbook.xlsx")
def workbook(here: Here) -> Response:
    return attachment("workbook.xlsx", spreadsheet.xlsx_bytes(sheets.workbook(board_of(here))))


@router.get("/{name}")
def download(here: Here, name: str) -> Response:
    if name == "instance.json":
        data = here.site.desk.instance_file(here.poll)
    elif name in _OF_A_RESULT and here.site.boards.count(here.poll):
        data = here.site.desk.result_file(here.poll, name, may_be_old=True)
    elif name == "comparison.html" and (saved := here.site.store.file(here.poll, name)):
        data = saved[1]
    else:
        raise Refusal(404, "There is no such page, or no result yet.")
    if not name.endswith(".html"):
        return attachment(name, data)
    # A report is one file, with its style and its one script inside. Names in it are escaped.
    script = re.search(rb"<script>(.*?)</script>", data, re.DOTALL)
    digest = base64.b64encode(hashlib.sha256(script[1] if script else b"").digest()).decode()
    policy = f"{POLICY}; form-action 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return HTMLResponse(data, headers={"content-security-policy": policy})
