"""A quota as one plain sentence."""

from typing import Any

from lexnash.errors import listing
from lexnash.model.numbers import Rational, decimal_text
from lexnash.model.rules.quota import Quota
from lexnash.model.rules.selection import Selection
from lexnash.model.words import Words, capitalised, either, span


def sentence(quota: Quota, words: Words, *, may_close: bool) -> str:
    """`may_close` says that some goods are optional, so that a minimum is for the open ones."""
    has_count = quota.least is not None or quota.most is not None or not quota.has_share
    if _is_ban(quota):
        text = _ban(quota, words)
    elif not has_count:
        text = f"{_where(quota, words, may_close)}, {_agents(quota, words)} make up {_share(quota)}"
    elif quota.summed is not None:
        text = _sum(quota, words, may_close)
    else:
        text = _count(quota, words, may_close)
    text += f", and they make up {_share(quota)}" * (has_count and quota.has_share) + ", or none" * quota.or_none
    return f"{text}{'' if quota.meaning and quota.meaning in text else words.title(quota.name, 'quota')}."


def _is_ban(quota: Quota) -> bool:
    is_divided = quota.agents.by is not None or quota.goods.by is not None
    return quota.most == 0 and not (quota.least or quota.summed or quota.has_share or is_divided)


def _ban(quota: Quota, words: Words) -> str:
    who, what = quota.agents.listed, quota.goods.listed
    goods = f"any {words.good}{quota.goods.condition}" if what is None else either(what)
    if who is None:
        return f"No {words.agent}{quota.agents.condition} gets {goods}"
    return f"{capitalised(words.named(who)) if words.is_private else listing(who)} may not have {goods}"


def _of_each(selection: Selection, quota: Quota) -> str:
    has_floor = quota.least is not None or quota.least_share is not None
    return "" if selection.by is None else f" of {'each' if has_floor else 'one'} {selection.by.name}"


def _agents(quota: Quota, words: Words, count: Any = 2) -> str:
    listed, noun = quota.agents.listed, words.agent if count == 1 else words.agents
    among = "" if listed is None else f" among {words.named(listed) or 'nobody'}"
    return f"{noun}{_of_each(quota.agents, quota)}{quota.agents.condition}{among}"


def _goods(quota: Quota, words: Words, count: Any = 2) -> str:
    listed, noun = quota.goods.listed, words.good if count == 1 else words.goods
    among = "" if listed is None else f" among {listing(listed) or 'none'}"
    among = among if quota.meaning is None else f" {quota.meaning}"
    return f"{noun}{_of_each(quota.goods, quota)}{quota.goods.condition}{among}"


def _each(selection: Selection, noun: str, names: str) -> str:
    """It begins with a small letter unless it is a name."""
    having = "" if selection.by is None else f" with any {selection.by.name}"
    if selection.listed is None:
        return f"each {noun}{selection.condition}{having}"
    return f"{'each of ' * (len(selection.listed) != 1)}{names or 'none'}{having}"


def _each_good(quota: Quota, words: Words, may_close: bool) -> str:
    noun = "open " * (may_close and bool(quota.least) and not quota.or_none) + words.good
    return _each(quota.goods, noun, listing(quota.goods.listed or []))


def _each_agent(quota: Quota, words: Words) -> str:
    return _each(quota.agents, words.agent, words.named(quota.agents.listed or []) if quota.agents.listed else "")


def _opening(subject: str) -> str:
    return capitalised(subject) if subject.startswith(("each ", "one ")) else subject


def _where(quota: Quota, words: Words, may_close: bool) -> str:
    if quota.each == "good":
        return f"In {_each_good(quota, words, may_close)}"
    if quota.goods.listed and quota.goods.by is None:
        return f"In {listing(quota.goods.listed)}{' together' * (len(quota.goods.listed) > 1)}"
    return f"In {'all' if quota.goods.by is None else 'the'} {_goods(quota, words)} together"


def _count(quota: Quota, words: Words, may_close: bool) -> str:
    limits, last = span(quota.least, quota.most), quota.least if quota.most is None else quota.most
    if quota.each == "agent":
        return f"{_opening(_each_agent(quota, words))} has {limits} {_goods(quota, words, last)}"
    if quota.each == "good":
        return f"{_opening(_each_good(quota, words, may_close))} has {limits} {_agents(quota, words, last)}"
    is_anyone = quota.agents.numbers is None and quota.agents.by is None
    taken = "place is" if last == 1 else "places are"
    return f"{_where(quota, words, may_close)}, {limits} {taken} taken" + f" by {_agents(quota, words)}" * (
        not is_anyone
    )


def _sum(quota: Quota, words: Words, may_close: bool) -> str:
    assert quota.summed is not None
    total, limits = f"the total {quota.summed.name}", span(quota.least, quota.most)
    if quota.each == "agent":
        return (
            f"{_opening(_each_agent(quota, words))} has {_goods(quota, words)} with {limits} {quota.summed.name} in all"
        )
    return f"{_where(quota, words, may_close)}, {total} over the {_agents(quota, words)} placed is {limits}"


def _share(quota: Quota) -> str:
    of = "" if quota.summed is None else f" of the {quota.summed.name}"
    return span(quota.least_share, quota.most_share, _per_cent) + of


def _per_cent(share: Rational) -> str:
    return decimal_text(share) if "/" in decimal_text(share) else f"{decimal_text(100 * share)}%"
