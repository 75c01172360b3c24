"""The order in which the people go first everywhere: by columns, by the time of the answer, and by lot."""

import hashlib
from collections.abc import Mapping
from typing import Any

from lexnash.errors import InputError
from lexnash.formats.doubts import Doubt
from lexnash.formats.priorities import Criterion, common_ranking
from lexnash.formats.tables.spelling import key_of
from lexnash.model import facts
from lexnash.model.words import Step
from lexnash.web.workspace.blanks import steps_in
from lexnash.web.workspace.draft import Draft
from lexnash.web.workspace.setup import Tiers


class UnclearDates(InputError):
    """`readings` has each way to read them, with what that makes of one date."""

    def __init__(self, cause: str, readings: dict[str, str]) -> None:
        super().__init__(f"{cause} Change the rule, and say which is meant.")
        self.cause, self.readings = cause, readings


def _ticket(seed: int, person: int) -> int:
    """By the lasting number, so that no new name and no other person changes it."""
    return int.from_bytes(hashlib.sha256(f"{seed} {person}".encode()).digest()[:8])


def column_for(draft: Draft, step: Mapping[str, Any], times: Mapping[int, int]) -> facts.Column:
    """What one step sorts."""
    lookup, by = draft.lookup, step["by"]
    names, setup = lookup.labels["agents"], lookup.setup
    values: Mapping[int, Any]
    if by == "time":
        values = times
    elif by == "lot":
        assert setup.lot is not None
        values = {person: _ticket(setup.lot.seed, person) for person in names}
    elif step["first"] == "is":
        texts = setup.agents.texts(lookup.columns[by][1]).items()
        values = {person: 1 for person, text in texts if key_of(text) == key_of(step["value"])}
    elif not lookup.columns[by][1].is_fact:  # such as the order that a file gave
        values = setup.agents.texts(lookup.columns[by][1])
    elif (column := draft.column(by)) is not None:
        return column
    else:
        raise InputError(f"The column {lookup.title(by)} is empty. Fill it in, or remove this rule.")
    cells = {names[person]: facts.read_cell(value, "") for person, value in values.items()}
    return facts.Column(by if isinstance(by, str) else lookup.title(by), "agents", cells)


def common_order(draft: Draft, blanks: Mapping[str, Any], times: Mapping[int, int]) -> Tiers:
    """Those of whom no step says anything are left out, and so tie for last."""
    ids, places = draft.lookup.ids["agents"], []
    for step in steps_in(blanks):
        if (column := column_for(draft, step, times)).cells:
            places.append((column, _places(column, step.get("first") == "high", blanks.get("dates"))))
    tiers: dict[tuple[int, ...], list[int]] = {}
    for name, person in ids.items():
        if any(name in column.cells for column, _ in places):
            tiers.setdefault(tuple(own.get(name, len(ids)) for _, own in places), []).append(person)
    return [tiers[key] for key in sorted(tiers)]


def steps_of(draft: Draft, blanks: Mapping[str, Any]) -> list[Step] | None:
    """For a report. None if a step is neither a lot nor a column of facts, as a report knows no other."""
    lookup, found = draft.lookup, []
    for step in steps_in(blanks):
        column = lookup.columns[step["by"]][1] if "first" in step else None
        if step["by"] != "lot" and not (column and column.is_fact):
            return None
        if (values := column_for(draft, step, {})).cells:
            levels = _places(values, step.get("first") == "high", blanks.get("dates"))
            found.append(Step(lookup.setup.agents.fact_title(column) if column else None, levels))
        elif column:  # nobody has the value that goes first
            return None
    return found


def _places(column: facts.Column, is_highest_first: bool, date_order: str | None) -> dict[str, int]:
    """Each column is read on its own, since two may have one title."""
    criterion, names = Criterion(column.name, "high" if is_highest_first else "low"), list(column.cells)
    try:
        ranking = common_ranking(names, facts.Facts.of([column]), [criterion], date_order=date_order)
    except InputError as error:
        cause = (error.cause if isinstance(error, Doubt) else str(error)).partition(": ")[2].partition(" Give ")[0]
        cause = cause[:1].upper() + cause[1:]
        if isinstance(error, Doubt) and error.topic == "dates":
            raise UnclearDates(cause, {own.options["dates"]: own.case for own in error.remedies}) from None
        advice = " Pick one of its values to go first, or add a column of numbers." * ("no known order" in cause)
        raise InputError(cause + advice) from None
    return {name: place for place, tie in enumerate(ranking) for name in ([tie] if isinstance(tie, str) else tie)}
