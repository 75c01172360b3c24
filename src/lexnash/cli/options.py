"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from lexnash.formats.options import LAYOUTS
from lexnash.model.aims import OBJECTIVES
from lexnash.solving.options import DEFAULT_TIME_LIMIT, METHODS

Command = Callable[..., None]

File = Annotated[Path, typer.Argument(metavar="FILE", help="JSON, PrefLib, CSV or a spreadsheet.", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Everything = Annotated[bool, typer.Option("--all", help="Do not cut long lists short.")]
Power = Annotated[
    str | None, typer.Option("--p", metavar="P", help="Maximise the p-mean, for P < 1. 0 is Nash welfare.")
]


def _option(panel: str, name: str, kind: Any, metavar: str | None, text: str, default: Any = None) -> inspect.Parameter:
    flag = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, rich_help_panel=panel)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag])


_solving, _rule, _priority, _table = (
    functools.partial(_option, panel) for panel in ("Solving", "Rules", "Priorities", "Reading tables")
)
_SEED_OF_THE_LOT = _priority("seed", int | None, "S", "The seed of --priority lot. verify takes the result's.")

GROUPS = {
    "solving": [
        _solving("method", str, "NAME", f"One of {', '.join(METHODS)}.", "auto"),
        _solving("objective", str | None, "NAME", f"One of {', '.join(OBJECTIVES)}. The first is the default."),
        _solving("seed", int | None, "S", "Decide ties by lot. The same seed draws the same lot."),
        _solving("p", str | None, "P", "Maximise the p-mean, for P < 1. 0 is Nash welfare."),
        _solving("exact", bool, None, "Go on until the optimum is proved.", False),
        _solving("gap", float | None, "G", "Stop once the result is proved within G of the best."),
        _solving("time_limit", float, "SECONDS", "Then return the best so far, with its bound.", DEFAULT_TIME_LIMIT),
        _solving("threads", int | None, "N", "Use at most N cores. All by default. The result is the same."),
        _solving("epsilon", float | None, "E", "The accuracy of approx (0.0001) or eptas (0.01)."),
        _solving("lottery", bool, None, "Also give the distribution that approx draws from.", False),
    ],
    "reading": [
        _rule("copies", int | None, "K", "Each good has K copies."),
        _rule("max_goods", int | None, "K", "Each agent gets at most K goods."),
        _rule("min_copies", int | None, "K", "Each good goes to at least K agents."),
        _rule("min_goods", int | None, "K", "Each agent gets at least K goods."),
        _rule("optional", bool, None, "A good may be closed, and then its minimum does not apply.", False),
        _rule(
            "allow_unranked", bool, None, "An agent may get a good that it did not rank, if a rule needs that.", False
        ),
        _rule(
            "place_everyone", bool, None, "Everyone gets a good, ranked or not; with --periods, in each period.", False
        ),
        _rule("keep", Path | None, "RESULT.json", "Move as few as can be from this earlier result."),
        _rule("move_up", bool, None, "With --keep, a freed place may go to someone who likes it better.", False),
        _rule("rules", Path | None, "FILE", "Rules and weights in JSON, or a PrefLib .dat file."),
        _rule("agents", Path | None, "TABLE", "A table of name, weight, min and max goods, and any facts."),
        _rule("goods", Path | None, "TABLE", "A table of name, copies, minimum, group and its limits, and any facts."),
        _rule("groups", Path | None, "TABLE", "A table of supervisors or other groups, with a min and a max."),
        _priority(
            "priority",
            list[str] | None,
            "COLUMN[:low|:high]",
            'One order for all goods, from this column or by "lot". A repeat decides ties.',
        ),
        _priority("dates", str | None, "ORDER", "day-first, month-first or year-first, where 3/4/25 could be either."),
        _priority("priorities", Path | None, "FILE", "Each good's or group's ranking of the agents: a table, or JSON."),
        _priority("priorities_transpose", bool, None, "That table has a row for each agent.", False),
        _priority("priorities_layout", str | None, "NAME", "As --layout, for that table."),
        _priority("priorities_scale", str | None, "WORDS", "As --scale, for that table."),
        _priority("priorities_sheet", str | None, "NAME", "As --sheet, for that table."),
        _priority("priorities_column", str | None, "HEADING", "Its column of ranks or scores, if it is a long one."),
        _table("layout", str | None, "NAME", f"One of {', '.join(LAYOUTS)}."),
        _table("scale", str | None, "WORDS", 'Ratings, best first, as "Prefer>Neutral>Dislike".'),
        _table("transpose", bool, None, "The grid has a row for each good.", False),
        _table("sheet", str | None, "NAME", "The sheet, by name or number. Several, as 7a,7b, are read as one."),
        _table("name_column", str | None, "LIST", 'The column of names, several as Name,Class, or "none".'),
        _table("skip_rows", str | None, "LIST", "Rows to leave out, by their numbers in the sheet, as 2,40:45."),
        _table("read_rows", str | None, "LIST", "Rows that count although they look unfinished, or like totals."),
        _table("heading_row", int | None, "NUMBER", "The row of headings. Those above it are titles."),
        _table("no_headings", bool, None, "The first row is an answer.", False),
        _table("columns", str | None, "LIST", "Just these columns hold the preferences: headings or letters, as D:H."),
        _table("unwanted", list[str] | None, "MARK", "A cell with this mark is never given. May be repeated."),
        _table("periods", bool, None, "Each question, or each of a person's rows, is a period.", False),
        _table("ignore", list[str] | None, "HEADING", "Leave out a column or a question. May be repeated."),
        _table("encoding", str | None, "NAME", "The code page of a file that is not UTF-8."),
        _table("decimal", str | None, "MARK", '"point" or "comma", where 1,234 could be either.'),
    ],
}


def with_groups(command: Command) -> Command:
    """Expand the parameters `solving` and `reading` into their options, and collect those given as dicts."""
    own = inspect.signature(command).parameters
    groups = {name: GROUPS[name] for name in own if name in GROUPS}
    if "solving" not in groups:
        groups["reading"] = [*groups["reading"], _SEED_OF_THE_LOT]

    @functools.wraps(command)
    def expanded(**given: Any) -> None:
        for name, group in groups.items():
            values = {each.name: given.pop(each.name) for each in group}
            given[name] = {
                key: value
                for key, value in values.items()
                if value is not None and value not in ([], ()) and value is not False
            }
        if "seed" in given.get("solving", ()):
            given["reading"]["seed"] = given["solving"]["seed"]
        command(**given)

    parameters = [each for name, each in own.items() if name not in groups] + [p for g in groups.values() for p in g]
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {each.name: each.annotation for each in parameters}
    return expanded
