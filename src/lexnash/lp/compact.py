"""The compact model: a variable for each party and good. It only finds allocations, and proves nothing.

The aims are added up with falling weights. A member's score is cut by tangents in which a good that is worth more
than the point of contact counts with its own score, so that a sliver of a top good does not pass for a bundle.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lexnash.model.aims import SERVED, WELFARE
from lexnash.model.flat import ranges
from lexnash.model.numbers import Bundles, Flags, Floats, Ints
from lexnash.pricing.market import NO_SWITCH, Market, Sparse, expanded, sparse

SIZE, CAP, SERVE, CUT, LINK = range(5)

_AIM_RATIO = 20.0
_HEAVIEST_AIM = 1e6
_WIDEST_RANGE = 60.0  # of the logarithms that the weight of an aim outweighs
_DUST = 1e-6


class Pairs(NamedTuple):
    """In the order of their teams."""

    team: Ints
    position: Ints

    def taken(self, which: Ints | Flags) -> "Pairs":
        return Pairs(self.team[which], self.position[which])


class Own(NamedTuple):
    """Rows of single teams. `number` is a cap's, a member's or a link's good, and `point` a cut's log utility."""

    team: Ints
    kind: Ints
    number: Ints
    point: Floats

    @staticmethod
    def of(team: Ints, kind: int, number: Ints | None = None, point: Floats | None = None) -> "Own":
        zeros = np.zeros(len(team), dtype=np.int64)
        return Own(
            team, zeros + kind, zeros if number is None else number, np.zeros(len(team)) if point is None else point
        )

    @staticmethod
    def joined(*parts: "Own") -> "Own":
        return Own(*map(np.concatenate, zip(*parts)))

    def taken(self, which: Ints | Flags) -> "Own":
        return Own._make(each[which] for each in self)


class Compact:
    """The first columns are the switches, and then two for each *scored* member: that it is served, and its score.

    Members are scored where their team may take several goods. For the others a pair has its own profit.
    The first rows are the market's shared ones.
    """

    def __init__(self, market: Market, *, has_welfare: bool = True) -> None:
        self._has_welfare = has_welfare and market.aims.objective == "nash"
        self.market, lists, layout = market, market.lists, market.layout
        self.list_of = np.zeros(len(layout.parties), dtype=np.int64)
        for own, teams in zip(market.list_of.tolist(), market.teams):
            self.list_of[teams] = own
        self.first, self.lengths = lists.start[self.list_of], np.diff(lists.start)[self.list_of]
        self.room, self._sizes = lists.most[self.list_of], market.shelf.sizes[self.list_of]
        scored = np.flatnonzero(self.room > 1)
        self.member_team = np.repeat(scored, self._sizes[scored])
        self._sources = ranges(lists.member_start[self.list_of[scored]], self._sizes[scored])
        self.switch_column = np.full(layout.switch_count, -1)
        self.switch_column[market.switches] = np.arange(len(market.switches))
        self.first_served = len(market.switches)
        self.first_pair = self.first_served + 2 * len(self.member_team)
        self._weigh_aims()
        entries = [(good, cap, amount) for good, own in enumerate(layout.caps_with) for cap, amount in own]
        self._caps = sparse([(good, *entry) for good, *entry in sorted(entries)])  # type: ignore[misc]
        self._cap_keys = self._caps.place * len(layout.caps) + self._caps.row
        self._cap_limits = np.array([(cap.least, cap.most) for cap in layout.caps] + [(0, 0)], dtype=float).T
        self._lay_out_shared()

    @cached_property
    def lowest_logs(self) -> Floats:
        """For each team, that of the least value above 0 in its list."""
        lists, lowest = self.market.lists, np.full(len(self.market.is_lone), np.inf)
        logs = lists.logs[: len(lists.goods)]
        np.minimum.at(lowest, self.market.owners[logs > -np.inf], logs[logs > -np.inf])
        return lowest[self.list_of]

    def _weigh_aims(self) -> None:
        market, aims = self.market, self.market.aims
        logs = market.lists.logs[market.lists.logs > -np.inf]
        self._p = float(np.clip(float(aims.mean.p), -2.0, 0.9))
        self._top = float(logs.max()) if len(logs) else 0.0
        self._bottom = max(float(logs.min(initial=self._top)), self._top - _WIDEST_RANGE / (1 + 8 * abs(self._p)))
        self.spread = self._top - float(logs.min(initial=self._top))
        self._weights = market.weights.clip(1e-3) * self._has_welfare
        widest = float(self._weights.max() * (self._score(self._top + 3) - self._score(self._bottom) + 2))
        #: For each row of the market, what a unit adds to the objective.
        self.rewards, reward = np.zeros(market.first_private), max(2 * widest, 1.0)
        self.least_reward = reward
        for row, aim in reversed(list(enumerate(aims.order, market.first_aim))):
            if aim != WELFARE:
                self.rewards[row], reward = reward / market.scale[row], min(reward * _AIM_RATIO, _HEAVIEST_AIM)
        self.penalty = reward
        units = np.array(market.units, dtype=float)
        self._bonus = units * self.rewards[market.first_aim] if SERVED in aims.order else 0 * units
        if self._p > 0:  # what having nothing would lose
            self._bonus = self._bonus + self._weights / self._p

    def _score(self, logs: Floats | float) -> Floats:
        """For a weight of 1, and less that of the most valuable good."""
        relative = np.maximum(logs, self._bottom if self._p else -np.inf) - self._top
        return np.expm1(self._p * relative) / self._p if self._p else relative

    def _lay_out_shared(self) -> None:
        """A row with a switch becomes one for each limit. `_twin[row]` is the one for the lower limit, or −1."""
        market, count = self.market, self.market.first_aim
        least, most = (np.array(each[:count], dtype=float) for each in (market.least, market.most))
        switch, self._scale = (
            np.array(market.switch[:count], dtype=np.int64),
            np.array(market.scale[:count], dtype=float),
        )
        uppers, lowers = (np.flatnonzero((switch != NO_SWITCH) & np.isfinite(limits)) for limits in (most, least))
        self.sources = np.concatenate([np.arange(count), lowers])
        self.is_lazy = np.array(market.is_lazy, dtype=bool)[self.sources]
        self._twin = np.full(count, -1)
        self._twin[lowers] = np.arange(count, len(self.sources))
        terms = sparse([
            (self.switch_column[each], own, amount)
            for row, terms in market.switch_terms.items()
            for each, amount in terms.items()
            for own in {row, self._twin[row]} - {-1}
        ])  # fmt: skip
        parts = (
            (self.switch_column[switch[uppers]], uppers, -most[uppers]),
            (self.switch_column[switch[lowers]], self._twin[lowers], -least[lowers]),
        )
        columns, rows, amounts = Sparse.joined(terms, *parts)
        self.switch_entries = Sparse(columns, rows, amounts / self._scale[self.sources[rows]])
        self.plain_most = most[self.sources] / self._scale[self.sources]  # with the switch on
        least[switch != NO_SWITCH], most[uppers] = -np.inf, 0.0
        self.least = np.append(least / self._scale, np.zeros(len(lowers)))
        self.most = np.append(most / self._scale, np.full(len(lowers), np.inf))

    def first_columns(self) -> tuple[Floats, Floats, Floats]:
        """Their profits and bounds."""
        count, shut = len(self.member_team), self.market.layout.shut
        profits = np.concatenate(
            [np.zeros(self.first_served), self._bonus[self._sources], self._weights[self._sources]]
        )
        lower = np.concatenate([np.zeros(self.first_served + count), np.full(count, -1e5)])
        may_be_on = [float(switch not in shut) for switch in self.market.switches]
        return profits, lower, np.concatenate([may_be_on, np.ones(count), np.full(count, 1e5)])

    def all_pairs(self, teams: Ints) -> Pairs:
        return Pairs(np.repeat(teams, self.lengths[teams]), ranges(self.first[teams], self.lengths[teams]))

    def pairs_of(self, bundles: Bundles) -> Pairs:
        market, group_of = self.market, self.list_of.tolist()
        held = [market.positions(own, bundles[party[0]]) for own, party in zip(group_of, market.layout.parties)]
        positions = np.array([position for bundle in held for position in bundle], dtype=np.int64)
        return Pairs(np.repeat(np.arange(len(held)), list(map(len, held))), positions)

    def allocation(self, pairs: Pairs) -> Bundles:
        parties, bundles = self.market.layout.parties, [[] for _ in range(self.market.layout.agent_count)]  # type: ignore[var-annotated]
        for team, good in zip(pairs.team.tolist(), self.market.lists.goods[pairs.position].tolist()):
            for agent in parties[team]:
                bundles[agent].append(good)
        return bundles

    def point(self, pairs: Pairs, shares: Floats) -> Floats:
        """The columns of a model over these pairs, with no member counted as served."""
        switches = self.switches_of(pairs.taken(shares > 0.5))
        return np.concatenate([switches, np.zeros(self.first_pair - len(switches)), shares])

    def switches_of(self, held: Pairs) -> Floats:
        """1 for each that has a row of its own with a sum."""
        market, entries = self.market, self.shared_entries(held)[1]
        sums = np.bincount(entries.row, entries.amount, market.first_aim)[: market.first_aim]
        return np.isin(market.switches, np.array(market.switch[: len(sums)])[sums != 0]).astype(float)

    def _logs(self, sources: Ints, pairs: Pairs) -> Floats:
        lists = self.market.lists
        return lists.logs[lists.log_start[sources] + pairs.position - self.first[pairs.team]]

    def shared_entries(self, pairs: Pairs) -> tuple[Floats, Sparse]:
        """The profit of each pair, and its entries in the shared rows."""
        market, count = self.market, len(pairs.team)
        which, rows, amounts = expanded(market.common, market.lists.goods[pairs.position])
        parts = (which, rows, amounts * self._sizes[pairs.team[which]]), expanded(market.particular, pairs.position)
        which, rows, amounts = Sparse.joined(*parts)
        profits = np.bincount(which, amounts * self.rewards[rows], count).astype(float)
        single: Ints = np.flatnonzero(self.room[pairs.team] <= 1)
        sizes = self._sizes[pairs.team[single]]
        sources = ranges(market.lists.member_start[self.list_of[pairs.team[single]]], sizes)
        single = single.repeat(sizes)
        logs = self._logs(sources, pairs.taken(single))
        is_valued = logs > -np.inf
        single, sources, logs = single[is_valued], sources[is_valued], logs[is_valued]
        profits += np.bincount(single, self._weights[sources] * self._score(logs) + self._bonus[sources], count)
        which, rows, amounts = Sparse(which, rows, amounts).taken(rows < market.first_aim)
        amounts, twice = amounts / self._scale[rows], np.flatnonzero(self._twin[rows] >= 0)
        again = which[twice], self._twin[rows[twice]], amounts[twice]
        return profits, Sparse.joined((which, rows, amounts), again)

    def own_entries(self, own: Own, pairs: Pairs) -> Sparse:
        """`place` is the index of the pair, and `row` that of the own row."""
        firsts = pairs.team.searchsorted(own.team)
        counts = pairs.team.searchsorted(own.team, "right") - firsts
        rows, places = np.repeat(np.arange(len(own.team)), counts), ranges(firsts, counts)
        kinds, numbers, goods = own.kind[rows], own.number[rows], self.market.lists.goods[pairs.position[places]]
        amounts = ((kinds == SIZE) | ((kinds == LINK) & (goods == numbers))).astype(float)
        if len(capped := np.flatnonzero(kinds == CAP)) and len(self._cap_keys):
            keys = goods[capped].astype(np.int64) * len(self.market.layout.caps) + numbers[capped]
            entries = self._cap_keys.searchsorted(keys).clip(max=len(self._cap_keys) - 1)
            amounts[capped] = np.where(self._cap_keys[entries] == keys, self._caps.amount[entries], 0)
        valued = np.flatnonzero((kinds == SERVE) | (kinds == CUT))
        logs = self._logs(self._sources[numbers[valued]], pairs.taken(places[valued]))
        is_cut = kinds[valued] == CUT
        amounts[valued] = -np.where(is_cut, self._rise(logs, own.point[rows[valued]]), logs > -np.inf)
        kept = np.abs(amounts) > _DUST
        return Sparse(places[kept], rows[kept], amounts[kept])

    def _slope(self, points: Floats) -> Floats:
        """The derivative of the score by the log utility."""
        return 1 + self._p * self._score(points)

    def _rise(self, logs: Floats, points: Floats) -> Floats:
        lifted = self._score(np.maximum(logs, points)) - self._score(points)
        return self._slope(points) * np.exp(np.minimum(logs - points, 0)) + lifted

    def own_sides(self, own: Own) -> tuple[Floats, Floats, Sparse]:
        """The limits of own rows, and their entries in the first columns."""
        lists, count = self.market.lists, len(self.member_team)
        least, most = np.full(len(own.team), -np.inf), np.zeros(len(own.team))
        size, cap, serve, cut, link = (np.flatnonzero(own.kind == kind) for kind in range(5))
        least[size], most[size] = lists.least[self.list_of[own.team[size]]], self.room[own.team[size]]
        least[cap], most[cap] = self._cap_limits[:, own.number[cap]]
        intercepts = self._score(own.point[cut]) - self._slope(own.point[cut])
        parts = (
            (self.first_served + own.number[serve], serve, np.ones(len(serve))),
            (self.first_served + own.number[cut], cut, -intercepts),
            (self.first_served + count + own.number[cut], cut, np.ones(len(cut))),
            (self.switch_column[own.number[link]], link, -np.ones(len(link))),
        )
        return np.where(least > 0, least, -np.inf), most, Sparse.joined(*parts)

    def first_rows(self, teams: Ints) -> Own:
        """The size of each team's bundle, its caps that have a minimum, and that its members are served."""
        market, members = self.market, np.flatnonzero(np.isin(self.member_team, teams))
        needy = {cap for cap, row in enumerate(market.layout.caps) if row.least}
        rules = zip(teams.tolist(), self.list_of[teams].tolist()) if needy else ()
        caps = np.array(
            [(t, c) for t, own in rules for c in market.shelf.rules[own].caps if c in needy], dtype=np.int64
        )
        is_limited = (self.room[teams] < self.lengths[teams]) | (market.lists.least[self.list_of[teams]] > 0)
        caps = caps.reshape(-1, 2).T
        return Own.joined(
            Own.of(teams[is_limited], SIZE),
            Own.of(caps[0], CAP, caps[1]),
            Own.of(self.member_team[members], SERVE, members),
        )

    def broken_caps(self, pairs: Pairs, shares: Floats) -> Own:
        """The caps without a minimum whose upper limits these shares pass."""
        caps, rules = self.market.layout.caps, self.market.shelf.rules
        which, numbers, amounts = expanded(self._caps, self.market.lists.goods[pairs.position])
        keys, index = np.unique(pairs.team[which] * len(caps) + numbers, return_inverse=True)
        team, cap = np.divmod(keys, max(1, len(caps)))
        least, most = self._cap_limits[:, cap]
        broken = np.flatnonzero((np.bincount(index, amounts * shares[which], len(keys)) > most + 1e-4) & (least <= 0))
        teams = zip(self.list_of[team[broken]].tolist(), cap[broken].tolist())
        broken = broken[np.array([caps[c].agents is None or c in rules[own].caps for own, c in teams], dtype=bool)]
        return Own.of(team[broken], CAP, cap[broken])

    def broken_links(self, pairs: Pairs, shares: Floats, switches: Floats) -> Own:
        goods = self.market.lists.goods[pairs.position].astype(np.int64)
        is_broken = shares > np.append(switches, np.inf)[self.switch_column[goods]] + 1e-2
        return Own.of(pairs.team[is_broken], LINK, goods[is_broken])

    def cuts(self, pairs: Pairs, shares: Floats, offsets: tuple[float, ...] = (0.0,)) -> Own:
        """For each scored member with a share, the cut that is lowest there, and others at these offsets from it."""
        firsts = self.member_team.searchsorted(pairs.team)
        counts = self.member_team.searchsorted(pairs.team, "right") - firsts
        members, which = ranges(firsts, counts), np.repeat(np.arange(len(firsts)), counts)
        logs = self._logs(self._sources[members], pairs.taken(which))
        is_valued = logs > -np.inf
        members, logs, amounts = members[is_valued], logs[is_valued], shares[which[is_valued]]
        scored, index = np.unique(members, return_inverse=True)
        low, high = np.full(len(scored), np.inf), np.full(len(scored), -np.inf)
        np.minimum.at(low, index, logs)
        np.maximum.at(high, index, logs + math.log(max(1, self.room.max())))
        for _ in range(24):  # the point is where the shares, each counted up to it, make one whole
            middle = (low + high) / 2
            is_above = (
                np.bincount(index, amounts * np.exp(np.minimum(logs - middle[index], 0)), len(scored)) >= 1 - 1e-9
            )
            low, high = np.where(is_above, middle, low), np.where(is_above, high, middle)
        return Own.joined(*(Own.of(self.member_team[scored], CUT, scored, low + offset) for offset in offsets))
