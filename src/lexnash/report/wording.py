"""Phrases that the terminal and the pages share."""

import decimal
from collections import Counter
from fractions import Fraction

import gmpy2

from lexnash.errors import counted
from lexnash.model.instance import Instance
from lexnash.model.result import Result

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


def rules_in_words(instance: Instance) -> list[str]:
    spec, phrases = instance.rules.to_dict(), ["unequal weights"] * instance.weighted
    for key, rule in spec.items():
        if key == "copies":
            phrases.append(
                f"{counted(rule, 'copy', 'copies')} of each good" if isinstance(rule, int) else "copies by good"
            )
        elif key == "max_goods":
            phrases.append(f"at most {counted(rule, 'good')} each" if isinstance(rule, int) else "a limit by agent")
        elif key in ("forbidden", "required"):
            phrases.append(counted(sum(map(len, rule.values())), f"{key} pairing"))
        else:
            phrases.append(counted(len(rule), {"groups": "group", "categories": "category"}.get(key, "conflict"), key))
    return phrases


def best_ranks(result: Result) -> Counter[int | None]:
    """How many agents have each rank as the best that they received. None counts the unserved."""
    instance = result.instance
    return Counter(
        valuation.rank(instance.good_names.numbers[bundle[0]]) if bundle else None
        for valuation, bundle in zip(instance.valuations, result.allocation.values())
    )
