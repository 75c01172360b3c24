"""Say what a certificate shows about a valid allocation, trusting nothing in it."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

from lexnash.checker.cutoffs.leaves import Judge
from lexnash.checker.cutoffs.parts import Splitter
from lexnash.checker.cutoffs.picks import Picks
from lexnash.checker.cutoffs.standings import Standings
from lexnash.checker.level import is_level
from lexnash.checker.parties import Problem
from lexnash.checker.regions import leaves
from lexnash.checker.stage import Priced, Stage
from lexnash.clock import Clock, OutOfTime
from lexnash.model.aims import SERVED, WELFARE, Aim, Aims
from lexnash.model.certificate import BadCertificate, Certificate, Proof, index
from lexnash.model.numbers import Bundles
from lexnash.model.thrift import has_only_copies, never_wastes, without_fillers


@dataclass
class Finding:
    """The first `proved` aims are as good as they can be. The bound is for the allocations that do as well on them."""

    proved: int = 0
    is_optimal: bool = False
    log_upper_bound: float = math.inf


def confirm(aims: Aims, bundles: Bundles, certificate: Certificate, clock: Clock) -> Finding:
    """Raises BadCertificate if it does not fit the instance. If time runs out, the finding has what was shown."""
    if certificate.lacks_fillers:
        return _confirm_without_fillers(aims, bundles, certificate, clock)
    if len(certificate.stages) > len(aims.order):
        raise BadCertificate("its stages are missing or malformed, or it was made with other options, such as --keep")
    check = _Check(aims, bundles, clock)
    if aims.without_needless(bundles) is None:
        with contextlib.suppress(OutOfTime):
            check.stages(certificate.stages)
            if certificate.bound is not None and not check.finding.is_optimal:
                check.bound(certificate.bound, certificate.holds)
    return check.finding


def _confirm_without_fillers(aims: Aims, bundles: Bundles, certificate: Certificate, clock: Clock) -> Finding:
    instance, layout = aims.instance, aims.instance.rules.layout
    if not layout.queues or (plain := without_fillers(aims)) is None:
        raise BadCertificate("it leaves out unranked goods that may matter")
    kept = [
        [good for good in own if instance.valuations[a].rank(good) or good in layout.forced[a]]
        for a, own in enumerate(bundles)
    ]
    if not layout.least_goods.any() and kept != list(bundles):
        return Finding()
    bound = certificate.bound if has_only_copies(layout) else None
    finding = confirm(plain, kept, replace(certificate, bound=bound, lacks_fillers=False), clock)
    return replace(finding, proved=finding.proved + (finding.proved > 0))


class _Check:
    def __init__(self, aims: Aims, bundles: Bundles, clock: Clock) -> None:
        self._aims, self._bundles, self._clock = aims, bundles, clock
        self._values, self.finding = aims.values(bundles), Finding()
        self._problems: dict[frozenset[int], Problem] = {}
        self._splitters: dict[bool, Splitter] = {}

    def stages(self, proofs: list[Proof | None]) -> None:
        for place, (aim, proof) in enumerate(zip(self._aims.order, proofs)):
            is_plain = aim != WELFARE and self._values[place] >= self._aims.ideal(self._values[:place])
            if not is_plain and (proof is None or not self._is_closed(proof, aim, place)):
                return
            self.finding.proved += 1
        self.finding.is_optimal = self.finding.proved == len(self._aims.order)

    def bound(self, proof: Proof, holds: int) -> None:
        """The last aim held need not be proved. With no positive price on it, doing better on it gains nothing."""
        if self._aims.objective != "nash" or not 0 < holds <= self._aims.leading:
            raise BadCertificate("its bound is malformed")
        if holds <= self.finding.proved + 1:
            self._is_closed(proof, WELFARE, holds, is_last_open=True)

    def _is_closed(self, proof: Proof, aim: Aim, holds: int, *, is_last_open: bool = False) -> bool:
        """Whether every leaf is. Where the aim is the welfare, this also notes its bound."""
        if self._aims.instance.rules.layout.queues:
            return self._is_closed_by_cutoffs(proof, aim, holds, is_last_open)
        aims, problem, stages = self._aims, self._problem(proof), dict[int, Stage]()
        weight = aims.mean.served_weight(aims.instance.utilities(self._bundles))
        is_closed, highest = True, -math.inf
        for region, (prices, claims_level, _) in leaves(problem, proof):
            if prices.bits not in stages:
                stages[prices.bits] = Stage(problem, aim, self._values[:holds], self._bundles, proof.shift, prices.bits)
            stage = stages[prices.bits]
            if is_last_open and prices.rows.get(stage.first_aim + holds - 1, 0) > 0:
                raise BadCertificate("it puts a price on a limit that is not there")
            priced = Priced(stage, region, prices)
            totals = [stage.total] * stage.is_in_range + ([] if priced.bound is None else [priced.bound])
            # If more could be served, a total below 0 would make a higher mean.
            totals += [0] * (is_last_open and aims.order[holds - 1] == SERVED)
            if stage.scores is not None and weight and totals:
                highest = max(highest, stage.scores.log_welfare(max(totals), weight))
            is_closed &= stage.is_in_range
            if is_closed and priced.bound is not None and priced.bound >= stage.total + stage.step:
                is_closed = claims_level and not is_last_open and self._is_level(priced)
        if aim == WELFARE and weight:
            self.finding.log_upper_bound = min(self.finding.log_upper_bound, highest)
        return is_closed

    def _is_closed_by_cutoffs(self, proof: Proof, aim: Aim, holds: int, is_last_open: bool) -> bool:
        # To fill a seat may serve one more, and lower the mean. So a bound holds only if waste stays allowed.
        is_thrifty = not is_last_open and never_wastes(self._aims)
        if is_thrifty not in self._splitters:
            self._splitters[is_thrifty] = Splitter(self._standings, is_thrifty=is_thrifty)
        judge = Judge(
            self._splitters[is_thrifty], self._aims.order.index(aim), self._values[:holds], self._bundles, proof
        )
        verdicts = list(judge.verdicts(is_last_open=is_last_open))
        if bounds := [verdict.highest for verdict in verdicts if verdict.highest is not None]:
            self.finding.log_upper_bound = min(self.finding.log_upper_bound, max(bounds))
        return all(verdict.is_closed for verdict in verdicts)

    @cached_property
    def _standings(self) -> Standings:
        return Standings(Picks(Problem(self._aims, (), self._clock)))

    def _problem(self, proof: Proof) -> Problem:
        loose = frozenset(index(agent, len(self._bundles)) for agent in proof.loose)
        if loose not in self._problems:
            self._problems[loose] = Problem(self._aims, loose, self._clock)
        return self._problems[loose]

    def _is_level(self, priced: Priced) -> bool:
        with contextlib.suppress(OutOfTime):
            return priced.stage.scores is not None and is_level(priced)
        return False
