"""PrefLib's files: today's layout, the older one, and the supervisors' capacities of series 00038."""

import csv
import datetime
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from lexnash import limits
from lexnash.errors import InputError, counted, listing, quoted
from lexnash.formats.options import Notes
from lexnash.model.instance import Instance, Source
from lexnash.model.valuation import Valuation

SUFFIXES = (".soc", ".soi", ".toc", ".toi", ".cat")

_HEADER = re.compile(r"#\s*([A-Za-z\s]{1,40}?)\s{0,9}(\d{0,12})\s{0,9}:(.*)")
_TIER = re.compile(r"\{([^{}]*)\}|([^,{}]+)|([{}])")

Line = tuple[int, str]


def read_preflib(text: str, suffix: str, notes: Notes) -> Instance:
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if not lines:
        raise InputError("the file is empty.")
    is_old = not lines[0][1].startswith("#") and ":" not in lines[0][1]
    names, voters, votes = _old_layout(lines) if is_old else _current_layout(lines)
    notes.layout = "preflib"
    notes.how.append(f"PrefLib {suffix}" + (" in the older layout" if is_old else ""))
    if suffix == ".cat":
        notes.how.append("each category is a tier")
    goods = {key: good for good, key in enumerate(names)}
    valuations: list[Valuation] = []
    preferences, source = 0, Source()
    if suffix == ".cat":
        source = Source(omits_conflicts=True, category_names=_category_names(lines))
    for number, count_text, order in votes:
        try:
            count = _whole(count_text, "a count of voters")
            limits.check(len(valuations) + count, limits.AGENTS, "voters")
            valuation, tiers = _valuation(order, goods, suffix)
            preferences += count * len(valuation.order)
            limits.check(preferences, limits.PREFERENCES, "preferences")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        if suffix == ".cat":
            source.categories.update(dict.fromkeys(range(len(valuations), len(valuations) + count), tiers))
        valuations += [valuation] * count
    if voters is not None and voters != len(valuations):
        raise InputError(
            f"the header says {voters:,} voters, but the lines hold {len(valuations):,}. Is the file whole?"
        )
    if not valuations:
        raise InputError("the file has no voters.")
    instance = Instance([f"a{agent + 1}" for agent in range(len(valuations))], _distinct(names, notes), valuations)
    instance.source = source
    return instance


def _category_names(lines: list[Line]) -> list[str]:
    headers = filter(None, (_HEADER.match(line) for _, line in lines if line.startswith("#")))
    return [header[3].strip() for header in headers if header[1].upper().split() == ["CATEGORY", "NAME"]]


def _whole(text: str, what: str) -> int:
    text = text.strip()
    if not (text.isascii() and text.isdigit()):
        raise InputError(f"{quoted(text)} is not {what}.")
    return int(text[:40])


def _header_count(line: Line, text: str, what: str, limit: int) -> int:
    try:
        count = _whole(text, f"a number of {what}")
        limits.check(count, limit, what)
    except InputError as error:
        raise InputError(f"line {line[0]}: {error}") from None
    return count


def _current_layout(lines: list[Line]) -> tuple[dict[str, str], int | None, Iterator[tuple[int, str, str]]]:
    names: dict[str, str] = {}
    alternatives = voters = None
    for line in lines:
        if header := _HEADER.match(line[1]):
            key = " ".join(header[1].upper().split())
            if key == "ALTERNATIVE NAME" and header[2]:
                if str(int(header[2])) in names:
                    raise InputError(f"line {line[0]}: alternative {header[2]} is named twice.")
                names[str(int(header[2]))] = header[3].strip()
            elif key == "NUMBER ALTERNATIVES":
                alternatives = _header_count(line, header[3], "alternatives", limits.GOODS)
            elif key == "NUMBER VOTERS":
                voters = _header_count(line, header[3], "voters", limits.AGENTS)
    if alternatives is None and not names:
        raise InputError(f'line {lines[0][0]}: this is not PrefLib: it has no "# NUMBER ALTERNATIVES" line.')
    if alternatives is not None and len(names) != alternatives:
        first = 0 if "0" in names else 1
        names = {str(key): "" for key in range(first, first + alternatives)} | names
        if len(names) != alternatives:
            raise InputError(f"the header says {alternatives} alternatives, but names {quoted(list(names)[-1])} too.")

    def votes() -> Iterator[tuple[int, str, str]]:
        for number, line in lines:
            if not line.startswith("#"):
                count, colon, order = line.partition(":")
                if not colon:
                    raise InputError(f'line {number}: expected "count: ranking", found {quoted(line)}.')
                yield number, count, order

    return names, voters, votes()


