"""Changes to the tables. Each says what it did, and the rules follow it."""

import contextlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import words
from lexnash.formats.tables.spelling import key_of
from lexnash.model import facts
from lexnash.web import caps
from lexnash.web.workspace.blanks import ROW_KEYS, Lookup, steps_in
from lexnash.web.workspace.rankers import follow
from lexnash.web.workspace.rulebook import Rulebook, columns_in, number_in
from lexnash.web.workspace.sentences import NAMING, text_of
from lexnash.web.workspace.setup import KINDS, NUMBER_ROLES, ROLES, Column, Rule, Setup, Table
from lexnash.web.workspace.statements import name_parts

#: What an option has alike in all its periods.
_ALIKE = ("name", "description")
_JOINT = re.compile(r"\s*(?:[;,+&/]| and )\s*")


def check_text(text: Any, place: str, most: int = caps.NAME_LENGTH) -> str:
    if not isinstance(text, str) or not text.strip() or len(text) > most:
        raise InputError(f"{place}: {quoted(text)} must be text of 1 to {most:,} characters.")
    if text.encode(errors="replace").decode() != text:
        raise InputError(f"{place}: {quoted(text)} is not valid Unicode.")
    return text


def checked_book(setup: Setup) -> Rulebook:
    """Raises InputError if the tables make no instance."""
    check_tables(setup)
    follow(setup)
    book = Rulebook(setup)
    book.stated  # noqa: B018
    return book


def check_tables(setup: Setup) -> None:
    """Raises InputError unless each row has a name of its own, and each number is one."""
    for kind, most in zip(KINDS, (caps.AGENTS, caps.GOODS)):
        table, noun = setup.table(kind), getattr(setup.words, kind)
        if len(table.rows) > most:
            raise InputError(f"There can be at most {most:,} {noun}.")
        if len(labels := table.labels()) < len(table.rows):
            raise InputError(f"Each of the {noun} needs a name.")
        for name, count in Counter(labels.values()).most_common(1):
            if count > 1:
                raise InputError(f"{quoted(name)} is there twice. Add something to the name, to tell the two apart.")
        for title, count in Counter(map(table.fact_title, table.fact_columns())).most_common(1):
            if count > 1:
                raise InputError(f"Two columns would be called {quoted(title)}. Give one of them another title.")
        for column in (column for column in table.columns if column.role in NUMBER_ROLES):
            for text, row in {text: row for row, text in table.texts(column).items()}.items():
                number_in(text, column.role, f"{column.title} of {labels[row]}")
    if (divider := setup.section_column) is not None:
        for row, cells in setup.goods.rows.items():
            if not (cell := cells.get(divider.id)) or (isinstance(cell, list) and len(cell) > 1):
                name = setup.goods.labels()[row]
                raise InputError(f"There is a ranking for each {divider.title}, so {quoted(name)} needs just one.")


def periods_in(text: str, known: list[str]) -> list[str]:
    """Those that a cell names. A blank, or a word such as "both", is all of them."""
    spelt = {key_of(period): period for period in known}
    if key_of(text) in spelt:
        return [spelt[key_of(text)]]
    if not text or key_of(text) in words.OPEN_TO_ALL:
        return known
    parts = [part for part in _JOINT.split(text) if part]
    if not all(key_of(part) in spelt for part in parts):  # "Mon, 3 May" is one period
        parts = [part.strip() for part in text.split(";") if part.strip()]
    return list(dict.fromkeys(spelt.get(key_of(part), part) for part in parts))


def _periods_named(setup: Setup, cells: dict[int, str], new_rows: set[int]) -> list[str]:
    """The first rows of a table may bring their own periods, in place of those that it started with."""
    if old := dict.fromkeys(text for row, text in cells.items() if row not in new_rows):
        return [own for own in setup.periods if own in old] + [own for own in old if own not in setup.periods]
    texts = [text for text in dict.fromkeys(cells.values()) if key_of(text) not in words.OPEN_TO_ALL]
    single = [*setup.periods, *(text for text in texts if not _JOINT.search(text))][::-1]
    named = list(dict.fromkeys(own for text in texts for own in periods_in(text, single)))
    return setup.periods if set(named) <= set(setup.periods) else named


def spread_over_periods(setup: Setup, rows: Iterable[int]) -> None:
    """An option has a row for each period in which it runs."""
    table, column = setup.goods, setup.goods.with_role("period")
    if column is None:
        return
    chosen = set(rows)
    known = _periods_named(setup, table.texts(column), chosen)
    spread = {}
    for row, cells in table.rows.items():
        periods = periods_in(table.text(row, column), known) if row in chosen else []
        spread[row] = cells | {column.id: periods[0]} if periods else cells
        spread |= {setup.new_id(): cells | {column.id: period} for period in periods[1:]}
    table.rows, setup.periods = spread, known


