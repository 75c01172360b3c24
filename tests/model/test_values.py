import itertools
import math
import pickle
from fractions import Fraction

import gmpy2
import numpy as np
import pandas as pd
import pytest
from oracle import Oracle
from samples import sample, seeds, with_rules

import lexnash
from lexnash import InputError, Instance, generators
from lexnash.model.decimals import parse_row
from lexnash.model.ladder import LOG_ERROR
from lexnash.model.numbers import rational


@pytest.mark.parametrize(
    ("ranking", "values"),
    [
        (["A", "B", "C"], ["1", "1/2", "1/4"]),
        ([["A", "B"], "C"], ["1", "1", "1/2"]),
        (["A", ["B", "C"]], ["1", "1/3", "1/3"]),
        (["B"], ["0", "1", "0"]),
    ],
)
def test_rankings_become_values(ranking, values):
    instance = Instance.from_rankings({"Ana": ranking}, goods=list("ABC"))
    assert [instance.value("Ana", good) for good in "ABC"] == list(map(Fraction, values))


def test_values_and_classes_follow_their_definitions():
    seen = set()
    for rng in seeds(180):
        spec = sample(rng, goods=(1, 5))
        instance, oracle = Instance.from_dict(spec), Oracle(spec)
        rows = [[oracle.value(agent, [good]) for good in oracle.goods] for agent in oracle.agents]
        assert [[instance.value(agent, good) for good in oracle.goods] for agent in oracle.agents] == rows
        falling = [sorted(filter(None, row), reverse=True) for row in rows]
        lexicographic = all(value > sum(row[k + 1 :]) for row in falling for k, value in enumerate(row))
        has_order = any(
            all([row[good] for good in order if row[good]] == own for row, own in zip(rows, falling))
            for order in itertools.permutations(range(len(oracle.goods)))
        )
        classes = (instance.lexicographic, instance.ordered, instance.doubling, instance.identical)
        assert classes == (
            lexicographic,
            lexicographic and has_order,
            all(high >= 2 * low for row in falling for high, low in itertools.pairwise(row)),
            all(row == rows[0] for row in rows),
        )
        seen |= set(enumerate(classes))
    assert len(seen) == 8


@pytest.mark.parametrize(
    ("written", "value"),
    [("19", 19), ("1/3", Fraction(1, 3)), (0.1, Fraction(1, 10)), ("1e-400", Fraction(1, 10**400)), (2**90, 2**90)],
)
def test_a_value_is_read_as_written(written, value):
    assert Instance.from_valuations([[written]]).value("a1", "g1") == value


def test_a_row_read_at_once_equals_one_read_number_by_number():
    outcomes = set()
    for rng in seeds(1800):
        text = "".join(rng.choices("0000123999.eE-+ /x\0", k=rng.choice([1, 2, 3, 4, 6])))
        if rng.random() < 0.3:
            text = f"0.{'0' * rng.randint(0, 9)}{rng.randrange(10 ** rng.randint(16, 20))}e{rng.randint(-30, 30)}"
        row = ["12.50", text, 7, 1e-5]
        if (found := parse_row(row)) is not None:
            assert [int(m) * Fraction(10) ** int(e) for m, e in zip(*found)] == [rational(raw, "") for raw in row]
        outcomes.add(found is None)
    assert outcomes == {True, False}


def test_logarithms_keep_their_stated_error():
    wide = gmpy2.context(precision=200)
    tied = Instance.from_rankings([[[f"{tier} {k}" for k in range(tier % 5 + 1)] for tier in range(900)]])
    powers = Instance.from_valuations([[Fraction(3, 7) ** k for k in range(0, 3000, 7)]])
    for instance in (tied, powers, *(generators.random(1, 3000, values=v) for v in ("halving", "tight"))):
        ladder = instance.valuations[0].ladder
        for tier, log in enumerate(ladder.logs.tolist()):
            true = wide.log(gmpy2.mpfr(ladder.value(tier), 200))
            assert abs(wide.sub(true, log)) <= LOG_ERROR * (abs(log) + 100)


def test_numbers_past_pythons_limit_on_digits_are_written():
    result = lexnash.solve(Instance.from_valuations([["1e-6000"]]))
    assert result.to_dict()["utilities"]["a1"] == "1/1" + "0" * 6000
    assert result.log_welfare == pytest.approx(-6000 * math.log(10))


def test_arrays_and_frames():
    rows = [[8, 4, 2, 1], [11, 7, 2, 1]]
    for dtype in (np.int64, np.float64, np.float32):
        assert Instance.from_valuations(np.array(rows, dtype)).to_dict() == Instance.from_valuations(rows).to_dict()
    frame = pd.DataFrame({"Piano": [1, 2], "Desk": [2, 1], "Rug": [np.nan, 2]}, index=["Ana", "Ben"])
    assert Instance.from_rankings(frame).ranking("Ben") == [["Desk"], ["Piano", "Rug"]]
    valued = Instance.from_valuations(frame, weights=pd.Series({"Ben": 3}))
    assert (valued.value("Ana", "Rug"), valued.value("Ana", "Desk"), valued.weights["Ben"]) == (0, 2, 3)


def test_a_result_as_a_frame_a_repr_and_html():
    result = lexnash.solve(Instance.from_rankings({"<b>Ana</b>": ["Piano", "Desk"], "Ben": []}))
    frame = result.to_frame()
    assert frame["agent"].tolist() == ["<b>Ana</b>", "<b>Ana</b>", "Ben"]
    assert frame["rank"].tolist() == [1, 2, pd.NA]
    assert repr(result) == "<Result: optimal, 1 of 2 agents served, log welfare 0.405465108>"
    assert "&lt;b&gt;Ana" in result._repr_html_() and "<b>" not in result._repr_html_()


def test_an_instance_survives_pickling():
    for rng in seeds(12):
        instance = Instance.from_dict(with_rules(rng, sample(rng)))
        assert pickle.loads(pickle.dumps(instance)).to_dict() == instance.to_dict()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"wieghts": {}}, 'unknown key "wieghts". Did you mean "weights"?'),
        ({"weights": {"Anna": 2}}, 'unknown agent "Anna". Did you mean "Ana"?'),
        ({"weights": {"Ana": 0}}, 'weights of "Ana": 0 is not positive'),
        ({"weights": [1, 2]}, "2 weights for 1 agent"),
        ({"copies": {"Piano": 1.5}}, 'copies of "Piano": 1.5 is not a whole number'),
        ({"forbidden": {"Ana": ["Pianno"]}}, 'unknown good "Pianno"'),
        ({"required": {"Ana": "Piano"}}, "expected a list"),
        ({"groups": [{"goods": ["Piano"]}]}, "groups, entry 1"),
        ({"goods": ["Desk"]}, 'rankings of "Ana": unknown good "Piano"'),
        ({"rankings": {"Ana": ["Piano", ["Piano"]]}}, "listed twice"),
        ({"rankings": {}}, "no agents"),
        ({"valuations": [[1]]}, "exactly one"),
        ({"rankings": None, "valuations": {"Ana": {"Rug": -1}}}, '"Ana", good "Rug": -1 is negative'),
        ({"rankings": None, "valuations": [[1, 2], [1]]}, "1 value for 2 goods"),
        ({"rankings": None, "valuations": [[True]]}, "not a number"),
        ({"rankings": None, "valuations": [[math.nan]]}, "not a number"),
        ({"format": 2}, "Upgrade"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(keys, words):
    with pytest.raises(InputError) as refusal:
        Instance.from_dict({"rankings": {"Ana": ["Piano"]}} | keys)
    assert words in str(refusal.value)
