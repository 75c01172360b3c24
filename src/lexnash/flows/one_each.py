"""An instance in which everyone takes at most one good, as a network."""

import itertools
from collections.abc import Hashable

import numpy as np

from lexnash.clock import Clock
from lexnash.flows.network import Network, NoFlow
from lexnash.model.flat import ranges
from lexnash.model.layout import Layout
from lexnash.model.numbers import Bundles, Ints
from lexnash.model.residual import Residual
from lexnash.model.rows import Row, is_plain

NOTHING, ANY_GOOD = -1, -2


def nested_rows(layout: Layout) -> dict[int, int | None] | None:
    """If the rows are those of a flow: each shared row that limits anything → the next one that contains it."""
    if layout.most_goods.max() > 1 or (layout.has_teams and len(layout.parties) < layout.agent_count):
        return None
    if any(cap.least or cap.agents is not None for cap in layout.caps):
        return None
    rows, size = layout.shared, layout.good_count
    if not all(row.agents is None and is_plain(row.goods) and not row.switches for row in rows):
        return None
    members, copies = [list(layout.goods_of(row)) for row in rows], np.array([row.most for row in rows[:size]], float)
    innermost, parents = np.full(size, -1), dict[int, int | None]()
    for row in sorted(range(len(rows)), key=lambda row: (-len(members[row]), row < size)):
        if row < size or rows[row].least > 0 or rows[row].most < copies[members[row]].sum():
            if len(around := set(innermost[members[row]].tolist())) > 1:
                return None
            parents[row] = None if max(around, default=-1) < 0 else around.pop()
            innermost[members[row]] = row
    return parents


