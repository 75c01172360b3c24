"""One person's ranking in words. Only someone who knows the people can tell that a grid runs backwards."""

from lexnash.errors import listing, printable
from lexnash.model.instance import Instance
from lexnash.model.result import ordinal

_LOOKED_AT, _NAME_LENGTH = 200, 40


def example_of(instance: Instance) -> str:
    """Such as "Ama: 1st Kiln, 2nd Loom", of the first agent who puts one good above another."""
    tiers = [valuation.tiers[-1:].tolist() for valuation in instance.valuations[:_LOOKED_AT]]
    agent = max(range(len(tiers)), key=lambda each: min(tiers[each], [1]))
    return f"{_short(instance.agents[agent])}: {ranking_in_words(instance, agent)}"


def ranking_in_words(instance: Instance, agent: int, most: int = 3) -> str:
    tiers = instance.valuations[agent].ranking()
    shown = [
        f"{ordinal(rank)} {listing([_short(instance.goods[good]) for good in tier], 3)}"
        for rank, tier in enumerate(tiers[:most], 1)
    ]
    return ", ".join(shown) + "…" * (len(tiers) > most) or "nothing"


def _short(name: str) -> str:
    return printable(name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 1] + "…")
