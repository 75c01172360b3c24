"""The compact model's LP, grown by the rows that it breaks and the pairs that its prices ask for."""

import math
from typing import NamedTuple

import numpy as np

from lexnash.lp.compact import CUT, LINK, SERVE, Compact, Own, Pairs
from lexnash.lp.highs import DUAL, PRIMAL, presolve, run_interior, run_simplex, warm_highs
from lexnash.lp.integer import Model
from lexnash.model.numbers import Bundles, Flags, Floats, Ints
from lexnash.pricing.market import Sparse, sparse

_ROUNDS, _ENOUGH_STEPS, _STEPS_FOR_CUTS = 12, 3_000_000, 700_000
_SHORT_LIST = 24
_CUT_ACCURACY, _DIVE_ACCURACY = 5e-3, 0.3
_MOST_PRICED = 2_000_000  # pairs at a time
_ENOUGH = 1e-3  # of the score, for each team
_DIVES = 400
_MOST_ITERATIONS, _STEPS_A_DIVE = 8000, 1_000_000
_WIDE_SPREAD = 8.0  # with values further apart, a cut that is missing can hide any loss


class Relaxed(NamedTuple):
    """A solution of the LP. `regrets` says for each pair what leaving its share would cost, and `cuts` are in use.

    `prices` are for the rows of the market, with the aims at the weights that they have here.
    """

    pairs: Pairs
    shares: Floats
    regrets: Floats
    switches: Floats
    prices: Floats
    cuts: Own
    value: float
    links: Own  # whose points are their prices


