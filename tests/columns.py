"""Small instances whose rules speak of facts. Each generator is aimed at one rule, and mixes in the others at times."""

from samples import agents_of, sample, with_more_rules, with_rules

POWERS = ["0", "0", "0", "1/2", "-1", "-2"]
SHARES = [0, 0.2, 0.25, "1/3", 0.3333333333, 0.3334, 0.5, 0.5, "0.5000000000000000001", "2/3", 0.75, 1]
AMOUNTS = [[1, 2, 3], [0, 1.5, 2.5, 5], [2, 2, 4], [0.1, 0.2, 0.3], [-1, 1, 2], [1, 10**12, 1e-9]]


def with_facts(rng, spec):
    """The first row is whole, so that every column is there."""
    amounts = rng.choice(AMOUNTS)

    def table(names, row):
        rows = {name: row() for name in names}
        return {n: {c: v for c, v in own.items() if n == names[0] or rng.random() < 0.85} for n, own in rows.items()}

    def agent():
        skills = rng.sample("xyz", rng.randint(1, 2))
        return {"Class": rng.choice("AAB"), "Year": rng.randint(7, 9), "Skills": skills, "Grade": rng.choice(amounts)}

    def good():
        years = rng.sample([7, 8, 9], rng.randint(1, 3))
        return {"Period": rng.choice(["am", "pm"]), "Credits": rng.choice(amounts), "Years": years, "Needs": "x"}

    return spec | {"facts": {"agents": table(agents_of(spec), agent), "goods": table(spec["goods"], good)}}


def values_of(spec, kind, column):
    cells = (row[column] for row in spec["facts"][kind].values() if column in row)
    return [value for cell in cells for value in (cell if isinstance(cell, list) else [cell])]


def chosen(rng, spec, kind, odds=0.4):
    texts, numbers = (["Class", "Skills"], "Year") if kind == "agents" else (["Period"], "Years")
    column = rng.choice([*texts, numbers])
    values = values_of(spec, kind, column)
    tests = [rng.choice(values), list(dict.fromkeys(rng.choices(values, k=2)))]
    tests += [{"min": 8}, {"max": 8}, {"min": 8, "max": 8.5}] * (column == numbers)
    test = rng.choice(tests)
    names = list(spec["facts"][kind])
    forms = [{column: test}, {column: test}, {column: {"not": test}}, rng.sample(names, rng.randint(1, len(names)))]
    entry = {kind: rng.choice(forms), f"{kind}_by": rng.choice([*texts, numbers])}
    return {key: value for key, value in entry.items() if rng.random() < odds}


def scope(rng, spec, eaches=(None, "good", "good", "agent")):
    each = rng.choice(eaches)
    return chosen(rng, spec, "agents", 0.45) | chosen(rng, spec, "goods", 0.25) | ({"each": each} if each else {})


def limits(rng, low, high):
    return rng.choice([{"min": low}, {"max": high}, {"max": high}, {"min": min(low, high), "max": max(low, high)}])


def count_quota(rng, spec):
    return scope(rng, spec) | limits(rng, rng.choice([1, 1, 2]), rng.randint(0, 3))


def sum_quota(rng, spec):
    """The limits are sums of cells, or a hair beside those."""
    kind, column = rng.choice([("agents", "Grade"), ("goods", "Credits"), ("goods", "Credits")])

    def edge(most):
        cells = rng.choices(values_of(spec, kind, column), k=rng.randint(1, most))
        return f"{sum(round(n * 10**9) for n in cells) * 10 + rng.choice([0, 0, 0, 1, -1])}e-10"

    return scope(rng, spec, (None, "good", "agent", "agent")) | {"sum": column} | limits(rng, edge(1), edge(3))


def share_quota(rng, spec):
    quota = rng.choice([{}, {}, {}, count_quota(rng, spec), sum_quota(rng, spec)]) | scope(rng, spec, (None, "good"))
    quota |= chosen(rng, spec, "agents", 0.6) | {
        key: rng.choice(SHARES) for key in rng.sample(["min_share", "max_share"], rng.choice([1, 1, 2]))
    }
    return quota | ({"each": "good"} if quota.get("each") == "agent" else {})


def none_quota(rng, spec):
    counted = scope(rng, spec) | {"min": rng.randint(1, 3)} | rng.choice([{}, {}, {"max": rng.randint(1, 3)}])
    return rng.choice([counted, counted, sum_quota(rng, spec), share_quota(rng, spec)]) | {"or_none": True}


def _quotas(make):
    return lambda rng, spec: {"quotas": [*spec.get("quotas", ()), make(rng, spec)]}


def _eligible(rng, spec):
    pairs = [{"agent": "Year", "good": "Years"}, {"agent": "Skills", "good": "Needs"}]
    return {"eligible": pairs[: rng.choice([1, 1, 1, 2])]}


def _sizes(rng, spec):
    sizes = rng.choice([[1, 2, 3], [1, 1, 2], [2, 2], [2, 4], [1, 3, 4]])
    copies = {good: rng.choice([0, 2, 3, 4, 5, 6, 7]) for good in spec["goods"]}
    return {"sizes": {agent: rng.choice(sizes) for agent in agents_of(spec)}, "copies": copies}


def _friends(rng, spec):
    agents = agents_of(spec)
    return {"friends": {agent: rng.sample(agents, rng.choice([0, 1, 1, 2])) for agent in agents if rng.random() < 0.7}}


def _running(rng, spec):
    entries = (chosen(rng, spec, "goods") | limits(rng, rng.randint(1, 2), rng.randint(0, 2)) for _ in range(2))
    return {"running": list(entries)[: rng.choice([1, 1, 2])]}


def _move_up(rng, spec):
    keep = {agent: rng.sample(spec["goods"], rng.choice([0, 1, 1, 1, 2])) for agent in agents_of(spec)}
    return {"keep": keep, "move_up": True, "max_goods": 1}


RULES = {
    "by_columns": _quotas(count_quota), "sums": _quotas(sum_quota), "shares": _quotas(share_quota),
    "or_none": _quotas(none_quota), "eligible": _eligible, "sizes": _sizes, "friends": _friends, "running": _running,
    "move_up": _move_up,
}  # fmt: skip


def _generator(name):
    def generator(rng):
        is_one_each = name == "move_up" or rng.random() < 0.5
        kinds, agents = ["ties", "halving", "small whole", "near ties"], (3, 5) if is_one_each else (2, 3)
        spec = sample(rng, kinds, agents=agents, goods=(2, 4), partial=0.5) | {"copies": rng.randint(2, 4)}
        if rng.random() < 0.4:
            spec = with_more_rules(rng, with_rules(rng, spec, 0.08), 0.15)
        spec, others = with_facts(rng, spec), rng.choice([0, 0, 0.15, 0.3])
        for key, rule in RULES.items():
            if key == name or rng.random() < others * (is_one_each or key != "move_up"):
                spec |= rule(rng, spec)
        options = {"seed": rng.randrange(99)} if rng.random() < 0.15 else {}
        if is_one_each and rng.random() < 0.3:
            return spec | {"max_goods": 1}, "0", options | {"objective": rng.choice(["worst-off", "first-choices"])}
        return spec | ({"max_goods": 1} if is_one_each else {}), rng.choice(POWERS), options

    generator.__name__ = name
    return generator


GENERATORS = list(map(_generator, RULES))
