"""Limits on the pairs among some agents and goods: in all, or for each of either."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from lexnash.errors import listing, quoted
from lexnash.model.facts import Column
from lexnash.model.names import as_list
from lexnash.model.numbers import Rational, decimal_text
from lexnash.model.rows import Row
from lexnash.model.rules.quota import Quota
from lexnash.model.rules.quota_rows import QuotaRows
from lexnash.model.rules.quota_sentence import sentence
from lexnash.model.rules.rule import Allocation, Rule, breach
from lexnash.model.rules.sizes import Sizes
from lexnash.model.rules.supply import Supply
from lexnash.model.words import Words


class Quotas(Rule):
    keys = ("quotas",)

    def read(self, spec: Mapping[str, Any]) -> None:
        entries = as_list([] if spec.get("quotas") is None else spec["quotas"], "quotas", "objects")
        self.quotas = [Quota(entry, count, self.scope) for count, entry in enumerate(entries, 1)]

    def written(self) -> dict[str, Any]:
        return {"quotas": [quota.written() for quota in self.quotas]}

    def columns(self) -> Iterator[Column]:
        for quota in self.quotas:
            yield from (*quota.agents.columns, *quota.goods.columns, *filter(None, [quota.summed]))

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        may_close = bool(self.scope.rule(Supply).optional.any())
        for number in range(len(self.quotas)) if parts is None else parts:
            yield sentence(self.quotas[number], words, may_close=may_close)

    def warnings(self) -> Iterator[str]:
        for column in (own for quota in self.quotas for own in (quota.agents.by, quota.summed) if own is not None):
            if blank := [name for name in getattr(self.scope, column.kind).names if name not in column.cells]:
                verb = "has" if len(blank) == 1 else "have"
                yield f"{listing(blank)} {verb} no {quoted(column.name)}, and will not count in the rules on it."
        for test in (own for quota in self.quotas for own in (*quota.agents.tests, *quota.goods.tests)):
            yield from test.warnings(getattr(self.scope, test.column.kind).names)

    def rows(self) -> Iterator[Row]:
        for number, quota in enumerate(self.quotas):
            yield from (row._replace(origin=("quotas", number)) for row in QuotaRows(quota, number, self.scope))

    @cached_property
    def _own(self) -> list["_OwnQuota"]:
        return [_OwnQuota(quota, len(self.scope.goods)) for quota in self.quotas if quota.each == "agent"]

    def excesses(self, agent: int, bundle: Collection[int]) -> Iterator[str]:
        for own in self._own:
            if own.is_upper_limit and (own.agents is None or agent in own.agents):
                for part, count in own.counts(agent, bundle).items():
                    if count > own.quota.most and not (own.quota.or_none and not count):
                        held = self.listed(good for good in bundle if part in own.parts_of[good])
                        limit = f"{own.quota.title} (at most {decimal_text(own.quota.most)})"
                        text = f"{limit} keeps {self.agent(agent)} from holding {held}"
                        yield breach(text, "quotas", own.quota.place, self.agent(agent), held)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        for own in self._own:
            yield from self._own_breaches(own, allocation)
        for quota in self.quotas:
            yield from self._shared_breaches(quota, allocation) if quota.each != "agent" else ()

    def _own_breaches(self, own: "_OwnQuota", allocation: Allocation) -> Iterator[str]:
        quota = own.quota
        every_part = () if quota.is_kept_by(0) else range(len(quota.goods.parts))
        for agent in range(len(allocation.bundles)) if own.agents is None else sorted(own.agents):
            for part, count in (dict.fromkeys(every_part, 0) | own.counts(agent, allocation.bundles[agent])).items():
                if not quota.is_kept_by(count):
                    yield self._breach(quota, [self.agent(agent), quota.goods.parts[part][0]], count)

    def _shared_breaches(self, quota: Quota, allocation: Allocation) -> Iterator[str]:
        supply, every_good = self.scope.rule(Supply), range(len(self.scope.goods))
        sets: Sequence[tuple[str, Iterable[int]]] = [(n, every_good if g is None else g) for n, g in quota.goods.parts]
        if quota.each == "good":
            goods = dict.fromkeys(good for _, own in sets for good in own)
            sets = [(self.good(good), [good]) for good in goods if not supply.is_closed(good, allocation)]
        totals = self._counts(quota, None, allocation) if quota.has_share else Counter()
        for who, agents in quota.agents.parts:
            counts = self._counts(quota, agents, allocation)
            for what, own in sets:
                count, total = (sum(each[good] for good in own) for each in (counts, totals))
                if not quota.is_kept_by(count, total):
                    yield self._breach(quota, [who, what], count, total if quota.has_share else None)

    def _counts(self, quota: Quota, agents: list[int] | None, allocation: Allocation) -> Counter[int]:
        """What these agents add to the count at each good."""
        if agents is None and quota.summed is None:
            return allocation.holders
        counts, sizes = Counter[int](), self.scope.rule(Sizes)
        for agent in range(len(allocation.bundles)) if agents is None else agents:
            amount = quota.amount("agents", agent) * sizes.of(agent)
            for good in allocation.bundles[agent]:
                counts[good] += amount * quota.amount("goods", good)
        return counts

    def _breach(self, quota: Quota, places: list[str], count: Rational, total: Rational | None = None) -> str:
        place = " in ".join(filter(None, places))
        where = f" for {place}" if place else ""
        found = decimal_text(count) + ("" if total is None else f" of {decimal_text(total)}")
        rule = sentence(quota, Words(is_private=quota.agents.listed is None), may_close=False).removesuffix(".")
        text = f"{quota.title} has a {'total' if quota.summed else 'count'} of {found}{where}. It says: {rule}"
        return breach(text, "quotas", quota.place, place, found)


class _OwnQuota:
    """One that holds for each agent. `parts_of` has the places of each good in `quota.goods.parts`."""

    def __init__(self, quota: Quota, good_count: int) -> None:
        self.quota, parts = quota, [agents for _, agents in quota.agents.parts]
        self.agents = None if None in parts else frozenset(agent for agents in parts for agent in agents or ())
        self.is_upper_limit = quota.most is not None and min(quota.amounts.values(), default=0) >= 0
        self.parts_of: list[list[int]] = [[] for _ in range(good_count)]
        for part, (_, goods) in enumerate(quota.goods.parts):
            for good in range(good_count) if goods is None else goods:
                self.parts_of[good].append(part)

    def counts(self, agent: int, bundle: Collection[int]) -> dict[int, Rational]:
        counts, quota = dict[int, Rational](), self.quota
        for good in bundle:
            for part in self.parts_of[good]:
                counts[part] = counts.get(part, 0) + quota.amount("agents", agent) * quota.amount("goods", good)
        return counts
