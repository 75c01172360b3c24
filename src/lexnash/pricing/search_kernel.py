"""The search through one party's candidates, for its best bundle or for all that come near it.

This is the part of Python that Numba compiles: named tuples of flat arrays, and no allocation. It also runs on lists
of long numbers, so it assumes nothing of their precision: each bound is raised by `noise` times the size of its terms.
"""

import math
from typing import Any, NamedTuple

from lexnash.pricing.lists import Caps
from lexnash.pricing.score import Curve, score_of, slope_of
from lexnash.pricing.sorting import cheapest

OPEN, TAKEN, DROPPED = 0, 1, 2

_NODES_A_TOLERANCE = 20_000  # after this many, a search for the best accepts a looser bound
_TANGENTS = 8


class Task(NamedTuple):
    """`need` and `room` are what the limits on the size leave, beside the `fixed` goods."""

    group: int
    members: int
    fixed: int
    need: int
    room: int
    first_cap: int
    has_caps: bool
    needy: int
    p: Any
    noise: Any
    blur: Any  # the error of a logarithm, in units of the noise
    most_listed: int  # 0 to search for the best


class Members(NamedTuple):
    """A member's utility is an *amount* times e^unit. Its worth is `idle` for none, and else its score and `bonus`."""

    weight: Any
    unit: Any
    bonus: Any
    idle: Any
    point: Any  # where the tangent touches
    asked: Any  # the amount that the tangent's choice gives
    lowest: Any
    best_point: Any
    last_amount: Any  # and its worth, since a long logarithm is dear
    last_worth: Any


class Candidates(NamedTuple):
    """The goods to choose from, each slot cheapest first. `value` has one amount for each member."""

    position: Any
    slot: Any
    signature: Any
    cost: Any
    value: Any
    open: Any  # the first so many of these are undecided
    fate: Any
    rise: Any  # of the tangents
    loss: Any  # above 0, what leaving it costs the bound; below 0, what taking it does
    chosen: Any
    keys: Any
    order: Any


class Path(NamedTuple):
    """`held`, `paid` and `gross` are after so many of `taken`. The `fork` arrays have an entry for each branching."""

    fixed: Any
    taken: Any
    held: Any
    paid: Any
    gross: Any  # the sum of |cost|
    used: Any  # of each cap
    filled: Any
    low: Any
    high: Any
    fork_left: Any
    fork_depth: Any
    fork_item: Any
    fork_takes: Any
    fork_tries: Any


class Standing(NamedTuple):
    """One number each, but for `bundle`. No bundle that was left out has a surplus above `floor` or `reach`."""

    best: Any
    floor: Any
    reach: Any
    tolerance: Any
    size: Any
    bundle: Any
    nodes: Any
    listed: Any
    steps_left: Any
    steps_done: Any  # for the parties that were not cut short


class Found(NamedTuple):
    """Bundles one after another. `filled` has how many there are."""

    filled: Any
    group: Any
    surplus: Any
    end: Any
    positions: Any


class Desk(NamedTuple):
    members: Members
    candidates: Candidates
    path: Path
    standing: Standing
    found: Found


def search(count: int, task: Task, caps: Caps, desk: Desk) -> None:
    """Depth first, with a tangent to each member's score as the bound. Exponential at worst, like a knapsack."""
    candidates, path, standing = desk.candidates, desk.path, desk.standing
    for item in range(count):
        candidates.open[item] = item
    for member in range(task.members):
        desk.members.last_amount[member] = desk.members.point[member] = 0.0
    left, depth, level = count, 0, 0
    while True:
        item, left, depth = _visit(left, depth, task, caps, desk)
        if item >= 0:
            path.fork_left[level], path.fork_depth[level], path.fork_item[level] = left, depth, item
            path.fork_takes[level], path.fork_tries[level] = candidates.chosen[item], 0
            level += 1
        while level > 0 and path.fork_tries[level - 1] == 2:
            level -= 1
        if standing.steps_left[0] < 0 or standing.listed[0] > task.most_listed:
            level = 0
        while depth > (path.fork_depth[level - 1] if level else 0):
            depth -= 1
            use(candidates.signature[path.taken[depth]], -1, task, caps, path)
        if level == 0:
            return
        left, item = path.fork_left[level - 1], path.fork_item[level - 1]
        takes = path.fork_takes[level - 1] != path.fork_tries[level - 1]
        path.fork_tries[level - 1] += 1
        # The goods of a slot are worth the same, so the cheaper ones go first.
        for place in range(left):
            other = candidates.open[place]
            is_bound = candidates.slot[other] == candidates.slot[item] and (other <= item if takes else other >= item)
            candidates.fate[other] = OPEN if not is_bound else TAKEN if takes else DROPPED
        left, depth = _apply(left, depth, task, caps, desk)


