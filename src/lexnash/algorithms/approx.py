"""Theorem 1 of the paper: round the configuration LP to within 1/√2 − ε of the best weighted Nash welfare."""

import math
from dataclasses import dataclass

import numpy as np

from lexnash.algorithms.common import conditions
from lexnash.clock import Clock
from lexnash.engine.by_prices import Served, serve_most
from lexnash.engine.outcome import Outcome
from lexnash.engine.start import Incumbent, begin
from lexnash.lp.rounding import lottery
from lexnash.model import numbers
from lexnash.model.instance import Instance
from lexnash.model.numbers import Bundles
from lexnash.model.objective import Objective, PowerMean
from lexnash.pricing.market import Market
from lexnash.pricing.restrictions import Restrictions
from lexnash.proof.certificate import Node, write_tree

DEFAULT_EPSILON = 1e-4

_DUST = 1e-9

Shares = list[list[tuple[list[int], float]]]  # for each agent, its bundles and their shares


@dataclass
class Fractional:
    """A solution of the configuration LP that hands out every wanted good, and the prices that bound it."""

    market: Market
    incumbent: Incumbent
    shares: Shares
    root: Node

    @property
    def log_value(self) -> float:
        valuations = self.market.instance.valuations
        return self.market.log_welfare(math.fsum(
            share * float(self.market.score(agent, numbers.log(valuations[agent].utility(bundle))))
            for agent, own in enumerate(self.shares)
            for bundle, share in own
        ))  # fmt: skip

    @property
    def marginals(self) -> list[dict[int, float]]:
        marginals = []
        for valuation, own in zip(self.market.instance.valuations, self.shares):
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
    assert isinstance(objective, PowerMean)
    served = serve_most(instance, objective, clock)
    if isinstance(served, Outcome):
        served.lottery = [(1.0, served.bundles)]
        return served
    fractional = solve_lp(served, epsilon, clock)
    # A matching made of rounding dust may serve too few.
    draws = [draw for draw in lottery(fractional.marginals) if fractional.incumbent.serves_and_fits(draw[1])]
    merged: dict[tuple[tuple[int, ...], ...], tuple[float, Bundles]] = {}
    total = sum(probability for probability, _ in draws)
    for probability, bundles in draws:
        key = tuple(tuple(sorted(bundle)) for bundle in bundles)
        merged[key] = (merged.get(key, (0.0,))[0] + probability / total, bundles)
    best = Incumbent(served.market, draws[0][1], clock)
    for _, bundles in merged.values():
        best.offer(bundles)
    return Outcome(
        best.bundles,
        False,
        write_tree(served.market, fractional.root),
        served.market.log_welfare(fractional.root.bound),
        {"lp_log_value": fractional.log_value, "matchings": len(merged)},
        sorted(merged.values(), key=lambda draw: -draw[0]),
        service=served.market.service,
    )


def solve_lp(served: Served, epsilon: float, clock: Clock) -> Fractional:
    """Solve the configuration LP to within ln(1 + ε), or as far as the clock allows."""
    market = served.market
    incumbent, relaxation = begin(market, served.bundles, clock, pool_ties=False)
    allowance = math.log1p(epsilon) * market.total_weight
    solution = None
    if relaxation.best.bound - incumbent.score > allowance and not clock.expired():
        relaxation.add_allocation(incumbent.bundles)
        for latest in relaxation.improve():
            if latest.is_feasible and latest.score > (incumbent.score if solution is None else solution.score):
                solution = latest
            shortfall = relaxation.best.bound - (incumbent.score if solution is None else solution.score)
            clock.report("solving the LP", -math.expm1(-max(shortfall, 0.0) / market.total_weight))
            if shortfall <= allowance:
                break
    shares: Shares = [[(list(bundle), 1.0)] for bundle in incumbent.bundles]
    if solution is not None:
        shares = [[(market.goods[list(slots)].tolist(), share) for slots, share in own] for own in solution.shares]
    _hand_out_leftovers(market, shares)
    return Fractional(market, incumbent, shares, Node(Restrictions(), relaxation.best.prices, relaxation.best.bound))


def _hand_out_leftovers(market: Market, shares: Shares) -> None:
    """The paper takes each good's constraint as an equality. Adding goods to bundles makes it one."""
    left = np.ones(market.good_count)
    for bundle, share in (entry for own in shares for entry in own):
        left[bundle] -= share
    valuations = market.instance.valuations
    held = np.array([numbers.log(max(v.utility(bundle) for bundle, _ in own)) for v, own in zip(valuations, shares)])
    start, agents, logs = market.by_good
    for good in np.flatnonzero((left > _DUST) & (np.diff(start) > 0)).tolist():
        span = slice(start[good], start[good + 1])
        taker = agents[span][(np.log(market.weight[agents[span]]) + logs[span] - held[agents[span]]).argmax()]
        own = []
        for bundle, share in shares[taker]:
            part = 0.0 if good in bundle or left[good] <= _DUST else min(share, left.item(good))
            part = share if share - part <= _DUST else part
            left[good] -= part
            own += [([*bundle, good], part)] * (part > 0) + [(bundle, share - part)] * (part < share)
        shares[taker] = own
