"""Rules that the columns ask for, and what the rules do that may not be meant. And the saving of a rule."""

import re
import secrets
from collections.abc import Iterator, Mapping
from typing import Any

from lexnash.errors import InputError, listing, suggestion
from lexnash.formats.options import DATE_ORDERS
from lexnash.formats.suggestions import suggestions
from lexnash.formats.tables import words
from lexnash.formats.tables.facts import remarks_on_used
from lexnash.formats.tables.spelling import key_of
from lexnash.model import facts
from lexnash.model.teams import team_warnings
from lexnash.model.words import capitalised
from lexnash.web.workspace import applicants, timing
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.blanks import ROW_KEYS, Blanks, Fields, steps_in
from lexnash.web.workspace.contents import sentences_for
from lexnash.web.workspace.draft import Draft
from lexnash.web.workspace.merging import blanks_for
from lexnash.web.workspace.order import UnclearDates, common_order
from lexnash.web.workspace.pasting import Question
from lexnash.web.workspace.problem import Problem
from lexnash.web.workspace.rankers import follow
from lexnash.web.workspace.rulebook import Rulebook, columns_in, digest
from lexnash.web.workspace.sentences import OF_PRIORITY, SENTENCES, text_of
from lexnash.web.workspace.setup import KINDS, Lot, Rule, Setup
from lexnash.web.workspace.statements import name_parts

_MOST_WARNINGS = 20
_RIVALRY = re.compile("institut|affiliat|universit|company|employer|organi[sz]ation|department|lab|team")
_BEFORE = re.compile("exclu|barred|forbid|last|previous|already|before")


def suggested(book: Rulebook) -> dict[str, list[Rule]]:
    """By a mark, one or more rules that have no numbers yet."""
    if (instance := book.stated.instance) is None:
        return {}
    setup, rules = book.setup, instance.rules
    used = {column for rule in setup.rules for column in columns_in(rule)}
    numbers: dict[str, Any] = dict(book.ids)
    for kind in KINDS:
        table = setup.table(kind)
        numbers[f"{kind} columns"] = {table.fact_title(own): own.id for own in table.fact_columns()}
    found = [[rule] for rule in _limits_of_groups(book) if rule.blanks["limit"] not in used]
    found += [[rule] for rule in _columns_of_options(book) if rule.blanks["agent"] not in used]
    for each in suggestions(instance):
        if "friends" in each.rule:
            found.append([Rule(0, "friends_column", {"agent": numbers["agents columns"][own]}) for own in each.columns])
        elif "sizes" not in each.rule and not any(
            "sum" in own or ("agents_by" not in own and "goods" not in own) for own in each.rule.get("quotas", ())
        ):
            found.append([Rule(0, key, blanks_for(entry, numbers)) for key, entry in sentences_for(each.rule)])
    alike = [own[0].blanks for own in found if own and own[0].sentence == "eligible"]
    found += [[Rule(0, "never_alike", own)] for own in alike if _RIVALRY.search(words.heading(book.title(own["good"])))]
    found += [[rule] for rule in _columns_of_people(book)]
    found = [
        own for own in found if own and (own[0].sentence == "group_limits" or own[0].blanks.get("good") not in used)
    ]
    if rules.min_copies.max() > 1 and not setup.rule("optional"):
        found.append([Rule(0, "optional")])
    if setup.goods.with_role("period") and not setup.rule("per_period"):
        found.append([Rule(0, "per_period", {"how": "exactly"})])
    stated = [(rule.sentence, rule.blanks) for rule in setup.rules]
    fresh = {digest(own): own for own in found if own and (own[0].sentence, own[0].blanks) not in stated}
    return {mark: own for mark, own in fresh.items() if mark not in setup.declined}


def first_unused(book: Rulebook) -> str:
    return next((text_of(own[0], book) for own in suggested(book).values()), "")


def take_suggestion(setup: Setup, mark: str, *, is_declined: bool) -> str:
    book = Rulebook(setup)
    rules = suggested(book).get(mark, [])
    if is_declined:
        setup.declined.append(mark)
        return "That rule is no longer suggested. You can still add it from the list."
    return " ".join(f"Added the rule: {text_of(setup.add_rule(own.sentence, own.blanks), book)}" for own in rules)


