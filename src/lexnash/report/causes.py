"""The goods that an agent would rather have had, each with the one cause that matters."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.rows import Row
from lexnash.model.tally import Move, Tally
from lexnash.report.standing import Standing
from lexnash.report.wording import periods_of


class Wish(NamedTuple):
    """To have `good`, the agent would give up `given`. `row` is a limit of its own that makes that a bad trade."""

    good: int
    given: list[int]
    row: Row | None = None


class Cause(NamedTuple):
    """`kind` is one of these, and the first that holds:

    "facts", "barred", "no places", "never fits", "closed", "given in advance", "other period", "own rule",
    "not for the team", "full", "rule", "kept", "team", and "none" if nothing stands in the way.

    Under priorities, these take the place of "full", "rule" and "none" where they hold. `Causes.ranker` says whose
    ranking it is. A `row` is the limit of a group or a quota, and without one it is the good's own places.

    "outranked": all the good's places went to people who stand at least as high as the agent.
    "outranked in group": so did all the places of the group of `row`, whose goods share the ranking.
    "outranked or fixed": as one of those two, but for places that were given in advance.
    "too few below": the good has too few places left for the agent's size, even counting those of anyone lower.
    "team outranked": the same for its team, which stands where its lowest member does.
    "rule despite rank": `row` would keep the agent out even in place of everyone lower.
    "passes over": there is room, but the move would leave someone passed over.
    "undecided": there is room, and whether it would was not tested, as there were too many such moves.
    "passed over": the agent is, so the allocation breaks the rule.
    """

    kind: str
    row: Row | None = None


class Causes:
    """Each cause is a fact about the allocation."""

    def __init__(self, instance: Instance, bundles: Bundles) -> None:
        self._instance, self._bundles = instance, bundles
        self._rules, self._layout = instance.rules, instance.rules.layout
        self.taken = instance.rules.places_taken(bundles)
        self._period_of = {good: place for place, goods in enumerate(periods_of(instance)) for good in goods}
        teams = (party for party in self._layout.parties if len(party) > 1) if self._layout.has_teams else ()
        self.team_of = {agent: party for party in teams for agent in party}

    @cached_property
    def tally(self) -> Tally:
        return Tally(self._layout, self._bundles)

    @cached_property
    def standing(self) -> Standing | None:
        return Standing.of(self._instance, self._bundles)

    def ranker(self, good: int) -> str:
        """The good or the group whose ranking counts at it. It is empty for a common order."""
        return queue.name if (queue := self._rules.priorities.of_good[good]) else ""

    @cached_property
    def _option_of(self) -> dict[int, str]:
        numbers, options = self._instance.good_names.numbers, self._instance.source.options
        return {numbers[good]: option for option, goods in options.items() for good in goods}

    def wishes(self, agent: int) -> Iterator[Wish]:
        """Best first. With periods, each option is held against what the agent has in that period."""
        valuation, period_of = self._instance.valuations[agent], self._period_of
        bundle, bottom = valuation.best_first(self._bundles[agent]), len(self._instance.goods) + 1
        ranks = {good: valuation.rank(good) for good in bundle}
        counted_ranks = [
            rank or bottom for good, rank in ranks.items() if rank or good not in self._rules.required[agent]
        ]
        lowest, in_period = (
            max(counted_ranks, default=bottom),
            {period_of.get(g): r or bottom for g, r in ranks.items()},
        )
        count = len(valuation.order) if period_of else int(valuation.tiers.searchsorted(lowest - 1))
        for good, tier in zip(valuation.order[:count].tolist(), valuation.tiers[:count].tolist()):
            bar = in_period.get(period_of[good], bottom) if good in period_of else lowest
            if good not in ranks and tier + 1 < bar:
                wish = self._exchange(agent, good, bundle)
                if valuation.value(good) > valuation.utility(wish.given) and not self._loses_another_period(wish):
                    yield wish._replace(row=None)
                elif good in period_of and wish.row is not None:
                    yield wish

    def _loses_another_period(self, wish: Wish) -> bool:
        return any(self._period_of.get(own) != self._period_of.get(wish.good) for own in wish.given)

    def _exchange(self, agent: int, good: int, bundle: list[int]) -> Wish:
        """Keep the best of the bundle that fits beside the good."""
        layout, own = self._layout, self._layout.own_rules([agent])
        if not own.caps and len(bundle) < own.most:
            return Wish(good, [])
        used, size, wish, caps = Counter[int](), 0, Wish(good, []), set(own.caps)
        for each in [good, *sorted(bundle, key=lambda held: held not in own.forced)]:
            entries = [(cap, amount) for cap, amount in layout.caps_with[each] if cap in caps]
            full = [layout.caps[cap] for cap, amount in entries if used[cap] + amount > layout.caps[cap].most]
            if each == good or not (full or size >= own.most):
                used.update(dict(entries))
                size += 1
                continue
            wish.given.append(each)
            if full and self._period_of.get(each) != self._period_of.get(good):
                wish = wish._replace(row=full[0])
        return wish

    def cause(self, agent: int, wish: Wish) -> Cause:
        if (cause := self._before_places(agent, wish)) is not None:
            return cause
        if (cause := self._by_priority(agent, wish.good)) is not None:
            return cause
        if self.room(wish.good) < self.size(agent):
            return Cause("full")
        for row in self.tally.broken(self.moves(agent, wish)):
            return Cause("rule", row)
        if any(good in self._instance.keeps[agent] for good in wish.given):
            return Cause("kept")
        if self.standing is not None and self.standing.is_claimant(self._party(agent), wish.good):
            passes_over = self.standing.passes_over(self.moves(agent, wish))
            return Cause({True: "passes over", None: "undecided", False: "none"}[passes_over])
        return Cause("team" if agent in self.team_of else "none")

    def _by_priority(self, agent: int, good: int) -> Cause | None:
        """What keeps out someone who could claim the good, if the ranking has a part in it."""
        standing, queue, party = self.standing, self._rules.priorities.of_good[good], self._party(agent)
        if standing is None or queue is None or not standing.is_claimant(party, good):
            return None
        limit = next(standing.rivals.obstacles(party, good), None)
        if limit is None:
            return Cause("passed over") if standing.rivals.of(party, good) else None
        row, room = None, self.room(good)
        goods: tuple[int, ...] = (good,)
        if limit.key != "copies":
            rows = self.tally.broken(self.moves(agent, Wish(good, list(self._bundles[agent]))))
            if (row := next((own for own in rows if own.origin == (limit.key, limit.part)), None)) is None:
                return None
            goods, room = self._ranked_groups.get(limit.part, ((), 1)) if limit.key == "groups" else ((), 1)
        tier, lowest = queue.tier(party), standing.lowest(queue, goods)
        is_alone = len(party) == 1 and not any(own in goods for own in self._bundles[agent])
        if is_alone and room <= 0 and lowest is not None and queue.tier(lowest) <= tier:
            if queue.tier(standing.lowest(queue, goods, with_fixed=True) or lowest) > tier:
                return Cause("outranked or fixed", row)
            return Cause("outranked" if row is None else "outranked in group", row)
        if row is not None:
            return Cause("rule despite rank", row) if self.room(good) < self.size(agent) else None
        return None if lowest is None else Cause("too few below" if len(party) == 1 else "team outranked")

    @cached_property
    def _ranked_groups(self) -> dict[int, tuple[tuple[int, ...], int]]:
        """The goods and the room of each group whose goods have one ranking."""
        return {
            place: (group.goods, group.most - sum(self.taken[good] for good in group.goods))
            for place, group in enumerate(self._rules.groups)
            if len({self._rules.priorities.of_good[good] for good in group.goods}) == 1
        }

    def _party(self, agent: int) -> list[int]:
        return self.team_of.get(agent, [agent])

    def size(self, agent: int) -> int:
        return sum(map(self._rules.sizes.of, self._party(agent)))

    def room(self, good: int) -> int:
        return self._rules.copies.item(good) - self.taken[good]

    def moves(self, agent: int, wish: Wish) -> list[Move]:
        own = [(wish.good, 1), *((good, -1) for good in wish.given)]
        return [(member, good, sign) for member in self._party(agent) for good, sign in own]

    def _before_places(self, agent: int, wish: Wish) -> Cause | None:
        """What would keep the agent out even if the good had room."""
        good = wish.good
        if self._rules.eligible.mismatch(agent, good) is not None:
            return Cause("facts")
        if good in self._layout.barred[agent]:
            return Cause("barred")
        if not self._rules.copies[good]:
            return Cause("no places")
        for row in self._never_fitting(agent, good):
            return Cause("never fits", row)
        if self._rules.optional[good] and not self.taken[good]:
            return Cause("closed")
        if not self._layout.forced[agent].isdisjoint(wish.given):
            return Cause("given in advance")
        if wish.row is not None and self._option_of.get(good, "") in map(self._option_of.get, wish.given):
            return Cause("other period")
        if wish.row is not None:
            return Cause("own rule", wish.row)
        for mate in self._party(agent):
            is_unwanted = not (self._rules.allow_unranked or self._instance.valuations[mate].rank(good))
            if is_unwanted or good in self._layout.barred[mate]:
                return Cause("not for the team")
        return None

    def _never_fitting(self, agent: int, good: int) -> Iterator[Row]:
        layout, caps = self._layout, self._layout.caps_of(agent)
        yield from (row for row in layout.bans if row.of_agent(agent))
        yield from (
            layout.caps[c] for c, amount in layout.caps_with[good] if amount > layout.caps[c].most and c in caps
        )
        for number, amount in self.tally.changes([(agent, good, 1)]).items():
            if number != good and not layout.signed[number] and amount > layout.shared[number].most:
                yield layout.shared[number]
