"""What the reports say under priorities, held against the definition, which is written out again here."""

import itertools
import json
from collections import Counter

import pytest
from samples import seeds

import lexnash
from lexnash import Instance
from lexnash.clock import Clock
from lexnash.formats.tables.cells import read_cells
from lexnash.report import page
from lexnash.report.causes import Causes
from lexnash.report.cutoffs import cutoffs
from lexnash.report.extra_seats import extra_seats
from lexnash.solving.unserved import why_unserved


def tiers(ranking):
    return {name: tier for tier, own in enumerate(ranking) for name in ([own] if isinstance(own, str) else own)}


def ranking(rng, names):
    levels = {name: rng.randrange(4) for name in names if rng.random() < 0.85}
    return [tie for level in range(4) if (tie := [name for name in levels if levels[name] == level])] or names[:1]


def market(rng):
    agents, goods = [f"a{k}" for k in range(rng.randint(3, 5))], ["X", "Y", "Z"]
    spec = {"goods": goods, "rankings": {a: rng.sample(goods, rng.randint(1, 3)) for a in agents}, "max_goods": 1}
    spec["copies"] = {good: rng.choice([1, 1, 2]) for good in goods}
    rankers = rng.choice([None, goods, ["Okafor", "Z"], ["X"]])
    if rankers == ["Okafor", "Z"] or rng.random() < 0.2:
        spec["groups"] = [{"name": "Okafor", "goods": ["X", "Y"], "max": rng.randint(1, 2)}]
    spec["priorities"] = {name: ranking(rng, agents) for name in rankers} if rankers else ranking(rng, agents)
    further = {
        "quotas": [{"agents": rng.sample(agents, 2), "goods": rng.sample(goods, 2), "max": 1}],
        "together": [agents[:2]],
        "sizes": {agents[-1]: 2},
        "required": {agents[2]: [rng.choice(goods)]},
        "forbidden": {agents[0]: [rng.choice(goods)]},
        "optional": ["Y"],
        "allow_unranked": True,
    }
    return spec | {key: rule for key, rule in further.items() if rng.random() < 0.22}


class Definition:
    """An allocation is agent → good, without those who hold nothing."""

    def __init__(self, spec):
        self.spec, self.agents = spec, list(spec["rankings"])
        self.limits = [(self.agents, [good], most) for good, most in spec["copies"].items()]
        self.limits += [(own.get("agents", self.agents), own["goods"], own["max"]) for own in self.others()]

    def others(self):
        return self.spec.get("groups", []) + self.spec.get("quotas", [])

    def ranker(self, good):
        given = self.spec["priorities"]
        return "" if isinstance(given, list) else "Okafor" if "Okafor" in given and good != "Z" else good

    def party(self, agent):
        return next((team for team in self.spec.get("together", []) if agent in team), [agent])

    def tier(self, agent, good):
        given = self.spec["priorities"]
        own = tiers(given if isinstance(given, list) else given.get(self.ranker(good), []))
        return max(own.get(member, 9) for member in self.party(agent))

    def count(self, held, agents, goods):
        return sum(self.spec.get("sizes", {}).get(a, 1) for a in held if a in agents and held[a] in goods)

    def fits(self, held):
        return all(self.count(held, agents, goods) <= most for agents, goods, most in self.limits)

    def is_fixed(self, agent):
        return any(member in self.spec.get("required", {}) for member in self.party(agent))

    def claims(self, held, agent, good):
        def prefers(member):
            own = tiers(self.spec["rankings"][member])
            is_barred = good in self.spec.get("forbidden", {}).get(member, [])
            return own.get(good, 9) < own.get(held.get(member), 9) and not is_barred

        is_closed = good in self.spec.get("optional", []) and good not in held.values()
        return all(map(prefers, self.party(agent))) and not is_closed and not self.is_fixed(agent)

    def rivals(self, held, agent, good):
        counting = [own for own in self.limits if good in own[1] and set(self.party(agent)) & set(own[0])]
        return [
            other
            for other, own in held.items()
            if self.ranker(own) == self.ranker(good) and not self.is_fixed(other)
            if self.tier(other, good) > self.tier(agent, good)
            if any(own in goods and set(self.party(other)) & set(agents) for agents, goods, _ in counting)
        ]

    def in_their_place(self, held, agent, good):
        rivals = self.rivals(held, agent, good)
        return {a: own for a, own in held.items() if a not in rivals} | dict.fromkeys(self.party(agent), good)

    def passed_over(self, held):
        return [
            (agent, good)
            for agent, good in itertools.product(self.agents, self.spec["goods"])
            if self.claims(held, agent, good) and self.rivals(held, agent, good)
            if self.fits(self.in_their_place(held, agent, good))
        ]

    def draw(self, rng):
        """One that keeps every rule but perhaps the priorities, or None."""
        held = {agent: own[0] for agent, own in self.spec.get("required", {}).items()}
        for agent in rng.sample(self.agents, len(self.agents)):
            good, party = rng.choice(self.spec["goods"]), self.party(agent)
            is_wanted = self.spec.get("allow_unranked") or all(good in self.spec["rankings"][a] for a in party)
            is_barred = any(good in self.spec.get("forbidden", {}).get(a, []) for a in party)
            after = held | dict.fromkeys(party, good)
            held = after if agent not in held and is_wanted and not is_barred and self.fits(after) else held
        return held if self.fits(held) else None