def _columns_of_options(book: Rulebook) -> Iterator[Rule]:
    """Such as "Pre-allocated", whose cells name options. Numbers are alike by chance."""
    known = {key_of(name) for name in (*book.ids["goods"], *book.setup.goods.of_role("name").values())}
    for column in (own for own in book.setup.agents.columns if own.role == "fact"):
        texts = list(book.setup.agents.texts(column).values())[:200]
        firsts = [re.split("[;,]", text)[0] for text in texts if not text.isdigit()]
        if 2 * sum(key_of(first) in known or key_of(text) in known for first, text in zip(firsts, texts)) > len(texts):
            is_ban = words.APART.search(words.heading(column.title)) or _BEFORE.search(words.heading(column.title))
            yield Rule(0, "forbidden_column" if is_ban else "required_column", {"agent": column.id})


def _columns_of_people(book: Rulebook) -> Iterator[Rule]:
    known = set(map(key_of, book.ids["agents"]))
    for column in (own for own in book.setup.goods.columns if own.role == "fact"):
        parts = (part for text in book.setup.goods.texts(column).values() for part in name_parts(text))
        if any(key_of(part) in known and not part.isdigit() for part in parts):
            yield Rule(0, "never_named", {"good": column.id})


def _limits_of_groups(book: Rulebook) -> Iterator[Rule]:
    """Such as "Supervisor max" beside "Supervisor"."""
    table = book.setup.goods
    columns = [own for own in table.fact_columns() if own.role in ("fact", "leader") and table.texts(own)]
    for limit in columns:
        heading = words.heading(limit.title)
        if (words.MOST.search(heading) or words.SEATS.search(heading)) and all(
            map(str.isdigit, table.texts(limit).values())
        ):
            for group in (own for own in columns if own is not limit and words.is_about(limit.title, own.title)):
                yield Rule(0, "group_limits", {"good": group.id, "limit": limit.id})


def warnings(problem: Problem) -> list[str]:
    book = problem.book
    if (instance := book.stated.instance) is None:
        return []
    found = [text for rule in instance.rules.all for text in rule.warnings()]
    found = [text if text.split(" ")[0] not in ("with", "the", "nobody") else capitalised(text) for text in found]
    found += map(capitalised, remarks_on_used(instance, book.notes))
    for rule in book.setup.rules:
        for test in (test for test in _tests(rule.blanks) if "values" in test):
            if gone := [str(own) for own in test["values"] if own not in book.stated.draft.held_values(test)]:
                found.append(
                    f"No row has the {book.title(test['column'])} {listing(gone)} any more: {text_of(rule, book)}"
                )
    found += [*_without_a_limit(book), *_bare_options(book), *applicants.warnings(problem)]
    shares = book.numbers("weights")
    blank = [name for name in instance.agents if name not in shares]
    if blank and any(share < 1 or share >= 10 for share in shares.values()):
        found.append(f"The share of {listing(blank)} is blank, and so counts as 1. Is that meant?")
    if instance.rules.together and problem.answers:
        found += [f"With the answers so far, {text}" for text in team_warnings(problem.plain, names_flags=False)]
    return list(dict.fromkeys(found))[:_MOST_WARNINGS]


def _without_a_limit(book: Rulebook) -> Iterator[str]:
    table = book.setup.goods
    for rule in (rule for rule in book.setup.rules if rule.sentence == "group_limits"):
        groups, limits = (table.texts(table.column(rule.blanks[key])) for key in ("good", "limit"))
        limited = {name for row, name in groups.items() if row in limits}
        for name in dict.fromkeys(name for name in groups.values() if name not in limited):
            yield f"{name} has no {book.title(rule.blanks['limit'])}, and so no limit.{suggestion(name, limited)}"


