"""The commands."""

from collections import Counter
from contextlib import nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

import lexnash
from lexnash.cli import console, generate
from lexnash.cli.help import Command, Group
from lexnash.cli.options import AsJson, Everything, File, Power, with_groups
from lexnash.errors import InputError
from lexnash.formats import files
from lexnash.formats.options import Reading, ReadOptions, load
from lexnash.formats.reader import errors_in, read_bytes, read_result
from lexnash.model.result import Result
from lexnash.report import lists, output, terminal, wording
from lexnash.report.comparison import comparison_lines
from lexnash.report.explanation import Explainer
from lexnash.report.passed_over import passed_over
from lexnash.report.what_if import about_the_closed
from lexnash.solving.batch import run_batch
from lexnash.solving.cluster import dask_executor
from lexnash.solving.saved import saved_result

Options = dict[str, Any]

_CLOSED_SHOWN = 5

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.add_typer(generate.app, name="generate")


def _version(is_asked: bool) -> None:
    if is_asked:
        console.show([terminal.line(f"lexnash {lexnash.__version__}")])
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _top(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    """Divide indivisible goods from people's rankings by maximising Nash welfare, with a proof."""


def _read(file: Path, reading: Options, *, every_warning: bool = False) -> Reading:
    read = read_bytes(*load(file), ReadOptions(**reading))
    several = wording.about_several(read.instance)
    console.warn([*read.notes.every_warning, *filter(None, [several])], everything=every_warning)
    return read


def _with_its_seed(reading: Options, claims: Any) -> Options:
    """A result holds the seed of its lot. One that is no seed is for `verify` to report."""
    seed = claims.get("seed") if isinstance(claims, dict) else None
    return {"seed": seed} | reading if type(seed) is int and 0 <= seed < 10**18 else reading


def _inputs(file: Path, reading: Options) -> list[Path]:
    return [file, *(value for value in reading.values() if isinstance(value, Path))]


def _solve(read: Reading, solving: Options) -> Result:
    with console.progress() as progress:
        return lexnash.solve(read.instance, progress=progress, **solving)


def _write(result: Result, paths: list[Path], file: Path, by: str, agent: str | None) -> None:
    for path in paths:
        output.write_result(result, path, by=by, agent=agent, source=file.name)
        console.note(f"Wrote {path}")


@app.command(cls=Command)
@with_groups
def solve(
    file: File,
    solving: Options,
    reading: Options,
    as_json: AsJson = False,
    outputs: Annotated[
        list[Path] | None,
        typer.Option("-o", "--output", metavar="OUT", help="Write .json, .csv, .xlsx or .html. May be repeated."),
    ] = None,
    by: Annotated[
        str, typer.Option(metavar="COLUMN", help='List by "agent", by "good", or by a column such as Class.')
    ] = "agent",
    agent: Annotated[
        str | None, typer.Option(metavar="NAME", help="Make the .html page for this person alone.")
    ] = None,
    tree: Annotated[
        Path | None, typer.Option(metavar="OUT.dot", help="Write the recursion tree of ordered or doubling.")
    ] = None,
    everything: Everything = False,
) -> None:
    """Say who gets what, and how close to the best possible that is proved to be."""
    paths = outputs or []
    output.check_result_options(paths, agent)
    for path in paths:
        output.check_output(path, output.RESULT_SUFFIXES, _inputs(file, reading))
    if tree is not None:
        files.check_writable(tree, _inputs(file, reading))
    read = _read(file, reading)
    if agent is not None:
        read.instance.agent_names.number(agent, "--agent")
    lists.column_for(read.instance, by)
    result = _solve(read, solving | {"tree": tree})
    try:
        _write(result, paths, file, by, agent)
    finally:  # a full disk must not lose the answer
        if as_json:
            console.show_json(result.to_dict())
        else:
            lines = terminal.result_lines(result, console.width(), everything=everything, by=by)
            console.show([*terminal.reading_lines(str(file), read), *lines])


@app.command(cls=Command)
@with_groups
def explain(
    file: File,
    solving: Options,
    reading: Options,
    agent: Annotated[str | None, typer.Option(metavar="NAME", help="Explain this agent's share alone.")] = None,
    what_if: Annotated[
        str | None,
        typer.Option(metavar="GOOD", help="Solve again with this good given to --agent, or alone, with it open."),
    ] = None,
    saved: Annotated[
        Path | None, typer.Option("--result", metavar="RESULT.json", help="Explain this allocation, not a new one.")
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT.html", help="Write the report, or the page of --agent."),
    ] = None,
    everything: Everything = False,
) -> None:
    """Say in plain words why each agent got what it got."""
    if page is not None:
        output.check_output(page, (".html",), [*_inputs(file, reading), *filter(None, [saved])])
    claims = None if saved is None else read_result(saved)
    read = _read(file, _with_its_seed(reading, claims))
    instance = read.instance
    agents = range(len(instance.agents)) if agent is None else [instance.agent_names.number(agent, "--agent")]
    if what_if is not None:
        good = instance.good_names.number(what_if, "--what-if")
        if agent is None and not (instance.rules.optional[good] or "running" in instance.rules.in_force):
            raise InputError("--what-if needs --agent NAME, unless the good is optional or may not run.")
    if saved is None:
        result = _solve(read, solving)
    else:
        with errors_in(str(saved)):
            result = saved_result(instance, claims, solving.get("p"), solving.get("objective"))
    _write(result, [page] if page else [], file, "agent", agent)
    explainer = Explainer(result)
    texts = [str(explainer.in_short(number, None if everything else 10)) for number in agents]
    kept = {key: value for key, value in solving.items() if key in ("time_limit", "threads", "gap", "exact")}
    with console.progress() as progress:
        if what_if is not None:
            texts.append(str(lexnash.what_if(result, agent, what_if, progress=progress, **kept)))
        elif agent is None:
            texts += about_the_closed(result, None if everything else _CLOSED_SHOWN, progress=progress, **kept)
    lines = map(terminal.line, ("\n" + "\n\n".join(texts)).split("\n"))
    console.show([*terminal.reading_lines(str(file), read), *lines])


@app.command(cls=Command)
@with_groups
def compare(
    file: File,
    solving: Options,
    reading: Options,
    as_json: AsJson = False,
    page: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.html", help="Write a page with a chart.")
    ] = None,
    everything: Everything = False,
) -> None:
    """Show the objectives side by side, with taking turns by lot as a baseline."""
    if page is not None:
        output.check_output(page, output.COMPARISON_SUFFIXES, _inputs(file, reading))
    read = _read(file, reading)
    with console.progress() as progress:
        comparison = lexnash.compare(read.instance, progress=progress, **solving)
    if page is not None:
        output.write_comparison(comparison, page, file.name)
        console.note(f"Wrote {page}")
    if as_json:
        console.show_json(comparison.to_dict())
    else:
        console.show([*terminal.reading_lines(str(file), read), *comparison_lines(comparison, everything=everything)])


