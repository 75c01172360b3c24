"""Instances aimed at the edge of each shortcut, and a way to spoil a shortcut on purpose.

Each generator takes a random source and returns an instance in its JSON form, and p.
"""

import inspect
import textwrap
from fractions import Fraction

import columns
import priorities
from samples import agents_of, fractional, sample, with_more_rules, with_rules

POWERS = ["0", "0", "0", "1/2", "-1", "-2", "-1/2"]
FAR_POWERS = ["0.999", "0.9", "1e-6", "-1e-6", "-8", "-20", "-100", "-1000", "0.99999999999999999999"]


def table(rows, weights=None):
    goods = [f"g{good + 1}" for good in range(len(rows[0]))]
    valuations = {f"a{k + 1}": {g: str(v) for g, v in zip(goods, row) if v} for k, row in enumerate(rows)}
    return {"goods": goods, "valuations": valuations} | ({"weights": dict(zip(valuations, weights))} if weights else {})


def nudge(rng, value, *digits):
    return value * (1 + Fraction(rng.randint(-9, 9), 10 ** rng.choice(digits)))


def dominant_good(rng):
    """A heavy agent has one huge good. The rest are tails to it, and as large as a core to a light agent."""
    least, step, middle = rng.randint(4, 6), rng.randint(1, 2), rng.randint(1, 2)
    small = [least + 2 * step + middle, least + step + middle, least + step, least]  # two pairs with equal sums
    level, heavy = small[0] + small[3], rng.randint(60_000, 200_000)
    bids = [Fraction(value * rng.randint(94, 101), 100) for value in small]
    bids[0] = nudge(rng, bids[1] + bids[2] - bids[3], 6, 7)
    if rng.random() < 0.7:
        return table([[0, *small], [level * heavy, *bids]], [1, heavy]), "0"
    return table([[0, *(value * heavy**2 for value in small)], [level * heavy, *bids]]), "-1"


def near_the_cutoff(rng):
    """Each agent has a good of its own, and they contend for goods that are about as small as a tail may be."""
    agents, count = rng.randint(2, 3), rng.randint(3, 4)
    scale = Fraction(rng.randint(1, 30), 10 ** rng.choice([6, 6, 7, 12, 25]))
    shared = [scale * rng.randint(1, 4) for _ in range(count)]
    rows = [
        [*(int(own == agent) for own in range(agents)), *(nudge(rng, value, 5, 6, 7, 30) for value in shared)]
        for agent in range(agents)
    ]
    return table(rows) | ({"copies": {f"g{agents + 1}": 2}} if rng.random() < 0.4 else {}), rng.choice(POWERS)


def tied_tops(rng):
    """The top goods can be dealt in many equal ways, and only the tails tell them apart."""
    agents = rng.randint(2, 3)
    tops = [2**k for k in range(agents)]
    tails = [[Fraction(rng.randint(0, 9), 10**12) for _ in range(2)] for _ in range(agents)]
    return table([[*tops, *own] for own in tails]), rng.choice(["0", "0", "1/2", "-1"])


def near_ties(rng):
    """Small whole values, some moved by less than a double can see."""
    spec = sample(rng, ["small whole", "halving"], agents=(2, 4), goods=(3, 5), weighted=0.1)
    rows = [[nudge(rng, Fraction(row.get(g, 0)), 11, 14, 16, 40) if rng.random() < 0.3 else row.get(g, 0)
             for g in spec["goods"]] for row in spec["valuations"].values()]  # fmt: skip
    return with_rules(rng, table(rows), rng.choice([0, 0.25])), rng.choice(POWERS)


def unequal_weights(rng):
    spec = sample(rng, agents=(2, 4), goods=(2, 6), weighted=0)
    agents = agents_of(spec)
    spec["weights"] = {agent: rng.choice([1, 2, 10 ** rng.randint(1, 6), rng.randint(1, 10**6)]) for agent in agents}
    return with_rules(rng, spec, rng.choice([0, 0, 0.25])), rng.choice(POWERS + FAR_POWERS[:5])


