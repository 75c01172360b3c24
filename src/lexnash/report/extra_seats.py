"""Where one more seat would help most."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from lexnash.clock import Clock
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.tally import Move
from lexnash.report.causes import Causes
from lexnash.report.standing import moved

_LONGEST_CHAIN = 6
_TRIES = 8  # candidates for each step of a chain
_MOST_TESTED = 10  # chains under priorities, where a test reads every agent
_FOR_WANT_OF_A_SEAT = ("full", "rule", "outranked", "outranked in group", "outranked or fixed")
_PLACED = 1e6  # a ranked place for someone who had none counts before any other gain

#: "copies" and a good, or "groups" and a place in that list.
Limit = tuple[str, Any]


class ExtraSeat(NamedTuple):
    """With `limit` one higher, these `moves` keep every rule. They help each of the `agents` and harm nobody."""

    limit: Limit
    agents: list[int]
    moves: list[Move]
    gain: float


class _Step(NamedTuple):
    gain: float
    moves: list[Move]
    frees: list[Limit]


def extra_seats(instance: Instance, bundles: Bundles, clock: Clock) -> list[ExtraSeat]:
    """The best first. The bundles must keep the rules.

    Someone takes the new seat, someone else takes theirs, and so on. Each chain is checked, so its gain is sure,
    and solving again may gain more. It costs one test for each good that anyone would rather have had.
    Under priorities only the best few chains are checked, and those that pass someone over are dropped.
    """
    causes = Causes(instance, bundles)
    steps = _steps(instance, causes, bundles, clock)
    worth: dict[Limit, float] = defaultdict(float)
    for _ in range(_LONGEST_CHAIN):
        ahead = {limit: max(_with_what_follows(step, worth) for step in own) for limit, own in steps.items()}
        worth = defaultdict(float, ahead)
    for own in steps.values():
        own.sort(key=lambda step: -_with_what_follows(step, worth))
    chains = (_chain(limit, steps, worth, causes) for limit in list(steps) if not clock.expired())
    best = sorted((chain for chain in chains if chain.agents), key=lambda chain: -chain.gain)
    if causes.standing is None:
        return best
    tested = (chain for chain in best[:_MOST_TESTED] if not clock.expired())
    return [chain for chain in tested if _passes_nobody_over(instance, bundles, chain)]


def _passes_nobody_over(instance: Instance, bundles: Bundles, chain: ExtraSeat) -> bool:
    (key, part), rules = chain.limit, instance.rules
    if key == "copies":
        wider = instance.with_rules(
            copies={
                name: count + (good == part)
                for good, (name, count) in enumerate(zip(instance.goods, rules.copies.tolist()))
            }
        )
    else:
        groups = rules.to_dict()["groups"]
        wider = instance.with_rules(groups=[own | {"max": own["max"] + (k == part)} for k, own in enumerate(groups)])
    return not any(wider.rules.rivals_in(moved(bundles, chain.moves)).passed_over())


def _with_what_follows(step: _Step, worth: dict[Limit, float]) -> float:
    return step.gain + max((worth[limit] for limit in step.frees), default=0.0)


def _steps(instance: Instance, causes: Causes, bundles: Bundles, clock: Clock) -> dict[Limit, list[_Step]]:
    """The moves that one limit alone stands in the way of."""
    steps: dict[Limit, list[_Step]] = {}
    for agent, valuation in enumerate(instance.valuations):
        if agent in causes.team_of or instance.rules.sizes.of(agent) > 1 or clock.expired():
            continue
        for wish in causes.wishes(agent):
            if causes.cause(agent, wish).kind not in _FOR_WANT_OF_A_SEAT:
                continue
            moves = causes.moves(agent, wish)
            limits = [row.origin for row in causes.tally.broken(moves)]
            if len(limits) == 1 and (limit := limits[0]) and limit[0] in ("copies", "groups"):
                before = valuation.utility(bundles[agent])
                after = before + valuation.value(wish.good) - valuation.utility(wish.given)
                gain = numbers.log(after / before) if before else _PLACED + numbers.log(after)
                frees: list[Limit] = [("copies", good) for good in wish.given]
                frees += [("groups", group) for good in wish.given for group in instance.rules.groups_of[good]]
                weight = math.exp(min(50.0, numbers.log(instance.entitlements[agent] / instance.entitlements[0])))
                steps.setdefault(limit, []).append(_Step(weight * gain, moves, frees))
    return steps if causes.standing is None else {limit: _next_in_line(instance, own) for limit, own in steps.items()}


def _next_in_line(instance: Instance, steps: list[_Step]) -> list[_Step]:
    """Under priorities a seat must go to one of the highest who want it, and be the best that it opens to them."""
    firsts: dict[int, _Step] = {}
    for step in steps:
        firsts.setdefault(step.moves[0][0], step)
    queues = {agent: instance.rules.priorities.of_good[step.moves[0][1]] for agent, step in firsts.items()}
    tiers = {agent: 0 if queue is None else queue.tier([agent]) for agent, queue in queues.items()}
    highest: dict[Any, int] = {}
    for agent, queue in queues.items():
        highest[queue] = min(highest.get(queue, tiers[agent]), tiers[agent])
    return [step for agent, step in firsts.items() if tiers[agent] == highest[queues[agent]]]


def _chain(limit: Limit, steps: dict[Limit, list[_Step]], worth: dict[Limit, float], causes: Causes) -> ExtraSeat:
    chain, free = ExtraSeat(limit, [], [], 0.0), limit
    while len(chain.agents) < _LONGEST_CHAIN:
        fresh = (step for step in steps.get(free, [])[:_TRIES] if step.moves[0][0] not in chain.agents)
        if (step := next((each for each in fresh if _fits(limit, chain.moves + each.moves, causes)), None)) is None:
            break
        chain = ExtraSeat(limit, [*chain.agents, step.moves[0][0]], chain.moves + step.moves, chain.gain + step.gain)
        if not step.frees:
            break
        free = max(step.frees, key=worth.__getitem__)
    return chain


def _fits(limit: Limit, moves: list[Move], causes: Causes) -> bool:
    """Whether the moves break nothing but this limit, and that by one."""
    tally = causes.tally
    if any(row.origin != limit for row in tally.broken(moves)) or not tally.keeps_own_rules(moves):
        return False
    rows = ((tally.row(number), tally.sums[number] + change) for number, change in tally.changes(moves).items())
    return all(total == row.most + 1 >= row.least for row, total in rows if row.origin == limit)
