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

RESULT_SUFFIXES = (".json", ".csv", ".xlsx", ".html")
INSTANCE_SUFFIXES = (".json", *preflib.SUFFIXES)


def write(
    thing: Result | Instance, path: str | os.PathLike[str], *, by: str = "agent", agent: str | None = None
) -> None:
    """Write a result as .json, .csv, .xlsx or .html, or an instance as .json or PrefLib.

    A CSV file is listed `by` "agent" or "good". With `agent`, a page is made for that person alone.
    """
    if isinstance(thing, Result):
        write_result(thing, Path(path), by=by, agent=agent)
    else:
        for message in write_instance(thing, Path(path)):
            warnings.warn(message, ReadingWarning, stacklevel=2)


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()) -> None:
    files.check_writable(path, inputs)
    if path.suffix.lower() not in suffixes:
        endings = listing(suffixes).replace(" and ", " or ")
        raise InputError(f"{path}: cannot write this type of file. Its name must end in {endings}.")


def check_result_options(paths: Iterable[Path], by: str, agent: str | None) -> None:
    if by not in ("agent", "good"):
        raise InputError('--by takes "agent" or "good".')
    if agent is not None and {path.suffix.lower() for path in paths} != {".html"}:
        raise InputError("--agent makes a page for one person, so it needs -o NAME.html and no other output.")


def write_result(result: Result, path: Path, *, by: str = "agent", agent: str | None = None, source: str = "") -> None:
    check_output(path, RESULT_SUFFIXES)
    check_result_options([path], by, agent)
    match path.suffix.lower():
        case ".json":
            data = (json_text.dumps(result.to_dict()) + "\n").encode()
        case ".csv":
            data = spreadsheet.csv_bytes(spreadsheet.by_good(result) if by == "good" else spreadsheet.by_agent(result))
        case ".xlsx":
            data = spreadsheet.xlsx_bytes(result)
        case _:
            from lexnash.report import page

            data = (page.report(result, source) if agent is None else page.personal(result, agent)).encode()
    files.write(path, data)


def write_instance(instance: Instance, path: Path) -> list[str]:
    """Returns warnings of what the format could not keep."""
    check_output(path, INSTANCE_SUFFIXES)
    notes, suffix = Notes(), path.suffix.lower()
    text = (
        json_text.dumps(instance.to_dict()) + "\n"
        if suffix == ".json"
        else preflib.preflib_text(instance, path.name, suffix, notes)
    )
    files.write(path, text.encode())
    return notes.warnings
