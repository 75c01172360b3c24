"""Small instances with priorities, each kind aimed at one way in which a claim can be met or kept out."""

from fractions import Fraction

POWERS = ["0", "0", "0", "0", "1/2", "-1", "-8", "0.999", "-100"]


def tied(rng, names, chance):
    """In a random order, where each joins the tie before it by this chance."""
    ties = []
    for name in rng.sample(names, len(names)):
        ties[-1].append(name) if ties and rng.random() < chance else ties.append([name])
    return [tie[0] if len(tie) == 1 else tie for tie in ties]


def some(rng, names, least=1):
    return rng.sample(names, rng.randint(min(least, len(names)), len(names)))


def market(rng, agents=(4, 6), goods=(2, 4), ties=None, groups=None):
    """Seats are scarce, and lists short enough that a tie decides who is served."""
    agents, goods = (
        [f"{letter}{k + 1}" for k in range(rng.randint(*span))] for letter, span in zip("ag", (agents, goods))
    )
    own, theirs = ties or (rng.choice([0, 0, 0.3]), rng.choice([0, 0.3, 0.6]))
    spec = {"goods": goods, "rankings": {a: tied(rng, some(rng, goods)[:3], own) for a in agents}, "max_goods": 1}
    spec["copies"], owners = {good: rng.choice([1, 1, 2, 2, 3]) for good in goods}, list(goods)
    if rng.random() < 0.5 if groups is None else groups:
        order, cut = rng.sample(goods, len(goods)), rng.randint(2, len(goods))
        sets = [order[:cut], order[cut:]][: 1 + (len(goods) - cut > 1)]
        spec["groups"] = [{"name": f"S{k}", "goods": own, "max": rng.randint(1, 3)} for k, own in enumerate(sets)]
        owners = [f"S{k}" for k in range(len(sets))] + order[sum(map(len, sets)) :]
    listed = (lambda: agents) if theirs == 0 else (lambda: some(rng, agents, 3))
    spec["priorities"] = (
        tied(rng, listed(), theirs) if rng.random() < 0.25 else {o: tied(rng, listed(), theirs) for o in owners}
    )
    return spec


def with_aims(rng, spec):
    agents, options = list(spec["rankings"]), {}
    if rng.random() < 0.3:
        spec["weights"] = {a: rng.choice([1, 2, 3, "1/2", 10**15] if rng.random() < 0.2 else [1, 2, 3]) for a in agents}
    if rng.random() < 0.2:
        spec["keep"] = {agent: [rng.choice(spec["goods"])] for agent in some(rng, agents)}
        spec["move_up"] = rng.random() < 0.5
    if rng.random() < 0.25:
        return spec, "0", options | {"objective": rng.choice(["worst-off", "first-choices"])}
    return spec, rng.choice(POWERS)


def strict_market(rng):
    return with_aims(rng, market(rng, ties=(0, 0)))


def tied_market(rng):
    return with_aims(rng, market(rng, ties=(rng.choice([0, 0.4]), 0.6)))


def near_values(rng):
    """Values that are equal, or differ by less than a double can see."""
    spec = market(rng, ties=(0, 0.7))
    values = [1, 2, 3, 4, 6]
    spec["valuations"] = {
        agent: {
            good: str(rng.choice(values) * (1 + Fraction(rng.choice([0, 0, 1, -1]), 10 ** rng.choice([9, 20]))))
            for good in own
        }
        for agent, own in spec.pop("rankings").items()
    }
    return spec, rng.choice(POWERS)


def _minimums(rng, spec, agents, goods):
    spec["min_copies"] = {good: rng.randint(1, 2) for good in some(rng, goods)[:2]}


def _optional(rng, spec, agents, goods):
    spec["optional"] = rng.choice([True, some(rng, goods)])
    spec["min_copies"] = {
        good: rng.choice([0, 2, 2, 3]) for good in goods if spec["optional"] is True or good in spec["optional"]
    }
    spec["copies"] = {good: rng.choice([0, 2, 2, 3, 3]) for good in goods}


def _quota(rng, spec, agents, goods):
    quota = {
        "agents": some(rng, agents, 2),
        "goods": some(rng, goods),
        "each": rng.choice(["good", "good", "agent", None]),
    }
    quota = {key: own for key, own in quota.items() if own and (key == "each" or rng.random() < 0.7)}
    limits = rng.choice([{"max": 1}, {"max": 1}, {"max": 2}, {"max": 0}, {"min": 1}, {"min": 1, "max": 2}])
    spec.setdefault("quotas", []).append(quota | limits)


def _classes(rng, spec, agents, goods):
    """Limits within each good that nest, or that cross."""
    first, second = some(rng, agents, 2), some(rng, agents, 2)
    second = rng.choice([second, first[1:], [agent for agent in agents if agent not in first]])
    spec["quotas"] = [{"agents": own, "each": "good", "max": rng.randint(1, 2)} for own in (first, second) if own]
    spec["copies"] = {good: rng.randint(2, 3) for good in goods}


def written(number):
    """As a table gives it back."""
    return number if number < 10**15 else str(number)


