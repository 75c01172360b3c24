"""Give each column a role, from the evidence of its cells and then of its heading. Doubt is an error."""

import re
from collections import Counter

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.tables import choices, evidence, grid, long, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.names import names_by_cells, names_by_heading
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.plan import Plan, Question
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of
from lexnash.formats.tables.table import Table, letters_of

_MOST_POINTED_OUT = 20  # questions, and unread columns beside each
_RULES = {"weights": words.WEIGHT, "max_goods": words.MAX_GOODS, "min_goods": words.MIN_GOODS}


def make_plan(table: Table) -> Plan:
    plan, options, chosen = table.plan, table.options, table.chosen()
    table.claim(chosen or ())
    names = names_by_heading(table) if table.columns or options.name_column else []
    identities = _set_aside_records(table, names or [])
    table.claim(names or (), "name")
    table.set_aside(_about_company(table, names or []))
    for key, pattern in _RULES.items() if not options.transpose else ():
        for column in table.claim(
            [c for c in table.headed(pattern) if c.mostly(is_numeral)][:1], key.replace("_", " ")
        ):
            plan.rules[key] = column.index
    if options.transpose and (supply := table.headed(words.COPIES)):
        raise InputError(f"{supply[0].label} is no good. Give seats in a table of their own, with --goods.")
    names, plan.questions = _questions(table, chosen, names, identities)
    plan.names = [column.index for column in table.claim(names, "name")]
    table.claim(table.all_columns[index] for question in plan.questions for index in question.columns)
    for question in plan.questions:
        for place, index in enumerate(question.columns):
            plan.roles[index] = _role(question, place, len(plan.questions) > 1)
    _find_periods(table, names or identities[:1])
    _point_out_unread_choices(table)
    table.set_aside([column for column in identities if column not in names], "it tells namesakes apart")
    table.set_aside(table.columns)
    return plan


def _set_aside_records(table: Table, names: list[Column]) -> list[Column]:
    """Times, addresses and a tool's own columns are never goods. Returns those that tell namesakes apart."""
    free = [c for c in table.columns if c not in names and ordinals.choice_in_heading(c.title) is None]
    stamps = [c for c in free if c.mostly(evidence.is_stamp)]
    if len(stamps) < 40:  # those that recur are goods
        stamps = [c for c in stamps if c.uniqueness > 0.6 or c.is_headed(words.TIME) or c is table.columns[0]]
        stamps = [
            c
            for c in stamps
            if not evidence.shares_words(c, [o for o in free if o is not c and abs(o.index - c.index) < 3])
            or c.is_headed(words.TIME)
            or c in table.of_the_tool()
        ]
    identities = [
        c for c in free if c.mostly(evidence.is_address) or (words.EMAIL.search(c.heading) and not c.is_numeric)
    ]
    taken = {*identities, *table.of_the_tool()}
    identities += [c for c in free if c.is_headed(words.PERSONAL_ID) and c not in taken]
    table.plan.times, table.plan.identities = [c.index for c in stamps], [c.index for c in identities]
    table.claim(identities)
    table.set_aside(stamps, "the time of the answer")
    own = [
        column
        for column in table.of_the_tool()
        if column not in names and (names or column is not table.columns[0] or not column.is_serial)
    ]
    table.set_aside(own, f"it is {table.tool}'s own")
    parts = (words.NAME, words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME, words.TIME)
    table.set_aside(
        [
            c
            for c in table.headed(*parts)
            if c not in names and not c.is_numeric and (c.uniqueness > 0.6 or not c.distinct)
        ]
    )
    return identities


def _about_company(table: Table, names: list[Column]) -> list[Column]:
    """The columns in which people name each other, unless those are all that they were asked."""
    people = {key_of(" ".join(parts)) for parts in zip(*(column.cells[: 10 * evidence.SAMPLE] for column in names))}

    def names_people(cell: str) -> bool:
        return any(key_of(part) in people for part in (cell, *re.split(r"[;,\n&]| and ", cell)))

    found = [
        column
        for column in table.columns[0 if names else 1 :]
        if words.COMPANY.search(column.heading)
        and column.distinct
        and (column.mostly(names_people) or (words.FRIENDS.search(column.heading) and column.uniqueness > 0.2))
        and not column.mostly(evidence.mark_test(table.options.scale, table.options.unwanted))
    ]
    rest = [column for column in table.columns if column not in found]
    is_asked = any(ordinals.choice_in_heading(column.title) is not None for column in found)
    has_others = any(ordinals.choice_in_heading(c.title) is not None or c.mostly(evidence.is_number_mark) for c in rest)
    return found if rest and (has_others or not is_asked) else []