def _bare_options(book: Rulebook) -> Iterator[str]:
    """A choice that was mistyped in a file becomes an option of which nothing else is known."""
    table = book.setup.goods
    own = {column.id for column in table.columns if column.role in ("name", "period") or not column.is_fact}
    bare = [book.labels["goods"][row] for row, cells in table.rows.items() if own.issuperset(cells)]
    if book.setup.file and 0 < 3 * len(bare) <= len(table.rows):
        yield f"Your table says nothing of {listing(bare)}. If that is a typo in someone's answer, remove it."


def _tests(blanks: Blanks) -> Iterator[dict[str, Any]]:
    return (test for key in blanks.keys() & ROW_KEYS.keys() for test in blanks[key].get("tests", ()))


def _settle_times(book: Rulebook, blanks: Blanks, fields: Fields, answers: Mapping[int, Answer]) -> None:
    """Where the times of the answers are not known, offer a column that has them."""
    if not (cause := timing.fault(book, blanks, answers)):
        return
    columns = {str(own): f"Go by the earliest {title}" for own, title in timing.columns_of_times(book).items()}
    if (chosen := fields.text("times")) not in columns:
        raise Question(cause, "times", columns) if columns else InputError(cause)
    next(step for step in steps_in(blanks) if step["by"] == "time").update(by=int(chosen), first="low")


def _settle_order(book: Rulebook, blanks: Blanks, fields: Fields, answers: Mapping[int, Answer]) -> None:
    """A lot is drawn only once, so that nobody can draw until it suits them."""
    _settle_times(book, blanks, fields, answers)
    steps = [(step["by"], step.get("value")) for step in steps_in(blanks)]
    if len(set(steps)) < len(steps):
        raise InputError("Go by each thing only once.")
    if ("lot", None) in steps and book.setup.lot is None:
        book.setup.lot = Lot(100_000 + secrets.randbelow(900_000), len(answers))
    if fields.text("dates") in DATE_ORDERS:
        blanks["dates"] = fields.text("dates")
    try:
        if book.is_filled:
            common_order(Draft(book, book.facts), blanks, {})
    except UnclearDates as doubt:
        raise Question(doubt.cause, "dates", doubt.readings) from None


def save_rule(
    setup: Setup, key: str, number: int | None, fields: Fields, answers: Mapping[int, Answer] | None = None
) -> str:
    """Add a rule, or replace the one with this number. One that the library would not take is refused."""
    book, sentence = Rulebook(setup), SENTENCES[key]
    blanks = sentence.read(fields, book)
    before = book.stated.faults if any(map(setup.rule, OF_PRIORITY)) else {}
    for test in (test for test in _tests(blanks) if "values" in test and book.is_filled):
        if (column := book.stated.draft.column(test["column"])) is None:
            raise InputError(f"The column {book.title(test['column'])} is empty. Fill it in first.")
        spelt = {key_of(facts.shown(own)): facts.shown(own) for own in column.holders}
        test["values"] = [
            own if facts.key_of(own) in column.holders else spelt.get(key_of(own), own) for own in test["values"]
        ]
        for value in test["values"]:
            column.known(value, "This rule")
    if key in ("together", "apart", "conflicts") and any(len(own.get("ids", "..")) < 2 for own in blanks.values()):
        raise InputError("Name at least two.")
    rule = next((own for own in setup.rules if own.id == number and own.sentence == key), None)
    if number is not None and rule is None:
        raise InputError("That rule has been removed. Add it again, if it is needed.")
    twin = next(
        (own for own in setup.rules if own.sentence == key and (sentence.is_single or own.blanks == blanks)), None
    )
    rule, verb = (rule or twin or setup.add_rule(key), "Changed a rule to" if rule or twin else "Added the rule")
    if key == "order":
        _settle_order(book, blanks, fields, answers or {})
    rule.blanks = blanks
    follow(setup)
    faults = Rulebook(setup).stated.faults
    spoilt = [own.id for own in setup.rules if own.sentence in OF_PRIORITY and own.id not in before]
    for fault in filter(None, map(faults.get, [rule.id, *spoilt])):
        raise InputError(fault)
    return f"{verb}: {text_of(rule, book)}"
