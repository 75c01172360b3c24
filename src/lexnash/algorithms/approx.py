"""Theorem 1 of the paper: round the configuration LP to within 1/√2 − ε of the best weighted Nash welfare."""

import contextlib
import math
from dataclasses import dataclass

import numpy as np

from lexnash.algorithms.common import conditions
from lexnash.clock import Clock, OutOfTime
from lexnash.engine.bids import Bids
from lexnash.engine.bound import bounded
from lexnash.engine.incumbent import Incumbent
from lexnash.engine.outcome import Outcome
from lexnash.engine.search import Search
from lexnash.lp.rounding import lottery
from lexnash.lp.solution import Solution
from lexnash.model import numbers
from lexnash.model.aims import Aims
from lexnash.model.instance import Frozen, Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import Objective, PowerMean
from lexnash.model.residual import Residual

DEFAULT_EPSILON = 1e-4

_DUST = 1e-9

Shares = list[list[tuple[list[int], float]]]  # for each agent, its bundles and their shares


@dataclass
class Fractional:
    """A solution of the configuration LP that hands out every wanted good, and the search whose root bounds it."""

    search: Search
    shares: Shares

    @property
    def log_value(self) -> float:
        bids, valuations = self.search.incumbent.bids, self.search.aims.instance.valuations
        total = math.fsum(
            share * float(bids.score(agent, numbers.log(valuations[agent].utility(bundle)), 0.0))
            for agent, own in enumerate(self.shares)
            for bundle, share in own
        )
        return self.search.log_welfare(self.search.welfare_tree(), total)

    @property
    def marginals(self) -> list[dict[int, float]]:
        marginals = []
        for valuation, own in zip(self.search.aims.instance.valuations, self.shares):
            totals = dict.fromkeys(valuation.best_first({good for bundle, _ in own for good in bundle}), 0.0)
            for bundle, share in own:
                for good in bundle:
                    totals[good] += share
            marginals.append(totals)
        return marginals


def approx(instance: Instance, objective: Objective, clock: Clock, epsilon: float = DEFAULT_EPSILON) -> Outcome:
    """Solve the LP, form the Shmoys–Tardos groups, decompose into matchings, and return the best.

    It keeps 1/√2 − ε on lexicographic values, and e^(−1/e) − ε on other additive ones (Feng and Li
    2025). The LP is solved by column generation rather than the ellipsoid method, so the time is not
    polynomial in theory; the rounding costs one matching for each fractional entry.
    """
    if reason := conditions.rules_reason(instance) or conditions.nash_reason(objective):
        conditions.refuse("approx", reason, instance, objective)
    fractional = solve_lp(instance, epsilon, clock)
    search = fractional.search
    # A matching made of rounding dust may serve too few.
    draws = [draw for draw in lottery(fractional.marginals) if search.aims.values(draw[1]) == search.incumbent.values]
    merged: dict[tuple[tuple[int, ...], ...], tuple[float, Bundles]] = {}
    total, best = sum(probability for probability, _ in draws), Incumbent(search.aims, search.incumbent.bids, clock)
    for probability, bundles in draws:
        key = tuple(tuple(sorted(bundle)) for bundle in bundles)
        merged[key] = (merged.get(key, (0.0,))[0] + probability / total, bundles)
        best.offer(bundles)
    outcome = bounded(search, best.bundles or [])
    if best.welfare > -math.inf:
        outcome.stats |= {"lp_log_value": fractional.log_value, "matchings": len(merged)}
    outcome.lottery = sorted(merged.values(), key=lambda draw: -draw[0])
    return outcome


def solve_lp(instance: Instance, epsilon: float, clock: Clock) -> Fractional:
    """Solve the configuration LP to within ln(1 + ε), or as far as the clock allows."""
    search = Search(Aims(instance, PowerMean(instance.entitlements)), Residual(instance), clock, pools_ties=False)
    search.log_enough = -math.inf  # so it stops once it has the root of the welfare's tree
    search.run(0.5, 0)
    bundles, tree, solution = search.incumbent.bundles or Frozen([]), search.trees.get(1), None
    if tree is not None:
        tree.aim_for(0.0)
        relaxation, reached = tree.relaxation, float(tree.bar.total())
        weight = float(search.aims.mean.served_weight(instance.utilities(bundles)) / search.market.weight_unit)
        with contextlib.suppress(OutOfTime):
            for _ in relaxation.improve() if relaxation.best.bound - reached > math.log1p(epsilon) * weight > 0 else ():
                if relaxation.solution is not None and relaxation.solution.total > reached:
                    solution, reached = relaxation.solution, relaxation.solution.total
                shortfall = max(relaxation.best.bound - reached, 0.0) / weight
                clock.report("solving the LP", -math.expm1(-shortfall))
                if shortfall <= math.log1p(epsilon) or clock.expired():
                    break
        tree.root.tighten(relaxation.best)
    shares = [[(list(bundle), 1.0)] for bundle in bundles] if solution is None else _dealt(solution)
    _hand_out_leftovers(search.incumbent.bids, shares)
    return Fractional(search, shares)


def _dealt(solution: Solution) -> Shares:
    """Twins are filled one by one."""
    market = solution.market
    shares: Shares = [[] for _ in market.layout.parties]
    for group, agents in enumerate(market.teams):
        filled = 0.0
        for shape, left in solution.shapes(group):
            left = round(left) if abs(left - round(left)) < _DUST else left
            while left > _DUST:
                seat = min(int(filled + _DUST), len(agents) - 1)
                share = left if seat == len(agents) - 1 else min(left, seat + 1 - filled)
                shares[agents[seat]].append((market.lists.goods[sorted(shape)].tolist(), share))
                filled, left = filled + share, left - share
    return shares


def _hand_out_leftovers(bids: Bids, shares: Shares) -> None:
    """The paper takes each good's constraint as an equality. Adding goods to bundles makes it one."""
    left = np.ones(len(bids.instance.goods))
    for bundle, share in (entry for own in shares for entry in own):
        left[bundle] -= share
    valuations = bids.instance.valuations
    held = np.array([numbers.log(max(v.utility(bundle) for bundle, _ in own)) for v, own in zip(valuations, shares)])
    start, agents, logs = bids.by_good
    for good in np.flatnonzero((left > _DUST) & (np.diff(start) > 0)).tolist():
        span = slice(start[good], start[good + 1])
        taker = agents[span][(np.log(bids.weight[agents[span]]) + logs[span] - held[agents[span]]).argmax()]
        own = []
        for bundle, share in shares[taker]:
            part = 0.0 if good in bundle or left[good] <= _DUST else min(share, left.item(good))
            part = share if share - part <= _DUST else part
            left[good] -= part
            own += [([*bundle, good], part)] * (part > 0) + [(bundle, share - part)] * (part < share)
        shares[taker] = own