def _old_layout(lines: list[Line]) -> tuple[dict[str, str], int | None, Iterator[tuple[int, str, str]]]:
    count = _header_count(lines[0], lines[0][1], "alternatives", limits.GOODS)
    if len(lines) < count + 2:
        raise InputError(f"line {lines[-1][0]}: the file ends before its {count} alternatives and its count of voters.")
    names = {}
    for number, line in lines[1 : count + 1]:
        key, comma, name = (part.strip() for part in line.partition(","))
        if not comma or not key.isdigit() or key in names:
            raise InputError(f'line {number}: expected "number,name" of a new alternative, found {quoted(line)}.')
        names[key] = name
    totals = lines[count + 1]
    voters = _header_count(totals, totals[1].split(",")[0], "voters", limits.AGENTS)
    return names, voters, ((number, *line.partition(",")[::2]) for number, line in lines[count + 2 :])


def _valuation(order: str, goods: dict[str, int], suffix: str) -> tuple[Valuation, tuple[int, ...]]:
    """Also which place on the line each tier has, since a category may be empty."""
    ranks = None
    if "{" in order or "}" in order:
        found = _TIER.findall(order)
        if any(stray for _, _, stray in found):
            raise InputError("the braces do not pair up.")
        found = [match for match in found if match[1].strip() or not match[1]]
        tiers = [[key for key in (tie or single).split(",") if key.strip()] for tie, single, _ in found]
        keys, ranks = ([key for tier in tiers for key in tier], [rank for rank, tier in enumerate(tiers) for _ in tier])
    else:
        keys = order.strip().removesuffix(",").split(",") if order.strip() else []
    try:
        ranked = [goods[key.strip()] for key in keys]
    except KeyError as error:
        raise InputError(f"{quoted(error.args[0])} is not one of the {counted(len(goods), 'alternative')}.") from None
    if len(set(ranked)) < len(ranked):
        raise InputError(f"alternative {list(goods)[Counter(ranked).most_common(1)[0][0]]} is ranked twice.")
    if suffix in (".soc", ".toc") and len(ranked) < len(goods):
        raise InputError(
            f"this ranks {len(ranked)} of {len(goods)} alternatives, but a {suffix} file ranks all. "
            f"If the lists are meant to be partial, name the file {suffix[:-1]}i."
        )
    return Valuation.from_ranks(ranked, ranks), tuple(dict.fromkeys(ranks or ()))


def _distinct(names: dict[str, str], notes: Notes) -> list[str]:
    labels = {key: name or f"g{key}" for key, name in names.items()}
    counts = Counter(labels.values())
    if repeated := [quoted(name) for name, count in counts.items() if count > 1]:
        notes.warn(f"several alternatives are called {listing(repeated)}; their numbers were added to tell them apart.")
    return [name if counts[name] == 1 else f"{name} ({key})" for key, name in labels.items()]


def read_supervisors(text: str, instance: Instance) -> dict[str, Any]:
    """Lines of "supervisor,capacity,projects", the projects numbered as in their names."""
    by_number: dict[str, list[str]] = {}
    for good in instance.goods:
        if digits := re.findall(r"\d+", good):
            by_number.setdefault(digits[-1], []).append(good)
    groups: list[dict[str, Any]] = []
    try:
        rows = list(csv.reader(text.split("\n")))
    except csv.Error as error:
        raise InputError(f"this is not a table of supervisors: {error}.") from None
    for number, row in enumerate(rows, 1):
        if not any(row) or (not groups and row[1:2] and row[1].strip().casefold() == "capacity"):
            continue
        if len(row) != 3 or not row[1].strip().isdigit():
            raise InputError(f'line {number}: expected "supervisor,capacity,projects", found {quoted(",".join(row))}.')
        for project in row[2].split():
            if len(by_number.get(project, ())) != 1:
                raise InputError(
                    f"line {number}: no single good is numbered {quoted(project)}. Is this file for these bids?"
                )
        groups.append({"name": row[0].strip(), "max": row[1], "goods": [by_number[key][0] for key in row[2].split()]})
    return {"groups": groups}


