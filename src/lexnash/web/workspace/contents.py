"""An instance as the rows, sentences and answers that say the same. All of it goes by name, and is plain JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from lexnash.formats import json_text
from lexnash.model import facts, numbers
from lexnash.model.instance import Instance
from lexnash.model.names import is_list, natural_order
from lexnash.model.valuation import Valuation
from lexnash.web.workspace.answers import valuation_of
from lexnash.web.workspace.arranging import role_by_heading
from lexnash.web.workspace.draft import Entry
from lexnash.web.workspace.setup import KINDS, NUMBER_ROLES, ROLES, Cell, text_of

_ONLY_SHOWN = ("class", "email", "description", "when", "where", "leader")
_COUNTS = ("copies", "min_copies", "max_goods", "min_goods")
_SCOPES = {"agent": "own", "good": "mix", None: "total"}


@dataclass
class Contents:
    """For each kind, `columns` has title → (role, whether it is a fact), and `cells` has name → title → cell.

    The title "" holds an option's name without its period. A rule is the key of a sentence and an entry.
    `rankings` has the tiers of people for an option or a group.
    """

    columns: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    cells: dict[str, dict[str, dict[str, Cell]]] = field(default_factory=lambda: {kind: {} for kind in KINDS})
    rules: list[list[Any]] = field(default_factory=list)
    answers: dict[str, dict[str, Any]] = field(default_factory=dict)
    nouns: dict[str, Any] = field(default_factory=dict)
    notes: str = ""
    rankings: dict[str, list[list[str]]] = field(default_factory=dict)


def contents_of(instance: Instance, given: Mapping[str, Any], *, is_table: bool = False) -> Contents:
    """`given` has the rules as they were stated: one number for all stays so, and suits a later row too.

    Of an instance that `is_table`, the seats go into cells and its periods and supervisors get one sentence each.
    Otherwise each rule keeps its place, so that a saved certificate still fits.
    """
    spec = instance.extras()
    contents = Contents(
        nouns=spec.get("words", {}), notes="" if instance.notes is None else json_text.dumps(instance.notes)
    )
    _add_facts(contents, instance)
    if is_table:  # they come in the order in which people first named them
        contents.cells["goods"] = dict(
            sorted(contents.cells["goods"].items(), key=lambda own: _place(instance, own[0]))
        )
    usual = {key: count for key in _COUNTS if (count := _usual(key, spec, given, is_table)) is not None}
    _add_numbers(contents, instance, usual)
    contents.answers = dict(_answers(instance))
    if "min_goods" in usual or "max_goods" in usual:
        sides = (("min", "min_goods"), ("max", "max_goods"))
        contents.rules.append(["load", {side: usual[key] for side, key in sides if key in usual}])
    contents.rules += [[own, {side: usual[key]}] for own, side, key in _USUAL if key in usual]
    if is_list(given.get("optional")) and spec.get("optional") is True:
        spec["optional"] = list(instance.goods)
    if instance.rules.allow_unranked:  # the answers hold these
        never = {name: set(own["never"]) for name, own in contents.answers.items()}
        lists = (
            (name, [good for good in own if good not in never.get(name, ())])
            for name, own in spec.get("forbidden", {}).items()
        )
        spec["forbidden"] = {name: own for name, own in lists if own}
    if is_table:
        contents.rules += [*_of_periods(instance, spec), *_of_groups(contents, instance, spec)]
    contents.rules += sentences_for(spec)
    contents.rules += _of_priorities(contents, instance, spec.get("priorities"))
    return contents


_USUAL = (("seats", "max", "copies"), ("least", "min", "min_copies"))


def _place(instance: Instance, good: str) -> tuple[Any, int]:
    options = instance.facts.goods.get("Option") if instance.source.periods else None
    return natural_order(options.text(good) if options else good), instance.good_names.numbers[good]


def _usual(key: str, spec: Mapping[str, Any], given: Mapping[str, Any], is_table: bool) -> int | None:
    if isinstance(given.get(key), Mapping):
        return None
    if given.get(key) is not None:
        return max(numbers.whole_number(given[key], key), int(key == "min_goods" and bool(given.get("place_everyone"))))
    return spec[key] if type(spec.get(key)) is int and not (is_table and "copies" in key) else None


def _add_facts(contents: Contents, instance: Instance) -> None:
    contents.cells = {kind: {name: {} for name in getattr(instance, kind)} for kind in KINDS}
    for column in instance.facts.columns:
        title, columns = column.name, contents.columns[column.kind]
        role = role if (role := role_by_heading(column.kind, title)) in _ONLY_SHOWN else "fact"
        if instance.source.periods and column.kind == "goods" and title in ("Option", "Period"):
            title, role = ("", "name") if title == "Option" else (title, "period")
        if column.cells and title:
            columns[title] = [role if all(role != own for own, _ in columns.values()) else "fact", True]
        for name, cell in column.cells.items():
            contents.cells[column.kind][name][title] = list(map(facts.written, cell))


def _add_numbers(contents: Contents, instance: Instance, usual: Mapping[str, int]) -> None:
    """A column of facts that has just these numbers becomes the rule's own."""
    rules = instance.rules
    values = {key: getattr(rules, key).tolist() for key in _COUNTS}
    values |= {"weights": instance.entitlements, "sizes": rules.sizes.of_agents or ()}
    defaults = {"copies": 1, "min_copies": 0, "max_goods": 10**9, "min_goods": 0, "weights": 1, "sizes": 1} | dict(
        usual
    )
    for key, kind in NUMBER_ROLES.items():
        texts = dict(zip(getattr(instance, kind), map(numbers.decimal_text, values[key])))
        cells, columns, default = contents.cells[kind], contents.columns[kind], str(defaults[key])
        alike = (
            title
            for title, (role, _) in columns.items()
            if role == "fact" and (kind, title) in instance.source.unlisted and texts
            if all(text_of(cells[name].get(title, default)) == text for name, text in texts.items())
        )
        is_needed = any(text != default for text in texts.values())
        if title := next((own for own in alike if is_needed or role_by_heading(kind, own) == key), None):
            columns[title] = [key, True]
        elif is_needed:
            title = _free_title(ROLES[kind][key], columns)
            columns[title] = [key, False]
            for name, text in texts.items():
                if text != default or (key in ("copies", "weights") and key not in usual):
                    cells[name][title] = text


