"""The kernel of the annealing, in the part of Python that Numba compiles. A broken row costs its weight a unit."""

import math
from typing import Any, NamedTuple

NONE = -1

_MODULUS = 2**31 - 1
_SLACK = 1e-9
_STRICTER, _MILDER, _STRICTEST = 1.1, 0.99, 1e6
_FLIPS, _UNRANKED, _FOLLOWS, _JOINS = 0.03, 0.12, 0.2, 0.3  # how often each kind of move is tried


class Entries(NamedTuple):
    """Thing k has those from `start[k]` to `start[k + 1]`."""

    start: Any
    row: Any
    amount: Any


class Parties(NamedTuple):
    """Party t chooses among `length[t]` positions from `first[t]`, of which the first `ranked[t]` have a value."""

    first: Any
    length: Any
    ranked: Any
    size: Any
    first_slot: Any  # in `State.held`, which has room for its largest bundle
    first_row: Any  # of its own: the size of its bundle, and then every cap
    first_place: Any  # `place_of[first_place[t] + good]` is the good's position, or NONE
    first_member: Any
    offset: Any  # a member's value of a position is `values[offset[member] + position]`
    weight: Any
    bonus: Any  # for being served
    first_mate: Any  # in `mates`, which has those who share a row with it and few others
    mates: Any


class Table(NamedTuple):
    goods: Any
    values: Any
    profit: Any
    is_forced: Any
    place_of: Any
    first_seat: Any  # of each good, in `State.seats`
    switches: Any  # those that matter
    p: float


class Rows(NamedTuple):
    least: Any
    most: Any
    switch: Any
    weight: Any
    kind: Any
    scale: Any
    common: Entries  # by good
    caps: Entries  # by good, counted from a party's first row
    particular: Entries  # by position
    switched: Entries  # by switch: its own rows have an amount of 0


class State(NamedTuple):
    held: Any
    count: Any
    score: Any
    seats: Any  # the parties that hold each good
    taken: Any
    sums: Any
    is_on: Any
    levels: Any  # for each kind of row, which its weight is a multiple of
    broken: Any
    strictness: Any  # of each row
    best: Any  # as `held`, for the best valid allocation
    totals: Any  # the value, the best valid value, and how many rows are broken
    lot: Any  # the random state, and the switches of the rows that the last trades left short and too full


def _draw(state: State) -> float:
    """Lehmer's generator, whose products fit a machine word."""
    state.lot[0] = state.lot[0] * 48271 % _MODULUS
    return state.lot[0] / _MODULUS


def _missed(rows: Rows, state: State, row: int) -> float:
    total, switch = state.sums[row], rows.switch[row]
    if switch != NONE and not state.is_on[switch]:
        return abs(total)
    return max(total - rows.most[row], rows.least[row] - total, 0.0)


def _shift(rows: Rows, state: State, row: int, amount: float) -> float:
    """Returns what that adds to the penalty."""
    before = _missed(rows, state, row)
    state.sums[row] += amount
    after = _missed(rows, state, row)
    state.totals[2] += int(after > _SLACK) - int(before > _SLACK)
    if after > before and rows.switch[row] != NONE:
        state.lot[1 + (amount > 0)] = rows.switch[row]
    return (after - before) * rows.weight[row]


def _flip_cost(rows: Rows, state: State, switch: int) -> float:
    entries, penalty, sign = rows.switched, 0.0, 1 - 2 * state.is_on[switch]
    for entry in range(entries.start[switch], entries.start[switch + 1]):
        row, amount = entries.row[entry], entries.amount[entry]
        total = state.sums[row] + sign * amount
        after = max(total - rows.most[row], rows.least[row] - total, 0.0) if amount or sign > 0 else abs(total)
        penalty += (after - _missed(rows, state, row)) * rows.weight[row]
    return penalty


def _flip(rows: Rows, state: State, switch: int) -> None:
    entries = rows.switched
    for sign in (-1, 1):
        state.is_on[switch] ^= sign > 0
        for entry in range(entries.start[switch], entries.start[switch + 1]):
            row = entries.row[entry]
            state.sums[row] += entries.amount[entry] * (2 * state.is_on[switch] - 1) * (sign > 0)
            state.totals[2] += sign * int(_missed(rows, state, row) > _SLACK)


def _trade(parties: Parties, table: Table, rows: Rows, state: State, party: int, out: int, into: int) -> float:
    """Change the sums as if the party gave up one position and took another. Either may be NONE."""
    penalty, own = 0.0, parties.first_row[party]
    for sign in (-1, 1):
        position = out if sign < 0 else into
        if position != NONE:
            good = table.goods[position]
            for k in range(rows.common.start[good], rows.common.start[good + 1]):
                penalty += _shift(rows, state, rows.common.row[k], sign * rows.common.amount[k] * parties.size[party])
            for k in range(rows.particular.start[position], rows.particular.start[position + 1]):
                penalty += _shift(rows, state, rows.particular.row[k], sign * rows.particular.amount[k])
            for k in range(rows.caps.start[good], rows.caps.start[good + 1]):
                penalty += _shift(rows, state, own + rows.caps.row[k], sign * rows.caps.amount[k])
    if out == NONE or into == NONE:
        penalty += _shift(rows, state, own, float(int(into != NONE) - int(out != NONE)))
    return penalty


