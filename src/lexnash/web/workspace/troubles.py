"""Broken rules and clashes, in the organiser's own sentences. The library gives their parts."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from lexnash.engine.clash import Clash, Remedy
from lexnash.errors import counted, listing
from lexnash.model.instance import Instance
from lexnash.model.rules.rule import Breach, filled
from lexnash.model.words import a
from lexnash.web.workspace import passed_over
from lexnash.web.workspace.priorities import ADDED_GROUP
from lexnash.web.workspace.rulebook import Rulebook
from lexnash.web.workspace.sentences import OF_PRIORITY, text_of

_MOST_SAID = 8
_MOST_PASSED_OVER = 20_000
_MORE_SEATS = "Blank seats are 1. Give more in the table, or for all at once with the rule on seats."
_COUNT_NAMES = {"copies": "seats", "min_copies": "smallest size", "max_goods": "limit", "min_goods": "minimum"}


class Trouble(NamedTuple):
    """`rules` has the numbers of those that it is about."""

    text: str
    rules: tuple[int, ...] = ()


def _about(book: Rulebook, key: str, parts: Iterable[Any]) -> tuple[str, tuple[int, ...]]:
    rules = {rule.id: rule for part in parts for rule in book.rules_behind(key, part)}
    texts = [text_of(rule, book) for rule in itertools.islice(rules.values(), _MOST_SAID)]
    return " ".join(texts) + f" And {len(rules) - len(texts):,} more." * (len(rules) > len(texts)), tuple(rules)


def broken(book: Rulebook, instance: Instance, breach: str) -> Trouble:
    if not isinstance(breach, Breach):
        return Trouble(breach)
    words, rules, where, found = book.words, instance.rules, breach.where, breach.found
    sentence, numbers = _about(book, breach.key, [breach.part])
    if breach.key in ("copies", "min_copies"):
        limit = getattr(rules, breach.key).item(instance.good_names.numbers[where])
        taken = words.people(found) if rules.sizes.of_agents is None else f"{found:,} seats taken"
        wanted = f"only {counted(limit, 'seat')}" if breach.key == "copies" else f"needs at least {limit:,}"
        return Trouble(f"{where} has {taken}, and {wanted}.", numbers)
    if breach.key in ("max_goods", "min_goods"):
        limit = getattr(rules, breach.key).item(instance.agent_names.numbers[where])
        wanted = "may have at most" if breach.key == "max_goods" else "needs at least"
        return Trouble(f"{where} has {words.options(found)}, and {wanted} {limit:,}.", numbers)
    if breach.key == "quotas" and [own.sentence for own in book.rules_behind("quotas", breach.part)] == ["per_period"]:
        return Trouble(f"{sentence} {where} has none in {rules.quotas[breach.part].name}.", numbers)
    if breach.key == "allow_unranked":
        return Trouble(f"{where} did not choose {found}, and no rule allows such a place.")
    unstated = {"friends": "They named these friends on the ballot.", "forbidden": "Their answer rules that out."}
    detail = where if found is None else f"{where}: {found}" if where else f"Now: {found}"
    return Trouble(f"{sentence or unstated.get(breach.key, '')}{f' {detail}.' * bool(detail)}", numbers)


def breaches(
    book: Rulebook, instance: Instance, bundles: Sequence[Collection[int]], found: Iterable[str], most: int = 50
) -> list[Trouble]:
    others, by_option = list[Trouble](), dict[str, list[Breach]]()
    for breach in itertools.islice(found, _MOST_PASSED_OVER):
        if isinstance(breach, Breach) and breach.key == "priorities":
            by_option.setdefault(breach.found[0], []).append(breach)
        elif len(others) < most:
            others.append(broken(book, instance, breach))
    texts = (text for own in by_option.values() for text in passed_over.lines(book, instance, bundles, own))
    passed = (Trouble(text, _numbers(book, *OF_PRIORITY)) for text in texts)
    return list(itertools.islice(itertools.chain(dict.fromkeys(others), passed), most))


def _whose_rankings(book: Rulebook, parts: list[Any]) -> list[str]:
    """The library names options and groups, where the organiser knows supervisors."""
    groups = {own.name: own.goods for own in book.stated.instance.rules.groups} if book.stated.instance else {}
    rows = {name: book.rows["goods"][goods[0]] for name, goods in groups.items() if goods} | book.ids["goods"]
    rows = {own.name: own.options[0] for own in book.rankers.values()} | rows
    options = (rows.get(part, rows.get(part.replace(ADDED_GROUP, ""), 0)) for part in parts)
    return list(dict.fromkeys(book.ranked_by[own].name for own in options if own in book.ranked_by))


def of_fixed_places(book: Rulebook, instance: Instance) -> list[Trouble]:
    """Where the places that are given in advance, or pinned, break an upper limit by themselves."""
    rules = instance.rules
    own = (breach for agent, bundle in filled(rules.required) for breach in rules.bundle_breaches(agent, bundle))
    found = itertools.chain(own, rules.supply_breaches(rules.required)) if any(rules.required) else ()
    fixed = tuple(rule.id for rule in book.setup.rules if rule.sentence == "required")
    return [
        Trouble(f"The places that are fixed in advance break a rule. {text}", numbers + fixed)
        for text, numbers in breaches(book, instance, rules.required, found, _MOST_SAID)
    ]


def of_clash(book: Rulebook, instance: Instance, clash: Clash) -> list[Trouble]:
    """A line for each rule in it, and last what would help."""
    lines = []
    for key, parts in clash.selection.items():
        sentence, numbers = _about(book, key, parts)
        unstated = {
            "required": f"The places of {listing(list(map(str, parts)))} are pinned.",
            "friends": f"{listing(list(map(str, parts)))} must be with a friend whom they named.",
            "forbidden": f"The answers of {listing(list(map(str, parts)))} rule out some {book.words.goods}.",
        }
        if key in clash.counts:
            sentence = f"{clash.counts[key]}."
        elif key == "priorities":
            whose = _whose_rankings(book, parts)
            sentence, numbers = _about(book, key, [None])
            sentence += f" So nobody may be passed over{f' in the ranking of {listing(whose)}' * bool(whose)}."
        elif key in unstated and any((key, part) not in book.stated.draft.origins for part in parts):
            sentence = f"{sentence} {unstated[key]}".strip()
        lines += [Trouble(sentence, numbers)] * bool(sentence)
    if "priorities" in clash.selection:
        lines.append(Trouble(_against_priorities(book, instance, clash)))
    remedies = [_remedy(book, remedy) for remedy in clash.remedies]
    advice = f"This would help: {'; or '.join(remedies)}." if remedies else "Loosen or remove one of these."
    return [*dict.fromkeys(lines), Trouble(advice)]


def _against_priorities(book: Rulebook, instance: Instance, clash: Clash) -> str:
    """The counts alone look easy to meet, so say what stands in the way."""
    miss = f"miss {a(book.words.good)} that they prefer, while someone who stands lower keeps a place in it."
    least, numbers = instance.rules.min_copies.tolist(), instance.good_names.numbers
    if not (goods := [numbers[name] for name in clash.selection.get("min_copies", ())]):
        return f"The trouble is that, to keep the other rules, someone would have to {miss}"
    firsts = instance.flat.demand(len(instance.goods))[1].tolist()
    short = sorted((good for good in goods if firsts[good] < least[good]), key=lambda good: firsts[good] - least[good])
    counts = [
        f"{instance.goods[good]} needs {least[good]:,}, and {f'only {firsts[good]:,}' if firsts[good] else 'nobody'}"
        " put it first."
        for good in short[:_MOST_SAID]
    ]
    counts += [f"{len(short) - _MOST_SAID:,} more have too few first choices."] * (len(short) > _MOST_SAID)
    return " ".join(
        [f"The trouble is that, to reach the smallest sizes, someone would have to be sent there and {miss}", *counts]
    )


def _remedy(book: Rulebook, remedy: Remedy) -> str:
    key, names, words = remedy.key, listing(list(map(str, remedy.parts)), 4), book.words
    verb = "lower" if remedy.by < 0 or "min" in remedy.limit else "raise"
    if key == "priorities":
        whose = _whose_rankings(book, remedy.parts)
        steps = [f"clear the ranking of {listing(whose, 4)}"] * bool(whose)
        if (order := book.setup.rule("order")) is not None:  # it would hold in place of a ranking
            steps.append(f"remove “{text_of(order, book).removesuffix('.')}”")
        return " and ".join(steps)
    if key == "groups":
        names = listing([book.stated.draft.keys[key][part].get("name", "that group") for part in remedy.parts], 4)
    if remedy.by:
        each = " each" * (len(remedy.parts) > 1)
        return f"{verb} the {_COUNT_NAMES.get(key, 'limit')} of {names} by {abs(remedy.by):,}{each}"
    sentence = _about(book, key, remedy.parts)[0].removesuffix(".")
    if remedy.limit and "per_period" in [rule.sentence for rule in book.rules_behind(key, remedy.parts[0])]:
        return f"change “exactly one {words.good} in each period” to “at most”"
    if remedy.limit:
        return f"{verb} the number in “{sentence}” to {remedy.to}"
    return {
        "friends": f"drop the friends of {names}",
        "optional": f"add the rule that {names} may be closed",
        "allow_unranked": f"add the rule that {words.agents} may get what they did not choose",
    }.get(key, f"remove “{sentence}”")


class Supply(NamedTuple):
    """The seats of one period, or of all, against the fewest and the most that people can take."""

    section: str
    seats: int
    needed: int
    most: int


def supplies(book: Rulebook) -> list[Supply]:
    if (instance := book.stated.instance) is None:
        return []
    rules, layout, found = instance.rules, instance.rules.layout, []
    sizes = [rules.sizes.of(agent) for agent in range(len(instance.agents))]
    for section, options in book.sections.items():
        goods = {book.place["goods"][option] for option in options}
        seats = sum(map(rules.copies.item, goods))
        counted_goods: set[int] = set()
        for group in (own for own in rules.groups if goods.issuperset(own.goods)):
            if counted_goods.isdisjoint(group.goods):
                seats -= max(0, sum(map(rules.copies.item, group.goods)) - group.most)
                counted_goods.update(group.goods)
        caps = [cap for cap in layout.caps if cap.agents is None and cap.goods == dict.fromkeys(goods, 1)]
        lows = layout.least_goods.tolist() if len(book.sections) == 1 else [0] * len(sizes)
        low, high = max([0, *(cap.least for cap in caps)]), min([len(goods), *(cap.most for cap in caps)])
        needed = sum(size * max(low, own) for size, own in zip(sizes, lows))
        most = sum(size * min(high, own) for size, own in zip(sizes, layout.most_goods.tolist()))
        found.append(Supply(section, seats, needed, most))
    return found


def plain_clashes(book: Rulebook) -> list[Trouble]:
    """Those that counting shows, whatever the answers will be."""
    stated = book.stated
    faulty = (rule for rule in book.setup.rules if rule.id in stated.faults)
    found = [
        Trouble(f"This rule cannot be used: {text_of(own, book)} {stated.faults[own.id]}", (own.id,)) for own in faulty
    ]
    if stated.instance is not None:
        found += [*of_fixed_places(book, stated.instance), *_shortages(book, stated.instance)]
        found += _crossed_limits(book, stated.instance)
    return found[: 2 * _MOST_SAID]


def _numbers(book: Rulebook, *sentences: str) -> tuple[int, ...]:
    return tuple(rule.id for rule in book.setup.rules if rule.sentence in sentences)


def _shortages(book: Rulebook, instance: Instance) -> Iterator[Trouble]:
    rules, words = instance.rules, book.words
    for section, seats, needed, most in supplies(book):
        where = f" in {section}" * bool(section)
        if needed > seats:
            text = f"The {words.agents} need {counted(needed, 'place')}{where}, and there is room for only {seats:,}."
            advice = " Add seats, or change the rule on how many each gets to “at most”."
            yield Trouble(text + advice, _numbers(book, "load", "per_period", "seats", "group_limits"))
        goods = [book.place["goods"][option] for option in book.sections[section]]
        wanted = sum(rules.min_copies.item(good) for good in goods if rules.copies[good] and not rules.optional[good])
        if wanted > most:
            text = f"The smallest sizes{where} add up to {wanted:,}, and the {words.agents} can fill only {most:,}."
            yield Trouble(
                f"{text} Lower them, or add the rule that {words.goods} may be closed.", _numbers(book, "load", "least")
            )


def _crossed_limits(book: Rulebook, instance: Instance) -> Iterator[Trouble]:
    rules, layout, words = instance.rules, instance.rules.layout, book.words
    if small := [
        name
        for good, name in enumerate(instance.goods)
        if rules.min_copies[good] > rules.copies[good] > 0 and not rules.optional[good]
    ]:
        yield Trouble(
            f"{listing(small)} would need more {words.agents} than there are seats. {_MORE_SEATS}",
            _numbers(book, "seats", "least"),
        )
    short: dict[str, list[str]] = {}
    periods = {name: set(map(book.place["goods"].get, rows)) for name, rows in book.sections.items()}
    needed = [
        name
        for name, goods in periods.items()
        if any(c.least and c.agents is None and set(c.goods or ()) == goods for c in layout.caps)
    ]
    lacking: dict[int, list[str]] = {}  # by the list that is offered, which many share
    for agent, name in enumerate(instance.agents) if layout.has_minimums else ():
        offered = book.offers.to(agent)
        if id(offered) not in lacking:
            lacking[id(offered)] = [f" in {own}" * bool(own) for own in needed if periods[own].isdisjoint(offered)]
        is_short = layout.least_goods[agent] > min(len(offered), layout.most_goods[agent])
        for where in lacking[id(offered)] + [""] * bool(is_short):
            short.setdefault(where, []).append(name)
    for where, names in short.items():
        text = f"The rules allow {listing(names)} fewer {words.goods}{where} than they must get."
        yield Trouble(text, _numbers(book, "load", "per_period", "eligible", "forbidden"))
