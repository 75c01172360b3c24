"""A setup as the library's names, facts and rules. It holds no answers."""

import hashlib
import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from lexnash.errors import InputError
from lexnash.formats import json_text
from lexnash.formats.options import Notes
from lexnash.formats.tables.facts import TextColumn, with_facts
from lexnash.model import facts
from lexnash.model.facts import Cell, Facts
from lexnash.model.instance import Instance, Source
from lexnash.model.names import Names
from lexnash.model.offers import Offers
from lexnash.model.valuation import Valuation
from lexnash.web import caps
from lexnash.web.workspace.blanks import COLUMN_KEYS, ROW_KEYS, Lookup, decimal, steps_in, whole
from lexnash.web.workspace.draft import Draft
from lexnash.web.workspace.obstacles import obstacle
from lexnash.web.workspace.rankers import Ranker, rankers_in
from lexnash.web.workspace.sentences import NAMING, OF_PRIORITY, SENTENCES, text_of
from lexnash.web.workspace.setup import KINDS, NUMBER_ROLES, Column, Rule, Setup

_ON_ROSTERS = ("fact", "class", "when", "where", "leader", "period", "name")
_NO_RANKING = Valuation.from_ranks([])


def digest(thing: Any) -> str:
    return hashlib.sha256(json.dumps(thing, default=vars).encode()).hexdigest()[:32]


def number_in(cell: str, role: str, place: str) -> Any:
    if role != "weights":
        return whole(cell, place, least=int(role == "sizes"))
    if (share := decimal(cell, place)) <= 0:
        raise InputError(f"{place}: a share must be more than 0.")
    return share


def columns_in(rule: Rule) -> Iterator[int]:
    for key, value in rule.blanks.items():
        if key in COLUMN_KEYS:
            yield value
        elif key in ROW_KEYS:
            yield from (test["column"] for test in value.get("tests", ()))
    yield from (step["by"] for step in steps_in(rule.blanks) if "first" in step)


class Stated(NamedTuple):
    """`faults` has the cause for each rule that cannot be stated.

    `instance` has the others but for priorities, and empty rankings.
    """

    draft: Draft
    faults: dict[int, str]
    instance: Instance | None


