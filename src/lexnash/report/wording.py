"""Phrases that the terminal and the pages share."""

import decimal
import re
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import gmpy2
import numpy as np

from lexnash.errors import counted
from lexnash.model.instance import Instance
from lexnash.model.result import Result, guarantee
from lexnash.model.words import a, capitalised

NOTIONS = {
    "EF": "Is it free of envy?",
    "EF1": "Does any envy end when one good is removed?",
    "EFX": "Does any envy end whichever wanted good is removed?",
    "PROP": "Does everyone get an equal share of their own total?",
    "WEF1": "By weight, does any envy end when one good is removed?",
    "WWEF1": "By weight, does it end when one good is removed or copied?",
    "PO": "Would any gain for one be a loss for another?",
}
VERDICTS = {True: "yes", False: "no", None: "not decided"}


def percent(share: Fraction) -> str:
    """Three significant digits of a share's size, at any magnitude."""
    size = gmpy2.mpfr(gmpy2.mpq(abs(share)) * 100)
    if 0 < size < 0.001:
        return "less than 0.001%"
    if size >= 10**9:
        return "more than a billion per cent"
    if size >= 1000:
        return f"{round(float(size)):,}%"
    text = f"{float(size):.3g}"
    return "over 99.9%" if text == "100" and abs(share) < 1 else "1,000%" if "e" in text else f"{text}%"


def upper_bound(bound: float) -> str:
    """Twelve digits, rounded up so that it is still a bound."""
    return f"{decimal.Context(12, decimal.ROUND_CEILING).create_decimal_from_float(bound):g}"


def sizes(instance: Instance) -> str:
    return f"{counted(len(instance.agents), 'agent')}, {counted(len(instance.goods), 'good')}"


def rule_sentences(
    instance: Instance, *, is_private: bool = False, most_alike: int | None = 8, with_origin: bool = True
) -> list[str]:
    """With at most so many for one key of the rules. `with_origin` says how a common order was made."""
    words = replace(instance.words, is_private=is_private, origin=instance.words.origin if with_origin else None)
    weights = [f"{capitalised(words.agents)} count by their weights."] * instance.weighted
    return weights + instance.rules.all_sentences(words, most_alike)


def about_several(instance: Instance) -> str | None:
    """Seats are most often meant for one place each."""
    rules, words = instance.rules, instance.words
    if (
        rules.copies.max(initial=0) <= 1
        or len(instance.goods) < 2
        or rules.layout.caps
        or rules.layout.least_goods.max() > 1
    ):
        return None
    if "max_goods" in rules.in_force or rules.layout.most_goods.max() < len(instance.goods):
        return None
    return f"{a(words.agent)} may get several {words.goods}. For one each, give --max-goods 1."


def periods_of(instance: Instance) -> list[list[int]]:
    """The goods of each value of the column "Period", if the rules give everyone at most one of each."""
    column, layout = instance.facts.goods.get("Period"), instance.rules.layout
    if column is None or layout.most_goods.max() < len(column.holders) or len(column.holders) < 2:
        return []
    periods = [list(map(instance.good_names.numbers.__getitem__, goods)) for goods in column.holders.values()]
    singles = {frozenset(cap.goods or ()) for cap in layout.caps if cap.most == 1 and cap.agents is None}
    return sorted(periods) if singles.issuperset(map(frozenset, periods)) else []


class Ranks:
    """The rank that an agent gave a good among those of its period. Ties in one period do not push down another's."""

    def __init__(self, instance: Instance, periods: list[list[int]]) -> None:
        self._valuations = instance.valuations
        self._period_of = {good: period for period, goods in enumerate(periods) for good in goods}
        self._known: dict[int, dict[int, int]] = {}

    def __call__(self, agent: int, good: int) -> int | None:
        if good not in self._period_of:
            return self._valuations[agent].rank(good)
        if agent not in self._known:
            valuation, ranks, last = self._valuations[agent], {}, dict[int | None, tuple[int, int]]()
            for own, tier in zip(valuation.order.tolist(), valuation.tiers.tolist()):
                above, rank = last.get(period := self._period_of.get(own), (-1, 0))
                ranks[own] = rank + (tier != above)
                last[period] = tier, ranks[own]
            self._known[agent] = ranks
        return self._known[agent].get(good)


def best_ranks(result: Result) -> Counter[int | None]:
    """How many agents have each rank as the best that they received. None counts the unserved."""
    counts = np.bincount(result.instance.holdings(result.instance.numbered(result.allocation)).best_ranks).tolist()
    return Counter({rank or None: count for rank, count in enumerate(counts) if count})


def plain_guarantee(result: Result) -> str:
    words = result.instance.words
    nouns = {"goods": words.goods, "good": words.good, "more agents": f"more {words.agents}"}
    return re.sub("|".join(nouns), lambda found: nouns[found[0]], guarantee(result))
