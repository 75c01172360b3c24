"""`lexnash generate`: print an instance as JSON."""

from pathlib import Path
from typing import Annotated

import typer

from lexnash import generators
from lexnash.cli.console import show_json
from lexnash.cli.help import Command, Group
from lexnash.formats.reader import errors_in, read_json

app = typer.Typer(cls=Group, help="Print a random instance, or one of the paper's constructions.", no_args_is_help=True)

Tuples = Annotated[Path, typer.Argument(metavar="TUPLES.json", help="A list of tuples of indices from 1.")]


@app.command(cls=Command)
def random(
    agents: Annotated[int, typer.Option(metavar="N", help="The number of agents.")],
    goods: Annotated[int, typer.Option(metavar="M", help="The number of goods.")],
    phi: Annotated[
        float, typer.Option("--phi", metavar="PHI", help="Dispersion: 1 is uniform, 0 is one common order.")
    ] = 1.0,
    values: Annotated[str, typer.Option(metavar="NAME", help="halving, doubling or tight.")] = "halving",
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same instance.")] = 0,
    max_weight: Annotated[int, typer.Option(metavar="W", help="Draw weights from 1 to W.")] = 1,
    list_length: Annotated[int | None, typer.Option(metavar="K", help="Keep the top K of each ranking.")] = None,
) -> None:
    """Mallows rankings."""
    instance = generators.random(
        agents, goods, phi=phi, values=values, seed=seed, max_weight=max_weight, list_length=list_length
    )
    show_json(instance.to_dict())


@app.command(cls=Command)
def gap(size: Annotated[int, typer.Option(metavar="L", help="The paper's L, from 3 to 512.")]) -> None:
    """The family whose integrality gap tends to the square root of 2."""
    show_json(generators.gap(size).to_dict())


@app.command("3dm", cls=Command)
def three_dm(tuples: Tuples) -> None:
    """The reduction from perfect 3-dimensional matching to ordered instances."""
    triples = read_json(tuples, exact=True)
    with errors_in(str(tuples)):
        show_json(generators.three_dm(triples).instance.to_dict())


@app.command("4dm", cls=Command)
def four_dm(
    tuples: Tuples,
    q: Annotated[str, typer.Option("--q", metavar="Q", help="The total worth of the insignificant goods.")] = "1/1000",
) -> None:
    """The reduction from 4-dimensional matching to doubling instances."""
    quadruples = read_json(tuples, exact=True)
    with errors_in(str(tuples)):
        show_json(generators.four_dm(quadruples, q).instance.to_dict())