class Rulebook(Lookup):
    """`rows` has the ids in the instance's order, and `place` the other way round. Its setup must not change."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.rows = {kind: list(setup.table(kind).rows) for kind in KINDS}
        self.place = {kind: {row: place for place, row in enumerate(own)} for kind, own in self.rows.items()}
        self.sections = setup.sections()
        self.section_of = {row: name for name, rows in self.sections.items() for row in rows}
        self.notes = Notes()

    @property
    def is_filled(self) -> bool:
        return all(self.rows.values())

    @cached_property
    def long_names(self) -> dict[int, str]:
        return self.setup.goods.long_names()

    @cached_property
    def good_names(self) -> Names:
        return Names("good", self.ids["goods"])

    def bare(self, valuations: list[Valuation] | None = None, **keys: Any) -> Instance:
        agents, goods = (list(self.labels[kind].values()) for kind in KINDS)
        return Instance(agents, goods, valuations or [_NO_RANKING] * len(agents), **keys)

    def instance(self, keys: dict[str, Any], valuations: list[Valuation] | None = None) -> Instance:
        setup = self.setup
        more = {"facts": self.facts, "words": setup.nouns, "notes": json_text.loads(setup.notes or "null")}
        instance = self.bare(valuations, **keys, **more)
        instance.source = self._source
        return instance

    @cached_property
    def _source(self) -> Source:
        source, goods = Source(), self.setup.goods
        for kind, column in self.columns.values():
            source.unlisted |= {(kind, column.title)} if column.role not in _ON_ROSTERS else set()
        if goods.with_role("period"):
            source.periods = {name: [self.labels["goods"][row] for row in own] for name, own in self.sections.items()}
            for row, name in goods.of_role("name").items():
                source.options.setdefault(name, []).append(self.labels["goods"][row])
        return source

    @cached_property
    def facts(self) -> Facts:
        """Typed cells are read as those of a spreadsheet, so that "7-9" is three years."""
        texts, exact, is_typed = [], [], False
        for kind in KINDS:
            table, labels = self.setup.table(kind), self.labels[kind]
            for column in table.fact_columns():
                title, cells = table.fact_title(column), self._exact_cells(kind, column)
                shown = {labels[row]: text for row, text in table.texts(column).items()}
                exact += [facts.Column(title, kind, cells)] * bool(cells)
                if shown and column.role not in ("name", "period"):
                    texts.append(TextColumn(kind, title, shown, "\t", column.role not in _ON_ROSTERS))
                    is_typed |= len(cells) < len(shown)
        if not is_typed or not self.rows["agents"]:
            return Facts.of(exact)
        read = with_facts(self.bare(), texts, None, self.notes).facts.columns
        return Facts.of([*(column for column in read if column.cells), *exact])

    def _exact_cells(self, kind: str, column: Column) -> dict[str, Cell]:
        is_plain = (
            column.role in ("name", "period", "description", "email", "when") or column.id == self.setup.ballot.by
        )
        cells = ((row, own.get(column.id)) for row, own in self.setup.table(kind).rows.items())
        return {
            self.labels[kind][row]: facts.read_cell(cell, column.title)
            for row, cell in cells
            if cell and (is_plain or isinstance(cell, list))
        }

    def numbers(self, role: str) -> dict[str, Any]:
        """Those in the cells of the column with this role."""
        labels, cells = self.labels[NUMBER_ROLES[role]], self.setup.table(NUMBER_ROLES[role]).of_role(role)
        read = {text: number_in(text, role, role) for text in set(cells.values())}
        return {labels[row]: read[text] for row, text in cells.items()}

    def drafted(self, rules: list[Rule], faults: dict[int, str]) -> Draft:
        draft = Draft(self, self.facts)
        draft.keys |= {role: own for role in ("weights", "sizes") if (own := self.numbers(role))}
        for rule in rules:
            try:
                draft.rule = rule.id
                if rule.sentence in NAMING and draft.column(rule.blanks["agent"]) is None:
                    continue  # nobody is named
                SENTENCES[rule.sentence].state(draft, draft.entry(rule.blanks))
            except InputError as error:
                faults[rule.id] = str(error)
        for role in ("copies", "min_copies", "max_goods", "min_goods"):
            if own := self.numbers(role):
                usual = dict.fromkeys(self.ids[NUMBER_ROLES[role]], draft.keys[role]) if role in draft.keys else {}
                draft.keys[role] = usual | own
        return draft

    @cached_property
    def stated(self) -> Stated:
        draft, faults, instance = stated = self._without_priorities()
        rules = [rule for rule in self.setup.rules if rule.sentence in OF_PRIORITY and rule.id not in faults]
        if instance is not None and rules:
            try:
                if cause := obstacle(draft, instance):
                    raise InputError(cause)
                self._check_size(rankers_in(draft, instance.rules.groups))
            except InputError as error:
                faults |= dict.fromkeys((rule.id for rule in rules), str(error))
        return stated

    def _check_size(self, rankers: dict[int, Ranker]) -> None:
        if self.setup.rule("order") and len(rankers) * len(self.rows["agents"]) > caps.PREFERENCES:
            raise InputError("There are too many rankings for a common order to decide their ties. Do without that.")

    @cached_property
    def rankers(self) -> dict[int, Ranker]:
        """Empty unless the rule on rankings is there, and can be used."""
        (draft, faults, instance), rule = self.stated, self.setup.rule("rankings")
        return {} if not rule or rule.id in faults or not instance else rankers_in(draft, instance.rules.groups)

    @cached_property
    def ranked_by(self) -> dict[int, Ranker]:
        """For each option that has a ranking, whose it is."""
        return {row: own for own in self.rankers.values() if own.id in self.setup.rankings for row in own.options}

    def goes_by(self, step: str) -> bool:
        """Whether the common order has the step "time" or "lot"."""
        return (rule := self.setup.rule("order")) is not None and {"by": step} in steps_in(rule.blanks)

    def _without_priorities(self) -> Stated:
        faults: dict[int, str] = {}
        draft = self.drafted(self.setup.rules, faults)
        if not self.is_filled:
            return Stated(draft, faults if self.setup.is_whole_file else {}, None)
        try:
            return Stated(draft, faults, self.instance(draft.keys))
        except InputError:
            for rule in self.setup.rules:
                try:
                    self.instance(self.drafted([rule], {}).keys)
                except InputError as error:
                    faults[rule.id] = str(error)
        draft = self.drafted([rule for rule in self.setup.rules if rule.id not in faults], {})
        return Stated(draft, faults, self.instance(draft.keys))

    def check(self) -> None:
        """A rule that cannot be stated is never passed over."""
        for rule in self.setup.rules:
            if fault := self.stated.faults.get(rule.id):
                raise InputError(f"This rule cannot be used: {text_of(rule, self)} {fault}")

    def rules_behind(self, key: str, part: Any) -> list[Rule]:
        origins = self.stated.draft.origins
        numbers = origins.get((key, part)) or origins.get((key, None), [])
        return [rule for rule in self.setup.rules if rule.id in numbers]

    @cached_property
    def offers(self) -> Offers:
        assert self.stated.instance is not None
        return Offers(self.stated.instance)

    def offered(self, person: int) -> list[int]:
        """The options that this person's own rules allow them."""
        goods = self.offers.to(self.place["agents"][person]) if self.is_filled else []
        return list(map(self.rows["goods"].__getitem__, goods))

    @cached_property
    def mark(self) -> str:
        """It changes with all that can change the best allocation. A mended name or description does not."""
        setup, section = self.setup, self.setup.section_column
        of_names = (*NAMING, "rankings")
        used = {column for rule in setup.rules if rule.sentence not in of_names for column in columns_in(rule)}
        used.add(section.id if section else 0)
        cells = [
            (own.role, table.texts(own))
            for table in (setup.agents, setup.goods)
            for own in table.columns
            if own.id in used or (own.role in NUMBER_ROLES and table.texts(own))
        ]
        solving = {key: value for key, value in setup.solving.items() if key != "time_limit"}
        lot = self.names_mark if "seed" in solving else None
        rules = [(rule.sentence, rule.blanks) for rule in setup.rules]
        whole_file = setup.file.digest if setup.file and setup.file.is_whole else None
        has_friends, faults = setup.ballot.friends > 0, list(self.stated.faults)
        return digest(
            [self.rows, cells, rules, faults, list(self._from_names()), solving, lot, has_friends, whole_file]
        )

    def _from_names(self) -> Iterator[Any]:
        """The parts of the rules that names in cells decide, by their rows."""
        keys, ids = self.stated.draft.keys, self.ids
        yield [[ids["goods"][good] for good in own] for own in keys.get("conflicts", ())]
        for key, kind in (("required", "goods"), ("forbidden", "goods"), ("friends", "agents")):
            yield sorted(
                (ids["agents"][agent], sorted(map(ids[kind].__getitem__, own)))
                for agent, own in keys.get(key, {}).items()
            )
        for own in self.rankers.values():
            yield own.options, (ranking := self.setup.rankings.get(own.id)) and list(map(sorted, ranking.tiers))
        if self.setup.lot and self.goes_by("lot"):
            yield self.setup.lot.seed

    @cached_property
    def names_mark(self) -> str:
        return digest(self.labels)
