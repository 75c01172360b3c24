"""The part of `verify` that says how good a valid allocation is: by its certificate, or by solving."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bound import Challenger
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import PowerMean
from lexnash.proof.certificate import BadCertificate
from lexnash.proof.recheck import Recheck
from lexnash.solving import options
from lexnash.solving.solve import run_method
from lexnash.solving.verdict import Verdict, is_number

_SEARCHES = ("identical", "ordered", "doubling", "brute-force")
_SUSPICIOUS_GAP = 1e-7  # the certificate of a true optimum is nearly always within this


class Assessor:
    """Fills in a verdict's `status`, `serves_most`, `log_upper_bound` and `better`."""

    def __init__(
        self, instance: Instance, objective: PowerMean, bundles: Bundles, verdict: Verdict, clock: Clock
    ) -> None:
        self._instance, self._objective, self._bundles = instance, objective, bundles
        self._verdict, self._clock = verdict, clock

    def assess(self, claims: Mapping[str, Any]) -> None:
        """A claim of `optimal` falls with the first better allocation, so one is looked for before any long check."""
        certificate, stated = claims.get("certificate"), claims.get("log_upper_bound")
        kind = certificate.get("kind") if isinstance(certificate, Mapping) else None
        method = certificate.get("method") if isinstance(certificate, Mapping) and kind == "search" else None
        if certificate and kind not in ("prices", "largest", "nobody") and method not in _SEARCHES:
            raise BadCertificate("it is of no known kind.")
        with contextlib.suppress(OutOfTime):
            challenger = None
            if claims.get("status") == "optimal":
                challenger = Challenger(self._instance, self._objective, self._bundles, self._clock)
                if self._is_beaten_by(challenger.nearby()):
                    return
            if certificate and method is None:
                self._by_certificate(certificate, stated if is_number(stated) else -math.inf, challenger)
            elif challenger is None or method == "identical" or not self._is_beaten_by(challenger.anywhere()):
                self._by_solving(method or "auto")

    def _is_beaten_by(self, rival: Bundles | None) -> bool:
        if rival is not None:
            instance, objective, verdict = self._instance, self._objective, self._verdict
            ours, theirs = instance.utilities(self._bundles), instance.utilities(rival)
            verdict.better, verdict.best_log_welfare = instance.named(rival), objective.log_welfare(theirs)
            given = instance.named(self._bundles)
            verdict.changes = {agent: own for agent, own in verdict.better.items() if own != given[agent]}
            if objective.served_weight(ours) < objective.served_weight(theirs):
                verdict.serves_most, verdict.ratio = False, 0.0
        return rival is not None

    def _by_certificate(self, certificate: Mapping[str, Any], stated: Any, challenger: Challenger | None) -> None:
        verdict = self._verdict
        check = Recheck(self._instance, self._objective, self._bundles, certificate, self._clock)
        verdict.serves_most = check.serves_most()
        if certificate["kind"] != "largest" and not verdict.serves_most:
            raise BadCertificate(
                "another allocation serves more weight."
                if verdict.serves_most is False
                else "it does not show that the most weight is served."
            )
        if challenger is None or not verdict.serves_most:
            verdict.log_upper_bound = check.log_upper_bound(stated) if check.anyone_can_be_served else None
            return
        if verdict.log_welfare is not None:
            verdict.log_upper_bound = check.log_upper_bound(verdict.log_welfare + 1e-9, passes=1)
            is_suspicious = not verdict.log_upper_bound <= verdict.log_welfare + _SUSPICIOUS_GAP
            if is_suspicious and self._is_beaten_by(challenger.anywhere()):
                return
        if check.is_optimal():
            verdict.status = "optimal"
        self._is_beaten_by(check.better)

    def _by_solving(self, method: str) -> None:
        instance, objective, verdict = self._instance, self._objective, self._verdict
        if method == "auto":
            self._clock.seconds = min(self._clock.seconds, self._clock.elapsed + options.DEFAULT_TIME_LIMIT)
        outcome = run_method(method, instance, objective, self._clock)
        ours, best = instance.utilities(self._bundles), instance.utilities(outcome.bundles)
        verdict.best_log_welfare = objective.log_welfare(best)
        verdict.serves_most = outcome.stats.get("served_weight_proved", True) or None
        is_beaten = self._is_beaten_by(outcome.bundles if objective.better(best, ours) else None)
        if outcome.optimal and not is_beaten:
            verdict.status = "optimal"
        elif verdict.serves_most is not False:
            verdict.log_upper_bound = verdict.best_log_welfare if outcome.optimal else outcome.log_upper_bound
