"""Slow, plainly right answers, from an instance's JSON form. Nothing here uses lexnash."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import gmpy2

BITS = 1500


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


def exact(number):
    return Fraction(str(number))


def fits(cell, test):
    if not isinstance(test, dict):
        return bool(set(cell) & set(test if isinstance(test, list) else [test]))
    if "not" in test:
        return not fits(cell, test["not"])
    return any(test.get("min", -math.inf) <= value <= test.get("max", math.inf) for value in cell)


class Oracle:
    """Exact where products or whole powers are short enough. Otherwise it works to BITS binary places."""

    def __init__(self, spec, p=0, objective="nash"):
        self.spec, self.p, self.objective, self.goods = spec, Fraction(p), objective, spec["goods"]
        if "rankings" in spec:
            self.values = {agent: ranking_values(ranking) for agent, ranking in spec["rankings"].items()}
        else:
            self.values = {a: {g: Fraction(v) for g, v in row.items()} for a, row in spec["valuations"].items()}
        self.agents = list(self.values)
        weights = {agent: Fraction(spec.get("weights", {}).get(agent, 1)) for agent in self.agents}
        self.scale = math.lcm(*(weight.denominator for weight in weights.values()))
        self.weights = {agent: int(weight * self.scale) for agent, weight in weights.items()}
        self.is_product = not self.p and max(self.weights.values()) <= 20
        self.is_exact = self.is_product or (self.p.denominator == 1 and -8 <= self.p < 0)
        self._terms, self._values, self._quotas = {}, {}, {}

    def rule(self, key, name, default):
        rule = self.spec.get(key, default)
        return rule.get(name, default) if isinstance(rule, dict) else rule

    def value(self, agent, bundle):
        if (key := (agent, *bundle)) not in self._values:
            self._values[key] = sum((self.values[agent].get(good, 0) for good in bundle), Fraction(0))
        return self._values[key]

    def cell(self, kind, name, column):
        cell = self.spec.get("facts", {}).get(kind, {}).get(name, {}).get(column, [])
        return cell if isinstance(cell, list) else [cell]

    def size(self, agent):
        return self.rule("sizes", agent, 1)

    def sets(self, entry, kind):
        """The sets of agents or goods for which an entry holds apart."""
        every = getattr(self, kind)
        chosen = entry.get(kind, every)
        if isinstance(chosen, dict):
            chosen = [name for name in every if all(fits(self.cell(kind, name, c), test) for c, test in chosen.items())]
        if (by := entry.get(f"{kind}_by")) is None:
            return [chosen]
        values = {value for name in chosen for value in self.cell(kind, name, by)}
        return [[name for name in chosen if value in self.cell(kind, name, by)] for value in values]

    def quotas(self, each):
        """(quota, agents, goods) for those with this `each`."""
        if each not in self._quotas:
            self._quotas[each] = [
                (quota, agents, goods)
                for quota in self.spec.get("quotas", ())
                if quota.get("each") == each
                for agents in self.sets(quota, "agents")
                for goods in self.sets(quota, "goods")
            ]
        return self._quotas[each]

    def count(self, quota, agents, goods, allocation):
        total = 0
        for agent, good in [(a, g) for a in agents for g in allocation[a] if g in goods]:
            cells = self.cell("agents", agent, quota.get("sum")) + self.cell("goods", good, quota.get("sum"))
            amount = sum(map(exact, cells)) if "sum" in quota else 1
            total += amount * (1 if quota.get("each") == "agent" else self.size(agent))
        return total

    def keeps(self, quota, agents, goods, allocation):
        count = self.count(quota, agents, goods, allocation)
        whole = self.count(quota, self.agents, goods, allocation) if {"min_share", "max_share"} & set(quota) else 0
        units = {"min": 1, "max": 1, "min_share": whole, "max_share": whole}
        limits = {key: exact(quota[key]) * unit for key, unit in units.items() if key in quota}
        is_within = all(count >= limit if "min" in key else count <= limit for key, limit in limits.items())
        return is_within or (quota.get("or_none") and count == 0)

    def is_eligible(self, agent, good):
        cells = (
            (self.cell("agents", agent, pair["agent"]), self.cell("goods", good, pair["good"]))
            for pair in self.spec.get("eligible", ())
        )
        return all(not wanted or set(own) & set(wanted) for own, wanted in cells)

    def is_upper_limit(self, quota):
        cells = (
            self.cell(kind, name, quota.get("sum")) for kind in ("agents", "goods") for name in getattr(self, kind)
        )
        return "max" in quota and exact(quota["max"]) >= 0 and all(exact(n) >= 0 for cell in cells for n in cell)

    def may_hold(self, agent, bundle):
        """The upper limits on one bundle."""
        held = set(bundle)
        return (
            len(held) == len(bundle) <= self.rule("max_goods", agent, math.inf)
            and held.isdisjoint(self.rule("forbidden", agent, ()))
            and all(len(held.intersection(each["goods"])) <= each["max"] for each in self.spec.get("categories", ()))
            and all(len(held.intersection(clash)) <= 1 for clash in self.spec.get("conflicts", ()))
            and all(self.is_eligible(agent, good) for good in held)
            and all(
                self.count(quota, [agent], goods, {agent: held}) <= exact(quota["max"])
                for quota, who, goods in self.quotas("agent")
                if agent in who and self.is_upper_limit(quota)
            )
        )

    def is_enough(self, agent, bundle):
        return len(bundle) >= self.rule("min_goods", agent, 0) and all(
            self.keeps(quota, [agent], goods, {agent: bundle})
            for quota, who, goods in self.quotas("agent")
            if agent in who
        )

    def unranked(self, agent, bundle):
        return [
            good for good in bundle if not self.value(agent, [good]) and good not in self.rule("required", agent, ())
        ]

    def bundles(self, agent):
        required, is_free = self.rule("required", agent, ()), self.spec.get("allow_unranked")
        wanted = [good for good in self.goods if (is_free or self.value(agent, [good])) and good not in required]
        bundles = ((*required, *extra) for extra in subsets(wanted))
        return [bundle for bundle in bundles if self.may_hold(agent, bundle) and self.is_enough(agent, bundle)]

    def is_in_supply(self, used):
        return all(used.count(good) <= self.rule("copies", good, 1) for good in used) and all(
            sum(good in group["goods"] for good in used) <= group["max"] for group in self.spec.get("groups", ())
        )

    def closed(self, allocation):
        optional = self.spec.get("optional", ())
        return [
            good
            for good in self.goods
            if (optional is True or good in (optional or ()) or not self.rule("copies", good, 1))
            and not any(good in bundle for bundle in allocation.values())
        ]

    def keeps_shared_rules(self, allocation):
        """All that ties several bundles together, with the sizes."""
        closed, spec = self.closed(allocation), self.spec
        taken = {good: self.count({}, self.agents, [good], allocation) for good in self.goods}
        return (
            all(taken[g] >= self.rule("min_copies", g, 0) for g in self.goods if g not in closed)
            and all(taken[good] <= self.rule("copies", good, 1) for good in self.goods)
            and all(sum(map(taken.get, group["goods"])) <= group["max"] for group in spec.get("groups", ()))
            and all(self.keeps(*quota, allocation) for quota in self.quotas(None))
            and all(
                self.keeps(quota, who, [good], allocation)
                for quota, who, goods in self.quotas("good")
                for good in goods
                if good not in closed
            )
            and all(len({frozenset(allocation[a]) for a in team}) <= 1 for team in spec.get("together", ()))
            and all(
                any(good in allocation[friend] for friend in friends)
                for agent, friends in spec.get("friends", {}).items()
                for good in allocation[agent]
                if friends
            )
            and all(
                entry.get("min", 0) <= sum(taken[good] > 0 for good in goods) <= entry.get("max", math.inf)
                for entry in spec.get("running", ())
                for goods in self.sets(entry, "goods")
            )
            and not any(self.passed_over(allocation))
        )

    def parties(self):
        found = [{agent} for agent in self.agents]
        for team in map(set, self.spec.get("together", ())):
            found = [own for own in found if not own & team] + [team.union(*(own for own in found if own & team))]
        return [sorted(own) for own in found if own]

    def priority(self, good):
        """The goods that share its ranking, and that ranking."""
        priorities = self.spec.get("priorities", {})
        if isinstance(priorities, list):
            return self.goods, priorities
        for group in self.spec.get("groups", ()):
            if good in group["goods"] and group["name"] in priorities:
                return group["goods"], priorities[group["name"]]
        return [good], priorities.get(good, [])

    def limits(self):
        """Each as a quota with its agents and goods."""
        yield from (({"max": self.rule("copies", good, 1)}, self.agents, [good]) for good in self.goods)
        yield from (({"max": group["max"]}, self.agents, group["goods"]) for group in self.spec.get("groups", ()))
        yield from (own for own in self.quotas(None) if "max" in own[0])
        yield from ((q, who, [good]) for q, who, goods in self.quotas("good") if "max" in q for good in goods)

    def passed_over(self, allocation):
        """(party, good, rivals), in the three steps of the definition."""
        if not self.spec.get("priorities"):
            return
        free = [party for party in self.parties() if not any(self.rule("required", agent, ()) for agent in party)]
        nothing, limits = dict.fromkeys(self.agents, ()), list(self.limits())
        for party, good in itertools.product(free, self.goods):
            if good in self.closed(allocation) or not all(
                self.value(a, [good]) > self.value(a, allocation[a]) and self.may_hold(a, [good]) for a in party
            ):
                continue
            sharing, ranking = self.priority(good)
            ties = [tie if isinstance(tie, list) else [tie] for tie in ranking] + [self.agents]
            standing = {agent: next(k for k, tie in enumerate(ties) if agent in tie) for agent in self.agents}
            own = [limit for limit in limits if self.count(*limit, nothing | dict.fromkeys(party, (good,)))]
            rivals = [
                agent
                for other in free
                if max(map(standing.get, other)) > max(map(standing.get, party))
                and set(allocation[other[0]]) & set(sharing)
                and any(self.count(*limit, nothing | {a: allocation[a] for a in other}) for limit in own)
                for agent in other
            ]
            moved = allocation | dict.fromkeys(rivals, ()) | dict.fromkeys(party, (good,))
            if rivals and all(self.count(*limit, moved) <= exact(limit[0]["max"]) for limit in limits):
                yield party, good, rivals

    def is_valid(self, allocation):
        return (
            list(allocation) == self.agents
            and self.is_in_supply([good for bundle in allocation.values() for good in bundle])
            and self.keeps_shared_rules(allocation)
            and all(
                self.may_hold(agent, bundle)
                and self.is_enough(agent, bundle)
                and set(self.rule("required", agent, ())) <= set(bundle)
                and (self.spec.get("allow_unranked") or not self.unranked(agent, bundle))
                for agent, bundle in allocation.items()
            )
        )

    def allocations(self):
        """Every valid allocation. Only for the smallest instances."""
        partial = [((), ())]
        for agent in self.agents:
            own = self.bundles(agent)
            partial = [((*so_far, b), used + b) for so_far, used in partial for b in own if self.is_in_supply(used + b)]
        return list(filter(self.keeps_shared_rules, (dict(zip(self.agents, bundles)) for bundles, _ in partial)))

    def rank(self, agent, bundle):
        """The tier of the best good, from 1, or None."""
        tiers = sorted(set(filter(None, self.values[agent].values())), reverse=True)
        best = max((self.value(agent, [good]) for good in bundle), default=0)
        return tiers.index(best) + 1 if best else None

    def profile(self, allocation):
        weights = Counter()
        for agent, bundle in allocation.items():
            weights[self.rank(agent, bundle)] += Fraction(self.weights[agent], self.scale)
        return [weights[rank] for rank in range(1, len(self.goods) + 1)]

    def _score(self, agent, utility):
        weight = self.weights[agent]
        if self.is_exact:
            return utility**weight if self.is_product else -weight * utility ** int(self.p)
        with gmpy2.context(precision=BITS):
            log = gmpy2.log(gmpy2.mpfr(gmpy2.mpq(utility)))
            return weight * (gmpy2.exp(log * gmpy2.mpq(self.p)) / gmpy2.mpq(self.p) if self.p else log)

    def is_kept(self, agent, good):
        kept = self.rule("keep", agent, ())
        is_better = any(self.value(agent, [good]) > self.value(agent, [old]) for old in kept)
        return good in kept or bool(self.spec.get("move_up") and is_better)

    def term(self, agent, bundle):
        """An agent's part of aims 2 to 4, and last of the product or the sum that is maximised."""
        if (key := (agent, frozenset(bundle))) not in self._terms:
            utility = self.value(agent, bundle)
            self._terms[key] = (
                self.weights[agent] if utility and self.p <= 0 else 0,
                -len(self.unranked(agent, bundle)),
                sum(self.is_kept(agent, good) for good in bundle),
                self._score(agent, utility) if utility else int(self.is_product),
            )
        return self._terms[key]

    def join(self, first, second):
        with gmpy2.context(precision=BITS):
            last = first[3] * second[3] if self.is_product else first[3] + second[3]
        return first[0] + second[0], first[1] + second[1], first[2] + second[2], last

    def key(self, allocation):
        key = (0, 0, 0, int(self.is_product))
        for agent in self.agents:
            key = self.join(key, self.term(agent, allocation[agent]))
        if self.objective == "worst-off":
            return (*key[:3], [-weight for weight in self.profile(allocation)[::-1]])
        return (*key[:3], self.profile(allocation)) if self.objective == "first-choices" else key

    def tie_key(self, allocation):
        """Of equally good allocations with one good each, the one with the highest of these is chosen."""
        holders = Counter(good for bundle in allocation.values() for good in bundle)
        crowding = sum(Fraction(count**2, self.rule("copies", good, 1)) for good, count in holders.items())
        return [-weight for weight in self.profile(allocation)[::-1]], -crowding

    def best(self):
        """An optimal allocation, or None if the rules cannot be met. Under upper limits, by the goods used."""
        if self.objective != "nash" or {
            "min_copies",
            "quotas",
            "together",
            "sizes",
            "friends",
            "running",
            "priorities",
        } & set(self.spec):
            return max(self.allocations(), key=self.key, default=None)
        table = {(): ((0, 0, 0, int(self.is_product)), {})}
        for agent in self.agents:
            options = [(bundle, self.term(agent, bundle)) for bundle in self.bundles(agent)]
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
        ours, theirs = self.key(first), self.key(second)
        if self.is_exact or self.objective != "nash":
            return ours == theirs
        with gmpy2.context(precision=BITS):
            blur = (abs(ours[3]) + (0 if self.p else 1)) / gmpy2.mpfr(2) ** (BITS - 150)
            return ours[:3] == theirs[:3] and abs(ours[3] - theirs[3]) <= blur

    def log_welfare(self, allocation):
        utilities = {agent: self.value(agent, bundle) for agent, bundle in allocation.items()}
        if not any(utilities.values()):
            return None
        weight = sum(self.weights[agent] for agent, utility in utilities.items() if utility or self.p > 0)
        with gmpy2.context(precision=1100):
            p = gmpy2.mpq(self.p)
            logs = [(self.weights[a], gmpy2.log(gmpy2.mpfr(gmpy2.mpq(u)))) for a, u in utilities.items() if u]
            total = sum(w * (gmpy2.exp(p * log) if p else log) for w, log in logs) / weight
            welfare = float(gmpy2.log(total) / p if p else total)
        return welfare if abs(welfare) > 1e-300 else 0.0

    def worth(self, agent, bundle):
        """The value of the best part of a bundle that the agent may hold."""
        if self.may_hold(agent, bundle):
            return self.value(agent, bundle)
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
