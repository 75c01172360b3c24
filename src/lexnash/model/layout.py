"""The rows of all rules, sorted by their shape. The engine and the checker know the rules only through this."""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lexnash.model.rows import Queue, Row, Terms, is_plain, within

_LARGEST_OWN = 2**31  # an own row is added up in machine words


class OwnRules(NamedTuple):
    """What one party's bundle must keep. `caps` are numbers in `Layout.caps`."""

    least: int
    most: int
    caps: tuple[int, ...]
    forced: frozenset[int]
    barred: frozenset[int]


def joined(agent_count: int, teams: Sequence[Sequence[int]]) -> list[list[int]]:
    """The parties. Teams that share an agent are one."""
    found = [[agent] for agent in range(agent_count)]
    for agents in teams:
        party = sorted({member for first in {found[agent][0] for agent in agents} for member in found[first]})
        for member in party:
            found[member] = party
    return [party for agent, party in enumerate(found) if party[0] == agent]


class Layout:
    """An *own* row limits one bundle, has no switch, and has no negative coefficient. All others are `shared`.

    The own rows that count all goods are merged into `least_goods` and `most_goods`, and the rest are the `caps`.
    Switches are numbered: those of the goods first, and then the others as they appear. The rows of the goods'
    copies come first among the shared ones. A *party* is a team, or an agent that is in none.
    With `queues`, nobody may be passed over, and `limits` has the shared rows that this rule speaks of.
    """

    def __init__(
        self, agent_count: int, good_count: int, rows: Iterable[Row],
        pins: Iterable[tuple[int, frozenset[int], bool]], teams: Sequence[Sequence[int]], queues: Sequence[Queue],
    ) -> None:  # fmt: skip
        self.agent_count, self.good_count, self._teams = agent_count, good_count, teams
        self.has_teams, self.has_minimums = bool(teams), False
        self.least_goods, self.most_goods = np.zeros(agent_count, np.int64), np.full(agent_count, good_count)
        self.shared: list[Row] = []
        self.queues, self.limits = queues, list[int]()
        self.caps: list[Row] = []
        self.bans: list[Row] = []  # own rows that allow no good at all, for explanations
        self.forced: list[frozenset[int]] = [frozenset()] * agent_count
        self.barred: list[frozenset[int]] = [frozenset()] * agent_count
        self._switches: dict[Hashable, int] = {}
        self._lowest: dict[int, tuple[Terms | None, int]] = {}
        for agent, goods, is_held in pins:
            sets = self.forced if is_held else self.barred
            sets[agent] = sets[agent] | goods if sets[agent] else goods  # so that agents may share one
        for given in rows:
            row, first = self._tamed(given), len(self.shared)
            self.has_minimums |= row.least > 0 or self._is_signed(row)
            if row.each_agent:
                self._add_own(row)
            else:
                self._add_shared(row)
            if given.most < math.inf or first < good_count:
                self.limits += range(first, len(self.shared))
        self.switch_count = good_count + len(self._switches)

    @cached_property
    def signed(self) -> list[bool]:
        return list(map(self._is_signed, self.shared))

    def _is_signed(self, row: Row) -> bool:
        """Whether handing out one more good could lower its sum."""
        if id(row.agents) not in self._lowest:
            self._lowest[id(row.agents)] = row.agents, min((row.agents or {}).values(), default=0)
        return bool(row.switches) or min(self._lowest[id(row.agents)][1], 0, *(row.goods or {}).values()) < 0

    def _tamed(self, row: Row) -> Row:
        """The same row, without the limits that no sum comes near, as those need not fit a machine word."""
        if row.most < 0 and not self._is_signed(row):
            return row._replace(least=1, most=0)
        if any(_LARGEST_OWN < abs(limit) < math.inf for limit in (row.least, row.most)):
            beyond = self._reach(row) + 1
            least, most = (max(-beyond, min(limit, beyond)) for limit in (row.least, row.most))
            return row._replace(least=least, most=math.inf if most == beyond else most)
        return row

    def _add_own(self, row: Row) -> None:
        is_own = row.switch is None and not self._is_signed(row)
        if is_own and row.agents is not None and not is_plain(row.agents) and min(row.agents.values()) > 0:
            alike: dict[int, dict[int, int]] = {}
            for agent, amount in row.agents.items():
                alike.setdefault(amount, {})[agent] = 1
            for amount, agents in alike.items():
                least, most = within(max(row.least, 0), row.most, amount)
                self._add_own(row._replace(agents=agents, least=least, most=most))
        elif not (is_own and is_plain(row.agents)) or max((row.goods or {}).values(), default=1) >= _LARGEST_OWN:
            for agent in range(self.agent_count) if row.agents is None else row.agents:
                switch = row.switch if row.switch is None or type(row.switch) is int else (row.switch, agent)
                self._add_shared(row._replace(agents={agent: row.of_agent(agent)}, each_agent=False, switch=switch))
        elif row.goods is None:
            who = slice(None) if row.agents is None else list(row.agents)
            self.bans += [row] * (row.most < 1)
            self.least_goods[who] = self.least_goods[who].clip(min=max(row.least, 0))
            self.most_goods[who] = self.most_goods[who].clip(max=min(row.most, self.good_count))
        else:
            self.caps.append(row._replace(least=max(row.least, 0)))

    def _add_shared(self, row: Row) -> None:
        if row.switches:
            row = row._replace(switches={self._number(key): amount for key, amount in row.switches.items()})
        if row.switch is not None:
            row = row._replace(switch=self._number(row.switch))
            # A switch scales the limits, so they must be finite to show anything. A closed good's own row is enough.
            is_of_a_good = row.agents is not None and type(row.switch) is int and row.goods == {row.switch: 1}
            if not is_of_a_good or len(self.shared) < self.good_count:
                reach = self._reach(row)
                row = row._replace(least=max(row.least, -reach), most=min(row.most, reach))
        self.shared.append(row)

    def _number(self, key: Hashable) -> int:
        return key if type(key) is int else self.good_count + self._switches.setdefault(key, len(self._switches))

    def _reach(self, row: Row) -> int:
        """No sum of the row is further from 0."""
        agents = self.agent_count if row.agents is None else sum(map(abs, row.agents.values()))
        goods = self.good_count if row.goods is None else sum(map(abs, row.goods.values()))
        return agents * goods + sum(map(abs, row.switches.values()))

    def is_within(self, inner: int, outer: int) -> bool:
        """Whether the second of two shared rows counts every pair that the first does."""
        first, second = self.shared[inner], self.shared[outer]
        if not self.goods_of(first).keys() <= self.goods_of(second).keys():
            return False
        if second.agents is None or first.agents is second.agents or len(second.agents) == self.agent_count:
            return True
        return first.agents is not None and first.agents.keys() <= second.agents.keys()

    def is_nested(self, inner: int, outer: int, do_all_nest: bool) -> bool:
        """Whether the first row is within the second, and no other such row overlaps it without nesting."""
        is_of_copies = inner < self.good_count and self.shared[inner].agents is self.shared[outer].agents is None
        return (do_all_nest or is_of_copies) and self.is_within(inner, outer)

    def goods_of(self, row: Row) -> Terms:
        return self._every_good if row.goods is None else row.goods

    @cached_property
    def _every_good(self) -> Terms:
        return dict.fromkeys(range(self.good_count), 1)

    @cached_property
    def switch_rows(self) -> dict[int, list[int]]:
        """Each switch that is in use → the shared rows that it turns on or is counted in."""
        found: dict[int, list[int]] = {}
        for index, row in enumerate(self.shared):
            for switch in {row.switch, *row.switches} - {None}:
                found.setdefault(switch, []).append(index)
        return found

    @cached_property
    def counting_switches(self) -> list[int]:
        return [number for number, row in enumerate(self.shared) if row.switches]

    @cached_property
    def closable(self) -> frozenset[int]:
        """The goods that nobody holds while their switch is off."""
        return frozenset(good for good in range(self.good_count) if self.shared[good].switch == good)

    @cached_property
    def shut(self) -> frozenset[int]:
        """The switches that can only be off, since one of their rows has its lower limit above its upper one."""
        return frozenset(row.switch for row in self.shared if row.switch is not None and row.least > row.most)

    @cached_property
    def common(self) -> list[list[tuple[int, int]]]:
        """For each good, its (row, coefficient) in the shared rows that treat all agents alike."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.good_count)]
        for index, row in enumerate(self.shared):
            for good, coefficient in self.goods_of(row).items() if row.agents is None else ():
                found[good].append((index, coefficient))
        return found

    @cached_property
    def audiences(self) -> list[list[int]]:
        """The other shared rows, in lists that have the same terms for the agents."""
        found: dict[int, list[int]] = {}
        for index, row in enumerate(self.shared):
            if row.agents is not None:
                found.setdefault(id(row.agents), []).append(index)
        return list(found.values())

    @cached_property
    def by_audience(self) -> list[dict[int, list[tuple[int, int]]]]:
        """For each audience, good → its (row, coefficient)."""
        found: list[dict[int, list[tuple[int, int]]]] = [{} for _ in self.audiences]
        for own, rows in zip(found, self.audiences):
            for row in rows:
                for good, coefficient in self.goods_of(self.shared[row]).items():
                    own.setdefault(good, []).append((row, coefficient))
        return found

    @cached_property
    def _memberships(self) -> dict[int, tuple[tuple[int, int], ...]]:
        found: dict[int, list[tuple[int, int]]] = {}
        for audience, rows in enumerate(self.audiences):
            for agent, coefficient in (self.shared[rows[0]].agents or {}).items():
                found.setdefault(agent, []).append((audience, coefficient))
        return {agent: tuple(own) for agent, own in found.items()}

    def memberships(self, party: Sequence[int]) -> dict[int, int]:
        """Audience → the party's coefficient in its rows."""
        total: dict[int, int] = {}
        for agent in party:
            for audience, coefficient in self._memberships.get(agent, ()):
                total[audience] = total.get(audience, 0) + coefficient
        return total

    @cached_property
    def common_caps(self) -> tuple[int, ...]:
        return tuple(index for index, cap in enumerate(self.caps) if cap.agents is None)

    @cached_property
    def _personal_caps(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = {}
        for index, cap in enumerate(self.caps):
            for agent in cap.agents or ():
                found.setdefault(agent, []).append(index)
        return found

    def caps_of(self, agent: int) -> tuple[int, ...]:
        return (*self.common_caps, *self._personal_caps[agent]) if agent in self._personal_caps else self.common_caps

    def crowded_out(self, caps: Iterable[int], held: Collection[int]) -> frozenset[int]:
        """The goods for which these caps have no room beside those held."""
        rooms = ((self.caps[cap], self.caps[cap].most - sum(map(self.caps[cap].of_good, held))) for cap in caps)
        return frozenset(good for row, room in rooms for good, amount in self.goods_of(row).items() if amount > room)

    @cached_property
    def caps_with(self) -> list[list[tuple[int, int]]]:
        """For each good, its (cap, coefficient)."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(self.good_count)]
        for index, cap in enumerate(self.caps):
            for good, coefficient in self.goods_of(cap).items():
                found[good].append((index, coefficient))
        return found

    def own_rules(self, party: Sequence[int]) -> OwnRules:
        if len(party) == 1:
            (agent,) = party
            least, most = self.least_goods.item(agent), self.most_goods.item(agent)
            return OwnRules(least, most, self.caps_of(agent), self.forced[agent], self.barred[agent])
        lows, highs, caps, forced, barred = zip(*(self.own_rules([agent]) for agent in party))
        pins = (frozenset().union(*each) for each in (forced, barred))
        return OwnRules(max(lows), min(highs), tuple(sorted(set().union(*caps))), *pins)

    def signature(self, agent: int) -> Hashable:
        """Equal for agents that no row tells apart."""
        return self.own_rules([agent]), self._memberships.get(agent), self._standings.get(agent)

    @cached_property
    def _standings(self) -> dict[int, tuple[tuple[int, int], ...]]:
        found: dict[int, list[tuple[int, int]]] = {}
        for number, queue in enumerate(self.queues):
            for agent, tier in queue.tiers.items():
                found.setdefault(agent, []).append((number, tier))
        return {agent: tuple(own) for agent, own in found.items()}

    @cached_property
    def parties(self) -> list[list[int]]:
        return joined(self.agent_count, self._teams)

    @cached_property
    def is_packing(self) -> bool:
        """Whether each row is a plain count with only an upper limit, over all agents or within every bundle."""
        rows = (*self.shared, *self.caps)
        return not (self.has_minimums or self.has_teams or self.queues) and all(
            r.agents is None and is_plain(r.goods) for r in rows
        )

    @cached_property
    def has_crossed_limits(self) -> bool:
        """A row has one price, which cannot show that its own two limits cross."""
        return any(row.least > row.most and row.switch is None for row in self.shared)
