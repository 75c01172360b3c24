"""Slow, plainly right answers, from an instance's JSON form. Nothing here uses lexnash."""

import itertools
import math
from decimal import Decimal, localcontext
from fractions import Fraction

DIGITS = 250


def subsets(items):
    items = list(items)
    return itertools.chain.from_iterable(itertools.combinations(items, size) for size in range(len(items) + 1))


def ranking_values(ranking):
    values, below = {}, 0
    for tier in reversed([tier if isinstance(tier, list) else [tier] for tier in ranking]):
        values |= dict.fromkeys(tier, below + 1)
        below = sum(values.values())
    return {good: Fraction(value, max(values.values())) for good, value in values.items()}


def log(value):
    return math.log(value.numerator) - math.log(value.denominator)


class Oracle:
    def __init__(self, spec, p=0):
        self.spec, self.p, self.goods = spec, Fraction(p), spec["goods"]
        if "rankings" in spec:
            self.values = {agent: ranking_values(ranking) for agent, ranking in spec["rankings"].items()}
        else:
            self.values = {a: {g: Fraction(v) for g, v in row.items()} for a, row in spec["valuations"].items()}
        self.agents = list(self.values)
        weights = {agent: Fraction(spec.get("weights", {}).get(agent, 1)) for agent in self.agents}
        scale = math.lcm(*(weight.denominator for weight in weights.values()))
        self.weights = {agent: int(weight * scale) for agent, weight in weights.items()}

    def rule(self, key, name, default):
        rule = self.spec.get(key, default)
        return rule.get(name, default) if isinstance(rule, dict) else rule

    def value(self, agent, bundle):
        return sum((self.values[agent].get(good, 0) for good in bundle), Fraction(0))

    def may_hold(self, agent, bundle):
        held = set(bundle)
        return (
            len(held) == len(bundle) <= self.rule("max_goods", agent, math.inf)
            and held.isdisjoint(self.rule("forbidden", agent, ()))
            and all(len(held.intersection(each["goods"])) <= each["max"] for each in self.spec.get("categories", ()))
            and all(len(held.intersection(clash)) <= 1 for clash in self.spec.get("conflicts", ()))
        )

    def bundles(self, agent):
        required = self.rule("required", agent, ())
        wanted = [good for good in self.goods if self.value(agent, [good]) and good not in required]
        return [(*required, *extra) for extra in subsets(wanted) if self.may_hold(agent, (*required, *extra))]

    def is_in_supply(self, used):
        return all(used.count(good) <= self.rule("copies", good, 1) for good in used) and all(
            sum(good in group["goods"] for good in used) <= group["max"] for group in self.spec.get("groups", ())
        )

    def is_valid(self, allocation):
        return (
            list(allocation) == self.agents
            and self.is_in_supply([good for bundle in allocation.values() for good in bundle])
            and all(self.may_hold(agent, bundle) for agent, bundle in allocation.items())
            and all(
                {good for good in bundle if not self.value(agent, [good])}
                <= set(self.rule("required", agent, ()))
                <= set(bundle)
                for agent, bundle in allocation.items()
            )
        )

    def allocations(self):
        """Every valid allocation. Only for the smallest instances."""
        partial = [((), ())]
        for agent in self.agents:
            own = self.bundles(agent)
            partial = [((*so_far, b), used + b) for so_far, used in partial for b in own if self.is_in_supply(used + b)]
        return [dict(zip(self.agents, bundles)) for bundles, _ in partial]

    def term(self, agent, utility):
        """An agent's part of the served weight, and of the product or of the sum that is maximised."""
        weight = self.weights[agent]
        served = weight if utility and self.p <= 0 else 0
        if not self.p:
            return served, utility**weight if utility else Fraction(1)
        if not utility:
            return served, Fraction(0)
        if self.p.denominator == 1:
            return served, -weight * utility ** int(self.p)
        with localcontext(prec=DIGITS):
            root, degree = Decimal(utility.numerator) / utility.denominator, self.p.denominator
            while degree % 2 == 0:  # far quicker than a general power
                root, degree = root.sqrt(), degree // 2
            root **= Decimal(1) / degree
            return served, (weight if self.p > 0 else -weight) * Fraction(root**self.p.numerator)

    def join(self, first, second):
        return first[0] + second[0], first[1] + second[1] if self.p else first[1] * second[1]

    def key(self, allocation):
        key = (0, Fraction(not self.p))
        for agent in self.agents:
            key = self.join(key, self.term(agent, self.value(agent, allocation[agent])))
        return key

    def best(self):
        """An optimal allocation, by dynamic programming over the goods used. None if the rules cannot be met."""
        table = {(): ((0, Fraction(not self.p)), {})}
        for agent in self.agents:
            options = [(bundle, self.term(agent, self.value(agent, bundle))) for bundle in self.bundles(agent)]
            following, fits = {}, {}
            for used, (key, allocation) in table.items():
                for bundle, term in options:
                    both = tuple(sorted(used + bundle))
                    if both not in fits:
                        fits[both] = self.is_in_supply(both)
                    if fits[both]:
                        joined = self.join(key, term)
                        if both not in following or joined > following[both][0]:
                            following[both] = joined, allocation | {agent: list(bundle)}
            table = following
        return max(table.values(), key=lambda entry: entry[0])[1] if table else None

    def are_equal(self, first, second):
        (served, ours), (other_served, theirs) = self.key(first), self.key(second)
        blur = 0 if self.p.denominator == 1 else abs(ours) / 10 ** (DIGITS - 10)
        return served == other_served and abs(ours - theirs) <= blur

    def log_welfare(self, allocation):
        served, total = self.key(allocation)
        if not any(self.value(agent, bundle) for agent, bundle in allocation.items()):
            return None
        if not self.p:
            return log(total) / served
        return log(abs(total) / (served or sum(self.weights.values()))) / float(self.p)

    def worth(self, agent, bundle):
        """The value of the best part of a bundle that the agent may hold."""
        return max(self.value(agent, part) for part in subsets(bundle) if self.may_hold(agent, part))

    def fairness(self, allocation):
        """Each notion by its definition, Pareto optimality aside."""
        have = {agent: self.value(agent, allocation[agent]) for agent in self.agents}
        pairs = [(i, k) for i in self.agents for k in self.agents if i != k and allocation[k]]

        def without(i, k, good):
            return self.worth(i, [other for other in allocation[k] if other != good])

        def is_copied(i, k, good):
            copied = have[i] + self.worth(i, [good])
            return copied * self.weights[k] >= self.worth(i, allocation[k]) * self.weights[i]

        def is_removed(i, k, good):
            return have[i] * self.weights[k] >= without(i, k, good) * self.weights[i]

        supplied = [good for good in self.goods if self.rule("copies", good, 1)]
        verdicts = {
            "EF": all(have[i] >= self.worth(i, allocation[k]) for i, k in pairs),
            "EF1": all(any(have[i] >= without(i, k, good) for good in allocation[k]) for i, k in pairs),
            "EFX": all(have[i] >= without(i, k, g) for i, k in pairs for g in allocation[k] if self.value(i, [g])),
            "PROP": all(have[i] * len(self.agents) >= self.worth(i, supplied) for i in self.agents),
        }
        if len(set(self.weights.values())) > 1:
            verdicts["WEF1"] = all(any(is_removed(i, k, good) for good in allocation[k]) for i, k in pairs)
            verdicts["WWEF1"] = all(
                any(is_removed(i, k, good) or is_copied(i, k, good) for good in allocation[k]) for i, k in pairs
            )
        return verdicts

    def is_pareto_optimal(self, allocation):
        have = [self.value(agent, allocation[agent]) for agent in self.agents]
        others = ([self.value(agent, other[agent]) for agent in self.agents] for other in self.allocations())
        return not any(other != have and all(x >= y for x, y in zip(other, have)) for other in others)
