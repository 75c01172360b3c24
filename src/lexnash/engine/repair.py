"""Make a guess valid, a few parties at a time. It needs no LP over the whole market, so it suits any size."""

import numpy as np

from lexnash.lp.compact import Compact, Own, Pairs
from lexnash.lp.compact_lp import neighbourhood
from lexnash.lp.integer import Job
from lexnash.model.numbers import Bundles, Flags, Floats, Ints

_PAIRS_A_JOB = 12_000
_KEEPING_THE_TOP = 5.0
_TOP, _WITH_ROOM, _BY_LOT = 6, 10, 6  # of one list, beside as many as a bundle must have
_MOST_STALLS, _MOST_JOBS = 3, 1000


def repaired(compact: Compact, guess: Bundles) -> Bundles | None:
    """Free those whose own rules are broken, and others by lot. No row that holds may break, and none may get worse.

    None if that stalls. Cost: one small integer programme for each few hundred parties that must change.
    """
    clock, lot, held = (
        compact.market.clock,
        np.random.default_rng(0),
        _without_thin(compact, compact.pairs_of(guess), 0.7),
    )
    least_missed, stalls = np.inf, 0
    for _ in range(_MOST_JOBS):
        if stalls >= _MOST_STALLS or clock.overdue():
            break
        clock.report("keeping the rules")
        pairs, is_free, shares = _freed(compact, held, lot)
        model = neighbourhood(compact, pairs, is_free, shares, None, 1)
        model.profits[compact.first_pair :] += _gains(compact, pairs, shares)
        size, model = len(model.profits), model.elastic(compact.point(pairs, shares), compact.penalty)
        if (values := Job(model._replace(gap=0.01 * len(np.unique(pairs.team[is_free]))), clock).result()) is None:
            return None
        held = pairs.taken(values[compact.first_pair : size] > 0.5)
        if not (missed := _needy(compact, held).sum() + values[size:].sum().round(4)):
            return compact.allocation(held)
        least_missed, stalls = min(missed, least_missed), 0 if missed < least_missed else stalls + 1
        if stalls and len((fewer := _without_thin(compact, held, 1.0)).team) < len(held.team):
            held, least_missed = fewer, np.inf
    return None


def _holders(compact: Compact, held: Pairs) -> tuple[Floats, Floats, Floats]:
    """Of each good, with its least and most."""
    market, count = compact.market, compact.market.layout.good_count
    holders = np.bincount(market.lists.goods[held.position], market.shelf.sizes[compact.list_of[held.team]], count)
    return holders.astype(float), np.array(market.least[:count], float), np.array(market.most[:count], float)


def _without_thin(compact: Compact, held: Pairs, share: float) -> Pairs:
    """Close the goods that have less than this share of their minimum, since no job would free all their holders."""
    holders, least, _ = _holders(compact, held)
    is_thin = (holders < share * least) & (compact.switch_column[: len(least)] >= 0)
    return held.taken(~is_thin[compact.market.lists.goods[held.position]])


def _gains(compact: Compact, pairs: Pairs, shares: Floats) -> Floats:
    """By the tangent at each team's best held good, which counts for much more, as losing it would."""
    logs, tops = compact.market.lists.logs[pairs.position], np.full(len(compact.list_of), -np.inf)
    np.maximum.at(tops, pairs.team[shares > 0], logs[shares > 0])
    tops = np.where(tops > -np.inf, tops, np.append(compact.market.lists.logs, 0.0)[compact.first])
    above = logs - tops.clip(-1e9)[pairs.team]
    gains = np.exp(above.clip(max=0)) + np.where((above == 0) & (shares > 0), _KEEPING_THE_TOP, 0)
    return gains * (compact.room[pairs.team] > 1)


def _needy(compact: Compact, held: Pairs) -> Flags:
    """The teams whose bundles break a limit of their own."""
    teams, ones = np.arange(len(compact.list_of)), np.ones(len(held.team))
    own = Own.joined(compact.first_rows(teams), compact.broken_caps(held, ones))
    (least, most, _), entries = compact.own_sides(own), compact.own_entries(own, held)
    sums = np.bincount(entries.row, entries.amount, len(least))
    return np.isin(teams, own.team[(sums < least) | (sums > most)])


def _freed(compact: Compact, held: Pairs, lot: np.random.Generator) -> tuple[Pairs, Flags, Floats]:
    """The held pairs and some more, which of them are free, and which are held."""
    market, size, is_needy = compact.market, len(compact.market.lists.goods), _needy(compact, held)
    least, (holders, fewest, most) = market.lists.least[compact.list_of], _holders(compact, held)
    is_short = (holders < fewest) & ((holders > 0) | (compact.switch_column[: len(most)] < 0))
    could_help = np.bincount(market.owners, is_short[market.lists.goods], len(market.is_lone))[compact.list_of] > 0
    # The needy get at most two thirds of a job, since others must make room for them.
    counts = np.minimum(compact.lengths, _TOP + _WITH_ROOM + _BY_LOT + 3 * least)
    needy, others = (lot.permutation(np.flatnonzero(flags)) for flags in (is_needy, ~is_needy))
    others = others[np.argsort(~could_help[others], kind="stable")]
    teams = np.append(needy[np.cumsum(counts[needy]) - counts[needy] < _PAIRS_A_JOB * 2 // 3], others)
    pairs = compact.all_pairs(teams := np.sort(teams[np.cumsum(counts[teams]) - counts[teams] < _PAIRS_A_JOB]))
    goods, more = market.lists.goods[pairs.position], least[pairs.team]
    has_room = (holders < most)[goods]
    is_kept = (pairs.position - compact.first[pairs.team] < _TOP + more) | market.lists.is_forced[pairs.position]
    is_kept |= has_room & (_counted(has_room, pairs.team) <= _WITH_ROOM // 2 + more)
    for among, count in ((has_room, _WITH_ROOM // 2 + more), (is_short[goods], 3 + more), (goods >= 0, _BY_LOT)):
        is_kept |= among & (lot.random(len(goods)) * np.bincount(pairs.team, among)[pairs.team] < count)
    held_keys = held.team * size + held.position
    keys = np.union1d(held_keys, (pairs.team * size + pairs.position)[is_kept])
    pairs = Pairs(*np.divmod(keys, size))
    return pairs, np.isin(pairs.team, teams), np.isin(keys, held_keys).astype(float)


def _counted(flags: Flags, teams: Ints) -> Ints:
    """How many of its team's flags are set, up to each."""
    totals = np.cumsum(flags)
    return totals - (totals - flags)[teams.searchsorted(teams)]
