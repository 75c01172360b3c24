"""Choose one core for each agent: propagate, split into independent parts, bound and branch."""

import math
from collections.abc import Hashable

from lexnash.model.numbers import Bundles, Rational
from lexnash.proof.cores import Core
from lexnash.proof.effort import Recursion, Shares, Sum, add_to, run
from lexnash.proof.part import Part
from lexnash.proof.shortlist import Shortlist
from lexnash.proof.singles import best_singles
from lexnash.proof.tails import best_tails

_MOST_REMEMBERED = 5_000_000  # entries in all the keys of solved parts


class CoverSearch:
    """Finds an allocation that beats `hint`, and is optimal, if any such one fits the shortlist."""

    def __init__(self, shortlist: Shortlist, hint: Bundles) -> None:
        self._shortlist, self._hint = shortlist, hint
        self._market, self._effort = shortlist.market, shortlist.leaf.effort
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
        *others, last = part.pieces(users)
        for piece in others:
            if (found := (yield self._solve_piece(piece, None))) is None:
                return None
            shares |= found
        # Only for the last and largest piece is it known what the others bring.
        rest = None if bar is None else add_to(dict(bar), self._total(shares), -1)
        found = yield self._solve_piece(last, rest)
        return None if found is None else shares | found

    def _solve_piece(self, piece: Part, bar: Sum | None) -> Recursion[Shares | None]:
        """As `_solve`, for a part that neither propagation nor splitting makes smaller."""
        if all(len(cores) == 1 for cores in piece.cores.values()) and not piece.offers:
            return self._above({agent: self._share(agent, cores[0]) for agent, cores in piece.cores.items()}, bar)
        if (key := piece.key()) in self._solved:
            return self._above(self._solved[key], bar)
        found = yield self._decide(piece, bar)
        if found is not None or bar is None:  # otherwise its best is not known
            self._remembered += sum(map(len, piece.cores.values())) + len(piece.room)
            if self._remembered > _MOST_REMEMBERED:
                self._solved, self._remembered = {}, 0
            self._solved[key] = found
        return found

    def _decide(self, part: Part, bar: Sum | None) -> Recursion[Shares | None]:
        """Place the tails if the cores are chosen, solve a flow if they are single goods, and otherwise branch."""
        undecided = {agent: cores for agent, cores in part.cores.items() if len(cores) > 1}
        held = {agent: self._share(agent, cores[0]) for agent, cores in part.cores.items() if agent not in undecided}
        room = dict(part.room)
        for resource in (resource for agent in held for resource in part.cores[agent][0].uses if resource in room):
            room[resource] -= 1
        if not undecided:
            return self._above((yield self._with_tails(held, part, room)), bar)
        is_crossed = any(group in room for group in self._market.residual.crossing)
        if not is_crossed and all(len(core.goods) <= 1 for cores in undecided.values() for core in cores):
            options = {agent: [self._share(agent, core) for core in cores] for agent, cores in undecided.items()}
            if (flow := best_singles(self._market, options, room, self._hint, self._effort)) is None:
                return None
            if not part.offers:
                return self._above(held | flow, bar)
            if bar is not None and (yield self._is_hopeless(part, held | flow, room, bar)):
                return None
        return (yield self._split(part, *self._branch(part, undecided), bar))

    def _is_hopeless(self, part: Part, best_cores: Shares, room: dict[int, int], bar: Sum) -> Recursion[bool]:
        """The tails add most when every agent has its poorest core, though not all can at once."""
        if (poorest := self._poorest(part)) is None:
            return False
        tails = add_to(self._total((yield self._with_tails(poorest, part, room))), self._total(poorest), -1)
        return self._sign(add_to(add_to(tails, self._total(best_cores), 1), bar, -1)) <= 0

    def _split(self, part: Part, agent: int, core: Core, bar: Sum | None) -> Recursion[Shares | None]:
        """Either the agent has this core, or neither it nor any of its twins does."""
        with_it, without = part.copy(), part.copy()
        with_it.cores[agent] = [core]
        twin = self._shortlist.leaf.twin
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

    def _above(self, shares: Shares | None, bar: Sum | None) -> Shares | None:
        if shares is None or bar is None:
            return shares
        return shares if self._sign(add_to(self._total(shares), bar, -1)) > 0 else None

    def _branch(self, part: Part, undecided: dict[int, list[Core]]) -> tuple[int, Core]:
        """First settle the bundles of several goods, and then who is poor, as the tails go to them."""
        largest = {agent: max(cores, key=lambda core: len(core.goods)) for agent, cores in undecided.items()}
        several = [agent for agent, core in largest.items() if len(core.goods) > 1]
        keenness = {agent: self._shortlist.highest_slope(agent, cores) for agent, cores in undecided.items()}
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
