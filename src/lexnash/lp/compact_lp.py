"""The compact model's LP, grown by the rows that it breaks and the pairs that its prices ask for."""

import numpy as np

from lexnash.lp.compact import CUT, SERVE, Compact, Own, Pairs
from lexnash.lp.highs import DUAL, PRIMAL, presolve, run_simplex, warm_highs
from lexnash.lp.integer import Model
from lexnash.model.numbers import Flags, Floats, Ints
from lexnash.pricing.market import Sparse

_ROUNDS = 12
_SHORT_LIST = 24
_CUT_ACCURACY = 5e-3
_MOST_PRICED = 2_000_000  # pairs at a time
_ENOUGH = 1e-3  # of the score, for each team


class CompactLP:
    """Every row that doing nothing would break may be missed at a penalty, so there is always a solution.

    After `solve`, `shares` is for `pairs`, and `regrets` says for each what leaving its share would cost.
    """

    def __init__(self, compact: Compact) -> None:
        self._compact, self._clock, self._highs = compact, compact.market.clock, warm_highs(1e-6)
        self.pairs, self._columns = Pairs(*np.zeros((2, 0), dtype=np.int64)), np.zeros(0, dtype=np.int64)
        self._own, self._column_count, self.steps = Own.of(self._columns, CUT), 0, 0
        self._add_columns(*compact.first_columns(), Sparse(self._columns, self._columns, np.zeros(0)))
        self._add_rows(compact.least, compact.most, compact.switch_entries)
        teams = np.arange(len(compact.list_of))
        pairs, likeliest = self._first_pairs(teams)
        self._add_pairs(pairs)
        cuts = compact.cuts(likeliest, np.ones(len(likeliest.team)), (-0.3, -1.5))
        self._add_own(Own.joined(compact.first_rows(teams), cuts, self._idle_cuts(cuts)))

    def _idle_cuts(self, cuts: Own) -> Own:
        """A member that values nothing needs a cut too, to hold its score at 0."""
        members = np.setdiff1d(np.arange(len(self._compact.member_team)), cuts.number)
        return Own.of(self._compact.member_team[members], CUT, members)

    def _first_pairs(self, teams: Ints) -> tuple[Pairs, Pairs]:
        """The top of each list and a few goods from all over it, and the best bundles by size alone."""
        compact, lists = self._compact, self._compact.market.lists
        pairs = compact.all_pairs(teams)
        places, most = pairs.position - compact.first[pairs.team], compact.room[pairs.team]
        usual = np.minimum(most, 2 * compact.market.layout.good_count // len(teams) + lists.least.max() + 1)
        is_top = (places < _SHORT_LIST + 3 * usual) & (lists.logs[pairs.position] > -np.inf)
        strides = np.maximum(1, compact.lengths[pairs.team] // (3 + 2 * usual))
        is_kept = is_top | ((places + pairs.team * 7919) % strides == 0) | lists.is_forced[pairs.position]
        return pairs.taken(is_kept), pairs.taken(places < usual)

    def _add_columns(self, profits: Floats, lower: Floats, upper: Floats, entries: Sparse) -> None:
        self._highs.addCols(
            len(profits), -profits, lower, upper, *_packed(entries.place, entries.row, entries.amount, len(profits))
        )
        self._column_count += len(profits)

    def _add_rows(self, least: Floats, most: Floats, entries: Sparse) -> None:
        first = self._highs.getNumRow()
        self._highs.addRows(len(least), least, most, *_packed(entries.row, entries.place, entries.amount, len(least)))
        for sign, rows in ((1.0, np.flatnonzero(least > 0)), (-1.0, np.flatnonzero(most < 0))):
            ones = np.ones(len(rows))
            slacks = Sparse(np.arange(len(rows)), first + rows, sign * ones)
            self._add_columns(-self._compact.penalty * ones, 0 * ones, np.inf * ones, slacks)

    def _add_pairs(self, pairs: Pairs) -> None:
        compact, count = self._compact, len(pairs.team)
        (profits, shared), own = compact.shared_entries(pairs), compact.own_entries(self._own, pairs)
        entries = Sparse(*map(np.concatenate, zip(shared, own._replace(row=own.row + len(compact.least)))))
        columns = np.concatenate([self._columns, self._column_count + np.arange(count)])
        self._add_columns(profits, compact.market.lists.is_forced[pairs.position] * 1.0, np.ones(count), entries)
        joined = Pairs(*map(np.concatenate, zip(self.pairs, pairs)))
        order = np.lexsort(joined[::-1])
        self.pairs, self._columns = joined.taken(order), columns[order]

    def _add_own(self, own: Own) -> None:
        (least, most, first), entries = self._compact.own_sides(own), self._compact.own_entries(own, self.pairs)
        self._add_rows(
            least, most, Sparse(*map(np.concatenate, zip(first, entries._replace(place=self._columns[entries.place]))))
        )
        self._own = Own.joined(self._own, own)

    def solve(self) -> bool:
        """False if HiGHS fails at once. Later failures leave the solution before."""
        compact, strategy = self._compact, DUAL
        iterations = presolve(self._highs, self._clock) if len(self._own.team) > 1000 else 0
        for count in range(_ROUNDS):
            self._clock.report("finding an allocation", count=count)
            is_solved, more = run_simplex(self._highs, strategy, self._clock.overdue)
            self.steps += 5 * self._column_count + (iterations + more) * (20 + len(self._own.team) // 30)
            if not is_solved:
                return count > 0
            self._read()
            if self._clock.expired() or count == _ROUNDS - 1:
                break
            rows, pairs, iterations = self._broken_rows(), self._wanted_pairs(), 0
            if not len(pairs.team) and len(rows.team) <= len(compact.list_of) // 50:
                break
            strategy = DUAL if len(rows.team) else PRIMAL
            self._add_pairs(pairs)
            self._add_own(rows)
        return True

    def _read(self) -> None:
        compact, found = self._compact, self._highs.getSolution()
        self._values, self._duals = np.array(found.col_value), -np.array(found.row_dual)
        self.solved_pairs, self.shares = self.pairs, self._values[self._columns]
        self.regrets, self.switches = (
            np.abs(np.array(found.col_dual)[self._columns]),
            self._values[: compact.first_served],
        )
        self.prices = np.bincount(compact.sources, self._duals[: len(compact.least)], compact.market.first_private)
        self.prices = self.prices / np.array(compact.market.scale[: len(self.prices)], dtype=float) - compact.rewards
        self.cuts = self._own.taken((self._own.kind == CUT) & (np.abs(self._duals[len(compact.least) :]) > 1e-9))

    def _broken_rows(self) -> Own:
        compact, is_used = self._compact, self.shares > 1e-6
        pairs, shares = self.pairs.taken(is_used), self.shares[is_used]
        cuts = compact.cuts(pairs, shares)
        entries, (_, _, first) = compact.own_entries(cuts, pairs), compact.own_sides(cuts)
        excess = np.bincount(entries.row, entries.amount * shares[entries.place], len(cuts.team))
        excess = excess + np.bincount(first.row, first.amount * self._values[first.place], len(cuts.team))
        links = compact.broken_links(pairs, shares, self.switches)
        return Own.joined(cuts.taken(excess > _CUT_ACCURACY), compact.broken_caps(pairs, shares), links)

    def _wanted_pairs(self) -> Pairs:
        """For each team, a few of those that would gain most."""
        compact, parts = self._compact, [self.pairs.taken(slice(0))]  # type: ignore[arg-type]
        teams = np.flatnonzero(np.bincount(self.pairs.team, minlength=len(compact.list_of)) < compact.lengths)
        duals = self._duals[len(compact.least) :]
        own, duals = self._own.taken(duals != 0), duals[duals != 0]
        known = self.pairs.team * len(compact.market.lists.goods) + self.pairs.position
        for some in np.array_split(teams, 1 + compact.lengths[teams].sum() // _MOST_PRICED):
            self._clock.check()
            pairs = compact.all_pairs(some)
            (gains, shared), entries = compact.shared_entries(pairs), compact.own_entries(own, pairs)
            gains -= np.bincount(shared.place, shared.amount * self._duals[shared.row], len(gains))
            gains -= np.bincount(entries.place, entries.amount * duals[entries.row], len(gains))
            wanted = np.flatnonzero(gains > _ENOUGH)
            wanted = wanted[
                ~np.isin(pairs.team[wanted] * len(compact.market.lists.goods) + pairs.position[wanted], known)
            ]
            # Teams break ties differently, so that they do not all ask for the same goods.
            luck = (pairs.position[wanted] * 2654435761 + pairs.team[wanted] * 40503) % 1009
            wanted = wanted[np.lexsort((luck, -gains[wanted].round(6), pairs.team[wanted]))]
            ranks = np.arange(len(wanted)) - pairs.team[wanted].searchsorted(pairs.team[wanted])
            parts.append(pairs.taken(np.sort(wanted[ranks < 4])))
            self.steps += len(gains) // 5
        return Pairs(*map(np.concatenate, zip(*parts)))


def neighbourhood(compact: Compact, pairs: Pairs, is_free: Flags, shares: Floats, cuts: Own, nodes: int) -> Model:
    """The integer programme over the free pairs, with the others at their shares. Its last columns are the pairs."""
    teams = np.unique(pairs.team[is_free])
    is_open = np.isin(pairs.team, teams)
    active, used = pairs.taken(is_open), is_open & (shares > 1e-6)
    highest = np.where(is_free, 1.0, shares)[is_open]
    near = compact.cuts(pairs.taken(used), shares[used], (-0.7, -0.35, -0.15, 0.0, 0.15, 0.35, 0.7))
    own = Own.joined(
        compact.first_rows(teams), near, cuts.taken(np.isin(cuts.team, teams)), compact.broken_caps(active, highest),
        compact.broken_links(pairs.taken(is_free), np.ones(is_free.sum()), np.zeros(compact.first_served)),
    )  # fmt: skip
    (least, most, first), entries = compact.own_sides(own), compact.own_entries(own, active)
    (profits, shared), count = compact.shared_entries(pairs), len(compact.least)
    parts = (
        compact.switch_entries,
        shared._replace(place=shared.place + compact.first_pair),
        first._replace(row=first.row + count),
        Sparse(np.flatnonzero(is_open)[entries.place] + compact.first_pair, entries.row + count, entries.amount),
    )
    columns, rows, amounts = map(np.concatenate, zip(*parts))
    first_profits, lower, upper = compact.first_columns()
    is_cut, is_counted = (np.isin(np.arange(len(compact.member_team)), own.number[own.kind == k]) for k in (CUT, SERVE))
    is_idle = np.concatenate([np.zeros(compact.first_served, dtype=bool), ~is_counted, ~is_cut])
    lower[is_idle] = upper[is_idle] = 0.0
    is_whole = np.ones(compact.first_pair + len(shares), dtype=bool)
    is_whole[compact.first_served : compact.first_pair] = False
    is_forced = compact.market.lists.is_forced[pairs.position]
    return Model(
        np.concatenate([first_profits, profits]),
        np.concatenate([lower, np.where(is_free, is_forced, shares.round())]),
        np.concatenate([upper, np.where(is_free, 1.0, shares.round())]),
        is_whole, np.concatenate([compact.least, least]), np.concatenate([compact.most, most]),
        rows, columns, amounts, _ENOUGH * len(teams) / 10, nodes,
    )  # fmt: skip


def _packed(major: Ints, minor: Ints, amounts: Floats, count: int) -> tuple[int, Ints, Ints, Floats]:
    order = np.argsort(major, kind="stable")
    starts = major[order].searchsorted(np.arange(count)).astype(np.int32)
    return len(order), starts, minor[order].astype(np.int32), amounts[order].astype(float)
