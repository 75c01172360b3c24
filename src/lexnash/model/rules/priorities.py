"""The other side's rankings of the agents. The rule is that nobody is passed over."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.model.names import as_list, as_name, is_list
from lexnash.model.rows import Queue
from lexnash.model.rules.caps import Groups
from lexnash.model.rules.friends import Friends
from lexnash.model.rules.load import Load
from lexnash.model.rules.quotas import Quotas
from lexnash.model.rules.rivals import Rivals
from lexnash.model.rules.rule import NO_LIMIT, Allocation, Rule, breach
from lexnash.model.rules.running import Running
from lexnash.model.words import Origin, Words


class Priorities(Rule):
    """`rankings` are in the order of their first goods, and `of_good` has each good's, or None."""

    keys = ("priorities",)

    def read(self, spec: Mapping[str, Any]) -> None:
        raw, goods = spec.get("priorities"), self.scope.goods
        if isinstance(raw, Mapping):
            found = [self._named(as_name(name, "priorities"), ranking) for name, ranking in raw.items()]
        elif raw is None or (is_list(raw) and not len(raw)):
            found = []
        else:
            found = [self._queue("", tuple(range(len(goods))), raw, "priorities")]
        self.rankings = sorted(found, key=lambda queue: min(queue.goods, default=len(goods)))
        self.of_good: list[Queue | None] = [None] * len(goods)
        for queue in self.rankings:
            for good in queue.goods:
                if (other := self.of_good[good]) is not None:
                    raise InputError(
                        f"priorities: {self.good(good)} has two rankings, that of {quoted(other.name)} and that of "
                        f"{quoted(queue.name)}. Keep one."
                    )
                self.of_good[good] = queue
        if self.rankings:
            self._check_other_rules()

    def _named(self, name: str, ranking: object) -> Queue:
        groups, numbers = self.scope.rule(Groups).caps, self.scope.goods.numbers
        meanings = {tuple(sorted(cap.goods)) for cap in groups if cap.name == name}
        meanings |= {(numbers[name],)} if name in numbers else set()
        if not meanings:
            hint = suggestion(name, [*numbers, *(cap.name for cap in groups)])
            if not hint and name in self.scope.agents.numbers:
                hint = " It is an agent. Each good or group ranks the agents, not the other way round."
            raise InputError(f"priorities: {quoted(name)} is no good and no group.{hint}")
        if len(meanings) > 1:
            raise InputError(f"priorities: {quoted(name)} is the name of several goods or groups. Rename one.")
        return self._queue(name, meanings.pop(), ranking, f"priorities of {quoted(name)}")

    def _queue(self, name: str, goods: tuple[int, ...], raw: object, place: str) -> Queue:
        entries = as_list(raw, place, "agents")
        ties = [as_list(e, place, "agents") if type(e) is not str and _is_a_tie(e) else (e,) for e in entries]
        agents = self.scope.agents.distinct([agent for tie in ties for agent in tie], place)
        ties = [tie for tie in ties if len(tie)]
        tiers = [tier for tier, tie in enumerate(ties) for _ in tie]
        return Queue(name, goods, dict(zip(agents, tiers)), len(ties))

    def _check_other_rules(self) -> None:
        scope = self.scope
        if len(scope.goods) > 1 and scope.rule(Load).most.max() > 1:
            raise InputError("priorities need everyone to take at most one good. Pass --max-goods 1.")
        others = [kind.keys[0] for kind in (Friends, Running) if any(scope.rule(kind).written().values())]
        for quota in scope.rule(Quotas).quotas:
            if quota.has_share or quota.or_none or min(quota.amounts.values(), default=0) < 0:
                what = "a share" if quota.has_share else "or_none" if quota.or_none else "a sum with negative numbers"
                others.append(f"{what} in {quota.title}")
        if others:
            raise InputError(
                f"priorities do not go with {listing(others)}: under such a rule it is not clear who could take "
                "whose place. Drop one of the two."
            )

    def written(self) -> dict[str, Any]:
        lists = {queue.name: self._written(queue) for queue in self.rankings}
        return {"priorities": lists.get("", lists)}

    def _written(self, queue: Queue) -> list[Any]:
        if len(queue.tiers) == queue.last:
            return list(map(self.scope.agents.names.__getitem__, queue.tiers))
        ties: list[list[str]] = [[] for _ in range(queue.last)]
        for agent, tier in queue.tiers.items():
            ties[tier].append(self.agent(agent))
        return [tie[0] if len(tie) == 1 else tie for tie in ties]

    def origin(self, words: Words) -> Origin | None:
        """None if it is not known, or if it is that of priorities which were replaced since."""
        return words.origin if words.origin and words.origin.priorities == self.written()["priorities"] else None

    def sentences(self, words: Words, key: str, parts: Sequence[Any] | None) -> Iterator[str]:
        names = [queue.name for queue in self.rankings if parts is None or queue.name in parts]
        if not self.rankings[0].name:
            yield f"The {words.agents} have an order of priority, and nobody is passed over for someone lower in it."
            if not words.is_private and (origin := self.origin(words)) and origin.text:
                yield origin.text
        elif len(names) > 4 and parts is None and None not in self.of_good:
            yield f"Each {words.good} has a ranking of the {words.agents}, and passes nobody over for someone lower."
        else:
            ranks = "ranks" if len(names) == 1 else "each rank"
            yield f"{listing(names)} {ranks} the {words.agents}, and nobody is passed over there for someone lower."

    def queues(self) -> list[Queue]:
        return self.rankings

    def rivals_in(self, allocation: Allocation) -> Rivals:
        return Rivals(self.scope, self.of_good, allocation)

    def breaches(self, allocation: Allocation) -> Iterator[str]:
        if self.rankings and allocation.sizes.max() <= 1:  # otherwise max_goods is broken, and says so
            for party, good, rivals in self.rivals_in(allocation).passed_over():
                queue, who = self.of_good[good], listing(list(map(self.agent, party)))
                assert queue is not None
                held = {rival: own for rival in rivals for own in allocation.bundles[rival] if own != good}
                by = [self.agent(rival) for rival in rivals if rival not in held]
                by += [f"{self.agent(rival)} (holding {self.good(own)})" for rival, own in held.items()]
                ranking, s = (
                    f"the ranking of {queue.name}" if queue.name else "the order of priority",
                    "s" * (not by[1:]),
                )
                text = f"{who} {'is' if len(party) == 1 else 'are'} passed over at {self.good(good)} by {listing(by)}"
                text += f", who stand{s} lower in {ranking}"
                if held:
                    text += f" and use{s} the places of the same {self._shared(good, set(held.values()))}"
                yield breach(text, "priorities", queue.name, who, (self.good(good), list(map(self.agent, rivals))))

    def _shared(self, good: int, others: set[int]) -> str:
        """The kind of limit that makes rivals of those who hold the other goods."""
        groups = self.scope.rule(Groups)
        limits = {k for k in groups.of_good[good] if groups.caps[k].most < NO_LIMIT}
        kinds = {"quota" if limits.isdisjoint(groups.of_good[other]) else "group" for other in others}
        return " or ".join(sorted(kinds))


def _is_a_tie(entry: object) -> bool:
    return is_list(entry) or isinstance(entry, set | frozenset)