def far_power(rng):
    """p-th powers pass the range of a double, between agents or within one list."""
    agents, goods = rng.randint(2, 4), rng.randint(2, 5)
    rows = [
        [rng.randint(0, 30) * scale * Fraction(10) ** rng.choice([0, 0, 0, 0, 300, -300]) for _ in range(goods)]
        for scale in (Fraction(10) ** rng.choice([0, 0, 0, 20, -400]) for _ in range(agents))
    ]
    spec = table(rows, [rng.choice([1, 1, 3, 10**6]) for _ in rows])
    return with_rules(rng, spec, rng.choice([0, 0.2])), rng.choice(FAR_POWERS)


def twins(rng):
    spec = sample(rng, ["small whole", "ties", "halving"], agents=(2, 2), goods=(3, 5), weighted=0)
    key = "rankings" if "rankings" in spec else "valuations"
    spec[key] = {f"a{k + 1}": rng.choice(list(spec[key].values())) for k in range(rng.randint(3, 4))}
    return spec | {"copies": rng.randint(1, 2), "max_goods": rng.randint(1, 3)}, rng.choice(POWERS)


def ruled(rng):
    return with_rules(rng, sample(rng, agents=(2, 4), goods=(2, 5))), rng.choice(POWERS)


def fractional_lp(rng):
    return fractional(rng), "0"


def lower_limits(rng):
    """Any mix of all the rules."""
    spec = sample(
        rng, ["ties", "halving", "small whole", "steep", "near ties"], agents=(2, 4), goods=(2, 4), partial=0.6
    )
    return with_more_rules(rng, with_rules(rng, spec, 0.12), rng.choice([0.2, 0.4])), rng.choice(POWERS)


def one_each(rng):
    """The rules of a flow, with optional goods at times, under each objective."""
    spec = sample(rng, ["ties", "ties", "halving", "near ties"], agents=(2, 6), goods=(2, 4), partial=0.6)
    spec = with_more_rules(rng, with_rules(rng, spec, 0.15), 0.25) | {"max_goods": 1}
    spec["copies"] = {good: rng.choice([0, 1, 1, 2, 2, 3, 4]) for good in spec["goods"]}
    if rng.random() < 0.7:
        spec = {key: rule for key, rule in spec.items() if key not in ("quotas", "together")}
    options = {"seed": rng.randrange(99)} if rng.random() < 0.2 else {}
    if rng.random() < 0.5:
        return spec, "0", options | {"objective": rng.choice(["worst-off", "first-choices"])}
    return spec, rng.choice(POWERS), options


def capped_tails(rng):
    """Goods too small for a double compete for the places under a cap."""
    spec = sample(rng, ["steep"], agents=(2, 3), goods=(5, 7), partial=0, common=0.5)
    return spec | {"max_goods": rng.randint(2, 3)} | ({"copies": 2} if rng.random() < 0.2 else {}), rng.choice(POWERS)


def decimal_weights(rng):
    """Shares as people type them, so that two sets of agents may differ in weight by less than an LP can see."""
    spec, p, *more = rng.choice([lower_limits, lower_limits, one_each, ruled])(rng)
    digits = rng.choice([2, 3, 5, 5, 9, 12, 16])
    shares = [1, 1, 2, "0.5", "1.5", f"0.{'3' * digits}", f"0.{'6' * (digits - 1)}7", f"1.{'0' * (digits - 1)}1"]
    shares += [f"1e-{digits}", f"{rng.uniform(0.1, 3):.{digits}f}"]
    return spec | {"weights": {agent: rng.choice(shares) for agent in agents_of(spec)}}, p, *more


