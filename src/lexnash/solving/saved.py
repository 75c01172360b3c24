"""A saved or hand-made allocation as a Result, with nothing in it that was not checked."""

from typing import Any

from lexnash.clock import Clock
from lexnash.engine.outcome import Outcome
from lexnash.errors import InputError
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean
from lexnash.model.result import Result
from lexnash.solving.solve import build_result
from lexnash.solving.verify import verify


def saved_result(instance: Instance, claims: Any, p: str | None, objective: str | None = None) -> Result:
    verdict = verify(instance, claims, p=p, objective=objective)
    if not verdict.valid:
        raise InputError(
            f"{verdict.problems[0]}\nGive the options that it was solved with. lexnash verify lists every problem."
        )
    bundles = instance.numbered(claims.get("allocation", claims))
    outcome = Outcome(bundles, verdict.status == "optimal", None, verdict.log_upper_bound)
    if not verdict.serves_most:
        outcome.stats["served_weight_proved"] = False
    mean = PowerMean(instance.entitlements, numbers.rational(verdict.p, "p"))
    return build_result(
        instance,
        mean,
        str(claims.get("method", "given")),
        outcome,
        Clock(),
        False,
        verdict.objective,
        claims.get("seed"),
    )
