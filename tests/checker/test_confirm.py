"""Whatever a certificate says, the checker must not confirm an allocation that another one beats."""

import contextlib
import copy
import subprocess
import sys

import pytest
from edges import lower_limits, near_ties, one_each
from oracle import Oracle
from samples import seeds

import lexnash
from lexnash.checker.confirm import confirm
from lexnash.clock import Clock
from lexnash.model.aims import Aims
from lexnash.model.certificate import BadCertificate, Certificate
from lexnash.model.objective import PowerMean
from lexnash.solving.options import power

JUNK = [None, -1, 0, 10**30, 1.5, float("nan"), True, "", "-ff", "f" * 40, [], {}, [0], {"prices": 0, "level": True}]


def places(thing):
    for key in list(thing) if isinstance(thing, dict) else range(len(thing)) if isinstance(thing, list) else ():
        yield thing, key
        yield from places(thing[key])


def mutated(rng, stages):
    stages = copy.deepcopy(stages)
    holder, key = rng.choice(list(places(stages)))
    if rng.random() < 0.25:
        del holder[key]
    elif isinstance(holder[key], str) and rng.random() < 0.7:
        digits, _, zeros = holder[key].partition("p")
        price = int(digits, 16) << int(zeros or 0)
        holder[key] = f"{price * rng.choice([-1, 0, 2]) + rng.choice([0, 1, -1 << 80]):x}"
    else:
        holder[key] = rng.choice(JUNK)
    return stages


def is_confirmed(aims, allocation, stages):
    try:
        certificate = Certificate.read({"stages": stages}, Clock())
        return confirm(aims, aims.instance.numbered(allocation), certificate, Clock()).is_optimal
    except BadCertificate:
        return False


@pytest.mark.parametrize("generator", [lower_limits, one_each, near_ties])
def test_no_change_to_a_certificate_confirms_the_runner_up(generator):
    tried = 0
    for rng in seeds(15, f"mutants {generator.__name__}"):
        spec, p, *more = generator(rng)
        objective = dict(*more).get("objective", "nash")
        oracle, instance = Oracle(spec, p, objective), lexnash.Instance.from_dict(spec)
        if (best := oracle.best()) is None or len(instance.agents) ** len(instance.goods) > 3000:
            continue
        result = lexnash.solve(instance, p=p, objective=objective)
        worse = [each for each in oracle.allocations() if not oracle.are_equal(each, best)]
        if worse and (stages := result.certificate.get("stages")):
            aims, second = (
                Aims(instance, PowerMean(instance.entitlements, power(p)), objective),
                max(worse, key=oracle.key),
            )
            assert is_confirmed(aims, result.allocation, stages) == (result.status == "optimal")
            assert not any(
                is_confirmed(aims, second, each) for each in [stages, *(mutated(rng, stages) for _ in range(25))]
            )
            tried += 1
    assert tried >= 3


def test_the_checker_loads_no_solver_library():
    script = "import sys, lexnash.checker.confirm; sys.exit(bool({'highspy', 'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_every_flow_is_confirmed():
    for rng in seeds(90, "flows"):
        spec, p, options = one_each(rng)
        instance = lexnash.Instance.from_dict(spec)
        with contextlib.suppress(lexnash.InfeasibleError):
            result = lexnash.solve(instance, p=p, **options)
            assert lexnash.verify(instance, result).confirmed_by == "checker", (spec, p, options)
