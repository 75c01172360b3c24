"""The HTML report: one file, with no network, and with every name escaped."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import jinja2
import numpy as np

from lexnash.errors import counted, listing, printable
from lexnash.formats.reader import rule_warnings
from lexnash.model.result import Result, assignments, ordinal, welfare_name
from lexnash.model.valuation import Valuation
from lexnash.model.words import capitalised
from lexnash.report import changes, lists, wording
from lexnash.report.comparison import comparison_table, cost_of_priorities, differences, order_of_turns, titles_of
from lexnash.report.cutoffs import cutoffs
from lexnash.report.explanation import Explainer
from lexnash.report.headline import headline
from lexnash.report.order import private_columns
from lexnash.report.rosters import is_short, rosters
from lexnash.solving.compare import Comparison

_GOODS_IN_A_ROW = 6
_ROWS_IN_SIGHT = 12
_MATRIX_GOODS = 24
_RANK_COLUMNS = 6
_ENVY_TABLE_AGENTS = 24
_ENVY_MAP_AGENTS = 250
_BARS = 10
_FACTS_EACH = 6
_FACTS_BESIDE = 4
_MOST_CELLS = 30_000
_PERSONAL_ROWS = 60
_MOST_LISTED, _LISTED_OF_A_CROWD = 2000, 500

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("lexnash.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=lambda value: printable(value) if type(value) is str else value,
)
_TEMPLATES.filters["first_upper"] = capitalised
_TEMPLATES.globals.update(ordinal=ordinal, counted=counted, listing=listing, upper_bound=wording.upper_bound)


def report(result: Result, source: str = "", by: str = "agent") -> str:
    """The organiser's page, which shows everyone's preferences."""
    instance, explainer = result.instance, Explainer(result)
    explanations = [explainer.in_short(agent, _FACTS_EACH) for agent in _listed(explainer)]
    column, mixes, several = lists.column_for(instance, by), list(lists.mixes(result)), wording.about_several(instance)
    is_narrow = len(instance.goods) <= _MATRIX_GOODS
    columns, hidden = lists.listed_columns(instance), private_columns(instance)
    return _TEMPLATES.get_template("report.html").render(
        **_common(result),
        source=source,
        sizes=_sizes(result),
        headline=headline(result),
        warnings=[*filter(None, [several]), *rule_warnings(instance)][:_MOST_LISTED],
        rosters=rosters(result, column, mixes),
        by=column and column.name,
        mixes=[mix for mix in mixes if len(mix.values) * len(mix.counts) <= _MOST_CELLS],
        facts=[own for own in columns if own not in hidden and is_short(own)][:_FACTS_BESIDE],
        hides_facts=any(own in hidden and own is not column for own in columns),
        cutoffs=cutoffs(instance, explainer.bundles)[:_MOST_LISTED],
        closed=[(good, changes.why_closed(result, good)) for good in result.closed[:_MOST_LISTED]],
        moves=changes.moves(result)[:_MOST_LISTED],
        fresh_start=changes.fresh_start(result),
        fairness=[(n, wording.VERDICTS[holds], wording.NOTIONS[n]) for n, holds in result.fairness.items()],
        explanations=explanations,
        plain=explainer.plain,
        goods_in_a_row=_GOODS_IN_A_ROW,
        rows_in_sight=_ROWS_IN_SIGHT,
        rank_bars=_rank_bars(result),
        matrix=_matrix(explainer) if is_narrow else None,
        by_rank=None if is_narrow else _by_rank(explainer),
        envy=_envy(explainer),
        demand=_demand(explainer),
    )


def personal(result: Result, agent: str) -> str:
    """A page to send to one agent. It names nobody else and shows nothing of their preferences."""
    instance, explainer = result.instance, Explainer(result)
    number = instance.agent_names.number(agent, "agent")
    opening, details = explainer.private_details(number, _PERSONAL_ROWS)
    tiers = _tiers(instance.valuations[number], explainer.bundles[number], instance.goods, _PERSONAL_ROWS)
    return _TEMPLATES.get_template("personal.html").render(
        **_common(result, is_private=True), agent=agent, headline=opening, details=details, tiers=tiers
    )


def comparison(compared: Comparison, source: str = "") -> str:
    first = next(iter(compared.results.values()))
    counts = {name: wording.best_ranks(result) for name, result in compared.columns.items()}
    deepest = max(max(filter(None, own), default=1) for own in counts.values())
    bins = {
        name: _bins(own, deepest, has_none=any(each[None] for each in counts.values())) for name, own in counts.items()
    }
    return _TEMPLATES.get_template("comparison.html").render(
        **_common(first), source=source, sizes=_sizes(first), compared=compared, bins=bins, titles=titles_of(compared),
        table=comparison_table(compared), differences=list(itertools.islice(differences(compared), _MOST_LISTED)),
        difference_count=len(compared.fare_differently), cost=cost_of_priorities(compared),
        turns=order_of_turns(compared),
    )  # fmt: skip


def _common(result: Result, *, is_private: bool = False) -> dict[str, Any]:
    return {
        "result": result,
        "guarantee": wording.plain_guarantee(result),
        "welfare": welfare_name(result.instance, result.p),
        "rules": wording.rule_sentences(result.instance, is_private=is_private),
        "words": result.instance.words,
        "is_ranked": all(valuation.is_ranking for valuation in result.instance.valuations),
    }


def _listed(explainer: Explainer) -> range:
    """A crowd's page has rows for the first agents only, so that it stays small enough to open."""
    count = len(explainer.bundles)
    return range(count if count <= _MOST_LISTED else _LISTED_OF_A_CROWD)