def cases(count, label, *, are_stable):
    for rng in seeds(count, label):
        spec = market(rng)
        truth, instance = Definition(spec), Instance.from_dict(spec)
        drawn = (held for _ in range(12) if (held := truth.draw(rng)) is not None)
        for held in itertools.islice((own for own in drawn if not (are_stable and truth.passed_over(own))), 2):
            yield truth, instance, held, instance.numbered({agent: [good] for agent, good in held.items()})


def hold_cause(truth, held, agent, good, cause):
    scope = ["X", "Y"] if cause.row is not None else [good]
    holders = [other for other in held if held[other] in scope]
    lower = [other for other in holders if truth.tier(other, good) > truth.tier(agent, good)]
    moved = held | dict.fromkeys(truth.party(agent), good)
    assert (cause.kind == "passed over") == ((agent, good) in truth.passed_over(held))
    if cause.kind.startswith("outranked"):
        most = truth.spec["groups"][0]["max"] if cause.row is not None else truth.spec["copies"][good]
        assert truth.count(held, truth.agents, scope) == most and truth.party(agent) == [agent] and agent not in holders
        assert {truth.ranker(own) for own in scope} == {truth.ranker(good)}
        assert all(map(truth.is_fixed, lower)) and bool(lower) == (cause.kind == "outranked or fixed")
    elif cause.kind in ("too few below", "team outranked"):
        after = truth.in_their_place(held, agent, good)
        assert truth.count(after, truth.agents, [good]) > truth.spec["copies"][good]
    elif cause.kind == "rule despite rank":
        key, part = cause.row.origin
        rule = truth.spec[key][part]
        after = truth.in_their_place(held, agent, good)
        assert truth.count(after, rule.get("agents", truth.agents), rule["goods"]) > rule["max"]
    elif cause.kind in ("passes over", "none"):
        assert truth.fits(moved) and bool(truth.passed_over(moved)) == (cause.kind == "passes over")
    elif cause.kind == "full":
        assert truth.count(moved, truth.agents, [good]) > truth.spec["copies"][good]


def test_each_cause_is_true_by_the_definition():
    seen = Counter()
    for are_stable in (True, False):
        for truth, instance, held, bundles in cases(220 if are_stable else 50, "causes", are_stable=are_stable):
            causes, is_stable = Causes(instance, bundles), not truth.passed_over(held)
            for number, agent in enumerate(instance.agents):
                for wish in causes.wishes(number):
                    cause = causes.cause(number, wish)
                    if is_stable or cause.kind != "none":
                        hold_cause(truth, held, agent, instance.goods[wish.good], cause)
                    seen[cause.kind] += 1
    wanted = ["outranked", "outranked in group", "outranked or fixed", "too few below", "team outranked", "closed"]
    assert all(seen[kind] for kind in (*wanted, "rule despite rank", "passes over", "passed over", "none")), seen


