"""Find the columns that say whose answer a row is."""

from lexnash.formats.doubts import NO_NAMES, Doubt, Remedy
from lexnash.formats.tables import evidence, lists, ordinals, words
from lexnash.formats.tables.evidence import Column
from lexnash.formats.tables.table import Table

_OF_PEOPLE = (words.NAME, words.PERSONAL_ID)


def _usable(table: Table, columns: list[Column]) -> list[Column]:
    """A form that was anonymous has a column of names that says so in every row."""
    is_crowd = len(table.sheet.rows) > 3
    return [
        c
        for c in columns
        if any(words.fold(cell) not in words.NOBODY for cell in c.distinct)
        and (len(c.distinct) > 1 or not is_crowd or c.is_headed(words.NAME))
    ]


def names_by_heading(table: Table) -> list[Column] | None:
    """None if neither an option nor a heading says."""
    if (given := table.options.name_column) is not None:
        if not isinstance(given, str):
            return table.listed(given, "--name-column")
        if given.casefold() == "none" and not any(column.heading == "none" for column in table.columns):
            return []
        found = table.called(given, "--name-column")
        return found if {",", ":"} & set(given) else found[:1]
    if table.options.transpose:
        return table.columns[:1]
    corner = table.columns[0].title
    if "\\" in corner and any(own.fullmatch(words.heading(words.corner(corner))) for own in _OF_PEOPLE):
        return table.columns[:1]
    usable = _usable(table, table.columns)
    first, middle, last = (
        [c for c in usable if c.is_headed(part)][:1] for part in (words.FIRST_NAME, words.MIDDLE_NAME, words.LAST_NAME)
    )
    middle = middle or table.headed(words.MIDDLE_NAME)[:1]
    exact = [c for c in usable if c.is_headed(words.NAME) and (c is table.columns[0] or not c.is_numeric)]
    exact.sort(
        key=lambda column: (
            not words.NAME_LIKE.search(column.heading),
            2 * len(column.sample) < min(30, len(column.cells)),
        )
    )
    if last and (first or exact):
        return (first or exact[:1]) + middle + last
    if first and exact:  # "Vorname" and "Name"
        return first + middle + exact[:1]
    loose = [
        c for c in usable if words.NAME_LIKE.search(c.heading) and not words.GOOD.search(c.heading) and not c.is_numeric
    ]
    loose = [
        c
        for c in loose
        if not ordinals.choice_in_heading(c.title) and not c.mostly(evidence.is_address) and "user" not in c.heading
    ]
    return (exact or first or last or loose)[:1] or None


def names_by_cells(table: Table, taken: set[int], identities: list[Column]) -> list[Column]:
    """A column of text that is nearly unique, with its neighbours if they are further parts of a name."""
    usable = [c for c in _usable(table, table.columns) if c.index not in taken and not c.is_headed(words.BOOKKEEPING)]
    known = set(identities)
    texts = [c for c in usable if c not in known and not c.is_numeric and words.split_question(c.title)[0] is None]
    texts = [
        c
        for c in texts
        if not words.COMMENT.search(c.heading)
        and (not lists.holds_lists(c) or (c.uniqueness > 0.9 and c is not usable[-1]))
    ]
    texts = [c for c in texts if not words.RANKS.search(c.heading) and c.mostly(lambda cell: len(cell) < 60)]
    likely = [c for c in texts if c.uniqueness > 0.6 and not c.mostly(lambda cell: cell[:1].isdigit())]
    owners = _usable(table, identities)
    if owners:  # then a column with the words of its neighbours is one more answer
        likely = [
            c for c in likely if not evidence.shares_words(c, [other for other in texts[:4] if other is not c][:3])
        ]
    elif not likely and texts and texts[0] is table.columns[0]:
        likely = texts[:1] if len(texts[0].distinct) > 1 or len(texts[0].cells) == 1 else []
    if likely and not (identities and likely[0].index > min(taken, default=10**9)):
        if likely[0].is_headed(words.GOOD):
            raise Doubt(
                f"a column is headed {likely[0].label}, so the rows may be goods.",
                Remedy("each row is a good", {"transpose": True}),
                Remedy("each row is a person", {"name_column": table.reference(likely[0])}),
            )
        return _with_other_parts(likely[0], texts)
    numbered = [
        c
        for c in table.columns[:1]
        if c.index not in taken and (c.is_headed(words.BOOKKEEPING) or not c.title or c.is_serial)
    ]
    numbered = [c for c in numbered if c.title or not table.options.no_headings]
    if found := [c for c in owners if c.uniqueness > 0.5] or numbered or owners:
        return found[:1]
    _ask_about_a_first_column_of_numbers(table, taken)
    return [c for c in usable[:1] if taken and c.uniqueness > 0.9 and c.index < min(taken)]


def _with_other_parts(column: Column, texts: list[Column]) -> list[Column]:
    def is_a_word(cell: str) -> bool:
        return cell.replace("-", "").replace("'", "").isalpha()

    near = [
        c
        for c in texts
        if abs(c.index - column.index) == 1 and c.mostly(is_a_word) and all(c.cells[:30]) and c.uniqueness > 0.4
    ]
    return sorted([column, *near[-1:]], key=lambda each: each.index) if column.mostly(is_a_word) else [column]


def _ask_about_a_first_column_of_numbers(table: Table, taken: set[int]) -> None:
    first = table.columns[0]
    is_doubtful = (
        first.is_numeric and not taken and first.uniqueness == 1 and words.split_question(first.title)[0] is None
    )
    if (
        is_doubtful
        and table.options.columns is None
        and not (len(first.cells) > 1 and evidence.are_rankings(table.columns))
    ):
        raise Doubt(
            f"the first column, {first.label}, could say who answered, or be part of the answer.",
            Remedy(f"{first.label} says who answered", {"name_column": table.reference(first)}),
            NO_NAMES,
        )
