"""Turn the columns that are no preferences into facts."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from lexnash.errors import listing, quoted
from lexnash.formats import dates
from lexnash.formats.options import Notes
from lexnash.formats.tables import evidence, fact_cells, words
from lexnash.formats.tables.fact_cells import Cells
from lexnash.formats.tables.sheet import letter
from lexnash.formats.tables.spelling import key_of, likely_typos
from lexnash.model.facts import Column, Facts, Value
from lexnash.model.instance import Instance

_BLANKS = frozenset(["-", "--", "–", "—", "n/a", "(blank)"])
_FEW_VALUES = 30
_MANY_VALUES = 2000  # a column with more is no set of classes, years or skills
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-. ][A-Za-z]{3}|[A-Za-z]{3}[-. ]\d\d?")


@dataclass(eq=False)
class TextColumn:
    """`cells` goes by name. One that `is_record` is about the answer or is read as a rule, and suits no roster."""

    kind: str
    title: str
    cells: Mapping[str, str]
    separator: str
    is_record: bool = False
    remarks: list[str] = field(default_factory=list)  # they matter only if a rule uses the column

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.cells.values())

    @cached_property
    def texts(self) -> list[str]:
        return [text for text in self.counts if len(text) > 7 or words.fold(text) not in _BLANKS]

    @cached_property
    def keys(self) -> set[str]:
        return set(map(key_of, self.texts)) if len(self.texts) < _MANY_VALUES else set()


def titles_of(columns: Iterable[evidence.Column]) -> dict[evidence.Column, str]:
    """Each has a title of its own, on one line."""
    titles = {column: " ".join(column.title.split()) for column in columns}
    counts = Counter(titles.values())
    return {
        column: title if title and counts[title] == 1 else f"{title or 'Column'} ({letter(column.index)})"
        for column, title in titles.items()
    }


def with_facts(instance: Instance, columns: Sequence[TextColumn], decimal: str | None, notes: Notes) -> Instance:
    """The table of agents overrides the answers. A column of the goods is read beside the agents' that it answers."""
    if not columns:
        return instance
    reader = _Reader(instance, columns, decimal)
    found: dict[tuple[str, str], Column] = {}
    for column in sorted(_joined(columns, notes), key=lambda each: each.kind):
        cells = reader.cells(column, [own for own in found.values() if own.kind != column.kind])
        typed = {name: cell for name, text in column.cells.items() if (cell := cells.get(text))}
        found[column.kind, column.title] = Column(column.title, column.kind, typed)
        notes.remarks[column.kind, column.title] = column.remarks
        instance.source.unlisted |= {(column.kind, column.title)} if column.is_record else set()
    return instance.with_rules(facts=Facts.of(found.values()))


def _joined(columns: Sequence[TextColumn], notes: Notes) -> list[TextColumn]:
    found: dict[tuple[str, str], TextColumn] = {}
    for column in columns:
        if (old := found.get(key := (column.kind, words.heading(column.title)))) is not None:
            both = (name for name in column.cells if name in old.cells)
            if differing := [name for name in both if key_of(old.cells[name]) != key_of(column.cells[name])]:
                where = f"in the table of {column.kind}, which counts"
                notes.warn(f"the {quoted(column.title)} of {listing(differing)} is not the same {where}.")
            column.cells = {**old.cells, **column.cells}
        found[key] = column
    return list(found.values())


