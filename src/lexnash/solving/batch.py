"""A batch: many files solved into one JSON Lines file, which a second run completes."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from lexnash.errors import InputError, LexnashError
from lexnash.formats import files
from lexnash.formats.options import ReadOptions
from lexnash.solving.many import run_many, solve_one

_EFFORT = ("time_limit", "threads")


def run_batch(
    paths: Sequence[Path], output: Path, options: dict[str, Any], jobs: int | None, executor: Executor | None
) -> Iterator[tuple[str, str, list[str]]]:
    """Yield (file, "kept" or "solved" or "failed", its warnings or error) for each file, once its line is on disk.

    A line is kept if its file is unchanged. Lines of files outside this batch are left alone.
    """
    named = {path.resolve(): path for path in paths}
    files.check_writable(output, paths)
    options = ReadOptions.with_files_loaded(options)
    # A longer time limit, or more threads, is a fair way to go on with a batch.
    settings = _digest(repr(sorted(each for each in options.items() if each[0] not in _EFFORT)).encode())
    stamps = {key: {"options": settings, "input": _file_digest(path)} for key, path in named.items()}

    kept, lines = set(), []
    for line, record in _earlier_lines(output):
        key = Path(record["file"]).resolve()
        if key in named and "error" not in record:
            if record["batch"].get("options") != settings:
                raise InputError(
                    f"{output} holds a result for {record['file']} under other options. Choose another -o."
                )
            if key not in kept and stamps[key]["input"] in (record["batch"].get("input"), None):
                kept.add(key)
                lines.append(line)
        elif key not in named:
            lines.append(line)
    files.write(output, b"".join(lines))
    yield from ((str(path), "kept", []) for key, path in named.items() if key in kept)

    waiting = [key for key in named if key not in kept]
    with output.open("ab") as sink:
        for position, outcome in run_many(_as_record, [named[key] for key in waiting], options, jobs, executor):
            name, error = (str(named[waiting[position]]), str(outcome) if isinstance(outcome, LexnashError) else None)
            record = {"error": error} if error else outcome | {"batch": stamps[waiting[position]]}
            sink.write(json.dumps({"file": name, **record}).encode() + b"\n")
            sink.flush()
            os.fsync(sink.fileno())
            yield ((name, "failed", [error]) if error else (name, "solved", record["stats"].get("warnings", [])))


def _as_record(source: tuple[str, bytes], options: dict[str, Any]) -> dict[str, Any]:
    return solve_one(source, options).to_dict()


def _earlier_lines(output: Path) -> Iterator[tuple[bytes, dict[str, Any]]]:
    """A last line with no line end may be torn by a kill, and is dropped if so."""
    lines = output.read_bytes().splitlines(keepends=True) if output.exists() else []
    for count, line in enumerate(lines, 1):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            if not line.strip() or (not line.endswith(b"\n") and b'{"file": '.startswith(line[:9])):
                continue
            record = None
        is_ours = isinstance(record, dict) and isinstance(record.get("file"), str)
        if not is_ours or not ("error" in record or isinstance(record.get("batch"), dict)):
            raise InputError(f"{output}, line {count}: this is not a line of a batch. Choose another -o.")
        yield line.rstrip(b"\r\n") + b"\n", record


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _file_digest(path: Path) -> str | None:
    try:
        return _digest(files.read(path))
    except InputError:
        return None
