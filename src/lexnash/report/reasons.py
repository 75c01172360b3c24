"""The options that an agent would rather have had, each with the one reason that matters."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from lexnash.errors import counted
from lexnash.model.numbers import Bundles
from lexnash.model.result import Result
from lexnash.model.rows import Row
from lexnash.model.tally import Move, Tally
from lexnash.report.changes import why_closed
from lexnash.report.wording import periods_of


class Wish(NamedTuple):
    """To have `good`, the agent would give up `given`. `row` is a limit of its own that makes that a bad trade."""

    good: int
    given: list[int]
    row: Row | None = None


class Reasons:
    """Each reason is a fact about the allocation, and ends a sentence that begins with the option's name."""

    def __init__(self, result: Result, bundles: Bundles, taken: Counter[int]) -> None:
        self._result, self._instance, self._bundles = result, result.instance, bundles
        self._rules, self._layout = result.instance.rules, result.instance.rules.layout
        self._taken, self._closed = taken, set(result.closed)
        self._period_of = {good: place for place, goods in enumerate(periods_of(self._instance)) for good in goods}
        teams = (party for party in self._layout.parties if len(party) > 1) if self._layout.has_teams else ()
        self._team_of = {agent: party for party in teams for agent in party}

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self._layout, self._bundles)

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

    def is_taken(self, agent: int, wish: Wish) -> bool:
        """Whether the reason is that the good is full."""
        return self._before_places(agent, wish, is_private=True) is None and self._room(wish.good) < self._size(agent)

    def about(self, agent: int, wish: Wish, *, is_private: bool = False) -> str:
        room, size = self._room(wish.good), self._size(agent)
        if (reason := self._before_places(agent, wish, is_private=is_private)) is not None:
            return reason
        if room < size:
            return f"had only {counted(room, 'place')} left, and they need {size:,}." if room > 0 else "was full."
        moves = self._moves(agent, wish)
        for row in self._tally.broken(moves):
            return self._about_row(agent, wish, row, is_private=is_private)
        if any(good in self._instance.keeps[agent] for good in wish.given):
            return "had room, but earlier places are kept first."
        if agent in self._team_of:
            return "had room, but they stay with their team, for which it is not better."
        return "had room, and the search ended before it could try that."

    def _party(self, agent: int) -> list[int]:
        return self._team_of.get(agent, [agent])

    def _size(self, agent: int) -> int:
        return sum(map(self._rules.sizes.of, self._party(agent)))

    def _room(self, good: int) -> int:
        return self._rules.copies.item(good) - self._taken[good]

    def _moves(self, agent: int, wish: Wish) -> list[Move]:
        own = [(wish.good, 1), *((good, -1) for good in wish.given)]
        return [(member, good, sign) for member in self._party(agent) for good, sign in own]

    def _before_places(self, agent: int, wish: Wish, *, is_private: bool) -> str | None:
        """What would keep the agent out even if the good had room."""
        instance, good, name = self._instance, wish.good, self._instance.agents[agent]
        if (columns := self._rules.eligible.mismatch(agent, good)) is not None:
            own = columns[0]
            return f"is not for {own.name} {own.text(name)}." if name in own.cells else f"needs their {own.name}."
        if good in self._layout.barred[agent]:
            return "is barred to them by a rule."
        if not self._rules.copies[good]:
            return "has no places."
        for row in self._never_fitting(agent, good):
            return f"is not for them: {self.sentence(row, is_private=is_private)}"
        if instance.goods[good] in self._closed:
            return f"did not run: {why_closed(self._result, instance.goods[good])}."
        if fixed := [own for own in wish.given if own in self._layout.forced[agent]]:
            return f"does not go with {instance.goods[fixed[0]]}, which they were given in advance."
        if wish.row is not None and self._option_of.get(good, "") in map(self._option_of.get, wish.given):
            return "is what they have in another period."
        if wish.row is not None:
            return f"does not go with what else they have: {self.sentence(wish.row, is_private=is_private)}"
        for mate in self._party(agent):
            is_unwanted = not (self._rules.allow_unranked or instance.valuations[mate].rank(good))
            if is_unwanted or good in self._layout.barred[mate]:
                return "is not for all of their team, with which they stay."
        return None

    def _never_fitting(self, agent: int, good: int) -> Iterator[Row]:
        layout, caps = self._layout, self._layout.caps_of(agent)
        yield from (row for row in layout.bans if row.of_agent(agent))
        yield from (
            layout.caps[c] for c, amount in layout.caps_with[good] if amount > layout.caps[c].most and c in caps
        )
        for number, amount in self._tally.changes([(agent, good, 1)]).items():
            if number != good and not layout.signed[number] and amount > layout.shared[number].most:
                yield layout.shared[number]

    def _about_row(self, agent: int, wish: Wish, row: Row, *, is_private: bool) -> str:
        instance, (key, part) = self._instance, row.origin or ("", 0)
        if key == "copies":
            least = self._rules.sentences(instance.words, "min_copies", [instance.goods[part]])
            if part == wish.good or not least:
                return f"did not run: {least[0]}" if least else "did not run."
            return f"had room, but they are needed where they are: {least[0]}"
        if key == "friends":
            other = f"another {instance.words.agent}" if is_private else part
            is_own = part == instance.agents[agent]
            return f"had room, but {'none of their friends is in it' if is_own else f'{other} would have no friend'}."
        sentence = self.sentence(row, is_private=is_private)
        if key == "running" and not self._taken[wish.good]:
            return f"did not run: {sentence}"
        return f"had room, but for this rule: {sentence}"

    def sentence(self, row: Row, *, is_private: bool = False) -> str:
        words = replace(self._instance.words, is_private=is_private)
        if row.origin is None:
            return "A further rule stands in the way."
        key, part = row.origin
        if key == "copies":
            key, part = "min_copies" if self._rules.min_copies[part] else key, self._instance.goods[part]
        return " ".join(self._rules.sentences(words, key, None if part is None else [part]))

    def broken_by(self, moves: list[Move]) -> str | None:
        """The first rule that these moves would break, in its sentence."""
        if any(agent in self._team_of for agent, _, _ in moves):
            return "a team stays together"
        sentence = next(map(self.sentence, self._tally.broken(moves)), None)
        if sentence is None and not self._tally.allows(moves):
            return "someone would have too few"
        return sentence and sentence.removesuffix(".")
