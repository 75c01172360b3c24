"""The hot kernel: each agent's best bundle at given prices.

This is written in the part of Python that Numba compiles: flat arrays, and no allocation.
"""

import math
from typing import Any

FREE, FORCED, BANNED = 0, 1, 2
LARGEST_EXPONENT = 500.0  # keeps a p-th power finite

_STEPS_A_TOLERANCE = 20_000  # after this many, a search accepts a looser bound


def best_bundles(
    agents: Any, market: Any, prices: Any, status: Any, depth: Any, mean: Any, tolerance: float, work: Any, out: Any
) -> int:
    """Maximise score(bundle) − price(bundle) over the bundles of positive utility, for each agent.

    For each top good it searches depth first in the agent's order, and prunes by the fractional
    bound. `out` gets the best surplus found, a ceiling that no bundle exceeds but for rounding, and
    the longest sum formed. The ceiling is within a few `tolerance` of the surplus unless the search
    is long. On lexicographic values it looks about log₂(1 / tolerance) goods below the top one;
    on others it is a knapsack search. Returns the number of agents done before `out` filled up.
    """
    start, goods, logs, suffix, opens_slot, base_log, limit, weight = market[0]
    room = market[1][2]
    surplus, ceiling, utility_log, longest, bundle_end, bundle = out
    position, chosen, used = work[0][0], work[0][5], work[0][6]
    filled = 0
    for index in range(len(agents)):
        agent = agents[index]
        if filled + limit[agent] > len(bundle):
            return index
        while True:
            for category in range(len(used)):
                used[category] = room[agent * len(used) + category]
            stop = min(start[agent] + depth[agent], start[agent + 1])
            while not opens_slot[stop]:
                stop += 1
            count, forced = _gather(agent, stop, market, prices, status, work, bundle, filled)
            work[1][2][count] = suffix[stop] if stop < start[agent + 1] else -math.inf
            base, cost, feasible = base_log[agent], 0.0, forced <= limit[agent]
            amount = 0.0
            for each in range(filled, filled + min(forced, limit[agent])):
                amount += math.exp(logs[bundle[each]] - logs[bundle[filled]])
                cost += prices[goods[bundle[each]]]
                feasible = feasible and _fits(goods[bundle[each]], market[1], used)
                _count(goods[bundle[each]], market[1], used, -1)
            if not feasible:
                best, bound, best_log, size, terms, forced = -math.inf, -math.inf, -math.inf, 0, 0, 0
                break
            if forced:
                base = log_sum(base, logs[bundle[filled]] + math.log(amount))
            shape = (weight[agent], mean[0], mean[1])
            best, bound, best_log, size, terms, too_short = _search(
                count, base, limit[agent] - forced, shape, tolerance, goods, market[1], work
            )
            best, bound = best - cost, bound - cost
            if not too_short:
                break
            depth[agent] *= 2
        filled += forced
        for each in range(size):
            bundle[filled + each] = position[chosen[each]]
        filled += size
        surplus[index], ceiling[index], utility_log[index] = best, bound, best_log
        longest[index], bundle_end[index] = terms + forced, filled
    return len(agents)


def _gather(agent: int, stop: int, market: Any, prices: Any, status: Any, work: Any, bundle: Any, filled: int) -> Any:
    """List the free items before `stop`, each slot cheapest first. Forced ones go to `bundle`."""
    start, goods, logs, suffix, opens_slot, _, limit, _ = market[0]
    position, slot, order = work[0][0], work[0][1], work[0][3]
    price, log, rest, keys = work[1][0], work[1][1], work[1][2], work[1][5]
    count, forced, first = 0, 0, start[agent]
    while first < stop:
        size = 1
        while not opens_slot[first + size]:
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
            if status[first + rank] == FORCED:
                if forced < limit[agent]:
                    bundle[filled + forced] = here
                forced += 1
            elif status[first + rank] == FREE and rank < limit[agent]:
                position[count], slot[count] = here, first
                price[count], log[count], rest[count] = prices[goods[here]], logs[here], suffix[first + rank]
                count += 1
        first += size
    return count, forced


