"""The peers on whole jobs: the compact model, with a binary for each agent and good, in HiGHS and in SCIP.

With one good each the welfare is linear. Otherwise the logarithm is cut by chords, which are exact for small whole
values and else err by 0.1%. The aims are solved in turn, each from the allocation of the one before.
"""

import itertools
import math
import time
from collections import Counter

import numpy as np
from scipy.sparse import coo_array

CHORD_RATIO = 1.1
FEW_POINTS = 64
DEPTH = 1e-7  # of an agent's top value. Smaller utilities count as that, since no solver's tolerances see them


class Compact:
    """The pairs are the first columns. Each of the `aims` is a profit for some columns."""

    def __init__(self, instance):
        self.instance, self.layout, rules = instance, instance.rules.layout, instance.rules
        self.bounds, self.is_whole, self.limits, self._entries = [], [], [], ([], [], [])
        self.pairs = [{} for _ in instance.agents]
        for agent, valuation in enumerate(instance.valuations):
            goods = range(len(instance.goods)) if rules.may_need_unranked else valuation.order.tolist()
            for good in sorted({*goods, *rules.required[agent]} - self.layout.barred[agent]):
                self.pairs[agent][good] = self._column(float(good in rules.required[agent]), 1.0)
        self._switches = {switch: self._column(0.0, 1.0) for switch in self.layout.switch_rows}
        self._keep_rules()
        self.aims = [Counter(), Counter(), Counter()]  # the served weight, the unranked goods and the welfare
        for agent in range(len(instance.agents)):
            self._score(agent)
        self.aims = [aim for aim in self.aims if aim]
        rows, columns, amounts = self._entries
        self.matrix = coo_array((amounts, (rows, columns)), shape=(len(self.limits), len(self.bounds))).tocsr()

    def _column(self, lower, upper, is_whole=True):
        self.bounds.append((lower, upper))
        self.is_whole.append(is_whole)
        return len(self.bounds) - 1

    def _row(self, terms, least, most):
        for part, more in zip(self._entries, ([len(self.limits)] * len(terms), terms, terms.values())):
            part.extend(more)
        self.limits.append((least, most))

    def _terms(self, agents, row):
        goods = self.layout.goods_of(row)
        pairs = ((agent, good, self.pairs[agent].get(good)) for agent in agents for good in goods)
        return {column: row.of_agent(agent) * goods[good] for agent, good, column in pairs if column is not None}

    def _keep_rules(self):
        layout, everyone = self.layout, range(len(self.pairs))
        for row in layout.shared:
            terms = self._terms(everyone if row.agents is None else row.agents, row)
            terms |= {self._switches[switch]: amount for switch, amount in row.switches.items()}
            if row.switch is None:
                self._row(terms, row.least, row.most)
                continue
            if row.most < math.inf:
                self._row(terms | {self._switches[row.switch]: -row.most}, -math.inf, 0)
            if row.least:
                self._row(terms | {self._switches[row.switch]: -row.least}, 0, math.inf)
        for agent, own in enumerate(self.pairs):
            self._row(dict.fromkeys(own.values(), 1), layout.least_goods[agent], layout.most_goods[agent])
            for cap in map(layout.caps.__getitem__, layout.caps_of(agent)):
                self._row(self._terms([agent], cap), cap.least, cap.most)
        for first, other in (pair for party in layout.parties for pair in itertools.pairwise(party)):
            for good in self.pairs[first].keys() | self.pairs[other].keys():
                sides = ((self.pairs[first], 1), (self.pairs[other], -1))
                self._row({own[good]: sign for own, sign in sides if good in own}, 0, 0)

    def _score(self, agent):
        (served, unranked, welfare), own = self.aims, self.pairs[agent]
        valuation, weight = self.instance.valuations[agent], float(self.instance.entitlements[agent])
        logs = {own[g]: log for g, log in zip(valuation.order.tolist(), valuation.logs.tolist()) if g in own}
        unranked.update({column: -1 for column in own.values() if column not in logs})
        if self.layout.most_goods[agent] <= 1 or not logs:
            served.update(dict.fromkeys(logs, weight))
            welfare.update({column: weight * log for column, log in logs.items()})
            return
        top = max(logs.values())
        values = {column: max(math.exp(log - top), DEPTH) for column, log in logs.items()}
        is_served, utility = self._column(0.0, 1.0), self._column(0.0, math.inf, False)
        score = self._column(math.log(DEPTH), math.log(len(values)) + 1, False)
        self._row(dict.fromkeys(logs, 1) | {is_served: -1}, 0, math.inf)
        self._row({column: 1000 * value for column, value in values.items()} | {utility: -1000}, 0, 0)
        for low, high in itertools.pairwise(_points(list(values.values()), self.layout.most_goods[agent])):
            slope = math.log(high / low) / (high - low)
            self._row({score: 1, utility: -slope, is_served: slope * low - math.log(low)}, -math.inf, 0)
        served[is_served] = weight
        welfare.update({score: weight, is_served: weight * top})

    def bundles(self, values):
        return [[good for good, column in own.items() if values[column] > 0.5] for own in self.pairs]


