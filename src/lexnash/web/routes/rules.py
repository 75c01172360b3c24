"""The page of the rules."""

import json
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse

from lexnash.model import facts
from lexnash.web.access import Refusal
from lexnash.web.routes.visits import TEMPLATES, Here, Sent
from lexnash.web.workspace import advice
from lexnash.web.workspace.blanks import TESTS
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.sentence import FURTHER
from lexnash.web.workspace.sentences import SENTENCES, on_offer, text_of
from lexnash.web.workspace.setup import KINDS, Rule, Setup
from lexnash.web.workspace.troubles import Trouble

_MOST_VALUES = 300  # that a field suggests

router = APIRouter(prefix="/polls/{poll}/rules", include_in_schema=False)


def _values(book: Rulebook) -> dict[int, list[str]]:
    columns = ((own.id, book.stated.draft.column(own.id)) for kind in KINDS for own in book.choosable(kind))
    return {number: list(map(facts.shown, column.holders))[:_MOST_VALUES] for number, column in columns if column}


def _part(setup: Setup, key: str, number: int | None) -> str:
    """Two people may add or change different rules at once."""
    return f"rule {key}" if SENTENCES[key].is_single else f"rule {number or setup.new_id()}"


@router.get("")
def rules_page(here: Here, add: str = "", edit: str = "") -> Response:
    book, problem = here.book, here.site.polls.problem(here.poll)
    rule = next((own for own in book.setup.rules if str(own.id) == edit and SENTENCES[own.sentence].topic), None)
    if add in SENTENCES and SENTENCES[add].topic:
        rule = (SENTENCES[add].is_single and book.setup.rule(add)) or Rule(0, add)
    shown: dict[str, Any] = {"sentences": SENTENCES, "further": FURTHER, "tests": TESTS, "edited": rule}
    shown["suggested"] = advice.suggested(book)
    shown |= {"on_offer": on_offer(book), "warnings": advice.warnings(problem)}
    job = here.site.boards.job(here.poll, "solve", problem.mark)
    shown["failed"] = [Trouble(text, tuple(rules)) for text, rules in json.loads(job["troubles"])] if job else []
    return here.page("rules", tab="rules", values=_values(book) if rule else {}, **shown)


@router.get("/check")
def check(here: Here) -> Response:
    """It may take some seconds, so the page asks once it is shown."""
    clashes = here.site.desk.clashes(here.poll, here.book, waits=True)
    top = TEMPLATES.get_template("top.html").render(here.values() | {"tab": "rules", "clashes": clashes})
    return JSONResponse(
        {"top": top, "rules": [number for own in clashes for number in own.rules], "clashes": len(clashes)}
    )


@router.post("")
def save(here: Here, form: Sent) -> Response:
    key, number = form.fields.text("sentence"), form.fields.whole("rule", "rule") or None
    if key not in SENTENCES or not SENTENCES[key].topic:
        raise Refusal(422, "There is no such kind of rule.")
    part = _part(here.site.polls.setup(here.poll), key, number)
    seen = form.seen if number or SENTENCES[key].is_single else None
    answers = here.site.polls.problem(here.poll).answers if key == "order" else None
    said = here.change(part, seen, lambda setup: advice.save_rule(setup, key, number, form.fields, answers))
    return here.back("priorities" if key == "rankings" else "rules", said)


@router.post("/suggested")
def take_suggestion(here: Here, form: Sent) -> Response:
    mark, is_declined = form.fields.text("which")[:64], "decline" in form.fields
    return here.back(
        "rules", here.change("rules", None, lambda own: advice.take_suggestion(own, mark, is_declined=is_declined))
    )


@router.post("/remove")
def remove(here: Here, form: Sent) -> Response:
    number, setup = form.fields.whole("rule", "rule"), here.site.polls.setup(here.poll)
    if (rule := next((own for own in setup.rules if own.id == number), None)) is None:
        return here.back("rules", "That rule was removed already.")

    def edit(setup: Setup) -> str:
        setup.rules = [own for own in setup.rules if own.id != number]
        return f"Removed the rule: {text_of(rule, here.book)}"

    return here.back("rules", here.change(_part(setup, rule.sentence, number), form.seen, edit))
