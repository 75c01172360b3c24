"""Some agents with their possible cores, and what follows from the capacities without any choice."""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass

from lexnash.proof.cores import Core
from lexnash.proof.effort import components
from lexnash.proof.shortlist import Shortlist, richest


@dataclass
class Part:
    """`room` is what these agents may use of each resource that they contend for."""

    shortlist: Shortlist
    cores: dict[int, list[Core]]
    room: dict[int, int]
    offers: dict[int, dict[int, tuple[int, float]]]

    def copy(self) -> "Part":
        return Part(self.shortlist, dict(self.cores), self.room, self.offers)

    def key(self) -> Hashable:
        cores = tuple((agent, *cores) for agent, cores in self.cores.items())
        offers = frozenset((good, *offers) for good, offers in self.offers.items())
        return cores, frozenset(self.room.items()), offers

    def propagate(self) -> dict[int, list[int]] | None:
        """Drop the cores and offers that cannot be. Returns who may use each resource, or None if nothing fits."""
        while True:
            users: dict[int, list[int]] = {resource: [] for resource in self.room}
            for agent, cores in self.cores.items():
                self.shortlist.leaf.effort.spend(2 + sum(len(core.uses) for core in cores) // 3)
                for resource in {resource for core in cores for resource in core.uses}:
                    if resource in users:
                        users[resource].append(agent)
            sizes = sum(map(len, self.cores.values())), sum(map(len, self.offers.values()))
            pending = set(users)
            while pending:
                resource = pending.pop()
                changed = self._settle(resource, users[resource])
                if changed is None:
                    return None
                pending.update(each for core in changed for each in core.uses if each in users)
            self._weed_offers(users)
            if sizes == (sum(map(len, self.cores.values())), sum(map(len, self.offers.values()))):
                return users

    def _settle(self, resource: int, users: list[int]) -> list[Core] | None:
        """Apply one resource's capacity. Returns the cores of the agents that changed, or None on a clash."""
        counts = {agent: [core.uses.count(resource) for core in self.cores[agent]] for agent in users}
        self.shortlist.leaf.effort.spend(3 + sum(2 + len(each) // 4 for each in counts.values()))
        spare = self.room[resource] - sum(map(min, counts.values()))
        offers = self.offers.get(resource, {})
        must_take = False
        if resource < self.shortlist.market.good_count and resource in self.shortlist.leaf.dear:
            takers = len({agent for agent in users if any(counts[agent])}.union(offers))
            if takers < self.room[resource]:
                return None
            must_take = takers == self.room[resource]
        if spare < 0:
            return None
        changed = []
        for agent, uses in counts.items():
            least = int(must_take and agent not in offers and any(uses))
            most = min(uses) + spare
            if min(uses) < least or max(uses) > most:
                changed += self.cores[agent]
                self.cores[agent] = [core for core, count in zip(self.cores[agent], uses) if least <= count <= most]
                if not self.cores[agent]:
                    return None
        return changed

    def _weed_offers(self, users: dict[int, list[int]]) -> None:
        """The domination lemma with slopes: no agent has a good that enough others surely value more."""
        shortlist = self.shortlist
        bidders = {agent for offers in self.offers.values() for agent in offers}
        most = {agent: richest(self.cores[agent]) for agent in bidders}
        slope = {agent: shortlist.highest_slope(agent, self.cores[agent]) for agent in bidders}
        cutoff = {agent: min(core.cutoff for core in self.cores[agent]) for agent in bidders}
        last_cutoff = {agent: max(core.cutoff for core in self.cores[agent]) for agent in bidders}

        def highest_bid(agent: int, index: int, log: float) -> float:
            if index >= last_cutoff[agent]:
                return slope[agent] + log
            return shortlist.highest_slope(agent, [core for core in self.cores[agent] if core.cutoff <= index]) + log

        weeded = {}
        for good, offers in self.offers.items():
            shortlist.leaf.effort.spend(3 + len(offers))
            copies = self.room[good] - sum(all(good in core.goods for core in self.cores[a]) for a in users[good])
            offers = {agent: offer for agent, offer in offers.items() if offer[0] >= cutoff[agent]}
            if len(offers) > copies > 0:
                bids = (shortlist.assured_bid(agent, most[agent], log) for agent, (_, log) in offers.items())
                floor = heapq.nlargest(copies, bids)[-1]
                offers = {agent: offer for agent, offer in offers.items() if highest_bid(agent, *offer) >= floor}
            if offers and copies > 0:
                weeded[good] = offers
        self.offers = weeded

    def pieces(self, users: dict[int, list[int]]) -> list["Part"]:
        """Split the part where agents share nothing that they contend for."""
        links, room = {}, {}
        for resource, agents in users.items():
            if not agents and resource not in self.offers:
                continue
            counts = {agent: [core.uses.count(resource) for core in self.cores[agent]] for agent in agents}
            if resource not in self.offers and sum(map(max, counts.values())) <= self.room[resource]:
                continue
            wavering = [agent for agent, uses in counts.items() if min(uses) < max(uses)]
            if wavering or resource in self.offers:
                # Agents whose use is certain stay out of the link; `room` then counts only the linked.
                links[resource] = [*wavering, *self.offers.get(resource, ())]
                room[resource] = counts
        pieces = []
        for agents, resources in components(self.cores, links):
            members = set(agents)
            own_room = {
                resource: self.room[resource] - sum(min(uses) for a, uses in room[resource].items() if a not in members)
                for resource in resources
            }
            offers = {good: self.offers[good] for good in resources if good in self.offers}
            pieces.append(Part(self.shortlist, {agent: self.cores[agent] for agent in agents}, own_room, offers))
        return pieces
