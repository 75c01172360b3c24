"""What each named method asks of an instance, and how a refusal is worded."""

from typing import NoReturn

from lexnash.errors import MethodError, listing, quoted
from lexnash.model import classes
from lexnash.model.instance import Instance
from lexnash.model.objective import Objective, PowerMean


def refuse(method: str, reason: str, instance: Instance, objective: Objective) -> NoReturn:
    """Say why `method` does not apply, and name the methods that do."""
    others = ["auto"] if isinstance(objective, PowerMean) else ["brute-force"]
    if not instance.rules.in_force:
        others += ["ordered"] * instance.ordered + ["doubling"] * (instance.doubling and objective.meets_scaling)
    advice = " or ".join(f"--method {other}" for other in others if other != method)
    raise MethodError(f"the method {method} does not apply: {reason}." + (f"\nUse {advice}." if advice else ""))


def rules_reason(instance: Instance) -> str | None:
    in_force = instance.rules.in_force
    return f"it takes no rules, and this instance has {listing(in_force, 7)}" if in_force else None


def nash_reason(objective: Objective) -> str | None:
    return None if isinstance(objective, PowerMean) and not objective.p else "it is for Nash welfare only"


def weights_reason(instance: Instance) -> str | None:
    for name, weight in zip(instance.agents, instance.entitlements):
        if weight != instance.entitlements[0]:
            return f"it needs equal weights, and those of {quoted(instance.agents[0])} and {quoted(name)} differ"
    return None


def lexicographic_reason(instance: Instance) -> str | None:
    if instance.lexicographic:
        return None
    agent, (top, *lower) = _named(instance, classes.lexicographic_breach(instance.valuations))
    together = " together" if len(lower) > 1 else ""
    return f"it needs lexicographic values, and {agent} values {top} no more than {listing(lower)}{together}"


def ordered_reason(instance: Instance) -> str | None:
    if not instance.lexicographic or instance.ordered:
        return lexicographic_reason(instance)
    breaches = [_named(instance, each) for each in classes.order_breaches(instance.valuations, len(instance.goods))]
    circle = listing([f"{agent} puts {better} above {worse}" for agent, (better, worse) in breaches])
    return f"it needs one common order of the goods, but {circle}"


def doubling_reason(instance: Instance) -> str | None:
    if instance.doubling:
        return None
    agent, (better, worse) = _named(instance, classes.doubling_breach(instance.valuations))
    return f"it needs doubling values, and {agent} values {better} at less than twice {worse}"


def identical_reason(instance: Instance) -> str | None:
    if instance.identical:
        return None
    agent, (good,) = _named(instance, classes.identical_breach(instance.valuations))
    return f"it needs identical values, and {quoted(instance.agents[0])} and {agent} differ on {good}"


def _named(instance: Instance, breach: classes.Breach | None) -> tuple[str, list[str]]:
    assert breach is not None
    return quoted(instance.agents[breach[0]]), [quoted(instance.goods[good]) for good in breach[1]]