def _visit(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> tuple[int, int, int]:
    """Settle what the bound allows. Returns the item to branch on, or −1, with the new `left` and `depth`."""
    candidates, standing = desk.candidates, desk.standing
    standing.nodes[0] += 1
    if standing.nodes[0] % _NODES_A_TOLERANCE == 0 and not task.most_listed:
        standing.tolerance[0] *= 100
        standing.floor[0] = standing.best[0] + standing.tolerance[0]
    while left >= 0:
        standing.steps_left[0] -= 10 + left
        left = _without_misfits(left, depth, task, caps, desk)
        if left == 0:
            _reach_leaf(depth, task, desk)
        if left <= 0:
            break
        bound = _lowest_tangent(left, depth, task, caps, desk)
        if bound == -math.inf or bound < standing.floor[0]:
            break
        spare, is_settled = bound - standing.floor[0], False
        for place in range(left):
            item = candidates.open[place]
            loss = candidates.loss[item]
            candidates.fate[item] = TAKEN if loss > spare else DROPPED if -loss > spare else OPEN
            is_settled = is_settled or candidates.fate[item] != OPEN
        if not is_settled:
            return _branching_item(left, depth, task, caps, desk), left, depth
        left, depth = _apply(left, depth, task, caps, desk)
    return -1, left, depth


def use(signature: int, change: int, task: Task, caps: Caps, path: Path) -> bool:
    """Count a good against its caps. Returns whether they still hold."""
    fits = True
    for entry in range(caps.start[signature], caps.start[signature + 1]):
        path.used[caps.cap[entry]] += change * caps.amount[entry]
        fits = fits and path.used[caps.cap[entry]] <= caps.most[task.first_cap + caps.cap[entry]]
    return fits


def _apply(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> tuple[int, int]:
    """Carry out the fates. The first number returned is −1 if that passes a limit."""
    candidates, path, members, fits = desk.candidates, desk.path, task.members, True
    for place in range(left - 1, -1, -1):
        item = candidates.open[place]
        if candidates.fate[item] == OPEN:
            continue
        left -= 1
        candidates.open[place], candidates.open[left] = candidates.open[left], item
        if candidates.fate[item] == TAKEN:
            path.taken[depth] = item
            for member in range(members):
                before = path.held[depth * members + member]
                path.held[(depth + 1) * members + member] = before + candidates.value[item * members + member]
            path.paid[depth + 1] = path.paid[depth] + candidates.cost[item]
            path.gross[depth + 1] = path.gross[depth] + abs(candidates.cost[item])
            depth += 1
            fits = use(candidates.signature[item], 1, task, caps, path) and fits
    return left if fits and depth <= task.room else -1, depth


def _without_misfits(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> int:
    """Drop the items that there is no room for. Returns how many are left, or −1 if a minimum is out of reach."""
    candidates, path = desk.candidates, desk.path
    if depth == task.room:
        left = 0
    for cap in range(task.needy):
        path.filled[cap] = path.used[cap]
    for place in range(left - 1 if task.has_caps else -1, -1, -1):
        item, fits = candidates.open[place], True
        first, last = caps.start[candidates.signature[item]], caps.start[candidates.signature[item] + 1]
        for entry in range(first, last):
            fits = (
                fits and path.used[caps.cap[entry]] + caps.amount[entry] <= caps.most[task.first_cap + caps.cap[entry]]
            )
        if fits:
            for entry in range(first, last):
                path.filled[caps.cap[entry]] += caps.amount[entry]
        else:
            left -= 1
            candidates.open[place], candidates.open[left] = candidates.open[left], item
    for cap in range(task.needy):
        if path.filled[cap] < caps.least[task.first_cap + cap]:
            return -1
    return left if depth + left >= task.need else -1


def worth(member: int, amount: Any, task: Task, members: Members) -> Any:
    if amount == 0:
        return members.idle[member]
    if members.weight[member] == 0:
        return members.bonus[member]
    if amount != members.last_amount[member]:
        score = score_of(members.unit[member] + math.log(amount), Curve(members.weight[member], task.p))
        members.last_amount[member], members.last_worth[member] = amount, score + members.bonus[member]
    return members.last_worth[member]


def _slope(member: int, amount: Any, task: Task, members: Members) -> Any:
    if amount == 0 or members.weight[member] == 0:
        return 0.0
    return slope_of(amount, members.unit[member], Curve(members.weight[member], task.p))


def _reach_leaf(depth: int, task: Task, desk: Desk) -> None:
    path, members, standing = desk.path, desk.members, desk.standing
    surplus, size, steepness = -path.paid[depth], path.gross[depth], 0.0
    for member in range(task.members):
        amount = path.held[depth * task.members + member]
        term = worth(member, amount, task, members)
        surplus, size = surplus + term, size + abs(term) + abs(members.bonus[member])
        steepness += amount * _slope(member, amount, task, members)
    if surplus == -math.inf:
        return
    terms = task.fixed + depth + 8
    highest = surplus + task.noise * (terms * size + (terms + task.blur) * steepness)
    standing.reach[0] = max(standing.reach[0], highest)
    if task.most_listed and highest >= standing.floor[0]:
        standing.listed[0] += 1
        if standing.listed[0] <= task.most_listed:
            _note_bundle(0, depth, task, desk)
            keep(task.group, surplus, standing, desk.found)
    elif not task.most_listed and surplus > standing.best[0]:
        standing.best[0], standing.floor[0] = surplus, surplus + standing.tolerance[0]
        _note_bundle(0, depth, task, desk)


def _note_bundle(left: int, depth: int, task: Task, desk: Desk) -> None:
    """The fixed goods, those taken, and those chosen among the first `left`."""
    candidates, bundle, size = desk.candidates, desk.standing.bundle, task.fixed + depth
    for place in range(task.fixed):
        bundle[place] = desk.path.fixed[place]
    for place in range(depth):
        bundle[task.fixed + place] = candidates.position[desk.path.taken[place]]
    for place in range(left):
        if candidates.chosen[candidates.open[place]]:
            bundle[size] = candidates.position[candidates.open[place]]
            size += 1
    desk.standing.size[0] = size


def keep(group: int, surplus: Any, standing: Standing, found: Found) -> None:
    """Add the noted bundle to those found."""
    index = found.filled[0]
    first = found.end[index - 1] if index else 0
    for place in range(standing.size[0]):
        found.positions[first + place] = standing.bundle[place]
    found.group[index], found.surplus[index], found.end[index] = group, surplus, first + standing.size[0]
    found.filled[0] = index + 1


def _lowest_tangent(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> Any:
    """The lowest bound of a few tangents, each nearer to what the last one asked for. It leaves that one's losses.

    It is −∞ if nothing more is to be found here.
    """
    members, standing = desk.members, desk.standing
    _first_points(left, depth, task, desk)
    best, is_current = math.inf, False
    richer, richer_cost, poorer, poorer_cost = 0.0, 0.0, 0.0, 0.0
    for turn in range(_TANGENTS if task.members == 1 else _TANGENTS // 2):
        bound, error, spent = _tangent(left, depth, task, caps, desk)
        if bound == -math.inf or bound + error < standing.floor[0]:
            return -math.inf
        if not task.most_listed:
            _try_choice(left, depth, spent, task, caps, desk)
            is_fine = error <= 1e7 * task.noise * (1 + abs(standing.best[0]) + desk.path.gross[depth] + abs(spent))
            if is_fine and bound - error <= standing.floor[0]:
                standing.reach[0] = max(standing.reach[0], bound + error)
                return -math.inf
        is_current, has_settled = bound + error <= best, True
        for member in range(task.members):
            point, asked = members.point[member], max(members.asked[member], members.lowest[member])
            if is_current:
                best, members.best_point[member] = bound + error, point
            has_settled = has_settled and (members.weight[member] == 0 or (asked - point) ** 2 <= task.noise * point**2)
        point, asked = members.point[0], max(members.asked[0], members.lowest[0])
        if has_settled or (task.members == 1 and richer > 0 and poorer > 0 and asked in (richer, poorer)):
            break
        if asked > point:
            richer, richer_cost = asked, spent
        else:
            poorer, poorer_cost = asked, spent
        if task.members == 1 and richer > poorer > 0:
            members.point[0] = _crossing(point, poorer, richer, richer_cost - poorer_cost, task, members)
        else:
            for member in range(task.members):
                asked = max(members.asked[member], members.lowest[member])
                members.point[member] = (asked + members.point[member]) / 2 if turn and task.members > 1 else asked
    for member in range(task.members):
        members.point[member] = members.best_point[member]
    if not is_current:
        _tangent(left, depth, task, caps, desk)
    return best


def _first_points(left: int, depth: int, task: Task, desk: Desk) -> None:
    """Keep the last node's points, within what each member could have. A point is 0 if it can have nothing."""
    members, candidates = desk.members, desk.candidates
    for member in range(task.members):
        held = desk.path.held[depth * task.members + member]
        smallest, largest, total = math.inf, 0.0, held
        for place in range(left):
            value = candidates.value[candidates.open[place] * task.members + member]
            if value > 0:
                smallest, largest, total = min(smallest, value), max(largest, value), total + value
        members.lowest[member] = held if held > 0 or total == 0 else smallest
        point = members.point[member] if members.point[member] > 0 else held + largest
        members.point[member] = min(max(point, members.lowest[member]), total)


def _crossing(point: Any, poorer: Any, richer: Any, extra_cost: Any, task: Task, members: Members) -> Any:
    """The amount between two choices at whose slope both gain the same."""
    if extra_cost <= 0:
        return richer
    ratio = _slope(0, point, task, members) * (richer - poorer) / extra_cost
    if task.p != 0 and ratio > 0:
        ratio = math.exp(min(max(math.log(ratio) / max(1 - task.p, 1e-9), -50.0), 50.0))
    return min(max(point * ratio, poorer), richer)


def _tangent(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> tuple[Any, Any, Any]:
    """A concave score lies below its tangent. Returns the bound, its error, and the cost of the tangent's choice."""
    candidates, members, path, count = desk.candidates, desk.members, desk.path, task.members
    bound, size, steepness = -path.paid[depth], path.gross[depth], 0.0
    for place in range(left):
        candidates.rise[candidates.open[place]] = 0.0
    for member in range(count):
        held, point = path.held[depth * count + member], members.point[member]
        slope, term = _slope(member, point, task, members), worth(member, point, task, members)
        size, steepness = size + abs(term) + abs(members.bonus[member]), steepness + slope * point
        term -= slope * (point - held)
        bound += term if held > 0 else max(term, members.idle[member])
        members.asked[member] = held
        for place in range(left if slope > 0 else 0):
            item = candidates.open[place]
            candidates.rise[item] += slope * candidates.value[item * count + member]
    for place in range(left):
        item = candidates.open[place]
        candidates.loss[item] = candidates.rise[item] - candidates.cost[item]
    desk.standing.steps_left[0] -= 10 + 2 * left
    rents, charges, _ = choose(left, depth, task, caps, desk)
    if rents == -math.inf or bound == -math.inf:
        return -math.inf, 0.0, 0.0
    bound, size, spent = bound + rents, size + charges, 0.0
    for place in range(left):
        item = candidates.open[place]
        loss, cost = candidates.loss[item], candidates.cost[item]
        if loss > -1e-6 * (abs(cost) + charges):
            bound, size = bound + max(loss, 0.0), size + abs(loss) + abs(cost) + charges
            steepness += candidates.rise[item]
        if candidates.chosen[item]:
            spent += cost
            for member in range(count):
                members.asked[member] += candidates.value[item * count + member]
    terms = task.fixed + depth + left + 8
    return bound, task.noise * (terms * size + (terms + task.blur) * steepness), spent


def choose(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> tuple[Any, Any, Any]:
    """Choose greedily by the gains in `loss`, within the size and the homes, and charge for the places in those.

    Any charges give a bound, and these make it that of the choice. Returns their rents, which are −∞ if the limits
    cannot be kept, the size of those, and the charge for a place. That of a home is left in `path.high`.
    """
    candidates, path, need, room = desk.candidates, desk.path, task.need - depth, task.room - depth
    for place in range(left):
        item = candidates.open[place]
        candidates.chosen[item], candidates.keys[place] = candidates.loss[item] > 0, -candidates.loss[item]
    if not task.has_caps and need <= 0 and room >= left:
        return 0.0, 0.0, 0.0
    wanted = left if task.has_caps else min(left, room + 1)
    cheapest(candidates.order, candidates.keys, left, wanted)
    for place in range(left):
        candidates.chosen[candidates.open[place]] = False
        home = caps.home[candidates.signature[candidates.open[place]]]
        if home >= 0:
            path.filled[home], path.low[home], path.high[home] = path.used[home], math.inf, -math.inf
    count, charge = 0, 0.0
    for rank in range(wanted if task.needy else 0):
        item = candidates.open[candidates.order[rank]]
        home = caps.home[candidates.signature[item]]
        if home >= 0 and path.filled[home] < caps.least[task.first_cap + home]:
            candidates.chosen[item], path.low[home], count = True, candidates.loss[item], count + 1
            path.filled[home] += 1
    for rank in range(wanted):
        item = candidates.open[candidates.order[rank]]
        home, gain = caps.home[candidates.signature[item]], candidates.loss[item]
        if candidates.chosen[item]:
            continue
        if home >= 0 and path.filled[home] >= caps.most[task.first_cap + home]:
            path.high[home] = max(path.high[home], gain)
        elif count < room and (gain > 0 or count < need):
            candidates.chosen[item], count, charge = True, count + 1, min(gain, 0.0)
            if home >= 0:
                path.filled[home] += 1
        else:
            charge = gain if gain > 0 else charge
            break
    if not need <= count <= room:
        return -math.inf, 0.0, 0.0
    rents, size = _charge(left, charge, task, caps, desk)
    rent = charge * (room if charge > 0 else need)
    return rents + rent, size + abs(rent) + abs(charge), charge


def _charge(left: int, charge: Any, task: Task, caps: Caps, desk: Desk) -> tuple[Any, Any]:
    """Take the charges from the gains. Returns the rents of the homes, and their size."""
    candidates, path, rents, size = desk.candidates, desk.path, 0.0, 0.0
    for place in range(left):
        item = candidates.open[place]
        candidates.loss[item] -= charge
        home = caps.home[candidates.signature[item]]
        if home < 0:
            continue
        if path.filled[home] >= 0:
            extra = path.high[home] - charge if path.high[home] > charge else min(path.low[home] - charge, 0.0)
            limit = caps.most[task.first_cap + home] if extra > 0 else caps.least[task.first_cap + home]
            rent = extra * (limit - path.used[home])
            path.filled[home], path.high[home], rents, size = -1, extra, rents + rent, size + abs(rent) + abs(extra)
        candidates.loss[item] -= path.high[home]
    return rents, size


def _try_choice(left: int, depth: int, spent: Any, task: Task, caps: Caps, desk: Desk) -> None:
    """Make the tangent's choice the best bundle, if it is better and keeps all the caps."""
    standing, surplus = desk.standing, -desk.path.paid[depth] - spent
    for member in range(task.members):
        surplus += worth(member, desk.members.asked[member], task, desk.members)
    if surplus > standing.best[0] and _cap_breaker(left, task, caps, desk) < 0:
        standing.best[0], standing.floor[0] = surplus, surplus + standing.tolerance[0]
        _note_bundle(left, depth, task, desk)


def _cap_breaker(left: int, task: Task, caps: Caps, desk: Desk) -> int:
    """An item to blame if the choice breaks a cap, and otherwise −1."""
    candidates, path, culprit = desk.candidates, desk.path, -1
    for change in (1, -1):
        for place in range(left if task.has_caps else 0):
            item = candidates.open[place]
            if candidates.chosen[item] and not use(candidates.signature[item], change, task, caps, path) and change > 0:
                culprit = item if culprit < 0 else min(culprit, item)
        for cap in range(task.needy if change > 0 and culprit < 0 else 0):
            if path.used[cap] < caps.least[task.first_cap + cap]:
                culprit = _first_open(left, candidates)
    return culprit


def _first_open(left: int, candidates: Candidates) -> int:
    first = candidates.open[0]
    for place in range(left):
        first = min(first, candidates.open[place])
    return first


def _branching_item(left: int, depth: int, task: Task, caps: Caps, desk: Desk) -> int:
    """One that would serve a member who gets nothing, or that breaks a cap, or else the most valuable."""
    candidates, members = desk.candidates, desk.members
    for member in range(task.members):
        item = -1
        for place in range(left if members.asked[member] == 0 else 0):
            other = candidates.open[place]
            is_better = item < 0 or candidates.loss[other] > candidates.loss[item]
            if is_better and candidates.value[other * task.members + member] > 0:
                item = other
        if item >= 0:
            candidates.chosen[item] = True
            return item
    culprit = _cap_breaker(left, task, caps, desk)
    return culprit if culprit >= 0 else _first_open(left, candidates)
