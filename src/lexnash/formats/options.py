"""How to read a file, and what is reported of the reading."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, quoted, suggestion
from lexnash.formats import files
from lexnash.formats.doubts import Doubt, Remedy
from lexnash.model.instance import Instance

LAYOUTS = ("values", "ranks", "scores", "ratings", "choices", "list", "ticks", "long")
DATE_ORDERS = ("day-first", "month-first", "year-first")
_CHOICES = {"layout": LAYOUTS, "priorities_layout": LAYOUTS, "decimal": ("point", "comma"), "dates": DATE_ORDERS}
RULE_FLAGS = ("copies", "max_goods", "min_copies", "min_goods", "optional", "allow_unranked", "move_up")

#: A path, or a file's name and bytes.
SideFile = str | os.PathLike[str] | tuple[str, bytes]


@dataclass(frozen=True)
class ReadOptions:
    """The input options of the command, under the same names."""

    layout: str | None = None
    scale: str | None = None
    transpose: bool = False
    sheet: str | int | None = None
    name_column: str | Sequence[str] | None = None
    ignore: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    rules: SideFile | Mapping[str, Any] | None = None
    agents: SideFile | None = None
    goods: SideFile | None = None
    copies: Any = None
    max_goods: Any = None
    min_copies: Any = None
    min_goods: Any = None
    optional: Any = None
    allow_unranked: bool | None = None
    place_everyone: bool = False
    keep: Any = None
    no_headings: bool = False
    columns: str | Sequence[str] | None = None
    unwanted: Sequence[str] = ()
    periods: bool = False
    groups: SideFile | None = None
    move_up: bool | None = None
    skip_rows: Any = ()
    read_rows: Any = ()
    heading_row: Any = None
    priority: Sequence[str] = ()
    priorities: Any = None  # a side file, or what the key of that name takes
    priorities_transpose: bool = False
    priorities_layout: str | None = None
    priorities_scale: str | None = None
    priorities_sheet: str | None = None
    priorities_column: str | None = None
    dates: str | None = None
    seed: int | None = None  # of a lot among `priority`

    def __post_init__(self) -> None:
        for name, known in _CHOICES.items():
            if (given := getattr(self, name)) is not None and given not in known:
                hint = suggestion(str(given), known)
                raise InputError(
                    f"unknown {name.replace('_', ' ')} {quoted(given)}.{hint} Choose from {', '.join(known)}."
                )
        self._check_priorities()
        if isinstance(self.ignore, str):
            object.__setattr__(self, "ignore", (self.ignore,))
        marks = [self.unwanted] if isinstance(self.unwanted, str | int | float) else self.unwanted
        object.__setattr__(self, "unwanted", tuple(map(str, marks)))
        for key in ("skip_rows", "read_rows"):
            object.__setattr__(self, key, _row_parts(getattr(self, key)))
            row_ranges(getattr(self, key), f"--{key.replace('_', '-')}")
        if self.heading_row is not None:
            if not re.fullmatch("[1-9][0-9]{0,8}", str(self.heading_row)) or self.no_headings:
                raise InputError("--heading-row takes a row's number in the sheet, and cannot go with --no-headings.")
            object.__setattr__(self, "heading_row", int(self.heading_row))

    def _check_priorities(self) -> None:
        given = [self.priority] if isinstance(self.priority, str) else self.priority or ()
        object.__setattr__(self, "priority", tuple(map(str, given)))
        if self.priorities_sheet is not None:
            object.__setattr__(self, "priorities_sheet", str(self.priorities_sheet))
        if self.priority and self.priorities is not None:
            raise InputError(
                "--priority gives one order for all goods, and --priorities one for each. Give one of them."
            )
        is_a_table = is_a_file(self.priorities) and not name_of(self.priorities).lower().endswith(".json")
        for key in (key for key in vars(self) if key.startswith("priorities_") and getattr(self, key)):
            if not is_a_table:
                raise InputError(f"--{key.replace('_', '-')} is for a table that is given to --priorities.")

    @staticmethod
    def with_files_loaded(options: dict[str, Any]) -> dict[str, Any]:
        """Replace the paths of side files by their bytes, so that the options can go to another machine."""
        paths = {key: options.get(key) for key in ("rules", "agents", "goods", "groups", "keep", "priorities")}
        return options | {key: load(path) for key, path in paths.items() if isinstance(path, str | os.PathLike)}


READ_OPTIONS = tuple(each.name for each in fields(ReadOptions))


def row_ranges(given: Any, flag: str = "--skip-rows") -> list[range]:
    """Of a list such as "2,40:45", or of its parts."""
    ranges = []
    for part in _row_parts(given):
        found = re.fullmatch(r"([1-9][0-9]{0,8})(?:[:-]([1-9][0-9]{0,8}))?", part)
        if found is None or not (rows := range(int(found[1]), int(found[2] or found[1]) + 1)):
            raise InputError(f"{flag}: {quoted(part)} is no row. Give numbers in the sheet, as 2,40:45.")
        ranges.append(rows)
    return ranges


def _row_parts(given: Any) -> tuple[str, ...]:
    parts = str(given).split(",") if isinstance(given, str | int) else map(str, given or ())
    return tuple(part.replace(" ", "") for part in parts if part.strip())


def is_a_file(source: object) -> bool:
    is_loaded = isinstance(source, tuple) and len(source) == 2 and isinstance(source[1], bytes)
    return is_loaded or isinstance(source, str | os.PathLike)


def name_of(source: SideFile) -> str:
    return source[0] if isinstance(source, tuple) else str(source)


def load(source: SideFile) -> tuple[str, bytes]:
    return source if isinstance(source, tuple) else (str(source), files.read(Path(source)))


@dataclass
class Notes:
    """`how` is the phrases that say how the file was read. `ignored` is the columns that are no preferences.

    Of those, `facts` are kept. `about_rules` has the warnings that follow from the rules, and not from the reading.
    """

    layout: str = ""
    how: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    plan: dict[str, Any] | None = None  # of a table
    facts: list[str] = field(default_factory=list)
    remarks: dict[tuple[str, str], list[str]] = field(default_factory=dict)  # on each column of facts
    about_rules: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)  # those that did not stop the reading
    backwards: Remedy | None = None  # what would turn a grid of numbers round
    sheets: list[str] = field(default_factory=list)
    priority: list[str] = field(default_factory=list)  # sentences on how the priorities were read
    is_looked_at: bool = False
    looked_for: str = ""  # a text whose rows the overview is to show
    overview: Any = None  # of a table that `is_looked_at`

    @property
    def every_warning(self) -> list[str]:
        return self.warnings + self.about_rules

    def warn(self, message: str) -> None:
        self.warnings.append(message)


@dataclass
class Reading:
    instance: Instance
    notes: Notes
