"""Rows that are pasted or uploaded, into a table. A known name gets the new cells, and any other a new row."""

import csv
import io
import itertools
import re
from collections import Counter

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.sheet import letter, tidy
from lexnash.formats.tables.spelling import key_of
from lexnash.web import caps
from lexnash.web.workspace import editing
from lexnash.web.workspace.setup import NUMBER_ROLES, ROLES, Cells, Column, Setup, Table

Rows = list[list[str]]

#: For each table, a role → what the whole of its heading is. The first that fits counts.
_HEADINGS = {
    "agents": {
        "email": words.EMAIL.pattern,
        "class": "(?:school )?class|form|(?:tutor |home ?)?(?:group|room)|klasse?|klas|classe|clase",
        "weights": f".*(?:{words.WEIGHT.pattern}|anteil|aandeel|per ?cent|portion|%).*|part",
        "sizes": words.SIZE.pattern,
        "min_goods": f"fewest|{words.MIN_GOODS.pattern}",
        "max_goods": f"most|{words.MAX_GOODS.pattern}",
    },
    "goods": {
        "description": "description|title|about|details|abstract|summary|beschreibung|descripcion|(?:be|om)schrijving",
        "period": "periods?|sessions?|(?:time ?)?slots?|blocks?|rounds?|zeit(?:raum)?|creneau|turno|ronde",
        "where": "where|room|location|venue|raum|ort|salle|lieu|aula|lugar|lokaal|locatie",
        "when": "when|time|date|day|uhrzeit|heure|hora|tijd",
        "leader": "(?:supervisor|teacher|tutor|leader|lecturer|instructor|advis[eo]r|mentor)s?|staff|led by|betreuer",
        "min_copies": f".*(?:smallest|{words.LEAST.pattern}).*",
        "copies": f".*(?:{words.SEATS.pattern}|{words.MOST.pattern}).*",
    },
}
_FENCE = re.compile(r"```\w*")  # around a table that was copied from a chat
_CODE_HEADING = re.compile(r"(?:\w+ )?(?:id|code|ref)")
_TOTAL = re.compile("(?:grand )?totals?|sum(?:me)?|gesamt|totaal")
_TIMES_OF_DAY = ("AM", "PM", "a.m.", "p.m.", "Morning", "Afternoon", "Evening")


class Question(InputError):
    """A form must be sent again with one of the `answers`, which are value → label, in the field `name`."""

    def __init__(self, message: str, name: str, answers: dict[str, str]) -> None:
        super().__init__(message)
        self.name, self.answers = name, answers


def _counts_seats(heading: str) -> bool:
    return not (words.MEASURE.search(heading) or words.LEADER.search(heading) or words.is_for_each(heading))


def rows_in(text: str, setup: Setup, kind: str) -> Rows:
    """A spreadsheet puts tabs between cells. Commas or semicolons part them only under known headings."""
    first = text.strip().partition("\n")[0]
    headed = (mark for mark in ";," if mark in first and _known(setup, kind, first.replace('"', "").split(mark)))
    separator = "\t" if "\t" in text else next(headed, "\t")
    csv.field_size_limit(max(csv.field_size_limit(), caps.UPLOAD_BYTES))
    try:
        return [list(map(tidy, row)) for row in csv.reader(io.StringIO(text), delimiter=separator, strict=True)]
    except csv.Error:  # a quote that opens a name, and no quoted cell
        return [list(map(tidy, line.split(separator))) for line in text.splitlines()]


def _is_name(setup: Setup, kind: str, heading: str) -> bool:
    nouns, own = setup.words, words.heading(setup.table(kind).columns[0].title)
    usual = (nouns.agent, nouns.agents) if kind == "agents" else (nouns.good, nouns.goods, "title", "titel", "titre")
    return heading in (own, "name", *usual) or bool((words.NAME if kind == "agents" else words.GOOD).fullmatch(heading))


def role_by_heading(kind: str, title: str) -> str:
    heading = words.heading(title)
    role = next((role for role, pattern in _HEADINGS[kind].items() if re.fullmatch(pattern, heading)), "fact")
    return "fact" if role.endswith("copies") and not _counts_seats(heading) else role


def _role(setup: Setup, kind: str, title: str) -> str:
    role = role_by_heading(kind, title)
    return "fact" if role == "period" and not setup.goods.with_role(role) else role


def _known(setup: Setup, kind: str, titles: list[str]) -> bool:
    """Whether these are headings beyond doubt. One word alone, such as Table, may be an option."""
    headings, own = list(map(words.heading, titles)), {words.heading(each.title) for each in setup.table(kind).columns}
    own |= {setup.words.agent, setup.words.agents} if kind == "agents" else {setup.words.good, setup.words.goods}
    named = [each for each in headings if _is_name(setup, kind, each) or words.FIRST_NAME.fullmatch(each)]
    others = [each for each in headings if _role(setup, kind, each) != "fact" or each == "id"]
    return not own.isdisjoint(headings) or len({*named, *others}) >= 2


