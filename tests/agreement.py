"""What every result must satisfy, judged by the oracle."""

import math
from fractions import Fraction

import pytest
from oracle import Oracle

import lexnash


def solve_and_check(spec, p=0, *, verify=True, **options):
    """Solve, and hold each claim of the result against the true optimum. None if the rules cannot be met."""
    oracle, instance = Oracle(spec, p, options.get("objective", "nash")), lexnash.Instance.from_dict(spec)
    print(spec, p, options)
    if (best := oracle.best()) is None:
        with pytest.raises(lexnash.InfeasibleError):
            lexnash.solve(instance, p=p, **options)
        return None
    result = lexnash.solve(instance, p=p, **options)
    check_claims(oracle, best, result)
    if verify:
        assert lexnash.verify(instance, result).problems == []
    optimum = oracle.log_welfare(best)
    result.stats["true_ratio"] = 1.0 if optimum is None else math.exp(min((result.log_welfare or 0.0) - optimum, 9))
    return result


def check_claims(oracle, best, result):
    assert oracle.is_valid(result.allocation)
    assert result.utilities == {agent: oracle.value(agent, own) for agent, own in result.allocation.items()}
    assert result.unserved == [agent for agent, utility in result.utilities.items() if not utility]
    welfare = oracle.log_welfare(result.allocation)
    assert result.log_welfare == (None if welfare is None else pytest.approx(welfare, rel=1e-13, abs=1e-13))
    if result.stats.get("served_weight_proved", True):
        assert oracle.key(result.allocation)[0] == oracle.key(best)[0]
    if result.log_upper_bound is not None:
        assert (
            result.log_upper_bound >= oracle.log_welfare(best)
            or oracle.key(best)[:3] > oracle.key(result.allocation)[:3]
        )
        assert result.ratio == pytest.approx(math.exp(result.log_welfare - result.log_upper_bound))
    if result.status == "optimal":
        assert oracle.are_equal(result.allocation, best)


def product(result):
    return math.prod((utility for utility in result.utilities.values() if utility), start=Fraction(1))