def test_cutoffs_extra_seats_and_the_unserved_follow_from_the_definition():
    seen = Counter()
    for truth, instance, held, bundles in cases(90, "cutoffs", are_stable=True):
        for cutoff in cutoffs(instance, bundles):
            good, scope = cutoff.good, ["X", "Y"] if cutoff.group else [cutoff.good]
            claimants = [agent for agent in truth.agents if truth.claims(held, agent, good)]
            holders = [truth.tier(a, good) for a in held if held[a] in scope and not truth.is_fixed(a)]
            assert cutoff.turned_away == len(claimants) and (cutoff.text == "none") == (not claimants)
            if claimants and holders:
                assert cutoff.is_unranked if max(holders) == 9 else cutoff.rank == max(holders) + 1
                assert cutoff.is_split == any(truth.tier(agent, good) == max(holders) for agent in claimants)
                seen["cutoff"] += 1
        for agent, reason in why_unserved(instance, None, bundles, Clock())[0].items():
            for good in truth.spec["rankings"][agent] if reason.startswith("every good ranked was filled") else ():
                assert truth.count(held, truth.agents, [good]) == truth.spec["copies"][good]
                own = Definition(truth.spec | {"together": []})
                assert all(own.tier(other, good) <= own.tier(agent, good) for other in held if held[other] == good)
                seen["unserved"] += 1
        for seat in extra_seats(instance, bundles, Clock()):
            spec, (key, part) = json.loads(json.dumps(truth.spec)), seat.limit
            place, name = (spec["copies"], instance.goods[part]) if key == "copies" else (spec["groups"][part], "max")
            place[name] += 1
            after = held | {instance.agents[a]: instance.goods[good] for a, good, sign in seat.moves if sign > 0}
            assert Definition(spec).fits(after) and not Definition(spec).passed_over(after)
            seen["seat"] += 1
    assert min(seen[key] for key in ("cutoff", "unserved", "seat")) > 10, seen


def test_no_explanation_finds_a_gain_in_the_best_allocation():
    for rng in seeds(25, "no gain"):
        try:
            result = lexnash.solve(Instance.from_dict(market(rng)), method="brute-force")
        except lexnash.InfeasibleError:
            continue
        for agent in result.allocation:
            told = lexnash.explain(result, agent, most=None)
            assert "the search ended" not in str(told) and "not tested" not in str(told)
            assert not any(
                missed.effect == 1 and result.allocation[agent] != [] and missed.cost != 1 for missed in told.missed
            )


PROJECTS = {
    "rankings": {"Ana": ["Tides", "Kiln"], "Ben": ["Maps", "Kiln"], "Cy": ["Tides", "Kiln"], "Dee": ["Kiln"]},
    "max_goods": 1,
    "copies": {"Tides": 2, "Kiln": 1},
    "groups": [{"name": "Dr Okafor", "goods": ["Tides", "Maps"], "max": 2}],
    "priorities": {"Dr Okafor": ["Ben", "Ana", "Cy"], "Kiln": ["Cy", "Dee"]},
}
GRADED = (
    "Name,Grade,Choice 1,Choice 2\nAna,71.5,Art,Band\nBen,88,Art,Band\nCy,64,Art,\nDee,93,Band,Art\nEli,52,Art,Chess\n"
)


def test_the_sentences_name_the_ranker_and_nobody_else():
    result = lexnash.solve(Instance.from_dict(PROJECTS), method="brute-force")
    assert result.allocation == {"Ana": ["Tides"], "Ben": ["Maps"], "Cy": ["Kiln"], "Dee": []}
    assert "Both places went to people whom Dr Okafor ranked at least as high as Cy." in str(
        lexnash.explain(result, "Cy")
    )
    own = page.personal(result, "Cy")
    assert "Both places went to people whom Dr Okafor ranked at least as high as you." in own
    assert not any(text in own for text in ("Ana", "Ben", "Dee", "Cut-off"))
    assert result.why_unserved == {"Dee": "every good ranked was filled by agents with at least as high a priority"}
    found = cutoffs(result.instance, result.instance.numbered(result.allocation))
    assert {own.good: (own.text, own.group) for own in found} == {
        "Tides": ("2nd", "Dr Okafor"),
        "Kiln": ("1st", None),
        "Maps": ("none", None),
    }
    told = str(lexnash.what_if(result, "Dee", "Kiln", method="brute-force"))
    assert "it passes over Cy" in told and "has Kiln in advance" in told


