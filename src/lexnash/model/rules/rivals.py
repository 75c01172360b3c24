"""Who is passed over, by the definition in docs/rules.md. It reads the rules themselves, and not their rows."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

from lexnash.model.layout import joined
from lexnash.model.rows import Queue
from lexnash.model.rules.caps import Groups
from lexnash.model.rules.pairs import Required
from lexnash.model.rules.quota import Quota
from lexnash.model.rules.quotas import Quotas
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Scope
from lexnash.model.rules.sizes import Sizes
from lexnash.model.rules.supply import Supply
from lexnash.model.rules.together import Together


class Limit(NamedTuple):
    """`key` is "copies", "groups" or "quotas", and `part` the number of the good, or the place under that key."""

    key: str
    part: int
    most: Any
    division: Hashable = None


class Holder(NamedTuple):
    tier: int
    party: list[int]
    amount: Any


class Rivals:
    """For an allocation with at most one good each. `parties` are the teams, and the agents that are in none."""

    def __init__(self, scope: Scope, queue_of: Sequence[Queue | None], allocation: Allocation) -> None:
        self._scope, self._queue_of, self._allocation = scope, queue_of, allocation
        self._supply, self._size = scope.rule(Supply), scope.rule(Sizes).of
        self._required, groups = scope.rule(Required).goods, scope.rule(Groups)
        self.parties = joined(len(scope.agents), scope.rule(Together).lists)
        self._plain = [
            [Limit("copies", good, copies), *(Limit("groups", k, groups.caps[k].most) for k in own)]
            for good, (copies, own) in enumerate(zip(self._supply.copies.tolist(), groups.of_good))
        ]
        self._plain = [[own[0], *(each for each in own[1:] if each.most < NO_LIMIT)] for own in self._plain]
        quotas = (quota for quota in scope.rule(Quotas).quotas if quota.most is not None and quota.each != "agent")
        self._quotas = [(quota, _parts(quota, "agents", scope), _parts(quota, "goods", scope)) for quota in quotas]
        self._taken: dict[Limit, Any] = {}
        #: For each limit and ranking, those who count towards it and could be rivals, the lowest first.
        self._holders: dict[tuple[Limit, Queue], list[Holder]] = {}
        for party in self.parties:
            for good in allocation.bundles[party[0]]:
                self._note(party, good)
        for holders in self._holders.values():
            holders.sort(key=lambda holder: -holder.tier)
        self._lowest = self._lowest_tiers()

    def _note(self, party: list[int], good: int) -> None:
        queue = None if any(map(self._required.__getitem__, party)) else self._queue_of[good]
        for limit, amount in self._counts(party, good).items():
            self._taken[limit] = self._taken.get(limit, 0) + amount
            if queue is not None:
                self._holders.setdefault((limit, queue), []).append(Holder(queue.tier(party), party, amount))

    def _lowest_tiers(self) -> list[int]:
        """For each good, a tier below which no rival stands."""
        lowest: dict[Hashable, int] = {}
        for (limit, queue), holders in self._holders.items():
            key = (limit, queue) if limit.key != "quotas" else queue
            lowest[key] = max(lowest.get(key, -1), holders[0].tier)
        return [
            max(lowest.get(key, -1) for key in (queue, *((limit, queue) for limit in limits)))
            for limits, queue in zip(self._plain, self._queue_of)
        ]

    def _counts(self, party: list[int], good: int) -> dict[Limit, Any]:
        """What the party would add to each limit that would count it at the good."""
        counts: dict[Limit, Any] = dict.fromkeys(self._plain[good], sum(map(self._size, party)))
        for quota, of_agents, of_goods in self._quotas:
            divisions = [good] * bool(of_goods[good]) if quota.each == "good" else of_goods[good]
            for agent in party:
                amount = quota.amount("agents", agent) * quota.amount("goods", good) * self._size(agent)
                for division in ((one, other) for one in of_agents[agent] for other in divisions if amount):
                    limit = Limit("quotas", quota.place, quota.most, division)
                    counts[limit] = counts.get(limit, 0) + amount
        return counts

    def of(self, party: list[int], good: int) -> list[int]:
        """The agents that are the party's rivals at the good."""
        return sorted({agent for limit in self._counts(party, good) for agent in self._below(party, good, limit)[0]})

    def _below(self, party: list[int], good: int, limit: Limit) -> tuple[list[int], Any]:
        """The rivals who count towards one limit, and how much."""
        agents, amount = list[int](), 0
        if (queue := self._queue_of[good]) is not None:
            tier = queue.tier(party)
            for holder in self._holders.get((limit, queue), ()):
                if holder.tier <= tier:
                    break
                agents += holder.party
                amount += holder.amount
        return agents, amount

    def obstacles(self, party: list[int], good: int) -> Iterator[Limit]:
        """The limits that would keep the party from moving to the good, even with its rivals removed."""
        freed = [self._counts(party, held) for held in self._allocation.bundles[party[0]]]
        for limit, amount in self._counts(party, good).items():
            staying = self._taken.get(limit, 0) - sum(own.get(limit, 0) for own in freed)
            if staying + amount > limit.most and staying - self._below(party, good, limit)[1] + amount > limit.most:
                yield limit

    def passed_over(self) -> Iterator[tuple[list[int], int, list[int]]]:
        """A party, a good and the rivals. The cost is that of the goods that agents prefer to their own."""
        for party in self.parties:
            for good in self._preferred(party):
                queue = self._queue_of[good]
                if queue is None or queue.tier(party) >= self._lowest[good] or any(self.obstacles(party, good)):
                    continue
                if self._is_open_to(party, good) and (rivals := self.of(party, good)):
                    yield party, good, rivals

    def _preferred(self, party: list[int]) -> list[int]:
        """The goods that every member values above what it holds."""
        found: list[int] | None = None
        for agent in party:
            valuation = self._scope.valuations[agent]
            goods = valuation.order.tolist()
            for held in self._allocation.bundles[agent]:
                if held in goods:
                    tiers = valuation.tiers.tolist()
                    goods = goods[: tiers.index(tiers[goods.index(held)])]
            found = goods if found is None else sorted(set(found).intersection(goods))
        return found or []

    def _is_open_to(self, party: list[int], good: int) -> bool:
        if self._supply.is_closed(good, self._allocation) or any(map(self._required.__getitem__, party)):
            return False
        return not any(any(rule.excesses(agent, [good])) for rule in self._scope.rules.values() for agent in party)


def _parts(quota: Quota, kind: str, scope: Scope) -> list[list[int]]:
    """For each agent or good, the parts of the quota that it is in."""
    found: list[list[int]] = [[] for _ in range(len(getattr(scope, kind)))]
    for part, (_, members) in enumerate(getattr(quota, kind).parts):
        for member in range(len(found)) if members is None else members:
            found[member].append(part)
    return found