@app.command(cls=Command)
@with_groups
def verify(
    file: File,
    result: Annotated[Path, typer.Argument(metavar="RESULT.json", help='A result, or just {"allocation": ...}.')],
    reading: Options,
    as_json: AsJson = False,
    p: Power = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the result's own.")] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="What is not confirmed by then is a problem.")
    ] = 600.0,
    everything: Everything = False,
) -> None:
    """Check every claim of a result, or say how good any allocation is."""
    claims = read_result(result)
    read = _read(file, _with_its_seed(reading, claims))
    with console.progress() as progress, errors_in(str(result)):
        verdict = lexnash.verify(
            read.instance, claims, p=p, objective=objective, time_limit=time_limit, progress=progress
        )
    if as_json:
        console.show_json(verdict.to_dict())
    else:
        passed = []
        if verdict.status == "invalid" and not everything and read.instance.rules.priorities.rankings:
            with suppress(InputError):  # an allocation that cannot be read is among the problems
                passed = passed_over(read.instance, read.instance.numbered(claims.get("allocation", claims)))
        lines = terminal.verdict_lines(read.instance, verdict, console.width(), passed)
        console.show([*terminal.reading_lines(str(file), read), *lines])
    raise typer.Exit(0 if verdict.valid else 1)


@app.command(cls=Command)
@with_groups
def inspect(file: File, reading: Options, as_json: AsJson = False) -> None:
    """Show how a file is read, and which of the paper's classes it is in."""
    read = _read(file, reading, every_warning=True)
    if as_json:
        console.show_json(terminal.inspection(read))
    else:
        lines = terminal.inspection_lines(read, console.width())
        console.show([*terminal.reading_lines(str(file), read, every_rule=True), *lines])


@app.command(cls=Command)
@with_groups
def convert(
    file: File,
    reading: Options,
    path: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="OUT", help="A .json or PrefLib file. Without it, JSON is printed."),
    ] = None,
) -> None:
    """Write the instance as JSON or PrefLib."""
    if path is None:
        console.show_json(_read(file, reading).instance.to_dict())
        return
    output.check_output(path, output.INSTANCE_SUFFIXES, _inputs(file, reading))
    read = _read(file, reading)
    console.warn(output.write_instance(read.instance, path))
    console.show(terminal.reading_lines(str(file), read))
    console.note(f"Wrote {path}")


@app.command(cls=Command)
def serve(
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 is everywhere.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 8000,
    data: Annotated[Path, typer.Option(metavar="DIR", help="The folder of the database.")] = Path("lexnash-data"),
    url: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="The address that people use, if it differs.")
    ] = None,
) -> None:
    """Start the web app: from a spreadsheet or a poll to the result."""
    if not all(map(find_spec, ("fastapi", "uvicorn", "python_multipart", "babel", "segno"))):
        raise InputError('the web app is an extra. Install it with: pip install "lexnash[web]"')
    from lexnash.web.server import serve

    serve(host, port, data, url, console.announce)


@app.command(cls=Command)
@with_groups
def batch(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The instances.")],
    results: Annotated[Path, typer.Option("-o", "--output", metavar="RESULTS.jsonl", help="One line for each file.")],
    solving: Options,
    reading: Options,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="How many at once. By default, one a core.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
) -> None:
    """Solve many files. Run it again to do only what is missing or failed."""
    counts: Counter[str] = Counter()
    with dask_executor(scheduler) if scheduler else nullcontext() as executor:
        for name, state, remarks in run_batch(paths, results, solving | reading, jobs, executor):
            counts[state] += 1
            for remark in remarks:
                console.complain(
                    "error" if state == "failed" else "warning", remark if name in remark else f"{name}: {remark}"
                )
            if state == "solved":
                console.note(f"[{counts.total()}/{len(paths)}] {name}")
    console.note(f"{counts['solved']} solved, {counts['kept']} done before, {counts['failed']} failed. See {results}")
    raise typer.Exit(1 if counts["failed"] else 0)
