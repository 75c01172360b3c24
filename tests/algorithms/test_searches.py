"""identical, ordered, doubling and brute-force."""

import itertools
import math
from fractions import Fraction

import pytest
from agreement import product, solve_and_check
from edges import lower_limits, misfit_teams, one_each, table
from oracle import Oracle
from samples import STRICT, agents_of, sample, seeds, with_rules

import lexnash
from lexnash import Instance, SeparableWelfare, generators
from lexnash.algorithms.doubling import doubling
from lexnash.algorithms.ordered import ordered
from lexnash.clock import Clock
from lexnash.model.objective import PowerMean
from lexnash.model.tree import Branch, Tree

DOUBLING = ["halving", "doubling"]


def test_the_worked_examples():
    assert product(lexnash.solve(Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]]), method="ordered")) == 81
    result = lexnash.solve(Instance.from_valuations([[8, 4, 2, 1], [19, 13, 3, 2]]), method="ordered")
    assert (product(result), result.stats["leaves"]) == (150, 4)


@pytest.mark.parametrize("p", [0, "1/2", "-1/2", -2])
def test_ordered_equals_brute_force_within_the_leaf_bound(p):
    for rng in seeds(48, f"ordered {p}"):
        result = solve_and_check(sample(rng, STRICT, goods=(1, 6), common=1), p, method="ordered")
        assert result.status == "optimal"
        assert result.stats["leaves"] <= (len(result.instance.goods) + 1) ** math.comb(len(result.allocation), 2)


@pytest.mark.parametrize("p", [0, "1/2", -3])
def test_the_screen_changes_no_leaf(p, tmp_path):
    for rng in seeds(18, f"screen {p}"):
        instance = Instance.from_dict(sample(rng, STRICT, agents=(2, 4), goods=(5, 12), common=1))
        screened, drawn = (lexnash.solve(instance, method="ordered", p=p, tree=t) for t in (None, tmp_path / "t.dot"))
        assert (screened.allocation, screened.stats["leaves"]) == (drawn.allocation, drawn.stats["leaves"])


@pytest.mark.parametrize("p", [0, "1/2", "3/4"])
def test_doubling_equals_brute_force(p):
    results = [
        solve_and_check(sample(rng, DOUBLING, goods=(1, 6)), p, method="doubling") for rng in seeds(42, f"doubling {p}")
    ]
    for result in results:
        assert result.status == "optimal"
        per_start = (len(result.instance.goods) + 1) ** math.comb(len(result.allocation), 2)
        assert result.stats["leaves"] <= result.stats["starts"] * per_start


def test_doubling_may_leave_an_agent_out_for_positive_p():
    instance = Instance.from_valuations([[2000, 1000], [2, 1]])
    assert lexnash.solve(instance, method="doubling", p="1/2").unserved == ["a2"]


@pytest.mark.parametrize("p", [0, "1/2", -1])
def test_identical_equals_brute_force(p):
    for rng in seeds(24, f"identical {p}"):
        spec = sample(rng, STRICT, weighted=0)
        spec["valuations"] = dict.fromkeys(spec["valuations"], spec["valuations"]["a1"])
        assert solve_and_check(spec, p, method="identical").status == "optimal"
        assert lexnash.solve(Instance.from_dict(spec), p=p).certificate["method"] == "identical"


@pytest.mark.parametrize("p", [0, "1/2", -1])
def test_brute_force_equals_the_oracle(p):
    for rng in seeds(24, f"brute force {p}"):
        result = solve_and_check(with_rules(rng, sample(rng, agents=(1, 3), goods=(1, 4))), p, method="brute-force")
        assert result is None or result.status == "optimal"


@pytest.mark.parametrize("generator", [lower_limits, one_each, misfit_teams])
def test_brute_force_takes_every_rule_and_objective(generator):
    statuses = set()
    for rng in seeds(18, "brute force under rules"):
        spec, p, *more = generator(rng)
        if len(spec["goods"]) * len(agents_of(spec)) <= 12:
            result = solve_and_check(spec, p, method="brute-force", **dict(*more))
            statuses.add(result and result.status)
    assert statuses - {None} == {"optimal"}


@pytest.mark.parametrize("objective", ["nash", "worst-off"])
def test_brute_force_cut_short_keeps_the_rules(objective):
    spec = table([[8, 4, 2, 1], [11, 7, 2, 1], [1, 2, 3, 4], [4, 1, 3, 2]]) | {"max_goods": 1}
    result = solve_and_check(spec | {"min_goods": {"a4": 1}}, method="brute-force", time_limit=0, objective=objective)
    assert result.status == "bounded"
    with pytest.raises(lexnash.TimeLimitError):
        lexnash.solve(Instance.from_dict(spec), method="brute-force", min_goods=1, time_limit=0)


def test_a_function_of_ones_own_comes_after_the_places_kept():
    instance = Instance.from_valuations([[9, 1, 0], [1, 9, 0]], keep={"a1": ["g2"]}, min_goods=1, allow_unranked=True)
    result = lexnash.solve(instance, objective=SeparableWelfare([lambda utility: utility] * 2))
    assert (result.status, result.allocation) == ("optimal", {"a1": ["g2"], "a2": ["g1"]})


def concave(rng):
    cap, slope = rng.randint(1, 200), Fraction(rng.randint(1, 9), 10)
    return rng.choice([
        lambda u: min(u, cap + slope * (u - cap)),
        lambda u: -cap / (u + 1),
        lambda u: -cap / u if u else -math.inf,
    ])  # fmt: skip


def welfare(functions, utilities):
    terms = [function(utility) for function, utility in zip(functions, utilities)]
    return -terms.count(-math.inf), sum(term for term in terms if term != -math.inf)