def _score(parties: Parties, table: Table, state: State, party: int, out: int, into: int) -> float:
    """Of its bundle after that trade."""
    first, score = parties.first_slot[party], 0.0
    for member in range(parties.first_member[party], parties.first_member[party + 1]):
        utility = 0.0
        for slot in range(first, first + state.count[party] + 1):
            position = state.held[slot] if slot < first + state.count[party] else into
            if position not in (out, NONE):
                utility += table.values[parties.offset[member] + position]
                score += table.profit[position] if member == parties.first_member[party] else 0.0
        if utility:
            log = math.log(utility)
            score += parties.bonus[member] + parties.weight[member] * (
                math.expm1(table.p * log) / table.p if table.p else log
            )
    return score


def _commit(parties: Parties, table: Table, state: State, party: int, out: int, into: int, score: float) -> None:
    first = parties.first_slot[party]
    if out != NONE:
        slot, good = _slot_of(parties, state, party, out), table.goods[out]
        state.count[party] -= 1
        state.held[slot] = state.held[first + state.count[party]]
        state.held[first + state.count[party]] = NONE
        seat = table.first_seat[good]
        while state.seats[seat] != party:
            seat += 1
        state.taken[good] -= 1
        state.seats[seat] = state.seats[table.first_seat[good] + state.taken[good]]
    if into != NONE:
        good = table.goods[into]
        state.held[first + state.count[party]] = into
        state.seats[table.first_seat[good] + state.taken[good]] = party
        state.count[party] += 1
        state.taken[good] += 1
    state.totals[0] += score - state.score[party]
    state.score[party] = score


def _slot_of(parties: Parties, state: State, party: int, position: int) -> int:
    for slot in range(parties.first_slot[party], parties.first_slot[party] + state.count[party]):
        if state.held[slot] == position:
            return slot
    return NONE


def _wish(parties: Parties, table: Table, state: State, party: int) -> int:
    """A position: more likely near the top, or of a good that a mate holds. It may be NONE."""
    ranked, length, draw = parties.ranked[party], parties.length[party], _draw(state)
    mates = parties.first_mate[party + 1] - parties.first_mate[party]
    if mates and _draw(state) < _JOINS:
        mate = parties.mates[parties.first_mate[party] + int(draw * mates)]
        if state.count[mate]:
            held = state.held[parties.first_slot[mate] + int(_draw(state) * state.count[mate])]
            return table.place_of[parties.first_place[party] + table.goods[held]]
    if ranked < length and (not ranked or _draw(state) < _UNRANKED):
        return parties.first[party] + ranked + int(draw * (length - ranked))
    return parties.first[party] + int((draw if ranked < 12 else draw * draw) * ranked)


def _rival(parties: Parties, table: Table, rows: Rows, state: State, party: int, into: int) -> int:
    """What to give up for a new position: most often a good in a cap that has no room for it."""
    first, count, caps, good = parties.first_slot[party], state.count[party], rows.caps, table.goods[into]
    start = int(_draw(state) * count)
    for entry in range(caps.start[good], caps.start[good + 1]):
        row = parties.first_row[party] + caps.row[entry]
        for step in range(count if state.sums[row] + caps.amount[entry] > rows.most[row] else 0):
            position = state.held[first + (start + step) % count]
            for other in range(caps.start[table.goods[position]], caps.start[table.goods[position] + 1]):
                if caps.row[other] == caps.row[entry]:
                    return position
    is_full = first + count == parties.first_slot[party + 1]
    return state.held[first + start] if count and (is_full or _draw(state) < 0.6) else NONE


def _may_trade(parties: Parties, table: Table, state: State, party: int, out: int, into: int) -> bool:
    if out != NONE and table.is_forced[out]:
        return False
    if into == NONE:
        return out != NONE
    good = table.goods[into]
    has_seat = table.first_seat[good] + state.taken[good] + 1 < table.first_seat[good + 1]
    has_slot = out != NONE or parties.first_slot[party] + state.count[party] < parties.first_slot[party + 1]
    return has_seat and has_slot and _slot_of(parties, state, party, into) == NONE


def _holder(table: Table, state: State, good: int) -> int:
    return state.seats[table.first_seat[good] + int(_draw(state) * state.taken[good])] if state.taken[good] else NONE


