"""The rules and results that version 1 of the database held."""

import json
from typing import Any

from lexnash.errors import InputError
from lexnash.formats import json_text
from lexnash.model.instance import Instance
from lexnash.web.workspace.contents import Contents, contents_of
from lexnash.web.workspace.problem import Frame, Problem
from lexnash.web.workspace.shares import Share
from lexnash.web.workspace.steps import Proof, Publication, Step

#: Under this key, copies or min_copies → good → a count in place of the usual one.
_EXCEPTIONS = "exceptions"


def with_rules(bare: Instance, rules: dict[str, Any]) -> Instance:
    instance = bare.with_rules(**{key: value for key, value in rules.items() if key != _EXCEPTIONS})
    for key, counts in rules.get(_EXCEPTIONS, {}).items():
        usual = dict(zip(instance.goods, getattr(instance.rules, key).tolist()))
        instance = instance.with_rules(**{key: usual | counts})
    return instance


def contents_with(bare: Instance, rules_text: str) -> Contents:
    """A rule that no longer fits its file is kept as text, and stops a solve until it is removed."""
    rules, unread = json_text.loads(rules_text), []
    try:
        instance = with_rules(bare, rules)
    except InputError:
        given, rules = rules, {}
        for key in sorted(given, key=lambda own: own != "facts"):
            try:
                with_rules(bare, rules | {key: given[key]})
                rules[key] = given[key]
            except InputError as error:
                unread.append(["unread", {"key": key, "text": json_text.dumps(given[key]), "cause": str(error)}])
        instance = with_rules(bare, rules)
    contents = contents_of(instance, rules)
    contents.rules += unread
    return contents


def step_of(problem: Problem, result: bytes, was: dict[str, Any]) -> Step:
    """`was` has the allocation that was `kept`, and the job's `state` and `message`."""
    claims, is_current, kept = json.loads(result), was["state"] == "done", was["kept"]
    proof = Proof.of(claims, problem.mark if is_current else "", problem.book.names_mark, was["message"].split("\n")[0])
    frame = Frame(named=kept) if problem.setup.is_whole_file else Frame(kept=problem.numbered(kept or {}))
    return Step(problem.numbered(claims["allocation"]), [], frame, proof)


def publication_of(problem: Problem, was: dict[str, Any]) -> Publication:
    mark = problem.mark if was["state"] == "done" and was["is_published"] else ""
    named = was["published"] if problem.setup.is_whole_file else None
    return Publication(problem.numbered(was["published"]), mark, named)


def share_of(problem: Problem, person: int, old: dict[str, Any]) -> Share:
    """What a person was `told` stays as it was, in English."""
    options, instance = problem.book.ids["goods"], problem.plain
    valuation = instance.valuations[problem.book.place["agents"][person]]
    places = [[options[good], valuation.rank(instance.good_names.numbers[good]), False] for good in old["received"]]
    told = {key: old.get(key) for key in ("headline", "reasons", "method")}
    form = "ranks" if person in problem.answers else None
    return {"places": places, "missed": [], "form": form, "basis": "found", "told": told}
