"""The board: solving, adjusting by hand, and publishing."""

import json
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.errors import InputError
from lexnash.report.wording import percent
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.routes.answers import mail_values
from lexnash.web.routes.visits import TEMPLATES, Here, PollVisit, Sent
from lexnash.web.workspace import advice, cutoffs, free_seats, hints
from lexnash.web.workspace.board import Board
from lexnash.web.workspace.problem import Frame, Pair, Problem
from lexnash.web.workspace.steps import Step, pairs
from lexnash.web.workspace.verdicts import changes, cost, guarantee

_MOST_SAID = 3

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def _summary(here: PollVisit, problem: Problem, step: Step | None, board: Board | None) -> dict[str, Any]:
    site, published = here.site, here.site.boards.publication(here.poll)
    here.book = problem.book
    return {
        "board": board,
        "cutoffs": cutoffs.lines(board) if board else [],
        "free_seats": free_seats.lines(board) if board else [],
        "step": step,
        "verdict": step and guarantee(problem, step),
        "was_published": published is not None,
        "is_published": step and published and published.shows(problem, step),
        "since": changes(board, published.places) if board and published else [],
        "running": site.jobs.running.get(here.poll),
        "has_files": step and (step.is_solved_for(problem) or (step.proof is None and board and not board.broken)),
        "compared": site.boards.job(here.poll, "compare", problem.mark),
        **mail_values(here),
    }


@router.get("/result")
def result_page(here: Here, find: str = "") -> Response:
    with here.site.store.alone():
        problem, steps = here.site.polls.problem(here.poll), here.site.boards.last(here.poll, 2)
        job = here.site.boards.job(here.poll, "solve", problem.mark)
    board = Board(problem, steps[0]) if steps and problem.book.is_filled else None
    is_resolved = len(steps) > 1 and steps[0].is_solved_for(problem) and steps[0].proof != steps[1].proof
    is_resolved &= job is None or job["state"] == "done"  # or "this solve" would be read as the one that failed
    return here.page(
        "result",
        tab="result",
        job=job,
        troubles=json.loads(job["troubles"]) if job else [],
        find=find,
        warnings=advice.warnings(problem),
        moved=changes(board, steps[1].places) if board and is_resolved else None,
        cards=board and board.cards(sought=find),
        **_summary(here, problem, steps[0] if steps else None, board),
    )


@router.post("/solve")
def solve(here: Here, form: Sent) -> Response:
    how = form.fields.text("how")
    with here.site.store.transaction():
        here.site.polls.check_fresh(here.poll, "board", form.seen)
        if not here.book.setup.is_whole_file:
            here.site.polls.problem(here.poll).instance(Frame())
        here.site.jobs.start(here.poll, "solve", "board" * (how in ("keep", "up")), move_up=how == "up")
    return here.back("result")


@router.post("/compare")
def compare(here: Here, _: Sent) -> Response:
    here.site.jobs.start(here.poll, "compare")
    return here.back("result")


@router.post("/stop")
def stop(here: Here, _: Sent) -> Response:
    here.site.jobs.stop(here.poll)
    return here.back("result")


@router.get("/progress")
def progress(here: Here) -> Response:
    """The seconds are counted here, so that they go on while the worker is silent."""
    if (job := here.site.jobs.running.get(here.poll)) is None:
        return JSONResponse(None)
    seconds, limit, gap = time.monotonic() - job.started, job.seconds - caps.WRITING_SECONDS, job.progress.gap
    text = (
        "Looking for the best allocation"
        if gap is None or not 0 <= gap < 1
        else f"Found one within {percent(Fraction(gap))} of the best. Proving it"
    )
    text = "Waiting for another solve to end" if job.progress.stage.startswith("waiting") else text
    text += f": {seconds:.0f} of at most {limit:.0f} seconds."
    return JSONResponse(
        {"stage": job.progress.stage, "seconds": seconds, "text": text, "part": min(1.0, seconds / limit)}
    )


@router.post("/publish")
def publish(here: Here, form: Sent) -> Response:
    here.site.boards.publish(here.poll, form.seen)
    return here.back("result", "Published. Each person now sees their own result, with their link or code.")


@router.post("/unpublish")
def unpublish(here: Here, _: Sent) -> Response:
    here.site.boards.unpublish(here.poll)
    return here.back("result", "The result is hidden again.")


def _pairs(text: str) -> list[Pair]:
    try:
        return [(int(person), int(option)) for person, option in pairs(json.loads(text or "[]"))]
    except (ValueError, TypeError, OverflowError, RecursionError):
        raise InputError("These are no places.") from None


def _after(here: PollVisit, act: Callable[[], tuple[Step, Board]], opening: str = "") -> Response:
    """Only the cards that changed, with what that broke and what it cost."""
    with here.site.store.alone():
        (before, board), seen = act(), here.site.polls.last_change(here.poll)
    moves, pins = changes(board, before.places), set(before.pins)
    touched = set(board.places).symmetric_difference(before.places) | (board.pins ^ pins)
    cards = board.cards({pair[board.side == "goods"] for pair in touched}, here.request.query_params.get("find", ""))
    said = [opening, *moves[:_MOST_SAID], f"{len(moves) - _MOST_SAID:,} more moved." * (len(moves) > _MOST_SAID)]
    said += [
        cost(board, before.places) if moves else "" if opening else "Pinned." if board.pins > pins else "Unpinned."
    ]
    values = _summary(here, board.problem, board.step, board)
    parts = TEMPLATES.get_template("board.html").make_module(here.values() | values)
    return JSONResponse({
        "seen": seen, "notice": " ".join(filter(None, said)),
        "broken": [own.text for own in board.broken],
        "parts": {"summary": vars(parts)["summary"](), "leftovers": vars(parts)["leftovers"]()}
        | {card.key: vars(parts)["card_of"](card) for own in cards.values() for card in own},
    })  # fmt: skip


@router.post("/board/move")
def move(here: Here, form: Sent) -> Response:
    taken, given = _pairs(form.fields.text("take")), _pairs(form.fields.text("give"))
    return _after(
        here, lambda: here.site.boards.adjust(here.poll, form.seen, lambda own, step: step.moved(own, taken, given))
    )


@router.post("/board/pin")
def pin(here: Here, form: Sent) -> Response:
    chosen, is_on = _pairs(form.fields.text("places")), form.fields.text("pinned") == "yes"

    def change(_: Problem, step: Step) -> Step:
        return step.pinned(step.pins if "all" in form.fields else chosen, is_on=is_on)

    return _after(here, lambda: here.site.boards.adjust(here.poll, form.seen, change))


@router.post("/board/undo")
def undo(here: Here, form: Sent) -> Response:
    return _after(here, lambda: here.site.boards.undo(here.poll, form.seen), "Undone.")


def board_of(here: PollVisit) -> Board:
    problem, step = here.site.polls.problem(here.poll), here.site.boards.step(here.poll)
    if not problem.book.is_filled:
        raise Refusal(409, "There is no board for this file. Download its workbook or its report.")
    here.book = problem.book
    return Board(problem, step)


@router.get("/board/choices")
def choices(here: Here, person: str = "", option: str = "") -> Response:
    """What a chip's person said of each option, or where the cards are people's, what each said of its option."""
    board = board_of(here)
    return JSONResponse(
        hints.wishes(board, int(person) if person.isdecimal() else 0, int(option) if option.isdecimal() else 0)
    )


@router.get("/board/seats")
def extra_seats(here: Here) -> Response:
    return JSONResponse(hints.about_extra_seats(board_of(here)))
