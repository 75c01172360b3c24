"""What a worker can be asked to do. Orders and endings are plain values, so that they can cross between processes."""

import dataclasses
import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from lexnash.checks.validity import is_valid
from lexnash.clock import Clock, Progress
from lexnash.engine.clash import check_rules, clash_in
from lexnash.engine.outcome import Outcome
from lexnash.errors import InfeasibleError, InputError, LexnashError
from lexnash.formats import json_text
from lexnash.formats.options import Notes
from lexnash.formats.reader import kept_pairs
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.model.result import Result
from lexnash.report import page
from lexnash.report.headline import headline
from lexnash.report.output import result_bytes
from lexnash.solving.compare import compare
from lexnash.solving.solve import build_result, solve
from lexnash.web import caps, file_errands
from lexnash.web.workspace import ranking_table, released, troubles
from lexnash.web.workspace.answers import Answer
from lexnash.web.workspace.problem import Frame, Pair, Problem
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.setup import Setup
from lexnash.web.workspace.steps import Proof, Step
from lexnash.web.workspace.troubles import Trouble

_CHECKING_SECONDS = 20.0  # for the fairness of a result that is written again

Uploaded = dict[str, tuple[str, bytes]]
Listener = Callable[[Progress], None]


@dataclass
class Order:
    """`kind` is a key of ERRANDS. To "write" is to make the file `name` of these `places` and that `result`.

    For "rankings", `name` has the reader's options in JSON.
    """

    kind: str
    setup: Setup
    answers: dict[int, Answer] = field(default_factory=dict)
    frame: Frame = field(default_factory=Frame)
    uploads: Uploaded = field(default_factory=dict)
    name: str = ""
    places: list[Pair] = field(default_factory=list)
    result: bytes | None = None
    most_bytes: int = 0


@dataclass
class Ending:
    """`state` is "done", "refused" if the input is at fault, or "failed"."""

    state: str
    message: str = ""
    value: Any = None
    clash: list[str] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)


def run(order: Order, listener: Listener) -> Ending:
    problem = Problem(Rulebook(order.setup), order.answers)
    try:
        return Ending("done", value=ERRANDS[order.kind](order, problem, listener))
    except InfeasibleError as error:
        clash, book, found = clash_in(error), problem.book, []
        if not order.setup.is_whole_file:
            found = (
                troubles.of_clash(book, problem.plain, clash)
                if clash
                else troubles.of_fixed_places(book, problem.instance(order.frame))
            )
        return Ending("refused", str(error), clash=list(error.rules), troubles=found)
    except LexnashError as error:
        return Ending("refused", str(error))


def _instance(order: Order, problem: Problem) -> Instance:
    if not (file := order.setup.file) or not file.is_whole:
        return problem.instance(order.frame)
    problem.book.check()
    instance = file_errands.reading(order.uploads, file.reading).instance
    instance = released.with_rules(instance, json_text.loads(file.released["rules"])) if file.released else instance
    periods = order.setup.rule("per_period")
    instance = instance.with_rules(
        **problem.book.stated.draft.keys, place_everyone=periods and periods.blanks["how"] == "exactly"
    )
    if order.frame.named is None:
        return instance
    return instance.with_rules(keep=kept_pairs(instance, {"allocation": order.frame.named}, Notes()))


def _solve(order: Order, problem: Problem, listener: Listener) -> tuple[Step, bytes]:
    result = solve(_instance(order, problem), progress=listener, **order.setup.solving)
    listener(Progress("saving", result.stats["seconds"]))
    proof = Proof.of(vars(result), problem.mark, problem.book.names_mark, headline(result))
    return Step(problem.numbered(result.allocation), order.frame.pins, order.frame, proof), result_bytes(
        result, ".json"
    )


def _compare(order: Order, problem: Problem, listener: Listener) -> bytes:
    compared = compare(_instance(order, problem), progress=listener, **order.setup.solving)
    return page.comparison(compared, order.setup.title).encode()


def _check(order: Order, problem: Problem, _: Listener) -> bool:
    """With no answers and every place allowed, so a clash here is one whatever people will say."""
    instance = problem.instance(order.frame).with_rules(allow_unranked=True, priorities=None)
    return check_rules(instance, Clock(caps.CHECK_SECONDS))


def _write(order: Order, problem: Problem, _: Listener) -> bytes:
    instance = _instance(order, problem)
    if order.name == "instance.json":
        return (json_text.dumps(instance.to_dict()) + "\n").encode()
    if not order.setup.is_whole_file:
        problem.priorities.add_origin(instance)
    by = "good" if order.name == "rosters.csv" else "agent"
    return result_bytes(
        _result(order, problem, instance), os.path.splitext(order.name)[1], by=by, source=order.setup.title
    )


def _result(order: Order, problem: Problem, instance: Instance) -> Result:
    """The saved one under the present names, or one that was made by hand, whose bound needs no proof."""
    claims = json.loads(order.result or "{}")
    bundles = instance.numbered(claims["allocation"]) if order.setup.is_whole_file else problem.bundles(order.places)
    if not is_valid(instance, bundles):
        raise InputError("This allocation breaks a rule. Mend that, or solve again.")
    outcome = Outcome(
        bundles, claims.get("status") == "optimal", None, claims.get("log_upper_bound", instance.largest_log)
    )
    outcome.stats = claims.get("stats", {"served_weight_proved": False, "changed_by_hand": True})
    result = build_result(
        instance, PowerMean(instance.entitlements), claims.get("method", "auto"), outcome, Clock(_CHECKING_SECONDS),
        aim=claims.get("objective"), seed=claims.get("seed"),
    )  # fmt: skip
    return dataclasses.replace(result, certificate=claims.get("certificate", {}))


ERRANDS: dict[str, Callable[[Order, Problem, Listener], Any]] = {
    "read": lambda order, *_: file_errands.read(order.setup, order.uploads),
    "look": lambda order, *_: file_errands.look(order.setup, order.uploads, order.name),
    "sheets": lambda order, *_: file_errands.sheets(order.uploads, order.name),
    "rankings": lambda order, own, _: ranking_table.read(own.book, *order.uploads["rankings"], json.loads(order.name)),
    "solve": _solve, "compare": _compare, "check": _check, "write": _write,
}  # fmt: skip
