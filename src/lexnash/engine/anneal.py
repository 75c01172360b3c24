"""Find an allocation with no LP, by simulated annealing over the rows (Kirkpatrick, Gelatt and Vecchi 1983)."""

import itertools
import math
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial

import numpy as np

from lexnash.clock import Clock
from lexnash.engine import anneal_kernel
from lexnash.engine.anneal_kernel import NONE, Entries, Parties, Rows, State, Table
from lexnash.jit import Kernel
from lexnash.lp.compact import Compact, Pairs
from lexnash.model.aims import KEPT, SERVED, UNRANKED
from lexnash.model.flat import ranges
from lexnash.model.numbers import Ints
from lexnash.model.rows import is_plain
from lexnash.pricing.market import Market, Sparse, sparse

KERNEL = Kernel(anneal_kernel.anneal, is_inlined=True)
HOT, WARM = 0.2, 0.06  # the first heat from nothing and from a good allocation, as shares of the largest reward

_LARGEST_TABLE = 20_000_000
_DEEPEST = 8.0  # a good further below an agent's best counts as this far
_MOST_MATES = 12
_LARGEST_BUNDLE = 16
_STEPS_A_MOVE = 70
_EPOCHS = 300
_COLD = 0.01  # in units of the score
_BROKEN_AT_FIRST = 0.03  # rows of one kind, for each party
_RISE, _STRICT_FROM = 1.04, 0.85


def is_knotty(market: Market) -> bool:
    """Whether some row is more than a count. Then a dive often fails."""
    layout = market.layout
    has_sums = not all(is_plain(row.goods) for row in layout.caps) or max(market.scale[: market.first_aim]) > 1
    return has_sums or any(layout.signed) or layout.switch_count > layout.good_count


def suits(market: Market) -> bool:
    """Where there are only plain counts and no switches, an LP does better."""
    layout = market.layout
    is_small = len(layout.parties) * (layout.good_count + len(layout.caps)) < _LARGEST_TABLE
    return (bool(market.switches) or is_knotty(market)) and is_small and market.lists.most.max() <= _LARGEST_BUNDLE


