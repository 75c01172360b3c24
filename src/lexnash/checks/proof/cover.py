"""Choose one core for each agent: propagate, split into independent parts, and branch."""

import heapq
from collections.abc import Hashable
from dataclasses import dataclass

from lexnash.checks.proof.cores import Core
from lexnash.checks.proof.effort import Effort, Recursion, Shares, better_of, components, run
from lexnash.checks.proof.shortlist import Shortlist
from lexnash.checks.proof.singles import best_singles
from lexnash.checks.proof.tails import best_tails
from lexnash.model.numbers import Bundles, Rational

_MOST_REMEMBERED = 5_000_000  # entries in all the keys of solved parts


@dataclass
class _Part:
    """`room` is what these agents may use of each resource that they contend for."""

    cores: dict[int, list[Core]]
    room: dict[int, int]
    offers: dict[int, dict[int, tuple[int, float]]]

    def copy(self) -> "_Part":
        return _Part(dict(self.cores), self.room, self.offers)

    def key(self) -> Hashable:
        cores = tuple((agent, *cores) for agent, cores in self.cores.items())
        offers = frozenset((good, *offers) for good, offers in self.offers.items())
        return cores, frozenset(self.room.items()), offers


class CoverSearch:
    """Finds a valid allocation that is optimal if any optimal one fits the shortlist."""

    def __init__(self, shortlist: Shortlist, hint: Bundles, effort: Effort) -> None:
        self._shortlist, self._market, self._effort, self._hint = shortlist, shortlist.market, effort, hint
        self._solved: dict[Hashable, Shares | None] = {}
        self._remembered = 0

    def best(self) -> Bundles | None:
        shortlist, capacity = self._shortlist, self._market.residual.capacity.tolist()
        if not all(shortlist.cores.values()):
            return None
        shares = run(self._solve(_Part(dict(shortlist.cores), dict(enumerate(capacity)), shortlist.offers)))
        return None if shares is None else self._market.with_base([shares[agent][1] for agent in sorted(shares)])

    def _solve(self, part: _Part) -> Recursion[Shares | None]:
        if (users := self._propagate(part)) is None:
            return None
        shares: Shares = {}
        for piece in self._pieces(part, users):
            if all(len(cores) == 1 for cores in piece.cores.values()) and not piece.offers:
                shares |= {agent: self._share(agent, cores[0]) for agent, cores in piece.cores.items()}
                continue
            key = piece.key()
            if key not in self._solved:
                found = yield self._decide(piece)
                self._remembered += sum(map(len, piece.cores.values())) + len(piece.room)
                if self._remembered > _MOST_REMEMBERED:
                    self._solved, self._remembered = {}, 0
                self._solved[key] = found
            if (found := self._solved[key]) is None:
                return None
            shares |= found
        return shares

    def _decide(self, part: _Part) -> Recursion[Shares | None]:
        """Solve a part that neither propagation nor splitting makes smaller."""
        market = self._market
        if all(len(cores) == 1 for cores in part.cores.values()):
            held = {agent: self._share(agent, cores[0]) for agent, cores in part.cores.items()}
            takers = {good: list(offers) for good, offers in part.offers.items()}
            copies = dict(part.room)
            for _, goods in held.values():
                for good in goods:
                    if good in copies:
                        copies[good] -= 1
            return (yield best_tails(market, held, takers, copies, self._effort))
        is_flow = not part.offers and not any(group in part.room for group in market.residual.crossing)
        if is_flow and all(len(core.goods) <= 1 for cores in part.cores.values() for core in cores):
            options = {agent: [self._share(agent, core) for core in cores] for agent, cores in part.cores.items()}
            return best_singles(market, options, part.room, self._hint, self._effort)

        agent, core = self._branch(part)
        with_it, without = part.copy(), part.copy()
        with_it.cores[agent] = [core]
        twin = self._shortlist.window.twin
        for other, cores in part.cores.items():
            if twin[other] == twin[agent] and cores == part.cores[agent]:
                without.cores[other] = [each for each in cores if each is not core]
        first = yield self._solve(with_it)
        return better_of(market.objective, first, (yield self._solve(without)))

    def _branch(self, part: _Part) -> tuple[int, Core]:
        """First settle who is poor, as the tails go to them, and then the bundles of several goods."""
        undecided = {agent: cores for agent, cores in part.cores.items() if len(cores) > 1}
        keenness = {agent: self._shortlist.keenness(agent, cores)[1] for agent, cores in undecided.items()}
        bids = [
            (keenness[agent] + log, agent)
            for offers in part.offers.values()
            for agent, (_, log) in offers.items()
            if agent in undecided
        ]
        if bids:
            agent = max(bids)[1]
            return agent, min(undecided[agent], key=lambda core: core.low)
        largest = {agent: max(cores, key=lambda core: len(core.goods)) for agent, cores in undecided.items()}
        agent = max(undecided, key=lambda a: (len(largest[a].goods) > 1, len(largest[a].goods) - len(undecided[a])))
        return agent, largest[agent]

    def _share(self, agent: int, core: Core) -> tuple[Rational, tuple[int, ...]]:
        self._effort.spend(2 + 2 * len(core.goods))
        market = self._market
        return market.residual.base_utility[agent] + market.instance.valuations[agent].utility(core.goods), core.goods

    def _propagate(self, part: _Part) -> dict[int, list[int]] | None:
        """Drop the cores and offers that cannot be. Returns who may use each resource, or None if nothing fits."""
        while True:
            users: dict[int, list[int]] = {resource: [] for resource in part.room}
            for agent, cores in part.cores.items():
                self._effort.spend(2 + sum(len(core.uses) for core in cores) // 3)
                for resource in {resource for core in cores for resource in core.uses}:
                    if resource in users:
                        users[resource].append(agent)
            sizes = sum(map(len, part.cores.values())), sum(map(len, part.offers.values()))
            pending = set(users)
            while pending:
                resource = pending.pop()
                changed = self._settle(part, resource, users[resource])
                if changed is None:
                    return None
                pending.update(each for core in changed for each in core.uses if each in users)
            self._weed_offers(part, users)
            if sizes == (sum(map(len, part.cores.values())), sum(map(len, part.offers.values()))):
                return users

    def _settle(self, part: _Part, resource: int, users: list[int]) -> list[Core] | None:
        """Apply one resource's capacity. Returns the cores of the agents that changed, or None on a clash."""
        counts = {agent: [core.uses.count(resource) for core in part.cores[agent]] for agent in users}
        self._effort.spend(3 + sum(2 + len(each) // 4 for each in counts.values()))
        spare = part.room[resource] - sum(map(min, counts.values()))
        offers = part.offers.get(resource, {})
        must_take = False
        if resource < self._market.good_count and resource in self._shortlist.window.dear:
            takers = len({agent for agent in users if any(counts[agent])}.union(offers))
            if takers < part.room[resource]:
                return None
            must_take = takers == part.room[resource]
        if spare < 0:
            return None
        changed = []
        for agent, uses in counts.items():
            least = int(must_take and agent not in offers and any(uses))
            most = min(uses) + spare
            if min(uses) < least or max(uses) > most:
                changed += part.cores[agent]
                part.cores[agent] = [core for core, count in zip(part.cores[agent], uses) if least <= count <= most]
                if not part.cores[agent]:
                    return None
        return changed

    def _weed_offers(self, part: _Part, users: dict[int, list[int]]) -> None:
        """The domination lemma with slopes: no agent has a good that enough others surely value more."""
        shortlist = self._shortlist
        bidders = {agent for offers in part.offers.values() for agent in offers}
        keenness = {agent: shortlist.keenness(agent, part.cores[agent]) for agent in bidders}
        cutoff = {agent: min(core.cutoff for core in part.cores[agent]) for agent in bidders}
        weeded = {}
        for good, offers in part.offers.items():
            self._effort.spend(3 + len(offers))
            copies = part.room[good] - sum(all(good in core.goods for core in part.cores[a]) for a in users[good])
            offers = {agent: offer for agent, offer in offers.items() if offer[0] >= cutoff[agent]}
            if len(offers) > copies > 0:
                assured = heapq.nlargest(copies, (keenness[agent][0] + log for agent, (_, log) in offers.items()))[-1]
                floor = assured - shortlist.log_slack
                offers = {agent: offer for agent, offer in offers.items() if keenness[agent][1] + offer[1] >= floor}
            if offers and copies > 0:
                weeded[good] = offers
        part.offers = weeded

    def _pieces(self, part: _Part, users: dict[int, list[int]]) -> list[_Part]:
        """Split the part where agents share nothing that they contend for."""
        links, room = {}, {}
        for resource, agents in users.items():
            if not agents and resource not in part.offers:
                continue
            counts = {agent: [core.uses.count(resource) for core in part.cores[agent]] for agent in agents}
            if resource not in part.offers and sum(map(max, counts.values())) <= part.room[resource]:
                continue
            wavering = [agent for agent, uses in counts.items() if min(uses) < max(uses)]
            if wavering or resource in part.offers:
                # Agents whose use is certain stay out of the link; `room` then counts only the linked.
                links[resource] = [*wavering, *part.offers.get(resource, ())]
                room[resource] = counts
        pieces = []
        for agents, resources in components(part.cores, links):
            members = set(agents)
            own_room = {
                resource: part.room[resource] - sum(min(uses) for a, uses in room[resource].items() if a not in members)
                for resource in resources
            }
            offers = {good: part.offers[good] for good in resources if good in part.offers}
            pieces.append(_Part({agent: part.cores[agent] for agent in agents}, own_room, offers))
        return pieces