def _free_title(title: str, columns: Mapping[str, Any]) -> str:
    while title.casefold() in map(str.casefold, columns):
        title += " (rule)"
    return title


def _answers(instance: Instance) -> Iterator[tuple[str, dict[str, Any]]]:
    goods, source = instance.goods, instance.source
    periods = [set(map(instance.good_names.numbers.__getitem__, own)) for own in source.periods.values()]
    for agent, valuation in zip(instance.agents, instance.valuations):
        order, never = valuation.order.tolist(), list(source.barred.get(agent, ()))
        if source.omits_conflicts:
            never = [goods[good] for good in sorted(set(range(len(goods))).difference(order))]
        if (ranks := _ranks(valuation, periods)) is not None:
            form, marks = "ranks", {goods[good]: rank for own in ranks for good, rank in own.items()}
        else:
            written = map(valuation.ladder.written, valuation.tiers.tolist())
            form, marks = "points", {goods[good]: str(value) for good, value in zip(order, written)}
        if marks or never:
            yield agent, {"form": form, "marks": marks, "never": never}


def _ranks(valuation: Valuation, periods: list[set[int]]) -> list[dict[int, Any]] | None:
    """In each period, if those give just these values."""
    tiers = dict(zip(valuation.order.tolist(), (valuation.tiers + 1).tolist()))
    if len(periods) <= 1:
        return [tiers] if valuation.is_ranking else None
    parts = [{good: tier for good, tier in tiers.items() if good in goods} for goods in periods]
    ranks = [{good: sorted(set(own.values())).index(tier) + 1 for good, tier in own.items()} for own in parts]
    again = valuation_of(ranks, len(periods))
    return ranks if all(again.value(good) == valuation.value(good) for good in tiers) else None


def _of_periods(instance: Instance, spec: dict[str, Any]) -> Iterator[list[Any]]:
    if instance.source.periods:  # a table has no other categories or conflicts
        spec.pop("categories", None)
        spec.pop("conflicts", None)
        yield from (["per_period", {"how": "at most"}], ["once", {}])