class OneEach:
    """The nodes are the kinds of agent, the shared rows, the hubs and the sink. A row with a switch has no minimum.

    The first arcs are the *options* of the kinds: `kind` takes `good`, at `position` of `instance.flat` or −1.
    Then comes an arc up from each row. An option of ANY_GOOD leads to a hub, with an arc to each allowed good.
    """

    def __init__(self, residual: Residual, parents: dict[int, int | None], clock: Clock) -> None:
        instance, rules = residual.instance, residual.instance.rules.layout
        self.instance, self.residual, self.counts = instance, residual, rules.shared
        self._sort_into_kinds()
        self._hubs: dict[frozenset[int], int] = {}
        self.kind, self.good, self.position, heads = self._options()
        self.rows, self.first_count = np.array(sorted(parents), dtype=np.int64), len(self.leaders)
        sink = self.first_count + len(self.counts) + len(self._hubs)
        heads[self.good == NOTHING] = sink
        self.tails = self.first_count + self.rows
        above = map(parents.__getitem__, self.rows.tolist())
        self.heads = np.array([sink if row is None else self.first_count + row for row in above], dtype=np.int64)
        self.least, most = (
            np.array([_limits(self.counts[row], rules) for row in self.rows.tolist()], dtype=np.int64).reshape(-1, 2).T
        )
        if (self.least > most).any() or (rules.least_goods > rules.most_goods).any() or residual.limit.min() < 0:
            raise NoFlow
        supply = np.zeros(sink + 1, dtype=np.int64)
        supply[: self.first_count], supply[sink] = self.sizes, -len(instance.agents)
        np.add.at(supply, self.tails, -self.least)
        np.add.at(supply, self.heads, self.least)
        for kind in np.flatnonzero(self._has_required).tolist():
            supply[self.first_count + self.residual.base[self.leaders[kind]][0]] += supply[kind]
            supply[kind] = 0
        self._hub_of, self._hub_goods = self._hub_arcs()
        self._option_heads = heads
        self.network = Network(
            np.concatenate([self.kind, self.tails, self._hub_of], dtype=np.int32),
            np.concatenate([heads, self.heads, self.first_count + self._hub_goods], dtype=np.int32),
            # One more than can flow, so that no option's own limit ever takes a price.
            np.concatenate(
                [self.sizes[self.kind] + 1, most - self.least, np.full(len(self._hub_of), len(instance.agents) + 1)],
                dtype=np.int32,
            ),
            supply,
            clock,
        )

    def _sort_into_kinds(self) -> None:
        """Agents with equal hashes are compared in full, so a collision can only split a kind."""
        flat, rules = self.instance.flat, self.instance.rules.layout
        marks = flat.ladder_of * 4 + rules.least_goods.clip(max=1) * 2 + rules.most_goods
        own = [sets for sets in (rules.barred, rules.forced, self.instance.keeps) if any(sets)]
        if own := own + [self.instance.entitlements] * self.instance.weighted:  # type: ignore[list-item]
            numbers: dict[Hashable, int] = {}
            marks = np.array([numbers.setdefault(key, len(numbers)) for key in zip(marks.tolist(), *own)])
        salts = np.random.default_rng(0).integers(
            0, 2**63, len(self.instance.goods) + flat.lengths.max() + 1, np.uint64
        )
        hashes = flat.sums(salts[flat.goods] * salts[::-1][flat.tiers]) + marks.astype(np.uint64) * salts[-1]
        _, firsts, which = np.unique(hashes, return_index=True, return_inverse=True)
        leader = firsts[which]
        others = np.flatnonzero(leader != np.arange(len(leader)))
        is_same = (marks[others] == marks[leader[others]]) & (flat.lengths[others] == flat.lengths[leader[others]])
        leader[others[~is_same]], others = others[~is_same], others[is_same]
        ours, theirs = (ranges(flat.start[agents], flat.lengths[others]) for agents in (others, leader[others]))
        differing = np.repeat(others, flat.lengths[others])[
            (flat.goods[ours] != flat.goods[theirs]) | (flat.tiers[ours] != flat.tiers[theirs])
        ]
        leader[differing] = differing
        self.leaders, self._kind_of, self.sizes = np.unique(leader, return_inverse=True, return_counts=True)
        self._has_required = (self.residual.limit < rules.most_goods)[self.leaders]

    def _options(self) -> tuple[Ints, Ints, Ints, Ints]:
        flat, rules, first_count = self.instance.flat, self.instance.rules, len(self.leaders)
        layout = rules.layout
        is_chooser = np.zeros(len(flat.lengths), dtype=bool)
        is_chooser[self.leaders[~self._has_required]] = True
        is_option = self.residual.is_open & flat.spread(is_chooser)
        positions = np.flatnonzero(is_option).astype(np.int32)
        kinds, goods = (
            np.repeat(np.arange(first_count, dtype=np.int32), flat.sums(is_option)[self.leaders]),
            flat.goods[positions],
        )
        extra: list[tuple[int, int, int]] = []
        if rules.may_need_unranked:
            shut = layout.crowded_out(layout.common_caps, ())
            for kind in np.flatnonzero(~self._has_required & (layout.most_goods[self.leaders] > 0)).tolist():
                agent = self.leaders.item(kind)
                barred, valuation = layout.barred[agent] | shut, self.instance.valuations[agent]
                kept = sorted(self.instance.keeps[agent] - barred)
                extra += [(kind, good, first_count + good) for good in kept if valuation.position(good) < 0]
                extra.append(
                    (kind, ANY_GOOD, first_count + len(self.counts) + self._hubs.setdefault(barred, len(self._hubs)))
                )
        idle = np.flatnonzero(~self._has_required & (layout.least_goods[self.leaders] == 0))
        more_kinds, more_goods, more_heads = np.array(extra, dtype=np.int32).reshape(-1, 3).T
        return (
            np.concatenate([kinds, more_kinds, idle], dtype=np.int32),
            np.concatenate([goods, more_goods, np.full(len(idle), NOTHING)], dtype=np.int32),
            np.concatenate([positions, np.full(len(extra) + len(idle), -1)], dtype=np.int32),
            np.concatenate([first_count + goods, more_heads, 0 * idle], dtype=np.int32),
        )

    def _hub_arcs(self) -> tuple[Ints, Ints]:
        everything = np.arange(len(self.instance.goods))
        goods = [np.delete(everything, list(barred)) for barred in self._hubs]
        hubs = self.first_count + len(self.counts) + np.arange(len(goods))
        return np.repeat(hubs, list(map(len, goods))), np.concatenate([everything[:0], *goods])

    def first_goods(self) -> Ints:
        """Each agent's good beyond its required ones, or −1. Within a kind, the earlier agents get the better goods."""
        flow = self.network.whole_flow()
        used = np.flatnonzero(flow[: len(self.kind)])
        used = used[np.argsort(self.kind[used], kind="stable")]
        goods, heads = np.repeat(self.good[used], flow[used]), np.repeat(self._option_heads[used], flow[used])
        through_hubs, first = np.flatnonzero(goods == ANY_GOOD), len(self.kind) + len(self.rows)
        dealt = np.repeat(self._hub_goods, flow[first : first + len(self._hub_goods)])
        goods[through_hubs[np.argsort(heads[through_hubs], kind="stable")]] = dealt
        agents = np.argsort(self._kind_of, kind="stable")
        first_goods = np.full(len(agents), -1)
        first_goods[agents[~self._has_required[self._kind_of[agents]]]] = goods
        return first_goods

    def bundles(self, first_goods: Ints) -> Bundles:
        bundles = first_goods[:, None].tolist()
        for agent in np.flatnonzero(first_goods < 0).tolist():
            bundles[agent] = list(self.residual.base[agent])
        return bundles

    def kept(self) -> Ints:
        """For each option, 1 if it is a pair of `keep`."""
        keep, kept = self.instance.keeps, np.zeros(len(self.kind), dtype=np.int64)
        kinds = list(itertools.compress(itertools.count(), map(keep.__getitem__, self.leaders.tolist())))
        pairs = [kind * len(self.instance.goods) + good for kind in kinds for good in keep[self.leaders[kind]]]
        kept[np.isin(self.kind.astype(np.int64) * len(self.instance.goods) + self.good, pairs) & (self.good >= 0)] = 1
        return kept


def _limits(row: Row, layout: Layout) -> tuple[int, int]:
    """A limit that is past all that can flow never takes a price."""
    return max(row.least, 0) if row.switch is None else 0, min(row.most, max(row.least, layout.agent_count) + 1)