@pytest.fixture
def graded(run, tmp_path):
    (tmp_path / "a.csv").write_text(GRADED)
    return lambda command, *more: run(command, "a.csv", *more, "--priority", "Grade:high", "--max-goods", "1")


def test_the_reports_give_the_grade_of_the_lowest_holder_and_a_personal_page_none(graded, tmp_path):
    out = graded("solve", "--method", "brute-force", "-o", "r.html", "-o", "r.xlsx", "-o", "r.csv", "--by", "good").out
    assert "Art   Grade 88; 3 turned away" in out and "Band  Grade 93; 1 turned away" in out
    assert "None, as nobody was turned away: Chess" in out
    assert (
        "<td>Grade 88</td>" in (tmp_path / "r.html").read_text()
        and "Art,Ben,1,Grade 88" in (tmp_path / "r.csv").read_text()
    )
    sheets = {own.name: own.rows for own in read_cells((tmp_path / "r.xlsx").read_bytes(), ".xlsx", None, None)}
    assert sheets["Cut-offs"][1][:6] == ["Art", "", "1", "1", "3", "Grade 88"]
    graded("solve", "--method", "brute-force", "-o", "cy.html", "--agent", "Cy")
    body = (tmp_path / "cy.html").read_text().partition("</style>")[2]
    assert "whose priority is at least as high as yours" in body
    assert not any(text in body for text in ("Ana", "Ben", "Dee", "Eli", "88", "93", "71.5"))


def test_a_roster_shows_no_grade(graded, tmp_path):
    graded("solve", "--copies", "2", "-o", "r.html")
    rosters = (tmp_path / "r.html").read_text().partition('id="rosters"')[2].partition('id="grid"')[0]
    assert "Ben" in rosters and "Grade" not in rosters and "88" not in rosters


PUPILS = """Name,Class,Year,Meals,Exam result,Choice 1,Choice 2
Ana,Oak,Year 10,yes,47,Art,Band
Ben,Elm,Year 10,yes,62,Art,Band
Cy,Oak,Year 10,no,93,Art,Band
Dee,Elm,Year 10,yes,55,Art,Band
Eli,Oak,Year 9,yes,81,Band,Art
"""


def pupils(*priority, copies=2, **options):
    return lexnash.read(("a.csv", PUPILS.encode()), priority=priority, copies=copies, max_goods=1, **options)


def as_json(instance):
    """As the web app has it: the order and the facts, and not how one came from the other."""
    return Instance.from_dict(instance.to_dict())


@pytest.mark.parametrize("copies", [1, 2])
def test_no_printed_list_shows_a_column_that_the_order_may_hang_on(copies):
    def shown(instance):
        html = page.report(lexnash.solve(instance, method="brute-force"))
        lists = html.partition('id="who"')[2].partition("</section>")[0]
        lists += html.partition('id="rosters"')[2].partition('<div class="screen">')[0]
        return [text for text in ("Elm", "Year 10", "yes", "62") if text in lists]

    quota = {"quotas": [{"agents_by": "Meals", "each": "good", "max": 2}]}
    known = pupils("Year:high", "Meals:high", copies=copies, rules=quota)
    assert shown(known) == ["Elm"]
    assert shown(as_json(known)) == shown(known.with_rules(priorities=["Eli", "Cy"])) == []


