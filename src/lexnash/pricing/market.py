"""An instance as a market: rows that carry prices, and groups of twins that buy bundles."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lexnash.clock import Clock
from lexnash.model.aims import KEPT, SERVED, UNRANKED, Aims
from lexnash.model.flat import ranges
from lexnash.model.numbers import Bundles, Floats, Ints
from lexnash.model.rows import Limit, Terms
from lexnash.pricing.lists import Shelf

Bundle = tuple[int, ...]  # positions in one list
Entries = list[tuple[int, int]]  # (row, amount)

NO_SWITCH = -1

_TWINS_WITHOUT_LINKS = 8  # fewer are kept apart where switches matter, as links are worth more than merging


class Private(NamedTuple):
    """A row of one party: a cap of a loose one, or with `cap` None the link that it holds `good` only if open."""

    party: int
    cap: int | None
    good: int | None
    amounts: dict[int, int]  # by position


class Sparse(NamedTuple):
    """Entries of a matrix, in the order of their places."""

    place: Ints
    row: Ints
    amount: Floats

    @staticmethod
    def joined(*parts: tuple[Any, Any, Any]) -> "Sparse":
        return Sparse._make(map(np.concatenate, zip(*parts)))

    def taken(self, which: np.ndarray) -> "Sparse":
        return Sparse(self.place[which], self.row[which], self.amount[which])


class Market:
    """The rows are the layout's shared ones, then one for each aim, and then private ones as they are needed.

    A *group* is a run of twin parties, `teams[group]`, with the list `list_of[group]`. Branching splits groups.
    `least` is −∞ where it limits nothing, and a switch that no minimum hangs on is left on.
    With `pools_ties` off, each good of a tie is treated on its own.
    """

    def __init__(self, aims: Aims, clock: Clock, *, pools_ties: bool = True) -> None:
        self.aims, self.instance, self.clock, self.pools_ties = aims, aims.instance, clock, pools_ties
        self.layout = layout = self.instance.rules.layout
        self.first_aim, self.first_private = len(layout.shared), len(layout.shared) + len(aims.order)
        self.served_row = self.first_aim if SERVED in aims.order else None
        self._lay_out_rows()
        self._sort_into_groups()
        self.lists, self.caps = self.shelf.lists, self.shelf.caps
        self.members = np.array([agent for party in self.shelf.parties for agent in party])
        self.weight_unit = weight_unit = sum(aims.mean.weights) / len(aims.mean.weights)
        self.exact_weights = [aims.mean.weights[agent] / weight_unit for agent in self.members.tolist()]
        self.weights = np.array(list(map(float, self.exact_weights)))
        self.units = [aims.units[agent] for agent in self.members.tolist()]
        self.privates: list[Private] = []
        self.privates_of: dict[int, dict[Hashable, int]] = {}  # list → its rows, by (cap, good)
        self._private_entries: dict[int, Entries] = {}
        self._entries: dict[int, Entries] = {}

    def _lay_out_rows(self) -> None:
        layout, aim_count = self.layout, len(self.aims.order)
        self.switches = [
            switch
            for switch, rows in layout.switch_rows.items()
            if any(layout.shared[row].least > 0 or layout.signed[row] for row in rows)
        ]
        matters = set(self.switches)
        self.switch = [row.switch if row.switch in matters else NO_SWITCH for row in layout.shared]
        self.switch += [NO_SWITCH] * aim_count
        limits = zip(layout.shared, layout.signed)
        self.least: list[Limit] = [row.least if row.least > 0 or is_signed else -math.inf for row, is_signed in limits]
        self.least += [-math.inf] * aim_count
        self.most: list[Limit] = [row.most for row in layout.shared] + [math.inf] * aim_count
        #: Rows over some agents that only limit from above. They are many and seldom bind, so an LP adds them late.
        self.is_lazy = [
            row.agents is not None and least == -math.inf and not row.switches
            for row, least in zip(layout.shared, self.least)
        ]
        self.switch_terms = {number: row.switches for number, row in enumerate(layout.shared) if row.switches}
        #: What the LP divides each row by.
        self.scale = [_largest(layout.shared[rows[0]].agents) for rows in layout.audiences]
        of_agents = {row: scale for rows, scale in zip(layout.audiences, self.scale) for row in rows}
        self.scale = [of_agents.get(number, 1) * _largest(row.goods) for number, row in enumerate(layout.shared)]
        self.scale += [1 if aim in (UNRANKED, KEPT) else max(self.aims.units) for aim in self.aims.order]

    def _sort_into_groups(self) -> None:
        """Twins share a list, unless the LP's answer for them all could not be dealt out to each."""
        parties, kinds = self.layout.parties, dict[Hashable, list[int]]()
        for party, members in self.clock.watch(enumerate(parties), "listing the choices", len(parties)):
            kinds.setdefault(tuple(map(self.instance.kind, members)), []).append(party)
        self.teams = list(kinds.values())
        self.kind = list(range(len(self.teams)))
        self.shelf = Shelf(self.instance, [parties[teams[0]] for teams in self.teams], self.clock)
        if len(self.teams) < len(parties) and (apart := self._kept_apart()):
            runs = [[[team] for team in own] if kind in apart else [own] for kind, own in enumerate(self.teams)]
            self.kind = [kind for kind, own in enumerate(runs) for _ in own]
            self.teams = [teams for own in runs for teams in own]
            self.shelf = Shelf(self.instance, [parties[teams[0]] for teams in self.teams], self.clock)
        self.has_twins = len(set(self.kind)) < len(parties)
        self.list_of = np.arange(len(self.teams))
        self.counts = np.array(list(map(len, self.teams)))
        self.is_lone = self.counts == 1  # for each list, whether it can have private rows
        self.parents: dict[int, int] = {}

    def _kept_apart(self) -> set[int]:
        lists, counts = self.shelf.lists, np.array(list(map(len, self.teams)))
        has_tie = np.bincount(
            lists.start.searchsorted(np.flatnonzero(~lists.opens_slot), "right") - 1, None, len(counts)
        )
        has_copies = any(most > 1 for most in self.most[: self.layout.good_count])
        is_apart = self.shelf.is_loose | ((has_tie > 0) & (lists.most > 1) & has_copies & self.pools_ties)
        is_apart |= (counts < _TWINS_WITHOUT_LINKS) & bool(self.switches)
        return set(np.flatnonzero(is_apart & (counts > 1)).tolist())

    @property
    def row_count(self) -> int:
        return len(self.least)

    def split_group(self, group: int, count: int) -> None:
        """Its teams after the first `count` become a new group."""
        if 0 < count < len(teams := self.teams[group]):
            self.parents[len(self.teams)] = group
            self.teams[group] = teams[:count]
            self.teams.append(teams[count:])
            self.kind.append(self.kind[group])
            self.list_of = np.append(self.list_of, self.list_of[group])
            self.counts = np.array(list(map(len, self.teams)))

    def span(self, group: int) -> range:
        own = self.list_of.item(group)
        return range(self.lists.start.item(own), self.lists.start.item(own + 1))

    def member_span(self, group: int) -> range:
        own = self.list_of.item(group)
        return range(self.lists.member_start.item(own), self.lists.member_start.item(own + 1))

    @cached_property
    def owners(self) -> Ints:
        """The list of each position."""
        return np.repeat(np.arange(len(self.is_lone), dtype=np.int32), np.diff(self.lists.start))

    @cached_property
    def slots(self) -> Ints:
        """The slot of each position."""
        positions = np.arange(len(self.lists.goods), dtype=np.int32)
        return positions if not self.has_ties else np.maximum.accumulate(positions * self.lists.opens_slot[:-1])

    @cached_property
    def has_ties(self) -> bool:
        return not self.lists.opens_slot.all()

    def slot_end(self, slot: int) -> int:
        if self.lists.opens_slot[slot + 1]:
            return slot + 1
        return int(self.slots.searchsorted(np.int32(slot), "right"))

    def member_logs(self, group: int, bundle: Sequence[int]) -> list[list[float]]:
        """For each member, the logarithms of its values."""
        logs, first = self.lists.logs.data, self.span(group).start
        offsets = (self.lists.log_start.item(member) - first for member in self.member_span(group))
        return [[logs[offset + position] for position in bundle] for offset in offsets]

    def served_units(self, group: int, bundle: Sequence[int]) -> int:
        logs = zip(self.member_span(group), self.member_logs(group, bundle))
        return sum(self.units[member] for member, own in logs if max(own, default=-math.inf) > -math.inf)

    def entries(self, position: int) -> Entries:
        """What holding this good adds to each row."""
        if (entries := self._entries.get(position)) is None:
            own, good = self.owners.item(position), self.lists.goods.item(position)
            members, layout = self.shelf.parties[own], self.layout
            entries = layout.common[good]
            if len(members) > 1 or layout.audiences or self._pair_aims:
                entries = [(row, amount * len(members)) for row, amount in entries]
                for audience, count in layout.memberships(members).items():
                    entries += [
                        (row, count * amount) for row, amount in self.layout.by_audience[audience].get(good, ())
                    ]
                entries += self._gains(members, good).items()
            self._entries[position] = entries
        return entries + self._private_entries[position] if position in self._private_entries else entries

    @cached_property
    def _pair_aims(self) -> dict[Hashable, int]:
        rows = enumerate(self.aims.order, self.first_aim)
        return {aim: row for row, aim in rows if aim.name not in ("served", "welfare")}

    def _gains(self, members: list[int], good: int) -> Counter[int]:
        gains = Counter[int]()
        for agent in members if self._pair_aims else ():
            for aim, gain in self.aims.gains(agent, good):
                if aim in self._pair_aims:
                    gains[self._pair_aims[aim]] += gain
        return gains

    @cached_property
    def common(self) -> Sparse:
        """`entries` for one agent in the rows that treat all alike, by good."""
        return sparse([(good, *entry) for good, own in enumerate(self.layout.common) for entry in own])

    @cached_property
    def particular(self) -> Sparse:
        """The other `entries` but the private ones, by position."""
        whole = Sparse.joined(sparse([]), *self._audience_entries(), *self._aim_entries())
        return whole.taken(np.argsort(whole.place, kind="stable"))

    def _audience_entries(self) -> Iterable[Sparse]:
        audiences: dict[int, dict[int, int]] = {}
        for own, members in enumerate(self.shelf.parties) if self.layout.audiences else ():
            for audience, count in self.layout.memberships(members).items():
                audiences.setdefault(audience, {})[own] = count
        for audience, counts in self.clock.watch(audiences.items(), "listing the choices"):
            by_good = sparse(sorted((g, *e) for g, own in self.layout.by_audience[audience].items() for e in own))
            lists = np.fromiter(counts, np.int64)
            lengths = self.lists.start[lists + 1] - self.lists.start[lists]
            positions = ranges(self.lists.start[lists], lengths)
            which, rows, amounts = expanded(by_good, self.lists.goods[positions])
            yield Sparse(positions[which], rows, amounts * np.repeat(list(map(float, counts.values())), lengths)[which])

    def _aim_entries(self) -> Iterable[Sparse]:
        if not self._pair_aims:
            return
        is_lone, keep = self.shelf.sizes == 1, self.instance.keeps
        is_usual = is_lone & ~self.lists.has_forced & (self.aims.objective == "nash")
        is_usual &= np.array([not keep[party[0]] for party in self.shelf.parties])
        is_unranked = self.lists.logs[: len(self.owners)] == -np.inf
        if UNRANKED in self._pair_aims:
            positions = np.flatnonzero(is_unranked & is_usual[self.owners])
            yield Sparse(positions, np.full(len(positions), self._pair_aims[UNRANKED]), np.full(len(positions), -1.0))
        others = self.clock.watch(np.flatnonzero(~is_usual[self.owners]).tolist(), "listing the choices")
        parties, owners, goods = self.shelf.parties, self.owners.data, self.lists.goods.data
        yield sparse([(p, *entry) for p in others for entry in self._gains(parties[owners[p]], goods[p]).items()])

    def private_row(self, group: int, cap: int | None = None, link: int | None = None) -> int:
        """The row of one of the party's caps, or of its link at a position. It is added if it is new."""
        good = None if link is None else self.lists.goods.item(link)
        known = self.privates_of.setdefault(group, {})
        if (cap, good) not in known:
            if cap is None:
                amounts, least, most = {link: 1}, 0, 1
            else:
                row, span, goods = self.layout.caps[cap], self.span(group), self.lists.goods.data
                amounts, least, most = {p: n for p in span if (n := row.of_good(goods[p]))}, row.least, row.most
            known[cap, good] = self.row_count
            for position, amount in amounts.items():
                self._private_entries.setdefault(position, []).append((self.row_count, amount))  # type: ignore[arg-type]
            self.privates.append(Private(group, cap, good, amounts))  # type: ignore[arg-type]
            self.least.append(least or -math.inf)
            self.most.append(most)
            self.switch.append(NO_SWITCH if good is None else good)
            self.scale.append(max(amounts.values(), default=1))
        return known[cap, good]

    def positions(self, group: int, goods: Sequence[int]) -> Bundle:
        """Where these goods are in the group's list. They must all be there."""
        span, valuation = self.span(group), self.instance.valuations[self.members[self.member_span(group).start]]
        guesses = sorted(span.start + valuation.position(good) for good in goods)
        if all(guess in span for guess in guesses) and {self.lists.goods.item(p) for p in guesses} == set(goods):
            return tuple(guesses)
        wanted = set(goods)
        return tuple(p for p, good in zip(span, self.lists.goods[span.start : span.stop].tolist()) if good in wanted)

    def bundles_of(self, group: int, bundles: Bundles) -> Counter[Bundle]:
        """What the group's teams hold in an allocation."""
        held = Counter(tuple(bundles[self.layout.parties[team][0]]) for team in self.teams[group])
        found = Counter[Bundle]()
        for goods, count in held.items():
            found[self.positions(group, goods)] += count
        return found

    def allocation(self, held: Iterable[Iterable[Sequence[int]]]) -> Bundles:
        """From a bundle for each team of each group."""
        bundles: Bundles = [[] for _ in range(self.layout.agent_count)]
        goods, parties = self.lists.goods.data, self.layout.parties
        for teams, own in zip(self.teams, held):
            for team, bundle in zip(teams, own):
                for agent in parties[team]:
                    bundles[agent] = [goods[position] for position in bundle]
        return bundles


def expanded(matrix: Sparse, places: Ints) -> tuple[Ints, Ints, Floats]:
    """The entries at these places: the index of the place, the row and the amount."""
    firsts = matrix.place.searchsorted(places)
    counts = matrix.place.searchsorted(places, "right") - firsts
    entries = ranges(firsts, counts)
    return np.repeat(np.arange(len(places)), counts), matrix.row[entries], matrix.amount[entries]


def sparse(entries: list[tuple[int, int, int]]) -> Sparse:
    places, rows, amounts = zip(*entries) if entries else ((), (), ())
    return Sparse(np.array(places, np.int64), np.array(rows, np.int64), np.array(amounts, float))


def _largest(terms: Terms | None) -> int:
    return max(map(abs, (terms or {}).values()), default=1) or 1
