"""Give each column a role, from the evidence of its cells and then of its heading. Doubt is an error."""

import re
from dataclasses import replace

from lexnash.errors import InputError, listing, quoted
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.formats.tables import choices, evidence, grid, listings, lists, long, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.names import names_by_cells, names_by_heading
from lexnash.formats.tables.numerals import is_numeral
from lexnash.formats.tables.plan import Plan, Question
from lexnash.formats.tables.spelling import key_of
from lexnash.formats.tables.table import Table

_MOST_OFFERED = 6  # questions
_NUMBER = re.compile(r"[A-Za-z]{0,3}\d{5,}")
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
    table.set_aside([column for column in table.of_priority if column in table.columns], "it gives the priority")
    if options.transpose and (supply := table.headed(words.COPIES)):
        raise InputError(f"{supply[0].label} is no good. Give seats in a table of their own, with --goods.")
    names, questions = _questions(table, chosen, names, identities)
    plan.questions = [grid.told_apart(table, question) for question in _as_one(table, questions)]
    plan.names = [column.index for column in table.claim(names, "name")]
    table.claim(table.all_columns[index] for question in plan.questions for index in question.columns)
    for question in plan.questions:
        for place, index in enumerate(question.columns):
            plan.roles[index] = _role(question, place, len(plan.questions) > 1)
    if names and not identities:
        identities = table.claim([column for column in table.columns[:3] if _is_a_personal_number(column, table)][:1])
        plan.identities = [column.index for column in identities]
    _find_periods(table, names or identities[:1])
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
    table.set_aside(own, f"it is {table.tool.name}'s own")
    parts = (words.NAME, words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME, words.TIME)
    table.set_aside(
        [
            c
            for c in table.headed(*parts)
            if c not in names and not c.is_numeric and (c.uniqueness > 0.6 or not c.distinct)
        ]
    )
    return identities


def _is_a_personal_number(column: Column, table: Table) -> bool:
    """Long, and nearly unique. A form numbers its responses too, but in the order of time."""
    is_counter = bool(table.plan.times) and column.sample == sorted(column.sample)
    is_long = all(_NUMBER.fullmatch(cell) and len(cell) == len(column.sample[0]) for cell in column.sample)
    is_named = column.heading == "id" and not table.plan.times and not column.is_numeric
    return bool(column.sample) and (is_long or is_named) and column.uniqueness > 0.8 and not is_counter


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
        questions = listings.list_questions(table, chosen or table.columns)
    rest = chosen or table.columns
    if layout == "long" and len(rest) == 1:
        questions = [Question("list", rest[0].title, (rest[0].index,))]
    if len(rest) == 1 and names and layout in ("long", "ticks"):
        table.plan.is_row_for_each_good = layout == "long" or not lists.holds_lists(rest[0])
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


def _as_one(table: Table, questions: list[Question]) -> list[Question]:
    """A form with branches asks each class on its own. Where nobody answered two questions, they are one."""
    if len(questions) < 2 or table.options.periods or len({question.layout for question in questions}) > 1:
        return questions
    answered = [map(any, zip(*(table.all_columns[k].cells for k in question.columns))) for question in questions]
    if max(map(sum, zip(*answered))) > 1:
        return questions
    columns = tuple(index for question in questions for index in question.columns)
    labels = tuple(label for question in questions for label in question.labels)
    return [replace(questions[0], columns=columns, labels=labels)]


def _joined(table: Table, questions: list[Question]) -> list[Remedy]:
    """Grids may be the parts of one. Lists of the same goods, as under "Best" and "Fine", may be its steps."""
    if all(question.layout == "grid" for question in questions):
        span = table.span([table.all_columns[index] for question in questions for index in question.columns])
        return [Remedy("they are parts of one ranking", {"columns": span})]
    columns = [table.all_columns[own.columns[0]] for own in questions if own.layout == "list"]
    columns = [column for column in columns if not words.REFUSED.search(column.heading)]
    return [listings.as_steps(table, columns)] if len(columns) > 1 and listings.share_goods(columns) else []


def _find_periods(table: Table, names: list[Column]) -> None:
    """Several questions need --periods. With it and one question, a column must tell each person's rows apart."""
    plan, questions = table.plan, table.plan.questions
    if len(questions) > 1 and not table.options.periods:
        spans = [table.span([table.all_columns[k] for k in question.columns]) for question in questions]
        shown = [
            f"{quoted(q.title)} ({own})" if q.title and q.title != own else own for q, own in zip(questions, spans)
        ]
        layout = {"layout": "choices"} if all(own.layout == "choices" for own in questions) else {}
        raise Doubt(
            f"there are several questions: {listing(shown)}.",
            Remedy("everyone gets one good from each", {"periods": True}),
            *_joined(table, questions),
            *(
                Remedy(f"only {title} counts", {"columns": own} | layout)
                for title, own in zip(shown[:_MOST_OFFERED], spans)
            ),
            topic="columns",
        )
    if len(questions) > 1 or not table.options.periods:
        return
    people = long.people_of(names) if names else []
    is_long = questions[0].layout == "long"
    keys = list(zip(people, table.all_columns[questions[0].columns[0]].cells)) if is_long else people
    full, distinct = [column for column in table.columns if all(column.cells)], len(set(keys))
    apart = [c for c in full if len(set(zip(keys, c.cells))) - distinct >= 0.8 * (len(keys) - distinct) > 0]
    apart = apart or [c for c in full if is_long and len(set(zip(people, c.cells))) > len(set(people))]
    if not apart:
        raise InputError("--periods needs several ranking questions, or a column that tells a person's rows apart.")
    plan.period = table.claim([min(apart, key=lambda each: len(each.distinct))], "the period")[0].index
