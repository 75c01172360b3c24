"""The hot kernel: gather each party's goods at their prices, and hand the likely ones to the search.

A lone agent is searched by its top good, which rules out most goods below it and keeps values within a double.
"""

import math
from typing import Any, NamedTuple

from lexnash.pricing.goal import WHOLE_GOOD
from lexnash.pricing.lists import Caps, Lists
from lexnash.pricing.score import Curve, log_sum, score_of, slope_of
from lexnash.pricing.search_kernel import Desk, Task, keep, search, use
from lexnash.pricing.sorting import cheapest

BEST, NEAR, SHORTLIST = 0, 1, 2
NO_MOST = 2**40

_BATCH = 16
_SMALLEST_AMOUNT = 1e-100  # a team's values are raised to this part of the member's largest


class Offer(NamedTuple):
    """A position costs `common[good]` for each member, plus `extra[position]`. A closed good costs ∞."""

    common: Any
    extra: Any
    weight: Any  # this and the next two are for each member
    bonus: Any
    idle: Any
    list_of: Any  # this and the next two are for each group
    first_decision: Any
    floor: Any  # but for BEST
    place: Any  # this and the next two are for each decision
    count: Any  # type: ignore[assignment]
    is_more: Any
    excess_logs: Any  # for SHORTLIST: at most the logarithm of each good's exact common cost, less the gap


class Request(NamedTuple):
    mode: int
    p: float
    shift: float
    tolerance: float
    noise: float
    window: float  # no bundle is wanted that is further below the best
    has_rebates: bool  # whether any cost is negative
    most_listed: int
    steps: int  # after about this many, the party in hand is cut short and the call ends


class Items(NamedTuple):
    """The free goods that are gathered so far, best first. The marks are by place in the party's list."""

    position: Any
    slot: Any
    cost: Any
    count: Any  # type: ignore[assignment]
    next: Any  # position
    fixed: Any  # how many goods must be taken; −1 if they cannot be
    fixed_cost: Any
    spots: Any
    mark: Any  # 1 for forced and −1 for banned
    slot_least: Any
    slot_most: Any


class Answers(NamedTuple):
    """For each group a ceiling on any surplus, or for NEAR how many bundles. SHORTLIST marks slots."""

    ceiling: Any
    is_shortlisted: Any


class Party(NamedTuple):
    group: int
    own: int  # its list
    first: int
    end: int
    members: int
    is_decided: bool  # whether it has forced goods or decisions


def price_groups(
    groups: Any, lists: Lists, caps: Caps, offer: Offer, request: Request, items: Items, desk: Desk, out: Answers
) -> int:
    """Maximise each party's worth less its costs, list the bundles near that, or mark the slots that those may use.

    No bundle exceeds the ceiling, rounding included. On lexicographic values it looks about log₂(1 / tolerance) goods
    below the top one. Returns the number of groups done. If no steps are then left, the last one was cut short.
    """
    standing, found = desk.standing, desk.found
    standing.steps_left[0], standing.steps_done[0], found.filled[0] = request.steps, 0, 0
    for index in range(len(groups)):
        party = party_of(groups[index], lists, offer)
        bundles, filled = max(1, request.most_listed), found.end[found.filled[0] - 1] if found.filled[0] else 0
        is_full = found.filled[0] + bundles > len(found.end)
        if is_full or filled + bundles * lists.most[party.own] > len(found.positions) or standing.steps_left[0] < 0:
            return index
        begin(party, request.tolerance, -math.inf if request.mode == BEST else offer.floor[party.group], items, desk)
        mark(party, True, offer, items)
        _price(party, lists, caps, offer, request, items, desk, out)
        mark(party, False, offer, items)
        if standing.steps_left[0] >= 0:
            standing.steps_done[0] = request.steps - standing.steps_left[0]
        out.ceiling[party.group] = max(standing.reach[0], standing.floor[0]) + request.tolerance
        if request.mode == NEAR:
            out.ceiling[party.group] = standing.listed[0]
        elif request.mode == BEST and standing.best[0] > -math.inf:
            keep(party.group, standing.best[0], standing, found)
    return len(groups)


