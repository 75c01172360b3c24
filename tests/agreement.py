"""What every result must satisfy, judged by the oracle."""

import math
from fractions import Fraction

import pytest
from oracle import Oracle

import lexnash


def solve_and_check(spec, p=0, *, verify=True, **options):
    """Solve, and hold each claim of the result against the true optimum. None if the rules cannot be met."""
    oracle, instance = Oracle(spec, p), lexnash.Instance.from_dict(spec)
    print(spec, p, options)
    if (best := oracle.best()) is None:
        with pytest.raises(lexnash.InfeasibleError):
            lexnash.solve(instance, p=p, **options)
        return None
    result = lexnash.solve(instance, p=p, **options)
    assert oracle.is_valid(result.allocation)
    assert result.utilities == {agent: oracle.value(agent, own) for agent, own in result.allocation.items()}
    assert result.unserved == [agent for agent, utility in result.utilities.items() if not utility]
    optimum = oracle.log_welfare(best)
    if optimum is None:
        assert result.log_welfare is None
    elif result.stats.get("served_weight_proved", True):
        assert oracle.key(result.allocation)[0] == oracle.key(best)[0]
        assert result.log_welfare == pytest.approx(oracle.log_welfare(result.allocation), rel=1e-11, abs=1e-11)
        assert result.log_upper_bound >= optimum - 1e-12 * (10 + abs(optimum))
        assert result.ratio == pytest.approx(math.exp(result.log_welfare - result.log_upper_bound))
    if result.status == "optimal":
        assert oracle.are_equal(result.allocation, best)
    if verify:
        assert lexnash.verify(instance, result).problems == []
    result.stats["true_ratio"] = 1.0 if optimum is None else math.exp((result.log_welfare or 0.0) - optimum)
    return result


def product(result):
    return math.prod((utility for utility in result.utilities.values() if utility), start=Fraction(1))