def set_cell(setup: Setup, kind: str, row: int, column: Column, text: str) -> str:
    table = setup.table(kind)
    label, old, rows = table.labels()[row], table.text(row, column), _rows_alike(setup, table, row, column)
    if text or column.role == "name":
        check_text(text, column.title, caps.NAME_LENGTH if column.role == "name" else caps.CELL_LENGTH)
    if column.role == "name":
        labels = table.labels()
        rename_in_cells(setup, kind, {each: text + labels[each].removeprefix(old) * (kind == "goods") for each in rows})
    for each in rows:
        table.rows[each] = {key: cell for key, cell in (table.rows[each] | {column.id: text}).items() if cell}
    if text and old not in table.texts(column).values():
        _rename_value(setup, column, old, text)
    if column.role == "period":
        spread_over_periods(setup, [row])
    where = f", in {len(rows)} rows" * (len(rows) > 1)
    if column.role == "name":
        return f"{old} is now called {text}{where}."
    return f"{column.title} of {label} is now {quoted(text) if text else 'blank'}{where}."


def _rows_alike(setup: Setup, table: Table, row: int, column: Column) -> list[int]:
    """Those that share this cell: an option's in its other periods, or a supervisor's limit."""
    key = table.columns[0] if column.role in _ALIKE and table.with_role("period") else None
    for rule in setup.rules:
        if rule.sentence == "group_limits" and rule.blanks["limit"] == column.id:
            key = table.column(rule.blanks["good"])
    if not (value := table.text(row, key)):
        return [row]
    own = [each for each, text in table.texts(key).items() if text == value]
    return [each for each in own if column.role == "fact" or table.text(each, column) == table.text(row, column)]


def _rename_value(setup: Setup, column: Column, old: str, new: str) -> None:
    """Only a word follows. A number in a rule means that number."""
    for chosen in (rule.blanks[key] for rule in setup.rules for key in rule.blanks.keys() & ROW_KEYS.keys()):
        for test in chosen.get("tests", ()) if not old.isdigit() else ():
            if test["column"] == column.id and "values" in test:
                test["values"] = list(dict.fromkeys(new if value == old else value for value in test["values"]))
    for step in (step for rule in setup.rules for step in steps_in(rule.blanks)):
        if step["by"] == column.id and step.get("value") == old:
            step["value"] = new


def rename_in_cells(setup: Setup, kind: str, renamed: Mapping[int, str | None]) -> None:
    """Where a rule reads these rows' names from the people's cells. With no new name, one is taken out."""
    for rule in (rule for rule in setup.rules if rule.sentence == "never_named" and kind == "agents"):
        labels, number = setup.agents.labels(), rule.blanks["good"]
        new_names = {key_of(labels[row]): name for row, name in renamed.items() if name}
        for row, text in setup.goods.texts(setup.goods.column(number)).items():
            if found := {part: new_names[key_of(part)] for part in name_parts(text) if key_of(part) in new_names}:
                pattern = rf"(?<!\w)(?:{'|'.join(map(re.escape, found))})(?!\w)"
                setup.goods.rows[row][number] = re.sub(pattern, lambda old, found=found: found[old[0]], text)  # type: ignore[misc]
    for rule in (rule for rule in setup.rules if NAMING.get(rule.sentence) == kind):
        book, column = Rulebook(setup), rule.blanks["agent"]
        named = book.facts.agents.get(book.title(column))
        for name, cell in named.cells.items() if named else ():
            with contextlib.suppress(InputError):  # the rule itself says that a name is unknown
                rows = [row for value in cell for row in book.rows_in_a_cell(kind, facts.shown(value), is_one=False)]
                if not renamed.keys().isdisjoint(rows):
                    cells = setup.agents.rows[book.ids["agents"][name]]
                    cells[column] = list(filter(None, (renamed.get(row, book.labels[kind][row]) for row in rows)))
                    if not cells[column]:
                        del cells[column]


def remove_rows(setup: Setup, kind: str, rows: Iterable[int]) -> str:
    """A rule that was about nothing else goes too. One that asks for at least some of them stays, and clashes."""
    table, lookup, gone = setup.table(kind), Lookup(setup), set(rows)
    names, dropped = [name for row, name in lookup.labels[kind].items() if row in gone], []
    rename_in_cells(setup, kind, dict.fromkeys(gone))
    for rule in list(setup.rules):
        for key in (key for key, own in ROW_KEYS.items() if own == kind):
            if not gone.isdisjoint(ids := rule.blanks.get(key, {}).get("ids", ())) and rule in setup.rules:
                if _is_left_empty(rule, key, rest := [row for row in ids if row not in gone]):
                    dropped.append(text_of(rule, lookup))
                    setup.rules.remove(rule)
                rule.blanks[key] = {"ids": rest}
    table.rows = {row: cells for row, cells in table.rows.items() if row not in gone}
    about_rules = f" So did {'this rule' if len(dropped) == 1 else 'these rules'}: {' '.join(dropped[:5])}" * bool(
        dropped
    )
    return f"{listing(names)} left the list.{about_rules}"


def _is_left_empty(rule: Rule, key: str, rest: list[int]) -> bool:
    if rule.sentence in ("together", "apart", "conflicts"):
        return len(rest) < 2
    asks_for_some = rule.sentence.startswith(("mix", "total")) and (
        rule.blanks.get("min") or rule.blanks.get("min_share")
    )
    return not rest and not (key == "agents" and asks_for_some)


