"""Check a certificate of prices: recompute its bound, and confirm an optimum by the exact search."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lexnash.clock import Clock, OutOfTime
from lexnash.flows.service import Service
from lexnash.model import exact
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.model.residual import Residual
from lexnash.pricing.market import Market
from lexnash.proof import serving
from lexnash.proof.ceiling import DOWN, UP, PricedLeaf, up_to_float
from lexnash.proof.certificate import BadCertificate, read_leaves
from lexnash.proof.effort import Effort, OutOfSteps
from lexnash.proof.prove import improvements
from lexnash.proof.reduced import Leaf


class Recheck:
    """What a certificate shows about a valid allocation. Nothing in it is trusted.

    `better` is an allocation that beats this one, once one is known.
    """

    def __init__(
        self, instance: Instance, objective: PowerMean, bundles: Bundles, certificate: Mapping[str, Any], clock: Clock
    ) -> None:
        self._instance, self._objective, self._bundles = instance, objective, bundles
        self._certificate, self._clock = certificate, clock
        self._residual = Residual(instance)
        self._service = Service(self._residual, clock)
        self._utilities = instance.utilities(bundles)
        self._leaves: list[PricedLeaf] = []
        self.better: Bundles | None = None

    @property
    def anyone_can_be_served(self) -> bool:
        return bool(self._service.weight)

    def serves_most(self) -> bool | None:
        """Whether no allocation serves more weight. None if the certificate does not show it."""
        if not self._objective.serves_first or self._objective.served_weight(self._utilities) == self._service.weight:
            return True
        if self._service.is_valid:
            return False
        certificate = self._certificate.get("service")
        if not isinstance(certificate, Mapping):
            return None
        counting, mean = serving.counting_problem(self._residual)
        witness = [
            [*base, *[g for g in bundle if v.value(g)][:1]]
            for base, bundle, v in zip(self._residual.base, self._bundles, counting.valuations)
        ]
        check = Recheck(counting, mean, witness, certificate, self._clock)
        newly_served = self._objective.served_weight(counting.utilities(witness))
        threshold = serving.next_log_welfare(mean, newly_served)
        return check.log_upper_bound(threshold) < threshold or check.is_optimal()

    def log_upper_bound(self, claim: float, passes: float = math.inf) -> float:
        """A bound that holds whatever the rounding. The search ends once it is down to `claim`, or after `passes`.

        A bound by prices needs `serves_most`. A mean is at most its largest term in any case.
        """
        bound = math.inf
        if self._certificate.get("kind") == "prices":
            with contextlib.suppress(OutOfTime):
                bound = self._bound_by_prices(claim, passes)
        return bound if bound <= claim else min(bound, self._largest_log())

    def _largest_log(self) -> float:
        with contextlib.suppress(OutOfTime):
            near = self._instance.largest_log - 1e-6
            valuations = [v for v in self._instance.valuations if len(v.order) and np.logaddexp.reduce(v.logs) > near]
            most = max((v.total() for v in self._clock.watch(valuations, "checking the bound")), default=0)
            return up_to_float(exact.log_interval(most, DOWN, UP)[1]) if most else -math.inf
        return self._instance.largest_log

    def read_prices(self) -> list[tuple[Any, ...]]:
        """Each leaf with its market. Raises BadCertificate if they are malformed or leave a branch out."""
        served = self._objective.served_weight(self._utilities) if self._objective.serves_first else None
        if served == 0:
            raise BadCertificate("it is for an allocation that serves someone")
        market = Market(self._residual, self._objective, self._service, served)
        return [(market, *leaf) for leaf in read_leaves(market, self._certificate, self._clock)]

    def _bound_by_prices(self, claim: float, passes: float) -> float:
        self._leaves = self._leaves or [PricedLeaf(m, rest, y, self._clock) for m, rest, y in self.read_prices()]
        highest = -math.inf
        for leaf in self._leaves:
            while (bound := leaf.log_upper_bound()) > claim and leaf.unfinished and leaf.passes < passes:
                try:
                    leaf.tighten()
                except OutOfTime:
                    break
            highest = max(highest, bound)
        return highest

    def is_optimal(self) -> bool | None:
        """Run the exact search from the recomputed ceilings. None if it does not finish."""
        welfare = self._objective.log_welfare(self._utilities)
        if welfare is None or self._certificate.get("kind") != "prices":
            return None if self.anyone_can_be_served else True
        below = math.nextafter(math.nextafter(welfare, -math.inf), -math.inf)
        try:
            self._bound_by_prices(welfare + 1e-9, math.inf)
            leaves = (
                Leaf(leaf.restrictions, leaf.prices, np.array([up_to_float(ceiling) for ceiling in leaf.ceilings]))
                for leaf in self._leaves
                if not leaf.log_upper_bound() < below
            )
            self.better = next(improvements(self._leaves[0].market, leaves, self._bundles, Effort(self._clock)), None)
        except (OutOfSteps, OutOfTime):
            return None
        return self.better is None