def preflib_text(instance: Instance, name: str, suffix: str, notes: Notes) -> str:
    """Today's layout. Equal orders share a line, in the order in which they first appear."""
    _check_nothing_is_lost(instance, suffix)
    valuations = instance.valuations
    tiers = [
        _written_tiers(valuation, instance.source.categories.get(agent)) for agent, valuation in enumerate(valuations)
    ]
    depth = max(len(instance.source.category_names), *map(len, tiers)) if suffix == ".cat" else 0
    orders = [",".join(own + ["{}"] * (depth - len(own)) if depth else [t for t in own if t != "{}"]) for own in tiers]
    counts = Counter(orders)
    if instance.agents != tuple(f"a{agent + 1}" for agent in range(len(orders))) or list(counts.elements()) != orders:
        notes.warn("PrefLib does not name voters: the agents become a1, a2, …, and equal ones come side by side.")
    today = datetime.date.today().isoformat()
    header = {"FILE NAME": " ".join(name.split()), "TITLE": "", "DESCRIPTION": "", "DATA TYPE": suffix[1:]}
    header |= {"MODIFICATION TYPE": "original", "RELATES TO": "", "RELATED FILES": ""}
    header |= {"PUBLICATION DATE": today, "MODIFICATION DATE": today}
    header |= {"NUMBER ALTERNATIVES": str(len(instance.goods)), "NUMBER VOTERS": str(len(orders))}
    header["NUMBER UNIQUE " + ("PREFERENCES" if suffix == ".cat" else "ORDERS")] = str(len(counts))
    if suffix == ".cat":
        header["NUMBER CATEGORIES"] = str(depth)
        names = [*instance.source.category_names, *[""] * depth]
        header |= {f"CATEGORY NAME {tier + 1}": names[tier] or f"Tier {tier + 1}" for tier in range(depth)}
    header |= {f"ALTERNATIVE NAME {number}": good for number, good in enumerate(instance.goods, 1)}
    lines = [f"# {key}: {value}" for key, value in header.items()]
    return "\n".join([*lines, *(f"{count}: {order}" for order, count in counts.items()), ""])


def _written_tiers(valuation: Valuation, categories: tuple[int, ...] | None) -> list[str]:
    """`categories` says which category each tier came from, so that the empty ones stay where they were."""
    written: list[str] = []
    for tier, goods in enumerate(valuation.ranking()):
        written += ["{}"] * (categories[tier] - len(written) if categories else 0)
        numbers = ",".join(str(good + 1) for good in goods)
        written.append(numbers if len(goods) == 1 else f"{{{numbers}}}")
    return written


def _check_nothing_is_lost(instance: Instance, suffix: str) -> None:
    valuations, size = instance.valuations, len(instance.goods)
    lost = instance.rules.in_force + ["weights"] * any(weight != 1 for weight in instance.entitlements)
    lost += ["values"] * (not all(valuation.is_ranking or _is_own_ranking(valuation) for valuation in valuations))
    lost += [
        f"the name {quoted(good)}" for good in instance.goods if good != good.strip() or re.search("[\r\n\0]", good)
    ]
    if lost:
        raise InputError(f"PrefLib holds only rankings, so {listing(lost)} would be lost. Write a .json file instead.")
    fitting = (
        "." + "ts"[all(v.is_strict for v in valuations)] + "o" + "ic"[all(len(v.order) == size for v in valuations)]
    )
    if suffix != ".cat" and (suffix[1] + fitting[1] == "st" or suffix[3] + fitting[3] == "ci"):
        raise InputError(f"a {suffix} file cannot hold ties or partial lists such as these. Write a {fitting} file.")


def _is_own_ranking(valuation: Valuation) -> bool:
    """Whether these values are just those that their ranking would give."""
    ranking = Valuation.from_ranks(valuation.order, valuation.tiers)
    return all(ranking.ladder.value(tier) == valuation.ladder.value(tier) for tier in range(len(ranking.ladder.logs)))
