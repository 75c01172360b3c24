"""Read a sheet, audit the reading, and where there is doubt try each remedy before it is offered."""

from bisect import bisect_left
from collections import deque
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from lexnash.errors import InputError, counted, quoted
from lexnash.formats.doubts import CHOICES, DOWNWARDS, NO_HEADINGS, NO_NAMES, TURNED, Doubt, Remedy, merged
from lexnash.formats.example import example_of
from lexnash.formats.options import Notes, ReadOptions, row_ranges
from lexnash.formats.tables import evidence, listings, long
from lexnash.formats.tables.answers import Applied, apply_plan
from lexnash.formats.tables.audit import doubts_about
from lexnash.formats.tables.planner import make_plan
from lexnash.formats.tables.sheet import Sheet
from lexnash.formats.tables.table import Table

_MOST_TRIALS, _MOST_OFFERED, _MOST_STEPS, _MOST_SHEETS = 40, 6, 4, 2
_WARNING_CELLS, _TRIAL_CELLS, _ALL_TRIALS_CELLS = 1000, 100_000, 1_500_000
#: For a sheet that no remedy of its own doubt can read.
_OTHER_WAYS = (
    NO_HEADINGS,
    TURNED,
    CHOICES,
    Remedy("a cell lists a person's choices, best first", {"layout": "list"}),
    NO_NAMES,
)
_FAULT = "a fault that no reading mends"
_OTHER_SHEET = "To read another sheet, give --sheet."
_BY_HAND = "Say how to read it with --name-column, --columns, --layout and --skip-rows."


class UnclearTable(InputError):
    """A table that cannot be read as it is."""

    doubt: Doubt | None = None


class Attempt(NamedTuple):
    """It has a reading, or else the first of `doubts` is what stopped it."""

    table: Table | None
    applied: Applied | None
    doubts: list[Doubt]

    def stopped_by(self, options: ReadOptions) -> Doubt | None:
        return next((doubt for doubt in self.doubts if not doubt.is_mild and not _is_settled(doubt, options)), None)


def attempt(sheet: Sheet, options: ReadOptions) -> Attempt:
    table = None
    try:
        if len(sheet.rows[0]) < 2 and not (options.layout or options.no_headings):
            raise Doubt(
                "there is only one column. A table needs names and preferences, split by commas, semicolons or tabs.",
                Remedy("each row is one person's list", {"layout": "list", "name_column": "none"}),
            )
        table = Table(sheet, options, Notes(), may_give_seats=True)
        make_plan(table)
        applied = apply_plan(table)
        return Attempt(table, applied, list(doubts_about(applied)))
    except InputError as error:
        return Attempt(table, None, [error if isinstance(error, Doubt) else Doubt(str(error), topic=_FAULT)])


def _is_settled(doubt: Doubt, options: ReadOptions) -> bool:
    return any(getattr(options, key) for key in doubt.settled_by)


def of_sheet(sheet: Sheet, remedy: Remedy | None = None, *, is_named: bool = True) -> Remedy:
    """In a workbook, a remedy holds only for the sheet that it was tried on."""
    case, options = f"the answers are in the sheet {quoted(sheet.name)}", {"sheet": sheet.name}
    if remedy is None:
        return Remedy(case, options)
    case = ", and ".join(filter(None, [case * is_named, remedy.case]))
    return replace(remedy, case=case, options={**options, **remedy.options})


def of_sheets(stacked: Sheet, options: ReadOptions) -> list[Remedy]:
    remedy = Remedy(f"the sheets {quoted(stacked.name)} belong together", {"sheet": stacked.name})
    return _tried(stacked, options, Doubt("", remedy))[:2]


def note(doubt: Doubt, notes: Notes) -> None:
    notes.doubts.append(doubt)
    notes.warn(doubt.warning)


