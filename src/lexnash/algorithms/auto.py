"""The default method."""

from lexnash.algorithms import identical
from lexnash.clock import Clock
from lexnash.engine.optimise import certified, optimise
from lexnash.engine.outcome import Outcome
from lexnash.model.aims import Aims


def auto(aims: Aims, clock: Clock, gap: float | None = None) -> Outcome:
    """The closed form where it applies, and otherwise the engine. Optimal, or bounded with a true bound."""
    if aims.objective == "nash" and identical.applies(aims.instance, aims.mean):
        outcome = identical.identical(aims.instance, aims.mean)
        return outcome if gap or clock.expired() else certified(aims, outcome, clock)
    return optimise(aims, clock, gap)
