"""Goods that are an option in a period."""

from typing import Any

from lexnash.model.facts import Column, Facts
from lexnash.model.instance import Source


def add_good(source: Source, option: str, period: str) -> str:
    """Returns its name."""
    good = f"{option} ({period})"
    source.periods.setdefault(period, []).append(good)
    source.options.setdefault(option, []).append(good)
    return good


def rules_of(source: Source) -> dict[str, Any]:
    """An agent gets one good in a period, and an option once."""
    columns = (
        Column(title, "goods", {good: (value,) for value, goods in sets.items() for good in goods})
        for title, sets in (("Option", source.options), ("Period", source.periods))
    )
    return {
        "categories": [{"name": period, "goods": own, "max": 1} for period, own in source.periods.items()],
        "conflicts": [own for own in source.options.values() if len(own) > 1],
        "facts": Facts.of(columns),
    }