def _points(values, most):
    low, high = min(values), sum(sorted(values)[-most:])
    if high / low <= FEW_POINTS and all(abs(value / low - round(value / low)) < 1e-9 for value in values):
        return [low * count for count in range(1, round(high / low) + 2)]
    return [low * CHORD_RATIO**step for step in range(math.ceil(math.log(high / low) / math.log(CHORD_RATIO)) + 2)]


class Highs:
    def __init__(self, model):
        import highspy

        self._library, self._highs, matrix = highspy, highspy.Highs(), model.matrix
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("mip_rel_gap", 0.0)
        self._all = np.arange(len(model.bounds), dtype=np.int32)
        self._highs.addVars(len(self._all), *np.array(model.bounds, dtype=float).T.copy())
        self._highs.changeColsIntegrality(len(self._all), self._all, np.array(model.is_whole, dtype=np.uint8))
        limits = np.array(model.limits, dtype=float).T.copy()
        self._highs.addRows(matrix.shape[0], *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def maximise(self, aim, start, gap, seconds):
        """The values of the columns or None, and whether it finished."""
        highs, costs = self._highs, np.zeros(len(self._all))
        costs[list(aim)] = list(aim.values())
        highs.changeColsCost(len(costs), self._all, -costs)
        highs.setOptionValue("time_limit", seconds)
        highs.setOptionValue("mip_abs_gap", gap)
        if start is not None:
            highs.setSolution(len(start), self._all, start)
        highs.run()
        is_found = highs.getInfo().primal_solution_status == self._library.kSolutionStatusFeasible
        is_finished = highs.getModelStatus() == self._library.HighsModelStatus.kOptimal
        return np.array(highs.getSolution().col_value) if is_found else None, is_finished

    def hold(self, aim, least):
        self._highs.addRow(least, math.inf, len(aim), np.array(list(aim), np.int32), np.array([*aim.values()], float))


class Scip:
    def __init__(self, model):
        import pyscipopt

        self._sum, self._scip, matrix = pyscipopt.quicksum, pyscipopt.Model(), model.matrix
        self._scip.hideOutput()
        self._columns = [
            self._scip.addVar(lb=lower, ub=None if upper == math.inf else upper, vtype="B" if is_whole else "C")
            for (lower, upper), is_whole in zip(model.bounds, model.is_whole)
        ]
        for (least, most), first, end in zip(model.limits, matrix.indptr, matrix.indptr[1:]):
            total = self._total(zip(matrix.indices[first:end].tolist(), matrix.data[first:end].tolist()))
            self._scip.addCons(max(float(least), -1e20) <= (total <= min(float(most), 1e20)))

    def _total(self, terms):
        return self._sum(amount * self._columns[column] for column, amount in terms)

    def maximise(self, aim, start, gap, seconds):
        scip = self._scip  # it keeps its solutions from one solve to the next
        scip.setObjective(self._total(aim.items()), "maximize")
        scip.setParams({"limits/time": seconds, "limits/absgap": gap})
        scip.optimize()
        best = scip.getBestSol() if scip.getNSols() else None
        values = None if best is None else np.array([best[column] for column in self._columns])
        return values, scip.getStatus() in ("optimal", "gaplimit")

    def hold(self, aim, least):
        self._scip.freeTransform()
        self._scip.addCons(self._total(aim.items()) >= least)


def solve_compact(instance, peer, seconds):
    """Yield the bundles after each aim, and whether they are the last and the peer has finished.

    An aim before the last may take half of the time that is left. If it does, its best value so far is held.
    """
    end, model = time.perf_counter() + seconds, Compact(instance)
    solver, values, is_finished = peer(model), None, True
    for aim in model.aims:
        left, is_last = max(end - time.perf_counter(), 0.01), aim is model.aims[-1]
        gap = 1e-6 * len(instance.agents) if is_last else 0.99
        found, is_done = solver.maximise(aim, values, gap, left if is_last or values is None else left / 2)
        values, is_finished = values if found is None else found, is_finished and is_done
        if values is None:
            return
        yield model.bundles(values), is_last and is_finished
        if not is_last:
            solver.hold(aim, round(sum(values[column] * amount for column, amount in aim.items())) - 0.5)
