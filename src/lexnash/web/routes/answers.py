"""The page of the answers: how they are asked for, who has given one, and one person's slip and paper ballot."""

from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.errors import InputError, counted
from lexnash.formats import spreadsheet
from lexnash.web import caps
from lexnash.web.access import Refusal
from lexnash.web.participant import ballot as ballot_page
from lexnash.web.participant.handouts import LETTERS, qr_code
from lexnash.web.participant.languages import LANGUAGES, language
from lexnash.web.routes import closing
from lexnash.web.routes.bodies import answer_in, fields_in
from lexnash.web.routes.visits import Here, PollVisit, Sent, attachment
from lexnash.web.routes.voting import PAGE_FIELDS, language_for
from lexnash.web.storage.polls import Stale
from lexnash.web.workspace import demand
from lexnash.web.workspace.editing import check_text
from lexnash.web.workspace.obstacles import NO_FRIENDS
from lexnash.web.workspace.rulebook import digest
from lexnash.web.workspace.sentences import OF_PRIORITY
from lexnash.web.workspace.setup import Setup

FORMS = {"ranks": "Rank them, best first", "ratings": "Say yes, maybe or no", "points": "Share out points"}

_MOST_FRIENDS = 10

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


def mail_values(here: PollVisit) -> dict[str, Any]:
    mailer, handouts = here.site.mailer, here.handouts
    due = {kind: len(handouts.due(kind)) for kind in LETTERS} if mailer else None
    return {"due": due, "sending": mailer and mailer.sendings.get(here.poll), "addresses": handouts.addresses}


@router.get("/answers")
def answers_page(here: Here) -> Response:
    problem, poll = here.site.polls.problem(here.poll), here.site.polls.get(here.poll)
    here.book = problem.book
    return here.page(
        "answers",
        tab="answers",
        answers=problem.answers,
        classes=problem.setup.agents.by_class(),
        forms=FORMS,
        demand=demand.by_section(problem),
        samples=demand.samples(problem),
        languages=LANGUAGES,
        closes=language().closing_time(poll),
        closing=closing.fields_of(poll),
        **mail_values(here),
    )


@router.post("/ballot")
def set_ballot(here: Here, form: Sent) -> Response:
    fields = form.fields

    def edit(setup: Setup) -> str:
        ballot, note = setup.ballot, fields.text("note")
        if fields.text("form") not in FORMS or fields.text("language") not in ("", *LANGUAGES):
            raise InputError("Choose from the lists.")
        ballot.form, ballot.language = fields.text("form"), fields.text("language")
        ballot.least = fields.whole("least", "The least number of choices", most=caps.GOODS) or 0
        ballot.friends = fields.whole("friends", "The number of friends", most=_MOST_FRIENDS) or 0
        ballot.points = fields.whole("points", "The points", least=max(1, ballot.least)) or ballot.points
        ballot.note = note and check_text(note, "The message", caps.CELL_LENGTH)
        if ballot.friends and any(map(setup.rule, OF_PRIORITY)):
            raise InputError(NO_FRIENDS)
        tongue = LANGUAGES.get(ballot.language, "each person's own language")
        asked = f"{FORMS[ballot.form].lower()}, at least {ballot.least}, {counted(ballot.friends, 'friend')}"
        return f"The ballot is saved: {asked}, in {tongue}."

    return here.back("answers#ballot", here.change("ballot", form.seen, edit))


@router.post("/closing")
def set_closing(here: Here, form: Sent) -> Response:
    moment = closing.moment_from(form.fields)
    said = (
        "There is no closing time."
        if moment is None
        else f"Answers close on {moment:%Y-%m-%d at %H:%M}, {moment.tzinfo} time."
    )
    here.site.polls.set_closing(here.poll, form.seen, moment, said)
    return here.back("answers", said)


@router.post("/close")
def close(here: Here, _: Sent) -> Response:
    here.site.polls.set_open(here.poll, is_now_open=False)
    return here.back("answers", "Answers are closed.")


@router.post("/reopen")
def reopen(here: Here, _: Sent) -> Response:
    here.site.polls.set_open(here.poll, is_now_open=True)
    return here.back("answers", "People can answer again.")


@router.post("/mail")
def send_mail(here: Here, form: Sent) -> Response:
    if (kind := form.fields.text("kind")) not in LETTERS or here.site.mailer is None:
        raise Refusal(409, "No mail server is set. Use the table for a mail merge.")
    handouts = here.handouts
    here.site.mailer.send(here.poll, kind, list(handouts.letters(kind, handouts.due(kind))))
    return here.back("result" if kind == "result" else "answers")


@router.get("/mail")
def mail_progress(here: Here) -> Response:
    sending = here.site.mailer and here.site.mailer.sendings.get(here.poll)
    if not sending or sending.is_over:
        return JSONResponse(None)
    return JSONResponse(
        {"text": f"Sent {sending.sent:,} of {sending.total:,}.", "part": sending.sent / max(1, sending.total)}
    )


@router.get("/mail-merge.xlsx")
def mail_merge(here: Here) -> Response:
    return attachment("mail-merge.xlsx", spreadsheet.xlsx_bytes([("Mail merge", here.handouts.mail_merge())]))


@router.get("/preview")
def preview(here: Here) -> Response:
    shown = ballot_page.view(
        here.book, here.site.polls.get(here.poll), None, None, language_for(here.request, here.book)
    )
    return here.page("preview", tab="answers", ballot=shown | {"is_open": True})


def _person(here: PollVisit, person: str) -> int:
    if not person.isascii() or not person.isdigit() or int(person[:18]) not in here.book.labels["agents"]:
        raise Refusal(404, "That person is no longer in the list.")
    return int(person)


@router.get("/answers/{person}")
def person_page(here: Here, person: str) -> Response:
    number, handouts = _person(here, person), here.handouts
    answer = answer_in(here.site.ballots.of(here.poll, number))
    shown = ballot_page.view(here.book, here.site.polls.get(here.poll), number, answer, language())
    return here.page(
        "person", tab="answers", person=number, answer=answer, handouts=handouts, qr_code=qr_code,
        ballot=shown | {"is_open": True, "stamp": digest(answer)},
    )  # fmt: skip


@router.post("/answers/{person}")
def enter_ballot(here: Here, person: str, form: Sent) -> Response:
    with here.site.store.transaction():
        number = _person(here, person)
        old, name = answer_in(here.site.ballots.of(here.poll, number)), here.book.labels["agents"][number]
        if form.fields.text("stamp") != digest(old):
            raise Stale([f"{name} has given another answer. Load the page again to see it."], here.seen)
        answer = None
        if "clear" not in form.fields:
            sent = fields_in(form.fields.text("answer").encode(), PAGE_FIELDS)
            answer = ballot_page.answer_from(sent, here.book, number, old, language(), is_paper=True)
        here.site.ballots.set_answer(here.poll, number, answer)
    return here.back("answers", f"The answer of {name} is {'saved' if answer else 'cleared'}.")


@router.post("/answers/{person}/replace")
def replace_slip(here: Here, person: str, _: Sent) -> Response:
    here.site.ballots.replace_pass(here.poll, _person(here, person))
    return here.back(f"answers/{person}", "This is the new slip. The old code and link no longer work.")
