import pytest
from edges import spoil
from samples import seeds

import lexnash
from lexnash.checks.validity import is_valid
from lexnash.clock import Clock
from lexnash.report import extra_seats
from lexnash.report.headline import headline


def crowded(rng):
    """Few seats, and rules that a second move of a chain can break though it would not alone."""
    agents, goods = [f"a{k}" for k in range(9)], [f"g{k}" for k in range(4)]
    rules = {"copies": {good: rng.randint(1, 3) for good in goods}, "max_goods": 1, "min_copies": rng.choice([0, 1, 2])}
    rules |= {"groups": [{"goods": rng.sample(goods, 2), "max": rng.randint(2, 4)}], "optional": True}
    rules["quotas"] = [{"agents": rng.sample(agents, 5), "goods": rng.sample(goods, 3), "max": rng.randint(2, 4)}]
    return lexnash.Instance.from_rankings({agent: rng.sample(goods, 3) for agent in agents}, goods=goods, **rules)


def check_chains(count):
    lengths = set()
    for rng in seeds(count, "seats"):
        instance, bundles = crowded(rng), [[] for _ in range(9)]
        for agent in rng.choices(range(9), k=60):  # a valid allocation, far from the best
            tried = [
                [rng.choice(instance.valuations[agent].order.tolist())] if own == agent else b
                for own, b in enumerate(bundles)
            ]
            bundles = tried if is_valid(instance.with_rules(min_copies=0), tried) else bundles
        for seat in extra_seats.extra_seats(instance, bundles, Clock()) if is_valid(instance, bundles) else ():
            spec, (key, part), after = instance.rules.to_dict(), seat.limit, [list(own) for own in bundles]
            spec["copies"] = {
                good: n + (seat.limit == ("copies", k))
                for k, (good, n) in enumerate(zip(instance.goods, instance.rules.copies))
            }
            if key == "groups":
                spec["groups"][part]["max"] += 1
            for agent, good, sign in seat.moves:
                (after[agent].append if sign > 0 else after[agent].remove)(good)
            gains = [new - old for old, new in zip(instance.utilities(bundles), instance.utilities(after))]
            assert is_valid(instance.with_rules(**spec), after) and min(gains) >= 0
            assert [agent for agent, gain in enumerate(gains) if gain] == sorted(seat.agents)
            lengths.add(len(seat.agents))
    assert max(lengths) > 1


def test_one_more_seat_gives_what_is_said():
    check_chains(40)


def test_a_chain_that_is_not_checked_is_caught(monkeypatch):
    spoil(monkeypatch, extra_seats._chain, "_fits(limit, chain.moves + each.moves, causes)", "True")
    with pytest.raises(AssertionError):
        check_chains(40)


def test_ties_in_one_period_do_not_lower_the_ranks_of_another():
    values, periods = {"A": 1, "B": "1/3", "C": "1/3", "X": 1, "Y": "1/2"}, {"am": list("ABC"), "pm": list("XY")}
    instance = lexnash.Instance.from_valuations(
        {"Ana": values},
        facts={"goods": {good: {"Period": name} for name, own in periods.items() for good in own}},
        categories=[{"goods": own, "max": 1} for own in periods.values()],
        forbidden={"Ana": ["A"]},
    )
    assert "1 more are a second choice." in headline(lexnash.solve(instance))
