"""The peer: SCIP on the usual mixed-integer models of Nash welfare."""

import itertools
import math
import statistics
from collections import Counter

import pyscipopt

TOP_VALUE = 1000


def solve_with_scip(instance, seconds):
    """Return SCIP's bundles (None if it found none) and its status.

    The model has a binary for each agent and good, and z ≤ log u. Each agent's top value is scaled
    to 1,000, and its n-th best value is a floor on its utility, which every optimum meets.
    """
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", seconds)
    agent_count = len(instance.agents)
    takes, takers, logs = {}, {}, []
    for agent, valuation in enumerate(instance.valuations):
        values = [TOP_VALUE * math.exp(log - valuation.logs[0]) for log in valuation.logs.tolist()]
        goods = valuation.order.tolist()
        for good in goods:
            takes[agent, good] = model.addVar(vtype="B")
            takers.setdefault(good, []).append(takes[agent, good])
        utility = model.addVar(lb=values[min(agent_count, len(values)) - 1], ub=sum(values))
        model.addCons(utility == pyscipopt.quicksum(v * takes[agent, g] for g, v in zip(goods, values)))
        logs.append(model.addVar(lb=None))
        model.addCons(logs[-1] <= pyscipopt.log(utility))
    for variables in takers.values():
        model.addCons(pyscipopt.quicksum(variables) == 1)
    model.setObjective(pyscipopt.quicksum(logs), "maximize")
    try:
        model.optimize()
    except Exception:  # pyscipopt raises nothing narrower when SCIP meets numerical trouble
        status = "error"
    else:
        status = model.getStatus()
    if not model.getNSols():
        return None, status
    solution = model.getBestSol()
    bundles = [[] for _ in range(agent_count)]
    for (agent, good), variable in takes.items():
        if solution[variable] > 0.5:
            bundles[agent].append(good)
    return bundles, status


def solve_rules_with_scip(instance, seconds):
    """Return the log welfare of SCIP's allocation (None if it found none) and its status.

    With one good each the welfare is linear, and one objective ranks the aims. With more, SCIP is told that
    everyone can be served, and gets z ≤ log u.
    """
    model, rules = pyscipopt.Model(), instance.rules
    model.hideOutput()
    model.setParam("limits/time", seconds)
    logs = {(a, g): log for a, own in enumerate(instance.valuations) for g, log in zip(own.order.tolist(), own.logs)}
    every_pair = itertools.product(range(len(instance.agents)), range(len(instance.goods)))
    takes = {pair: model.addVar(vtype="B") for pair in (every_pair if rules.allow_unranked else logs)}
    _keep_rules(model, instance, takes)
    reward = len(instance.agents) * (1 + math.log(len(instance.goods)) - min(logs.values()))
    if rules.max_goods.max() == 1:
        terms = [(reward + log) * takes[pair] for pair, log in logs.items()]
    else:
        terms = [-reward * taken for pair, taken in takes.items() if pair not in logs]
        for agent, own in enumerate(instance.valuations):
            values = {good: TOP_VALUE * math.exp(logs[agent, good]) for good in own.order.tolist()}
            utility = model.addVar(lb=min(values.values()), ub=sum(values.values()))
            model.addCons(utility == pyscipopt.quicksum(value * takes[agent, good] for good, value in values.items()))
            terms.append(model.addVar(lb=None))
            model.addCons(terms[-1] <= pyscipopt.log(utility))
    model.setObjective(pyscipopt.quicksum(terms), "maximize")
    model.optimize()
    if not model.getNSols():
        return None, model.getStatus()
    utilities = Counter()
    for pair, log in logs.items():
        utilities[pair[0]] += math.exp(log) * (model.getVal(takes[pair]) > 0.5)
    return statistics.fmean(map(math.log, (+utilities).values())), model.getStatus()


def _keep_rules(model, instance, takes):
    rules, agents, goods = instance.rules, range(len(instance.agents)), range(len(instance.goods))

    def held(some_agents, some_goods):
        return pyscipopt.quicksum(takes[pair] for pair in itertools.product(some_agents, some_goods) if pair in takes)

    for agent in agents:
        model.addCons(int(rules.min_goods[agent]) <= (held([agent], goods) <= int(rules.max_goods[agent])))
    for good in goods:
        is_open = model.addVar(vtype="B", lb=not rules.optional[good])
        model.addCons(held(agents, [good]) <= int(rules.copies[good]) * is_open)
        model.addCons(held(agents, [good]) >= int(rules.min_copies[good]) * is_open)
    for quota in rules.quotas:
        among, of = sorted(quota.agents or agents), quota.goods or goods
        parts = {"good": [(among, [good]) for good in of], "agent": [([agent], of) for agent in among]}
        for part in parts.get(quota.each, [(among, of)]):
            model.addCons(quota.least <= (held(*part) <= min(quota.most, len(takes))))
    for first, *others in rules.together:
        for other, good in itertools.product(others, goods):
            model.addCons(held([first], [good]) - held([other], [good]) == 0)
