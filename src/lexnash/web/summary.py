"""What the organiser's page needs of the preferences. It is small, however large the instance is."""

from dataclasses import dataclass
from typing import Any

from lexnash.errors import LexnashError
from lexnash.model.facts import Facts
from lexnash.model.instance import Instance
from lexnash.model.valuation import Valuation
from lexnash.report import wording
from lexnash.web import caps
from lexnash.web.source import Source

_PEOPLE_PREVIEWED, _GOODS_PREVIEWED = 5, 6
_MOST_WARNINGS, _MOST_LEFT_OUT = 50, 20

Plan = dict[str, Any]


@dataclass
class Unreadable:
    """`plan` is as much of a table's plan as was made."""

    message: str
    plan: Plan | None = None


@dataclass
class Summary:
    """`agents` is None for a crowd. `preview` has a name, the first goods with their ranks, and the list's length."""

    agent_count: int
    agents: tuple[str, ...] | None
    goods: tuple[str, ...]
    most_copies: int
    rule_keys: list[str]
    rules_in_words: list[str]
    how: list[str]
    warnings: list[str]
    preview: list[tuple[str, list[tuple[str, int | None]], int]]
    plan: Plan | None
    facts: Facts

    def check(self, rules: dict[str, Any]) -> None:
        """Refuse rules that are malformed or name a stranger. For a crowd that is left to the solve."""
        if self.agents is not None:
            no_rankings = [Valuation.from_ranks([])] * len(self.agents)
            Source(rules).instance(Instance(self.agents, self.goods, no_rankings, facts=self.facts))


def summarise(source: Source) -> Summary | Unreadable:
    try:
        reading = source.read()
    except LexnashError as error:
        return Unreadable(str(error), _cut(getattr(error, "plan", None)))
    bare, notes = reading.instance, reading.notes
    warnings = list(notes.warnings)  # the form may change the rules, so those about them come with the result
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"and {len(warnings) - _MOST_WARNINGS:,} more"]
    preview = [
        (agent, [(bare.goods[good], own.rank(good)) for good in own.order[:_GOODS_PREVIEWED].tolist()], len(own.order))
        for agent, own in zip(bare.agents[:_PEOPLE_PREVIEWED], bare.valuations)
    ]
    return Summary(
        agent_count=len(bare.agents),
        agents=bare.agents if len(bare.agents) <= caps.AGENTS else None,
        goods=bare.goods,
        most_copies=int(bare.rules.copies.max(initial=0)),
        rule_keys=bare.rules.in_force,
        rules_in_words=wording.rule_sentences(bare),
        how=notes.how,
        warnings=warnings,
        preview=preview,
        plan=_cut(notes.plan),
        facts=bare.facts if len(bare.agents) <= caps.AGENTS else Facts(),
    )


def _cut(plan: Plan | None) -> Plan | None:
    return plan and plan | {"left_out": plan["left_out"][:_MOST_LEFT_OUT]}
