"""Reading large tables, and batches."""

import csv
import itertools
import statistics
import time
import warnings

import numpy as np
import xlsxwriter
from measure import FAMILIES, SEED, apart, command, heading, row, seconds

import lexnash
from lexnash import generators


def _save_grid(size, path):
    rng = np.random.default_rng(SEED)
    rows = [["Name", *(f"Item {good}" for good in range(size))]]
    rows += [[f"Person {agent}", *(rng.permutation(size) + 1).tolist()] for agent in range(size)]
    if path.suffix == ".csv":
        with path.open("w", newline="") as sink:
            csv.writer(sink).writerows(rows)
    else:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            sheet = book.add_worksheet()
            for number, cells in enumerate(rows):
                sheet.write_row(number, 0, cells)


def _read(path):
    started = time.perf_counter()
    lexnash.read(path)
    return time.perf_counter() - started


def reader(places):
    """A grid of ranks, and one with ten times the cells."""
    heading("Reading a grid of ranks", "size", "type", "read, s", "MB", "whole solve command, s", "MB")
    for suffix in (".csv", ".xlsx"):
        for size in (600, 1900):
            path = places.scratch / f"grid{suffix}"
            apart(_save_grid, size, path)
            (took, memory), (whole, most) = apart(_read, path), command("solve", path)
            row(f"{size:,} × {size:,}", suffix, seconds(took), round(memory), seconds(whole), round(most))


def _save_extremes(folder):
    for width in (9_999, 99_999, 100_000):
        rows = [["Name", *(f"g{good}" for good in range(width))], ["Ana", *map(str, range(1, width + 1))]]
        (folder / f"{width + 1:,} columns.csv").write_text("\n".join(map(",".join, rows)))
    people = "".join(f"p{agent},Kiln,Loom\n" for agent in range(2_000_001))
    (folder / "2,000,001 people.csv").write_text(f"Name,Choice 1,Choice 2\n{people}")
    with xlsxwriter.Workbook(folder / "a cell in the last corner.xlsx") as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate([["Name", "Choice 1"], ["Ana", "Kiln"], ["Ben", "Loom"]]):
            sheet.write_row(number, 0, cells)
        sheet.write("XFD1048576", "x")


def _try_to_read(path):
    started, ending = time.perf_counter(), "read"
    warnings.simplefilter("ignore")
    try:
        lexnash.read(path)
    except lexnash.InputError:
        ending = "refused"
    return ending, time.perf_counter() - started


def extremes(places):
    """Tables at the limits, and just past them."""
    heading("Reading at the limits", "file", "ends", "s", "MB")
    (folder := places.scratch / "extremes").mkdir()
    apart(_save_extremes, folder)
    for path in sorted(folder.iterdir()):
        (ending, took), memory = apart(_try_to_read, path)
        row(path.name, ending, seconds(took), round(memory))


def batch(places):
    """One job against two."""
    heading("A batch of 200 instances of 30 × 90", "instances", "one job, s", "two jobs, s", "ratio")
    paths, output = [places.scratch / f"batch-{seed}.json" for seed in range(200)], places.scratch / "batch.jsonl"
    for label, families in (("the nine families in turn", FAMILIES), ("uniform and halving alone", FAMILIES[:1])):
        for seed, (path, (phi, values)) in enumerate(zip(paths, itertools.cycle(families))):
            lexnash.write(generators.random(30, 90, phi=phi, values=values, seed=seed), path)
        times = {1: [], 2: []}
        for jobs in (1, 2) * 3:
            output.unlink(missing_ok=True)
            times[jobs].append(command("batch", *paths, "-o", output, "--jobs", jobs)[0])
        one, two = map(statistics.median, times.values())
        row(label, seconds(one), seconds(two), f"{two / one:.2f}")
