"""Choose one core for each agent: propagate, split into independent parts, bound and branch."""

import math
from collections.abc import Hashable

from lexnash.checks.proof.cores import Core
from lexnash.checks.proof.effort import Recursion, Shares, Sum, add_to, run
from lexnash.checks.proof.part import Part
from lexnash.checks.proof.shortlist import Shortlist
from lexnash.checks.proof.singles import best_singles
from lexnash.checks.proof.tails import best_tails
from lexnash.model.numbers import Bundles, Rational

_MOST_REMEMBERED = 5_000_000  # entries in all the keys of solved parts


class CoverSearch:
    """Finds an allocation that beats `hint`, and is optimal, if any such one fits the shortlist."""

    def __init__(self, shortlist: Shortlist, hint: Bundles) -> None:
        self._shortlist, self._hint = shortlist, hint
        self._market, self._effort = shortlist.market, shortlist.window.effort
        self._solved: dict[Hashable, Shares | None] = {}
        self._remembered = 0

    def best(self) -> Bundles | None:
        market, shortlist = self._market, self._shortlist
        if not all(shortlist.cores.values()):
            return None
        room = dict(enumerate(market.residual.capacity.tolist()))
        whole = Part(shortlist, dict(shortlist.cores), room, shortlist.offers)
        bar = self._total({agent: (utility, ()) for agent, utility in enumerate(market.instance.utilities(self._hint))})
        shares = run(self._solve(whole, bar))
        return None if shares is None else market.with_base([shares[agent][1] for agent in sorted(shares)])

    def _solve(self, part: Part, bar: Sum | None) -> Recursion[Shares | None]:
        """The best shares for the part, or None if there are none with a total score above `bar`."""
        if (users := part.propagate()) is None:
            return None
        shares: Shares = {}
        pieces = part.pieces(users)
        for piece in pieces:
            if all(len(cores) == 1 for cores in piece.cores.values()) and not piece.offers:
                shares |= {agent: self._share(agent, cores[0]) for agent, cores in piece.cores.items()}
                continue
            key = piece.key()
            if key not in self._solved:
                # Only for the last and largest piece is it known what the others bring.
                rest = add_to(dict(bar), self._total(shares), -1) if bar is not None and piece is pieces[-1] else None
                found = yield self._decide(piece, rest)
                if rest is not None and not self._clears(found, rest):
                    return None
                self._remembered += sum(map(len, piece.cores.values())) + len(piece.room)
                if self._remembered > _MOST_REMEMBERED:
                    self._solved, self._remembered = {}, 0
                self._solved[key] = found
            if (found := self._solved[key]) is None:
                return None
            shares |= found
        return shares if bar is None or self._clears(shares, bar) else None

    def _decide(self, part: Part, bar: Sum | None) -> Recursion[Shares | None]:
        """Solve a part that neither propagation nor splitting makes smaller."""
        undecided = {agent: cores for agent, cores in part.cores.items() if len(cores) > 1}
        held = {agent: self._share(agent, cores[0]) for agent, cores in part.cores.items() if agent not in undecided}
        room = dict(part.room)
        for resource in (resource for agent in held for resource in part.cores[agent][0].uses if resource in room):
            room[resource] -= 1
        if not undecided:
            return (yield self._with_tails(held, part, room))
        is_crossed = any(group in room for group in self._market.residual.crossing)
        if not is_crossed and all(len(core.goods) <= 1 for cores in undecided.values() for core in cores):
            options = {agent: [self._share(agent, core) for core in cores] for agent, cores in undecided.items()}
            if (flow := best_singles(self._market, options, room, self._hint, self._effort)) is None:
                return None
            if not part.offers:
                return held | flow
            if bar is not None and (poorest := self._poorest(part)) is not None:
                # The tails add most when every agent has its poorest core, though not all can at once.
                hope = add_to(self._total(held | flow), self._total((yield self._with_tails(poorest, part, room))), 1)
                if self._sign(add_to(add_to(hope, self._total(poorest), -1), bar, -1)) <= 0:
                    return None

        agent, core = self._branch(part, undecided)
        with_it, without = part.copy(), part.copy()
        with_it.cores[agent] = [core]
        twin = self._shortlist.window.twin
        for other, cores in part.cores.items():
            if twin[other] == twin[agent] and cores == part.cores[agent]:
                without.cores[other] = [each for each in cores if each is not core]
        first = yield self._solve(with_it, bar)
        return (yield self._solve(without, bar if first is None else self._total(first))) or first

    def _poorest(self, part: Part) -> Shares | None:
        """Each bidder's poorest core. None if a good on offer is no tail of that core, as the bound is then idle."""
        firsts: dict[int, int] = {}
        for agent, (index, _) in (offer for offers in part.offers.values() for offer in offers.items()):
            firsts[agent] = min(index, firsts.get(agent, index))
        poorest = {}
        for agent, first in firsts.items():
            shares = [(self._share(agent, core), core) for core in part.cores[agent] if core.low > -math.inf]
            poorest[agent], core = min(shares, key=lambda entry: entry[0][0])
            if first < core.cutoff and len(shares) > 1:
                return None
        return poorest

    def _with_tails(self, held: Shares, part: Part, room: dict[int, int]) -> Recursion[Shares]:
        takers = {good: list(offers) for good, offers in part.offers.items()}
        return best_tails(self._market, held, takers, room, self._effort)

    def _total(self, shares: Shares) -> Sum:
        self._effort.spend(2 * len(shares))
        total: Sum = {}
        for agent, (utility, _) in shares.items():
            add_to(total, {utility: self._market.objective.weights[agent]}, 1)
        return total

    def _sign(self, total: Sum) -> int:
        self._effort.spend(10 * len(total))
        return self._market.objective.sign_of(total)

    def _clears(self, shares: Shares | None, bar: Sum) -> bool:
        return shares is not None and self._sign(add_to(self._total(shares), bar, -1)) > 0

    def _branch(self, part: Part, undecided: dict[int, list[Core]]) -> tuple[int, Core]:
        """First settle the bundles of several goods, and then who is poor, as the tails go to them."""
        largest = {agent: max(cores, key=lambda core: len(core.goods)) for agent, cores in undecided.items()}
        several = [agent for agent, core in largest.items() if len(core.goods) > 1]
        keenness = {agent: self._shortlist.keenness(agent, cores)[1] for agent, cores in undecided.items()}
        bids = [
            (keenness[agent] + log, agent)
            for offers in part.offers.values()
            for agent, (_, log) in offers.items()
            if agent in undecided
        ]
        if bids and not several:
            agent = max(bids)[1]
            return agent, min(undecided[agent], key=lambda core: core.low)
        agent = max(several or undecided, key=lambda a: len(largest[a].goods) - len(undecided[a]))
        return agent, largest[agent]

    def _share(self, agent: int, core: Core) -> tuple[Rational, tuple[int, ...]]:
        self._effort.spend(2 + 2 * len(core.goods))
        market = self._market
        return market.residual.base_utility[agent] + market.instance.valuations[agent].utility(core.goods), core.goods
