"""The outcome in a few sentences, which leave out nothing that went badly."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from lexnash.model.flat import Holdings
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.result import Result, ordinal
from lexnash.model.words import a
from lexnash.report.wording import Ranks, periods_of

_ORDINALS = dict(enumerate(["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"], 1))


def headline(result: Result) -> str:
    """Such as "41 of 50 got their first choice, and nobody got worse than their third." """
    return " ".join(sentences(result.instance, result.instance.numbered(result.allocation)))


def sentences(instance: Instance, bundles: Bundles, silent: Collection[int] = ()) -> list[str]:
    """The bundles need not keep the rules. It is the caller's to say that the `silent` got what they did not rank."""
    holdings, periods = instance.holdings(bundles), periods_of(instance)
    is_by_place = periods and holdings.ranks.any()
    opening = _by_place(instance, holdings, periods) if is_by_place else _by_person(instance, holdings)
    return [opening, *_misfortunes(instance, holdings, periods, silent), *_spread(instance, holdings, periods)]


def _nth(rank: int) -> str:
    return _ORDINALS.get(rank, ordinal(rank))


def _by_person(instance: Instance, holdings: Holdings) -> str:
    counts, total = Counter(holdings.best_ranks.tolist()), len(instance.agents)
    if not (worst := max(counts)):
        return "Nobody got anything that they ranked."
    is_several = holdings.sizes.max() > 1
    # With ties a person has several first choices, and may have got only one of them.
    has_rivals = is_several and any(len(own.tiers) > 1 and not own.tiers[1] for own in instance.valuations)
    first = "at least one of their first choices" if has_rivals else "their first choice"
    if counts[1] == total:
        return f"Everyone got {first}."
    text = f"{counts[1]:,} of {total:,} got {first}"
    if counts[0]:
        lower = total - counts[0] - counts[1]
        return text + f", and {lower:,} more got their {_nth(worst)}{' or better' * (worst > 2)}" * (lower > 0) + "."
    floor = (
        f"everyone got their {_nth(worst)} or better" if is_several else f"nobody got worse than their {_nth(worst)}"
    )
    return f"{text}, and {floor}."


def _by_place(instance: Instance, holdings: Holdings, periods: list[list[int]]) -> str:
    """With periods, a person's best place would hide their worst."""
    rank_of, pairs = Ranks(instance, periods), zip(holdings.agents.tolist(), holdings.goods.tolist())
    counts, total = Counter(rank_of(agent, good) or 0 for agent, good in pairs), len(holdings.ranks)
    if counts[1] == total:
        return f"All {total:,} places given are first choices."
    text, lower = f"{counts[1]:,} of the {total:,} places given are first choices", total - counts[0] - counts[1]
    return (
        text
        + f", and {lower:,} more are a {_nth(max(counts))} choice{' or better' * (max(counts) > 2)}" * (lower > 0)
        + "."
    )


def _misfortunes(
    instance: Instance, holdings: Holdings, periods: list[list[int]], silent: Collection[int]
) -> list[str]:
    words, required = instance.words, instance.rules.required
    unranked = zip(holdings.agents[holdings.ranks == 0].tolist(), holdings.goods[holdings.ranks == 0].tolist())
    sent, fixed = set[int](), set[int]()
    for agent, good in unranked:
        (fixed if good in required[agent] else sent).add(agent)
    lacks_one = np.zeros(len(instance.agents), dtype=bool)
    for goods in periods:
        lacks_one |= np.bincount(holdings.agents[np.isin(holdings.goods, goods)], minlength=len(lacks_one)) == 0
    kinds = (
        (int((holdings.sizes == 0).sum()), "has", "have", "no place"),
        (int((lacks_one & (holdings.sizes > 0)).sum()), "has", "have", "a period with no place"),
        (len(sent.difference(silent)), "was", "were", f"placed in {a(words.good)} that they did not rank"),
        (len(fixed), "was", "were", "placed in advance"),
    )
    return [f"{words.people(count)} {one if count == 1 else many} {what}." for count, one, many, what in kinds if count]


def _spread(instance: Instance, holdings: Holdings, periods: list[list[int]]) -> list[str]:
    words, texts = instance.words, []
    several, most = int((holdings.sizes > 1).sum()), int(holdings.sizes.max())
    if holdings.sizes.min() == most > 1:
        are_spread = all(
            len(set(holdings.agents[np.isin(holdings.goods, own)])) == len(holdings.sizes) for own in periods
        )
        texts.append(
            f"Everyone has {words.options(most)}{', one in each period' * (most == len(periods) and are_spread)}."
        )
    elif several == 1:
        texts.append(f"{words.people(1)} has {words.options(most)}.")
    elif several:
        texts.append(f"{words.people(several)} have several {words.goods}, up to {most:,}.")
    offered = int((instance.rules.copies > 0).sum())
    if 2 * (left := offered - len(np.unique(holdings.goods))) > offered:
        texts.append(f"{left:,} of the {words.options(offered)} went to nobody.")
    return texts
