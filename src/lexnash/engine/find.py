"""Find good allocations under any rules: round the compact LP or anneal, and then free a few parties at a time."""

from collections import deque
from functools import cached_property

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.engine import anneal
from lexnash.engine.anneal import Annealer, Annealing
from lexnash.engine.incumbent import Incumbent
from lexnash.lp import integer
from lexnash.lp.compact import Compact, Own, Pairs
from lexnash.lp.compact_lp import CompactLP, Relaxed, neighbourhood
from lexnash.lp.integer import Job, Model
from lexnash.lp.solution import Solution
from lexnash.model.numbers import Bundles, Flags, Floats, Ints

_FIRST_FREE, _LEAST_FREE, _WIDER = 0.03, 150, 3
_NODES, _MOST_NODES, _MOST_IN_ALL = 30, 2000, 200_000
_COUNTING_NODES = 300
_MOST_LEARNT = 6
_MANY_PARTIES, _MOST_PARTIES = 500, 1500  # the annealing takes no more moves for more
_FIRST_MOVES, _MOVES = 1000, 3000
_GOOD_ENOUGH = 5e-3
_FIRST_PAIRS, _QUICK_PAIRS, _MOST_PAIRS = 500, 2000, 6000


class _Neighbourhood(Job):
    def __init__(self, model: Model, pairs: Pairs, clock: Clock) -> None:
        super().__init__(model, clock)
        self.pairs = pairs


