"""The default method."""

from lexnash.algorithms import identical
from lexnash.clock import Clock
from lexnash.engine.optimise import optimise
from lexnash.engine.outcome import Outcome
from lexnash.model.instance import Instance
from lexnash.model.objective import PowerMean


def auto(instance: Instance, objective: PowerMean, clock: Clock, gap: float | None = None) -> Outcome:
    """The closed form where it applies, and otherwise the engine. Optimal, or bounded with a true bound."""
    if identical.applies(instance, objective):
        return identical.identical(instance, objective)
    return optimise(instance, objective, clock, gap)
