"""Read a certificate of stages, trusting nothing in it, and say what it shows about a valid allocation."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from lexnash.checker.level import is_level
from lexnash.checker.parties import Problem
from lexnash.checker.scores import Unconfirmed
from lexnash.checker.stage import Priced, Prices, Region, Stage
from lexnash.clock import Clock, OutOfTime
from lexnash.model.aims import Aims
from lexnash.model.numbers import Bundles

MOST_BITS = 100_000

_NUMBER = re.compile(r"-?[0-9a-f]{1,60000}")


@dataclass
class Finding:
    """The first `proved` aims are as good as they can be. The bound is for the allocations that do as well on them."""

    proved: int = 0
    is_optimal: bool = False
    log_upper_bound: float = math.inf


def confirm(aims: Aims, bundles: Bundles, stages: Any, clock: Clock) -> Finding:
    """`stages` has an entry for each aim in turn, which may be null where the aim is plainly at its best.

    Raises Unconfirmed if it is malformed. If time runs out, the finding says what was shown until then.
    """
    if type(stages) is not list or len(stages) > len(aims.order):
        raise Unconfirmed("its stages are missing or malformed")
    finding, values, problem = Finding(), aims.values(bundles), None
    if aims.without_needless(bundles) is not None:
        return finding
    with contextlib.suppress(OutOfTime):
        for index, entry in enumerate(stages):
            if index == len(values) or values[index] < aims.ideal(values[:index]):
                problem = problem or Problem(aims, clock)
                if entry is None or not _holds(_stage(problem, values[:index], entry), entry, bundles, finding):
                    break
            finding.proved += 1
    finding.is_optimal = finding.proved == len(aims.order)
    return finding


def _holds(stage: Stage, entry: dict[str, Any], bundles: Bundles, finding: Finding) -> bool:
    """Whether every leaf is closed. Where the aim is the welfare, this also notes its bound."""
    total, step, is_closed = stage.total(bundles), stage.step(), True
    highest = total
    for region, prices, claims_level in _leaves(stage, entry):
        priced = stage.price(region, prices, bundles)
        if priced.bound is not None:
            highest = max(highest, priced.bound)
            is_closed = is_closed and (
                closes(priced.bound, total, step) or (claims_level and _is_level(stage, priced, bundles))
            )
    if stage.scores is not None:
        mean = stage.scores.mean
        if weight := mean.served_weight(stage.problem.instance.utilities(bundles)):
            finding.log_upper_bound = stage.scores.log_welfare(highest, weight)
    return is_closed


def closes(bound: int | None, total: int, step: int) -> bool:
    """Whether the bound alone shows that nothing in the region beats this total."""
    return bound is None or bound < total + max(step, 1)


def _is_level(stage: Stage, priced: Priced, bundles: Bundles) -> bool:
    with contextlib.suppress(OutOfTime):
        return stage.scores is not None and is_level(stage, priced, bundles)
    return False


def _stage(problem: Problem, held: list[int], entry: Any) -> Stage:
    if type(entry) is not dict or type(entry.get("prices")) is not list or type(entry.get("tree")) is not list:
        raise Unconfirmed("a stage is malformed")
    shift = entry.get("shift", 0.0)
    if type(shift) not in (int, float) or not abs(shift) < 1e9:
        raise Unconfirmed("its shift is not a number within a billion of 0")
    return Stage(problem, held, float(shift), _index(entry.get("bits"), MOST_BITS + 1))


def _leaves(stage: Stage, entry: dict[str, Any]) -> Iterator[tuple[Region, Prices, bool]]:
    """The leaves of the tree, which is listed depth first. They cover every allocation, or this raises."""
    problem, waiting = stage.problem, [Region.whole(stage.problem)]
    for node in entry["tree"]:
        problem.clock.check()
        if type(node) is not dict or not waiting:
            raise Unconfirmed("its tree is malformed")
        if "prices" in node:
            prices = _prices(stage, entry["prices"][_index(node["prices"], len(entry["prices"]))])
            yield waiting.pop(), prices, node.get("level") is True
            continue
        good = _index(node.get("good"), len(problem.rows_of))
        team = problem.team_of[_index(node["agent"], len(problem.team_of))] if "agent" in node else None
        if good not in (problem.optional if team is None else problem.parties[team].slot_of):
            raise Unconfirmed("its tree splits on a good that is no choice")
        count = _index(node["count"], len(problem.rows_of)) if "count" in node else None
        waiting += reversed(waiting.pop().split(problem, good, team, count))
    if waiting:
        raise Unconfirmed("its tree leaves a branch out")


def _prices(stage: Stage, raw: Any) -> Prices:
    problem, links = stage.problem, {}
    rows = raw.get("rows") if type(raw) is dict else None
    if type(rows) is not list or len(rows) != stage.row_count or type(raw.get("links", [])) is not list:
        raise Unconfirmed("its prices do not fit this instance")
    for link in raw.get("links", []):
        if type(link) is not list or len(link) != 3 or _index(link[1], len(problem.rows_of)) not in problem.optional:
            raise Unconfirmed("a link is malformed")
        links[problem.team_of[_index(link[0], len(problem.team_of))], link[1]] = max(0, _number(link[2]))
    return Prices({row: price for row, price in enumerate(map(_number, rows)) if price}, links)


def _number(raw: Any) -> int:
    if type(raw) is not str or not _NUMBER.fullmatch(raw):
        raise Unconfirmed("a price is not a whole number in hexadecimal")
    return int(raw, 16)


def _index(raw: Any, size: int) -> int:
    if type(raw) is not int or not 0 <= raw < size:
        raise Unconfirmed("a number in it is out of range")
    return raw