class Annealer:
    """It guarantees nothing. Rows may break on the way, at weights that grow while they do (Morris 1993)."""

    def __init__(self, compact: Compact) -> None:
        self._compact, self._market, self._clock = compact, compact.market, compact.market.clock
        self._lay_out_parties()
        self._lay_out_rows()

    def _lay_out_parties(self) -> None:
        compact, market, lists = self._compact, self._market, self._market.lists
        count, own, goods = len(compact.list_of), compact.list_of, market.layout.good_count
        sizes, p = market.shelf.sizes[own], float(np.clip(float(market.aims.mean.p), -0.5, 0.9))
        members = ranges(lists.member_start[own], sizes)
        logs, is_valued = lists.logs - lists.logs.max(initial=-1e300), lists.logs > -np.inf
        values = np.where(is_valued, np.exp(logs.clip(min=-_DEEPEST)), 0.0)
        depth = -math.log(values[is_valued].min(initial=1.0))
        reward = (-math.expm1(-p * depth) / p if p else depth) + 1.5
        rewards = np.zeros(market.first_private)
        for aim in (aim for aim in (KEPT, UNRANKED) if aim in market.aims.order):
            rewards[market.first_aim + market.aims.order.index(aim)], reward = reward, 1.5 * reward
        weights = market.weights[members]
        bonus = weights * (reward if SERVED in market.aims.order else 1 / max(p, 1e-3))
        self._top = reward
        place_of = np.full(len(market.is_lone) * goods, NONE, dtype=np.int64)
        place_of[market.owners.astype(np.int64) * goods + lists.goods] = np.arange(len(lists.goods))
        ranked = np.bincount(market.owners, is_valued[: len(lists.goods)], len(market.is_lone)).astype(np.int64)[own]
        first_rows = market.first_aim + np.arange(count) * (1 + len(market.layout.caps))
        self._parties = Parties(
            compact.first, compact.lengths, ranked, sizes, _starts(compact.room), first_rows, own * goods,
            _starts(sizes), lists.log_start[members] - compact.first.repeat(sizes), weights, bonus,
            *self._mates(),
        )  # fmt: skip
        particular, seats = market.particular, np.minimum(2 * np.array(market.most[:goods], float) + 10, count + 2)
        profit = np.bincount(particular.place, particular.amount * rewards[particular.row], len(lists.goods))
        self._table = Table(
            lists.goods.astype(np.int64), values, profit.astype(float), lists.is_forced, place_of,
            _starts(seats.astype(np.int64)), np.array(market.switches, dtype=np.int64), p,
        )  # fmt: skip

    def _mates(self) -> tuple[Ints, Ints]:
        """Those of the few parties in a row that another's holding a good could help."""
        layout, pairs = self._market.layout, set[tuple[int, int]]()
        party_of = {agent: party for party, members in enumerate(layout.parties) for agent in members}
        for first, *_ in layout.audiences:
            row = layout.shared[first]
            if len(row.agents or ()) <= _MOST_MATES and (layout.signed[first] or row.least > 0):
                pairs.update(itertools.permutations({party_of[agent] for agent in row.agents or ()}, 2))
        firsts, mates = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T.copy()
        return _starts(np.bincount(firsts, minlength=len(layout.parties))), mates

    def _lay_out_rows(self) -> None:
        market, layout, shared, own = self._market, self._market.layout, self._market.first_aim, self._compact.list_of
        limits = np.tile([[-np.inf], [np.inf]], (len(market.is_lone), 1, 1 + len(layout.caps)))
        caps = np.array([(cap.least, cap.most) for cap in layout.caps], dtype=float).reshape(-1, 2)
        for limit, rules in self._clock.watch(zip(limits, market.shelf.rules), "finding an allocation"):
            limit[0, 0], limit[:, 1:][:, list(rules.caps)] = rules.least, caps[list(rules.caps)].T
        least, most = (
            np.append(np.array(each[:shared], dtype=float), limits[own, side])
            for side, each in enumerate((market.least, market.most))
        )
        switch = np.append(market.switch[:shared], np.full(len(least) - shared, NONE)).astype(np.int64)
        switched = [(each, row, 0) for row, each in enumerate(market.switch[:shared]) if each != NONE]
        switched += [(each, row, n) for row, terms in market.switch_terms.items() for each, n in terms.items() if n]
        in_caps = sparse([(good, 1 + cap, n) for good, entries in enumerate(layout.caps_with) for cap, n in entries])
        scales = [1, *(max(layout.goods_of(cap).values(), default=1) for cap in layout.caps)]
        # The rows of one rule are of one kind, since a party could otherwise flee from one of them to the next.
        kinds: dict[object, int] = {}
        of_shared = [kinds.setdefault(row.origin and row.origin[0], len(kinds)) for row in layout.shared]
        of_own = [len(kinds), *(len(kinds) + 1 + (cap.least > 0) for cap in layout.caps)]
        self._rows = Rows(
            least, most, switch, np.zeros(len(least)), np.append(of_shared, np.tile(of_own, len(own))).astype(np.int64),
            np.append(np.array(market.scale[:shared], float), np.tile(np.array(scales, float), len(own))),
            _entries(market.common, layout.good_count), _entries(in_caps, layout.good_count),
            _entries(market.particular.taken(market.particular.row < shared), len(market.lists.goods)),
            _entries(sparse(sorted(switched)), layout.switch_count),
        )  # fmt: skip

    def _first_state(self, start: Pairs, seed: int) -> State:
        parties, table, count, rows = self._parties, self._table, len(self._parties.first), len(self._rows.least)
        best, kinds = np.full(parties.first_slot[-1], NONE), self._rows.kind.max() + 1
        best[parties.first_slot[start.team] + np.arange(len(start.team)) - start.team.searchsorted(start.team)] = (
            start.position
        )
        return State(
            held=np.full(len(best), NONE), count=np.zeros(count, np.int64), score=np.zeros(count),
            seats=np.zeros(table.first_seat[-1], np.int64), taken=np.zeros(len(table.first_seat), np.int64),
            sums=np.zeros(rows), is_on=np.zeros(self._market.layout.switch_count, dtype=bool),
            levels=np.full(kinds, self._top / 2), broken=np.zeros(kinds, np.int64), strictness=np.ones(rows), best=best,
            totals=np.array([0.0, -np.inf, 0.0]), lot=np.array([1 + 1_000_003 * (seed + 1) % 2**30, NONE, NONE]),
        )  # fmt: skip

    def run(self, start: Pairs, moves: int, warmth: float, seed: int, clock: Clock) -> Pairs | None:
        """The best valid allocation on the way, if any. `start` has the required goods, and may break other rules."""
        hot, count, state = warmth * self._top, len(self._parties.first), self._first_state(start, seed)
        for epoch in range(-1, 2 * _EPOCHS):
            done, state.broken[:] = max(epoch, 0) / _EPOCHS, 0
            KERNEL.prepare(moves * _STEPS_A_MOVE, clock)
            if (done >= 1 and state.totals[1] > -np.inf) or clock.expired():
                break
            heat = hot * (_COLD / hot) ** min(done, 1)
            KERNEL(self._parties, self._table, self._rows, state, (epoch >= 0) * (1 + moves // _EPOCHS), heat)
            allowed = _BROKEN_AT_FIRST * count * max(0.0, 1 - done / _STRICT_FROM)
            state.levels[:] *= np.where(state.broken > allowed, _RISE, 1 / _RISE if allowed else 1.0)
            state.levels.clip(heat, self._top * (1 + 10 * done**2), out=state.levels)
        teams, is_held = np.arange(count).repeat(self._compact.room), state.best != NONE
        return Pairs(teams[is_held], state.best[is_held]) if state.totals[1] > -np.inf else None


class Annealing:
    """One run, which may go on in a thread. Its answer is the same whenever it runs, unless the clock ends it."""

    def __init__(self, annealer: Annealer, start: Pairs, moves: int, warmth: float, seed: int, clock: Clock) -> None:
        self._clock, self._own_clock = clock, Clock(clock.remaining + clock.grace / 2)
        self._run = partial(annealer.run, start, moves, warmth, seed, self._own_clock)
        self._future: Future[Pairs | None] | None = None

    def start(self) -> None:
        if self._future is None:
            pool = ThreadPoolExecutor(1)
            self._future = pool.submit(self._run)
            pool.shutdown(wait=False)

    def result(self) -> Pairs | None:
        self.start()
        assert self._future is not None
        try:
            while not wait([self._future], 0.05).done and not self._clock.overdue(self._clock.grace / 2):
                self._clock.report("finding an allocation")
        finally:
            self.stop()
        return self._future.result()

    def stop(self) -> None:
        self._own_clock.interrupt()


def _starts(counts: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def _entries(matrix: Sparse, size: int) -> Entries:
    return Entries(_starts(np.bincount(matrix.place, minlength=size)), matrix.row.astype(np.int64), matrix.amount * 1.0)
