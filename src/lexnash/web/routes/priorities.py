"""The page of the priorities: the common order, each supervisor's link and ranking, and a table of rankings."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from fastapi import APIRouter, Response

from lexnash.errors import InputError
from lexnash.formats import spreadsheet
from lexnash.web.access import Refusal
from lexnash.web.participant import supervisor
from lexnash.web.participant.handouts import qr_code
from lexnash.web.participant.languages import language
from lexnash.web.routes.bodies import fields_in
from lexnash.web.routes.visits import Here, PollVisit, Sent, attachment
from lexnash.web.storage.polls import Stale
from lexnash.web.workspace import applicants, sheets
from lexnash.web.workspace.applicants import Applicants
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rankers import Ranker, unused
from lexnash.web.workspace.rulebook import digest
from lexnash.web.workspace.sentences import OF_PRIORITY, text_of
from lexnash.web.workspace.setup import Setup

router = APIRouter(prefix="/polls/{poll}/priorities", include_in_schema=False)


class Slip(NamedTuple):
    name: str
    link: str
    code: str


def _problem(here: PollVisit) -> Problem:
    problem = here.site.polls.problem(here.poll)
    here.book = problem.book
    return problem


def _slips(here: PollVisit, rankers: Iterable[Ranker]) -> dict[str, Any]:
    names, _ = {own.id: own.name for own in rankers}, language(here.book.setup.ballot.language)
    passes = here.site.rankers.passes(here.poll, names).items()
    return {
        "slips": [Slip(names[number], f"{here.address}/rank#{own.token}", own.code) for number, own in passes],
        "slip_texts": supervisor.slip_texts(here.address, _),
        "language": _.code,
        "qr_code": qr_code,
    }


@router.get("")
def priorities_page(here: Here) -> Response:
    problem = _problem(here)
    book, setup = problem.book, problem.setup
    return here.page(
        "priorities",
        tab="rules",
        sentences={rule.sentence: text_of(rule, book) for rule in setup.rules if rule.sentence in OF_PRIORITY},
        everyone=list(applicants.applicants(problem).values()),
        spare=unused(setup, book.rankers),
        can_undo=here.site.polls.can_undo(here.poll, "rankings"),
        order=sheets.common_order(problem),
        warnings=list(applicants.warnings(problem)),
    )


@router.get("/slips")
def slips(here: Here, ranker: str = "") -> Response:
    chosen = (own for own in here.book.rankers.values() if ranker in ("", str(own.id)))
    return here.page("ranker_slips", **_slips(here, chosen))


@router.get("/links.xlsx")
def links(here: Here) -> Response:
    everyone = applicants.applicants(_problem(here)).values()
    rows: spreadsheet.Rows = [["Name", "Link", "Code", "Applicants", "Ranked"]]
    for own, slip in zip(everyone, _slips(here, here.book.rankers.values())["slips"]):
        rows.append([*slip, len(own.people), "yes" if own.ranking else "no"])
    return attachment("links.xlsx", spreadsheet.xlsx_bytes([("Links", rows)]))


@router.get("/all.xlsx")
def download(here: Here) -> Response:
    return attachment("priorities.xlsx", spreadsheet.xlsx_bytes(sheets.priorities(_problem(here))))


@router.post("/unused")
def settle_unused(here: Here, form: Sent) -> Response:
    """After a supervisor's name was changed in a way that could not be followed."""
    number, heir = form.fields.whole("ranking", "ranking") or 0, form.fields.whole("to", "to") or 0

    def edit(setup: Setup) -> str:
        rankers = here.site.polls.book(here.poll).rankers
        if (name := unused(setup, rankers).get(number)) is None:
            raise InputError("That ranking is in use again, or has been deleted. Load the page again.")
        ranking = setup.rankings.pop(number)
        if "remove" in form.fields:
            return f"The ranking of {name} is deleted."
        if heir not in rankers or heir in setup.rankings:
            raise InputError("Choose someone who has no ranking yet.")
        setup.rankings[heir] = ranking
        return f"The ranking of {name} is now that of {rankers[heir].name}, who has a link of their own."

    return here.back("priorities", here.change("rankings", None, edit))


def _own(here: PollVisit, ranker: str) -> Applicants:
    for own in (own for own in applicants.applicants(_problem(here)).values() if str(own.ranker.id) == ranker):
        return own
    raise Refusal(404, "They no longer rank anyone.")


@router.get("/{ranker}")
def ranker_page(here: Here, ranker: str) -> Response:
    own = _own(here, ranker)
    shown = supervisor.view(here.book, own, language()) | {"stamp": digest(own.ranking)}
    return here.page("ranker", tab="rules", own=own, shown=shown, **_slips(here, [own.ranker]))


@router.post("/{ranker}")
def enter_ranking(here: Here, ranker: str, form: Sent) -> Response:
    def edit(setup: Setup) -> str:
        own = _own(here, ranker)
        if form.fields.text("stamp") != digest(own.ranking):
            raise Stale([f"{own.ranker.name} has another ranking now. Load the page again to see it."], here.seen)
        if "clear" in form.fields:
            setup.rankings.pop(own.ranker.id, None)
            return f"The ranking of {own.ranker.name} is cleared."
        sent = fields_in(form.fields.text("ranking").encode(), supervisor.FIELDS)
        setup.rankings[own.ranker.id] = ranking = supervisor.ranking_from(sent, own, "paper", language())
        if not ranking.tiers:
            then = applicants.without_a_ranking(here.book)
            return f"The ranking of {own.ranker.name} is saved with nobody in it, so {then} there. It refuses nobody."
        return f"The ranking of {own.ranker.name} is saved."

    return here.back("priorities", here.change("rankings", None, edit))


@router.post("/{ranker}/replace")
def replace_link(here: Here, ranker: str, _: Sent) -> Response:
    number = _own(here, ranker).ranker.id
    here.site.rankers.replace_pass(here.poll, number)
    return here.back(f"priorities/{number}", "This is the new slip. The old code and link no longer work.")
