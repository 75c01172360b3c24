"""The checker's search over one party's bundles, against a list of them all."""

import itertools

import pytest
from edges import lower_limits, near_the_cutoff, near_ties, spoil, tied_tops
from markets import aims_of, long_bundles
from oracle import subsets
from samples import sample, seeds

from lexnash.checker.bundles import Decision, Menu
from lexnash.checker.parties import Problem
from lexnash.checker.sieve import Sieve
from lexnash.clock import Clock
from lexnash.model.scores import Scores

BITS = 60


def costs_near_the_gains(rng, party, factors):
    """Each cost is near what its good adds to some bundle, so that many bundles come near the best."""
    values = {good: sum(slot.values) for slot in party.slots for good in slot.goods}
    base = max(1, sum(rng.sample(list(values.values()), len(values) // 2)))
    return {good: int(value << BITS) * rng.choice(factors) // int(10 * base) for good, value in values.items()}


def menus(rng):
    aims = aims_of(*rng.choice([near_the_cutoff, near_ties, tied_tops, long_bundles, long_bundles, lower_limits])(rng))
    scores = Scores(aims.mean, 0.0, BITS) if rng.random() < 0.9 else None
    for party in Problem(aims, (), Clock()).parties:
        costs, steps = costs_near_the_gains(rng, party, [-3, 0, 5, 9, 10, 10, 11, 20]), itertools.count()
        goods = [good for good in costs if rng.random() < 0.08]
        decisions = frozenset(Decision(good, rng.choice([None, 0, 1]), rng.random() < 0.5) for good in goods)

        def tick(steps=steps):
            assert next(steps) < 20_000, "the search goes round in a circle"

        yield Menu(party, costs, decisions, frozenset(), scores, rng.choice([0, 3 << BITS]), tick), decisions


def is_allowed(party, decisions, goods):
    def is_kept(good, count, is_more):
        among = [good] if count is None else party.slots[party.slot_of[good]].goods
        return (len(goods.intersection(among)) > (count or 0)) == is_more

    caps = map(party.problem.layout.caps.__getitem__, party.rules.caps)
    return (
        party.rules.forced <= goods
        and party.size.least <= len(goods) <= party.size.most
        and all(cap.least <= sum(map(cap.of_good, goods)) <= cap.most for cap in caps)
        and all(itertools.starmap(is_kept, decisions))
    )


def surplus_of_each_shape(menu, decisions):
    party, found = menu.party, {}
    for goods in map(set, subsets(party.slot_of)):
        if is_allowed(party, decisions, goods):
            shape = party.shape_of(list(goods))
            surplus = menu.worth(shape.utilities) - sum(menu.costs[good] for good in goods)
            found[shape] = max(surplus, found.get(shape, surplus))
    return found


def agrees(rng):
    for menu, decisions in menus(rng):
        truth = surplus_of_each_shape(menu, decisions)
        ceiling = menu.ceiling(hint := rng.choice([None, *truth]))
        if ceiling is None or not truth:
            if ceiling is not None or truth:
                return False
            continue
        ranked = sorted(truth.values(), reverse=True)
        gap = ceiling - rng.choice(ranked[:6]) + 50
        near = {shape for shape, surplus in truth.items() if surplus >= ceiling - gap + 50}
        if not ranked[0] <= ceiling <= ranked[0] + 200 or not near <= set(menu.near(ceiling, gap, hint)) <= set(truth):
            return False
        shapes = menu.party.shapes
        listed = menu.among(shapes, [menu.worth(shape.utilities) for shape in shapes])
        if {shape: surplus for surplus, shape in listed} != truth:
            return False
    return True


def sieve_keeps_the_near(rng):
    spec = sample(rng, ["halving", "tight", "additive", "ties"], agents=(1, 1), goods=(4, 7), partial=0)
    aims = aims_of(spec | rng.choice([{}, {"max_goods": rng.randint(1, 3)}]), rng.choice(["0", "0", "1/2", "-1"]))
    (party,), scores = Problem(aims, (), Clock()).parties, Scores(aims.mean, aims.instance.largest_log - 1, BITS)
    costs = costs_near_the_gains(rng, party, [0, 5, 9, 10, 11, 20, 40])
    costs, gap = [costs[good] for good in sorted(costs)], rng.choice([0, 1 << BITS - 5, 1 << BITS - 2])
    menu = Menu(party, costs, frozenset(), frozenset(), scores, 99 << BITS, bool)
    bundles = [list(each) for each in subsets(party.allowed) if 0 < len(each) <= party.size.most]
    surpluses = [menu.worth(party.shape_of(each).utilities) - sum(costs[g] for g in each) for each in bundles]
    needed = {good for each, surplus in zip(bundles, surpluses) if surplus >= max(surpluses) - gap for good in each}
    return needed <= set(
        Sieve(costs, frozenset(), gap, scores).survivors(party, bundles[surpluses.index(max(surpluses))])
    )


def dust_is_below_a_unit(rng):
    aims = aims_of(sample(rng, ["steep"], agents=(1, 1), goods=(5, 9), partial=0), rng.choice(["0", "1/2", "-1"]))
    (party,), scores = Problem(aims, (), Clock()).parties, Scores(aims.mean, aims.instance.largest_log, 16)
    costs = [rng.choice([0, 0, 0, 3 << 16]) for _ in party.allowed]
    menu = Menu(party, costs, frozenset(), frozenset(), scores, 0, bool)

    def surplus(goods):
        return menu.worth(party.shape_of(list(goods)).utilities) - sum(costs[good] for good in goods)

    best = max(filter(None, subsets(party.allowed)), key=surplus)
    kept = Sieve(costs, frozenset(), 0, scores).survivors(party, list(best), drops_dust=True)
    return kept is None or max(map(surplus, filter(None, subsets(kept)))) + 1 >= surplus(best)


@pytest.mark.parametrize("check", [agrees, sieve_keeps_the_near, dust_is_below_a_unit])
def test_the_best_and_the_near_bundles_are_those_of_a_full_list(check):
    for rng in seeds(90, "menus"):
        assert check(rng)


SHORTCUTS = {
    "forcing a good in": (agrees, Menu._settled, "sum(loss > spare", "sum(2 * loss > spare"),
    "leaving a good out": (agrees, Menu._settled, "sum(-loss <= spare", "sum(-2 * loss <= spare"),
    "the rebates of a top": (agrees, Menu._by_tops, " + rebate", ""),
    "the goods below a top": (agrees, Menu._by_tops, "cheapest[s] - gap", "cheapest[s]"),
    "a member may stay idle": (agrees, Menu._tangent, "max(term, self._term(member, 0)[0])", "term"),
    "the rent of a home": (agrees, Menu._best_choice, "extra * (room if extra > 0 else need)", "0"),
    "a sifted top has all below it": (sieve_keeps_the_near, Sieve.survivors, "np.append(below[1:], -np.inf)", "-np.inf"),
    "and may be the gap short": (sieve_keeps_the_near, Sieve.survivors, " - self._gap * 2", ""),
    "dust is below a unit": (dust_is_below_a_unit, Sieve.survivors, "bits + 1", "bits - 4"),
    "the slope is at the poorest top": (sieve_keeps_the_near, Sieve.survivors, "logs[poorest]", "logs[0]"),
}  # fmt: skip


@pytest.mark.parametrize("name", SHORTCUTS)
def test_the_full_list_catches_a_spoilt_shortcut(name, monkeypatch):
    check, *fault = SHORTCUTS[name]
    spoil(monkeypatch, *fault)
    assert not all(map(check, seeds(180, "menus")))