def party_of(group: int, lists: Lists, offer: Offer) -> Party:
    own = offer.list_of[group]
    is_decided = lists.has_forced[own] or offer.first_decision[group] < offer.first_decision[group + 1]
    members = lists.member_start[own + 1] - lists.member_start[own]
    return Party(group, own, lists.start[own], lists.start[own + 1], members, is_decided)


def begin(party: Party, tolerance: Any, floor: Any, items: Items, desk: Desk) -> None:
    standing = desk.standing
    standing.best[0], standing.floor[0], standing.reach[0], standing.tolerance[0] = floor, floor, -math.inf, tolerance
    standing.nodes[0] = standing.listed[0] = items.count[0] = items.fixed[0] = 0
    items.next[0] = party.first


def mark(party: Party, is_set: bool, offer: Offer, items: Items) -> None:
    """Set the marks of the party's decisions, or clear them."""
    for decision in range(offer.first_decision[party.group], offer.first_decision[party.group + 1]):
        place, count = offer.place[decision], offer.count[decision]
        if not is_set:
            items.mark[place], items.slot_least[place], items.slot_most[place] = 0, 0, NO_MOST
        elif count == WHOLE_GOOD:
            items.mark[place] = 1 if offer.is_more[decision] else -1
        elif offer.is_more[decision]:
            items.slot_least[place] = max(items.slot_least[place], count + 1)
        else:
            items.slot_most[place] = min(items.slot_most[place], count)


def gather_slot(first: int, party: Party, lists: Lists, offer: Offer, items: Items, desk: Desk) -> int:
    """Add its goods to the fixed ones and to the items, cheapest first. Returns the next slot."""
    keys, order, size, count, forced = desk.candidates.keys, desk.candidates.order, 1, 0, 0
    while not lists.opens_slot[first + size]:
        size += 1
    for each in range(size):
        # Parties start at different places in a slot, so that equal prices do not send all to one good.
        position = first + (each + party.group * 7919) % size
        cost = party.members * offer.common[lists.goods[position]] + offer.extra[position]
        fate = items.mark[position - party.first]
        if fate > 0 or lists.is_forced[position]:
            _fix(position, math.inf if fate < 0 else cost, items, desk)
            forced += 1
        elif fate == 0 and cost < math.inf:
            keys[count], items.spots[count] = cost, position
            count += 1
    least = items.slot_least[first - party.first] - forced
    most = min(count, lists.most[party.own], items.slot_most[first - party.first] - forced)
    if max(least, 0) > most:
        items.fixed[0] = -1
    order[0] = 0
    if count > 1:
        cheapest(order, keys, count, most)
    for rank in range(most):
        if rank < least:
            _fix(items.spots[order[rank]], keys[order[rank]], items, desk)
        else:
            item = items.count[0]
            items.position[item], items.cost[item], items.slot[item] = (
                items.spots[order[rank]],
                keys[order[rank]],
                first,
            )
            items.count[0] = item + 1
    desk.standing.steps_left[0] -= size
    return first + size


def _fix(position: int, cost: Any, items: Items, desk: Desk) -> None:
    if cost == math.inf:
        items.fixed[0] = -1
    elif items.fixed[0] >= 0:
        desk.path.fixed[items.fixed[0]], items.fixed_cost[items.fixed[0]] = position, cost
        items.fixed[0] += 1


def _has_item(item: int, party: Party, lists: Lists, offer: Offer, items: Items, desk: Desk) -> bool:
    """It gathers some more than it must, since a call costs more than a few items."""
    while item + _BATCH >= items.count[0] and items.next[0] < party.end:
        position = items.next[0]
        cost = party.members * offer.common[lists.goods[position]] + offer.extra[position]
        if party.is_decided or not lists.opens_slot[position + 1] or cost == math.inf:
            items.next[0] = gather_slot(position, party, lists, offer, items, desk)
        else:
            count = items.count[0]
            items.position[count], items.slot[count], items.cost[count] = position, position, cost
            items.count[0], items.next[0] = count + 1, position + 1
            desk.standing.steps_left[0] -= 1
    return item < items.count[0]