def _search(count: int, base: float, room: int, shape: Any, tolerance: float, goods: Any, kinds: Any, work: Any) -> Any:
    """Try each item as the top one. Leaves the best items in `chosen`."""
    position, slot, item, _, _, chosen, used, _, _ = work[0]
    price, log, rest, value, cost = work[1][0], work[1][1], work[1][2], work[1][3], work[1][4]
    best, best_log, size = score_of(base, shape), base, 0
    if room == 0:
        return best, best, best_log, 0, 0, False
    for top in range(count):
        alone = log_sum(base, log[top])
        score = score_of(alone, shape)
        if score <= best:
            break
        if score - price[top] > best and _fits(goods[position[top]], kinds, used):
            best, best_log, size, chosen[0] = score - price[top], alone, 1, top
    bound, terms, too_short = best, 1, False
    for top in range(count + 1):
        if rest[top] == -math.inf:
            break
        most = score_of(log_sum(base, rest[top]), shape)
        if most <= best + tolerance or top == count:
            bound, too_short = max(bound, most), too_short or most > best + tolerance
            break
        if room == 1 or most - price[top] <= best or (top > 0 and slot[top] == slot[top - 1]):
            continue
        if not _fits(goods[position[top]], kinds, used):
            continue
        # From here on, values are relative to what the agent holds with the top item alone.
        unit = log_sum(base, log[top])
        slope = max(slope_of(1.0, unit, shape), 1e-300)
        negligible = unit + math.log(tolerance / slope)
        candidates, below, gain = 0, top + 1, 0.0
        while below < count and rest[below] > negligible:
            if price[below] < slope:
                relative = math.exp(log[below] - unit)
                if price[below] < slope * relative:
                    item[candidates], value[candidates], cost[candidates] = below, relative, price[below]
                    gain += slope * relative - price[below]
                    candidates += 1
            below += 1
        tail = slope * math.exp(rest[below] - unit)
        terms = max(terms, candidates + 1)
        if score_of(unit, shape) - price[top] + gain + tail <= best:
            continue
        too_short = too_short or rest[below] > negligible
        _count(goods[position[top]], kinds, used, -1)
        found, reach, found_log, found_size = _below_top(
            top, candidates, unit, best, room - 1, shape, tolerance, goods, kinds, work
        )
        _count(goods[position[top]], kinds, used, 1)
        bound = max(bound, reach + tail)
        if found_size:
            best, best_log, size = found, found_log, found_size
    return best, max(bound, best), best_log, size, terms, too_short


def _below_top(
    top: int, count: int, unit: float, best: float, room: int,
    shape: Any, tolerance: float, goods: Any, kinds: Any, work: Any,
) -> Any:  # fmt: skip
    """Branch and bound over the candidates. `state[k]` is 1 while k is taken, plus 2 on its second try."""
    position, slot, item, by_ratio, state, chosen, used, path, _ = work[0]
    value, cost, ratio, held, paid = work[1][3], work[1][4], work[1][5], work[1][6], work[1][7]
    for each in range(count):
        ratio[each] = cost[each] / value[each]
    _sort(by_ratio, ratio, count)
    held[0], paid[0] = 1.0, work[1][0][top]
    reach, best_log, size = -math.inf, 0.0, 0
    level, here, steps = 0, 0, 0
    while True:
        steps += 1
        if steps % _STEPS_A_TOLERANCE == 0:
            tolerance *= 100
        descend = False
        surplus = score_of(unit + math.log(held[level]), shape) - paid[level]
        reach = max(reach, surplus)
        if surplus > best:
            best, best_log, size, chosen[0] = surplus, unit + math.log(held[level]), 1, top
            for each in range(level):
                if state[each] % 2:
                    chosen[size] = item[path[each]]
                    size += 1
        margin = slope_of(held[level], unit, shape)
        while here < count and (ratio[here] >= margin or not _fits(goods[position[item[here]]], kinds, used)):
            here += 1
        if here < count and room > 0:
            amount, spent = _fractional(here, count, held[level], unit, shape, work)
            most = score_of(unit + math.log(amount), shape) - spent - paid[level]
            if most > best + tolerance and (room < count - here or len(used) > 0):
                limited = _limited(here, count, held[level], amount, room, unit, shape, goods, kinds, work)
                most = min(most, limited - paid[level])
            descend = most > best + tolerance
            if descend:
                path[level] = here
                state[level] = 1 if ratio[here] <= slope_of(amount, unit, shape) else 0
            else:
                reach = max(reach, most)
        while not descend:
            if level == 0:
                return best, reach, best_log, size
            level -= 1
            if state[level] % 2:
                room += 1
                _count(goods[position[item[path[level]]]], kinds, used, 1)
            descend = state[level] < 2
            state[level] = 3 - state[level]
        here = path[level]
        held[level + 1], paid[level + 1] = held[level], paid[level]
        if state[level] % 2:
            held[level + 1] += value[here]
            paid[level + 1] += cost[here]
            room -= 1
            _count(goods[position[item[here]]], kinds, used, -1)
        else:  # the rest of this slot is worth the same and costs no less
            while here + 1 < count and slot[item[here + 1]] == slot[item[here]]:
                here += 1
        here += 1
        level += 1