@pytest.mark.parametrize("method", ["ordered", "doubling", "brute-force", "auto"])
def test_functions_of_ones_own_equal_brute_force(method):
    for rng in seeds(30, f"separable {method}"):
        spec = sample(rng, DOUBLING, agents=(2, 3), goods=(2, 5), common=method == "ordered", weighted=0)
        oracle = Oracle(spec)
        functions = [concave(rng) for _ in oracle.agents]
        if method == "doubling":  # these meet the scaling condition
            shapes = [(rng.randint(1, 9), rng.randint(1, 50)) for _ in oracle.agents]
            functions = [lambda u, w=w, cap=cap: w * min(u, cap + (u - cap) * Fraction(2, 3)) for w, cap in shapes]
        objective = SeparableWelfare(functions, scaling=method == "doubling")
        result = lexnash.solve(Instance.from_dict(spec), method=method, objective=objective)
        best = max(welfare(functions, itertools.starmap(oracle.value, each.items())) for each in oracle.allocations())
        assert (result.status, welfare(functions, result.utilities.values())) == ("optimal", best)


def test_a_comparison_oracle_of_ones_own():
    def compare(first, second):
        ours, theirs = (math.prod(1 + utility for _, utility in side) for side in (first, second))
        return (ours > theirs) - (ours < theirs)

    for rng in seeds(12, "oracle"):
        spec = sample(rng, STRICT, agents=(2, 3), goods=(2, 5), common=1, weighted=0)
        oracle = Oracle(spec)
        result = lexnash.solve(Instance.from_dict(spec), method="ordered", objective=SeparableWelfare(compare=compare))
        best = max(math.prod(1 + oracle.value(*own) for own in each.items()) for each in oracle.allocations())
        assert math.prod(1 + utility for utility in result.utilities.values()) == best


def test_an_inexact_function_is_refused():
    with pytest.raises(lexnash.InputError, match="not exact"):
        lexnash.solve(Instance.from_valuations([[4, 1], [3, 1]]), objective=SeparableWelfare([math.sqrt] * 2))


@pytest.mark.parametrize("search", [ordered, doubling])
def test_sibling_subtrees_exclude_each_other(search):
    """Of two agents tried for one good, no later good goes to each of them below its own branch."""
    forks = 0
    for rng in seeds(240, "siblings"):
        kinds, common = (STRICT, 1) if search is ordered else (DOUBLING, 0.3)
        instance = Instance.from_dict(sample(rng, kinds, agents=(3, 4), goods=(6, 9), partial=0, common=common))
        tree = Tree()
        search(instance, PowerMean(instance.entitlements), Clock(), tree)
        below, children = [set() for _ in tree.nodes], [[] for _ in tree.nodes]
        for number, node in reversed(list(enumerate(tree.nodes))):
            if isinstance(node, Branch) and node.dominator is None:
                below[node.parent] |= below[number] | {(node.agent, node.good)}
                children[node.parent].append({good for agent, good in below[number] if agent == node.agent})
        for siblings in children:
            for first, second in itertools.combinations(siblings, 2):
                forks += bool(first and second)
                assert first.isdisjoint(second)
    assert forks > 20


@pytest.mark.parametrize("method", ["ordered", "doubling"])
def test_thousands_of_goods_need_no_stack(method):
    instance = generators.random(2, 3000, phi=0, values="doubling")
    result = lexnash.solve(instance, method=method)
    assert (result.status, result.unallocated) == ("optimal", [])


@pytest.mark.parametrize("method", ["ordered", "doubling"])
def test_at_the_time_limit_a_search_is_bounded(method):
    instance = generators.random(12, 40, phi=0, values="doubling")
    result = lexnash.solve(instance, method=method, time_limit=0)
    assert (result.status, result.unserved) == ("bounded", [])
    assert result.log_upper_bound >= lexnash.solve(instance).log_welfare >= result.log_welfare
    assert lexnash.verify(instance, result).problems == []


@pytest.mark.parametrize(
    ("method", "rows", "options", "words"),
    [
        ("ordered", [[4, 2, 1], [2, 4, 1]], {}, ['"a2" puts "g2" above "g1"', "--method doubling"]),
        ("ordered", [[4, 2, 1], [3, 2, 1]], {}, ['"a2" values "g1" no more than "g2" and "g3" together']),
        ("doubling", [[4, 2, 1], [5, 3, 1]], {}, ['"a2" values "g1" at less than twice "g2"', "--method ordered"]),
        ("doubling", [[4, 2, 1], [4, 2, 1]], {"p": -1}, ["p ≥ 0"]),
        ("identical", [[4, 2, 1], [5, 2, 1]], {}, ['"a1" and "a2" differ on "g1"']),
        ("identical", [[4, 2, 1], [4, 2, 1]], {"weights": [1, 2]}, ["equal weights"]),
        ("eptas", [[4, 2, 1], [5, 2, 1]], {"weights": [1, 2]}, ["equal weights"]),
        ("eptas", [[4, 2, 1], [5, 2, 1]], {"p": -1}, ["Nash welfare only"]),
        ("approx", [[4, 2, 1], [5, 2, 1]], {"p": -1}, ["Nash welfare only"]),
        ("brute-force", [list(range(1, 41))] * 8, {}, ["too many"]),
        *(
            (method, [[4, 2, 1], [4, 2, 1]], {"copies": 2}, ["no rules", "copies"])
            for method in ("approx", "matching", "identical", "ordered", "doubling", "eptas")
        ),
    ],
)
def test_a_method_that_does_not_apply_says_why(method, rows, options, words):
    with pytest.raises(lexnash.MethodError) as refusal:
        lexnash.solve(Instance.from_valuations(rows), method=method, **options)
    for word in [*words, "--method auto"]:
        assert word in str(refusal.value)