def _squared(rows: Rows) -> Rows:
    """Without empty rows and columns, and all of one width."""
    rows = [row for row in rows if any(row) and not _FENCE.fullmatch("".join(row))]
    if not rows:
        raise InputError("There is nothing to add. Paste some rows, or choose a file.")
    if max(map(len, rows)) > caps.COLUMNS or len(rows) > caps.AGENTS + 1:
        raise InputError(f"A table has at most {caps.AGENTS:,} rows and {caps.COLUMNS:,} columns.")
    filled = sorted({place for row in rows for place, cell in enumerate(row) if cell})
    return [[row[place] if place < len(row) else "" for place in filled] for row in rows]


def _titles_above(setup: Setup, kind: str, rows: Rows) -> list[str]:
    """Rows with one text each, above a row of known headings."""
    above = list(itertools.takewhile(lambda row: len(set(row) - {""}) == 1, rows[:5]))
    is_headed = len(rows[0]) > 1 and len(above) < len(rows) - 1 and _known(setup, kind, rows[len(above)])
    return [next(filter(None, row)) for row in above] if is_headed else []


def _name_places(setup: Setup, kind: str, titles: list[str], rows: Rows) -> list[int]:
    """One column, or those of the first and the last name."""
    headings = list(map(words.heading, titles))
    first, middle, last = (
        [place for place, own in enumerate(headings) if pattern.fullmatch(own)][:1]
        for pattern in (words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME)
    )
    roles = [_role(setup, kind, own) for own in headings]
    named = [
        place
        for place, own in enumerate(headings)
        if _is_name(setup, kind, own) and roles[place] in ("fact", "description")
    ]
    if kind == "agents" and first and (last := last or [place for place in named if place not in first][:1]):
        return first + middle + last
    worded = [place for place in range(len(titles)) if not all(row[place].isdigit() for row in rows)]
    own_title = ("name", words.heading(setup.table(kind).columns[0].title))
    named.sort(key=lambda place: (headings[place] not in own_title, place not in worded, roles[place] != "fact"))
    codes = [place for place in worded if _CODE_HEADING.fullmatch(headings[place])]
    if kind == "goods" and codes and named and roles[named[0]] == "description":  # others will refer to it by its code
        return codes[:1]
    if not named and roles[(worded or [0])[0]] not in ("fact", "description"):
        raise InputError('No column is headed "Name". Give that heading to the column of names.')
    return (named or worded or [0])[:1]


def _role_with(setup: Setup, kind: str, title: str, cells: list[str]) -> str:
    """The cells can speak against a heading, and for a period they can speak for themselves."""
    role, filled = _role(setup, kind, title), [cell for cell in cells if cell]
    if role in NUMBER_ROLES and 2 * sum(cell[0].isdigit() for cell in filled) < len(filled):
        return "fact"
    if kind == "goods" and role in ("fact", "when") and setup.goods.with_role("period"):
        times = [*setup.periods, *_TIMES_OF_DAY]
        named = {
            own
            for cell in set(filled)
            if key_of(cell) not in words.OPEN_TO_ALL
            for own in editing.periods_in(cell, times)
        }
        return "period" if named and named <= set(times) else role
    return role


def _column_for(setup: Setup, kind: str, title: str, cells: list[str], taken: list[Column]) -> Column:
    table, role = setup.table(kind), _role_with(setup, kind, title, cells)
    for column in table.columns:
        if words.heading(column.title) == words.heading(title):
            if column in taken:
                raise InputError(f"Two columns are headed {quoted(title)}. Give one of them another heading.")
            return column
    if role == "fact" or (found := table.with_role(role)) is None:
        return setup.add_column(kind, editing.check_text(title, "A heading"), role)
    if found in taken and role in NUMBER_ROLES:
        what = editing.role_in_words(setup, role)
        raise InputError(f"Both {found.title} and {title} could be {what}. Give one of them another heading.")
    if found in taken:
        return setup.add_column(kind, title)
    found.title = found.title if table.texts(found) else title
    return found