class Finder:
    """It guarantees nothing. Its work is counted in nodes and drawn by a fixed lot, so a run is repeatable."""

    def __init__(self, compact: Compact, incumbent: Incumbent, hint: Bundles | None) -> None:
        self._compact, self._market, self._incumbent, self._clock = (
            compact,
            compact.market,
            incumbent,
            compact.market.clock,
        )
        if self._clock.threads > 1 and len(self._market.lists.goods) > _FIRST_PAIRS:
            integer.get_ready()
        self._lot, self._size, self.failures = np.random.default_rng(0), _FIRST_PAIRS, 0
        self._learnt: deque[Own] = deque(maxlen=_MOST_LEARNT)  # cuts at solutions that the model had overrated
        self._may_anneal = anneal.suits(self._market)
        self._is_knotty = self._may_anneal and anneal.is_knotty(self._market)
        self._anneals_next, self._failed_annealings = False, 0
        self._spent_on: Bundles | None = None  # an allocation that a job over all known pairs did not improve
        self._first: Annealing | None = None
        if self._may_anneal and len(compact.list_of) > _MANY_PARTIES:  # then the LP may take long, or lead nowhere
            self._first = self._annealing(incumbent.bids.residual.base, _FIRST_MOVES, anneal.HOT)
            if self._clock.threads > 1:
                self._first.start()
            elif self._is_knotty:
                self._first.result()
        self._lp = CompactLP(self._compact, hint, gives_up=self._is_knotty)
        try:
            self.relaxed = self._lp.solve()
        except OutOfTime:
            self.relaxed = None
        self.is_hard = self._lp.is_hard

    @cached_property
    def _annealer(self) -> Annealer:
        return Annealer(self._compact)

    def _annealing(self, start: Bundles, moves_a_party: int, warmth: float) -> Annealing:
        moves = moves_a_party * min(len(self._compact.list_of), _MOST_PARTIES)
        seed, pairs = int(self._lot.integers(2**30)), self._compact.pairs_of(start)
        return Annealing(self._annealer, pairs, moves, warmth, seed, self._clock)

    def round(self) -> None:
        """Dive. If that loses much or fails, give HiGHS the fractional pairs and those that cost least to change."""
        relaxed, incumbent, teams = self.relaxed, self._incumbent, len(self._compact.list_of)
        dived = relaxed and self._dive()
        if relaxed and not (dived or self._is_knotty or self._clock.overdue()):
            self._mend(*self._lp.last_shares())
        is_stuck = dived is None and (self._is_knotty or incumbent.bundles is None)
        if self._first is not None and (is_stuck or self._is_knotty):
            self._offer_annealed(self._first, with_dive=is_stuck)
        elif self._first is not None:
            self._first.stop()
        elif self._may_anneal and is_stuck and not self._clock.expired():
            self._offer_annealed(self._annealing(incumbent.bids.residual.base, _MOVES, anneal.HOT), with_dive=True)
        if relaxed is None or self._clock.overdue():
            return
        if dived is None and incumbent.bundles is not None and self._is_knotty:
            aims, values = self._market.aims, incumbent.values
            is_short = any(value < aims.ideal(values[:place]) for place, value in enumerate(values))
            if is_short and self._compact.lengths.sum() < _QUICK_PAIRS:
                self.finish(self._counting_job())
            self._anneals_next = True
            return
        is_fractional = np.abs(relaxed.shares - relaxed.shares.round()) > 1e-6
        is_good = dived is not None and relaxed.value - dived[1] < _GOOD_ENOUGH * teams
        if incumbent.bundles is not None and (is_good or is_fractional.sum() > _FIRST_PAIRS // 2):
            return
        regrets = np.where(is_fractional, -1, relaxed.regrets.round(6))
        order = np.lexsort((self._lot.random(len(regrets)), regrets))
        count = is_fractional.sum() + min(max(_LEAST_FREE, int(_FIRST_FREE * len(order))), _MOST_PAIRS // 4)
        while not self._clock.overdue():
            work = self._job(relaxed.pairs, np.isin(np.arange(len(order)), order[:count]), relaxed.shares, 1)
            self.finish(work)
            if work.is_found or count >= (
                len(order) if incumbent.bundles is None else min(len(order), _MOST_PAIRS // 4)
            ):
                break
            count *= _WIDER
        if incumbent.bundles is None and len(self._market.lists.goods) < _MOST_IN_ALL and not self._clock.expired():
            pairs = self._compact.all_pairs(np.arange(teams))
            shares = np.isin(self._keys(pairs), self._keys(relaxed.pairs)[relaxed.shares > 0.1]).astype(float)
            self.finish(self._job(pairs, shares >= 0, shares, _MOST_NODES))

    def _dive(self) -> tuple[Pairs, float] | None:
        if (dived := self._lp.dive()) is not None:
            self._incumbent.offer(self._compact.allocation(dived[0]), polished=True)
        return dived

    def _offer_annealed(self, annealing: Annealing, *, with_dive: bool) -> bool:
        """The annealing is good at choosing the switches, and the LP at all that is left then."""
        if (pairs := annealing.result()) is None:
            return False
        before = self._incumbent.bundles
        self._incumbent.offer(self._compact.allocation(pairs), polished=True)
        if with_dive and self._market.switches and self.relaxed is not None and not self._clock.expired():
            self._lp.fix_switches(self._compact.switches_of(pairs))
            self._dive()
        return self._incumbent.bundles is not before

    def _mend(self, pairs: Pairs, shares: Floats) -> None:
        """Free the goods on which a dive got stuck, with all pairs of those who hold them."""
        goods = self._market.lists.goods[pairs.position]
        is_stuck = np.isin(goods, goods[np.abs(shares - shares.round()) > 1e-6])
        is_free = np.isin(pairs.team, pairs.team[is_stuck & (shares > 1e-6)])
        if 0 < is_free.sum() < _MOST_PAIRS:
            self.finish(self._job(pairs, is_free, shares, 1))

    @property
    def _relaxed(self) -> Relaxed:
        assert self.relaxed is not None
        return self.relaxed

    def complete(self, solution: Solution) -> None:
        """Keep what a solution of the master is sure of, and decide the rest."""
        market, keys, amounts = self._market, list[int](), list[float]()
        for group, teams in enumerate(market.teams):
            for position, share in solution.shares(group).items():
                keys += [team * len(market.lists.goods) + position for team in teams]
                amounts += [share / len(teams)] * len(teams)
        pairs, regrets, _, places = self._known_pairs(np.array(keys, dtype=np.int64))
        shares = np.zeros(len(regrets))
        shares[places] = amounts
        is_free = np.abs(shares - shares.round()) > 1e-6
        is_free[np.argsort(np.where(shares > 0.5, np.inf, regrets), kind="stable")[: _MOST_PAIRS // 4]] = True
        self.finish(self._job(pairs, is_free & (shares < 1 - 1e-6), shares, 1))

    def _known_pairs(self, more: Ints) -> tuple[Pairs, Floats, Floats, Ints]:
        """The pairs of the LP and those of some more keys, their regrets and shares, and the places of those keys."""
        known = self._keys(self._relaxed.pairs)
        keys = np.union1d(known, more)
        regrets, shares = np.zeros((2, len(keys)))
        regrets[keys.searchsorted(known)], shares[keys.searchsorted(known)] = (
            self._relaxed.regrets.round(6),
            self._relaxed.shares,
        )
        return Pairs(*np.divmod(keys, len(self._market.lists.goods))), regrets, shares, keys.searchsorted(more)

    def _keys(self, pairs: Pairs) -> np.ndarray:
        return pairs.team * len(self._market.lists.goods) + pairs.position

    def _job(self, pairs: Pairs, is_free: Flags, shares: Floats, nodes: int) -> _Neighbourhood:
        """With _NODES the shares are the incumbent's, and with _MOST_NODES any allocation will do."""
        is_kept = is_free | (shares > 1e-6)
        pairs, is_free, shares = pairs.taken(is_kept), is_free[is_kept], shares[is_kept]
        model = neighbourhood(
            self._compact, pairs, is_free, shares, Own.joined(self._relaxed.cuts, *self._learnt), nodes
        )
        if nodes == _NODES:
            model = model._replace(start=self._compact.point(pairs, shares))
        return _Neighbourhood(model._replace(gap=1e12) if nodes == _MOST_NODES else model, pairs, self._clock)

    def finish(self, work: _Neighbourhood | Annealing) -> None:
        """Wait for a job, and offer its allocation. After a failure the next job is of the other kind."""
        self._clock.report("finding an allocation")
        if isinstance(work, Annealing):
            is_better = self._anneals_next = self._offer_annealed(work, with_dive=True)
            self._failed_annealings += not is_better
        else:
            is_better = self._offer_solved(work)
            self._anneals_next = not is_better
        self.failures = 0 if is_better else self.failures + 1

    def _offer_solved(self, job: _Neighbourhood) -> bool:
        is_better, pairs = False, job.pairs
        if (values := job.result()) is not None:
            chosen = pairs.taken(values[self._compact.first_pair :] > 0.5)
            is_better = self._incumbent.offer(self._compact.allocation(chosen), polished=True)
            if not is_better and self._incumbent.bundles is not None:
                is_new = ~np.isin(self._keys(chosen), self._keys(self._compact.pairs_of(self._incumbent.bundles)))
                changed = chosen.taken(np.isin(chosen.team, chosen.team[is_new]))
                self._learnt.append(self._compact.cuts(changed, np.ones(len(changed.team))))
        self._size = self._size if is_better else min(int(self._size * 1.3), _MOST_PAIRS)
        return is_better

    @property
    def is_quick(self) -> bool:
        return self._size <= _QUICK_PAIRS

    def next_job(self) -> _Neighbourhood | Annealing | None:
        """None if no job is likely to improve the incumbent."""
        is_spent = self._spent_on is self._incumbent.bundles
        may_fail = 6 if self._first or self.is_hard else 2  # elsewhere the tree soon does better
        if self._is_knotty and (self._anneals_next or is_spent) and self._failed_annealings < may_fail:
            return self._annealing(self._incumbent.bundles or [], _MOVES << self._failed_annealings // 2, anneal.WARM)
        return None if is_spent else self._next_neighbourhood()

    def _counting_job(self) -> _Neighbourhood:
        """Without the welfare the objective is a whole number, which lets HiGHS prune far more."""
        compact, held = Compact(self._market, has_welfare=False), self._compact.pairs_of(self._incumbent.bundles or [])
        pairs = compact.all_pairs(np.arange(len(compact.list_of)))
        shares = np.isin(self._keys(pairs), self._keys(held)).astype(float)
        model = neighbourhood(compact, pairs, shares >= 0, shares, Own.of(held.team[:0], 0), _COUNTING_NODES)
        return _Neighbourhood(model._replace(start=compact.point(pairs, shares)), pairs, self._clock)

    def _next_neighbourhood(self) -> _Neighbourhood:
        """One that frees the likelier pairs of some related parties of the incumbent."""
        compact = self._compact
        pairs, regrets, shares, held = self._known_pairs(self._keys(compact.pairs_of(self._incumbent.bundles or [])))
        is_held = np.isin(np.arange(len(shares)), held)
        # Where the incumbent and the LP differ, there is most to gain (Danna, Rothberg and Le Pape 2005).
        is_doubtful = np.abs(shares - is_held) > 1e-3
        order = np.lexsort(
            (self._lot.random(len(shares)), np.where(is_doubtful, -1, regrets * self._lot.random(len(shares))))
        )
        is_likely = is_doubtful.copy()
        is_likely[order[: max(self._size, int(is_doubtful.sum() * self._lot.uniform(1.5, 4)))]] = True
        is_free = is_likely
        if is_likely.sum() > self._size:
            is_free = is_likely & self._related(pairs, is_likely, is_doubtful)[pairs.team]
        is_free |= is_held & np.isin(pairs.team, pairs.team[is_free]) & (compact.room[pairs.team] <= 4)
        self._spent_on = self._incumbent.bundles if is_free.mean() > 0.9 else None
        return self._job(pairs, is_free, is_held.astype(float), _NODES)

    def _related(self, pairs: Pairs, is_likely: Flags, is_doubtful: Flags) -> Flags:
        """Some teams that have about as many likely pairs as one job takes, each sharing a good with those before."""
        goods, count = self._market.lists.goods[pairs.position], len(self._compact.list_of)
        sizes, is_chosen = np.bincount(pairs.team[is_likely], minlength=count), np.zeros(count, dtype=bool)
        while (room := self._size - sizes[is_chosen].sum()) > 0:
            is_near = is_likely & np.isin(goods, goods[is_doubtful & is_chosen[pairs.team]]) & ~is_chosen[pairs.team]
            teams = np.unique(pairs.team[is_near if is_near.any() else is_likely & ~is_chosen[pairs.team]])
            teams = self._lot.permutation(teams)[
                : max(1, is_chosen.sum()) if is_near.any() else 1 + is_chosen.sum() // 8
            ]
            is_chosen[teams[np.cumsum(sizes[teams]) - sizes[teams] < room]] = True
        return is_chosen
