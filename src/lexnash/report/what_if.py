"""What would happen if an agent had a good: solve again, and compare."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from lexnash.errors import InfeasibleError, TimeLimitError, listing, printable
from lexnash.model.result import Result, guarantee, welfare_name
from lexnash.report.changes import why_closed
from lexnash.report.passed_over import passed_over
from lexnash.report.wording import percent
from lexnash.solving.solve import solve


@dataclass(frozen=True)
class WhatIf:
    """`after` is the best allocation in which `agent` has `good`, or with no agent, in which it is open.

    `changes` holds each change of utility as a share of the utility before, or None for a newly served agent.
    """

    agent: str | None
    good: str
    before: Result
    after: Result
    changes: dict[str, Fraction | None]

    @property
    def losers(self) -> list[str]:
        """Those who would lose, the worst hit first."""
        losses = {agent: change for agent, change in self.changes.items() if change is not None and change < 0}
        return sorted(losses, key=losses.__getitem__)

    def __str__(self) -> str:
        if self.after is self.before:
            return printable(f"{self.agent} already has {self.good}." if self.agent else f"{self.good} is not closed.")
        losers = set(self.losers)
        gainers = [agent for agent in self.changes if agent not in losers]
        lines = [
            f"If {self.agent} had {self.good}:" if self.agent else f"If {self.good} had to open:",
            *map(self._change, self.losers + gainers),
        ]
        lines += ["- Nobody would lose."] * (not self.losers) + self._against_priorities()
        lines += [self._overall(), self._proof()]
        return "\n".join(map(printable, lines))

    def _against_priorities(self) -> list[str]:
        """A place that is given in advance stands outside them."""
        instance = self.before.instance
        found = passed_over(instance, instance.numbered(self.after.allocation)) if self.agent else []
        agents = list(dict.fromkeys(agent for own in found for agent in own.agents))
        return [f"That is against the priorities: it passes over {listing(agents)}."] * bool(agents)

    def _proof(self) -> str:
        after, case = self.after, f"{self.agent} has {self.good}" if self.agent else f"{self.good} is open"
        case += " in advance" * bool(self.agent and after.instance.rules.priorities.rankings)
        if after.status == "optimal":
            return f"This is proved to be the best allocation in which {case}."
        return f"Among the allocations in which {case}: {guarantee(after)}"

    def _change(self, agent: str) -> str:
        old, new, change = self.before.allocation[agent], self.after.allocation[agent], self.changes[agent]
        effect = "be served" if change is None else f"{'lose' if change < 0 else 'gain'} {percent(change)}"
        effect = ("have nothing that they ranked" if new else "be left unserved") if change == -1 else effect
        moves = (("getting", [g for g in new if g not in old]), ("giving up", [g for g in old if g not in new]))
        return (
            f"- {agent} would {effect}, {' and '.join(f'{verb} {listing(goods)}' for verb, goods in moves if goods)}."
        )

    def _overall(self) -> str:
        before, after = self.before, self.after
        weights, name = before.instance.weights, welfare_name(before.instance, before.p)
        left_out = [sum(weights[agent] for agent in result.unserved) for result in (before, after)]
        if left_out[0] != left_out[1] and (before.p or 0) <= 0:
            more, fewer = ("More weight", "Less weight") if before.instance.weighted else ("More", "Fewer")
            return f"{fewer if left_out[1] > left_out[0] else more} would be served, which counts before the {name}."
        if before.log_welfare is None or after.log_welfare is None:
            return "Nobody would be served."
        difference = after.log_welfare - before.log_welfare
        if abs(difference) < 1e-9:
            return f"The {name} would be the same, to nine digits."
        change = percent(Fraction(math.expm1(min(difference, 50))))
        return f"The {name} would {'fall' if difference < 0 else 'rise'} by {change}."


def what_if(result: Result, agent: str | None, good: str, **options: Any) -> WhatIf:
    """Solve again with `good` required for `agent`, or if that is None, with the good open.

    Raises InfeasibleError if the rules do not allow it.
    """
    instance = result.instance
    instance.good_names.number(good, "good")
    rules = instance.rules.to_dict()
    if agent is None:
        is_idle = "running" in rules and not any(good in own for own in result.allocation.values())
        if good not in result.closed and not is_idle:
            return WhatIf(agent, good, result, result, {})
        if not instance.rules.copies[instance.good_names.numbers[good]]:
            raise InfeasibleError(f"the rules cannot be met: copies makes none of {good} available.")
        changed = {"quotas": [*rules.get("quotas", []), {"name": f"{good} is open", "goods": [good], "min": 1}]}
    else:
        instance.agent_names.number(agent, "agent")
        if good in result.allocation[agent]:
            return WhatIf(agent, good, result, result, {})
        required = rules.get("required", {})
        changed = {"required": required | {agent: [*required.get(agent, []), good]}}
    options = {"p": result.p, "objective": result.objective, "seed": result.seed, **options}
    try:
        after = solve(instance.with_rules(**changed), **options)
    except InfeasibleError as error:  # the organiser wrote no such `required`
        error.args = (str(error).replace(f"required gives {agent} {good}, but", f"{agent} cannot have {good}, as"),)
        raise
    changes = {
        name: after.utilities[name] / utility - 1 if utility else None
        for name, utility in result.utilities.items()
        if after.utilities[name] != utility
    }
    return WhatIf(agent, good, result, after, changes)


def about_the_closed(result: Result, most: int | None, **options: Any) -> list[str]:
    """Why each good is closed, and for the first few, what opening it would cost whom."""
    texts = []
    for count, good in enumerate(result.closed):
        text = printable(f"{good} is closed, as {why_closed(result, good)}.")
        if most is not None and count >= most:
            text += " --what-if shows what opening it would cost."
        elif result.instance.rules.copies[result.instance.good_names.numbers[good]]:
            try:
                text += f"\n{what_if(result, None, good, **options)}"
            except (InfeasibleError, TimeLimitError) as error:
                text += "\n" + "\n".join(map(printable, f"If it had to open: {error}".split("\n")))
        texts.append(text)
    return texts