class CompactLP:
    """Every row that doing nothing would break may be missed at a penalty, so there is always a solution."""

    def __init__(self, compact: Compact, hint: Bundles | None, *, gives_up: bool = False) -> None:
        """If there is another way to an allocation, the simplex method `gives_up` where it would take long."""
        self._compact, self._clock, self._highs = compact, compact.market.clock, warm_highs(1e-6)
        self._columns: Ints = np.zeros(0, dtype=np.int64)
        self._pairs = Pairs(self._columns, self._columns)
        self._own, self._own_rows, self._slacks = Own.of(self._columns, CUT), self._columns, self._columns
        self.is_hard, self._gives_up, self._steps_a_dive = False, gives_up, 0
        self._shared_rows, self._steps = np.full(len(compact.least), -1), 0
        self._add_columns(*compact.first_columns(), sparse([]))
        self._shared = compact.switch_entries  # all entries in the shared rows, by the LP's columns
        self._add_shared(np.flatnonzero(~compact.is_lazy))
        teams = np.arange(len(compact.list_of))
        pairs, likeliest = self._first_pairs(teams)
        cuts = compact.cuts(likeliest, np.ones(len(likeliest.team)), (-0.3, -1.5))
        if hint is not None:
            hinted = compact.pairs_of(hint)
            cuts = Own.joined(cuts, compact.cuts(hinted, np.ones(len(hinted.team)), (0.2, -2.0, -6.0)))
            pairs = Pairs(*np.unique(np.concatenate([pairs, hinted], axis=1), axis=1))
        self._add_pairs(pairs)
        # A member that values nothing needs a cut too, to hold its score at 0.
        idle = np.setdiff1d(np.arange(len(compact.member_team)), cuts.number)
        self._add_own(Own.joined(compact.first_rows(teams), cuts, Own.of(compact.member_team[idle], CUT, idle)))

    def _first_pairs(self, teams: Ints) -> tuple[Pairs, Pairs]:
        """The top of each list, with a sample of the rest that favours what few want. And the best bundles by size."""
        compact, lists, count = self._compact, self._compact.market.lists, self._compact.market.layout.good_count
        pairs = compact.all_pairs(teams)
        places, goods = pairs.position - compact.first[pairs.team], lists.goods[pairs.position]
        usual = np.minimum(compact.room, 2 * count // len(teams) + lists.least.max() + 1)[pairs.team]
        is_top = (places < _SHORT_LIST + 3 * usual) & (lists.logs[pairs.position] > -np.inf)
        needs = np.array(compact.market.least[:count], dtype=float).clip(min=1)
        lacking = (5 * needs + 3 - np.bincount(goods[is_top], minlength=count)).clip(min=0) / len(teams)
        odds = np.maximum(lacking[goods], (2 + usual / 2) / compact.lengths[pairs.team])
        is_kept = is_top | (np.random.default_rng(0).random(len(odds)) < odds) | lists.is_forced[pairs.position]
        return pairs.taken(is_kept), pairs.taken(places < usual)

    def _add_columns(self, profits: Floats, lower: Floats, upper: Floats, entries: Sparse) -> Ints:
        first = self._highs.getNumCol()
        self._highs.addCols(len(profits), -profits, lower, upper, *_packed(*entries, len(profits)))
        return first + np.arange(len(profits))

    def _add_rows(self, least: Floats, most: Floats, entries: Sparse) -> Ints:
        first = self._highs.getNumRow()
        self._highs.addRows(len(least), least, most, *_packed(entries.row, entries.place, entries.amount, len(least)))
        for sign, rows in ((1.0, np.flatnonzero(least > 0)), (-1.0, np.flatnonzero(most < 0))):
            ones = np.ones(len(rows))
            entries = Sparse(np.arange(len(rows)), first + rows, sign * ones)
            slacks = self._add_columns(-self._compact.penalty * ones, 0 * ones, np.inf * ones, entries)
            self._slacks = np.append(self._slacks, slacks)
        return first + np.arange(len(least))

    def _add_shared(self, rows: Ints) -> None:
        places, (columns, sources, amounts) = np.full(len(self._shared_rows), -1), self._shared
        places[rows] = np.arange(len(rows))
        entries = Sparse(columns, places[sources], amounts).taken(places[sources] >= 0)
        self._shared_rows[rows] = self._add_rows(self._compact.least[rows], self._compact.most[rows], entries)

    def _add_pairs(self, pairs: Pairs) -> None:
        compact = self._compact
        (profits, shared), own = compact.shared_entries(pairs), compact.own_entries(self._own, pairs)
        parts = shared._replace(row=self._shared_rows[shared.row]), own._replace(row=self._own_rows[own.row])
        entries = Sparse.joined(*parts)
        entries = entries.taken(entries.row >= 0)
        columns = self._add_columns(
            profits, compact.market.lists.is_forced[pairs.position] * 1.0, profits * 0 + 1, entries
        )
        self._shared = Sparse.joined(self._shared, shared._replace(place=columns[shared.place]))
        joined = Pairs(*map(np.concatenate, zip(self._pairs, pairs)))
        order = np.lexsort(joined[::-1])
        self._pairs, self._columns = joined.taken(order), np.append(self._columns, columns)[order]

    def _add_own(self, own: Own) -> None:
        (least, most, first), entries = self._compact.own_sides(own), self._compact.own_entries(own, self._pairs)
        entries = Sparse.joined(first, entries._replace(place=self._columns[entries.place]))
        self._own, self._own_rows = (
            Own.joined(self._own, own),
            np.append(self._own_rows, self._add_rows(least, most, entries)),
        )

    def _run(self, strategy: int) -> bool:
        """Where the simplex method drags, the LP `is_hard`, and the interior-point method takes over for good."""
        is_solved, iterations, most = False, 0, _MOST_ITERATIONS if self._gives_up else np.inf
        if not self.is_hard:
            is_solved, iterations = run_simplex(self._highs, strategy, self._clock.overdue, most)
            self.is_hard = not is_solved and iterations >= most
        if self.is_hard:
            is_solved, iterations = run_interior(self._highs, self._clock), self._highs.getNumRow() // 3
        self._steps += self._highs.getNumCol() + iterations * (20 + self._highs.getNumNz() // 3000)
        if is_solved:
            self._found, self._value = self._highs.getSolution(), -self._highs.getInfo().objective_function_value
            self._values = np.array(self._found.col_value)
        return is_solved

    @property
    def _is_missing_a_row(self) -> bool:
        return bool(self._values[self._slacks].max(initial=0) > 1e-6)

    def solve(self) -> Relaxed | None:
        """None if HiGHS fails at once. Later failures leave the solution before."""
        if len(self._own.team) > 1000:
            self._steps += presolve(self._highs, self._clock) * (20 + self._highs.getNumNz() // 3000)
        relaxed, strategy = None, DUAL
        for count in range(_ROUNDS):
            self._clock.report("finding an allocation", count=count)
            if not self._run(strategy):
                break
            relaxed, duals = self._read()
            if (
                self._clock.expired()
                or count == _ROUNDS - 1
                or (self._steps > _ENOUGH_STEPS and not self._is_missing_a_row)
            ):
                break
            pairs = self._wanted_pairs(duals)
            accuracy = _CUT_ACCURACY if self._steps < _STEPS_FOR_CUTS else np.inf
            rows = 0 if len(pairs.team) and self._is_missing_a_row else self._add_broken_rows(accuracy)
            self._add_pairs(pairs)
            strategy = DUAL if rows else PRIMAL
            if not len(pairs.team) and rows <= len(self._compact.list_of) // 50:
                break
        return relaxed

    def _read(self) -> tuple[Relaxed, Floats]:
        """With the duals of all shared rows and then the own ones."""
        compact, duals = self._compact, np.append(-np.array(self._found.row_dual), 0.0)
        shared, own = duals[self._shared_rows], duals[self._own_rows]
        prices = np.bincount(compact.sources, shared, compact.market.first_private)
        relaxed = Relaxed(
            self._pairs, self._values[self._columns], np.abs(np.array(self._found.col_dual)[self._columns]),
            self._values[: compact.first_served],
            prices / np.array(compact.market.scale[: len(prices)], dtype=float) - compact.rewards,
            self._own.taken((self._own.kind == CUT) & (np.abs(own) > 1e-9)), self._value,
            self._own._replace(point=own).taken((self._own.kind == LINK) & (own > 1e-4)),
        )  # fmt: skip
        return relaxed, np.append(shared, own)

    def _add_broken_rows(self, accuracy: float) -> int:
        compact, values, is_used = self._compact, self._values, self._values[self._columns] > 1e-6
        pairs, shares = self._pairs.taken(is_used), values[self._columns[is_used]]
        cuts = compact.cuts(pairs, shares)
        entries, (_, _, first) = compact.own_entries(cuts, pairs), compact.own_sides(cuts)
        excess = np.bincount(entries.row, entries.amount * shares[entries.place], len(cuts.team))
        excess = excess + np.bincount(first.row, first.amount * values[first.place], len(cuts.team))
        links = compact.broken_links(pairs, shares, values[: compact.first_served])
        own = Own.joined(cuts.taken(excess > accuracy), compact.broken_caps(pairs, shares), links)
        sums = np.bincount(self._shared.row, self._shared.amount * values[self._shared.place], len(compact.most))
        shared = np.flatnonzero((sums > compact.most + 1e-4) & (self._shared_rows < 0))
        self._add_shared(shared)
        self._add_own(own)
        return len(shared) + len(own.team)

    def _wanted_pairs(self, all_duals: Floats) -> Pairs:
        """For each team, a few of those that would gain most."""
        compact, parts, size = (
            self._compact,
            [self._pairs.taken(self._columns[:0])],
            len(self._compact.market.lists.goods),
        )
        teams = np.flatnonzero(np.bincount(self._pairs.team, minlength=len(compact.list_of)) < compact.lengths)
        duals = all_duals[len(compact.least) :]
        own, duals, known = (
            self._own.taken(duals != 0),
            duals[duals != 0],
            self._pairs.team * size + self._pairs.position,
        )
        for some in np.array_split(teams, 1 + compact.lengths[teams].sum() // _MOST_PRICED):
            self._clock.check()
            pairs = compact.all_pairs(some)
            (gains, shared), entries = compact.shared_entries(pairs), compact.own_entries(own, pairs)
            gains -= np.bincount(shared.place, shared.amount * all_duals[shared.row], len(gains))
            gains -= np.bincount(entries.place, entries.amount * duals[entries.row], len(gains))
            wanted = np.flatnonzero(gains > _ENOUGH)
            wanted = wanted[~np.isin(pairs.team[wanted] * size + pairs.position[wanted], known)]
            # Teams break ties differently, so that they do not all ask for the same goods.
            luck = np.random.default_rng(0).uniform(1, 1.5, len(wanted))
            wanted = wanted[np.lexsort((-gains[wanted] * luck, pairs.team[wanted]))]
            ranks = np.arange(len(wanted)) - pairs.team[wanted].searchsorted(pairs.team[wanted])
            parts.append(pairs.taken(np.sort(wanted[ranks < 3])))
            self._steps += len(gains) // 5
        return Pairs(*map(np.concatenate, zip(*parts)))

    def dive(self) -> tuple[Pairs, float] | None:
        """Round some fractions and solve again, until none is left. Returns the pairs that are held, and their value.

        A step that breaks a row, or loses much of an aim, is taken back and halved. This spoils the LP.
        """
        share, self._kept_values = 0.5, np.zeros(self._highs.getNumCol())
        accuracy = _DIVE_ACCURACY if self._compact.spread > _WIDE_SPREAD else np.inf
        self._steps_a_dive = self._steps_a_dive or max(_STEPS_A_DIVE, 4 * self._steps)
        most_steps = self._steps + self._steps_a_dive if self._gives_up else np.inf
        if self.is_hard or not self._run(DUAL):
            return None
        for _ in range(_DIVES):
            if self._clock.overdue() or self.is_hard or self._steps > most_steps:
                break
            self._clock.report("finding an allocation")
            (columns, targets), self._kept_values = self._fractions(), self._values
            if not len(columns) and not self._add_broken_rows(accuracy):
                return (
                    (self._pairs.taken(self._values[self._columns] > 0.5), self._value)
                    if not self._is_missing_a_row
                    else None
                )
            count, (values, value) = math.ceil(len(columns) * share), (self._values, self._value)
            columns, targets = columns[:count].astype(np.int32), targets[:count]
            self._highs.changeColsBounds(count, columns, targets, targets)
            is_solved = self._run(DUAL) and not self._is_missing_a_row
            if is_solved and (count <= 1 or value - self._value < self._compact.least_reward * (0.5 + count / 4)):
                share = min(0.5, share * 1.5)
                if self._add_broken_rows(accuracy) and not self._run(DUAL):
                    return None
            elif count > 1:
                self._highs.changeColsBounds(count, columns, 0 * targets, 0 * targets + 1)
                share, self._values, self._value = share / 3, values, value
            else:
                self._highs.changeColsBounds(count, columns, 1 - targets, 1 - targets)
                if not count or not self._run(DUAL) or self._is_missing_a_row:
                    return None
        return None

    def fix_switches(self, switches: Floats) -> None:
        """Undo a dive, and set the switches. What is left is most often easy."""
        is_forced = self._compact.market.lists.is_forced[self._pairs.position]
        columns = np.append(np.arange(len(switches)), self._columns).astype(np.int32)
        lower, upper = np.append(switches, is_forced), np.append(switches, np.ones(len(is_forced)))
        self._highs.changeColsBounds(len(columns), columns, lower, upper)
        if self.is_hard:
            self._highs.clearSolver()
            presolve(self._highs, self._clock)
        self.is_hard = False

    def last_shares(self) -> tuple[Pairs, Floats]:
        """Those of the last solution that kept every row."""
        return self._pairs, self._kept_values[self._columns]

    def _fractions(self) -> tuple[Ints, Floats]:
        """The fractional columns, the surest first, and what each rounds to. Switches go before any pair."""
        switches = self._values[: self._compact.first_served]
        if len(columns := np.flatnonzero(np.abs(switches - switches.round()) > 1e-4)):
            columns = columns[np.argsort(-np.abs(switches[columns] - 0.5), kind="stable")]
            return columns, switches[columns].round()
        shares = self._values[self._columns]
        places = np.flatnonzero(np.abs(shares - shares.round()) > 1e-4)
        places = places[np.argsort(-shares[places].round(4), kind="stable")]
        # Two pairs of one team or one good may not both fit.
        for keys in (self._pairs.team, self._compact.market.lists.goods[self._pairs.position]):
            places = places[np.sort(np.unique(keys[places], return_index=True)[1])]
        return self._columns[places], np.ones(len(places))


def neighbourhood(
    compact: Compact, pairs: Pairs, is_free: Flags, shares: Floats, cuts: Own | None, nodes: int
) -> Model:
    """The integer programme over the free pairs, with the others at their shares. Its last columns are the pairs.

    Without `cuts`, nobody who may take several goods has a score.
    """
    teams = np.unique(pairs.team[is_free])
    is_open = np.isin(pairs.team, teams)
    active, used = pairs.taken(is_open), is_open & (shares > 1e-6)
    highest = np.where(is_free, 1.0, shares)[is_open]
    near = compact.cuts(pairs.taken(used), shares[used], (-0.7, -0.35, -0.15, 0.0, 0.15, 0.35, 0.7))
    # Without cuts further down, losing a good that is most of a bundle would seem cheap.
    far = compact.cuts(pairs.taken(used), shares[used], (-2.0, -5.0, -12.0))
    near = Own.joined(near, far.taken(far.point > compact.lowest_logs[far.team] - 1))
    own = Own.joined(compact.first_rows(teams), compact.broken_caps(active, highest))
    if cuts is not None:
        links = compact.broken_links(pairs.taken(is_free), np.ones(is_free.sum()), np.zeros(compact.first_served))
        own = Own.joined(own, near, cuts.taken(np.isin(cuts.team, teams)), links)
    (least, most, first), entries = compact.own_sides(own), compact.own_entries(own, active)
    (profits, shared), count = compact.shared_entries(pairs), len(compact.least)
    # A lazy row needs no place here if even all the free pairs could not break it, since each has its link.
    reach = np.bincount(shared.row, shared.amount * np.where(is_free, 1.0, shares)[shared.place], count)
    is_needed = (
        ~compact.is_lazy
        | (cuts is None)
        | (reach > compact.plain_most)
        | (np.bincount(shared.row, shared.amount < 0, count) > 0)
    )
    parts = (
        compact.switch_entries,
        shared._replace(place=shared.place + compact.first_pair),
        first._replace(row=first.row + count),
        Sparse(np.flatnonzero(is_open)[entries.place] + compact.first_pair, entries.row + count, entries.amount),
    )
    columns, rows, amounts = Sparse.joined(*parts)
    stays = np.append(is_needed, np.ones(len(least), dtype=bool))[rows]
    columns, rows, amounts = columns[stays], rows[stays], amounts[stays]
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
