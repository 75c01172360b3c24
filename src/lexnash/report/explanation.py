"""Why an agent got what it got, from exact facts about the allocation."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice
from typing import Any

from lexnash.checks.envy_screen import EnvyScreen
from lexnash.checks.fairness import BundleView, envied
from lexnash.checks.holding import Undecided
from lexnash.errors import counted, listing, printable
from lexnash.model import numbers
from lexnash.model.instance import Frozen
from lexnash.model.numbers import ZERO
from lexnash.model.objective import PowerMean
from lexnash.model.result import Result, ordinal
from lexnash.report.causes import Causes, Wish
from lexnash.report.changes import why_closed, why_moved
from lexnash.report.plain import PlainWords
from lexnash.report.reasons import Reasons
from lexnash.report.wording import percent
from lexnash.solving.unserved import RANKED_NOTHING, RULED_OUT


@dataclass(frozen=True)
class Missed:
    """A good that the agent ranked above one that it got, and what moving it alone would do.

    `gain` and `cost` are shares of the present utilities of the agent and of `giver`, the holder whose
    loss matters least. `gain` is None for an unserved agent. `rule` is what bars a plain move. If giving
    up `in_place_of` would lift that bar, the figures are for that exchange, and otherwise there are none.
    `effect` is the sign of the change in the welfare. Where that is plain Nash welfare and both stay
    served, `factor` is what the move would multiply the product of the utilities by.
    """

    good: str
    rank: int
    holders: list[str]
    rule: str | None = None
    in_place_of: str | None = None
    giver: str | None = None
    gain: Fraction | None = None
    cost: Fraction | None = None
    effect: int | None = None
    factor: Fraction | None = None


@dataclass(frozen=True)
class Envy:
    """The agent values what it could hold of `other`'s bundle `excess` above its own (None if unserved)."""

    other: str
    excess: Fraction | None
    ended_by: str | None


@dataclass(frozen=True)
class Explanation:
    """`missed` and `envies` may be cut short; the counts are whole. `envy_count` is None if undecided.

    Its text tells only of the `wishes`, which are the goods that the agent would rather have had. `more_wishes` are
    cut. Envy is told if it `shows_envy`: where goods have seats, it would only repeat that one was full.
    """

    agent: str
    received: list[tuple[str, int | None]]
    required: list[str]
    why_unserved: str | None
    missed: list[Missed]
    missed_count: int
    envies: list[Envy]
    envy_count: int | None
    why_moved: Sequence[str] = ()
    wishes: Sequence[str | Missed] = ()
    more_wishes: int = 0
    shows_envy: bool = True

    def __str__(self) -> str:
        return "\n".join(map(printable, [self.headline(), *(f"- {line}" for line in self.details())]))

    def headline(self, most: int = 12) -> str:
        goods = [
            f"{good} ({ordinal(rank)}{' choice' * bool(rank)}{', required' * (good in self.required)})"
            for good, rank in self.received
        ]
        label = "That is nothing that they ranked" if goods else "Unserved"
        unserved = f" {label}: {self.why_unserved}." if self.why_unserved else ""
        return f"{self.agent} gets {listing(goods, most) or 'nothing'}.{unserved}"

    def details(self, plain: Callable[[str], str] = str) -> list[str]:
        """`plain` rewords the lines that are not yet in the organiser's words."""
        lines = [*self.why_moved, *(own if isinstance(own, str) else plain(self._about(own)) for own in self.wishes)]
        if self.more_wishes:
            lines.append(f"{self.more_wishes:,} more that {self.agent} would rather have had, not shown here.")
        elif not self.wishes and self.received and not self.why_unserved:
            lines.append(f"There is nothing that {self.agent} would rather have had.")
        return lines + list(map(plain, self._about_envy() if self.shows_envy else ()))

    def _about_envy(self) -> list[str]:
        lines = []
        alike: dict[tuple[Fraction | None, str | None], list[str]] = {}
        for envy in self.envies:
            alike.setdefault((envy.excess, envy.ended_by), []).append(envy.other)
        for (excess, ended_by), others in alike.items():
            by = "" if excess is None else f", whose goods are worth {percent(excess)} more to {self.agent}"
            end = f"Without {ended_by} the envy would end." if ended_by else "No single good's removal ends that."
            lines.append(f"{self.agent} envies {listing(others, len(others))}{by}. {end}")
        if self.envy_count is None:
            lines.append(f"Whom {self.agent} envies under these rules was not decided.")
        elif rest := self.envy_count - len(self.envies):
            lines.append(f"{self.agent} also envies {counted(rest, 'other agent')}.")
        elif not self.envies:
            lines.append(f"{self.agent} envies nobody.")
        return lines

    def _about(self, missed: Missed) -> str:
        agent = self.agent
        text = f"{missed.good} ({ordinal(missed.rank)} choice) went to {listing(missed.holders, 4) or 'nobody'}."
        if missed.rule:
            text += f" In the way: {missed.rule}."
        if missed.effect is None:
            return text
        move = f"Taking it in place of {missed.in_place_of}" if missed.in_place_of else "Moving it"
        gain = f"serve {agent}" if missed.gain is None else f"raise {agent}'s utility by {percent(missed.gain)}"
        cost = "cost nobody anything"
        if missed.cost is not None:
            cost = (
                f"leave {missed.giver} with nothing"
                if missed.cost == 1
                else f"lower {missed.giver}'s by {percent(missed.cost)}"
            )
            cost = cost.replace("'s by", "'s utility by") if missed.gain is None else cost
        balance = {-1: "a loss", 0: "an exact tie", 1: "a gain"}[missed.effect]
        since = ""
        if missed.factor is not None and missed.effect:
            change = "fall" if missed.effect < 0 else "rise"
            since = f", as the product of the two would {change} by {percent(missed.factor - 1)}"
        return f"{text} {move} would {gain} and {cost}: {balance} overall{since}."


