"""Other ways to a stable allocation. Each takes an instance in its JSON form, and gives agent → good.

They know copies, and disjoint groups that each have one ranking.
"""

import itertools
import math
import sys
import threading

import lexnash


def _tiers(ranking):
    return {agent: tier for tier, tie in enumerate(ranking) for agent in (tie if type(tie) is list else [tie])}


def by_scip(spec, limit):
    """The cut-off model: a switch for each good and tier, on if that tier may hold the good. Also whether it ended.

    Those above a tier that is on get nothing worse, and where one is off those above fill the good, or its group.
    """
    import pyscipopt
    from pyscipopt import quicksum

    instance, model = lexnash.Instance.from_dict(spec), pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", limit)
    ranks = {a: _tiers(instance.ranking(a)) for a in instance.agents}
    holds = {(a, g): model.addVar(vtype="B") for a in ranks for g in ranks[a]}
    applicants = {g: [] for g in instance.goods}
    for agent, good in holds:
        applicants[good].append(agent)
    for agent, own in ranks.items():
        model.addCons(quicksum(holds[agent, good] for good in own) <= 1)

    def switches(count):
        found = [model.addVar(vtype="B") for _ in range(count)]
        for higher, lower in itertools.pairwise(found):
            model.addCons(lower <= higher)
        return found

    def up_to_each_tier(good, place, count):
        """Entry k is the number of holders in the first k tiers."""
        by_tier, totals = [[] for _ in range(count)], [model.addVar(ub=0)]
        for agent in applicants[good]:
            by_tier[place[agent]].append(holds[agent, good])
        for own in by_tier:
            totals.append(model.addVar() if own else totals[-1])
            if own:
                model.addCons(totals[-1] == totals[-2] + quicksum(own))
        return totals

    groups = spec.get("groups") or [{"name": good, "goods": [good]} for good in instance.goods]
    for group in groups:
        ranking = spec["priorities"] if type(spec["priorities"]) is list else spec["priorities"][group["name"]]
        tiers, who = _tiers(ranking), {agent for good in group["goods"] for agent in applicants[good]}
        used = sorted({tiers.get(agent, len(ranking)) for agent in who})
        place = {agent: used.index(tiers.get(agent, len(ranking))) for agent in who}
        loads = {good: up_to_each_tier(good, place, len(used)) for good in group["goods"]}
        of_group = [1] * (len(used) + 1)
        if "max" in group:
            of_group, totals = switches(len(used) + 1), list(map(quicksum, zip(*loads.values())))
            model.addCons(totals[-1] <= group["max"])
            for total, is_on in zip(totals, of_group):
                model.addCons(total >= group["max"] * (1 - is_on))
        for good, totals in loads.items():
            own, copies = switches(len(used) + 1), spec["copies"][good]
            model.addCons(totals[-1] <= copies)
            for total, ours, theirs in zip(totals, own, of_group):
                model.addCons(ours <= theirs)
                model.addCons(total >= copies * (theirs - ours))
            for agent in applicants[good]:
                as_good = (holds[agent, other] for other, rank in ranks[agent].items() if rank <= ranks[agent][good])
                model.addCons(holds[agent, good] <= own[place[agent]])
                model.addCons(quicksum(as_good) >= own[place[agent] + 1])
    halvings = {pair: math.log2(instance.value(*pair)) for pair in holds}
    reward = 1 - len(ranks) * min(halvings.values())
    model.setObjective(quicksum((reward + halvings[pair]) * held for pair, held in holds.items()), "maximize")
    model.optimize()
    found = {a: g for (a, g), held in holds.items() if model.getVal(held) > 0.5} if model.getNSols() else None
    return found, model.getStatus() == "optimal"


def _strict(spec):
    """The lists of both sides with their ties broken by the order of the file, each with only those who applied."""
    instance = lexnash.Instance.from_dict({key: own for key, own in spec.items() if key != "priorities"})
    wishes = {a: [good for tie in instance.ranking(a) for good in tie] for a in instance.agents}
    owner = {good: group["name"] for group in spec.get("groups", ()) for good in group["goods"]}
    applicants = {}
    for agent, goods in wishes.items():
        for good in goods:
            applicants.setdefault(owner.get(good, good), {})[agent] = None
    common = _tiers(spec["priorities"]) if type(spec["priorities"]) is list else None
    for name, agents in applicants.items():
        tiers = common or _tiers(spec["priorities"][name])
        applicants[name] = sorted(agents, key=lambda agent: tiers.get(agent, math.inf))
    wanted = {good for goods in wishes.values() for good in goods}
    copies = {good: count for good, count in spec["copies"].items() if good in wanted}
    limits = {group["name"]: group["max"] for group in spec.get("groups", ()) if group["name"] in applicants}
    return {agent: goods for agent, goods in wishes.items() if goods}, applicants, copies, owner, limits


def _with_a_deep_stack(function):
    """`matching` copies its players by recursion."""
    found, limit = [], sys.getrecursionlimit()
    sys.setrecursionlimit(10**7)
    size = threading.stack_size(2**29)
    try:
        (thread := threading.Thread(target=lambda: found.append(function()))).start()
        thread.join()
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(size)
    return found[0]


def by_matching(spec):
    """Deferred acceptance in the package `matching`."""
    from matching.games import HospitalResident, StudentAllocation

    wishes, applicants, copies, owner, limits = _strict(spec)

    def solved():
        if not owner:
            return HospitalResident.create_from_dictionaries(wishes, applicants, copies).solve(optimal="resident")
        # It wants no project to be larger than its supervisor's limit, and no limit above all projects together.
        sizes = {good: min(count, limits[owner[good]]) for good, count in copies.items()}
        most = {name: min(own, sum(sizes[g] for g in sizes if owner[g] == name)) for name, own in limits.items()}
        owners = {good: owner[good] for good in sizes}
        return StudentAllocation.create_from_dictionaries(wishes, applicants, owners, sizes, most).solve()

    return {agent.name: good.name for good, agents in _with_a_deep_stack(solved).items() for agent in agents}


def by_algmatch(spec):
    """Deferred acceptance in the package `algmatch`."""
    import algmatch

    wishes, applicants, copies, owner, limits = _strict(spec)
    agents, goods, staff = ({name: k for k, name in enumerate(own, 1)} for own in (wishes, copies, limits))
    lists = {agents[agent]: [goods[good] for good in own] for agent, own in wishes.items()}

    def side(numbers, sizes):
        return {
            k: {"capacity": sizes[n], "preferences": [agents[a] for a in applicants[n]]} for n, k in numbers.items()
        }

    if owner:
        projects = {k: {"capacity": copies[good], "lecturer": staff[owner[good]]} for good, k in goods.items()}
        problem = algmatch.StudentProjectAllocation(
            dictionary={"students": lists, "projects": projects, "lecturers": side(staff, limits)},
            optimised_side="students",
        )
    else:
        problem = algmatch.HospitalResidentsProblem(dictionary={"residents": lists, "hospitals": side(goods, copies)})
    found = problem.get_stable_matching()["student_sided" if owner else "resident_sided"]
    agent_names, good_names = list(agents), list(goods)
    return {agent_names[int(a[1:]) - 1]: good_names[int(g[1:]) - 1] for a, g in found.items() if g}
