"""Standard output holds the result alone. Progress, warnings and errors go to standard error."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.text import Text

from lexnash.clock import Progress
from lexnash.errors import printable
from lexnash.formats import json_text

_WARNINGS_SHOWN = 40
_UNITS = {"closing the gap": "nodes", "searching": "leaves", "proving": "steps", "guessing": "matchings"}


def prepare_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def width() -> int:
    return Console().width if sys.stdout.isatty() else 100


def show(lines: Iterable[Text]) -> None:
    """On a terminal long lines are wrapped at spaces. In a pipe they stay whole, for grep."""
    if sys.stdout.isatty():
        Console(highlight=False).print(Text("\n").join(lines))
    else:
        sys.stdout.write("".join(f"{line.plain}\n" for line in lines))


def show_json(data: Any) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(json_text.dumps(data).encode() + b"\n")
    sys.stdout.buffer.flush()


def announce(message: str) -> None:
    """For a command that goes on running. A link must not be wrapped."""
    sys.stdout.write(printable(message) + "\n")
    sys.stdout.flush()


def note(message: str) -> None:
    sys.stderr.write(printable(message) + "\n")


def complain(kind: str, message: str) -> None:
    for line in f"{kind}: {message}".split("\n"):
        note(line)


def warn(messages: Sequence[str], *, everything: bool = False) -> None:
    for message in messages if everything else messages[:_WARNINGS_SHOWN]:
        note(f"warning: {message}")
    if not everything and len(messages) > _WARNINGS_SHOWN:
        note(f"warning: and {len(messages) - _WARNINGS_SHOWN:,} more. lexnash inspect lists them all.")


@contextmanager
def progress() -> Iterator[Callable[[Progress], None] | None]:
    """A line that rewrites itself, on a terminal only."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars

    columns = bars.SpinnerColumn(), bars.BarColumn(20), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)

        def update(news: Progress) -> None:
            parts = [news.stage] + ([] if news.gap is None else [f"gap {news.gap:.1e}"])
            parts += [f"{_UNITS[news.stage]}: {news.count:,}"] if news.count and news.stage in _UNITS else []
            bar.tasks[0].total = news.total  # `update` cannot make it unknown again
            text = f"{', '.join(parts)}, {news.seconds:.1f} s. Ctrl-C keeps the best so far."
            bar.update(task, completed=news.count or 0, description=text)

        yield update
