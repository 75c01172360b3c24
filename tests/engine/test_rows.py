"""A rule that the engine has never heard of, with rows of every shape, is solved, proved and confirmed."""

import itertools
import math

import pytest
from agreement import check_claims
from edges import POWERS, twins
from oracle import Oracle
from samples import agents_of, sample, seeds, with_more_rules, with_rules

import lexnash
from lexnash.model import instance, rules
from lexnash.model.rows import Row
from lexnash.model.rules.rule import Rule


def holds(rows, bundles):
    """For some setting of the switches, by the definition in `Row`."""
    sums = []
    for row in (Row(**raw) for raw in rows):
        terms = [row.of_agent(agent) * sum(map(row.of_good, own)) for agent, own in enumerate(bundles)]
        agents = range(len(bundles)) if row.agents is None else row.agents
        sums += [(row, terms[a], row.switch and (row.switch, a)) for a in agents] if row.each_agent else []
        sums += [] if row.each_agent else [(row, sum(terms), row.switch)]
    names = list({name for row, _, switch in sums for name in (switch, *row.switches) if name})
    for states in itertools.product([False, True], repeat=len(names)):
        is_on = {None: True, **dict(zip(names, states))}
        totals = ((row, total + sum(n for s, n in row.switches.items() if is_on[s]), s) for row, total, s in sums)
        if all(row.least <= total <= row.most if is_on[switch] else not total for row, total, switch in totals):
            return True
    return False


class AnyRows(Rule):
    keys = ("rows",)

    def read(self, spec):
        self.raw = spec.get("rows") or []

    def written(self):
        return {"rows": self.raw}

    def rows(self):
        return [Row(**raw) for raw in self.raw]

    def breaches(self, allocation):
        if not holds(self.raw, allocation.bundles):
            yield "a row does not hold"


class RowOracle(Oracle):
    def keeps_shared_rules(self, allocation):
        bundles = [list(map(self.goods.index, own)) for own in allocation.values()]
        return super().keeps_shared_rules(allocation) and holds(self.spec["rows"], bundles)

    def best(self):
        return max(self.allocations(), key=self.key, default=None)


@pytest.fixture(autouse=True)
def new_rule(monkeypatch):
    monkeypatch.setattr(rules, "RULE_TYPES", (*rules.RULE_TYPES, AnyRows))
    for name in ("KEYS", "SETTINGS"):
        monkeypatch.setattr(instance, name, (*getattr(instance, name), "rows"))


def random_row(rng, spec, amounts, switches):
    def terms(count):
        chosen = rng.sample(range(count), rng.randint(1, count))
        return None if rng.random() < 0.35 else {number: rng.choice(amounts) for number in chosen}

    least = rng.choice([-math.inf, 0, 0, 0, 1, 2, -1])
    row = {"agents": terms(len(agents_of(spec))), "goods": terms(len(spec["goods"])), "least": least}
    row["most"] = rng.choice([math.inf, *(max(least, 0) + more for more in (0, 1, 2, 4))])
    if switches and rng.random() < 0.4:
        return row | {"switch": rng.choice(switches)}
    if switches and rng.random() < 0.5:
        return row | {
            "switches": {name: rng.choice([-2, -1, 1, 3]) for name in rng.sample(switches, rng.randint(1, 2))}
        }
    return row | {"each_agent": rng.random() < 0.4}


SHAPES = {
    "counts": ([1], []),
    "sums": ([1, 2, 3], []),
    "signs": ([1, 2, -1, -2], []),
    "switches": ([1, 1, 2, -1], "xy"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("is_found_first", [False, True])
def test_any_rows_agree_with_brute_force(shape, is_found_first, monkeypatch):
    monkeypatch.setattr("lexnash.engine.search._TINY", 0 if is_found_first else 100)
    solved = 0
    for rng in seeds(25, f"rows {shape} {is_found_first}"):
        spec = sample(rng, ["ties", "halving", "small whole"], agents=(2, 3), goods=(2, 4))
        spec = twins(rng)[0] if rng.random() < 0.2 else spec
        spec = with_more_rules(rng, with_rules(rng, spec, 0.1), 0.1) | ({"max_goods": 1} if rng.random() < 0.3 else {})
        spec |= {"copies": 1} if len(spec["goods"]) * len(agents_of(spec)) > 9 else {}
        spec["rows"] = [random_row(rng, spec, *SHAPES[shape]) for _ in range(rng.randint(1, 3))]
        oracle, made = RowOracle(spec, p := rng.choice(POWERS)), lexnash.Instance.from_dict(spec)
        print(spec, p)
        if (best := oracle.best()) is None:
            with pytest.raises(lexnash.InfeasibleError):
                lexnash.solve(made, p=p)
            continue
        check_claims(oracle, best, result := lexnash.solve(made, p=p))
        verdict, solved = lexnash.verify(made, result), solved + 1
        assert (result.status, verdict.problems, verdict.confirmed_by) == ("optimal", [], "checker")
        if result.fairness["PO"] is not None:
            assert result.fairness["PO"] == oracle.is_pareto_optimal(result.allocation)
    assert solved > 7


def test_the_reports_name_a_new_rule_by_its_key(tmp_path):
    spec = {"goods": ["A", "B"], "rankings": {"Ana": ["A", "B"], "Ben": ["A"], "Cy": ["B"]}, "max_goods": 1}
    spec["rows"] = [{"agents": {0: 1}, "goods": {0: 5}, "most": 4, "each_agent": True}]
    spec["rows"] += [{"agents": {2: 2}, "goods": None, "most": 1}]
    result = lexnash.solve(lexnash.Instance.from_dict(spec | {"copies": 2}))
    lexnash.write(result, tmp_path / "report.html")
    assert "The rule &#34;rows&#34; holds." in (tmp_path / "report.html").read_text()
    assert 'A (1st choice) is not for them: The rule "rows" holds.' in str(lexnash.explain(result, "Ana"))
    assert result.why_unserved == {"Cy": "the rules left no place in a good ranked"}


def test_agents_that_only_a_new_rule_tells_apart_are_no_twins():
    spec = {"goods": ["A", "B"], "rankings": {"Ana": ["A", "B"], "Ben": ["A", "B"]}, "max_goods": 1}
    spec["rows"] = [{"agents": {0: 2, 1: 1}, "goods": {0: 1}, "most": 1}]
    assert lexnash.solve(lexnash.Instance.from_dict(spec)).allocation == {"Ana": ["B"], "Ben": ["A"]}
