"""Rerun each checkable claim of the paper, and print it beside what is measured, as a Markdown table.

Exits 1 if a verdict is not the expected one.
"""

import itertools
import math
import random
import sys
from fractions import Fraction

import numpy as np

import lexnash
from lexnash import Instance, generators, research

TINY = Fraction(1, 1000)
CLAIMS = []


def claim(text, *, holds=True):
    """Register a function that returns what it measured, and whether that bears the claim out."""
    return lambda check: CLAIMS.append((text, check, holds))


def product(result):
    return math.prod(result.utilities.values())


def optimum(instance, **options):
    result = lexnash.solve(instance, exact=True, **options)
    assert result.status == "optimal"
    return result


def share_of_optimum(instance, **options):
    return math.exp(lexnash.solve(instance, **options).log_welfare - optimum(instance).log_welfare)


def instances(count, most_agents, most_goods, phis=(0,), kinds=("doubling", "tight"), max_weight=1):
    rng = random.Random(count)
    for seed in range(count):
        agents = rng.randint(2, most_agents)
        shape = {"phi": rng.choice(phis), "values": rng.choice(kinds), "max_weight": max_weight}
        yield generators.random(agents, rng.randint(agents, most_goods), seed=seed, **shape)


def complete_allocations(instance):
    for holders in itertools.product(instance.agents, repeat=len(instance.goods)):
        yield {agent: [g for g, holder in zip(instance.goods, holders) if holder == agent] for agent in instance.agents}


def value(instance, agent, goods):
    return sum(instance.value(agent, good) for good in goods)


@claim("On [[8,4,2,1],[11,7,2,1]] the optimum gives g1 and g4 to the first agent")
def _():
    result = optimum(Instance.from_valuations([[8, 4, 2, 1], [11, 7, 2, 1]]), method="brute-force")
    return f"{' and '.join(result.allocation['a1'])}, product {product(result)}", result.allocation["a1"] == [
        "g1",
        "g4",
    ]


@claim("On [[8,4,2,1],[19,13,3,2]] the search visits 4 of 16 leaves and finds 150")
def _():
    result = optimum(Instance.from_valuations([[8, 4, 2, 1], [19, 13, 3, 2]]), method="ordered")
    return f"{result.stats['leaves']} leaves, product {product(result)}", (result.stats["leaves"], product(result)) == (
        4,
        150,
    )


@claim("Extending the best matching can keep as little as 1/√2 = 0.7071")
def _():
    ratio = share_of_optimum(
        Instance.from_valuations([[1000, 1 + TINY, 1], [1000, 1 + 2 * TINY, TINY]]), method="matching"
    )
    return f"{ratio:.4f} at k = 1000, ε = 0.001", abs(ratio - math.sqrt(0.5)) < 0.002


@claim("The greedy rule gives 140 − 10ε where the optimum is (12 − ε)²")
def _():
    instance = Instance.from_valuations([[10, 4, 2, 2 - TINY], [15, 10, 2 - TINY, TINY]])
    held = {"a1": instance.value("a1", "g1"), "a2": instance.value("a2", "g2")}
    for good in ("g3", "g4"):
        taker = max(held, key=lambda agent, good=good: instance.value(agent, good) / held[agent])
        held[taker] += instance.value(taker, good)
    greedy, best = math.prod(held.values()), product(optimum(instance))
    return f"{float(greedy)} and {float(best)} at ε = 0.001", (greedy, best) == (140 - 10 * TINY, (12 - TINY) ** 2)


@claim("With identical values, the best n − 1 goods go one each and the rest to one agent")
def _():
    rows = ([each.value("a1", good) for good in each.goods] for each in instances(40, 3, 7))
    same = [Instance.from_valuations([row] * min(3, len(row))) for row in rows]
    agree = sum(product(optimum(i, method="identical")) == product(optimum(i, method="brute-force")) for i in same)
    return f"equals brute force on {agree} of {len(same)}", agree == len(same)


