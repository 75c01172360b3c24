"""The page of one allocation's settings, and its address without a tab."""

from datetime import date

from fastapi import APIRouter, Response

from lexnash.errors import InputError
from lexnash.web import caps
from lexnash.web.routes.answers import answers_page
from lexnash.web.routes.result import result_page
from lexnash.web.routes.tables import options_page
from lexnash.web.routes.visits import Here, Sent, attachment
from lexnash.web.storage import backups
from lexnash.web.workspace.editing import check_text
from lexnash.web.workspace.setup import Setup

OBJECTIVES = {
    "nash": "A fair balance: a gain counts for more when it goes to someone who has little",
    "worst-off": "As few as possible get a low choice",
    "first-choices": "As many as possible get their first choice",
}

_LONGEST_NOUN = 40

router = APIRouter(prefix="/polls/{poll}", include_in_schema=False)


@router.get("")
def first_page(here: Here) -> Response:
    """The step that the work has reached."""
    if here.site.boards.count(here.poll) or here.poll in here.site.jobs.running:
        return result_page(here)
    return (
        answers_page(here)
        if here.book.setup.file or here.site.ballots.count_answered(here.poll)
        else options_page(here)
    )


@router.get("/settings")
def settings_page(here: Here) -> Response:
    link = f"{here.address}/polls/{here.poll}#key={here.site.sessions.key_of(here.poll)}"
    return here.page("settings", tab="settings", link=link, objectives=OBJECTIVES)


@router.post("/words")
def set_words(here: Here, form: Sent) -> Response:
    def edit(setup: Setup) -> str:
        setup.title = form.fields.text("title")
        for kind in ("agent", "good"):
            setup.nouns[kind] = [
                check_text(form.fields.text(own), "A word", _LONGEST_NOUN) for own in (kind, f"{kind}s")
            ]
        return f"The title is {setup.title}, for {setup.words.agents} and {setup.words.goods}."

    return here.back("settings", here.change("words", form.seen, edit))


@router.post("/solving")
def set_solving(here: Here, form: Sent) -> Response:
    fields, instance = form.fields, here.book.stated.instance
    if (objective := fields.text("objective")) not in OBJECTIVES:
        raise InputError("Choose what counts as best.")
    if objective != "nash" and instance is not None and instance.rules.layout.most_goods.max() > 1:
        raise InputError(f"That works only if each {here.book.words.agent} gets at most one {here.book.words.good}.")
    seconds = fields.whole("time_limit", "The time limit", 1, int(caps.SOLVE_SECONDS))
    given = {
        "objective": None if objective == "nash" else objective,
        "seed": fields.whole("seed", "The lot"),
        "time_limit": seconds,
    }

    def edit(setup: Setup) -> str:
        setup.solving = {key: value for key, value in given.items() if value is not None}
        return f"Saved what counts as best. {OBJECTIVES[objective]}."

    return here.back("settings", here.change("solving", form.seen, edit))


@router.post("/key")
def replace_key(here: Here, _: Sent) -> Response:
    here.site.sessions.replace_key(here.poll, here.session)
    return here.back("settings", "The link is new. The old one no longer works.")


@router.get("/backup")
def back_up(here: Here) -> Response:
    return attachment(f"allocation-{date.today()}.zip", backups.backup(here.site.store, here.poll))


@router.post("/delete")
def delete(here: Here, _: Sent) -> Response:
    return here.go("/" if here.site.delete(here.poll) else "/?lingers", "It is deleted.")