def _second_trade(parties: Parties, table: Table, rows: Rows, state: State, out: int, into: int) -> Any:
    """A holder of a good that is now too full leaves it. Or at times one that is left behind comes along."""
    if into == NONE:
        return NONE, NONE, NONE
    old, new, draw = NONE if out == NONE else table.goods[out], table.goods[into], _draw(state)
    if state.sums[new] > rows.most[new] or draw > 0.9:
        party = _holder(table, state, new)
        if party != NONE and _draw(state) < 0.9:
            is_swap = old != NONE and _draw(state) < 0.5
            places = parties.first_place[party]
            return (
                party,
                table.place_of[places + new],
                table.place_of[places + old] if is_swap else _wish(parties, table, state, party),
            )
    elif old != NONE and draw < _FOLLOWS:
        party = _holder(table, state, old)
        return party, table.place_of[parties.first_place[party] + old], table.place_of[parties.first_place[party] + new]
    return NONE, NONE, NONE


def _try_move(parties: Parties, table: Table, rows: Rows, state: State, allowance: float) -> None:
    party = int(_draw(state) * len(parties.first))
    if not parties.length[party]:
        return
    into = _wish(parties, table, state, party)
    if into == NONE:
        return
    if _slot_of(parties, state, party, into) != NONE:
        out, into = into, NONE
    else:
        out = _rival(parties, table, rows, state, party, into)
    if not _may_trade(parties, table, state, party, out, into):
        return
    score, other_score = _score(parties, table, state, party, out, into), 0.0
    state.lot[1] = state.lot[2] = NONE
    gain = score - state.score[party] - _trade(parties, table, rows, state, party, out, into)
    other, other_out, other_into = _second_trade(parties, table, rows, state, out, into)
    is_pair = other != NONE and other != party and _may_trade(parties, table, state, other, other_out, other_into)
    if is_pair:
        other_score = _score(parties, table, state, other, other_out, other_into)
        gain += other_score - state.score[other] - _trade(parties, table, rows, state, other, other_out, other_into)
    # A switch whose rows now suffer may suit the other way.
    flipped = state.lot[1 + (state.lot[1] == NONE or (state.lot[2] != NONE and _draw(state) < 0.5))]
    flip_cost = 0.0 if flipped == NONE else min(_flip_cost(rows, state, flipped), 0.0)
    if gain - flip_cost >= -allowance:
        if flip_cost:
            _flip(rows, state, flipped)
        _commit(parties, table, state, party, out, into, score)
        if is_pair:
            _commit(parties, table, state, other, other_out, other_into, other_score)
        return
    if is_pair:
        _trade(parties, table, rows, state, other, other_into, other_out)
    _trade(parties, table, rows, state, party, into, out)


def _fill(parties: Parties, table: Table, rows: Rows, state: State) -> None:
    """Hand out what `best` holds, and set each switch as suits its own rows."""
    for party in range(len(parties.first)):
        for slot in range(parties.first_slot[party], parties.first_slot[party + 1]):
            if _may_trade(parties, table, state, party, NONE, state.best[slot]):
                _trade(parties, table, rows, state, party, NONE, state.best[slot])
                score = _score(parties, table, state, party, NONE, state.best[slot])
                _commit(parties, table, state, party, NONE, state.best[slot], score)
    for switch in table.switches:
        if _flip_cost(rows, state, switch) < 0:
            _flip(rows, state, switch)
    state.totals[2] = 0
    for row in range(len(rows.least)):
        state.totals[2] += _missed(rows, state, row) > _SLACK


def anneal(parties: Parties, table: Table, rows: Rows, state: State, moves: int, heat: float) -> None:
    """Try so many moves, and take each that loses less than a random allowance of about `heat`. With none, begin.

    Then count the rows of each kind that are broken, and make those stricter.
    """
    for row in range(len(rows.least)):
        rows.weight[row] = state.levels[rows.kind[row]] * state.strictness[row] / rows.scale[row]
    if not moves:
        _fill(parties, table, rows, state)
    for _ in range(moves):
        allowance = -heat * math.log(_draw(state))
        if len(table.switches) and _draw(state) < _FLIPS:
            switch = table.switches[int(_draw(state) * len(table.switches))]
            if _flip_cost(rows, state, switch) <= allowance:
                _flip(rows, state, switch)
        else:
            _try_move(parties, table, rows, state, allowance)
        if not state.totals[2] and state.totals[0] > state.totals[1] + _SLACK:
            state.totals[1] = state.totals[0]
            for slot in range(len(state.held)):
                state.best[slot] = state.held[slot]
    for row in range(len(rows.least)):
        if _missed(rows, state, row) > _SLACK:
            state.broken[rows.kind[row]] += 1
            state.strictness[row] = min(state.strictness[row] * _STRICTER, _STRICTEST)
        else:
            state.strictness[row] = 1 + (state.strictness[row] - 1) * _MILDER