@claim("The ordered search has at most (m + 1)^(n choose 2) leaves")
def _():
    worst = max(
        optimum(each, method="ordered").stats["leaves"] / (len(each.goods) + 1) ** math.comb(len(each.agents), 2)
        for each in instances(300, 5, 30, kinds=("halving", "doubling", "tight"))
    )
    return f"at most {worst:.2f} of the bound on 300 instances", worst <= 1


@claim("The EPTAS keeps 1 − ε")
def _():
    worst = {
        e: min(share_of_optimum(i, method="eptas", epsilon=e) for i in instances(100, 5, 12)) for e in (0.3, 0.1, 0.01)
    }
    shown = ", ".join(f"{ratio:.4f} at ε = {epsilon}" for epsilon, ratio in worst.items())
    return f"worst of 100: {shown}", all(ratio >= 1 - epsilon for epsilon, ratio in worst.items())


@claim("The matching keeps 1/2")
def _():
    worst = min(share_of_optimum(i, method="matching") for i in instances(300, 5, 12, (0, 0.5, 1), max_weight=5))
    return f"worst of 300: {worst:.4f}", worst >= 0.5


@claim("The rounding keeps 1/√2 − ε = 0.7070")
def _():
    cases = [*instances(300, 5, 12, (0, 0.5, 1), max_weight=5), *map(generators.gap, (4, 16, 64, 256))]
    results = [lexnash.solve(each, method="approx") for each in cases]
    of_best = min(math.exp(result.log_welfare - optimum(result.instance).log_welfare) for result in results)
    of_lp = min(math.exp(result.log_welfare - result.stats["lp_log_value"]) for result in results)
    return f"worst of {len(cases)}: {of_best:.4f} of the optimum, {of_lp:.4f} of the LP", of_lp >= math.sqrt(0.5)


@claim("A block-balanced allocation is within √2 = 1.4142 of any valid one")
def _():
    worst, count = 1.0, 0
    for agents, kinds in ((2, 7), (3, 5), (4, 4)):
        ladders = [[1.0]]
        for _ in range(kinds - 1):
            ladders = [[sum(ladder) * step, *ladder] for ladder in ladders for step in (1.000001, 2, 1000)]
        for copies in itertools.product(range(1, agents + 1), repeat=kinds):
            choices = itertools.product(*(itertools.combinations(range(agents), each) for each in copies))
            valid = [
                [[k for k, takers in enumerate(choice) if a in takers] for a in range(agents)] for choice in choices
            ]
            count += len(valid)
            holds = np.array([[[k in bundle for k in range(kinds)] for bundle in bundles] for bundles in valid])
            welfare = (holds @ np.array(ladders).T).prod(axis=1) ** (1 / agents)
            balanced = welfare[[research.is_block_balanced(bundles, copies) for bundles in valid]]
            worst = max(worst, (welfare.max(axis=0) / balanced.min(axis=0)).max())
    return (
        f"worst {worst:.4f} over all {count:,} valid allocations of 2 to 4 agents and up to 7 types",
        worst <= math.sqrt(2),
    )


@claim("The integrality gap of the LP tends to √2 = 1.4142")
def _():
    family = {size: generators.gap(size) for size in (8, 32, 64, 128, 512)}
    gaps = [math.exp(research.configuration_lp(i).log_value - optimum(i).log_welfare) for i in family.values()]
    shown = ", ".join(f"{gap:.3f} at L = {size}" for size, gap in zip(family, gaps))
    return shown, gaps == sorted(gaps) and 1.4 < gaps[-1] < math.sqrt(2)


@claim("An allocation with a transfer-lemma witness is not optimal")
def _():
    found = wrong = 0
    for each in instances(30, 3, 5, (0, 1)):
        best = product(optimum(each))
        for held in filter(lambda held: all(held.values()), complete_allocations(each)):
            if research.transfer_witness(each, held):
                found += 1
                wrong += math.prod(value(each, *own) for own in held.items()) == best
    return f"{wrong} of {found:,} allocations with a witness are optimal", found and not wrong


