"""The hot kernel: each agent's best bundle at given prices.

This is written in the part of Python that Numba compiles: named tuples of flat arrays, and no allocation.
"""

import math
from typing import Any, NamedTuple

from lexnash.pricing.score import LARGEST_EXPONENT, Curve, log_sum, score_of, slope_of

FREE, FORCED, BANNED = 0, 1, 2

_STEPS_A_TOLERANCE = 20_000  # after this many, a search accepts a looser bound


class Lists(NamedTuple):
    """The agents' lists of goods, as in a Market."""

    start: Any
    goods: Any
    logs: Any
    suffix: Any
    opens_slot: Any
    base_log: Any
    limit: Any
    weight: Any
    status: Any  # of each position: FREE, FORCED or BANNED
    depth: Any  # how much of each list is looked at; it doubles when that is too little


class Categories(NamedTuple):
    """Good g is in the categories `members[start[g] : start[g + 1]]`."""

    start: Any
    members: Any
    room: Any  # for each agent and category
    left: Any  # for each category, in the bundle being built


class Items(NamedTuple):
    """The free goods of the agent in hand, best first. `rest` is the log of the value of the list from there on."""

    position: Any
    good: Any
    slot: Any
    price: Any
    log: Any
    rest: Any
    chosen: Any  # the items of the best bundle so far
    work_left: Any  # one number


class Candidates(NamedTuple):
    """The items that may be worth their price below one top item, and the path of the search through them."""

    item: Any
    value: Any  # relative to what the agent holds with the top item alone
    cost: Any
    ratio: Any
    by_ratio: Any
    loss: Any
    by_loss: Any
    path: Any  # the candidate decided at each level
    state: Any  # 1 while it is taken, plus 2 on its second try
    held: Any
    paid: Any


class Answers(NamedTuple):
    """For each agent asked: the best surplus found, a ceiling on any surplus, and the longest sum formed."""

    surplus: Any
    ceiling: Any
    utility_log: Any
    longest: Any
    bundle_end: Any
    bundle: Any


class Request(NamedTuple):
    p: float
    shift: float
    tolerance: float
    work: int  # after about this many steps, the agent in hand gets a loose ceiling and the call ends


def best_bundles(
    agents: Any, lists: Lists, categories: Categories, prices: Any,
    request: Request, items: Items, candidates: Candidates, out: Answers,
) -> int:  # fmt: skip
    """Maximise score(bundle) − price(bundle) over the bundles of positive utility, for each agent.

    For each top good it searches depth first in the agent's order, and prunes by the fractional
    bound. No bundle exceeds the ceiling but for rounding. The ceiling is within a few tolerances of
    the surplus unless the search is long. On lexicographic values it looks about log₂(1 / tolerance)
    goods below the top one; on others it is a knapsack search. Returns the number of agents done. If
    `items.work_left` is then negative, the last one was cut short.
    """
    filled = 0
    items.work_left[0] = request.work
    for index in range(len(agents)):
        agent = agents[index]
        if filled + lists.limit[agent] > len(out.bundle) or items.work_left[0] < 0:
            return index
        curve = Curve(lists.weight[agent], request.p, request.shift)
        while True:
            count, forced = _gather(agent, lists, prices, items, candidates, out.bundle, filled)
            base, cost = _take_forced(agent, forced, lists, categories, prices, out.bundle, filled)
            if cost == math.inf:
                best, bound, best_log, size, terms, forced = -math.inf, -math.inf, -math.inf, 0, 0, 0
                break
            best, bound, best_log, size, terms, too_short = _try_tops(
                count, base, lists.limit[agent] - forced, curve, request.tolerance, categories, items, candidates
            )
            best, bound = best - cost, bound - cost
            if not too_short or items.work_left[0] < 0:
                break
            lists.depth[agent] *= 2
        filled += forced
        for each in range(size):
            out.bundle[filled + each] = items.position[items.chosen[each]]
        filled += size
        out.surplus[index], out.ceiling[index], out.utility_log[index] = best, bound, best_log
        out.longest[index], out.bundle_end[index] = terms + forced, filled
    return len(agents)