def blur_of(magnitude: float, shift: float) -> float:
    """The error of a logarithm of a utility, in units of the noise. docs/proof.md derives it."""
    return 16 * (magnitude + abs(shift) + 100)


def task_of(
    party: Party, fixed: int, lists: Lists, p: Any, noise: Any, shift: float, most_listed: int
) -> Task:  # fmt: skip
    own = party.own
    return Task(
        party.group, party.members, fixed, lists.least[own] - fixed, lists.most[own] - fixed, lists.first_cap[own],
        lists.cap_count[own] > 0, lists.needy[own], p, noise, blur_of(lists.magnitude[own], shift), most_listed,
    )  # fmt: skip


def take_fixed(task: Task, party: Party, lists: Lists, caps: Caps, offer: Offer, items: Items, desk: Desk) -> bool:
    """Start the path with the fixed goods, but for their values. Returns whether they keep the upper limits."""
    path, members, fits = desk.path, desk.members, task.fixed >= 0 and task.room >= 0
    for cap in range(lists.cap_count[party.own]):
        path.used[cap] = 0
    path.paid[0] = path.gross[0] = 0.0
    for each in range(task.fixed):
        path.paid[0] += items.fixed_cost[each]
        path.gross[0] += abs(items.fixed_cost[each])
        fits = use(lists.signature[path.fixed[each]], 1, task, caps, path) and fits
    for member in range(party.members):
        source = lists.member_start[party.own] + member
        members.weight[member], members.bonus[member] = offer.weight[source], offer.bonus[source]
        members.idle[member] = offer.idle[source]
    return fits


def add_candidate(count: int, item: int, lists: Lists, items: Items, desk: Desk) -> None:
    candidates, position = desk.candidates, items.position[item]
    candidates.position[count], candidates.slot[count] = position, items.slot[item]
    candidates.cost[count], candidates.signature[count] = items.cost[item], lists.signature[position]


def _price(
    party: Party, lists: Lists, caps: Caps, offer: Offer, request: Request, items: Items, desk: Desk, out: Answers
) -> None:
    own = party.own
    is_by_tops = party.members == 1 and offer.weight[lists.member_start[own]] > 0
    if party.is_decided or request.has_rebates or not is_by_tops or lists.least[own] > 1:
        _has_item(party.end, party, lists, offer, items, desk)
    most_listed = request.most_listed if request.mode == NEAR else 0
    task = task_of(party, items.fixed[0], lists, request.p, request.noise, request.shift, most_listed)
    if not take_fixed(task, party, lists, caps, offer, items, desk):
        return
    if request.mode == SHORTLIST:
        for position in range(party.first, party.end if party.is_decided or not is_by_tops else party.first):
            place = position - party.first
            is_fixed = lists.is_forced[position] or items.mark[place] > 0 or items.slot_least[place] > 0
            if is_fixed or not is_by_tops:
                out.is_shortlisted[position] = True
    if is_by_tops:
        _try_tops(task, party, lists, caps, offer, request, items, desk, out)
    elif request.mode != SHORTLIST:
        _search_at_once(task, party, lists, caps, request, items, desk)


def _search_at_once(
    task: Task, party: Party, lists: Lists, caps: Caps, request: Request, items: Items, desk: Desk
) -> None:
    for item in range(items.count[0]):
        add_candidate(item, item, lists, items, desk)
    for member in range(party.members):
        offset, unit = lists.log_start[lists.member_start[party.own] + member] - party.first, -math.inf
        for each in range(task.fixed + items.count[0]):
            position = desk.path.fixed[each] if each < task.fixed else items.position[each - task.fixed]
            unit = max(unit, lists.logs[offset + position])
        desk.members.unit[member], desk.path.held[member] = unit - request.shift, 0.0
        for each in range(task.fixed + items.count[0]):
            log = lists.logs[
                offset + (desk.path.fixed[each] if each < task.fixed else items.position[each - task.fixed])
            ]
            amount = 0.0 if log == -math.inf else max(math.exp(log - unit), _SMALLEST_AMOUNT)
            if each < task.fixed:
                desk.path.held[member] += amount
            else:
                desk.candidates.value[(each - task.fixed) * party.members + member] = amount
    search(items.count[0], task, caps, desk)