def test_a_cutoff_has_the_columns_that_decided_and_splits_only_a_true_tie():
    def at_art(instance):
        found = cutoffs(instance, instance.numbered(lexnash.solve(instance, method="brute-force").allocation))[0]
        return found.text, found.is_split

    strict = pupils("Year:high", "Meals:high", "Exam result:high")
    assert at_art(strict) == ("Year 10, Meals yes, Exam result 55", False)
    assert at_art(pupils("Year:high", "Meals:high")) == ("Year 10, Meals yes", True)
    assert at_art(pupils("Exam result:high", "Year:high", copies=1)) == ("Exam result 93", False)
    assert at_art(pupils("Year:high", "lot", seed=1)) == ("Year 10, then by lot", False)
    # Without its origin, a later column counts only if it is not in order by chance.
    assert at_art(as_json(strict)) == ("Year 10, 2nd in the order", False)
    facts = {f"p{k}": {"Year": 10 - k // 4, "Mark": 90 - k % 4} for k in range(8)}
    spec = {"copies": 2, "priorities": list(facts), "facts": {"agents": facts}}
    instance = Instance.from_rankings({name: ["Art"] for name in facts}, **spec)
    assert cutoffs(instance, [[0], [0], *[[]] * 6])[0].text == "Year 10, Mark 89"


def test_the_reports_say_what_the_order_is(run, tmp_path):
    (tmp_path / "a.csv").write_text(PUPILS)
    flags = ["--priority", "Year:high", "--priority", "Exam result:high", "--max-goods", "1", "--method", "brute-force"]
    out = run("solve", "a.csv", *flags, "--by", "Year", "-o", "r.html", "-o", "r.xlsx").out
    sheets = {own.name: own.rows for own in read_cells((tmp_path / "r.xlsx").read_bytes(), ".xlsx", None, None)}
    said = 'Priority goes by "Year", "Year 10" first; then by "Exam result", the highest first.'
    html = (tmp_path / "r.html").read_text().replace("&#34;", '"')
    assert out.count(said) == 1 and [said] in sheets["Rules"] and said in html
    assert "Year Year" not in out + html + str(sheets)
    assert "Priority goes" not in page.report(lexnash.solve(pupils("Meals").with_rules(priorities=["Cy"])))
    for command in (["verify", "a.csv"], ["explain", "a.csv", "--result"]):
        for name in ("r.xlsx", "r.html"):
            assert "a result saved as .json is needed" in run(*command, name).err


def test_a_rival_at_another_good_is_named_with_it():
    held = {"allocation": {"Ben": ["Maps"], "Cy": ["Tides"], "Dee": ["Kiln"]}}
    spec = PROJECTS | {"priorities": {"Dr Okafor": ["Ana", "Ben", "Cy"]}}
    quota = {"groups": [], "quotas": [{"goods": ["Tides", "Maps"], "max": 2}], "priorities": ["Ana", "Ben", "Cy"]}
    for kind, own in (("group", spec), ("quota", spec | quota)):
        problem = lexnash.verify(Instance.from_dict(own), held).problems[0]
        assert "Ana is passed over at Tides by Cy and Ben (holding Maps), who stand lower in" in problem
        assert problem.endswith(f" and use the places of the same {kind}.")


def test_sentences_on_who_is_left_out_do_not_run_together():
    result = lexnash.solve(Instance.from_rankings({"Ana": ["Art"], "Ben": ["Art"]}, goods=["Art", "Band"]))
    assert ". Given to nobody" in page.report(result)


def test_compare_shows_what_the_priorities_cost(run, tmp_path):
    """Ben goes first and takes Art, which is all that Ana wants. Without priorities he would take Band."""
    spec = {"rankings": {"Ana": ["Art"], "Ben": ["Art", "Band"]}, "max_goods": 1, "priorities": ["Ben", "Ana"]}
    (tmp_path / "a.json").write_text(json.dumps(spec))
    found = json.loads(run("compare", "a.json", "--json").out)
    assert [own["unserved"] for own in found["objectives"].values()] == [["Ana"]] * 4
    assert (found["without_priorities"]["unserved"], found["without_priorities"]["passed_over"]) == ([], ["Ben"])
    out = run("compare", "a.json", "-o", "c.html").out
    for text in (out, (tmp_path / "c.html").read_text()):
        assert "No place" in text and "Everyone fares the same" in text and "Who fares" not in text
        assert "1 more would be served. That allocation passes over 1 person." in text
        assert "Turns by priority" in text and "Turns by lot" not in text


def test_verify_sums_up_hundreds_who_are_passed_over(run, tmp_path):
    agents = [f"p{k}" for k in range(300)]
    spec = {"rankings": {agent: ["Art"] for agent in agents}, "copies": 2, "priorities": agents}
    (tmp_path / "a.json").write_text(json.dumps(spec))
    (tmp_path / "r.json").write_text(json.dumps({"allocation": {"p298": ["Art"], "p299": ["Art"]}}))
    done = run("verify", "a.json", "r.json")
    assert done.status == 1 and len(done.out.splitlines()) < 25
    assert (
        "p0 is passed over at Art by p298 and p299" in done.out and "Passed over: 298 people, at 1 option" in done.out
    )
    assert run("verify", "a.json", "r.json", "--all").out.count("is passed over at Art") == 298
