"""Write a result or an instance to a file whose name says the format."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

from lexnash.errors import InputError, ReadingWarning, listing
from lexnash.formats import files, json_text, preflib, spreadsheet
from lexnash.formats.options import Notes
from lexnash.model.instance import Instance
from lexnash.model.result import Result
from lexnash.report import lists
from lexnash.solving.compare import Comparison

RESULT_SUFFIXES = (".json", ".csv", ".xlsx", ".html")
COMPARISON_SUFFIXES = (".html", ".json")
INSTANCE_SUFFIXES = (".json", *preflib.SUFFIXES)


def write(
    thing: Result | Instance | Comparison, path: str | os.PathLike[str], *, by: str = "agent", agent: str | None = None
) -> None:
    """Write a result as .json, .csv, .xlsx or .html, an instance as .json or PrefLib, or a comparison as .html.

    Lists are `by` "agent", "good" or a column of the facts. With `agent`, a page is made for that person alone.
    """
    if isinstance(thing, Result):
        write_result(thing, Path(path), by=by, agent=agent)
    elif isinstance(thing, Comparison):
        write_comparison(thing, Path(path))
    else:
        for message in write_instance(thing, Path(path)):
            warnings.warn(message, ReadingWarning, stacklevel=2)


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()) -> None:
    files.check_writable(path, inputs)
    if path.suffix.lower() not in suffixes:
        endings = listing(suffixes).replace(" and ", " or ")
        raise InputError(f"{path}: cannot write this type of file. Its name must end in {endings}.")


def check_result_options(paths: Iterable[Path], agent: str | None) -> None:
    if agent is not None and {path.suffix.lower() for path in paths} != {".html"}:
        raise InputError("--agent makes a page for one person, so it needs -o NAME.html and no other output.")


def write_result(result: Result, path: Path, *, by: str = "agent", agent: str | None = None, source: str = "") -> None:
    check_output(path, RESULT_SUFFIXES)
    check_result_options([path], agent)
    lists.column_for(result.instance, by)
    files.write(path, result_bytes(result, path.suffix.lower(), by=by, agent=agent, source=source))


def result_bytes(
    result: Result, suffix: str, *, by: str = "agent", agent: str | None = None, source: str = ""
) -> bytes:
    match suffix:
        case ".json":
            return (json_text.dumps(result.to_dict()) + "\n").encode()
        case ".csv":
            return spreadsheet.csv_bytes(lists.table(result, by))
        case ".xlsx":
            return spreadsheet.xlsx_bytes(lists.workbook(result, by))
    from lexnash.report import page

    return (page.report(result, source, by) if agent is None else page.personal(result, agent)).encode()


def write_comparison(comparison: Comparison, path: Path, source: str = "") -> None:
    from lexnash.report import page

    check_output(path, COMPARISON_SUFFIXES)
    is_json = path.suffix.lower() == ".json"
    files.write(
        path,
        (json_text.dumps(comparison.to_dict()) + "\n" if is_json else page.comparison(comparison, source)).encode(),
    )


def write_instance(instance: Instance, path: Path) -> list[str]:
    """Returns warnings of what the format could not keep."""
    check_output(path, INSTANCE_SUFFIXES)
    notes, suffix = Notes(), path.suffix.lower()
    text = (
        json_text.dumps(instance.to_dict()) + "\n"
        if suffix == ".json"
        else preflib.preflib_text(instance, path.name, suffix, notes)
    )
    if instance.facts and suffix != ".json":
        notes.warn("PrefLib holds no facts, so the further columns are left out.")
    if instance.source.barred and not instance.rules.allow_unranked:
        notes.warn(
            "cells marked as never to be given are written as unranked. Convert with --allow-unranked to forbid them."
        )
    files.write(path, text.encode())
    return notes.warnings