def _try_tops(
    task: Task, party: Party, lists: Lists, caps: Caps, offer: Offer,
    request: Request, items: Items, desk: Desk, out: Answers,
) -> None:  # fmt: skip
    """Each item in turn is the best of the free ones taken. The likeliest goes first, to raise the floor."""
    path, standing, curve = desk.path, desk.standing, Curve(desk.members.weight[0], request.p)
    base, paid, gross, bonus = -math.inf, path.paid[0], path.gross[0], desk.members.bonus[0]
    for each in range(task.fixed):
        base = log_sum(base, lists.logs[path.fixed[each]])
    lowest, others = _least_costs(task, party, items)
    guard = task.noise * (task.blur + task.fixed * (100 + lists.magnitude[party.own])) * (1 + abs(request.p)) + 1e-12
    likeliest = -1
    if request.mode == BEST and task.room > 0:
        likeliest = _best_single(base, lowest, curve, party, lists, offer, request, items, desk)
    top = -2 if likeliest >= 0 else -1
    while task.room > 0 and standing.steps_left[0] >= 0 and standing.listed[0] <= task.most_listed:
        top += 1
        item = likeliest if top < 0 else top
        if item >= items.count[0] and not _has_item(item, party, lists, offer, items, desk):
            break
        if lists.logs[items.position[item]] == -math.inf:
            break
        if top >= 0 and (top == likeliest or (top > 0 and items.slot[top] == items.slot[top - 1])):
            continue
        log, cost = lists.logs[items.position[item]], items.cost[item]
        score = score_of(log_sum(base, log if task.room == 1 else lists.rest[items.slot[item]]) - request.shift, curve)
        most = score + bonus - paid - others + guard * (abs(score) + curve.weight + abs(bonus) + gross + abs(others))
        if top >= 0 and most - lowest + guard * abs(lowest) < standing.floor[0]:
            break
        if most - cost + guard * abs(cost) < standing.floor[0]:
            continue
        if use(lists.signature[items.position[item]], 1, task, caps, path):
            path.fixed[task.fixed], path.paid[0], path.gross[0] = items.position[item], paid + cost, gross + abs(cost)
            below = task_of(party, task.fixed + 1, lists, task.p, task.noise, request.shift, task.most_listed)
            _search_below(item, log_sum(base, log), guard, below, party, lists, caps, offer, request, items, desk, out)
        use(lists.signature[items.position[item]], -1, task, caps, path)
    if base > -math.inf or desk.members.idle[0] > -math.inf:
        path.paid[0], path.gross[0] = paid, gross
        _search_below(-1, base, guard, task, party, lists, caps, offer, request, items, desk, out)


def _least_costs(task: Task, party: Party, items: Items) -> tuple[float, float]:
    """At most the cost of a top good, and at most what the goods below it cost together."""
    lowest, rebates = math.inf if items.next[0] == party.end and items.count[0] else 0.0, 0.0
    for item in range(items.count[0]):
        lowest, rebates = min(lowest, items.cost[item]), rebates + min(items.cost[item], 0.0)
    return lowest, max(rebates, lowest * max(task.room - 1, 0)) if lowest < 0 else lowest * max(task.need - 1, 0)