def open_doubts(sheet: Sheet, found: Attempt, options: ReadOptions, *, is_one_of_several: bool) -> Iterator[Doubt]:
    """Those that did not stop the reading, unless the options are just their answer."""
    for doubt in (own for own in found.doubts if not (own.topic == "columns" and options.columns)):
        confirming = (own.options for own in doubt.remedies if own.confirms)
        if not any(all(getattr(options, key) == value for key, value in own.items()) for own in confirming):
            kept = [
                replace(own, outcome=_outcome(found.applied, is_whole=True))
                for own in doubt.remedies
                if own.confirms and found.applied
            ]
            others = Doubt(
                doubt.cause, *(own for own in doubt.remedies if not own.confirms), topic=doubt.topic, is_mild=True
            )
            remedies = [*_tried(sheet, options, others), *kept]
            if is_one_of_several and options.sheet is None:
                remedies = [of_sheet(sheet, own, is_named=False) for own in remedies]
            yield Doubt(doubt.cause, *remedies, topic=doubt.topic)


def refusal(sheet: Sheet, found: Attempt, options: ReadOptions, others: list[Sheet] | None) -> UnclearTable:
    """`others` are the further sheets that could hold the answers, if it is one of a workbook's."""
    doubt = found.stopped_by(options)
    assert doubt is not None
    remedies = _tried(sheet, options, doubt)
    if (
        not options.transpose
        and doubt.topic not in (_FAULT, "turned", "direction")
        and evidence.run_downwards(sheet.rows)
    ):
        remedies = [*remedies, *_tried(sheet, options, Doubt(doubt.cause, DOWNWARDS), is_a_guess=True)]
    if found.table is not None and doubt.topic != _FAULT and not options.layout:
        remedies[:0] = _tried(
            sheet,
            options,
            Doubt(doubt.cause, *long.in_two_columns(found.table), *listings.as_boxes(found.table)),
            is_a_guess=True,
        )
    if doubt.topic != _FAULT and all(remedy.confirms for remedy in remedies):
        ways = [*(listings.other_choices(found.table) if found.table else ()), *_OTHER_WAYS]
        ways = [own for own in ways if not any(getattr(options, key) for key in own.options)]
        guesses = _tried(sheet, options, Doubt(doubt.cause, *ways, topic=doubt.topic), is_a_guess=True)
        remedies = [*guesses[: _MOST_OFFERED - 1], *remedies]
    is_enough = any(not remedy.confirms for remedy in remedies) or doubt.topic == _FAULT
    remedies = [of_sheet(sheet, own, is_named=False) for own in remedies] if others else remedies
    for other in (others or [])[:_MOST_SHEETS]:
        remedies += [
            of_sheet(other, own) for own in _tried(other, options, Doubt("", Remedy("", {})), is_a_guess=True)[:2]
        ]
    asked = Doubt(f"sheet {quoted(sheet.name)}: " * (others is not None) + doubt.cause, *remedies, topic=doubt.topic)
    unclear = UnclearTable(
        "\n".join([str(asked), *[_BY_HAND] * (not is_enough), *[_OTHER_SHEET] * (others is not None)])
    )
    unclear.doubt = asked
    return unclear


