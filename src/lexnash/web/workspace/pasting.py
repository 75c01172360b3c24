"""Rows that are pasted or uploaded, into a table. A known name gets the new cells, and any other a new row."""

from collections import Counter

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of
from lexnash.web import caps
from lexnash.web.workspace import editing
from lexnash.web.workspace.arranging import Arrangement
from lexnash.web.workspace.setup import NUMBER_ROLES, ROLES, Cells, Column, Setup, Table


class Question(InputError):
    """A form must be sent again with one of the `answers`, which are value → label, in the field `name`."""

    def __init__(self, message: str, name: str, answers: dict[str, str]) -> None:
        super().__init__(message)
        self.name, self.answers = name, answers


def _column_for(setup: Setup, kind: str, title: str, role: str, taken: list[Column], *, is_chosen: bool) -> Column:
    table = setup.table(kind)
    for column in table.columns:
        if words.heading(column.title) == words.heading(title):
            if column in taken:
                raise InputError(f"Two columns are headed {quoted(title)}. Give one of them another heading.")
            if is_chosen and column.role != role:
                editing.set_column(setup, kind, column, column.title, role)
            return column
    if role == "fact" or (found := table.with_role(role)) is None:
        return setup.add_column(kind, editing.check_text(title, "A heading"), role)
    if found in taken and role in NUMBER_ROLES:
        what = editing.role_in_words(setup, role)
        raise InputError(f"Both {found.title} and {title} could be {what}. Choose another role for one of them.")
    if found in taken:
        return setup.add_column(kind, title)
    found.title = found.title if table.texts(found) else title
    return found


def paste(setup: Setup, kind: str, found: Arrangement, *, replaces: bool = False) -> str:
    """If it `replaces`, the rows that are not among these are removed."""
    table = setup.table(kind)
    if found.is_unsure:
        first = listing([quoted(cell, 30) for cell in found.rows[found.row_roles.index("headings")] if cell], 4)
        answers = {"yes": "It is a heading", "no": f"It is one of the {getattr(setup.words, kind)}"}
        raise Question(f"What is the first row, {first}?", "headings", answers)
    rows = {k: row for k, (row, role) in enumerate(zip(found.rows, found.row_roles), 1) if role == "answer"}
    left_out = [next(filter(None, row)) for row, role in zip(found.rows, found.row_roles) if role == "unread"]
    if not rows:
        raise InputError("There are headings, but no rows below them.")
    if not found.names:
        raise InputError('No column is headed "Name". Choose the column of names.')
    columns: dict[int, Column] = {}
    for place, (title, role) in enumerate(zip(found.titles, found.column_roles)):
        if role not in ("name", "unread") and (title or any(row[place] for row in rows.values())):
            taken, is_chosen = [table.columns[0], *columns.values()], place in found.chosen
            columns[place] = _column_for(
                setup, kind, title or f"Column {letter(place)}", role, taken, is_chosen=is_chosen
            )
    given = []
    for number, row in rows.items():
        if not (name := found.name_in(row)):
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