def _best_single(
    base: float, lowest: float, curve: Curve, party: Party, lists: Lists,
    offer: Offer, request: Request, items: Items, desk: Desk,
) -> int:  # fmt: skip
    """The item that does most alone, or −1."""
    best, best_item, item = -math.inf, -1, 0
    while item < items.count[0] or _has_item(item, party, lists, offer, items, desk):
        log = lists.logs[items.position[item]]
        if log == -math.inf:
            break
        score = score_of(log_sum(base, log) - request.shift, curve)
        if score - lowest <= best:
            break
        if score - items.cost[item] > best:
            best, best_item = score - items.cost[item], item
        item += 1
    return best_item


def _search_below(
    top: int, unit: float, guard: float, task: Task, party: Party, lists: Lists, caps: Caps,
    offer: Offer, request: Request, items: Items, desk: Desk, out: Answers,
) -> None:  # fmt: skip
    """Search the items after `top`, which with the fixed goods is worth e^unit. For −1, those that are worth 0."""
    members, standing, candidates = desk.members, desk.standing, desk.candidates
    members.unit[0], desk.path.held[0] = unit - request.shift, 1.0 if unit > -math.inf else 0.0
    curve = Curve(members.weight[0], request.p)
    slope = max(slope_of(1.0, members.unit[0], curve), 1e-300) * (1 + guard) if top >= 0 else 0.0
    may_drop = task.need <= 0 and task.needy == 0
    may_stop = may_drop and not request.has_rebates and request.mode != NEAR
    negligible = unit + math.log(request.tolerance / slope) if top >= 0 else math.inf
    window = request.window if request.mode == NEAR else 0.0
    count, item, gain = 0, top + 1, 0.0
    while task.room > 0 and (item < items.count[0] or _has_item(item, party, lists, offer, items, desk)):
        log, cost = lists.logs[items.position[item]], items.cost[item]
        if may_stop and lists.rest[items.slot[item]] < negligible:
            break
        if (top >= 0 or log == -math.inf) and (not may_drop or cost - window <= slope):
            amount = math.exp(log - unit) if top >= 0 else 0.0
            if not may_drop or cost - window <= slope * amount:
                add_candidate(count, item, lists, items, desk)
                candidates.value[count], gain = amount, gain + max(slope * amount - cost, 0.0)
                count += 1
        item += 1
    standing.steps_left[0] -= item - top
    if top >= 0:
        score = score_of(members.unit[0], curve)
        size = abs(score) + curve.weight + abs(members.bonus[0]) + desk.path.gross[0] + gain
        if score + members.bonus[0] - desk.path.paid[0] + gain + guard * size < standing.floor[0]:
            return
    search(count, task, caps, desk)
    if request.mode == SHORTLIST:
        floor = offer.floor[party.group]
        if max(standing.reach[0], standing.floor[0]) > floor:
            _shortlist(
                top, unit, math.log(slope) if top >= 0 else 0.0, task, party, lists, offer, request, items, desk, out
            )
        standing.best[0], standing.floor[0], standing.reach[0] = floor, floor, -math.inf


def _shortlist(
    top: int, unit: float, log_slope: float, task: Task, party: Party, lists: Lists,
    offer: Offer, request: Request, items: Items, desk: Desk, out: Answers,
) -> None:  # fmt: skip
    """Mark the top item, and those below it that may be worth their cost, at whatever scale that is."""
    may_drop, item = task.need <= 0 and task.needy == 0, top + 1
    if top >= 0:
        out.is_shortlisted[items.slot[top]] = True
    while task.room > 0 and (item < items.count[0] or _has_item(item, party, lists, offer, items, desk)):
        position, slot, excess = items.position[item], items.slot[item], items.cost[item] - request.window
        item += 1
        if top < 0 and lists.logs[position] > -math.inf:
            continue
        gain_log = log_slope + lists.logs[position] - unit + 1e-6 if top >= 0 else -math.inf
        is_plain = lists.opens_slot[slot + 1] and offer.extra[position] >= 0
        if may_drop and is_plain and offer.excess_logs[lists.goods[position]] > gain_log:
            continue
        if not may_drop or excess <= 0 or math.log(excess) <= gain_log:
            out.is_shortlisted[slot] = True
