"""Choose the shape of a table of priorities, and turn its entries into rankings. Doubt is an error."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.common_order import Ranking
from lexnash.formats.doubts import Doubt, Remedy, are
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import words
from lexnash.formats.tables.applicants.likeness import likely_names
from lexnash.formats.tables.applicants.roll import Roll
from lexnash.formats.tables.applicants.shapes import LEAST_FIT, Entry, Shape, Shapes, is_of_goods, is_of_people
from lexnash.formats.tables.applicants.standings import Standings
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.sheet import Sheet, letter
from lexnash.model.words import either

_NEAR = 0.75  # of the best fit: a few strangers must not decide between two shapes
_MANY_ROWS = 1000  # a table that is longer, and whose headings tell its shape, is not tried the other way round
_OF_MARKS = ("values", "ranks", "scores", "ratings")
_KINDS: dict[str, tuple[str, ...]] = dict.fromkeys(_OF_MARKS, ("grid", "long")) | {
    "ticks": ("grid", "long", "list", "choices")
}
_KINDS |= {"choices": ("choices", "list"), "list": ("list", "choices"), "long": ("long",)}
_CASES = {
    "grid": [("the cells are ranks, the lowest best", "ranks"), ("the cells are points", "values")],
    "choices": [("the cells are names, best first", "choices")],
    "list": [("a cell lists names, best first", "list")],
    "long": [("each row is about one good and one person", "long")],
}


def rankings_in(
    sheets: list[Sheet], agents: Roll, owners: Roll, options: ReadOptions, notes: Notes
) -> dict[str, Ranking]:
    shape = _shape_in(sheets, agents, owners, options)
    sheet, layout, mark = shape.sheet, options.priorities_layout, _column_of_marks(shape, options)
    entries, hint = list(shape.entries(mark)), None
    if shape.is_common and shape.unread and _has_unknown_owners(sheet, entries[0].names, agents, owners):
        raise _unknown(sheet, agents, owners)
    if shape.kind == "grid" or mark is not None:
        titles = f"{shape.titles} {shape.marks.get(mark, '') if mark is not None else ''}"
        known = [entry for entry in entries if shape.is_common or owners.find(entry.owner)]
        standings = Standings(known, sheet, titles, len(agents.names), options, notes)
        source = "a grid" if mark is None else f"the column {quoted(shape.marks[mark])}"
        how, hint = f"{source} of {standings.meaning}", standings.backwards
        places: list[Sequence[Any]] = [list(map(standings.places.get, entry.marks)) for entry in entries]
    else:
        if shape.kind == "long" and not layout and not shape.is_common and any(own.names[1:] for own in entries):
            raise Doubt(
                "each row has a good and a person, but no rank.",
                Remedy("the rows of each good are in order, best first", {"priorities_layout": "long"}),
                Remedy("all who are listed for a good are equal", {"priorities_layout": "ticks"}),
            )
        how = "lists of names, " + ("as ties" if layout == "ticks" else "best first")
        places = [[0] * len(entry.names) if layout == "ticks" else entry.marks for entry in entries]
        hint = Remedy("", {"priorities_layout": "ticks"}) if shape.kind == "list" and not layout else None
    found = matched(entries, places, agents, owners, notes, sheet, is_common=shape.is_common)
    how += ", a column for each good" * sheet.is_transposed + f", in the sheet {quoted(sheet.name)}" * bool(sheets[1:])
    notes.priority.append(f"Priorities are read as {how}.")
    notes.priority.append(example_of(found))
    if hint is not None:
        notes.priority.append(f"If {'that is backwards' if hint.case else 'a list has no order'}, give {hint.flags}")
    if shape.unread:
        notes.warn(f"in the priorities, {are(shape.unread)} not read.")
    return found


def example_of(rankings: dict[str, Ranking]) -> str:
    owner = max(itertools.islice(rankings, 200), key=lambda name: min(2, len(rankings[name])))
    first, last = (listing([own] if isinstance(own, str) else own, 3) for own in (rankings[owner][k] for k in (0, -1)))
    return f"{f'At {owner}, first' if owner else 'First'}: {first}." + f" Last of those ranked: {last}." * (
        first != last
    )


def _with_whole_names(sheet: Sheet) -> Sheet:
    """A name may be in two columns."""
    for top, row in enumerate(sheet.rows[:12]):
        headings = list(map(words.heading, row[:24]))
        first, last = (
            next((k for k, own in enumerate(headings) if part.fullmatch(own)), None)
            for part in (words.FIRST_NAME, words.LAST_NAME)
        )
        if first is not None and last is not None and first != last:
            rows = [list(own) for own in sheet.rows]
            for own in rows[top:]:
                own[first], own[last] = f"{own[first]} {own[last]}".strip(), ""
            rows[top][first] = "Name"
            return replace(sheet, rows=rows)
    return sheet


def _names_first(turned: Sheet, agents: Roll, owners: Roll) -> Sheet:
    """The column of people may stand after those of the goods, and is the headings once the sheet is turned."""
    fitting = (k for k, row in enumerate(turned.rows) if is_of_people(row[0]) and not owners.find(row[0]))
    place = max(fitting, key=lambda k: agents.share_of(turned.rows[k][1:400]), default=0)
    order = sorted(range(len(turned.rows)), key=lambda k: k != place)
    if not any(owners.find(row[0]) for row in turned.rows[:place]):
        return turned
    return replace(turned, rows=[turned.rows[k] for k in order], numbers=[turned.numbers[k] for k in order])


def _shapes_of(sheet: Sheet, agents: Roll, owners: Roll) -> list[Shape]:
    sheet = _with_whole_names(sheet.with_strays() if sheet.strays else sheet)
    starts = [row[0].partition(":") for row in sheet.rows]
    if all(colon and owners.find(owner.strip()) for owner, colon, _ in starts):  # as in "Tides: Ana, Ben"
        rows = [[owner.strip(), rest.strip(), *row[1:]] for (owner, _, rest), row in zip(starts, sheet.rows)]
        sheet = replace(sheet, rows=rows)
    found = Shapes(sheet, agents, owners).all()
    if any(shape.fit > 1 for shape in found) and len(sheet.rows) > _MANY_ROWS:
        return [shape for shape in found if shape.fit >= LEAST_FIT]
    # Titles above the table would become columns, and stand before the names.
    filled = [sum(map(bool, row)) for row in sheet.rows[:12]]
    top = next((k for k, count in enumerate(filled) if count > 1), 0)
    turned = replace(sheet, rows=sheet.rows[top:], numbers=sheet.numbers[top:]).transposed()
    for shape in Shapes(_names_first(turned, agents, owners), agents, owners).all():
        shape.titles = " ".join([shape.titles, *itertools.chain.from_iterable(sheet.rows[:top])])
        found.append(shape)
    return [shape for shape in found if shape.fit >= LEAST_FIT]


def sheets_named(sheets: list[Sheet], options: ReadOptions) -> list[Sheet]:
    """Those that the option or their names point to, or else all."""
    if (wanted := options.priorities_sheet) is not None:
        named = [own for k, own in enumerate(sheets, 1) if words.fold(wanted) in (words.fold(own.name), str(k))]
        if not named:
            hint = suggestion(wanted, [own.name for own in sheets])
            raise InputError(f"--priorities-sheet: there is no sheet {quoted(wanted)} with anything in it.{hint}")
        return named[:1]
    return [own for own in sheets if "priorit" in words.heading(own.name)] or sheets


def _shape_in(sheets: list[Sheet], agents: Roll, owners: Roll, options: ReadOptions) -> Shape:
    sheets = sheets_named(sheets, options)
    fitting = [shapes for sheet in sheets if (shapes := _shapes_of(sheet, agents, owners))]
    if len(fitting) > 1:
        names = [shapes[0].sheet.name for shapes in fitting]
        raise Doubt(
            "several sheets could hold the priorities.",
            *(Remedy(f"they are in {quoted(name)}", {"priorities_sheet": name}) for name in names[:6]),
        )
    if not fitting:
        raise _unknown(sheets[0], agents, owners)
    return _best(fitting[0], options)


def _best(shapes: list[Shape], options: ReadOptions) -> Shape:
    layout, most = options.priorities_layout, max(shape.fit for shape in shapes)
    allowed = [own for own in shapes if layout is None or own.kind in _KINDS[layout]]
    if layout in _OF_MARKS or options.priorities_scale is not None:
        allowed = [own for own in allowed if own.kind == "grid" or own.marks]
    if not allowed:
        flag = f"--priorities-layout {layout}" if layout else "--priorities-scale"
        raise InputError(f"the table does not have the shape that {flag} needs. Leave that out.")
    if options.priorities_transpose:
        allowed = [own for own in allowed if own.sheet.is_transposed or own.kind == "long"]
        if not allowed or 2 * max(own.fit for own in allowed) < most:
            raise InputError("by its names the table has a row for each good. Leave out --priorities-transpose.")
    allowed = _one_way_round(allowed, options)
    most = max(shape.fit for shape in allowed)
    near = sorted((own for own in allowed if own.fit >= _NEAR * most), key=lambda own: -own.fit)
    if len({own.kind for own in near}) > 1 and len(set(map(_outline, near))) > 1:
        if layout is None or layout == "ticks":
            cases = (case for kind in dict.fromkeys(own.kind for own in near) for case in _CASES[kind])
            remedies = (Remedy(case, {"priorities_layout": name}) for case, name in cases)
            raise Doubt("the numbers in the table could be names or marks.", *remedies)
        near = [min(near, key=lambda own: _KINDS[layout].index(own.kind))]
    rivals = [own for own in near if own.kind == near[0].kind == "long" and own.fit >= 0.95 * near[0].fit]
    if len(set(map(_outline, rivals))) > 1:
        raise InputError('it is not clear which column is which. Head them "Good", "Person" and "Rank" or "Score".')
    return near[0]


def _one_way_round(shapes: list[Shape], options: ReadOptions) -> list[Shape]:
    """With numbers for names a table may fit both ways. Then the option or the corner tells, or else it is asked."""
    upright, turned = (
        sorted((own for own in shapes if own.sheet.is_transposed == side), key=lambda own: -own.fit)
        for side in (False, True)
    )
    if not upright or not turned or upright[0].fit > 1 or 2 * turned[0].fit < upright[0].fit:
        return upright or turned
    corner = turned[0].sheet.rows[0][0] if turned[0].kind == "grid" else ""
    if options.priorities_transpose or is_of_people(corner) or 2 * upright[0].fit < turned[0].fit:
        return turned
    if options.priorities_layout or is_of_goods(corner) or upright[0].fit >= turned[0].fit:
        return upright
    cases = _CASES[upright[0].kind]
    raise Doubt(
        "by their names, the rows could be goods or people.",
        Remedy("each column is a good", {"priorities_transpose": True}),
        *(Remedy(f"each row is a good, and {case}", {"priorities_layout": name}) for case, name in cases),
    )


def _outline(shape: Shape) -> object:
    entries = itertools.islice(shape.entries(next(iter(shape.marks), None)), 50)
    return shape.kind == "grid", tuple((entry.owner, *entry.names[:50]) for entry in entries)


def _cells_of(sheet: Sheet) -> list[str]:
    return list(dict.fromkeys(cell for row in sheet.rows[:200] for cell in row[:200] if cell))


def _has_unknown_owners(sheet: Sheet, names: Sequence[str], agents: Roll, owners: Roll) -> bool:
    """Several rankings in a long table must not be run together as one for all."""
    headings = [cell for row in sheet.rows[:12] for cell in row if is_of_goods(cell)]
    if headings and len(set(names)) < 0.9 * len(names):
        return True
    others = [cell for cell in _cells_of(sheet) if not agents.find(cell) and cell not in sheet.rows[0]]
    return 2 * len(_nearly(owners, others)) > sum(not is_numeral(cell) for cell in others)


def _unknown(sheet: Sheet, agents: Roll, owners: Roll) -> InputError:
    cells, quote, hint = _cells_of(sheet), lambda names: listing(list(map(quoted, names)), 4), ""
    has_people = any(agents.find(name) for cell in cells[:2000] for tie in agents.split(cell) for name in tie)
    if not any(map(owners.find, cells)):
        lack, known = (
            "no good or group",
            quote([own for own in owners.names if own not in (owners.groups or ())] or owners.names),
        )
        if owners.groups:
            known += f", under the supervisors or groups {quote(owners.groups)}"
        elif owners.groups is not None and has_people:
            hint = ' If supervisors rank, give --goods with a table of the goods that has a column "Supervisor".'
    elif not has_people:
        lack, known = "nobody who is in the preferences", quote(agents.names)
    else:
        lack, known = (
            "too few of the people and the goods in the preferences",
            quote([*agents.names[:2], *owners.names[:2]]),
        )
    strangers = [cell for cell in cells[:2000] if not agents.find(cell) and not owners.find(cell)]
    near = _nearly(owners, strangers) or ({} if hint else _nearly(agents, strangers))
    if (text := next((cell for cell in strangers if cell in near), None)) is not None:
        hint = f"{_question(near[text]).removesuffix('?')} by {quoted(text)}? Write each name as it is there."
    return InputError(
        f"the table names {lack}. It begins {quote(cells[:4])}, and the preferences have {known}."
        + (hint or " It needs a row for each good or group, with those whom it ranks.")
    )


def _column_of_marks(shape: Shape, options: ReadOptions) -> int | None:
    if (wanted := options.priorities_column) is not None:
        named = [k for k, title in shape.marks.items() if words.heading(title) == words.heading(wanted)]
        named += [k for k in shape.marks if letter(k) == wanted.upper()]
        if not named:
            hint = f"Those are {listing(list(map(quoted, shape.marks.values())))}." if shape.marks else "Leave it out."
            raise InputError(f"--priorities-column: {quoted(wanted)} is no column of marks in a long table. {hint}")
        return named[0]
    if len(shape.marks) > 1:
        raise Doubt(
            "several columns could hold the priorities.",
            *(Remedy(f"they are in {quoted(own)}", {"priorities_column": own}) for own in shape.marks.values()),
        )
    return next(iter(shape.marks), None)


def matched(
    entries: Sequence[Entry],
    places: Sequence[Sequence[Any]],
    agents: Roll,
    owners: Roll,
    notes: Notes,
    sheet: Sheet | None = None,
    *,
    is_common: bool = False,
) -> dict[str, Ranking]:
    """`places` has each name's, or None. A stranger is left out with a warning, and one that is nearly a name stops."""
    found: dict[str, Ranking] = {}
    lost: dict[str, list[str]] = {"goods": [], "people": []}
    near = _nearly(agents, {name for entry in entries for name in entry.names})
    nearly_owners, named = _nearly(owners, {own.owner for own in entries}), {owners.find(own.owner) for own in entries}
    groups = owners.groups or {}
    # Where only supervisors rank, a stranger's ranking is most likely that of one who has none.
    ranked = {good for own in groups if own in named for good in groups[own]}
    waiting = [own for own in groups if ranked.isdisjoint(groups[own])] if named - {None} <= groups.keys() else []
    for entry, own_places in zip(entries, places):
        line = "" if sheet is None else f"{sheet.line(entry.row)}: "
        if (owner := "" if is_common else owners.find(entry.owner)) is None:
            if not entry.owner:
                raise InputError(f"{line}the name of the good is missing.")
            cause = f"{line}{quoted(entry.owner)} is no good or group"
            if meant := [own for own in nearly_owners.get(entry.owner, ()) if own not in named]:
                raise InputError(f"{cause}.{_question(meant)} If not, take that ranking out.")
            if waiting and any(map(agents.find, entry.names)):
                raise InputError(
                    f"{cause}, and some have no ranking.{_question(waiting)} If not, take that ranking out."
                )
            lost["goods"].append(entry.owner)
            continue
        if owner in found:
            raise InputError(f"{line}{quoted(owner)} has a ranking already. Keep one.")
        names, at = list(map(agents.find, entry.names)), f" at {quoted(owner)}" * bool(owner)
        if None in names:
            present = set(names)
            for text in (text for text, name in zip(entry.names, names) if name is None):
                if not text:
                    raise InputError(f"a mark{at} has no name beside it.")
                if meant := [own for own in near.get(text, ()) if own not in present]:
                    raise InputError(
                        f"unknown name {quoted(text)}{at}.{_question(meant)} If it is someone who "
                        "gave no answer, list them in a table for --agents."
                    )
                lost["people"].append(text)
        found[owner] = _ranking(names, own_places, at, notes)
    for kind, texts in lost.items():
        if texts:
            strangers = listing(list(map(quoted, dict.fromkeys(texts))), 8)
            notes.warn(f"in the priorities but not among the {kind}, and so left out: {strangers}.")
    if not (found := {owner: ranking for owner, ranking in found.items() if ranking}):
        raise InputError("the priorities rank nobody.")
    return found


def _nearly(roll: Roll, texts: Iterable[str]) -> dict[str, list[str]]:
    """Each unknown text that is probably a name → the names that it may be."""
    return likely_names((text for text in texts if roll.find(text) is None), roll.names)


def _question(names: Sequence[str]) -> str:
    return f" Did you mean {either(list(map(quoted, names)), 4)}?"


def _ranking(names: list[str | None], places: Sequence[Any], at: str, notes: Notes) -> Ranking:
    ties: dict[int, list[str]] = {}
    seen, twice = set[str](), dict[str, None]()
    pairs = [(place, name) for place, name in zip(places, names) if place is not None and name is not None]
    for place, name in sorted(pairs, key=lambda pair: pair[0]):
        if name in seen:
            twice[quoted(name)] = None
        else:
            seen.add(name)
            ties.setdefault(place, []).append(name)
    if twice:
        notes.warn(f"in the priorities, {are(list(twice))} ranked twice or more{at}; the better rank counts.")
    return [tie[0] if len(tie) == 1 else tie for tie in ties.values()]
