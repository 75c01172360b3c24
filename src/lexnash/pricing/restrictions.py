"""What a branch of the search fixes: how many goods an agent takes from a slot."""

from dataclasses import dataclass, field

from lexnash.pricing.market import Market


@dataclass(frozen=True)
class Restrictions:
    """`counts[agent][slot]` is the least and the most that the agent takes from the slot."""

    counts: dict[int, dict[int, tuple[int, int]]] = field(default_factory=dict)

    def split(self, market: Market, slot: int, count: int) -> tuple["Restrictions", "Restrictions"]:
        """Either the slot's agent takes more than `count`, or it and all its twins take at most that.

        Twins are of one kind and restricted alike. If any of them takes more, they can trade places.
        """
        agent = market.agent_at(slot)
        size = market.slot_end(slot) - slot
        least, most = self.counts.get(agent, {}).get(slot, (0, size))
        more = {**self.counts, agent: {**self.counts.get(agent, {}), slot: (max(least, count + 1), most)}}
        fewer = dict(self.counts)
        signature = self.signature(market, agent)
        for twin in range(market.agent_count):
            if market.kind[twin] == market.kind[agent] and self.signature(market, twin) == signature:
                own_slot = slot - market.start.item(agent) + market.start.item(twin)
                fewer[twin] = {**fewer.get(twin, {}), own_slot: (least, min(most, count))}
        return Restrictions(more), Restrictions(fewer)

    def twins(self, market: Market) -> list[int]:
        """For each agent, the first one that it could trade places with."""
        first: dict[object, int] = {}
        return [
            first.setdefault((kind, market.bench.item(agent), self.signature(market, agent)), agent)
            for agent, kind in enumerate(market.kind)
        ]

    def signature(self, market: Market, agent: int) -> frozenset[tuple[int, tuple[int, int]]]:
        start = market.start.item(agent)
        return frozenset((slot - start, bounds) for slot, bounds in self.counts.get(agent, {}).items())

    def forces(self, agent: int) -> bool:
        return any(least for least, _ in self.counts.get(agent, {}).values())