def closed_in_ties(rng):
    """A good that is cancelled, or cannot reach its minimum, is tied with one that is open, or outweighs all."""
    spec = sample(rng, ["ties", "ties", "small whole"], agents=(2, 4), goods=(3, 4), partial=0.4)
    spec = with_more_rules(rng, with_rules(rng, spec, 0.1), 0.3)
    closed = rng.sample(spec["goods"], rng.randint(1, 2))
    for row in spec.get("valuations", {}).values():
        row |= {closed[0]: rng.choice(["1e8", "1e30", *row.values()])} if rng.random() < 0.5 else {}
    if rng.random() < 0.7:
        spec["copies"] = {good: 0 if good in closed else rng.randint(1, 3) for good in spec["goods"]}
    else:
        spec |= {"optional": closed, "min_copies": dict.fromkeys(closed, rng.randint(3, 5))}
    return spec, rng.choice([*POWERS, "0.9"])


def long_list(rng):
    """One agent has more bundles than the solver lists, with closed goods in its ties. The others want little."""
    goods = [f"g{good + 1}" for good in range(rng.randint(11, 12))]
    order = rng.sample(goods, len(goods))
    tie = rng.randrange(len(order) - 1)
    rankings = {"a1": [*order[:tie], order[tie : tie + 2], *order[tie + 2 :]]}
    near = order[max(0, tie - 1) : tie + 3]
    rankings |= {f"a{k + 2}": rng.sample(near, rng.randint(1, 2)) for k in range(rng.choice([0, 1, 1]))}
    rules = {
        "copies": {order[tie + rng.randrange(2)]: 0, rng.choice(goods): rng.randint(1, 2)},
        "min_copies": rng.choice([1, {good: rng.randint(1, 2) for good in near}]),
        "min_goods": {agent: rng.randint(1, len(own)) for agent, own in rankings.items()},
        "max_goods": rng.randint(7, 10),
        "optional": rng.choice([True, near]),
        "quotas": [{"goods": rng.sample(goods, 4), "each": rng.choice(["agent", None]), "min": 1, "max": 3}],
        "keep": {"a1": rng.sample(goods, 2)},
        "weights": {"a1": rng.choice([3, "0.333"])},
    }
    rules = {key: rule for key, rule in rules.items() if rng.random() < (0.8 if key == "copies" else 0.4)}
    return {"goods": goods, "rankings": rankings, **rules}, rng.choice(POWERS)


def misfit_teams(rng):
    """Teams that are larger than the goods, share no wish, or have a member who ranked nothing."""
    spec = sample(rng, ["ties", "halving", "small whole", "additive"], agents=(3, 5), goods=(2, 3), partial=0.8)
    agents = rng.sample(agents_of(spec), len(agents_of(spec)))
    size = rng.randint(2, len(agents))
    spec = with_more_rules(rng, spec, 0.12) if rng.random() < 0.5 else spec
    spec["together"] = [agents[:size], agents[size:]] if len(agents) > size + 1 else [agents[:size]]
    spec["copies"] = {good: rng.choice([1, size - 1, size - 1, size, size + 1]) for good in spec["goods"]}
    if rng.random() < 0.2:
        rows = spec.get("rankings") or spec["valuations"]
        rows[agents[0]] = type(rows[agents[0]])()
    if rng.random() < 0.25:
        return spec | {"max_goods": 1}, "0", {"objective": rng.choice(["worst-off", "first-choices"])}
    return spec, rng.choice(POWERS)


GENERATORS = [dominant_good, near_the_cutoff, tied_tops, near_ties, unequal_weights, far_power, twins, ruled]
GENERATORS += [fractional_lp, capped_tails, lower_limits, one_each]
GENERATORS += [decimal_weights, closed_in_ties, long_list, misfit_teams, *columns.GENERATORS, *priorities.GENERATORS]


def spoil(monkeypatch, function, right, wrong):
    """Replace a piece of a function's source for the length of a test."""
    function = getattr(function, "func", function)
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(right) == 1, f"{right!r} is not once in {function.__qualname__}"
    names = {}
    exec(
        source.replace(right, wrong).replace("@cached_property", "").replace("@staticmethod", ""),
        function.__globals__,
        names,
    )
    monkeypatch.setattr(function, "__code__", names[function.__name__].__code__)
