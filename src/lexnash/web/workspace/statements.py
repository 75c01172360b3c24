"""What each kind of sentence says to the library."""

import itertools
import re

from lexnash.errors import InputError, quoted
from lexnash.formats.tables.spelling import key_of
from lexnash.model import facts
from lexnash.web.workspace.draft import Draft, Entry
from lexnash.web.workspace.order import common_order


def as_it_is(key: str, draft: Draft, entry: Entry) -> None:
    draft.append(key, entry)


def usual(draft: Draft, entry: Entry, **keys: str) -> None:
    for side, key in keys.items():
        draft.set(key, entry.get(side))


def flag(key: str, draft: Draft, _: Entry) -> None:
    draft.set(key, True)


def quota(each: str | None, draft: Draft, entry: Entry) -> None:
    draft.append("quotas", entry | ({"each": each} if each else {}))


def cap(key: str, draft: Draft, entry: Entry) -> None:
    draft.append(key, entry | {"goods": draft.names(entry, "goods")})


def pairs(key: str, draft: Draft, entry: Entry) -> None:
    """Where several must be with one of a circle of friends, none of them is their own friend."""
    agents, others = draft.names(entry, "agents"), draft.names(entry, "whom" if key == "friends" else "goods")
    for agent in agents:
        is_circle = key == "friends" and len(agents) > 1
        draft.join(key, agent, [name for name in others if name != agent] if is_circle else others)


def some(key: str, kind: str, draft: Draft, entry: Entry) -> None:
    draft.append(key, draft.names(entry, kind))


def optional(draft: Draft, entry: Entry) -> None:
    earlier = draft.keys.get("optional", [])
    is_all = earlier is True or "goods" not in entry
    draft.set("optional", is_all or list(dict.fromkeys([*earlier, *draft.names(entry, "goods")])))


def _period_column(draft: Draft, title: str) -> facts.Column | None:
    """None while there are no options."""
    if draft.lookup.setup.goods.with_role("period") is None:
        raise InputError("There are no periods. Make a column of the table the period, or remove this rule.")
    return draft.facts.goods.get(title)


def per_period(draft: Draft, entry: Entry) -> None:
    _period_column(draft, "Period")
    for period, rows in draft.lookup.setup.sections().items():
        goods = [draft.lookup.labels["goods"][row] for row in rows]
        draft.append("categories", {"name": period, "goods": goods, "max": 1})
        if entry["how"] == "exactly":
            draft.append("quotas", {"name": period, "goods": goods, "each": "agent", "min": 1})


def once(draft: Draft, _: Entry) -> None:
    for goods in column.holders.values() if (column := _period_column(draft, "Option")) else ():
        if len(goods) > 1:
            draft.append("conflicts", goods)


def group_limits(draft: Draft, entry: Entry) -> None:
    limits = draft.facts.goods[entry["limit"]]
    for value, goods in draft.facts.goods[entry["good"]].holders.items():
        name, given = facts.shown(value), sorted({limits.text(good) for good in goods} - {""})
        if len(given) > 1:
            raise InputError(f"The rows of {name} differ in {limits.name}: {', '.join(given)}. Make them the same.")
        if given:
            draft.append("groups", {"name": name, "goods": goods, "max": given[0]})


def apart(draft: Draft, entry: Entry) -> None:
    """A quota counts sizes, so those with one are kept apart in pairs."""
    names, sizes = draft.names(entry, "agents"), draft.keys.get("sizes", {})
    are_single = all(sizes.get(name, 1) == 1 for name in names)
    for some in [tuple(names)] if are_single else itertools.combinations(names, 2):
        most = max((sizes.get(name, 1) for name in some), default=1)
        draft.append("quotas", {"agents": list(some), "each": "good", "max": most})


def named_in_a_column(key: str, draft: Draft, entry: Entry) -> None:
    column, lookup, kind = draft.facts.agents[entry["agent"]], draft.lookup, "agents" if key == "friends" else "goods"
    for agent, cell in column.cells.items():
        try:
            rows = [
                row
                for value in cell
                for row in lookup.rows_in_a_cell(kind, facts.shown(value), is_one=key == "required")
            ]
        except InputError as error:
            raise InputError(f"In the {column.name} of {agent}: {error}") from None
        names = [lookup.labels[kind][row] for row in rows]
        draft.join(key, agent, [name for name in names if kind == "goods" or name != agent])


def never_alike(draft: Draft, entry: Entry) -> None:
    own, theirs = draft.facts.agents[entry["agent"]], draft.facts.goods[entry["good"]]
    for agent in own.cells:
        draft.join("forbidden", agent, [good for key in own.keys(agent) for good in theirs.holders.get(key, ())])


def never_named(draft: Draft, entry: Entry) -> None:
    """The cells may name others too, as a paper's authors do."""
    column = draft.facts.goods[entry["good"]]
    people = {key_of(name): name for name in draft.lookup.ids["agents"]}
    for good in column.cells:
        for part in name_parts(column.text(good)):
            if agent := people.get(key_of(part)):
                draft.join("forbidden", agent, [good])


def name_parts(text: str) -> list[str]:
    """Every name that a cell may hold, whether commas part the names or are in them."""
    return [part.strip() for joint in (";", "[;,&\n]| and ") for part in re.split(joint, text)]


def order(draft: Draft, entry: Entry) -> None:
    """It only checks. The order may hang on the answers, so a Problem states it."""
    rankings(draft, entry)
    common_order(draft, entry, {})


def rankings(draft: Draft, _: Entry) -> None:
    if draft.lookup.setup.is_whole_file:
        raise InputError("This file is too large for the tables, so priorities cannot be added to it here.")
    draft.note("priorities", None)


def unread(_: Draft, entry: Entry) -> None:
    raise InputError(f"It could not be taken in: {entry['cause']} It was {quoted(entry['text'], 2000)}.")