def _sum(rng, spec, agents, goods):
    kind, scale = rng.choice(["agents", "goods"]), rng.choice([1, 1, 10**20])
    cells = {
        name: {"Load": written(rng.randint(0, 3) * scale + rng.randint(0, 1))}
        for name in (agents if kind == "agents" else goods)
    }
    spec["facts"] = {kind: cells}
    quota = {"sum": "Load", "max": rng.randint(2, 6) * scale + rng.randint(0, 2)} | rng.choice([{}, {"each": "good"}])
    spec["quotas"] = [*(own for own in spec.get("quotas", ()) if "sum" not in own), quota]


def _teams(rng, spec, agents, goods):
    spec["together"] = [rng.sample(agents, 2) for _ in range(rng.randint(1, 2))]
    spec["copies"] = {good: rng.randint(2, 3) for good in goods}
    for first, second in spec["together"]:
        if rng.random() < 0.7:
            flat = [good for tie in spec["rankings"][first] for good in (tie if isinstance(tie, list) else [tie])]
            spec["rankings"][second] = rng.choice([spec["rankings"][first], tied(rng, flat, 0.2)])


def _sizes(rng, spec, agents, goods):
    spec["sizes"] = {agent: rng.choice([1, 1, 2, 3]) for agent in agents}
    spec["copies"] = {good: rng.randint(2, 4) for good in goods}


def _pins(rng, spec, agents, goods):
    spec["required"] = {rng.choice(agents): [rng.choice(goods)]}
    spec["forbidden"] = {agent: [rng.choice(goods)] for agent in some(rng, agents)[:2] if agent not in spec["required"]}


def _everyone(rng, spec, agents, goods):
    spec["allow_unranked"] = True
    if rng.random() < 0.7:
        spec["min_goods"] = dict.fromkeys(some(rng, agents), 1)


def _overlap(rng, spec, agents, goods):
    """A group with no ranking of its own, across the others."""
    spec.setdefault("groups", []).append(
        {"name": f"T{len(spec.get('groups', ()))}", "goods": some(rng, goods, 2), "max": rng.randint(1, 4)}
    )


def _unranked_good(rng, spec, agents, goods):
    if isinstance(spec["priorities"], dict) and len(spec["priorities"]) > 1:
        spec["priorities"].popitem()


RULES = [
    _minimums,
    _optional,
    _quota,
    _quota,
    _classes,
    _sum,
    _teams,
    _sizes,
    _pins,
    _everyone,
    _overlap,
    _unranked_good,
]


def ruled_market(rng, rules=None, **sizes):
    spec = market(rng, **({"agents": (3, 5)} | sizes))
    for rule in rules or rng.choices(RULES, k=rng.randint(1, 3)):
        rule(rng, spec, list(spec["rankings"]), spec["goods"])
    return with_aims(rng, spec)


def large_parties(rng):
    """A family may be kept out by those above it, although a small rival holds the good."""
    return ruled_market(rng, [rng.choice([_sizes, _teams, _sum]), rng.choice(RULES)], agents=(4, 6), goods=(2, 3))


def families(rng):
    """The large stand above the small, who can use what room they leave. A team's members may disagree."""
    spec = market(rng, agents=(4, 5), goods=(2, 3), groups=False)
    agents, goods = list(spec["rankings"]), spec["goods"]
    spec["rankings"] = {
        agent: goods[:1] * (k != 2) + rng.sample(goods[k != 2 :], len(goods) - (k != 2))
        for k, agent in enumerate(agents)
    }
    spec |= {
        "copies": {good: rng.randint(3, 4) for good in goods},
        "priorities": [agents[0], *tied(rng, agents[1:3], 0.3)],
    }
    if rng.random() < 0.5:
        return with_aims(rng, spec | {"sizes": {agent: rng.randint(2, 3) for agent in agents[:3]}})
    if rng.random() < 0.5:
        spec["rankings"] |= {agents[1]: goods, agents[2]: goods[::-1]}
    return with_aims(rng, spec | {"sizes": {agents[0]: 2}, "together": [agents[1:3]]})


def classes(rng):
    return ruled_market(rng, [_classes], agents=(5, 7), goods=(2, 3), groups=rng.random() < 0.2)


def everyone_placed(rng):
    """Free seats may or may not suffice for those who get nothing that they ranked."""
    spec = market(rng, agents=(3, 5), goods=(3, 4))
    spec["rankings"] = {agent: own[:2] for agent, own in spec["rankings"].items()}
    if rng.random() < 0.4:
        rng.choice([_pins, _classes])(rng, spec, list(spec["rankings"]), spec["goods"])
    return with_aims(rng, spec | {"allow_unranked": True, "min_goods": int(rng.random() < 0.8)})


def closing(rng):
    return ruled_market(rng, [_optional, rng.choice([_optional, *RULES])], agents=(4, 6), goods=(3, 4))


GENERATORS = [near_values, strict_market, tied_market, classes, closing, ruled_market, large_parties, families]
GENERATORS += [everyone_placed]
