"""The checker's search over one party's bundles, against a list of them all."""

import itertools

import pytest
from edges import lower_limits, near_the_cutoff, near_ties, ruled, spoil, tied_tops
from oracle import subsets
from samples import seeds

import lexnash
from lexnash.checker import bundles
from lexnash.checker.bundles import Limits, Menu
from lexnash.checker.parties import Problem
from lexnash.checker.scores import Scores
from lexnash.clock import Clock
from lexnash.model.aims import Aims
from lexnash.model.objective import PowerMean
from lexnash.solving.options import power

BITS = 60


def menus(rng):
    """Each cost is near what its good adds to some bundle, so that many bundles come near the best."""
    spec, p = rng.choice([near_the_cutoff, near_ties, tied_tops, ruled, lower_limits, lower_limits])(rng)
    instance = lexnash.Instance.from_dict(spec)
    aims = Aims(instance, PowerMean(instance.entitlements, power(p if abs(power(p)) < 3 else 0)), "nash")
    scores = Scores(aims.mean, 0.0, BITS) if rng.random() < 0.9 else None
    for party in Problem(aims, Clock()).parties:
        values = {good: sum(slot.values) for slot in party.slots for good in slot.goods}
        base = max(1, sum(rng.sample(list(values.values()), len(values) // 2)))
        costs = {g: (v << BITS) * rng.choice([-3, 0, 5, 9, 10, 10, 11, 20]) // (10 * base) for g, v in values.items()}
        forced, banned = (frozenset(good for good in values if rng.random() < 0.05) for _ in range(2))
        steps = itertools.count()

        def spend(_, steps=steps):
            assert next(steps) < 20_000, "the search goes round in a circle"

        yield Menu(party, costs, Limits(forced, banned), scores, rng.choice([0, 3 << BITS]), spend), banned


def surplus_of_each_shape(menu, banned):
    party, found = menu.party, {}
    for goods in map(set, subsets(party.slot_of)):
        shape = party.shape_of(list(goods))
        counts = [count for good in goods for count in (0, *party.slots[party.slot_of[good]].counts)]
        used = map(counts.count, range(len(party.limits)))
        if menu.forced <= goods and not banned & goods and all(a <= n <= b for n, (a, b) in zip(used, party.limits)):
            surplus = menu.worth(shape.utilities) - sum(menu.costs[good] for good in goods)
            found[shape] = max(surplus, found.get(shape, surplus))
    return found


def agrees(rng):
    for menu, banned in menus(rng):
        truth = surplus_of_each_shape(menu, banned)
        best = menu.best(rng.choice([None, *truth]))
        if best is None or not truth:
            if best is not None or truth:
                return False
            continue
        ranked = sorted(truth.values(), reverse=True)
        gap = best[0] - rng.choice(ranked[:6]) + 50
        near = {shape for shape, surplus in truth.items() if surplus >= best[0] - gap + 50}
        if not ranked[0] <= best[0] <= truth[best[1]] + 50 or not near <= set(menu.near(best[0], gap)) <= set(truth):
            return False
    return True


@pytest.mark.parametrize("leap", [0, 24])
def test_the_best_and_the_near_bundles_are_those_of_a_full_list(leap, monkeypatch):
    monkeypatch.setattr(bundles, "_LEAP", leap)
    for rng in seeds(300, f"menus {leap}"):
        assert agrees(rng)


SHORTCUTS = {
    "leaving a good out": (Menu._search, "bound + gains[slot][0] >= floor[0]", "gains[slot][0] > 0"),
    "forcing a good in": (Menu._search, "gains[slot][-1] > spare", "2 * gains[slot][-1] > spare"),
    "the rebates of a top": (Menu._starts, "nothing) + rebate", "nothing)"),
    "the goods below a top": (Menu._starts, "cheapest[s] - gap", "cheapest[s]"),
    "a member with no tangent": (Menu._tangent, "utility + rest", "utility"),
    "the greedy choice": (Menu._best_choice, "if gain > 0 or rank < short", "if rank < short"),
}  # fmt: skip


@pytest.mark.parametrize("name", SHORTCUTS)
def test_the_full_list_catches_a_spoilt_shortcut(name, monkeypatch):
    spoil(monkeypatch, *SHORTCUTS[name])
    assert not all(map(agrees, seeds(300, "menus 24")))