def explain(result: Result, agent: str, *, most: int | None = 10) -> Explanation:
    """Explain one agent's share, with up to `most` missed goods and envied agents. Print it for plain words.

    >>> import lexnash
    >>> result = lexnash.solve(lexnash.Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]]))
    >>> missed = explain(result, "a2").missed[0]
    >>> missed.good, missed.gain, missed.cost
    ('g1', Fraction(11, 9), Fraction(8, 9))
    """
    return Explainer(result).explain(result.instance.agent_names.number(agent, "agent"), most)


class Explainer:
    """Holds what the explanations of all agents share."""

    def __init__(self, result: Result) -> None:
        instance = self.instance = result.instance
        self.bundles = bundles = Frozen(instance.numbered(result.allocation))
        self.screen, self._result = EnvyScreen(instance, bundles), result
        self._objective = PowerMean(instance.entitlements, numbers.rational(result.p or 0, "p"))
        self._utilities, self._closed = self.screen.utilities, set(result.closed)
        self._envied: dict[Hashable, list[list[int]] | None] = {}
        self._givers: dict[int, int | None] = {}
        self._names: dict[int, list[str]] = {}
        self._causes = Causes(instance, bundles)
        self._taken, self._reasons = self._causes.taken, Reasons(result, self._causes)
        self._shows_envy = bool(instance.rules.copies.max(initial=0) <= 1 and instance.rules.max_goods.max() > 1)
        self._teamed = {agent for team in instance.rules.together if len(team) > 1 for agent in team}
        self.holders: list[list[int]] = [[] for _ in instance.goods]
        for agent, bundle in enumerate(bundles):
            for good in bundle:
                self.holders[good].append(agent)

    @cached_property
    def plain(self) -> PlainWords:
        return PlainWords(self.instance)

    def envied(self, agent: int) -> list[list[int]] | None:
        """The holders of each bundle that the agent envies. None if that was not decided."""
        if (viewpoint := self.screen.viewpoint(agent)) not in self._envied:
            try:
                self._envied[viewpoint] = [self.screen.holders[bundle] for bundle in envied(self.screen, agent)]
            except Undecided:
                self._envied[viewpoint] = None
        return self._envied[viewpoint]

    def explain(self, agent: int, most: int | None) -> Explanation:
        instance, valuation, bundle = self.instance, self.instance.valuations[agent], self.bundles[agent]
        bottom = len(instance.goods) + 1
        lowest = max((rank for good in bundle if (rank := valuation.rank(good))), default=bottom)
        lowest = lowest if all(map(valuation.rank, set(bundle) - instance.rules.required[agent])) else bottom
        higher = [good for good in valuation.order[valuation.tiers < lowest - 1].tolist() if good not in bundle]
        missed, told = [self._missed(agent, good) for good in islice(higher, most)], self.in_short(agent, most)
        told = told if told.shows_envy else self._with_envy(told, agent, most)
        return replace(told, missed=missed, missed_count=len(higher))

    def in_short(self, agent: int, most: int | None, *, is_private: bool = False) -> Explanation:
        """With only what its text needs."""
        instance, valuation, goods = self.instance, self.instance.valuations[agent], self.instance.goods
        bundle, wishes = valuation.best_first(self.bundles[agent]), self._causes.wishes(agent)
        told = Explanation(
            agent=instance.agents[agent],
            received=[(goods[good], valuation.rank(good)) for good in bundle],
            required=[goods[good] for good in bundle if good in instance.rules.required[agent]],
            why_unserved=self._result.why_unserved.get(instance.agents[agent]),
            missed=[], missed_count=0, envies=[], envy_count=0,
            why_moved=why_moved(self._result, self._taken, agent),
            wishes=[self._wish(agent, wish, is_private=is_private) for wish in islice(wishes, most)],
            more_wishes=sum(1 for _ in wishes),
            shows_envy=self._shows_envy and not is_private,
        )  # fmt: skip
        return self._with_envy(told, agent, most) if told.shows_envy else told

    def _with_envy(self, told: Explanation, agent: int, most: int | None) -> Explanation:
        holders = self.envied(agent)
        envies = [self._envy(agent, other) for other in islice(chain.from_iterable(holders or ()), most)]
        return replace(told, envies=envies, envy_count=None if holders is None else sum(map(len, holders)))

    def _wish(self, agent: int, wish: Wish, *, is_private: bool) -> str | Missed:
        """A good with one copy is weighed against its holder."""
        instance, good = self.instance, wish.good
        subject = f"{instance.goods[good]} ({ordinal(instance.valuations[agent].rank(good))} choice)"
        if instance.rules.copies[good] > 1 or not self.holders[good] or self._causes.cause(agent, wish).kind != "full":
            return f"{subject} {self._reasons.about(agent, wish, is_private=is_private)}"
        if is_private:
            return f"{subject} went to someone else."
        missed = self._missed(agent, good)
        return replace(missed, rule=None) if missed.effect is not None or wish.given else missed

    def private_details(self, agent: int, most: int | None) -> tuple[str, list[str]]:
        """A headline and lines that name nobody else and show nothing of anyone else's values."""
        own = self.in_short(agent, most, is_private=True)
        if own.why_unserved not in (None, RANKED_NOTHING, RULED_OUT):
            reason = "none of the goods ranked was left for them"
            if agent in self._teamed:
                reason = "they stay with their team, and no good that they ranked could be given to all of it"
            own = replace(own, why_unserved=reason)
        return self.plain(own.headline(len(own.received) + 1)), own.details()

    def _envy(self, agent: int, other: int) -> Envy:
        utility = self._utilities[agent]
        view = BundleView(self.instance, agent, utility, self.bundles[other])
        try:
            ending = next((good for good in view.part if view.without(good) <= utility), None)
        except Undecided:
            ending = None
        excess = numbers.fraction(view.worth / utility - 1) if utility else None
        return Envy(self.instance.agents[other], excess, None if ending is None else self.instance.goods[ending])

    def _missed(self, agent: int, good: int) -> Missed:
        instance, valuation = self.instance, self.instance.valuations[agent]
        if good not in self._names:
            self._names[good] = [instance.agents[each] for each in self.holders[good]]
        facts = (instance.goods[good], valuation.tier(good) + 1, self._names[good])
        if facts[0] in self._closed and instance.rules.copies[good]:
            return Missed(*facts, f"it was closed, as {why_closed(self._result, facts[0])}")
        given = None
        if (rule := self._obstacle(agent, good, None)) is not None:
            worse = [own for own in self.bundles[agent] if valuation.value(own) < valuation.value(good)]
            worse = [own for own in reversed(valuation.best_first(worse)) if own not in instance.rules.required[agent]]
            given = next((own for own in worse if self._obstacle(agent, good, own) is None), None)
            if given is None:
                # Making room in the bundle would not do, so name what else is in the way.
                further = self._obstacle(agent, good, worse[0]) if worse else rule
                return Missed(*facts, rule if further == rule else f"{rule}, and {further}")
        utility = self._utilities[agent]
        gained = valuation.value(good) - (ZERO if given is None else valuation.value(given))
        before, after = [(agent, utility)], [(agent, utility + gained)]
        giver = None if self._is_spare(good, given) else self._giver(good)
        cost = factor = None
        is_welfare = self._result.objective in (None, "nash")
        if giver is not None:
            lost, has = instance.valuations[giver].value(good), self._utilities[giver]
            before.append((giver, has))
            after.append((giver, has - lost))
            cost = numbers.fraction(lost / has if lost else ZERO)
            if self._objective.is_plain_nash and utility and cost < 1:
                factor = numbers.fraction(1 + gained / utility) * (1 - cost)
        effect = self._objective.compare(after, before)
        if effect >= 0 or not is_welfare:
            if (further := self._what_a_move_breaks(agent, good, given, giver)) is not None:
                return Missed(*facts, further)
            if not is_welfare:
                return Missed(*facts, rule)
        return Missed(
            *facts,
            rule,
            None if given is None else instance.goods[given],
            None if giver is None else instance.agents[giver],
            numbers.fraction(gained / utility) if utility else None,
            cost,
            effect,
            factor,
        )

    def _what_a_move_breaks(self, agent: int, good: int, given: int | None, giver: int | None) -> str | None:
        """A minimum, a quota, a team or an earlier place that stands in the way of a move which would gain."""
        if self.instance.rules.are_upper_limits:
            return None
        losses = [(loser, lost, -1) for loser, lost in ((agent, given), (giver, good)) if None not in (loser, lost)]
        moves: list[Any] = [(agent, good, 1), *losses]
        if any(lost in self.instance.keeps[loser] for loser, lost, _ in moves[1:]):
            return "earlier places are kept first"
        return self._reasons.broken_by(moves)

    def _obstacle(self, agent: int, good: int, given: int | None) -> str | None:
        """The rule that keeps the agent from taking `good`, after giving up `given`."""
        rules = self.instance.rules
        bundle = [good, *(own for own in self.bundles[agent] if own != given)]
        if (breach := next(rules.bundle_breaches(agent, bundle), None)) is not None:
            return breach
        if self._is_spare(good, given) or self._giver(good) is not None:
            return None
        for group in self._full_groups(good, given):
            return f"{rules.describe(rules.groups[group])} is full"
        return "required gives it to its holder" if self.holders[good] else "copies makes none of it available"

    def _full_groups(self, good: int, given: int | None) -> Sequence[int]:
        rules = self.instance.rules
        return [
            group
            for group in rules.groups_of[good]
            if sum(self._taken[each] - (each == given) for each in rules.groups[group].goods)
            >= rules.groups[group].most
        ]

    def _is_spare(self, good: int, given: int | None) -> bool:
        return self._taken[good] < self.instance.rules.copies[good] and not self._full_groups(good, given)

    def _giver(self, good: int) -> int | None:
        if good not in self._givers:

            def loss(holder: int) -> Any:
                value = self.instance.valuations[holder].value(good)
                return self._objective.marginal(holder, self._utilities[holder] - value, value)

            free = [holder for holder in self.holders[good] if good not in self.instance.rules.required[holder]]
            self._givers[good] = min(free, key=loss, default=None)
        return self._givers[good]
