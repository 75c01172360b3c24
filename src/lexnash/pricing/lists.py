"""What each kind of party may hold, as flat arrays: its goods, their values, and its own limits."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.model.flat import ranges
from lexnash.model.instance import Instance
from lexnash.model.layout import Layout
from lexnash.model.numbers import ROUNDOFF, Flags, Floats, Ints
from lexnash.model.rows import is_plain

UNRANKED_TIER = 2**30

_MANY_WAYS = 3000  # of choosing within a tie, past which a party's caps are priced and not searched


class Lists(NamedTuple):
    """List k has the *positions* `start[k]` to `start[k + 1]`. A lone agent's are in falling order of value.

    A *slot* is a run of positions whose goods the party cannot tell apart, and is named by its first position.
    """

    start: Any
    goods: Any
    opens_slot: Any
    signature: Any  # of each position, in `Caps`
    is_forced: Any
    rest: Any  # at least the logarithm of a lone agent's value for its list from here on
    logs: Any  # a member's value of the j-th good of its list is at log_start[member] + j
    log_start: Any
    member_start: Any
    least: Any
    most: Any
    first_cap: Any
    cap_count: Any
    needy: Any  # how many of its caps have a minimum; these come first
    has_forced: Any
    magnitude: Any  # its largest |logarithm|, which scales its rounding errors


class Caps(NamedTuple):
    """A good with signature s adds `amount` to each `cap` from `start[s]` to `start[s + 1]`, counted from the party's
    first. The *homes* are plain caps that do not overlap, and `home[s]` is the good's, or −1."""

    least: Any
    most: Any
    start: Any
    cap: Any
    amount: Any
    home: Any


class _Pairs(NamedTuple):
    owner: Ints
    good: Ints
    tier: Ints
    log: Floats

    def taken(self, which: Any) -> "_Pairs":
        return _Pairs(*(each[which] for each in self))


