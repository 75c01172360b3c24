"""The default method."""

from lexnash.algorithms import identical
from lexnash.clock import Clock
from lexnash.engine.optimise import optimise
from lexnash.engine.outcome import Outcome
from lexnash.model.aims import Aims


def auto(aims: Aims, clock: Clock, gap: float | None = None) -> Outcome:
    """The closed form where it applies, and otherwise the engine. Optimal, or bounded with a true bound."""
    if aims.objective == "nash" and identical.applies(aims.instance, aims.mean):
        outcome = identical.identical(aims.instance, aims.mean)
        if not gap and outcome.certificate is not None:
            outcome.certificate.stages = identical.stages(aims, outcome.bundles, clock)
        return outcome
    return optimise(aims, clock, gap)