def matching_problems(width, count, tuples_an_index):
    """Yield tuples, n, and the size of the largest matching."""
    rng = random.Random(width)
    for _ in range(count):
        n = rng.randint(2, 3)
        tuples = [
            (n,) * width,
            *rng.sample(list(itertools.product(range(1, n + 1), repeat=width))[:-1], tuples_an_index * n - 1),
        ]
        choices = (each for size in range(n, 0, -1) for each in itertools.combinations(tuples, size))
        yield tuples, n, next(len(each) for each in choices if all(len(set(c)) == len(c) for c in zip(*each)))


@claim("3DM: the optimum reaches θ just when there is a perfect matching")
def _():
    answers = []
    for tuples, n, largest in matching_problems(3, 60, 2):
        reduction = generators.three_dm(tuples)
        answers.append((largest == n, product(optimum(reduction.instance)) >= reduction.threshold_product))
    yes, no = answers.count((True, True)), answers.count((False, False))
    return f"right on {yes} yes and {no} no instances of {len(answers)}", yes and no and yes + no == len(answers)


@claim("4DM: a largest matching of k puts the product from H·31^k to H·(31 + q)^k·(29 + q)^(n − k)")
def _():
    within = []
    for tuples, n, k in matching_problems(4, 40, 3):
        instance = generators.four_dm(tuples, TINY).instance
        share = product(optimum(instance)) / Fraction(instance.notes["dummy_product"])
        within.append((k == n, 31**k <= share <= (31 + TINY) ** k * (29 + TINY) ** (n - k)))
    yes, no = within.count((True, True)), within.count((False, True))
    return f"within on {yes} yes and {no} no instances of {len(within)}", yes and no and yes + no == len(within)


@claim("(29/31)^(1/162) < 0.9996")
def _():
    return f"{(29 / 31) ** (1 / 162):.7f}, and the inequality is checked exactly", Fraction(29, 31) < Fraction(
        "0.9996"
    ) ** 162


def is_ef1(instance, held):
    return all(
        not theirs
        or value(instance, agent, own) >= value(instance, agent, theirs) - max(instance.value(agent, g) for g in theirs)
        for agent, own in held.items()
        for theirs in held.values()
    )


def has_top_n(instance, held):
    return all(any(good in own for (good,) in instance.ranking(agent)[: len(held)]) for agent, own in held.items())


@claim("In an EF1 allocation each agent has one of its top n goods")
def _():
    cases = instances(30, 3, 6, (0.5, 1))
    verdicts = [has_top_n(each, held) for each in cases for held in complete_allocations(each) if is_ef1(each, held)]
    return f"so in {sum(verdicts):,} of {len(verdicts):,} complete EF1 allocations", all(verdicts)


@claim("The converse: if each agent has one of its top n goods, the allocation is EF1", holds=False)
def _():
    instance = Instance.from_rankings([list("ABCD"), list("ABCD"), list("DABC")])
    held = {"a1": ["A", "B"], "a2": ["C"], "a3": ["D"]}
    shown = "a1 and a2 rank ABCD and a3 ranks DABC. With AB, C and D, a2 still envies a1 without A"
    return shown, is_ef1(instance, held) or not has_top_n(instance, held)


@claim("The doubling algorithm's pseudo-code, in which every agent starts with a good, is optimal", holds=False)
def _():
    instance = Instance.from_valuations([[200, 100], [2, 1]])
    sums = {True: 0.0, False: 0.0}  # by whether everyone has a good
    for held in complete_allocations(instance):
        total = sum(math.sqrt(value(instance, *own)) for own in held.items())
        sums[all(held.values())] = max(sums[all(held.values())], total)
    shown = f"On [[200,100],[2,1]] at p = 1/2 they reach {sums[True]:.2f}; leaving a2 out gives {sums[False]:.2f}"
    return shown + ". The paper's text has the loop over subsets that mends this", sums[True] >= sums[False]


def main():
    print("| claim | measured | verdict |\n| --- | --- | --- |")
    surprises = 0
    for text, check, expected in CLAIMS:
        measured, holds = check()
        print(f"| {text} | {measured} | {'holds' if holds else '**fails**'} |", flush=True)
        surprises += bool(holds) != expected
    sys.exit(surprises > 0)


if __name__ == "__main__":
    main()
