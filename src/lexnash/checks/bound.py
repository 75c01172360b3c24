"""Check a certificate of prices: recompute its bound, and confirm an optimum by the exact proof."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lexnash.checks.ceiling import DOWN, UP, PricedLeaf, up_to_float
from lexnash.checks.certificate import SERVICE_POWER, BadCertificate, read_leaves, service_instance, weight_grain
from lexnash.checks.proof import Effort, prove
from lexnash.clock import Clock
from lexnash.model import exact
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.pricing.market import Market
from lexnash.pricing.residual import Residual
from lexnash.pricing.service import Service


class BoundCheck:
    """What a certificate shows about a valid allocation. Nothing in it is trusted."""

    def __init__(
        self, instance: Instance, objective: PowerMean, bundles: Bundles, certificate: Mapping[str, Any], clock: Clock
    ) -> None:
        self._instance, self._objective, self._bundles = instance, objective, bundles
        self._certificate, self._clock = certificate, clock
        self._residual = Residual(instance)
        self._service = Service(self._residual)
        self._utilities = instance.utilities(bundles)
        self._leaves: list[PricedLeaf] = []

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
        counting, weights = service_instance(self._residual), self._instance.entitlements
        witness = [
            [*base, *[g for g in bundle if v.value(g)][:1]]
            for base, bundle, v in zip(self._residual.base, self._bundles, counting.valuations)
        ]
        check = BoundCheck(counting, PowerMean(weights, SERVICE_POWER), witness, certificate, self._clock)
        served = sum(weight for weight, utility in zip(weights, counting.utilities(witness)) if utility)
        next_step = exact.log_interval((served + weight_grain(weights)) / sum(weights), DOWN, UP)[0]
        threshold = math.nextafter(float(DOWN.mul(next_step, 1 / SERVICE_POWER)), -math.inf)
        return check.log_upper_bound(threshold) < threshold or check.is_optimal()

    def log_upper_bound(self, claim: float) -> float:
        """A bound that holds whatever the rounding. The search for it ends once it is down to `claim`.

        A bound by prices needs `serves_most`. A mean is at most its largest term in any case.
        """
        bound = self._bound_by_prices(claim) if self._certificate.get("kind") == "prices" else math.inf
        return min(bound, self._largest_log()) if bound > claim else bound

    def _largest_log(self) -> float:
        residual, valuations = self._residual, self._instance.valuations
        most = max(
            base + valuations[agent].utility(residual.open_goods(agent).tolist())
            for agent, base in enumerate(residual.base_utility)
        )
        return up_to_float(exact.log_interval(most, DOWN, UP)[1]) if most else -math.inf

    def _bound_by_prices(self, claim: float) -> float:
        served = self._objective.served_weight(self._utilities) if self._objective.serves_first else None
        if served == 0:
            raise BadCertificate("it is for an allocation that serves someone")
        market = Market(self._residual, self._objective, self._service, served)
        self._leaves = [PricedLeaf(market, *leaf) for leaf in read_leaves(market, self._certificate)]
        highest = -math.inf
        for count, leaf in enumerate(self._leaves):
            while (bound := leaf.log_upper_bound()) > claim and leaf.unfinished and not self._clock.expired():
                self._clock.report("checking the bound", count=count)
                leaf.tighten()
            highest = max(highest, bound)
        return highest

    def is_optimal(self) -> bool | None:
        """Run the exact proof from the recomputed ceilings. None if it does not finish."""
        welfare = self._objective.log_welfare(self._utilities)
        if welfare is None or self._certificate.get("kind") != "prices":
            return None if self.anyone_can_be_served else True
        below = math.nextafter(math.nextafter(welfare, -math.inf), -math.inf)
        if not self._leaves:
            self._bound_by_prices(welfare + 1e-9)
        leaves = [
            (leaf.restrictions, leaf.prices, np.array([up_to_float(ceiling) for ceiling in leaf.ceilings]))
            for leaf in self._leaves
            if leaf.log_upper_bound() >= below
        ]
        if not all((ceilings < math.inf).all() for _, _, ceilings in leaves):
            return None
        best, is_finished = prove(self._leaves[0].market, leaves, self._bundles, Effort(self._clock))
        return False if best is not self._bundles else is_finished or None
