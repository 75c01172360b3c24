from collections import Counter
from fractions import Fraction

import pytest
from oracle import Oracle
from samples import sample, seeds, with_rules

import lexnash
from lexnash import Instance
from lexnash.report.wording import percent


def solved(count, odds):
    for rng in seeds(count, f"explain {odds}"):
        spec, p = with_rules(rng, sample(rng, agents=(2, 4), goods=(2, 5)), odds), rng.choice([0, 0, 0, -1])
        if Oracle(spec).best() is not None:
            yield Oracle(spec, p), lexnash.solve(Instance.from_dict(spec), p=p)


def moved(allocation, agent, good, giver, given):
    after = {
        name: [own for own in bundle if (name, own) not in ((giver, good), (agent, given))]
        for name, bundle in allocation.items()
    }
    after[agent].append(good)
    return after


@pytest.mark.parametrize("odds", [0, 0.3])
def test_every_figure_follows_from_the_allocation(odds):
    seen = Counter()
    for oracle, result in solved(120, odds):
        held = result.allocation
        have = {agent: oracle.value(agent, bundle) for agent, bundle in held.items()}
        for agent, own in held.items():
            told, values = lexnash.explain(result, agent, most=None), oracle.values[agent]
            rank = {good: len({v for v in values.values() if v >= value}) for good, value in values.items()}
            assert told.received == [(good, rank.get(good)) for good in own]
            floor = min((values[good] for good in own if good in values), default=0)
            assert {each.good for each in told.missed} == {g for g in values if values[g] > floor and g not in own}
            assert told.missed_count == len(told.missed)
            for missed in told.missed:
                good, giver = missed.good, missed.giver
                assert (missed.rank, missed.holders) == (rank[good], [name for name in held if good in held[name]])
                plain = [moved(held, agent, good, each, None) for each in [None, *missed.holders]]
                assert (missed.rule is None) == any(map(oracle.is_valid, plain))
                seen["rule" if missed.rule else "free"] += 1
                if missed.effect is None:
                    continue
                after = moved(held, agent, good, giver, missed.in_place_of)
                assert oracle.is_valid(after)
                assert missed.gain == (oracle.value(agent, after[agent]) / have[agent] - 1 if have[agent] else None)
                assert missed.cost == (giver and 1 - oracle.value(giver, after[giver]) / have[giver])
                assert missed.effect == (oracle.key(after) > oracle.key(held)) - (oracle.key(after) < oracle.key(held))
                assert missed.effect <= 0
                if missed.factor is not None:
                    power = oracle.weights[agent]
                    assert missed.factor**power == oracle.key(after)[3] / oracle.key(held)[3]
                    seen["factor"] += 1
                is_told = any(getattr(wish, "good", None) == good for wish in told.wishes)
                assert missed.gain is None or not is_told or percent(missed.gain) in str(told)
            envied = {other for other in held if oracle.worth(agent, held[other]) > have[agent]}
            assert ({envy.other for envy in told.envies}, told.envy_count) == (envied, len(envied))
            for envy in told.envies:
                theirs = held[envy.other]
                assert envy.excess == (oracle.worth(agent, theirs) / have[agent] - 1 if have[agent] else None)
                ending = [g for g in theirs if oracle.worth(agent, [x for x in theirs if x != g]) <= have[agent]]
                assert envy.ended_by in (ending or [None])
                seen["envy"] += 1
    assert seen["factor"] > 5 and seen["free"] > 20 and seen["envy"] > 20 and (seen["rule"] > 20 or not odds)


def test_what_if_is_the_optimum_with_that_good_fixed():
    losers = 0
    for oracle, result in solved(36, 0.15):
        good = oracle.goods[0]
        required = oracle.spec.get("required", {})
        fixed = Oracle(oracle.spec | {"required": required | {"a1": list({*required.get("a1", ()), good})}}, oracle.p)
        if (best := fixed.best()) is None:
            with pytest.raises(lexnash.InfeasibleError):
                lexnash.what_if(result, "a1", good)
            continue
        answer = lexnash.what_if(result, "a1", good)
        assert fixed.is_valid(answer.after.allocation) and fixed.are_equal(answer.after.allocation, best)
        after = {agent: oracle.value(agent, own) for agent, own in answer.after.allocation.items()}
        assert set(answer.losers) == {agent for agent in after if after[agent] < result.utilities[agent]}
        for agent in answer.losers:
            assert answer.changes[agent] == after[agent] / result.utilities[agent] - 1
            assert f"- {agent} would" in str(answer)
            losers += 1
    assert losers > 10


@pytest.mark.parametrize(
    ("share", "text"),
    [("1/3", "33.3%"), ("-1", "100%"), ("0.99999", "over 99.9%"), ("1e-400", "less than 0.001%"), ("31", "3,100%")],
)
def test_per_cent(share, text):
    assert percent(Fraction(share)) == text


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"copies": {"A": 0, "B": 2}}, "it has no places now"),
        ({"copies": 2, "forbidden": {"Ben": ["A"]}}, "that is now forbidden"),
        ({"copies": 1}, "2 had it and it now has 1 place"),
        ({"copies": 2, "min_copies": {"B": 1}}, "B needs 1 person, and would be short without them"),
        ({"copies": 3, "min_copies": {"A": 3}, "optional": True}, "it is closed"),
    ],
)
def test_why_someone_had_to_move(rules, reason):
    instance = lexnash.Instance.from_rankings({"Ana": ["A"], "Ben": ["A", "B"]})
    result = lexnash.solve(instance, max_goods=1, keep={"Ana": ["A"], "Ben": ["A"]}, **rules)
    assert lexnash.explain(result, "Ben").why_moved == [f"Ben had A and now has B: {reason}."]


def test_a_good_with_seats_is_just_full():
    rankings = {"Ana": ["A"], "Ben": ["A"], "Cy": ["A", "B"]}
    told = lexnash.explain(lexnash.solve(lexnash.Instance.from_rankings(rankings), copies={"A": 2}), "Cy")
    assert str(told) == "Cy gets B (2nd choice).\n- A (1st choice) was full."
    assert [envy.other for envy in told.envies] == ["Ana", "Ben"]