def set_column(setup: Setup, kind: str, column: Column, title: str, role: str) -> str:
    table, said = setup.table(kind), []
    if check_text(title, "The column's title") != column.title:
        check_title(table, title, column)
        said.append(f"The column {column.title} is now called {title}.")
        column.title = title
    if role == "name" != column.role:
        return " ".join([*said, _take_names_from(setup, table, column)])
    if role != column.role:
        if column.role == "name" or role not in (*ROLES[kind], "fact"):
            raise InputError("The first column always has the names.")
        if role != "fact" and (other := table.with_role(role)) is not None:
            other.role = "fact"
            said.append(f"{other.title} is now only a fact.")
        column.role, column.is_fact = role, True
        said.append(f"{title} is now used as: {role_in_words(setup, role)}.")
        if role == "period":
            spread_over_periods(setup, table.rows)
    return " ".join(said)


def _take_names_from(setup: Setup, table: Table, column: Column) -> str:
    """The two columns trade their cells and titles."""
    if column is setup.section_column or any(column.id in columns_in(rule) for rule in setup.rules):
        raise InputError(f"The ballot or a rule uses the column {column.title}, so it cannot be the name.")
    first = table.columns[0]
    for row, cells in table.rows.items():
        cells[first.id], cells[column.id] = check_text(table.text(row, column), f"Each {column.title}"), cells[first.id]
    first.title, column.title, column.is_fact = column.title, first.title, True
    column.role = "fact"
    if table is setup.goods and not table.of_role("description"):
        for other in (own for own in table.columns if own.role == "description"):
            other.role = "fact"
        column.role = "description"
    return f"The names now come from {first.title}."


def add_column(setup: Setup, kind: str, title: str, role: str) -> str:
    check_title(table := setup.table(kind), check_text(title, "The column's title"))
    if len(table.columns) >= caps.COLUMNS:
        raise InputError(f"A table has at most {caps.COLUMNS:,} columns.")
    if role == "period" and table.rows:
        setup.periods = setup.periods or ["Period 1"]
    return f"Added the column {title}. {set_column(setup, kind, setup.add_column(kind, title), title, role)}".strip()


def check_title(table: Table, title: str, but: Column | None = None) -> None:
    if any(words.heading(own.title) == words.heading(title) for own in table.columns if own is not but):
        raise InputError(f"There is a column {quoted(title)} already.")


def role_in_words(setup: Setup, role: str) -> str:
    nouns = setup.words
    return {
        "fact": "a fact for rules and rosters",
        "name": "the name",
        "class": "the class, for slips and rosters",
        "email": "the e-mail address",
        "weights": "the share, such as 2, 1/3 or 25%",
        "sizes": "the seats that they take up",
        "min_goods": f"the fewest {nouns.goods} for them",
        "max_goods": f"the most {nouns.goods} for them",
        "description": "the description on the ballot",
        "copies": "the seats",
        "min_copies": "the smallest size",
        "period": "the period",
        "when": "when it is",
        "where": "where it is",
        "leader": "who leads it",
    }[role]


def remove_column(setup: Setup, kind: str, column: Column) -> str:
    table = setup.table(kind)
    if column.role == "name" or (column is setup.section_column and table.rows):
        raise InputError(f"The ballots need the column {column.title}.")
    for rule in (rule for rule in setup.rules if column.id in columns_in(rule)):
        raise InputError(f"A rule uses the column {column.title}. Remove it first: {text_of(rule, Lookup(setup))}")
    table.columns.remove(column)
    for cells in table.rows.values():
        cells.pop(column.id, None)
    return f"The column {column.title} was removed."


def set_periods(setup: Setup, names: list[str]) -> str:
    """Rename them in their order. One with a blank name goes, and each further one gets a copy of every option."""
    table, column, sections = setup.goods, setup.goods.with_role("period"), setup.sections()
    kept = [check_text(name, "A period") for name in names if name]
    if column is None or not kept or len(names) < len(sections):
        raise InputError("There must be at least one period.")
    if len(set(map(key_of, kept))) < len(kept):
        raise InputError("Two periods have the same name.")
    said, firsts = (
        [f"The periods are {listing(kept, 20)}."],
        {name: table.rows[row] for row, name in table.of_role("name").items()},
    )
    if gone := [row for rows, name in zip(sections.values(), names) if not name for row in rows]:
        said.append(remove_rows(setup, "goods", gone))
    for (old, rows), name in ((own, name) for own, name in zip(sections.items(), names) if name):
        for row in rows:
            table.rows[row][column.id] = name
        if old not in names:
            _rename_value(setup, column, old, name)
    for name in filter(None, names[len(sections) :] if sections else ()):
        table.rows |= {setup.new_id(): cells | {column.id: name} for cells in firsts.values()}
        said.append(f"{name} has every {setup.words.good}. Remove the rows of those that do not run then.")
    setup.periods = kept
    return " ".join(said)
