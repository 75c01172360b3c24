"""Phrases that the terminal and the pages share."""

import decimal
from collections import Counter
from fractions import Fraction

import gmpy2
import numpy as np

from lexnash.errors import counted
from lexnash.model.instance import Instance
from lexnash.model.result import Result, guarantee, ordinal

NOTIONS = {
    "EF": "Is it free of envy?",
    "EF1": "Does any envy end when one good is removed?",
    "EFX": "Does any envy end whichever wanted good is removed?",
    "PROP": "Does everyone get an equal share of their own total?",
    "WEF1": "By weight, does any envy end when one good is removed?",
    "WWEF1": "By weight, does it end when one good is removed or copied?",
    "PO": "Would any gain for one be a loss for another?",
}
_LISTS = {"groups": ("group",), "categories": ("category", "categories"), "conflicts": ("conflict",)}
_LISTS |= {"quotas": ("quota",), "together": ("team that stays together", "teams that stay together")}
_ORDINALS = dict(enumerate(["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"], 1))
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


def rules_in_words(instance: Instance, good: str = "good", agent: str = "agent") -> list[str]:
    """`good` and `agent` are the nouns to use."""
    spec, phrases = instance.rules.to_dict(), ["unequal weights"] * instance.weighted
    copy = ("copy", "copies") if good == "good" else ("place", "places")
    for key, rule in spec.items():
        is_one = isinstance(rule, int)
        if key == "copies":
            within = "of" if good == "good" else "in"
            phrases.append(f"{counted(rule, *copy)} {within} each {good}" if is_one else f"{copy[1]} by {good}")
        elif key == "min_copies":
            each = f"each {'open ' * ('optional' in spec)}{good}"
            phrases.append(f"{each} goes to at least {rule:,}" if is_one else f"minimums by {good}")
        elif key in ("max_goods", "min_goods"):
            side, kind = ("most", "a limit") if key == "max_goods" else ("least", "a minimum")
            phrases.append(f"at {side} {counted(rule, good)} each" if is_one else f"{kind} by {agent}")
        elif key in ("forbidden", "required"):
            phrases.append(counted(sum(map(len, rule.values())), f"{key} pairing"))
        elif key == "keep":
            phrases.append(f"{counted(sum(map(len, rule.values())), 'earlier place')} to keep")
        elif key == "optional":
            phrases.append(f"any {good} may be closed" if is_one else f"{counted(len(rule), good)} may be closed")
        elif key == "allow_unranked":
            phrases.append(f"unranked {good}s if need be")
        else:
            phrases.append(counted(len(rule), *_LISTS[key]) if key in _LISTS else f"the rule {key}")
    return phrases


def best_ranks(result: Result) -> Counter[int | None]:
    """How many agents have each rank as the best that they received. None counts the unserved."""
    counts = np.bincount(result.instance.holdings(result.instance.numbered(result.allocation)).best_ranks).tolist()
    return Counter({rank or None: count for rank, count in enumerate(counts) if count})


def headline(result: Result) -> str:
    """Such as "41 of 50 got their first choice, and nobody got worse than their third." """
    counts, total = best_ranks(result), len(result.allocation)
    worst = max(filter(None, counts), default=0)
    if not worst:
        return "Nobody got anything that they ranked."
    is_several = any(len(bundle) > 1 for bundle in result.allocation.values())
    # With periods or ties a person has several first choices, and may have got only one of them.
    has_rivals = is_several and any(len(own.tiers) > 1 and not own.tiers[1] for own in result.instance.valuations)
    first = "at least one of their first choices" if has_rivals else "their first choice"
    if counts[1] == total:
        return f"Everyone got {first}."
    text, last = f"{counts[1]:,} of {total:,} got {first}", _ORDINALS.get(worst, ordinal(worst))
    if not counts[None]:
        floor = f"everyone got their {last} or better" if is_several else f"nobody got worse than their {last}"
        return f"{text}, and {floor}."
    rest = f", and the rest got their {last} or better" if worst > 1 else ""
    return f"{text}{',' if rest else ', and'} {counts[None]:,} got nothing that they ranked{rest}."


def plain_guarantee(result: Result) -> str:
    return guarantee(result).replace("more agents", "more people").replace("good", "option")


def aim_in_words(result: Result) -> str:
    """For a person who sees only their own share."""
    aim = {
        "worst-off": "give as few as possible the worst rank, then the next worst",
        "first-choices": "give as many as possible their first choice, then their second",
    }.get(
        result.objective or "",
        "make the Nash welfare as large as possible. That multiplies how well everyone fares, so a gain counts for"
        " more when it goes to someone who has little",
    )
    proved = " Exact arithmetic proved that no allocation under the organiser's rules does better."
    return f"The aim was to place as many people as possible, and then to {aim}.{proved * (result.status == 'optimal')}"
