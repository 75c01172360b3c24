"""The part of `verify` that says how good a valid allocation is: by its certificate, or by solving."""

import contextlib
import math
from collections.abc import Mapping
from typing import Any

from lexnash.checker.confirm import confirm
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bound import AFRESH, ANYWHERE, NEARBY, better_than, search_from
from lexnash.engine.optimise import DEFAULT_GAP, outcome_of
from lexnash.engine.outcome import Outcome
from lexnash.errors import TimeLimitError
from lexnash.model.aims import Aims
from lexnash.model.certificate import VERSION, BadCertificate, Certificate
from lexnash.model.lot import Lot, check_seed
from lexnash.model.numbers import Bundles
from lexnash.solving import earlier, options
from lexnash.solving.solve import run_method
from lexnash.solving.verdict import Verdict, is_number, reading

_SEARCHES = ("identical", "ordered", "doubling", "brute-force")


class Assessor:
    """Fills in a verdict's `status`, `confirmed_by`, `serves_most`, `log_upper_bound` and `better`."""

    def __init__(self, aims: Aims, bundles: Bundles, verdict: Verdict, clock: Clock) -> None:
        self._named, self._given, self._verdict, self._clock = aims.instance.named, bundles, verdict, clock
        self._aims, self._bundles = aims, bundles
        self._lot: Lot | None = None

    def assess(self, claims: Mapping[str, Any]) -> None:
        """The checker has the first word. What it does not confirm is searched, to say what is better."""
        raw, verdict = claims.get("certificate") or {}, self._verdict
        certificate, claims_optimal = Certificate() if raw else None, claims.get("status") == "optimal"
        with reading(verdict, "certificate"):
            certificate = self._read(raw) if raw else None
        stated = claims["log_upper_bound"] if is_number(claims.get("log_upper_bound")) else None
        with contextlib.suppress(OutOfTime, TimeLimitError):
            if self._is_beaten_by(self._aims.without_needless(self._bundles)):
                return
            # A claim of `optimal` falls with the first better allocation, so a quick look comes before a long check.
            if claims_optimal and self._finds_better(NEARBY if certificate else AFRESH):
                return
            if certificate is not None and (certificate.stages or not certificate.method):
                with reading(verdict, "certificate"):
                    self._by_checker(certificate)
            if verdict.status == "optimal":
                return
            if certificate is not None and certificate.method:
                self._by_method(certificate.method)
            elif certificate is None or earlier.is_earlier(raw):
                is_shown = (
                    stated is not None and verdict.log_upper_bound is not None and verdict.log_upper_bound <= stated
                )
                if claims_optimal or certificate is None or not (is_shown or self._aims.objective != "nash"):
                    self._by_solving(claims_optimal, stated if certificate and not claims_optimal else None)
            elif claims_optimal:
                self._finds_better(ANYWHERE)

    def _finds_better(self, reach: int) -> bool:
        return self._is_beaten_by(better_than(self._aims, self._bundles, self._clock, reach))

    def _read(self, raw: Any) -> Certificate:
        """From here on, agents and goods are numbered as the certificate has them."""
        data = earlier.as_stages(raw) if isinstance(raw, Mapping) else {}
        if data.get("kind") != "stages" and (data.get("kind") != "search" or data.get("method") not in _SEARCHES):
            raise BadCertificate("it is of no known kind")
        if data.get("version", VERSION) != VERSION:
            raise BadCertificate("it is of a later release. Upgrade lexnash")
        if raw.get("seed") is not None:
            self._lot = Lot(self._aims.instance, check_seed(raw["seed"]))
            mean = self._aims.mean.for_weights(self._lot.instance.entitlements)
            self._aims = Aims(self._lot.instance, mean, self._aims.objective)
            self._bundles = self._lot.drawn(self._bundles)
        with contextlib.suppress(OutOfTime):
            return Certificate.read(data, self._clock)
        return Certificate()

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

    def _by_checker(self, certificate: Certificate) -> None:
        aims, verdict = self._aims, self._verdict
        finding = confirm(aims, self._bundles, certificate, self._clock)
        if finding.is_optimal:
            self._confirm("checker")
            return
        verdict.serves_most = finding.proved > 0 or not aims.mean.serves_first or None
        if aims.objective == "nash" and verdict.log_welfare is not None:
            verdict.log_upper_bound = min(finding.log_upper_bound, aims.instance.largest_log)

    def _by_method(self, method: str) -> None:
        aims = self._aims
        self._compare_with(run_method(method, aims.instance, aims.mean, self._clock, aim=aims.objective))

    def _by_solving(self, claims_optimal: bool, stated_bound: float | None) -> None:
        """Go on for as long as it takes to decide what is claimed, and otherwise as a default solve would."""
        aims, clock = self._aims, self._clock
        if stated_bound is not None:
            search = search_from(aims, self._bundles, clock)
            for gap, search.log_goal in ((DEFAULT_GAP, stated_bound), (0.0, -math.inf)):
                search.run(gap, 0)
                outcome = outcome_of(search)
                if outcome.optimal or (outcome.log_upper_bound or 0.0) <= stated_bound:
                    break
            self._compare_with(outcome, shows_better=False)
            return
        if not claims_optimal:
            clock.seconds = min(clock.seconds, clock.elapsed + options.DEFAULT_TIME_LIMIT)
        outcome = run_method(
            "auto", aims.instance, aims.mean, clock, aim=aims.objective, gap=0.0 if claims_optimal else None
        )
        self._compare_with(outcome)
        if claims_optimal and self._verdict.status == "optimal" and outcome.certificate is not None:
            self._verdict.confirmed_by = (
                "checker" if confirm(aims, self._bundles, outcome.certificate, clock).is_optimal else "solver"
            )

    def _compare_with(self, outcome: Outcome, *, shows_better: bool = True) -> None:
        aims, verdict = self._aims, self._verdict
        verdict.best_log_welfare = aims.mean.log_welfare(aims.instance.utilities(outcome.bundles))
        verdict.serves_most = outcome.stats.get("served_weight_proved", True) or None
        is_beaten, does_as_well = (
            aims.better(outcome.bundles, self._bundles),
            aims.values(outcome.bundles) == aims.values(self._bundles),
        )
        if outcome.optimal and not is_beaten and not aims.better(self._bundles, outcome.bundles):
            self._confirm("solver")
        elif aims.objective == "nash" and does_as_well:
            verdict.log_upper_bound = verdict.best_log_welfare if outcome.optimal else outcome.log_upper_bound
        if is_beaten and (shows_better or not does_as_well):
            self._is_beaten_by(outcome.bundles)