def _gather(
    agent: int, lists: Lists, prices: Any, items: Items, scratch: Candidates, bundle: Any, filled: int
) -> tuple[int, int]:
    """List the free items down to the agent's depth, each slot cheapest first. Forced ones go to `bundle`."""
    goods, order, keys, limit = lists.goods, scratch.by_ratio, scratch.ratio, lists.limit[agent]
    count, forced, first, end = 0, 0, lists.start[agent], lists.start[agent + 1]
    stop = min(first + lists.depth[agent], end)
    while first < stop:
        size = 1
        while not lists.opens_slot[first + size]:
            size += 1
        # Agents start at different places in a slot, so that equal prices do not send all to one good.
        turn = 0
        order[0] = 0
        if size > 1:
            turn = agent * 7919 % size
            for each in range(size):
                keys[each] = prices[goods[first + (each + turn) % size]]
            _sort(order, keys, size)
        for rank in range(size):
            here = first if size == 1 else first + (order[rank] + turn) % size
            if lists.status[first + rank] == FORCED:
                if forced < limit:
                    bundle[filled + forced] = here
                forced += 1
            elif lists.status[first + rank] == FREE and rank < limit:
                items.position[count], items.good[count], items.slot[count] = here, goods[here], first
                items.price[count], items.log[count] = prices[goods[here]], lists.logs[here]
                items.rest[count] = lists.suffix[first + rank]
                count += 1
        first += size
    items.rest[count] = lists.suffix[first] if first < end else -math.inf
    return count, forced


def _take_forced(
    agent: int, forced: int, lists: Lists, categories: Categories, prices: Any, bundle: Any, filled: int
) -> tuple[float, float]:
    """The log of the utility with the required and forced goods, and their price: infinite if they break a rule."""
    for category in range(len(categories.left)):
        categories.left[category] = categories.room[agent * len(categories.left) + category]
    if forced == 0 or forced > lists.limit[agent]:
        return lists.base_log[agent], math.inf if forced else 0.0
    amount, cost, top_log = 0.0, 0.0, lists.logs[bundle[filled]]
    for each in range(filled, filled + forced):
        good = lists.goods[bundle[each]]
        amount += math.exp(lists.logs[bundle[each]] - top_log)
        cost += prices[good] if _fits(good, categories) else math.inf
        _count(good, categories, -1)
    return log_sum(lists.base_log[agent], top_log + math.log(amount)), cost


def _try_tops(
    count: int, base: float, room: int, curve: Curve, tolerance: float,
    categories: Categories, items: Items, candidates: Candidates,
) -> Any:  # fmt: skip
    """Try each item as the top one. Leaves the best items in `items.chosen`."""
    best, best_log, size = _best_single(count if room else 0, base, curve, categories, items)
    bound, terms, too_short = best, 1, False
    for top in range(count + 1 if room else 0):
        if items.rest[top] == -math.inf:
            break
        most = score_of(log_sum(base, items.rest[top]), curve)
        if most <= best + tolerance or top == count or items.work_left[0] < 0:
            bound, too_short = max(bound, most), too_short or most > best + tolerance
            break
        if room == 1 or most - items.price[top] <= best or (top > 0 and items.slot[top] == items.slot[top - 1]):
            continue
        if not _fits(items.good[top], categories):
            continue
        unit = log_sum(base, items.log[top])
        slope = max(slope_of(1.0, unit, curve), 1e-300)
        negligible = unit + math.log(tolerance / slope)
        listed, below, gain = _list_candidates(top, count, unit, slope, negligible, items, candidates)
        # In logarithms, since the slope may be huge where the rest is below the range of a double.
        tail = math.exp(math.log(slope) + items.rest[below] - unit)
        terms = max(terms, listed + 1)
        if score_of(unit, curve) - items.price[top] + gain + tail <= best:
            continue
        too_short = too_short or items.rest[below] > negligible
        _count(items.good[top], categories, -1)
        found, reach, found_log, found_size = _branch_and_bound(
            top, listed, unit, best, room - 1, curve, tolerance, categories, items, candidates
        )
        _count(items.good[top], categories, 1)
        bound = max(bound, reach + tail)
        if found_size:
            best, best_log, size = found, found_log, found_size
    return best, max(bound, best), best_log, size, terms, too_short


def _best_single(count: int, base: float, curve: Curve, categories: Categories, items: Items) -> Any:
    """The best surplus with at most one of the items, the log of its utility, and how many items that is."""
    best, best_log, size = score_of(base, curve), base, 0
    for top in range(count):
        alone = log_sum(base, items.log[top])
        score = score_of(alone, curve)
        if score <= best:
            break
        if score - items.price[top] > best and _fits(items.good[top], categories):
            best, best_log, size, items.chosen[0] = score - items.price[top], alone, 1, top
    return best, best_log, size


