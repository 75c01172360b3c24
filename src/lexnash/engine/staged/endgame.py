"""What decides a node where the LP cannot: whole-number counts, and splits that end in single allocations."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

from lexnash.checker.bundles import Limits
from lexnash.checker.stage import Choice, Priced, Prices, Region, Stage
from lexnash.engine.staged.branches import Split
from lexnash.model.numbers import Bundles

_SHAPES_COMPARED = 8


def demanded(stage: Stage, priced: Priced) -> Bundles:
    """Each party's best bundle at these prices. Together they may break any row."""
    own = [choice.menu.bundle(choice.best) for choice in priced.choices]
    return [list(own[stage.problem.team_of[agent]]) for agent in range(len(stage.problem.team_of))]


def broken_rows(stage: Stage, region: Region, bundles: Bundles) -> dict[int, int]:
    """Row → by how much the bundles pass its upper limit, or as a negative number, miss its lower one."""
    problem, used = stage.problem, Counter[int]()
    for party, members in problem.clock.watch(zip(problem.parties, problem.teams), "counting"):
        goods = bundles[members[0]]
        used.update(dict(party.served_entries(party.shape_of(goods).utilities)))
        for row, amount in itertools.chain.from_iterable(map(party.entries, goods)):
            used[row] += amount
    idle = set(problem.optional).difference(*bundles)
    waived = {row for good in idle if not region.is_open.get(good) for row in problem.optional[good]}
    rows = (row for row in range(stage.row_count) if row not in waived)
    excess = {row: used[row] - min(max(used[row], stage.limit(row, -1)), stage.limit(row, 1)) for row in rows}
    return {row: amount for row, amount in excess.items() if amount}


def penalty(excess: int, gap: int) -> int:
    """A change in a row's price. If all of a region breaks the row by `excess`, its bound falls by over `gap`."""
    change = 2 * gap // abs(excess) + 1
    return change if excess > 0 else -change


def with_penalty(prices: Prices, row: int, excess: int, gap: int) -> Prices:
    return Prices({**prices.rows, row: prices.rows.get(row, 0) + penalty(excess, gap)}, prices.links)


def undecided(stage: Stage, region: Region, splits: Iterable[Split]) -> tuple[Split, int] | None:
    """The first of these splits that was not made on the way to this region."""
    return next(((split, 1) for split in splits if not _is_made(stage, region, split)), None)


def _is_made(stage: Stage, region: Region, split: Split) -> bool:
    if split.team is None:
        return split.good in region.is_open
    limits = region.limits.get(split.team, Limits())
    if split.most is None:
        return split.good in limits.forced | limits.banned
    own = stage.problem.parties[split.team].slot_of[split.good]
    return any(slot == own and not least <= split.most < most for slot, least, most in limits.slots)


def any_split(priced: Priced, gap: int) -> tuple[Split, int] | None:
    """A split, and the child that holds the bundles in demand. None if the region has no other bundles.

    Choices that cost at most `gap` come first, since the bound alone closes what goes against the others.
    """
    parties = list(enumerate(priced.choices))
    splits = itertools.chain(
        (split for team, choice in parties for split in _among_shapes(team, choice, gap)),
        (split for team, choice in parties for split in _within_slots(team, choice)),
        ((Split(good), int(gain <= 0)) for good, gain in priced.openings.items() if good not in priced.region.is_open),
        (split for team, choice in parties for split in _of_open_slots(team, choice)),
    )
    return next(splits, None)


def _among_shapes(team: int, choice: Choice, gap: int) -> Iterator[tuple[Split, int]]:
    """The most valuable slots first, as those settle most."""
    takes = [dict(shape.takes) for shape in (choice.best, *choice.near(gap, _SHAPES_COMPARED))]
    for slot in sorted(set().union(*takes)):
        counts = [each.get(slot, 0) for each in takes]
        if min(counts) < max(counts):
            yield _at_count(team, choice, slot, min(counts[0], max(counts) - 1))


def _within_slots(team: int, choice: Choice) -> Iterator[tuple[Split, int]]:
    menu = choice.menu
    for slot, count in choice.best.takes:
        if count < len(menu.goods[slot]):
            yield from ((Split(good, team), 0) for good in menu.goods[slot][:count] if good not in menu.forced)


def _of_open_slots(team: int, choice: Choice) -> Iterator[tuple[Split, int]]:
    counts = dict(choice.best.takes)
    for slot, (least, most) in enumerate(zip(choice.menu.least, choice.menu.most)):
        if least < most:
            yield _at_count(team, choice, slot, min(counts.get(slot, 0), most - 1))


def _at_count(team: int, choice: Choice, slot: int, most: int) -> tuple[Split, int]:
    split = Split(choice.menu.party.slots[slot].goods[0], team, most)
    return split, int(dict(choice.best.takes).get(slot, 0) <= most)
