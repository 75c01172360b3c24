"""A quota as rows with small whole coefficients."""

import itertools
import math
from collections.abc import Iterator

from gmpy2 import mpq

from lexnash.model.numbers import Rational
from lexnash.model.rows import NO_TERMS, Row, Terms, whole_terms, within
from lexnash.model.rules.quota import Quota
from lexnash.model.rules.rule import Scope
from lexnash.model.rules.sizes import Sizes
from lexnash.model.rules.supply import Supply

_MOST_ROUNDED = 100_000  # the largest total for which a share is made simpler


class QuotaRows:
    """`number` names the quota's switches."""

    def __init__(self, quota: Quota, number: int, scope: Scope) -> None:
        self._quota, self._number, self._scope, self._supply = quota, number, scope, scope.rule(Supply)
        self._sizes = None if quota.each == "agent" else scope.rule(Sizes).of_agents
        self._is_signed = min(quota.amounts.values(), default=0) < 0
        #: The sets of goods that are counted apart, each with its unit and, for one good, the switch that closes it.
        self._goods: list[tuple[Terms | None, Rational, int | None]] = []
        if quota.each == "good":
            every = range(len(scope.goods))
            for good in dict.fromkeys(g for _, own in quota.goods.parts for g in (every if own is None else own)):
                self._goods.append((*self._terms("goods", [good]), self._supply.switches[good]))
        else:
            self._goods = [(*self._terms("goods", own), None) for _, own in quota.goods.parts]

    def _amounts(self, kind: str, chosen: list[int] | None) -> dict[int, Rational]:
        numbers = range(len(getattr(self._scope, kind))) if chosen is None else chosen
        sizes = self._sizes if kind == "agents" else None
        return {n: self._quota.amount(kind, n) * (1 if sizes is None else sizes[n]) for n in numbers}

    def _terms(self, kind: str, chosen: list[int] | None) -> tuple[Terms | None, Rational]:
        is_summed = self._quota.summed is not None and self._quota.summed.kind == kind
        if not is_summed and (kind == "goods" or self._sizes is None):
            return None if chosen is None else dict.fromkeys(chosen, 1), 1
        return whole_terms(self._amounts(kind, chosen))

    def __iter__(self) -> Iterator[Row]:
        quota = self._quota
        for part, (_, chosen) in enumerate(quota.agents.parts):
            agents, unit = self._terms("agents", chosen)
            shares = list(self._share_terms(chosen))
            if quota.each == "agent" and agents is not None and self._goods and not quota.is_kept_by(0):
                count = len(self._scope.agents) if chosen is None else len(chosen)
                yield from [Row(NO_TERMS, NO_TERMS, 1)] * (len(agents) < count)  # an agent whose amount is 0 never can
            for place, (goods, unit_of_goods, closing) in enumerate(self._goods):
                least, most = within(quota.least, quota.most, unit * unit_of_goods, is_signed=self._is_signed)
                row = Row(agents, goods, least, most, quota.each == "agent", closing)
                switch = (self._number, part, place) if self._needs_switch(row) else None
                if quota.or_none:
                    row = row._replace(switch=switch) if switch else row._replace(least=min(least, 0), switch=None)
                if switch or not quota.has_share or (least, most) != within(None, None, 1, is_signed=self._is_signed):
                    yield row
                if switch and row.each_agent and not self._is_signed and 0 <= most < math.inf:
                    yield row._replace(least=0, switch=None)  # this much is a limit of each bundle
                yield from (self._share_row(terms, goods, switch) for terms in shares)

    def _needs_switch(self, row: Row) -> bool:
        """Whether `or_none` allows anything that a lower limit of 0 would not, or the other way round."""
        quota = self._quota
        return quota.or_none and bool(row.least > 1 or row.most < 0 or quota.least_share or self._is_signed)

    def _share_terms(self, chosen: list[int] | None) -> Iterator[Terms]:
        """For each limit on the share, the agents' terms of a sum that must not be positive."""
        quota, members = self._quota, set(chosen or ())
        for share, sign in ((quota.least_share, -1), (quota.most_share, 1)):
            if share is not None and chosen is None:
                members = set(range(len(self._scope.agents)))
            if share is not None and (self._is_signed or share != (sign > 0)):
                share, amounts = self._simplest(share, sign), self._amounts("agents", None)
                yield whole_terms({a: sign * ((a in members) - share) * n for a, n in amounts.items()})[0]

    def _simplest(self, share: Rational, sign: int) -> Rational:
        """No count is between these two shares of a total that can occur."""
        most = max((self._most_places(goods) for goods, _, _ in self._goods), default=0)
        if self._quota.summed is not None or not 0 < most < min(share.denominator, _MOST_ROUNDED):
            return share
        nearest = (mpq(math.floor(sign * share * total), total) for total in range(1, most + 1))
        return sign * max(nearest)

    def _most_places(self, goods: Terms | None) -> int:
        copies, everyone = self._supply.copies, self._scope.rule(Sizes).total
        return sum(min(copies.item(good), everyone) for good in (range(len(copies)) if goods is None else goods))

    def _share_row(self, agents: Terms, goods: Terms | None, switch: object) -> Row:
        """With its switch off it must allow any sum, so the switch takes up as much as the sum could be."""
        if switch is None:
            return Row(agents, goods, -math.inf, 0)
        reach, copies = 0, self._supply.copies
        rising, falling = (sorted((max(0, s * n) for n in agents.values()), reverse=True) for s in (1, -1))
        for good, amount in (dict.fromkeys(range(len(copies)), 1) if goods is None else goods).items():
            reach += abs(amount) * sum(itertools.islice(rising if amount > 0 else falling, copies.item(good)))
        return Row(agents, goods, -math.inf, reach, switches={switch: reach})
