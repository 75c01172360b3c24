"""The teams that plainly can get nothing."""

from collections.abc import Iterator

from lexnash.errors import counted, listing, quoted
from lexnash.model.instance import Instance


def team_warnings(instance: Instance, *, names_flags: bool = True) -> Iterator[str]:
    """The rules can be kept by giving such a team nothing, so no error would tell the organiser of it."""
    for team in instance.rules.layout.parties if instance.rules.together else ():
        if len(team) > 1 and (cause := _why_stranded(instance, team, names_flags)):
            yield f"{_named(instance, team)} stay together and can get nothing, because {cause}."


def _why_stranded(instance: Instance, team: list[int], names_flags: bool) -> str | None:
    """The cause and its remedy."""
    rules = instance.rules
    if any(rules.required[agent] for agent in team):
        return None
    ranked = [set(instance.valuations[agent].order.tolist()) for agent in team]
    if not any(ranked):
        return None
    goods = set.union(*ranked) if rules.allow_unranked else set.intersection(*ranked)
    if not goods:
        remedy = f"allow options that they did not rank{' (--allow-unranked)' * names_flags}, or split the team"
        if silent := [agent for agent, own in zip(team, ranked) if not own]:
            return f"{_named(instance, silent)} ranked nothing. Get a ranking from them, {remedy}"
        return f"no option is ranked by all of them. Have them rank one in common, {remedy}"
    goods = goods.difference(*(rules.layout.barred[agent] for agent in team))
    if not goods:
        return "each option that they could share is forbidden to one of them. Lift that, or split the team"
    if (most := max(map(rules.copies.item, goods))) < (size := sum(map(rules.sizes.of, team))):
        seats = f"they need {size:,} seats, and no option that they could share has more than"
        return f"{seats} {counted(most, 'seat')}. Add seats{' (--copies)' * names_flags}, or split the team"
    return None


def _named(instance: Instance, agents: list[int]) -> str:
    return listing([quoted(instance.agents[agent]) for agent in agents])