def _of_groups(contents: Contents, instance: Instance, spec: dict[str, Any]) -> Iterator[list[Any]]:
    """Where a column has the groups, another gets their limits. A project that is added later then counts too."""
    groups, cells, columns = spec.get("groups", []), contents.cells["goods"], contents.columns["goods"]
    limits = {good: str(group["max"]) for group in groups for good in group["goods"]}
    for column in instance.facts.goods.values() if groups else ():
        sets = set(map(frozenset, column.holders.values()))
        is_single = all(len(cell) == 1 for cell in column.cells.values())
        if is_single and column.name in columns and all(frozenset(group["goods"]) in sets for group in groups):
            if not all(facts.key_of(group["name"]) in column.holders for group in groups):
                continue
            records = (
                own
                for own, (role, _) in columns.items()
                if role == "fact" and ("goods", own) in instance.source.unlisted
            )
            alike = (
                own
                for own in records
                if {text_of(cells[g][own]) == limits.get(g) for g in cells if own in cells[g]} == {True}
            )
            title = next(alike, None) or _free_title(f"{column.name} limit", columns)
            columns[title] = ["fact", True]
            for good, limit in limits.items():
                cells[good][title] = [int(limit)]
            del spec["groups"]
            yield ["group_limits", {"good": column.name, "limit": title}]
            return


def _of_priorities(contents: Contents, instance: Instance, given: Any) -> list[list[Any]]:
    """A common order becomes a column, in which the organiser can see it and change it."""
    if not given:
        return []
    if not isinstance(given, Mapping):
        title = _free_title("Priority", contents.columns["agents"])
        contents.columns["agents"][title] = ["fact", False]
        for place, tier in enumerate(_tiers(given), 1):
            for name in tier:
                contents.cells["agents"][name][title] = str(place)
        return [["order", {"order": [{"by": title, "first": "low"}]}]]
    contents.rankings = {name: _tiers(own) for name, own in given.items()}
    if given.keys() <= set(instance.goods):
        return [["rankings", {}]]
    columns = ({"good": entry["good"]} for sentence, entry in contents.rules if sentence == "group_limits")
    return [["rankings", next(columns, {"groups": True})]]


def _tiers(ranking: list[Any]) -> list[list[str]]:
    return [own if isinstance(own, list) else [own] for own in ranking]


def sentences_for(spec: Mapping[str, Any]) -> Iterator[list[Any]]:
    """For the keys that no column holds."""
    for key, sentence in (("allow_unranked", "unranked"), ("move_up", "move_up")):
        yield from [[sentence, {}]] * bool(spec.get(key))
    if optional := spec.get("optional"):
        yield ["optional", {} if optional is True else {"goods": optional}]
    for key in ("required", "forbidden", "keep"):
        alike: dict[tuple[str, ...], list[str]] = {}
        for agent, goods in spec.get(key, {}).items():
            alike.setdefault(tuple(goods), []).append(agent)
        yield from ([key, {"agents": agents, "goods": list(goods)}] for goods, agents in alike.items())
    yield from (["friends", {"agents": [agent], "whom": own}] for agent, own in spec.get("friends", {}).items())
    yield from (["together", {"agents": agents}] for agents in spec.get("together", ()))
    yield from (["conflicts", {"goods": goods}] for goods in spec.get("conflicts", ()))
    for key, noun in (("groups", "group"), ("categories", "category"), ("running", "running"), ("eligible", "")):
        yield from ([key, _unnamed(entry, f"{noun} {count}")] for count, entry in enumerate(spec.get(key, ()), 1))
    for count, quota in enumerate(spec.get("quotas", ()), 1):
        entry = _unnamed(quota, f"quota {count}")
        has_limits = "min" in entry or "max" in entry
        shape = "share" if not has_limits else "sum" if "sum" in entry else "count"
        yield [f"{_SCOPES[entry.pop('each', None)]}_{shape}", entry]


def _unnamed(entry: Entry, usual_name: str) -> Entry:
    return {key: value for key, value in entry.items() if (key, value) != ("name", usual_name)}