class _Reader:
    def __init__(self, instance: Instance, columns: Sequence[TextColumn], decimal: str | None) -> None:
        self._instance, self._decimal = instance, decimal
        self._keys = {
            kind: {key for own in columns if own.kind != kind and not own.is_record for key in own.keys}
            for kind in ("agents", "goods")
        }

    @cached_property
    def _names(self) -> dict[str, str]:
        return {key_of(name): name for name in self._instance.agents}

    def cells(self, column: TextColumn, others: list[Column]) -> Cells:
        """`others` are the agents' columns, for one of the goods."""
        texts, partners = column.texts, [own for own in others if words.is_about(column.title, own.name)]
        if column.kind == "agents" and not column.is_record and self._names_people(column):
            return fact_cells.as_names(texts, self._names)
        if len(texts) >= _MANY_VALUES or column.is_record:
            return fact_cells.as_numbers(texts, column.separator, self._decimal) or {text: (text,) for text in texts}
        if column.kind == "agents" and any(len(text) > 7 for text in texts) and dates.readings(texts):
            return {text: (text,) for text in texts}  # 3/12/2024 is no list
        known = [value for own in partners for value in own.holders]
        limited = [text for text in texts if key_of(text) not in words.OPEN_TO_ALL or text in known]
        if column.kind == "goods" and (partners or fact_cells.spans_of(limited)):
            texts = limited
        return self._numbers(column, texts, known, others) or self._words(column, texts, known)

    def _names_people(self, column: TextColumn) -> bool:
        sample, is_headed = column.texts[:30], words.COMPANY.search(words.heading(column.title))
        if not is_headed and (len(column.texts) < 2 or any(map(evidence.is_address, sample[:3]))):
            return False
        if not is_headed and all(map(evidence.is_number, sample)):
            return False
        cells = fact_cells.as_names(sample, self._names)
        named = sum(any(key_of(str(value)) in self._names for value in cell) for cell in cells.values())
        return named > 0 if is_headed else 2 * named > len(sample)

    def _numbers(self, column: TextColumn, texts: list[str], known: list[Value], others: list[Column]) -> Cells | None:
        spans, plain = fact_cells.spans_of(texts), fact_cells.as_numbers(texts, column.separator, self._decimal)
        if not spans:
            return plain or self._with_odd_cells(column, texts, known)
        is_matched = bool(known) and not all(key_of(text) in self._keys[column.kind] for text in texts)
        is_amount = self._decimal == "comma" or words.AMOUNT.search(words.heading(column.title))
        if (plain and is_amount) or not (is_matched or fact_cells.show_sets(spans)):
            return plain
        if plain and words.is_bound(column.title):
            return plain
        return fact_cells.expanded(spans, known or _numbers_near(spans, others))

    def _with_odd_cells(self, column: TextColumn, texts: list[str], known: list[Value]) -> Cells | None:
        """A few cells that are no ranges stay text, and do not change how the others are read."""
        spans = {text: own[text] for text in texts if (own := fact_cells.spans_of([text]))}
        has_numbers = any(not isinstance(value, str) for value in known)
        if not spans or not (has_numbers or (2 * len(spans) > len(texts) and fact_cells.show_sets(spans))):
            return None
        for text in (odd := [text for text in texts if text not in spans]):
            cause = "is a date. A spreadsheet may have made it of a range" if _DATE.fullmatch(text) else "is no number"
            column.remarks.append(f"{quoted(text)} {cause}. Write such as 7-9, 9+ or 7; 8.")
        return fact_cells.expanded(spans, known) | {text: (text,) for text in odd}

    def _words(self, column: TextColumn, texts: list[str], known: list[Value]) -> Cells:
        """Values that differ only in case and spacing get the spelling of the agents' column, or the commonest."""
        cells = fact_cells.as_lists(texts, self._keys[column.kind]) or {text: (text,) for text in texts}
        counts, spellings = Counter[str](), {key_of(value): value for value in known if isinstance(value, str)}
        for text, cell in cells.items():
            counts.update(dict.fromkeys(map(str, cell), column.counts[text]))
        spelt = {value: spellings.setdefault(key_of(value), value) for value, _ in counts.most_common()}
        column.remarks += [f"{quoted(old)} is read as {quoted(new)}." for old, new in spelt.items() if old != new]
        return {text: tuple(dict.fromkeys(spelt[str(value)] for value in cell)) for text, cell in cells.items()}


def _numbers_near(spans: Mapping[str, list[fact_cells.Span]], others: list[Column]) -> list[Value]:
    """The values of each of the agents' columns that has one of the numbers named."""
    ends = {end for own in spans.values() for span in own for end in span}
    alike = (own.holders for own in others if len(set(own.cells.values())) < 100)
    return [value for own in alike if not ends.isdisjoint(own) for value in own if not isinstance(value, str)]


def _abbreviations(values: list[str]) -> Iterator[tuple[str, str]]:
    """Such as "F" beside "Female"."""
    for short, long in itertools.permutations(values if len(values) <= _FEW_VALUES else (), 2):
        if (
            short.isalpha()
            and long.isalpha()
            and 2 * len(short) <= len(long)
            and key_of(long).startswith(key_of(short))
        ):
            yield short, long


def remarks_on_used(instance: Instance, notes: Notes) -> Iterator[str]:
    """What was mended in the columns that a rule uses, and what may be a typo there."""
    for column in instance.rules.columns:
        if (remarks := notes.remarks.get((column.kind, column.name))) is not None:
            values = [value for value in column.holders if isinstance(value, str)]
            pairs = dict.fromkeys([*likely_typos(values), *_abbreviations(values)])
            alike = (f"{quoted(first)} and {quoted(second)} look alike. Is one a typo?" for first, second in pairs)
            yield from (f"in the column {quoted(column.name)}, {text}" for text in itertools.chain(remarks, alike))