def _list_candidates(
    top: int, count: int, unit: float, slope: float, negligible: float, items: Items, candidates: Candidates
) -> tuple[int, int, float]:
    """Returns how many candidates there are, the first item that is negligible, and their gain under the tangent."""
    listed, below, gain = 0, top + 1, 0.0
    while below < count and items.rest[below] > negligible:
        price = items.price[below]
        if price < slope:
            relative = math.exp(items.log[below] - unit)
            if price < slope * relative:
                candidates.item[listed], candidates.value[listed], candidates.cost[listed] = below, relative, price
                candidates.ratio[listed] = price / relative
                gain += slope * relative - price
                listed += 1
        below += 1
    items.work_left[0] -= below - top
    return listed, below, gain


def _branch_and_bound(
    top: int, count: int, unit: float, best: float, room: int, curve: Curve, tolerance: float,
    categories: Categories, items: Items, candidates: Candidates,
) -> Any:  # fmt: skip
    """Search the candidates below `top`. Returns the best surplus, a ceiling, and the best bundle's log and size."""
    path, state, held, paid = candidates.path, candidates.state, candidates.held, candidates.paid
    _sort(candidates.by_ratio, candidates.ratio, count)
    held[0], paid[0] = 1.0, items.price[top]
    reach, best_log, size = -math.inf, 0.0, 0
    level, here, steps = 0, 0, 0
    while True:
        steps += 1
        items.work_left[0] -= 10 + count
        if steps % _STEPS_A_TOLERANCE == 0:
            tolerance *= 100
        surplus = score_of(unit + math.log(held[level]), curve) - paid[level]
        reach = max(reach, surplus)
        if surplus > best:
            best, best_log = surplus, unit + math.log(held[level])
            size = _keep_path(top, level, items, candidates)
        slope = slope_of(held[level], unit, curve)
        while here < count and (
            candidates.ratio[here] >= slope or not _fits(items.good[candidates.item[here]], categories)
        ):
            here += 1
        descend = False
        if here < count and room > 0:
            amount, spent = _fractional(here, count, held[level], unit, curve, candidates)
            most = score_of(unit + math.log(amount), curve) - spent - paid[level]
            if most > best + tolerance and (room < count - here or len(categories.left) > 0):
                limited = _limited(here, count, held[level], amount, room, unit, curve, categories, items, candidates)
                most = min(most, limited - paid[level])
            descend = most > best + tolerance and items.work_left[0] >= 0
            if descend:
                path[level] = here
                state[level] = 1 if candidates.ratio[here] <= slope_of(amount, unit, curve) else 0
            else:
                reach = max(reach, most)
        if not descend:
            level, room = _backtrack(level, room, categories, items, candidates)
            if level < 0:
                return best, reach, best_log, size
        here, room = _step_down(level, count, room, categories, items, candidates)
        level += 1


def _keep_path(top: int, level: int, items: Items, candidates: Candidates) -> int:
    items.chosen[0], size = top, 1
    for each in range(level):
        if candidates.state[each] % 2:
            items.chosen[size] = candidates.item[candidates.path[each]]
            size += 1
    return size


def _backtrack(level: int, room: int, categories: Categories, items: Items, candidates: Candidates) -> tuple[int, int]:
    """Climb to the nearest level that has a choice left, and switch to that choice. The level is −1 at the end."""
    while level > 0:
        level -= 1
        state = candidates.state[level]
        if state % 2:
            room += 1
            _count(items.good[candidates.item[candidates.path[level]]], categories, 1)
        if state < 2:
            candidates.state[level] = 3 - state
            return level, room
    return -1, room


def _step_down(
    level: int, count: int, room: int, categories: Categories, items: Items, candidates: Candidates
) -> tuple[int, int]:
    """Carry out the choice at `level`. Returns the next candidate and the room left."""
    here, item, held, paid = candidates.path[level], candidates.item, candidates.held, candidates.paid
    held[level + 1], paid[level + 1] = held[level], paid[level]
    if candidates.state[level] % 2:
        held[level + 1] += candidates.value[here]
        paid[level + 1] += candidates.cost[here]
        _count(items.good[item[here]], categories, -1)
        return here + 1, room - 1
    # The rest of this slot is worth the same and costs no less.
    while here + 1 < count and items.slot[item[here + 1]] == items.slot[item[here]]:
        here += 1
    return here + 1, room


