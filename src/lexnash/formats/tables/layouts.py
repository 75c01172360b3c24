"""Choose the sheet and its layout, and make the instance."""

from lexnash.errors import InputError, listing, quoted, suggestion
from lexnash.formats.options import Notes, ReadOptions
from lexnash.formats.tables import choices, grid, rosters, words
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.people import People
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.table import Table
from lexnash.model.instance import Instance


def read_sheets(sheets: list[Sheet], options: ReadOptions, notes: Notes) -> tuple[Instance, dict[str, Sheet]]:
    """Return the instance, and the sheets "agents" and "goods" where the workbook has them."""
    side = {kind: sheet for sheet in sheets if len(sheets) > 1 and (kind := rosters.kind_of(sheet))}
    candidates = [sheet for sheet in sheets if not rosters.kind_of(sheet) and not sheet.is_hidden] or sheets[:1]
    if options.sheet is not None:
        candidates = [_chosen(sheets, str(options.sheet))]
    readable, errors = [], []
    for sheet in candidates:
        own = Notes()
        try:
            readable.append((sheet, _read_sheet(sheet, options, own), own))
        except InputError as error:
            errors.append((sheet, error))
    if readable:
        sheet, instance, own = readable[0]
        # A larger sheet that cannot be read is more likely the answers than a smaller one that can.
        errors = [(other, cause) for other, cause in errors if _size(other) > _size(sheet) and len(other.rows[0]) > 1]
    if errors:
        sheet, cause = max(errors, key=lambda failed: _size(failed[0]))
        if len(sheets) == 1:
            raise cause
        raise InputError(f"sheet {quoted(sheet.name)}: {cause}\nTo read another sheet, give --sheet.")
    if len(readable) > 1:
        others = listing([quoted(other.name) for other, _, _ in readable[1:]])
        notes.warn(f"the sheet {quoted(sheet.name)} was read, not {others}. To choose, give --sheet.")
    notes.layout, notes.ignored = own.layout, own.ignored
    notes.how += own.how + [f"sheet {quoted(sheet.name)}"] * (len(sheets) > 1)
    notes.warnings += own.warnings
    return instance, {kind: other for kind, other in side.items() if other is not sheet}


def _size(sheet: Sheet) -> int:
    return len(sheet.rows) * len(sheet.rows[0])


def _chosen(sheets: list[Sheet], name: str) -> Sheet:
    for wanted in (lambda _, sheet: words.fold(sheet.name) == words.fold(name), lambda number, _: str(number) == name):
        for number, sheet in enumerate(sheets, 1):
            if wanted(number, sheet):
                return sheet
    names = [sheet.name for sheet in sheets if sheet.name]
    hint = suggestion(name, names) or (f" The sheets are {listing(list(map(quoted, names)))}." if names else "")
    raise InputError(f"--sheet: there is no sheet {quoted(name)} with anything in it.{hint}")


def _read_sheet(sheet: Sheet, options: ReadOptions, notes: Notes) -> Instance:
    table = Table(sheet, options, notes)
    _check_headings(table)
    people = People(table)
    layout = options.layout
    extras = table.claim(
        c for c in table.headed(words.WEIGHT, words.MAX_GOODS) if c.mostly(is_numeral) and not options.transpose
    )
    if options.transpose and (supply := table.headed(words.COPIES)):
        raise InputError(f"{supply[0].label} is no good. Give seats in a table of their own, with --goods.")
    is_open = layout is None and options.scale is None and not options.transpose
    if layout not in ("choices", "list") and not options.transpose and (pair := grid.long_columns(table, people)):
        goods, valuations = grid.read_long(table, people, *pair)
    elif (is_open or layout == "choices") and (columns := choices.choice_columns(table)):
        goods, valuations = choices.read_choices(table, people, columns)
    elif (is_open or layout == "list") and (column := choices.list_column(table)):
        goods, valuations = choices.read_list(table, people, column)
    elif layout in ("long", "choices", "list"):
        needs = {"long": "columns of agents, goods, and ranks or values"}.get(layout, "a column that names goods")
        raise InputError(f"the layout {layout} needs {needs}. Leave other columns out with --ignore.")
    else:
        for agent in people.agents:
            if words.COPIES.fullmatch(words.heading(agent)):
                raise InputError(f"{quoted(agent)} is no agent. Give seats in a table of their own, with --goods.")
        goods, valuations = grid.read_grid(table, people)
    table.set_aside(table.columns)
    for agent, valuation in zip(people.agents, valuations):
        if not len(valuation.order):
            notes.warn(f"{quoted(agent)} ranked nothing, and will be left unserved.")
    rules = {}
    for column in extras:
        key = "weights" if column.is_headed(words.WEIGHT) else "max_goods"
        rules[key] = rosters.numbers_in(table, column, dict(zip(people.agents, people.counting_rows)), key)
        notes.how.append(f"{key.replace('_', ' ')} from {column.label}")
    return Instance(people.agents, goods, valuations, **rules)


def _check_headings(table: Table) -> None:
    """A first row of numbers is an answer, unless it plainly numbers the goods."""
    if len(table.columns) < 2 or table.options.transpose or table.options.name_column:
        return
    first, titles = table.columns[0], [column.title for column in table.columns[1:]]
    if all(not title or grid.is_number_mark(title) for title in titles) and not all(map(words.rank_in_cell, titles)):
        is_corner = not first.title or first.is_headed(words.NAME, words.PERSONAL_ID, words.EMAIL, words.BOOKKEEPING)
        if not is_corner:
            raise InputError(
                f"the first row ({quoted(first.title)}, {quoted(titles[0])}, …) looks like an answer. Add a row "
                'of headings above it: "Name", then the goods. If it is the headings, give --name-column A.'
            )