class _Path(NamedTuple):
    """Remedies for one doubt after another. It `is_suspect` if it overrules the audit on more than was asked."""

    steps: tuple[Remedy, ...]
    topics: frozenset[str]
    is_suspect: bool = False

    @property
    def options(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for step in self.steps:
            found = merged(found, step.options)
        return found


def _tried(sheet: Sheet, options: ReadOptions, doubt: Doubt, *, is_a_guess: bool = False) -> list[Remedy]:
    """The remedies under which the sheet reads and passes the audit, joined with those of the doubts that follow.

    A large sheet is tried on its first and last rows, and the trials together read a bounded number of cells.
    """
    found: dict[bool, dict[Hashable, tuple[tuple[int, ...], Remedy]]] = {False: {}, True: {}}
    part = _part_of(sheet, options, doubt, _WARNING_CELLS if doubt.is_mild else _TRIAL_CELLS)
    waiting = deque[tuple[tuple[int, ...], _Path]]()
    waiting += (((k,), _Path((own,), frozenset([doubt.topic]))) for k, own in enumerate(doubt.remedies))
    most = min(_MOST_TRIALS, _ALL_TRIALS_CELLS // (len(part.rows) * len(part.rows[0])))
    for _ in range(max(most, len(waiting) * (not is_a_guess))):
        if not waiting:
            break
        order, path = waiting.popleft()
        own = ReadOptions(**merged(vars(options), path.options))
        trial = attempt(part, own)
        unanswered = (
            each
            for each in trial.doubts
            if (not each.is_mild or any(remedy.confirms for remedy in each.remedies))
            and (each.topic not in path.topics or not (each.is_mild or _is_settled(each, own)))
            and not (trial.applied and _is_settled(each, options))
        )
        if (further := next(unanswered, None)) is not None:
            waiting += (((*order, k), longer) for k, longer in enumerate(_longer(path, further, is_a_guess)))
        elif trial.applied is not None:
            case = ", and ".join(dict.fromkeys(step.case for step in path.steps if step.case))
            outcome = _outcome(trial.applied, is_whole=part is sheet)
            remedy = Remedy(case, path.options, path.is_suspect or all(step.confirms for step in path.steps), outcome)
            found[path.is_suspect].setdefault(_identity(trial.applied), (order, remedy))
    sound = {order[0] for order, _ in found[False].values()}
    suspect = [own for own in found[True].values() if own[0][0] in sound or not sound]
    ranked = [sorted(own, key=lambda pair: pair[0]) for own in (found[False].values(), suspect)]
    return [remedy for own in ranked for _, remedy in own][:_MOST_OFFERED]


def _longer(path: _Path, doubt: Doubt, is_a_guess: bool) -> Iterator[_Path]:
    is_open = len(path.steps) < _MOST_STEPS and (not is_a_guess or len(path.steps) < 2 or doubt.topic == "direction")
    for remedy in doubt.remedies if is_open and not (is_a_guess and doubt.topic == "columns") else ():
        overrules = remedy.confirms and not doubt.is_mild
        is_loss = overrules and doubt.topic == "repeats"
        is_new = merged(path.options, remedy.options) != path.options or doubt.topic not in path.topics
        firm = {key: own for step in path.steps if not step.confirms for key, own in step.options.items()}
        takes_back = any(firm.get(key, own) != own for key, own in remedy.options.items() if isinstance(own, str))
        takes_back |= {"no_headings", "heading_row"} <= {*path.options, *remedy.options}
        takes_back |= "scale" in remedy.options and firm.get("layout") in ("choices", "list", "ticks")
        if is_new and not (overrules and is_a_guess) and not is_loss and not takes_back:
            yield _Path((*path.steps, remedy), path.topics | {doubt.topic}, path.is_suspect or overrules)


def _part_of(sheet: Sheet, options: ReadOptions, doubt: Doubt, cells: int) -> Sheet:
    """Its first and last rows, and some of those that are to be skipped."""
    count, half = len(sheet.rows), max(20, cells // len(sheet.rows[0]) // 2)
    if count <= 4 * half or options.transpose:
        return sheet
    skipped = [*options.skip_rows, *(own for remedy in doubt.remedies for own in remedy.options.get("skip_rows", ()))]
    named = (bisect_left(sheet.numbers, rows.start) for rows in row_ranges(skipped[:half]))
    kept = sorted({*range(half), *range(count - half, count), *named} - {count})
    return replace(sheet, rows=[sheet.rows[row] for row in kept], numbers=[sheet.numbers[row] for row in kept])


def _identity(applied: Applied) -> Hashable:
    instance = applied.instance
    return (
        instance.agents,
        instance.goods,
        tuple(own.order.tobytes() + own.tiers.tobytes() for own in instance.valuations),
    )


def _outcome(applied: Applied, *, is_whole: bool) -> str:
    instance = applied.instance
    people = counted(len(instance.agents), "person", "people")
    return f"{people} and {counted(len(instance.goods), 'good')}, with " * is_whole + example_of(instance)