def _fractional(here: int, count: int, amount: float, unit: float, curve: Curve, candidates: Candidates) -> Any:
    """Buy parts of the candidates from `here` on, by price for value, while that pays."""
    by_ratio, value, ratio = candidates.by_ratio, candidates.value, candidates.ratio
    spent = 0.0
    for rank in range(count):
        each = by_ratio[rank]
        if each < here:
            continue
        if ratio[each] > slope_of(amount + value[each], unit, curve):
            if ratio[each] < slope_of(amount, unit, curve):
                log_slope = math.log(curve.weight) + curve.p * (unit - curve.shift)
                log_enough = (log_slope - math.log(ratio[each])) / (1 - curve.p)
                enough = min(max(math.exp(min(log_enough, LARGEST_EXPONENT)), amount), amount + value[each])
                return enough, spent + ratio[each] * (enough - amount)
            break
        amount += value[each]
        spent += candidates.cost[each]
    return amount, spent


def _limited(
    here: int, count: int, held: float, guess: float, room: int, unit: float,
    curve: Curve, categories: Categories, items: Items, candidates: Candidates,
) -> float:  # fmt: skip
    """A bound that knows the agent's limits: the least over a few tangents to the score."""
    least, most = held, held
    for each in range(here, min(count, here + room)):
        most += candidates.value[each]
    guess, bound = min(guess, most), math.inf
    for _ in range(3):
        slope = slope_of(guess, unit, curve)
        gain, added = _greedy(here, count, slope, room, categories, items, candidates)
        bound = min(bound, score_of(unit + math.log(guess), curve) - slope * (guess - held) + gain)
        amount = held + added
        if amount == guess:
            break
        least, most = (guess, most) if amount > guess else (least, guess)
        guess = amount if least < amount < most else (least + most) / 2
    return bound


def _greedy(
    here: int, count: int, slope: float, room: int, categories: Categories, items: Items, candidates: Candidates
) -> tuple[float, float]:
    """The most that the candidates from `here` on gain at a fixed slope, and their value.

    Counting a good against its first category alone keeps the greedy choice the best one.
    """
    loss, order, start = candidates.loss, candidates.by_loss, categories.start
    for each in range(count - here):
        loss[each] = candidates.cost[here + each] - slope * candidates.value[here + each]
    _sort(order, loss, count - here)
    items.work_left[0] -= 4 * (count - here)
    gain, added, taken = 0.0, 0.0, 0
    for rank in range(count - here):
        each = order[rank]
        if taken == room or loss[each] >= 0:
            break
        good = items.good[candidates.item[here + each]]
        if start[good] < start[good + 1]:
            if categories.left[categories.members[start[good]]] <= 0:
                continue
            categories.left[categories.members[start[good]]] -= 1
        order[taken] = each
        gain, added, taken = gain - loss[each], added + candidates.value[here + each], taken + 1
    for rank in range(taken):
        good = items.good[candidates.item[here + order[rank]]]
        if start[good] < start[good + 1]:
            categories.left[categories.members[start[good]]] += 1
    return gain, added


def _fits(good: int, categories: Categories) -> bool:
    for entry in range(categories.start[good], categories.start[good + 1]):
        if categories.left[categories.members[entry]] <= 0:
            return False
    return True


def _count(good: int, categories: Categories, change: int) -> None:
    for entry in range(categories.start[good], categories.start[good + 1]):
        categories.left[categories.members[entry]] += change


def _sort(order: Any, keys: Any, count: int) -> None:
    """Fill `order` with 0…count − 1 by rising key, then index. Shell sort, as it needs no memory."""
    for each in range(count):
        order[each] = each
    gap = 1
    while gap < count // 3:
        gap = 3 * gap + 1
    while gap > 0:
        for each in range(gap, count):
            moving, place = order[each], each
            while place >= gap:
                other = order[place - gap]
                if keys[other] < keys[moving] or (keys[other] == keys[moving] and other < moving):
                    break
                order[place] = other
                place -= gap
            order[place] = moving
        gap //= 3