def _sizes(result: Result) -> str:
    words = result.instance.words
    return f"{words.people(len(result.allocation))}, {words.options(len(result.instance.goods))}"


def _rank_bars(result: Result) -> list[tuple[str, list[tuple[str, int]]]]:
    charts = [
        (
            f"{result.instance.words.agents.capitalize()}, by the rank of the best that they got",
            wording.best_ranks(result),
        )
    ]
    if any(len(bundle) > 1 for bundle in result.allocation.values()):
        charts.append(
            ("All that was handed out, by its holder's rank", Counter(r for _, _, r in assignments(result) if r))
        )
    return [(title, _bins(counts)) for title, counts in charts]


def _bins(counts: Counter[int | None], deepest: int = 0, *, has_none: bool = False) -> list[tuple[str, int]]:
    """One bar for each of the first ranks, and then for ranges that double."""
    deepest, bins, low = max([deepest, *filter(None, counts)]), [], 1
    while low <= deepest:
        high = low if low <= 5 or deepest <= _BARS else min(2 * (low - 1), deepest)
        label = ordinal(low) if low == high else f"{ordinal(low)}–{ordinal(high)}"
        bins.append((label, sum(count for rank, count in counts.items() if rank and low <= rank <= high)))
        low = high + 1
    return bins + [("none", counts[None])] * (has_none or counts[None] > 0)


def _matrix(explainer: Explainer) -> list[tuple[str, list[tuple[int | None, bool]]]]:
    instance = explainer.instance
    return [
        (name, [(valuation.rank(good), good in bundle) for good in range(len(instance.goods))])
        for name, valuation, bundle in zip(
            instance.agents[: len(_listed(explainer))], instance.valuations, explainer.bundles
        )
    ]


def _tiers(
    valuation: Valuation, bundle: Sequence[int], goods: Sequence[str], most: int
) -> list[tuple[list[str], list[str]]]:
    """For each of the first ranks, the goods received and the others."""
    count = int(np.searchsorted(valuation.tiers, most))
    tiers = []
    for _, tier in itertools.groupby(
        zip(valuation.tiers[:count].tolist(), valuation.order[:count].tolist()), lambda x: x[0]
    ):
        members = [good for _, good in tier]
        tiers.append(([goods[g] for g in members if g in bundle], [goods[g] for g in members if g not in bundle]))
    return tiers


def _by_rank(explainer: Explainer) -> dict[str, Any]:
    """With many goods, a column for each rank is legible where a column for each good is not."""
    instance = explainer.instance
    width = min(_RANK_COLUMNS, max(len(valuation.ladder.logs) for valuation in instance.valuations))
    rows = [
        (name, _tiers(valuation, bundle, instance.goods, width), sum(valuation.tier(good) >= width for good in bundle))
        for name, valuation, bundle in zip(
            instance.agents[: len(_listed(explainer))], instance.valuations, explainer.bundles
        )
    ]
    return {"width": width, "rows": rows, "goes_lower": any(lower for _, _, lower in rows)}


def _envy(explainer: Explainer) -> dict[str, Any]:
    names = explainer.instance.agents
    listed = _listed(explainer)
    groups = {agent: own for agent in listed if (own := explainer.envied(agent))}
    within = {
        id(holders): [k for k in holders if k in listed]
        for holders in {id(h): h for own in groups.values() for h in own}.values()
    }
    envied = {
        agent: others
        for agent, own in groups.items()
        if (others := [k for holders in own for k in within[id(holders)]])
    }
    times = Counter(other for others in envied.values() for other in others)
    rows = sorted(envied, key=lambda agent: -len(envied[agent]))[:_ENVY_MAP_AGENTS]
    columns = [other for other, _ in times.most_common(_ENVY_MAP_AGENTS)]
    is_table = max(len(rows), len(columns)) <= _ENVY_TABLE_AGENTS
    marks = [[other in own for other in columns] for own in (set(envied[agent]) for agent in rows)]
    return {
        "envious": len(envied),
        "envied": len(times),
        "pairs": times.total(),
        "is_cut": max(len(envied), len(times)) > _ENVY_MAP_AGENTS,
        "rows": [names[agent] for agent in rows],
        "columns": [names[other] for other in columns],
        "marks": marks if is_table else None,
        "path": "" if is_table else _runs(marks),
    }


def _runs(marks: list[list[bool]]) -> str:
    """An SVG path with one stroke for each run of marks in a row."""
    strokes = []
    for down, row in enumerate(marks):
        across = 0
        for is_marked, run in itertools.groupby(row):
            length = len(list(run))
            strokes += [f"M{across} {down}.5h{length}"] * is_marked
            across += length
    return "".join(strokes)


def _demand(explainer: Explainer) -> list[dict[str, Any]]:
    instance, size = explainer.instance, len(explainer.instance.goods)
    ranked, first = instance.flat.demand(size)
    return [
        {
            "good": instance.goods[good],
            "first": first[good],
            "ranked": ranked[good],
            "copies": instance.rules.copies[good],
            "holders": [instance.agents[agent] for agent in explainer.holders[good]],
        }
        for good in np.lexsort((-ranked, -first))[:_BARS].tolist()
        if ranked[good]
    ]
