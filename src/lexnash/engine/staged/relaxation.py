"""Column generation at one node: the LP's prices, as fine as the decision on that node needs."""

from collections.abc import Callable

from lexnash.checker.stage import Priced, Prices, Stage
from lexnash.engine.staged import endgame
from lexnash.engine.staged.master import Master
from lexnash.engine.staged.standing import Node, Record

NEAR_BITS = 17  # a gap this many bits below 1 needs no box around the prices

_MOST_STALLS = 40
_MOST_PUSHES = 3
_FURTHEST = 2000  # bits above 1 that a price may reach
_WIDE = 1e3  # a radius that holds no price back
_FINE = 12  # bits by which the LP is solved finer than what it has to decide


class Relaxation:
    """`is_solved` says whether the master holds a solution for the last node. Whole solutions go to the record."""

    def __init__(self, stage: Stage, record: Record, prices: Prices) -> None:
        self._stage, self._record, self.master = stage, record, Master(stage, prices)
        if record.best is not None:
            self.master.add_allocation(record.best)
        self.adds_links, self.is_solved, self.misses_an_aim = True, False, False
        self.rounds = self._scale = 0

    @property
    def _noise(self) -> int:
        """What rounding may add to a bound."""
        return 16 * (self.master.lp.longest + len(self._stage.problem.rows_of)) * len(self.master.lp.duals)

    def is_within_noise(self, node: Node) -> bool:
        return node.bound is not None and node.bound - self._record.total <= self._noise

    def solve(self, node: Node, first: Priced | None, goes_on: Callable[[Node], bool]) -> Priced | None:
        """Generate columns until the LP is solved, or fails. Returns the best pricing, or None if none is needed."""
        master, lp, record = self.master, self.master.lp, self._record
        master.restrict(node.region)
        best, priced, self.is_solved = first, first, False
        radius, stalls, pushes = 1.0, 0, 0
        while not record.accepts(node.bound) and goes_on(node):
            assert node.bound is not None
            added, links = 1 if priced is None else master.add_demand(priced), 0
            if self.is_solved and priced is not None:
                added += (links := self.adds_links and master.add_broken_links())
                above = lp.value() - record.total - record.step if record.best is not None else 0
                is_done = lp.is_feasible and (not added or 20 * (node.bound - lp.value()) < above - self._noise)
                self.misses_an_aim = is_done and self._push_missed_aim(node)
                if self.misses_an_aim and pushes < _MOST_PUSHES:
                    pushes += 1
                elif is_done or self.is_within_noise(node):
                    return best
            stalls = 0 if added else stalls + 1
            is_near = (node.bound - record.total) << NEAR_BITS < 1 << self._stage.bits
            is_free = priced is None or is_near or all(choice.listed for choice in priced.choices)
            radius = _WIDE if is_free else 1.0 if added else min(8 * radius, _WIDE)
            scale = self._first_scale(node, self.is_solved and not links, radius == _WIDE and not added)
            self.is_solved = stalls < _MOST_STALLS and self._zoom(scale, radius)
            if not self.is_solved and priced is not None:
                return best
            # A child starts from its parent's columns, which may leave a party none.
            priced = self._stage.price(node.region, master.prices(), record.best)
            self.rounds += 1
            if priced.bound is None or best is None or priced.bound <= (best.bound or 0):
                best = priced
            node.tighten(priced)
        return None

    def _push_missed_aim(self, node: Node) -> bool:
        """A whole solution may miss an earlier aim by less than the LP can see. If so, price it out."""
        stage, master = self._stage, self.master
        if not stage.problem.instance.weighted or (bundles := master.whole(master.lp.values)) is None:
            return False
        for row, excess in endgame.broken_rows(stage, node.region, bundles).items():
            if row >= len(stage.problem.counts):
                gap = (node.bound or 0) - self._record.total
                master.reprice_aim(row, endgame.penalty(excess, gap))
                return True
        return False

    def _first_scale(self, node: Node, is_warm: bool, is_stalled: bool) -> int:
        """The size of the change in the prices that the next solve is to find, in bits."""
        lp, bits = self.master.lp, self._stage.bits
        fault = lp.fault() if is_warm else 0
        scale = (fault or min((node.bound or 0) - self._record.total, 1 << bits)).bit_length()
        if not is_warm or lp.is_feasible:
            return scale
        # A price has further to go than the last step allowed. Weights and powers can put it at any distance.
        further = self._scale + max(10, (self._scale - bits) // 2)
        return max(scale, min(further, bits + _FURTHEST * is_stalled))

    def _zoom(self, scale: int, radius: float) -> bool:
        """Solve the LP over the columns at hand, at ever finer scales. False if HiGHS fails."""
        lp, record, largest = self.master.lp, self._record, scale
        while lp.step(scale, radius):
            self._scale = scale
            if not lp.is_feasible:
                return True
            if (bundles := self.master.whole(lp.values)) is not None:
                record.offer(bundles)
            fault, distance = lp.fault(), abs(lp.value() - record.total - max(record.step, record.allowance))
            distance = min(distance, 1 << self._stage.bits)
            if fault <= 4 * lp.longest or (fault * len(lp.duals)) << _FINE < distance:
                return True
            # A step sees no profit far above its scale, so one such fault is met at its own size.
            if scale <= fault.bit_length() <= largest:
                return True
            scale = fault.bit_length()
            largest = max(largest, scale)
        return False
