"""What the parties would buy at given prices, and the bound that follows, in floating point with margins."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from lexnash.clock import OutOfTime
from lexnash.jit import Kernel
from lexnash.model.numbers import ROUNDOFF, Flags, Floats, Ints
from lexnash.pricing import bundle_kernel
from lexnash.pricing.bundle_kernel import BEST, NEAR, NO_MOST, SHORTLIST, Answers, Items, Offer, Request
from lexnash.pricing.goal import Goal, Region
from lexnash.pricing.market import NO_SWITCH, Bundle, Market, Sparse, sparse
from lexnash.pricing.score import Curve, score_of
from lexnash.pricing.search_kernel import Candidates, Desk, Found, Members, Path, Standing

KERNEL = Kernel(bundle_kernel.price_groups)
TOLERANCE, NOISE = 1e-13, 4 * ROUNDOFF

MOST_LISTED = 1500  # bundles of one group

_SECONDS_A_CALL = 0.1
_STEPS_A_THREAD = 400_000  # for fewer, starting one takes longer than it saves


@dataclass(eq=False)
class Demand:
    """No allocation in the region has a total above `bound`, and no group a surplus above its ceiling.

    A bundle is None if the group has none, or if there was no time to find one. `gains` is what each switch adds.
    """

    prices: np.ndarray
    region: Region
    bound: Any
    ceilings: np.ndarray
    bundles: list[Bundle | None]
    gains: dict[int, Any]

    def is_on(self, switch: int) -> bool:
        return self.region.switches.get(switch, self.gains[switch] > 0)


class Pricer:
    """Any prices give a true bound, so nothing that chooses them is trusted. `steps` counts the work done."""

    noise: Any = NOISE

    def __init__(self, goal: Goal) -> None:
        self.goal, self.market, self._clock = goal, goal.market, goal.market.clock
        self.steps = 0
        market, self._last_steps = self.market, 50 * len(goal.market.teams)
        self._desks: list[tuple[Items, Desk]] = []
        self._privates, self._private_count = sparse([]), 0
        self._no_extra = np.zeros(len(market.lists.goods))
        self._units = np.array(market.units, dtype=float)
        self.weights = market.weights * goal.is_welfare
        self.idle = -self.weights / goal.p if goal.p > 0 else np.zeros(len(self.weights))
        if goal.serves_all:
            self.idle[market.instance.flat.lengths[market.members] > 0] = -np.inf
        self._latest: tuple[np.ndarray, Region, Offer, bool] | None = None

    def score(self, group: int, bundle: Sequence[int]) -> float:
        """The sum of the members' scores."""
        total, goal = 0.0, self.goal
        members = self.market.member_span(group) if goal.is_welfare else ()
        for member, logs in zip(members, self.market.member_logs(group, bundle) if members else ()):
            if (top := max(logs, default=-math.inf)) > -math.inf:
                log = top + math.log(sum([math.exp(each - top) for each in logs])) if len(logs) > 1 else top
                total += score_of(log - goal.shift, Curve(self.weights.item(member), goal.p))
            elif goal.p > 0:
                total += self.idle.item(member)
        return total

    def ask(self, prices: Floats, region: Region, tolerance: float = TOLERANCE) -> Demand:
        """A ceiling may be twice the tolerance too high. A group that there is no time for gets a rough one."""
        prices, market = self.goal.fitted(prices), self.market
        ceilings, found, done = self._run(prices, region, BEST, tolerance, 0, {})
        bundles: list[Bundle | None] = [None] * len(ceilings)
        for group, bundle in found:
            bundles[group] = bundle
        if not done.all():
            ceilings[~done] = self._plain_ceilings(self.offer(prices, region)[0])[market.list_of[~done]]
        return summed(self.goal, prices, region, ceilings, bundles, NOISE)

    def near(
        self, demand: Demand, window: float, most: int, among: Flags | None = None
    ) -> tuple[list[list[Bundle]], Flags]:
        """For each group, the cheapest bundle of each shape that may be within `window` of its ceiling.

        At most `most` are listed, and the flags say which lists are whole. `among` marks the only positions to use.
        """
        offer = self.offer(demand.prices, demand.region)[0]
        changes = {"floor": demand.ceilings - window - 4 * TOLERANCE}
        if among is not None:
            changes["extra"] = np.where(among, offer.extra, np.inf)
        counts, found, done = self._run(demand.prices, demand.region, NEAR, window, most, changes)
        near: list[list[Bundle]] = [[] for _ in counts]
        for group, bundle in found:
            near[group].append(bundle)
        return near, done & (counts <= most)

    def shortlist(self, demand: Demand, window: float, excess_logs: Floats) -> Flags:
        """The positions that a bundle within `window` of its ceiling may use, unless it would gain by dropping one.

        `excess_logs` tells that for the costs that are too small for a double.
        """
        market, marks = self.market, np.zeros(len(self.market.lists.goods), dtype=bool)
        changes = {"floor": demand.ceilings - window, "excess_logs": excess_logs}
        if not self._run(demand.prices, demand.region, SHORTLIST, window, 0, changes, marks)[2].all():
            raise OutOfTime
        if market.has_ties:
            marks[market.slots[marks]] = True
        return marks[market.slots] if market.has_ties else marks

    def costs(self, prices: Floats, region: Region, positions: Any) -> Floats:
        offer, market = self.offer(prices, region)[0], self.market
        sizes = market.shelf.sizes[market.owners[positions]]
        return sizes * offer.common[market.lists.goods[positions]] + offer.extra[positions]

    def offer(self, prices: Floats, region: Region) -> tuple[Offer, bool]:
        """With every cost rounded down, and whether any is negative."""
        if self._latest is not None and self._latest[0] is prices and self._latest[1] is region:
            return self._latest[2:]
        market, charged = self.market, self.goal.charged(self.goal.fitted(prices))
        common = _lowered(market.common, charged, market.layout.good_count)
        common[[s for s, is_on in region.switches.items() if not is_on and s in market.layout.closable]] = np.inf
        extra = self._no_extra
        for matrix in (market.particular, self._private_entries()):
            if len(matrix.place):
                extra = extra + _lowered(matrix, charged, len(extra))
        reward = 0.0 if market.served_row is None else -charged[market.served_row]
        offer = Offer(
            common, extra, self.weights, reward * self._units, self.idle, market.list_of,
            *decision_arrays(region), self._no_extra[:0],
        )  # fmt: skip
        has_rebates = bool(common.min(initial=0) < 0 or (extra is not self._no_extra and extra.min() < 0))
        self._latest = prices, region, offer, has_rebates
        return offer, has_rebates

    def _private_entries(self) -> Sparse:
        if new := self.market.privates[self._private_count :]:
            rows = enumerate(new, self.market.first_private + self._private_count)
            more = sparse([(place, row, amount) for row, own in rows for place, amount in own.amounts.items()])
            self._privates = Sparse.joined(self._privates, more)
            self._private_count += len(new)
        return self._privates

    def _plain_ceilings(self, offer: Offer) -> Floats:
        """For each list: every member has the largest utility that anyone could, and every rebate is taken."""
        market, goal = self.market, self.goal
        best = score_of(max(market.instance.largest_log - goal.shift, -1e9), Curve(1.0, goal.p))
        worths = np.maximum(offer.weight * best + offer.bonus, offer.idle)
        costs = market.shelf.sizes[market.owners] * offer.common[market.lists.goods] + offer.extra
        rebates = np.bincount(market.owners, -np.minimum(costs, 0), len(market.is_lone))
        sums = [np.add.reduceat(each, market.lists.member_start[:-1]) for each in (worths, abs(worths) + offer.bonus)]
        return sums[0] + rebates + 1e-6 * (sums[1] + rebates + 1)

    def _run(
        self, prices: Floats, region: Region, mode: int, window: float, most: int,
        changes: dict[str, Any], marks: Flags | None = None,
    ) -> tuple[Floats, list[tuple[int, Bundle]], Flags]:  # fmt: skip
        """The kernel's answer for each group, the bundles found, and which groups there was time for.

        For BEST, the window is the tolerance.
        """
        offer, has_rebates = self.offer(prices, region)
        offer, groups, count = offer._replace(**changes), np.arange(region.groups), region.groups
        tolerance, window = (max(window, TOLERANCE), 0.0) if mode == BEST else (TOLERANCE, float(window))
        request = Request(mode, self.goal.p, self.goal.shift, tolerance, NOISE, window, has_rebates, most, 0)
        answers, done = (
            Answers(np.zeros(count), np.zeros(0, dtype=bool) if marks is None else marks),
            np.zeros(count, dtype=bool),
        )
        KERNEL.prepare(self._last_steps, self._clock)
        threads = (
            min(self._clock.threads, 1 + self._last_steps // _STEPS_A_THREAD, len(groups)) if KERNEL.is_warm else 1
        )
        while len(self._desks) < threads:
            self._desks.append(new_desk(self.market, np.zeros))
        calls = [(groups[k::threads].copy(), offer, request, *self._desks[k], answers, done) for k in range(threads)]
        if threads == 1:
            parts = [self._call(*calls[0])]
        else:
            with ThreadPoolExecutor(threads) as pool:
                parts = list(pool.map(lambda call: self._call(*call), calls))
        steps = sum(steps for _, steps in parts)
        self.steps, self._last_steps = self.steps + steps // 50 + count + 100, steps
        return answers.ceiling, [each for found, _ in parts for each in found], done

    def _call(
        self, groups: Ints, offer: Offer, request: Request, items: Items, desk: Desk, answers: Answers, done: Flags
    ) -> tuple[list[tuple[int, Bundle]], int]:
        """Call the kernel for a short while at a time. A group that it cuts short is asked again, for longer.

        The steps that are counted do not depend on where the calls end.
        """
        market, clock, found = self.market, self._clock, list[tuple[int, Bundle]]()
        first, steps, patience = 0, 0, 1.0
        while first < len(groups) and not clock.overdue():
            seconds = min(patience * _SECONDS_A_CALL, clock.remaining + _SECONDS_A_CALL)
            request = request._replace(steps=int(seconds / KERNEL.seconds_a_step))
            part = groups[first : first + 1] if patience > 1 else groups[first:]
            count = KERNEL(part, market.lists, market.caps, offer, request, items, desk, answers)
            is_cut_short = desk.standing.steps_left[0] < 0
            count, patience = count - is_cut_short, 4 * patience if is_cut_short and count == 1 else 1.0
            done[part[:count]], first = True, first + count
            steps += desk.standing.steps_done.item(0)
            found += [each for each in found_bundles(desk.found) if done[each[0]]]
            if first < len(groups):
                clock.report("pricing", count=first, total=len(groups))
                if not KERNEL.compiled:
                    KERNEL.prepare(request.steps * len(groups) // (first + 1), clock)
        return found, steps


def found_bundles(found: Found) -> list[tuple[int, Bundle]]:
    groups, ends = (np.asarray(each[: found.filled[0]]).tolist() for each in (found.group, found.end))
    flat = np.asarray(found.positions[: ends[-1] if ends else 0]).tolist()
    return [(group, tuple(sorted(flat[first:last]))) for group, first, last in zip(groups, [0, *ends], ends)]


def summed(
    goal: Goal, prices: np.ndarray, region: Region, ceilings: np.ndarray, bundles: list[Bundle | None], noise: Any
) -> Demand:
    """Add up the ceilings and what the limits earn at these prices, with a margin for the rounding."""
    market, rows = goal.market, np.flatnonzero(prices).tolist()
    gains, terms, size = dict.fromkeys(market.switches, 0.0), (ceilings * market.counts).tolist(), 0.0
    for row, price in zip(rows, prices[rows].tolist()):
        rent = price * goal.limit(row, price)
        if market.switch[row] == NO_SWITCH:
            terms.append(rent)
        else:
            gains[market.switch[row]] += rent
            size += abs(rent) * len(market.layout.parties)
        for switch, amount in market.switch_terms.get(row, {}).items():
            gains[switch] -= price * amount
            size += abs(price * amount) * len(market.layout.parties)
    demand = Demand(prices, region, -math.inf, ceilings, bundles, gains)
    if -math.inf not in terms:
        terms += [gain for switch, gain in gains.items() if demand.is_on(switch)]
        size += sum(map(abs, terms))
        add, largest = (math.fsum, 1e290) if prices.dtype == float else (gmpy2.fsum, math.inf)
        demand.bound = add(terms) + 2 * noise * size if size < largest else math.inf  # NaN fails this test too
    return demand


def decision_arrays(region: Region) -> tuple[Ints, Floats, Ints, Ints, Ints]:
    """The fields of an Offer from `first_decision` to `is_more`."""
    entries = sorted((group, *decision) for group, own in region.decisions.items() for decision in own)
    groups, *columns = np.array(entries, dtype=np.int64).reshape(-1, 4).T.copy()
    return groups.searchsorted(np.arange(region.groups + 1)), np.zeros(0), *columns  # type: ignore[return-value]


def new_desk(market: Market, make: Any) -> tuple[Items, Desk]:
    """Room for the kernels to work in. `make` takes a length and a type."""
    lists, team = market.lists, int(market.shelf.sizes.max())
    size, caps = int(np.diff(lists.start).max()) + 2, int(lists.cap_count.max()) + 1
    bundles = max(4096, 2 * len(market.teams)) if make is np.zeros else 4096

    def whole(count: int, length: int = size) -> list[Any]:
        return [make(length, np.int64) for _ in range(count)]

    def real(count: int, length: int = size) -> list[Any]:
        return [make(length, float) for _ in range(count)]

    items = Items(*whole(2), *real(1), *whole(3, 1), *real(1), *whole(4))
    items.slot_most[:] = [NO_MOST] * size
    candidates = Candidates(
        *whole(3), *real(1), *real(1, size * team), *whole(2), *real(2), *whole(1), *real(1), *whole(1)
    )
    path = Path(*whole(2), *real(1, size * team), *real(2), *whole(2, caps), *real(2, caps), *whole(5))
    standing = Standing(*real(4, 1), *whole(1, 1), *whole(1), *whole(4, 1))
    # A page of memory is only taken once it is written.
    positions = np.zeros(bundles * min(int(lists.most.max()) + 1, 8) + MOST_LISTED * size, dtype=np.int64)
    found = Found._make([*whole(1, 1), *whole(1, bundles), *real(1, bundles), *whole(1, bundles), positions])
    return items, Desk(Members(*real(10, team)), candidates, path, standing, found)


def _lowered(matrix: Sparse, prices: Floats, size: int) -> Floats:
    """At most the sum of price × amount at each place."""
    terms = prices[matrix.row] * matrix.amount
    most_terms = np.bincount(matrix.place, minlength=1).max()
    return np.bincount(matrix.place, terms - NOISE * (most_terms + 1) * np.abs(terms), size).astype(float)
