"""Results as text for a person. Every name passes through `printable`, and no markup is parsed."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from lexnash.errors import counted, listing, printable
from lexnash.formats.example import example_of
from lexnash.formats.options import Reading
from lexnash.formats.suggestions import suggestions
from lexnash.model import facts
from lexnash.model.instance import Instance
from lexnash.model.result import Result, assignments, closeness, guarantee, ordinal, welfare_name
from lexnash.report import changes, lists, wording
from lexnash.report.cutoffs import cutoffs
from lexnash.report.headline import headline
from lexnash.report.passed_over import PassedOver
from lexnash.solving.verdict import Verdict

_GOODS_SHOWN = 8
_NAME_WIDTH = 28
_RANKINGS_SHOWN = 5
_DRAWS_SHOWN = 10
_COLUMNS_SHOWN = 60
_AGENTS_SHOWN = 2000
_CONFIRMED_BY = {
    "checker": "The independent checker confirmed its certificate.",
    "solver": "Only the solver's own search confirmed that, not the independent checker.",
}
_CHANGES_SHOWN = 20
_RULES_ALIKE = 4


def line(text: str = "", style: str = "") -> Text:
    return Text(printable(text), style=style)


def _entries(rows: Iterable[tuple[str, list[str]]], width: int, joint: str = ",") -> Iterator[Text]:
    """Names in a column, and their items beside them, wrapped between items."""
    table = [(printable(name), list(map(printable, items))) for name, items in rows]
    indent = min(_NAME_WIDTH, max((cell_len(name) for name, _ in table), default=0))
    for name, items in table:
        text = Text.assemble("  ", (name, "bold"), " " * max(1, indent - cell_len(name) + 1))
        used = text.cell_len
        for count, item in enumerate(items, 1):
            item = f" {item}{joint * (count < len(items))}"
            if count > 1 and used + cell_len(item) > width:
                text.append("\n" + " " * (used := indent + 3))
            text.append(item)
            used += cell_len(item)
        yield text


def _cut(items: list[str], most: float, kind: str = "") -> list[str]:
    return items if len(items) <= most + 1 else [*items[: int(most)], f"and {len(items) - int(most):,} more{kind}"]


def reading_lines(name: str, reading: Reading, *, every_rule: bool = False) -> Iterator[Text]:
    instance, notes = reading.instance, reading.notes
    yield line(f"{name}: {wording.sizes(instance)}", "bold")
    yield line(f"Read as {'; '.join(notes.how)}.")
    yield line(f"One ranking, to check: {example_of(instance)}")
    if notes.backwards is not None:
        yield line(f"If that is backwards, give {notes.backwards.flags}", "dim")
    yield from map(line, notes.priority)
    for kind in facts.KINDS:
        if names := [own.name for own in instance.facts.columns if own.kind == kind]:
            yield line(f"Facts of the {getattr(instance.words, kind)}: {listing(names, 12)}")
    kept = set(notes.facts)
    if ignored := [title for title in notes.ignored if title not in kept]:
        yield line(f"Columns ignored: {listing(ignored, 12)}")
    if rules := wording.rule_sentences(instance, most_alike=None if every_rule else _RULES_ALIKE, with_origin=False):
        yield line("Rules:")
        yield from (line(f"  {sentence}") for sentence in rules)


def result_lines(result: Result, width: int, *, everything: bool, by: str = "agent") -> Iterator[Text]:
    most = math.inf if everything else _GOODS_SHOWN
    bundles: dict[str, list[str]] = {}
    for agent, good, rank in assignments(result):
        if good is not None:
            bundles.setdefault(agent, []).append(f"{good} ({ordinal(rank)})")
    if (column := lists.column_for(result.instance, by)) is not None:
        yield from _lists_by(result, column, width)
    elif bundles:
        yield from (line(), line("Who gets what, with the rank that they gave it", "bold"))
        rows = None if everything else _AGENTS_SHOWN
        yield from _entries(((agent, _cut(goods, most)) for agent, goods in islice(bundles.items(), rows)), width)
        if rows and len(bundles) > rows:
            yield line(f"  and {len(bundles) - rows:,} more. --all shows everyone, and -o writes a file.", "dim")
    yield from _roster_lines(result, width, everything=everything)
    yield from _cutoff_lines(result, width, everything=everything)
    if result.unserved:
        title = "Got nothing that they ranked" if any(map(result.allocation.get, result.unserved)) else "Left unserved"
        yield from (line(), line(f"{title} ({len(result.unserved)})", "bold"))
        by_reason: dict[str, list[str]] = {}
        for agent, reason in result.why_unserved.items():
            by_reason.setdefault(reason, []).append(agent)
        for reason, agents in by_reason.items():
            yield line(f"  {', '.join(_cut(agents, 5 * most))}: {reason}.")
    closed = set(result.closed)
    for title, goods in (
        ("Closed", result.closed),
        ("Unallocated", [g for g in result.unallocated if g not in closed]),
    ):
        if goods:
            yield from (line(), line(f"{title} ({len(goods)})", "bold"), line("  " + ", ".join(_cut(goods, most))))
    if result.unranked:
        yield from (line(), line(f"Given a good that they did not rank ({len(result.unranked):,})", "bold"))
        yield from _entries(islice(result.unranked.items(), None if everything else _AGENTS_SHOWN), width)
    if result.moved is not None:
        yield from (line(), line(f"Moved from an earlier place ({len(result.moved):,})", "bold"))
        reasons = changes.moves(result)
        yield from (line(f"  {text}") for text in _cut(reasons, 5 * most) + changes.fresh_start(result))
    if result.lottery is not None:
        yield from (
            line(),
            line(f"The lottery has {counted(len(result.lottery), 'outcome')}; the best is above", "bold"),
        )
        draws = [
            (f"{draw['probability']:.4%}", _differences(result, draw["allocation"], most)) for draw in result.lottery
        ]
        yield from _entries(draws if everything else draws[:_DRAWS_SHOWN], width, ";")
    yield from (line(), line(headline(result), "bold"))
    if ranks := sorted((rank, count) for rank, count in wording.best_ranks(result).items() if rank):
        counts = [f"{ordinal(rank)} choice for {count:,}" for rank, count in ranks[:5]]
        lower = sum(count for _, count in ranks[5:])
        yield line(f"Best good received: {', '.join(counts + [f'lower for {lower:,}'] * (lower > 0))}.")
    yield line()
    yield from fairness_lines(result.fairness)
    yield from (line(), line(guarantee(result), "bold green" if result.status == "optimal" else "bold"))
    if result.seed is not None:
        yield line(f"Ties were decided by lot, with the seed {result.seed}.")
    if stopped_by := result.stats.get("stopped_by"):
        yield line(
            f"The search was ended by the {stopped_by}." + " Raise --time-limit to go on." * (stopped_by != "interrupt")
        )
    elif result.status != "optimal" and "proof_steps" in result.stats:
        yield line("The exact proof did not finish. --exact lifts its limit on steps.")
    if result.log_welfare is not None:
        leaves = f", {counted(result.stats['leaves'], 'leaf', 'leaves')}" if "leaves" in result.stats else ""
        bound = ""
        if result.status != "optimal" and result.log_upper_bound is not None:
            bound = f", upper bound {wording.upper_bound(result.log_upper_bound)}"
        yield line(f"Log welfare {result.log_welfare:.12g}{bound}; method {result.method}{leaves}.", "dim")
    if not everything and max(len(result.unallocated), *map(len, result.allocation.values())) > most + 1:
        yield line("Long lists are cut short. --all shows every good.", "dim")


def _lists_by(result: Result, column: facts.Column, width: int) -> Iterator[Text]:
    for value, places in lists.places_by_value(result, column).items():
        held: dict[str, list[str]] = {}
        for agent, good, rank in places:
            held.setdefault(agent or "", []).append("no place" if good is None else f"{good} ({ordinal(rank)})")
        title = lists.list_title(column, value)
        yield from (line(), line(f"{title} ({len(held):,})", "bold"), *_entries(held.items(), width))


def _roster_lines(result: Result, width: int, *, everything: bool) -> Iterator[Text]:
    """Where a good has room for several, an organiser needs the list by good."""
    rules = result.instance.rules
    if rules.copies.max(initial=0) > 1 and (rules.has_minimums or rules.optional.any() or rules.allow_unranked):
        rosters = [
            (f"{good} ({len(own):,})", _cut([place.agent or "" for place in own], math.inf if everything else 30))
            for good, own in lists.places_by_good(result).items()
            if own
        ]
        yield from (line(), line("Who is in each", "bold"))
        yield from _entries(rosters if everything else rosters[:_AGENTS_SHOWN], width)


def _cutoff_lines(result: Result, width: int, *, everything: bool) -> Iterator[Text]:
    instance = result.instance
    if not instance.rules.priorities.rankings:
        return
    found = cutoffs(instance, instance.numbered(result.allocation))
    rows = [
        (own.good, [f"{own}; {own.turned_away:,} turned away" + f" ({own.remark})" * bool(own.remark)])
        for own in found
        if own.turned_away
    ]
    yield from (line(), line("Cut-offs: where the lowest holder stands", "bold"))
    yield from _entries(rows if everything else rows[:_COLUMNS_SHOWN], width)
    if not everything and len(rows) > _COLUMNS_SHOWN:
        yield line(f"  and {len(rows) - _COLUMNS_SHOWN:,} more. --all shows them all.", "dim")
    if free := [own.good for own in found if not own.turned_away]:
        yield line(f"  None, as nobody was turned away: {', '.join(_cut(free, math.inf if everything else 30))}")


def _differences(result: Result, allocation: dict[str, list[str]], most: float) -> list[str]:
    changed = [
        f"{agent} gets {listing(own) or 'nothing'}"
        for agent, own in allocation.items()
        if own != result.allocation[agent]
    ]
    return _cut(changed, most) or ["as above"]


def fairness_lines(fairness: dict[str, bool | None]) -> Iterator[Text]:
    width = max(len(wording.NOTIONS[notion]) for notion in fairness)
    yield line("Fairness", "bold")
    for notion, holds in fairness.items():
        yield line(f"  {notion:<5} {wording.NOTIONS[notion]:<{width}}  {wording.VERDICTS[holds]}")


def inspection(reading: Reading) -> dict[str, Any]:
    instance, notes = reading.instance, reading.notes
    return {
        "agents": len(instance.agents),
        "goods": len(instance.goods),
        "layout": notes.layout,
        "read_as": "; ".join(notes.how),
        "example": example_of(instance),
        **({"priorities_read_as": " ".join(notes.priority)} if notes.priority else {}),
        "ignored_columns": notes.ignored,
        "warnings": notes.every_warning,
        "plan": notes.plan,
        **{kind: getattr(instance, kind) for kind in ("lexicographic", "ordered", "doubling", "identical", "weighted")},
        "rules": instance.rules.in_force,
        "sentences": wording.rule_sentences(instance, most_alike=None),
        "facts": {kind: list(getattr(instance.facts, kind)) for kind in facts.KINDS},
        "suggested_rules": [suggestion.rule for suggestion in suggestions(instance)],
        "first_rankings": {agent: instance.ranking(agent) for agent in instance.agents[:_RANKINGS_SHOWN]},
    }


def inspection_lines(reading: Reading, width: int) -> Iterator[Text]:
    found = inspection(reading)
    classes = [
        f"{kind} {wording.VERDICTS[found[kind]]}" for kind in ("lexicographic", "ordered", "doubling", "identical")
    ]
    yield line(f"The paper's classes: {', '.join(classes)}.")
    if found["plan"] is not None:
        yield from _plan_lines(found["plan"], width)
    yield from _fact_lines(reading.instance, width)
    yield from (line(), line("The first rankings, best first", "bold"))
    rankings = {
        agent: _cut([" = ".join(_cut(tier, 4)) for tier in tiers], _GOODS_SHOWN, " ranks") or ["nothing"]
        for agent, tiers in found["first_rankings"].items()
    }
    yield from _entries(rankings.items(), width, " >")


def _fact_lines(instance: Instance, width: int) -> Iterator[Text]:
    for kind in facts.KINDS:
        if columns := list(getattr(instance.facts, kind).values())[:_COLUMNS_SHOWN]:
            yield from (
                line(),
                line(f"The facts of the {getattr(instance.words, kind)}, and how many have each", "bold"),
            )
            yield from _entries(((own.name[:_NAME_WIDTH], _values_of(own)) for own in columns), width)
    if found := suggestions(instance):
        yield from (line(), line("Rules that would use further columns, for --rules", "bold"))
        yield from (line(f"  {json.dumps(each.rule, ensure_ascii=False)}") for each in found)


def _values_of(column: facts.Column) -> list[str]:
    shown = [f"{facts.shown(key)[:30]} ({len(names):,})" for key, names in islice(column.holders.items(), 12)]
    rest = len(column.holders) - len(shown)
    return [*shown[:3], f"and {rest + 9:,} more"] if rest else shown or ["all blank"]


def _plan_lines(plan: dict[str, Any], width: int) -> Iterator[Text]:
    rows = plan["heading_rows"]
    headings = f"headed by row{'s' * (len(rows) > 1)} {listing(list(map(str, rows)))}" if rows else "with no headings"
    yield from (line(), line(f"The columns, {headings}", "bold"))
    roles = [(f"{each['column']} {each['heading'][: _NAME_WIDTH - 5]}", [each["role"]]) for each in plan["columns"]]
    yield from _entries(roles[:_COLUMNS_SHOWN], width)
    if len(roles) > _COLUMNS_SHOWN:
        yield line(f"  and {len(roles) - _COLUMNS_SHOWN:,} more. --json lists them all.", "dim")
    if plan["left_out"]:
        yield from (line(), line(f"Rows left out ({len(plan['left_out']):,})", "bold"))
        yield from _entries(((each["row"], [each["why"]]) for each in plan["left_out"][:_COLUMNS_SHOWN]), width)


def verdict_lines(
    instance: Instance, verdict: Verdict, width: int, passed: Sequence[PassedOver] = ()
) -> Iterator[Text]:
    """With `passed`, a flood of breaches is summed up by good."""
    yield line()
    welfare = welfare_name(instance, verdict.p)
    if verdict.status != "invalid":
        yield line(
            "The allocation keeps the rules." + f" Unserved: {listing(verdict.unserved)}." * bool(verdict.unserved)
        )
        if verdict.status == "optimal":
            measure = f"has a higher {welfare}" if verdict.objective == "nash" else f"is better by {verdict.objective}"
            yield line(f"It is optimal: no allocation {measure}.")
            yield line(_CONFIRMED_BY[verdict.confirmed_by or "solver"])
        elif verdict.serves_most is False:
            yield line(
                f"Another allocation serves more {'weight' if instance.weighted else 'agents'}, which counts first."
            )
        elif verdict.ratio is not None:
            yield line(f"Its {welfare} is {closeness(verdict.ratio)} the best possible.")
        if verdict.log_welfare is not None and verdict.best_log_welfare is not None and verdict.status != "optimal":
            yield line(
                f"Its log welfare is {verdict.log_welfare:.12g}; the best found has {verdict.best_log_welfare:.12g}."
            )
        if verdict.better is not None:
            yield from (line(), line("A better allocation differs in these bundles", "bold"))
            rows = [(a, _cut(own, _GOODS_SHOWN) or ["nothing"]) for a, own in verdict.changes.items()]
            yield from (*_entries(rows[:_CHANGES_SHOWN], width), line())
            if len(rows) > _CHANGES_SHOWN:
                yield line(f"And in {len(rows) - _CHANGES_SHOWN:,} more. --json gives it whole.", "dim")
        yield from (*fairness_lines(verdict.fairness), line())
    if verdict.problems:
        yield line(f"Not verified: {counted(len(verdict.problems), 'problem')}", "bold red")
        is_cut = bool(passed) and len(verdict.problems) > _CHANGES_SHOWN
        yield from (line(f"  {problem}") for problem in (_first_problems(verdict) if is_cut else verdict.problems))
        yield from _passed_over_lines(instance, passed, width) if is_cut else ()
    else:
        yield line(f"Verified: {', '.join(verdict.confirmed)}.", "bold green")


def _first_problems(verdict: Verdict) -> list[str]:
    """Those who are passed over must not hide a breach of another rule."""
    passed = [problem for problem in verdict.problems if " passed over at " in problem]
    others = [problem for problem in verdict.problems if " passed over at " not in problem]
    return others + _cut(passed, _RANKINGS_SHOWN, " like these. --all and --json list each.")


def _passed_over_lines(instance: Instance, passed: Sequence[PassedOver], width: int) -> Iterator[Text]:
    words, count = instance.words, len({agent for own in passed for agent in own.agents})
    yield from (line(), line(f"Passed over: {words.people(count)}, at {words.options(len(passed))}", "bold"))
    rows = [(own.good, [listing(own.agents, 5), f"by {listing(own.rivals_and_goods[::-1], 4)}"]) for own in passed]
    yield from _entries(rows[:_COLUMNS_SHOWN], width)
    if len(rows) > _COLUMNS_SHOWN:
        yield line(f"  and {len(rows) - _COLUMNS_SHOWN:,} more.", "dim")