class Shelf:
    """The lists of some parties. `is_loose` marks those whose caps are left out, for prices to keep."""

    def __init__(self, instance: Instance, parties: Sequence[list[int]], clock: Clock) -> None:
        self._instance, self._layout, self.parties, self._clock = instance, instance.rules.layout, parties, clock
        self.rules = [self._layout.own_rules(party) for party in clock.watch(parties, "listing the choices")]
        self._profiles: dict[tuple[int, ...], int] = {}
        self._profile = np.array([self._profiles.setdefault(own.caps, len(self._profiles)) for own in self.rules])
        self.sizes = np.fromiter(map(len, parties), np.int64, len(parties))
        pairs = self._allowed(self._all_pairs())
        self.caps, self.cap_numbers, signatures = self._lay_out_caps()
        signature = signatures[self._profile[pairs.owner], pairs.good] if self._layout.caps else None
        most = np.minimum([own.most for own in self.rules], np.bincount(pairs.owner, minlength=len(parties)))
        self.is_loose = np.zeros(len(parties), dtype=bool)
        if signature is not None:
            pairs, signature = self._sorted_into_slots(pairs, signature, most)
        self.tiers, self.lists = pairs.tier, self._lists(pairs, signature, most)

    def _all_pairs(self) -> _Pairs:
        flat, instance = self._instance.flat, self._instance
        lone = np.flatnonzero(self.sizes == 1)
        agents = np.array([self.parties[party][0] for party in lone.tolist()], dtype=np.int64)
        is_everyone = np.array_equal(agents, np.arange(len(flat.lengths)))
        places = slice(None) if is_everyone else ranges(flat.start[agents], flat.lengths[agents])
        owner = np.repeat(lone.astype(np.int32), flat.lengths[agents])
        parts = [_Pairs(owner, flat.goods[places], flat.tiers[places], flat.logs()[places])]
        for party, members in self._clock.watch(enumerate(self.parties), "listing the choices"):
            if len(members) > 1:
                parts.append(self._pairs_of_team(party, members))
            elif instance.rules.may_need_unranked or self.rules[party].forced:
                is_extra = self._may_be_unranked(members[0])
                is_extra[instance.valuations[members[0]].order] = False
                goods = np.flatnonzero(is_extra).astype(np.int32)
                tiers, logs = np.full(len(goods), UNRANKED_TIER, np.int32), np.full(len(goods), -np.inf)
                parts.append(_Pairs(np.full(len(goods), party, np.int32), goods, tiers, logs))
        if len(parts) == 1:
            return parts[0]
        pairs = _Pairs(*map(np.concatenate, zip(*parts)))
        return pairs.taken(np.argsort(pairs.owner, kind="stable"))

    def _may_be_unranked(self, agent: int) -> Flags:
        allowed = np.full(self._layout.good_count, self._instance.rules.may_need_unranked)
        allowed[list(self._layout.forced[agent])] = True
        return allowed

    def _pairs_of_team(self, party: int, members: list[int]) -> _Pairs:
        """A tier is a set of goods that every member values alike."""
        tiers = np.full((self._layout.good_count, len(members)), UNRANKED_TIER, np.int32)
        allowed = np.ones(len(tiers), dtype=bool)
        for place, agent in enumerate(members):
            valuation = self._instance.valuations[agent]
            tiers[valuation.order, place] = valuation.tiers
            allowed &= self._may_be_unranked(agent) | (tiers[:, place] < UNRANKED_TIER)
        goods = np.flatnonzero(allowed)
        goods = goods[np.lexsort((*tiers[goods].T, tiers[goods].min(axis=1)))].astype(np.int32)
        tier = np.cumsum(np.diff(tiers[goods], axis=0, prepend=-1).any(axis=1), dtype=np.int32)
        return _Pairs(np.full(len(goods), party, np.int32), goods, tier, self._logs_of(members[0], goods))

    def _logs_of(self, agent: int, goods: Ints) -> Floats:
        valuation, logs = self._instance.valuations[agent], np.full(self._layout.good_count, -np.inf)
        logs[valuation.order] = valuation.logs
        return logs[goods]

    def _allowed(self, pairs: _Pairs) -> _Pairs:
        """Leave out what is barred or shut, and what would pass an upper limit of a shared row all by itself."""
        layout, count = self._layout, self._layout.good_count
        largest = np.full(count, len(self._instance.agents))
        for good, entries in enumerate(layout.common):
            for row, amount in entries:
                if amount > 0 and layout.shared[row].most < amount * largest.item(good) and not layout.signed[row]:
                    largest[good] = layout.shared[row].most // amount
        largest[list(layout.shut & layout.closable)] = 0
        barred = [party * count + good for party, own in enumerate(self.rules) for good in own.barred]
        overfull: dict[tuple[int, int], list[int]] = {}
        for party, members in enumerate(self.parties) if layout.audiences else ():
            for key in layout.memberships(members).items():
                if key not in overfull:
                    overfull[key] = _overfull(layout, *key)
                barred += [party * count + good for good in overfull[key]]
        if not barred and largest.min(initial=self.sizes.max()) >= self.sizes.max():
            return pairs
        is_allowed = self.sizes[pairs.owner] <= largest[pairs.good]
        return pairs.taken(is_allowed & ~self._among(pairs, barred))

    def _among(self, pairs: _Pairs, keys: list[int]) -> Flags:
        if not keys:
            return np.zeros(len(pairs.good), dtype=bool)
        return np.isin(pairs.owner.astype(np.int64) * self._layout.good_count + pairs.good, keys)

    def _lay_out_caps(self) -> tuple[Caps, list[int], Ints]:
        """The caps of each distinct set of them, their numbers in the layout, and each good's signature in each set."""
        layout, numbers = self._layout, list[int]()
        known: dict[tuple[int, tuple[tuple[int, int], ...]], int] = {(-1, ()): 0}
        signatures = np.zeros((len(self._profiles), layout.good_count), dtype=np.int32)
        self._first_cap, self._needy = np.zeros((2, len(self._profiles)), dtype=np.int64)
        for profile, caps in self._clock.watch(enumerate(self._profiles), "listing the choices"):
            caps = tuple(sorted(caps, key=lambda cap: (not layout.caps[cap].least, -len(layout.caps[cap].goods or ()))))
            self._first_cap[profile], self._needy[profile] = len(numbers), sum(layout.caps[c].least > 0 for c in caps)
            numbers += caps
            entries, homes = dict[int, list[tuple[int, int]]](), dict[int, int]()
            for place, cap in enumerate(caps):
                goods = layout.goods_of(layout.caps[cap])
                if is_plain(goods) and homes.keys().isdisjoint(goods):
                    homes.update(dict.fromkeys(goods, place))
                for good, amount in goods.items():
                    entries.setdefault(good, []).extend([(place, amount)] * bool(amount))
            for good, own in entries.items():
                signatures[profile, good] = known.setdefault((homes.get(good, -1), tuple(own)), len(known))
        rows, flat = [layout.caps[cap] for cap in numbers], [entry for _, own in known for entry in own]
        columns = (
            [min(row.least, 2**62) for row in rows], [min(row.most, 2**62) for row in rows],
            np.cumsum([0, *(len(own) for _, own in known)]), [cap for cap, _ in flat], [amount for _, amount in flat],
            [home for home, _ in known],
        )  # fmt: skip
        return Caps(*(np.array(column, dtype=np.int64) for column in columns)), numbers, signatures

    def _sorted_into_slots(self, pairs: _Pairs, signature: Ints, most: Ints) -> tuple[_Pairs, Ints]:
        """Caps cut a tie into several slots. Where that makes too many ways to choose, the party is loose."""
        opens_tie = _changes(pairs.owner, pairs.tier)
        order = np.lexsort((signature, np.cumsum(opens_tie)))
        pairs, signature = pairs.taken(order), signature[order]
        slots = np.bincount(np.cumsum(opens_tie) - 1, opens_tie | _changes(signature)).astype(np.int64)
        widest = np.zeros(len(most), dtype=np.int64)
        np.maximum.at(widest, pairs.owner[opens_tie], slots)
        ways = (math.comb(n, min(k, n // 2, 20)) * (k > 2) for n, k in zip(widest.tolist(), most.tolist()))
        self.is_loose = np.array([count > _MANY_WAYS for count in ways])
        return pairs, np.where(self.is_loose[pairs.owner], 0, signature).astype(np.int32)

    def _lists(self, pairs: _Pairs, signature: Ints | None, most: Ints) -> Lists:
        count, rules = len(self.parties), self.rules
        start = np.searchsorted(pairs.owner, np.arange(count + 1))
        opens = _changes(pairs.owner, pairs.tier, *([] if signature is None else [signature]))
        is_forced = self._among(pairs, [k * self._layout.good_count + g for k, o in enumerate(rules) for g in o.forced])
        forced = np.array([len(own.forced) for own in rules])
        is_blocked = np.bincount(pairs.owner[is_forced], minlength=count) < forced
        member_start = np.concatenate([[0], np.cumsum(self.sizes)])
        log_start, logs, filled = np.repeat(start[:-1], self.sizes), [pairs.log], len(pairs.log)
        magnitude, flat = np.zeros(count), self._instance.flat
        extremes = np.array([np.abs(ladder.logs).max(initial=0) for ladder in flat.ladders])[flat.ladder_of]
        members = np.array([agent for party in self.parties for agent in party])
        np.maximum.at(magnitude, np.repeat(np.arange(count), self.sizes), extremes[members])
        for party in np.flatnonzero(self.sizes > 1).tolist():
            for place, agent in enumerate(self.parties[party][1:], member_start[party] + 1):
                logs.append(self._logs_of(agent, pairs.good[start[party] : start[party + 1]]))
                log_start[place], filled = filled, filled + len(logs[-1])
        has_caps = ~self.is_loose
        return Lists(
            start, np.ascontiguousarray(pairs.good), np.append(opens, True),
            np.zeros(len(opens), dtype=np.int32) if signature is None else signature, is_forced,
            _rests(pairs.log, start, magnitude), np.concatenate(logs) if len(logs) > 1 else pairs.log,
            log_start, member_start, np.where(is_blocked, most + 1, [own.least for own in rules]), most,
            self._first_cap[self._profile], np.array([len(own.caps) for own in rules]) * has_caps,
            self._needy[self._profile] * has_caps, forced > 0, magnitude,
        )  # fmt: skip


def _overfull(layout: Layout, audience: int, members: int) -> list[int]:
    """The goods that so many members of an audience cannot hold."""
    rows = (layout.shared[row] for row in layout.audiences[audience] if not layout.signed[row])
    return [good for row in rows for good, amount in layout.goods_of(row).items() if members * amount > row.most]


def _changes(*columns: np.ndarray) -> Flags:
    """Whether each place differs from the one before it in any column."""
    changes = np.ones(len(columns[0]), dtype=bool)
    changes[1:] = columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        changes[1:] |= column[1:] != column[:-1]
    return changes


def _rests(logs: Floats, start: Ints, magnitude: Floats) -> Floats:
    """Each addition errs by at most 4 roundoffs of the list's magnitude, plus 100."""
    rests, lengths = np.empty(len(logs)), np.diff(start)
    for length in np.unique(lengths[lengths > 0]).tolist():
        alike = np.flatnonzero(lengths == length)
        for lists in np.array_split(alike, 1 + len(alike) * length // 500_000):
            backwards = start[lists + 1, None] - 1 - np.arange(length)
            padding = 8 * ROUNDOFF * (length + 1) * (magnitude[lists, None] + 100)
            rests[backwards] = np.logaddexp.accumulate(logs[backwards], axis=1) + padding
    return rests
