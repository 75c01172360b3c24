"""What each party may take, and what that adds to the rows, as flat arrays."""

import copy
import itertools
import math
from typing import Any

import numpy as np

from lexnash.clock import Clock
from lexnash.model.flat import ranges
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles, Flags, Floats, Ints

NOTHING = -1


def running(values: np.ndarray) -> np.ndarray:
    """Entry k is the sum of the first k values."""
    sums = np.zeros(len(values) + 1, dtype=np.int64 if values.dtype == bool else values.dtype)
    values.cumsum(out=sums[1:])
    return sums


def runs(*keys: Ints) -> tuple[Ints, Ints]:
    """For each position of sorted keys, where the run of equal ones starts and ends."""
    is_new = np.zeros(len(keys[0]), dtype=bool)
    is_new[:1] = True
    for key in keys:
        is_new[1:] |= key[1:] != key[:-1]
    edges, run = np.append(np.flatnonzero(is_new), len(is_new)), np.cumsum(is_new) - 1
    return edges[run], edges[run + 1]


class Options:
    """An *option* is a party with a good, or with NOTHING. Those of party k are from `start[k]`, best first.

    `rank` is that which the party's first member gives the good, or 0. An option `is_possible` if the party's own
    rules let it hold just that, and `is_claim` if it could be passed over there. A *term* is what an option adds to a
    shared row, and the terms are sorted by row and option.
    """

    def __init__(self, instance: Instance, clock: Clock) -> None:
        self.instance, self.layout, self._clock = instance, instance.rules.layout, clock
        self.teams = self.layout.parties
        self.leader = np.array([team[0] for team in self.teams])
        self.is_team = np.array([len(team) > 1 for team in self.teams])
        self.is_required = np.array([any(map(self.layout.forced.__getitem__, team)) for team in self.teams])
        self._list()
        self._list_terms()

    def _list(self) -> None:
        flat, layout, count = self.instance.flat, self.layout, len(self.teams)
        is_special = self.is_team | (layout.most_goods[self.leader] < 1)
        is_special |= self.is_required | bool(layout.caps)
        lengths = np.where(is_special, 0, flat.lengths[self.leader])
        positions = ranges(flat.start[self.leader], lengths)
        party, plain = np.repeat(np.arange(count), lengths), np.flatnonzero(~is_special)
        parts: list[tuple[Any, ...]] = [
            (party, flat.goods[positions], flat.tiers[positions] + 1, 1 + 0 * party, 1 + 0 * party)
        ]
        if any(layout.barred):
            is_allowed = ~flat.marks(layout.barred, self.instance.valuations)[positions]
            parts[0] = tuple(column[is_allowed] for column in parts[0])
        if self.instance.rules.may_need_unranked:
            parts.append(self._unranked(plain, party, flat.goods[positions]))
        parts.append((plain, NOTHING + 0 * plain, 0 * plain, layout.least_goods[self.leader[plain]] < 1, 0 * plain))
        special = self._clock.watch(np.flatnonzero(is_special).tolist(), "listing the choices")
        parts.append(tuple(np.array([own for k in special for own in self._of(k)], np.int64).reshape(-1, 5).T))
        party, good, rank, is_possible, is_claim = map(np.concatenate, zip(*parts))
        order = np.lexsort((rank, rank == 0, party))
        self.party, self.good, self.rank = party[order], good[order].astype(np.int64), rank[order]
        self.is_possible = (is_possible[order] > 0) & (layout.least_goods[self.leader[self.party]] <= 1)
        self.is_claim = is_claim[order] > 0
        self.origin = np.arange(len(order))  # its number before any was left out
        self._find_edges()
        self._worse = self._worse_to_teams()

    def _find_edges(self) -> None:
        self.start = self.party.searchsorted(np.arange(len(self.teams) + 1))
        self.end = self.start[self.party + 1]
        #: The options from this one to `end` are worse. For a team, `_worse` lists those that are so to every member.
        self.worse_from = np.where(self.is_team[self.party], self.end, runs(self.party, self.rank)[1])

    def only(self, is_possible: Flags, is_claim: Flags) -> "Options":
        """With just the options that are either. Each party must keep one."""
        new, is_kept = copy.copy(self), is_possible | is_claim
        number = np.cumsum(is_kept) - 1
        new.party, new.good, new.rank = self.party[is_kept], self.good[is_kept], self.rank[is_kept]
        new.origin, new.is_possible, new.is_claim = self.origin[is_kept], is_possible[is_kept], is_claim[is_kept]
        new._find_edges()
        pairs, terms = is_kept[self._worse[0]] & is_kept[self._worse[1]], is_kept[self.term_option]
        new._worse = number[self._worse[0][pairs]], number[self._worse[1][pairs]]
        new.term_option, new.term_row = number[self.term_option[terms]], self.term_row[terms]
        new.term_amount, new.row_start = self.term_amount[terms], running(terms)[self.row_start]
        return new

    def _unranked(self, plain: Ints, party: Ints, ranked: Ints) -> tuple[Any, ...]:
        self._clock.check(len(plain) * self.layout.good_count * 2e-6)  # for all that is set up from them
        is_offered = np.zeros((len(self.teams), self.layout.good_count), dtype=bool)
        is_offered[plain] = True
        is_offered[party, ranked] = False
        for k in plain.tolist() if any(self.layout.barred) else ():
            is_offered[k, list(self.layout.barred[self.leader[k]])] = False
        party, good = np.nonzero(is_offered)
        return party, good, 0 * party, 1 + 0 * party, 0 * party

    def _of(self, party: int) -> list[tuple[int, int, int, bool, bool]]:
        """The options of a team, or of an agent with rules of its own."""
        layout, team = self.layout, self.teams[party]
        rules, valuations = layout.own_rules(team), [self.instance.valuations[agent] for agent in team]
        caps = [layout.caps[cap] for cap in rules.caps]
        needs = [cap for cap in caps if cap.least > 0]
        wanted = [set(valuation.order.tolist()) for valuation in valuations]
        if self.instance.rules.may_need_unranked:
            goods = set(range(layout.good_count))
        else:
            goods = set.intersection(*(own | layout.forced[agent] for own, agent in zip(wanted, team)))
        goods &= rules.forced or goods
        goods -= rules.barred
        found = [(party, NOTHING, 0, rules.least < 1 and not rules.forced and not needs, False)]
        for good in sorted(goods) if rules.most > 0 and len(rules.forced) <= 1 else ():
            if all(amount <= layout.caps[cap].most for cap, amount in layout.caps_with[good] if cap in rules.caps):
                is_enough = rules.least <= 1 and all(cap.of_good(good) >= cap.least for cap in needs)
                is_claim = not rules.forced and all(good in own for own in wanted)
                found.append((party, good, valuations[0].rank(good) or 0, is_enough, is_claim))
        return found

    def _worse_to_teams(self) -> tuple[Ints, Ints]:
        claims, others = [self.start[:0]], [self.start[:0]]
        for party in self._clock.watch(np.flatnonzero(self.is_team).tolist(), "listing the choices"):
            first, goods = self.start[party], self.good[self.start[party] : self.start[party + 1]].tolist()
            ranks = np.array([[self.rank_of(agent, good) or math.inf for good in goods] for agent in self.teams[party]])
            own = np.flatnonzero(self.is_claim[first : first + len(goods)])
            claim, other = np.nonzero((ranks[:, own, None] < ranks[:, None, :]).all(axis=0))
            claims.append(first + own[claim])
            others.append(first + other)
        return np.concatenate(claims), np.concatenate(others)

    def rank_of(self, agent: int, good: int) -> int:
        return (good != NOTHING and self.instance.valuations[agent].rank(good)) or 0

    def _list_terms(self) -> None:
        layout, holding = self.layout, np.flatnonzero(self.good != NOTHING)
        common = [term for own in layout.common for term in own]
        first = running(np.array([len(own) for own in layout.common], dtype=np.int64))
        counts = np.diff(first)[self.good[holding]]
        which = ranges(first[self.good[holding]], counts)
        own = [] if not layout.audiences else list(self._terms_of_audiences(holding))
        largest = max((term[-1] for term in itertools.chain(common, own)), default=1)
        kind = np.int64 if largest * layout.agent_count * (layout.good_count + 1) < 2**59 else object
        option = np.repeat(holding, counts)
        sizes = np.array(list(map(len, self.teams)))[self.party[option]]
        columns = [
            np.append(ours, np.array([term[place] for term in own], dtype=ours.dtype))
            for place, ours in enumerate(
                (
                    option,
                    np.array([row for row, _ in common], dtype=np.int64)[which],
                    np.array([amount for _, amount in common], dtype=kind)[which] * sizes.astype(kind),
                )
            )
        ]
        order = np.lexsort((columns[0], columns[1]))
        self.term_option, self.term_row, self.term_amount = (column[order] for column in columns)
        self.row_start = self.term_row.searchsorted(np.arange(len(layout.shared) + 1))
        #: No sum of a row comes near this, and so it stands for "no limit".
        self.beyond = beyond = 2 * int(self.term_amount.sum()) + 2
        #: No option adds more to all rows together.
        self.heaviest = int(self.term_amount.max(initial=0)) * int(np.bincount(self.term_option).max(initial=0))
        self.least = np.array([min(max(row.least, 0), beyond) for row in layout.shared], dtype=kind)
        self.most = np.array([min(row.most, beyond) for row in layout.shared], dtype=kind)
        self.switch = np.array([-1 if row.switch is None else row.switch for row in layout.shared], dtype=np.int64)

    def _terms_of_audiences(self, holding: Ints) -> Any:
        layout = self.layout
        memberships = [layout.memberships(team).items() for team in self.teams]
        pairs = zip(holding.tolist(), self.party[holding].tolist(), self.good[holding].tolist())
        for option, party, good in self._clock.watch(pairs, "listing the choices"):
            for audience, count in memberships[party]:
                for row, amount in layout.by_audience[audience].get(good, ()):
                    yield option, row, count * amount

    def loads(self, is_taken: Flags) -> np.ndarray:
        """What these options add to each row."""
        sums = running(self.term_amount * is_taken[self.term_option])[self.row_start]
        return sums[1:] - sums[:-1]

    def rough_loads(self, shares: Floats) -> Floats:
        return np.bincount(
            self.term_row, self.term_amount.astype(float) * shares[self.term_option], len(self.least)
        ).astype(float)

    def added_to(self, row: int) -> np.ndarray:
        """By each option."""
        amounts, terms = np.zeros(len(self.good), self.term_amount.dtype), slice(*self.row_start[row : row + 2])
        amounts[self.term_option[terms]] = self.term_amount[terms]
        return amounts

    def counts(self, is_counted: Flags) -> Ints:
        """For each party, how many of its options are marked."""
        return np.add.reduceat(is_counted, self.start[:-1], dtype=np.int64)

    def worse_than(self, is_met: Flags) -> Flags:
        """The options that are worse to their party than one of these."""
        first = np.minimum.reduceat(np.where(is_met, self.worse_from, self.end), self.start[:-1])
        is_worse = np.arange(len(is_met)) >= first[self.party]
        is_worse[self._worse[1][is_met[self._worse[0]]]] = True
        return is_worse

    def discontent(self, shares: Floats) -> Floats:
        """For each claim, the share that its party has of worse options."""
        sums = running(shares)
        of_teams = np.bincount(self._worse[0], shares[self._worse[1]], len(shares))
        return (sums[self.end] - sums[self.worse_from] + of_teams) * self.is_claim

    def marked(self, chosen: Ints) -> Flags:
        is_chosen = np.zeros(len(self.good), dtype=bool)
        is_chosen[chosen] = True
        return is_chosen

    def bundles(self, chosen: Ints) -> Bundles:
        """From an option for each party."""
        bundles: Bundles = [[]] * self.layout.agent_count
        for team, good in zip(self.teams, self.good[chosen].tolist()):
            for agent in team:
                bundles[agent] = [] if good == NOTHING else [good]
        return bundles

    def chosen(self, bundles: Bundles) -> Ints:
        """The reverse, for a valid allocation."""
        held = np.array([(bundles[agent] or [NOTHING])[0] for agent in self.leader.tolist()])
        return np.flatnonzero(self.good == held[self.party])