def _fractional(here: int, count: int, amount: float, unit: float, shape: Any, work: Any) -> Any:
    """Buy parts of the candidates from `here` on, by price for value, while that pays."""
    by_ratio, value, cost, ratio = work[0][3], work[1][3], work[1][4], work[1][5]
    spent = 0.0
    for rank in range(count):
        each = by_ratio[rank]
        if each < here:
            continue
        if ratio[each] > slope_of(amount + value[each], unit, shape):
            if ratio[each] < slope_of(amount, unit, shape):
                log_slope = math.log(shape[0]) + shape[1] * (unit - shape[2])
                enough = math.exp(min((log_slope - math.log(ratio[each])) / (1 - shape[1]), LARGEST_EXPONENT))
                enough = min(max(enough, amount), amount + value[each])
                return enough, spent + ratio[each] * (enough - amount)
            break
        amount += value[each]
        spent += cost[each]
    return amount, spent


def _limited(
    here: int, count: int, held: float, guess: float, room: int, unit: float,
    shape: Any, goods: Any, kinds: Any, work: Any,
) -> float:  # fmt: skip
    """A bound that knows the agent's limits: under a tangent to the score, the best goods are a greedy choice."""
    position, item, used, order = work[0][0], work[0][2], work[0][6], work[0][8]
    value, cost, loss = work[1][3], work[1][4], work[1][8]
    category_start, categories = kinds[0], kinds[1]
    least, most = held, held
    for each in range(here, min(count, here + room)):
        most += value[each]
    guess, bound = min(guess, most), math.inf
    for _ in range(3):
        margin = slope_of(guess, unit, shape)
        for each in range(count - here):
            loss[each] = cost[here + each] - margin * value[here + each]
        _sort(order, loss, count - here)
        total, amount, taken = score_of(unit + math.log(guess), shape) - margin * (guess - held), held, 0
        for rank in range(count - here):
            each = order[rank]
            if taken == room or loss[each] >= 0:
                break
            # Counting a good against its first category alone keeps the greedy choice the best one.
            good = goods[position[item[here + each]]]
            if category_start[good] < category_start[good + 1]:
                if used[categories[category_start[good]]] <= 0:
                    continue
                used[categories[category_start[good]]] -= 1
            order[taken] = each
            total, amount, taken = total - loss[each], amount + value[here + each], taken + 1
        for rank in range(taken):
            good = goods[position[item[here + order[rank]]]]
            if category_start[good] < category_start[good + 1]:
                used[categories[category_start[good]]] += 1
        bound = min(bound, total)
        if amount == guess:
            break
        least, most = (guess, most) if amount > guess else (least, guess)
        guess = amount if least < amount < most else (least + most) / 2
    return bound


def score_of(log_utility: float, shape: Any) -> float:
    """`shape` is the agent's weight, p and the shift."""
    weight, p, shift = shape
    if log_utility == -math.inf:
        return -math.inf
    if p == 0:
        return weight * (log_utility - shift)
    return weight * (math.expm1(min(p * (log_utility - shift), LARGEST_EXPONENT)) / p)


def slope_of(amount: float, unit: float, shape: Any) -> float:
    """The derivative of the score at `amount` times e^unit. It is capped where the score is, and only there."""
    weight, p, shift = shape
    if p == 0:
        return weight / amount
    return weight * math.exp(min(p * (unit + math.log(amount) - shift), LARGEST_EXPONENT)) / amount


def log_sum(first: float, second: float) -> float:
    if first == -math.inf:
        return second
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


def _fits(good: int, kinds: Any, used: Any) -> bool:
    for entry in range(kinds[0][good], kinds[0][good + 1]):  # noqa: SIM110 (Numba has no generators)
        if used[kinds[1][entry]] <= 0:
            return False
    return True


def _count(good: int, kinds: Any, used: Any, change: int) -> None:
    for entry in range(kinds[0][good], kinds[0][good + 1]):
        used[kinds[1][entry]] += change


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
