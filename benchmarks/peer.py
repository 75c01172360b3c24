"""The peer: SCIP on the usual mixed-integer model of Nash welfare."""

import math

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
