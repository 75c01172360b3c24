"""The part of `verify` that says how good a valid allocation is: by its certificate, or by solving."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from lexnash.checker.confirm import confirm
from lexnash.checker.scores import Unconfirmed
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bound import Challenger
from lexnash.errors import TimeLimitError
from lexnash.model.aims import Aims
from lexnash.model.lot import Lot, check_seed
from lexnash.model.numbers import Bundles
from lexnash.proof.certificate import BadCertificate
from lexnash.proof.recheck import Recheck
from lexnash.solving import options
from lexnash.solving.solve import run_method
from lexnash.solving.verdict import Verdict, is_number

_SEARCHES = ("identical", "ordered", "doubling", "brute-force")
_SUSPICIOUS_GAP = 1e-7  # the certificate of a true optimum is nearly always within this


class Assessor:
    """Fills in a verdict's `status`, `confirmed_by`, `serves_most`, `log_upper_bound` and `better`."""

    def __init__(self, aims: Aims, bundles: Bundles, verdict: Verdict, clock: Clock) -> None:
        self._named, self._given, self._verdict, self._clock = aims.instance.named, bundles, verdict, clock
        self._aims, self._bundles = aims, bundles
        self._lot: Lot | None = None

    def assess(self, claims: Mapping[str, Any]) -> None:
        """A claim of `optimal` falls with the first better allocation, so one is looked for before any long check."""
        certificate, stated = claims.get("certificate") or {}, claims.get("log_upper_bound")
        kind = certificate.get("kind") if isinstance(certificate, Mapping) else None
        method = certificate.get("method") if kind == "search" else None
        if certificate and kind not in ("stages", "prices", "largest", "nobody") and method not in _SEARCHES:
            raise BadCertificate("it is of no known kind.")
        if certificate.get("seed") is not None:  # the certificate numbers agents and goods in the order drawn
            self._lot = Lot(self._aims.instance, check_seed(certificate["seed"]))
            mean = self._aims.mean.for_weights(self._lot.instance.entitlements)
            self._aims, self._bundles = (
                Aims(self._lot.instance, mean, self._aims.objective),
                self._lot.drawn(self._bundles),
            )
        aims, claims_optimal = self._aims, claims.get("status") == "optimal"
        has_prices = kind != "stages" and aims.objective == "nash" and not any(aims.instance.rules.keep)
        with contextlib.suppress(OutOfTime, TimeLimitError):
            challenger = None
            if self._is_beaten_by(aims.without_needless(self._bundles)):
                return
            if claims_optimal and has_prices:
                challenger = Challenger(aims, self._bundles, self._clock)
                if self._is_beaten_by(challenger.nearby()):
                    return
            if "stages" in certificate and (kind == "stages" or claims_optimal):
                if kind == "prices":  # a damaged part is a problem even where the other part is enough
                    Recheck(aims.instance.relaxed(), aims.mean, self._bundles, certificate, self._clock).read_prices()
                self._by_checker(certificate["stages"], is_alone=kind == "stages")
                if self._verdict.status == "optimal" or (kind == "stages" and not claims_optimal):
                    return
            if (
                has_prices
                and certificate
                and method is None
                and not any(aims.values(self._bundles)[aims.mean.serves_first :])
            ):
                self._by_prices(certificate, stated if is_number(stated) else -math.inf, challenger)
            elif challenger is None or method == "identical" or not self._is_beaten_by(challenger.anywhere()):
                self._by_solving(method or "auto")

    def _is_beaten_by(self, rival: Bundles | None) -> bool:
        if rival is not None:
            instance, mean, verdict = self._aims.instance, self._aims.mean, self._verdict
            ours, theirs = instance.utilities(self._bundles), instance.utilities(rival)
            verdict.better = self._named(self._lot.original(rival) if self._lot else rival)
            given = self._named(self._given)
            verdict.changes = {agent: own for agent, own in verdict.better.items() if own != given[agent]}
            verdict.best_log_welfare = mean.log_welfare(theirs)
            if mean.served_weight(ours) < mean.served_weight(theirs):
                verdict.serves_most, verdict.ratio, verdict.log_upper_bound = False, 0.0, None
        return rival is not None

    def _confirm(self, by: str) -> None:
        self._verdict.status, self._verdict.confirmed_by, self._verdict.serves_most = "optimal", by, True

    def _by_checker(self, stages: Any, *, is_alone: bool) -> None:
        aims, verdict = self._aims, self._verdict
        try:
            finding = confirm(aims, self._bundles, stages, self._clock)
        except Unconfirmed as error:
            raise BadCertificate(f"{error}.") from None
        if finding.is_optimal:
            self._confirm("checker")
        elif is_alone:
            verdict.serves_most = finding.proved > 0 or not aims.mean.serves_first or None
            if aims.objective == "nash" and verdict.log_welfare is not None:
                verdict.log_upper_bound = min(finding.log_upper_bound, aims.instance.largest_log)

    def _by_prices(self, certificate: Mapping[str, Any], stated: Any, challenger: Challenger | None) -> None:
        """A bound under the upper limits alone holds under all the rules."""
        verdict, aims = self._verdict, self._aims
        check = Recheck(aims.instance.relaxed(), aims.mean, self._bundles, certificate, self._clock)
        serves_most = check.serves_most()
        verdict.serves_most = serves_most if serves_most or aims.instance.rules.are_upper_limits else None
        if certificate["kind"] != "largest" and not serves_most:
            raise BadCertificate(
                "another allocation serves more weight."
                if verdict.serves_most is False
                else "it does not show that the most weight is served."
            )
        if challenger is None or not serves_most:
            verdict.log_upper_bound = check.log_upper_bound(stated) if check.anyone_can_be_served else None
            return
        if verdict.log_welfare is not None:
            verdict.log_upper_bound = check.log_upper_bound(verdict.log_welfare + 1e-9, passes=1)
            is_suspicious = not verdict.log_upper_bound <= verdict.log_welfare + _SUSPICIOUS_GAP
            if is_suspicious and self._is_beaten_by(challenger.anywhere()):
                return
        if check.is_optimal():
            self._confirm("solver")
        self._is_beaten_by(challenger.if_better(check.better))

    def _by_solving(self, method: str) -> None:
        aims, verdict = self._aims, self._verdict
        if method == "auto":
            self._clock.seconds = min(self._clock.seconds, self._clock.elapsed + options.DEFAULT_TIME_LIMIT)
        outcome = run_method(method, aims.instance, aims.mean, self._clock, aim=aims.objective)
        verdict.best_log_welfare = aims.mean.log_welfare(aims.instance.utilities(outcome.bundles))
        verdict.serves_most = outcome.stats.get("served_weight_proved", True) or None
        is_beaten = self._is_beaten_by(outcome.bundles if aims.better(outcome.bundles, self._bundles) else None)
        if outcome.optimal and not is_beaten and not aims.better(self._bundles, outcome.bundles):
            self._confirm("solver")
        elif aims.objective == "nash" and aims.values(outcome.bundles) == aims.values(self._bundles):
            verdict.log_upper_bound = verdict.best_log_welfare if outcome.optimal else outcome.log_upper_bound