def paste(setup: Setup, kind: str, rows: Rows, has_headings: bool | None, *, replaces: bool = False) -> str:
    """If it `replaces`, the rows that are not among these are removed."""
    table, rows = setup.table(kind), _squared(rows)
    left_out = _titles_above(setup, kind, rows)
    rows = _squared(rows[len(left_out) :])
    if has_headings is None and not _known(setup, kind, rows[0]):
        first = listing([quoted(cell, 30) for cell in rows[0] if cell], 4)
        answers = {"yes": "It is a heading", "no": f"It is one of the {getattr(setup.words, kind)}"}
        raise Question(f"What is the first row, {first}?", "headings", answers)
    titles = [""] * len(rows[0]) if has_headings is False else [" ".join(own.split()) for own in rows.pop(0)]
    if rows and _TOTAL.fullmatch(words.heading(last := next(filter(None, rows[-1])))):
        left_out, rows = [*left_out, last], rows[:-1]
    if not rows:
        raise InputError("There are headings, but no rows below them.")
    name_places = _name_places(setup, kind, titles, rows)
    columns: dict[int, Column] = {}
    for place, title in enumerate(titles):
        if place not in name_places:
            taken = [table.columns[0], *columns.values()]
            columns[place] = _column_for(
                setup, kind, title or f"Column {letter(place)}", [row[place] for row in rows], taken
            )
    given = []
    for number, row in enumerate(rows, 1 + (has_headings is not False)):
        if not (name := " ".join(" ".join(row[place] for place in name_places).split())):
            raise InputError(f"Row {number} has no name. It begins with {quoted(next(filter(None, row)))}.")
        cells: Cells = {column.id: row[place] for place, column in columns.items()}
        for cell in filter(None, cells.values()):
            editing.check_text(cell, f"Row {number}", caps.CELL_LENGTH)
        given.append({table.columns[0].id: editing.check_text(name, f"Row {number}")} | cells)
    said = _merge(setup, kind, given, replaces)
    uses = [
        f"{quoted(own.title)} is taken as {editing.role_in_words(setup, own.role)}."
        for own in columns.values()
        if own.title != ROLES[kind].get(own.role, own.title)
    ]
    facts = [quoted(own.title) for own in columns.values() if own.role == "fact"]
    uses += [f"{listing(facts)} only count{'s' * (len(facts) == 1)} where a rule says so."] * bool(facts)
    return " ".join([said, *(f"The row {quoted(own)} is left out." for own in left_out), *uses])


def _merge(setup: Setup, kind: str, given: list[Cells], replaces: bool) -> str:
    table, before = setup.table(kind), set(setup.table(kind).rows)
    extra = table.with_role("period") or table.with_role("class")
    known: dict[str, list[int]] = {}
    for row, name in table.of_role("name").items():
        known.setdefault(key_of(name), []).append(row)
    counts = Counter(key_of(str(cells[table.columns[0].id])) for cells in given)
    matched, changed, new = set[int](), 0, list[int]()
    for cells in given:
        name = key_of(str(cells[table.columns[0].id]))
        rows, rest = _matches(setup, table, known.get(name, []), cells, extra, is_alone=counts[name] == 1)
        for row in rows:
            if row in matched:
                raise InputError(f"{quoted(table.labels()[row])} is there twice. Add something to tell the two apart.")
            matched.add(row)
            own = {key: cell for key, cell in cells.items() if key != (extra and extra.role == "period" and extra.id)}
            own = {key: cell for key, cell in own.items() if cell != table.text(row, table.column(key))}
            own.pop(table.columns[0].id, None)
            table.rows[row] = {key: cell for key, cell in (table.rows[row] | own).items() if cell}
            changed += bool(own)
        if rest is not None:
            new.append(setup.new_id())
            table.rows[new[-1]] = {key: cell for key, cell in rest.items() if cell}
    gone = editing.remove_rows(setup, kind, before - matched) if replaces and before - matched else ""
    if kind == "goods":
        editing.spread_over_periods(setup, new)
    added = len(table.rows.keys() - before)
    in_rows = f", in {added:,} rows: one for each period" * (added > len(new))
    said = [f"Added {setup.count_of(kind, len(new))}{in_rows}."] * bool(new)
    said += [f"Changed {changed:,} that {'was' if changed == 1 else 'were'} there already."] * bool(changed)
    return " ".join([*said, gone]).strip() or "All of them were there already."


def _matches(
    setup: Setup, table: Table, rows: list[int], cells: Cells, extra: Column | None, *, is_alone: bool
) -> tuple[list[int], Cells | None]:
    """Of the rows with this name, those that are meant. And the cells of a new row, if one is needed."""
    value = str(cells.get(extra.id, "")) if extra else ""
    if not rows or extra is None:
        return rows, None if rows else cells
    if extra.role == "period":
        periods = editing.periods_in(value, list(setup.sections())) if value else None
        meant = [row for row in rows if periods is None or table.text(row, extra) in periods]
        missing = [own for own in periods or () if own not in [table.text(row, extra) for row in rows]]
        return meant, cells | {extra.id: "; ".join(missing)} if missing else None
    if meant := [row for row in rows if key_of(table.text(row, extra)) == key_of(value)]:
        return meant, None
    if not value and len(rows) > 1:
        raise InputError(
            f"There are {len(rows)} called {table.text(rows[0], table.columns[0])}. Give the {extra.title} too."
        )
    return (rows, None) if is_alone and len(rows) == 1 else ([], cells)


def add_row(setup: Setup, kind: str, cells: Cells) -> tuple[int, str]:
    """Unlike a paste, it never changes a row that is there."""
    table = setup.table(kind)
    name = editing.check_text(cells.get(table.columns[0].id), "The name")
    row = setup.new_id()
    table.rows[row] = {key: editing.check_text(cell, name, caps.CELL_LENGTH) for key, cell in cells.items() if cell}
    if kind == "goods":
        editing.spread_over_periods(setup, [row])
    return row, f"Added {name}."
