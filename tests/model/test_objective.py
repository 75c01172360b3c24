import math
from fractions import Fraction

import pytest
from gmpy2 import mpq
from oracle import Oracle
from samples import seeds

from lexnash.model.objective import PowerMean
from lexnash.model.result import closeness


def sign(weights, p, left, right):
    objective = PowerMean(list(map(mpq, weights)), mpq(p))
    return objective.compare(list(enumerate(map(mpq, left))), list(enumerate(map(mpq, right))))


@pytest.mark.parametrize("p", ["0", "1/2", "-1/2", "3/4", "-1", "-9"])
def test_comparisons_equal_the_oracle(p):
    signs = set()
    for rng in seeds(90):
        weights = [rng.randint(1, 3) for _ in range(3)]
        left = [rng.choice([0, 1, 2, 4, 8, 9, 18]) for _ in weights]
        right = [u + rng.choice([0, 0, Fraction(1, 2**300)]) for u in rng.sample(left, 3)]
        rows = {f"a{k}": {"left": left[k], "right": right[k]} for k in range(3)}
        oracle = Oracle(
            {
                "goods": [],
                "required": dict.fromkeys(rows, ("left", "right")),
                "valuations": rows,
                "weights": dict(zip(rows, weights)),
            },
            p,
        )
        first, second = (dict.fromkeys(rows, (side,)) for side in ("left", "right"))
        expected = 0 if oracle.are_equal(first, second) else 1 if oracle.key(first) > oracle.key(second) else -1
        assert sign(weights, p, left, right) == expected
        signs.add(expected)
    assert signs == {-1, 0, 1}


def test_ties_that_intervals_cannot_show():
    assert sign([1, 1], "1/2", [2, 18], [8, 8]) == 0
    assert sign([1, 1], "1/3", [2, 54], [16, 16]) == 0
    assert sign([1, 1], "1/2", [2, 18 + Fraction(1, 2**500)], [8, 8]) == 1
    heavy = 10**12 + 1
    assert sign([heavy, 2 * heavy, 1], 0, [36, 5, 7], [9, 10, 7]) == 0
    assert sign([heavy, heavy + 1, 1], 0, [6, 3, 6], [3, 6, 3]) == 0
    assert sign([heavy, heavy + 1, 1], 0, [6, 3, 6], [3, 6, 3 + Fraction(1, 2**400)]) == -1


def test_log_welfare_is_rounded_up():
    welfare = PowerMean([mpq(1)] * 2).log_welfare([mpq(9), mpq(9)])
    assert welfare in (math.log(9), math.nextafter(math.log(9), math.inf))
    assert PowerMean([mpq(1)] * 2).log_welfare([mpq(3), mpq(1, 3)]) == 0


@pytest.mark.parametrize(
    ("ratio", "words"),
    [(0.5, "at least 50.0%"), (0.99999, "at least 99.99"), (1 - 2e-9, "a million"), (1 - 1e-10, "a billion")],
)
def test_the_guarantee_never_rounds_in_its_favour(ratio, words):
    assert words in closeness(ratio)