def _questions(
    table: Table, chosen: list[Column] | None, names: list[Column] | None, identities: list[Column]
) -> tuple[list[Column], list[Question]]:
    options, layout = table.options, table.options.layout
    is_open = layout is None and options.scale is None and not options.transpose
    if layout not in ("choices", "list", "ticks") and not options.transpose and names != []:
        known = names or [column for column in identities[:1] if column.uniqueness < 0.7 and len(column.distinct) > 1]
        if found := long.long_question(table, chosen or table.columns, known):
            return found[0], [found[1]]
    questions: list[Question] = []
    if is_open or layout == "choices":
        unnamed = table.columns[:1] if names is None and not chosen and _is_first_a_name(table) else []
        questions = choices.choice_questions(
            table, [column for column in chosen or table.columns if column not in unnamed]
        )
    if names is None:
        taken = {index for question in questions for index in question.columns} | {c.index for c in chosen or ()}
        names = table.claim(names_by_cells(table, taken, identities) if table.columns else identities[:1])
    if names and not chosen and not questions:
        _set_aside_counters(table, names[0])
    if not questions and (is_open or layout in ("list", "ticks")):
        questions = choices.list_questions(table, chosen or table.columns)
    if not questions and layout in ("long", "choices", "list", "ticks"):
        needs = {"long": "columns of agents, goods, and ranks or values"}.get(layout, "a column that names goods")
        raise InputError(f"the layout {layout} needs {needs}. Name them with --columns.")
    return names, questions or grid.grid_questions(table, chosen or table.columns)


def _set_aside_counters(table: Table, name: Column) -> None:
    before = [c for c in table.columns if c.index < name.index and (c.is_serial or not c.title)]
    counters = [column for column in before if column.is_numeric and column.uniqueness == 1]
    if counters and not evidence.are_rankings([column for column in table.columns if column.is_numeric]):
        table.set_aside(counters, "it counts the rows")


def _is_first_a_name(table: Table) -> bool:
    first = table.columns[0] if table.columns else None
    is_unique = first is not None and first.uniqueness == 1 and ordinals.choice_in_heading(first.title) is None
    return bool(
        first
        and is_unique
        and not ordinals.split(first.title)[0]
        and not evidence.shares_words(first, table.columns[1:8])
    )


def _role(question: Question, place: int, has_rivals: bool) -> str:
    if question.layout == "long":
        return ("goods", "ranks or values")[place]
    label = question.labels[place] if question.labels else ""
    role = {"grid": f"the good {label}", "choices": f"choice {label}", "list": "a ranking", "ticks": "ticked goods"}[
        question.layout
    ]
    return f"{role}, in {question.title}" if has_rivals and question.title else role


def _find_periods(table: Table, names: list[Column]) -> None:
    """Several questions, or several rows of one person that a column tells apart, need --periods."""
    plan, options = table.plan, table.options
    if len(plan.questions) > 1 and not options.periods:
        places = [letters_of(map(table.all_columns.__getitem__, question.columns)) for question in plan.questions]
        shown = [
            f"{quoted(q.title)} ({own})" if q.title and q.title != own else own
            for q, own in zip(plan.questions, places)
        ]
        raise InputError(
            f"there are several questions: {listing(shown)}.\nTo give everyone one good from each, pass --periods. "
            f"To read one alone, give --columns {places[0]} or leave the others out with --ignore."
        )
    if len(plan.questions) > 1:
        return
    people = long.people_of(names) if names else []
    keys = (
        list(zip(people, table.all_columns[plan.questions[0].columns[0]].cells))
        if plan.questions[0].layout == "long"
        else people
    )
    distinct = len(set(keys))
    repeats = len(keys) - distinct
    apart = [
        c
        for c in table.columns
        if len(set(zip(keys, c.cells))) - distinct >= 0.8 * repeats > 0
        and (c.uniqueness <= 0.5 or options.periods)
        and all(c.cells)
    ]
    if options.periods and plan.questions[0].layout == "long":
        apart = apart or [
            c for c in table.columns if len(set(zip(people, c.cells))) > len(set(people)) and all(c.cells)
        ]
    if apart and (options.periods or (repeats > 1 and 4 * repeats >= len(keys))):
        column = min(apart, key=lambda each: len(each.distinct))
        if not options.periods:
            raise InputError(
                f"people have several rows, told apart by {column.label}.\n"
                f"If each of its values is a period, pass --periods. "
                f"If only the last row counts, give --ignore {letter(column.index)}."
            )
        plan.period = table.claim([column], "the period")[0].index
    elif options.periods:
        raise InputError("--periods needs several ranking questions, or a column that tells a person's rows apart.")
    elif (
        repeats > 2
        and 5 * repeats >= 2 * len(keys)
        and not (options.name_column or options.ignore or plan.times or plan.identities)
    ):
        name, count = Counter(people).most_common(1)[0]
        raise InputError(
            f"{quoted(' '.join(name))} has {count} rows, and so {repeats} of {len(keys)} rows would be dropped "
            f"as earlier answers.\n"
            f"If that is right, give --name-column {letter(names[0].index)}. Otherwise name another column, or none."
        )


def _point_out_unread_choices(table: Table) -> None:
    """A heading worded otherwise, such as "Backup", must not be dropped unnoticed."""
    questions = [question for question in table.plan.questions if question.layout == "choices"]
    if not questions or table.options.columns is not None:
        return
    texts = [column for column in table.columns if not column.mostly(evidence.is_number_mark)]
    for question in questions[:_MOST_POINTED_OUT]:
        own = [table.all_columns[index] for index in question.columns]
        known = evidence.vocabulary(own)
        for column in [column for column in texts if evidence.uses_words(column, known)][:_MOST_POINTED_OUT]:
            advice = f"--columns {letters_of([*own, column])}"
            table.notes.warn(
                f"column {column.label} names goods but is ignored. To count it as the next choice, give {advice}."
            )
